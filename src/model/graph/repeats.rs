//! Junctions into a mobile element, of which the aligner knows no other copy as close.
//!
//! The reference's copy may be the closest to a new one, and so get uniquely placed reads that are not its own.

use super::node::{AnchorQuality, Depth, Edge, Node, NodeKind, SAME_CUT};
use crate::genome::{Breakend, Breaks, Side};

/// Two junctions that share a smaller part of their fragments are not two views of one.
const SHARED: f64 = 0.2;

/// The ends of distant junctions that lie in a stretch, no longer than an element, which their carriers have lost.
fn in_deleted_element(deletion: &Node, nodes: &[Node], breaks: &Breaks) -> Vec<(usize, usize)> {
    let edge = deletion.edge().filter(|edge| edge.depth != Depth::Flat);
    let Some(element) = edge.and_then(Edge::element) else { return Vec::new() };
    let (middle, half) = (element.start.midpoint(element.end), element.len() / 2);
    // The bases that a break keeps lie in the element, and not in a flank.
    let inside = [Side::Left, Side::Right].into_iter().flat_map(|side| {
        breaks.near(Breakend::new(element.contig, middle, side).extended(SAME_CUT), side, half)
    });
    let is_distant = |node: &Node| node.edge().is_some_and(|edge| edge.depth == Depth::Flat);
    inside
        .filter(|end| is_distant(&nodes[end.owner]) && nodes[end.owner].shares_a_carrier(deletion))
        .map(|end| (end.owner, end.end))
        .collect()
}

/// The ends of a junction from which more junctions lead than two haplotypes can have, each with
/// fragments of its own. They are the end of an element that was inserted at all those places.
fn at_element_end(rank: usize, nodes: &[Node], breaks: &Breaks) -> Vec<(usize, usize)> {
    let node = &nodes[rank];
    let is_shared = |&end: &usize| {
        let at = node.breaks()[end];
        let others = breaks
            .near(at, at.side, SAME_CUT)
            .filter(|other| other.owner != rank)
            .map(|other| &nodes[other.owner]);
        let is_own =
            |other: &&Node| other.shares_a_carrier(node) && other.shared_with(node) < SHARED;
        others.filter(is_own).count() >= 2
    };
    let ends = node.edge().filter(|edge| edge.depth == Depth::Flat).map_or(0..0, |_| 0..2);
    ends.filter(is_shared).map(|end| (rank, end)).collect()
}

/// Takes its place from each end of a junction that lies in an element.
pub(super) fn mark_repeats(nodes: &mut [Node], least: f64) {
    let edges = Node::index(nodes, |node| node.passes(least) && node.edge().is_some());
    let is_sound = |node: &Node| node.passes(least) && node.taken_by.is_none();
    let sound = Node::index(nodes, |node| is_sound(node) && node.edge().is_some());
    let deletions = nodes.iter().filter(|node| is_sound(node));
    let deleted = deletions.flat_map(|node| in_deleted_element(node, nodes, &edges));
    let passing = (0..nodes.len()).filter(|&rank| nodes[rank].passes(least));
    let shared = passing.flat_map(|rank| at_element_end(rank, nodes, &sound));
    // What a junction deletes may also have moved, as a solution would show.
    let marks = deleted.map(|end| (end, AnchorQuality::Confined));
    for ((rank, end), mark) in
        Vec::from_iter(marks.chain(shared.map(|end| (end, AnchorQuality::Repeat))))
    {
        if let NodeKind::Edge(edge) = &mut nodes[rank].shape {
            edge.anchor_quality[end] = edge.anchor_quality[end].max(mark);
        }
    }
}
