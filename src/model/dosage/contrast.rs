//! The depth of a stretch against what it would have without a variant.
//!
//! Two kinds of estimate compete: its level against its contig's, and the steps at its ends against
//! flanks of several lengths. The sample's own noise says which is the most exact.

use super::Window;
use super::noise::Noise;

/// The windows of the flanks that are tried.
const FLANKS: [usize; 9] = [4, 8, 16, 32, 64, 128, 256, 512, 1024];

/// Standard deviations from which two figures disagree.
const DISAGREEING: f64 = 3.5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Contrast {
    pub ratio: f64,
    /// The variance of the ratio, if there is no variant.
    pub variance: f64,
    /// The level without one, against the sample's.
    pub usual: f64,
}

impl Contrast {
    /// The log-likelihood of its ratio against 1. Counts are about normal in their square root.
    pub fn score(&self) -> f64 {
        2.0 * (self.ratio.sqrt() - 1.0).powi(2) / self.variance
    }

    /// The windows on each side that [`Self::of`] can use, for a stretch of so many.
    pub fn flank(windows: usize) -> usize {
        (8 * windows).min(FLANKS[FLANKS.len() - 1])
    }

    /// `inside` is not empty, and `base` is the level of the contig.
    pub fn of([before, inside, after]: [&[Window]; 3], base: f64, noise: &Noise) -> Self {
        let level = noise.level(inside, base);
        let mut all = vec![Self {
            ratio: level.ratio,
            variance: level.variance + noise.of_level(inside.len()),
            usual: base,
        }];
        // Another sample's ends may lie a little apart, so the shortest flanks of a long stretch mislead.
        let tried =
            (inside.len() / 8).min(Self::flank(inside.len()) / 4)..=Self::flank(inside.len());
        let sizes = FLANKS.into_iter().filter(|size| tried.contains(size));
        let steps: Vec<_> = sizes
            .filter_map(|size| Self::by_steps([before, inside, after], size, base, noise))
            .collect();
        let best = steps
            .iter()
            .fold(all[0], |best, next| if next.0.variance < best.variance { next.0 } else { best });
        // One end alone may merely be misplaced.
        all.extend(steps.iter().filter(|step| step.1).map(|(contrast, _)| contrast));
        // A wave has a level but no steps, and the piece of a longer variant no level of its own.
        let change = |contrast: &Self| (contrast.ratio - 1.0) * (best.ratio - 1.0).signum();
        let objects = |contrast: &&Self| {
            change(&best) - change(contrast)
                > DISAGREEING * ((contrast.variance + best.variance) * best.ratio.max(1.0)).sqrt()
                && change(contrast) < change(&best) / 2.0
        };
        all.iter()
            .filter(objects)
            .min_by(|one, other| change(one).total_cmp(&change(other)))
            .copied()
            .unwrap_or(best)
    }

    /// From the ends whose flank has so many windows, and no variant of its own. It says if both have.
    fn by_steps(
        [before, inside, after]: [&[Window]; 3],
        size: usize,
        base: f64,
        noise: &Noise,
    ) -> Option<(Self, bool)> {
        let inner = size.min(inside.len());
        let ends = [
            (&before[before.len().saturating_sub(size)..], &inside[..inner]),
            (&after[..size.min(after.len())], &inside[inside.len() - inner..]),
        ];
        let (mut count, mut ratios, mut variances) = (0.0, [0.0; 2], [0.0; 2]);
        for (flank, end) in ends.into_iter().filter(|end| 2 * end.0.len() >= size) {
            let levels = [flank, end].map(|windows| noise.level(windows, base));
            if (levels[0].ratio - 1.0).abs()
                <= DISAGREEING * (levels[0].variance + noise.of_level(flank.len())).sqrt()
                && levels[0].ratio > 0.0
            {
                count += 1.0;
                for (side, windows) in [flank.len(), inner].into_iter().enumerate() {
                    ratios[side] += levels[side].ratio;
                    variances[side] += levels[side].variance + noise.of_step(windows);
                }
            }
        }
        let shared = (count - 1.0) * (2 * inner).saturating_sub(inside.len()) as f64 / inner as f64;
        (count > 0.0).then(|| {
            (
                Self {
                    ratio: ratios[1] / ratios[0],
                    variance: (variances[0] + variances[1] * (1.0 + shared)) / (count * count),
                    usual: base * ratios[0] / count,
                },
                count > 1.0,
            )
        })
    }
}
