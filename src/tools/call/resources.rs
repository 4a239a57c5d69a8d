//! The memory, time and threads to ask for, from the size of the input.
//!
//! The figures are about twice the memory and five times the time that `docs/figures.md` gives for simulated genomes.

use super::graph::Task;
use crate::cli::Stage;
use crate::workdir::manifest::Run;

/// Megabytes and minutes that any job gets.
const LEAST: (f64, f64) = (500.0, 10.0);
/// The bytes of BAM that a byte of CRAM stands for, and a byte of evidence.
const OF_CRAM: f64 = 3.0;
const OF_EVIDENCE: f64 = 15.0;
/// Gigabytes of BAM that keep a thread busy, and the most threads of a job.
const THREADS: (f64, f64) = (0.5, 4.0);
/// The samples whose reads are held at once.
const POOLED: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Resources {
    pub megabytes: u64,
    pub minutes: u64,
    pub threads: u64,
}

/// Megabytes for each gigabyte of BAM that is held, and for each sample and gigabase of the run;
/// and the minutes that a gigabyte of BAM takes on one thread.
fn rates(stage: Stage) -> [f64; 3] {
    match stage {
        Stage::Plan | Stage::Extract => [150.0, 0.0, 1.5],
        Stage::Libstats => [10.0, 0.0, 0.1],
        Stage::Scan => [100.0, 0.0, 0.3],
        Stage::Cluster => [80.0, 2.0, 0.3],
        Stage::Assemble => [100.0, 1.0, 1.0],
        Stage::Join => [40.0, 3.0, 0.2],
        Stage::Score => [200.0, 3.0, 1.5],
        Stage::Mcmc => [40.0, 6.0, 0.1],
        Stage::Genotype => [40.0, 3.0, 0.1],
    }
}

pub(super) struct Sizes {
    /// The gigabytes of BAM of each sample, and each shard's share of them.
    samples: Vec<f64>,
    shards: Vec<f64>,
    gigabases: f64,
}

impl Sizes {
    pub fn of(run: &Run) -> Self {
        let size =
            |path: &std::path::Path| path.metadata().map_or(0.0, |found| found.len() as f64 / 1e9);
        let of_sample = |rank: usize| {
            let sample = &run.manifest.samples[rank];
            if sample.lender.is_some() || sample.is_gone() {
                return OF_EVIDENCE
                    * run.evidence_files(rank).iter().map(|path| size(path)).sum::<f64>();
            }
            let factor = |index: &std::path::Path| {
                if index.extension() == Some("crai".as_ref()) { OF_CRAM } else { 1.0 }
            };
            sample.inputs.iter().map(|input| size(&input.path) * factor(&input.index)).sum()
        };
        let genome: i64 = run.manifest.contigs.iter().map(|contig| contig.length).sum();
        let bases: Vec<_> = run
            .shards
            .iter()
            .map(|shard| shard.iter().map(|part| part.len() as f64).sum::<f64>())
            .collect();
        Self {
            samples: (0..run.manifest.samples.len()).map(of_sample).collect(),
            shards: bases.iter().map(|bases| bases / genome as f64).collect(),
            gigabases: bases.iter().sum::<f64>() / 1e9,
        }
    }

    pub fn resources(&self, task: &Task) -> Resources {
        let samples =
            task.sample.map_or(&self.samples[..], |sample| &self.samples[sample..=sample]);
        let share = task.shard.map_or(self.shards.iter().sum(), |shard| self.shards[shard]);
        let read = share * samples.iter().sum::<f64>();
        let held =
            share * samples.iter().copied().fold(0.0, f64::max) * samples.len().min(POOLED) as f64;
        let [by_reads, by_samples, minutes] = rates(task.step.stage);
        let megabytes =
            LEAST.0 + by_reads * held + by_samples * self.samples.len() as f64 * self.gigabases;
        Resources {
            megabytes: (megabytes as u64).next_multiple_of(100),
            minutes: (LEAST.1 + minutes * read) as u64,
            threads: (read / THREADS.0).ceil().clamp(1.0, THREADS.1) as u64,
        }
    }
}
