//! What all samples share: which calls are believed, and what it costs a solution to have each.

use super::balance::LOOSE_END;
use super::node::{
    AT_INSERTION, Depth, Edge, Footing, Lot, Node, SAME_CUT, Shape, Taker, count, gap,
};
use super::pairs::{Geometry, Pair, pairs};
use super::repeats::mark_repeats;
use crate::genome::Breaks;
use crate::model::likelihood::softplus;

/// A call with lower log odds is not worth even a filtered record, unless a solution has it.
pub(crate) const WEAKEST: f64 = -2.0;

/// Nats. A junction is known sequence, so it costs least, and a distant one a little more. An insertion costs
/// less than one junction with two loose ends, and two insertions cost more. So does a single breakend with its own.
const JUNCTION: f64 = 1.0;
const DISTANT_JUNCTION: f64 = 2.4;
const SEGMENT: f64 = 2.0;
const INSERTION: f64 = 5.5;
const SINGLE_BREAKEND: f64 = 7.5;
/// Nats more for a call whose fragments fix no place, and for one that `sv-mcmc` took them from.
const UNPLACED: f64 = 4.0;
const TAKEN: f64 = 3.0;
/// The share and the number of an insertion's fragments that make a second flank. Fewer may be those
/// of a junction that was too weak to pass.
const OTHER_FLANK: (f64, u32) = (0.25, 5);
/// All doubts together cost less than the two loose ends that a true junction saves.
const MOST_DOUBT: f64 = 6.0;
/// The share of a call's fragments that others must explain. Of an insertion, most of one flank's will do.
const NEEDED: f64 = 0.5;
const NEEDED_OF_INSERTION: f64 = 0.35;
/// Bases. Two ends that share more are probably copies of one sequence.
const CHANCE_HOMOLOGY: i64 = 10;

#[derive(Debug)]
pub(super) struct Prior {
    /// Whether a solution must have it or explain it.
    pub is_believed: bool,
    /// Whether its fragments, its depth or a partner fix its place.
    pub is_placed: bool,
    pub price: f64,
    /// The share of its fragments that explains it, and the node that does so by itself.
    pub needed: f64,
    pub taker: Option<usize>,
    /// The fragments that it needs explained, and those that it explains.
    pub fragments: Vec<Lot>,
    pub explains: Vec<Lot>,
}

pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub(super) priors: Vec<Prior>,
    /// Every reading of two junctions as one event, the simplest first.
    pub(super) pairs: Vec<Pair>,
    /// The ends of the calls that pass by themselves, and of all junctions.
    pub(super) breaks: Breaks,
    pub(super) edges: Breaks,
    /// The longest fragment.
    pub(super) reach: i64,
}

impl Graph {
    /// Whether an end is fixed to its place, or is confined only by the next break on its piece.
    pub(super) fn holds(&self, edge: &Edge, end: usize) -> bool {
        let at = edge.junction.ends[end];
        match edge.footing[end] {
            Footing::Placed => true,
            Footing::Confined => {
                self.breaks.opposite(at, self.reach).any(|next| gap(at, next.at) < -SAME_CUT)
            }
            Footing::Repeat => false,
        }
    }

    fn is_anchored(&self, node: &Node) -> bool {
        node.edge().is_none_or(|edge| self.holds(edge, 0) && self.holds(edge, 1))
    }

    /// Whether two junctions bear each other out. No paralogue leaves two that meet sharply at both
    /// ends, unless it is like the reference there.
    fn vouches(&self, pair: &Pair) -> bool {
        let nodes = pair.members.map(|(rank, _)| &self.nodes[rank]);
        let is_exact =
            |edge: &Edge| edge.junction.is_precise() && edge.junction.homology <= CHANCE_HOMOLOGY;
        let is_exact =
            pair.loss <= SAME_CUT && nodes.iter().all(|node| node.edge().is_some_and(is_exact));
        let has_place = |node: &&Node| {
            (node.score >= 0.0 || is_exact)
                && node.edge().is_some_and(|edge| edge.footing.contains(&Footing::Placed))
        };
        matches!(pair.geometry, Geometry::Inversion | Geometry::Reciprocal { is_sharp: true })
            && nodes.iter().any(has_place)
            || nodes.iter().all(|node| node.score >= 0.0 && self.is_anchored(node))
    }

    /// The likeliest deletion or duplication that joins the two ends of a segment, and so has its depth.
    fn junction_of(&self, node: &Node) -> Option<usize> {
        let Shape::Segment(ends, [low, high]) = node.shape else { return None };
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

    /// The junctions that leave from the breaks of an insertion, with some of its fragments.
    fn junctions_at<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Node> {
        let ends = node.breaks().iter().filter(|_| node.is_open_insertion());
        let near = ends.flat_map(|&end| self.edges.near(end, end.side, AT_INSERTION));
        near.map(|end| &self.nodes[end.owner]).filter(|junction| junction.shared_with(node) > 0.0)
    }

    /// Whether one short, well placed junction has nearly all fragments of an insertion.
    fn is_one_sided(&self, node: &Node) -> bool {
        self.junctions_at(node).any(|junction| {
            let rest = 1.0 - node.shared_with(junction);
            (rest <= OTHER_FLANK.0
                || rest * f64::from(count(&node.fragments)) < f64::from(OTHER_FLANK.1))
                && junction.edge().is_some_and(Edge::is_near)
                && junction.score >= 0.0
                && self.is_anchored(junction)
        })
    }

    /// A variant that is known from flank to flank yields only to another that may be as simple.
    fn taker(&self, node: &Node) -> Option<usize> {
        let Some(Taker::Node(taker)) = node.taken_by else { return None };
        let is_colinear = match &self.nodes[taker].shape {
            Shape::Edge(edge) => edge.depth != Depth::Flat,
            shape => matches!(shape, Shape::Closed(_)),
        };
        (is_colinear || !matches!(node.shape, Shape::Closed(_))).then_some(taker)
    }

    /// `least` are the log odds that pass.
    fn prior(&self, node: &Node, is_vouched: bool, least: f64) -> Prior {
        let is_local = node.breaks().len() == 2 && node.edge().is_none_or(Edge::is_dosage);
        let is_anchored = self.is_anchored(node) && (node.score >= 0.0 || node.edge().is_none());
        let is_placed = is_vouched || is_local || is_anchored;
        let has_depth = node.edge().is_some_and(|edge| edge.depth == Depth::Changed);
        // A distant junction falls with the call that took its fragments.
        let stands = is_local || !matches!(node.taken_by, Some(Taker::Filtered));
        // The segments weigh the depth themselves. A partner or a segment knows more than `sv-mcmc` did.
        let taken = TAKEN * f64::from(node.taken_by.is_some());
        let doubt = match is_vouched {
            true => softplus(-node.log_odds) + taken / 3.0,
            false => {
                let unplaced = UNPLACED * f64::from(!is_anchored && !has_depth);
                softplus(-node.score.min(node.log_odds - node.by_depth)) + unplaced + taken
            }
        };
        let (price, needed) = match &node.shape {
            Shape::Closed(_) => (0.0, 1.0),
            Shape::Edge(edge) => (if edge.is_near() { JUNCTION } else { DISTANT_JUNCTION }, NEEDED),
            Shape::Segment(..) => (SEGMENT, 1.0),
            Shape::Open(..) if self.is_one_sided(node) => {
                (SINGLE_BREAKEND + LOOSE_END, NEEDED_OF_INSERTION)
            }
            Shape::Open(..) if node.is_open_insertion() => (INSERTION, NEEDED_OF_INSERTION),
            Shape::Open(..) => (SINGLE_BREAKEND, NEEDED_OF_INSERTION),
        };
        // An insertion explains the junctions into it, and so the reads that are clipped at its source.
        // Another placement of a junction explains the one that took its fragments.
        let taker = self.taker(node);
        let rival = taker
            .map(|taker| &self.nodes[taker])
            .filter(|taker| is_vouched && taker.edge().is_some());
        let explained = self.junctions_at(node).chain(rival).chain([node]);
        let mut explains: Vec<_> = explained.flat_map(|other| other.fragments.clone()).collect();
        // Only known sequence explains an insertion, so that has claims of its own on the same fragments.
        let of_insertion = |lot: &Lot| Lot { id: !lot.id, ..*lot };
        let is_known = !matches!(node.shape, Shape::Open(..));
        explains.extend(
            node.fragments
                .iter()
                .filter(|_| is_known || node.is_open_insertion())
                .map(of_insertion),
        );
        explains.retain(|_| is_placed && (is_vouched || node.score >= 0.0));
        explains.sort_unstable();
        explains.dedup();
        let fragments = node
            .fragments
            .iter()
            .map(|lot| if node.is_open_insertion() { of_insertion(lot) } else { *lot });
        Prior {
            is_believed: stands
                && !node.is_segment()
                && (is_vouched && node.log_odds > WEAKEST
                    || is_placed && node.score >= 0.0 && node.log_odds >= least),
            is_placed,
            price: price + doubt.min(MOST_DOUBT),
            needed,
            taker,
            fragments: fragments.collect(),
            explains,
        }
    }
}

/// Prices the nodes, of which those with `least` log odds pass by themselves.
pub(crate) fn weigh(mut nodes: Vec<Node>, least: f64, reach: i64) -> Graph {
    mark_repeats(&mut nodes, least);
    let breaks_of = |is_wanted: &dyn Fn(&Node) -> bool| {
        let wanted = nodes.iter().enumerate().filter(|(_, node)| is_wanted(node));
        Breaks::new(wanted.map(|(rank, node)| (rank, node.breaks())))
    };
    let breaks = breaks_of(&|node| {
        node.log_odds >= least && node.score >= 0.0 && node.taken_by.is_none() && !node.is_segment()
    });
    let edges = breaks_of(&|node| node.edge().is_some());
    let pairs = pairs(&nodes, &edges, least, reach);
    let mut graph = Graph { nodes, priors: Vec::new(), pairs, breaks, edges, reach };
    let mut is_vouched = vec![false; graph.nodes.len()];
    for pair in graph.pairs.iter().filter(|pair| graph.vouches(pair)) {
        pair.members.into_iter().for_each(|(rank, _)| is_vouched[rank] = true);
    }
    graph
        .nodes
        .iter()
        .filter_map(|node| graph.junction_of(node))
        .for_each(|rank| is_vouched[rank] = true);
    let priors = graph.nodes.iter().zip(is_vouched);
    graph.priors = priors.map(|(node, is_vouched)| graph.prior(node, is_vouched, least)).collect();
    graph
}
