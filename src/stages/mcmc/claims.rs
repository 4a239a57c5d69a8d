//! From posteriors to one owner for each fragment, and one locus for each variant.
//!
//! Copies that cannot be told apart split their posterior, and none of them looks present. So the
//! likeliest locus takes its fragments, and stands for every locus that is left with few.

use super::contender::Contest;
use crate::model::assignment::{Link, Solution};
use crate::model::likelihood::softplus;
use crate::workdir::records::{Assigned, Share};

/// A locus that has lost this share of its evidence is another reading of the one that took it.
const TAKEN: f64 = 0.6;
/// From this probability on, an assignment is clear.
const CLEARLY: f64 = 0.9;
/// A locus of lower posterior is not listed as another place.
const LISTED: f32 = 0.02;

pub(super) fn settle(contest: &Contest, solution: &Solution) -> Vec<Assigned> {
    let Contest { contenders, problem, fragments } = contest;
    // For each variant, its shared fragments and its rank among their links.
    let mut shared = vec![Vec::new(); contenders.len()];
    let mut log_odds: Vec<_> = problem.variants.iter().map(|variant| variant.log_weight).collect();
    for (fragment, links) in problem.fragments.iter().enumerate() {
        for (rank, link) in links.iter().enumerate() {
            shared[link.variant].push((fragment, rank));
            log_odds[link.variant] += softplus(link.log_ratio);
        }
    }
    // Sampling noise should not decide between equals, so posteriors are compared coarsely.
    let grade = |variant: usize| (solution.posteriors[variant] * 4.0).round() as u8;
    let mut order: Vec<_> =
        (0..contenders.len()).filter(|&variant| !shared[variant].is_empty()).collect();
    order.sort_by(|&one, &other| {
        grade(other).cmp(&grade(one)).then(log_odds[other].total_cmp(&log_odds[one]))
    });

    // A fragment that is clearly assigned keeps that owner.
    let clear_owner = |(links, probabilities): (&Vec<Link>, &Vec<f64>)| {
        let sure = probabilities.iter().position(|&probability| probability >= CLEARLY);
        sure.map(|rank| links[rank].variant)
    };
    let reserved: Vec<_> =
        problem.fragments.iter().zip(&solution.assignments).map(clear_owner).collect();
    let mut owners = vec![None; fragments.len()];
    let mut settled: Vec<Option<Assigned>> = vec![None; contenders.len()];
    let mut is_settled = vec![false; contenders.len()];
    for variant in order {
        is_settled[variant] = true;
        let (contender, posterior) = (&contenders[variant], solution.posteriors[variant] as f32);
        let lost: Vec<_> = shared[variant]
            .iter()
            .filter(|shared| owners[shared.0].is_some())
            .map(|shared| fragments[shared.0])
            .collect();
        let (mut all, mut gone) = (0.0, 0.0);
        for claim in &contender.claims {
            all += claim.log_ratio;
            gone += if lost.binary_search(&(claim.sample, claim.fragment)).is_ok() {
                claim.log_ratio
            } else {
                0.0
            };
        }
        let mut takers: Vec<usize> =
            shared[variant].iter().filter_map(|shared| owners[shared.0]).collect();
        takers.sort_unstable();
        let taker = takers
            .chunk_by(|one, other| one == other)
            .max_by_key(|same| same.len())
            .map(|same| same[0])
            .filter(|_| gone >= TAKEN * all);
        if let Some(taker) = taker.and_then(|taker| settled[taker].as_mut()) {
            taker.posterior = (taker.posterior + posterior).min(1.0);
            taker.copies.extend((posterior >= LISTED).then_some((contender.locus, posterior)));
        }
        let shares = shared[variant].iter().map(|&(fragment, rank)| {
            let lost = taker.is_some()
                || reserved[fragment].is_some_and(|owner| owner != variant && !is_settled[owner])
                || *owners[fragment].get_or_insert(variant) != variant;
            let probability = solution.assignments[fragment][rank] as f32;
            Share {
                sample: fragments[fragment].0,
                fragment: fragments[fragment].1,
                probability,
                lost,
            }
        });
        let (shared, taken_by) = (shares.collect(), taker.map(|taker| contenders[taker].locus));
        settled[variant] = Some(Assigned {
            locus: contender.locus,
            posterior,
            copies: Vec::new(),
            taken_by,
            converged: true,
            shared,
        });
    }
    for &variant in solution.convergence.unconverged.iter().flatten() {
        settled[variant].iter_mut().for_each(|assigned| assigned.converged = false);
    }
    settled.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::super::contender::tests::contender;
    use super::*;
    use crate::model::assignment::{Method, solve};

    fn settled(contenders: Vec<super::super::contender::Contender>) -> Vec<Assigned> {
        let contest = Contest::new(contenders);
        settle(&contest, &solve(&contest.problem, Method::Mcmc, 1))
    }

    #[test]
    fn of_equal_copies_one_stands_for_all() {
        let all = settled((0..3).map(|locus| contender(locus, 0..20, 0)).collect());
        assert_eq!(
            all.iter().map(|assigned| assigned.taken_by).collect::<Vec<_>>(),
            [None, Some(0), Some(0)]
        );
        assert!(
            all[0].posterior > 0.99
                && all[0].copies.iter().all(|copy| (0.3..0.4).contains(&copy.1)),
            "{all:?}"
        );
    }

    #[test]
    fn mismatches_tell_copies_apart_and_a_stray_fragment_does_not() {
        let all = settled(vec![contender(0, 0..22, 1), contender(1, 0..20, 0)]);
        assert_eq!((all[0].taken_by, all[1].taken_by, all[1].copies.len()), (Some(1), None, 0));
    }

    #[test]
    fn neighbours_that_share_a_few_fragments_both_stay() {
        let all = settled(vec![contender(0, 0..20, 0), contender(1, 17..37, 0)]);
        assert!(
            all.iter().all(|assigned| assigned.taken_by.is_none() && assigned.posterior > 0.99)
        );
        assert_eq!(
            all.iter().flat_map(|assigned| &assigned.shared).filter(|share| !share.lost).count(),
            3
        );
    }
}
