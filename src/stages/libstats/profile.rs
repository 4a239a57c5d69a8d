//! The depth bins of a window, and which of them the reads cover.

use anyhow::Result;
use rayon::prelude::*;

use super::weighted_median;
use super::windows::{DepthSource, Window, fragments};
use crate::genome::Interval;
use crate::model::reads::{DEPTH_BIN, DepthBin};

/// A run of empty bins is uncovered if so many fragments were due there, in at least [`EDGE`] bins.
const DUE_IN_A_HOLE: f64 = 12.0;

/// Depth falls off over so many bins before a hole, or the end of a contig.
const EDGE: usize = 4;

/// The bins on each side that are a bin's surroundings. A captured exon fills a fifth of them, and
/// a slice of a genome more than half.
const SURROUNDINGS: usize = 15;

/// An island has at least so many fragments in three bins, and most of its surroundings have under
/// this share of its depth.
const ISLAND: (u32, f64) = (12, 0.2);

/// A sample is targeted if this share of its fragments lie in islands, and those are at least so
/// many: a few are only pile-ups.
const TARGETED: (f64, usize) = (0.4, 5);

/// The same where the user has given targets.
const WITH_TARGETS: (f64, usize) = (0.1, 1);

/// A tiled gene is wider than the surroundings. Its bins have at least so many fragments, which no
/// slice of a genome does, and most bins of its window at most so many.
const TILED: (u32, u32) = (150, 1);

pub(super) struct Profile {
    pub interval: Interval,
    pub bins: Vec<DepthBin>,
}

impl Profile {
    pub fn read(windows: &[Window], source: DepthSource) -> Result<Vec<Self>> {
        let read =
            |&Window { interval, .. }: &Window| Ok(Self { interval, bins: source(interval)? });
        windows.par_iter().map(read).collect()
    }

    /// The bins with a GC content that lie well inside the coverage, given a rough number of
    /// fragments in a bin.
    pub fn covered(&self, level: f64, contig_length: i64) -> Vec<DepthBin> {
        let shortest = ((DUE_IN_A_HOLE / level).ceil() as usize).max(EDGE);
        let count = self.bins.len();
        let mut is_covered = vec![true; count];
        let mut uncover = |start: usize, end: usize| {
            is_covered[start.saturating_sub(EDGE)..count.min(end + EDGE)].fill(false);
        };
        let mut start = 0;
        for run in self.bins.chunk_by(|a, b| fragments(a) == 0 && fragments(b) == 0) {
            if run.len() >= shortest {
                uncover(start, start + run.len());
            }
            start += run.len();
        }
        if self.interval.start == 0 {
            uncover(0, 0);
        }
        if self.interval.end + DEPTH_BIN > contig_length {
            uncover(count, count);
        }
        let bins = self.bins.iter().zip(is_covered);
        bins.filter(|(bin, is_covered)| *is_covered && bin.gc.is_some())
            .map(|(bin, _)| *bin)
            .collect()
    }

    /// The fragments of each bin that stands far above its surroundings, and 0 for the others.
    fn in_islands(&self) -> Vec<u32> {
        let counts: Vec<u32> = self.bins.iter().map(fragments).collect();
        let around = |bin: usize, radius: usize| {
            &counts[bin.saturating_sub(radius)..counts.len().min(bin + radius + 1)]
        };
        let in_island = |bin: usize| {
            let (here, others) = (around(bin, 1).iter().sum::<u32>(), around(bin, SURROUNDINGS));
            let low = (ISLAND.1 * f64::from(here) / 3.0).ceil() as u32;
            let is_island = here >= ISLAND.0
                && 2 * others.iter().filter(|&&count| count < low).count() > others.len();
            if is_island && self.bins[bin].gc.is_some() { counts[bin] } else { 0 }
        };
        (0..counts.len()).map(in_island).collect()
    }

    fn in_tiled_targets(&self) -> f64 {
        let counts = || usable(std::slice::from_ref(self));
        let is_bare =
            2 * counts().filter(|&count| count <= TILED.1.into()).count() > counts().count();
        counts().filter(|&count| is_bare && count >= TILED.0.into()).sum()
    }
}

fn usable(profiles: &[Profile]) -> impl Iterator<Item = f64> {
    let bins = profiles.iter().flat_map(|profile| &profile.bins);
    bins.filter(|bin| bin.gc.is_some()).map(|bin| f64::from(fragments(bin)))
}

/// If the sample is a panel or an exome, the depth of the bin that its median fragment lies in.
pub(super) fn depth_on_target(profiles: &[Profile], has_targets: bool) -> Option<f64> {
    let (mut inside, mut islands) = (0.0, 0);
    for counts in profiles.iter().map(Profile::in_islands) {
        inside += counts.iter().map(|&count| f64::from(count)).sum::<f64>();
        islands += counts.split(|&count| count == 0).filter(|island| !island.is_empty()).count();
    }
    let (share, fewest) = if has_targets { WITH_TARGETS } else { TARGETED };
    let enough = share * usable(profiles).sum::<f64>();
    let is_targeted = islands >= fewest && inside >= enough
        || profiles.iter().map(Profile::in_tiled_targets).sum::<f64>() > enough;
    is_targeted.then(|| weighted_median(usable(profiles).map(|count| (count, count))))
}

/// Roughly, the fragments in a covered bin. Stretches count by the logarithm of their fragments, so
/// that neither strays nor pile-ups decide. They are longer where fragments are sparse.
pub(super) fn rough_level(profiles: &[Profile]) -> f64 {
    let level = |bins: usize| {
        let stretches = profiles.iter().flat_map(|profile| profile.bins.chunks(bins));
        weighted_median(stretches.map(|stretch| {
            let sum: f64 = stretch.iter().map(|bin| f64::from(fragments(bin))).sum();
            (sum / stretch.len() as f64, sum.ln())
        }))
    };
    Some(level(10)).filter(|&level| level >= 1.0).unwrap_or_else(|| level(200))
}
