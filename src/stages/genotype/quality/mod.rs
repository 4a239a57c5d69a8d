//! QUAL and GQ: from what the likelihood says to the chance that a record and its genotypes are right.

mod model;
pub(super) mod neighbours;
mod variant;

pub(crate) use self::model::Model;
pub(super) use self::variant::{Variant, excuse_mismatches};
use super::draft::Draft;
use crate::model::genotype::SampleCall;
use crate::model::genotype::states::add_copies;
use crate::model::scorer::{self, Feature, Features};
use crate::model::variant::Event;
use crate::workdir::records::{Call, Fate, Fates, Filter, Subject};

/// The default of `--min-qual`: the lowest whole QUAL from which calls are more often right than
/// wrong in cross-validation.
pub(super) const PASSING: f64 = 4.0;
/// Nats. `sv-explain` leaves out a feature that takes off less.
const NOTABLE: f64 = 0.05;

impl Model {
    /// The score of a call's reads, whatever their number. The graph may yet give an insertion its
    /// length, and a junction its partner. It weighs the depth across an edge itself.
    pub(super) fn of_reads(&self, draft: &Draft, is_edge: bool) -> f64 {
        let mut features = draft.features;
        features.clear([Feature::Unassembled, Feature::VagueJunction]);
        features.clear(is_edge.then_some(Feature::DepthShortfall));
        self.record.log_odds(&features)
    }

    /// Completes the features of a call with those of its record, and gives it its QUAL.
    pub(super) fn grade(&self, Draft { call, features, .. }: &mut Draft) -> Fate {
        describe(call, features);
        let (raw, log_odds) = (call.quality, self.record.log_odds(features));
        call.raw_quality = Some(raw);
        call.quality = scorer::quality(log_odds, raw.into()) as f32;
        let mut terms: Vec<_> = self.record.terms(features).collect();
        terms.retain(|&(_, _, nats)| nats.abs() >= NOTABLE);
        terms.sort_by(|one, other| one.2.total_cmp(&other.2));
        let terms = terms
            .iter()
            .map(|(feature, _, nats)| format!(", {} {nats:+.1}", feature.description()));
        let (best, terms) = (self.record.best, terms.collect::<String>());
        Subject::of_call(call).changed(
            "score",
            format!("its score is {log_odds:+.1} nats (at best {best:+.1}{terms})"),
        )
    }

    /// Lowers the GQ of each carrier by what the likelihood cannot know.
    pub(super) fn grade_genotypes(&self, call: &mut Call, features: Features) {
        for sample in call.samples.iter_mut().filter(|sample| sample.is_carrier()) {
            let log_odds = self.genotype.log_odds(&of_genotype(features, sample));
            sample.quality = scorer::quality(log_odds, sample.quality.into()).round() as u8;
        }
    }
}

/// The features of a call, and those of one carrier's genotype.
pub(crate) fn of_genotype(features: Features, sample: &SampleCall) -> Features {
    features.with(Feature::GenotypeLead, f64::from(sample.quality).ln_1p())
}

/// Adds the features of what a record states.
fn describe(call: &Call, features: &mut Features) {
    let event = &call.allele.event;
    let is_unmeasured = call.change_range.is_some_and(|range| range.1.is_none())
        || event.junctions().is_empty() && event.change().is_none();
    features.set(Feature::Evidence, f64::from(call.quality).ln_1p());
    features.flag(Feature::Unmeasured, is_unmeasured);
    features.flag(Feature::Counted, matches!(event, Event::RepeatChange { .. }));
    if is_unmeasured || call.allele.source.is_some() {
        features.set(Feature::Unassembled, 0.0);
    }
    if features.get(Feature::DepthOnly) > Some(0.0) {
        features.set(Feature::DepthEvidence, features.get(Feature::Evidence));
    }
    // The training runs have no catalogue. Its alleles are real haplotypes, however diverged their place is.
    if call.allele.known.is_some() {
        excuse_mismatches(features);
        features.clear([Feature::NearBreaks, Feature::NearCalls]);
    }
}

/// An allele that fails, as a paralogue's reads do, is no haplotype. Where it was taken for the second
/// of a locus and the reference has no fragments either, the first has its copies. `drafts` are sorted by locus.
pub(super) fn return_copies(drafts: &mut [Draft], fates: &mut Fates) {
    for locus in drafts.chunk_by_mut(|one, next| one.call.locus == next.call.locus) {
        // A repeat's second allele may fail for its length alone.
        let alleles =
            locus.iter_mut().filter(|draft| draft.features.get(Feature::LengthChance).is_none());
        let (paralogue, mut sound): (Vec<_>, Vec<_>) =
            alleles.partition(|Draft { call, .. }| {
                f64::from(call.quality) < PASSING || call.filters.contains(&Filter::Reassigned)
            });
        let ([paralogue], [sound, ..]) = (&paralogue[..], &mut sound[..]) else { continue };
        let before = sound.call.samples.clone();
        for (sample, theirs) in sound.call.samples.iter_mut().zip(&paralogue.call.samples) {
            if sample.is_carrier() && theirs.is_carrier() && sample.fragments[0] == 0 {
                add_copies(sample, theirs);
            }
        }
        if sound.call.samples != before {
            let reason = "it takes the copy of the other allele, which fails";
            fates.push(
                sound.subject().changed("returned-copy", reason).against(paralogue.subject()),
            );
        }
    }
}
