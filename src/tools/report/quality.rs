//! A sample's statistics, reduced to what the page plots.

use serde::Serialize;

use crate::model::library::{LibraryStats, Rates};
use crate::workdir::manifest::{Run, Sample};
use crate::workdir::sample::SampleData;

/// The fragment lengths are summed into at most so many bars.
const LENGTH_BARS: i64 = 150;

#[derive(Serialize)]
pub(super) struct SampleQuality<'a> {
    name: &'a str,
    is_normal: bool,
    warnings: &'a [String],
    /// Reads over a typical base.
    depth: f64,
    targeted: bool,
    #[serde(rename = "patchy")]
    is_sliced: bool,
    /// The pile-ups that were subsampled.
    pileups: usize,
    /// Relative depth by percent of G and C.
    gc: Vec<f32>,
    /// Relative depth of the contigs that have a level of their own.
    contigs: Vec<(&'a str, f32)>,
    libraries: Vec<LibraryQuality<'a>>,
}

#[derive(Serialize)]
struct LibraryQuality<'a> {
    name: &'a str,
    share: f64,
    read_length: i64,
    median: i64,
    sd: f64,
    concordant: (i64, i64),
    mismatch_rate: f64,
    rates: serde_json::Map<String, serde_json::Value>,
    /// The bases of a bar, and the share of the fragments in each.
    step: i64,
    lengths: Vec<f32>,
}

impl<'a> SampleQuality<'a> {
    pub fn new(run: &'a Run, sample: &'a Sample, data: &'a SampleData) -> Self {
        let (stats, contigs) = (&data.stats, run.reference.contigs());
        Self {
            name: &sample.name,
            is_normal: sample.is_normal(),
            warnings: &stats.warnings,
            depth: data.stats.density(LibraryStats::sequenced_bases),
            targeted: stats.depth.targeted,
            is_sliced: stats.depth.is_sliced,
            pileups: data.evidence.capped().len(),
            gc: stats.depth.gc_factors.iter().map(|&factor| factor as f32).collect(),
            contigs: (stats.depth.contig_ratios.iter())
                .map(|(&contig, &ratio)| (contigs.name(contig), ratio as f32))
                .collect(),
            libraries: stats.libraries.iter().map(LibraryQuality::new).collect(),
        }
    }
}

impl<'a> LibraryQuality<'a> {
    fn new(library: &'a LibraryStats) -> Self {
        let lengths = &library.lengths;
        let longest = library.concordant.1.max(lengths.quantile(0.999)) * 9 / 8;
        let step = longest / LENGTH_BARS + 1;
        let bar =
            |bar: i64| (lengths.cdf((bar + 1) * step - 1) - lengths.cdf(bar * step - 1)) as f32;
        let rates = Rates::NAMES.into_iter().zip(library.rates.to_array());
        Self {
            name: &library.name,
            share: library.share,
            read_length: library.read_length,
            median: lengths.quantile(0.5),
            sd: lengths.sd(),
            concordant: library.concordant,
            mismatch_rate: library.mismatch_rate,
            rates: rates.map(|(name, rate)| (name.to_owned(), rate.into())).collect(),
            step,
            lengths: (0..=longest / step).map(bar).collect(),
        }
    }
}
