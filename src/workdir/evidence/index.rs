//! Which blocks hold what part of the genome.

use serde::{Deserialize, Serialize};

use crate::genome::{ContigId, Dictionary, Interval};
use crate::model::reads::DEPTH_BIN;
use crate::workdir::store::BlockAddress;

/// Bits for a position, which leaves 27 for the contig of a place that is still a positive `i64`.
const POSITION_BITS: u32 = 36;
const LAST_POSITION: i64 = (1 << POSITION_BITS) - 1;

/// A contig and a position in one number, which orders places as the reference does.
pub(super) fn linear(contig: ContigId, position: i64) -> i64 {
    i64::from(contig) << POSITION_BITS | position.clamp(0, LAST_POSITION)
}

/// The reverse of [`linear`].
pub(super) fn split_linear(place: i64) -> (ContigId, i64) {
    ((place >> POSITION_BITS) as ContigId, place & LAST_POSITION)
}

/// A range of [`linear`] places. It may cover several contigs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Span {
    pub start: i64,
    pub end: i64,
}

impl Span {
    pub fn of(Interval { contig, start, end }: Interval) -> Self {
        Self { start: linear(contig, start), end: linear(contig, end) }
    }

    /// The interval of a span that lies on one contig.
    pub fn interval(self) -> Interval {
        let (contig, start) = split_linear(self.start);
        Interval::new(contig, start, start + (self.end - self.start))
    }

    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    pub fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// A pile-up of which only some fragments were kept.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Capped {
    pub interval: Interval,
    /// The share that was kept.
    pub share: f64,
}

pub(super) type Entries = Vec<(Span, BlockAddress)>;

/// The last block of an evidence file.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Index {
    pub plain: Entries,
    pub depth: Entries,
    /// Full fragments, where they were read.
    pub homes: Entries,
    /// Copies of them at their other places, anywhere in the genome, in runs that are each sorted.
    pub guests: Vec<Entries>,
    /// Secondary and supplementary records, in such runs too.
    pub strays: Vec<Entries>,
    pub capped: Vec<Capped>,
}

impl Index {
    /// Whether each block that belongs to one contig starts and ends on it, or in its last bin.
    pub fn fits(&self, contigs: &Dictionary) -> bool {
        let blocks = [&self.plain, &self.depth, &self.homes].into_iter().flatten();
        let capped = self.capped.iter().map(|capped| Span::of(capped.interval));
        blocks.map(|(span, _)| *span).chain(capped).all(|span| {
            let contig = split_linear(span.start).0;
            (0..span.end).contains(&span.start)
                && (contig as usize) < contigs.iter().len()
                && span.end <= linear(contig, contigs.length(contig) + DEPTH_BIN)
        })
    }
}

/// A block of one of a sample's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct BlockId {
    pub file: usize,
    pub address: BlockAddress,
}

/// Things with spans, searchable in logarithmic time as long as few spans nest.
pub(super) struct IntervalIndex<T> {
    items: Vec<(Span, T)>,
    /// The furthest end up to each item.
    furthest_end: Vec<i64>,
}

impl<T> IntervalIndex<T> {
    pub fn new(mut items: Vec<(Span, T)>) -> Self {
        items.sort_by_key(|(span, _)| span.start);
        let mut furthest = i64::MIN;
        let furthest_end = items.iter().map(|(span, _)| {
            furthest = furthest.max(span.end);
            furthest
        });
        Self { furthest_end: furthest_end.collect(), items }
    }

    /// By start.
    pub fn all(&self) -> &[(Span, T)] {
        &self.items
    }

    /// By start.
    pub fn overlapping(&self, wanted: Span) -> impl Iterator<Item = &(Span, T)> {
        self.items[self.furthest_end.partition_point(|&end| end <= wanted.start)..]
            .iter()
            .take_while(move |(span, _)| span.start < wanted.end)
            .filter(move |(span, _)| span.overlaps(wanted))
    }
}
