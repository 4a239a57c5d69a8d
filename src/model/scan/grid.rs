//! The evenly spaced sites at which the tracks are computed.

use std::ops::Range;

use crate::genome::Interval;
use crate::model::reads::DEPTH_BIN;

/// Bases from one site to the next. A peak only proposes a place, so this can be coarse.
pub(crate) const STEP: i64 = 50;

/// The background of a site is measured from here outwards, in bases, beyond the reach of a
/// variant's own fragments.
const FLANK_START: i64 = 1_000;

/// The background ends here, in bases.
const FLANK_END: i64 = 6_000;

/// How far beyond a tile its evidence is read, in bases: the background, and a peak's width.
const MARGIN: i64 = FLANK_END + 2_000;

/// The multiples of [`STEP`] in a window that starts on a depth bin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub window: Interval,
}

impl Grid {
    pub fn around(tile: Interval, contig_length: i64) -> Self {
        let start = (tile.start - MARGIN).max(0) / DEPTH_BIN * DEPTH_BIN;
        Self { window: Interval::new(tile.contig, start, (tile.end + MARGIN).min(contig_length)) }
    }

    pub fn len(&self) -> usize {
        self.site_from(self.window.end)
    }

    pub fn position(&self, site: usize) -> i64 {
        self.window.start + site as i64 * STEP
    }

    /// The sites in `start..end`.
    pub fn sites(&self, start: i64, end: i64) -> Range<usize> {
        self.site_from(start)..self.site_from(end.max(start))
    }

    /// The site nearest to a position, if that is in the window.
    pub fn nearest(&self, position: i64) -> Option<usize> {
        let site = self.site_from(position - STEP / 2);
        (position >= self.window.start && site < self.len()).then_some(site)
    }

    fn site_from(&self, position: i64) -> usize {
        ((position.min(self.window.end) - self.window.start).max(0) as usize)
            .div_ceil(STEP as usize)
    }
}

/// Running sums of evenly spaced values, which give the sum near any of them in constant time.
pub(crate) struct Sums {
    before: Vec<f64>,
    flank: Range<usize>,
}

impl Sums {
    /// `spacing` is in bases.
    pub fn new(values: impl Iterator<Item = f64>, spacing: i64) -> Self {
        let mut total = 0.0;
        let running = values.map(|value| {
            total += value;
            total
        });
        let flank = (FLANK_START / spacing) as usize..(FLANK_END / spacing) as usize;
        Self { before: [0.0].into_iter().chain(running).collect(), flank }
    }

    /// The sum of the values at most `radius` from `index`.
    pub fn around(&self, index: usize, radius: usize) -> f64 {
        self.between(index.saturating_sub(radius), index + radius + 1)
    }

    /// The sums over the background on the left and on the right.
    pub fn flanks(&self, index: usize) -> [f64; 2] {
        let Range { start: near, end: far } = self.flank;
        let left = self.between(index.saturating_sub(far), index.saturating_sub(near));
        [left, self.between(index + near + 1, index + far + 1)]
    }

    fn between(&self, start: usize, end: usize) -> f64 {
        let last = self.before.len() - 1;
        self.before[end.min(last)] - self.before[start.min(last)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sites_are_the_multiples_of_the_step_inside_the_window() {
        let grid = Grid::around(Interval::new(0, 9_070, 9_500), 9_520);
        assert_eq!((grid.position(0), grid.position(grid.len() - 1)), (1_000, 9_500));
        assert_eq!(grid.sites(1_050, 1_151), 1..4);
        assert_eq!(grid.sites(-5, 1_000_000), 0..grid.len());
        assert_eq!(
            [999, 1_024, 1_026, 9_600].map(|p| grid.nearest(p)),
            [None, Some(0), Some(1), None]
        );
    }

    #[test]
    fn running_sums_match_direct_ones() {
        let sums = Sums::new((0..30).map(f64::from), 1_000);
        let direct =
            |keep: &dyn Fn(i32) -> bool| (0..30).filter(|&i| keep(i)).map(f64::from).sum::<f64>();
        for at in 0..30 {
            assert_eq!(sums.around(at as usize, 3), direct(&|i| (i - at).abs() <= 3));
            let flanks = [
                direct(&|i| (2..=6).contains(&(at - i))),
                direct(&|i| (2..=6).contains(&(i - at))),
            ];
            assert_eq!(sums.flanks(at as usize), flanks);
        }
    }
}
