use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::fit::PRECISION;
use super::*;

const MISLABELLED: f64 = 0.03;
const BOTH: [Feature; 2] = [Feature::Evidence, Feature::Mismatches];

fn fit(examples: &[(Features, bool)]) -> Scorer {
    Scorer::fit(&BOTH, examples, MISLABELLED)
}

fn row(evidence: f64, divergence: f64) -> Features {
    Features::default().with(BOTH[0], evidence).with(BOTH[1], divergence)
}

/// Calls with two features between 0 and 1, which are right with the given log odds.
fn examples(count: usize, log_odds: impl Fn(f64, f64) -> f64) -> Vec<(Features, bool)> {
    let mut rng = Pcg64::seed_from_u64(1);
    let example = |_| {
        let (evidence, divergence) = rng.random();
        let labelled = (1.0 - MISLABELLED) * probability(log_odds(evidence, divergence));
        (row(evidence, divergence), rng.random_bool(labelled))
    };
    (0..count).map(example).collect()
}

#[test]
fn a_fit_recovers_curves_that_are_flat_over_the_usual_values() {
    let truth = |evidence: f64, divergence: f64| {
        8.0 * evidence.min(0.35) - 6.0 * (divergence - 0.6).max(0.0)
    };
    let scorer = fit(&examples(20_000, truth));
    for (evidence, divergence) in [(0.1, 0.1), (0.2, 0.8), (0.7, 0.4), (0.9, 0.9)] {
        let found = scorer.log_odds(&row(evidence, divergence));
        assert!((found - truth(evidence, divergence)).abs() < 0.2, "{found} at {evidence}");
    }
}

#[test]
fn evidence_never_lowers_a_score_whatever_the_examples_say() {
    let scorer = fit(&examples(2000, |evidence, _| 2.0 - 4.0 * evidence));
    assert!(scorer.curves.iter().all(Curve::is_monotone));
    assert_eq!(scorer.log_odds(&row(0.0, 0.5)), scorer.log_odds(&row(1.0, 0.5)));
}

#[test]
fn a_fit_to_two_flags_is_the_best_point_of_a_grid() {
    let cells = [(0.0, 0.0, 12, 9), (1.0, 0.0, 30, 2), (0.0, 1.0, 2, 14), (1.0, 1.0, 9, 8)];
    let mut examples = Vec::new();
    for (evidence, divergence, right, wrong) in cells {
        examples.extend((0..right + wrong).map(|rank| (row(evidence, divergence), rank < right)));
    }
    let log_posterior = |[best, weak, diverged]: [f64; 3]| {
        let of_cell = |(evidence, divergence, right, wrong): (f64, f64, i32, i32)| {
            let log_odds = best - weak * (1.0 - evidence) - diverged * divergence;
            let labelled = (1.0 - MISLABELLED) * probability(log_odds);
            f64::from(right) * labelled.ln() + f64::from(wrong) * (1.0 - labelled).ln()
        };
        cells.map(of_cell).iter().sum::<f64>() - PRECISION * (weak.powi(2) + diverged.powi(2)) / 2.0
    };
    let grid = (0..60 * 60 * 60)
        .map(|at| [at % 60, at / 60 % 60, at / 3600].map(|step| f64::from(step) / 20.0));
    let best = grid.max_by(|&one, &other| log_posterior(one).total_cmp(&log_posterior(other)));
    let scorer = fit(&examples);
    let found = [scorer.best, -scorer.curves[0].at(0.0), -scorer.curves[1].at(1.0)];
    assert!(log_posterior(found) >= log_posterior(best.unwrap()), "{found:?} against {best:?}");
}

#[test]
fn nothing_is_guessed_beyond_the_examples_or_for_a_feature_without_a_value() {
    let scorer = fit(&examples(2000, |evidence, divergence| 3.0 * (evidence - divergence)));
    assert_eq!(scorer.log_odds(&row(1e6, 50.0)), scorer.log_odds(&row(1.0, 1.0)));
    assert!(scorer.log_odds(&row(1.0, 1.0)) < scorer.best - 1.0);
    assert_eq!(scorer.log_odds(&Features::default()), scorer.best);
}

#[test]
fn quality_is_a_phred_score_until_a_call_is_solid_and_then_ranks_by_the_likelihood() {
    let at = |error: f64, raw| quality(((1.0 - error) / error).ln(), raw);
    let found = [at(0.1, 500.0), at(0.03, 500.0), at(0.01, 500.0), at(0.01, 50.0), at(0.5, 10.0)];
    assert_eq!(found.map(f64::round), [10.0, 15.0, 340.0, 40.0, 3.0]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn quality_never_falls_as_the_score_or_the_likelihood_rises(
        log_odds in -20.0..20.0, raw in 0.0..200.0, gains in [0.0..3.0, 0.0..30.0],
    ) {
        let before = quality(log_odds, raw);
        prop_assert!(before <= raw && before <= quality(log_odds + gains[0], raw + gains[1]) + 1e-9);
    }
}
