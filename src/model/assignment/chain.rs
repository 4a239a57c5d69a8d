//! GASVPro's Markov chain: its state and its moves.
//!
//! A move that empties or fills a variant proposes the fragments' new places from their exact
//! conditional distribution. The proposal then cancels against the fragments' own factors, and
//! acceptance depends only on the weights of the two sets of present variants, however many
//! fragments move. Moves are accepted by Barker's rule, which leaves the chain aperiodic.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::component::{Component, Edge, Marginals};
use super::logistic;

/// A difference below this share of its terms has lost digits, and is summed afresh.
const CANCELLATION: f64 = 1e-6;

pub(crate) struct Chain<'a> {
    component: &'a Component,
    rng: Pcg64Mcg,
    present: Vec<bool>,
    /// The variant that each fragment comes from.
    owners: Vec<Option<usize>>,
    /// The number of fragments of each variant.
    counts: Vec<usize>,
    /// For each fragment, one plus its ratios for the present variants.
    totals: Vec<f64>,
    /// The probability that each variant is present if it has no fragment.
    unsupported: Vec<f64>,
}

impl<'a> Chain<'a> {
    /// Starts with each variant present with probability `density`.
    pub fn new(component: &'a Component, mut rng: Pcg64Mcg, density: f64) -> Self {
        let mut chain = Self {
            component,
            present: (0..component.variant_count()).map(|_| rng.random_bool(density)).collect(),
            rng,
            owners: vec![None; component.fragments.len()],
            counts: vec![0; component.variant_count()],
            totals: Vec::new(),
            unsupported: component.log_weights.iter().map(|&weight| logistic(weight)).collect(),
        };
        chain.sum_totals();
        (0..chain.owners.len()).for_each(|fragment| chain.redraw(fragment));
        chain
    }

    /// Tries every move once for each fragment or variant, and adds the conditional probabilities
    /// that it meets to `sums`: they vary less than the states do.
    pub fn sweep(&mut self, sums: &mut Marginals) {
        let component = self.component;
        (0..self.owners.len()).for_each(|fragment| self.move_fragment(fragment));
        self.sum_totals();
        for variant in 0..self.present.len() {
            sums.posteriors[variant] += self.empty_or_fill(variant);
            let (first, second) = (self.rival(variant), self.rival(variant));
            self.swap(variant, &[first]);
            if first != second {
                self.swap(variant, &[first, second]);
            }
        }
        for (sum, edge) in sums.assignments.iter_mut().zip(&component.edges) {
            if self.present[edge.variant] {
                *sum += edge.ratio / self.totals[edge.fragment];
            }
        }
    }

    /// Draws one fragment's variant, and with it the presence of those of its variants that have
    /// no other fragment. It leaves `totals` stale.
    fn move_fragment(&mut self, fragment: usize) {
        self.assign(fragment, None);
        let choices = self.component.choices(fragment);
        let weight = |edge: &Edge| match self.counts[edge.variant] {
            0 => edge.ratio * self.unsupported[edge.variant],
            _ => edge.ratio,
        };
        let owner = draw(choices, weight, self.rng.random());
        self.assign(fragment, owner);
        for &Edge { variant, .. } in choices {
            self.present[variant] =
                self.counts[variant] > 0 || self.rng.random::<f64>() < self.unsupported[variant];
        }
    }

    /// Draws a variant's presence given the other variants, and returns its probability.
    fn empty_or_fill(&mut self, variant: usize) -> f64 {
        let probability = logistic(self.log_odds(variant));
        if (self.rng.random::<f64>() < probability) != self.present[variant] {
            self.toggle(variant);
            self.redraw_support(variant);
        }
        probability
    }

    /// Proposes to trade a present variant for absent rivals, or the reverse. With one rival it
    /// is GASVPro's swap; with two it also passes between one variant and a pair that share out
    /// its fragments. The move undoes itself and the rivals are drawn without a look at the
    /// state, so the proposal is symmetric.
    fn swap(&mut self, variant: usize, rivals: &[usize]) {
        if rivals.iter().any(|&rival| self.present[rival] == self.present[variant]) {
            return;
        }
        let traded = || rivals.iter().copied().chain([variant]);
        let mut log_gain = 0.0;
        for variant in traded() {
            log_gain += if self.present[variant] { -1.0 } else { 1.0 } * self.log_odds(variant);
            self.toggle(variant);
        }
        traded().for_each(|variant| self.toggle(variant));
        if self.rng.random::<f64>() < logistic(log_gain) {
            for variant in traded() {
                self.toggle(variant);
                self.redraw_support(variant);
            }
        }
    }

    /// A variant that shares a random fragment with this one, or itself if that has no other.
    fn rival(&mut self, variant: usize) -> usize {
        let support = &self.component.supports[variant];
        let edge = &self.component.edges[support[self.below(support.len())]];
        let choices = self.component.choices(edge.fragment);
        let rival = choices[self.below((choices.len() - 1).max(1))].variant;
        if rival == variant { choices[choices.len() - 1].variant } else { rival }
    }

    fn below(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count as u64) as usize
    }

    fn log_odds(&self, variant: usize) -> f64 {
        if self.present[variant] {
            self.component.log_odds(variant, |edge| self.total_without(edge))
        } else {
            self.component.log_odds(variant, |edge| self.totals[edge.fragment])
        }
    }

    /// A fragment's total without one of its present variants.
    fn total_without(&self, edge: &Edge) -> f64 {
        let total = self.totals[edge.fragment];
        if total - edge.ratio > CANCELLATION * total {
            return total - edge.ratio;
        }
        let others = self.component.choices(edge.fragment).iter();
        let others = others.filter(|e| e.variant != edge.variant && self.present[e.variant]);
        1.0 + others.map(|other| other.ratio).sum::<f64>()
    }

    /// The caller redraws the owners of the variant's fragments, or toggles it back.
    fn toggle(&mut self, variant: usize) {
        for edge in self.component.support(variant) {
            self.totals[edge.fragment] = if self.present[variant] {
                self.total_without(edge)
            } else {
                self.totals[edge.fragment] + edge.ratio
            };
        }
        self.present[variant] ^= true;
    }

    fn sum_totals(&mut self) {
        self.totals.clear();
        self.totals.resize(self.owners.len(), 1.0);
        for edge in self.component.edges.iter().filter(|edge| self.present[edge.variant]) {
            self.totals[edge.fragment] += edge.ratio;
        }
    }

    /// Fills a variant that has just appeared, or empties one that has just gone.
    fn redraw_support(&mut self, variant: usize) {
        for edge in self.component.support(variant) {
            if !self.present[variant] {
                if self.owners[edge.fragment] == Some(variant) {
                    self.redraw(edge.fragment);
                }
            } else if self.rng.random::<f64>() * self.totals[edge.fragment] < edge.ratio {
                self.assign(edge.fragment, Some(variant));
            }
        }
    }

    fn redraw(&mut self, fragment: usize) {
        let weight = |edge: &Edge| if self.present[edge.variant] { edge.ratio } else { 0.0 };
        let owner = draw(self.component.choices(fragment), weight, self.rng.random());
        self.assign(fragment, owner);
    }

    fn assign(&mut self, fragment: usize, owner: Option<usize>) {
        if let Some(former) = std::mem::replace(&mut self.owners[fragment], owner) {
            self.counts[former] -= 1;
        }
        if let Some(owner) = owner {
            self.counts[owner] += 1;
        }
    }
}

/// The variant that a uniform number picks in proportion to `weight`; none has the weight 1.
fn draw(choices: &[Edge], weight: impl Fn(&Edge) -> f64, uniform: f64) -> Option<usize> {
    let mut left = uniform * (1.0 + choices.iter().map(&weight).sum::<f64>());
    choices.iter().find_map(|edge| {
        left -= weight(edge);
        (left < 0.0).then_some(edge.variant)
    })
}
