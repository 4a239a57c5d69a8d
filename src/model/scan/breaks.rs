//! The tracks of one-end anchored reads (SWAN's Eqs. 5 and 6) and of clip clusters, one for each side.
//!
//! Both compare two Poisson processes: marked reads arise at the local background rate, and near
//! a break also from the fragments of the carriers. Each mark adds the log ratio of the two rates,
//! and every site pays for the marks that a break there would be expected to add.

use super::grid::{Grid, STEP, Sums};
use super::track::Signal;
use crate::genome::Side;
use crate::model::library::{LEAST_CLIP, Lengths};

/// Clips this close, in bases, are one cluster.
const CLUSTER_RADIUS: i64 = 3;

/// The share of the reads over a break that are clipped there on one given side. The others are
/// aligned on the other side, or overhang too little.
const CLIPPED_SHARE: f64 = 0.3;

/// The share of the mates over or behind a break that hang: some clear a short insertion.
const UNMAPPED_MATE_SHARE: f64 = 0.7;

/// Sites on each side over which the density of fragments is taken.
const DENSITY_RADIUS: usize = 10;

/// Imaginary fragments with the library's own rate, added to the local background.
const PRIOR_FRAGMENTS: f64 = 200.0;

/// What a break does to the reads of one library.
pub(crate) struct BreakModel {
    /// The probability that a carrier's mate hangs, by the distance from the outer end of the
    /// anchored read to the break.
    hangs: Vec<f32>,
    /// Marks on one side of a break that all fragments carry, for one fragment a base.
    pub yields: Marks<f64>,
    /// Marks of one side for each fragment, far from any break.
    pub rates: Marks<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Marks<T> {
    pub one_end_anchored: T,
    pub clipped: T,
}

impl BreakModel {
    pub fn new(lengths: &Lengths, read_length: i64, rates: Marks<f64>) -> Self {
        let hangs = |distance: i64| match distance < read_length / 2 {
            true => 0.0,
            false => UNMAPPED_MATE_SHARE * (1.0 - lengths.cdf(distance + i64::from(LEAST_CLIP))),
        };
        let hangs: Vec<f32> = (0..lengths.quantile(0.99)).map(|d| hangs(d) as f32).collect();
        let one_end_anchored = f64::from(hangs.iter().sum::<f32>());
        let clipped = CLIPPED_SHARE * 2.0 * read_length as f64;
        Self { hangs, yields: Marks { one_end_anchored, clipped }, rates }
    }
}

/// A one-end anchored read.
pub(crate) struct Anchor<'a> {
    pub outer_end: i64,
    pub model: &'a BreakModel,
}

/// The fragments of a sample around each site, and its libraries' mean yields and rates.
pub(crate) struct Background {
    pub grid: Grid,
    pub fragments: Sums,
    pub yields: Marks<f64>,
    pub rates: Marks<f64>,
    /// The share of fragments that carry a variant.
    pub fraction: f64,
}

impl Background {
    /// The score of a break ahead of the anchors, which lie on its `side`.
    pub fn one_end_anchored(&self, anchors: &[Anchor], side: Side) -> Signal {
        let marks = self.count(anchors.iter().map(|anchor| anchor.outer_end));
        let mut scores = self.without_marks(self.yields.one_end_anchored);
        for &Anchor { outer_end, model } in anchors {
            let Some(site) = self.grid.nearest(outer_end) else { continue };
            let gain =
                (self.fraction / self.rate(&marks, site, model.rates.one_end_anchored)) as f32;
            let far = outer_end + side.sign() * (model.hangs.len() as i64 - 1);
            for site in self.grid.sites(outer_end.min(far), outer_end.max(far) + 1) {
                let distance = self.grid.position(site).abs_diff(outer_end) as usize;
                scores[site] += (1.0 + gain * model.hangs.get(distance).unwrap_or(&0.0)).ln();
            }
        }
        Signal::sizeless(scores)
    }

    /// The score of the best cluster of these clip positions near each site.
    pub fn clipped(&self, mut clips: Vec<i64>) -> Signal {
        clips.sort_unstable();
        let marks = self.count(clips.iter().copied());
        let mut gains = vec![0.0_f32; self.grid.len()];
        let (mut first, mut last) = (0, 0);
        for &clip in &clips {
            first +=
                clips[first..].iter().take_while(|&&other| other < clip - CLUSTER_RADIUS).count();
            last +=
                clips[last..].iter().take_while(|&&other| other <= clip + CLUSTER_RADIUS).count();
            let Some(site) = self.grid.nearest(clip) else { continue };
            let by_chance =
                self.rate(&marks, site, self.rates.clipped) * (2 * CLUSTER_RADIUS + 1) as f64;
            let each = (self.fraction * self.yields.clipped / by_chance).ln_1p();
            gains[site] = gains[site].max(((last - first) as f64 * each) as f32);
        }
        let scores = self.without_marks(self.yields.clipped).into_iter().zip(gains);
        // The best cluster is one of several that a site has room for.
        let choice = (STEP as f32 / (2 * CLUSTER_RADIUS + 1) as f32).ln();
        Signal::sizeless(scores.map(|(score, gain)| score + gain - choice).collect())
    }

    /// The score of each site if no read is marked.
    fn without_marks(&self, marks_yield: f64) -> Vec<f32> {
        let each = -self.fraction * marks_yield / ((2 * DENSITY_RADIUS + 1) as i64 * STEP) as f64;
        (0..self.grid.len())
            .map(|site| (each * self.fragments.around(site, DENSITY_RADIUS)) as f32)
            .collect()
    }

    fn count(&self, positions: impl Iterator<Item = i64>) -> Sums {
        let mut counts = vec![0.0; self.grid.len()];
        positions
            .filter_map(|position| self.grid.nearest(position))
            .for_each(|site| counts[site] += 1.0);
        Sums::new(counts.into_iter(), STEP)
    }

    /// Marks for each fragment in the flanks of a site, but no fewer than the library has.
    fn rate(&self, marks: &Sums, site: usize, usual: f64) -> f64 {
        let [marks, fragments] =
            [marks, &self.fragments].map(|sums| sums.flanks(site).iter().sum::<f64>());
        usual.max((marks + PRIOR_FRAGMENTS * usual) / (fragments + PRIOR_FRAGMENTS))
    }
}
