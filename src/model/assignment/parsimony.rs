//! VariationHunter's greedy set cover, plain and weighted.
//!
//! Variants are chosen one by one, and each takes all of its fragments that are still free. A
//! fragment that is likelier from no variant than from the chosen one stays free.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::component::{Component, Edge, Marginals};
use super::logistic;

/// Chooses the variant with the most free fragments. Those that are likely without any shared
/// fragment come first: they belong to every cover, so they cost nothing.
pub(crate) fn fewest(component: &Component) -> Marginals {
    let head_start = component.fragments.len() as f64;
    cover(component, |log_weight| if log_weight > 0.0 { head_start } else { 0.0 }, |_| 1.0)
}

/// Chooses the variant with the highest log odds, given its free fragments.
pub(crate) fn weighted(component: &Component) -> Marginals {
    cover(component, |log_weight| log_weight, |edge| edge.ratio.ln_1p())
}

/// A variant's merit is the `base` of its log weight plus the `worth` of its free fragments. Its
/// posterior is that given the fragments it ends up with.
fn cover(
    component: &Component,
    base: impl Fn(f64) -> f64,
    worth: impl Fn(&Edge) -> f64,
) -> Marginals {
    let mut is_free = vec![true; component.fragments.len()];
    let can_take = |edge: &Edge, is_free: &[bool]| edge.ratio > 1.0 && is_free[edge.fragment];
    let rank = |variant: usize, is_free: &[bool]| {
        let log_weight = component.log_weights[variant];
        let free = component.support(variant).filter(|edge| can_take(edge, is_free));
        let merit = base(log_weight) + free.map(&worth).sum::<f64>();
        (Ordered(merit), Ordered(log_weight), Reverse(variant))
    };
    let mut queue: BinaryHeap<_> =
        (0..component.variant_count()).map(|v| rank(v, &is_free)).collect();
    let mut marginals = Marginals::zero(component);
    while let Some(queued @ (_, Ordered(mut log_odds), Reverse(variant))) = queue.pop() {
        // Merits only fall, so one that is still as it was queued is the highest.
        let current = rank(variant, &is_free);
        if current < queued {
            queue.push(current);
            continue;
        }
        for (&index, edge) in component.supports[variant].iter().zip(component.support(variant)) {
            if can_take(edge, &is_free) {
                is_free[edge.fragment] = false;
                marginals.assignments[index] = 1.0;
                log_odds += edge.ratio.ln_1p();
            }
        }
        marginals.posteriors[variant] = logistic(log_odds);
    }
    marginals
}

#[derive(Clone, Copy, PartialEq)]
struct Ordered(f64);

impl Eq for Ordered {}

impl Ord for Ordered {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Ordered {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
