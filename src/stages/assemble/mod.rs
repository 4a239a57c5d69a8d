//! `sv-assemble`: local assembly at each site, for exact junctions and inserted sequence.
//!
//! No index of the reference is built. A contig is aligned near its site, near the places that its
//! reads, their parts and their mates were given, and near neighbouring sites.

mod chain;
mod interpret;
mod overlap;
mod places;
mod pool;
mod site;
mod substitutions;

use anyhow::Result;
use rayon::prelude::*;

use self::site::Site;
use crate::cli::{self, Job};
use crate::workdir::manifest::Run;
use crate::workdir::records::Proposal;
use crate::workdir::sample::{SampleData, every_sample};
use crate::workdir::store::{Kind, read_records};

/// Bases in the words that recruit reads and seed alignments: short enough for a 36-base read.
const WORD: usize = 12;
/// Sites within so many bases may be the two ends of one variant.
const NEIGHBOUR_DISTANCE: i64 = 20_000;
/// Neighbouring sites share decoded evidence, so a thread takes so many at a time.
const BATCH: usize = 32;

/// The settings of `sv-assemble`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "assemble")]
#[non_exhaustive]
pub struct Options {
    /// Most contigs to grow at one site; every four samples add one
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = cli::within(1..=1000usize))]
    pub max_contigs: usize,
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes `assembled/<shard>.bin`: the candidates that assembly adds.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let everyone = every_sample(&run);
    let mut inputs = SampleData::inputs(&run, &everyone);
    inputs.push((Kind::Candidates, run.work.candidates()));
    let template = run.output(
        Kind::Assembled,
        Default::default(),
        &everyone,
        format!("{options:?}"),
        &inputs,
    )?;
    let mut outputs = Vec::new();
    for shard in job.shards(run.shards.len())? {
        let output = template.at(run.work.assembled(shard));
        outputs.extend((!output.is_current()).then_some((shard, output)));
    }
    if outputs.is_empty() {
        return Ok(());
    }

    let samples = SampleData::open_all(&run)?;
    let sites = places::places(&read_records(
        Kind::Candidates,
        run.work.candidates(),
        Some(run.manifest.reference_digest),
    )?);
    let mut shards = vec![Vec::new(); run.shards.len()];
    for (rank, site) in sites.iter().enumerate() {
        shards[run.shard_of(site.0.contig, site.0.start)].push(rank);
    }
    let bar = cli::progress(
        "assembling",
        outputs.iter().map(|(shard, _)| shards[*shard].len() as u64).sum(),
    );
    let assemble = |batch: &[usize]| {
        let mut cursors: Vec<_> = samples.iter().map(|sample| sample.evidence.cursor()).collect();
        let mut candidates = Vec::new();
        for &rank in batch {
            let (interval, needs_array) = sites[rank];
            let close = sites[rank.saturating_sub(2)..sites.len().min(rank + 3)]
                .iter()
                .map(|other| other.0);
            let neighbours = close
                .filter(|&other| {
                    other != interval && other.overlaps(&interval.padded(NEIGHBOUR_DISTANCE))
                })
                .collect();
            let site = Site {
                interval,
                needs_array,
                neighbours,
                reference: &run.reference,
                most_contigs: options.max_contigs,
            };
            candidates.extend(site.assemble(&samples, &mut cursors)?);
        }
        bar.inc(batch.len() as u64);
        Ok(candidates)
    };
    let capped = outputs.par_iter().map(|(shard, output)| {
        let candidates =
            shards[*shard].par_chunks(BATCH).map(assemble).collect::<Result<Vec<_>>>()?.concat();
        output.write_records(&candidates)?;
        Ok(candidates
            .iter()
            .filter(|candidate| matches!(candidate.proposal, Proposal::Capped(_)))
            .count())
    });
    let capped = capped.sum::<Result<usize>>()?;
    if capped > 0 {
        log::info!(
            "assembly reached its limit of work at {capped} sites; sv-view lists them as \"capped\" in assembled/"
        );
    }
    Ok(())
}
