//! The copies of the segments in a row, given those of the junctions that end between them.
//!
//! At each cut the copies change by those of its junction, or the cut is a loose end. Viterbi's
//! algorithm finds the cheapest copies in one step for each segment and level.

use crate::genome::{Break, Interval};
use crate::model::dosage::Level;

/// Nats. The price of a cut at which the copies do not balance.
pub(crate) const LOOSE_END: f64 = 4.0;
/// The share of the usual depth that misplaced reads leave where no copy is.
const RESIDUE: f64 = 0.02;
/// The share by which a true change may miss its level, through misplaced reads.
const MISFIT: f64 = 0.1;
/// Where depth says nothing, a change costs a nat for so many bases.
const UNMEASURED: f64 = 5000.0;
/// Nats for each changed copy of a segment, so that the usual copies win a tie.
const TIE: f64 = 0.01;
/// The levels that are told apart end at so many times the usual one.
const HIGHEST: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub interval: Interval,
    /// Against its contig's usual depth.
    pub depth: Option<Level>,
}

impl Segment {
    /// The nats against so many times the usual depth. Counts are about normal in their square root.
    pub fn misfit(&self, level: f64) -> f64 {
        let Some(Level { ratio, variance }) = self.depth else {
            return f64::from(level != 1.0) * self.interval.len() as f64 / UNMEASURED;
        };
        let distance = ratio.min(HIGHEST).sqrt() - level.max(RESIDUE).sqrt();
        2.0 * distance.powi(2)
            / (variance + (MISFIT * (ratio.min(HIGHEST) - 1.0)).powi(2) / ratio.max(1.0))
    }
}

/// What a junction does to the copies at a cut, and how unsure that is.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Step {
    pub copies: i32,
    pub variance: f64,
}

impl Step {
    /// The nats that it costs for the copies to change by so many instead.
    pub fn price(&self, change: i32) -> f64 {
        match change - self.copies {
            0 => 0.0,
            error => (f64::from(error * error) / (2.0 * self.variance)).min(self.loose()),
        }
    }

    /// Of two cuts at one place, the loose one is that of a junction.
    fn loose(&self) -> f64 {
        LOOSE_END + TIE * f64::from(self.copies == 0)
    }
}

/// Segments whose copies depend on each other.
pub(super) struct Chain {
    /// The copies that give the contig's usual depth.
    pub usual: i32,
    pub segments: Vec<Segment>,
    /// The ends of nodes, between the segments.
    pub cuts: Vec<Break>,
    /// For each segment, the nats against each number of copies.
    misfits: Vec<Vec<f64>>,
}

impl Chain {
    pub fn new(usual: i32, segments: Vec<Segment>, cuts: Vec<Break>) -> Self {
        let ratios = segments.iter().filter_map(|segment| Some(segment.depth?.ratio));
        let most =
            ((ratios.fold(1.0, f64::max).min(HIGHEST) + 1.0) * f64::from(usual)).round() as i32;
        let row = |segment: &Segment| {
            let level = |copies: i32| f64::from(copies) / f64::from(usual);
            (0..=most)
                .map(level)
                .map(|level| segment.misfit(level) + TIE * (level - 1.0).abs())
                .collect()
        };
        Self { usual, misfits: segments.iter().map(row).collect(), segments, cuts }
    }

    /// Moves the totals on, over one cut and the segment after it.
    fn advance(&self, cut: usize, step: Step, totals: &[f64], next: &mut Vec<f64>) {
        let loose = totals.iter().copied().fold(f64::MAX, f64::min) + step.loose();
        let radius = (2.0 * LOOSE_END * step.variance).sqrt() as i32;
        next.clear();
        next.resize(totals.len(), loose);
        for change in step.copies - radius..=step.copies + radius {
            let ([from, to], price) =
                ([-change, change].map(|shift| shift.max(0) as usize), step.price(change));
            for (next, total) in next.iter_mut().skip(to).zip(totals.iter().skip(from)) {
                *next = next.min(total + price);
            }
        }
        next.iter_mut().zip(&self.misfits[cut + 1]).for_each(|(next, misfit)| *next += misfit);
    }

    /// The nats that the cheapest copies cost, given a step for each cut.
    pub fn cost(&self, steps: &[Step]) -> f64 {
        let (mut totals, mut next) = (self.misfits[0].clone(), Vec::new());
        for (cut, &step) in steps.iter().enumerate() {
            self.advance(cut, step, &totals, &mut next);
            std::mem::swap(&mut totals, &mut next);
        }
        totals.into_iter().fold(f64::MAX, f64::min)
    }

    /// The cheapest copies of each segment.
    pub fn copies(&self, steps: &[Step]) -> Vec<i32> {
        let mut rows = vec![self.misfits[0].clone()];
        for (cut, &step) in steps.iter().enumerate() {
            let mut next = Vec::new();
            self.advance(cut, step, &rows[cut], &mut next);
            rows.push(next);
        }
        let mut path: Vec<i32> = Vec::new();
        for (cut, row) in rows.iter().enumerate().rev() {
            let onward =
                |copies: i32| path.last().map_or(0.0, |next| steps[cut].price(next - copies));
            let totals = (0..).zip(row).map(|(copies, total)| (total + onward(copies), copies));
            path.extend(totals.min_by(|one, other| one.0.total_cmp(&other.0)).map(|best| best.1));
        }
        path.reverse();
        path
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::genome::{Breakend, Side};

    #[test]
    fn no_other_copies_are_cheaper() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let cut = Break { at: Breakend::new(0, 0, Side::Left), owner: 0, end: 0 };
        for _ in 0..200 {
            let mut segment = |_| Segment {
                interval: Interval::new(0, 0, rng.random_range(0..30_000)),
                depth: (rng.random_bool(0.7))
                    .then(|| Level { ratio: rng.random_range(0.0..1.2), variance: 0.01 }),
            };
            let chain = Chain::new(2, (0..4).map(&mut segment).collect(), vec![cut; 3]);
            let mut step = |_| Step {
                copies: rng.random_range(-2..=2),
                variance: [0.0, 0.4][rng.random_range(0..2)],
            };
            let steps: Vec<_> = (0..3).map(&mut step).collect();
            let total = |copies: &[i32]| {
                let misfits = (0..4).map(|rank| chain.misfits[rank][copies[rank] as usize]);
                let prices = (0..3).map(|cut| steps[cut].price(copies[cut + 1] - copies[cut]));
                misfits.chain(prices).sum::<f64>()
            };
            let all = (0..625).map(|code| total(&[1, 5, 25, 125].map(|unit| code / unit % 5)));
            let least = all.fold(f64::MAX, f64::min);
            assert!((chain.cost(&steps) - least).abs() < 1e-9);
            assert!((total(&chain.copies(&steps)) - least).abs() < 1e-9);
        }
    }
}
