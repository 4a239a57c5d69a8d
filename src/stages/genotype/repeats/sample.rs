//! The lengths that one sample has of a tandem repeat.

use super::{Assembled, LengthAlleles, is_about};
use crate::model::graph::WEAKEST;
use crate::model::likelihood::{PHRED, probability};
use crate::model::prior;
use crate::model::repeat_length::{Contig, Genotype, Posterior, Prior};
use crate::model::variant::SMALLEST;

/// What a nat of the fragments at an array's ends is worth beside a contig, which was judged by the
/// same fragments.
const ENDS_WEIGHT: f64 = 0.6;
/// Nats that are added to the prior of a change. An array is measured because something in it is odd.
const SELECTED: f64 = 1.0;
/// Nats within which two lengths fit about as well.
const UNBOUNDED: f64 = 2.0;
/// From this probability on, an assembled length is written as exact.
const SURE: f64 = 0.9;
/// From this one on, it is written with an interval, if it is about the likeliest length.
const PLAUSIBLE: f64 = 0.3;
/// A second allele needs this probability that the other haplotype has about its length.
const SECOND: f64 = 0.5;

/// One allele of one sample.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub sample: usize,
    pub step: usize,
    /// The assembled allele whose reads it has, by rank, and whether it has that one's length too.
    pub origin: Option<usize>,
    pub is_assembled: bool,
    /// The interval of its change, which may have no top. `None` if it is exact.
    pub range: Option<(i64, Option<i64>)>,
    pub log_odds: f64,
    /// The probability that a haplotype has about this length.
    pub chance: f64,
}

/// A step that a sample has. If a contig has that length: its rank, and the chance that it is right.
#[derive(Clone, Copy)]
struct Choice {
    step: usize,
    contig: Option<(usize, f64)>,
}

impl LengthAlleles<'_> {
    fn contig(&self, Assembled { draft, trust }: &Assembled, sample: usize) -> Contig {
        let nearest = |change: i64| {
            (1..self.changes.len()).min_by_key(|&step| (self.changes[step] - change).abs())
        };
        let phreds_for_all = match &draft.call.samples[sample].phreds[..] {
            [_, some @ .., all] => {
                some.iter().min().map_or(0.0, |&some| f64::from(some) - f64::from(*all))
            }
            _ => 0.0,
        };
        Contig {
            step: draft.call.allele.event.change().and_then(nearest),
            present: probability(draft.log_odds),
            trust: probability(*trust),
            homozygous: (phreds_for_all.min(99.0) / PHRED).exp(),
        }
    }

    /// The fragments at the array's ends count with a `weight`, and those inside it in full.
    fn log_likelihood(
        &self,
        sample: usize,
        Genotype { steps, copies }: Genotype,
        weight: f64,
    ) -> f64 {
        let model = &self.models[sample];
        let (likelihood, share) = (model.likelihood(), f64::from(copies) / f64::from(model.ploidy));
        let weights = [(steps[0], share), (steps[1], 1.0 - share)];
        let inside = likelihood.of_inner_depth(&weights);
        inside + weight * (likelihood.log_likelihood(&weights) - inside)
    }

    fn posterior(&self, sample: usize, contigs: &[Contig]) -> Posterior {
        let (model, step) = (&self.models[sample], &self.locus.alleles[0].event);
        let repeat = model.likelihood().scored.repeat.as_ref();
        let prior = Prior {
            changes: &self.changes,
            known: &self.known,
            length: step.ranges()[0].len(),
            changed: probability(prior::of_event(step) + SELECTED),
            snvs: repeat.map_or([0; 2], |repeat| repeat.flanking_snvs),
            ploidy: model.ploidy,
            contigs,
        };
        let weight = if contigs.is_empty() { 1.0 } else { ENDS_WEIGHT };
        prior.posterior(|genotype| self.log_likelihood(sample, genotype, weight))
    }

    /// Whether no length fits well enough to outweigh the prior. That is so in most arrays, and costs
    /// far less than the posterior.
    pub(super) fn is_unchanged(&self, sample: usize) -> bool {
        let ploidy = self.models[sample].ploidy;
        let fit = |step: usize, copies| {
            self.log_likelihood(sample, Genotype { steps: [step, 0], copies }, 1.0)
        };
        let needed = fit(0, ploidy) - prior::of_event(&self.locus.alleles[0].event) - SELECTED;
        let mut steps =
            (1..self.changes.len()).filter(|&step| self.changes[step].abs() >= SMALLEST);
        steps.all(|step| fit(step, 1).max(fit(step, ploidy)) < needed)
    }

    /// Whether the repeat-length alleles alone make a gain likelier than not.
    pub(super) fn has_grown(&self, sample: usize) -> bool {
        self.models[sample].ploidy > 0 && self.posterior(sample, &[]).log_odds(SMALLEST, None) > 0.0
    }

    /// Whether the longest step fits about as well as any, so that only the prior bounds a gain.
    /// `other` is the step of the other haplotype.
    fn is_unbounded(&self, sample: usize, other: usize) -> bool {
        let fit = |step: usize| {
            let at = |copies| {
                self.log_likelihood(sample, Genotype { steps: [step, other], copies }, 1.0)
            };
            (1..=self.models[sample].ploidy).map(at).fold(f64::MIN, f64::max)
        };
        let gains = (1..self.changes.len()).filter(|&step| self.changes[step] > 0);
        fit(self.changes.len() - 1) >= gains.map(fit).fold(f64::MIN, f64::max) - UNBOUNDED
    }

    /// The likeliest length of a haplotype, and then that of a second one if it clearly differs.
    fn choose(&self, posterior: &Posterior, contigs: &[Contig], ploidy: u8) -> Vec<Choice> {
        let mut exact: Vec<_> = (contigs.iter().enumerate())
            .filter_map(|(rank, contig)| Some((contig.step?, rank, posterior.of_exact(rank))))
            .collect();
        exact.sort_by(|one, other| other.2.total_cmp(&one.2));
        let mut choices: Vec<Choice> = Vec::new();
        for _ in 0..ploidy.min(2) {
            let first = choices.first().map(|first| self.changes[first.step]);
            let Some((step, chance)) = posterior.likeliest(first) else { break };
            let fits = |&(allele, _, chance): &(usize, usize, f64)| {
                let change = self.changes[allele];
                let is_new = first.is_none_or(|first| chance >= SECOND && !is_about(change, first));
                chance >= SURE
                    || chance >= PLAUSIBLE && is_new && is_about(change, self.changes[step])
            };
            match exact.iter().position(fits).map(|rank| exact.remove(rank)) {
                Some((step, rank, chance)) => {
                    choices.push(Choice { step, contig: Some((rank, chance)) })
                }
                None if first.is_none() || chance >= SECOND => {
                    choices.push(Choice { step, contig: None })
                }
                None => {}
            }
        }
        choices
    }

    /// The alleles of a sample that seems to carry some of the `assembled` ones, given by rank.
    pub(super) fn estimates(
        &self,
        sample: usize,
        assembled: &[Assembled],
        carried: &[usize],
    ) -> (Posterior, Vec<Estimate>) {
        let contigs: Vec<_> =
            carried.iter().map(|&rank| self.contig(&assembled[rank], sample)).collect();
        let posterior = self.posterior(sample, &contigs);
        let choices = self.choose(&posterior, &contigs, self.models[sample].ploidy);
        let mut unused = (0..carried.len()).filter(|&contig| {
            choices.iter().all(|choice| choice.contig.is_none_or(|(rank, _)| rank != contig))
        });
        let (mut without_contigs, mut estimates) = (None, Vec::new());
        for (rank, &Choice { step, contig }) in choices.iter().enumerate() {
            let (change, other_step) =
                (self.changes[step], choices.get(1 - rank).map(|other| other.step));
            let other = other_step.map(|step| self.changes[step]);
            let origin =
                contig.map(|(rank, _)| rank).or_else(|| unused.next()).map(|rank| carried[rank]);
            // The first allele stands if either haplotype has changed in its direction.
            let beside = other.filter(|_| rank > 0);
            let mut log_odds = posterior.log_odds(change, beside);
            if let Some(Assembled { draft, trust }) = origin.map(|rank| &assembled[rank]) {
                // Repeat-length alleles ignore a sequence that explains every fragment. They see the same
                // fragments, though, so the two together prove no more than the better of them.
                log_odds += 2.0 * trust.max(0.0) * contig.map_or(0.0, |(_, chance)| chance);
                if log_odds > draft.log_odds {
                    let counted =
                        without_contigs.get_or_insert_with(|| self.posterior(sample, &[]));
                    log_odds = log_odds.min(counted.log_odds(change, beside).max(draft.log_odds));
                }
            }
            if log_odds <= if origin.is_some() { WEAKEST } else { 0.0 } {
                continue;
            }
            let is_assembled = contig.is_some();
            let range = contig.is_none_or(|(_, chance)| chance < SURE).then(|| {
                let (low, high) = posterior.interval(change, other);
                let is_open = change > 0
                    && !is_assembled
                    && self.is_unbounded(sample, other_step.unwrap_or(0));
                (low, (!is_open).then_some(high))
            });
            let chance = posterior.of_about(change);
            estimates.push(Estimate {
                sample,
                step,
                origin,
                is_assembled,
                range,
                log_odds,
                chance,
            });
        }
        (posterior, estimates)
    }
}
