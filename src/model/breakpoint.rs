//! Where a junction lies, from the pairs that span it (DB2, Yavaş et al. 2014).
//!
//! Coordinates are multiplied by [`crate::genome::Side::sign`], so that they grow from each read
//! towards the junction. A pair then has the length `a + b − outer`, for breakpoints `a` and `b`.
//! The likelihood depends on `a + b` alone: it is a ridge, cut off where the reads end. The
//! estimate is the centre of the posterior, not a point picked from the ridge.

use crate::genome::Breakend;
use crate::model::library::Lengths;
use crate::model::reads::Alignment;
use crate::model::variant::{BreakpointPosterior, Junction};

/// The posterior is tabulated at so many sums.
const POINTS: usize = 160;
/// The density given to a length that the library doesn't have: one stray pair can't veto a sum.
const STRAY: f64 = 1e-7;
/// The share of the posterior that is left out at each end of an interval.
const TAIL: f64 = 0.025;
/// Aligners run a few bases past a junction, through chance matches and single mismatches.
pub(crate) const OVERRUN: i64 = 3;

/// What one pair says about a junction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spanning {
    /// The inner end of each read.
    pub inner: [i64; 2],
    /// The sum of the outer ends.
    pub outer: i64,
}

impl Spanning {
    pub fn new(alignments: [&Alignment; 2]) -> Self {
        let sign = |alignment: &Alignment| alignment.inner_end().side.sign();
        Self {
            inner: alignments.map(|alignment| sign(alignment) * alignment.inner_end().position),
            outer: alignments.iter().map(|alignment| sign(alignment) * alignment.outer_end()).sum(),
        }
    }
}

impl BreakpointPosterior {
    /// A posterior with no pair yet, over the sums within `width` of `sum`.
    pub fn around(sum: i64, width: i64) -> Self {
        let step = (2 * width / POINTS as i64).max(1);
        Self {
            floor: [i64::MIN; 2],
            first_sum: sum - step * POINTS as i64 / 2,
            step,
            log_likelihood: vec![0.0; POINTS],
        }
    }

    /// A posterior with no pair yet, wide enough for whatever an imprecise junction may turn out to be.
    pub fn of(junction: &Junction) -> Self {
        let sum = junction.ends.iter().map(|end| end.side.sign() * end.position).sum();
        Self::around(sum, 80 + junction.range(0).len() + junction.range(1).len())
    }

    fn sum(&self, point: usize) -> i64 {
        self.first_sum + self.step * point as i64
    }

    /// Adds pairs, each with the lengths of its library.
    pub fn with_pairs(mut self, pairs: &[(Spanning, &Lengths)]) -> Self {
        for (pair, _) in pairs {
            self.floor = [0, 1].map(|end| self.floor[end].max(pair.inner[end] - OVERRUN));
        }
        // Products of a few densities at a time stay in range, and save most logarithms.
        for chunk in pairs.chunks(32) {
            for point in 0..POINTS {
                let sum = self.sum(point);
                let product: f64 = chunk
                    .iter()
                    .map(|(pair, lengths)| lengths.pdf(sum - pair.outer) + STRAY)
                    .product();
                self.log_likelihood[point] += product.ln() as f32;
            }
        }
        self
    }

    /// Adds the pairs of a posterior that was made [`BreakpointPosterior::around`] the same sum.
    pub fn merged(mut self, other: &Self) -> Self {
        self.floor = [0, 1].map(|end| self.floor[end].max(other.floor[end]));
        self.log_likelihood
            .iter_mut()
            .zip(&other.log_likelihood)
            .for_each(|(total, added)| *total += added);
        self
    }

    /// The posterior of each sum, as `(bases above the floor, probability)`. A sum that lies `t`
    /// above the floor can be split in `t + 1` ways. One below it means that reads overran the
    /// junction through a repeat, and counts as a single way.
    fn sums(&self) -> Vec<(i64, f64)> {
        let best = self.log_likelihood.iter().copied().fold(f32::MIN, f32::max);
        let floor = self.floor[0].saturating_add(self.floor[1]);
        let mut sums: Vec<_> = (self.log_likelihood.iter().enumerate())
            .map(|(point, &value)| {
                (self.sum(point).saturating_sub(floor), f64::from(value - best).exp())
            })
            .map(|(above, likelihood)| (above, likelihood * (above.max(0) as f64 + 1.0)))
            .collect();
        let total: f64 = sums.iter().map(|sum| sum.1).sum();
        sums.iter_mut().for_each(|sum| sum.1 /= total);
        sums.retain(|sum| sum.1 > 1e-6);
        sums
    }

    /// The posterior of either breakpoint, as `(bases above its floor, probability)`, ascending.
    pub fn marginal(&self) -> Vec<(i64, f64)> {
        let sums = self.sums();
        let (low, high) = (sums[0].0.min(0), sums[sums.len() - 1].0.max(0));
        // Each sum spreads its probability evenly from the floor to itself.
        let mut steps = vec![0.0; (high - low) as usize + 2];
        for (above, probability) in sums {
            let share = probability / (above.abs() + 1) as f64;
            steps[(above.min(0) - low) as usize] += share;
            steps[(above.max(0) - low) as usize + 1] -= share;
        }
        let densities = steps.into_iter().scan(0.0, |density, step| {
            *density += step;
            Some(f64::max(*density, 0.0))
        });
        (low..=high).zip(densities).collect()
    }

    /// The position on the reference of a breakpoint that lies `above` its floor.
    pub fn breakend(&self, ends: &[Breakend; 2], end: usize, above: i64) -> Breakend {
        Breakend { position: ends[end].side.sign() * (self.floor[end] + above), ..ends[end] }
    }

    /// The posterior mean and the 95% intervals, on the contigs and sides of `ends`.
    /// The posterior must hold a pair.
    pub fn junction(&self, ends: &[Breakend; 2]) -> Junction {
        let marginal = self.marginal();
        let mean =
            marginal.iter().map(|&(at, probability)| at as f64 * probability).sum::<f64>().round()
                as i64;
        let quantile = |share: f64| {
            let mut passed = 0.0;
            let reached = marginal.iter().find(|&&(_, probability)| {
                passed += probability;
                passed >= share
            });
            reached.map_or(0, |&(at, _)| at - mean)
        };
        let (below, above) = (quantile(TAIL).min(0), quantile(1.0 - TAIL).max(0));
        Junction::imprecise([0, 1].map(|end| {
            let spread = if ends[end].side.sign() > 0 { (below, above) } else { (-above, -below) };
            (self.breakend(ends, end, mean), spread)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::Side;

    #[test]
    fn the_estimate_is_the_mean_of_the_full_two_dimensional_posterior() {
        let counts: Vec<u64> = (0..400)
            .map(|length| (1e4 * (-(f64::from(length - 200) / 20.0).powi(2)).exp()) as u64)
            .collect();
        let lengths = Lengths::from_counts(&counts);
        // A deletion of 1000..5000, spanned by three pairs of 50-base reads.
        let pairs = [(890, 5085), (920, 5130), (905, 5100)].map(|(start, end)| {
            (Spanning { inner: [start + 50, -(end - 50)], outer: start - end }, &lengths)
        });
        let ends = [Breakend::new(0, 0, Side::Left), Breakend::new(0, 0, Side::Right)];
        let junction = BreakpointPosterior::around(-4000, 80).with_pairs(&pairs).junction(&ends);

        let (mut total, mut start, mut end) = (0.0, 0.0, 0.0);
        for a in 970 - OVERRUN..1200 {
            for b in 4800..=5035 + OVERRUN {
                let weight: f64 =
                    pairs.iter().map(|(pair, _)| lengths.pdf(a - b - pair.outer)).product();
                (total, start, end) =
                    (total + weight, start + weight * a as f64, end + weight * b as f64);
            }
        }
        assert!((junction.ends[0].position as f64 - start / total).abs() <= 1.0, "{junction:?}");
        assert!((junction.ends[1].position as f64 - end / total).abs() <= 1.0, "{junction:?}");
        assert!(junction.range(0).contains(0, 1000) && junction.range(1).contains(0, 5000));
    }
}
