//! `sv-assemble`: local assembly at each site, for exact junctions and inserted sequence.
//!
//! No index of the reference is built. A contig is aligned near its site, near the places that its
//! reads, their parts and their mates were given, and near neighbouring sites.

mod chain;
mod interpret;
mod overlap;
mod pool;
mod site;

use anyhow::Result;
use rayon::prelude::*;

use self::site::Site;
use crate::cli::{self, Job};
use crate::genome::{Interval, merge_intervals, touches};
use crate::run::Run;
use crate::sample::{SampleData, every_sample};
use crate::store::{Kind, read_records};
use crate::variant::{Candidate, Proposal};

/// Bases in the words that recruit reads and seed alignments: short enough for a 36-base read.
const WORD: usize = 12;
/// Signals within so many bases of each other are assembled together.
const SAME_SITE: i64 = 100;
/// A wider site is cut into pieces of so many bases.
const WIDEST_SITE: i64 = 1500;
/// Sites within so many bases may be the two ends of one variant.
const NEIGHBOUR_DISTANCE: i64 = 20_000;
/// A junction within a contig needs no assembly if so many split reads and pairs agree on it, and
/// it is sharp to so many bases.
const SETTLING_SPLITS: u32 = 4;
const SETTLED_WIDTH: i64 = 25;
/// Bases by which a peak of the scan may miss its variant.
const PEAK_SLACK: i64 = 200;
/// Neighbouring sites share decoded evidence, so a thread takes so many at a time.
const BATCH: usize = 16;

/// The settings of `sv-assemble`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "assemble")]
#[non_exhaustive]
pub struct Options {
    /// Most contigs to grow at one site, for every four samples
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
    let sites = sites(&read_records(
        Kind::Candidates,
        &run.work.candidates(),
        Some(run.manifest.reference_digest),
    )?);
    let mut shards = vec![Vec::new(); run.shards.len()];
    for (rank, site) in sites.iter().enumerate() {
        shards[run.shard_of(site.contig, site.start)].push(rank);
    }
    let bar = cli::progress(
        "assembling",
        outputs.iter().map(|(shard, _)| shards[*shard].len() as u64).sum(),
    );
    let assemble = |batch: &[usize]| {
        let mut cursors: Vec<_> = samples.iter().map(|sample| sample.evidence.cursor()).collect();
        let mut candidates = Vec::new();
        for &rank in batch {
            let interval = sites[rank];
            let close = sites[rank.saturating_sub(2)..sites.len().min(rank + 3)].iter().copied();
            let neighbours = close
                .filter(|&other| {
                    other != interval && other.overlaps(&interval.padded(NEIGHBOUR_DISTANCE))
                })
                .collect();
            let site = Site {
                interval,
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

/// The places that split reads have not settled: sites, and the ends of imprecise junctions.
fn sites(candidates: &[Candidate]) -> Vec<Interval> {
    let (mut signals, mut peaks, mut settled) = (Vec::new(), Vec::new(), Vec::new());
    for Candidate { proposal, support } in candidates {
        match proposal {
            Proposal::Site(site) if support.total() == 0 => peaks.push(*site),
            Proposal::Site(site) => signals.push(*site),
            Proposal::Junction(junction) if !junction.is_precise() && support.pairs >= 3 => {
                signals.extend([junction.range(0), junction.range(1)]);
            }
            Proposal::Junction(junction)
                if support.splits >= SETTLING_SPLITS && support.pairs >= SETTLING_SPLITS =>
            {
                let is_plain = junction.span().is_some()
                    && junction.homology + (junction.inserted.len() as i64) < SETTLED_WIDTH;
                settled.extend(
                    [0, 1]
                        .map(|end| junction.range(end).padded(SETTLED_WIDTH))
                        .into_iter()
                        .filter(|_| is_plain),
                );
            }
            _ => {}
        }
    }
    // A peak is vague, and adds nothing beside a sharper signal.
    let sharp =
        merge_intervals(signals.iter().chain(&settled).map(|own| own.padded(PEAK_SLACK)).collect());
    let settled = merge_intervals(settled);
    signals.retain(|own| {
        ![own.start, own.end]
            .iter()
            .all(|&at| touches(&settled, Interval::new(own.contig, at, at + 1)))
    });
    signals.extend(peaks.into_iter().filter(|&peak| !touches(&sharp, peak)));
    let merged =
        merge_intervals(signals.iter().map(|signal| signal.padded(SAME_SITE / 2)).collect());
    let cut = |site: Interval| {
        let starts = (site.start..site.end.max(site.start + 1)).step_by(WIDEST_SITE as usize);
        starts
            .map(move |start| Interval::new(site.contig, start, site.end.min(start + WIDEST_SITE)))
    };
    merged.into_iter().map(|site| site.padded(-SAME_SITE / 2)).flat_map(cut).collect()
}
