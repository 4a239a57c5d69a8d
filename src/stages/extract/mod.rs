//! `sv-extract`: one pass over the alignments, into evidence files.
//!
//! A thread takes a tile at a time. It pairs up the tile's records (`pairing`), sorts each pair
//! into plain or full (`classify`), thins out pile-ups and duplicates (`pile`) and packs the rest.

mod archived;
mod classify;
mod compare;
mod depth;
mod files;
mod pairing;
mod pile;
mod pipeline;
mod read;
mod record;
mod sources;
mod tags;
#[cfg(test)]
mod tests;
mod tile;
mod trim;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rustc_hash::FxHashMap;

use self::files::{Due, Files, Task};
use self::sources::Extractor;
use crate::cli::{self, Job, at_least};
use crate::formats::bam::Pipe;
use crate::genome::{Interval, merge_intervals};
use crate::model::partition::Partition;
use crate::workdir::evidence::Capped;
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;
use crate::workdir::settings::{Settings, USUAL_PILEUP};

/// The samples of one file that are extracted in one pass. Each has a file open, and a tile in memory.
const MOST_AT_ONCE: usize = 64;
/// The most capped regions that the log lists.
const LISTED_REGIONS: usize = 10;
const ADVICE: &str = "no read lists an alternative place, so variants in duplicated sequence may \
    be missed; bwa mem lists them by default (XA tags), minimap2 with --secondary=yes, and \
    bowtie2 with -k 5";

#[derive(Args, Clone, Debug)]
#[group(id = "extract")]
#[non_exhaustive]
pub struct Options {
    /// Subsample where more fragments than this start within 1,024 bases (4096 is 1,200× of
    /// 150-base pairs). From 4096 on, 16 times as many stay if they are uniquely placed
    #[arg(long, value_name = "N", default_value_t = USUAL_PILEUP, value_parser = at_least(16usize))]
    pub max_pileup: usize,

    /// Keep fragments that have the same ends but are not marked as duplicates
    #[arg(long)]
    pub keep_unmarked_duplicates: bool,
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let mut pipes = job.pipes.as_ref().map_or(Vec::new(), |pipes| pipes.take());
    let groups = grouped(due(job, &run, options, &pipes)?, &run);
    let is_piped =
        |group: &&Vec<Due>| group.iter().any(|due| pipe_of(due.sample, &run, &pipes).is_some());
    let (piped, indexed): (Vec<_>, Vec<_>) = groups.iter().partition(is_piped);
    let passes = piped
        .iter()
        .map(|group| &group[..])
        .chain(indexed.iter().flat_map(|group| group.chunks(MOST_AT_ONCE)));
    let mut tasks: Vec<_> = passes.enumerate().map(|group| tasks(group, &run)).collect();
    let bar =
        cli::progress("extract", tasks.iter().flatten().map(|task| task.tile.len() as u64).sum());
    let mut files = Files::default();
    let mut take = |task: &Task, evidence| files.take(task, evidence);
    let open = |task: &Task, pipes: &mut _| {
        Extractor::open(
            &run,
            &Vec::from_iter(task.group.1.iter().map(|due| due.sample)),
            options,
            pipes,
        )
    };
    for mut tasks in tasks.drain(..piped.len()) {
        let mut extractor = open(&tasks[0], &mut pipes)?;
        extractor
            .pipes()
            .take(1)
            .for_each(|pipe| tasks.sort_by_key(|task| pipe.rank(task.tile.contig)));
        for (task, count) in tasks.iter().zip(1..) {
            let evidence = extractor.extract(task.tile, &bar)?;
            extractor.pipes().filter(|_| count == tasks.len()).try_for_each(Pipe::finish)?;
            take(task, evidence)?;
        }
    }
    let tasks: Vec<_> = tasks.into_iter().flatten().collect();
    pipeline::in_order(
        &tasks,
        |task| task.group.0,
        |task| open(task, &mut Vec::new()),
        |extractor, task| extractor.extract(task.tile, &bar),
        take,
    )?;
    // Of the jobs of a sample, only that of the first shard may give advice.
    let mut may_advise = job.shard.is_none_or(|shard| shard == 0);
    for (&sample, (tally, capped)) in &files.totals {
        let name = &run.manifest.samples[sample].name;
        log::info!("sample {name}: {tally}");
        report_capped(&run, name, capped);
        if may_advise && tally.ambiguous > 0 && tally.alternatives == 0 {
            may_advise = false;
            log::info!("sample {name}: {ADVICE}");
        }
    }
    Ok(())
}

fn pipe_of<'a>(sample: usize, run: &Run, pipes: &'a [(PathBuf, Pipe)]) -> Option<&'a Pipe> {
    let inputs = &run.manifest.samples[sample].inputs;
    pipes
        .iter()
        .find(|(path, _)| inputs.iter().any(|input| input.path == *path))
        .map(|(_, pipe)| pipe)
}

/// The samples of a job that lack some evidence.
fn due(job: &Job, run: &Run, options: &Options, pipes: &[(PathBuf, Pipe)]) -> Result<Vec<Due>> {
    let Options { max_pileup, keep_unmarked_duplicates } = *options;
    let (settings, shards) = (
        Settings::text_of_evidence(max_pileup, keep_unmarked_duplicates),
        job.shards(run.shards.len())?,
    );
    let mut due = Vec::new();
    for sample in job.samples(run.manifest.samples.len())? {
        let (planned, pipe) = (&run.manifest.samples[sample], pipe_of(sample, run, pipes));
        let mut outputs = vec![None; run.shards.len()];
        for &shard in shards.iter().filter(|_| planned.lender.is_none()) {
            let output = Product::Evidence { sample, shard }.output(run, settings.clone(), &[])?;
            // A pipe is known only by its start, and may bring other reads after that.
            if pipe.is_none_or(|pipe| pipe.has_ended) && output.is_current() {
                continue;
            }
            match (pipe.is_none() && planned.is_gone())
                .then(|| run.earlier_evidence(&output))
                .flatten()
            {
                Some(origin) if shard == 0 => archived::report(run, planned, &origin),
                Some(_) => {}
                None => outputs[shard] = Some(output),
            }
        }
        due.extend(outputs.iter().any(Option::is_some).then_some(Due { sample, outputs }));
    }
    Ok(due)
}

/// The samples that share an alignment file.
fn grouped(due: Vec<Due>, run: &Run) -> Vec<Vec<Due>> {
    let (mut partition, mut first) = (Partition::new(due.len()), FxHashMap::default());
    for (rank, Due { sample, .. }) in due.iter().enumerate() {
        for input in &run.manifest.samples[*sample].inputs {
            partition.join(rank, *first.entry(&input.path).or_insert(rank));
        }
    }
    let (groups, mut due) =
        (partition.groups(0..due.len()), Vec::from_iter(due.into_iter().map(Some)));
    groups
        .into_iter()
        .map(|ranks| ranks.into_iter().filter_map(|rank| due[rank].take()).collect())
        .collect()
}

fn tasks<'a>(group: (usize, &'a [Due]), run: &Run) -> Vec<Task<'a>> {
    let shards = (0..run.shards.len())
        .filter(|&shard| group.1.iter().any(|due| due.outputs[shard].is_some()));
    let of_shard = |shard: usize| {
        let tiles = run.tiles(shard);
        let count = tiles.len();
        tiles.into_iter().enumerate().map(move |(rank, tile)| Task {
            group,
            tile,
            shard,
            rank: (rank, count),
        })
    };
    shards.flat_map(of_shard).collect()
}

fn report_capped(run: &Run, sample: &str, capped: &[Capped]) {
    let regions = merge_intervals(capped.iter().map(|capped| capped.interval).collect());
    let describe = |region: &Interval| {
        let inside = capped.iter().filter(|capped| capped.interval.overlaps(region));
        let least = inside.map(|capped| capped.share).fold(1.0, f64::min);
        let name = run.reference.contigs().name(region.contig);
        format!("{name}:{}-{} (down to 1 in {:.0})", region.start + 1, region.end, 1.0 / least)
    };
    let mut listed: Vec<String> = regions.iter().take(LISTED_REGIONS).map(describe).collect();
    if regions.len() > LISTED_REGIONS {
        listed.push(format!("and {} more that sv-view lists", regions.len() - LISTED_REGIONS));
    }
    if !listed.is_empty() {
        log::info!(
            "sample {sample}: pile-ups past --max-pileup were subsampled at {}",
            listed.join(", ")
        );
    }
}
