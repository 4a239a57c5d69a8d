//! Whether the fragments behind an allele look like those of a true junction.
//!
//! Reads from sequence that the reference lacks settle on its nearest relative. They mismatch it,
//! and they stay within the short stretch that is alike, whereas the fragments over a true junction
//! start anywhere within a fragment's length of it, and take the place of the reference's.

use super::states::SampleModel;
use crate::model::graph::Footing;
use crate::model::likelihood::DECISIVE;
use crate::workdir::records::{Event, Filter, Witness};

/// The share of supporting fragments from which a foreign copy is called diverged.
const MOST_DIVERGED: f64 = 0.5;
/// Nats by which fragments must look like a foreign copy's before they are taken for that.
const DOUBT: f64 = 8.0;
/// The same for a break with sequence on one side only: any likeness that ends looks like that.
const ONE_SIDED_DOUBT: f64 = 3.0;
/// The most nats that a surplus counts against a junction, which a gain of copies gives too.
const MOST_SURPLUS: f64 = 3.0;
/// The most nats that a short reach counts against one, which a neighbouring variant gives too.
const MOST_CONFINEMENT: f64 = 12.0;
/// The share of fragments with a well placed read that an end needs.
const LEAST_PLACED: f64 = 0.2;
/// Bases of change that are lost in the spread of fragment lengths.
const SHORT: i64 = 300;

/// The fragments that speak for a haplotype, with ids that tell the samples apart.
pub(super) fn witnesses_of(haplotype: usize, models: &[SampleModel]) -> Vec<Witness> {
    let own = (0..).zip(models).flat_map(|(sample, model)| {
        let likelihood = model.likelihood();
        let speaks =
            move |own: &&Witness| likelihood.advantage(own.row as usize, haplotype) >= DECISIVE;
        let own = likelihood.scored.witnesses.iter().filter(speaks);
        own.map(move |own| Witness { fragment: own.fragment.rotate_left(32) ^ sample, ..*own })
    });
    own.collect()
}

fn is_diverged(witnesses: &[Witness]) -> bool {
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

/// The evidence, in nats, that the fragments stay too near the junction in one arm.
fn confinement(witnesses: &[Witness], event: &Event, arm: usize) -> f64 {
    // Only reads that cross a short variant speak for it, and half of their mates lie each way.
    let is_short = matches!(event, Event::Junction(_))
        && event.change().is_some_and(|change| change.abs() < SHORT);
    -chance_of_reach(witnesses, arm, if is_short { 2 * LEAST_RANK } else { LEAST_RANK }).ln()
}

fn is_common(witnesses: &[Witness], has: impl Fn(&Witness) -> bool) -> bool {
    witnesses.iter().filter(|own| has(own)).count() as f64 >= LEAST_PLACED * witnesses.len() as f64
}

/// The filter for an allele whose fragments are likelier those of a copy that the reference lacks.
/// `surplus` is the log odds that they come on top of the reference's. It is `None` in a panel,
/// where capture confines fragments to its targets.
pub(super) fn foreign(
    witnesses: &[Witness],
    event: &Event,
    surplus: Option<f64>,
) -> Option<Filter> {
    let filter = if is_diverged(witnesses) { Filter::Diverged } else { Filter::Confined };
    let Some(surplus) = surplus else { return Some(filter).filter(|_| filter == Filter::Diverged) };
    let arms = if matches!(event, Event::SingleBreakend(_)) { 1 } else { 2 };
    let confinement = match filter {
        Filter::Diverged => MOST_CONFINEMENT,
        _ => (0..arms)
            .map(|arm| confinement(witnesses, event, arm))
            .fold(0.0, f64::max)
            .min(MOST_CONFINEMENT),
    };
    let is_foreign = match event {
        _ if event.breaks().len() == 1 => {
            surplus + confinement > ONE_SIDED_DOUBT || !is_common(witnesses, |own| own.anchored)
        }
        Event::OpenInsertion { .. } => surplus + confinement > DOUBT,
        _ => surplus.min(MOST_SURPLUS) + confinement > DOUBT,
    };
    is_foreign.then_some(filter)
}

/// How well the fragments fix each end of a junction, and the bases that they reach from it.
pub(super) fn footings(
    witnesses: &[Witness],
    event: &Event,
    is_shotgun: bool,
) -> [(Footing, i64); 2] {
    // A duplication's haplotype has the upper end's arm first.
    let first = usize::from(event.dosage().is_some_and(|(_, sign)| sign > 0));
    [first, 1 - first].map(|arm| {
        let footing = match is_common(witnesses, |own| own.placed[arm]) {
            false => Footing::Repeat,
            true if is_shotgun && confinement(witnesses, event, arm) > DOUBT => Footing::Confined,
            true => Footing::Placed,
        };
        (footing, witnesses.iter().map(|own| i64::from(own.bases[arm])).max().unwrap_or(0))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chance(ranks: impl IntoIterator<Item = u8>) -> f64 {
        let witness = |rank| Witness { reach: [rank; 2], ..Witness::default() };
        chance_of_reach(&ranks.into_iter().map(witness).collect::<Vec<_>>(), 0, LEAST_RANK)
    }

    #[test]
    fn many_short_anchors_are_unlikely_even_beside_a_long_one() {
        assert!(chance((1..=12).map(|step| step * 20)) > 0.1);
        assert!(chance([60, 70]) > 0.05);
        assert!(chance([70; 12].into_iter().chain([250])) < (-DOUBT).exp());
    }
}

pub(super) fn dump(witnesses: &[Witness], event: &Event) -> String {
    let arms = if matches!(event, Event::SingleBreakend(_)) { 1 } else { 2 };
    let mut m: Vec<_> = witnesses.iter().map(|own| own.misfit).collect();
    m.sort_unstable();
    let share = |has: &dyn Fn(&Witness) -> bool| {
        witnesses.iter().filter(|own| has(own)).count() as f64 / witnesses.len().max(1) as f64
    };
    format!(
        "{}\t{:.1}\t{}\t{:.2}\t{:.2}\t{:.2}\t{:.2}",
        witnesses.len(),
        (0..arms).map(|arm| confinement(witnesses, event, arm)).fold(0.0, f64::max),
        m.get(m.len() / 2).unwrap_or(&0),
        share(&|own| own.diverged),
        share(&|own| own.anchored),
        share(&|own| own.placed[0]),
        share(&|own| own.placed[1])
    )
}
