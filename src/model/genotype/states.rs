//! The genotypes that one sample may have at a locus, and the odds of each.
//!
//! A state holds at most two alleles beside the reference. That is every diploid genotype, and
//! keeps a polyploid's states few.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::SampleCall;
use crate::model::likelihood::{Likelihood, PHRED, log_odds_of_flat, log_sum_exp};
use crate::model::scored::Scored;

/// The allele fractions of a mosaic, and the log prior of each against a whole number of copies.
pub(crate) const FRACTIONS: [f64; 13] =
    [0.001, 0.0025, 0.005, 0.01, 0.02, 0.04, 0.07, 0.11, 0.16, 0.23, 0.33, 0.67, 0.85];
const FRACTION_PRIOR: f64 = -2.5;
/// The same where no mosaic is expected. Amplified sequence dilutes a junction, which some six
/// fragments then still prove.
const DILUTED_PRIOR: f64 = -18.0;
const DILUTED: std::ops::Range<f64> = 0.02..0.2;
/// A fraction under 2% is tried only where it would give so many fragments.
const FEWEST_EXPECTED: f64 = 2.0;
/// The amounts, against the sample's own, in which reads of a non-reference paralogue are tried.
const PARALOGUE_AMOUNTS: [f64; 5] = [0.15, 0.25, 0.4, 0.6, 1.0];
/// No depth is left if this share is, of at least so many fragments.
const LOST_DEPTH: (f32, f32) = (0.1, 25.0);
/// A state so many nats behind the best adds nothing to a sum.
const NEGLIGIBLE: f64 = 20.0;

/// If no two genotypes differ by so many nats, there are no data.
const NO_DATA: f64 = 0.5;
/// The share of a tumour's allele fraction that may show in its normal, and the log prior of each.
const CONTAMINATION: [(f64, f64); 3] = [(0.0, -0.4), (0.03, -1.5), (0.1, -2.5)];
/// The log prior that a normal has an allele at the tumour's own low fraction, as with an artefact.
const SHARED_MOSAIC: f64 = -3.0;

/// Up to two haplotypes with their shares; the reference has the rest. An unused one is `(0, 0.0)`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct State {
    parts: [(usize, f64); 2],
    /// Against the reference alone.
    log_odds: f64,
}

impl State {
    pub fn share(&self, haplotypes: &[usize]) -> f64 {
        self.parts.iter().filter(|part| haplotypes.contains(&part.0)).map(|part| part.1).sum()
    }

    fn weights(&self) -> [(usize, f64); 3] {
        let [one, other] = self.parts;
        [(0, (1.0 - one.1 - other.1).max(0.0)), one, other]
    }

    /// How many of its alleles are not among `haplotypes`.
    fn others(&self, haplotypes: &[usize]) -> f64 {
        self.parts.iter().filter(|part| part.0 > 0 && !haplotypes.contains(&part.0)).count() as f64
    }
}

type States = SmallVec<[State; 2]>;

pub(crate) struct SampleModel<'a> {
    /// The likelihoods with depth and without, each with its value for the reference alone.
    likelihoods: [(Likelihood<'a>, f64); 2],
    pub ploidy: u8,
    pub is_mosaic: bool,
    /// Whether a low fraction is allowed even so.
    pub may_be_diluted: bool,
    /// What it costs, in nats, that this sample carries a given allele of the cohort.
    carrier_cost: f64,
    /// The states so far, by their haplotypes; the first is 0 for the states of one allele.
    known: RefCell<FxHashMap<[usize; 2], States>>,
    /// The log odds of each such set of states, in a triangle by haplotypes. NaN until it is needed.
    sums: Vec<Cell<f64>>,
}

impl<'a> SampleModel<'a> {
    pub fn new(scored: &'a Scored, ploidy: u8, is_mosaic: bool, samples: usize) -> Self {
        Self {
            likelihoods: Likelihood::with_and_without_depth(scored),
            ploidy,
            is_mosaic,
            may_be_diluted: false,
            carrier_cost: 0.7 + (samples as f64).ln() / 2.0,
            known: RefCell::default(),
            sums: vec![
                Cell::new(f64::NAN);
                scored.effective_lengths.len() * (scored.effective_lengths.len() + 1) / 2
            ],
        }
    }

    pub fn likelihood(&self) -> &Likelihood<'a> {
        &self.likelihoods[0].0
    }

    /// The prior of the genotypes that have one given allele, against the one that lacks it.
    pub fn weight_of_carrying(&self) -> f64 {
        f64::from(self.ploidy.max(2)) * (-self.carrier_cost).exp()
    }

    fn state(&self, parts: [(usize, f64); 2], use_depth: bool, prior: f64) -> State {
        let (likelihood, absent) = &self.likelihoods[usize::from(!use_depth)];
        State {
            parts,
            log_odds: prior + likelihood.log_likelihood(&State { parts, log_odds: 0.0 }.weights())
                - absent,
        }
    }

    /// The log odds of the fragments if a share of the molecules has a haplotype, whatever the depth.
    pub fn log_odds_at(&self, haplotype: usize, share: f64) -> f64 {
        self.state([(0, 0.0), (haplotype, share)], false, 0.0).log_odds
    }

    fn states_of(&self, [one, other]: [usize; 2]) -> States {
        let share = |copies: u8| f64::from(copies) / f64::from(self.ploidy);
        let at_least = |least: u8| {
            (1..=self.ploidy.saturating_sub(least)).map(move |copies| (other, share(copies)))
        };
        if one > 0 {
            let pairs = (1..self.ploidy)
                .flat_map(|copies| at_least(copies).map(move |part| [(one, share(copies)), part]));
            return pairs.map(|parts| self.state(parts, true, 0.0)).collect();
        }
        // Where copy number is unknown, as in a tumour, depth says nothing of a fraction.
        let fragments = f64::from(self.likelihood().scored.counts.iter().sum::<u32>())
            .max(FEWEST_EXPECTED / 0.02);
        let fractions = FRACTIONS.iter().filter(|&&fraction| {
            self.ploidy > 0
                && (self.is_mosaic || self.may_be_diluted && DILUTED.contains(&fraction))
                && fraction * fragments >= FEWEST_EXPECTED
        });
        let prior = if self.is_mosaic { FRACTION_PRIOR } else { DILUTED_PRIOR };
        let fractions =
            fractions.map(|&fraction| self.state([(0, 0.0), (other, fraction)], false, prior));
        at_least(0).map(|part| self.state([(0, 0.0), part], true, 0.0)).chain(fractions).collect()
    }

    /// Every state that some haplotypes allow, the reference first.
    fn states(&self, haplotypes: &[usize]) -> Vec<State> {
        let (mut known, mut states) = (self.known.borrow_mut(), vec![State::default()]);
        for (rank, &one) in haplotypes.iter().enumerate() {
            for &other in haplotypes[..rank].iter().chain(&[0]) {
                let key = [one.min(other), one.max(other)];
                states.extend_from_slice(known.entry(key).or_insert_with(|| self.states_of(key)));
            }
        }
        states
    }

    /// The log odds that the sample has any of the states that some haplotypes allow.
    pub fn log_odds(&self, haplotypes: &[usize]) -> f64 {
        let (mut terms, mut highest) = (SmallVec::<[f64; 48]>::new(), 0.0_f64);
        for (rank, &one) in haplotypes.iter().enumerate() {
            for &other in haplotypes[..rank].iter().chain(&[0]) {
                let key = [one.min(other), one.max(other)];
                let sum = &self.sums[key[1] * (key[1] + 1) / 2 + key[0]];
                if sum.get().is_nan() {
                    let states = self.states_of(key);
                    sum.set(log_sum_exp(
                        states
                            .iter()
                            .map(|state| state.log_odds - self.carrier_cost * state.others(&[])),
                    ));
                }
                highest = highest.max(sum.get());
                terms.push(sum.get());
            }
        }
        let near = terms.into_iter().chain([0.0]).filter(|term| highest - term < NEGLIGIBLE);
        highest
            + near
                .map(|term| if term == highest { 1.0 } else { (term - highest).exp() })
                .sum::<f64>()
                .ln()
    }

    /// The log odds that the fragments of a variant, the haplotypes `own`, come on top of a whole
    /// genotype without it, as those of a non-reference paralogue do, against its being part of the genotype.
    pub fn log_odds_of_excess_depth(&self, variant: &[usize], present: &[usize]) -> f64 {
        let (mut replacing, mut adding) = (f64::MIN, f64::MIN);
        for state in self.states(present) {
            let [reference, one, other] = state.weights();
            let at = |amount| {
                self.likelihood().log_likelihood(&[reference, one, other, (variant[0], amount)])
            };
            let copies = state.share(variant) * f64::from(self.ploidy);
            if copies == 0.0 {
                adding = PARALOGUE_AMOUNTS.map(at).into_iter().fold(adding, f64::max);
            } else if copies > 0.99 {
                replacing = replacing.max(at(0.0));
            }
        }
        adding - replacing
    }

    /// The genotype for the haplotypes `own`, which are one allele, among all that are `present`.
    pub fn genotype(&self, variant: &[usize], present: &[usize]) -> SampleCall {
        let ploidy = if self.is_mosaic && self.ploidy > 0 { 2 } else { self.ploidy };
        let mut best = vec![(f64::NEG_INFINITY, State::default()); usize::from(ploidy) + 1];
        for state in self.states(present) {
            let share = state.share(variant);
            let copies = if self.is_mosaic && 0.0 < share && share < 1.0 {
                1.0
            } else {
                (share * f64::from(ploidy)).max(f64::from(share > 0.0))
            };
            let (slot, merit) = (
                &mut best[copies.round() as usize],
                state.log_odds - self.carrier_cost * state.others(variant),
            );
            if merit > slot.0 {
                *slot = (merit, state);
            }
        }
        let mut call = SampleCall { ploidy, ..SampleCall::default() };
        set_genotype(&mut call, &best.iter().map(|best| best.0).collect::<Vec<_>>());
        // Many reference fragments at exact ends are real: another deletion has the other copy.
        let [opposing, supporting] = self.likelihood().tally(variant[0], &[]);
        let is_doubtful =
            2 * opposing < supporting || !self.likelihood().scored.breakpoints.is_empty();
        if let Some(log_likelihoods) = self
            .by_lost_depth(variant[0], ploidy)
            .filter(|_| is_doubtful && call.is_carrier() && present == variant)
        {
            set_genotype(&mut call, &log_likelihoods);
        }
        let state = best[usize::from(call.copies.unwrap_or(0))].1;
        let rival = state.parts.into_iter().find(|part| part.0 > 0 && !variant.contains(&part.0));
        let rivals = rival.map(|rival| rival.0);
        call.fragments = self.likelihood().tally(variant[0], rivals.as_slice());
        call.split = self.likelihood().tally_split(variant[0], rivals.as_slice());
        let rest = 1.0 - state.share(variant);
        let rival = rival.map_or((0, 0.0), |(haplotype, share)| (haplotype, share / rest));
        call.fraction = (call.fragments != [0, 0]).then(|| self.fraction(variant[0], rival) as f32);
        let depth = self.likelihood().scored.depth.as_ref();
        call.depth_ratio =
            depth.map(|depth| depth.observed / depth.expected[0]).filter(|ratio| ratio.is_finite());
        call
    }

    /// If a deletion has no depth left, the log-likelihood of each number of copies by depth alone.
    /// Whatever seems to be the reference at its ends is then another copy of a repeat.
    fn by_lost_depth(&self, haplotype: usize, ploidy: u8) -> Option<Vec<f64>> {
        let depth = self.likelihood().scored.depth.as_ref()?;
        let is_lost = depth.expected[0] >= LOST_DEPTH.1
            && depth.observed.max(depth.expected[haplotype]) <= LOST_DEPTH.0 * depth.expected[0];
        let at = |copies: u8| f64::from(copies) / f64::from(ploidy);
        is_lost.then(|| {
            (0..=ploidy)
                .map(|copies| {
                    -log_odds_of_flat(depth, &[(0, 1.0 - at(copies)), (haplotype, at(copies))])
                })
                .collect()
        })
    }

    /// The likeliest share of a haplotype, when a rival has a fixed share of the rest.
    fn fraction(&self, haplotype: usize, rival: (usize, f64)) -> f64 {
        let at = |share: f64| {
            self.state([(rival.0, rival.1 * (1.0 - share)), (haplotype, share)], false, 0.0)
                .log_odds
        };
        let (mut low, mut high) = (0.0, 1.0);
        while high - low > (high / 20.0_f64).clamp(0.0001, 0.004) {
            let (middle, step) = ((low + high) / 2.0, (high - low) / 1000.0);
            *(if at(middle + step) > at(middle - step) { &mut low } else { &mut high }) = middle;
        }
        (low + high) / 2.0
    }

    /// The log odds that this sample, a normal, lacks a haplotype that its tumour has at `fraction`.
    pub fn log_odds_of_somatic(&self, haplotype: usize, fraction: f64, present: &[usize]) -> f64 {
        let at =
            |share: f64, prior| self.state([(0, 0.0), (haplotype, share)], false, prior).log_odds;
        let others: Vec<_> = present.iter().copied().filter(|&other| other != haplotype).collect();
        let states = self.states(present);
        let inherited = states
            .iter()
            .filter(|state| state.share(&[haplotype]) > 0.0)
            .map(|state| state.log_odds);
        let absent = CONTAMINATION.map(|(share, prior)| at(share * fraction, prior));
        log_sum_exp(absent).max(self.log_odds(&others))
            - log_sum_exp(inherited.chain([at(fraction, SHARED_MOSAIC)]))
    }
}

/// Fills in the genotype from the log-likelihood of each number of copies.
pub(crate) fn set_genotype(call: &mut SampleCall, log_likelihoods: &[f64]) {
    let highest = log_likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let phred = |value: &f64| ((highest - value) * PHRED).round().min(9999.0) as u16;
    call.phreds = log_likelihoods.iter().map(phred).collect();
    choose_genotype(call, log_likelihoods);
    call.copies.take_if(|_| !log_likelihoods.iter().any(|value| highest - value >= NO_DATA));
}

/// Gives an allele the copies of a rival too.
pub(crate) fn add_copies(sample: &mut SampleCall, rival: &SampleCall) {
    let mut sums = vec![f64::MIN; sample.phreds.len()];
    for (copies, &phred) in sample.phreds.iter().enumerate() {
        for (sum, &more) in sums[copies..].iter_mut().zip(&rival.phreds) {
            *sum = sum.max(-(f64::from(phred) + f64::from(more)) / PHRED);
        }
    }
    set_genotype(sample, &sums);
}

/// Takes the number of copies with the highest log odds, and says how sure that is.
pub(crate) fn choose_genotype(call: &mut SampleCall, log_odds: &[f64]) {
    let ranked = log_odds.iter().copied().enumerate();
    let (copies, highest) = ranked
        .clone()
        .fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best });
    let rest = log_sum_exp(ranked.filter(|other| other.0 != copies).map(|other| other.1));
    call.copies = Some(copies as u8);
    call.quality = ((log_sum_exp([highest, rest]) - rest) * PHRED).round().min(99.0) as u8;
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two insertions at one place, with so many fragments for the reference and for each.
    fn scored(counts: [u32; 3]) -> Scored {
        let fits = vec![36, -128, -128, -128, 36, -128, -128, -128, 36];
        Scored {
            effective_lengths: vec![300.0; 3],
            fits,
            counts: counts.to_vec(),
            ..Scored::default()
        }
    }

    fn copies(counts: [u32; 3], ploidy: u8, is_mosaic: bool) -> Option<u8> {
        SampleModel::new(&scored(counts), ploidy, is_mosaic, 1).genotype(&[1], &[1, 2]).copies
    }

    #[test]
    fn copies_follow_the_share_of_fragments_at_any_ploidy() {
        assert_eq!(
            [[30, 0, 0], [14, 16, 0], [0, 14, 16], [0, 30, 0]]
                .map(|counts| copies(counts, 2, false)),
            [0, 1, 1, 2].map(Some)
        );
        assert_eq!(copies([1, 20, 0], 1, false), Some(1));
        assert_eq!(copies([25, 75, 0], 4, false), Some(3));
    }

    #[test]
    fn no_fragments_or_no_copies_give_no_genotype() {
        assert_eq!((copies([0, 0, 0], 2, false), copies([5, 5, 0], 0, false)), (None, None));
    }

    #[test]
    fn a_low_fraction_is_carried_only_by_a_mosaic() {
        assert_eq!((copies([95, 5, 0], 2, false), copies([95, 5, 0], 2, true)), (Some(0), Some(1)));
        let scored = scored([90, 10, 0]);
        let fraction = SampleModel::new(&scored, 2, true, 1).genotype(&[1], &[1]).fraction.unwrap();
        assert!((fraction - 0.1).abs() < 0.005, "{fraction}");
    }

    #[test]
    fn a_normal_must_be_covered_and_nearly_clean_to_make_a_call_somatic() {
        let odds = |counts| {
            SampleModel::new(&scored(counts), 2, false, 2).log_odds_of_somatic(1, 0.4, &[1])
        };
        assert!(odds([40, 0, 0]) > 10.0 && odds([40, 1, 0]) > 10.0);
        assert!(odds([0, 0, 0]) < 0.0 && odds([20, 20, 0]) < 0.0);
    }
}
