//! A sample's evidence and statistics, opened together.

use anyhow::Result;

use crate::model::library::SampleStats;
use crate::workdir::evidence::Evidence;
use crate::workdir::manifest::Run;

pub(crate) struct SampleData {
    pub evidence: Evidence,
    pub stats: SampleStats,
}

impl SampleData {
    pub fn open(run: &Run, sample: usize) -> Result<Self> {
        Ok(Self { evidence: Evidence::open(run, sample)?, stats: SampleStats::read(run, sample)? })
    }

    pub fn open_all(run: &Run) -> Result<Vec<Self>> {
        every_sample(run).into_iter().map(|sample| Self::open(run, sample)).collect()
    }
}

/// The fragments that a [remote](crate::model::variant::Junction::is_remote) junction needs to be scored. Only
/// in a shallow sample can two be enough to call it.
pub(crate) fn fewest_for_remote(samples: &[SampleData]) -> u32 {
    const SHALLOW: f64 = 12.0;
    if samples.iter().any(|sample| sample.stats.read_depth() < SHALLOW) { 0 } else { 3 }
}

/// The longest concordant fragment of any sample.
pub(crate) fn longest_insert(run: &Run) -> Result<i64> {
    every_sample(run).into_iter().try_fold(0, |max_insert, sample| {
        Ok(SampleStats::read(run, sample)?.max_insert().max(max_insert))
    })
}

/// Controls are left out: they propose nothing, and are only scored.
pub(crate) fn every_sample(run: &Run) -> Vec<usize> {
    (0..run.manifest.called().len()).collect()
}
