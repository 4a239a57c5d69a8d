//! Breakends, searchable by place.

use super::{Breakend, Interval, Side};

/// A search in a hub gives at most so many breakends, which bounds its cost.
const MOST_FOUND: usize = 400;

/// A breakend, the rank of what it belongs to, and which of that one's ends it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Break {
    pub at: Breakend,
    pub owner: usize,
    pub end: usize,
}

pub(crate) struct Breaks(Vec<Break>);

impl Breaks {
    pub fn new<'a>(owners: impl Iterator<Item = (usize, &'a [Breakend])>) -> Self {
        let of_owner = |(owner, ends): (usize, &'a [Breakend])| {
            ends.iter().enumerate().map(move |(end, &at)| Break { at, owner, end })
        };
        let mut breaks: Vec<_> = owners.flat_map(of_owner).collect();
        breaks.sort_unstable();
        Self(breaks)
    }

    /// In the order of the genome.
    pub fn all(&self) -> &[Break] {
        &self.0
    }

    /// The breakends in a place; of too many, those nearest to its middle.
    pub fn within(&self, place: Interval) -> impl Iterator<Item = Break> + use<'_> {
        let rank = |position| {
            (self.0)
                .partition_point(|end| (end.at.contig, end.at.position) < (place.contig, position))
        };
        let middle = rank(place.start.midpoint(place.end));
        let first = rank(place.start).max(middle.saturating_sub(MOST_FOUND / 2));
        self.0[first..rank(place.end).clamp(first, first + MOST_FOUND)].iter().copied()
    }

    /// The breakends on one side that lie within `bases` of a place.
    pub fn near(&self, place: Breakend, side: Side, bases: i64) -> impl Iterator<Item = Break> {
        let around = place.surroundings(bases);
        self.within(Interval { end: around.end + 1, ..around })
            .filter(move |end| end.at.side == side)
    }

    /// The breakends that keep the other side.
    pub fn opposite(&self, place: Breakend, bases: i64) -> impl Iterator<Item = Break> {
        self.near(place, place.side.opposite(), bases)
    }
}
