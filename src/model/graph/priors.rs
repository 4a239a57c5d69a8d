//! What all samples share: which calls are believed, and what it costs a solution to have each.

use rustc_hash::FxHashSet;

use super::backing::{Backing, Standing, standings};
use super::balance::LOOSE_END;
use super::claims::Claims;
use super::node::{Edge, EquivalenceClass, Node, NodeKind, WEAKEST};
use super::pairs::{Pair, pairs};
use super::relations::{BOTH_FLANKS, Calls, MOST};
use super::repeats::mark_repeats;
use crate::model::likelihood::softplus;

/// Nats. A junction is known sequence, so it costs least, and a distant one a little more. An insertion costs
/// less than one junction with two loose ends, and two insertions cost more. So does a single breakend with its own.
const JUNCTION: f64 = 1.0;
const BACKED_JUNCTION: f64 = 1.3;
const DISTANT_JUNCTION: f64 = 2.4;
const SEGMENT: f64 = 2.0;
const INSERTION: f64 = 5.5;
const SINGLE_BREAKEND: f64 = 7.5;
/// Nats more for a call whose fragments fix no place, and for one that `sv-mcmc` took them from.
const UNPLACED: f64 = 4.0;
const TAKEN: f64 = 3.0;
/// All signs of a paralogue together cost less than the two loose ends that a true junction saves.
const MOST_DOUBT: f64 = 6.0;
/// The share of a single breakend's fragments that explains it.
const ONE_FLANK: f64 = 0.35;

#[derive(Debug)]
pub(super) struct Prior {
    /// Whether a solution must have it or explain it.
    pub is_believed: bool,
    /// Whether its fragments, its depth or a partner fix its place.
    pub is_placed: bool,
    /// Whether they do, or the balance of a solution that has it would.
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
    pub calls: Calls,
    pub(super) priors: Vec<Prior>,
    /// Every reading of two junctions as one event, the simplest first.
    pub(super) pairs: Vec<Pair>,
}

fn prior(node: &Node, standing: &Standing, calls: &Calls, claims: &Claims) -> Prior {
    let (is_backed, log_odds) = (standing.backing > Backing::None, node.log_odds + standing.lent);
    let is_local = node.breaks().len() == 2 && node.edge().is_none_or(Edge::is_dosage);
    let (is_anchored, is_view) = (calls.is_anchored(node), calls.is_view(node));
    let is_placed = is_backed || is_local || is_anchored;
    let (is_filtered, is_taken) = (node.is_filtered(), calls.taker(node).is_some());
    // A distant junction falls with the call that took its fragments.
    let has_fallen = is_filtered && !is_local;
    let may_stand =
        is_backed || !has_fallen && (is_placed || node.edge().is_some_and(Edge::is_unique));
    let taken = TAKEN * f64::from(is_filtered || is_taken || is_view);
    let doubt = match node.shape {
        // A partner or a segment knows more than the score and `sv-mcmc` did.
        _ if is_backed => softplus(-log_odds) + taken / 3.0,
        NodeKind::Segment(..) => softplus(-log_odds),
        // The segments weigh the depth themselves.
        _ => {
            let unplaced = UNPLACED * f64::from(standing.is_ambiguous || !is_anchored);
            softplus(-node.score.min(log_odds - node.by_depth)) + taken + unplaced
        }
    };
    let (price, needed) = match &node.shape {
        // `sv-mcmc` has compared its very sequence with that of the call that took its fragments.
        NodeKind::Closed(_) => (TAKEN * f64::from(is_taken), 1.0),
        NodeKind::Edge(edge) if edge.is_near() => (JUNCTION, MOST),
        NodeKind::Edge(_) => (if is_backed { BACKED_JUNCTION } else { DISTANT_JUNCTION }, MOST),
        NodeKind::Segment(..) => (SEGMENT, 1.0),
        NodeKind::Open(..) if !node.is_open_insertion() => (SINGLE_BREAKEND, ONE_FLANK),
        NodeKind::Open(..) if calls.is_one_sided(node) => (SINGLE_BREAKEND + LOOSE_END, ONE_FLANK),
        NodeKind::Open(..) => (INSERTION, BOTH_FLANKS),
    };
    let is_believed = !has_fallen
        && !node.is_segment()
        && if is_backed { log_odds > WEAKEST } else { is_placed && node.passes(calls.least) };
    let may_explain = is_backed || may_stand && node.score >= 0.0 && !is_view;
    let is_sole = standing.backing == Backing::Depth;
    Prior {
        is_believed,
        is_placed,
        may_stand,
        price: price + doubt.min(MOST_DOUBT),
        needed: if is_sole { 1.0 } else { needed },
        taker: standing.taker.filter(|_| !is_sole),
        fragments: claims.held(node, standing),
        explains: if may_explain { claims.explained(node, standing) } else { Vec::new() },
    }
}

/// Prices the nodes, of which those with `least` log odds pass by themselves.
pub(crate) fn weigh(mut nodes: Vec<Node>, least: f64, max_insert: i64) -> Graph {
    mark_repeats(&mut nodes, least);
    let calls = Calls::new(nodes, least, max_insert);
    let (pairs, claims) = (pairs(&calls), Claims::new(&calls));
    let standings = calls.nodes.iter().zip(standings(&calls, &pairs));
    let mut priors: Vec<_> =
        standings.map(|(node, standing)| prior(node, &standing, &calls, &claims)).collect();
    let held: FxHashSet<_> =
        priors.iter().flat_map(|prior| &prior.fragments).map(|class| class.id).collect();
    priors.iter_mut().for_each(|prior| prior.explains.retain(|class| held.contains(&class.id)));
    Graph { calls, priors, pairs }
}
