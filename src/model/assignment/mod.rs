//! Which variants are present, and which of them each shared fragment comes from.
//!
//! A state is a set of present variants, and for each fragment one of them or none. Its weight is
//! the product of `exp(log_weight)` over the present variants and of `exp(log_ratio)` over the
//! links in use. Summed over the fragments' choices, the weight of a set `S` is
//!
//! ```text
//! Π(v in S) exp(log_weight(v)) × Π(fragments f) (1 + Σ(v in S) exp(log_ratio(f, v)))
//! ```
//!
//! A second copy of a variant thus doubles the factor of every fragment. What holds it back is
//! its `log_weight`, which must include the chance of seeing none of the fragments it predicts.

mod chain;
mod component;
mod enumeration;
mod parsimony;
mod probabilistic;
mod sampler;

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use self::component::{Component, Marginals};

/// Variants, and the fragments that fit more than one of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Problem {
    pub variants: Vec<Variant>,
    pub fragments: Vec<Vec<Link>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Variant {
    /// The log odds of being present, given the prior, the depth and the unshared fragments, but
    /// none of the shared ones.
    pub log_weight: f64,
}

/// A variant that a fragment may come from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub variant: usize,
    /// How much likelier the fragment is from this variant than from none, in nats.
    pub log_ratio: f64,
}

/// How fragments that fit several variants are shared out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// Posterior probabilities, by GASVPro's sampler or by exact enumeration
    #[default]
    Mcmc,
    /// The fewest variants that explain the fragments, by VariationHunter's greedy cover
    Parsimony,
    /// The greedy cover, weighted by how well the fragments and the depth fit
    WeightedParsimony,
    /// VariationHunter's iterated probabilities
    Probabilistic,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Solution {
    /// The probability that each variant is present.
    pub posteriors: Vec<f64>,
    /// The probability that each link is in use, laid out like [`Problem::fragments`].
    pub assignments: Vec<Vec<f64>>,
    pub convergence: Convergence,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Convergence {
    /// Connected components with at least one fragment.
    pub components: usize,
    /// The components that were sampled or iterated, and not solved outright.
    pub approximated: usize,
    /// The largest estimated error of any posterior.
    pub largest_error: f64,
    /// The variants of each component whose work ran out before its error was small.
    pub unconverged: Vec<Vec<usize>>,
}

/// Solves each connected component on its own, in parallel. A component's random stream depends
/// only on the seed and on its first variant, so the threads change nothing.
pub(crate) fn solve(problem: &Problem, method: Method, seed: u64) -> Solution {
    solve_with(problem, |component| match method {
        Method::Mcmc => enumeration::marginals(component, sampler::least_work(component))
            .unwrap_or_else(|| {
                sampler::marginals(component, stream(seed, component), sampler::TOLERANCE)
            }),
        Method::Parsimony => parsimony::fewest(component),
        Method::WeightedParsimony => parsimony::weighted(component),
        Method::Probabilistic => probabilistic::marginals(component),
    })
}

fn solve_with(problem: &Problem, method: impl Fn(&Component) -> Marginals + Sync) -> Solution {
    let components = component::split(problem);
    let results: Vec<Marginals> = components.par_iter().map(&method).collect();
    let mut solution = Solution {
        posteriors: problem.variants.iter().map(|variant| logistic(variant.log_weight)).collect(),
        assignments: problem.fragments.iter().map(|links| vec![0.0; links.len()]).collect(),
        convergence: Convergence { components: components.len(), ..Convergence::default() },
    };
    for (component, marginals) in components.iter().zip(&results) {
        component.write(marginals, &mut solution);
    }
    solution
}

fn stream(seed: u64, component: &Component) -> Pcg64Mcg {
    let first = component.variant_ids[0] as u64;
    Pcg64Mcg::seed_from_u64(xxhash_rust::xxh3::xxh3_64_with_seed(&first.to_le_bytes(), seed))
}

/// The probability that has these log odds.
fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

#[cfg(test)]
mod tests;
