//! Accepting events, the simplest first.

mod couples;

use rustc_hash::FxHashSet;

use super::breaks::{Break, Breaks};
use super::pairs::{LONGEST, SAME_CUT};
use super::{Depth, Edge, Footing, Lot, Named, Naming, Node, Shape, Taker, Verdict, gap};
use crate::genome::{Breakend, Side};
use crate::workdir::records::{DISTANT, EventKind};

/// A node is another view of accepted events if they have this share of its fragments. For an
/// insertion of unknown sequence it is enough that they have most of one flank's.
const CLAIMED: f64 = 0.5;
const FLANK_CLAIMED: f64 = 0.35;
/// The share and the number of an insertion's fragments that make a flank of their own. Fewer may be those
/// of a second junction that was too weak to pass.
const OTHER_FLANK: (f64, u32) = (0.25, 5);
/// Bases between the two ends of a fold-back, at most.
const LONGEST_SPACER: i64 = 5000;
/// Bases within which a junction ends at an insertion.
const AT_INSERTION: i64 = 150;

struct Namer<'a> {
    nodes: &'a [Node],
    /// The least log odds that pass.
    least: f64,
    /// The longest fragment.
    reach: i64,
    /// Those of the nodes that pass.
    breaks: Breaks,
    claimed: FxHashSet<u64>,
    verdicts: Vec<Option<Verdict>>,
    events: Vec<Named>,
}

/// Explains the nodes, of which those with `least` log odds pass by themselves.
pub(crate) fn name(nodes: &[Node], least: f64, reach: i64) -> Naming {
    let mut namer = Namer {
        nodes,
        least,
        reach,
        breaks: passing_breaks(nodes, least, |_| false),
        claimed: FxHashSet::default(),
        verdicts: vec![None; nodes.len()],
        events: Vec::new(),
    };
    namer.accept(Verdict::Accepted, |_, node| match &node.shape {
        Shape::Closed(_) => true,
        Shape::Edge(edge) => {
            edge.depth == Depth::Changed && edge.junction.ends[0].side == Side::Left
        }
        Shape::Open(..) => false,
    });
    namer.accept_pairs();
    namer.breaks = passing_breaks(nodes, least, |rank| namer.verdicts[rank].is_some());
    namer.accept(Verdict::Accepted, |_, node| {
        node.edge().is_some_and(|edge| edge.depth == Depth::Changed)
    });
    while namer.accept(Verdict::Breakends, |namer, node| namer.is_linked(node)) {}
    namer.accept(Verdict::Accepted, |namer, node| {
        node.edge().is_some_and(|edge| {
            namer.is_sound(edge)
                && (is_near(edge) && !namer.leave_a_flank(&[node]) || namer.joins_insertions(node))
        })
    });
    namer.accept(Verdict::Accepted, |_, node| node.is_open_insertion());
    namer.accept(Verdict::Accepted, |namer, node| {
        node.edge().is_some_and(|edge| is_dosage(edge) || namer.is_sound(edge))
    });
    namer.accept(Verdict::Accepted, |_, node| matches!(node.shape, Shape::Open(..)));
    namer.drop_sources();
    namer.name_chains();
    let verdicts =
        (0..nodes.len()).map(|rank| namer.verdicts[rank].unwrap_or_else(|| namer.rejection(rank)));
    Naming { verdicts: verdicts.collect(), events: namer.events }
}

/// The breaks of the nodes that pass. One that lost its fragments to a rival may be accepted after all.
fn passing_breaks(nodes: &[Node], least: f64, is_accepted: impl Fn(usize) -> bool) -> Breaks {
    let passes = |&(rank, own): &(usize, &Node)| {
        own.log_odds >= least && (own.taken_by.is_none() || is_accepted(rank)) && !own.is_foreign()
    };
    Breaks::new(nodes.iter().enumerate().filter(passes).map(|(rank, own)| (rank, own.breaks())))
}

/// Whether a junction is best read as a deletion or a duplication, though depth cannot tell.
fn is_dosage(edge: &Edge) -> bool {
    edge.depth == Depth::Unknown && is_near(edge)
}

fn is_near(edge: &Edge) -> bool {
    edge.junction.span().is_some_and(|span| span.len() <= DISTANT)
}

impl Namer<'_> {
    /// The share of a node's fragments that accepted events have. Its neighbours on one haplotype
    /// don't count, as they rightly share those that cross the short piece between them.
    fn claimed_share(&self, rank: usize) -> f64 {
        let node = &self.nodes[rank];
        let is_firm =
            node.edge().is_some_and(|edge| edge.junction.is_precise() && self.is_sound(edge));
        let beyond_piece = |&end: &Breakend| {
            self.breaks.opposite(end, self.reach).filter(move |next| gap(end, next.at) < -SAME_CUT)
        };
        let neighbours: Vec<_> = (node.breaks().iter().filter(|_| is_firm).flat_map(beyond_piece))
            .filter(|next| self.verdicts[next.owner].is_some())
            .map(|next| &self.nodes[next.owner].fragments)
            .collect();
        node.share(|own| {
            self.claimed.contains(&own.id)
                && neighbours.iter().all(|theirs| theirs.binary_search(own).is_err())
        })
    }

    fn is_claimed(&self, rank: usize) -> bool {
        match self.nodes[rank].shape {
            Shape::Closed(_) => false,
            Shape::Edge(_) => self.claimed_share(rank) > CLAIMED,
            Shape::Open(..) => self.claimed_share(rank) > FLANK_CLAIMED,
        }
    }

    /// Whether a node has lost its fragments to a better placement. A junction that will not be
    /// believed takes none from a local variant, nor a distant one from a variant that depth confirms.
    /// A variant that is known from flank to flank yields only to a placement that is as simple.
    fn is_taken(&self, node: &Node) -> bool {
        let is_local =
            node.edge().is_none_or(|edge| edge.depth == Depth::Changed || is_dosage(edge));
        let has_depth = node.edge().is_some_and(|edge| edge.depth == Depth::Changed);
        let is_believed = |edge: &Edge| {
            edge.depth == Depth::Changed || is_dosage(edge) || self.is_sound(edge) && !has_depth
        };
        let is_closed = matches!(node.shape, Shape::Closed(_));
        match node.taken_by {
            None => false,
            // The taker is another view of an accepted event. So is an open break that lost to it there.
            Some(Taker::Node(taker))
                if self.verdicts[taker].is_none() && self.is_claimed(taker) =>
            {
                let is_there = |end: &Breakend| end.is_near(node.breaks()[0], self.reach);
                matches!(node.shape, Shape::Open(..))
                    && self.nodes[taker].breaks().iter().any(is_there)
            }
            Some(Taker::Node(taker)) if is_closed && !self.nodes[taker].is_colinear() => false,
            Some(Taker::Node(taker)) if !self.nodes[taker].is_foreign() => {
                !is_local || self.nodes[taker].edge().is_none_or(is_believed)
            }
            Some(_) => !is_local || node.breaks().len() < 2,
        }
    }

    fn is_believed(&self, edge: &Edge) -> bool {
        edge.depth == Depth::Changed || is_dosage(edge) || self.is_sound(edge)
    }

    fn is_free(&self, rank: usize) -> bool {
        self.is_unclaimed(rank) && !self.is_taken(&self.nodes[rank])
    }

    fn is_unclaimed(&self, rank: usize) -> bool {
        self.verdicts[rank].is_none() && !self.is_claimed(rank)
    }

    /// Whether both ends of a junction look like insertions, which it explains at once.
    fn joins_insertions(&self, node: &Node) -> bool {
        let is_open = |own: Break| matches!(self.nodes[own.owner].shape, Shape::Open(..));
        let is_cut = |&end: &Breakend| {
            self.breaks
                .near(end, end.side, AT_INSERTION)
                .any(|own| is_open(own) && self.nodes[own.owner].breaks().len() == 2)
        };
        node.breaks().iter().all(is_cut)
    }

    /// Whether junctions that change no depth explain only one flank of an insertion at one of their ends.
    fn leave_a_flank(&self, junctions: &[&Node]) -> bool {
        let is_flat = |node: &&Node| node.edge().is_some_and(|edge| edge.depth == Depth::Flat);
        let is_other =
            |lot: &Lot| junctions.iter().all(|node| node.fragments.binary_search(lot).is_err());
        let ends = junctions.iter().flat_map(|node| node.breaks());
        let mut near = ends.flat_map(|&end| self.breaks.near(end, end.side, AT_INSERTION));
        junctions.iter().all(is_flat)
            && near.any(|Break { owner, .. }| {
                let site = &self.nodes[owner];
                let others = site.fragments.iter().filter(|lot| is_other(lot));
                site.is_open_insertion()
                    && site.share(is_other) > OTHER_FLANK.0
                    && others.map(|lot| lot.count).sum::<u32>() >= OTHER_FLANK.1
                    && self.is_unclaimed(owner)
            })
    }

    fn settle(&mut self, rank: usize, verdict: Verdict) {
        self.verdicts[rank] = Some(verdict);
    }

    fn claim(&mut self, rank: usize) {
        self.claimed.extend(self.nodes[rank].fragments.iter().map(|lot| lot.id));
    }

    /// Accepts the free nodes of one kind. They have competed for their fragments before, so
    /// those that they still share are those of neighbours. Returns whether there were any.
    fn accept(&mut self, verdict: Verdict, is_wanted: impl Fn(&Self, &Node) -> bool) -> bool {
        let is_chosen = |&rank: &usize| {
            let node = &self.nodes[rank];
            node.log_odds >= self.least && self.is_free(rank) && is_wanted(self, node)
        };
        let mut chosen: Vec<_> = (0..self.nodes.len()).filter(is_chosen).collect();
        chosen.sort_by(|&one, &other| {
            self.nodes[other].log_odds.total_cmp(&self.nodes[one].log_odds)
        });
        let (revived, unrivalled): (Vec<_>, Vec<_>) =
            chosen.into_iter().partition(|&rank| self.nodes[rank].taken_by.is_some());
        let mut has_accepted = !unrivalled.is_empty();
        for rank in unrivalled {
            self.settle(rank, verdict);
            self.claim(rank);
        }
        for rank in revived {
            if self.claimed_share(rank) <= CLAIMED {
                self.settle(rank, verdict);
                self.claim(rank);
                has_accepted = true;
            }
        }
        has_accepted
    }

    /// Whether an end is fixed to its place, or is confined only by the next break on its piece.
    fn holds(&self, edge: &Edge, end: usize) -> bool {
        let at = edge.junction.ends[end];
        match edge.footing[end] {
            Footing::Placed => true,
            Footing::Confined => {
                self.breaks.opposite(at, self.reach).any(|next| gap(at, next.at) < -SAME_CUT)
            }
            Footing::Repeat | Footing::Foreign => false,
        }
    }

    fn is_sound(&self, edge: &Edge) -> bool {
        self.holds(edge, 0) && self.holds(edge, 1)
    }

    /// The sound junctions that go on from an end: at the other side of its cut, or at the other
    /// end of its piece.
    fn next<'s>(&'s self, node: &'s Node, end: usize) -> impl Iterator<Item = Break> + 's {
        let at = node.breaks()[end];
        self.breaks.opposite(at, LONGEST).filter(move |next| {
            let other = &self.nodes[next.owner];
            gap(at, next.at) <= SAME_CUT
                && !std::ptr::eq(other, node)
                && other.shares_a_carrier(node)
                && other.edge().is_some_and(|edge| edge.depth == Depth::Flat && self.is_sound(edge))
        })
    }

    /// Whether a junction is part of a larger rearrangement: others go on from both its ends, and
    /// from one of them at the same cut. A likeness has neither cuts nor long pieces, so a
    /// short piece counts only if the junction at its other end has been accepted.
    fn is_linked(&self, node: &Node) -> bool {
        let Some(edge) = node.edge().filter(|edge| self.is_sound(edge)) else { return false };
        let is_cut = |end: usize| {
            self.next(node, end).any(|next| gap(edge.junction.ends[end], next.at) >= -SAME_CUT)
        };
        let is_piece = |end: usize| {
            let is_placed = edge.footing[end] == Footing::Placed;
            self.next(node, end).any(|next| is_placed || self.verdicts[next.owner].is_some())
        };
        (0..2).any(|end| is_cut(end) && (is_cut(1 - end) || is_piece(1 - end)))
    }

    /// The junction from an insertion to its source also explains the reads that are clipped there.
    fn drop_sources(&mut self) {
        let is_insertion = |own: &Break| {
            self.nodes[own.owner].edge().is_none()
                && matches!(self.verdicts[own.owner], Some(Verdict::Accepted | Verdict::Copy(..)))
        };
        let mut sources = Vec::new();
        for node in self.nodes.iter().filter(|own| own.edge().is_some()) {
            let at =
                |end: &Breakend| self.breaks.near(*end, end.side, AT_INSERTION).find(is_insertion);
            let mut owners =
                Vec::from_iter(node.breaks().iter().filter_map(at).map(|own| own.owner));
            let merit =
                |&own: &usize| (self.nodes[own].breaks().len(), self.nodes[own].log_odds as i64);
            owners.dedup();
            owners.sort_by_key(merit);
            if let [lesser, _] = owners[..] {
                let is_explained = self.nodes[lesser].shared_with(node) > CLAIMED;
                sources.extend((is_explained && merit(&lesser).0 == 1).then_some(lesser));
            }
        }
        sources.into_iter().for_each(|rank| self.settle(rank, Verdict::Redundant));
    }

    /// Names the accepted junctions that no pair has taken, by how they are connected.
    fn name_chains(&mut self) {
        let mut is_loose: Vec<_> = (self.nodes.iter().zip(&self.verdicts))
            .map(|(node, verdict)| match verdict {
                Some(Verdict::Breakends) => true,
                Some(Verdict::Accepted) => {
                    node.edge().is_some_and(|edge| edge.depth == Depth::Flat)
                }
                _ => false,
            })
            .collect();
        self.events
            .iter()
            .flat_map(|event| &event.members)
            .for_each(|&rank| is_loose[rank] = false);
        for first in 0..self.nodes.len() {
            if !std::mem::take(&mut is_loose[first]) {
                continue;
            }
            let (mut members, mut done, mut cuts) = (vec![first], 0, 0);
            while let Some(node) = members.get(done).map(|&rank| &self.nodes[rank]) {
                for end in 0..2 {
                    let bases = |next: &Break| gap(node.breaks()[end], next.at);
                    let (cut, pieces): (Vec<_>, Vec<_>) =
                        self.next(node, end).partition(|next| bases(next) >= -SAME_CUT);
                    cuts += cut.len();
                    let linked = cut.into_iter().chain(pieces.into_iter().max_by_key(bases));
                    members.extend(
                        linked
                            .map(|next| next.owner)
                            .filter(|&rank| std::mem::take(&mut is_loose[rank])),
                    );
                }
                done += 1;
            }
            let junction = self.nodes[first].edge().map(|edge| &edge.junction);
            let spacer = junction.filter(|own| own.is_inverting()).and_then(|own| own.span());
            let kind = match members.len() {
                1 if spacer.is_some_and(|spacer| spacer.len() <= LONGEST_SPACER) => {
                    EventKind::FoldBack
                }
                1 => continue,
                // Copied pieces leave their sources whole, so only the place that takes them is cut.
                _ if cuts <= 2 => EventKind::TemplatedInsertion,
                _ => EventKind::Complex,
            };
            members.sort_unstable();
            self.events.push(Named { kind, members, log_odds: None });
        }
    }

    fn rejection(&self, rank: usize) -> Verdict {
        let node = &self.nodes[rank];
        match node.taken_by {
            Some(_) => Verdict::Reassigned,
            None if self.is_claimed(rank) => Verdict::Redundant,
            // A lower threshold must pass only those that would be accepted if they were stronger.
            None if node.log_odds < self.least
                && node.edge().is_none_or(|edge| self.is_believed(edge)) =>
            {
                Verdict::Weak
            }
            None => Verdict::Adrift,
        }
    }
}
