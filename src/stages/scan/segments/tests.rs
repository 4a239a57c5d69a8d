use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, Poisson};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::workdir::manifest::TILE;

const DISPERSION: f64 = 0.005;

struct Contig(Vec<Depth>);

impl Contig {
    /// Overdispersed depth of `expected` fragments a bin, times a ratio in each `(start, end, ratio)`.
    fn new(length: i64, expected: f64, changes: &[(i64, i64, f64)]) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let mut drift = 1.0;
        let bin = |position: i64| {
            if position % WINDOW == 0 {
                drift = rng.sample(Gamma::new(1.0 / DISPERSION, DISPERSION).unwrap());
            }
            let change = changes.iter().find(|change| (change.0..change.1).contains(&position));
            let mean = expected * drift * change.map_or(1.0, |change| change.2);
            Depth {
                observed: Poisson::new(mean).map_or(0.0, |p| rng.sample(p)),
                expected,
                ambiguous: 0.0,
            }
        };
        Self((0..length).step_by(DEPTH_BIN as usize).map(bin).collect())
    }

    fn scan(&mut self, tile: i64) -> Vec<Peak> {
        let length = self.0.len() as i64 * DEPTH_BIN;
        let tiles =
            (0..length).step_by(tile as usize).map(|s| Interval::new(0, s, length.min(s + tile)));
        let mut peaks: Vec<Peak> =
            tiles.flat_map(|tile| segments(self, tile, length).unwrap()).collect();
        peaks.sort_by_key(|peak| peak.interval);
        peaks
    }
}

impl DepthSource for Contig {
    fn bins(&mut self, interval: Interval) -> Result<Vec<Depth>> {
        Ok(self.0[(interval.start / DEPTH_BIN) as usize..(interval.end / DEPTH_BIN) as usize]
            .to_vec())
    }

    fn dispersion(&self, bases: i64) -> f64 {
        DISPERSION * WINDOW as f64 / bases as f64
    }
}

#[test]
fn each_segment_is_found_once_with_its_edges_however_tiles_cut_it() {
    let changes = [
        (0, 20_000, 0.5),
        (100_300, 111_300, 0.0),
        (200_700, 212_700, 1.5),
        (TILE - 5_088, TILE + 6_012, 0.5),
        (900_400, 2_700_900, 1.5),
        (2_980_000, 3_000_000, 3.0),
    ];
    let mut contig = Contig::new(3_000_000, 10.0, &changes);
    let peaks = contig.scan(TILE);
    assert_eq!(peaks.len(), changes.len(), "{peaks:?}");
    for (peak, (start, end, ratio)) in peaks.iter().zip(changes) {
        assert_eq!(peak.kind, if ratio < 1.0 { PeakKind::DepthLoss } else { PeakKind::DepthGain });
        assert!(
            (peak.interval.start - start).abs().max((peak.interval.end - end).abs()) <= 500,
            "{peak:?}"
        );
    }
    assert_eq!(contig.scan(3_000_000), peaks);
    assert_eq!(contig.scan(100_000), peaks);
}

#[test]
fn noise_and_short_deep_repeats_give_no_segment() {
    let repeats: Vec<_> =
        (1..20).map(|rank| (rank * 500_300, rank * 500_300 + 4_000, 40.0)).collect();
    for expected in [0.3, 1.7, 10.0, 100.0] {
        assert_eq!(Contig::new(10_000_000, expected, &repeats).scan(TILE), []);
    }
}

#[test]
fn ambiguous_depth_neither_makes_nor_breaks_a_segment() {
    let mut contig =
        Contig::new(500_000, 10.0, &[(100_000, 130_000, 2.0), (300_000, 360_000, 0.5)]);
    contig.0[1_000..1_300].iter_mut().for_each(|bin| bin.ambiguous = bin.observed);
    contig.0[3_200..3_400].fill(Depth { observed: 10.0, expected: 10.0, ambiguous: 9.0 });
    let peaks = contig.scan(TILE);
    assert_eq!(peaks.len(), 1);
    assert!((peaks[0].size + 60_000).abs() <= 1_000);
}

#[test]
fn samples_that_share_a_segment_give_it_once() {
    let peak = |kind, start, score| Peak {
        kind,
        interval: Interval::new(0, start, 50_000),
        score,
        size: 0,
    };
    let (loss, gain) = (PeakKind::DepthLoss, PeakKind::DepthGain);
    let distinct = [peak(loss, 500, 40.0), peak(gain, 0, 30.0), peak(loss, 30_000, 25.0)];
    assert_eq!(merge_samples([&[peak(loss, 0, 20.0)], &distinct[..]].concat()), distinct);
}

#[test]
fn a_wave_of_depth_is_no_segment() {
    let level = |step: i64| 1.0 + 0.4 * (step as f64 / 60.0).sin();
    let wave: Vec<_> = (0..2_000).map(|n| (n * WINDOW, (n + 1) * WINDOW, level(n))).collect();
    assert_eq!(Contig::new(2_000_000, 20.0, &wave).scan(TILE), []);
}

#[test]
fn short_deletions_in_a_row_are_no_segment() {
    let row = [100_000, 110_000, 120_000].map(|start| (start, start + 7_000, 0.5));
    assert_eq!(Contig::new(200_000, 20.0, &row).scan(TILE), []);
}

#[test]
fn a_neighbour_in_the_flank_does_not_hide_a_segment() {
    let pair = [100_000, 122_000].map(|start| (start, start + 15_000, 0.5));
    assert_eq!(Contig::new(200_000, 10.0, &pair).scan(TILE).len(), 2);
}
