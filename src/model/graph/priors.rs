//! What all samples share: which calls are believed, and what it costs a solution to have each.

use rustc_hash::{FxHashMap, FxHashSet};

use super::balance::LOOSE_END;
use super::node::{
    AT_INSERTION, AnchorQuality, Depth, Edge, EquivalenceClass, Node, NodeKind, SAME_CUT, Taker,
    count, gap,
};
use super::pairs::{Geometry, Pair, pairs};
use super::repeats::mark_repeats;
use crate::genome::{Breakend, Breaks, Side};
use crate::model::likelihood::softplus;
use crate::model::variant::SMALLEST;

/// A call with lower log odds is not worth even a filtered record, unless a solution has it.
pub(crate) const WEAKEST: f64 = -2.0;

/// Nats. A junction is known sequence, so it costs least, and a distant one a little more. An insertion costs
/// less than one junction with two loose ends, and two insertions cost more. So does a single breakend with its own.
const JUNCTION: f64 = 1.0;
const BETWEEN_CUTS: f64 = 1.3;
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
/// All signs of a paralogue together cost less than the two loose ends that a true junction saves.
const MOST_DOUBT: f64 = 6.0;
/// The share of a call's fragments that others must explain. An insertion needs more than one flank's.
const NEEDED: f64 = 0.5;
const NEEDED_OF_INSERTION: f64 = 0.6;
const NEEDED_OF_FLANK: f64 = 0.35;
/// Bases. Two ends that share more are probably copies of one sequence.
const CHANCE_HOMOLOGY: i64 = 10;

/// Which calls can explain the fragments of another.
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

/// What another call bears out of a junction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Backing {
    None,
    Presence,
    /// That too, and the copy of a repeat that it reaches.
    Alignment,
    /// That too, and a change of depth between its ends, which no call elsewhere can explain.
    Depth,
}

#[derive(Debug)]
pub(super) struct Prior {
    /// Whether a solution must have it or explain it.
    pub is_believed: bool,
    /// Whether its fragments, its depth or a partner fix its place.
    pub is_placed: bool,
    /// Whether that is so, or a solution that has it would fix its place.
    pub may_stand: bool,
    pub price: f64,
    /// The share of its fragments that explains it, and the node that does so by itself.
    pub needed: f64,
    pub taker: Option<usize>,
    /// The fragments that it needs explained, and those that it explains.
    pub fragments: Vec<EquivalenceClass>,
    pub explains: Vec<EquivalenceClass>,
}

pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub(super) priors: Vec<Prior>,
    /// Every reading of two junctions as one event, the simplest first.
    pub(super) pairs: Vec<Pair>,
    /// The ends of the calls that pass by themselves, and of all junctions.
    pub(super) breaks: Breaks,
    pub(super) edges: Breaks,
    /// For the fragments of insertions, the best [`merit`] of one that has them.
    best_insertions: FxHashMap<u64, f64>,
    /// The longest fragment.
    pub(super) max_insert: i64,
}

impl Graph {
    /// Whether an end is fixed to its place, or is confined only by the next break on its piece.
    pub(super) fn holds(&self, edge: &Edge, end: usize) -> bool {
        let at = edge.junction.ends[end];
        match edge.anchor_quality[end] {
            AnchorQuality::Placed => true,
            AnchorQuality::Confined => {
                self.breaks.opposite(at, self.max_insert).any(|next| gap(at, next.at) < -SAME_CUT)
            }
            AnchorQuality::Repeat => false,
        }
    }

    fn claim(&self, node: &Node, backing: Backing, is_ambiguous: bool) -> Claim {
        let is_exact = |edge: &Edge| {
            edge.is_dosage()
                && !is_ambiguous
                && edge.junction.is_precise()
                && edge.anchor_quality == [AnchorQuality::Placed; 2]
        };
        let piece = node.edge().and_then(|edge| {
            let end = (0..2).find(|&end| {
                edge.anchor_quality[end] == AnchorQuality::Confined && self.holds(edge, end)
            })?;
            Some(Claim::Piece(edge.junction.ends[end].side))
        });
        match piece {
            Some(piece) => piece,
            _ if node.is_open_insertion() => Claim::Insertion,
            _ if backing >= Backing::Alignment || node.edge().is_some_and(is_exact) => {
                Claim::Sequence
            }
            _ => Claim::Any,
        }
    }

    fn is_anchored(&self, node: &Node) -> bool {
        node.edge().is_none_or(|edge| self.holds(edge, 0) && self.holds(edge, 1))
    }

    /// Whether it has a place, and other sound junctions go on from both its breaks. Chance would not cut there again.
    fn shares_both_cuts(&self, node: &Node) -> bool {
        let is_shared = |&end: &Breakend| {
            let mut others =
                self.edges.opposite(end, AT_INSERTION).map(|next| &self.nodes[next.owner]);
            others.any(|other| {
                !std::ptr::eq(other, node) && other.score >= 0.0 && other.shares_a_carrier(node)
            })
        };
        node.edge().is_some_and(Edge::is_unique)
            && node.score >= 0.0
            && node.breaks().iter().all(is_shared)
    }

    /// How far two junctions bear each other out. No paralogue leaves two that meet sharply at both
    /// ends, unless it is like the reference there.
    fn backing(&self, pair: &Pair) -> Backing {
        let nodes = pair.members.map(|(rank, _)| &self.nodes[rank]);
        let is_exact =
            |edge: &Edge| edge.junction.is_precise() && edge.junction.homology <= CHANCE_HOMOLOGY;
        let is_exact =
            pair.loss <= SAME_CUT && nodes.iter().all(|node| node.edge().is_some_and(is_exact));
        let has_place = |node: &&Node| {
            (node.score >= 0.0 || is_exact)
                && node
                    .edge()
                    .is_some_and(|edge| edge.anchor_quality.contains(&AnchorQuality::Placed))
        };
        match pair.geometry {
            Geometry::Inversion | Geometry::Reciprocal { is_sharp: true }
                if nodes.iter().any(has_place) =>
            {
                Backing::Alignment
            }
            _ if nodes.iter().all(|node| node.score >= 0.0 && self.is_anchored(node)) => {
                Backing::Presence
            }
            _ => Backing::None,
        }
    }

    /// The likeliest deletion or duplication that joins the two ends of a segment, and so has its depth.
    fn junction_of(&self, node: &Node) -> Option<usize> {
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

    /// The junctions that leave from the breaks of an insertion, with some of its fragments.
    fn junctions_at(&self, node: &Node) -> impl Iterator<Item = usize> {
        let ends = node.breaks().iter().filter(|_| node.is_open_insertion());
        let near = ends.flat_map(|&end| self.edges.near(end, end.side, AT_INSERTION));
        near.map(|end| end.owner).filter(|&junction| self.nodes[junction].shared_with(node) > 0.0)
    }

    /// Whether one short, well placed junction has nearly all fragments of an insertion.
    fn is_one_sided(&self, node: &Node) -> bool {
        self.junctions_at(node).map(|rank| &self.nodes[rank]).any(|junction| {
            let rest = 1.0 - node.shared_with(junction);
            (rest <= OTHER_FLANK.0
                || rest * f64::from(count(&node.fragments)) < f64::from(OTHER_FLANK.1))
                && junction.edge().is_some_and(Edge::is_near)
                && junction.score >= 0.0
                && self.is_anchored(junction)
        })
    }

    /// A variant that is known from flank to flank yields only to another that may be as simple. The
    /// copies of an element share their fragments, so an insertion takes none but a single breakend's.
    fn taker(&self, node: &Node) -> Option<usize> {
        let Some(Taker::Node(taker)) = node.taken_by else { return None };
        let yields = match (&node.shape, &self.nodes[taker].shape) {
            (NodeKind::Open(ends, _), NodeKind::Open(..)) => ends.len() == 1,
            (_, NodeKind::Open(..) | NodeKind::Segment(..)) => false,
            (NodeKind::Closed(_), NodeKind::Edge(edge)) => edge.depth != Depth::Flat,
            _ => true,
        };
        (yields && !self.is_view(&self.nodes[taker])).then_some(taker)
    }

    /// Whether most fragments of a distant junction are those of a variant that is known from flank to flank.
    fn is_view(&self, node: &Node) -> bool {
        let ends =
            node.breaks().iter().filter(|_| node.edge().is_some_and(|edge| !edge.is_dosage()));
        let near = ends.flat_map(|&end| self.breaks.near(end, end.side, AT_INSERTION));
        near.map(|end| &self.nodes[end.owner]).any(|other| {
            matches!(other.shape, NodeKind::Closed(_)) && node.shared_with(other) >= NEEDED
        })
    }

    /// `least` are the log odds that pass. A junction is ambiguous if its fragments fit another as well.
    fn prior(&self, node: &Node, backing: Backing, is_ambiguous: bool, least: f64) -> Prior {
        let is_vouched = backing > Backing::None;
        let is_local = node.breaks().len() == 2 && node.edge().is_none_or(Edge::is_dosage);
        let is_anchored = self.is_anchored(node) && (node.score >= 0.0 || node.edge().is_none());
        let is_placed = is_vouched || is_local || is_anchored;
        let may_stand = is_placed || node.edge().is_some_and(Edge::is_unique);
        // A distant junction falls with the call that took its fragments.
        let stands = is_local || !matches!(node.taken_by, Some(Taker::Filtered));
        // The segments weigh the depth themselves. A partner or a segment knows more than `sv-mcmc` did.
        let taker = self.taker(node);
        let is_filtered = matches!(node.taken_by, Some(Taker::Filtered));
        let taken = TAKEN * f64::from(is_filtered || taker.is_some() || self.is_view(node));
        let is_unplaced = backing < Backing::Alignment && (is_ambiguous || !is_anchored);
        let paralogue_odds = UNPLACED * f64::from(is_unplaced)
            + match is_vouched {
                true => softplus(-node.log_odds) + taken / 3.0,
                false if node.is_segment() => softplus(-node.log_odds),
                false => softplus(-node.score.min(node.log_odds - node.by_depth)) + taken,
            };
        let (price, needed) = match &node.shape {
            // `sv-mcmc` has compared its very sequence with that of the call that took its fragments.
            NodeKind::Closed(_) => (TAKEN * f64::from(taker.is_some()), 1.0),
            NodeKind::Edge(edge) if edge.is_near() => (JUNCTION, NEEDED),
            NodeKind::Edge(_) if backing >= Backing::Alignment => (BETWEEN_CUTS, NEEDED),
            NodeKind::Edge(_) => (DISTANT_JUNCTION, NEEDED),
            NodeKind::Segment(..) => (SEGMENT, 1.0),
            NodeKind::Open(..) if self.is_one_sided(node) => {
                (SINGLE_BREAKEND + LOOSE_END, NEEDED_OF_FLANK)
            }
            NodeKind::Open(..) if node.is_open_insertion() => (INSERTION, NEEDED_OF_INSERTION),
            NodeKind::Open(..) => (SINGLE_BREAKEND, NEEDED_OF_FLANK),
        };
        // An insertion explains the junctions into it, and so the reads that are clipped at its source.
        // Another placement of a junction explains the one that took its fragments.
        let rival = taker
            .map(|taker| &self.nodes[taker])
            .filter(|taker| is_vouched && taker.edge().is_some());
        let explained =
            self.junctions_at(node).map(|rank| &self.nodes[rank]).chain(rival).chain([node]);
        let claim = self.claim(node, backing, is_ambiguous);
        let mut kinds = match claim {
            Claim::Piece(_) => vec![Claim::Any, claim],
            _ => vec![Claim::Any, Claim::Piece(Side::Left), Claim::Piece(Side::Right)],
        };
        kinds.extend((!matches!(node.shape, NodeKind::Open(..))).then_some(Claim::Sequence));
        let mut explains: Vec<_> =
            explained.flat_map(|other| kinds.iter().flat_map(|kind| kind.on(other))).collect();
        // The end of an element looks like an insertion too, with the fragments of all its new copies.
        let is_best = |class: &EquivalenceClass| {
            node.is_open_insertion() && self.best_insertions.get(&class.id) <= Some(&merit(node))
        };
        explains.extend(
            Claim::Insertion
                .on(node)
                .filter(|class| !matches!(node.shape, NodeKind::Open(..)) || is_best(class)),
        );
        explains.retain(|_| may_stand && (is_vouched || node.score >= 0.0));
        explains.sort_unstable();
        explains.dedup();
        Prior {
            is_believed: stands
                && !node.is_segment()
                && (backing >= Backing::Alignment && node.log_odds > WEAKEST
                    || is_placed && node.score >= 0.0 && node.log_odds >= least),
            is_placed,
            may_stand,
            price: price + paralogue_odds.min(MOST_DOUBT),
            needed: if backing == Backing::Depth { 1.0 } else { needed },
            taker: taker.filter(|_| backing < Backing::Depth),
            fragments: claim.on(node).collect(),
            explains,
        }
    }
}

/// Ranks insertions that share fragments. The score knows nothing of the likelihood, so between two that look alike `sv-mcmc` decides.
fn merit(node: &Node) -> f64 {
    node.score - f64::from(node.taken_by.is_some())
}

/// Prices the nodes, of which those with `least` log odds pass by themselves.
pub(crate) fn weigh(mut nodes: Vec<Node>, least: f64, max_insert: i64) -> Graph {
    mark_repeats(&mut nodes, least);
    let breaks_of = |is_wanted: &dyn Fn(&Node) -> bool| {
        let wanted = nodes.iter().enumerate().filter(|(_, node)| is_wanted(node));
        Breaks::new(wanted.map(|(rank, node)| (rank, node.breaks())))
    };
    let breaks = breaks_of(&|node| {
        node.log_odds >= least && node.score >= 0.0 && node.taken_by.is_none() && !node.is_segment()
    });
    let edges = breaks_of(&|node| node.edge().is_some());
    let pairs = pairs(&nodes, &edges, least, max_insert);
    let mut best_insertions = FxHashMap::default();
    for node in nodes.iter().filter(|node| node.is_open_insertion() && node.log_odds >= least) {
        for class in Claim::Insertion.on(node) {
            best_insertions
                .entry(class.id)
                .and_modify(|best| *best = merit(node).max(*best))
                .or_insert(merit(node));
        }
    }
    let mut graph =
        Graph { nodes, priors: Vec::new(), pairs, breaks, edges, best_insertions, max_insert };
    let (mut backing, mut is_ambiguous) =
        (vec![Backing::None; graph.nodes.len()], vec![false; graph.nodes.len()]);
    for pair in &graph.pairs {
        pair.members
            .into_iter()
            .for_each(|(rank, _)| backing[rank] = backing[rank].max(graph.backing(pair)));
    }
    let mut by_segments = Vec::new();
    for (rank, node) in graph.nodes.iter().enumerate() {
        if let (NodeKind::Segment(_, ranges), Some(junction)) =
            (&node.shape, graph.junction_of(node))
        {
            let mut passing = ranges.iter().flat_map(|&range| graph.breaks.within(range));
            let is_sole = node.log_odds >= least && passing.all(|end| end.owner == junction);
            backing[junction] =
                backing[junction].max(if is_sole { Backing::Depth } else { Backing::Alignment });
            by_segments.push((junction, node.by_depth));
        }
        if let Some(taker) = graph.taker(node)
            && let Some((ours, theirs)) = node.edge().zip(graph.nodes[taker].edge())
            // A junction into a short piece is part of one that passes through it, and no rival.
            && theirs.junction.inserted.len() < ours.junction.inserted.len() + SMALLEST as usize
        {
            is_ambiguous[rank] = true;
            is_ambiguous[taker] |= graph.nodes[taker].shared_with(node) >= NEEDED;
        }
    }
    for (rank, node) in graph.nodes.iter().enumerate() {
        if !is_ambiguous[rank] && graph.shares_both_cuts(node) {
            backing[rank] = backing[rank].max(Backing::Alignment);
        }
    }
    // A segment measures the depth between a junction's ends better than its locus did.
    for (junction, by_depth) in by_segments {
        let node = &mut graph.nodes[junction];
        node.log_odds += (by_depth - node.by_depth).max(0.0);
        node.by_depth = node.by_depth.max(by_depth);
    }
    let priors = graph.nodes.iter().enumerate();
    graph.priors = priors
        .map(|(rank, node)| graph.prior(node, backing[rank], is_ambiguous[rank], least))
        .collect();
    // The two junctions at a cut of an inversion or an exchange look like the flanks of an insertion.
    for rank in 0..graph.nodes.len() {
        let junction = graph
            .junctions_at(&graph.nodes[rank])
            .find(|&junction| backing[junction] >= Backing::Alignment);
        graph.priors[rank].taker = junction.or(graph.priors[rank].taker);
    }
    let claimed: FxHashSet<_> =
        graph.priors.iter().flat_map(|prior| &prior.fragments).map(|class| class.id).collect();
    graph
        .priors
        .iter_mut()
        .for_each(|prior| prior.explains.retain(|class| claimed.contains(&class.id)));
    graph
}
