//! The samples whose reads propose candidates together.
//!
//! A family or a tumour with its normal is pooled. In a larger run each sample is searched alone,
//! in a folder of its own: what it gives alone then survives any cohort, and is found only once.

use anyhow::Result;

use super::manifest::Run;
use super::sample::{SampleData, every_sample};
use crate::model::genotype::MOST_POOLED;

pub(crate) struct Batch {
    /// In the order of their names, so that the order of the inputs changes nothing.
    pub samples: Vec<usize>,
    /// Set if it is one sample of a large run.
    pub alone: Option<usize>,
}

impl Batch {
    /// All samples as one, with the run's own files.
    pub fn whole(run: &Run) -> Self {
        let mut samples = every_sample(run);
        samples.sort_by_key(|&sample| &run.manifest.samples[sample].name);
        Self { samples, alone: None }
    }

    /// Whether a run has too many samples to pool.
    pub fn is_large(run: &Run) -> bool {
        run.manifest.called().len() > MOST_POOLED
    }

    /// The batches whose reads are searched: one for each sample of a large run, or else the whole.
    pub fn searched(run: &Run) -> Vec<Self> {
        let whole = Self::whole(run);
        let alone = |&sample: &usize| Self { samples: vec![sample], alone: Some(sample) };
        if Self::is_large(run) { whole.samples.iter().map(alone).collect() } else { vec![whole] }
    }

    pub fn open(&self, run: &Run) -> Result<Vec<SampleData>> {
        self.samples.iter().map(|&sample| SampleData::open(run, sample)).collect()
    }
}
