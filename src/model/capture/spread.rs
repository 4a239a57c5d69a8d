//! The variance of the residuals: that of each target, times that of each sample.

use rayon::prelude::*;

use super::{Batch, Row};
use crate::model::robust::{deviation, median};

/// The samples that a target's prior counts for.
const PRIOR_SAMPLES: f64 = 4.0;
/// A squared residual counts for at most so many times its target's variance, in each of so many rounds.
const CAP: (f64, usize) = (6.0, 3);
/// The depths of one, three and four copies.
const COPIES: [f64; 3] = [0.5, 1.5, 2.0];
/// A residual plainly shows them if they fit better by so many times that cap.
const PLAINLY: f64 = 10.0;
/// The least standard deviation of a sample's log ratios.
const LEAST_DEVIATION: f64 = 0.02;
/// A tumour's changes widen its residuals, but hardly the steps between neighbours, which are about so much wider.
const STEPS: f64 = 1.1;

pub(super) struct Spread {
    /// The standard deviation of each sample, and whether it is of the baseline.
    samples: Vec<(f64, bool)>,
    /// The variance of each target against that, its prior, and the samples behind it.
    targets: Vec<(f64, f64, f64)>,
}

impl Spread {
    /// `depths` are the usual log depths of the targets.
    pub fn fit(batch: &Batch, residuals: &[Row], depths: &[f64]) -> Self {
        let samples = batch.samples.iter().map(|sample| (0.0, sample.is_baseline)).collect();
        let mut spread = Self { samples, targets: vec![(1.0, 1.0, 0.0); depths.len()] };
        for _ in 0..CAP.1 {
            for (sample, residuals) in residuals.iter().enumerate() {
                let scaled =
                    |target: usize| f64::from(residuals[target]) / spread.targets[target].0.sqrt();
                let steps = batch
                    .fitted
                    .iter()
                    .filter(|&&target| target > 0)
                    .map(|&target| (scaled(target) - scaled(target - 1)) / STEPS);
                let both = [
                    deviation(batch.fitted.iter().map(|&target| scaled(target))),
                    deviation(steps).filter(|_| !batch.samples[sample].is_baseline),
                ];
                spread.samples[sample].0 =
                    both.into_iter().flatten().reduce(f64::min).unwrap_or(1.0).max(LEAST_DEVIATION);
            }
            // With fewer, each sample of the baseline is too much of its own expectation.
            if batch.baseline.len() < 3 {
                break;
            }
            let sums = |target: usize| {
                let squares = batch
                    .baseline
                    .iter()
                    .map(|&sample| spread.square(sample, target, residuals[sample][target]));
                squares
                    .filter(|square| !square.is_nan())
                    .fold((0.0, 0.0), |(sum, count), square| (sum + square, count + 1.0))
            };
            let sums: Vec<_> = (0..depths.len()).into_par_iter().map(sums).collect();
            // Targets of like GC content and depth have like variances.
            let logs = super::row(sums.iter().map(|(sum, count)| (sum / count).max(1e-2).ln()));
            let left = batch.residuals(&logs, &[], &vec![1.0; logs.len()]);
            let priors: Vec<_> =
                logs.iter().zip(left).map(|(log, left)| f64::from(log - left).exp()).collect();
            let usual = median(priors.iter().copied()).unwrap_or(1.0);
            let of_target = |((sum, count), prior): ((f64, f64), f64)| {
                let prior = if prior.is_nan() { usual } else { prior };
                ((sum + PRIOR_SAMPLES * prior) / (count + PRIOR_SAMPLES), prior, count)
            };
            spread.targets = sums.into_iter().zip(priors).map(of_target).collect();
        }
        spread
    }

    /// What a residual adds to its target's variance. Many samples may have a common variant there,
    /// so one that plainly has other copies counts against those.
    fn square(&self, sample: usize, target: usize, residual: f32) -> f64 {
        let (variance, prior, _) = self.targets[target];
        let square =
            |ratio: f64| ((f64::from(residual) - ratio.ln()) / self.samples[sample].0).powi(2);
        let other = COPIES.map(square).into_iter().fold(f64::MAX, f64::min);
        let square = if square(1.0) > other + PLAINLY * CAP.0 * prior && other < CAP.0 * prior {
            other
        } else {
            square(1.0)
        };
        if residual.is_nan() { f64::NAN } else { square.min(CAP.0 * variance) }
    }

    pub fn of(&self, sample: usize, target: usize) -> f64 {
        self.targets[target].0 * self.samples[sample].0.powi(2)
    }

    /// Whether a residual is that of one lost copy, by the variance of like targets. That of its own
    /// target is wide if the loss is common.
    pub fn is_loss(&self, sample: usize, target: usize, residual: f32) -> bool {
        let square = |ratio: f64| {
            ((f64::from(residual) - ratio.ln()) / self.samples[sample].0).powi(2)
                / self.targets[target].1
        };
        (f64::from(residual) / COPIES[0].ln() - 1.0).abs() < 1.0 / 3.0
            && square(1.0) > square(COPIES[0]) + CAP.0
    }

    /// The same as the other samples give it, so that a variant does not hide itself.
    pub fn without_own(&self, sample: usize, target: usize, residual: f32) -> f64 {
        let ((variance, prior, count), (deviation, is_baseline)) =
            (self.targets[target], self.samples[sample]);
        if !is_baseline || count == 0.0 {
            return self.of(sample, target);
        }
        let all = count + PRIOR_SAMPLES;
        (all * variance - self.square(sample, target, residual)).max(PRIOR_SAMPLES * prior)
            / (all - 1.0)
            * deviation.powi(2)
    }

    pub fn weights(&self) -> Vec<f64> {
        self.targets.iter().map(|target| 1.0 / target.0).collect()
    }
}
