//! The alleles that another program's record may mean. Each is a *reading*, and the reads choose one.

use anyhow::Result;

use crate::formats::variants::{End, Record, Shape};
use crate::genome::tandem::array_around;
use crate::genome::{Breakend, ContigId, Interval, Reference, Side};
use crate::model::variant::{Event, Junction, Length, SingleBreakend};

/// How far, in bases, an imprecise breakpoint is taken to be off: at most, and if the record is silent.
const WIDEST_SPREAD: i64 = 300;
const DEFAULT_SPREAD: i64 = 50;
/// Bases by which two exact descriptions of one allele may differ at an end. Reads still fit either.
pub(super) const SAME_END: i64 = 20;

/// Whether its ends are estimates, by its flag or by its intervals.
pub(super) fn is_rough(record: &Record) -> bool {
    record.has("IMPRECISE") || record.uncertainty() > SAME_END
}

/// What a record says. The ends of a junction get their intervals if it `is_rough`.
pub(super) fn event(
    record: &Record,
    is_rough: bool,
    reference: &Reference,
) -> Result<Event, String> {
    let place = |name: &str, position: i64, side| {
        let contig = reference.contigs().id(name).ok_or("its contig is not in the reference")?;
        let is_inside = (0..=reference.contigs().length(contig)).contains(&position);
        is_inside
            .then_some(Breakend::new(contig, position, side))
            .ok_or("it reaches past the end of its contig")
    };
    let named = |end: &End| place(&end.contig, end.position, end.side);
    let here = |position: &i64, side| place(&record.contig, *position, side);
    let join = |from: Breakend, inserted: &[u8], to: Breakend| {
        if is_rough && inserted.is_empty() {
            Junction::imprecise([
                (from, spread(record.start_offsets())),
                (to, spread(record.end_offsets())),
            ])
        } else {
            Junction::new(from, inserted.to_vec(), to)
        }
    };
    Ok(match record.shape.as_ref().map_err(String::clone)? {
        Shape::Deletion { start, end, inserted }
        | Shape::Insertion { start, end, sequence: Some(inserted), .. } => {
            Event::Junction(join(here(start, Side::Left)?, inserted, here(end, Side::Right)?))
        }
        Shape::Insertion { start, end, length, .. } => {
            let [left, right] = [here(start, Side::Left)?, here(end, Side::Right)?];
            open_insertion(left.contig, [left.position, right.position], *length)
        }
        Shape::Duplication { start, end } => {
            let inserted = record.inserted().filter(|bases| (bases.len() as i64) < end - start);
            let [from, to] = [here(end, Side::Left)?, here(start, Side::Right)?];
            Event::Junction(match inserted {
                Some(bases) => join(from, &bases, to),
                None => join(to, &[], from),
            })
        }
        Shape::Inversion { start, end } => {
            let left = join(here(start, Side::Left)?, &[], here(end, Side::Left)?);
            match record.inverted_side() {
                Some(Side::Left) => Event::Junction(left),
                Some(Side::Right) => Event::Junction(left.mirrored()),
                None => Event::Inversion([left.clone(), left.mirrored()]),
            }
        }
        Shape::Junction { ends, inserted } => {
            Event::Junction(join(named(&ends[0])?, inserted, named(&ends[1])?))
        }
        Shape::SingleBreakend { end, inserted } => {
            Event::SingleBreakend(SingleBreakend { end: named(end)?, sequence: inserted.clone() })
        }
    })
}

/// The change of depth that a record claims, if it was called from depth alone.
pub(super) fn from_depth(event: &Event, record: &Record) -> Option<Event> {
    by_depth(event).filter(|_| record.is_from_depth())
}

fn by_depth(event: &Event) -> Option<Event> {
    let (interval, sign) = event.dosage().filter(|(interval, _)| interval.len() > 0)?;
    Some(Event::Depth { interval, gain: sign > 0 })
}

/// The readings of a symbolic insertion that replace no base. Manta's END is the last base that an
/// insertion replaces, but GATK-SV's only bounds its place.
pub(super) fn without_loss(event: &Event, record: &Record) -> Vec<Event> {
    let Ok(Shape::Insertion { start, end, ref sequence, length }) = record.shape else {
        return Vec::new();
    };
    let contig = event.ranges()[0].contig;
    let at = |position| match sequence {
        Some(bases) => Event::Junction(Junction::replacing(
            Interval::new(contig, position, position),
            bases.clone(),
        )),
        None => open_insertion(contig, [position; 2], length),
    };
    if end > start && !record.is_resolved() { vec![at(start), at(end)] } else { Vec::new() }
}

/// An insertion of unknown bases, between the reference up to `left` and that from `right` on.
fn open_insertion(contig: ContigId, [left, right]: [i64; 2], length: Option<i64>) -> Event {
    let ends = [(left, Side::Left), (right, Side::Right)].map(|(position, side)| SingleBreakend {
        end: Breakend::new(contig, position, side),
        sequence: Vec::new(),
    });
    Event::OpenInsertion { ends, length: length.map_or(Length::Unknown, Length::Known) }
}

/// The readings of a given site, what it `stated` first. `max_insert` is the maximum insert size.
pub(super) fn all(
    stated: Event,
    record: &Record,
    reference: &Reference,
    max_insert: i64,
) -> Result<Vec<Event>> {
    if let Some(depth) = from_depth(&stated, record) {
        return Ok(vec![depth]);
    }
    let (mut others, stated) = (without_loss(&stated, record), settled(stated, reference)?);
    match &stated {
        // No fragment spans a junction in so long a repeat.
        Event::Junction(junction)
            if junction.homology > max_insert && by_depth(&stated).is_some() =>
        {
            return Ok(Vec::from_iter(by_depth(&stated)));
        }
        // A fragment crosses both junctions of a short inversion, and so fits neither alone.
        Event::Junction(half)
            if matches!(record.shape, Ok(Shape::Inversion { .. }))
                && half.span().is_some_and(|span| span.len() <= max_insert) =>
        {
            let mut both = [half.clone(), half.mirrored()];
            both.sort_by_key(|junction| junction.ends[0].side);
            others.push(Event::Inversion(both));
        }
        Event::OpenInsertion { ends: [left, _], length } => {
            others.extend(other_insertions(left.end, length.bases(), record, reference));
        }
        _ => {}
    }
    // Intervals may also be a caller's caution about ends that are right.
    if is_rough(record) {
        others.extend(event(record, false, reference));
    }
    if may_lack_junction(record) {
        others
            .extend(by_depth(&stated).filter(|depth| {
                depth.change().is_some_and(|change| change.abs() > 2 * max_insert)
            }));
    }
    let others = others.into_iter().map(|event| settled(event, reference));
    let mut readings = vec![stated];
    for event in others {
        let event = event?;
        readings.extend((!readings.contains(&event)).then_some(event));
    }
    Ok(readings)
}

/// Whether nothing in the record of a deletion or a duplication says that reads showed its junction.
/// The ends may then be as rough as a microarray's.
fn may_lack_junction(record: &Record) -> bool {
    let signs = ["PRECISE", "HOMLEN", "SVINSSEQ", "SVCLAIM", "ALGORITHMS", "EVIDENCE"];
    matches!(record.shape, Ok(Shape::Deletion { .. } | Shape::Duplication { .. }))
        && !record.is_resolved()
        && !signs.into_iter().any(|key| record.has(key))
}

/// What else an insertion of unknown bases may be: one that lies elsewhere in its interval, or a
/// tandem duplication on either side, which long-read callers write so.
fn other_insertions(
    at: Breakend,
    length: Option<i64>,
    record: &Record,
    reference: &Reference,
) -> Vec<Event> {
    let (Breakend { contig, position, .. }, mut events) = (at, Vec::new());
    let is_inside = |start: i64, end: i64| 0 <= start && end <= reference.contigs().length(contig);
    let (low, high) = spread(record.start_offsets());
    if is_rough(record) && is_inside(position + low, position + high) {
        // Each arm runs to the far end of the interval, so that the reads of any place fit.
        let rest = length.map(|length| length - (high - low));
        if rest.is_none_or(|rest| rest > 0) {
            events.push(open_insertion(contig, [position + high, position + low], rest));
        }
    }
    for (start, end) in length
        .iter()
        .flat_map(|length| [(position, position + length), (position - length, position)])
    {
        let [low, high] = [(start, Side::Right), (end, Side::Left)]
            .map(|(at, side)| Breakend::new(contig, at, side));
        events.extend(
            is_inside(start, end).then(|| Event::Junction(Junction::new(low, Vec::new(), high))),
        );
    }
    events
}

fn spread(offsets: (i64, i64)) -> (i64, i64) {
    match offsets {
        (0, 0) => (-DEFAULT_SPREAD, DEFAULT_SPREAD),
        (low, high) => (low.max(-WIDEST_SPREAD), high.min(WIDEST_SPREAD)),
    }
}

/// The event in its normal form. A change of unknown sequence in a tandem repeat is one of length.
pub(super) fn settled(event: Event, reference: &Reference) -> Result<Event> {
    let is_vague = match &event {
        Event::Junction(junction) => !junction.is_precise(),
        other => matches!(other, Event::OpenInsertion { .. }),
    };
    if let Some((extent, change)) =
        event.extent().zip(event.change()).filter(|(extent, _)| is_vague && extent.len() < 6000)
    {
        let middle = (extent.start + extent.end) / 2;
        let array = array_around(reference, Interval::new(extent.contig, middle, middle))?;
        if let Some(array) = array.filter(|array| array.len() >= 100.max(-change)) {
            return Ok(Event::RepeatChange { array, change });
        }
    }
    Ok(match event {
        Event::Junction(junction) => Event::Junction(junction.normalised(reference)?),
        Event::Inversion([left, right]) => {
            Event::Inversion([left.normalised(reference)?, right.normalised(reference)?])
        }
        other => other,
    })
}
