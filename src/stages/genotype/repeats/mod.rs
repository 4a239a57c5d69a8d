//! The alleles of a tandem repeat: at most one for each haplotype, with an interval for its length.
//!
//! A contig through a repeat may skip or double units, and still fit the reads better than any
//! rival, because it alone has the sample's own units. So its length is only a prior for
//! [`crate::model::repeat_length`]. Each sample is measured by itself, and lengths that the reads
//! cannot tell apart then share a record.

mod sample;
mod trust;

use anyhow::Result;

use self::sample::Estimate;
pub(super) use self::trust::trust;
use super::draft::Draft;
use super::reasons;
use super::supporting_pairs::OF_READS;
use crate::model::genotype::SampleCall;
use crate::model::genotype::states::{SampleModel, set_genotype};
use crate::model::likelihood::log_sum_exp;
use crate::model::prior;
use crate::model::repeat_length::Posterior;
use crate::model::scorer::Feature;
use crate::model::variant::{Allele, Event, Junction, Length, Locus};
use crate::workdir::records::{Class, Fate};

/// A call with a sequence, and the log odds that its length is right.
pub(super) struct Assembled {
    pub draft: Draft,
    pub trust: f64,
}

/// The samples' alleles that share a record. The first is the best, and stands for it.
type Group = Vec<Estimate>;

fn is_about(change: i64, other: i64) -> bool {
    (change - other).abs() * 4 <= other.abs()
}

/// A tandem repeat, as the fragments show it against its repeat-length alleles.
pub(super) struct LengthAlleles<'a> {
    locus: &'a Locus,
    /// The change of length of each haplotype, in bases, the reference's first.
    changes: Vec<i64>,
    /// The steps that the catalogue has, with their frequencies.
    known: Vec<(usize, f64)>,
    models: &'a [SampleModel<'a>],
    /// Whether a sample may have a change that no contig shows.
    finds_alleles: bool,
}

impl<'a> LengthAlleles<'a> {
    pub fn new(locus: &'a Locus, models: &'a [SampleModel<'a>], finds_alleles: bool) -> Self {
        let changes = locus.alleles.iter().map(|step| step.event.change().unwrap_or(0));
        let frequency = |(step, allele): (usize, &Allele)| Some((step, prior::frequency(allele)?));
        let known = (1..).zip(&locus.alleles).filter_map(frequency).collect();
        Self {
            locus,
            changes: [0].into_iter().chain(changes).collect(),
            known,
            models,
            finds_alleles,
        }
    }

    fn grouped(&self, mut estimates: Vec<Estimate>) -> Vec<Group> {
        estimates.sort_by(|one, other| {
            let vagueness =
                |estimate: &Estimate| (estimate.range.is_some(), !estimate.is_assembled);
            let by_odds = other.log_odds.total_cmp(&one.log_odds);
            // Ties are broken by what is measured, so that the order of the samples decides nothing.
            let rest = |estimate: &Estimate| (estimate.step, estimate.origin, estimate.range);
            vagueness(one).cmp(&vagueness(other)).then(by_odds).then(rest(one).cmp(&rest(other)))
        });
        let mut groups: Vec<Group> = Vec::new();
        for next in estimates {
            let is_same = |group: &Group| {
                group[0].is_assembled && next.is_assembled && group[0].origin == next.origin
            };
            let is_alike = |group: &Group| {
                let (best, Some((low, high))) = (group[0], next.range) else { return false };
                let change = self.changes[best.step];
                let are_open = high.is_none() && best.range.is_some_and(|(_, high)| high.is_none());
                let share_reads = next.origin.is_some() && next.origin == best.origin;
                (low..=high.unwrap_or(i64::MAX)).contains(&change)
                    && (are_open || share_reads || is_about(self.changes[next.step], change))
            };
            match groups.iter().position(is_same).or_else(|| groups.iter().position(is_alike)) {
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
            let is_placed = call.allele.event.junctions().iter().all(Junction::is_precise);
            let by_reads = is_placed.then(|| call.allele.event.ranges()[0].start);
            let start = repeat.and_then(|repeat| repeat.changed_unit).or(by_reads).unwrap_or(0);
            array.start = start.min(array.end + (*change).min(0)).max(array.start);
        }
        let is_derived = estimate.origin.is_none();
        call.allele = Allele { support: call.allele.support, is_derived, ..allele };
        call.class =
            if self.changes[estimate.step] < 0 { Class::Deletion } else { Class::Insertion };
        call.breakpoint_posterior = None;
    }

    /// Makes a call that of the group of this `rank`: its length, its odds and the genotypes of the
    /// samples that were measured.
    fn state(
        &self,
        draft: &mut Draft,
        rank: usize,
        groups: &[Group],
        posteriors: &[(usize, Posterior)],
    ) {
        let best = groups[rank][0];
        if !best.is_assembled {
            self.resize(draft, &best);
        }
        // More units bring more reads, which all stay in the array, as a paralogue's would.
        if !best.is_assembled {
            draft.features.clear(OF_READS);
            draft.features.set(Feature::Unassembled, 0.0);
        }
        draft.features.set(Feature::LengthChance, best.chance);
        draft.log_odds = groups[rank].iter().map(|member| member.log_odds).fold(f64::MIN, f64::max);
        draft.call.change_range = best.range;
        for (sample, posterior) in posteriors {
            let is_in = |group: &Group| group.iter().any(|member| member.sample == *sample);
            let (call, is_member) = (&mut draft.call.samples[*sample], is_in(&groups[rank]));
            // A sequence tells best that a sample lacks it.
            if is_member || call.is_carrier() || !best.is_assembled && call.copies.is_some() {
                let other = (0..groups.len()).find(|&other| other != rank && is_in(&groups[other]));
                let other = other.map(|other| self.changes[groups[other][0].step]);
                retype(call, posterior.copies(self.changes[best.step], other), is_member);
            }
        }
    }

    /// The calls that take the place of the assembled ones. `bare` makes the call of a step, given all
    /// the steps that are called.
    pub fn calls(
        &self,
        assembled: Vec<Assembled>,
        bare: impl Fn(usize, &[usize]) -> Result<Draft>,
        fates: &mut Vec<Fate>,
    ) -> Result<Vec<Draft>> {
        let is_unchanged = |sample: usize| {
            !self.finds_alleles || self.models[sample].ploidy == 0 || self.is_unchanged(sample)
        };
        if assembled.is_empty() && self.known.is_empty() && (0..self.models.len()).all(is_unchanged)
        {
            return Ok(Vec::new());
        }
        // Repeat-length alleles have only the array's own units, and new sequence between them hides fragments from them.
        let (assembled, foreign): (Vec<_>, Vec<_>) =
            assembled.into_iter().partition(|Assembled { draft, .. }| {
                let has_grown = |sample: usize| {
                    draft.call.samples[sample].is_carrier() && self.has_grown(sample)
                };
                !matches!(
                    draft.call.allele.event,
                    Event::OpenInsertion { length: Length::Unknown, .. }
                ) || (0..self.models.len()).any(has_grown)
            });
        let (mut posteriors, mut estimates) = (Vec::new(), Vec::new());
        for (sample, model) in self.models.iter().enumerate() {
            let is_carried =
                |&rank: &usize| assembled[rank].draft.call.samples[sample].is_carrier();
            let carried: Vec<_> = (0..assembled.len()).filter(is_carried).take(2).collect();
            if !model.is_mosaic && model.ploidy > 0 && (self.finds_alleles || !carried.is_empty()) {
                let (posterior, found) = self.estimates(sample, &assembled, &carried);
                posteriors.push((sample, posterior));
                estimates.extend(found);
            }
        }
        let groups = self.grouped(estimates);
        let mut steps: Vec<_> = groups.iter().map(|group| group[0].step).collect();
        steps.sort_unstable();
        steps.dedup();
        let mut drafts = Vec::new();
        for (rank, group) in groups.iter().enumerate() {
            let origin = group[0].origin.map(|origin| &assembled[origin].draft);
            let mut draft =
                origin.map_or_else(|| bare(group[0].step, &steps), |draft| Ok(draft.clone()))?;
            self.state(&mut draft, rank, &groups, &posteriors);
            fates.extend(reasons::remeasured(origin, &draft));
            drafts.push(draft);
        }
        for (rank, Assembled { draft, .. }) in assembled.into_iter().enumerate() {
            if groups.iter().any(|group| group[0].origin == Some(rank)) {
                continue;
            }
            let samples = &draft.call.samples;
            let measured =
                posteriors.iter().filter(|(sample, _)| samples[*sample].is_carrier()).count();
            if measured == 0 || measured < samples.iter().filter(|call| call.is_carrier()).count() {
                drafts.push(draft);
                continue;
            }
            let has_carrier =
                |group: &Group| group.iter().any(|member| samples[member.sample].is_carrier());
            let reason = "the lengths and the number of the fragments in its tandem repeat leave no haplotype for it";
            fates.push(match groups.iter().position(has_carrier) {
                Some(heir) => {
                    draft.subject().merged(drafts[heir].subject(), "repeat-length", reason)
                }
                None => draft.subject().dropped("repeat-length", reason),
            });
        }
        drafts.extend(foreign.into_iter().map(|insertion| insertion.draft));
        Ok(drafts)
    }
}

/// Sets a genotype from the log probability of each number of copies. Whether the sample is a carrier
/// was decided before, and QUAL holds the doubt.
fn retype(call: &mut SampleCall, mut copies: Vec<f64>, is_carrier: bool) {
    let likeliest = copies[1..].iter().copied().fold(f64::MIN, f64::max);
    copies[0] = match is_carrier {
        true => copies[0].min(likeliest - 1.0),
        false => copies[0].max(log_sum_exp(copies[1..].iter().copied())),
    };
    let before = call.copies;
    set_genotype(call, &copies);
    call.copies = call.copies.or(before).map(|copies| if is_carrier { copies.max(1) } else { 0 });
}
