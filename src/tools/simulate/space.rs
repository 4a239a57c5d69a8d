//! Room on the reference, so that variants keep clear of each other.

use std::collections::BTreeSet;

use rand::RngExt;

use super::random::Stream;
use crate::genome::{ContigId, Interval};

/// Random places tried before the genome counts as full.
const ATTEMPTS: usize = 10_000;

pub(super) struct Space {
    contig_length: i64,
    /// Bases kept free between two claims, and at the ends of a contig.
    margin: i64,
    claims: BTreeSet<Interval>,
}

impl Space {
    pub fn new(contig_length: i64, margin: i64) -> Self {
        Self { contig_length, margin, claims: BTreeSet::new() }
    }

    /// Takes `length` free bases on one of `contigs`.
    pub fn claim(
        &mut self,
        rng: &mut Stream,
        contigs: &[ContigId],
        length: i64,
    ) -> Option<Interval> {
        let last_start = self.contig_length - self.margin - length;
        if last_start < self.margin {
            return None;
        }
        let draw = |_| {
            let start = rng.random_range(self.margin..=last_start);
            Interval::new(contigs[rng.random_range(0..contigs.len())], start, start + length)
        };
        let found =
            (0..ATTEMPTS).map(draw).find(|place| self.is_free(place.padded(self.margin)))?;
        self.claims.insert(found);
        Some(found)
    }

    pub fn is_free(&self, place: Interval) -> bool {
        // Claims are disjoint, so only the last one that starts before the end can overlap.
        let mut before = self.claims.range(..Interval::new(place.contig, place.end, i64::MIN));
        before.next_back().is_none_or(|claim| !claim.overlaps(&place))
    }
}
