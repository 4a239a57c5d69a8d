//! Whether the fragments behind an allele look like those of a true junction.
//!
//! Reads from sequence that the reference lacks settle on its nearest relative. They mismatch it,
//! and they stay within the short stretch that is alike, whereas the fragments over a true junction
//! start anywhere within a fragment's length of it, and take the place of the reference's.
//! The weights of these signs are rounded from a logistic fit to true and false benchmark calls.

use super::states::SampleModel;
use crate::genome::Breakend;
use crate::model::graph::Footing;
use crate::model::likelihood::DECISIVE;
use crate::workdir::records::{Event, Filter, MISMATCH, Witness};

/// The log odds of a foreign copy before its fragments are seen: for an allele that is known from
/// flank to flank, one in a tandem repeat, an insertion of unknown sequence, a junction that is no
/// deletion or duplication, and a break with sequence on one side only.
const CLOSED: f64 = -4.5;
const IN_ARRAY: f64 = -3.3;
const OPEN: f64 = -2.8;
const JUNCTION: f64 = -2.2;
const ONE_SIDED: f64 = -0.9;
/// Such a junction between two copies of a repeat is often a stretch of one converted to the other.
const CONVERSION: f64 = -0.5;
/// What it adds that the population has the allele.
const KNOWN: f64 = -2.0;
/// What a nat of surplus or of confinement adds to them, and the most nats that count. Gains of
/// copies and neighbouring variants give both too, so neither is worth its face value.
const DISCOUNT: f64 = 0.3;
const MOST_NATS: f64 = 9.0;
/// A junction in an amplification has a surplus of any size, of which so many nats count.
const AMPLIFIED: f64 = 2.0;
/// What it adds that fragments differ from the reference e times as much as the sample's others.
const PER_DIVERGENCE: f64 = 1.7;
/// What it adds that no fragment has a read with a sure place.
const UNANCHORED: f64 = 3.5;
/// Nats of confinement from which an end lies on a short piece, or on a mere likeness.
const CONFINED: f64 = 8.0;
/// The share of fragments with a well placed read that an end needs.
const LEAST_PLACED: f64 = 0.2;
/// The fragments that one flank of an insertion needs, against the other's. Half as many do
/// where reads are clipped at both.
const LEAST_FLANK: f64 = 0.3;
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

fn share(witnesses: &[Witness], has: impl Fn(&Witness) -> bool) -> f64 {
    witnesses.iter().filter(|own| has(own)).count() as f64 / witnesses.len().max(1) as f64
}

/// The breaks of an allele, less that of an insertion's flank in which hardly a fragment lies.
pub(super) fn flanks(witnesses: &[Witness], event: &Event) -> Vec<Breakend> {
    let mut breaks = event.breaks();
    if let Event::OpenInsertion { ends, .. } = event {
        let shares = [0, 1].map(|arm| share(witnesses, |own| own.reach[arm] > 0));
        let fewer = usize::from(shares[1] < shares[0]);
        let is_spelled = ends.iter().all(|open| !open.sequence.is_empty());
        if shares[fewer] < LEAST_FLANK * shares[1 - fewer] / if is_spelled { 2.0 } else { 1.0 } {
            breaks.remove(fewer);
        }
    }
    breaks
}

/// What a locus shows beside the fragments of an allele.
pub(super) struct Setting {
    /// The log odds that they come on top of the reference's.
    pub surplus: f64,
    /// The bases in which an ordinary fragment differs from the reference.
    pub usual_differences: f64,
    /// Capture confines fragments to its targets.
    pub is_shotgun: bool,
    pub is_in_array: bool,
    /// Whether the catalogue has the allele.
    pub is_known: bool,
    /// Whether the allele is a junction that is no deletion or duplication.
    pub is_bare: bool,
    /// Whether the reference is alike around its two ends.
    pub is_homologous: bool,
}

/// That an allele's fragments are those of a copy that the reference lacks.
/// Each field is a term of the log odds, in nats.
#[derive(Clone, Copy, Default)]
pub(super) struct Suspicion {
    prior: f64,
    surplus: f64,
    confined: f64,
    diverged: f64,
    unanchored: f64,
    pub neighbours: f64,
    pub zygosity: f64,
    pub partner: f64,
}

impl Suspicion {
    /// Each term, with what a positive one means.
    pub fn terms(&self) -> [(f64, &'static str); 8] {
        [
            (self.prior, "the kind of allele"),
            (self.surplus, "reads on top of the full depth"),
            (self.confined, "reads that stay close to the break"),
            (self.diverged, "mismatches"),
            (self.unanchored, "no uniquely placed read"),
            (self.neighbours, "other such calls beside it"),
            (self.zygosity, "heterozygous in an inbred sample"),
            (self.partner, "a second junction"),
        ]
    }

    pub fn log_odds(&self) -> f64 {
        self.terms().iter().map(|term| term.0).sum()
    }

    /// Names the strongest sign.
    pub fn filter(&self) -> Filter {
        if self.diverged > self.confined + self.unanchored {
            Filter::Diverged
        } else {
            Filter::Confined
        }
    }
}

pub(super) fn foreign(
    witnesses: &[Witness],
    event: &Event,
    setting: &Setting,
) -> Option<Suspicion> {
    let is_anchored = witnesses.iter().any(|witness| witness.anchored);
    let (prior, most_surplus) = match event {
        Event::RepeatChange { .. } | Event::Depth { .. } => return None,
        // Without a unique read, a break has only its share of the repeat's fragments to show for itself.
        _ if flanks(witnesses, event).len() == 1 && !is_anchored => (ONE_SIDED, MOST_NATS),
        _ if flanks(witnesses, event).len() == 1 => (ONE_SIDED, AMPLIFIED),
        Event::OpenInsertion { .. } => (OPEN, MOST_NATS),
        // Between inverted repeats, its fragments come on top of those that fit either way.
        Event::Inversion(_) => (CLOSED, AMPLIFIED),
        _ if setting.is_bare && setting.is_homologous => (CONVERSION, MOST_NATS),
        _ if setting.is_bare => (JUNCTION, AMPLIFIED),
        _ if setting.is_in_array => (IN_ARRAY, MOST_NATS),
        _ => (CLOSED, MOST_NATS),
    };
    // The arms of a bare junction are judged one by one, beside its neighbours.
    let arms = if matches!(event, Event::SingleBreakend(_)) {
        1
    } else {
        2 * usize::from(!setting.is_bare)
    };
    let confined =
        (0..arms).filter(|_| setting.is_shotgun).map(|arm| confinement(witnesses, event, arm));
    let confined = DISCOUNT * confined.fold(0.0, f64::max).min(MOST_NATS);
    let mut misfits: Vec<_> = witnesses.iter().map(|own| own.misfit).collect();
    misfits.sort_unstable();
    let differences = f64::from(*misfits.get(misfits.len() / 2)?) / f64::from(MISMATCH);
    let diverged =
        PER_DIVERGENCE * ((differences + 1.0) / (setting.usual_differences + 1.0)).ln().max(0.0);
    let unanchored = UNANCHORED * share(witnesses, |own| !own.anchored && own.placed == [false; 2]);
    let surplus = DISCOUNT * setting.surplus.clamp(-MOST_NATS, most_surplus);
    let prior = prior + KNOWN * f64::from(setting.is_known);
    Some(Suspicion { prior, surplus, confined, diverged, unanchored, ..Suspicion::default() })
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
        // With no unique read, neither end has a place.
        let placed =
            share(witnesses, |own| own.placed[arm]).min(share(witnesses, |own| own.anchored));
        let footing = match placed >= LEAST_PLACED {
            false => Footing::Repeat,
            true if is_shotgun && confinement(witnesses, event, arm) > CONFINED => {
                Footing::Confined
            }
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
        assert!(chance([70; 12].into_iter().chain([250])) < (-CONFINED).exp());
    }
}
