//! From scored loci to the problem of which of them are present.

use serde::{Deserialize, Serialize};

use crate::model::assignment::{Link, Problem, Variant};
use crate::model::graph::Paths;
use crate::model::likelihood::{Likelihood, softplus};
use crate::model::prior;
use crate::model::scored::Scored;
use crate::model::variant::{Event, Junction, Locus};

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
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Claim {
    pub sample: u32,
    pub fragment: u64,
    pub log_ratio: f64,
    /// What its bases cost here, in nats.
    misfit: u8,
}

impl Claim {
    /// A key that is the same for all claims to one fragment of one sample.
    pub fn key(&self) -> u64 {
        self.fragment ^ u64::from(self.sample)
    }
}

/// A locus, as its best allele.
pub(super) struct Contender {
    pub locus: u32,
    /// The log odds that it is present, if all its fragments are its own.
    log_odds: f64,
    /// The part of that which is the prior, and the depth inside it.
    beforehand: f64,
    pub claims: Vec<Claim>,
    /// Whether it leads into unknown sequence. It then competes only with its like: whether that
    /// sequence is some junction's far arm is a question for the genome graph.
    is_open: bool,
    /// Its junction, if it is just one.
    junction: Option<Junction>,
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
            || scores.iter().all(|scored| scored.supporting.is_empty())
        {
            return None;
        }
        let models: Vec<_> = scores.iter().map(Likelihood::with_and_without_depth).collect();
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
            let supporting = likelihood.scored.supporting.iter().map(|read_pair| Claim {
                sample,
                fragment: read_pair.fragment,
                log_ratio: share.ln() + likelihood.advantage(read_pair.row as usize, haplotype),
                misfit: read_pair.misfit,
            });
            claims.extend(supporting.filter(|claim| claim.log_ratio > FAINT));
        }

        let event = &locus.alleles[haplotype - 1].event;
        let is_open = matches!(event, Event::OpenInsertion { .. } | Event::SingleBreakend(_));
        let junction =
            if let Event::Junction(single) = event { Some(single.clone()) } else { None };
        Some(Self { locus: rank as u32, log_odds, beforehand, claims, is_open, junction })
    }
}

/// The locus of an imprecise junction that is only a path through exact ones, and that of the first on its path.
pub(super) type Shortcut = (u32, u32);

pub(super) fn shortcuts<'a>(
    contenders: impl Iterator<Item = &'a Contender> + Clone,
    max_insert: i64,
) -> Vec<Shortcut> {
    let junctions = || {
        contenders.clone().filter_map(|contender| Some((contender, contender.junction.as_ref()?)))
    };
    let exact = junctions()
        .filter(|(contender, junction)| junction.is_precise() && contender.log_odds > 0.0);
    let (owners, exact): (Vec<_>, Vec<_>) = exact.unzip();
    let paths = Paths::new(exact, max_insert);
    (junctions().filter(|(_, junction)| !junction.is_precise()))
        .filter_map(|(contender, vague)| {
            Some((contender.locus, owners[paths.explain(vague)?].locus))
        })
        .collect()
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
        let mut claims =
            Vec::with_capacity(contenders.iter().map(|contender| contender.claims.len()).sum());
        for (variant, contender) in contenders.iter().enumerate() {
            claims.extend(contender.claims.iter().map(|claim| (claim, variant)));
        }
        let key = |&(claim, variant): &(&Claim, usize)| {
            (claim.sample, claim.fragment, contenders[variant].is_open, variant)
        };
        // The address keeps equals in order, without the buffer of a stable sort.
        claims.sort_unstable_by_key(|claim| (key(claim), std::ptr::from_ref(claim.0)));
        claims.dedup_by_key(|claim| key(claim));

        let variants =
            contenders.iter().map(|contender| Variant { log_weight: contender.log_odds }).collect();
        let (mut problem, mut fragments) =
            (Problem { variants, fragments: Vec::new() }, Vec::new());
        let same = claims.chunk_by(|one, other| {
            contenders[one.1].is_open == contenders[other.1].is_open
                && (one.0.sample, one.0.fragment) == (other.0.sample, other.0.fragment)
        });
        for rivals in same.filter(|rivals| rivals.len() > 1) {
            // Each locus measured the fragment against its own noise; mismatches put them on one scale.
            let least = rivals.iter().map(|rival| rival.0.misfit).min().unwrap_or(u8::MAX);
            let link = |&(claim, variant): &(&Claim, usize)| Link {
                variant,
                log_ratio: claim.log_ratio - f64::from(claim.misfit - least),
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
    for (rank, (variant, contender)) in problem.variants.iter_mut().zip(contenders).enumerate() {
        let is_shared = |claim: &Claim| {
            let key = (claim.sample, claim.fragment);
            let same = shared.partition_point(|entry| *entry < key)
                ..shared.partition_point(|entry| *entry <= key);
            problem.fragments[same].iter().flatten().any(|link| link.variant == rank)
        };
        let alone: Vec<_> = contender.claims.iter().filter(|claim| !is_shared(claim)).collect();
        if 4 * alone.len() <= contender.claims.len() {
            variant.log_weight -=
                alone.iter().map(|claim| (claim.log_ratio - STRAGGLER).max(0.0)).sum::<f64>();
        }
    }
}

/// Rivals share an end, and each is credited with the reference fragments that are missing there.
/// That credit is withdrawn, for the shared part of a locus, down to the chance of seeing none of
/// its fragments: a nat for each. Reference fragments that should be missing still count against it.
fn withdraw_credit(problem: &mut Problem, contenders: &[Contender]) {
    let credit = |contender: &Contender| {
        let from_fragments: f64 =
            contender.claims.iter().map(|claim| softplus(claim.log_ratio)).sum();
        ((contender.log_odds - contender.beforehand - from_fragments)
            / contender.claims.len().max(1) as f64
            + 1.0)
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
        Contender { locus, log_odds, beforehand: -10.0, claims, is_open: false, junction: None }
    }
}
