//! A sample's depth bins, beside what its contig and their GC content predict.

use std::ops::{Range, RangeInclusive};

use anyhow::Result;

use crate::genome::Interval;
use crate::model::dosage::Depth;
use crate::model::library::{LibraryStats, SampleStats};
use crate::model::reads::{DEPTH_BIN, DepthBin};
use crate::workdir::evidence::Cursor;

/// In a sample of slices, so many bins with under this share of their fragments were not sequenced.
const UNCOVERED: (usize, f64) = (10, 0.15);

/// Fragments pass over fewer bins without depth, as they do over a few bases of `N`.
const SHORTEST_HOLE: usize = 3;

/// Fragments up to this quantile of length are missed beside a hole or the end of a contig.
const EDGE_QUANTILE: f64 = 0.95;

/// Half of a long fragment, in bases. Depth falls off within it of a hole.
pub(crate) fn edge(stats: &SampleStats) -> i64 {
    let long =
        |library: &LibraryStats| library.share * library.lengths.quantile(EDGE_QUANTILE) as f64;
    (stats.libraries.iter().map(long).sum::<f64>() / 2.0) as i64 + DEPTH_BIN / 2
}

/// The bins of an interval that starts on one. It may reach past the end of its contig. Only those
/// whose percentage of G and C is `trusted` say anything.
pub(crate) fn corrected(
    stats: &SampleStats,
    cursor: &mut Cursor,
    interval: Interval,
    trusted: RangeInclusive<u8>,
) -> Result<Vec<Depth>> {
    let (model, edge) = (&stats.depth, edge(stats));
    let correct = |(bin, position): (&DepthBin, i64)| {
        bin.gc.filter(|gc| trusted.contains(gc)).map_or_else(Depth::default, |gc| Depth {
            observed: f64::from(bin.unique) + f64::from(bin.ambiguous),
            expected: model.expected(interval.contig, position, gc),
            ambiguous: f64::from(bin.ambiguous),
        })
    };
    // Whole stretches are read, so that a bin's value does not depend on the interval.
    let (unit, wide) = (UNCOVERED.0 as i64 * DEPTH_BIN, interval.padded(edge));
    let start = wide.start.div_euclid(unit) * unit;
    let inside = Interval::new(interval.contig, start.max(0), (wide.end / unit + 1) * unit);
    let mut bins = vec![Depth::default(); ((inside.start - start) / DEPTH_BIN) as usize];
    let positions = (inside.start..).step_by(DEPTH_BIN as usize);
    bins.extend(cursor.depth(inside)?.iter().zip(positions).map(correct));
    for bins in bins.chunks_mut(UNCOVERED.0).filter(|_| model.is_sliced && !model.targeted) {
        if bins.iter().map(|bin| bin.observed - UNCOVERED.1 * bin.expected).sum::<f64>() < 0.0 {
            bins.fill(Depth::default());
        }
    }
    for hole in holes(&bins, edge) {
        bins[hole].fill(Depth::default());
    }
    let [first, last] =
        [interval.start, interval.end - 1].map(|at| ((at - start) / DEPTH_BIN) as usize);
    bins.truncate(last + 1);
    bins.drain(..first);
    Ok(bins)
}

/// The runs of bins whose depth says nothing, each widened by so many bases.
pub(crate) fn holes(bins: &[Depth], bases: i64) -> Vec<Range<usize>> {
    let (radius, mut start, mut holes) = ((bases / DEPTH_BIN) as usize, 0_usize, Vec::new());
    for run in bins.chunk_by(|a, b| (a.expected == 0.0) == (b.expected == 0.0)) {
        let is_cut = start == 0 || start + run.len() == bins.len();
        if run[0].expected == 0.0 && (run.len() >= SHORTEST_HOLE || is_cut) {
            holes.push(start.saturating_sub(radius)..bins.len().min(start + run.len() + radius));
        }
        start += run.len();
    }
    holes
}
