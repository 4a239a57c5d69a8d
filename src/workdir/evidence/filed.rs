//! Full fragments as they lie in a file: whole, or one read at a time.

use crate::genome::Interval;
use crate::model::reads::{Alignment, Fragment, Read};

/// The most alternative places that a read keeps.
pub(super) const MOST_ALTERNATIVES: usize = 8;
/// The most other parts that a split read keeps.
pub(super) const MOST_SPLITS: usize = 4;
/// A place that aligns fewer bases than this says nothing.
const SHORTEST_PART: i64 = 15;
/// An alternative place with more than two mismatches and one in so many bases is a diverged
/// relative of the read's origin. Reads of repeats that the reference lacks have many such places.
const DIVERGED_ONE_IN: i64 = 32;
/// The low bits of an id hash the places of the reads, which tells apart fragments of one name.
const PLACE_BITS: u32 = 22;

/// The part of a fragment's id that depends on its name and library alone.
pub(crate) fn name_of(id: u64) -> u64 {
    id >> PLACE_BITS << PLACE_BITS
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Filed {
    /// The first read of a pair comes first.
    pub fragment: Fragment,
    /// The one read that is here, if the other lies too far away and is filed by itself.
    pub half: Option<usize>,
    /// The bases that were cut off the left and the right end of each read.
    pub trimmed: [[u16; 2]; 2],
    /// Whether another fragment with the same ends would be a duplicate. Not so among amplicons.
    pub is_shotgun: bool,
}

impl Filed {
    /// The places of the reads that are here, and the primary place of a distant mate.
    pub fn places(&self) -> impl Iterator<Item = &Alignment> {
        self.fragment.places()
    }

    /// Where the other read of a half lies.
    pub(super) fn absent_mate(&self) -> Option<Interval> {
        Some(self.fragment.reads[1 - self.half?].alignment?.interval())
    }

    /// Takes in the other half.
    pub(super) fn join(&mut self, mut other: Self) {
        if let Some(rank) = other.half {
            self.fragment.reads[rank] = std::mem::take(&mut other.fragment.reads[rank]);
            self.trimmed[rank] = other.trimmed[rank];
            self.is_shotgun &= other.is_shotgun;
            self.half = None;
        }
    }
}

/// Another alignment of a read, with clips that count from the ends of the untrimmed read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Part {
    pub alignment: Alignment,
    /// Whether the aligner calls it another part of the read, not another place for it.
    pub is_split: bool,
}

impl Part {
    /// As [`Self::add_to`], but never at the cost of another place.
    pub fn add_if_room(self, read: &mut Read, trimmed: [u16; 2]) {
        if read.splits.len() < MOST_SPLITS && read.alternatives.len() < MOST_ALTERNATIVES {
            self.add_to(read, trimmed);
        }
    }

    /// Adds the place to a read that lost `trimmed` bases at its ends: as a split if it is one,
    /// or if it and the primary place each align bases that the other clips; else as an alternative.
    pub fn add_to(self, read: &mut Read, trimmed: [u16; 2]) {
        let (Self { mut alignment, is_split }, Some(primary)) = (self, read.alignment) else {
            return;
        };
        let is_turned = alignment.reverse != primary.reverse;
        let turn = |[left, right]: [u16; 2]| if is_turned { [right, left] } else { [left, right] };
        let [left, right] = turn(trimmed);
        alignment.start += i64::from(left.saturating_sub(alignment.clip_left));
        alignment.end -= i64::from(right.saturating_sub(alignment.clip_right));
        alignment.clip_left = alignment.clip_left.saturating_sub(left);
        alignment.clip_right = alignment.clip_right.saturating_sub(right);
        let is_same = |other: &Alignment| {
            (other.contig, other.reverse, other.outer_end(), other.start)
                == (alignment.contig, alignment.reverse, alignment.outer_end(), alignment.start)
        };
        let is_known =
            [&primary].into_iter().chain(&read.splits).chain(&read.alternatives).any(is_same);
        if alignment.end - alignment.start < SHORTEST_PART || is_known {
            return;
        }

        // What the lengths of the read and the place differ by is taken to be one gap.
        let (length, clipped) = (
            alignment.end - alignment.start,
            i64::from(alignment.clip_left) + i64::from(alignment.clip_right),
        );
        let gap =
            if read.bases.is_empty() { 0 } else { read.bases.len() as i64 - clipped - length };
        if !is_split && i64::from(alignment.edits) - gap.abs() > 2 + length / DIVERGED_ONE_IN {
            return;
        }

        let [left, right] = turn([alignment.clip_left, alignment.clip_right]);
        let gained = i64::from(primary.clip_left.saturating_sub(left))
            + i64::from(primary.clip_right.saturating_sub(right));
        let lost = i64::from(left.saturating_sub(primary.clip_left))
            + i64::from(right.saturating_sub(primary.clip_right));
        if is_split || gained.min(lost) >= SHORTEST_PART {
            insert(&mut read.splits, alignment, MOST_SPLITS);
        } else {
            insert(&mut read.alternatives, Alignment { mapq: 0, ..alignment }, MOST_ALTERNATIVES);
        }
    }
}

/// Keeps the `most` best places, the best first, whatever order they come in.
fn insert(alignments: &mut Vec<Alignment>, alignment: Alignment, most: usize) {
    let preferred = preference(&alignment);
    let rank = alignments.partition_point(|other| preference(other) <= preferred);
    if rank < most {
        alignments.truncate(most - 1);
        alignments.insert(rank, alignment);
    }
}

/// Orders the places of a read, the best first.
pub(super) fn preference(alignment: &Alignment) -> impl Ord + use<> {
    (
        u8::MAX - alignment.mapq,
        cost(alignment),
        alignment.contig,
        alignment.start,
        alignment.reverse,
    )
}

/// The score that a place loses. An edit costs as much as five clipped bases, as in bwa's scores.
pub(super) fn cost(alignment: &Alignment) -> u32 {
    5 * u32::from(alignment.edits)
        + u32::from(alignment.clip_left)
        + u32::from(alignment.clip_right)
}
