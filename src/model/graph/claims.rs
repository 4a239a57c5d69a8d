//! Which calls can explain the fragments of which.

use rustc_hash::FxHashMap;

use super::backing::{Backing, Standing};
use super::node::{AnchorQuality, Edge, EquivalenceClass, Node};
use super::relations::Calls;
use crate::genome::Side;

/// The calls that can explain the fragments of one.
#[derive(Clone, Copy, PartialEq)]
enum Claim {
    Any,
    /// Those whose sequence is known, as its own is.
    Sequence,
    /// Those with two ends, by their own fragments.
    Insertion,
    /// It keeps this side of a short piece. The junction at the other end rightly has the same fragments.
    Piece(Side),
}

impl Claim {
    /// The fragments of a node, each under an ID that only this kind of claim has.
    fn on(self, node: &Node) -> impl Iterator<Item = EquivalenceClass> {
        let kind = match self {
            Self::Any => 0,
            Self::Insertion => 1,
            Self::Sequence => 2,
            Self::Piece(side) => 3 + u64::from(side == Side::Left),
        };
        node.fragments
            .iter()
            .map(move |class| EquivalenceClass { id: class.id << 3 | kind, ..*class })
    }
}

/// Ranks insertions that share fragments. The score knows nothing of the likelihood, so between two that look alike `sv-mcmc` decides.
fn merit(node: &Node) -> f64 {
    node.score - f64::from(node.taken_by.is_some())
}

pub(super) struct Claims<'a> {
    calls: &'a Calls,
    /// For the fragments of insertions, the best [`merit`] of one that has them.
    best_insertions: FxHashMap<u64, f64>,
}

impl<'a> Claims<'a> {
    pub fn new(calls: &'a Calls) -> Self {
        let mut best_insertions = FxHashMap::default();
        let is_rival = |node: &&Node| node.is_open_insertion() && node.log_odds >= calls.least;
        for node in calls.nodes.iter().filter(is_rival) {
            for class in Claim::Insertion.on(node) {
                let best = best_insertions.entry(class.id).or_insert(f64::MIN);
                *best = merit(node).max(*best);
            }
        }
        Self { calls, best_insertions }
    }

    fn claim(&self, node: &Node, standing: &Standing) -> Claim {
        let is_exact = |edge: &Edge| {
            edge.is_dosage()
                && !standing.is_ambiguous
                && edge.junction.is_precise()
                && edge.anchor_quality == [AnchorQuality::Placed; 2]
        };
        let piece = node.edge().and_then(|edge| {
            let end = (0..2).find(|&end| {
                edge.anchor_quality[end] == AnchorQuality::Confined && self.calls.holds(edge, end)
            })?;
            Some(Claim::Piece(edge.junction.ends[end].side))
        });
        match piece {
            Some(piece) => piece,
            _ if node.is_open_insertion() && !self.calls.is_view(node) => Claim::Insertion,
            _ if standing.backing > Backing::None || node.edge().is_some_and(is_exact) => {
                Claim::Sequence
            }
            _ => Claim::Any,
        }
    }

    /// The fragments that a solution without a node has to explain.
    pub fn held(&self, node: &Node, standing: &Standing) -> Vec<EquivalenceClass> {
        self.claim(node, standing).on(node).collect()
    }

    /// The fragments that a node explains, sorted.
    pub fn explained(&self, node: &Node, standing: &Standing) -> Vec<EquivalenceClass> {
        // An insertion explains the junctions into it, and so the reads that are clipped at its source.
        // Another placement of a junction explains the one that took its fragments.
        let junctions = self.calls.junctions_at(node).filter(|_| node.is_open_insertion());
        let rival = standing.taker.filter(|&taker| {
            standing.backing > Backing::None && self.calls.nodes[taker].edge().is_some()
        });
        let others =
            junctions.map(|end| end.owner).chain(rival).map(|rank| &self.calls.nodes[rank]);
        let mut kinds = match self.claim(node, standing) {
            piece @ Claim::Piece(_) => vec![Claim::Any, piece],
            _ => vec![Claim::Any, Claim::Piece(Side::Left), Claim::Piece(Side::Right)],
        };
        kinds.extend((!node.is_open()).then_some(Claim::Sequence));
        let mut explained: Vec<_> = others
            .chain([node])
            .flat_map(|other| kinds.iter().flat_map(|kind| kind.on(other)))
            .collect();
        // With an insertion, it explains the stray breakends and junctions that this one would.
        explained.extend(
            standing.insertions.iter().flat_map(|&rank| Claim::Any.on(&self.calls.nodes[rank])),
        );
        // The end of an element looks like an insertion too, with the fragments of all its new copies.
        let is_best = |class: &EquivalenceClass| {
            node.is_open_insertion() && self.best_insertions.get(&class.id) <= Some(&merit(node))
        };
        explained
            .extend(Claim::Insertion.on(node).filter(|class| !node.is_open() || is_best(class)));
        explained.sort_unstable();
        explained.dedup();
        explained
    }
}
