//! The calls of one locus.

use anyhow::Result;

use super::Genotyper;
use super::artefacts::Profiles;
use super::features::{self, Point};
use super::ploidy::Ploidy;
use super::repeats::{Assembled, Ladder, trust};
use super::segments;
use super::select::Selector;
use super::states::{PHRED, SampleModel};
use super::witnesses::{Setting, Suspicion, flanks, footings, foreign, witnesses_of};
use super::{Options, controls, reasons};
use crate::genome::align::are_alike;
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference};
use crate::model::graph::{Depth, Footing, Lot};
use crate::model::likelihood::{log_odds_of_flat, softplus};
use crate::workdir::records::{
    Assigned, Call, Class, Colinear, Event, Fate, Filter, Junction, Locus, Ridge, SMALLEST,
    SampleCall, Scored, Subject, UNSPANNED, arm,
};

/// An allele with lower log odds is not worth even a filtered record.
pub(super) const WEAKEST: f64 = -2.0;

/// A depth segment is kept down to these, until it has had the chance to meet a junction.
const WEAKEST_SEGMENT: f64 = -12.0;
/// From these log odds of flat depth across it, a junction is no deletion or duplication. From the
/// opposite ones, depth confirms it.
const FLAT: f64 = 5.0;
/// Bases. A longer expansion of a tandem repeat is written as a duplication, not spelled out.
const LONGEST_EXPANSION: i64 = 1000;

/// Bases on each side of a junction's ends that are compared.
const HOMOLOGY: i64 = 100;
/// A mosaic may have any fraction, so a surplus counts as for a variant that shows none.
const MOSAIC_SURPLUS: f64 = -3.0;
/// Nats from which a fragment counts for a repeat's length. Few are decisive alone.
const LEANING: f64 = 0.5;
/// A locus that its rivals leave a lower posterior fails, whatever fragments it keeps.
const OUTVOTED: f32 = 0.02;

/// A call as its own locus shows it, with what the junction graph needs to know.
#[derive(Clone)]
pub(super) struct Draft {
    pub call: Call,
    pub log_odds: f64,
    /// Those that fragments show.
    pub breaks: Vec<Breakend>,
    /// Each by itself at first. They are sorted once they are in lots.
    pub fragments: Vec<Lot>,
    /// The locus that took its fragments; its own, if several did.
    pub taken_by: Option<u32>,
    pub suspicion: Option<Suspicion>,
    /// Whether one of its fragments has a uniquely placed read.
    pub is_anchored: bool,
    pub depth: Depth,
    /// The log odds that its fragments come on top of the full number for the reference.
    pub surplus: f64,
    /// For each end of a junction, with the bases that fragments reach from it.
    pub footings: [(Footing, i64); 2],
    /// The features of each sample, if the mixture is to genotype.
    pub points: Vec<Option<Point>>,
    /// Set if a library's own artefacts can look like it.
    pub profiles: Option<Profiles>,
}

impl Draft {
    pub fn subject(&self) -> Subject {
        Subject::of_call(&self.call)
    }

    /// Set if its fragments are likelier a foreign copy's.
    pub fn foreign(&self) -> Option<Filter> {
        self.suspicion
            .filter(|suspicion| suspicion.log_odds() > 0.0)
            .map(|suspicion| suspicion.filter())
    }

    /// A posterior that rival places have lowered does not rise.
    pub fn add_log_odds(&mut self, nats: f64) {
        let (own, shared) = ((-softplus(-self.log_odds)).exp() as f32, self.call.posterior);
        self.set_log_odds(self.log_odds + nats);
        if shared < own {
            self.call.posterior = self.call.posterior.min(shared);
        }
    }

    fn set_log_odds(&mut self, log_odds: f64) {
        self.log_odds = log_odds;
        self.call.quality = (softplus(log_odds) * PHRED) as f32;
        self.call.posterior = (-softplus(-log_odds)).exp() as f32;
    }
}

pub(super) struct Caller<'a> {
    pub reference: &'a Reference,
    pub loci: &'a [Locus],
    pub given: &'a [crate::workdir::records::Given],
    pub ploidy: &'a Ploidy,
    /// Whether each sample is the normal. Controls have no entry.
    pub normals: Vec<bool>,
    /// The bases in which an ordinary fragment differs from the reference.
    pub usual_differences: f64,
    pub options: &'a Options,
}

fn drop_lost_fragments(assigned: &Assigned, scores: &mut [Scored]) {
    let lost = assigned.shared.iter().filter(|share| share.lost);
    let lost: Vec<_> = lost.map(|share| (share.sample, share.fragment)).collect();
    for (sample, Scored { witnesses, counts, .. }) in (0..).zip(scores) {
        for witness in witnesses
            .extract_if(.., |witness| lost.binary_search(&(sample, witness.fragment)).is_ok())
        {
            counts[witness.row as usize] = counts[witness.row as usize].saturating_sub(1);
        }
    }
}

fn class_of_gap(gap: &Colinear, array: Option<Interval>) -> Class {
    let repeated = gap.left - gap.right;
    let is_expansion = gap.change() < LONGEST_EXPANSION
        && array.is_some_and(|array| 2 * array.len() >= repeated.max(2 * SMALLEST));
    match gap.change() {
        ..0 => Class::Deletion,
        _ if repeated >= SMALLEST && 4 * gap.inserted.len() as i64 <= repeated && !is_expansion => {
            Class::Duplication
        }
        _ => Class::Insertion,
    }
}

fn class_of(event: &Event, array: Option<Interval>) -> Class {
    match event {
        Event::Junction(junction) => {
            junction.colinear().map_or(Class::Breakend, |gap| class_of_gap(&gap, array))
        }
        Event::Inversion(_) => Class::Inversion,
        Event::SingleBreakend(_) => Class::Breakend,
        Event::RepeatChange { change: ..0, .. } | Event::Depth { gain: false, .. } => {
            Class::Deletion
        }
        Event::RepeatChange { .. } | Event::OpenInsertion { .. } => Class::Insertion,
        Event::Depth { gain: true, .. } => Class::Duplication,
    }
}

/// The carriers' depth, where a junction would change it.
fn depth_across(haplotype: usize, models: &[SampleModel], samples: &[SampleCall]) -> Depth {
    let odds = models.iter().zip(samples).filter(|(_, call)| call.is_carrier()).filter_map(
        |(model, call)| {
            let share = if model.is_mosaic {
                f64::from(call.fraction?)
            } else {
                f64::from(call.copies?) / f64::from(call.ploidy)
            };
            // Misplaced reads, or a copy that stays, may leave it only half way.
            let depth = model.likelihood().scored.depth.as_ref()?;
            let odds =
                |share: f64| log_odds_of_flat(depth, &[(0, 1.0 - share), (haplotype, share)]);
            Some(odds(share).min(odds(share / 2.0) + FLAT))
        },
    );
    match odds.sum::<f64>() {
        odds if odds > FLAT => Depth::Flat,
        odds if odds < -FLAT => Depth::Changed,
        _ => Depth::Unknown,
    }
}

/// Whether each arm of a junction is like the reference beyond the other end.
fn is_homologous(junction: &Junction, reference: &Reference) -> Result<bool> {
    let around = |end: usize| arm(reference, junction.ends[end].extended(HOMOLOGY), 2 * HOMOLOGY);
    let is_apart = !junction.ends[0].is_near(junction.ends[1], 2 * HOMOLOGY);
    Ok(is_apart && are_alike(&around(0)?, &reverse_complement(&around(1)?)))
}

/// Moves an imprecise junction to where the pairs of all samples put it.
fn refine(event: &mut Event, haplotype: usize, scores: &[Scored]) -> Option<Ridge> {
    let mut ridges = scores
        .iter()
        .flat_map(|scored| &scored.ridges)
        .filter(|ridge| usize::from(ridge.0) + 1 == haplotype);
    let first = ridges.next()?.1.clone();
    let ridge = ridges.fold(first, |ridge, other| ridge.merged(&other.1));
    let junction = event.junctions_mut().iter_mut().find(|junction| !junction.is_precise())?;
    let refined = ridge.junction(&junction.ends);
    // If the ends have changed places, the pairs are too close to the diagonal to say more.
    (refined.ends.map(|end| end.side) == junction.ends.map(|end| end.side)).then(|| {
        *junction = refined;
        ridge
    })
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
            scores.iter_mut().filter_map(|own| Some(*own.by_length.take()?)).collect();
        let is_ladder = matches!(locus.alleles[0].event, Event::RepeatChange { .. })
            && locus.alleles[0].sites.is_empty();
        let mut drafts = if is_ladder {
            self.measured((rank, locus), &scores, Vec::new(), fates)?
        } else {
            let found = self.drafts((rank, locus), &scores, WEAKEST, fates)?;
            let (mut assembled, mut drafts) = (Vec::new(), Vec::new());
            for own in found {
                match locus.measured_array() {
                    Some(array)
                        if own.draft.call.allele.event.changes_repeat(array, self.reference)? =>
                    {
                        assembled.push(own)
                    }
                    _ => drafts.push(own.draft),
                }
            }
            if let Some(ladder) = locus.by_length() {
                drafts.extend(self.measured((rank, &ladder), &by_length, assembled, fates)?);
            }
            drafts
        };
        for draft in &mut drafts {
            draft.set_log_odds(draft.log_odds);
            // A length that was counted rests on no fragment that another locus could take.
            let is_counted = matches!(draft.call.allele.event, Event::RepeatChange { .. });
            let assigned = assigned.filter(|_| !is_counted);
            draft.taken_by = assigned.and_then(|own| self.note_assignment(&mut draft.call, own));
        }
        Ok(drafts)
    }

    /// The calls of a tandem repeat, from its ladder and the alleles that were assembled in it.
    fn measured(
        &self,
        (rank, ladder): (usize, &Locus),
        scores: &[Scored],
        assembled: Vec<Assembled>,
        fates: &mut Vec<Fate>,
    ) -> Result<Vec<Draft>> {
        let all = self.models(ladder, scores);
        let models = &all[..self.normals.len()];
        // Reads cross a short array, so a change there is assembled.
        let is_long = ladder.array.is_some_and(|array| array.len() >= UNSPANNED);
        let is_mosaic = models.iter().any(|model| model.is_mosaic);
        let bare = |step: usize, steps: &[usize]| {
            self.draft((rank, ladder), (&all, scores), &[step], steps, 0.0)
        };
        let has_contigs = !assembled.is_empty();
        let mut drafts =
            Ladder::new(ladder, models, is_long && !is_mosaic).calls(assembled, bare, fates)?;
        if is_long && is_mosaic {
            // A mosaic's length comes with a fraction, as any other allele does.
            let found = self.drafts((rank, ladder), scores, 0.0, fates)?;
            drafts.extend(found.into_iter().map(|own| own.draft));
        } else if let Some(array) =
            ladder.array.filter(|_| drafts.is_empty() && is_long && !has_contigs)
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
        let is_mosaic = self.options.mosaic || self.normals.contains(&true);
        let is_sharp = locus.array.is_none()
            && locus.alleles.iter().all(|allele| {
                allele.support.pairs > 0
                    && allele.event.leading_junction().is_some_and(Junction::is_precise)
            });
        let model = |(sample, scored)| {
            let [low, high] = ends.map(|end| self.ploidy.at(sample, end.contig, end.start));
            let may_vary = self.normals.get(sample) == Some(&false);
            let mut model =
                SampleModel::new(scored, low.max(high), is_mosaic && may_vary, self.normals.len());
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
            present.iter().map(|&own| vec![own]).collect()
        } else {
            selector.variants(&present)
        };
        if let Some((weak, _)) = variants
            .is_empty()
            .then(|| selector.best_addition(&present, |own| !selector.is_small(own)))
            .flatten()
        {
            present.push(weak);
            variants.push(vec![weak]);
        }
        let is_segment = matches!(locus.alleles[0].event, Event::Depth { .. });
        let weakest = if is_segment { WEAKEST_SEGMENT } else { weakest };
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
            let trust =
                array.as_ref().map_or(0.0, |array| trust(&draft, &selector, &present, array));
            Ok(Assembled { draft, trust })
        });
        calls.collect()
    }

    /// The call of one variant. `models` are those of the samples, and then of the controls.
    fn draft(
        &self,
        (rank, locus): (usize, &Locus),
        (models, scores): (&[SampleModel], &[Scored]),
        variant: &[usize],
        present: &[usize],
        log_odds: f64,
    ) -> Result<Draft> {
        let (models, controls) = models.split_at(self.normals.len());
        let selector = Selector { locus, samples: models };
        let mut draft = self.genotyped(&selector, variant, present, &scores[..models.len()])?;
        (draft.log_odds, draft.call.locus) = (log_odds, rank as u32);
        segments::describe(&mut draft, &selector, variant[0]);
        let call = &mut draft.call;
        super::given::weigh_depth(call, variant[0], present, models, self.given);
        controls::compare(call, variant, present, controls);
        let points = models
            .iter()
            .zip(&call.samples)
            .filter(|_| self.options.genotyper == Genotyper::Mixture)
            .map(|(model, own)| features::point(call, variant[0], model, own))
            .collect();
        let profiles = Profiles::of(call, variant[0], present, models);
        Ok(Draft { points, profiles, ..draft })
    }

    fn genotyped(
        &self,
        selector: &Selector,
        variant: &[usize],
        present: &[usize],
        scores: &[Scored],
    ) -> Result<Draft> {
        let (haplotype, models, array) = (variant[0], selector.samples, selector.locus.array);
        let mut samples: Vec<_> =
            models.iter().map(|model| model.genotype(variant, present)).collect();
        if matches!(selector.event(haplotype), Event::RepeatChange { .. }) {
            for (own, model) in samples.iter_mut().zip(models) {
                own.fragments = model.likelihood().tally_by(haplotype, &[], LEANING);
            }
        }
        let mut allele = selector.locus.alleles[haplotype - 1].clone();
        if let Some(inversion) = allele.turned() {
            (allele.event, allele.source) = (inversion, None);
        }
        let ridge = refine(&mut allele.event, haplotype, scores);
        let depth = match allele.event.dosage() {
            Some(_) => depth_across(haplotype, models, &samples),
            None => Depth::Flat,
        };
        let is_balanced = matches!(allele.event, Event::Junction(_)) && depth == Depth::Flat;

        let tumours = samples
            .iter()
            .zip(&self.normals)
            .filter(|(call, is_normal)| !**is_normal && call.is_carrier());
        let fraction =
            tumours.map(|(call, _)| f64::from(call.fraction.unwrap_or(0.5))).reduce(f64::max);
        let normals = models.iter().zip(&self.normals).filter(|(_, is_normal)| **is_normal);
        let somatic = normals
            .filter_map(|(model, _)| Some(model.log_odds_of_somatic(haplotype, fraction?, present)))
            .reduce(f64::min);
        let somatic_quality = somatic.map(|log_odds| softplus(log_odds) * PHRED);
        let witnesses = witnesses_of(haplotype, models);
        let carriers = models.iter().zip(&samples).filter(|(_, own)| own.is_carrier());
        let surplus: f64 = carriers
            .map(|(model, _)| {
                if model.is_mosaic {
                    MOSAIC_SURPLUS
                } else {
                    model.log_odds_of_surplus(variant, present)
                }
            })
            .sum();
        let is_shotgun = scores.iter().any(|scored| scored.density.is_some());
        let setting = Setting {
            // A long duplication leaves the reference whole, as a foreign copy does.
            surplus: if allele.event.dosage().is_some_and(|own| own.1 > 0) && array.is_none() {
                0.0
            } else {
                surplus
            },
            usual_differences: self.usual_differences,
            is_shotgun,
            is_in_array: array.is_some(),
            is_known: allele.known.is_some(),
            is_bare: is_balanced,
            is_homologous: is_balanced
                && is_homologous(&allele.event.junctions()[0], self.reference)?,
        };
        let suspicion = foreign(&witnesses, &allele.event, &setting);
        let footings = footings(&witnesses, &allele.event, is_shotgun);
        let breaks = flanks(&witnesses, &allele.event);
        let fragments = witnesses.iter().map(|own| Lot::single(own.fragment)).collect();
        let call = Call {
            id: String::new(),
            locus: 0,
            class: if is_balanced { Class::Breakend } else { class_of(&allele.event, array) },
            allele,
            array,
            quality: 0.0,
            filters: Vec::new(),
            samples,
            ridge,
            change_range: selector.change_range(variant, present),
            posterior: 0.0,
            other_places: Vec::new(),
            somatic_quality: somatic_quality.map(|quality| quality as f32),
            is_somatic: somatic_quality
                .is_some_and(|quality| quality >= self.options.min_somatic_qual),
            capped: scores.iter().any(|scored| scored.capped),
            event: None,
            controls: None,
            raw_quality: None,
            segment: None,
            genes: None,
            substituted: 0,
            copy_numbers: Vec::new(),
        };
        Ok(Draft {
            breaks,
            call,
            log_odds: 0.0,
            fragments,
            taken_by: None,
            suspicion,
            is_anchored: witnesses.iter().any(|own| own.anchored),
            depth,
            surplus,
            footings,
            points: Vec::new(),
            profiles: None,
        })
    }

    /// Returns the locus that took its fragments.
    fn note_assignment(&self, call: &mut Call, assigned: &Assigned) -> Option<u32> {
        let own = call.posterior;
        call.posterior = own.min(assigned.posterior);
        call.capped |= !assigned.converged;
        call.other_places = assigned
            .copies
            .iter()
            .map(|&(rank, posterior)| {
                (self.loci[rank as usize].alleles[0].event.ranges(), posterior)
            })
            .collect();
        let is_outvoted = assigned.posterior < OUTVOTED && call.posterior < own;
        assigned.taken_by.or(is_outvoted.then_some(call.locus))
    }
}
