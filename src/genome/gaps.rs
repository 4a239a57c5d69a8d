//! Where the reference gives out: at a run of N, or at the end of a contig.

use anyhow::Result;

use super::{Breakend, Reference};

/// So many unknown bases are a gap, and not a few ambiguous ones.
const SHORTEST_GAP: i64 = 10;

impl Reference {
    /// Whether the reference gives out within `bases` beyond a break. Past a contig's end it reads as N.
    pub fn faces_gap(&self, end: Breakend, bases: i64) -> Result<bool> {
        let beyond = end.extended(bases + SHORTEST_GAP).flank(bases + 2 * SHORTEST_GAP);
        Ok(memchr::memchr_iter(b'N', &self.fetch(beyond)?).count() as i64 >= SHORTEST_GAP)
    }
}
