//! The samples whose reads propose candidates together.
//!
//! A family or a tumour with its normal is pooled. In a larger run each sample is searched alone,
//! in a folder of its own: what it gives alone then survives any cohort, and is found only once.

use std::path::PathBuf;

use anyhow::Result;

use super::manifest::Run;
use super::sample::{SampleData, every_sample};
use super::store::{Kind, WorkDir, is_users};

pub(crate) const MOST_POOLED: usize = 4;

pub(crate) type Input = Box<dyn Fn(&Batch) -> (Kind, PathBuf) + Sync>;

pub(crate) struct Batch {
    /// In the order of their names, so that the order of the inputs changes nothing.
    pub samples: Vec<usize>,
    /// Where its peaks and candidates go.
    pub files: WorkDir,
}

impl Batch {
    /// All samples as one, with the run's own files.
    pub fn whole(run: &Run) -> Self {
        let mut samples = every_sample(run);
        samples.sort_by_key(|&sample| &run.manifest.samples[sample].name);
        Self { samples, files: run.work.clone() }
    }

    /// Whether a run has too many samples to pool.
    pub fn is_large(run: &Run) -> bool {
        run.manifest.called().len() > MOST_POOLED
    }

    /// One for each sample, or none if the run is pooled.
    pub fn singles(run: &Run) -> Vec<Self> {
        let samples = Self::whole(run).samples;
        let alone = |&sample: &usize| Self {
            samples: vec![sample],
            files: run.work.alone(&run.manifest.samples[sample].name),
        };
        samples.iter().filter(|_| Self::is_large(run)).map(alone).collect()
    }

    pub fn open(&self, run: &Run) -> Result<Vec<SampleData>> {
        self.samples.iter().map(|&sample| SampleData::open(run, sample)).collect()
    }

    /// Finds one of any batch's files, for which the run's stands in if the user has edited or replaced that.
    pub fn input(
        run: &Run,
        kind: Kind,
        of: impl Fn(&WorkDir) -> PathBuf + Sync + 'static,
    ) -> Input {
        let users = Some(of(&run.work)).filter(|shared| is_users(kind, shared));
        Box::new(move |batch| (kind, users.clone().unwrap_or_else(|| of(&batch.files))))
    }
}
