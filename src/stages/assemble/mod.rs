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
use crate::model::variant::{Candidate, Proposal};
use crate::workdir::batch::Batch;
use crate::workdir::manifest::Run;
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::records::Fates;
use crate::workdir::settings::Settings;
use crate::workdir::store::Kind;

/// Bases in the k-mers that recruit reads and seed alignments: short enough for a 36-base read.
const KMER: usize = 12;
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
    fn settings(&self) -> Settings {
        let Self { max_contigs } = *self;
        Settings::default().value("max-contigs", max_contigs, Self::default().max_contigs)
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
    let (batches, recipes) = (Batch::searched(&run), Recipes::new(&run));
    let shards = job.shards(run.shards.len())?;
    let inputs =
        |alone, shard| recipes.inputs(Product::Assembled { alone, shard }, Route::default());
    job.require(&run, batches.iter().flat_map(|batch| inputs(batch.alone, 0)))?;
    let capped = if let [whole] = &batches[..] {
        update(&run, (whole, &inputs(None, 0)), &shards, options, |sites| {
            cli::progress("assembling", sites).into()
        })?
    } else {
        let bar = cli::progress("assembling", batches.len() as u64);
        let each = (batches.par_iter()).map(|batch| {
            update(&run, (batch, &inputs(batch.alone, 0)), &shards, options, |_| None)
        });
        each.inspect(|_| bar.inc(1)).sum::<Result<usize>>()?
    };
    for &shard in shards.iter().filter(|_| Batch::is_large(&run)) {
        let (product, parts) = (Product::Assembled { alone: None, shard }, inputs(None, shard));
        let output = product.output(&run, options.settings().text(), &parts)?;
        if !output.is_current_with_fates() {
            output.write_with_fates(
                Candidate::union(&run, &parts, |proposal| Ok(Some(proposal)))?,
                Fates::default(),
            )?;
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
    (batch, inputs): (&Batch, &[Product]),
    shards: &[usize],
    options: &Options,
    progress: impl FnOnce(u64) -> Option<cli::Progress>,
) -> Result<usize> {
    let product = |shard| Product::Assembled { alone: batch.alone, shard };
    let template = product(0).output(run, options.settings().text(), inputs)?;
    let outputs = shards.iter().map(|&shard| (shard, template.at(product(shard).path(run))));
    let outputs: Vec<_> = outputs.filter(|(_, output)| !output.is_current_with_fates()).collect();
    if outputs.is_empty() {
        return Ok(0);
    }

    let samples = batch.open(run)?;
    let proposed = inputs.iter().filter(|input| input.kind() == Kind::Candidates);
    let sites = places::places(&Candidate::read(run, proposed)?);
    let mut ranks = vec![Vec::new(); run.shards.len()];
    for (rank, site) in sites.iter().enumerate() {
        ranks[run.shard_of(site.0.contig, site.0.start)].push(rank);
    }
    let bar = progress(outputs.iter().map(|(shard, _)| ranks[*shard].len() as u64).sum());
    let cursors =
        || samples.iter().map(|sample| sample.evidence.roomy_cursor()).collect::<Vec<_>>();
    let assemble = |cursors: &mut Vec<_>, chunk: &[usize]| {
        let (mut candidates, mut fates) = (Vec::new(), Fates::default());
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
            candidates.extend(site.assemble(&samples, cursors, &mut fates)?);
        }
        bar.iter().for_each(|bar| bar.inc(chunk.len() as u64));
        Ok((candidates, fates))
    };
    let capped = outputs.par_iter().map(|(shard, output)| {
        let (mut candidates, mut fates) = (Vec::new(), Fates::default());
        let chunks = ranks[*shard].par_chunks(CHUNK).map_init(cursors, assemble);
        for (found, decided) in chunks.collect::<Result<Vec<_>>>()? {
            candidates.extend(found);
            fates.merge(decided);
        }
        output.write_with_fates(&candidates, fates)?;
        Ok(candidates
            .iter()
            .filter(|candidate| matches!(candidate.proposal, Proposal::Capped(_)))
            .count())
    });
    capped.sum()
}
