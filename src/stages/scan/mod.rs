//! `sv-scan`: places where the fragments, taken together, depart from the reference.
//!
//! SWAN's likelihood-ratio scans find the variants that leave no discordant pair, such as
//! insertions and changes in the length of a tandem repeat. Their peaks only propose places to
//! later stages. Segments of changed copy number are found contig by contig.
//!
//! Each tile is scanned on its own, with margins, so neither shards nor threads change the result,
//! and memory does not grow with a contig's length.

mod arrays;
mod bedgraph;
mod peaks;
mod pileup;
mod sample;
mod segments;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use anyhow::Result;
use rayon::prelude::*;

use self::peaks::Tracks;
use self::sample::Sample;
use crate::capture;
use crate::cli::{self, Job};
use crate::genome::{ContigId, Interval};
use crate::model::scan::grid::Grid;
use crate::workdir::batch::Batch;
use crate::workdir::dosage::{Dosage, chromosomes};
use crate::workdir::manifest::Run;
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::records::{Peak, format_peaks, read_peaks};
use crate::workdir::settings::Settings;
use crate::workdir::store::Output;

/// The tiles scanned before their bedGraph lines are written out.
const TILES_AT_ONCE: usize = 256;

/// The settings of `sv-scan`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "scan")]
#[non_exhaustive]
pub struct Options {
    /// The allele fraction that the scan is most sensitive to
    #[arg(long, value_name = "FRACTION", default_value_t = 0.5, value_parser = cli::within(0.01..=1.0))]
    pub scan_fraction: f64,

    /// Peaks to tolerate in a megabase without variants; more finds weaker variants, and takes longer
    #[arg(long, value_name = "PER_MB", default_value_t = 20.0, value_parser = cli::within(0.0001..=100.0))]
    pub false_peaks: f64,

    /// Also write the scan's tracks into this folder, as bedGraph
    #[arg(long, value_name = "DIR")]
    pub tracks: Option<PathBuf>,
}

impl Options {
    fn settings(&self) -> Settings {
        let (Self { scan_fraction, false_peaks, tracks: _ }, usual) = (self, Self::default());
        (Settings::default().value("scan-fraction", *scan_fraction, usual.scan_fraction)).value(
            "false-peaks",
            *false_peaks,
            usual.false_peaks,
        )
    }
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes the peaks of the job's shards, over all samples.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let (shards, batches) = (job.shards(run.shards.len())?, Batch::searched(&run));
    let recipes = Recipes::new(&run);
    let peaks = |batch: &Batch, shard| Product::Peaks { alone: batch.alone, shard };
    job.require(
        &run,
        batches.iter().flat_map(|batch| recipes.inputs(peaks(batch, 0), Route::default())),
    )?;
    let captured = capture::update(&run, &Batch::whole(&run).samples)?;
    let settings = captured.into_iter().fold(options.settings(), Settings::keyed).text();
    let tiles: usize = shards.iter().map(|&shard| run.tiles(shard).len()).sum();
    let passes = batches.len() + usize::from(Batch::is_large(&run) && options.tracks.is_some());
    let progress = cli::progress("scanning", (tiles * passes) as u64);
    let scanner = |batch: &Batch, tracks| {
        let open = |&sample: &usize| Sample::open(&run, sample, options.scan_fraction);
        let samples = batch.samples.iter().map(open).collect::<Result<_>>()?;
        anyhow::Ok(Scanner {
            run: &run,
            options,
            tracks,
            ranks: batch.samples.clone(),
            samples,
            progress: &progress,
        })
    };
    let write = |output: &Output, mut peaks: Vec<Peak>| {
        peaks.sort_by_key(|peak| (peak.interval, peak.kind));
        output.write_text(&format_peaks(&peaks, &run.manifest.contigs))
    };
    let scan = |batch: &Batch, tracks: Option<_>| {
        let template = recipes.output(peaks(batch, 0), settings.clone())?;
        let outputs =
            shards.iter().map(|&shard| (shard, template.at(peaks(batch, shard).path(&run))));
        let due: Vec<_> =
            outputs.filter(|output| tracks.is_some() || !output.1.is_current()).collect();
        if due.is_empty() {
            return Ok(());
        }
        let scanner = scanner(batch, tracks)?;
        let dosages = scanner.dosages()?;
        due.par_iter().try_for_each(|(shard, output)| {
            let peaks = [scanner.scan_shard(*shard)?, scanner.segments(*shard, &dosages)?].concat();
            if output.is_current() { Ok(()) } else { write(output, peaks) }
        })
    };
    let (whole, tracks) = (Batch::whole(&run), options.tracks.as_deref());
    if !Batch::is_large(&run) {
        return scan(&whole, tracks);
    }
    batches.par_iter().try_for_each(|batch| scan(batch, None))?;
    let pooled = tracks.map(|_| scanner(&whole, tracks)).transpose()?;
    for &shard in &shards {
        pooled.as_ref().map(|scanner| scanner.scan_shard(shard)).transpose()?;
        let parts = recipes.inputs(peaks(&whole, shard), Route::default());
        let output = peaks(&whole, shard).output(&run, settings.clone(), &parts)?;
        if !output.is_current() {
            let peaks = parts.iter().map(|part| read_peaks(&run, &part.path(&run)));
            write(
                &output,
                segments::merge_samples(
                    peaks.collect::<Result<Vec<_>>>()?.concat(),
                    captured.is_some(),
                ),
            )?;
        }
    }
    Ok(())
}

struct Scanner<'a> {
    run: &'a Run,
    options: &'a Options,
    /// The folder for bedGraph files.
    tracks: Option<&'a Path>,
    /// The ranks of the samples in the run.
    ranks: Vec<usize>,
    samples: Vec<Sample>,
    progress: &'a cli::Progress,
}

impl Scanner<'_> {
    fn dosages(&self) -> Result<Vec<Dosage<'_>>> {
        let open = |(&rank, sample)| Dosage::open(self.run, rank, sample).transpose();
        self.ranks
            .iter()
            .zip(self.samples.iter().map(|sample| &sample.data))
            .filter_map(open)
            .collect()
    }

    /// The depth segments of the contigs that start in a shard.
    fn segments(&self, shard: usize, dosages: &[Dosage]) -> Result<Vec<Peak>> {
        let contigs = &self.run.manifest.contigs;
        let is_chromosome = chromosomes(contigs);
        let of_contig = |&contig: &ContigId| {
            let (rank, mut found) = (contig as usize, Vec::new());
            for dosage in dosages {
                // A slice is no chromosome.
                let is_whole = is_chromosome[rank] && dosage.is_spread();
                found.extend(segments::segments(dosage, contig, contigs[rank].length, is_whole)?);
            }
            Ok(segments::merge_samples(found, dosages.iter().any(Dosage::is_targeted)))
        };
        Ok(self
            .run
            .contigs_from(shard)
            .par_iter()
            .map(of_contig)
            .collect::<Result<Vec<_>>>()?
            .concat())
    }

    fn scan_shard(&self, shard: usize) -> Result<Vec<Peak>> {
        let mut files =
            self.tracks.map(|folder| bedgraph::Files::create(folder, shard)).transpose()?;
        let mut peaks = Vec::new();
        for tiles in self.run.tiles(shard).chunks(TILES_AT_ONCE) {
            let results: Result<Vec<_>> =
                tiles.par_iter().map(|&tile| self.scan_tile(tile)).collect();
            for (found, lines) in results? {
                peaks.extend(found);
                if let Some((files, lines)) = files.as_mut().zip(lines) {
                    files.append(&lines)?;
                }
            }
        }
        files.map(bedgraph::Files::commit).transpose()?;
        Ok(peaks)
    }

    fn scan_tile(&self, tile: Interval) -> Result<(Vec<Peak>, Option<bedgraph::Lines>)> {
        let contig = &self.run.manifest.contigs[tile.contig as usize];
        let grid = Grid::around(tile, contig.length);
        self.progress.inc(1);
        if !self.samples.iter().any(|sample| sample.data.evidence.has_reads(grid.window)) {
            return Ok((Vec::new(), None));
        }
        let mut pools = Tracks::default();
        self.samples.iter().try_for_each(|sample| sample.scan(grid, &mut pools))?;
        let tracks = pools.finish(grid);
        let (mut peaks, is_capped) =
            tracks.peaks(grid, tile, peaks::threshold(self.options.false_peaks));
        if is_capped {
            let (name, first, last) = (&contig.name, tile.start + 1, tile.end);
            log::warn!("{name}:{first}-{last} is crowded with peaks; only the strongest are kept");
        }
        peaks.extend(arrays::peaks(tile, &self.samples, &self.run.reference)?);
        peaks.retain(|Peak { interval, .. }| {
            self.run.is_callable(tile.contig, (interval.start + interval.end) / 2)
        });

        let lines = self.tracks.map(|_| bedgraph::lines(&tracks, grid, tile, &contig.name));
        Ok((peaks, lines))
    }
}
