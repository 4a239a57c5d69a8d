//! Breakends, searchable by place.

use crate::genome::{Breakend, Side};

/// A search in a hub gives at most so many breaks, which bounds its cost.
const MOST_FOUND: usize = 200;

/// A break, the rank of what it belongs to, and which of that one's ends it is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Break {
    pub at: Breakend,
    pub owner: usize,
    pub end: usize,
}

pub(super) struct Breaks(Vec<Break>);

impl Breaks {
    pub fn new<'a>(owners: impl Iterator<Item = (usize, &'a [Breakend])>) -> Self {
        let of_owner = |(owner, ends): (usize, &'a [Breakend])| {
            ends.iter().enumerate().map(move |(end, &at)| Break { at, owner, end })
        };
        let mut breaks: Vec<_> = owners.flat_map(of_owner).collect();
        breaks.sort_unstable();
        Self(breaks)
    }

    /// The breaks on one side that lie within `bases` of a place.
    pub fn near(&self, place: Breakend, side: Side, bases: i64) -> impl Iterator<Item = Break> {
        let rank = |position| {
            self.0
                .partition_point(|own| (own.at.contig, own.at.position) < (place.contig, position))
        };
        let middle = rank(place.position);
        let first = rank(place.position - bases).max(middle.saturating_sub(MOST_FOUND / 2));
        let last = rank(place.position + bases + 1).min(middle + MOST_FOUND / 2);
        self.0[first..last].iter().copied().filter(move |own| own.at.side == side)
    }

    /// The breaks that keep the other side.
    pub fn opposite(&self, place: Breakend, bases: i64) -> impl Iterator<Item = Break> {
        self.near(place, place.side.opposite(), bases)
    }
}
