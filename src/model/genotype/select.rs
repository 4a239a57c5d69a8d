//! Which of a locus's rival alleles the samples have between them.

use rustc_hash::FxHashSet;

use super::MOST_POOLED;
use super::states::SampleModel;
use crate::model::likelihood::log_sum_exp;
use crate::model::prior;
use crate::model::variant::{Event, Locus, SMALLEST, Tolerance};

/// The alleles that one locus may keep, in a large cohort.
const MOST_PRESENT: usize = 8;
/// Alleles whose lengths differ by at most so many bases, or this share, are reported as one.
const SAME_LENGTH: (i64, f64) = (3, 0.07);
/// Outside a tandem repeat, their exact ends must also lie within so many bases.
const SAME_ENDS: i64 = 25;
/// The share of the posterior that is left out at each end of a length's interval.
const TAIL: f64 = 0.025;

pub(crate) struct Selector<'a> {
    pub locus: &'a Locus,
    pub samples: &'a [SampleModel<'a>],
}

fn with(haplotypes: &[usize], added: usize) -> Vec<usize> {
    [haplotypes, &[added]].concat()
}

fn without(haplotypes: &[usize], dropped: &[usize]) -> Vec<usize> {
    haplotypes.iter().copied().filter(|haplotype| !dropped.contains(haplotype)).collect()
}

impl Selector<'_> {
    pub fn event(&self, haplotype: usize) -> &Event {
        &self.locus.alleles[haplotype - 1].event
    }

    pub fn is_small(&self, haplotype: usize) -> bool {
        self.locus.alleles[haplotype - 1].is_small()
    }

    /// The log odds that these haplotypes exist, against the reference alone.
    pub fn log_odds(&self, present: &[usize]) -> f64 {
        let priors = present.iter().map(|&haplotype| prior::log_odds(self.locus, haplotype));
        priors.chain(self.samples.iter().map(|sample| sample.log_odds(present))).sum()
    }

    /// What must come off the odds that some haplotypes add to the `rest`, in a cohort.
    ///
    /// [`Self::log_odds`] lets each sample carry an allele at a fixed price, and charges none for lacking
    /// it, so that a private allele survives. Hundreds of samples that say little then add up to much.
    /// The odds may therefore be no more than those at the allele's likeliest frequency.
    fn excess(&self, added: &[usize], rest: &[usize]) -> f64 {
        let samples = self.samples.len() as f64;
        if self.samples.len() <= MOST_POOLED {
            return 0.0;
        }
        let (all, weight) = ([rest, added].concat(), self.samples[0].weight_of_carrying());
        let gains: Vec<_> =
            self.samples.iter().map(|model| model.log_odds(&all) - model.log_odds(rest)).collect();
        let at = |share: f64| {
            // A sample's gain is `ln(1 + weight × ratio)`, for its ratio of likelihoods.
            let each = |gain: &f64| {
                gain + ((1.0 - share) * (-gain).exp() - share / weight * (-gain).exp_m1()).ln()
            };
            gains.iter().map(each).sum::<f64>()
        };
        let shares = std::iter::successors(Some(1.0 / samples), |share| {
            Some(3.0 * share).filter(|&share| share < 1.0)
        });
        // What makes the odds of a private allele the same either way.
        let allowance = (weight * samples).ln() + 1.0;
        (gains.iter().sum::<f64>() - shares.map(at).fold(f64::MIN, f64::max) - allowance).max(0.0)
    }

    /// The allowed haplotype that adds most to `present`, and the log odds with it.
    pub fn best_addition(
        &self,
        present: &[usize],
        is_allowed: impl Fn(usize) -> bool,
    ) -> Option<(usize, f64)> {
        let absent = (1..=self.locus.alleles.len())
            .filter(|&haplotype| !present.contains(&haplotype) && is_allowed(haplotype));
        absent
            .map(|added| (added, self.log_odds(&with(present, added))))
            .reduce(|best, next| if next.1 > best.1 { next } else { best })
    }

    /// Whether a haplotype with this allele can have no other. A SNP, or an indel outside a repeat,
    /// may well lie beside a variant, on the same copy.
    fn takes_a_copy(&self, haplotype: usize) -> bool {
        let event = self.event(haplotype);
        !self.is_small(haplotype)
            || event.change() != Some(0)
                && self.locus.array.is_some_and(|array| {
                    array.len() >= SMALLEST && array.overlaps(&event.ranges()[0].padded(1))
                })
    }

    /// Adds alleles while the odds rise. After each, the earlier ones may be swapped or dropped,
    /// since the first allele to be picked is often a compromise between two.
    pub fn select(&self) -> Vec<usize> {
        let (mut present, mut odds) = (Vec::new(), 0.0);
        while let Some((added, better)) =
            self.best_addition(&present, |allele| self.takes_a_copy(allele)).filter(|best| {
                best.1 - self.excess(&[best.0], &present) > odds && present.len() < MOST_PRESENT
            })
        {
            (present, odds) = (with(&present, added), better);
            for _ in 0..if present.len() > 1 { 2 * present.len() } else { 0 } {
                let rest = &present[1..];
                let swapped = self
                    .best_addition(rest, |allele| self.takes_a_copy(allele))
                    .map(|(added, odds)| (with(rest, added), odds));
                let dropped = (rest.to_vec(), self.log_odds(rest));
                (present, odds) =
                    swapped.filter(|swapped| swapped.1 > dropped.1).unwrap_or(dropped);
            }
        }
        present
    }

    /// The haplotypes of given sites. Where a site has several, only the likeliest.
    pub fn readings(&self) -> Vec<usize> {
        let mut all: Vec<_> = (1..=self.locus.alleles.len()).collect();
        all.sort_by_cached_key(|&allele| std::cmp::Reverse(self.log_odds(&[allele]) as i64));
        let mut taken = FxHashSet::default();
        all.retain(|&allele| {
            let before = taken.len();
            taken.extend(self.locus.alleles[allele - 1].sites.iter().copied());
            taken.len() > before
        });
        all
    }

    /// Whether two haplotypes are one variant, with and without a nearby SNP or an error.
    fn are_same(&self, one: usize, other: usize) -> bool {
        let events = [one, other].map(|haplotype| self.event(haplotype));
        let is_exact = |event: &&Event| {
            let junction = event.junctions().first().filter(|_| self.locus.array.is_none());
            junction.is_some_and(|junction| {
                junction.is_precise() && (junction.inserted.len() as i64) < SAME_ENDS
            })
        };
        let is_open = events.iter().any(|event| matches!(event, Event::OpenInsertion { .. }));
        let Some((change, _)) = events[0].change().zip(events[1].change()).filter(|_| !is_open)
        else {
            // Of unknown length, or of none: one locus has no room for two such.
            return events.iter().all(|event| event.change().is_none_or(|change| change > 0));
        };
        let ends = if events.iter().all(is_exact) { SAME_ENDS } else { i32::MAX.into() };
        let bases = SAME_LENGTH.0.max((change.abs().min(1000) as f64 * SAME_LENGTH.1) as i64);
        events[0].is_same_variant(events[1], Tolerance { ends, length: (bases, 0.0) })
    }

    /// The variants among the present haplotypes, each with its likeliest description first.
    pub fn variants(&self, present: &[usize]) -> Vec<Vec<usize>> {
        let mut large: Vec<_> = present
            .iter()
            .filter(|&&allele| !self.is_small(allele))
            .map(|&allele| (self.log_odds(&[allele]), allele))
            .collect();
        large.sort_by(|one, other| other.0.total_cmp(&one.0));
        let mut variants: Vec<Vec<usize>> = Vec::new();
        for (_, haplotype) in large {
            match variants.iter_mut().find(|variant| self.are_same(variant[0], haplotype)) {
                Some(variant) => variant.push(haplotype),
                None => variants.push(vec![haplotype]),
            }
        }
        // Unknown bases fit any read, so a guess outscores an assembled allele that has an error.
        for variant in &mut variants {
            let guess =
                self.event(variant[0]).change().filter(|_| self.event(variant[0]).is_guess());
            let agrees = |event: &Event| {
                guess
                    .zip(event.change())
                    .is_some_and(|(guess, length)| guess <= 2 * length && length <= 2 * guess)
            };
            let exact = variant
                .iter()
                .position(|&allele| !self.event(allele).is_guess() && agrees(self.event(allele)));
            variant.swap(0, exact.unwrap_or(0));
        }
        variants
    }

    /// The log odds of a variant, against its absence or a mere indel in its place. A guessed
    /// length stands for all the guesses like it.
    pub fn log_odds_of(&self, variant: &[usize], present: &[usize]) -> f64 {
        let rest = without(present, variant);
        let is_indel = |haplotype| self.is_small(haplotype) && !variant.contains(&haplotype);
        let instead = self.best_addition(&rest, is_indel);
        let indel = instead.map_or(f64::NEG_INFINITY, |indel| indel.1);
        let beside = instead
            .filter(|indel| !self.takes_a_copy(indel.0))
            .map(|indel| self.log_odds(&with(present, indel.0)));
        let guesses =
            self.guesses(variant, present).into_iter().filter(|guess| guess.0.abs() >= SMALLEST);
        log_sum_exp(guesses.map(|guess| guess.1))
            .max(self.log_odds(present))
            .max(beside.unwrap_or(f64::MIN))
            - indel.max(self.log_odds(&rest))
            - self.excess(variant, &rest)
    }

    /// If the variant's length is a guess: each rival change, ascending, and the log odds with it.
    fn guesses(&self, variant: &[usize], present: &[usize]) -> Vec<(i64, f64)> {
        let (rest, leading) = (without(present, variant), self.event(variant[0]));
        let length = |event: &Event| event.change().unwrap_or(i64::MAX);
        let is_rival = |event: &Event| {
            event.is_unmeasured() && length(event).signum() == length(leading).signum()
        };
        let rivals = (1..=self.locus.alleles.len()).filter(|&other| {
            leading.is_unmeasured() && !rest.contains(&other) && is_rival(self.event(other))
        });
        let mut odds: Vec<_> = rivals
            .map(|other| (length(self.event(other)), self.log_odds(&with(&rest, other))))
            .collect();
        odds.sort_by_key(|guess| guess.0);
        odds
    }

    /// The 95% interval of a guessed change in length.
    pub fn change_range(&self, variant: &[usize], present: &[usize]) -> Option<(i64, Option<i64>)> {
        let (odds, at) =
            (self.guesses(variant, present), self.event(variant[0]).change().unwrap_or(i64::MAX));
        let (low, _, high) = interval(&odds)?;
        let is_last = matches!(self.event(variant[0]), Event::RepeatChange { change: 1.., .. })
            && odds.last().is_some_and(|last| high >= last.0);
        let (low, high) = (low.min(at), high.max(at));
        (low < i64::MAX).then_some((low, (high < i64::MAX && !is_last).then_some(high)))
    }
}

/// The 95% interval and the median of ascending lengths with their log odds. Each length stands
/// for those up to half way to its neighbours.
pub(crate) fn interval(odds: &[(i64, f64)]) -> Option<(i64, i64, i64)> {
    let total = log_sum_exp(odds.iter().map(|guess| guess.1));
    let quantile = |share: f64| {
        let mut passed = 0.0;
        odds.iter().position(|guess| {
            passed += (guess.1 - total).exp();
            passed >= share
        })
    };
    let towards = |from: usize, next: usize| match odds.get(next).filter(|next| next.0 < i64::MAX) {
        Some(next) if odds[from].0 < i64::MAX => odds[from].0.midpoint(next.0),
        _ => odds[from].0,
    };
    let (low, high) = (quantile(TAIL)?, quantile(1.0 - TAIL)?);
    Some((towards(low, low.wrapping_sub(1)), odds[quantile(0.5)?].0, towards(high, high + 1)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::Interval;
    use crate::model::scored::Scored;
    use crate::model::variant::{Allele, Junction, Support};

    /// The alleles that are present, and the log odds of a deletion, if so many samples have so many
    /// fragments for the reference and for it.
    fn selected(cohort: &[(usize, [u32; 2])]) -> (Vec<usize>, f64) {
        let event = Event::Junction(Junction::replacing(Interval::new(0, 1000, 1200), Vec::new()));
        let locus = Locus::new(vec![Allele::new(event, Support::default())], None);
        let scored = |counts: [u32; 2]| Scored {
            effective_lengths: vec![300.0; 2],
            fits: vec![36, -128, -128, 36],
            counts: counts.to_vec(),
            ..Scored::default()
        };
        let scores: Vec<_> =
            cohort.iter().flat_map(|&(carriers, counts)| vec![scored(counts); carriers]).collect();
        let samples: Vec<_> =
            scores.iter().map(|scored| SampleModel::new(scored, 2, false, scores.len())).collect();
        let selector = Selector { locus: &locus, samples: &samples };
        (selector.select(), selector.log_odds_of(&[1], &[1]))
    }

    #[test]
    fn samples_that_say_nothing_prove_no_allele_and_a_private_one_survives_them() {
        let (present, log_odds) = selected(&[(1000, [0, 0])]);
        assert!(present.is_empty() && log_odds < 0.0, "{log_odds}");
        for others in [[0, 0], [30, 0]] {
            let (present, log_odds) = selected(&[(1, [5, 5]), (999, others)]);
            assert!(present == [1] && log_odds > 20.0, "{log_odds}");
        }
    }
}
