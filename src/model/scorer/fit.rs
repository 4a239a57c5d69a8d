//! Fitting a scorer: logistic regression on ramps, whose weights may not be negative.

use super::{Curve, Feature, Features, Scorer, ramp};
use crate::model::likelihood::probability;
use crate::model::robust::dot;

/// A value that is no worse than that of this share of the right calls is no reason for doubt.
const USUAL: f64 = 0.6;
/// The ramps of a curve. Each covers about as many examples.
const RAMPS: usize = 3;
/// The share of the doubtful values that a curve follows. It is flat over the most extreme ones.
const FOLLOWED: f64 = 0.95;
/// The precision of a normal prior on the nats that one ramp takes off.
pub(super) const PRECISION: f64 = 0.3;
/// The most steps of Fisher scoring, and the sweeps over the weights that solve one step.
const STEPS: usize = 60;
const SWEEPS: usize = 500;
/// A step that gains fewer nats is the last.
const CONVERGED: f64 = 1e-7;

/// The values at which the curve of a feature may bend, ascending.
fn knots(feature: Feature, examples: &[(Features, bool)]) -> Vec<f64> {
    // Signed so, a higher value is always worse.
    let sign = if feature.raises() { -1.0 } else { 1.0 };
    let signed =
        |(features, is_right): &(Features, bool)| Some((sign * features.get(feature)?, *is_right));
    let mut values: Vec<_> = examples.iter().filter_map(signed).collect();
    values.sort_by(|one, other| one.0.total_cmp(&other.0));
    let (Some(&(best, _)), Some(&(worst, _))) = (values.first(), values.last()) else {
        return Vec::new();
    };
    let quantile = |values: &[(f64, bool)], share: f64| {
        values.get((share * values.len() as f64) as usize).map(|&(value, _)| value)
    };
    let right: Vec<_> = values.iter().copied().filter(|&(_, is_right)| is_right).collect();
    let usual = quantile(&right, USUAL).filter(|&usual| usual < worst).unwrap_or(best);
    let worse = &values[values.partition_point(|&(value, _)| value <= usual)..];
    let shares = (1..RAMPS).map(|rank| rank as f64 / RAMPS as f64).chain([FOLLOWED]);
    let bends = shares.filter_map(|share| quantile(worse, share));
    let mut knots: Vec<_> =
        [usual].into_iter().chain(bends).map(|value| sign * value + 0.0).collect();
    knots.sort_by(f64::total_cmp);
    knots.dedup();
    knots
}

/// The examples as a matrix. Column 0 is the constant, and each other one is minus the share of a
/// ramp that an example has gone in the bad direction.
struct Design {
    rows: Vec<(Vec<f64>, bool)>,
    mislabelled: f64,
}

impl Design {
    fn new(
        curves: &[(Feature, Vec<f64>)],
        examples: &[(Features, bool)],
        mislabelled: f64,
    ) -> Self {
        let row = |features: &Features| {
            let ramps = curves.iter().flat_map(|(feature, knots)| {
                knots.windows(2).map(|ends| match features.get(*feature) {
                    Some(value) => {
                        let gone = ramp(value, ends[0], ends[1]);
                        if feature.raises() { gone - 1.0 } else { -gone }
                    }
                    None => 0.0,
                })
            });
            [1.0].into_iter().chain(ramps).collect()
        };
        Self {
            rows: examples.iter().map(|(features, right)| (row(features), *right)).collect(),
            mislabelled,
        }
    }

    /// The chance that a call is right, and that it is labelled so.
    fn chances(&self, row: &[f64], weights: &[f64]) -> (f64, f64) {
        let right = probability(dot(row, weights));
        (right, ((1.0 - self.mislabelled) * right).max(f64::MIN_POSITIVE))
    }

    fn log_posterior(&self, weights: &[f64]) -> f64 {
        let fit = self.rows.iter().map(|(row, is_right)| {
            let (_, labelled) = self.chances(row, weights);
            if *is_right { labelled.ln() } else { (-labelled).ln_1p() }
        });
        fit.sum::<f64>() - PRECISION * dot(&weights[1..], &weights[1..]) / 2.0
    }

    /// The best allowed weights under a quadratic approximation at `weights`.
    fn step(&self, weights: &[f64]) -> Vec<f64> {
        let mut slopes: Vec<_> = weights.iter().map(|weight| -PRECISION * weight).collect();
        let mut information = vec![vec![0.0; weights.len()]; weights.len()];
        slopes[0] = 0.0;
        (0..weights.len()).for_each(|column| information[column][column] = PRECISION);
        for (row, is_right) in &self.rows {
            let (right, labelled) = self.chances(row, weights);
            let gain = (1.0 - right) / (1.0 - labelled);
            let (residual, curvature) =
                (gain * (f64::from(*is_right) - labelled), gain * labelled * (1.0 - right));
            for (column, &value) in row.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                slopes[column] += residual * value;
                add(&mut information[column], row, curvature * value);
            }
        }
        let mut next = weights.to_vec();
        for column in (0..SWEEPS).flat_map(|_| 0..weights.len()) {
            let least = if column == 0 { f64::MIN } else { -next[column] };
            let change = (slopes[column] / information[column][column]).max(least);
            next[column] += change;
            add(&mut slopes, &information[column], -change);
        }
        next
    }

    fn best_weights(&self, columns: usize) -> Vec<f64> {
        let mut weights = vec![0.0; columns];
        let mut merit = self.log_posterior(&weights);
        for _ in 0..STEPS {
            let halved = |next: &Vec<f64>| {
                Some(next.iter().zip(&weights).map(|(next, last)| next.midpoint(*last)).collect())
            };
            let tries = std::iter::successors(Some(self.step(&weights)), halved).take(STEPS / 4);
            let mut tries = tries.map(|next| (self.log_posterior(&next), next));
            let Some(better) = tries.find(|next| next.0 > merit + CONVERGED) else { break };
            (merit, weights) = better;
        }
        weights
    }
}

fn add(sums: &mut [f64], values: &[f64], factor: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

impl Scorer {
    /// The likeliest scorer on some features, given calls that are labelled right or wrong. The
    /// truth set is taken to call a share of the right ones wrong, which is `mislabelled`.
    pub fn fit(features: &[Feature], examples: &[(Features, bool)], mislabelled: f64) -> Self {
        let knots_of = |&feature: &Feature| (feature, knots(feature, examples));
        let curves: Vec<_> =
            features.iter().map(knots_of).filter(|(_, knots)| !knots.is_empty()).collect();
        let columns = 1 + curves.iter().map(|(_, knots)| knots.len() - 1).sum::<usize>();
        let weights = Design::new(&curves, examples, mislabelled).best_weights(columns);
        let mut rest = &weights[1..];
        let curve = |(feature, knots): (Feature, Vec<f64>)| {
            let ramps = rest.split_off(..knots.len() - 1).unwrap_or_default();
            let nats = |rank: usize| {
                let gone = if feature.raises() { &ramps[rank..] } else { &ramps[..rank] };
                -gone.iter().sum::<f64>()
            };
            let points = knots.iter().enumerate().map(|(rank, &value)| (value, nats(rank)));
            Curve { feature, points: points.collect() }
        };
        Self { best: weights[0], curves: curves.into_iter().map(curve).collect() }
    }
}
