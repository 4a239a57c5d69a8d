//! Where the targets lie, and a sample's fragments at each.

use anyhow::Result;
use rayon::prelude::*;

use crate::genome::{Interval, Role, merge_intervals};
use crate::model::reads::{DEPTH_BIN, DepthBin};
use crate::workdir::manifest::Run;
use crate::workdir::sample::SampleData;

/// Bases by which the midpoint of a captured fragment may lie off its target.
const OVERHANG: i64 = 100;
/// A bin is on target if the baseline has this share of its usual depth there.
const ON_TARGET: f64 = 0.1;
/// The most bins of an inferred target, and the most samples that it is inferred from.
const MOST_BINS: usize = 10;
const MOST_SAMPLES: usize = 20;
/// With a greater share of ambiguous fragments, other copies lend a target reads or borrow them.
const MOST_AMBIGUOUS: f32 = 0.3;
/// The bases whose depth is read at once.
const PIECE: i64 = DEPTH_BIN << 14;

pub(super) struct Region {
    pub target: Interval,
    /// The whole bins whose fragments count for it.
    pub bins: Interval,
}

fn is_counted(run: &Run, target: Interval) -> bool {
    run.role(target.contig) == Role::Primary
        && !run.manifest.contigs[target.contig as usize].is_organelle()
}

/// Gives some sorted, disjoint targets their bins. Neighbours part half way.
pub(super) fn around(targets: Vec<Interval>, run: &Run) -> Vec<Region> {
    let region = |(rank, &target): (usize, &Interval)| {
        let neighbour =
            |rank: usize| targets.get(rank).filter(|other| other.contig == target.contig);
        let start = neighbour(rank.wrapping_sub(1))
            .map_or(0, |before| before.end.midpoint(target.start))
            .max(target.start - OVERHANG);
        let end = neighbour(rank + 1)
            .map_or(i64::MAX, |after| target.end.midpoint(after.start))
            .min(target.end + OVERHANG);
        let [start, end] = [start, end].map(|at| (at + DEPTH_BIN / 2) / DEPTH_BIN * DEPTH_BIN);
        Region { target, bins: Interval { start, end: end.max(start + DEPTH_BIN), ..target } }
    };
    targets.iter().enumerate().map(region).filter(|region| is_counted(run, region.target)).collect()
}

/// The stretches that some samples have captured.
pub(super) fn inferred(run: &Run, samples: &[usize]) -> Result<Vec<Region>> {
    let samples = samples
        .iter()
        .step_by(samples.len().div_ceil(MOST_SAMPLES))
        .map(|&sample| SampleData::open(run, sample));
    let samples = samples.collect::<Result<Vec<_>>>()?;
    let insert = samples[0].stats.library(0).lengths.mean() as i64;
    let whole_bins = |part: Interval| Interval {
        start: part.start / DEPTH_BIN * DEPTH_BIN,
        end: part.end / DEPTH_BIN * DEPTH_BIN,
        ..part
    };
    let territory = merge_intervals(run.shards.concat().into_iter().map(whole_bins).collect());
    let pieces: Vec<_> = territory
        .into_iter()
        .filter(|&part| is_counted(run, part))
        .flat_map(|part| part.pieces(PIECE))
        .collect();
    let captured = |&piece: &Interval| {
        let mut levels = vec![0.0; (piece.len() / DEPTH_BIN) as usize];
        for sample in samples.iter().filter(|sample| sample.evidence.has_reads(piece)) {
            let usual =
                sample.stats.depth.fragments_per_base * (DEPTH_BIN as usize * samples.len()) as f64;
            for (level, bin) in levels.iter_mut().zip(sample.evidence.cursor().depth(piece)?) {
                *level += (f64::from(bin.unique) + f64::from(bin.ambiguous)) / usual;
            }
        }
        Ok(Vec::from_iter(
            piece
                .pieces(DEPTH_BIN)
                .zip(levels)
                .filter(|(_, level)| *level > ON_TARGET)
                .map(|(bin, _)| bin),
        ))
    };
    let mut regions = Vec::new();
    for stretch in
        merge_intervals(pieces.par_iter().map(captured).collect::<Result<Vec<_>>>()?.concat())
    {
        let bins = (stretch.len() / DEPTH_BIN) as usize;
        let parts = bins.div_ceil(MOST_BINS);
        for part in 0..parts {
            let [start, end] = [part, part + 1]
                .map(|edge| stretch.start + (edge * bins / parts) as i64 * DEPTH_BIN);
            // The fragments of an amplicon all have one midpoint.
            let wide = Interval { start, end, ..stretch }
                .padded((insert + DEPTH_BIN - stretch.len()).max(0) / 2);
            let before = regions
                .last()
                .map(|last: &Region| last.target)
                .filter(|last| last.contig == wide.contig);
            let target =
                Interval { start: wide.start.max(before.map_or(0, |last| last.end)), ..wide };
            regions.push(Region { target, bins: Interval { start, end, ..stretch } });
        }
    }
    regions.iter_mut().for_each(|region| {
        region.target.end =
            region.target.end.min(run.reference.contigs().length(region.target.contig))
    });
    regions.retain(|region| region.target.len() > 0);
    Ok(regions)
}

/// NaN where its depth says nothing: it was capped, excluded or not extracted, or its reads are ambiguous.
pub(super) fn of_sample(sample: &SampleData, regions: &[Region]) -> Result<Vec<f32>> {
    let (mut cursor, mut counts) = (sample.evidence.cursor(), Vec::new());
    for near in regions.chunk_by(|one, next| {
        (one.bins.contig, one.bins.start / PIECE) == (next.bins.contig, next.bins.start / PIECE)
    }) {
        let whole = near.iter().fold(near[0].bins, |hull, region| hull.hull(&region.bins));
        let bins = cursor.depth(whole)?;
        counts.extend(near.iter().map(|region| {
            let [first, last] = [region.bins.start, region.bins.end]
                .map(|at| ((at - whole.start) / DEPTH_BIN) as usize);
            let bins = bins.get(first..last).unwrap_or_default();
            let sum = |of: fn(&DepthBin) -> f32| bins.iter().map(of).sum::<f32>();
            let (unique, ambiguous) =
                (sum(|bin| bin.unique.into()), sum(|bin| bin.ambiguous.into()));
            let is_void = bins.is_empty() || bins.iter().any(|bin| bin.gc.is_none());
            // A lost target keeps a few misplaced reads.
            let usual = sample.stats.depth.fragments_per_base as f32
                * region.bins.len() as f32
                * ON_TARGET as f32;
            if is_void || ambiguous > MOST_AMBIGUOUS * (unique + ambiguous).max(usual) {
                f32::NAN
            } else {
                unique + ambiguous
            }
        }));
    }
    Ok(counts)
}
