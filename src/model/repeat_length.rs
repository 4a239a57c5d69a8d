//! The posterior of the two lengths that one sample has of a tandem repeat.
//!
//! Fragments say most about the sum of the lengths, so the two are inferred together. What was
//! assembled is the prior: a contig through a repeat may have the right length, or may have skipped
//! or doubled units. The SNVs in the flanks are the prior for whether the two haplotypes are alike.
//! Lengths are steps of a ladder of changes, ascending after step 0, which is the reference's.

use rustc_hash::FxHashMap;

use super::likelihood::log_sum_exp;
use crate::workdir::records::SMALLEST;

pub(crate) fn tune(name: &str, usual: f64) -> f64 {
    static ALL: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
        let text = std::env::var("TUNE").unwrap_or_default();
        text.split(',').filter_map(|own| own.split_once('=')).map(|own| (own.0.to_owned(), own.1.parse().unwrap())).collect()
    });
    ALL.iter().find(|own| own.0 == name).map_or(usual, |own| own.1)
}

/// Only every so many steps are tried for two different lengths that no contig has.
const COARSE: usize = 3;
/// The share of the posterior that is left out at each end of an interval.
const TAIL: f64 = 0.025;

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
    /// The probability that a haplotype whose reads all fit the reference has another length.
    pub unseen: f64,
    /// The heterozygous and the homozygous SNVs in its flanks.
    pub snvs: [u16; 2],
    pub ploidy: u8,
    /// At most two.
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
        let most = tune("zmax", 0.99);
        ((homozygous + tune("zhom", 0.4)) / (heterozygous + homozygous + tune("zall", 1.0))).clamp(1.0 - most, most)
    }

    /// The chance of each step for a change that no contig foretells. Small changes are the commonest,
    /// and few gains are much longer than the array.
    fn any_length(&self) -> Vec<f64> {
        let mut points: Vec<_> = self.changes.iter().map(|&change| scaled(change)).collect();
        points.sort_by(f64::total_cmp);
        let weight = |&change: &i64| {
            let rank = points.partition_point(|&point| point < scaled(change));
            let width = points[(rank + 1).min(points.len() - 1)] - points[rank.saturating_sub(1)];
            let rarity = 1.0 + change.abs() as f64 / (self.length as f64 + tune("knee", 500.0));
            f64::from(change != 0) * width.min(1.0) / rarity
        };
        let mut weights = normalised(self.changes.iter().map(weight).collect());
        for &(step, frequency) in self.known {
            weights[step] += tune("known", 4.0) * frequency;
        }
        normalised(weights)
    }

    /// The same for a haplotype that has given these contigs, with a wrong length.
    fn lengths_near<'c>(&self, any: &[f64], contigs: impl Iterator<Item = &'c Contig>) -> Vec<f64> {
        let mut weights = any.to_vec();
        for contig in contigs {
            let Some(step) = contig.step else { continue };
            let near = any.iter().zip(self.changes).map(|(weight, &change)| {
                let offset = (scaled(change) - scaled(self.changes[step])) / tune("nearness", 0.6);
                weight * (-offset * offset / 2.0).exp() * f64::from(change.abs() >= SMALLEST)
            });
            for (weight, near) in weights.iter_mut().zip(normalised(near.collect())) {
                *weight += tune("near", 3.0) * contig.present * near;
            }
        }
        normalised(weights)
    }

    /// Calls `add` with pairs of steps, the contigs that are exact in them, and their weights.
    fn enumerate(&self, mut add: impl FnMut([usize; 2], [bool; 2], f64)) {
        let (shared, any) = (self.shared(), self.any_length());
        let contig = |rank: usize| self.contigs.get(rank);
        let exact = [0, 1].map(|rank| {
            contig(rank).map_or(0.0, |own| own.present * own.trust * f64::from(own.step.is_some()))
        });
        // The chance that a contig which is not exact still stands for a haplotype.
        let inexact = [0, 1].map(|rank| {
            contig(rank).map_or(0.0, |own| 1.0 - (1.0 - own.present) / (1.0 - exact[rank]).max(1e-12))
        });
        let steps = 1..self.changes.len();

        let weight = (1.0 - exact[0]) * (1.0 - exact[1]);
        let is_seen = 1.0 - (1.0 - inexact[0]) * (1.0 - inexact[1]);
        let changed = is_seen * (1.0 - tune("unchanged", 0.08)) + (1.0 - is_seen) * self.changed;
        let lengths = self.lengths_near(&any, self.contigs.iter());
        let by_bases = self.contigs.iter().map(|own| own.homozygous).fold(1.0, f64::max);
        let alike = shared * by_bases.min(tune("seqhom", 4.0));
        let different = (1.0 - shared) * (0.05 + shared * tune("two", 0.6));
        let scale = weight * changed / (alike + different + 1.0 - shared);
        add([0, 0], [false; 2], weight * (1.0 - changed));
        for step in steps.clone() {
            add([step, step], [false; 2], scale * alike * lengths[step]);
            add([step, 0], [false; 2], scale * (1.0 - shared) * lengths[step]);
        }
        let groups = lengths[1..].chunks(COARSE).zip(steps.clone().step_by(COARSE));
        let groups: Vec<(usize, f64)> =
            groups.map(|(group, first)| (first + group.len() / 2, group.iter().sum())).collect();
        for (rank, one) in groups.iter().enumerate() {
            for other in &groups[..rank] {
                add([one.0, other.0], [false; 2], scale * different * 2.0 * one.1 * other.1);
            }
        }

        for (rank, own) in self.contigs.iter().enumerate() {
            let Some(step) = own.step else { continue };
            let (flags, other) = ([rank == 0, rank == 1], inexact[1 - rank]);
            let weight = exact[rank] * (1.0 - exact[1 - rank]);
            let alike = shared * own.homozygous.clamp(self.unseen * tune("leak", 4.0), 1e9);
            let alike = (1.0 - other) * alike / (alike + 1.0 - shared) + other * shared;
            let third = self.unseen + other * (tune("second", 0.3) - self.unseen);
            let lengths = self.lengths_near(&any, contig(1 - rank).into_iter());
            add([step, step], flags, weight * alike * (1.0 - self.unseen));
            add([step, 0], flags, weight * (1.0 - alike) * (1.0 - third));
            let rest = weight * ((1.0 - alike) * third + alike * self.unseen * (1.0 - shared));
            steps.clone().for_each(|other| add([step, other], flags, rest * lengths[other]));
        }
        if let [Contig { step: Some(one), .. }, Contig { step: Some(other), .. }] = *self.contigs {
            add([one, other], [true; 2], exact[0] * exact[1] * (2.0 * (1.0 - shared)).min(1.0));
        }
    }

    /// `log_likelihood` is that of the array's fragments.
    pub fn posterior(&self, mut log_likelihood: impl FnMut(Genotype) -> f64) -> Posterior {
        let (mut hypotheses, mut known) = (Vec::new(), FxHashMap::default());
        self.enumerate(|steps, exact, weight| {
            let splits = if steps[0] == steps[1] { self.ploidy..self.ploidy + 1 } else { 1..self.ploidy };
            let share = weight / splits.len() as f64;
            for genotype in splits.map(|copies| Genotype { steps, copies }).filter(|_| weight > 0.0) {
                let fit = *known.entry(genotype).or_insert_with(|| log_likelihood(genotype));
                hypotheses.push(Hypothesis { genotype, exact, probability: share.ln() + fit });
            }
        });
        let total = log_sum_exp(hypotheses.iter().map(|own| own.probability));
        hypotheses.iter_mut().for_each(|own| own.probability = (own.probability - total).exp());
        Posterior { changes: self.changes.to_vec(), ploidy: self.ploidy, hypotheses }
    }
}

/// How nearly two changes are one: 1 if they are equal, and 0.5 if one is a third longer.
fn likeness(change: i64, other: i64) -> f64 {
    let offset = (change as f64 / other as f64).ln() / 0.25;
    if change.signum() == other.signum() && change != 0 { (-offset * offset / 2.0).exp() } else { 0.0 }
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
    fn matching(&self, hypothesis: &Hypothesis, change: i64, other: Option<i64>) -> Option<(i64, u8)> {
        let offset = |own: i64, allele: i64| (scaled(own) - scaled(allele)).abs();
        let is_ours = |&(own, copies): &(i64, u8)| {
            copies > 0
                && own * change.signum() >= SMALLEST
                && other.is_none_or(|other| offset(own, change) <= offset(own, other))
        };
        self.haplotypes(hypothesis).into_iter().filter(is_ours).reduce(|one, next| {
            let is_nearer = offset(next.0, change) < offset(one.0, change);
            (if is_nearer { next.0 } else { one.0 }, one.1 + next.1)
        })
    }

    pub fn of_about(&self, change: i64) -> f64 {
        let fits = |own: &&Hypothesis| self.haplotypes(own).iter().any(|h| h.1 > 0 && (0.7..1.43).contains(&(h.0 as f64 / change as f64)));
        self.hypotheses.iter().filter(fits).map(|own| own.probability).sum()
    }

    /// The probability that a contig has the right length.
    pub fn of_exact(&self, contig: usize) -> f64 {
        self.hypotheses.iter().filter(|own| own.exact[contig]).map(|own| own.probability).sum()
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
            self.changes.iter().zip(&masses).map(|(&own, mass)| mass * likeness(own, change)).sum()
        };
        let large = self.changes.iter().enumerate().filter(|(_, change)| change.abs() >= SMALLEST);
        large.map(|(step, &change)| (step, about(change))).max_by(|one, other| one.1.total_cmp(&other.1))
    }

    /// The log probability of each number of copies of an allele, beside the sample's `other` one.
    pub fn copies(&self, change: i64, other: Option<i64>) -> Vec<f64> {
        let mut masses = vec![f64::MIN_POSITIVE; usize::from(self.ploidy) + 1];
        for hypothesis in &self.hypotheses {
            let copies = self.matching(hypothesis, change, other).map_or(0, |own| own.1);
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
        let matching = |own: &Hypothesis| Some((self.matching(own, change, other)?.0, own.probability));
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
        let alike = self.changes.iter().copied().filter(|own| own.signum() == change.signum());
        let below = alike.clone().filter(|&own| own < low).max().unwrap_or(low);
        (low.midpoint(below), high.midpoint(alike.filter(|&own| own > high).min().unwrap_or(high)))
    }
}
