//! VariationHunter's iterated probabilities.
//!
//! The probabilities of the variants give those of the links, and the reverse, until neither
//! changes. Each step treats the other side as independent, so its sum over subsets becomes a sum
//! over their size, whose distribution a dynamic programme gives.

use super::component::{Accuracy, Component, Edge, Marginals};
use super::{logistic, parsimony};

/// The change in a posterior below which the iteration stops.
const TOLERANCE: f64 = 1e-4;

const MOST_ROUNDS: usize = 100;

/// The most rounds times edges: a huge component gets fewer rounds, but at least one.
const MOST_WORK: usize = 2_000_000;

/// Probabilities below this are dropped from the dynamic programme.
const NEGLIGIBLE: f64 = 1e-12;

/// With more possible rivals than this, their number is close to its mean, which stands in for it.
const MOST_RIVALS: usize = 16;

/// Starts from the weighted cover. From equal probabilities, identical copies of a repeat would
/// each keep a share of the fragments, and all be called.
pub(crate) fn marginals(component: &Component) -> Marginals {
    let mut marginals = parsimony::weighted(component);
    let mut error = 0.0;
    for _ in 0..(MOST_WORK / component.edges.len()).clamp(1, MOST_ROUNDS) {
        for edges in &component.fragments {
            let shares = &mut marginals.assignments[edges.clone()];
            share_out(&component.edges[edges.clone()], &marginals.posteriors, shares);
        }
        error = 0.0;
        for (variant, posterior) in marginals.posteriors.iter_mut().enumerate() {
            let support = component.supports[variant].iter();
            let support = support.map(|&e| (marginals.assignments[e], component.edges[e].ratio));
            let updated = presence(component.log_weights[variant], &support.collect::<Vec<_>>());
            error = f64::max(error, (updated - std::mem::replace(posterior, updated)).abs());
        }
        if error <= TOLERANCE {
            break;
        }
    }
    Marginals { accuracy: Some(Accuracy { error, converged: error <= TOLERANCE }), ..marginals }
}

/// The probability of a variant, given the probability and the ratio of each of its links. With
/// exactly `k` fragments, its log odds are its weight plus `k` times their mean evidence.
fn presence(log_weight: f64, support: &[(f64, f64)]) -> f64 {
    let support = support.iter().filter(|link| link.0 > NEGLIGIBLE);
    let expected: f64 = support.clone().map(|link| link.0).sum();
    let evidence: f64 = support.clone().map(|(share, ratio)| share * ratio.ln_1p()).sum();
    let each = evidence / expected.max(NEGLIGIBLE);
    expectation(support.map(|link| link.0), |count| logistic(log_weight + count * each)).min(1.0)
}

/// The probability of each link of one fragment: its variant is present, and wins the fragment
/// from the present rivals and from no variant. Each rival counts with the rivals' mean ratio.
fn share_out(choices: &[Edge], posteriors: &[f64], shares: &mut [f64]) {
    let posterior = |edge: &Edge| posteriors[edge.variant];
    let possible: Vec<&Edge> = choices.iter().filter(|edge| posterior(edge) > NEGLIGIBLE).collect();
    let mean_total = 1.0 + possible.iter().map(|edge| posterior(edge) * edge.ratio).sum::<f64>();
    for (edge, share) in choices.iter().zip(&mut *shares) {
        let here = posterior(edge);
        *share = if here <= NEGLIGIBLE {
            0.0
        } else if possible.len() > MOST_RIVALS {
            here * edge.ratio / (mean_total + (1.0 - here) * edge.ratio)
        } else {
            let rivals = possible.iter().copied().filter(|rival| rival.variant != edge.variant);
            let expected: f64 = rivals.clone().map(posterior).sum();
            let pull: f64 = rivals.clone().map(|rival| posterior(rival) * rival.ratio).sum();
            let each = pull / expected.max(NEGLIGIBLE);
            here * expectation(rivals.map(posterior), |count| {
                edge.ratio / (1.0 + edge.ratio + count * each)
            })
        };
    }
    let total = shares.iter().sum::<f64>().max(1.0);
    shares.iter_mut().for_each(|share| *share /= total);
}

/// The mean of `value` over the number of independent events that happen. Only the counts near
/// the mean are carried, so `n` events take `n^1.5` steps at most.
fn expectation(events: impl Iterator<Item = f64>, value: impl Fn(f64) -> f64) -> f64 {
    let (mut fewest, mut chances) = (0, vec![1.0]);
    for event in events {
        let mut carried = 0.0;
        for chance in &mut chances {
            (*chance, carried) = (*chance * (1.0 - event) + carried, *chance * event);
        }
        if carried > NEGLIGIBLE {
            chances.push(carried);
        }
        if chances[0] < NEGLIGIBLE {
            chances.remove(0);
            fewest += 1;
        }
    }
    chances.iter().zip(fewest..).map(|(chance, count)| chance * value(f64::from(count))).sum()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;

    /// The mean of `value` over every subset of independent events.
    fn summed(events: &[f64], value: impl Fn(u32) -> f64) -> f64 {
        let chance = |set: u32| -> f64 {
            events
                .iter()
                .enumerate()
                .map(|(i, p)| if set >> i & 1 == 1 { *p } else { 1.0 - p })
                .product()
        };
        (0..1 << events.len()).map(|set| chance(set) * value(set)).sum()
    }

    fn events(rng: &mut Pcg64Mcg) -> Vec<f64> {
        (0..rng.random_range(1..10))
            .map(|_| rng.random_range(-0.2..1.2_f64).clamp(0.0, 1.0))
            .collect()
    }

    #[test]
    fn presence_matches_direct_summation() {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        for _ in 0..100 {
            let shares = events(&mut rng);
            let support: Vec<_> = shares.iter().map(|&share| (share, 9.0)).collect();
            let direct =
                summed(&shares, |set| logistic(-6.0 + f64::from(set.count_ones()) * 10_f64.ln()));
            assert!((presence(-6.0, &support) - direct).abs() < 1e-9);
        }
    }

    #[test]
    fn shares_match_direct_summation() {
        let mut rng = Pcg64Mcg::seed_from_u64(2);
        for _ in 0..100 {
            let posteriors = events(&mut rng);
            let choices: Vec<_> = (0..posteriors.len())
                .map(|variant| Edge { fragment: 0, variant, ratio: 5.0 })
                .collect();
            let mut shares = vec![0.0; choices.len()];
            share_out(&choices, &posteriors, &mut shares);
            for (variant, share) in shares.iter().enumerate() {
                let won = |set: u32| {
                    f64::from(5 * (set >> variant & 1)) / f64::from(1 + 5 * set.count_ones())
                };
                assert!((share - summed(&posteriors, won)).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn truncation_keeps_the_mass_and_the_moments_of_many_events() {
        let moment =
            |power| expectation(std::iter::repeat_n(0.3, 5000), |k| (k - 1500.0).powi(power));
        assert!((moment(0) - 1.0).abs() < 1e-7);
        assert!(moment(1).abs() < 1e-4);
        assert!((moment(2) - 1050.0).abs() < 1e-2);
    }
}
