//! Full fragments without their bases, for passes over the whole genome.

use super::Filed;
use crate::model::reads::Alignment;

/// Where the reads of one filed record lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Outline {
    pub id: u64,
    pub library: u16,
    /// The primary places. That of a distant mate is as its partner's record tells it.
    pub places: [Option<Alignment>; 2],
    /// Confident mismatches at those places.
    pub mismatches: [u8; 2],
    pub has_alternatives: [bool; 2],
    /// The one read that is here, if the other lies far away and has an outline of its own.
    pub half: Option<usize>,
    /// Whether a read is unmapped, as against absent.
    pub has_unmapped: bool,
}

impl Outline {
    pub(super) fn of(Filed { fragment, half, .. }: &Filed) -> Self {
        let reads = fragment.reads.each_ref();
        Self {
            id: fragment.id,
            library: fragment.library,
            places: reads.map(|read| read.alignment),
            mismatches: reads.map(|read| read.mismatches),
            has_alternatives: reads.map(|read| !read.alternatives.is_empty()),
            half: *half,
            has_unmapped: reads
                .iter()
                .any(|read| read.alignment.is_none() && !read.bases.is_empty()),
        }
    }

    /// The rank and the place of each placed read that is here.
    pub fn here(&self) -> impl Iterator<Item = (usize, Alignment)> {
        let ranks = (0..2).filter(|&rank| self.half.is_none_or(|half| half == rank));
        ranks.filter_map(|rank| Some((rank, self.places[rank]?)))
    }
}
