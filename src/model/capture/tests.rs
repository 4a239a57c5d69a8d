use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::*;

const TARGETS: usize = 600;

/// Twelve samples, each with its own GC bias and its own share of one pattern. They stray by 4%, and
/// by 30% at every fiftieth target. Returns each log ratio, and its standard deviation.
fn fitted(copies: impl Fn(usize, usize) -> f64) -> Vec<Vec<(f64, f64)>> {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let traits: Vec<_> = (0..TARGETS).map(|_| [normal(), normal(), normal()]).collect();
    let targets: Vec<_> = traits
        .iter()
        .map(|traits| Target { gc: 0.45 + 0.08 * traits[0], length: 150, is_autosomal: true })
        .collect();
    let mut sample = |sample: usize| {
        let (bias, pattern) = (0.15 * normal(), 0.15 * normal());
        let count = |(target, [gc, share, depth]): (usize, &[f64; 3])| {
            let noise = normal() * if target % 50 == 0 { 0.3 } else { 0.04 };
            500.0
                * copies(sample, target)
                * (bias * gc + pattern * share + 0.4 * depth + noise).exp()
        };
        Sample { fragments: row(traits.iter().enumerate().map(count)), is_baseline: true }
    };
    let samples: Vec<_> = (0..12).map(&mut sample).collect();
    let compare = |(sample, expected): (&Sample, Expected)| {
        let ratio =
            |target: usize| f64::from(sample.fragments[target] / expected.fragments[target]).ln();
        (0..TARGETS)
            .map(|target| (ratio(target), f64::from(expected.variances[target]).sqrt()))
            .collect()
    };
    samples.iter().zip(fit(&targets, &samples)).map(compare).collect()
}

#[test]
fn bias_and_shared_patterns_are_removed_and_a_noisy_target_is_known() {
    for sample in fitted(|_, _| 2.0) {
        let scores = super::super::robust::deviation(
            sample.iter().map(|(ratio, deviation)| ratio / deviation),
        )
        .unwrap();
        let deviation = |noisy: bool| {
            median(
                (0..TARGETS)
                    .filter(|target| (target % 50 == 0) == noisy)
                    .map(|target| sample[target].1),
            )
            .unwrap()
        };
        assert!(
            (0.7..1.4).contains(&scores) && deviation(false) < 0.07,
            "{scores} {}",
            deviation(false)
        );
        assert!(deviation(true) > 2.0 * deviation(false));
    }
}

#[test]
fn relatives_and_the_carriers_of_a_common_deletion_do_not_hide_each_other() {
    let carriers = [(101, 1), (202, 3), (303, 5), (404, 8)];
    let found = fitted(|sample, target| {
        if carriers.iter().any(|&(at, count)| at == target && sample < count) { 1.0 } else { 2.0 }
    });
    for (target, count) in carriers {
        for (sample, found) in found.iter().enumerate() {
            let (ratio, deviation) = found[target];
            let truth = if sample < count { 0.5_f64.ln() } else { 0.0 };
            assert!(
                (ratio - truth).abs() < 0.25 && deviation < 0.15,
                "{target} {sample}: {ratio} ± {deviation}"
            );
        }
    }
}

#[test]
fn samples_without_a_copy_do_not_make_gains_of_the_others() {
    let found = fitted(|sample, target| if target == 101 && sample < 7 { 0.01 } else { 2.0 });
    for (sample, found) in found.iter().enumerate() {
        let ratio = found[101].0;
        assert!(if sample < 7 { ratio < -3.0 } else { ratio.abs() < 0.25 }, "{sample}: {ratio}");
    }
}
