//! The tracks of lengthened and of shortened fragments (SWAN's Eq. 4).
//!
//! Each fragment adds a looked-up score to every site that it spans, by two entries in a table of
//! differences. The scores are conditional on the number of spanning fragments, so depth does not
//! move them, and they allow for longer fragments spanning more sites.

use super::grid::Grid;
use super::track::Signal;
use crate::model::library::Lengths;

const SIZES: usize = 8;

/// The changes in length that are tried. A neighbour of the true one loses little power.
const DELETIONS: [i64; SIZES] = [-40, -60, -90, -130, -190, -280, -450, -750];
const INSERTIONS: [i64; SIZES] = [40, 60, 85, 115, 150, 190, 240, 300];

/// The most that one fragment can favour a variant, so that a chimera or two make no peak.
const LARGEST_RATIO: f64 = 50.0;

/// No length is less probable than this under the reference.
const LEAST_DENSITY: f64 = 1e-8;

/// Scores are whole multiples of one nat over this, which makes running sums exact.
const UNITS_PER_NAT: f64 = 256.0;

/// Deletions, then insertions.
type Scores<T> = [T; 2 * SIZES];

/// The score of each fragment length in one library.
pub(crate) struct LengthTable {
    /// A fragment spans the sites at least this far inside its ends. A read with less than half
    /// of its bases before a break is aligned behind it, and shows no shift.
    anchor: i64,
    scores: Vec<Scores<i16>>,
}

impl LengthTable {
    pub fn new(lengths: &Lengths, read_length: i64, fraction: f64) -> Self {
        let anchor = read_length.min(lengths.quantile(0.5) / 2) / 2;
        let all = 0..=lengths.max() - DELETIONS[SIZES - 1];
        let density = |length: i64| if length > 0 { lengths.pdf(length) } else { 0.0 };
        let span = |length: i64| (length - 2 * anchor).max(0) as f64;
        let null = |seen: i64| density(seen).max(LEAST_DENSITY) * span(seen);
        let mut scores = vec![[0; 2 * SIZES]; all.clone().count()];
        let spanning = || all.clone().skip_while(|&seen| seen <= 2 * anchor);
        for (lane, size) in DELETIONS.into_iter().chain(INSERTIONS).enumerate() {
            let ratio = |seen: i64| {
                let carrier = density(seen + size) * span(seen + size.min(0));
                (1.0 - fraction + fraction * carrier / null(seen))
                    .clamp(1.0 / LARGEST_RATIO, LARGEST_RATIO)
            };
            let mean = spanning().map(|seen| null(seen) * ratio(seen)).sum::<f64>()
                / spanning().map(null).sum::<f64>();
            for seen in spanning() {
                scores[seen as usize][lane] =
                    ((ratio(seen) / mean).ln() * UNITS_PER_NAT).round() as i16;
            }
        }
        Self { anchor, scores }
    }
}

/// The change in the scores from each site to the next.
pub(crate) struct Spans {
    grid: Grid,
    differences: Vec<Scores<i32>>,
}

impl Spans {
    pub fn new(grid: Grid) -> Self {
        Self { grid, differences: vec![[0; 2 * SIZES]; grid.len() + 1] }
    }

    /// Adds the fragment `start..end`, unless it is too long for any size that is tried.
    pub fn add(&mut self, table: &LengthTable, start: i64, end: i64) {
        let Some(scores) = table.scores.get((end - start) as usize) else { return };
        let sites = self.grid.sites(start + table.anchor, end - table.anchor);
        for (site, sign) in [(sites.start, 1), (sites.end, -1)] {
            for (difference, &score) in self.differences[site].iter_mut().zip(scores) {
                *difference = difference.wrapping_add(sign * i32::from(score));
            }
        }
    }

    /// The lengthened and the shortened signal.
    pub fn signals(&self) -> [Signal; 2] {
        [(0, &DELETIONS), (SIZES, &INSERTIONS)].map(|(first, sizes)| {
            let mut sums = [0_i32; SIZES];
            let scores = self.differences[..self.grid.len()].iter().map(|differences| {
                sums =
                    std::array::from_fn(|lane| sums[lane].wrapping_add(differences[first + lane]));
                sums.map(|sum| sum as f32 / UNITS_PER_NAT as f32)
            });
            Signal::new(sizes, scores.collect())
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;
    use crate::genome::Interval;
    use crate::model::scan::track::Pool;

    #[test]
    fn running_sums_match_a_direct_sum_over_the_spanning_fragments() {
        let counts: Vec<u64> =
            (0..600_u64).map(|length| 200_u64.saturating_sub(length.abs_diff(400))).collect();
        let table = LengthTable::new(&Lengths::from_counts(&counts), 100, 0.5);
        let grid = Grid::around(Interval::new(0, 0, 2_000), 2_000);
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let fragments: Vec<(i64, i64)> =
            (0..300).map(|_| (rng.random_range(-500..2_100), rng.random_range(50..900))).collect();
        let mut spans = Spans::new(grid);
        fragments.iter().for_each(|&(start, length)| spans.add(&table, start, start + length));
        let mut pool = Pool::default();
        let [lengthened, _] = spans.signals();
        pool.add(lengthened);
        for (site, score) in pool.into_track(grid.len()).scores.into_iter().enumerate() {
            let spanning = fragments.iter().filter(|(start, length)| {
                (start + 50..start + length - 50).contains(&grid.position(site))
            });
            let sum = |lane: usize| -> f64 {
                spanning
                    .clone()
                    .map(|&(_, length)| f64::from(table.scores[length as usize][lane]))
                    .sum()
            };
            assert_eq!(
                f64::from(score),
                (0..SIZES).map(sum).fold(f64::MIN, f64::max) / UNITS_PER_NAT
            );
        }
    }
}
