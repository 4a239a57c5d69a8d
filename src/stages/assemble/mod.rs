//! `sv-assemble`: local assembly at each site, for exact junctions and inserted sequence.
//!
//! No index of the reference is built. A contig is aligned near its site, near the places that its
//! reads, their parts and their mates were given, and near neighbouring sites.

mod chain;
mod front;
mod interpret;
mod lanes;
mod overlap;
mod places;
mod pool;
mod site;
mod slips;
mod substitutions;

use anyhow::Result;
use rayon::prelude::*;

use self::site::Site;
use crate::cli::{self, Job};
use crate::workdir::batch::{Batch, Input};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Candidate, Proposal};
use crate::workdir::sample::SampleData;
use crate::workdir::store::{Kind, WorkDir, read_records};

/// Bases in the words that recruit reads and seed alignments: short enough for a 36-base read.
const WORD: usize = 12;
/// Sites within so many bases may be the two ends of one variant.
const NEIGHBOUR_DISTANCE: i64 = 20_000;
/// Neighbouring sites share decoded evidence, so a thread takes so many at a time.
const CHUNK: usize = 8;

/// The settings of `sv-assemble`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "assemble")]
#[non_exhaustive]
pub struct Options {
    /// Most contigs to grow at one site
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = cli::within(1..=1000usize))]
    pub max_contigs: usize,
}

impl Options {
    /// Not as `Debug` spells it: MultiQC takes any file with `contigs:` near its start for Prokka's.
    fn settings(&self) -> String {
        let Self { max_contigs } = self;
        format!("max-contigs={max_contigs}")
    }
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes `assembled/<shard>.bin`: the candidates that assembly adds.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let (whole, singles) = (Batch::whole(&run), Batch::singles(&run));
    let shards = job.shards(run.shards.len())?;
    let source = Batch::input(&run, Kind::Candidates, WorkDir::candidates);
    let capped = if singles.is_empty() {
        update(&run, (&whole, &source), &shards, options, |sites| {
            cli::progress("assembling", sites).into()
        })?
    } else {
        let bar = cli::progress("assembling", singles.len() as u64);
        let each = singles
            .par_iter()
            .map(|batch| update(&run, (batch, &source), &shards, options, |_| None));
        each.inspect(|_| bar.inc(1)).sum::<Result<usize>>()?
    };
    for &shard in shards.iter().filter(|_| !singles.is_empty()) {
        let parts: Vec<_> =
            singles.iter().map(|own| (Kind::Assembled, own.files.assembled(shard))).collect();
        let path = run.work.assembled(shard);
        let output =
            run.output(Kind::Assembled, path, &whole.samples, options.settings(), &parts)?;
        if !output.is_current() {
            output.write_records(Candidate::union(&run, &parts, |own| Ok(Some(own)))?)?;
        }
    }
    if capped > 0 {
        log::info!(
            "assembly reached its limit of work at {capped} sites; sv-view lists them as \"capped\" in assembled/"
        );
    }
    Ok(())
}

/// Assembles those shards of a batch that are not current, and returns how many sites were capped.
fn update(
    run: &Run,
    (batch, source): (&Batch, &Input),
    shards: &[usize],
    options: &Options,
    progress: impl FnOnce(u64) -> Option<cli::Progress>,
) -> Result<usize> {
    let (kind, source) = source(batch);
    let mut inputs = SampleData::inputs(run, &batch.samples);
    inputs.push((kind, source.clone()));
    let settings = options.settings();
    let template =
        run.output(Kind::Assembled, Default::default(), &batch.samples, settings, &inputs)?;
    let outputs = shards.iter().map(|&shard| (shard, template.at(batch.files.assembled(shard))));
    let outputs: Vec<_> = outputs.filter(|(_, output)| !output.is_current()).collect();
    if outputs.is_empty() {
        return Ok(0);
    }

    let samples = batch.open(run)?;
    let sites = places::places(&read_records(kind, source, run.manifest.reference_digest)?);
    let mut ranks = vec![Vec::new(); run.shards.len()];
    for (rank, site) in sites.iter().enumerate() {
        ranks[run.shard_of(site.0.contig, site.0.start)].push(rank);
    }
    let bar = progress(outputs.iter().map(|(shard, _)| ranks[*shard].len() as u64).sum());
    let cursors =
        || samples.iter().map(|sample| sample.evidence.roomy_cursor()).collect::<Vec<_>>();
    let assemble = |cursors: &mut Vec<_>, chunk: &[usize]| {
        let mut candidates = Vec::new();
        for &rank in chunk {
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
            candidates.extend(site.assemble(&samples, cursors)?);
        }
        bar.iter().for_each(|bar| bar.inc(chunk.len() as u64));
        Ok(candidates)
    };
    let capped = outputs.par_iter().map(|(shard, output)| {
        let candidates = ranks[*shard]
            .par_chunks(CHUNK)
            .map_init(cursors, assemble)
            .collect::<Result<Vec<_>>>()?
            .concat();
        output.write_records(&candidates)?;
        Ok(candidates.iter().filter(|own| matches!(own.proposal, Proposal::Capped(_))).count())
    });
    capped.sum()
}
