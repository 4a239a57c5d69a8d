//! `sv-libstats`: what is ordinary in each sample.
//!
//! It reads the depth of every window, and then the fragments of a bounded, evenly spread choice of
//! them. Windows are cut without regard to shards, so the result does not depend on those.
//! A small slice may consist mostly of variants, so every estimate first sets aside the places that
//! stand out.

mod cells;
mod contigs;
mod covered;
mod depth;
mod libraries;
mod multiqc;
mod profile;
mod records;
mod warnings;
mod windows;

use anyhow::Result;
use rayon::prelude::*;

use self::records::Records;
use crate::cli::{self, Job};
use crate::genome::{Interval, Role, SexLinked};
use crate::model::library::SampleStats;
use crate::workdir::dosage::{LISTED_CONTIGS, chromosomes};
use crate::workdir::evidence::Evidence;
use crate::workdir::manifest::{Contig, Library, Run};
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::settings::Settings;

/// The settings of `sv-libstats`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "libstats")]
#[non_exhaustive]
pub struct Options {
    /// The quantile of fragment lengths beyond which a pair is discordant
    #[arg(long, value_name = "QUANTILE", default_value_t = 0.999, value_parser = cli::within(0.9..=0.999_999))]
    pub concordant_quantile: f64,
}

impl Options {
    fn settings(&self) -> Settings {
        let Self { concordant_quantile } = *self;
        let usual = Self::default();
        Settings::default().value(
            "concordant-quantile",
            concordant_quantile,
            usual.concordant_quantile,
        )
    }
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes the statistics of the job's samples.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let samples = job.samples(run.manifest.samples.len())?;
    let mut warnings = Vec::new();
    let progress = cli::progress("measuring libraries", samples.len() as u64);
    let mut lacks_alternatives = false;
    for sample in samples {
        let name = &run.manifest.samples[sample].name;
        let product = Product::Libstats { sample };
        let inputs = Recipes::new(&run).inputs(product, Route::default());
        job.require(&run, inputs.iter().copied())?;
        let settings = run
            .work
            .targets()
            .exists()
            .then_some(1)
            .into_iter()
            .fold(options.settings(), Settings::keyed);
        let output = product.output(&run, settings.text(), &inputs)?;
        if !output.is_current() {
            let (stats, records) = measure(&run, sample, options)?;
            output.write_text(&stats.format(run.reference.contigs()))?;
            report(name, &stats);
            warnings.extend(stats.warnings.iter().map(|warning| format!("{name}: {warning}")));
            // The copies of a tumour wait for its purity.
            if run.manifest.normal().is_none_or(|normal| normal == sample) {
                report_copies(name, &stats, &run.manifest.contigs);
            }
            lacks_alternatives |= records.lacks_alternatives();
        }
        multiqc::write(&run, sample)?;
        progress.inc(1);
    }
    cli::log_by_sample(warnings.iter().map(|warning| (log::Level::Warn, &**warning)));
    if lacks_alternatives {
        log::info!(
            "reads in repeats come without their alternative places, so variants there may be \
             missed; bwa mem lists them by default, and more of them with -h 20"
        );
    }
    Ok(())
}

fn measure(run: &Run, sample: usize, options: &Options) -> Result<(SampleStats, Records)> {
    let evidence = Evidence::open(run, sample)?;
    let source = |interval| evidence.cursor().depth(interval);
    // The depth of an ALT contig or a decoy says nothing of the sample's.
    let is_primary = |interval: &Interval| run.role(interval.contig) == Role::Primary;
    let mut territory = run.shards.concat();
    territory.retain(is_primary);
    let windows = windows::survey(&territory, &source)?;
    let sex_linked = SexLinked::of(&run.reference);
    let levelled = windows::without_pseudoautosomal(&windows, sex_linked);
    let depth = depth::fit(&levelled, &run.manifest.contigs, &source, run.work.targets().exists())?;

    let chosen = windows::for_fragments(&windows);
    let planned = &run.manifest.samples[sample];
    let gap = |library: &Library| library.longest_ordinary - i64::from(library.read_length);
    let reach = planned.libraries.iter().map(gap).fold(0, i64::max);
    let parts = chosen
        .par_iter()
        .map(|window| Records::read(&evidence, window.interval, &run.reference, reach));
    let records = Records::concat(parts.collect::<Result<_>>()?);
    let libraries = libraries::fit(
        &records,
        &planned.libraries,
        planned.is_spliced,
        options.concordant_quantile,
    );
    let warnings = warnings::warnings(&libraries, &depth, &records);
    Ok((SampleStats { libraries, depth, warnings }, records))
}

fn report(sample: &str, stats: &SampleStats) {
    for library in stats.libraries.iter().filter(|library| !library.lengths.counts().is_empty()) {
        log::info!(
            "sample {sample}, library {}: insert size {:.0} ± {:.0}, depth {:.0}×",
            library.name,
            library.lengths.mean(),
            library.lengths.sd(),
            stats.coverage(library)
        );
    }
}

fn report_copies(sample: &str, stats: &SampleStats, contigs: &[Contig]) {
    let named = (0..)
        .zip(contigs)
        .zip(chromosomes(contigs))
        .filter(|((_, contig), is_one)| *is_one || contig.is_organelle());
    let copies = named.map(|((id, contig), _)| {
        format!("{} {:.1}", contig.name, 2.0 * stats.depth.contig_ratio(id))
    });
    let copies: Vec<_> = copies.take(LISTED_CONTIGS).collect();
    if !copies.is_empty() && !stats.depth.is_sliced {
        log::info!("sample {sample}: copies by depth, if the usual is 2: {}", copies.join(", "));
    }
}

/// The value with half of the weight at or below it, or 0 if nothing has weight.
fn weighted_median(values: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut values: Vec<(f64, f64)> = values.filter(|&(_, weight)| weight > 0.0).collect();
    values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = values.iter().map(|(_, weight)| weight).sum::<f64>() / 2.0;
    let is_past = |(_, weight): &&(f64, f64)| {
        left -= weight;
        left <= 0.0
    };
    values.iter().find(is_past).map_or(0.0, |&(value, _)| value)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    weighted_median(values.map(|value| (value, 1.0)))
}
