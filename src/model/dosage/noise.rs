//! How far a sample's depth strays without a variant, at every scale.
//!
//! Two variances are measured for blocks of 1, 4, 16 and more windows: that of a block around its
//! contig's level, and that of the step from one block to the next. Waves raise the first, and the
//! second only at their own scale, so a sharp step stands out of them.

use serde::{Deserialize, Serialize};

use super::Window;
use crate::model::robust::median;

const SCALES: usize = 7;

/// A variance is measured from at least so many blocks, and else carried over from shorter ones.
const FEWEST_BLOCKS: usize = 12;

/// The median of a squared standard normal variable, and the relative error of its estimate from one.
const MEDIAN_SQUARE: f64 = 0.455;
const MEDIAN_ERROR: f64 = 2.3;

/// No variance is lower: real depth strays by more than 1% at any scale.
const LEAST_VARIANCE: f64 = 2e-4;

/// The variance of one window's ratio, where there are too few windows to measure it.
const UNMEASURED: f64 = 0.02;

/// Standard deviations from the median at which a window is cut off.
const CLIP: f64 = 3.0;

/// The centre of the densest stretch of some values that has this half-width.
pub(crate) fn mode(mut values: Vec<f64>, radius: f64) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let near = |centre: f64| {
        let below = |limit: f64| values.partition_point(|&value| value < limit);
        &values[below(centre * (1.0 - radius))..below(centre * (1.0 + radius) + f64::EPSILON)]
    };
    // Of equals, the one nearest to the level that the library statistics found.
    let merit = |level: f64| near(level).len() as f64 - (level - 1.0).abs() / 1000.0;
    let mut centre =
        values.iter().copied().max_by(|&one, &other| merit(one).total_cmp(&merit(other)))?;
    for _ in 0..3 {
        centre = median(near(centre).iter().copied())?;
    }
    Some(centre)
}

/// The depth of a block against some level, and the variance that counting gives it at that level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub ratio: f64,
    pub variance: f64,
}

impl Level {
    pub fn of(windows: &[Window], level: f64) -> Self {
        let sum = |of: fn(&Window) -> f64| windows.iter().map(of).sum::<f64>();
        let expected = sum(|window| window.expected);
        Self {
            ratio: sum(|window| window.observed) / (expected * level),
            variance: 1.0 / (expected * level)
                + sum(|window| window.baseline_variance * window.expected.powi(2))
                    / expected.powi(2),
        }
    }
}

/// Squared coefficients of variation beyond counting, for blocks of 4ⁿ windows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Noise {
    levels: [f64; SCALES],
    steps: [f64; SCALES],
}

/// What must be added to the variances of counting for squared deviations to fit, less its error.
fn excess(squares: &[(f64, f64)]) -> Option<f64> {
    let excess =
        median(squares.iter().map(|(square, counting)| square / MEDIAN_SQUARE - counting))?;
    let error = MEDIAN_ERROR * median(squares.iter().map(|square| square.1))?
        / (squares.len() as f64).sqrt();
    (squares.len() >= FEWEST_BLOCKS).then_some(excess - error)
}

fn at(table: &[f64; SCALES], windows: usize) -> f64 {
    let scale = ((windows.max(1) as f64).log2() / 2.0).min((SCALES - 1) as f64);
    let (low, high) = (table[scale as usize], table[scale.ceil() as usize]);
    low * (high / low).powf(scale.fract())
}

impl Noise {
    /// From stretches of windows, each with the level of its contig.
    pub fn fit(stretches: &[(&[Window], f64)]) -> Self {
        let mut noise = Self { levels: [0.0; SCALES], steps: [0.0; SCALES] };
        // What is carried over: the last variances, and the part of the step's that waves make.
        let (mut level, mut step, mut waves) = (UNMEASURED, 8.0 * UNMEASURED, LEAST_VARIANCE);
        for scale in 0..SCALES {
            let (size, mut levels, mut steps) = (1 << (2 * scale), Vec::new(), Vec::new());
            for &(windows, base) in stretches {
                let blocks: Vec<_> =
                    windows.chunks_exact(size).map(|windows| Level::of(windows, base)).collect();
                levels.extend(
                    blocks.iter().map(|level| ((level.ratio - 1.0).powi(2), level.variance)),
                );
                let pairs = blocks.iter().zip(blocks.iter().skip(1));
                steps.extend(pairs.map(|(one, next)| {
                    ((one.ratio - next.ratio).powi(2), one.variance + next.variance)
                }));
            }
            let white = step / 4.0;
            step = excess(&steps).unwrap_or(white + 2.0 * waves).max(0.0);
            waves = (step - white).max(0.0);
            level = excess(&levels).unwrap_or(level).max(step / 2.0);
            (noise.levels[scale], noise.steps[scale]) =
                (level.max(LEAST_VARIANCE), step.max(LEAST_VARIANCE));
        }
        noise
    }

    /// The variance of a block of so many windows, around the level of its contig.
    pub fn of_level(&self, windows: usize) -> f64 {
        at(&self.levels, windows)
    }

    /// What such a block adds to the variance of a step between it and its neighbour.
    pub fn of_step(&self, windows: usize) -> f64 {
        at(&self.steps, windows) / 2.0
    }

    /// The level of some windows, of which a few with odd depth change little.
    pub fn level(&self, windows: &[Window], base: f64) -> Level {
        let middle = median(windows.iter().map(Window::ratio)).unwrap_or(base);
        let (level, own_noise) = (middle.max(base / 10.0), self.of_step(1));
        let clipped = |window: &Window| {
            let slack = CLIP * level * (window.variance(level) + own_noise).sqrt();
            Window {
                observed: window.ratio().clamp(middle - slack, middle + slack) * window.expected,
                ..*window
            }
        };
        Level::of(&Vec::from_iter(windows.iter().map(clipped)), base)
    }
}
