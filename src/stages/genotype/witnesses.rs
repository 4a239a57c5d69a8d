//! Whether the fragments behind an allele look like those of a true junction.
//!
//! Reads from sequence that the reference lacks settle on its nearest relative. They mismatch it,
//! and they stay within the short stretch that is alike, whereas the fragments over a true junction
//! start anywhere within a fragment's length of it, and take the place of the reference's.

use super::states::SampleModel;
use crate::model::likelihood::DECISIVE;
use crate::workdir::records::{Event, Witness};

/// The share of supporting fragments that may be diverged.
const MOST_DIVERGED: f64 = 0.5;
/// The chance that the fragments of a true junction are taken to be confined.
const FALSELY_CONFINED: f64 = 3e-4;
/// The same doubt, in nats, for a break with sequence on one side only.
const ONE_SIDED_DOUBT: f64 = 3.0;
/// The most nats that a surplus counts against a junction, which a gain of copies gives too.
const MOST_SURPLUS: f64 = 3.0;
/// The share of fragments with a uniquely placed read that a distant junction needs.
const LEAST_ANCHORED: f64 = 0.2;
/// Bases of change that are lost in the spread of fragment lengths.
const SHORT: i64 = 300;

pub(super) fn witnesses_of(haplotype: usize, models: &[SampleModel]) -> Vec<Witness> {
    let own = models.iter().map(SampleModel::likelihood).flat_map(|likelihood| {
        likelihood.scored.witnesses.iter().filter(move |witness| {
            likelihood.advantage(witness.row as usize, haplotype) >= DECISIVE
        })
    });
    own.copied().collect()
}

pub(super) fn is_diverged(witnesses: &[Witness]) -> bool {
    witnesses.iter().filter(|witness| witness.diverged).count() as f64
        > MOST_DIVERGED * witnesses.len() as f64
}

/// The chance that fragments of a true junction reach into an arm no further than these do.
fn chance_of_reach(witnesses: &[Witness], arm: usize, least_rank: u8) -> f64 {
    let reaching =
        witnesses.iter().filter(|witness| witness.reach[arm] > 0 || witness.reach == [0; 2]);
    let mut ranks: Vec<_> =
        reaching.map(|witness| if witness.diverged { 0 } else { witness.reach[arm] }).collect();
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

/// `surplus` is the log odds that the fragments come on top of the reference's.
pub(super) fn is_confined(witnesses: &[Witness], event: &Event, surplus: f64) -> bool {
    let arms = if matches!(event, Event::SingleBreakend(_)) { 1 } else { 2 };
    // Only reads that cross a short variant speak for it, and half of their mates lie each way.
    let is_short = matches!(event, Event::Junction(_))
        && event.change().is_some_and(|change| change.abs() < SHORT);
    let least_rank = if is_short { 2 * LEAST_RANK } else { LEAST_RANK };
    let chance =
        (0..arms).map(|arm| chance_of_reach(witnesses, arm, least_rank)).fold(1.0, f64::min);
    let is_one_sided = match event {
        Event::OpenInsertion { ends, .. } => ends.iter().any(|open| open.sequence.is_empty()),
        event => matches!(event, Event::SingleBreakend(_)),
    };
    let is_anchored = witnesses.iter().filter(|witness| witness.anchored).count() as f64
        >= LEAST_ANCHORED * witnesses.len() as f64;
    match event {
        // With no unique read, neither end has a place, unless each vouches for the other.
        _ if !is_anchored && (is_one_sided || event.is_distant()) => true,
        // Any likeness that ends somewhere looks like this, so the doubt need be only slight.
        _ if is_one_sided => surplus - chance.ln() > ONE_SIDED_DOUBT,
        Event::OpenInsertion { .. } => surplus.max(0.0) - chance.ln() > -FALSELY_CONFINED.ln(),
        _ => surplus.clamp(0.0, MOST_SURPLUS) - chance.ln() > -FALSELY_CONFINED.ln(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chance(ranks: impl IntoIterator<Item = u8>) -> f64 {
        let witness = |rank| Witness {
            fragment: 0,
            row: 0,
            reach: [rank; 2],
            anchored: true,
            diverged: false,
            misfit: 0,
        };
        chance_of_reach(&ranks.into_iter().map(witness).collect::<Vec<_>>(), 0, LEAST_RANK)
    }

    #[test]
    fn many_short_anchors_are_unlikely_even_beside_a_long_one() {
        assert!(chance((1..=12).map(|step| step * 20)) > 0.1);
        assert!(chance([60, 70]) > 0.05);
        assert!(chance([70; 12].into_iter().chain([250])) < FALSELY_CONFINED);
    }
}
