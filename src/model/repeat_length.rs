//! The posterior of the two lengths that one sample has of a tandem repeat.
//!
//! Fragments say most about the sum of the lengths, so the two are inferred together. What was
//! assembled is the prior: a contig through a repeat may have the right length, or may have skipped
//! or doubled units. The SNVs in the flanks are the prior for whether the two haplotypes are alike.
//! Lengths are given by the rank of their change, ascending after rank 0, which is the reference's.

use rustc_hash::FxHashMap;

use super::likelihood::log_sum_exp;
use crate::model::variant::{SMALLEST, UNSPANNED};

/// Only every so many steps are tried for two different lengths that no contig has.
const COARSE: usize = 3;
/// The share of the posterior that is left out at each end of an interval.
const TAIL: f64 = 0.025;
/// Imaginary SNVs, homozygous and in all, which decide where the flanks have few.
const USUAL_SNVS: (f64, f64) = (0.4, 1.0);
/// SNVs never make it surer than this that the haplotypes are alike, or that they differ.
const SUREST: f64 = 0.99;
/// Where they differ, the odds that both have changed rather than one: at least, and what is added
/// if both are far from the reference.
const BOTH_CHANGED: (f64, f64) = (0.05, 0.6);
/// Changes grow rarer once they exceed the array by so many bases.
const USUAL_CHANGE: f64 = 500.0;
/// The weight of a known allele with a frequency of 1, against that of all other lengths.
const KNOWN: f64 = 4.0;
/// If a contig's length is wrong: the chance that the array has the reference's, the odds of one near
/// the contig's against any other, and the standard deviation of that on the scale of [`scaled`].
const UNCHANGED: f64 = 0.04;
const NEAR: f64 = 6.0;
const NEARNESS: f64 = 0.6;
/// The chance that a second such contig stands for a haplotype of its own.
const SECOND: f64 = 0.3;
/// The most that the bases of such a contig add to the odds of a homozygote.
const MOST_HOMOZYGOUS: f64 = 4.0;
/// In an array that reads cross, and in a longer one: the chance that a haplotype has another length
/// than its reads seem to have.
const UNSEEN: [f64; 2] = [0.001, 0.05];
/// The least that a right contig's bases multiply the odds of a homozygote by, in the same two. In
/// a long array many of its reads fit the reference better, for units that its sequence lacks.
const LEAST_HOMOZYGOUS: [f64; 2] = [0.01, 0.5];
/// The standard deviation of the log of the ratio between two lengths that are about equal.
const ALIKE: f64 = 0.25;

/// An assembled or a known allele that the sample seems to carry.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contig {
    /// The step of its length, if it has one.
    pub step: Option<usize>,
    /// The probability that the sample has its sequence, and that its length is then right.
    pub present: f64,
    pub trust: f64,
    /// The likelihood ratio, by its bases, that every copy has it rather than some.
    pub homozygous: f64,
}

/// What is known of an array before its fragments are counted.
pub(crate) struct Prior<'a> {
    /// The change of length at each step.
    pub changes: &'a [i64],
    /// The steps that are the lengths of known alleles, with their frequencies.
    pub known: &'a [(usize, f64)],
    /// Its bases in the reference.
    pub length: i64,
    /// The probability that it differs from the reference, if no read says so.
    pub changed: f64,
    /// The heterozygous and the homozygous SNVs in its flanks.
    pub snvs: [u16; 2],
    pub ploidy: u8,
    /// The assembled alleles, of which there are at most two.
    pub contigs: &'a [Contig],
}

/// Two steps, with the copies of the first; the second has the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Genotype {
    pub steps: [usize; 2],
    pub copies: u8,
}

/// A genotype under one account of the contigs.
struct Hypothesis {
    genotype: Genotype,
    /// Whether each contig has the right length.
    exact: [bool; 2],
    probability: f64,
}

/// A change of length on the scale on which lengths are compared: logarithmic, but for small ones.
fn scaled(change: i64) -> f64 {
    (change.abs() as f64 / SMALLEST as f64).ln_1p().copysign(change as f64)
}

fn normalised(mut weights: Vec<f64>) -> Vec<f64> {
    let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}

impl Prior<'_> {
    /// The chance that a change lies on both haplotypes. Mutations fall on the branches of their
    /// genealogy as SNVs do, and those on the branch to the reference are homozygous.
    fn shared(&self) -> f64 {
        let [heterozygous, homozygous] = self.snvs.map(f64::from);
        let share = (homozygous + USUAL_SNVS.0) / (heterozygous + homozygous + USUAL_SNVS.1);
        if self.ploidy == 1 { 1.0 } else { share.clamp(1.0 - SUREST, SUREST) }
    }

    /// The chance of each step for a change that no contig foretells. Small changes are the commonest,
    /// and few gains are much longer than the array.
    fn any_length(&self) -> Vec<f64> {
        let mut points: Vec<_> = self.changes.iter().map(|&change| scaled(change)).collect();
        points.sort_by(f64::total_cmp);
        let weight = |&change: &i64| {
            let rank = points.partition_point(|&point| point < scaled(change));
            let width = points[(rank + 1).min(points.len() - 1)] - points[rank.saturating_sub(1)];
            let rarity = 1.0 + change.abs() as f64 / (self.length as f64 + USUAL_CHANGE);
            f64::from(change != 0) * width.min(1.0) / rarity
        };
        let mut weights = normalised(self.changes.iter().map(weight).collect());
        for &(step, frequency) in self.known {
            weights[step] += KNOWN * frequency;
        }
        normalised(weights)
    }

    /// The same for a haplotype that has given these contigs, with a wrong length.
    fn lengths_near<'c>(&self, any: &[f64], contigs: impl Iterator<Item = &'c Contig>) -> Vec<f64> {
        let mut weights = any.to_vec();
        for contig in contigs {
            let Some(step) = contig.step else { continue };
            let near = any.iter().zip(self.changes).map(|(weight, &change)| {
                let offset = (scaled(change) - scaled(self.changes[step])) / NEARNESS;
                weight * (-offset * offset / 2.0).exp() * f64::from(change.abs() >= SMALLEST)
            });
            for (weight, near) in weights.iter_mut().zip(normalised(near.collect())) {
                *weight += NEAR * contig.present * near;
            }
        }
        normalised(weights)
    }

    /// The chance that a contig has the right length, and else that it still stands for a haplotype.
    fn chances(&self, contig: usize) -> (f64, f64) {
        self.contigs.get(contig).map_or((0.0, 0.0), |Contig { step, present, trust, .. }| {
            let exact = present * trust * f64::from(step.is_some());
            (exact, 1.0 - (1.0 - present) / (1.0 - exact).max(f64::EPSILON))
        })
    }

    /// The pairs of steps if no contig has the right length, with their probabilities.
    fn without_exact(&self, any: &[f64]) -> Vec<([usize; 2], f64)> {
        let is_seen = 1.0 - (1.0 - self.chances(0).1) * (1.0 - self.chances(1).1);
        let changed = is_seen * (1.0 - UNCHANGED) + (1.0 - is_seen) * self.changed;
        let (shared, lengths) = (self.shared(), self.lengths_near(any, self.contigs.iter()));
        let by_bases = self.contigs.iter().map(|contig| contig.homozygous).fold(1.0, f64::max);
        let both = BOTH_CHANGED.0 + shared * BOTH_CHANGED.1;
        let kinds = [shared * by_bases.min(MOST_HOMOZYGOUS), 1.0 - shared, (1.0 - shared) * both];
        let [alike, single, different] =
            kinds.map(|kind| changed * kind / kinds.iter().sum::<f64>());
        let mut pairs = vec![([0, 0], 1.0 - changed)];
        for (step, length) in lengths.iter().enumerate().skip(1) {
            pairs.extend([([step, step], alike * length), ([step, 0], single * length)]);
        }
        let groups = lengths[1..].chunks(COARSE).zip((1..).step_by(COARSE));
        let groups: Vec<(usize, f64)> =
            groups.map(|(group, first)| (first + group.len() / 2, group.iter().sum())).collect();
        for (rank, &(one, first)) in groups.iter().enumerate() {
            let pair =
                |&(other, second): &(usize, f64)| ([one, other], 2.0 * different * first * second);
            pairs.extend(groups[..rank].iter().map(pair));
        }
        pairs
    }

    /// The same if just this contig has, which is that of a step.
    fn with_exact(&self, contig: usize, step: usize, any: &[f64]) -> Vec<([usize; 2], f64)> {
        let is_long = usize::from(self.length >= UNSPANNED);
        let (shared, unseen, has_second) =
            (self.shared(), UNSEEN[is_long], self.chances(1 - contig).1);
        let alike = shared * self.contigs[contig].homozygous.max(LEAST_HOMOZYGOUS[is_long]);
        let alike = (1.0 - has_second) * alike / (alike + 1.0 - shared) + has_second * shared;
        let (hidden, differs) = (unseen * (1.0 - shared), unseen + has_second * (SECOND - unseen));
        let mut pairs = vec![
            ([step, step], alike * (1.0 - hidden)),
            ([step, 0], (1.0 - alike) * (1.0 - differs)),
        ];
        let lengths = self.lengths_near(any, self.contigs.get(1 - contig).into_iter());
        let rest = alike * hidden + (1.0 - alike) * differs;
        pairs.extend((1..lengths.len()).map(|other| ([step, other], rest * lengths[other])));
        pairs
    }

    /// Calls `add` with pairs of steps, the contigs that are exact in them, and their weights.
    fn enumerate(&self, mut add: impl FnMut([usize; 2], [bool; 2], f64)) {
        let (any, exact) = (self.any_length(), [0, 1].map(|contig| self.chances(contig).0));
        for (steps, chance) in self.without_exact(&any) {
            add(steps, [false; 2], (1.0 - exact[0]) * (1.0 - exact[1]) * chance);
        }
        for (rank, contig) in self.contigs.iter().enumerate() {
            for (steps, chance) in
                contig.step.iter().flat_map(|&step| self.with_exact(rank, step, &any))
            {
                add(steps, [rank == 0, rank == 1], exact[rank] * (1.0 - exact[1 - rank]) * chance);
            }
        }
        if let [Contig { step: Some(one), .. }, Contig { step: Some(other), .. }] = *self.contigs {
            add(
                [one, other],
                [true; 2],
                exact[0] * exact[1] * (2.0 * (1.0 - self.shared())).min(1.0),
            );
        }
    }

    /// `log_likelihood` is that of the array's fragments.
    pub fn posterior(&self, mut log_likelihood: impl FnMut(Genotype) -> f64) -> Posterior {
        let (mut hypotheses, mut known) = (Vec::new(), FxHashMap::default());
        self.enumerate(|steps, exact, weight| {
            let splits =
                if steps[0] == steps[1] { self.ploidy..self.ploidy + 1 } else { 1..self.ploidy };
            let share = weight / splits.len() as f64;
            for genotype in splits.map(|copies| Genotype { steps, copies }).filter(|_| weight > 0.0)
            {
                let fit = *known.entry(genotype).or_insert_with(|| log_likelihood(genotype));
                hypotheses.push(Hypothesis { genotype, exact, probability: share.ln() + fit });
            }
        });
        let total = log_sum_exp(hypotheses.iter().map(|hypothesis| hypothesis.probability));
        hypotheses
            .iter_mut()
            .for_each(|hypothesis| hypothesis.probability = (hypothesis.probability - total).exp());
        Posterior { changes: self.changes.to_vec(), ploidy: self.ploidy, hypotheses }
    }
}

/// How nearly two changes are one: 1 if they are equal, and 0.5 if one is a third longer.
fn likeness(change: i64, other: i64) -> f64 {
    let offset = (change as f64 / other as f64).ln() / ALIKE;
    if change.signum() == other.signum() && change != 0 {
        (-offset * offset / 2.0).exp()
    } else {
        0.0
    }
}

pub(crate) struct Posterior {
    changes: Vec<i64>,
    ploidy: u8,
    hypotheses: Vec<Hypothesis>,
}

impl Posterior {
    /// The change of each haplotype of a hypothesis, with its copies.
    fn haplotypes(&self, Hypothesis { genotype, .. }: &Hypothesis) -> [(i64, u8); 2] {
        let [one, other] = genotype.steps.map(|step| self.changes[step]);
        [(one, genotype.copies), (other, self.ploidy - genotype.copies)]
    }

    /// The haplotypes that stand for an allele with this change, beside an allele with another: the
    /// one that is nearest, and its copies. They are structural variants in the same direction.
    fn matching(
        &self,
        hypothesis: &Hypothesis,
        change: i64,
        other: Option<i64>,
    ) -> Option<(i64, u8)> {
        let offset = |length: i64, allele: i64| (scaled(length) - scaled(allele)).abs();
        let is_ours = |&(length, copies): &(i64, u8)| {
            copies > 0
                && length * change.signum() >= SMALLEST
                && other.is_none_or(|other| offset(length, change) <= offset(length, other))
        };
        self.haplotypes(hypothesis).into_iter().filter(is_ours).reduce(|one, next| {
            let is_nearer = offset(next.0, change) < offset(one.0, change);
            (if is_nearer { next.0 } else { one.0 }, one.1 + next.1)
        })
    }

    /// The probability that a contig has the right length.
    pub fn of_exact(&self, contig: usize) -> f64 {
        self.hypotheses
            .iter()
            .filter(|hypothesis| hypothesis.exact[contig])
            .map(|hypothesis| hypothesis.probability)
            .sum()
    }

    /// The probability that some haplotype has about this change.
    pub fn of_about(&self, change: i64) -> f64 {
        let weighted = |hypothesis: &Hypothesis| {
            let [one, other] =
                self.haplotypes(hypothesis).map(|(length, _)| likeness(length, change));
            hypothesis.probability * one.max(other)
        };
        self.hypotheses.iter().map(weighted).sum()
    }

    /// The step that most likely is about the length of a haplotype, and that probability. With
    /// `first`, it is the length of the other haplotype beside that one.
    pub fn likeliest(&self, first: Option<i64>) -> Option<(usize, f64)> {
        let mut masses = vec![0.0; self.changes.len()];
        for hypothesis in &self.hypotheses {
            let [one, other] = hypothesis.genotype.steps;
            let like = |step: usize, change: i64| likeness(self.changes[step], change);
            for (step, rest) in [(one, other), (other, one)] {
                masses[step] += hypothesis.probability
                    * match first {
                        None => 1.0 / (1.0 + like(rest, self.changes[step])),
                        Some(first) => like(rest, first) * (1.0 - like(step, first)).powi(2),
                    };
            }
        }
        let about = |change: i64| -> f64 {
            self.changes
                .iter()
                .zip(&masses)
                .map(|(&length, mass)| mass * likeness(length, change))
                .sum()
        };
        let large = self.changes.iter().enumerate().filter(|(_, change)| change.abs() >= SMALLEST);
        large
            .map(|(step, &change)| (step, about(change)))
            .max_by(|one, other| one.1.total_cmp(&other.1))
    }

    /// The log probability of each number of copies of an allele, beside the sample's `other` one.
    pub fn copies(&self, change: i64, other: Option<i64>) -> Vec<f64> {
        let mut masses = vec![f64::MIN_POSITIVE; usize::from(self.ploidy) + 1];
        for hypothesis in &self.hypotheses {
            let copies = self.matching(hypothesis, change, other).map_or(0, |(_, copies)| copies);
            masses[usize::from(copies)] += hypothesis.probability;
        }
        masses.into_iter().map(f64::ln).collect()
    }

    /// The log odds that the sample has an allele, whatever its exact length.
    pub fn log_odds(&self, change: i64, other: Option<i64>) -> f64 {
        let copies = self.copies(change, other);
        log_sum_exp(copies[1..].iter().copied()) - copies[0]
    }

    /// The 95% interval of an allele's change. A step stands for those up to half way to the next.
    pub fn interval(&self, change: i64, other: Option<i64>) -> (i64, i64) {
        let matching = |hypothesis: &Hypothesis| {
            Some((self.matching(hypothesis, change, other)?.0, hypothesis.probability))
        };
        let mut masses: Vec<_> = self.hypotheses.iter().filter_map(matching).collect();
        masses.sort_by_key(|mass| mass.0);
        let total: f64 = masses.iter().map(|mass| mass.1).sum();
        let quantile = |share: f64| {
            let mut passed = 0.0;
            let found = masses.iter().find(|mass| {
                passed += mass.1;
                passed >= share * total
            });
            found.map_or(change, |mass| mass.0)
        };
        let (low, high) = (quantile(TAIL).min(change), quantile(1.0 - TAIL).max(change));
        let alike =
            self.changes.iter().copied().filter(|length| length.signum() == change.signum());
        let below = alike.clone().filter(|&length| length < low).max().unwrap_or(low);
        (
            low.midpoint(below),
            high.midpoint(alike.filter(|&length| length > high).min().unwrap_or(high)),
        )
    }
}

#[cfg(test)]
mod tests;
