//! Insertions that assembly did not read through: two breaks that face each other.

use anyhow::Result;

use super::merge::Joined;
use crate::genome::align::count_mismatches;
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference, Side};
use crate::workdir::records::{
    Allele, Event, Junction, Length, OpenEnd, SMALLEST, Source, Support,
};

/// The breaks of one insertion lie within so many bases: a duplicated or deleted target site.
const TARGET_SITE: i64 = 50;
/// A longer stretch between two junctions is a rearrangement, not an inserted copy.
const LONGEST_COPY: i64 = 100_000;
/// A copy of up to so many bases is spelled out.
const LONGEST_SPELLED: i64 = 1000;
/// Bases by which the two ends of an insertion must overlap to be joined.
const LEAST_OVERLAP: usize = 16;
/// The breaks on each side of one place that are tried against each other.
const MOST_PARTNERS: usize = 3;
/// Reads that an open end needs if no other break faces it.
const LONE_SUPPORT: u32 = 2;

/// An open end, or one end of a junction that leads far away.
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

    fn opened(&self, reference: &Reference, bases: i64) -> Result<OpenEnd> {
        match &self.beyond {
            Beyond::Open(sequence) => Ok(OpenEnd { end: self.end, sequence: sequence.clone() }),
            Beyond::Junction(junction, end) => junction.opened(reference, *end, bases),
        }
    }

    /// Reads that fail, or slip in a run of one base, end so.
    fn is_homopolymer(&self) -> bool {
        let Beyond::Open(bases) = &self.beyond else { return false };
        b"ACGT"
            .iter()
            .any(|base| 4 * bases.iter().filter(|&own| own == base).count() >= 3 * bases.len())
    }

    fn is_precise(&self) -> bool {
        !matches!(self.beyond, Beyond::Junction(junction, _) if !junction.is_precise())
    }
}

/// The sorted breaks that keep the other side of the same place, the best supported first.
fn facing<'b, 'a>(breaks: &'b [Break<'a>], end: Breakend, range: Interval) -> Vec<&'b Break<'a>> {
    let (close, window) = (range.padded(TARGET_SITE), range.padded(TARGET_SITE + 300));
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

/// `explained` holds the junctions whose ends need no insertion, unless another break faces them.
pub(super) fn alleles(
    junctions: &[Joined],
    opens: Vec<(OpenEnd, Support)>,
    explained: &[Junction],
    reference: &Reference,
    reach: i64,
) -> Result<Vec<Allele>> {
    let mut breaks: Vec<_> = (opens.into_iter())
        .map(|(open, support)| Break {
            end: open.end,
            range: open.end.surroundings(0),
            support,
            beyond: Beyond::Open(open.sequence),
        })
        .collect();
    for Joined { junction, support, .. } in junctions
        .iter()
        .filter(|joined| joined.junction.span().is_none_or(|span| span.len() > 2 * reach))
    {
        let at = |end: usize| Break {
            end: junction.ends[end],
            range: junction.range(end),
            support: *support,
            beyond: Beyond::Junction(junction, end),
        };
        breaks.extend([at(0), at(1)]);
    }
    breaks.sort_by_key(|found| found.end);
    let mut known: Vec<_> = explained
        .iter()
        .filter(|junction| junction.is_precise())
        .flat_map(|junction| [0, 1].map(|end| (junction.ends[end].side, junction.range(end))))
        .collect();
    known.sort_unstable();
    let is_explained = |end: Breakend| {
        let after = known.partition_point(|&(side, range)| {
            (side, range.contig, range.start) <= (end.side, end.contig, end.position + 10)
        });
        known[..after].iter().rev().take(4).any(|(side, range)| {
            *side == end.side && range.padded(10).contains(end.contig, end.position)
        })
    };

    let mut alleles = Vec::new();
    for own in &breaks {
        let partners = facing(&breaks, own.end, own.range);
        if partners.is_empty()
            && own.far().is_none()
            && own.support.total() >= LONE_SUPPORT
            && !own.is_homopolymer()
            && !is_explained(own.end)
        {
            alleles.extend(one_sided(own.opened(reference, 0)?, own.support, reach));
        }
        for right in partners.into_iter().filter(|_| own.end.side == Side::Left) {
            let is_among_best =
                facing(&breaks, right.end, right.range).iter().any(|&best| std::ptr::eq(best, own));
            if is_among_best {
                alleles.extend(between([own, right], &breaks, reference, reach)?);
            }
        }
    }
    Ok(alleles)
}

/// A break whose other side may have left no clipped read.
fn one_sided(open: OpenEnd, support: Support, reach: i64) -> Vec<Allele> {
    let mut ends = [
        open.clone(),
        OpenEnd {
            end: Breakend { side: open.end.side.opposite(), ..open.end },
            sequence: Vec::new(),
        },
    ];
    ends.sort_by_key(|open| open.end.side);
    let events = guesses(ends, reach).into_iter().chain([Event::SingleBreakend(open)]);
    events.map(|event| Allele::new(event, support)).collect()
}

/// The insertion with its length unknown, and with a few lengths that fragments could span.
fn guesses(ends: [OpenEnd; 2], reach: i64) -> Vec<Event> {
    let known = ends.iter().map(|open| open.sequence.len() as i64).sum::<i64>().max(SMALLEST);
    let lengths = std::iter::successors(Some(known), |length| Some(length * 5 / 4 + 10))
        .take_while(|&length| length < reach * 2 / 3);
    lengths
        .map(Length::Guess)
        .chain([Length::Unknown])
        .map(|length| Event::OpenInsertion { ends: ends.clone(), length })
        .collect()
}

/// The insertions that may lie between a `Left` break and a `Right` one.
fn between(
    sides: [&Break; 2],
    breaks: &[Break],
    reference: &Reference,
    reach: i64,
) -> Result<Vec<Allele>> {
    let [left, right] = sides;
    let support = Support {
        pairs: left.support.pairs + right.support.pairs,
        splits: left.support.splits + right.support.splits,
        assembled: left.support.assembled + right.support.assembled,
    };
    let opened = |bases| -> Result<[OpenEnd; 2]> {
        let mut ends = [left.opened(reference, bases)?, right.opened(reference, bases)?];
        // An imprecise break is taken to lie where the other one does.
        if let Some(vague) = [0, 1].into_iter().find(|&side| !sides[side].is_precise()) {
            ends[vague].end.position = ends[1 - vague].end.position;
        }
        Ok(ends)
    };
    // Pairs alone cannot tell a short copy from an exchange of arms.
    let is_clear = |source: &Source| {
        source.interval.len() > reach / 2 || sides.iter().all(|side| side.is_precise())
    };
    let copied = left.far().zip(right.far()).and_then(|(from, to)| source(from, to));
    if let Some(source) =
        copied.filter(|source| is_clear(source) && !was_cut_out(source.interval, breaks, support))
    {
        let event = copy(opened(source.interval.len().min(reach))?, sides, source, reference)?;
        return Ok(vec![Allele { source: Some(source), ..Allele::new(event, support) }]);
    }
    // If the far end is cut on both sides too, this is an exchange of arms.
    let is_reciprocal = |side: &&Break| {
        let others =
            side.far().map(|far| facing(breaks, far, far.surroundings(0))).unwrap_or_default();
        others
            .iter()
            .any(|other| other.far().is_some() && 2 * other.support.total() >= side.support.total())
    };
    let [rights, lefts] = sides.map(|side| facing(breaks, side.end, side.range));
    let far_ends_meet = lefts.iter().filter_map(|side| side.far()).any(|one| {
        rights.iter().filter_map(|side| side.far()).any(|other| {
            let is_copy = source(one, other)
                .is_some_and(|source| source.interval.len() >= 2 * SMALLEST)
                && sides.iter().all(|side| side.is_precise());
            one.side != other.side && one.is_near(other, reach / 2) && !is_copy
        })
    });
    if far_ends_meet || sides.iter().all(is_reciprocal) {
        return Ok(Vec::new());
    }
    // A far place may be only a relative of what was inserted, so little is taken from it.
    let ends = opened(SMALLEST)?;
    let closed = overlapped(&ends).map(|junction| junction.normalised(reference)).transpose()?;
    let events = closed.map(Event::Junction).into_iter().chain(guesses(ends, reach));
    Ok(events.map(|event| Allele::new(event, support)).collect())
}

/// Whether a junction closes the gap that a stretch would leave: it was moved, then, not copied.
fn was_cut_out(stretch: Interval, breaks: &[Break], support: Support) -> bool {
    let [start, end] =
        [stretch.start, stretch.end].map(|at| Breakend::new(stretch.contig, at, Side::Right));
    facing(breaks, start, start.surroundings(0)).iter().any(|other| {
        4 * other.support.total() >= support.total()
            && other
                .far()
                .is_some_and(|far| far.side == end.side && far.is_near(end, 2 * TARGET_SITE))
    })
}

/// The stretch that is entered at `from` and left at `to`.
fn source(from: Breakend, to: Breakend) -> Option<Source> {
    let length = (to.position - from.position) * to.side.sign();
    let interval =
        Interval::new(from.contig, from.position.min(to.position), from.position.max(to.position));
    let is_bounded = from.contig == to.contig
        && from.side != to.side
        && (SMALLEST..=LONGEST_COPY).contains(&length);
    is_bounded.then_some(Source { interval, reverse: from.side == Side::Left })
}

fn copy(
    mut ends: [OpenEnd; 2],
    sides: [&Break; 2],
    source: Source,
    reference: &Reference,
) -> Result<Event> {
    let copied = source.interval.len();
    let scars = [sides[0].opened(reference, 0)?.sequence, sides[1].opened(reference, 0)?.sequence];
    if copied <= LONGEST_SPELLED && sides.iter().all(|side| side.is_precise()) {
        let inserted = [&scars[0], &source.bases(reference)?, &reverse_complement(&scars[1])]
            .map(Vec::as_slice)
            .concat();
        return Ok(Event::Junction(
            Junction::new(ends[0].end, inserted, ends[1].end).normalised(reference)?,
        ));
    }
    let length = copied + (scars[0].len() + scars[1].len()) as i64;
    ends.iter_mut().for_each(|open| open.sequence.truncate(length as usize / 2));
    Ok(Event::OpenInsertion { ends, length: Length::Known(length) })
}

/// The whole insertion, if its two ends overlap in just one way.
fn overlapped([left, right]: &[OpenEnd; 2]) -> Option<Junction> {
    let (head, tail) = (&left.sequence, reverse_complement(&right.sequence));
    let fits = |&shared: &usize| {
        let allowed = shared as u32 / 30;
        count_mismatches(&head[head.len() - shared..], &tail[..shared], allowed).0 <= allowed
    };
    let mut overlaps = (LEAST_OVERLAP..=head.len().min(tail.len())).filter(fits);
    let shared = overlaps.next().filter(|_| overlaps.next().is_none())?;
    Some(Junction::new(
        left.end,
        [&head[..head.len() - shared / 2], &tail[shared - shared / 2..]].concat(),
        right.end,
    ))
}
