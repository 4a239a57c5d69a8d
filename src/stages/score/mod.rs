//! `sv-score`: each fragment's likelihood under each allele of a locus, and the depth beside it.

mod background;
mod depth;
mod explain;
mod haplotypes;
mod junctions;
mod nearby;
mod realign;
mod repeat;
mod rows;
mod spelling;
#[cfg(test)]
mod tests;

use anyhow::Result;
use rayon::prelude::*;

use crate::cli::{self, Job};
use crate::workdir::evidence::Cursor;
use crate::workdir::manifest::{Library, Run};
use crate::workdir::records::{Event, Loci, Locus, Scored};
use crate::workdir::sample::SampleData;
use crate::workdir::store::Kind;

/// Neighbouring loci share decoded evidence, so a thread takes so many at a time.
const BATCH: usize = 32;

/// The settings of `sv-score`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "score")]
#[non_exhaustive]
pub struct Options {
    /// The chance that a clean fragment fits an allele by accident. It bounds what one can prove
    #[arg(long, value_name = "P", default_value_t = 1e-4, value_parser = cli::within(1e-9..=0.1))]
    pub noise: f64,
    /// Most fragments to score at one breakpoint; more are subsampled
    #[arg(long, value_name = "N", default_value_t = 1500, value_parser = cli::within(100..=1_000_000usize))]
    pub max_fragments: usize,
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// What the scoring of any locus in one sample draws on.
struct Scorer<'a> {
    run: &'a Run,
    sample: &'a SampleData,
    libraries: &'a [Library],
    options: &'a Options,
}

impl Scorer<'_> {
    fn score(&self, locus: &Locus, cursor: &mut Cursor) -> Result<Scored> {
        match locus.alleles[0].event {
            Event::RepeatChange { array, .. } => self.repeat(array, &locus.alleles, cursor),
            Event::Depth { .. } => {
                let opportunity = vec![0.0; locus.alleles.len() + 1];
                Ok(Scored {
                    opportunity,
                    depth: self.inner_depth(locus, &[], cursor)?,
                    ..Scored::default()
                })
            }
            _ => {
                let array = locus.array.filter(|_| !locus.ladder.is_empty());
                let ladder = array.map(|array| self.repeat(array, &locus.ladder, cursor));
                let by_length = ladder.transpose()?.map(Box::new);
                Ok(Scored { by_length, ..self.junctions(locus, cursor)? })
            }
        }
    }
}

/// Writes `scored/<sample>.<shard>.bin`.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let mut opened = None;
    for sample in job.samples(run.manifest.samples.len())? {
        let mut inputs = SampleData::inputs(&run, &[sample]);
        inputs.push((Kind::Loci, run.work.loci()));
        let template = run.output(
            Kind::Scored,
            Default::default(),
            &[sample],
            format!("{options:?}"),
            &inputs,
        )?;
        let name = &run.manifest.samples[sample].name;
        let outputs = job
            .shards(run.shards.len())?
            .into_iter()
            .map(|shard| (shard, template.at(run.work.scored(name, shard))));
        let outputs: Vec<_> = outputs.filter(|(_, output)| !output.is_current()).collect();
        if outputs.is_empty() {
            continue;
        }
        let Loci { loci, .. } = match &mut opened {
            Some(loci) => loci,
            empty => empty.insert(Loci::read(&run)?),
        };
        let shards = crate::workdir::records::by_shard(loci, &run);
        let data = SampleData::open(&run, sample)?;
        let libraries = &run.manifest.samples[sample].libraries;
        let scorer = Scorer { run: &run, sample: &data, libraries, options };
        let bar = cli::progress(
            "scoring",
            outputs.iter().map(|(shard, _)| shards[*shard].len() as u64).sum(),
        );
        let score = |batch: &[usize]| {
            let mut cursor = data.evidence.cursor();
            bar.inc(batch.len() as u64);
            batch
                .iter()
                .map(|&rank| {
                    Ok(Scored { locus: rank as u32, ..scorer.score(&loci[rank], &mut cursor)? })
                })
                .collect()
        };
        let capped = outputs.par_iter().map(|(shard, output)| {
            let batches: Vec<Vec<Scored>> =
                shards[*shard].par_chunks(BATCH).map(score).collect::<Result<_>>()?;
            output.write_records(batches.iter().flatten())?;
            Ok(batches.iter().flatten().filter(|scored| scored.capped).count())
        });
        let capped = capped.sum::<Result<usize>>()?;
        if capped > 0 {
            log::info!(
                "{name}: fragments were subsampled at {capped} loci; sv-view marks them in scored/"
            );
        }
    }
    Ok(())
}
