//! How likely an allele is before its reads are seen.
//!
//! The odds fall with the number of alleles that noise could have proposed instead: the further
//! apart two ends may lie, the more pairs of places there are.

use crate::model::variant::{Allele, Event, Length, Locus};

/// Log odds, in nats, of a short indel; of a variant within a fragment's length; and of any junction.
const INDEL: f64 = -4.0;
pub(crate) const LOCAL: f64 = -8.0;
const DISTANT: f64 = -15.0;
/// The bases that count as one place.
pub(crate) const PLACE: f64 = 200.0;
/// Two or more SNPs at one locus.
const SUBSTITUTIONS: f64 = -7.0;
/// The extent, in bases, from which the odds fall in proportion to it.
const LOCAL_EXTENT: f64 = 3000.0;
/// A junction that is not part of any whole event.
const PARTIAL: f64 = -3.0;
/// An allele that is one of many guesses.
const GUESS: f64 = -1.5;
/// All the repeat-length alleles together, for an array with odd reads of so many bases. Longer ones
/// differ from the reference more often, up to a limit.
const REPEAT: (f64, f64) = (-3.0, 200.0);
const MOST_FOR_LENGTH: f64 = 2.0;
/// A depth segment was picked for being extreme from all the stretches of its length in so many bases.
const SEARCHED: f64 = 3e10;

/// A run of captured targets is one of far fewer.
pub(crate) const OF_TARGETS: f64 = -4.0;

/// A segment between two copies of a repeat is one of the few that they make by crossing over.
pub(crate) const BETWEEN_REPEATS: f64 = -6.0;

/// The bases that such a stretch counts as, at least: the targets of an exome lie as far apart.
const SHORTEST_SEGMENT: i64 = 3000;

/// A change of length in a tandem repeat, where most variants lie.
const IN_ARRAY: f64 = 2.5;
/// An allele that no read proposed: one of an array with a doubled stretch taken out, and any other.
const SHORTENED: f64 = -1.0;
const DERIVED: f64 = -5.0;
/// The frequency of a known allele whose catalogue gives none.
const USUAL_FREQUENCY: f64 = 0.02;
/// The log odds of a known allele, at most: a catalogue of few haplotypes overstates its frequencies.
const COMMONEST: f64 = -1.5;
/// An allele of about a known one's length, whose sequence is not tested.
const UNSPELLED: f64 = -2.0;

/// The prior log odds of the allele of a haplotype, counted from 1.
pub(crate) fn log_odds(locus: &Locus, haplotype: usize) -> f64 {
    let allele @ Allele { event, is_derived, .. } = &locus.alleles[haplotype - 1];
    let is_in_array = locus.array.is_some()
        && matches!(event, Event::Junction(_))
        && event.change().is_some()
        && !event.is_small();
    let steps = if matches!(event, Event::RepeatChange { .. }) { locus.alleles.len() } else { 1 };
    let derived = if locus.array.is_some() && !event.is_small() { SHORTENED } else { DERIVED };
    let novel = of_event(event) - (steps as f64).ln()
        + IN_ARRAY * f64::from(is_in_array)
        + derived * f64::from(*is_derived && steps == 1);
    let discount = if event.is_unmeasured() { UNSPELLED } else { 0.0 };
    frequency(allele).map_or(novel, |known| novel.max(known.ln().min(COMMONEST) + discount))
}

/// The allele's frequency in the population, if the catalogue has it.
pub(crate) fn frequency(allele: &Allele) -> Option<f64> {
    allele.known.as_ref().map(|known| known.frequency.map_or(USUAL_FREQUENCY, f64::from))
}

pub(crate) fn of_event(event: &Event) -> f64 {
    let by_extent = event.extent().map_or(DISTANT, |extent| {
        (LOCAL - (extent.len() as f64 / LOCAL_EXTENT).max(1.0).ln()).max(DISTANT)
    });
    match event {
        Event::Junction(junction) if event.change() == Some(0) && junction.inserted.len() > 1 => {
            SUBSTITUTIONS
        }
        _ if event.is_small()
            && !event.junctions().iter().any(|junction| junction.is_inverting()) =>
        {
            INDEL
        }
        Event::Junction(junction) if junction.is_inverting() => (by_extent + PARTIAL).max(DISTANT),
        Event::Junction(junction) if !junction.is_precise() => by_extent + GUESS / 2.0,
        Event::Junction(_) | Event::Inversion(_) => by_extent,
        Event::OpenInsertion { length: Length::Guess(_), .. } => LOCAL + GUESS,
        Event::RepeatChange { array, .. } => {
            REPEAT.0 + (array.len() as f64 / REPEAT.1).ln().clamp(0.0, MOST_FOR_LENGTH)
        }
        Event::OpenInsertion { .. } => LOCAL + GUESS / 2.0,
        Event::SingleBreakend(_) => LOCAL + 2.0 * PARTIAL,
        Event::Depth { interval, .. } => {
            (interval.len().max(SHORTEST_SEGMENT) as f64 / SEARCHED).ln()
        }
    }
}
