//! The part of a run that one call of a stage is to do.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, bail};

use crate::formats::bam::Pipe;
use crate::workdir::chain::Chain;
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;

/// A work directory, and which of its samples and shards to work on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Job {
    pub work_dir: PathBuf,
    /// Counted from 0. `None` is every sample.
    pub sample: Option<usize>,
    /// Counted from 0. `None` is every shard.
    pub shard: Option<usize>,
    /// Whether the stages before it have just been run, so that no file can be stale.
    is_in_order: bool,
    /// Set if one process plans and extracts, which can then read a pipe as it comes.
    pub(crate) pipes: Option<Arc<Pipes>>,
}

/// The pipes that planning has opened, each by the path that stands for it in the manifest.
#[derive(Default)]
pub(crate) struct Pipes(Mutex<Vec<(PathBuf, Pipe)>>);

impl Pipes {
    pub fn put(&self, path: PathBuf, pipe: Pipe) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((path, pipe));
    }

    pub fn take(&self) -> Vec<(PathBuf, Pipe)> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl std::fmt::Debug for Pipes {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Pipes")
    }
}

impl Job {
    /// Every sample and shard of a work directory.
    pub fn new(work_dir: impl Into<PathBuf>) -> Self {
        Self {
            work_dir: work_dir.into(),
            sample: None,
            shard: None,
            is_in_order: false,
            pipes: None,
        }
    }

    /// The job of a caller that runs the stages in their order.
    pub(crate) fn in_order(work_dir: impl Into<PathBuf>) -> Self {
        Self { is_in_order: true, ..Self::new(work_dir) }
    }

    /// Refuses inputs that are missing or stale, and names the stages to run first.
    pub(crate) fn require(
        &self,
        run: &Run,
        inputs: impl IntoIterator<Item = Product>,
    ) -> Result<()> {
        match self.sample.or(self.shard) {
            _ if self.is_in_order => Ok(()),
            Some(_) => Chain::light(run, self.sample).require(inputs),
            None => Chain::new(run).require(inputs),
        }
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
