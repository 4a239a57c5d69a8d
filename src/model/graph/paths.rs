//! Pairs that pass over short pieces, and so look like one junction where there are several.

use super::node::gap;
use crate::genome::{Breakend, Breaks};
use crate::model::variant::Junction;

/// The junctions that one fragment may cross.
const MOST_STEPS: usize = 4;
/// Bases by which pairs may mistake the length of a path, beyond their own interval.
const SLACK: i64 = 60;

/// Exact junctions, and the paths through them that a fragment can span.
pub(crate) struct Paths<'a> {
    junctions: Vec<&'a Junction>,
    breaks: Breaks,
    max_insert: i64,
}

impl<'a> Paths<'a> {
    pub fn new(junctions: Vec<&'a Junction>, max_insert: i64) -> Self {
        let breaks = Breaks::new(junctions.iter().map(|junction| &junction.ends[..]).enumerate());
        Self { junctions, breaks, max_insert }
    }

    /// The rank of the first of two or more junctions that together give fragments the lengths
    /// that an imprecise one does.
    pub fn explain(&self, vague: &Junction) -> Option<usize> {
        let start = vague.ends[0];
        let mut firsts = self.breaks.near(start, start.side, self.max_insert);
        let first = firsts
            .find(|first| self.arrives(vague, (first.owner, first.end), gap(start, first.at), 1))?;
        Some(first.owner)
    }

    /// Whether a path that enters a junction, `length` bases beyond the start of `vague`, can go
    /// on to its end.
    fn arrives(
        &self,
        vague: &Junction,
        (rank, end): (usize, usize),
        length: i64,
        steps: usize,
    ) -> bool {
        let junction = self.junctions[rank];
        let (exit, goal): (Breakend, _) = (junction.ends[1 - end], vague.ends[1]);
        let length = length + junction.inserted.len() as i64;
        let slack = SLACK + (vague.range(0).len() + vague.range(1).len()) / 2;
        let has_arrived = exit.side == goal.side
            && exit.is_near(goal, self.max_insert)
            && (length + gap(goal, exit)).abs() <= slack;
        has_arrived && steps > 1
            || steps < MOST_STEPS
                && self.breaks.opposite(exit, self.max_insert).any(|next| {
                    let piece = -gap(exit, next.at);
                    piece > 0
                        && next.owner != rank
                        && length + piece < self.max_insert
                        && self.arrives(vague, (next.owner, next.end), length + piece, steps + 1)
                })
    }
}
