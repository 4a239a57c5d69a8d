//! What the depth at captured targets says of their copies.

use super::{Contrast, Window};
use crate::genome::Interval;
use serde::{Deserialize, Serialize};

/// The degrees of freedom of a target's log ratio, whose tails are heavier than normal ones.
const FREEDOM: f64 = 12.0;
/// The share of the usual depth that misplaced reads leave where no copy is, and the variance of its logarithm.
pub(crate) const NO_COPY: f64 = 0.03;
const OF_NO_COPY: f64 = 1.0;
/// The variance by which a true change misses its level.
const MISFIT: f64 = 0.003;
/// The variance that neighbours share, so that no number of them averages it out.
const SHARED: f64 = 4e-4;
/// Nats. The price of a change, about the log of the targets for each one that a person has.
pub(crate) const CHANGE: f64 = 7.0;

/// One sample at one target.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TargetDepth {
    pub interval: Interval,
    pub fragments: f32,
    /// The fragments that the sample's usual `copies` would give, and the variance of the log ratio to those.
    /// `None` if nothing tells.
    pub expected: Option<(f32, f32)>,
    pub copies: u8,
}

impl Window {
    pub fn of_target(depth: &TargetDepth) -> Option<Self> {
        let (expected, variance) = depth
            .expected
            .map(|(fragments, variance)| (f64::from(fragments), f64::from(variance)))?;
        let (start, end) = (depth.interval.start, depth.interval.end);
        Some(Self {
            start,
            end,
            observed: depth.fragments.into(),
            expected,
            baseline_variance: (variance - 1.0 / expected).max(0.0),
        })
    }

    fn log_ratio(&self) -> f64 {
        self.ratio().max(NO_COPY).ln()
    }

    /// The nats by which a target prefers some level to its usual one.
    pub fn preference(&self, level: f64) -> f64 {
        let density = |level: f64, misfit: f64| {
            let variance = self.variance(level.min(1.0)) + misfit;
            -variance.ln() / 2.0
                - (FREEDOM + 1.0) / 2.0
                    * ((self.log_ratio() - level.ln()).powi(2) / variance / FREEDOM).ln_1p()
        };
        density(level.max(NO_COPY), if level <= NO_COPY { OF_NO_COPY } else { MISFIT })
            - density(1.0, 0.0)
    }

    /// Whether a change of this target alone to some level would more likely be called than not.
    pub fn would_show(&self, level: f64) -> bool {
        Self { observed: self.expected * level, ..*self }.preference(level) > CHANGE
    }
}

impl Contrast {
    /// Of at least one target. Its variance is such that its score allows for their heavy tails.
    pub fn of_targets(targets: &[Window]) -> Self {
        let weight = |target: &Window| 1.0 / target.variance(1.0);
        let weights: f64 = targets.iter().map(weight).sum();
        let ratio =
            targets.iter().map(|target| weight(target) * target.ratio()).sum::<f64>() / weights;
        let normal = Self { ratio, variance: 1.0 / weights + SHARED, usual: 1.0 };
        let nats: f64 = targets.iter().map(|target| target.preference(ratio)).sum();
        Self { variance: normal.variance * (normal.score() / nats.max(1.0)).max(1.0), ..normal }
    }
}
