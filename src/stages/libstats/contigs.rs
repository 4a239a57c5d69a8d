//! Which contigs have a depth of their own, and which only hold a variant.

use anyhow::Result;
use rayon::prelude::*;

use super::covered::{Counts, Covered, counts};
use super::median;
use super::profile::Profile;
use super::windows::{DepthSource, Window, spread};
use crate::model::library::DepthModel;
use crate::model::reads::DEPTH_BIN;
use crate::workdir::manifest::Contig;

/// The most windows that a contig's level is taken from: 4 Mb.
const MOST_WINDOWS: usize = 64;

/// Over so many covered bases a changed depth is the chromosome's own. The shortest chromosome of
/// yeast is longer, and few deletions or duplications are.
const SHORTEST_CHROMOSOME: i64 = 200_000;

/// A shorter contig of more than this depth has its own level too: a plasmid, or a collapsed
/// repeat. A homozygous duplication gives 2.
const DEEPEST_VARIANT: f64 = 3.0;

/// A short contig has its own level too if it differs from end to end, over so many stretches.
const FEWEST_STRETCHES: usize = 3;

/// A contig keeps the sample's level if this share of it is at that level: the rest is a variant.
const ORDINARY_SHARE: f64 = 0.2;

/// Levels closer to the sample's than this are not told from it by single stretches.
pub(super) const DISTINCT: f64 = 0.25;

/// Spans in a stretch, so that noise seldom moves one halfway to another copy number.
const STRETCH_SPANS: usize = 5;

/// A sample is sliced if less than this share of the contigs that hold its reads is covered.
const LEAST_COVERED: f64 = 0.7;

/// In a sample that is not sliced, a contig with less than this share covered is absent from it.
const ABSENT: f64 = 0.2;

/// No contig's level is lower, since misplaced reads fall everywhere.
const LEAST_RATIO: f64 = 0.01;

struct Summary {
    fragments: f64,
    /// The share of it that is covered.
    covered: f64,
    /// Against the sample's level, holes included.
    mean_ratio: f64,
    own_ratio: Option<f64>,
}

/// Sets the contigs' levels in a model that has none yet, and whether the sample is sliced.
pub(super) fn fit(
    windows: &[Window],
    contigs: &[Contig],
    source: DepthSource,
    span: usize,
    model: &mut DepthModel,
) -> Result<()> {
    let groups: Vec<&[Window]> =
        windows.chunk_by(|a, b| a.interval.contig == b.interval.contig).collect();
    let summaries =
        groups.par_iter().map(|windows| summarise(windows, contigs, source, span, model));
    let summaries: Vec<Summary> = summaries.collect::<Result<_>>()?;
    let covered: f64 = summaries.iter().map(|contig| contig.fragments * contig.covered).sum();
    model.is_sliced = covered < LEAST_COVERED * summaries.iter().map(|c| c.fragments).sum::<f64>();
    for (windows, summary) in groups.iter().zip(summaries) {
        let is_absent = !model.is_sliced && summary.covered < ABSENT && summary.mean_ratio < ABSENT;
        if let Some(ratio) = if is_absent { Some(summary.mean_ratio) } else { summary.own_ratio } {
            model.contig_ratios.insert(windows[0].interval.contig, ratio.max(LEAST_RATIO));
        }
    }
    Ok(())
}

fn summarise(
    windows: &[Window],
    contigs: &[Contig],
    source: DepthSource,
    span: usize,
    model: &DepthModel,
) -> Result<Summary> {
    let id = windows[0].interval.contig;
    let level = model.fragments_per_base * DEPTH_BIN as f64;
    let chosen = spread(windows, MOST_WINDOWS);
    let profiles = Profile::read(&chosen, source)?;
    // Half the level, so that the chance gaps of a single copy are not holes.
    let covered: Vec<_> = profiles.iter().map(|p| Covered::new(p, level / 2.0, contigs)).collect();
    let live = windows.iter().filter(|window| window.is_live).count();
    let seen: usize = covered.iter().map(|covered| covered.bins.len()).sum();
    let covered_bins = (seen * live) as f64 / chosen.len().max(1) as f64;

    let unique: Vec<_> =
        covered.iter().flat_map(|covered| covered.unambiguous(span).bins).collect();
    let stretches = unique.chunks(STRETCH_SPANS * span).map(|bins| counts(id, bins, model));
    let ratios: Vec<f64> = stretches.map(|(seen, due): Counts| seen / due).collect();
    let ratio = median(ratios.iter().copied());
    let is_ordinary = |other: &&f64| (**other - 1.0).abs() < DISTINCT.min((**other - ratio).abs());
    let is_variant = (ratio - 1.0).abs() > DISTINCT
        && ratios.iter().filter(is_ordinary).count() as f64 >= ORDINARY_SHARE * ratios.len() as f64;
    let can_tell = covered_bins * DEPTH_BIN as f64 >= SHORTEST_CHROMOSOME as f64
        || contigs[id as usize].has_own_copy_number()
        || (ratio - 1.0).abs() > DISTINCT
            && ratios.len() >= FEWEST_STRETCHES
            && ![ratios.first(), ratios.last()].iter().flatten().any(is_ordinary)
        || ratio > DEEPEST_VARIANT;

    let sum = |of: fn(&Window) -> u64| windows.iter().map(of).sum::<u64>() as f64;
    let (fragments, bins) = (sum(|window| window.fragments), sum(|window| window.bins));
    Ok(Summary {
        fragments,
        covered: covered_bins / bins.max(1.0),
        // A contig with no usable bin, such as one that is capped throughout, may be at any level.
        mean_ratio: if bins > 0.0 { fragments / (bins * level) } else { 1.0 },
        own_ratio: (can_tell && !is_variant && !ratios.is_empty()).then_some(ratio),
    })
}
