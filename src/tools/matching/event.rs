//! A variant, reduced to what matching needs.

use std::collections::BTreeSet;
use std::path::Path;

use super::Options;
use crate::formats::variants::{CallSet, End, Genotype, Record, Shape};
use crate::genome::Side;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Deletion,
    Insertion,
    Duplication,
    Inversion,
    Junction,
    SingleBreakend,
}

impl Kind {
    /// As in SVTYPE.
    pub fn name(self) -> &'static str {
        match self {
            Self::Deletion => "DEL",
            Self::Insertion => "INS",
            Self::Duplication => "DUP",
            Self::Inversion => "INV",
            Self::Junction | Self::SingleBreakend => "BND",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub record: Record,
    pub kind: Kind,
    /// The lower first. An insertion and a single breakend have the same one twice.
    pub ends: [End; 2],
    /// The least and the greatest offset of each end.
    pub(super) offsets: [(i64, i64); 2],
    /// Bases by which both ends can move right together and describe the same haplotype. The ends
    /// of an inversion move towards each other.
    pub(super) slide: i64,
    pub size: Option<i64>,
    /// The genotype of the scored sample.
    pub genotype: Genotype,
    /// The name of that sample, if the calls have samples.
    pub sample: Option<String>,
}

impl Event {
    fn new(record: Record, genotype: Genotype) -> Option<Self> {
        use Side::{Left, Right};
        let end = |position, side| End { contig: record.contig.clone(), position, side };
        let (kind, mut ends, size) = match *record.shape.as_ref().ok()? {
            Shape::Deletion { start, end: stop, .. } => {
                (Kind::Deletion, [end(start, Left), end(stop, Right)], Some(stop - start))
            }
            Shape::Duplication { start, end: stop } => {
                (Kind::Duplication, [end(start, Right), end(stop, Left)], Some(stop - start))
            }
            Shape::Inversion { start, end: stop } => {
                (Kind::Inversion, [end(start, Left), end(stop, Left)], Some(stop - start))
            }
            Shape::Insertion { start, length, .. } => {
                (Kind::Insertion, [end(start, Left), end(start, Left)], length)
            }
            Shape::Junction { ends: [ref a, ref b], .. } => {
                let size = (a.contig == b.contig).then(|| (a.position - b.position).abs());
                (Kind::Junction, [a.clone(), b.clone()], size)
            }
            Shape::SingleBreakend { ref end, .. } => {
                (Kind::SingleBreakend, [end.clone(), end.clone()], None)
            }
        };
        let mut offsets = [record.start_offsets(), record.end_offsets()];
        if ends[0] == ends[1] || record.info("CIEND").is_none() && kind == Kind::Junction {
            offsets[1] = offsets[0];
        }
        if ends[1] < ends[0] {
            ends.reverse();
            offsets.reverse();
        }
        let slides = !matches!(kind, Kind::Junction | Kind::SingleBreakend);
        let homology = record.info("HOMLEN").and_then(|text| text.parse::<u32>().ok());
        let slide = homology.filter(|_| slides).unwrap_or(0).into();
        // An interval that only restates the homology adds no doubt to it.
        let offsets = offsets.map(|range| if range == (0, slide) { (0, 0) } else { range });
        Some(Self { record, kind, ends, offsets, slide, size, genotype, sample: None })
    }

    /// Whether it covers the bases between its ends.
    pub(super) fn is_span(&self) -> bool {
        matches!(self.kind, Kind::Deletion | Kind::Duplication | Kind::Inversion)
    }

    /// The share of its alleles that are the variant, so that a haploid 1 equals 1/1.
    pub(super) fn dosage(&self) -> Option<f64> {
        let copies = f64::from(self.genotype.copies()?);
        Some(copies / (copies + f64::from(self.genotype.reference)))
    }
}

/// Which side of the comparison a file is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Claim {
    Calls,
    Truth,
}

/// The variants that a file claims for a sample, each junction once.
///
/// A true variant of unknown genotype, such as `./.`, counts unless another sample has it: in a
/// merged file, that is how the samples without it are written. A call of unknown genotype is none.
pub(super) fn select(
    set: &CallSet,
    path: &Path,
    sample: Option<usize>,
    options: &Options,
    claim: Claim,
) -> Vec<Event> {
    let mut events = Vec::new();
    let (mut junctions, mut mates) = (BTreeSet::new(), BTreeSet::new());
    let mut unread = Vec::new();
    let (mut unknown_kept, mut unknown_left) = (0, 0);
    let with_filtered = options.with_filtered && claim == Claim::Calls;
    for record in &set.records {
        let genotype = sample.map_or_else(Genotype::default, |sample| record.genotypes[sample]);
        if !(with_filtered || record.passes())
            || options.somatic && record.info("SOMATIC").is_none()
        {
            continue;
        }
        if genotype.alternative == 0 && genotype.missing > 0 {
            if claim == Claim::Calls || record.genotypes.iter().any(|other| other.alternative > 0) {
                unknown_left += 1;
                continue;
            }
            unknown_kept += 1;
        } else if genotype.alternative == 0 && genotype.reference > 0 {
            continue;
        }
        if let Err(reason) = &record.shape {
            unread.push((record.line, reason.clone()));
        }
        let Some(event) = Event::new(record.without_genotypes(), genotype) else { continue };
        if event.kind == Kind::Junction {
            // Mates need not agree to the base, and need not name each other.
            if mates.contains(&event.record.id) || !junctions.insert(event.ends.clone()) {
                continue;
            }
            mates.extend(event.record.info("MATEID").map(str::to_owned));
        }
        events.push(event);
    }
    let name = path.display();
    if unknown_kept > 0 {
        log::info!(
            "{name}: {unknown_kept} records of unknown genotype (./.) count as true variants"
        );
    }
    match (unknown_left, claim) {
        (0, _) => {}
        (count, Claim::Calls) => {
            log::info!("{name}: {count} records of unknown genotype (./.) do not count as calls");
        }
        (count, Claim::Truth) => log::warn!(
            "{name}: {count} records are not scored, as only other samples are known to have them; \
             this sample's genotype is unknown (./.)"
        ),
    }
    if let Some((line, reason)) = unread.first() {
        log::warn!(
            "{}: {} records are not scored, such as line {line}: {reason}",
            path.display(),
            unread.len()
        );
    }
    events
}
