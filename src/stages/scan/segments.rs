//! Long segments of lowered or raised depth in one sample.
//!
//! Windows are scored for one copy fewer, or one more, and a running sum finds the stretches of
//! highest score. A window's score is capped, so a short stretch of extreme depth, such as a
//! collapsed repeat, cannot stand in for a long one.
//!
//! A tile reports the segments that start in it, and follows them as far as they go. It begins
//! well before its own start, so as to recognise a segment that belongs to an earlier tile.

use anyhow::Result;

use super::coverage::Depth;
use crate::genome::Interval;
use crate::workdir::evidence::DEPTH_BIN;
use crate::workdir::records::{Peak, PeakKind};

/// In bases.
const WINDOW: i64 = 1_000;

/// The bases read before a tile.
const RUN_UP: i64 = 64 * WINDOW;

/// The bases read at a time behind a tile.
const CHUNK: i64 = 64 * WINDOW;

/// A segment ends at a stretch of so many bases without usable depth. Less than [`RUN_UP`].
const LONGEST_GAP: i64 = 30 * WINDOW;

/// In bases: a little under 10 kb, as the edges of a variant of that length are not exact.
const SHORTEST: i64 = 9_000;

/// The most that a window counts for or against a segment, in nats.
const WINDOW_CAP: f64 = 2.5;

/// In the test of a whole segment, no window has over so many times its expected depth.
const DEEPEST: f64 = 2.5;

/// Edges are fitted for no lower ratio, since a repeat at the end of a deletion keeps some reads.
const SHALLOWEST: f64 = 0.3;

/// The least score of a segment, in nats, both by its windows and as a whole. It takes more than
/// six windows, and arises by chance less than once in a human genome.
const LEAST_SCORE: f64 = 16.0;

/// A segment is over once its score has fallen this far, in nats.
const DROP: f64 = 12.0;

/// A window is unusable if its ambiguous fragments are more than this share of the expected:
/// other copies of its sequence then lend it reads, or borrow them.
const MOST_AMBIGUOUS: f64 = 0.3;

/// A window with fewer expected fragments says nothing.
const LEAST_EXPECTED: f64 = 1.0;

/// The depth of a heterozygous deletion and of a duplication. They also catch stronger changes.
const RATIOS: [(PeakKind, f64); 2] = [(PeakKind::DepthLoss, 0.5), (PeakKind::DepthGain, 1.5)];

/// A segment's depth, as a whole and at each end, is at most the first or at least the second of
/// these times that of the flank. Waves of depth have no such step; a copy more or fewer has.
const LEAST_STEPS: (f64, f64) = (0.7, 1.28);

/// If more than this share of a stretch has plainly ordinary depth, it is several short variants.
const MOST_AGAINST: f64 = 0.15;

/// The lengths of a flank, in bases, of which either may show the step. The short one ends before
/// a neighbouring variant, and the long one is less noisy.
const FLANKS: [i64; 2] = [6 * WINDOW, 20 * WINDOW];

/// Imaginary windows of the usual depth in a flank, which decide where it has few usable ones.
const PRIOR_WINDOWS: usize = 3;

/// The depth of one sample along a contig.
pub(super) trait DepthSource {
    /// The bins of an interval that starts on one, and lies inside the contig.
    fn bins(&mut self, interval: Interval) -> Result<Vec<Depth>>;

    /// The extra-Poisson squared coefficient of variation of a count over so many bases.
    fn dispersion(&self, bases: i64) -> f64;
}

/// The segments that start in a tile.
pub(super) fn segments(
    source: &mut impl DepthSource,
    tile: Interval,
    contig_length: i64,
) -> Result<Vec<Peak>> {
    let dispersion = source.dispersion(WINDOW);
    let mut searches =
        RATIOS.map(|(kind, ratio)| Search { kind, ratio, tile, open: None, found: Vec::new() });
    let mut start = (tile.start - RUN_UP).max(0) / WINDOW * WINDOW;
    while start < contig_length && (start < tile.end || searches.iter().any(Search::is_following)) {
        let end = if start < tile.end { (tile.end / WINDOW + 1) * WINDOW } else { start + CHUNK };
        let bins = source.bins(Interval::new(tile.contig, start, end.min(contig_length)))?;
        for bins in bins.chunks((WINDOW / DEPTH_BIN) as usize) {
            if let Some(window) = Window::new(start, bins) {
                searches.iter_mut().for_each(|search| search.add(&window, dispersion));
            }
            start += WINDOW;
            searches.iter_mut().for_each(|search| search.close_at_gap(start));
        }
        start = end;
    }
    let mut peaks = Vec::new();
    for mut search in searches {
        search.close();
        for stretch in &search.found {
            peaks.extend(search.confirm(stretch, source, contig_length)?);
        }
    }
    Ok(peaks)
}

struct Window {
    /// The last base of its first usable bin. The tile that holds it owns a segment starting here.
    owner: i64,
    start: i64,
    observed: f64,
    expected: f64,
}

impl Window {
    /// `None` if its depth is unusable.
    fn new(start: i64, bins: &[Depth]) -> Option<Self> {
        let sum = |field: fn(&Depth) -> f64| bins.iter().map(field).sum::<f64>();
        let (observed, expected) = (sum(|bin| bin.observed), sum(|bin| bin.expected));
        let owner =
            start + (bins.iter().position(|bin| bin.expected > 0.0)? as i64 + 1) * DEPTH_BIN - 1;
        let is_usable =
            expected >= LEAST_EXPECTED && sum(|bin| bin.ambiguous) <= MOST_AMBIGUOUS * expected;
        is_usable.then_some(Self { owner, start, observed, expected })
    }
}

/// Usable windows in a row, and their sums.
#[derive(Clone, Copy, Default)]
struct Stretch {
    owner: i64,
    start: i64,
    end: i64,
    score: f64,
    observed: f64,
    expected: f64,
    /// The usable bases.
    bases: i64,
    /// Those in windows that count as strongly against the segment as any can.
    against: i64,
}

struct Search {
    kind: PeakKind,
    ratio: f64,
    tile: Interval,
    /// The stretch so far, and its best beginning.
    open: Option<(Stretch, Stretch)>,
    found: Vec<Stretch>,
}

impl Search {
    fn add(&mut self, window: &Window, dispersion: f64) {
        let &Window { owner, start, observed, expected } = window;
        let score = log_ratio(observed, expected, self.ratio) / (1.0 + dispersion * expected);
        let fresh = Stretch { owner, start, ..Stretch::default() };
        let (all, best) = self.open.get_or_insert((fresh, fresh));
        all.end = start + WINDOW;
        all.score += score.clamp(-WINDOW_CAP, WINDOW_CAP);
        all.observed += observed.min(DEEPEST * expected);
        all.expected += expected;
        all.bases += WINDOW;
        all.against += if score <= -WINDOW_CAP { WINDOW } else { 0 };
        if all.score > best.score {
            *best = *all;
        } else if all.score <= (best.score - DROP).max(0.0) {
            self.close();
        }
    }

    fn close_at_gap(&mut self, position: i64) {
        if self.open.is_some_and(|(all, _)| position - all.end >= LONGEST_GAP) {
            self.close();
        }
    }

    fn close(&mut self) {
        let is_own = self.is_following();
        let best = self.open.take().map(|(_, best)| best);
        self.found.extend(best.filter(|best| is_own && best.score >= LEAST_SCORE));
    }

    fn is_following(&self) -> bool {
        self.open.is_some_and(|(all, _)| self.tile.contains(self.tile.contig, all.owner))
    }

    /// Refines the edges of a stretch, and tests it as a whole, since depth also drifts slowly.
    fn confirm(
        &self,
        stretch: &Stretch,
        source: &mut impl DepthSource,
        contig_length: i64,
    ) -> Result<Option<Peak>> {
        let fitted = stretch.observed / stretch.expected;
        let tempering = 1.0 + source.dispersion(stretch.bases) * stretch.expected;
        let score = log_ratio(stretch.observed, stretch.expected, fitted.max(f64::MIN_POSITIVE))
            / tempering;
        let inside = fitted.max(SHALLOWEST);
        let mut edge = |position: i64, inwards: i64| -> Result<i64> {
            let near = Interval::new(self.tile.contig, position, position).padded(2 * WINDOW);
            let near =
                Interval { start: near.start.max(0), end: near.end.min(contig_length), ..near };
            // The bin boundary that leaves the highest score on its inner side.
            let (mut sum, mut best) = (0.0, (0.0, near.start));
            for (bin, rank) in source.bins(near)?.iter().zip(1..) {
                sum -= inwards as f64 * log_ratio(bin.observed, bin.expected, inside);
                if sum > best.0 || sum == best.0 && inwards > 0 {
                    best = (sum, near.start + rank * DEPTH_BIN);
                }
            }
            Ok(best.1.min(contig_length))
        };
        let interval =
            Interval::new(self.tile.contig, edge(stretch.start, 1)?, edge(stretch.end, -1)?);
        let size = if self.ratio < 1.0 { -interval.len() } else { interval.len() };
        let mut holds = score >= LEAST_SCORE
            && interval.len() >= SHORTEST
            && stretch.against as f64 <= MOST_AGAINST * stretch.bases as f64;
        for (from, outwards) in [(stretch.start, -1), (stretch.end, 1)] {
            let mut has_step = false;
            for length in FLANKS {
                let mut level = |reach: i64, usual| {
                    let (start, end) = (from.min(from + reach), from.max(from + reach));
                    level(
                        source,
                        Interval { start, end: end.min(contig_length), ..interval },
                        usual,
                    )
                };
                let outer = level(outwards * length, 1.0)?;
                let inner = level(-outwards * length.min(stretch.end - stretch.start), fitted)?;
                has_step |= match self.ratio < 1.0 {
                    true => fitted.max(inner) <= LEAST_STEPS.0 * outer.min(1.0),
                    false => fitted.min(inner) >= LEAST_STEPS.1 * outer.clamp(1.0, DEEPEST - 1.0),
                };
            }
            holds &= has_step;
        }
        Ok(holds.then_some(Peak { kind: self.kind, interval, score, size }))
    }
}

/// The median of observed over expected depth in the usable windows of a flank.
fn level(source: &mut impl DepthSource, flank: Interval, usual: f64) -> Result<f64> {
    let mut ratios = vec![usual; PRIOR_WINDOWS];
    if flank.end > flank.start.max(0) {
        let bins = source.bins(Interval { start: flank.start.max(0), ..flank })?;
        let windows = bins.chunks((WINDOW / DEPTH_BIN) as usize).filter_map(|b| Window::new(0, b));
        ratios.extend(windows.map(|window| window.observed / window.expected));
    }
    ratios.sort_by(f64::total_cmp);
    Ok(ratios[ratios.len() / 2])
}

/// The Poisson log-likelihood of `ratio` times the expected count, against the expected count.
fn log_ratio(observed: f64, expected: f64, ratio: f64) -> f64 {
    observed * ratio.ln() - (ratio - 1.0) * expected
}

/// Keeps the best of the segments that several samples have in common.
pub(super) fn merge_samples(mut segments: Vec<Peak>) -> Vec<Peak> {
    segments.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut kept: Vec<Peak> = Vec::new();
    for segment in segments {
        let is_same = |other: &Peak| {
            let (a, b) = (segment.interval, other.interval);
            let apart = (a.start - b.start).abs().max((a.end - b.end).abs());
            (segment.kind, a.contig) == (other.kind, b.contig)
                && apart <= (a.len() / 10).max(2 * WINDOW)
        };
        if !kept.iter().any(is_same) {
            kept.push(segment);
        }
    }
    kept
}

#[cfg(test)]
mod tests;
