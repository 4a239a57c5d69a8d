//! The junction graph: from calls that each have their own evidence to the events behind them.
//!
//! Junctions are edges between breakends, and the reference joins the breakends in between. Events
//! are accepted from the simplest to the least simple, and each claims its fragments. A call whose
//! fragments are claimed is another view of an accepted event.

mod breaks;
mod naming;
mod pairs;
mod paths;
mod repeats;
#[cfg(test)]
mod tests;

pub(crate) use naming::name;
pub(crate) use pairs::UNEVEN_END;
pub(crate) use paths::Paths;
pub(crate) use repeats::mark_repeats;

use crate::genome::Breakend;
use crate::workdir::records::{EventKind, Junction, Source};

/// Bases. No mobile element is longer, so a longer copy needs ends that have one place.
const LONGEST_ELEMENT: i64 = 10_000;

/// What is known of a call.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub shape: Shape,
    /// That it is present, on its own evidence.
    pub log_odds: f64,
    /// The samples that carry it, and the fragments that speak for it. Both are sorted.
    pub carriers: Vec<usize>,
    pub fragments: Vec<Lot>,
    pub taken_by: Option<Taker>,
}

/// So many fragments, of which any node has all or none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Lot {
    pub id: u64,
    pub count: u32,
}

impl Lot {
    pub fn single(id: u64) -> Self {
        Self { id, count: 1 }
    }
}

/// What explains a node's fragments better, as another copy of a repeat does.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Taker {
    Node(usize),
    /// A locus that is not believed on its own evidence.
    Filtered,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// A variant that is known from flank to flank, with the breaks of both flanks.
    Closed([Breakend; 2]),
    Edge(Edge),
    /// One or two breaks into unknown sequence, and the length that fragments give that.
    Open(Vec<Breakend>, Option<i64>),
}

/// A junction whose ends no fragment spans on the reference.
#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub junction: Junction,
    pub depth: Depth,
    pub footing: [Footing; 2],
}

/// The depth between the ends of a junction that looks like a deletion or a duplication.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    Changed,
    Unknown,
    /// It is as elsewhere, or the junction would not change it.
    Flat,
}

/// How well the fragments fix one end of a junction to its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Footing {
    Placed,
    /// They stay within a short stretch, which is a short piece or a mere likeness.
    Confined,
    /// They fit many copies, or a mobile element.
    Repeat,
    /// They look like those of a copy that the reference lacks. Only a partner can vouch for it.
    Foreign,
}

/// What becomes of a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    /// It is too weak to be part of any event.
    Weak,
    Accepted,
    /// It is a junction of a larger event, and so no deletion or duplication.
    Breakends,
    /// It is one inversion with this other node, and stands for both.
    Inversion(usize),
    /// It is an insertion of this stretch, through these two nodes.
    Copy(Source, [usize; 2]),
    /// It is a junction with an end that has no place.
    Adrift,
    /// Another placement of the same junction has its fragments.
    Reassigned,
    /// An accepted event of another shape has its fragments.
    Redundant,
}

/// Nodes that arose together.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Named {
    pub kind: EventKind,
    pub members: Vec<usize>,
    /// That the members are present, where each lends the others its evidence.
    pub log_odds: Option<f64>,
}

#[derive(Debug)]
pub(crate) struct Naming {
    pub verdicts: Vec<Verdict>,
    pub events: Vec<Named>,
}

impl Node {
    fn edge(&self) -> Option<&Edge> {
        if let Shape::Edge(edge) = &self.shape { Some(edge) } else { None }
    }

    fn is_foreign(&self) -> bool {
        self.edge().is_some_and(|edge| edge.footing.contains(&Footing::Foreign))
    }

    fn breaks(&self) -> &[Breakend] {
        match &self.shape {
            Shape::Closed(breaks) => breaks,
            Shape::Edge(edge) => &edge.junction.ends,
            Shape::Open(breaks, _) => breaks,
        }
    }

    /// The share of its fragments that pass a test.
    fn share(&self, passes: impl Fn(&Lot) -> bool) -> f64 {
        let count = |lot: &Lot| f64::from(lot.count);
        let passing: f64 = self.fragments.iter().filter(|lot| passes(lot)).map(count).sum();
        passing / self.fragments.iter().map(count).sum::<f64>().max(1.0)
    }

    /// Whether it is known from flank to flank, or may be a deletion or a duplication.
    fn is_colinear(&self) -> bool {
        match &self.shape {
            Shape::Closed(_) => true,
            Shape::Edge(edge) => edge.depth != Depth::Flat,
            Shape::Open(..) => false,
        }
    }

    /// Whether it is an insertion of unknown sequence that has fragments in both flanks.
    fn is_open_insertion(&self) -> bool {
        matches!(&self.shape, Shape::Open(breaks, _) if breaks.len() == 2)
    }

    /// The share of its fragments that the other has too.
    fn shared_with(&self, other: &Self) -> f64 {
        self.share(|lot| other.fragments.binary_search(lot).is_ok())
    }

    fn shares_a_carrier(&self, other: &Self) -> bool {
        self.carriers.iter().any(|sample| other.carriers.binary_search(sample).is_ok())
    }
}

/// The bases that lie between two breaks of opposite sides. It is negative if both keep them.
fn gap(one: Breakend, other: Breakend) -> i64 {
    (other.position - one.position) * one.side.sign()
}
