//! Reading losses and gains off the solved copies of a contig.
//!
//! A junction is a deletion or a duplication if the segments between its ends have changed by its
//! copies. What those leave unstated, between the ends of other junctions, is a change of its own.

use std::ops::Range;

use super::balance::{Chain, LOOSE_END, Segment, Step};
use super::node::{AnchorQuality, Depth, Edge, Fit, Node, step};
use crate::genome::{Break, Interval};

/// A junction is no deletion or duplication if this share of its span lacks the change.
const CONTRADICTED: f64 = 0.2;

/// Segments in a row that have lost or gained copies, with no junction of their own between their ends.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub interval: Interval,
    pub is_gain: bool,
    /// The nodes that end it. The end of the contig has none.
    pub bounds: [Option<usize>; 2],
    /// Its depth against the contig's, and the nats by which that shows the change.
    pub ratio: f64,
    pub evidence: f64,
}

/// A segment with its copies, and the cut after it.
struct Solved {
    segment: Segment,
    copies: i32,
    end: Option<Break>,
    /// Whether the copies balance at that cut.
    is_balanced: bool,
}

pub(super) struct Contig {
    solved: Vec<Solved>,
    usual: i32,
    units: i32,
}

/// A junction that keeps the strand, the ranks of the segments between its ends, and its change of their copies.
#[derive(Clone)]
struct Span {
    node: usize,
    inside: Range<usize>,
    change: i32,
}

impl Contig {
    pub fn new(chains: &[Chain], steps: &[Vec<Step>], units: i32) -> Self {
        let mut solved = Vec::new();
        for (chain, steps) in chains.iter().zip(steps) {
            let copies = chain.copies(steps);
            solved.extend(chain.segments.iter().enumerate().map(|(rank, &segment)| {
                Solved {
                    segment,
                    copies: copies[rank],
                    end: chain.cuts.get(rank).copied(),
                    is_balanced: (steps.get(rank))
                        .is_none_or(|step| step.price(copies[rank + 1] - copies[rank]) < LOOSE_END),
                }
            }));
        }
        Self { solved, usual: chains[0].usual, units }
    }

    /// The nats by which depth prefers the solved copies of some segments to those without a change.
    fn evidence(&self, ranks: Range<usize>, change: i32) -> f64 {
        let misfit = |solved: &Solved, copies| {
            solved.segment.misfit(f64::from(copies) / f64::from(self.usual))
        };
        let measured = self.solved[ranks].iter().filter(|solved| solved.segment.depth.is_some());
        measured
            .map(|solved| misfit(solved, solved.copies - change) - misfit(solved, solved.copies))
            .sum()
    }

    /// For each segment, the change of its copies that some junctions leave unstated.
    fn unstated(&self, spans: &[Span]) -> Vec<i32> {
        let mut rest: Vec<_> =
            self.solved.iter().map(|solved| solved.copies - self.usual).collect();
        for span in spans {
            rest[span.inside.clone()].iter_mut().for_each(|copies| *copies -= span.change);
        }
        rest
    }

    /// The nearest segment with depth on each side of a span, or else the next.
    fn flanks(&self, Span { inside, .. }: &Span) -> [usize; 2] {
        let is_measured = |&rank: &usize| self.solved[rank].segment.depth.is_some();
        let (before, after) = (
            (0..inside.start).rfind(is_measured),
            (inside.end..self.solved.len()).find(is_measured),
        );
        [before.unwrap_or(inside.start - 1), after.unwrap_or(inside.end)]
    }

    /// The share of a span whose copies, against those of a flank, lack most of its change.
    fn contradicted(&self, span: &Span, unstated: &[i32]) -> f64 {
        let flanks = self.flanks(span).map(|rank| unstated[rank]);
        let lacks = |&rank: &usize| {
            let shortfall = |flank: &i32| (flank - unstated[rank]) * span.change.signum();
            flanks.iter().any(|flank| 2 * shortfall(flank) > span.change.abs())
        };
        let bases = |rank: usize| self.solved[rank].segment.interval.len() as f64;
        let measured =
            span.inside.clone().filter(|&rank| self.solved[rank].segment.depth.is_some());
        measured.clone().filter(lacks).map(bases).sum::<f64>()
            / measured.map(bases).sum::<f64>().max(1.0)
    }

    /// Whether depth inside a deletion can only come from paralogues: its locus confirms it, its ends
    /// are unique, and it is not balanced by other such junctions that lead into it.
    fn is_sure(&self, span: &Span, nodes: &[&Node], fits: &[Fit]) -> bool {
        let unique = |node: usize| {
            nodes[node].edge().filter(|edge| edge.anchor_quality == [AnchorQuality::Placed; 2])
        };
        let whole = self.solved[span.inside.start]
            .segment
            .interval
            .hull(&self.solved[span.inside.end - 1].segment.interval);
        let leads_in = |end: Break| {
            let far = unique(end.owner).map(|edge| edge.junction.ends[1 - end.end]);
            fits[end.owner].copies > 0
                && far.is_some_and(|far| !whole.contains(far.contig, far.position))
        };
        let mut inner = self.solved[span.inside.start..span.inside.end - 1]
            .iter()
            .filter_map(|solved| solved.end);
        nodes[span.node].edge().is_some_and(Edge::is_confirmed)
            && (fits[span.node].loose_ends > 0 || !inner.any(leads_in))
    }

    /// The junctions of the solution that may be deletions or duplications. One whose locus
    /// found flat depth needs the change here.
    fn spans(&self, nodes: &[&Node], fits: &[Fit]) -> Vec<Span> {
        let chosen = self.solved.iter().enumerate().filter_map(|(rank, solved)| {
            solved
                .end
                .filter(|end| fits[end.owner].copies > 0 && nodes[end.owner].edge().is_some())
                .map(|end| (end, rank))
        });
        let mut ends: Vec<_> = chosen.collect();
        ends.sort_by_key(|(end, _)| end.owner);
        let span = |pair: &[(Break, usize)]| {
            let &[(low, first), (high, last)] = pair else { return None };
            let (node, inside) = (low.owner, first + 1..last + 1);
            let change = step(low.at.side) * fits[node].copies;
            let may_be = match nodes[node].edge().filter(|_| low.at.side != high.at.side)?.depth {
                // A circle, of which no other copy is left.
                _ if [first, last + 1]
                    .iter()
                    .all(|&rank| change > 0 && self.solved[rank].copies == 0) =>
                {
                    false
                }
                Depth::Changed => true,
                Depth::Unknown => true,
                Depth::Flat => self.evidence(inside.clone(), change) > 2.0 * LOOSE_END,
            };
            may_be.then_some(Span { node, inside, change })
        };
        ends.chunk_by(|one, next| one.0.owner == next.0.owner).filter_map(span).collect()
    }

    /// Completes the fits of the nodes that end here, and returns the unstated changes.
    pub fn read(&self, nodes: &[&Node], fits: &mut [Fit]) -> Vec<Change> {
        let in_cell = |copies: i32| copies as f32 / self.units as f32;
        for pair in self.solved.windows(2) {
            let Some(fit) = pair[0].end.map(|end| &mut fits[end.owner]) else { continue };
            fit.cuts.push((
                [&pair[0], &pair[1]].map(|solved| in_cell(solved.copies)),
                in_cell(self.usual),
            ));
            fit.loose_ends += usize::from(!pair[0].is_balanced);
        }
        // A loss and a gain that cancel only move sequence, unless depth shows one and it holds the other.
        let is_flat =
            |span: &Span| nodes[span.node].edge().is_some_and(|edge| edge.depth == Depth::Flat);
        let cancels = |span: &Span, other: &Span| {
            let [ours, theirs] = [span, other].map(|span| &span.inside);
            let holds = theirs.start <= ours.start && ours.end <= theirs.end;
            other.change * span.change < 0
                && theirs.start < ours.end
                && ours.start < theirs.end
                && (is_flat(other) || !holds)
        };
        let all = self.spans(nodes, fits);
        let mut spans = all.clone();
        spans.retain(|span| !is_flat(span) || !all.iter().any(|other| cancels(span, other)));
        let unstated = loop {
            let unstated = self.unstated(&spans);
            let open =
                spans.iter().enumerate().filter(|(_, span)| !self.is_sure(span, nodes, fits));
            let shares = open.map(|(rank, span)| (rank, self.contradicted(span, &unstated)));
            match shares.max_by(|one, other| one.1.total_cmp(&other.1)) {
                Some((worst, share)) if share > CONTRADICTED => spans.remove(worst),
                _ => break unstated,
            };
        };
        for span @ &Span { node, ref inside, change } in &spans {
            let longest = self.solved[inside.clone()]
                .iter()
                .filter(|solved| solved.segment.depth.is_some())
                .max_by_key(|solved| solved.segment.interval.len());
            let is_nested = |solved: &&Solved| {
                let flanks = self.flanks(span).map(|rank| self.solved[rank].copies);
                let differs = |copies: i32| 2 * (copies - self.usual).abs() > self.units;
                differs(solved.copies - change)
                    && flanks.into_iter().any(differs)
                    && fits[node].loose_ends == 0
            };
            fits[node].nested = longest.filter(is_nested).map(|solved| in_cell(solved.copies));
            fits[node].is_simple = true;
        }
        self.changes(&unstated, nodes, fits)
    }

    /// The runs of one unstated change that start and end at balanced cuts, or with the contig.
    fn changes(&self, unstated: &[i32], nodes: &[&Node], fits: &[Fit]) -> Vec<Change> {
        // `None` at a step that no junction makes.
        let bound =
            |rank: usize| match self.solved.get(rank).filter(|_| rank + 1 < self.solved.len()) {
                None => Some(None),
                Some(Solved { end, is_balanced, .. }) => end
                    .map(|end| end.owner)
                    .filter(|&node| {
                        *is_balanced
                            && fits[node].copies > 0
                            && !fits[node].is_simple
                            && !nodes[node].is_segment()
                    })
                    .map(Some),
            };
        let change = |ranks: Range<usize>| {
            let (solved, change) = (&self.solved[ranks.clone()], unstated[ranks.start]);
            let bounds = [bound(ranks.start.wrapping_sub(1))?, bound(ranks.end - 1)?];
            let best = solved
                .iter()
                .filter_map(|solved| solved.segment.depth)
                .min_by(|one, other| one.variance.total_cmp(&other.variance))?;
            let evidence = self.evidence(ranks, change);
            let is_so = (solved[0].copies - self.usual).signum() == change.signum();
            (bounds != [None; 2] && is_so && evidence > 2.0 * LOOSE_END).then(|| Change {
                interval: solved[0]
                    .segment
                    .interval
                    .hull(&solved[solved.len() - 1].segment.interval),
                is_gain: change > 0,
                bounds,
                ratio: best.ratio,
                evidence,
            })
        };
        let mut first = 0;
        let runs = unstated.chunk_by(PartialEq::eq).map(|run| {
            first += run.len();
            first - run.len()..first
        });
        runs.filter_map(change).collect()
    }
}
