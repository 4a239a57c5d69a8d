//! Exact marginals, by summing over the sets of present variants.
//!
//! The sets form a tree, each child adding one variant. A variant only loses odds as rivals are
//! added, so the odds at a node bound the weight of everything below it, and nearly all of the
//! `2^variants` sets are passed over unseen.

use super::component::{Component, Marginals};

/// A branch is skipped if it weighs this much less than the best set, in nats: a ten-millionth.
const NEGLIGIBLE: f64 = 16.0;

/// A set is the bits of this.
type Set = u128;

/// `None` if it would take more than `work` visits to an edge.
pub(crate) fn marginals(component: &Component, work: usize) -> Option<Marginals> {
    if component.variant_count() > Set::BITS as usize {
        return None;
    }
    let mut search = Search { component, work, best: f64::NEG_INFINITY, sets: Vec::new() };
    let mut totals = vec![1.0; component.fragments.len()];
    let variants: Vec<(usize, f64)> = (0..component.variant_count()).map(|v| (v, 0.0)).collect();
    search.visit(0, 0.0, &totals, variants)?;

    let (mut marginals, mut mass) = (Marginals::zero(component), 0.0);
    for &(set, log_weight) in search.sets.iter().filter(|set| set.1 > search.best - NEGLIGIBLE) {
        let weight = (log_weight - search.best).exp();
        let present = (0..component.variant_count()).filter(|&variant| set >> variant & 1 == 1);
        totals.fill(1.0);
        present.clone().for_each(|variant| add(component, variant, &mut totals));
        for variant in present {
            marginals.posteriors[variant] += weight;
            for (&index, edge) in component.supports[variant].iter().zip(component.support(variant))
            {
                marginals.assignments[index] += weight * edge.ratio / totals[edge.fragment];
            }
        }
        mass += weight;
    }
    marginals.divide(mass);
    Some(marginals)
}

struct Search<'a> {
    component: &'a Component,
    work: usize,
    best: f64,
    sets: Vec<(Set, f64)>,
}

/// What a node costs beside its edges, for each open variant, in visits to an edge.
const OVERHEAD: usize = 8;

impl Search<'_> {
    /// Visits `set` and its unions with the `open` variants, whose log odds it fills in. `totals`
    /// holds each fragment's factor under `set`.
    fn visit(
        &mut self,
        set: Set,
        log_weight: f64,
        totals: &[f64],
        mut open: Vec<(usize, f64)>,
    ) -> Option<()> {
        let component = self.component;
        self.best = self.best.max(log_weight);
        self.sets.push((set, log_weight));
        self.work = self.work.checked_sub(totals.len() + OVERHEAD)?;
        for (variant, log_odds) in &mut open {
            self.work = self.work.checked_sub(component.supports[*variant].len() + OVERHEAD)?;
            *log_odds = component.log_odds(*variant, |edge| totals[edge.fragment]);
        }
        // The likeliest first, so that the best set is met early.
        open.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut rest: f64 = open.iter().map(|&(_, log_odds)| log_one_plus_exp(log_odds)).sum();
        let mut child_totals = Vec::new();
        for (rank, &(variant, log_odds)) in open.iter().enumerate() {
            rest -= log_one_plus_exp(log_odds);
            if log_weight + log_odds + rest < self.best - NEGLIGIBLE {
                break;
            }
            totals.clone_into(&mut child_totals);
            add(component, variant, &mut child_totals);
            let later = open[rank + 1..].to_vec();
            self.visit(set | 1 << variant, log_weight + log_odds, &child_totals, later)?;
        }
        Some(())
    }
}

fn add(component: &Component, variant: usize, totals: &mut [f64]) {
    component.support(variant).for_each(|edge| totals[edge.fragment] += edge.ratio);
}

fn log_one_plus_exp(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}
