//! Reading events off a solution: which record states each junction, and which arose together.

use rustc_hash::FxHashMap;

use super::node::{
    AT_INSERTION, AnchorQuality, Fit, LONGEST_ELEMENT, Node, NodeKind, SAME_CUT, gap,
};
use super::pairs::{Geometry, LONGEST, Pair, source};
use super::priors::Graph;
use crate::genome::{Break, Breakend, Breaks, Side};
use crate::model::partition::Partition;
use crate::model::variant::{EventKind, Junction, SMALLEST, Source};

/// Sources with this share of the best one's odds must agree on the length, to this share.
const RIVAL_SOURCES: (f64, f64) = (0.6, 0.1);
/// Bases between the two ends of a fold-back, at most.
const LONGEST_SPACER: i64 = 5000;
/// A piece may be longer or shorter than the bases that it gave by one part in so many, through microhomology.
const SLACK: i64 = 8;
/// The fewest junctions of chromothripsis.
const SHATTERED: usize = 6;
/// An amplified segment has more than so many times the usual copies.
const AMPLIFIED: f32 = 2.25;

/// What becomes of a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    /// The solution does without it, and nothing else has its fragments.
    Weak,
    /// It is a junction with an end that neither its fragments, its depth nor a partner place.
    Adrift,
    /// It is a variant by itself.
    Accepted,
    /// It is a junction, but no deletion or duplication.
    Breakends,
    /// It is one inversion with this other node, and stands for both.
    Inversion(usize),
    /// It is an insertion of this stretch, through these two nodes.
    Copy(Source, [usize; 2]),
    /// Another placement of the same junction has its fragments.
    Reassigned,
    /// A call of another shape has its fragments.
    Redundant,
}

impl Verdict {
    /// Whether it is a record of the solution.
    pub fn is_stated(self) -> bool {
        matches!(self, Self::Accepted | Self::Breakends | Self::Inversion(_) | Self::Copy(..))
    }
}

/// Nodes that arose together.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Named {
    pub kind: EventKind,
    pub members: Vec<usize>,
    /// The log odds that two junctions are present, where each lends the other its evidence.
    pub log_odds: Option<f64>,
}

struct Namer<'a> {
    graph: &'a Graph,
    nodes: &'a [Node],
    fits: &'a [Fit],
    /// The ends of the solution's junctions that are no deletions or duplications.
    ends: Breaks,
    /// Whether each node is such a junction, and is in no event yet.
    is_free: Vec<bool>,
    verdicts: Vec<Verdict>,
    events: Vec<Named>,
}

/// The verdict on each node, and the events.
pub(crate) fn name(graph: &Graph, fits: &[Fit]) -> (Vec<Verdict>, Vec<Named>) {
    let nodes = &graph.calls.nodes[..];
    let verdict = |(rank, fit): (usize, &Fit)| match (
        fit.copies > 0 && graph.priors[rank].may_stand,
        &nodes[rank],
    ) {
        (_, node) if node.is_segment() => Verdict::Weak,
        (true, node) if node.edge().is_some() && !fit.is_simple => Verdict::Breakends,
        (true, _) => Verdict::Accepted,
        (_, node) if node.taken_by.is_some() => Verdict::Reassigned,
        _ if fit.is_explained => Verdict::Redundant,
        _ if graph.priors[rank].is_placed => Verdict::Weak,
        _ => Verdict::Adrift,
    };
    let verdicts: Vec<_> = fits.iter().enumerate().map(verdict).collect();
    let is_free: Vec<_> = verdicts.iter().map(|&verdict| verdict == Verdict::Breakends).collect();
    let ends =
        Breaks::new(nodes.iter().map(Node::breaks).enumerate().filter(|&(rank, _)| is_free[rank]));
    let mut namer = Namer { graph, nodes, fits, ends, is_free, verdicts, events: Vec::new() };
    namer.name_pairs();
    namer.name_clusters();
    (namer.verdicts, namer.events)
}

/// The piece of a third place that the bases inserted at a junction come from. Other calls lead to it
/// from the junction's two ends.
pub(crate) fn shard(graph: &Graph, junction: &Junction) -> Option<Source> {
    let far = |end: Breakend| {
        let near = graph.calls.edges.near(end, end.side, SAME_CUT);
        near.map(|view| {
            (
                graph.calls.nodes[view.owner].breaks()[1 - view.end],
                graph.calls.nodes[view.owner].log_odds,
            )
        })
    };
    // A source is given on the forward strand of an insertion, or else from the lower end on.
    let first = usize::from(junction.colinear().is_some() && junction.ends[0].side == Side::Right);
    let bases = Some(junction.inserted.len() as i64).filter(|&bases| bases >= SMALLEST)?;
    let both = far(junction.ends[first])
        .flat_map(|from| far(junction.ends[1 - first]).map(move |to| (from, to)));
    let pieces = both.filter(|((from, _), (to, _))| {
        from.contig == to.contig
            && from.side != to.side
            && (bases + gap(*from, *to)).abs() <= bases / SLACK
    });
    let best = pieces.max_by(|one, other| (one.0.1 + one.1.1).total_cmp(&(other.0.1 + other.1.1)));
    best.map(|((from, _), (to, _))| source(from, to))
}

/// For each end of a junction, whether the sequence that it keeps is amplified.
fn amplified(fit: &Fit) -> impl Iterator<Item = bool> {
    fit.cuts.iter().map(|&([one, other], usual)| one.max(other) > AMPLIFIED * usual)
}

impl Namer<'_> {
    /// Whether another junction leaves from a stretch that a pair would invert, lose or copy.
    fn is_entangled(&self, pair: &Pair) -> bool {
        let ends = pair
            .members
            .map(|(rank, end)| [end, 1 - end].map(|end| self.nodes[rank].breaks()[end]));
        let mut places = [0, 1].map(|cut| {
            ends[0][cut].surroundings(2 * SAME_CUT).hull(&ends[1][cut].surroundings(2 * SAME_CUT))
        });
        if pair.geometry == Geometry::InversionWithLoss {
            places[0] = places[0].hull(&places[1]);
        }
        // Other copies of the same source have the same ends.
        let is_own = |other: &Break| {
            ends.as_flattened()
                .iter()
                .any(|end| end.side == other.at.side && end.is_near(other.at, SAME_CUT))
        };
        let mut others = places.into_iter().flat_map(|place| self.ends.within(place));
        others.any(|other| {
            !is_own(&other)
                && self.nodes[other.owner].shares_a_carrier(&self.nodes[pair.members[0].0])
        })
    }

    /// The insertion that a pair would be the source of, if its fragments allow that length.
    fn site_of(&self, pair: &Pair) -> Option<(usize, Source)> {
        let Geometry::Copy(source) = pair.geometry else { return None };
        let (node, length) = (&self.nodes[pair.members[0].0], source.interval.len());
        let fits = |end: &Break| match self.nodes[end.owner].shape {
            NodeKind::Open(_, Some(guess)) => guess <= 2 * length && length <= 2 * guess,
            NodeKind::Open(_, None) => 2 * length >= self.graph.calls.max_insert,
            _ => false,
        };
        let at = node.breaks()[pair.members[0].1];
        let mut near = [Side::Left, Side::Right]
            .into_iter()
            .flat_map(|side| self.graph.calls.passing.near(at, side, AT_INSERTION));
        let site = near.find(|end| fits(end) && self.nodes[end.owner].shares_a_carrier(node))?;
        Some((site.owner, source))
    }

    /// Whether both junctions of a pair are sound, and hold on to a source of this length.
    fn is_whole(&self, pair: &Pair, length: i64) -> bool {
        pair.members.iter().all(|&(rank, end)| {
            let is_long = length > LONGEST_ELEMENT;
            self.nodes[rank].score >= 0.0
                && self.nodes[rank].edge().is_some_and(|edge| match edge.anchor_quality[1 - end] {
                    // A long source is in the solution, since its copy shows in its depth.
                    _ if is_long && self.fits[rank].copies == 0 => false,
                    AnchorQuality::Repeat => !is_long,
                    _ => {
                        length < self.graph.calls.max_insert
                            || self.graph.calls.holds(edge, 1 - end)
                    }
                })
        })
    }

    fn name_pairs(&mut self) {
        // For each insertion, the log odds and the length of each of its sources.
        let mut sources: FxHashMap<usize, Vec<(f64, i64)>> = FxHashMap::default();
        for pair in &self.graph.pairs {
            if let Some((site, source)) = self.site_of(pair) {
                sources.entry(site).or_default().push((pair.log_odds, source.interval.len()));
            }
        }
        for pair in &self.graph.pairs {
            let members @ [one, other] = pair.members.map(|member| member.0);
            let is_free = self.is_free[one]
                && self.is_free[other]
                && (pair.geometry == Geometry::Inversion && pair.loss <= SAME_CUT
                    || !self.is_entangled(pair));
            let kind = match pair.geometry {
                Geometry::Inversion => EventKind::Inversion,
                Geometry::InversionWithLoss => EventKind::InversionWithDeletion,
                Geometry::Reciprocal { .. } => EventKind::ReciprocalTranslocation,
                Geometry::Copy(Source { reverse: true, .. }) => EventKind::InvertedDuplication,
                Geometry::Copy(_) => EventKind::DispersedDuplication,
            };
            if let Some((site, source)) =
                self.site_of(pair).filter(|(_, source)| self.is_whole(pair, source.interval.len()))
            {
                let is_view = |&rank: &usize| !self.verdicts[rank].is_stated();
                let is_open = !matches!(self.verdicts[site], Verdict::Copy(..));
                if !(is_open
                    && (is_free
                        || self.verdicts[site] == Verdict::Accepted && members.iter().all(is_view)))
                {
                    continue;
                }
                // A long terminal repeat is a source too, and so is either repeat with the other.
                let best = sources[&site].iter().map(|rival| rival.0).fold(f64::MIN, f64::max);
                let (length, mut rivals) = (source.interval.len(), sources[&site].iter());
                let is_doubtful = rivals.any(|&(log_odds, theirs)| {
                    log_odds >= RIVAL_SOURCES.0 * best
                        && (theirs - length).abs() as f64 > RIVAL_SOURCES.1 * length as f64
                });
                self.verdicts[site] =
                    if is_doubtful { Verdict::Accepted } else { Verdict::Copy(source, members) };
                if !is_doubtful {
                    self.events.push(Named {
                        kind,
                        members: vec![site, one, other],
                        log_odds: None,
                    });
                }
                (self.verdicts[one], self.verdicts[other]) =
                    (Verdict::Redundant, Verdict::Redundant);
            } else if is_free
                && !matches!(pair.geometry, Geometry::Copy(source) if source.interval.len() < self.graph.calls.max_insert)
            {
                if kind == EventKind::Inversion {
                    (self.verdicts[one], self.verdicts[other]) =
                        (Verdict::Inversion(other), Verdict::Redundant);
                }
                self.events.push(Named {
                    kind,
                    members: members.to_vec(),
                    log_odds: Some(pair.log_odds),
                });
            } else {
                continue;
            }
            (self.is_free[one], self.is_free[other]) = (false, false);
        }
    }

    /// Joins the other junctions that meet at a cut, or end the same piece of up to [`LONGEST`] bases.
    fn name_clusters(&mut self) {
        let (mut partition, mut cuts) =
            (Partition::new(self.nodes.len()), vec![0; self.nodes.len()]);
        for end in self.ends.all().iter().filter(|end| self.is_free[end.owner]) {
            let mut near: Vec<_> = self.ends.opposite(end.at, LONGEST).collect();
            near.retain(|next| {
                self.is_free[next.owner]
                    && next.owner != end.owner
                    && self.nodes[next.owner].shares_a_carrier(&self.nodes[end.owner])
            });
            let bases = |next: &&Break| gap(end.at, next.at);
            // The bases up to the next break are lost, if the copies balance.
            let lost = if self.fits[end.owner].loose_ends == 0 { LONGEST } else { SAME_CUT };
            let across = near
                .iter()
                .filter(|next| (-SAME_CUT..=lost).contains(&bases(next)))
                .min_by_key(bases);
            let along = near.iter().filter(|next| bases(next) < -SAME_CUT).max_by_key(bases);
            cuts[end.owner] += usize::from(across.is_some());
            across.into_iter().chain(along).for_each(|next| partition.join(end.owner, next.owner));
        }
        for members in partition.groups(0..self.nodes.len()) {
            let cuts = members.iter().map(|&rank| cuts[rank]).sum();
            self.events.extend(self.kind_of(&members, cuts).map(|kind| Named {
                kind,
                members,
                log_odds: None,
            }));
        }
    }

    /// `cuts` counts the ends that another junction goes on from.
    fn kind_of(&self, members: &[usize], cuts: usize) -> Option<EventKind> {
        let junctions: Option<Vec<_>> =
            members.iter().map(|&rank| Some(&self.nodes[rank].edge()?.junction)).collect();
        let junctions = junctions?;
        let folds_back = |junction: &&Junction| {
            junction.is_inverting()
                && junction.span().is_some_and(|spacer| spacer.len() <= LONGEST_SPACER)
        };
        let folds = junctions.iter().copied().filter(folds_back).count();
        let ends: Vec<_> = members.iter().flat_map(|&rank| amplified(&self.fits[rank])).collect();
        let is_ring = folds == 0
            && members.iter().all(|&rank| self.fits[rank].loose_ends == 0)
            && !ends.contains(&false);
        let first = &self.fits[members[0]];
        let is_everted =
            first.copies > 0 && junctions[0].colinear().is_some_and(|gap| gap.change() > 0);
        let is_alone = first.cuts.iter().all(|(copies, _)| copies.contains(&0.0));
        let is_circle = first
            .cuts
            .iter()
            .all(|&([one, other], usual)| one.max(other) > 2.0 * AMPLIFIED * usual);
        Some(match members.len() {
            // Many copies in tandem and a circle have the same junction.
            1 if is_everted
                && (if self.is_free[members[0]] {
                    first.loose_ends == 0 && is_alone
                } else {
                    is_circle
                }) =>
            {
                EventKind::SimpleCircle
            }
            _ if !self.is_free[members[0]] => return None,
            1 if folds == 1 && ends.contains(&true) => EventKind::FoldBackAmplicon,
            1 if folds == 1 => EventKind::FoldBack,
            1 => return None,
            _ if is_ring => EventKind::Circle,
            _ if folds > 0 && ends.contains(&true) => EventKind::ComplexAmplicon,
            // Copied pieces leave their sources whole, so only the place that takes them is cut.
            _ if cuts <= 2 => EventKind::TemplatedInsertion,
            count
                if cuts == 2 * count
                    && junctions.iter().all(|junction| junction.span().is_none()) =>
            {
                EventKind::Chain
            }
            SHATTERED.. => EventKind::Chromothripsis,
            _ => EventKind::Complex,
        })
    }
}
