//! Runs chains until they agree.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::chain::Chain;
use super::component::{Accuracy, Component, Marginals};

/// The standard error of a posterior at which sampling stops.
pub(crate) const TOLERANCE: f64 = 0.02;

/// The share of variants present at the start of each chain. Chains that start far apart disagree
/// if they mix badly.
const DENSITIES: [f64; 4] = [0.0, 1.0, 0.2, 0.5];

/// Sweeps of each chain before the first check. A quarter as many are discarded before them.
const FIRST_SWEEPS: usize = 48;

/// A huge component still gets this many sweeps of each chain, so its cost is linear in its size.
const FEWEST_SWEEPS: usize = 8;

/// The most sweeps of a chain, times the component's edges: about a second for all chains.
const MOST_WORK: usize = 4_000_000;

/// A sweep takes about as long as this many visits to each edge in an enumeration.
const SWEEP_COST: usize = 12;

/// What sampling costs at the least, in visits to an edge.
pub(crate) fn least_work(component: &Component) -> usize {
    DENSITIES.len() * FIRST_SWEEPS.min(most_sweeps(component)) * SWEEP_COST * component.edges.len()
}

fn most_sweeps(component: &Component) -> usize {
    (MOST_WORK / component.edges.len()).max(FEWEST_SWEEPS)
}

/// Doubles the length of the chains until the spread between them puts the standard error of
/// every posterior under `tolerance`, or the work runs out.
pub(crate) fn marginals(component: &Component, mut rng: Pcg64Mcg, tolerance: f64) -> Marginals {
    let mut chains =
        DENSITIES.map(|density| Chain::new(component, Pcg64Mcg::from_rng(&mut rng), density));
    let most = most_sweeps(component);
    let (mut done, mut goal) = (0, FIRST_SWEEPS.min(most));
    let mut discarded = Marginals::zero(component);
    for chain in &mut chains {
        (0..goal / 4).for_each(|_| chain.sweep(&mut discarded));
    }
    let mut sums = DENSITIES.map(|_| Marginals::zero(component));
    loop {
        for (chain, sums) in chains.iter_mut().zip(&mut sums) {
            (done..goal).for_each(|_| chain.sweep(sums));
        }
        let error_of =
            |v| standard_error(&sums.each_ref().map(|sums| sums.posteriors[v] / goal as f64));
        let error = (0..component.variant_count()).map(error_of).fold(0.0, f64::max);
        if error <= tolerance || goal == most {
            let accuracy = Some(Accuracy { error, converged: error <= tolerance });
            return Marginals { accuracy, ..pool(component, &sums, goal) };
        }
        (done, goal) = (goal, most.min(2 * goal));
    }
}

fn pool(component: &Component, chains: &[Marginals], sweeps: usize) -> Marginals {
    let mut pooled = Marginals::zero(component);
    for sums in chains {
        pooled.posteriors.iter_mut().zip(&sums.posteriors).for_each(|(all, one)| *all += one);
        pooled.assignments.iter_mut().zip(&sums.assignments).for_each(|(all, one)| *all += one);
    }
    pooled.divide((chains.len() * sweeps) as f64);
    pooled
}

fn standard_error(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0)))
        .sqrt()
}
