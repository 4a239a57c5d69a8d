use super::*;
use crate::model::dosage::tests::{WIDTH, simulated, wave};

/// The first and the last window of each segment that scores well enough to pass.
fn strong(windows: &[Window]) -> Vec<(usize, usize)> {
    let found = find(windows, 1.0, &Noise::fit(&[(windows, 1.0)])).into_iter();
    let mut found: Vec<_> = found
        .filter(|(_, contrast)| contrast.score() > 20.0)
        .map(|(piece, _)| (piece.first, piece.end))
        .collect();
    found.sort_unstable();
    found
}

/// Each change has its windows, its level, and the windows by which an end may be off.
#[track_caller]
fn assert_finds(changes: &[(usize, usize, f64, usize)], background: impl Fn(usize) -> f64) {
    let level = |rank| {
        changes
            .iter()
            .find(|change| (change.0..change.1).contains(&rank))
            .map_or(1.0, |&(_, _, ratio, _)| ratio)
    };
    let found = strong(&simulated(30_000, |rank| level(rank) * background(rank)));
    assert_eq!(found.len(), changes.len(), "{found:?}");
    for (piece, (first, end, _, slack)) in found.iter().zip(changes) {
        assert!(piece.0.abs_diff(*first).max(piece.1.abs_diff(*end)) <= *slack, "{found:?}");
    }
}

#[test]
fn each_segment_is_found_once_with_its_ends() {
    let changes = [
        (0, 40, 0.5, 1),
        (200, 206, 0.0, 0),
        (400, 424, 1.5, 2),
        (1800, 5400, 1.5, 2),
        (9000, 10_000, 0.9, 40),
        (29_960, 30_000, 3.0, 0),
    ];
    assert_finds(&changes, |_| 1.0);
}

#[test]
fn waves_neither_make_nor_hide_a_segment() {
    assert_finds(&[(690, 720, 1.5, 2), (5000, 5020, 0.5, 1), (12_000, 14_000, 0.5, 1)], wave);
}

#[test]
fn the_slope_of_a_growing_bacterium_is_no_segment() {
    let slope = |rank: usize| 0.6 * 3f64.powf((rank as f64 / 15_000.0 - 1.0).abs());
    assert_finds(&[(5000, 5030, 0.0, 0), (14_000, 14_040, 2.0, 1)], slope);
}

#[test]
fn short_pile_ups_are_no_segments() {
    assert_eq!(strong(&simulated(20_000, |rank| if rank % 900 < 2 { 40.0 } else { 1.0 })), []);
}

#[test]
fn deletions_in_a_row_stay_apart() {
    assert_finds(&[200, 220, 240].map(|first| (first, first + 14, 0.5, 1)), |_| 1.0);
}

#[test]
fn a_segment_crosses_a_gap_only_if_it_is_as_long_on_both_sides() {
    let mut windows = simulated(20_000, |rank| {
        if (1000..3000).contains(&rank) || (6000..6260).contains(&rank) { 0.5 } else { 1.0 }
    });
    windows.retain(|window| {
        ![1900..2100, 6030..6230].iter().any(|gap| gap.contains(&(window.start / WIDTH)))
    });
    assert_eq!(strong(&windows).len(), 3);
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
    let distinct = [peak(loss, 500, 40.0), peak(loss, 30_000, 25.0), peak(gain, 0, 30.0)];
    assert_eq!(merge_samples([&[peak(loss, 0, 20.0)], &distinct[..]].concat(), false), distinct);
}

#[test]
fn three_windows_between_two_repeats_show_a_loss() {
    let mut windows = simulated(2000, |rank| if rank % 100 < 3 { 0.5 } else { 1.0 });
    windows.retain(|window| !matches!(window.start / WIDTH % 100, 3..6 | 97..));
    let found = find(&windows, 1.0, &Noise::fit(&[(&windows, 1.0)]));
    assert!(found.iter().filter(|(piece, _)| piece.end - piece.first == 3).count() >= 15);
}
