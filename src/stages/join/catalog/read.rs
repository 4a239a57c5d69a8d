//! From the records of a catalogue to alleles, if it is for this reference.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::super::readings;
use super::{Listed, bubbles};
use crate::formats::variants::{Catalog, Entry, Record, Shape};
use crate::genome::{Interval, Reference};
use crate::model::variant::{Allele, Event, Junction, Known, SMALLEST, Support};
use crate::workdir::manifest::Run;

/// The records that are read before the long stages start.
const FIRST_RECORDS: usize = 2000;
/// With a greater share of REF alleles that the reference lacks, it is for another. A wrong place
/// still has the right base once in four.
const MOST_WRONG: f64 = 0.2;
/// The bases of REF that are compared.
const COMPARED: usize = 30;

/// How well the records so far fit the reference.
#[derive(Default)]
struct Fit {
    /// The records on a known contig, those of them with bases in REF, and with wrong ones.
    placed: usize,
    resolved: usize,
    wrong: usize,
    first_wrong: Option<String>,
    first_stranger: Option<String>,
}

impl Fit {
    /// Where a record lies, if it fits.
    fn add(&mut self, record: &Record, reference: &Reference) -> Result<Option<Interval>> {
        let Some(contig) = reference.contigs().id(&record.contig) else {
            self.first_stranger.get_or_insert_with(|| record.contig.clone());
            return Ok(None);
        };
        let (stated, start) = (record.reference.as_bytes(), record.pos - 1);
        let stated = stated[..stated.len().min(COMPARED)].to_ascii_uppercase();
        let bases = reference.fetch(Interval::new(contig, start, start + stated.len() as i64))?;
        let is_base = |base: &u8| b"ACGT".contains(base);
        let is_wrong = record.pos > reference.contigs().length(contig) + 1
            || stated
                .iter()
                .zip(&bases)
                .any(|base| is_base(base.0) && is_base(base.1) && base.0 != base.1);
        self.placed += 1;
        self.resolved += usize::from(is_wrong || stated.iter().any(is_base));
        if is_wrong {
            self.wrong += 1;
            self.first_wrong.get_or_insert_with(|| {
                format!("{}:{} on line {}", record.contig, record.pos, record.line)
            });
        }
        Ok((!is_wrong).then(|| Interval::new(contig, start, start + record.reference.len() as i64)))
    }

    fn ensure(&self, reference: &Reference) -> Result<()> {
        match (&self.first_stranger, &self.first_wrong) {
            (Some(name), _) if self.placed == 0 => {
                bail!("{}; {ANOTHER}", reference.contigs().explain_missing(name))
            }
            (_, Some(place)) if self.wrong as f64 > MOST_WRONG * self.resolved as f64 => bail!(
                "REF differs from the reference in {} of {} records, first at {place}; {ANOTHER}",
                self.wrong,
                self.resolved
            ),
            _ => Ok(()),
        }
    }
}

const ANOTHER: &str = "it is for another reference";

fn open(path: &Path, reference: &Reference) -> Result<Catalog> {
    let catalog = Catalog::open(path)?;
    for (name, length) in &catalog.contigs {
        let actual = reference.contigs().id(name).map(|contig| reference.contigs().length(contig));
        ensure!(
            actual.is_none_or(|actual| actual == *length),
            "its contig {name} has {length} bases, and the reference's has {}; {ANOTHER}",
            actual.unwrap_or(0)
        );
    }
    Ok(catalog)
}

fn named<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    read().with_context(|| format!("cannot use the catalogue {}", path.display()))
}

/// Refuses a catalogue whose start shows that [`alleles`] would.
pub(in super::super) fn check(path: &Path, reference: &Reference) -> Result<()> {
    named(path, || {
        let (mut catalog, mut fit) = (open(path, reference)?, Fit::default());
        while fit.placed < FIRST_RECORDS
            && let Some(entries) = catalog.next(SMALLEST as usize)?
        {
            fit.add(&entries[0].record, reference)?;
        }
        fit.ensure(reference)
    })
}

/// The structural variants in an allele, each with whether it is sequence-resolved.
fn events(record: &Record, reference: &Reference) -> Result<Vec<(Event, bool)>> {
    let is_rough = readings::is_rough(record);
    let Ok(event) = readings::event(record, is_rough, reference) else { return Ok(Vec::new()) };
    if let Some(depth) = readings::from_depth(&event, record) {
        return Ok(vec![(depth, false)]);
    }
    let without_loss = readings::without_loss(&event, record);
    let is_resolved = !record.alternative.contains('<')
        || matches!(record.shape, Ok(Shape::Insertion { sequence: Some(_), .. }));
    let gap = event.junctions().first().and_then(Junction::colinear);
    let events: Vec<_> = match gap.filter(|gap| gap.is_exchange()) {
        Some(gap) => bubbles::variants(&gap, reference)?.into_iter().map(Event::Junction).collect(),
        None => vec![event],
    };
    let events = events.into_iter().chain(without_loss);
    events.map(|event| Ok((readings::settled(event, reference)?, is_resolved))).collect()
}

/// The alleles of one record. Several of its haplotypes may hold one variant.
fn of_record(entries: Vec<Entry>, run: &Run) -> Result<Vec<Listed>> {
    let mut found: Vec<Listed> = Vec::new();
    for Entry { record, frequency } in entries {
        let frequency = frequency.map(|share| share as f32);
        for (event, is_resolved) in events(&record, &run.reference)? {
            let same = found.iter_mut().find(|listed| listed.allele.event == event);
            if let Some(known) = same.and_then(|listed| listed.allele.known.as_mut()) {
                known.frequency =
                    known.frequency.zip(frequency).map(|(earlier, added)| earlier + added);
                continue;
            }
            let id = match &*record.id {
                "." => format!("{}:{}", record.contig, record.pos),
                id => id.to_owned(),
            };
            let known = Some(Known { id, frequency });
            let allele = Allele { known, ..Allele::new(event, Support::default()) };
            if !allele.is_small() && super::super::is_wanted(run, &allele) {
                found.push(Listed { allele, is_resolved, array: None });
            }
        }
    }
    Ok(found)
}

/// The alleles of the records with a place that `is_near` takes.
pub(super) fn alleles(
    path: &Path,
    run: &Run,
    is_near: impl Fn(Interval) -> bool,
) -> Result<Vec<Listed>> {
    named(path, || {
        let (mut catalog, mut fit) = (open(path, &run.reference)?, Fit::default());
        let (mut listed, mut unusable) = (Vec::new(), 0);
        while let Some(entries) = catalog.next(SMALLEST as usize)? {
            let Some(place) = fit.add(&entries[0].record, &run.reference)? else { continue };
            unusable += usize::from(entries.iter().all(|entry| entry.record.shape.is_err()));
            let end = entries[0].record.info("END").and_then(crate::formats::text::parse_position);
            // The ends of a call from depth may lie far from the variant's own.
            let is_inside =
                |end| entries[0].record.is_from_depth() && is_near(Interval { end, ..place });
            if is_near(place)
                || end.is_some_and(|end| {
                    is_near(Interval { start: end, end, ..place }) || is_inside(end)
                })
            {
                listed.extend(of_record(entries, run)?);
            }
        }
        fit.ensure(&run.reference)?;
        let name = path.display();
        if fit.placed == unusable {
            log::warn!("{name} has no structural variant that passes its filters and can be used");
        } else if unusable > 0 {
            log::info!(
                "{name}: {unusable} of {} records give no allele, as <CNV> does",
                fit.placed
            );
        }
        if let Some(place) = fit.first_wrong {
            log::warn!("{name}: left out {} records with a wrong REF, first {place}", fit.wrong);
        }
        Ok(listed)
    })
}
