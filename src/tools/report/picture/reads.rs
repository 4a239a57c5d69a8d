//! The fragments around a call, and what each says of it.

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::axis::Axis;
use crate::genome::{ContigId, Interval};
use crate::model::library::{LEAST_CLIP, LibraryStats};
use crate::model::likelihood::DECISIVE;
use crate::model::reads::{
    Alignment, Fragment, PlainFragment, Read, UNIQUE_MAPQ, is_concordant, plain_extent,
};
use crate::model::scored::SupportingPair;
use crate::model::variant::Event;
use crate::workdir::evidence::Cursor;
use crate::workdir::sample::SampleData;

/// A read or a fragment crosses a breakpoint if it has so many bases on each side.
const CROSSING: i64 = 10;
/// Shorter gaps, in bases, are ordinary indels.
pub(super) const LEAST_GAP: i32 = 20;
/// The density of a length that a library doesn't have, so that two such lengths are a tie.
const UNSEEN_LENGTH: f64 = 1e-6;

/// Every fragment in the panes that show reads. Ordinary ones are made like the others.
pub(super) fn fetch(axis: &Axis, cursor: &mut Cursor) -> Result<Vec<Fragment>> {
    let (mut fragments, mut seen) = (Vec::new(), FxHashSet::default());
    for pane in axis.0.iter().filter(|pane| pane.has_reads) {
        let contig = pane.interval.contig;
        cursor.plain(pane.interval, |plain, _| fragments.push(in_full(contig, plain)))?;
        fragments.extend(
            cursor.full(pane.interval)?.into_iter().filter(|fragment| seen.insert(fragment.id)),
        );
    }
    Ok(fragments)
}

pub(in super::super) fn in_full(contig: ContigId, plain: &PlainFragment) -> Fragment {
    let read = |rank: usize| {
        let (start, end) = plain_extent(plain, rank);
        let mapq = if plain.unique[rank] { UNIQUE_MAPQ } else { 0 };
        let reverse = rank == 1;
        let alignment =
            Alignment { contig, start, end, reverse, clip_left: 0, clip_right: 0, edits: 0, mapq };
        Read { alignment: (start < end).then_some(alignment), ..Read::default() }
    };
    Fragment {
        id: SupportingPair::plain_id(contig, plain),
        library: plain.library,
        reads: [0, 1].map(read),
    }
}

/// Whether a read is split, clipped or has a long gap.
fn is_broken(read: &Read) -> bool {
    !read.splits.is_empty()
        || read.gaps.iter().any(|gap| gap.length.abs() >= LEAST_GAP)
        || read
            .alignment
            .is_some_and(|alignment| alignment.clip_left.max(alignment.clip_right) >= LEAST_CLIP)
}

/// Whether a read is broken where it can be seen. A mate that is clipped far away is just a mate.
pub(super) fn shows_break(read: &Read, axis: &Axis) -> bool {
    let mut parts = read.alignment.iter().chain(&read.splits);
    is_broken(read) && parts.any(|part| axis.span(part.interval()).is_some())
}

/// The stretches that a read's primary alignment covers, between its long gaps.
pub(super) fn blocks(read: &Read) -> Vec<Interval> {
    let Some(alignment) = read.alignment else { return Vec::new() };
    let (mut blocks, mut start) = (Vec::new(), alignment.start);
    for gap in read.gaps.iter().filter(|gap| gap.length <= -LEAST_GAP) {
        blocks.push(Interval::new(alignment.contig, start, gap.position));
        start = gap.position - i64::from(gap.length);
    }
    blocks.push(Interval::new(alignment.contig, start, alignment.end));
    blocks
}

/// The fragments that say something of a call.
#[derive(Default)]
pub(super) struct Sorted<'a> {
    /// The pairs that support the call with no split or clipped read.
    pub pairs: Vec<&'a Fragment>,
    pub splits: Vec<&'a Fragment>,
    pub opposing: Vec<&'a Fragment>,
}

/// Support is the caller's own verdict. It keeps no list of the fragments against a call, nor of
/// the ordinary ones across a repeat, so those are told by where they lie and how long they are.
pub(super) fn sort<'a>(
    fragments: &'a [Fragment],
    event: &Event,
    supporting: &FxHashSet<u64>,
    sample: &SampleData,
    axis: &Axis,
) -> Sorted<'a> {
    let (mut sorted, ends) = (Sorted::default(), event.ranges());
    for fragment in fragments {
        let is_split = fragment.reads.iter().any(|read| shows_break(read, axis));
        let verdict = if supporting.contains(&fragment.id) {
            Some(true)
        } else if is_split {
            None
        } else {
            supports(fragment, event, &ends, sample.stats.library(fragment.library))
        };
        match verdict {
            Some(true) if is_split => sorted.splits.push(fragment),
            Some(true) => sorted.pairs.push(fragment),
            Some(false) => sorted.opposing.push(fragment),
            None => {}
        }
    }
    sorted
}

/// Without a call, discordant pairs and broken reads take the place of its support.
pub(super) fn by_alignment<'a>(
    fragments: &'a [Fragment],
    sample: &SampleData,
    axis: &Axis,
) -> Sorted<'a> {
    let mut sorted = Sorted::default();
    for fragment in fragments {
        let library = sample.stats.library(fragment.library);
        let is_ordinary = match fragment.reads.each_ref().map(|read| read.alignment) {
            [Some(one), Some(other)] => is_concordant(&one, &other, library),
            _ => !library.is_paired(),
        };
        match (fragment.reads.iter().any(|read| shows_break(read, axis)), is_ordinary) {
            (true, _) => sorted.splits.push(fragment),
            (false, true) => sorted.opposing.push(fragment),
            (false, false) => sorted.pairs.push(fragment),
        }
    }
    sorted
}

/// Whether an unbroken fragment speaks for an event or against it, if it does either.
fn supports(
    fragment: &Fragment,
    event: &Event,
    ends: &[Interval; 2],
    library: &LibraryStats,
) -> Option<bool> {
    let reads = match fragment.reads.each_ref().map(|read| read.alignment) {
        [Some(one), Some(other)] if is_concordant(&one, &other, library) => [one, other],
        [Some(lone), None] | [None, Some(lone)] => [lone; 2],
        _ => return None,
    };
    let [one, other] = reads.map(|read| read.interval());
    let whole = one.hull(&other);
    let crosses = |stretch: Interval, end: &Interval| {
        let end = end.padded(CROSSING);
        stretch.contig == end.contig && stretch.start <= end.start && end.end <= stretch.end
    };
    let crossed = ends.iter().filter(|end| crosses(whole, end)).count();
    if crossed == 0 || reads.iter().all(|read| read.mapq < UNIQUE_MAPQ) {
        return None;
    }
    let is_read_across = ends.iter().any(|end| crosses(one, end) || crosses(other, end));
    match event.change() {
        // With the whole event between its reads, only its length tells the alleles apart.
        Some(change) if crossed == 2 && !is_read_across => {
            let density = |length| library.lengths.pdf(length) + UNSEEN_LENGTH;
            let odds = (density(whole.len() + change) / density(whole.len())).ln();
            let is_repeat = matches!(event, Event::RepeatChange { .. });
            (odds <= -DECISIVE || is_repeat && odds >= DECISIVE).then_some(odds > 0.0)
        }
        _ => Some(false),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::library::{Lengths, Rates};
    use crate::model::variant::Junction;

    fn verdict(event: &Event, start: i64, end: i64) -> Option<bool> {
        let counts: Vec<u64> = (0..500).map(|length| if length < 300 { 0 } else { 100 }).collect();
        let library = LibraryStats {
            name: String::new(),
            lengths: Lengths::from_counts(&counts),
            read_length: 100,
            concordant: (300, 700),
            share: 1.0,
            mismatch_rate: 0.0,
            rates: Rates::default(),
        };
        let plain =
            PlainFragment { start, end, read_lengths: [100; 2], unique: [true; 2], library: 0 };
        supports(&in_full(0, &plain), event, &event.ranges(), &library)
    }

    #[test]
    fn a_pair_opposes_a_deletion_only_if_it_could_not_come_from_it() {
        let deletion = Event::Junction(Junction::replacing(Interval::new(0, 1000, 1100), vec![]));
        assert_eq!(verdict(&deletion, 950, 1400), Some(false), "a read crosses the first end");
        assert_eq!(verdict(&deletion, 890, 1210), Some(false), "220 bases would be too short");
        assert_eq!(verdict(&deletion, 820, 1280), None, "460 and 360 bases are both ordinary");
        assert_eq!(verdict(&deletion, 500, 900), None, "it lies beside the deletion");
    }

    #[test]
    fn a_long_pair_across_a_repeat_supports_its_contraction() {
        let contraction = Event::RepeatChange { array: Interval::new(0, 1000, 1300), change: -200 };
        assert_eq!(verdict(&contraction, 830, 1470), Some(true));
    }
}
