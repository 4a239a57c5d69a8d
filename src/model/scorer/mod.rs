//! A monotone additive model of the log odds that a call is right.
//!
//! Each feature takes something off a constant, by a curve that never turns back. So more evidence
//! cannot lower a score, and a feature that was not measured takes nothing off.

mod features;
mod fit;
#[cfg(test)]
mod tests;

pub(crate) use features::{Feature, Features};

use super::likelihood::{PHRED, probability};

/// No truth set can vouch for a higher quality. Beyond it, a quality only ranks.
const VOUCHED: f64 = 20.0;
/// A lower chance of error is lost among the errors of a truth set, and the likelihood takes over.
const SOLID: f64 = 0.03;

/// What one feature adds to the log odds. It is linear between its points, and flat beyond them, so
/// that nothing is guessed of values that the training set lacked.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve {
    pub feature: Feature,
    /// Values of the feature, ascending, each with its nats. There is at least one.
    pub points: Vec<(f64, f64)>,
}

impl Curve {
    fn at(&self, value: f64) -> f64 {
        let next = self.points.partition_point(|point| point.0 <= value);
        match (self.points[..next].last(), self.points.get(next)) {
            (Some(low), Some(high)) => low.1 + (high.1 - low.1) * ramp(value, low.0, high.0),
            (low, high) => low.or(high).map_or(0.0, |point| point.1),
        }
    }

    /// Whether its values ascend, and its nats follow the direction of its feature.
    pub fn is_monotone(&self) -> bool {
        let sign = if self.feature.raises() { 1.0 } else { -1.0 };
        self.points.is_sorted_by(|low, high| low.0 < high.0 && sign * low.1 <= sign * high.1)
    }
}

/// How far a value has come from `from` to `to`, between 0 and 1.
fn ramp(value: f64, from: f64, to: f64) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Scorer {
    /// The log odds of a call whose features are all at their best.
    pub best: f64,
    pub curves: Vec<Curve>,
}

impl Scorer {
    /// Each measured feature, with its value and the nats that it adds.
    pub fn terms(&self, features: &Features) -> impl Iterator<Item = (Feature, f64, f64)> {
        self.curves.iter().filter_map(|curve| {
            let value = features.get(curve.feature)?;
            Some((curve.feature, value, curve.at(value)))
        })
    }

    pub fn log_odds(&self, features: &Features) -> f64 {
        self.best + self.terms(features).map(|(_, _, nats)| nats).sum::<f64>()
    }
}

/// The Phred-scaled chance of error, given a score and the `raw` quality of the likelihood. A call
/// must be right by both. As that chance falls from [`SOLID`] to none, the result rises to `raw`.
pub(crate) fn quality(log_odds: f64, raw: f64) -> f64 {
    let error = probability(-log_odds) + probability(log_odds) * (-raw / PHRED).exp();
    let ranked = (raw - VOUCHED).max(0.0) * (1.0 - error / SOLID).max(0.0);
    ((-PHRED * error.ln()).min(VOUCHED) + ranked).min(raw).max(0.0)
}
