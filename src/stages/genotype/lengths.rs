//! The alleles of a tandem repeat: at most one for each haplotype, with an interval for its length.
//!
//! A contig through a repeat may skip or double units, and still fit the reads better than any
//! rival, because it alone spells the sample's own units. So its length is only a prior for
//! [`crate::model::repeat_length`]. Each sample is measured by itself, and lengths that the reads
//! cannot tell apart then share a record.

use anyhow::Result;

use super::locus::{Draft, WEAKEST};
use super::reasons;
use super::states::{PHRED, SampleModel, set_genotype};
use crate::model::likelihood::{Likelihood, log_sum_exp, softplus};
use crate::model::prior;
use crate::model::repeat_length::{Contig, Genotype, Posterior, Prior, tune};
use crate::workdir::records::{Allele, Class, Event, Fate, Locus, SampleCall, UNSPANNED};

/// Nats within which two lengths fit about as well.
const UNBOUNDED: f64 = 2.0;
/// From this probability on, a length is written as exact.
const SURE: f64 = 0.9;

/// A call with a sequence, and the log odds that its length is right.
pub(super) struct Assembled {
    pub draft: Draft,
    pub trust: f64,
}

/// One allele of one sample.
#[derive(Clone, Copy)]
struct Estimate {
    sample: usize,
    step: usize,
    /// The assembled allele whose reads it has, and whether it has that one's length too.
    origin: Option<usize>,
    is_assembled: bool,
    /// `None` if it is exact.
    range: Option<(i64, Option<i64>)>,
    log_odds: f64,
}

fn is_about(change: i64, other: i64) -> bool {
    (change - other).abs() * 4 <= other.abs()
}

fn probability(log_odds: f64) -> f64 {
    (-softplus(-log_odds)).exp()
}

/// A locus, as its ladder shows it.
pub(super) struct Ladder<'a> {
    locus: &'a Locus,
    /// Of each haplotype, the reference's first.
    changes: Vec<i64>,
    known: Vec<(usize, f64)>,
    models: &'a [SampleModel<'a>],
    /// Whether a sample may have a change that no contig shows.
    finds_alleles: bool,
}

impl<'a> Ladder<'a> {
    pub fn new(locus: &'a Locus, models: &'a [SampleModel<'a>], finds_alleles: bool) -> Self {
        let changes = locus.alleles.iter().map(|step| step.event.change().unwrap_or(0));
        let frequency = |(step, allele): (usize, &Allele)| Some((step, prior::frequency(allele)?));
        let known = (1..).zip(&locus.alleles).filter_map(frequency).collect();
        Self { locus, changes: [0].into_iter().chain(changes).collect(), known, models, finds_alleles }
    }

    fn contig(&self, Assembled { draft, trust }: &Assembled, sample: usize) -> Contig {
        let nearest = |change: i64| {
            (1..self.changes.len()).min_by_key(|&step| (self.changes[step] - change).abs())
        };
        let phreds = &draft.call.samples[sample].phreds;
        let some = phreds.iter().skip(1).rev().skip(1).min().map_or(0.0, |&own| f64::from(own));
        let all = phreds.last().map_or(0.0, |&own| f64::from(own));
        let foreign = draft.suspicion.map_or(f64::MIN, |suspicion| suspicion.log_odds());
        Contig {
            step: draft.call.allele.event.change().and_then(nearest),
            present: probability(draft.log_odds) * if foreign > 0.0 { tune("foreign", 0.3) } else { 1.0 },
            trust: probability(*trust),
            homozygous: ((some - all).clamp(-300.0, 300.0) / PHRED).exp(),
        }
    }

    fn log_likelihood(&self, sample: usize, Genotype { steps, copies }: Genotype) -> f64 {
        let model = &self.models[sample];
        let (likelihood, share) = (model.likelihood(), f64::from(copies) / f64::from(model.ploidy));
        let weights = [(steps[0], share), (steps[1], 1.0 - share)];
        let counts = likelihood.of_inner_depth(&weights);
        tune("count", 1.0) * counts + tune("rows", 0.7) * (likelihood.log_likelihood(&weights) - counts)
    }

    fn posterior(&self, sample: usize, contigs: &[Contig]) -> Posterior {
        let (model, array) = (&self.models[sample], self.locus.alleles[0].event.ranges()[0]);
        let Likelihood { scored, .. } = model.likelihood();
        let prior = Prior {
            changes: &self.changes,
            known: &self.known,
            length: array.len(),
            changed: probability(prior::of_event(&self.locus.alleles[0].event) + tune("changed", 1.0)),
            unseen: if array.len() < UNSPANNED { 0.001 } else { tune("unseen", 0.05) },
            snvs: scored.repeat.as_ref().map_or([0; 2], |repeat| repeat.flanking_snvs),
            ploidy: model.ploidy,
            contigs,
        };
        prior.posterior(|genotype| self.log_likelihood(sample, genotype))
    }

    /// Whether the longest step fits about as well as any, so that only the prior bounds a gain.
    fn is_unbounded(&self, sample: usize, other: usize) -> bool {
        let ploidy = self.models[sample].ploidy;
        let fit = |step: usize| {
            let at = |copies| self.log_likelihood(sample, Genotype { steps: [step, other], copies });
            (1..=ploidy).map(at).fold(f64::MIN, f64::max)
        };
        let gains = (1..self.changes.len()).filter(|&step| self.changes[step] > 0);
        fit(self.changes.len() - 1) >= gains.map(fit).fold(f64::MIN, f64::max) - UNBOUNDED
    }

    /// The alleles of a sample that carries these assembled ones, by rank.
    fn estimates(
        &self,
        sample: usize,
        (assembled, carried): (&[Assembled], &[usize]),
    ) -> (Posterior, Vec<Estimate>) {
        let contigs: Vec<_> =
            carried.iter().map(|&rank| self.contig(&assembled[rank], sample)).collect();
        let posterior = self.posterior(sample, &contigs);
        let mut exact: Vec<_> = (0..contigs.len())
            .filter_map(|rank| Some((rank, contigs[rank].step?, posterior.of_exact(rank))))
            .collect();
        exact.sort_by(|one, other| other.2.total_cmp(&one.2));
        // Each is a step, and the contig that has it with the chance that it is right.
        let mut alleles: Vec<(usize, Option<(usize, f64)>)> = Vec::new();
        for _ in 0..self.models[sample].ploidy.min(2) {
            let first = alleles.first().map(|first| self.changes[first.0]);
            let Some((step, chance)) = posterior.likeliest(first) else { break };
            let fits = |&(_, own, chance): &(usize, usize, f64)| {
                chance >= SURE
                    || chance >= tune("kept", 0.3) && ((self.changes[own] as f64 / self.changes[step] as f64) - 1.0).abs() <= tune("keptabout", 0.2)
            };
            match exact.iter().position(fits).map(|rank| exact.remove(rank)) {
                Some((_, step, chance)) if chance < SURE && first.is_some_and(|first| is_about(self.changes[step], first)) => {}
                Some((_, _, chance)) if first.is_some() && chance < tune("kept2", 0.5) => {}
                Some((contig, step, chance)) => alleles.push((step, Some((contig, chance)))),
                None if first.is_none() || chance >= tune("second_min", 0.5) => alleles.push((step, None)),
                None => {}
            }
        }
        let mut unused = carried.iter().enumerate().filter(|(contig, _)| {
            alleles.iter().all(|allele| allele.1.is_none_or(|own| own.0 != *contig))
        });
        let mut by_count = None;
        let mut estimates = Vec::new();
        for (rank, &(step, contig)) in alleles.iter().enumerate() {
            let (change, rival) = (self.changes[step], alleles.get(1 - rank).map(|own| own.0));
            let other = rival.map(|step| self.changes[step]);
            let origin = contig.map(|own| carried[own.0]).or_else(|| Some(*unused.next()?.1));
            // The first allele stands if either haplotype has changed in its direction.
            let beside = other.filter(|_| rank > 0);
            let mut log_odds = posterior.log_odds(change, beside);
            if let Some(Assembled { draft, trust }) = origin.map(|rank| &assembled[rank]) {
                // The ladder is blind to a sequence that explains every fragment. It sees the same
                // fragments, though, so the two together prove no more than the better of them.
                log_odds += 2.0 * trust.max(0.0) * contig.map_or(0.0, |own| own.1);
                if log_odds > draft.log_odds {
                    let alone = by_count.get_or_insert_with(|| self.posterior(sample, &[]));
                    log_odds = log_odds.min(alone.log_odds(change, beside).max(draft.log_odds) + tune("both", 0.0));
                }
            }
            if posterior.of_about(change) < tune("about", 0.0) { log_odds = log_odds.min(2.0); }
            log_odds += tune("shift", 0.0);
            let (low, high) = posterior.interval(change, other);
            let is_open =
                change > 0 && contig.is_none() && self.is_unbounded(sample, rival.unwrap_or(0));
            let range = (low, (!is_open).then_some(high));
            let range = contig.is_none_or(|own| own.1 < SURE).then_some(range);
            let is_assembled = contig.is_some();
            if log_odds > if origin.is_some() { WEAKEST } else { 0.0 } {
                estimates.push(Estimate { sample, step, origin, is_assembled, range, log_odds });
            }
        }
        if std::env::var("DUMP").is_ok() {
            let scored = self.models[sample].likelihood().scored;
            let a = self.locus.alleles[0].event.ranges()[0];
            eprintln!("ARRAY {} {} {} snv {:?} depth {:?} contigs {:?} est {:?}", a.contig, a.start, a.end, scored.repeat.as_ref().map(|r| (r.flanking_snvs, r.joints.as_ref().map(|j| (j.observed, j.expected[0])))),
              scored.depth.as_ref().map(|d| (d.observed, d.expected[0].round(), d.dispersion)),
              contigs.iter().enumerate().map(|(r, c)| format!("{:?} p{:.2} t{:.2} x{:.2}", c.step.map(|s| self.changes[s]), c.present, c.trust, posterior.of_exact(r))).collect::<Vec<_>>(),
              estimates.iter().map(|e| format!("{} {:?} {:.1} {:.2?}", self.changes[e.step], e.range, e.log_odds, posterior.copies(self.changes[e.step], None).iter().map(|x| x.exp()).collect::<Vec<_>>())).collect::<Vec<_>>());
        }
        (posterior, estimates)
    }

    /// Groups the samples' alleles. The first of each group is the best, and stands for it.
    fn grouped(&self, mut estimates: Vec<Estimate>) -> Vec<Vec<Estimate>> {
        estimates.sort_by(|one, other| {
            let rank = |own: &Estimate| (own.range.is_some(), !own.is_assembled);
            let by_odds = other.log_odds.total_cmp(&one.log_odds);
            rank(one).cmp(&rank(other)).then(by_odds).then(one.step.cmp(&other.step))
        });
        let mut groups: Vec<Vec<Estimate>> = Vec::new();
        for next in estimates {
            let is_same = |best: &Estimate| {
                best.is_assembled && next.is_assembled && best.origin == next.origin
            };
            let is_alike = |group: &Vec<Estimate>| {
                let change = self.changes[group[0].step];
                let allows = |(low, high): (i64, Option<i64>)| {
                    (low..=high.unwrap_or(i64::MAX)).contains(&change)
                };
                let is_open = next.range.is_some_and(|range| range.1.is_none());
                let was_open = group[0].range.is_some_and(|range| range.1.is_none());
                next.range.is_some_and(allows)
                    && (is_open && was_open
                        || is_about(self.changes[next.step], change)
                        || next.origin.is_some() && next.origin == group[0].origin)
            };
            let same = groups.iter().position(|group| is_same(&group[0]));
            match same.or_else(|| groups.iter().position(is_alike)) {
                Some(rank) => groups[rank].push(next),
                None => groups.push(vec![next]),
            }
        }
        groups
    }

    /// Gives a call the length of a step. It lies where the depth or its reads place it, as far as the
    /// array has room.
    fn resize(&self, Draft { call, .. }: &mut Draft, estimate: &Estimate) {
        let mut allele = self.locus.alleles[estimate.step - 1].clone();
        if let Event::RepeatChange { array, change } = &mut allele.event {
            let repeat = self.models[estimate.sample].likelihood().scored.repeat.as_ref();
            let start = repeat.and_then(|repeat| repeat.changed_unit);
            let start = start.unwrap_or(call.allele.event.ranges()[0].start);
            array.start = start.min(array.end + (*change).min(0)).max(array.start);
        }
        let is_derived = estimate.origin.is_none();
        call.allele = Allele { support: call.allele.support, is_derived, ..allele };
        call.class = if self.changes[estimate.step] < 0 { Class::Deletion } else { Class::Insertion };
        call.ridge = None;
    }

    /// The calls that take the place of the assembled ones. `bare` makes that of a step, among all
    /// the steps that are called.
    pub fn calls(
        &self,
        assembled: Vec<Assembled>,
        bare: impl Fn(usize, &[usize]) -> Result<Draft>,
        fates: &mut Vec<Fate>,
    ) -> Result<Vec<Draft>> {
        let carries = |rank: usize, sample: usize| assembled[rank].draft.call.samples[sample].is_carrier();
        let (mut posteriors, mut estimates) = (Vec::new(), Vec::new());
        for (sample, model) in self.models.iter().enumerate() {
            let carried = (0..assembled.len()).filter(|&rank| carries(rank, sample));
            let carried: Vec<_> = carried.take(2).collect();
            if !model.is_mosaic && model.ploidy > 0 && (self.finds_alleles || !carried.is_empty()) {
                let (posterior, found) = self.estimates(sample, (&assembled, &carried));
                posteriors.push((sample, posterior));
                estimates.extend(found);
            }
        }
        let groups = self.grouped(estimates);
        let steps: Vec<_> = groups.iter().map(|group| group[0].step).collect();
        let mut drafts = Vec::new();
        for (rank, group) in groups.iter().enumerate() {
            let best = group[0];
            let mut draft = match best.origin {
                Some(origin) => assembled[origin].draft.clone(),
                None => bare(best.step, &steps)?,
            };
            let before = (draft.subject(), draft.log_odds);
            if !best.is_assembled {
                self.resize(&mut draft, &best);
            }
            if !best.is_assembled || draft.foreign().is_some() && self.finds_alleles {
                draft.suspicion = None;
            }
            draft.log_odds = group.iter().map(|own| own.log_odds).fold(f64::MIN, f64::max);
            draft.call.change_range = best.range;
            for (sample, posterior) in &posteriors {
                let has = |group: &[Estimate]| group.iter().filter(|own| own.sample == *sample).count();
                let other = (0..groups.len()).find(|&other| other != rank && has(&groups[other]) > 0);
                let own = &mut draft.call.samples[*sample];
                let is_member = has(group) > 0;
                if is_member || own.is_carrier() || !best.is_assembled && own.copies.is_some() {
                    let other = other.map(|other| self.changes[steps[other]]);
                    retype(own, posterior.copies(self.changes[best.step], other), is_member);
                }
            }
            fates.extend(best.origin.and_then(|_| reasons::remeasured(before, &draft)));
            drafts.push(draft);
        }
        let mut unmeasured = Vec::new();
        for (rank, Assembled { draft, .. }) in assembled.iter().enumerate() {
            if groups.iter().any(|group| group[0].origin == Some(rank)) {
                continue;
            }
            let measured: Vec<_> =
                posteriors.iter().map(|own| own.0).filter(|&sample| carries(rank, sample)).collect();
            let carriers = draft.call.samples.iter().filter(|own| own.is_carrier()).count();
            if measured.is_empty() || measured.len() < carriers {
                unmeasured.push(draft.clone());
                continue;
            }
            let heir = groups.iter().position(|group| group.iter().any(|own| measured.contains(&own.sample)));
            let reason = "the lengths and the number of the fragments in its tandem repeat leave no haplotype for it";
            fates.push(match heir {
                Some(heir) => draft.subject().merged(drafts[heir].subject(), "repeat-length", reason),
                None => draft.subject().dropped("repeat-length", reason),
            });
        }
        drafts.extend(unmeasured);
        Ok(drafts)
    }
}

/// Sets a genotype from the log probability of each number of copies. A sample that was not found to
/// have the allele is no carrier, though it may come close.
fn retype(call: &mut SampleCall, mut copies: Vec<f64>, has_allele: bool) {
    let carrying = log_sum_exp(copies[1..].iter().copied());
    copies[0] = if has_allele { copies[0].min(carrying - 1.0) } else { copies[0].max(carrying) };
    let before = call.copies;
    set_genotype(call, &copies);
    call.copies = call.copies.or(before);
}
