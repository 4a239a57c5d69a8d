//! The sampled windows of a contig, as the fits of depth read them.

use super::profile::Profile;
use super::windows::fragments;
use crate::genome::ContigId;
use crate::model::library::DepthModel;
use crate::model::reads::{DEPTH_BIN, DepthBin};
use crate::workdir::manifest::Contig;

/// A span is left out if more than this share of its fragments are ambiguous.
pub(super) const MOST_AMBIGUOUS: f64 = 0.3;

/// A span is ordinary within so many standard deviations of the model.
pub(super) const TOLERANCE: f64 = 2.8;

/// The dispersion allowed for while the GC curve is still being fitted.
pub(super) const FITTING_DISPERSION: f64 = 0.008;

/// Covered bins of one window, in order.
pub(super) struct Covered {
    pub contig: ContigId,
    pub bins: Vec<DepthBin>,
}

/// Observed and expected fragments.
pub(super) type Counts = (f64, f64);

impl Covered {
    pub fn new(profile: &Profile, level: f64, contigs: &[Contig]) -> Self {
        let contig = profile.interval.contig;
        Self { contig, bins: profile.covered(level, contigs[contig as usize].length) }
    }

    /// The counts in each run of so many bins. A remainder joins in if it is half as long.
    pub fn stretches(&self, bins: usize, model: &DepthModel) -> impl Iterator<Item = Counts> {
        let stretches = self.bins.chunks(bins).filter(move |stretch| 2 * stretch.len() >= bins);
        stretches.map(|stretch| counts(self.contig, stretch, model))
    }

    /// Keeps the spans that pass a test.
    pub(super) fn filtered(&self, span: usize, keeps: impl Fn(&[DepthBin]) -> bool) -> Self {
        let bins = self.bins.chunks(span).filter(|span| keeps(span)).flatten().copied().collect();
        Self { contig: self.contig, bins }
    }

    pub fn unambiguous(&self, span: usize) -> Self {
        self.filtered(span, |bins| {
            let ambiguous: f64 = bins.iter().map(|bin| f64::from(bin.ambiguous)).sum();
            ambiguous <= MOST_AMBIGUOUS * bins.iter().map(|b| f64::from(fragments(b))).sum::<f64>()
        })
    }

    pub(super) fn ordinary(&self, span: usize, model: &DepthModel, dispersion: f64) -> Self {
        self.filtered(span, |bins| {
            squared_deviation(counts(self.contig, bins, model), dispersion) <= TOLERANCE.powi(2)
        })
    }
}

pub(super) fn counts(contig: ContigId, bins: &[DepthBin], model: &DepthModel) -> Counts {
    let factor = |bin: &DepthBin| bin.gc.and_then(|gc| model.gc_factors.get(usize::from(gc)));
    let level = model.fragments_per_base * DEPTH_BIN as f64 * model.contig_ratio(contig);
    let observed = bins.iter().map(|bin| f64::from(fragments(bin))).sum();
    (observed, level * bins.iter().filter_map(factor).sum::<f64>())
}

pub(super) fn squared_deviation((observed, expected): Counts, dispersion: f64) -> f64 {
    (observed - expected).powi(2) / (expected * (1.0 + dispersion * expected))
}
