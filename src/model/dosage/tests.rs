use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, Poisson};
use rand_pcg::Pcg64Mcg;

use super::{Contrast, Noise, Window, mode, residual_noise};

pub(crate) const WIDTH: i64 = 500;
const DISPERSION: f64 = 0.008;

/// Overdispersed windows of about 50 fragments, times the level at each one's rank.
pub(crate) fn simulated(count: usize, level: impl Fn(usize) -> f64) -> Vec<Window> {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    let window = |rank: usize| {
        let expected = rng.random_range(45.0..55.0);
        let mean =
            expected * level(rank) * rng.sample(Gamma::new(1.0 / DISPERSION, DISPERSION).unwrap());
        let (start, observed) =
            (rank as i64 * WIDTH, Poisson::new(mean).map_or(0.0, |poisson| rng.sample(poisson)));
        Window { start, end: start + WIDTH, observed, expected, baseline_variance: 0.0 }
    };
    (0..count).map(window).collect()
}

pub(crate) fn wave(rank: usize) -> f64 {
    1.0 + 0.1 * (rank as f64 / 150.0).sin() + 0.05 * (rank as f64 / 37.0).sin()
}

#[test]
fn the_noise_of_flat_depth_is_its_dispersion_over_the_windows() {
    let noise = Noise::fit(&[(&simulated(50_000, |_| 1.0), 1.0)]);
    for windows in [1, 4] {
        for variance in [noise.of_level(windows), noise.of_step(windows)] {
            assert!((variance * windows as f64 / DISPERSION - 1.0).abs() < 0.3, "{noise:?}");
        }
    }
}

#[test]
fn a_contrast_without_a_variant_strays_no_more_than_it_says_even_in_waves() {
    for level in [|_| 1.0, wave] {
        let windows = simulated(60_000, level);
        let noise = Noise::fit(&[(&windows, 1.0)]);
        for size in [4, 20, 200] {
            let square = |start: usize| {
                let parts =
                    [&windows[..start], &windows[start..start + size], &windows[start + size..]];
                2.0 * Contrast::of(parts, 1.0, &noise).score()
            };
            let squares: Vec<_> = (1000..59_000).step_by(211).map(square).collect();
            let mean = squares.iter().sum::<f64>() / squares.len() as f64;
            assert!((0.3..1.3).contains(&mean), "{size} windows: {mean}");
        }
    }
}

#[test]
fn a_gain_in_a_trough_is_measured_against_the_trough() {
    let windows =
        simulated(20_000, |rank| wave(rank) * if (680..740).contains(&rank) { 1.5 } else { 1.0 });
    let noise = Noise::fit(&[(&windows, 1.0)]);
    let contrast =
        Contrast::of([&windows[..680], &windows[680..740], &windows[740..]], 1.0, &noise);
    assert!((contrast.ratio - 1.5).abs() < 0.12 && contrast.usual < 0.97, "{contrast:?}");
}

#[test]
fn the_mode_ignores_a_large_minority() {
    let levels =
        (0..100).map(|rank| if rank < 40 { 0.85 } else { 1.0 } + f64::from(rank % 5 - 2) / 100.0);
    assert_eq!(mode(levels.collect(), 0.05), Some(1.0));
}

#[test]
fn a_loss_of_a_third_of_the_genome_is_not_its_own_noise_but_waves_still_are() {
    let lost = simulated(1000, |rank| if (350..670).contains(&rank) { 0.8 } else { 1.0 });
    let waves = simulated(20_000, wave);
    let ratio = |one: Noise, other: Noise| one.of_level(320) / other.of_level(320);
    let plain = |windows| Noise::fit(&[(windows, 1.0)]);
    assert!(ratio(plain(&lost), residual_noise(&[(&lost, 1.0)])) > 2.0);
    assert!(ratio(residual_noise(&[(&waves, 1.0)]), plain(&waves)) > 0.8);
}

#[test]
fn the_longest_of_a_few_strong_waves_is_noise_like_the_rest() {
    let swell = |rank: usize, period: f64| (rank as f64 / period).sin();
    let windows = simulated(200, |rank| 1.0 + 0.4 * swell(rank, 25.0) + 0.5 * swell(rank, 2.5));
    assert_eq!(residual_noise(&[(&windows, 1.0)]), Noise::fit(&[(&windows, 1.0)]));
}
