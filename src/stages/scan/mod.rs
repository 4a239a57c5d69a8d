//! `sv-scan`: places where the fragments, taken together, depart from the reference.
//!
//! SWAN's likelihood-ratio scans find the variants that leave no discordant pair, such as
//! insertions and changes in the length of a tandem repeat. Their peaks only propose places to
//! later stages. Long segments of changed depth are found in the same pass.
//!
//! Each tile is scanned on its own, with margins, so neither shards nor threads change the result,
//! and memory does not grow with a contig's length.

mod bedgraph;
mod breaks;
mod coverage;
mod grid;
mod lengths;
mod peaks;
mod pileup;
mod sample;
mod segments;
#[cfg(test)]
mod tests;
mod track;

use std::path::PathBuf;

use anyhow::Result;
use rayon::prelude::*;

use self::grid::Grid;
use self::peaks::Tracks;
use self::sample::Sample;
use crate::cli::{self, Job};
use crate::genome::Interval;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Peak, format_peaks};
use crate::workdir::store::{Kind, Output};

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

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes the peaks of the job's shards, over all samples.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let everyone: Vec<usize> = (0..run.manifest.called().len()).collect();
    let mut inputs = Vec::new();
    for (index, sample) in run.manifest.called().iter().enumerate() {
        inputs.extend(run.evidence_inputs(index));
        inputs.push((Kind::Libstats, run.work.libstats(&sample.name)));
    }
    let settings =
        format!("scan-fraction={} false-peaks={}", options.scan_fraction, options.false_peaks);
    let mut due = Vec::new();
    for shard in job.shards(run.shards.len())? {
        let output =
            run.output(Kind::Peaks, run.work.peaks(shard), &everyone, settings.clone(), &inputs)?;
        if options.tracks.is_some() || !output.is_current() {
            due.push((shard, output));
        }
    }
    if due.is_empty() {
        return Ok(());
    }
    let open = |&sample: &usize| Sample::open(&run, sample, options.scan_fraction);
    let samples = everyone.iter().map(open).collect::<Result<_>>()?;
    let tiles: usize = due.iter().map(|&(shard, _)| run.tiles(shard).len()).sum();
    let scanner =
        Scanner { run: &run, options, samples, progress: cli::progress("scanning", tiles as u64) };
    let counts = due.par_iter().map(|(shard, output)| scanner.scan_shard(*shard, output));
    let peaks = counts.sum::<Result<usize>>()?;
    log::info!("{peaks} peaks");
    Ok(())
}

struct Scanner<'a> {
    run: &'a Run,
    options: &'a Options,
    samples: Vec<Sample>,
    progress: cli::Progress,
}

impl Scanner<'_> {
    /// Returns the number of peaks.
    fn scan_shard(&self, shard: usize, output: &Output) -> Result<usize> {
        let folder = self.options.tracks.as_deref();
        let mut files = folder.map(|folder| bedgraph::Files::create(folder, shard)).transpose()?;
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
        peaks.sort_by_key(|peak| (peak.interval, peak.kind));
        if !output.is_current() {
            output.write_text(&format_peaks(&peaks, &self.run.manifest.contigs))?;
        }
        Ok(peaks.len())
    }

    fn scan_tile(&self, tile: Interval) -> Result<(Vec<Peak>, Option<bedgraph::Lines>)> {
        let contig = &self.run.manifest.contigs[tile.contig as usize];
        let grid = Grid::around(tile, contig.length);
        let (mut pools, mut segments) = (Tracks::default(), Vec::new());
        for sample in &self.samples {
            segments.extend(sample.scan(grid, tile, contig.length, &mut pools)?);
        }
        let tracks = pools.finish(grid);
        let (mut peaks, is_capped) =
            tracks.peaks(grid, tile, peaks::threshold(self.options.false_peaks));
        if is_capped {
            let (name, first, last) = (&contig.name, tile.start + 1, tile.end);
            log::warn!("{name}:{first}-{last} is crowded with peaks; only the strongest are kept");
        }
        peaks.retain(|Peak { interval, .. }| {
            self.run.is_callable(tile.contig, (interval.start + interval.end) / 2)
        });
        peaks.extend(segments::merge_samples(segments));
        self.progress.inc(1);
        let lines = self
            .options
            .tracks
            .as_ref()
            .map(|_| bedgraph::lines(&tracks, grid, tile, &contig.name));
        Ok((peaks, lines))
    }
}
