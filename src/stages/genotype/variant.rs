//! The call of one variant: its class, its genotypes and what its fragments show.

use anyhow::Result;

use super::draft::{Draft, Profiles};
use super::locus::Caller;
use super::quality::Variant;
use super::supporting_pairs::{anchor_qualities, flanks, supporting_pairs_of};
use super::{Genotyper, controls, features, segments, supporting_pairs};
use crate::genome::Interval;
use crate::model::genotype::SampleCall;
use crate::model::genotype::select::Selector;
use crate::model::genotype::states::SampleModel;
use crate::model::graph::{Depth, EquivalenceClass};
use crate::model::likelihood::{PHRED, log_odds_of_flat, softplus};
use crate::model::scored::Scored;
use crate::model::variant::{BreakpointPosterior, Colinear, Event, Locus, SMALLEST};
use crate::workdir::records::{Call, Class};

/// From these log odds of flat depth across it, a junction is no deletion or duplication. From the
/// opposite ones, depth confirms it.
const FLAT: f64 = 5.0;
/// Bases. A longer expansion of a tandem repeat is written as a duplication, without its sequence.
const LONGEST_EXPANSION: i64 = 1000;

/// Nats from which a fragment counts for a repeat's length. Few are decisive alone.
const LEANING: f64 = 0.5;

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

pub(super) fn class_of(event: &Event, array: Option<Interval>) -> Class {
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

/// The carriers' depth, where a junction would change it, and the nats by which their likelihoods prefer it so.
fn depth_across(haplotype: usize, models: &[SampleModel], samples: &[SampleCall]) -> (Depth, f64) {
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
            Some((
                odds(share).min(odds(share / 2.0) + FLAT),
                -odds(share) * f64::from(!model.is_mosaic),
            ))
        },
    );
    match odds.fold((0.0, 0.0), |sums, next| (sums.0 + next.0, sums.1 + next.1)) {
        (flat, nats) if flat > FLAT => (Depth::Flat, nats.max(0.0)),
        (flat, nats) if flat < -FLAT => (Depth::Changed, nats.max(0.0)),
        (_, nats) => (Depth::Unknown, nats.max(0.0)),
    }
}

/// Moves an imprecise junction to where the pairs of all samples put it.
fn refine(event: &mut Event, haplotype: usize, scores: &[Scored]) -> Option<BreakpointPosterior> {
    let mut breakpoints = scores
        .iter()
        .flat_map(|scored| &scored.breakpoints)
        .filter(|breakpoint_posterior| usize::from(breakpoint_posterior.0) + 1 == haplotype);
    let first = breakpoints.next()?.1.clone();
    let breakpoint_posterior = breakpoints
        .fold(first, |breakpoint_posterior, other| breakpoint_posterior.merged(&other.1));
    let junction = event.junctions_mut().iter_mut().find(|junction| !junction.is_precise())?;
    let refined = breakpoint_posterior.junction(&junction.ends);
    // If the ends have changed places, the pairs are too close to the diagonal to say more.
    (refined.ends.map(|end| end.side) == junction.ends.map(|end| end.side)).then(|| {
        *junction = refined;
        breakpoint_posterior
    })
}

impl Caller<'_> {
    /// The call of one variant. `models` are those of the samples, and then of the controls.
    pub(super) fn draft(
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
        segments::describe(&mut draft, &selector, variant[0], self)?;
        let call = &mut draft.call;
        super::given::weigh_depth(call, variant[0], present, models, self.given);
        controls::compare(call, variant, present, controls);
        let points = models
            .iter()
            .zip(&call.samples)
            .filter(|_| self.options.genotyper == Genotyper::Mixture)
            .map(|(model, sample)| features::point(call, variant[0], model, sample))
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
            for (sample, model) in samples.iter_mut().zip(models) {
                sample.fragments = model.likelihood().tally_by(haplotype, &[], LEANING);
            }
        }
        let mut allele = selector.locus.alleles[haplotype - 1].clone();
        if let Some(inversion) = allele.turned() {
            (allele.event, allele.source) = (inversion, None);
        }
        let breakpoint_posterior = refine(&mut allele.event, haplotype, scores);
        let (depth, by_depth) = match allele.event.dosage() {
            Some(_) => depth_across(haplotype, models, &samples),
            None => (Depth::Flat, 0.0),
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
        let supporting = supporting_pairs_of(haplotype, models);
        // A mosaic may have any fraction, and any depth.
        let carriers = models.iter().zip(&samples);
        let carriers: Vec<_> =
            carriers.filter(|(model, sample)| sample.is_carrier() && !model.is_mosaic).collect();
        let excess_depth =
            carriers.iter().map(|(model, _)| model.log_odds_of_excess_depth(variant, present));
        let excess_depth = excess_depth.reduce(|sum, next| sum + next);
        let is_shotgun = scores.iter().any(|scored| scored.density.is_some());
        let of_reads = supporting_pairs::features(
            &supporting,
            &allele.event,
            self.usual_differences,
            is_shotgun,
        );
        let event = &allele.event;
        let features = Variant { event, array, haplotype, is_balanced, carriers, excess_depth }
            .complete(of_reads, self)?;
        let anchor_qualities = anchor_qualities(&supporting, &allele.event, is_shotgun);
        let breaks = flanks(&supporting, &allele.event);
        let fragments = supporting
            .iter()
            .map(|read_pair| EquivalenceClass::single(read_pair.fragment))
            .collect();
        let call = Call {
            id: String::new(),
            locus: 0,
            class: if is_balanced { Class::Breakend } else { class_of(&allele.event, array) },
            allele,
            array,
            quality: 0.0,
            filters: Vec::new(),
            samples,
            breakpoint_posterior,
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
            findings: None,
        };
        Ok(Draft {
            breaks,
            call,
            log_odds: 0.0,
            fragments,
            taken_by: None,
            features,
            is_anchored: supporting.iter().any(|read_pair| read_pair.anchored),
            depth,
            by_depth,
            excess_depth: excess_depth.unwrap_or(f64::MIN),
            anchor_qualities,
            is_crossover: false,
            points: Vec::new(),
            profiles: None,
        })
    }
}
