//! A repeat's length and a depth segment each yield to a fuller account of their place.

use crate::genome::{Interval, IntervalIndex};
use crate::model::variant::Event;
use crate::workdir::records::{Call, Class, Filter};

/// Bases within which a break belongs to the insertion or the repeat beside it.
pub(super) const SAME_PLACE: i64 = 100;
/// The share of a depth segment that junction calls must cover to explain it.
const COVERED: f64 = 0.5;
/// Bases on each side of a tandem repeat that decide the copy number of its flanks.
const FLANKS: i64 = 3000;
/// A variant that is so many times smaller than the change in a tandem repeat does not explain it.
const NEGLIGIBLE: i64 = 5;

pub(super) fn is_repeat_change(call: &Call) -> bool {
    matches!(call.allele.event, Event::RepeatChange { .. })
}

fn is_by_length(call: &Call) -> bool {
    is_repeat_change(call) && call.allele.is_derived
}

/// Whether the tandem repeat of a call holds nearly all of a depth segment. If not, the segment has
/// changed the repeat's count, and not the other way round.
fn fills(call: &Call, segment: Interval) -> bool {
    call.array.is_some_and(|array| array.holds_most_of(&segment))
}

fn is_sequence(call: &Call) -> bool {
    !is_by_length(call)
        && !matches!(call.allele.event, Event::Depth { .. } | Event::SingleBreakend(_))
}

/// The ranks of the passing calls that have a place of some kind, by that place.
pub(super) fn passing(
    calls: &[Call],
    place: impl Fn(&Call) -> Option<Interval>,
) -> IntervalIndex<usize> {
    let passing = calls.iter().enumerate().filter(|(_, call)| call.filters.is_empty());
    passing.filter_map(|(rank, call)| Some((place(call)?, rank))).collect()
}

/// The passing calls that rest on sequence.
pub(super) struct Accounts {
    ends: [IntervalIndex<usize>; 2],
    /// What they delete or duplicate.
    spans: IntervalIndex<usize>,
    /// The source of an inserted copy is deeper for it, and so is a tandem repeat that has grown.
    copied: IntervalIndex<usize>,
    /// The passing calls that rest on depth alone.
    segments: IntervalIndex<usize>,
}

impl Accounts {
    pub fn new(calls: &[Call]) -> Self {
        let end = |end: usize| {
            passing(calls, |call| {
                is_sequence(call).then(|| call.allele.event.ranges()[end].padded(SAME_PLACE))
            })
        };
        let span = |call: &Call| {
            let (span, _) = call.allele.event.dosage()?;
            (is_sequence(call) && call.class != Class::Breakend).then_some(span)
        };
        let copy = |call: &Call| {
            call.allele
                .source
                .map(|source| source.interval)
                .or(call.array.filter(|_| call.class != Class::Breakend))
        };
        Self {
            ends: [0, 1].map(end),
            spans: passing(calls, span),
            copied: passing(calls, copy),
            segments: passing(calls, |call| match call.allele.event {
                Event::Depth { interval, .. } => Some(interval),
                _ => None,
            }),
        }
    }

    /// The call that accounts for another, if one does. `calls` are those that it was made from.
    pub fn explain(&self, call: &Call, calls: &[Call]) -> Option<usize> {
        match call.allele.event {
            Event::RepeatChange { array, change } if is_by_length(call) => {
                // The count of an array allows for a variant that holds its flanks too.
                let wider =
                    self.segments.overlapping(array).filter(|&(segment, _)| !fills(call, segment));
                let crossing = self.spans.overlapping(array).chain(wider);
                let crossing =
                    crossing.filter(|(span, _)| span.hull(&array.padded(FLANKS)) != *span);
                self.ending_in(array).chain(crossing.map(|(_, &call)| call)).find(|&other| {
                    let theirs = calls[other].allele.event.change();
                    call.shares_a_carrier(&calls[other])
                        && theirs.is_none_or(|theirs| NEGLIGIBLE * theirs.abs() >= change.abs())
                })
            }
            Event::Depth { interval, .. } => {
                // A copy of a family shares its depth with the others.
                let others = call.other_places.iter().map(|([low, high], _)| low.hull(high));
                [interval]
                    .into_iter()
                    .chain(others)
                    .find_map(|stretch| self.cover(stretch, call, calls))
            }
            _ => None,
        }
    }

    fn ending_in(&self, place: Interval) -> impl Iterator<Item = usize> {
        self.ends.iter().flat_map(move |ends| ends.overlapping(place)).map(|(_, &call)| call)
    }

    /// If calls that change the depth as a segment does cover much of a stretch, the one that covers most.
    fn cover(&self, stretch: Interval, segment: &Call, calls: &[Call]) -> Option<usize> {
        let is_alike = |other: &Call| {
            (other.class == Class::Deletion) == (segment.class == Class::Deletion)
                && segment.shares_a_carrier(other)
        };
        let near = self.spans.overlapping(stretch).chain(self.copied.overlapping(stretch));
        let covered: Vec<_> = (near.filter(|&(_, &other)| {
            is_alike(&calls[other])
                && (!is_by_length(&calls[other]) || fills(&calls[other], stretch))
        }))
        .map(|(span, &other)| (span.shared(&stretch), other))
        .collect();
        let bases: i64 = covered.iter().map(|(bases, _)| bases).sum();
        covered
            .iter()
            .max()
            .filter(|_| bases as f64 >= COVERED * stretch.len() as f64)
            .map(|&(_, other)| other)
    }
}

/// Whether some `--min-qual` would pass it.
pub(super) fn may_pass(call: &Call) -> bool {
    call.filters.iter().all(|&filter| filter == Filter::LowQual) && is_carried(call)
}

/// Whether some sample both carries the allele and shows it.
pub(super) fn is_carried(call: &Call) -> bool {
    call.samples
        .iter()
        .any(|sample| sample.is_carrier() && (sample.fragments[1] > 0 || call.is_by_depth()))
}
