//! The track of coverage (SWAN's Eq. 3), against GC content and the local background.
//!
//! It tests for an excess too, which is all that a long expansion of a tandem repeat shows.

use super::grid::{Grid, STEP, Sums};
use super::track::Signal;
use crate::model::dosage::Depth;
use crate::model::reads::DEPTH_BIN;

/// Bins on each side of the central one, for each width of window.
const RADII: [usize; 3] = [1, 3, 7];

/// The windows' widths, as losses and as gains.
const SIZES: [i64; 6] =
    [-3 * DEPTH_BIN, -7 * DEPTH_BIN, -15 * DEPTH_BIN, 3 * DEPTH_BIN, 7 * DEPTH_BIN, 15 * DEPTH_BIN];

/// Imaginary fragments at the expected depth in each flank, which decide where there is no flank.
const PRIOR_FRAGMENTS: f64 = 10.0;

/// Even a homozygous deletion keeps this share of its depth, from misplaced reads.
const LEAST_DEPTH: f64 = 0.1;

/// `bins` start where the grid does. `dispersion` gives the extra-Poisson squared coefficient of
/// variation over so many bases, by which the Poisson score is tempered.
///
/// A loss is judged against the lower flank and a gain against the higher, so that the edge of a
/// long variant is no peak.
pub(crate) fn signal(
    grid: Grid,
    bins: &[Depth],
    fraction: f64,
    dispersion: impl Fn(i64) -> f64,
) -> Signal {
    let observed = Sums::new(bins.iter().map(|bin| bin.observed), DEPTH_BIN);
    let expected = Sums::new(bins.iter().map(|bin| bin.expected), DEPTH_BIN);
    let dispersions = SIZES.map(|size| dispersion(size.abs()));
    let ratios = [(1.0 - fraction).max(LEAST_DEPTH), 1.0 + fraction];
    let log_ratios = ratios.map(f64::ln);
    let score_bin = |bin: usize| -> [f32; SIZES.len()] {
        let (seen, due) = (observed.flanks(bin), expected.flanks(bin));
        let [left, right] =
            [0, 1].map(|i| (seen[i] + PRIOR_FRAGMENTS) / (due[i] + PRIOR_FRAGMENTS));
        let backgrounds = [left.min(right), left.max(right)];
        std::array::from_fn(|lane| {
            let (way, radius) = (lane / RADII.len(), RADII[lane % RADII.len()]);
            let mean = backgrounds[way] * expected.around(bin, radius);
            let poisson =
                observed.around(bin, radius) * log_ratios[way] - (ratios[way] - 1.0) * mean;
            (poisson / (1.0 + dispersions[lane] * mean)) as f32
        })
    };
    let scores = (0..).flat_map(|bin| [score_bin(bin); (DEPTH_BIN / STEP) as usize]);
    Signal::new(&SIZES, scores.take(grid.len()).collect())
}
