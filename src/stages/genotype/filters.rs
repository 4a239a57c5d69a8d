//! The filters that look at a call's quality, and at the other calls.

use super::Options;
use crate::genome::{Breakend, Interval};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Allele, Call, Class, Event, Filter, Junction, SMALLEST, SampleCall};

/// Bases within which a break belongs to the insertion or the repeat beside it.
const SAME_PLACE: i64 = 100;
/// The share of a depth segment that junction calls must cover to explain it.
const COVERED: f64 = 0.5;
/// Bases by which depth may misplace an end.
const LOOSE_END: i64 = 500;
/// Bases. A shorter deletion does not reach the flanks of another call.
const LONG_DELETION: i64 = 500;

/// Above this share of the usual depth, not every cell has lost a copy.
const MOSAIC_LOSS: f32 = 0.6;

/// The passing calls of one kind, searchable by place.
struct Shelf {
    /// Sorted, each with its call, and the furthest end so far on its contig.
    entries: Vec<(Interval, usize, i64)>,
}

impl Shelf {
    fn new(calls: &[Call], place: impl Fn(&Call) -> Option<Interval>) -> Self {
        let passing = calls.iter().enumerate().filter(|(_, call)| call.filters.is_empty());
        let mut entries: Vec<_> = passing
            .filter_map(|(rank, call)| place(call).map(|place| (place, rank, place.end)))
            .collect();
        entries.sort_unstable();
        for rank in 1..entries.len() {
            if entries[rank].0.contig == entries[rank - 1].0.contig {
                entries[rank].2 = entries[rank].2.max(entries[rank - 1].2);
            }
        }
        Self { entries }
    }

    fn overlapping(&self, place: Interval) -> impl Iterator<Item = (Interval, usize)> {
        let after = self
            .entries
            .partition_point(|entry| (entry.0.contig, entry.0.start) < (place.contig, place.end));
        let before = self.entries[..after]
            .iter()
            .rev()
            .take_while(move |entry| entry.0.contig == place.contig && entry.2 > place.start);
        before.filter(move |entry| entry.0.overlaps(&place)).map(|entry| (entry.0, entry.1))
    }
}

fn is_repeat_change(call: &Call) -> bool {
    matches!(call.allele.event, Event::RepeatChange { .. })
}

fn mark(calls: &mut [Call], filter: Filter, fails: impl Fn(&Call, &[Call]) -> bool) {
    let failed: Vec<_> = (0..calls.len()).filter(|&rank| fails(&calls[rank], calls)).collect();
    failed.into_iter().for_each(|rank| calls[rank].filters.push(filter));
}

/// Whether its ends and its length all lie within the smallest size, as pairs may move them to.
fn is_small(call: &Call) -> bool {
    let event = &call.allele.event;
    let span = event.leading_junction().and_then(Junction::span);
    span.is_some_and(|span| span.len().max(event.change().map_or(0, i64::abs)) < SMALLEST)
}

pub(super) fn apply(calls: &mut Vec<Call>, run: &Run, options: &Options) {
    mark(calls, Filter::LowQual, |call, _| {
        let is_seen = |own: &SampleCall| own.fragments[1] > 0 || call.is_by_depth();
        f64::from(call.quality) < options.min_qual
            || !call.samples.iter().any(|own| own.is_carrier() && is_seen(own))
    });
    mark(calls, Filter::Small, |call, _| is_small(call));
    mark(calls, Filter::InControls, |call, _| call.controls.is_some_and(|own| own.explain));
    mark(calls, Filter::Intron, |call, _| {
        let is_skip = |own: &Junction| own.colinear().is_some_and(|gap| gap.change() < 0);
        let is_loss =
            call.class == Class::Deletion || call.allele.event.junctions().iter().any(is_skip);
        let mut samples = call.samples.iter().zip(&run.manifest.samples);
        is_loss
            && samples.all(|(own, sample)| sample.is_spliced || !own.is_carrier())
            && call.samples.iter().any(SampleCall::is_carrier)
    });
    super::retrocopies::splice(calls);
    mark_redundant(calls);
    mark_strays(calls);
    reconcile_deletions(calls);
    // `bcftools norm` stops at a single breakend, so a doubtful one is not worth its record.
    calls.retain(|call| {
        call.filters.is_empty() || !matches!(call.allele.event, Event::SingleBreakend(_))
    });
    // Nor is a second view of a place that has a call: that of a ladder, or of depth.
    calls.retain(|call| {
        !(is_repeat_change(call) || call.segment.is_some())
            || !call.filters.contains(&Filter::Redundant)
    });
    // Nor is a known allele that nothing proposed and no sample has.
    calls.retain(|call| {
        let Allele { known, support, .. } = &call.allele;
        known.is_none() || support.total() > 0 || call.samples.iter().any(SampleCall::is_carrier)
    });
    for call in calls {
        call.filters.sort_unstable();
        call.filters.dedup();
    }
}

/// A repeat's length, a lone break and a depth segment each yield to a fuller account of the place.
fn mark_redundant(calls: &mut [Call]) {
    let is_spelled = |call: &Call| !(is_repeat_change(call) && call.allele.is_derived);
    let is_sequence = |call: &Call| {
        is_spelled(call)
            && !matches!(call.allele.event, Event::Depth { .. } | Event::SingleBreakend(_))
    };
    let ends = [0, 1].map(|end| {
        Shelf::new(calls, |call| {
            is_sequence(call).then(|| call.allele.event.ranges()[end].padded(SAME_PLACE))
        })
    });
    let spans = Shelf::new(calls, |call| {
        Some(
            call.allele
                .event
                .dosage()
                .filter(|_| is_sequence(call) && call.class != Class::Breakend)?
                .0,
        )
    });
    // The source of an inserted copy is deeper for it, and so is a tandem repeat that has grown.
    let copied = Shelf::new(calls, |call| {
        call.allele
            .source
            .map(|own| own.interval)
            .or(call.array.filter(|_| call.class != Class::Breakend))
    });
    mark(calls, Filter::Redundant, |call, calls| match call.allele.event {
        Event::RepeatChange { array, .. } if !is_spelled(call) => {
            let mut near = ends
                .iter()
                .flat_map(|ends| ends.overlapping(array))
                .chain(spans.overlapping(array));
            near.any(|(_, other)| call.shares_a_carrier(&calls[other]))
        }
        Event::Depth { interval, gain } => {
            let is_alike = |&(_, other): &(Interval, usize)| {
                (calls[other].class != Class::Deletion) == gain
                    && call.shares_a_carrier(&calls[other])
            };
            // What lies between two breaks of one rearrangement was lost with it.
            let events_at = |at: i64| {
                let place = Interval { start: at, end: at + 1, ..interval };
                let place = place.padded(LOOSE_END.min(interval.len() / 4));
                let near = ends.iter().flat_map(move |ends| ends.overlapping(place));
                near.map(|(_, other)| &calls[other])
                    .filter(|other| call.shares_a_carrier(other))
                    .filter_map(|other| other.event.map(|(number, _)| number))
            };
            let is_shared = |own| events_at(interval.end).any(|other| other == own);
            if !gain && events_at(interval.start).any(is_shared) {
                return true;
            }
            // A copy of a family shares its depth with the others.
            let others = call.other_places.iter().map(|([low, high], _)| low.hull(high));
            [interval].into_iter().chain(others).any(|own| {
                let alike = spans.overlapping(own).chain(copied.overlapping(own)).filter(is_alike);
                let covered =
                    alike.map(|(span, _)| span.end.min(own.end) - span.start.max(own.start));
                covered.sum::<i64>() as f64 >= COVERED * own.len() as f64
            })
        }
        _ => false,
    });
}

/// Where a deletion has removed every copy, the reads that are left come from elsewhere.
fn mark_strays(calls: &mut [Call]) {
    let lost = Shelf::new(calls, |call| {
        let (span, _) = call.allele.event.dosage().filter(|_| call.class == Class::Deletion)?;
        Some(span.padded(-SAME_PLACE)).filter(|span| span.len() >= LONG_DELETION)
    });
    mark(calls, Filter::Conflict, |call, calls| {
        let is_lost = |end: &Breakend| {
            lost.overlapping(end.surroundings(1)).any(|(_, other)| {
                let is_empty = |own: &SampleCall| own.copies == Some(own.ploidy);
                let mut samples = call.samples.iter().zip(&calls[other].samples);
                samples.all(|(own, theirs)| !own.is_carrier() || is_empty(theirs))
            })
        };
        let breaks = call.allele.event.breaks();
        call.filters.is_empty() && !breaks.is_empty() && breaks.iter().all(is_lost)
    });
}

/// Overlapping deletions cannot together remove more copies than there are. The shorter one sees
/// only the copies that the longer leaves, so it looks homozygous; its genotype gives way.
fn reconcile_deletions(calls: &mut [Call]) {
    let span =
        |call: &Call| Some(call.allele.event.dosage().filter(|_| call.class == Class::Deletion)?.0);
    let long = Shelf::new(calls, |call| span(call).filter(|span| span.len() >= LONG_DELETION));
    for rank in 0..calls.len() {
        let Some(own) = span(&calls[rank]).filter(|_| calls[rank].filters.is_empty()) else {
            continue;
        };
        for (_, other) in long
            .overlapping(own)
            .filter(|&(theirs, other)| (theirs.len(), other) > (own.len(), rank))
        {
            for sample in 0..calls[rank].samples.len() {
                let theirs = &calls[other].samples[sample];
                // A loss in some of the cells leaves the others all their copies.
                let is_mosaic = theirs.depth_ratio.is_some_and(|ratio| ratio > MOSAIC_LOSS)
                    && calls[other].segment.is_some();
                let (taken, confidence) =
                    (theirs.copies.filter(|_| !is_mosaic).unwrap_or(0), theirs.quality);
                let own = &mut calls[rank].samples[sample];
                if let Some(copies) =
                    own.copies.as_mut().filter(|copies| **copies + taken > own.ploidy)
                {
                    (*copies, own.quality) =
                        (own.ploidy.saturating_sub(taken), own.quality.min(confidence));
                }
            }
        }
        if !calls[rank].samples.iter().any(SampleCall::is_carrier) {
            calls[rank].filters.push(Filter::Conflict);
        }
    }
}
