//! `sv-extract`: one pass over the alignments, into evidence files.
//!
//! A thread takes a tile at a time. It pairs up the tile's records (`pairing`), sorts each pair
//! into plain or full (`classify`), thins out pile-ups and duplicates (`pile`) and packs the rest.

mod archived;
mod classify;
mod compare;
mod depth;
mod pairing;
mod pile;
mod pipeline;
mod read;
mod record;
mod tags;
#[cfg(test)]
mod tests;
mod tile;
mod trim;

use anyhow::Result;
use clap::Args;

use self::pile::Tally;
use self::tile::Extractor;
use crate::cli::{self, Job, at_least};
use crate::genome::{Interval, merge_intervals};
use crate::workdir::evidence::{Capped, EvidenceWriter};
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;
use crate::workdir::settings::{Settings, USUAL_PILEUP};
use crate::workdir::store::Output;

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
    let shards = job.shards(run.shards.len())?;
    let Options { max_pileup, keep_unmarked_duplicates } = *options;
    let settings = Settings::text_of_evidence(max_pileup, keep_unmarked_duplicates);
    // Of the jobs of a sample, only that of the first shard may give advice.
    let mut may_advise = shards.contains(&0);
    for sample in job.samples(run.manifest.samples.len())? {
        let (mut outputs, own) = (Vec::new(), &run.manifest.samples[sample]);
        for &shard in shards.iter().filter(|_| own.lender.is_none()) {
            let output = Product::Evidence { sample, shard }.output(&run, settings.clone(), &[])?;
            if output.is_current() {
                continue;
            }
            match own.is_gone().then(|| run.earlier_evidence(&output)).flatten() {
                Some(origin) if shard == 0 => archived::report(&run, own, &origin),
                Some(_) => {}
                None => outputs.push((shard, output)),
            }
        }
        if outputs.is_empty() {
            continue;
        }
        let tally = extract_sample(&run, sample, &outputs, options)?;
        if may_advise && tally.ambiguous > 0 && tally.alternatives == 0 {
            may_advise = false;
            log::info!("sample {}: {ADVICE}", run.manifest.samples[sample].name);
        }
    }
    Ok(())
}

fn extract_sample(
    run: &Run,
    sample: usize,
    outputs: &[(usize, Output)],
    options: &Options,
) -> Result<Tally> {
    let sample = &run.manifest.samples[sample];
    // Each tile with its file, and whether it is the last of that file.
    let mut tiles: Vec<(Interval, &Output, bool)> = Vec::new();
    for (shard, output) in outputs {
        let own = run.tiles(*shard);
        tiles.extend(own.iter().zip(1..).map(|(&tile, count)| (tile, output, count == own.len())));
    }
    let bar = cli::progress("extract", tiles.iter().map(|(tile, ..)| tile.len() as u64).sum());
    let (mut open, mut total, mut capped) = (None, Tally::default(), Vec::new());
    pipeline::in_order(
        &tiles,
        || Extractor::open(run, sample, options),
        |extractor, &(tile, ..)| extractor.extract(tile),
        |&(tile, output, is_last), (packed, tally)| {
            let mut writer = open.take().map_or_else(|| EvidenceWriter::create(output), Ok)?;
            total.add(&tally);
            capped.extend(&packed.capped);
            writer.append(packed)?;
            bar.inc(tile.len() as u64);
            if is_last {
                return writer.finish();
            }
            open = Some(writer);
            Ok(())
        },
    )?;
    log::info!("sample {}: {total}", sample.name);
    report_capped(run, &sample.name, &capped);
    Ok(total)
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
