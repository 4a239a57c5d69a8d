//! A stretch of one contig.

use serde::{Deserialize, Serialize};

use super::ContigId;

/// The bases `start..end` of a contig. It may reach past either end of the contig.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Interval {
    pub contig: ContigId,
    pub start: i64,
    pub end: i64,
}

impl Interval {
    pub fn new(contig: ContigId, start: i64, end: i64) -> Self {
        Self { contig, start, end }
    }

    pub fn len(&self) -> i64 {
        (self.end - self.start).max(0)
    }

    pub fn padded(&self, bases: i64) -> Self {
        Self::new(self.contig, self.start - bases, self.end + bases)
    }

    /// The shortest interval that holds both. They are on one contig.
    pub fn hull(&self, other: &Self) -> Self {
        Self::new(self.contig, self.start.min(other.start), self.end.max(other.end))
    }

    /// Its parts between the multiples of so many bases.
    pub fn pieces(self, bases: i64) -> impl Iterator<Item = Self> {
        let Self { contig, start, end } = self;
        let piece = move |rank: i64| {
            Self::new(contig, start.max(rank * bases), end.min((rank + 1) * bases))
        };
        (start / bases..=(end - 1) / bases).map(piece).filter(|piece| piece.len() > 0)
    }

    pub fn contains(&self, contig: ContigId, position: i64) -> bool {
        self.contig == contig && self.start <= position && position < self.end
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.contig == other.contig && self.start < other.end && other.start < self.end
    }

    /// The bases that two intervals of one contig share, or minus those that lie between them.
    pub(crate) fn shared(&self, other: &Self) -> i64 {
        self.end.min(other.end) - self.start.max(other.start)
    }

    /// Whether it holds four fifths of another interval of its contig.
    pub(crate) fn holds_most_of(&self, other: &Self) -> bool {
        5 * self.shared(other) >= 4 * other.len()
    }
}

/// Sorts intervals, and fuses those that overlap or touch.
pub(crate) fn merge_intervals(mut intervals: Vec<Interval>) -> Vec<Interval> {
    intervals.sort_unstable();
    intervals.dedup_by(|next, kept| {
        let touches = next.contig == kept.contig && next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    intervals
}

/// Whether any of some sorted and disjoint stretches overlaps a place.
pub(crate) fn touches(stretches: &[Interval], place: Interval) -> bool {
    let after = stretches
        .partition_point(|interval| (interval.contig, interval.start) < (place.contig, place.end));
    stretches[..after].last().is_some_and(|interval| interval.overlaps(&place))
}
