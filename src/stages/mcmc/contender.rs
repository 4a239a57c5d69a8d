//! From scored loci to the problem of which of them are present.

use super::methods::{Link, Problem, Variant};
use crate::model::likelihood::{Likelihood, softplus};
use crate::model::prior;
use crate::workdir::records::{Event, Locus, Scored};

/// A locus with lower log odds than this, given all its fragments, can take none from another.
const HOPELESS: f64 = -5.0;
/// The shares of an allele that are tried, each with the log of its prior. The low ones, which
/// are judged without depth, let a mosaic variant compete too.
const SHARES: [(f64, f64); 4] = [(0.5, 0.0), (1.0, 0.0), (0.2, -3.0), (0.07, -3.0)];
/// A fragment that speaks for an allele by fewer nats than this is not fought over.
const FAINT: f64 = 0.5;

/// The most nats that a fragment counts for a locus whose rivals may just have missed it.
const STRAGGLER: f64 = 2.0;

/// A fragment that speaks for a locus.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub sample: u32,
    pub fragment: u64,
    pub log_ratio: f64,
    /// What its bases cost here, in nats.
    misfit: u8,
}

/// A locus, as its best allele.
pub(super) struct Contender {
    pub locus: u32,
    /// That it is present, if all its fragments are its own.
    log_odds: f64,
    /// The part of that which is the prior, and the depth inside it.
    beforehand: f64,
    pub claims: Vec<Claim>,
    /// Whether it is an insertion of partly unknown sequence, with fragments in both flanks. That
    /// sequence may be like any place at which a rival has aligned the same reads.
    takes_any: bool,
    is_open: bool,
    /// Whether it is an inserted copy, and so the sum of the junctions that are its rivals.
    pub is_copy: bool,
    /// Whether it leads so far away that it may be a mere likeness of inserted sequence.
    is_distant: bool,
}

/// The best share of a haplotype in one sample, and the log odds of that against none.
fn best_share([with_depth, without]: &[(Likelihood, f64); 2], haplotype: usize) -> (f64, f64) {
    let odds = SHARES.map(|(share, prior)| {
        let (likelihood, absent) = if share < 0.5 { without } else { with_depth };
        (share, prior + likelihood.log_likelihood(&[(0, 1.0 - share), (haplotype, share)]) - absent)
    });
    odds.into_iter().fold((0.0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}

impl Contender {
    pub fn of(rank: usize, locus: &Locus, scores: &[Scored]) -> Option<Self> {
        // A repeat's length is a second view of the fragments of its exact alleles, not a rival.
        if matches!(locus.alleles[0].event, Event::RepeatChange { .. })
            || scores.iter().all(|scored| scored.witnesses.is_empty())
        {
            return None;
        }
        let model = |scored, use_depth| {
            let likelihood = Likelihood::new(scored, use_depth);
            let absent = likelihood.log_likelihood(&[(0, 1.0)]);
            (likelihood, absent)
        };
        let models: Vec<_> =
            scores.iter().map(|scored| [model(scored, true), model(scored, false)]).collect();
        let alleles = (1..=locus.alleles.len()).map(|haplotype| {
            let shares: Vec<_> =
                models.iter().map(|models| best_share(models, haplotype)).collect();
            (
                prior::log_odds(locus, haplotype) + shares.iter().map(|share| share.1).sum::<f64>(),
                haplotype,
                shares,
            )
        });
        let (_, haplotype, shares) = alleles
            .max_by(|one, other| one.0.total_cmp(&other.0))
            .filter(|best| best.0 > HOPELESS)?;
        let prior = prior::log_odds(locus, haplotype);
        let strict = models.iter().zip(&shares).filter(|(_, share)| share.0 > 0.0).map(
            |(models, &(share, odds))| {
                let at = |share: f64| {
                    models[0].0.strict_log_likelihood(&[(0, 1.0 - share), (haplotype, share)])
                };
                if share < 0.5 { odds } else { at(share) - at(0.0) }
            },
        );
        let log_odds = prior + strict.sum::<f64>();
        let by_depth = models.iter().zip(&shares).filter(|(_, share)| share.0 >= 0.5).map(
            |([(likelihood, _), _], &(share, _))| {
                likelihood.of_inner_depth(&[(0, 1.0 - share), (haplotype, share)])
                    - likelihood.of_inner_depth(&[(0, 1.0)])
            },
        );
        let beforehand = prior + by_depth.sum::<f64>();
        let mut claims = Vec::new();
        for (sample, ([(likelihood, _), _], (share, _))) in (0..).zip(models.iter().zip(shares)) {
            let own = likelihood.scored.witnesses.iter().map(|witness| Claim {
                sample,
                fragment: witness.fragment,
                log_ratio: share.ln() + likelihood.advantage(witness.row as usize, haplotype),
                misfit: witness.misfit,
            });
            claims.extend(own.filter(|claim| claim.log_ratio > FAINT));
        }
        let in_flank = |arm: usize| {
            scores
                .iter()
                .flat_map(|scored| &scored.witnesses)
                .filter(|witness| witness.reach[arm] > 0 && !witness.diverged)
                .count()
        };
        let is_open = matches!(locus.alleles[haplotype - 1].event, Event::OpenInsertion { .. });
        let takes_any =
            is_open && 4 * in_flank(0).min(in_flank(1)) >= in_flank(0).max(in_flank(1)).max(1);
        let is_copy = takes_any && locus.alleles[haplotype - 1].source.is_some() && log_odds > 0.0;
        let is_distant = locus.alleles[haplotype - 1].event.is_distant();
        Some(Self {
            locus: rank as u32,
            log_odds,
            beforehand,
            claims,
            takes_any,
            is_open,
            is_copy,
            is_distant,
        })
    }
}

pub(super) struct Contest {
    /// One for each variant of the problem.
    pub contenders: Vec<Contender>,
    pub problem: Problem,
    /// The sample and the id of each fragment of the problem.
    pub fragments: Vec<(u32, u64)>,
}

impl Contest {
    pub fn new(contenders: Vec<Contender>) -> Self {
        let claims = contenders
            .iter()
            .enumerate()
            .flat_map(|(variant, own)| own.claims.iter().map(move |claim| (claim, variant)));
        let mut claims: Vec<_> = claims.collect();
        let key = |&(claim, variant): &(&Claim, usize)| (claim.sample, claim.fragment, variant);
        claims.sort_by_key(key);
        claims.dedup_by_key(|claim| key(claim));

        let variants =
            contenders.iter().map(|contender| Variant { log_weight: contender.log_odds }).collect();
        let (mut problem, mut fragments) =
            (Problem { variants, fragments: Vec::new() }, Vec::new());
        let same = claims.chunk_by(|one, other| {
            (one.0.sample, one.0.fragment) == (other.0.sample, other.0.fragment)
        });
        for rivals in same.filter(|rivals| rivals.len() > 1) {
            // Each locus measured the fragment against its own noise; mismatches put them on one scale.
            // Unknown sequence has none, and is left out of that.
            let known = rivals.iter().filter(|rival| !contenders[rival.1].is_open);
            let least = known.map(|rival| rival.0.misfit).min().unwrap_or(u8::MAX);
            let ratio =
                |claim: &Claim| claim.log_ratio - f64::from(claim.misfit.saturating_sub(least));
            let best = rivals.iter().max_by(|one, other| ratio(one.0).total_cmp(&ratio(other.0)));
            let is_local = |rival: &(&Claim, usize)| {
                !contenders[rival.1].is_distant
                    && !contenders[rival.1].is_open
                    && rival.0.misfit == least
            };
            let best = best
                .filter(|_| !rivals.iter().any(is_local))
                .map_or(f64::MIN, |best| ratio(best.0));
            let link = |&(claim, variant): &(&Claim, usize)| Link {
                variant,
                log_ratio: if contenders[variant].takes_any {
                    best.max(ratio(claim))
                } else {
                    ratio(claim)
                },
            };
            problem.fragments.push(rivals.iter().map(link).collect());
            fragments.push((rivals[0].0.sample, rivals[0].0.fragment));
            rivals.iter().for_each(|&(claim, variant)| {
                problem.variants[variant].log_weight -= softplus(claim.log_ratio)
            });
        }
        discount_stragglers(&mut problem, &contenders, &fragments);
        withdraw_credit(&mut problem, &contenders);
        Self { contenders, problem, fragments }
    }
}

/// Aligners list only some of a read's places. So if a locus shares most of its fragments, the rest
/// are its own mostly by chance.
fn discount_stragglers(problem: &mut Problem, contenders: &[Contender], shared: &[(u32, u64)]) {
    for (variant, own) in problem.variants.iter_mut().zip(contenders) {
        let alone: Vec<_> = own
            .claims
            .iter()
            .filter(|claim| shared.binary_search(&(claim.sample, claim.fragment)).is_err())
            .collect();
        if 4 * alone.len() <= own.claims.len() {
            variant.log_weight -=
                alone.iter().map(|claim| (claim.log_ratio - STRAGGLER).max(0.0)).sum::<f64>();
        }
    }
}

/// Rivals share an end, and each is credited with the reference fragments that are missing there.
/// That credit is withdrawn, for the shared part of a locus, down to the chance of seeing none of
/// its fragments: a nat for each. Reference fragments that should be missing still count against it.
fn withdraw_credit(problem: &mut Problem, contenders: &[Contender]) {
    let credit = |own: &Contender| {
        let from_fragments: f64 = own.claims.iter().map(|claim| softplus(claim.log_ratio)).sum();
        ((own.log_odds - own.beforehand - from_fragments) / own.claims.len().max(1) as f64 + 1.0)
            .max(0.0)
    };
    let credits: Vec<_> = contenders.iter().map(credit).collect();
    for link in problem.fragments.iter().flatten() {
        problem.variants[link.variant].log_weight -= credits[link.variant];
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// A junction with these fragments, and no reference fragments against it.
    pub fn contender(locus: u32, fragments: std::ops::Range<u64>, misfit: u8) -> Contender {
        let claims: Vec<_> = fragments
            .map(|fragment| Claim { sample: 0, fragment, log_ratio: 8.0, misfit })
            .collect();
        let log_odds = -10.0 + 8.0 * claims.len() as f64;
        Contender {
            locus,
            log_odds,
            beforehand: -10.0,
            claims,
            takes_any: false,
            is_open: false,
            is_copy: false,
            is_distant: false,
        }
    }
}
