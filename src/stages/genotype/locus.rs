//! Which variants one locus has.

use anyhow::Result;

use super::draft::Draft;
use super::ploidy::Ploidy;
use super::quality::Model;
use super::repeats::{Assembled, LengthAlleles, trust};
use super::{Options, reasons};
use crate::genome::Reference;
use crate::model::genotype::select::Selector;
use crate::model::genotype::states::SampleModel;
use crate::model::graph::{LOOSE_END, WEAKEST};
use crate::model::scored::Scored;
use crate::model::variant::{Event, Junction, Locus, UNSPANNED};
use crate::workdir::records::{Assigned, Call, Fate, Subject};

/// A depth segment, and a long deletion or duplication, are kept down to these log odds until they have had the chance to meet.
const WEAKEST_SEGMENT: f64 = -14.0;
/// A locus that its rivals leave a lower posterior fails, whatever fragments it keeps.
const OUTVOTED: f32 = 0.02;

pub(super) struct Caller<'a> {
    pub reference: &'a Reference,
    pub loci: &'a [Locus],
    pub given: &'a [crate::workdir::records::Given],
    pub ploidy: &'a Ploidy,
    /// Whether each sample is the normal. Controls have no entry.
    pub normals: Vec<bool>,
    /// The bases in which an ordinary fragment differs from the reference.
    pub usual_differences: f64,
    /// The reads over a base that are long enough on both sides to be split there, in the deepest sample.
    pub split_depth: f64,
    /// Whether some sample is a panel or an exome.
    pub is_targeted: bool,
    /// Whether the samples, other than a normal, may have a variant in some of their cells.
    pub is_mosaic: bool,
    pub options: &'a Options,
    pub model: &'a Model,
}

fn drop_lost_fragments(assigned: &Assigned, scores: &mut [Scored]) {
    let lost = assigned.shared.iter().filter(|share| share.lost);
    let lost: Vec<_> = lost.map(|share| (share.sample, share.fragment)).collect();
    for (sample, Scored { supporting, counts, .. }) in (0..).zip(scores) {
        for read_pair in supporting
            .extract_if(.., |read_pair| lost.binary_search(&(sample, read_pair.fragment)).is_ok())
        {
            counts[read_pair.row as usize] = counts[read_pair.row as usize].saturating_sub(1);
        }
    }
}

impl Caller<'_> {
    /// `scores` are those of the samples, and then of the controls.
    pub fn calls(
        &self,
        rank: usize,
        mut scores: Vec<Scored>,
        assigned: Option<&Assigned>,
        fates: &mut Vec<Fate>,
    ) -> Result<Vec<Draft>> {
        let locus = &self.loci[rank];
        if let Some(assigned) = assigned.filter(|assigned| assigned.taken_by.is_none()) {
            drop_lost_fragments(assigned, &mut scores);
        }
        let by_length: Vec<_> =
            scores.iter_mut().filter_map(|scored| Some(*scored.by_length.take()?)).collect();
        let is_by_length = matches!(locus.alleles[0].event, Event::RepeatChange { .. })
            && locus.alleles[0].sites.is_empty();
        let mut drafts = if is_by_length {
            self.measured((rank, locus), &scores, Vec::new(), fates)?
        } else {
            let found = self.drafts((rank, locus), &scores, WEAKEST, fates)?;
            let (mut assembled, mut drafts) = (Vec::new(), Vec::new());
            for other in found {
                match locus.measured_array() {
                    Some(array)
                        if other
                            .draft
                            .call
                            .allele
                            .event
                            .changes_repeat(array, self.reference)? =>
                    {
                        assembled.push(other)
                    }
                    _ => drafts.push(other.draft),
                }
            }
            if let Some(length_alleles) = locus.by_length() {
                drafts.extend(self.measured(
                    (rank, &length_alleles),
                    &by_length,
                    assembled,
                    fates,
                )?);
            }
            drafts
        };
        for draft in &mut drafts {
            draft.set_log_odds(draft.log_odds);
            // A length that was counted rests on no fragment that another locus could take.
            let is_counted = matches!(draft.call.allele.event, Event::RepeatChange { .. });
            let assigned = assigned.filter(|_| !is_counted);
            draft.taken_by =
                assigned.and_then(|assigned| self.note_assignment(&mut draft.call, assigned));
        }
        Ok(drafts)
    }

    /// The calls of a tandem repeat, from its repeat-length alleles and the alleles that were assembled in it.
    fn measured(
        &self,
        (rank, length_alleles): (usize, &Locus),
        scores: &[Scored],
        assembled: Vec<Assembled>,
        fates: &mut Vec<Fate>,
    ) -> Result<Vec<Draft>> {
        let all = self.models(length_alleles, scores);
        let models = &all[..self.normals.len()];
        // Reads cross a short array, so a change there is assembled.
        let is_long = length_alleles.array.is_some_and(|array| array.len() >= UNSPANNED);
        let is_mosaic = models.iter().any(|model| model.is_mosaic);
        let bare = |step: usize, steps: &[usize]| {
            self.draft((rank, length_alleles), (&all, scores), &[step], steps, 0.0)
        };
        let has_contigs = !assembled.is_empty();
        let mut drafts = LengthAlleles::new(length_alleles, models, is_long && !is_mosaic)
            .calls(assembled, bare, fates)?;
        if is_long && is_mosaic {
            // A mosaic's length comes with a fraction, as any other allele does.
            let found = self.drafts((rank, length_alleles), scores, 0.0, fates)?;
            drafts.extend(found.into_iter().map(|assembled| assembled.draft));
        } else if let Some(array) =
            length_alleles.array.filter(|_| drafts.is_empty() && is_long && !has_contigs)
        {
            let reason = "the lengths and the number of the fragments in this tandem repeat fit the reference's length";
            fates.push(
                Subject::of_site(array).in_locus(rank as u32).dropped("repeat-length", reason),
            );
        }
        Ok(drafts)
    }

    fn models<'s>(&self, locus: &Locus, scores: &'s [Scored]) -> Vec<SampleModel<'s>> {
        let ends = locus.alleles[0].event.ranges();
        let is_sharp = locus.array.is_none()
            && locus.alleles.iter().all(|allele| {
                allele.support.pairs > 0
                    && allele.event.leading_junction().is_some_and(Junction::is_precise)
            });
        let model = |(sample, scored)| {
            let [low, high] = ends.map(|end| self.ploidy.at(sample, end.contig, end.start));
            let may_vary = self.normals.get(sample) == Some(&false);
            let mut model = SampleModel::new(
                scored,
                low.max(high),
                self.is_mosaic && may_vary,
                self.normals.len(),
            );
            model.may_be_diluted = is_sharp && may_vary;
            model
        };
        scores.iter().enumerate().map(model).collect()
    }

    /// The variants among the alleles of a locus, and the log odds that each one's length is right.
    /// Those whose odds do not exceed `weakest` get only a fate.
    fn drafts(
        &self,
        (rank, locus): (usize, &Locus),
        scores: &[Scored],
        weakest: f64,
        fates: &mut Vec<Fate>,
    ) -> Result<Vec<Assembled>> {
        let models = self.models(locus, scores);
        let selector = Selector { locus, samples: &models[..self.normals.len()] };
        let is_given = !locus.alleles[0].sites.is_empty();
        let mut present = if is_given { selector.readings() } else { selector.select() };
        let mut variants = if is_given {
            present.iter().map(|&allele| vec![allele]).collect()
        } else {
            selector.variants(&present)
        };
        if let Some((weak, _)) = variants
            .is_empty()
            .then(|| selector.best_addition(&present, |allele| !selector.is_small(allele)))
            .flatten()
        {
            present.push(weak);
            variants.push(vec![weak]);
        }
        let event = &locus.alleles[0].event;
        // The genome graph may yet need a distant junction.
        let is_remote = matches!(event, Event::Junction(junction) if junction.is_remote());
        let is_segment =
            matches!(event, Event::Depth { .. }) || is_remote && event.dosage().is_some();
        let weakest =
            if is_segment { WEAKEST_SEGMENT } else { weakest - LOOSE_END * f64::from(is_remote) };
        let mut kept = Vec::new();
        for variant in &variants {
            let log_odds = selector.log_odds_of(variant, &present);
            let is_kept = is_given || log_odds > weakest;
            fates.push(reasons::weighed(
                &selector,
                rank,
                (variant[0], &present),
                log_odds,
                is_kept,
            ));
            kept.extend(is_kept.then_some((variant, log_odds)));
        }
        let array = locus.measured_array().filter(|_| !kept.is_empty());
        let array = array.map(|array| self.reference.fetch(array)).transpose()?;
        let calls = kept.into_iter().map(|(variant, log_odds)| {
            let draft =
                self.draft((rank, locus), (&models, scores), variant, &present, log_odds)?;
            if draft.log_odds < log_odds {
                let reason = format!(
                    "its depth fits no whole number of copies well, so its log odds fall to {:.1}",
                    draft.log_odds
                );
                fates.push(
                    draft.subject().changed("odd-depth", reason).unless("--mosaic".to_owned()),
                );
            }
            let trust = array
                .as_ref()
                .map_or(0.0, |array| trust(&draft, &selector, &present, array, self.model));
            Ok(Assembled { draft, trust })
        });
        calls.collect()
    }

    /// Returns the locus that took its fragments.
    fn note_assignment(&self, call: &mut Call, assigned: &Assigned) -> Option<u32> {
        let alone = call.posterior;
        call.posterior = alone.min(assigned.posterior);
        call.capped |= !assigned.converged;
        call.other_places = assigned
            .copies
            .iter()
            .map(|&(rank, posterior)| {
                (self.loci[rank as usize].alleles[0].event.ranges(), posterior)
            })
            .collect();
        let is_outvoted = assigned.posterior < OUTVOTED && call.posterior < alone;
        assigned.taken_by.or(is_outvoted.then_some(call.locus))
    }
}
