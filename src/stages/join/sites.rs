//! The records of `--sites`, as alleles.

use std::path::Path;

use anyhow::{Result, bail};

use crate::formats::variants::{self, CallSet, End, Record, Shape};
use crate::genome::align::array_around;
use crate::genome::{Breakend, Interval, Reference, Side};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Allele, Event, Given, Junction, Length, OpenEnd, Support};

/// The INFO fields that say what a record's allele is.
const KEPT_FIELDS: [&str; 14] = [
    "SVTYPE",
    "END",
    "SVLEN",
    "MATEID",
    "CHR2",
    "POS2",
    "END2",
    "INSLEN",
    "CT",
    "STRANDS",
    "IMPRECISE",
    "CIPOS",
    "CIEND",
    "SVINSSEQ",
];
/// How far, in bases, an imprecise breakpoint is taken to be off: at most, and if the record is silent.
const WIDEST_SPREAD: i64 = 300;
const DEFAULT_SPREAD: i64 = 50;

pub(super) fn records(path: &Path, run: &Run) -> Result<Vec<Record>> {
    let CallSet { mut records, lacks_bases, .. } = variants::read(path)?;
    if let Some(first) = records
        .first()
        .filter(|_| records.iter().all(|record| run.contig_id(&record.contig).is_none()))
    {
        let why = run.reference.contigs().explain_missing(&first.contig);
        bail!(
            "{}: {why}; no record fits, so use sites that were called on this reference",
            path.display()
        );
    }
    for record in records.iter_mut().filter(|_| lacks_bases) {
        if let Some(contig) = run.contig_id(&record.contig) {
            let base = run.reference.fetch(Interval::new(contig, record.pos - 1, record.pos))?;
            record.reference = String::from_utf8(base)?;
            if let Some(rest) = record.alternative.strip_prefix('N') {
                record.alternative = format!("{}{rest}", record.reference);
            } else if let Some(rest) = record.alternative.strip_suffix('N') {
                record.alternative = format!("{rest}{}", record.reference);
            }
        }
    }
    Ok(records)
}

/// The alleles that a record may mean, of which the reads choose one. Long-read callers write a
/// tandem duplication as an insertion at either of its ends, and only depth shows a change whose
/// junction lies in a repeat that no fragment spans.
fn readings(
    event: Event,
    record: &Record,
    reference: &Reference,
    reach: i64,
) -> Result<Vec<Event>> {
    if let Some((interval, sign)) = event
        .dosage()
        .filter(|_| record.info("DEPTH_ONLY").is_some() && record.info("REPEAT").is_none())
    {
        return Ok(vec![Event::Depth { interval, gain: sign > 0 }]);
    }
    let mut events = vec![settled(event, reference)?];
    match &events[0] {
        Event::OpenInsertion { ends: [left, _], length: Length::Known(length) } => {
            let (Breakend { contig, position, .. }, length) = (left.end, *length);
            for start in [position, position - length] {
                let ends = [(start, Side::Right), (start + length, Side::Left)];
                let [low, high] = ends.map(|(at, side)| Breakend::new(contig, at, side));
                if start >= 0 && high.position <= reference.contigs().length(contig) {
                    let doubled = Junction::new(low, Vec::new(), high).normalised(reference)?;
                    events.push(Event::Junction(doubled));
                }
            }
        }
        own @ Event::Junction(junction) if junction.homology > reach => {
            if let Some((interval, sign)) = own.dosage() {
                events[0] = Event::Depth { interval, gain: sign > 0 };
            }
        }
        _ => {}
    }
    Ok(events)
}

/// Adds the records of a file to `given`, and returns their alleles.
pub(super) fn read(
    path: &Path,
    run: &Run,
    reach: i64,
    given: &mut Vec<Given>,
) -> Result<Vec<Allele>> {
    let (mut alleles, mut unusable, earlier) = (Vec::new(), 0, given.len());
    for (rank, record) in (earlier as u32..).zip(records(path, run)?) {
        let refusal = match event(&record, &run.reference) {
            Ok(event) => {
                let allele =
                    |own| Allele { sites: vec![rank], ..Allele::new(own, Support::default()) };
                let own: Vec<_> = readings(event, &record, &run.reference, reach)?
                    .into_iter()
                    .map(allele)
                    .collect();
                let is_wanted = super::is_wanted(run, &own[0]);
                alleles.extend(own.into_iter().filter(|_| is_wanted));
                (!is_wanted).then(|| "it lies outside the regions, or is excluded".to_owned())
            }
            Err(why) => {
                unusable += 1;
                Some(why)
            }
        };
        let field = |key: &&str| {
            record.info(key).map(|value| {
                if value.is_empty() { (*key).to_owned() } else { format!("{key}={value}") }
            })
        };
        let mut info: Vec<_> = KEPT_FIELDS.iter().filter_map(field).collect();
        if !matches!(&*record.filter, "" | ".") {
            let names = record.filter.replace(';', ",").replace([' ', '='], "_");
            info.push(format!("SITE_FILTER={names}"));
        }
        let Record { contig, pos, id, reference, alternative, .. } = record;
        given.push(Given { contig, pos, id, reference, alternative, info, refusal });
    }
    if unusable > 0 {
        log::warn!(
            "{}: {unusable} of {} sites cannot be genotyped; REASON in the VCF says why",
            path.display(),
            given.len() - earlier
        );
    }
    Ok(alleles)
}

pub(super) fn event(record: &Record, reference: &Reference) -> Result<Event, String> {
    let place = |name: &str, position: i64, side| {
        let contig = reference.contigs().id(name).ok_or("its contig is not in the reference")?;
        let is_inside = (0..=reference.contigs().length(contig)).contains(&position);
        is_inside
            .then_some(Breakend::new(contig, position, side))
            .ok_or("it reaches past the end of its contig")
    };
    let named = |end: &End| place(&end.contig, end.position, end.side);
    let own = |position: &i64, side| place(&record.contig, *position, side);
    let join = |from: Breakend, inserted: &[u8], to: Breakend| {
        let spread = |offsets| match offsets {
            (0, 0) => (-DEFAULT_SPREAD, DEFAULT_SPREAD),
            (low, high) => (i64::max(low, -WIDEST_SPREAD), i64::min(high, WIDEST_SPREAD)),
        };
        if record.is_imprecise() && inserted.is_empty() {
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
            Event::Junction(join(own(start, Side::Left)?, inserted, own(end, Side::Right)?))
        }
        Shape::Insertion { start, end, length, .. } => {
            let ends = [own(start, Side::Left)?, own(end, Side::Right)?]
                .map(|end| OpenEnd { end, sequence: Vec::new() });
            Event::OpenInsertion { ends, length: length.map_or(Length::Unknown, Length::Known) }
        }
        Shape::Duplication { start, end } => {
            let inserted = record.inserted().filter(|own| (own.len() as i64) < end - start);
            let [from, to] = [own(end, Side::Left)?, own(start, Side::Right)?];
            Event::Junction(match inserted {
                Some(bases) => join(from, &bases, to),
                None => join(to, &[], from),
            })
        }
        Shape::Inversion { start, end } => {
            let left = join(own(start, Side::Left)?, &[], own(end, Side::Left)?);
            Event::Inversion([left.clone(), left.mirrored()])
        }
        Shape::Junction { ends, inserted } => {
            Event::Junction(join(named(&ends[0])?, inserted, named(&ends[1])?))
        }
        Shape::SingleBreakend { end, inserted } => {
            Event::SingleBreakend(OpenEnd { end: named(end)?, sequence: inserted.clone() })
        }
    })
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
