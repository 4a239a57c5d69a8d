//! The part of a run that one call of a stage is to do.

use std::path::PathBuf;

use anyhow::{Result, bail};

/// A work directory, and which of its samples and shards to work on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Job {
    pub work_dir: PathBuf,
    /// Counted from 0. `None` is every sample.
    pub sample: Option<usize>,
    /// Counted from 0. `None` is every shard.
    pub shard: Option<usize>,
}

impl Job {
    /// Every sample and shard of a work directory.
    pub fn new(work_dir: impl Into<PathBuf>) -> Self {
        Self { work_dir: work_dir.into(), sample: None, shard: None }
    }

    pub(crate) fn samples(&self, count: usize) -> Result<Vec<usize>> {
        select("sample", self.sample, count)
    }

    pub(crate) fn shards(&self, count: usize) -> Result<Vec<usize>> {
        select("shard", self.shard, count)
    }
}

fn select(what: &str, chosen: Option<usize>, count: usize) -> Result<Vec<usize>> {
    match chosen {
        None => Ok((0..count).collect()),
        Some(index) if index < count => Ok(vec![index]),
        Some(index) => {
            bail!("there is no {what} {}; give --{what} a number from 1 to {count}", index + 1)
        }
    }
}
