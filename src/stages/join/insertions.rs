//! Insertions that assembly did not read through: two breaks that face each other.

use anyhow::Result;

use super::joined::Joined;
use super::merge::merge_opens;
use crate::genome::align::count_mismatches;
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference, Side};
use crate::model::graph::UNEVEN_END;
use crate::model::variant::{
    Allele, DISTANT, Event, Junction, Length, SMALLEST, SingleBreakend, Source, Support,
};
use crate::workdir::records::{Fates, Subject};

/// The breaks of one insertion lie within so many bases: a duplicated or deleted target site.
const TARGET_SITE: i64 = 50;
/// A copy of up to so many bases is written as a sequence.
const LONGEST_RESOLVED: i64 = 1000;
/// Bases by which the two ends of an insertion must overlap to be joined.
const LEAST_OVERLAP: usize = 16;
/// Bases of a flank that a contig may hold without being anchored there.
const OVERRUN: usize = 20;
/// The breaks on each side of one place that are tried against each other.
const MOST_PARTNERS: usize = 3;
/// An assembled insertion of so many bases may be a short cut through a repeat at its two ends.
const SHORTEST_SHORT_CUT: usize = 100;
/// Reads that a single breakend needs if no other break faces it.
const LONE_SUPPORT: u32 = 2;
/// Fragments from which the end of a distant junction is scored as a single breakend too.
const LONE_JUNCTION: u32 = 4;

/// A single breakend, or one end of a junction that leads far away.
struct Break<'a> {
    end: Breakend,
    range: Interval,
    support: Support,
    beyond: Beyond<'a>,
}

enum Beyond<'a> {
    Open(Vec<u8>),
    Junction(&'a Junction, usize),
}

impl Break<'_> {
    fn far(&self) -> Option<Breakend> {
        match self.beyond {
            Beyond::Open(_) => None,
            Beyond::Junction(junction, end) => Some(junction.ends[1 - end]),
        }
    }

    fn opened(&self, reference: &Reference, bases: i64) -> Result<SingleBreakend> {
        match &self.beyond {
            Beyond::Open(sequence) => {
                Ok(SingleBreakend { end: self.end, sequence: sequence.clone() })
            }
            Beyond::Junction(junction, end) => junction.opened(reference, *end, bases),
        }
    }

    /// Reads that fail, or slip in a run of one base, end so.
    fn is_homopolymer(&self) -> bool {
        let Beyond::Open(bases) = &self.beyond else { return false };
        b"ACGT"
            .iter()
            .any(|base| 4 * bases.iter().filter(|&seen| seen == base).count() >= 3 * bases.len())
    }

    fn is_precise(&self) -> bool {
        !matches!(self.beyond, Beyond::Junction(junction, _) if !junction.is_precise())
    }
}

/// Whether a junction may lead into an insertion: it goes further than a fragment, or turns back
/// only after many new bases.
fn leads_far(junction: &Junction, max_insert: i64) -> bool {
    junction.span().is_none_or(|span| span.len() > max_insert)
        || junction.is_inverting() && junction.inserted.len() as i64 >= SMALLEST
}

/// The sorted breaks that keep the other side and may lie in `close`, the best supported first.
fn facing<'b, 'a>(breaks: &'b [Break<'a>], end: Breakend, close: Interval) -> Vec<&'b Break<'a>> {
    let window = close.padded(300);
    let first = breaks.partition_point(|other| {
        (other.end.contig, other.end.position) < (window.contig, window.start)
    });
    let near = breaks[first..]
        .iter()
        .take_while(|other| window.contains(other.end.contig, other.end.position));
    let mut found: Vec<_> = near
        .filter(|other| other.end.side != end.side && other.range.padded(1).overlaps(&close))
        .collect();
    found.sort_by_key(|other| std::cmp::Reverse((other.is_precise(), other.support.total())));
    found.truncate(MOST_PARTNERS);
    found
}

/// The insertions at breaks that face each other, and at single breakends that no junction explains.
/// Of each junction in `copies`, only the given end counts.
pub(super) fn alleles(
    junctions: &[Joined],
    copies: &[(Joined, usize)],
    opens: Vec<(SingleBreakend, Support)>,
    reference: &Reference,
    max_insert: i64,
    fates: &mut Fates,
) -> Result<Vec<Allele>> {
    let mut breaks: Vec<_> = (opens.into_iter())
        .map(|(open, support)| Break {
            end: open.end,
            range: open.end.surroundings(0),
            support,
            beyond: Beyond::Open(open.sequence),
        })
        .collect();
    let far = junctions.iter().filter(|joined| leads_far(&joined.junction, max_insert));
    let ends = far.flat_map(|joined| [(joined, 0), (joined, 1)]);
    let ends = ends.chain(copies.iter().map(|(joined, end)| (joined, *end)));
    breaks.extend(ends.map(|(Joined { junction, support, .. }, end)| Break {
        end: junction.ends[end],
        range: junction.range(end),
        support: *support,
        beyond: Beyond::Junction(junction, end),
    }));
    breaks.sort_by_key(|found| found.end);
    let exact = junctions.iter().filter(|joined| joined.junction.is_precise());
    let mut known: Vec<_> = exact
        .flat_map(|Joined { junction, support, .. }| {
            [0, 1].map(|end| (junction.ends[end].side, junction.range(end), support.total()))
        })
        .collect();
    known.sort_unstable();
    let is_explained = |&Break { end, support, .. }: &Break| {
        let after = known.partition_point(|&(side, range, _)| {
            (side, range.contig, range.start) <= (end.side, end.contig, end.position + 10)
        });
        known[..after].iter().rev().take(4).any(|&(side, range, reads)| {
            side == end.side
                && range.padded(10).contains(end.contig, end.position)
                && 2 * reads >= support.total()
        })
    };

    let partners = |place: &Break| facing(&breaks, place.end, place.range.padded(TARGET_SITE));
    let is_lone = |place: &Break| {
        place.far().is_none()
            && place.support.total() >= LONE_SUPPORT
            && !place.is_homopolymer()
            && !is_explained(place)
            && partners(place).is_empty()
    };
    let (mut alleles, mut lone) = (Vec::new(), Vec::new());
    for place in &breaks {
        let mut rights = partners(place);
        rights.retain(|right| partners(right).iter().any(|&best| std::ptr::eq(best, place)));
        // Whether a distant place is truly the other end, only its fragments can tell.
        let leads_away = place.far().is_some_and(|far| !far.is_near(place.end, DISTANT));
        if leads_away
            && place.is_precise()
            && place.support.total() >= LONE_JUNCTION
            && partners(place).is_empty()
        {
            lone.push((place.opened(reference, 2 * SMALLEST)?, place.support));
        }
        if is_lone(place) {
            lone.push((place.opened(reference, 0)?, place.support));
            // New sequence may have taken the place of a stretch that fragments would span. Or it ends
            // like its flank, and then both breaks keep the bases between them.
            rights = facing(
                &breaks,
                place.end,
                place.end.extended(max_insert).flank(max_insert + max_insert / 2),
            );
            rights.retain(|right| is_lone(right));
        } else if place.far().is_none() && rights.is_empty() {
            let (rule, reason) = match () {
                () if !partners(place).is_empty() => {
                    ("crowded-break", "the breaks that face it have better partners")
                }
                () if is_explained(place) => {
                    ("explained-break", "an exact junction starts at the same base")
                }
                () if place.is_homopolymer() => (
                    "homopolymer",
                    "its new bases are nearly all one letter, and no break faces it",
                ),
                () => ("lone-break", "it has one read, and no break faces it"),
            };
            fates.push(
                Subject::of_single_breakend(&place.opened(reference, 0)?, place.support)
                    .dropped(rule, reason),
            );
        }
        for right in rights.into_iter().filter(|_| place.end.side == Side::Left) {
            alleles.extend(between([place, right], reference, max_insert)?);
        }
    }
    merge_opens(&mut lone, fates);
    alleles
        .extend(lone.into_iter().flat_map(|(open, support)| one_sided(open, support, max_insert)));
    Ok(alleles)
}

/// A long assembled insertion with more between its ends, should its contig have cut that short.
pub(super) fn reopened(event: &Event) -> Option<Event> {
    let Event::Junction(junction) = event else { return None };
    let gap = junction.colinear().filter(|gap| gap.inserted.len() >= SHORTEST_SHORT_CUT)?;
    let open = |position, side, sequence| SingleBreakend {
        end: Breakend::new(gap.contig, position, side),
        sequence,
    };
    let ends = [
        open(gap.left, Side::Left, gap.inserted.clone()),
        open(gap.right, Side::Right, reverse_complement(&gap.inserted)),
    ];
    ((gap.right - gap.left).abs() <= TARGET_SITE)
        .then_some(Event::OpenInsertion { ends, length: Length::Unknown })
}

/// A break whose other side may have left no clipped read.
fn one_sided(open: SingleBreakend, support: Support, max_insert: i64) -> Vec<Allele> {
    let mut ends = [
        open.clone(),
        SingleBreakend {
            end: Breakend { side: open.end.side.opposite(), ..open.end },
            sequence: Vec::new(),
        },
    ];
    ends.sort_by_key(|open| open.end.side);
    let events = guesses(ends, max_insert).into_iter().chain([Event::SingleBreakend(open)]);
    events.map(|event| Allele::new(event, support)).collect()
}

/// The insertion with its length unknown, and with a few lengths that fragments could span.
fn guesses(ends: [SingleBreakend; 2], max_insert: i64) -> Vec<Event> {
    let known = ends.iter().map(|open| open.sequence.len() as i64).sum::<i64>().max(SMALLEST);
    let lengths = std::iter::successors(Some(known), |length| Some(length * 5 / 4 + 10))
        .take_while(|&length| length < max_insert * 2 / 3);
    lengths
        .map(Length::Guess)
        .chain([Length::Unknown])
        .map(|length| Event::OpenInsertion { ends: ends.clone(), length })
        .collect()
}

/// The insertions that may lie between a `Left` break and a `Right` one.
fn between(sides: [&Break; 2], reference: &Reference, max_insert: i64) -> Result<Vec<Allele>> {
    let [left, right] = sides;
    let support = Support {
        pairs: left.support.pairs + right.support.pairs,
        splits: left.support.splits + right.support.splits,
        assembled: left.support.assembled + right.support.assembled,
    };
    let opened = |bases| -> Result<[SingleBreakend; 2]> {
        let mut ends = [left.opened(reference, bases)?, right.opened(reference, bases)?];
        // An imprecise break is taken to lie where the other one does.
        if let Some(vague) = [0, 1].into_iter().find(|&side| !sides[side].is_precise()) {
            ends[vague].end.position = ends[1 - vague].end.position;
        }
        Ok(ends)
    };
    // A far place may be only a relative of what was inserted, so little is taken from it.
    let ends = opened(SMALLEST)?;
    let closed = overlapped(&ends).map(|junction| junction.normalised(reference)).transpose()?;
    let events = closed.map(Event::Junction).into_iter().chain(guesses(ends, max_insert));
    let mut alleles: Vec<_> = events.map(|event| Allele::new(event, support)).collect();
    let copied = left.far().zip(right.far()).and_then(|(from, to)| source(from, to));
    // An inverted copy from close by is an inversion with a duplicated end.
    let is_apart = |source: &Source| {
        !source.reverse || !source.interval.overlaps(&left.range.padded(UNEVEN_END))
    };
    if let Some(source) =
        copied.filter(|source| left.is_precise() && right.is_precise() && is_apart(source))
    {
        let [head, tail] = opened(0)?;
        let inserted =
            [head.sequence, source.bases(reference)?, reverse_complement(&tail.sequence)];
        let junction =
            Junction::new(head.end, inserted.concat(), tail.end).normalised(reference)?;
        alleles.push(Allele {
            source: Some(source),
            ..Allele::new(Event::Junction(junction), support)
        });
    }
    Ok(alleles)
}

/// The short stretch that is entered at `from` and left at `to`.
fn source(from: Breakend, to: Breakend) -> Option<Source> {
    let length = (to.position - from.position) * to.side.sign();
    let interval =
        Interval::new(from.contig, from.position.min(to.position), from.position.max(to.position));
    let is_bounded = from.contig == to.contig
        && from.side != to.side
        && (SMALLEST..=LONGEST_RESOLVED).contains(&length);
    is_bounded.then_some(Source { interval, reverse: from.side == Side::Left })
}

/// The whole insertion, if its two ends overlap in just one way.
fn overlapped([left, right]: &[SingleBreakend; 2]) -> Option<Junction> {
    let (head, tail) = (&left.sequence, reverse_complement(&right.sequence));
    // Where the tail starts on the head. Either may run a little into the other's flank.
    let shared =
        |start: i64| start.max(0) as usize..head.len().min((start + tail.len() as i64) as usize);
    let fits = |&start: &i64| {
        let shared = shared(start);
        let (allowed, theirs) = (shared.len() as u32 / 30, &tail[(-start).max(0) as usize..]);
        shared.len() >= LEAST_OVERLAP
            && count_mismatches(&head[shared], theirs, allowed).0 <= allowed
    };
    let overrun = OVERRUN.min(tail.len()) as i64;
    let first = (head.len() as i64 - tail.len() as i64).max(0) - overrun;
    let mut starts = (first..head.len() as i64).filter(fits);
    let start = starts.next().filter(|_| starts.next().is_none())?;
    let middle = shared(start).start.midpoint(shared(start).end);
    let inserted = [&head[..middle], &tail[(middle as i64 - start) as usize..]].concat();
    Some(Junction::new(left.end, inserted, right.end))
}
