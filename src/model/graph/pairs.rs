//! Two junctions that meet at both their ends, and the events that they can be.

use super::balance::LOOSE_END;
use super::node::{Edge, SAME_CUT, loss};
use super::relations::Calls;
use crate::genome::{Breakend, Interval, Side};
use crate::model::variant::{SMALLEST, Source};

/// The most bases that a cut loses, and that an inserted copy holds.
pub(super) const LONGEST: i64 = 100_000;
/// An inversion that loses or repeats at most so many bases at an end is a plain one.
const PLAIN_END: i64 = 300;
/// An inverted copy of at most so many bases, from at most so far, is an inversion with a
/// duplicated end: the two have the same junctions.
pub(crate) const UNEVEN_END: i64 = 1500;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Geometry {
    Inversion,
    InversionWithLoss,
    /// Its cuts lose or repeat only a few bases, or not.
    Reciprocal {
        is_sharp: bool,
    },
    Copy(Source),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    /// The junction with the left break of the sharper cut first, and its end there.
    pub members: [(usize, usize); 2],
    pub geometry: Geometry,
    /// The bases that both cuts lose or repeat.
    pub loss: i64,
    /// That both are present. They leave no loose end, and so pay for their places once.
    pub log_odds: f64,
}

/// The stretch that is entered at `from` and left at `to`.
pub(super) fn source(from: Breakend, to: Breakend) -> Source {
    let (start, end) = (from.position.min(to.position), from.position.max(to.position));
    Source { interval: Interval::new(from.contig, start, end), reverse: from.side == Side::Left }
}

/// What two junctions can be, given the end that each has at one cut.
fn geometries(left: (&Edge, usize), right: (&Edge, usize)) -> Vec<Geometry> {
    let [site, _] = [left, right].map(|(edge, end)| edge.junction.ends[end]);
    let [from, to] = [left, right].map(|(edge, end)| edge.junction.ends[1 - end]);
    if from.contig != to.contig || from.side == to.side {
        return Vec::new();
    }
    let (here, there) = (loss(left, right), loss((left.0, 1 - left.1), (right.0, 1 - right.1)));
    // Each pair is seen from both cuts, and is judged from the sharper.
    if (here.abs(), site) > (there.abs(), from.min(to)) || there.abs() > LONGEST {
        return Vec::new();
    }
    let (copied, mut found) = (source(from, to), Vec::new());
    let is_copy = here.abs() <= SAME_CUT && there <= -SMALLEST;
    if left.0.junction.is_inverting() && left.1 == right.1 {
        let is_uneven = (-UNEVEN_END..0).contains(&there)
            && (!is_copy || copied.interval.overlaps(&site.surroundings(UNEVEN_END)));
        if here.abs() <= PLAIN_END && is_uneven {
            return vec![Geometry::Inversion];
        }
        // Something must be left between the cuts to be inverted.
        let [keeps_left, keeps_right] = [left.0, right.0].map(|edge| edge.junction.ends);
        let is_inverted = keeps_right[0].position < keeps_left[1].position;
        if is_inverted && !is_copy && there.abs() <= PLAIN_END {
            found.push(Geometry::Inversion);
        } else if is_inverted && !is_copy && here.min(there) >= -PLAIN_END {
            found.push(Geometry::InversionWithLoss);
        }
    } else if site.contig != from.contig && here.min(there) >= -UNEVEN_END {
        found.push(Geometry::Reciprocal { is_sharp: !is_copy && there.abs() <= PLAIN_END });
    }
    if is_copy {
        found.insert(0, Geometry::Copy(copied));
    }
    found
}

/// Every reading with `least` log odds of every two junctions that some sample has both of. Cuts that
/// lose little and lie close come first.
pub(super) fn pairs(&Calls { ref nodes, ref edges, least, max_insert, .. }: &Calls) -> Vec<Pair> {
    let mut found = Vec::new();
    for left in edges.all().iter().filter(|end| end.at.side == Side::Left) {
        for right in edges.opposite(left.at, LONGEST).filter(|end| end.owner != left.owner) {
            let (one, other) = (&nodes[left.owner], &nodes[right.owner]);
            let log_odds = one.log_odds + other.log_odds + 2.0 * LOOSE_END;
            let both = one.edge().zip(other.edge());
            let Some(both) = both.filter(|_| log_odds >= least && one.shares_a_carrier(other))
            else {
                continue;
            };
            let ends = |turn: usize| ((both.0, left.end ^ turn), (both.1, right.end ^ turn));
            let loss = [ends(0), ends(1)].iter().map(|&(one, other)| loss(one, other).abs()).sum();
            let members = [(left.owner, left.end), (right.owner, right.end)];
            let readings = geometries(ends(0).0, ends(0).1).into_iter();
            found.extend(readings.map(|geometry| Pair { members, geometry, loss, log_odds }));
        }
    }
    found.sort_by(|one, other| other.log_odds.total_cmp(&one.log_odds));
    found.sort_by_key(|pair| {
        let (nodes, is_copy) = (
            pair.members.map(|(rank, _)| &nodes[rank]),
            matches!(pair.geometry, Geometry::Copy(_)),
        );
        let loss = if is_copy { 0 } else { (pair.loss / max_insert.max(1) + 1).ilog2() };
        let is_far = nodes.iter().any(|node| !node.edge().is_some_and(Edge::is_near));
        (loss, is_far || is_copy, nodes.iter().filter(|node| node.taken_by.is_some()).count())
    });
    found
}
