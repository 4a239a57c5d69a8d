//! The features of a variant's shape, and of how its carriers' reads and depth fit their genotypes.

use anyhow::Result;

use super::super::locus::Caller;
use crate::genome::align::are_alike;
use crate::genome::dna::reverse_complement;
use crate::genome::{Interval, Reference};
use crate::model::genotype::SampleCall;
use crate::model::genotype::states::SampleModel;
use crate::model::scorer::{Feature, Features};
use crate::model::variant::{Event, Junction, Length, arm};

/// Bases on each side of a junction's ends that are compared.
const HOMOLOGY: i64 = 100;
/// Bases. Misplaced reads change the depth of no longer a stretch.
const LONGEST_MISPLACED: f64 = 1e6;

pub(in super::super) struct Variant<'a> {
    pub event: &'a Event,
    /// The tandem repeat that holds it.
    pub array: Option<Interval>,
    pub haplotype: usize,
    /// Whether it is a junction that changes no depth.
    pub is_balanced: bool,
    /// The samples that have it in a whole number of copies.
    pub carriers: Vec<(&'a SampleModel<'a>, &'a SampleCall)>,
    /// The log odds that their supporting fragments come on top of the reference's.
    pub excess_depth: Option<f64>,
}

impl Variant<'_> {
    /// Adds its features to those of its supporting reads.
    pub fn complete(&self, mut features: Features, caller: &Caller) -> Result<Features> {
        let is_homologous =
            self.is_balanced && is_homologous(&self.event.junctions()[0], caller.reference)?;
        let is_imprecise = self.is_balanced && !self.event.junctions()[0].is_precise();
        let is_vague = is_homologous || is_imprecise;
        // A mosaic's fraction may be too low for any split read, whatever its depth.
        let split_depth = (!self.carriers.is_empty()).then_some(caller.split_depth);
        features.set(Feature::VagueJunction, split_depth.map(|depth| f64::from(is_vague) * depth));
        let guessed = match self.event {
            Event::OpenInsertion { length: Length::Guess(bases), .. } => Some(*bases as f64),
            _ => None,
        };
        let unassembled = |depth: f64| guessed.map_or(0.0, |bases| depth / bases);
        features.set(Feature::Unassembled, split_depth.map(unassembled));
        features.flag(Feature::Unmeasured, matches!(self.event, Event::SingleBreakend(_)));
        features.flag(Feature::LooseEnd, false);
        let depth_only = match self.event {
            Event::Depth { interval, .. } => (LONGEST_MISPLACED / interval.len() as f64).ln(),
            _ => 0.0,
        };
        features.set(Feature::DepthOnly, (!caller.is_targeted).then_some(depth_only.max(0.0)));
        if is_homologous || self.replaces_reference() {
            features.set(Feature::ExcessDepth, self.excess_depth);
            // Reads that take the place of the reference's are a diverged haplotype's, not a paralogue's.
            if self.excess_depth.is_some_and(|log_odds| log_odds < 0.0) {
                excuse_mismatches(&mut features);
            }
        }
        if self.replaces_reference() {
            let balances = self.carriers.iter().filter_map(|(_, sample)| balance(sample));
            features.set(Feature::AlleleBalance, mean(balances));
        }
        if !self.is_balanced && !matches!(self.event, Event::RepeatChange { .. }) {
            let carriers = self.carriers.iter();
            let shortfalls = carriers.filter_map(|(model, sample)| self.shortfall(model, sample));
            features.set(Feature::DepthShortfall, mean(shortfalls));
        }
        Ok(features)
    }

    /// Whether its fragments should take the place of the reference's. A long duplication leaves the
    /// reference whole, a balanced junction may be amplified, and between inverted repeats many
    /// fragments fit either way.
    fn replaces_reference(&self) -> bool {
        match self.event {
            Event::Junction(_) => {
                let is_gain = self.event.dosage().is_some_and(|(_, sign)| sign > 0);
                !self.is_balanced && (self.array.is_some() || !is_gain)
            }
            Event::OpenInsertion { .. } | Event::SingleBreakend(_) => true,
            Event::Inversion(_) | Event::RepeatChange { .. } | Event::Depth { .. } => false,
        }
    }

    /// The share of the change of depth that a carrier's genotype promises, and that is missing by
    /// more than a standard deviation.
    fn shortfall(&self, model: &SampleModel, sample: &SampleCall) -> Option<f64> {
        let depth = model.likelihood().scored.depth.as_ref()?;
        let [usual, changed] = [0, self.haplotype].map(|rank| f64::from(depth.expected[rank]));
        let change = promised(sample)? * (changed - usual);
        let missing = (usual + change - f64::from(depth.observed)) * change.signum();
        let noise = (usual + f64::from(depth.dispersion) * usual * usual).sqrt();
        Some(((missing - noise) / change.abs()).max(0.0))
    }
}

/// Takes the mismatches of a call for those of a diverged haplotype, which cost less.
pub(in super::super) fn excuse_mismatches(features: &mut Features) {
    if let Some(mismatches) = features.get(Feature::Mismatches) {
        features.set(Feature::Divergence, mismatches);
        features.clear([Feature::Mismatches]);
    }
}

/// The share of a sample's molecules that its genotype gives the allele.
fn promised(sample: &SampleCall) -> Option<f64> {
    Some(f64::from(sample.copies?) / f64::from(sample.ploidy))
}

/// A carrier's allele fraction over that of its genotype, up to 1.
fn balance(sample: &SampleCall) -> Option<f64> {
    Some((f64::from(sample.fraction?) / promised(sample)?).min(1.0))
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// Whether each arm of a junction is like the reference beyond the other end.
fn is_homologous(junction: &Junction, reference: &Reference) -> Result<bool> {
    let around = |end: usize| arm(reference, junction.ends[end].extended(HOMOLOGY), 2 * HOMOLOGY);
    let is_apart = !junction.ends[0].is_near(junction.ends[1], 2 * HOMOLOGY);
    Ok(is_apart && are_alike(&around(0)?, &reverse_complement(&around(1)?)))
}
