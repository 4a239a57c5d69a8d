//! A call, as the graph sees it.

use crate::genome::{Breakend, Breaks, Interval, Side};
use crate::model::variant::{DISTANT, Junction};

/// A call with lower log odds is not worth even a filtered record, unless a solution has it.
pub(crate) const WEAKEST: f64 = -2.0;

/// Bases. No mobile element is longer, so a longer copy needs ends that have one place.
pub(crate) const LONGEST_ELEMENT: i64 = 10_000;
/// The breaks of one cut lie within so many bases: a duplicated or deleted target site.
pub(super) const SAME_CUT: i64 = 50;
/// Bases within which a junction ends at an insertion.
pub(super) const AT_INSERTION: i64 = 150;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub shape: NodeKind,
    /// The log odds that the call is present, by its likelihood.
    pub log_odds: f64,
    /// The part of those odds that the depth between its ends gave it.
    pub by_depth: f64,
    /// The log odds that the call is right, by the trained score.
    pub score: f64,
    /// The samples that carry it, and the fragments that speak for it. Both are sorted.
    pub carriers: Vec<usize>,
    pub fragments: Vec<EquivalenceClass>,
    pub taken_by: Option<Taker>,
}

/// A number of fragments that support exactly the same nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EquivalenceClass {
    pub id: u64,
    pub count: u32,
}

impl EquivalenceClass {
    pub fn single(id: u64) -> Self {
        Self { id, count: 1 }
    }
}

/// What `sv-mcmc` gave a node's fragments to, such as another copy of a repeat.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Taker {
    Node(usize),
    /// A locus that is not believed on its own evidence.
    Filtered,
}

#[derive(Clone, Debug)]
pub(crate) enum NodeKind {
    /// A variant that is known from flank to flank, with the breaks of both flanks.
    Closed([Breakend; 2]),
    Edge(Edge),
    /// One or two breaks into unknown sequence, and the length that fragments give that.
    Open(Vec<Breakend>, Option<i64>),
    /// A loss or a gain that depth proposed: the junction that would make it, and where its ends may lie.
    Segment([Breakend; 2], [Interval; 2]),
}

/// A junction whose ends no fragment spans on the reference.
#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub junction: Junction,
    pub depth: Depth,
    pub anchor_quality: [AnchorQuality; 2],
}

/// What its own locus says of the depth between the ends of a junction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    Changed,
    Unknown,
    /// The depth between the ends is as elsewhere, or the junction would not change it.
    Flat,
}

/// How well the fragments fix one end of a junction to its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum AnchorQuality {
    Placed,
    /// They stay within a short or a deleted stretch, which is a piece of a rearrangement or a place that only resembles theirs.
    Confined,
    /// The fragments fit many copies, or a mobile element.
    Repeat,
}

/// The place of a node in one sample's solution.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fit {
    /// In the units of the sample's profile; none if the solution does without it.
    pub copies: i32,
    /// Whether the other nodes of the solution have its fragments.
    pub is_explained: bool,
    /// At each end, the copies in a cell before and after the cut, and those that are usual there.
    pub cuts: Vec<([f32; 2], f32)>,
    /// The ends at which the copies do not balance.
    pub loose_ends: usize,
    /// Whether it is a deletion or a duplication of what lies between its ends.
    pub is_simple: bool,
    /// If it is one, and lies in another change or over one, the copies that are left there.
    pub nested: Option<f32>,
    /// The nodes of its component, and whether the search there met its bound.
    pub component: usize,
    pub is_capped: bool,
    /// The nats by which the best solution that decides otherwise on it is worse.
    pub margin: f64,
    /// Another node on which that solution differs.
    pub rival: Option<usize>,
}

impl Edge {
    /// Whether depth shows it to be a deletion or a duplication, or cannot tell and it is short.
    pub fn is_dosage(&self) -> bool {
        self.depth == Depth::Changed || self.depth == Depth::Unknown && self.is_near()
    }

    /// Whether its locus shows the change of depth, and its fragments fix both ends.
    pub fn is_confirmed(&self) -> bool {
        self.depth == Depth::Changed && self.anchor_quality == [AnchorQuality::Placed; 2]
    }

    /// Whether neither end lies in a repeat.
    pub fn is_unique(&self) -> bool {
        !self.anchor_quality.contains(&AnchorQuality::Repeat)
    }

    /// The stretch that it deletes exactly, if that is no longer than a mobile element.
    pub(super) fn element(&self) -> Option<Interval> {
        let gap = self.junction.colinear().filter(|_| self.junction.is_precise())?;
        (0..=LONGEST_ELEMENT)
            .contains(&(gap.right - gap.left))
            .then(|| Interval::new(gap.contig, gap.left, gap.right))
    }

    pub fn is_near(&self) -> bool {
        self.junction.span().is_some_and(|span| span.len() <= DISTANT)
    }
}

impl Node {
    /// The breaks of the wanted nodes.
    pub(super) fn index(nodes: &[Self], is_wanted: impl Fn(&Self) -> bool) -> Breaks {
        let wanted = nodes.iter().enumerate().filter(|(_, node)| is_wanted(node));
        Breaks::new(wanted.map(|(rank, node)| (rank, node.breaks())))
    }

    /// Whether it has so many log odds, and its reads look like the sample's own.
    pub(super) fn passes(&self, least: f64) -> bool {
        self.log_odds >= least && self.score >= 0.0
    }

    pub fn edge(&self) -> Option<&Edge> {
        if let NodeKind::Edge(edge) = &self.shape { Some(edge) } else { None }
    }

    pub fn breaks(&self) -> &[Breakend] {
        match &self.shape {
            NodeKind::Closed(breaks) | NodeKind::Segment(breaks, _) => breaks,
            NodeKind::Edge(edge) => &edge.junction.ends,
            NodeKind::Open(breaks, _) => breaks,
        }
    }

    /// The breaks at which it changes the copies of the reference. A short variant has none.
    pub fn cuts(&self) -> &[Breakend] {
        match &self.shape {
            NodeKind::Closed(_) => &[],
            NodeKind::Open(ends, _) if ends.len() == 2 && gap(ends[0], ends[1]) <= AT_INSERTION => {
                &[]
            }
            _ => self.breaks(),
        }
    }

    pub fn is_segment(&self) -> bool {
        matches!(self.shape, NodeKind::Segment(..))
    }

    /// Whether its fragments went to a locus that is not believed.
    pub(super) fn is_filtered(&self) -> bool {
        matches!(self.taken_by, Some(Taker::Filtered))
    }

    pub fn is_open(&self) -> bool {
        matches!(self.shape, NodeKind::Open(..))
    }

    /// Whether it is an insertion of unknown sequence that has fragments in both flanks.
    pub(super) fn is_open_insertion(&self) -> bool {
        self.is_open() && self.breaks().len() == 2
    }

    /// The share of its fragments that the other has too.
    pub(super) fn shared_with(&self, other: &Self) -> f64 {
        shared_share(&self.fragments, &other.fragments)
    }

    pub(super) fn shares_a_carrier(&self, other: &Self) -> bool {
        self.carriers.iter().any(|sample| other.carriers.binary_search(sample).is_ok())
    }
}

/// The share of some fragments that are among the `others`, which are sorted.
pub(crate) fn shared_share(fragments: &[EquivalenceClass], others: &[EquivalenceClass]) -> f64 {
    let shared = fragments.iter().filter(|class| others.binary_search(class).is_ok());
    f64::from(count(shared)) / f64::from(count(fragments).max(1))
}

pub(super) fn count<'a>(classes: impl IntoIterator<Item = &'a EquivalenceClass>) -> u32 {
    classes.into_iter().map(|class| class.count).sum()
}

/// The bases that lie between two breaks of opposite sides. It is negative if both keep them.
pub(super) fn gap(one: Breakend, other: Breakend) -> i64 {
    (other.position - one.position) * one.side.sign()
}

/// What one copy of a junction adds to the copies of the reference, from left to right across its end.
pub(super) fn step(side: Side) -> i32 {
    -side.sign() as i32
}

/// The bases that a cut loses, as near to none as the junctions' uncertainty allows.
pub(super) fn loss(one: (&Edge, usize), other: (&Edge, usize)) -> i64 {
    let bases = gap(one.0.junction.ends[one.1], other.0.junction.ends[other.1]);
    let slack = [one, other].map(|(edge, end)| edge.junction.range(end).len());
    bases.signum() * (bases.abs() - slack[0].max(slack[1])).max(0)
}
