//! Processed pseudogenes: an inserted copy of a gene, without its introns.
//!
//! The copy's reads align to the gene, and join its exons. Each join looks like a deletion, though
//! the intron keeps its depth.

use super::draft::Draft;
use super::reasons;
use crate::genome::Breaks;
use crate::model::genotype::SampleCall;
use crate::model::graph::Depth;
use crate::model::variant::{DISTANT, Event, EventKind, Junction, Length};
use crate::workdir::records::{Call, Class, Fates, Filter, Subject};

/// Bases by which an intron may start before the source, where the first exon was not placed.
const SLACK: i64 = 20_000;
/// Below this share of the usual depth, a stretch is truly deleted.
const KEPT_DEPTH: f32 = 0.75;
/// Bases. Few exons are shorter, or longer.
const SHORTEST_EXON: i64 = 30;
const LONGEST_EXON: i64 = 3000;
/// Bases. Few exons between two introns are longer.
const INNER_EXON: i64 = 400;
/// The log odds from which a deletion's fragments come on top of the reference's.
const KEPT_ODDS: f64 = 1.0;

/// The ends of exact junctions.
struct Ends(Breaks);

impl Ends {
    fn of<'a>(calls: impl Iterator<Item = &'a Call>) -> Self {
        let junctions = calls.flat_map(|call| call.allele.event.junctions());
        let exact = junctions.filter(|junction| junction.is_precise());
        Self(Breaks::new(exact.map(|junction| &junction.ends[..]).enumerate()))
    }

    /// Whether another junction goes on from the other side of one of its breaks. A gene stays
    /// whole beside its copy, so no intron ends at such a cut.
    fn is_at_cut(&self, junction: &Junction) -> bool {
        junction.ends.iter().any(|&end| self.0.opposite(end, SHORTEST_EXON - 1).next().is_some())
    }
}

/// Marks the deletions that leave the reference whole, and lie an exon's length from another such.
pub(super) fn mark_introns(drafts: &mut [Draft]) {
    let ends =
        Ends::of(drafts.iter().filter(|draft| draft.log_odds > 0.0).map(|draft| &draft.call));
    let mut introns = Vec::new();
    for (rank, draft) in drafts.iter().enumerate() {
        // In a gene that the reference has twice, no read can show that one copy is still whole.
        let is_kept = draft.depth == Depth::Flat
            || draft.depth == Depth::Unknown
                && (draft.excess_depth > KEPT_ODDS || !draft.is_anchored);
        if let Event::Junction(junction) = &draft.call.allele.event
            && let Some((span, -1)) = draft.call.allele.event.dosage()
            && (is_kept && junction.is_precise() && draft.log_odds > 0.0)
            && (span.len() <= DISTANT && draft.call.array.is_none())
            && !ends.is_at_cut(junction)
        {
            introns.push((span, rank));
        }
    }
    introns.sort_unstable();
    for pair in introns.windows(2) {
        let [(one, first), (next, second)] = [pair[0], pair[1]];
        if one.contig == next.contig
            && (SHORTEST_EXON..=INNER_EXON).contains(&(next.start - one.end))
        {
            [first, second].into_iter().for_each(|rank| drafts[rank].call.allele.spliced = true);
        }
    }
}

/// Filters the introns of each inserted copy, and takes them off its length. `calls` are sorted.
pub(super) fn splice(calls: &mut [Call], fates: &mut Fates) {
    let ends = Ends::of(calls.iter().filter(|call| call.filters.is_empty()));
    for rank in 0..calls.len() {
        let call = &calls[rank];
        let Some(source) = call
            .allele
            .source
            .filter(|_| call.class == Class::Insertion && call.filters.is_empty())
        else {
            continue;
        };
        let copy = Subject::of_call(call);
        let carriers: Vec<_> = call.samples.iter().map(SampleCall::is_carrier).collect();
        let event = call.event.map(|(number, _)| (number, EventKind::Retrocopy));
        let (source, window) = (source.interval, source.interval.padded(SLACK));
        let first = calls.partition_point(|other| other.allele.event.ranges()[0] < window);
        let (mut spliced, mut reached, mut longest) = (0, source.start, 0);
        for other in calls[first..]
            .iter_mut()
            .take_while(|other| window.overlaps(&other.allele.event.ranges()[0].padded(1)))
        {
            let Event::Junction(junction) = &other.allele.event else { continue };
            let Some(gap) =
                junction.colinear().filter(|gap| gap.change() < 0 && gap.right <= window.end)
            else {
                continue;
            };
            let mut shared = other
                .samples
                .iter()
                .zip(&carriers)
                .filter(|(theirs, is_carrier)| **is_carrier && theirs.is_carrier())
                .peekable();
            let is_kept = shared.peek().is_some()
                && shared.all(|(theirs, _)| {
                    // A gene stays whole beside its copy, and so keeps both its depth and its own reads.
                    let is_gone = theirs.copies == Some(theirs.ploidy) && theirs.fragments[0] == 0;
                    !is_gone && theirs.depth_ratio.is_none_or(|ratio| ratio >= KEPT_DEPTH)
                });
            let is_inside =
                source.start + SHORTEST_EXON <= gap.left && gap.right + SHORTEST_EXON <= source.end;
            let adjoins = [source.start - gap.right, gap.left - source.end]
                .iter()
                .any(|bases| (-SHORTEST_EXON..LONGEST_EXON / 10).contains(bases));
            let is_units = other
                .array
                .is_some_and(|interval| interval.start <= gap.left && gap.right <= interval.end);
            if is_kept && !is_units && (is_inside || adjoins) && !ends.is_at_cut(junction) {
                other.filters.push(Filter::Retrocopy);
                fates.push(reasons::stated(other, Filter::Retrocopy).against(copy));
                other.event = event;
                if is_inside && (reached..reached + LONGEST_EXON).contains(&gap.left) {
                    longest = longest.max(gap.left - reached);
                    (spliced, reached) = (spliced - gap.change(), gap.right);
                }
            }
        }
        if spliced > 0 {
            let number = event.map(|event| event.0);
            let members = calls
                .iter_mut()
                .filter(|call| call.event.map(|(event_number, _)| event_number) == number);
            members.for_each(|call| call.event = event);
        }
        if let Event::OpenInsertion { length: length @ Length::Known(_), .. } =
            &mut calls[rank].allele.event
            && let Some(whole) = length.bases().filter(|_| spliced > 0)
        {
            // So long a stretch may hold an intron that no fragment showed.
            let is_whole = longest.max(source.end - reached) <= LONGEST_EXON / 3;
            *length = if is_whole { Length::Guess(whole - spliced) } else { Length::Unknown };
        }
    }
}
