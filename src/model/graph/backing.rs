//! What the other calls bear out of each call, and which of them have its fragments.

use super::balance::LOOSE_END;
use super::node::{AnchorQuality, Edge, Node, NodeKind, SAME_CUT};
use super::pairs::{Geometry, Pair};
use super::relations::{Calls, SOME};
use crate::model::variant::SMALLEST;

/// Bases. Two ends that share more are probably copies of one sequence.
const CHANCE_HOMOLOGY: i64 = 10;

/// What other calls bear out of a junction.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Backing {
    #[default]
    None,
    /// That it is present, and the copy of a repeat that it reaches.
    Place,
    /// That too, and a change of depth between its ends, which no call elsewhere can explain.
    Depth,
}

#[derive(Clone, Default)]
pub(super) struct Standing {
    pub backing: Backing,
    /// The nats that they add to its odds. A segment measures the depth between its ends better than its locus did,
    /// and cuts that others have made are no places to pay for.
    pub lent: f64,
    /// Whether its fragments fit another junction as well.
    pub is_ambiguous: bool,
    /// The call that explains it by itself.
    pub taker: Option<usize>,
    /// The insertions that its cuts only look like.
    pub insertions: Vec<usize>,
}

/// Whether two junctions bear each other out. No paralogue leaves two that meet sharply at both ends,
/// unless it is like the reference there. So exact ones may have the low score of diverged flanks.
fn is_mutual(pair: &Pair, nodes: &[Node]) -> bool {
    let nodes = pair.members.map(|(rank, _)| &nodes[rank]);
    let is_exact =
        |edge: &Edge| edge.junction.is_precise() && edge.junction.homology <= CHANCE_HOMOLOGY;
    let is_exact =
        pair.loss <= SAME_CUT && nodes.iter().all(|node| node.edge().is_some_and(is_exact));
    let has_place = |node: &&Node| {
        (node.score >= 0.0 || is_exact)
            && node.edge().is_some_and(|edge| edge.anchor_quality.contains(&AnchorQuality::Placed))
    };
    matches!(pair.geometry, Geometry::Inversion | Geometry::Reciprocal { is_sharp: true })
        && nodes.iter().any(has_place)
}

/// Whether two junctions are one in two places. One into a short piece is only part of one that passes through it.
fn are_rivals(one: &Node, other: &Node) -> bool {
    one.edge().zip(other.edge()).is_some_and(|(one, other)| {
        one.junction.inserted.len().abs_diff(other.junction.inserted.len()) < SMALLEST as usize
    })
}

/// That of each node.
pub(super) fn standings(calls: &Calls, pairs: &[Pair]) -> Vec<Standing> {
    let nodes = &calls.nodes;
    let mut all = vec![Standing::default(); nodes.len()];
    for (rank, _) in
        pairs.iter().filter(|pair| is_mutual(pair, nodes)).flat_map(|pair| pair.members)
    {
        all[rank].backing = Backing::Place;
    }
    for (rank, node) in nodes.iter().enumerate() {
        if let (NodeKind::Segment(_, ranges), Some(junction)) =
            (&node.shape, calls.junction_of(node))
        {
            let mut passing = ranges.iter().flat_map(|&range| calls.passing.within(range));
            let is_sole = node.log_odds >= calls.least && passing.all(|end| end.owner == junction);
            let Standing { backing, lent, .. } = &mut all[junction];
            *backing = (*backing).max(if is_sole { Backing::Depth } else { Backing::Place });
            *lent = lent.max(node.by_depth - nodes[junction].by_depth);
        }
        all[rank].taker = calls.taker(node);
        if let Some(taker) = all[rank].taker.filter(|&taker| are_rivals(node, &nodes[taker])) {
            all[rank].is_ambiguous = true;
            all[taker].is_ambiguous |= node.log_odds >= SOME.0 * nodes[taker].log_odds;
        }
    }
    // The two junctions at a cut of an inversion or an exchange look like the flanks of an insertion.
    for (rank, node) in nodes.iter().enumerate().filter(|(_, node)| node.is_open_insertion()) {
        let mut junctions = calls.junctions_at(node).map(|end| end.owner);
        if let Some(junction) = junctions.find(|&junction| all[junction].backing > Backing::None) {
            all[rank].taker = Some(junction);
            all[junction].insertions.push(rank);
        }
    }
    for (standing, node) in all.iter_mut().zip(nodes) {
        if !standing.is_ambiguous && calls.shares_both_cuts(node) {
            standing.backing = standing.backing.max(Backing::Place);
            standing.lent = standing.lent.max(2.0 * LOOSE_END);
        }
    }
    all
}
