//! Whether the fragments behind an allele look like those of a true junction.
//!
//! Reads from sequence that the reference lacks settle on its nearest relative. They mismatch it,
//! and they stay within the short stretch that is alike, whereas the fragments over a true junction
//! start anywhere within a fragment's length of it, and take the place of the reference's.

use crate::genome::Breakend;
use crate::model::genotype::states::SampleModel;
use crate::model::graph::AnchorQuality;
use crate::model::library::{LibraryStats, SampleStats};
use crate::model::likelihood::DECISIVE;
use crate::model::scored::{MISMATCH, SupportingPair};
use crate::model::scorer::{Feature, Features};
use crate::model::variant::Event;

/// The bases that a read needs on each side of a break to show it.
const SPLIT_ANCHOR: f64 = 25.0;
/// A clip of some 20 bases costs a fragment as much as so many mismatches.
const MISMATCHES_OF_A_CLIP: f64 = 1.5;
/// Nats of confinement from which an end lies on a short piece, or on a place that only resembles the true one.
const CONFINED: f64 = 8.0;
/// The share of fragments with a well placed read that an end needs.
const LEAST_PLACED: f64 = 0.2;
/// The fragments that one flank of an insertion needs, against the other's. Half as many do
/// where reads are clipped at both.
const LEAST_FLANK: f64 = 0.3;
/// Bases of change that are lost in the spread of fragment lengths.
const SHORT: i64 = 300;

/// The fragments that speak for a haplotype, with ids that tell the samples apart.
pub(super) fn supporting_pairs_of(haplotype: usize, models: &[SampleModel]) -> Vec<SupportingPair> {
    let of_samples = (0..).zip(models).flat_map(|(sample, model)| {
        let likelihood = model.likelihood();
        let speaks = move |read_pair: &&SupportingPair| {
            likelihood.advantage(read_pair.row as usize, haplotype) >= DECISIVE
        };
        let of_sample = likelihood.scored.supporting.iter().filter(speaks);
        of_sample.map(move |read_pair| SupportingPair {
            fragment: read_pair.fragment.rotate_left(32) ^ sample,
            ..*read_pair
        })
    });
    of_samples.collect()
}

/// The chance that fragments of a true junction reach into an arm no further than these do.
fn chance_of_ranks(supporting: &[SupportingPair], arm: usize, least_rank: u8) -> f64 {
    let reaching = supporting
        .iter()
        .filter(|read_pair| read_pair.rank_in_arms[arm] > 0 || read_pair.rank_in_arms == [0; 2]);
    let mut ranks: Vec<_> = reaching
        .map(|read_pair| if read_pair.diverged { 0 } else { read_pair.rank_in_arms[arm] })
        .collect();
    ranks.sort_unstable_by(|one, other| other.cmp(one));
    let (count, share) = (ranks.len() as i32, |rank: usize| {
        f64::from(
            ranks
                .get(rank)
                .filter(|&&rank| rank < FAR_RANK)
                .map_or(u8::MAX, |&rank| rank.max(least_rank)),
        ) / 255.0
    });
    // The second furthest is tested too, as one stray fragment can reach anywhere.
    let second =
        share(1).powi(count) + f64::from(count) * share(1).powi(count - 1) * (1.0 - share(1));
    share(0).powi(count).min(second)
}

/// The rank that is given to a diverged fragment, and to any that reaches less far.
const LEAST_RANK: u8 = 64;
/// From this rank on, a fragment reaches far enough, however many there are.
const FAR_RANK: u8 = 180;

/// The evidence, in nats, that the fragments stay too near the junction in one arm.
fn confinement(supporting: &[SupportingPair], event: &Event, arm: usize) -> f64 {
    // Only reads that cross a short variant speak for it, and half of their mates lie each way.
    let is_short = matches!(event, Event::Junction(_))
        && event.change().is_some_and(|change| change.abs() < SHORT);
    -chance_of_ranks(supporting, arm, if is_short { 2 * LEAST_RANK } else { LEAST_RANK }).ln()
}

fn share(supporting: &[SupportingPair], has: impl Fn(&SupportingPair) -> bool) -> f64 {
    supporting.iter().filter(|read_pair| has(read_pair)).count() as f64
        / supporting.len().max(1) as f64
}

/// The breaks of an allele, less that of an insertion's flank in which hardly a fragment lies.
pub(super) fn flanks(supporting: &[SupportingPair], event: &Event) -> Vec<Breakend> {
    let mut breaks = event.breaks();
    if let Event::OpenInsertion { ends, .. } = event {
        let shares =
            [0, 1].map(|arm| share(supporting, |read_pair| read_pair.rank_in_arms[arm] > 0));
        let fewer = usize::from(shares[1] < shares[0]);
        let is_resolved = ends.iter().all(|open| !open.sequence.is_empty());
        if shares[fewer] < LEAST_FLANK * shares[1 - fewer] / if is_resolved { 2.0 } else { 1.0 } {
            breaks.remove(fewer);
        }
    }
    breaks
}

/// The features that tell the reads of a paralogue from the sample's own.
pub(super) const OF_READS: [Feature; 6] = [
    Feature::Mismatches,
    Feature::ShortAnchors,
    Feature::Unique,
    Feature::Divergence,
    Feature::ExcessDepth,
    Feature::AlleleBalance,
];

/// A library's share of the bases in which an ordinary fragment differs from the reference. Where
/// every fragment is clipped, as at an untrimmed UMI, a clip says nothing of a call.
pub(super) fn usual_differences(library: &LibraryStats) -> f64 {
    let mismatches = library.mismatch_rate * 2.0 * library.read_length as f64;
    library.share * (mismatches + MISMATCHES_OF_A_CLIP * library.rates.clipped)
}

/// The reads over a typical base that have enough bases on both sides to be split there.
pub(super) fn split_depth(stats: &SampleStats) -> f64 {
    let splittable = |library: &LibraryStats| {
        stats.coverage(library) * (1.0 - 2.0 * SPLIT_ANCHOR / library.read_length as f64).max(0.0)
    };
    stats.libraries.iter().map(splittable).sum()
}

/// What the supporting fragments show. An ordinary fragment differs from the reference in
/// `usual_differences` bases. Capture keeps fragments near its targets, unlike shotgun sequencing.
pub(super) fn features(
    supporting: &[SupportingPair],
    event: &Event,
    usual_differences: f64,
    is_shotgun: bool,
) -> Features {
    let mut features = Features::default();
    if supporting.is_empty() || matches!(event, Event::RepeatChange { .. } | Event::Depth { .. }) {
        return features;
    }
    let arms = if matches!(event, Event::SingleBreakend(_)) { 1 } else { 2 };
    let confined = (0..arms).map(|arm| confinement(supporting, event, arm)).fold(0.0, f64::max);
    features.set(Feature::ShortAnchors, is_shotgun.then_some(confined.min(f32::MAX.into())));
    let mut misfits: Vec<_> = supporting.iter().map(|read_pair| read_pair.misfit).collect();
    misfits.sort_unstable();
    let differences = f64::from(misfits[misfits.len() / 2]) / f64::from(MISMATCH);
    let excess = ((differences + 1.0) / (usual_differences + 1.0)).ln();
    features.set(Feature::Mismatches, excess.max(0.0));
    features.set(Feature::Unique, share(supporting, |read_pair| read_pair.anchored));
    features
}

/// How well the fragments fix each end of a junction, and the bases that they reach from it.
pub(super) fn anchor_qualities(
    supporting: &[SupportingPair],
    event: &Event,
    is_shotgun: bool,
) -> [(AnchorQuality, i64); 2] {
    // A duplication's haplotype has the upper end's arm first.
    let first = usize::from(event.dosage().is_some_and(|(_, sign)| sign > 0));
    [first, 1 - first].map(|arm| {
        // With no unique read, neither end has a place.
        let placed = share(supporting, |read_pair| read_pair.placed[arm])
            .min(share(supporting, |read_pair| read_pair.anchored));
        let anchor_quality = match placed >= LEAST_PLACED {
            false => AnchorQuality::Repeat,
            true if is_shotgun && confinement(supporting, event, arm) > CONFINED => {
                AnchorQuality::Confined
            }
            true => AnchorQuality::Placed,
        };
        (
            anchor_quality,
            supporting.iter().map(|read_pair| i64::from(read_pair.bases[arm])).max().unwrap_or(0),
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chance(ranks: impl IntoIterator<Item = u8>) -> f64 {
        let read_pair =
            |rank| SupportingPair { rank_in_arms: [rank; 2], ..SupportingPair::default() };
        chance_of_ranks(&ranks.into_iter().map(read_pair).collect::<Vec<_>>(), 0, LEAST_RANK)
    }

    #[test]
    fn many_short_anchors_are_unlikely_even_beside_a_long_one() {
        assert!(chance((1..=12).map(|step| step * 20)) > 0.1);
        assert!(chance([60, 70]) > 0.05);
        assert!(chance([70; 12].into_iter().chain([250])) < (-CONFINED).exp());
    }
}
