//! The calls of a graph, and what each is to the others at its breaks.

use super::node::{
    AT_INSERTION, AnchorQuality, Depth, Edge, Node, NodeKind, SAME_CUT, Taker, count, gap, loss,
};
use crate::genome::{Break, Breaks};

/// The share of a call's fragments that another must have to be the same thing. An insertion needs more than one flank's.
pub(super) const MOST: f64 = 0.5;
pub(super) const BOTH_FLANKS: f64 = 0.6;
/// The share of a call's evidence, and the number of fragments, that are more than strays.
pub(super) const SOME: (f64, u32) = (0.25, 5);

pub(crate) struct Calls {
    pub nodes: Vec<Node>,
    /// The ends of the calls that pass by themselves, and of all junctions.
    pub(super) passing: Breaks,
    pub(super) edges: Breaks,
    /// The log odds that pass, and the longest fragment.
    pub(super) least: f64,
    pub(super) max_insert: i64,
}

impl Calls {
    pub(super) fn new(nodes: Vec<Node>, least: f64, max_insert: i64) -> Self {
        let passing = Node::index(&nodes, |node| {
            node.passes(least) && node.taken_by.is_none() && !node.is_segment()
        });
        let edges = Node::index(&nodes, |node| node.edge().is_some());
        Self { nodes, passing, edges, least, max_insert }
    }

    /// Whether an end is fixed to its place, or is confined only by the next break on its piece.
    pub(super) fn holds(&self, edge: &Edge, end: usize) -> bool {
        let at = edge.junction.ends[end];
        match edge.anchor_quality[end] {
            AnchorQuality::Placed => true,
            AnchorQuality::Confined => {
                self.passing.opposite(at, self.max_insert).any(|next| gap(at, next.at) < -SAME_CUT)
            }
            AnchorQuality::Repeat => false,
        }
    }

    /// Whether it is no junction, or a sound one whose fragments fix both ends.
    pub(super) fn is_anchored(&self, node: &Node) -> bool {
        node.edge()
            .is_none_or(|edge| node.score >= 0.0 && self.holds(edge, 0) && self.holds(edge, 1))
    }

    /// The ends of the junctions that leave from a call's breaks into unknown sequence, with some of its fragments.
    pub(super) fn junctions_at(&self, node: &Node) -> impl Iterator<Item = Break> {
        let ends = node.breaks().iter().filter(|_| node.is_open());
        let near = ends.flat_map(|&end| self.edges.near(end, end.side, AT_INSERTION));
        near.filter(|end| self.nodes[end.owner].shared_with(node) > 0.0)
    }

    /// Whether a junction accounts for one flank of an insertion, and the other is no evidence. Either that
    /// has hardly a fragment, or it is an element that the junction deletes, with the reads of other copies.
    pub(super) fn is_one_sided(&self, node: &Node) -> bool {
        self.junctions_at(node).map(|end| &self.nodes[end.owner]).any(|junction| {
            let Some(edge) = junction.edge() else { return false };
            let rest = 1.0 - node.shared_with(junction);
            let is_bare =
                rest <= SOME.0 || rest * f64::from(count(&node.fragments)) < f64::from(SOME.1);
            let is_sound = junction.passes(self.least) && junction.taken_by.is_none();
            is_bare && edge.is_near() && self.is_anchored(junction)
                || is_sound && edge.is_unique() && edge.element().is_some()
        })
    }

    /// Whether it only shows a variant from another side. A distant junction then has the fragments of
    /// one that is known from flank to flank. A break in a repeat has those of a junction from a unique place.
    pub(super) fn is_view(&self, node: &Node) -> bool {
        let ends =
            node.breaks().iter().filter(|_| node.edge().is_some_and(|edge| !edge.is_dosage()));
        let near = ends.flat_map(|&end| self.passing.near(end, end.side, AT_INSERTION));
        let is_closed = |other: &Node| {
            matches!(other.shape, NodeKind::Closed(_)) && node.shared_with(other) >= MOST
        };
        let is_far_end = |Break { owner, end, .. }| {
            let anchors = self.nodes[owner]
                .edge()
                .map(|edge| [end, 1 - end].map(|end| edge.anchor_quality[end]));
            anchors == Some([AnchorQuality::Repeat, AnchorQuality::Placed])
                && node.shared_with(&self.nodes[owner]) >= BOTH_FLANKS
        };
        near.map(|end| &self.nodes[end.owner]).any(is_closed)
            || self.junctions_at(node).any(is_far_end)
    }

    /// A variant that is known from flank to flank yields only to another that may be as simple. The
    /// copies of an element share their fragments, so an insertion takes none but a single breakend's.
    pub(super) fn taker(&self, node: &Node) -> Option<usize> {
        let Some(Taker::Node(taker)) = node.taken_by else { return None };
        let yields = match (&node.shape, &self.nodes[taker].shape) {
            (NodeKind::Open(ends, _), NodeKind::Open(..)) => ends.len() == 1,
            (_, NodeKind::Open(..) | NodeKind::Segment(..)) => false,
            (NodeKind::Closed(_), NodeKind::Edge(edge)) => edge.depth != Depth::Flat,
            _ => true,
        };
        (yields && !self.is_view(&self.nodes[taker])).then_some(taker)
    }

    /// Whether other sound junctions go on from both its breaks. Chance would not cut there again.
    pub(super) fn shares_both_cuts(&self, node: &Node) -> bool {
        let Some(edge) = node.edge().filter(|_| node.score >= 0.0) else { return false };
        let is_shared = |end: usize| {
            self.edges.opposite(edge.junction.ends[end], AT_INSERTION).any(|next| {
                let other = &self.nodes[next.owner];
                let Some(theirs) = other.edge().filter(|_| !std::ptr::eq(other, node)) else {
                    return false;
                };
                let is_sound =
                    other.score >= 0.0 && count(&other.fragments) > 1 && !other.is_filtered();
                // Two that keep the same short piece may be one copy of it.
                let is_cut = loss((edge, end), (theirs, next.end)) >= -SAME_CUT;
                // A junction into an element meets those of its other copies, or that of its deletion.
                let is_sure = (edge.is_unique() || theirs.is_unique())
                    && (self.holds(edge, end) || !theirs.is_dosage());
                is_sound && is_cut && is_sure && other.shares_a_carrier(node)
            })
        };
        is_shared(0) && is_shared(1)
    }

    /// The likeliest deletion or duplication that joins the two ends of a segment, and so has its depth.
    pub(super) fn junction_of(&self, node: &Node) -> Option<usize> {
        let NodeKind::Segment(ends, [low, high]) = node.shape else { return None };
        let joins = |&rank: &usize| {
            let (other, theirs) = (&self.nodes[rank], self.nodes[rank].breaks());
            let is_alike = [theirs[0].side, theirs[1].side] == ends.map(|end| end.side);
            is_alike
                && high.contains(theirs[1].contig, theirs[1].position)
                && other.shares_a_carrier(node)
        };
        let from = self.edges.within(low).filter(|end| end.end == 0).map(|end| end.owner);
        from.filter(joins).max_by_key(|&rank| {
            (self.nodes[rank].taken_by.is_none(), self.nodes[rank].log_odds as i64)
        })
    }
}
