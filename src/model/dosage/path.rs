//! The best path through a hidden Markov model whose states are levels of depth.
//!
//! The cost of a change does not depend on the levels, so Viterbi's algorithm takes one step for each window and
//! level. It finds the best of all segmentations, as PELT does, but in linear time.

use super::{Noise, Window};

/// Against the level of the contig. The first is that of no change.
const LEVELS: [f32; 32] = [
    1.0, 0.02, 0.12, 0.25, 0.37, 0.5, 0.58, 0.67, 0.75, 0.8, 0.85, 0.9, 0.95, 1.05, 1.1, 1.15, 1.2,
    1.25, 1.33, 1.42, 1.5, 1.65, 2.0, 2.5, 3.0, 4.0, 5.5, 8.0, 12.0, 20.0, 35.0, 70.0,
];

/// The cost of a change of level, in nats.
const CHANGE: f32 = 6.0;

/// The most that a window costs, in nats, so that a short pile-up cannot stand in for a long change.
const WINDOW_CAP: f32 = 4.5;

/// How windows are weighed.
#[derive(Clone, Copy)]
pub(crate) struct Emission {
    /// The level of the contig.
    base: f64,
    /// The variance of a window beyond counting.
    noise: f64,
}

impl Emission {
    pub fn new(base: f64, noise: &Noise) -> Self {
        Self { base, noise: noise.of_step(1) }
    }

    /// Counts are about normal in their square root, with one variance at any level.
    #[inline]
    fn costs(&self, window: &Window, roots: &[f32; LEVELS.len()]) -> [f32; LEVELS.len()] {
        let root = (window.ratio() / self.base).sqrt() as f32;
        let (counting, noise) = (window.variance(self.base) as f32, self.noise as f32);
        roots.map(|level| {
            (2.0 * (root - level).powi(2) / (counting + noise * (level * level).max(1.0)))
                .min(WINDOW_CAP)
        })
    }
}

/// Windows in a row, by rank, and their level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Piece {
    pub first: usize,
    pub end: usize,
    pub level: f64,
}

/// The cost of a change of level before a window. Where several are missing lies a long repeat,
/// which has many places for a breakpoint, causes many, and hides their junctions.
fn change_before(windows: &[Window], rank: usize) -> f32 {
    let (Window { start, end, .. }, last) = (windows[rank], windows[rank.saturating_sub(1)]);
    if start - last.end > end - start { CHANGE / 2.0 } else { CHANGE }
}

/// The cheapest path. To start or to end at another level than the contig's costs half a change.
pub(crate) fn best(windows: &[Window], emission: Emission) -> Vec<Piece> {
    let roots = LEVELS.map(f32::sqrt);
    let outer: [f32; LEVELS.len()] =
        std::array::from_fn(|state| f32::from(state > 0) * CHANGE / 2.0);
    let cheapest = |totals: &[f32; LEVELS.len()]| {
        let least =
            totals.iter().fold(f32::MAX, |least, &total| if total < least { total } else { least });
        (totals.iter().position(|&total| total == least).unwrap_or(0), least)
    };
    // For each window, the states that are entered there, and the one that they are entered from.
    let (mut totals, mut entries) = (outer, Vec::with_capacity(windows.len()));
    for (rank, window) in windows.iter().enumerate() {
        let ((from, least), mut entered) = (cheapest(&totals), 0_u32);
        let change = change_before(windows, rank);
        for (state, (total, cost)) in
            totals.iter_mut().zip(emission.costs(window, &roots)).enumerate()
        {
            entered |= u32::from(*total - least > change) << state;
            *total = (*total - least).min(change) + cost;
        }
        entries.push((entered, from as u8));
    }
    let (mut state, _) = cheapest(&std::array::from_fn(|state| totals[state] + outer[state]));
    let (mut pieces, mut end) = (Vec::new(), windows.len());
    for (first, &(entered, from)) in entries.iter().enumerate().rev() {
        if entered >> state & 1 == 1 || first == 0 {
            pieces.push(Piece { first, end, level: LEVELS[state].into() });
            (state, end) = (from.into(), first);
        }
    }
    pieces.reverse();
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::dosage::tests::{WIDTH, simulated};

    const EMISSION: Emission = Emission { base: 1.0, noise: 0.01 };

    fn cost(windows: &[Window], Piece { first, end, level }: Piece) -> f32 {
        let state = LEVELS.iter().position(|&known| f64::from(known) == level).unwrap();
        let outer = f32::from(u8::from(first == 0) + u8::from(end == windows.len()))
            * f32::from(state > 0)
            / 2.0;
        let inside = windows[first..end]
            .iter()
            .map(|window| EMISSION.costs(window, &LEVELS.map(f32::sqrt))[state]);
        inside.sum::<f32>() + CHANGE * outer + f32::from(first > 0) * change_before(windows, first)
    }

    #[test]
    fn no_segmentation_is_cheaper() {
        let levels = [1.0, 0.5, 0.0, 1.5, 1.0, 4.0, 0.8];
        let mut all =
            simulated(560, |rank| levels[(rank * rank / 23 + rank / 3) / 7 % levels.len()]);
        all.retain(|window| window.start / WIDTH % 7 > 1);
        for windows in all.chunks_exact(10) {
            let of_cuts = |cuts: u32| {
                let ends: Vec<_> =
                    (0..=10).filter(|&at| at % 10 == 0 || cuts >> (at - 1) & 1 == 1).collect();
                let of_piece = |ends: &[usize]| {
                    let at = |level: f32| {
                        cost(windows, Piece { first: ends[0], end: ends[1], level: level.into() })
                    };
                    LEVELS.map(at).into_iter().fold(f32::MAX, f32::min)
                };
                ends.windows(2).map(of_piece).sum::<f32>()
            };
            let least = (0..1 << 9).map(of_cuts).fold(f32::MAX, f32::min);
            let found: f32 =
                best(windows, EMISSION).into_iter().map(|piece| cost(windows, piece)).sum();
            assert!((found - least).abs() < 1e-3, "{found} against {least}");
        }
    }
}
