//! The sample's depth: its level, its dependence on GC content, and its dispersion.

use anyhow::Result;

use super::covered::{Counts, Covered, FITTING_DISPERSION, squared_deviation};
use super::profile::{Profile, depth_on_target, rough_level};
use super::windows::{DepthSource, Window, fragments, spread};
use super::{contigs, median};
use crate::model::library::{DepthModel, GC_LEVELS};
use crate::model::reads::DEPTH_BIN;
use crate::model::robust::dot;
use crate::workdir::manifest::Contig;

/// The most windows that the model is fitted to: 33 Mb.
const MOST_WINDOWS: usize = 512;

/// A span, by which variants are told from ordinary depth, has about so many fragments. Half of
/// the depth is then five standard deviations away.
const SPAN_FRAGMENTS: f64 = 100.0;

/// The fewest and the most bins in a span.
const SPAN_BINS: (usize, usize) = (5, 100);

/// The GC curve is corrected with kernels of these standard deviations in turn, in percent. So
/// rare contents follow the broad trend, and common ones their own fragments.
const GC_KERNELS: [f64; 5] = [16.0, 8.0, 4.0, 2.0, 2.0];

/// Imaginary fragments that hold each correction of the GC curve back.
const GC_PRIOR: f64 = 1_000.0;

/// The scales of dispersion, in bins, each with the value assumed of a sample too small to tell.
const SCALES: [(usize, f64); 6] =
    [(1, 0.02), (3, 0.015), (10, 0.008), (30, 0.004), (100, 0.002), (300, 0.002)];

/// The weight of those values, in stretches.
const PRIOR_STRETCHES: f64 = 10.0;

/// The mean of `min(z², 1)` for a standard normal `z`.
const MEAN_CAPPED_SQUARE: f64 = 0.516;

/// The most stretches that a dispersion is fitted to.
const MOST_STRETCHES: usize = 20_000;

pub(super) fn fit(
    windows: &[Window],
    contigs: &[Contig],
    source: DepthSource,
    has_targets: bool,
) -> Result<DepthModel> {
    let is_usual = |w: &&Window| !contigs[w.interval.contig as usize].has_own_copy_number();
    let usual = Some(spread(windows.iter().filter(is_usual), MOST_WINDOWS));
    let chosen = usual.filter(|usual| !usual.is_empty());
    let profiles = Profile::read(&chosen.unwrap_or_else(|| spread(windows, MOST_WINDOWS)), source)?;
    let flat = |level: f64| DepthModel::flat(level / DEPTH_BIN as f64);
    if let Some(level) = depth_on_target(&profiles, has_targets) {
        let dispersions = [(DEPTH_BIN, 1.0)].into();
        return Ok(DepthModel { targeted: true, is_sliced: true, dispersions, ..flat(level) });
    }
    let rough = rough_level(&profiles);
    let span = ((SPAN_FRAGMENTS / rough) as usize).clamp(SPAN_BINS.0, SPAN_BINS.1);
    let covered = |profile| Covered::new(profile, rough, contigs).unambiguous(span);
    let covered: Vec<Covered> = profiles.iter().map(covered).collect();

    let mut model = flat(rough);
    if rough > 0.0 {
        let all: Vec<&Covered> = covered.iter().collect();
        fit_level_and_gc(&all, span, &mut model);
        contigs::fit(windows, contigs, source, span, &mut model)?;
        // Contigs of another copy number pull the level towards theirs, so fit again without them.
        let is_usual =
            |c: &&Covered| (model.contig_ratio(c.contig) - 1.0).abs() < contigs::DISTINCT;
        let usual: Vec<&Covered> = covered.iter().filter(is_usual).collect();
        if (1..all.len()).contains(&usual.len()) {
            model = flat(rough);
            fit_level_and_gc(&usual, span, &mut model);
            contigs::fit(windows, contigs, source, span, &mut model)?;
        }
    }
    let spans: Vec<Counts> = covered.iter().flat_map(|c| c.stretches(span, &model)).collect();
    let of_spans = dispersion(spans, FITTING_DISPERSION);
    let ordinary: Vec<_> = covered.iter().map(|c| c.ordinary(span, &model, of_spans)).collect();
    // What one scale has beyond the usual is assumed of the next, which has fewer stretches.
    let mut excess = 0.0;
    for (bins, usual) in SCALES {
        let stretches = ordinary.iter().flat_map(|c| c.stretches(bins, &model)).collect();
        let fitted = dispersion(stretches, usual + excess);
        model.dispersions.insert(bins as i64 * DEPTH_BIN, fitted);
        excess = (fitted - usual).max(0.0);
    }
    Ok(model)
}

/// Starts from the median span, and then fits the spans that the model so far finds ordinary.
fn fit_level_and_gc(covered: &[&Covered], span: usize, model: &mut DepthModel) {
    let spans = covered.iter().flat_map(|covered| covered.stretches(span, model));
    let ratio = median(spans.map(|(observed, expected)| observed / expected));
    if ratio == 0.0 {
        return;
    }
    model.fragments_per_base *= ratio;
    for width in GC_KERNELS {
        let (mut observed, mut bins) = ([0.0; GC_LEVELS], [0.0; GC_LEVELS]);
        for bin in covered.iter().flat_map(|c| c.ordinary(span, model, FITTING_DISPERSION).bins) {
            let gc = usize::from(bin.gc.unwrap_or(0)).min(GC_LEVELS - 1);
            observed[gc] += f64::from(fragments(&bin));
            bins[gc] += 1.0;
        }
        let (total, all_bins) = (observed.iter().sum::<f64>(), bins.iter().sum::<f64>());
        if total == 0.0 {
            return;
        }
        let mean = |factors: &[f64]| dot(factors, &bins) / all_bins;
        let level = total / all_bins / mean(&model.gc_factors);
        let expected: Vec<f64> =
            (0..GC_LEVELS).map(|gc| level * model.gc_factors[gc] * bins[gc]).collect();
        let weight = |rank| (-0.5 * ((rank as f64 - GC_LEVELS as f64) / width).powi(2)).exp();
        let bell: Vec<f64> = (0..2 * GC_LEVELS).map(weight).collect();
        for (gc, factor) in model.gc_factors.iter_mut().enumerate() {
            let kernel = &bell[GC_LEVELS - gc..];
            *factor *= (dot(kernel, &observed) + GC_PRIOR) / (dot(kernel, &expected) + GC_PRIOR);
        }
        let mean = mean(&model.gc_factors);
        model.gc_factors.iter_mut().for_each(|factor| *factor /= mean);
        model.fragments_per_base = total / all_bins / DEPTH_BIN as f64;
    }
}

/// The dispersion at which the deviations have the spread of a standard normal distribution. They
/// are capped at 1, so a variant counts no more than a third of the ordinary stretches do.
fn dispersion(mut stretches: Vec<Counts>, usual: f64) -> f64 {
    stretches.retain(|&(_, expected)| expected > 0.0);
    let sample = stretches.iter().step_by(stretches.len().div_ceil(MOST_STRETCHES).max(1));
    let count = sample.len() as f64;
    // Bisection of the logarithm, to 1%.
    let (mut low, mut high) = (1e-4_f64, 10.0_f64);
    while high > 1.01 * low {
        let middle = (low * high).sqrt();
        let squares = sample.clone().map(|&counts| squared_deviation(counts, middle).min(1.0));
        *(if squares.sum::<f64>() > MEAN_CAPPED_SQUARE * count { &mut low } else { &mut high }) =
            middle;
    }
    (count * low + PRIOR_STRETCHES * usual) / (count + PRIOR_STRETCHES)
}

#[cfg(test)]
mod tests;
