//! The short way for a sample of a cohort that plainly lacks a locus.
//!
//! Most loci of a large cohort are some other sample's. If no pair joins its breaks, and at one of
//! them several reads run through and none stops, nothing needs to be aligned: those reads are the
//! evidence. The other break may well be that of another variant.

use anyhow::Result;

use super::Scorer;
use crate::genome::{Breakend, Interval};
use crate::model::haplotype::segments::OVERLAP;
use crate::model::library::LEAST_CLIP;
use crate::model::reads::{Alignment, is_concordant, plain_extent};
use crate::model::scored::{FIT_STEP, Scored};
use crate::model::variant::{Event, Locus};
use crate::workdir::evidence::{Cursor, Outline};

/// The reads through a break, at least. A heterozygote has as many, and none of its other
/// haplotype, once in sixty times.
const FEWEST_READS: u32 = 6;

/// How much likelier such a read is on the reference than as noise, in nats.
const FIT: f64 = 9.0;

/// A read with so many edits may hold an allele as a gap.
const MANY_EDITS: u8 = 10;

/// The stray mates beside a break into unknown sequence that are a hint. Any library has one here and there.
const STRAYS: usize = 2;

impl Scorer<'_> {
    /// The score of a locus, if the sample plainly lacks all its alleles.
    pub(super) fn absent(&self, locus: &Locus, cursor: &mut Cursor) -> Result<Option<Scored>> {
        let events = || locus.alleles.iter().map(|allele| &allele.event);
        let mut breaks: Vec<_> = events().flat_map(Event::ranges).collect();
        breaks = crate::genome::merge_intervals(breaks);
        if locus.array.is_some() || breaks.is_empty() {
            return Ok(None);
        }
        let (max_insert, mut reads, mut clean) = (self.sample.stats.max_insert(), 0, Vec::new());
        for &place in &breaks {
            // The middle of an imprecise break is as good as any place in it.
            let middle = place.start.midpoint(place.end);
            let is_exact =
                events().flat_map(Event::junctions).all(|junction| junction.is_precise());
            let crossed =
                if is_exact { place } else { Interval::new(place.contig, middle, middle) }
                    .padded(OVERLAP);
            let mut crossing = 0;
            cursor.plain(crossed, |fragment, _| {
                let crosses = |read: usize| {
                    let (start, end) = plain_extent(fragment, read);
                    fragment.unique[read] && start <= crossed.start && crossed.end <= end
                };
                crossing += u32::from(crosses(0) || crosses(1));
            })?;
            let (mut is_hinted, mut is_linked, mut strays) = (crossing < FEWEST_READS, false, 0);
            cursor.outlines(place.padded(max_insert), |outline| {
                is_hinted |= outline.here().any(|(_, read)| stops_at(&read, place.padded(OVERLAP)));
                if let Some(mate) = self.stray_mate(outline, place) {
                    strays += 1;
                    is_linked |= mate.is_some_and(|mate| {
                        breaks
                            .iter()
                            .any(|other| other.padded(max_insert).overlaps(&mate.interval()))
                    });
                }
            })?;
            if is_linked {
                return Ok(None);
            }
            let is_open = strays >= STRAYS
                && events().any(|event| {
                    event.junctions().iter().all(|junction| !junction.inserted.is_empty())
                });
            if !is_hinted && !is_open {
                reads += crossing;
                clean.push(place);
            }
        }
        let is_refuted = |event: &Event| {
            event.ranges().iter().any(|end| {
                clean.iter().any(|interval| {
                    interval.hull(end) == *interval && interval.contig == end.contig
                })
            })
        };
        if !events().all(is_refuted) {
            return Ok(None);
        }
        // A duplication keeps its ends, and adds a junction that no read has shown.
        let keeps = |event: &Event| {
            breaks.len() > 1 && event.dosage().is_some_and(|(_, change)| change > 0)
        };
        let fit = (FIT / FIT_STEP) as i8;
        let is_long =
            breaks.len() > 1 && breaks[0].padded(max_insert).end < breaks[breaks.len() - 1].start;
        Ok(Some(Scored {
            effective_lengths: [1.0]
                .into_iter()
                .chain(events().map(|event| if keeps(event) { 1.5 } else { 1.0 }))
                .map(|share| share * max_insert as f32)
                .collect(),
            fits: [fit]
                .into_iter()
                .chain(events().map(|event| if keeps(event) { fit } else { i8::MIN }))
                .collect(),
            counts: vec![reads],
            split: vec![reads],
            depth: if is_long { self.inner_depth(locus, &[], cursor)? } else { None },
            ..Scored::default()
        }))
    }

    /// If a read points at a place and its pair is discordant, where its mate lies.
    fn stray_mate(&self, outline: &Outline, place: Interval) -> Option<Option<Alignment>> {
        let (library, max_insert) =
            (self.sample.stats.library(outline.library), self.sample.stats.max_insert());
        let points = |Breakend { contig, position, side }: Breakend| {
            let far = if side.sign() > 0 { place.end + OVERLAP } else { place.start - OVERLAP };
            contig == place.contig
                && (0..max_insert + place.len()).contains(&((far - position) * side.sign()))
        };
        let (rank, alignment) = outline.here().find(|anchor| points(anchor.1.inner_end()))?;
        let mate = outline.places[1 - rank];
        mate.map_or(outline.has_unmapped, |mate| !is_concordant(&alignment, &mate, library))
            .then_some(mate)
    }
}

/// Whether a read is clipped in a stretch, or has a long gap over it.
fn stops_at(read: &Alignment, stretch: Interval) -> bool {
    let is_clipped = |clip: u16, at: i64| clip >= LEAST_CLIP && stretch.contains(read.contig, at);
    is_clipped(read.clip_left, read.start)
        || is_clipped(read.clip_right, read.end)
        || read.edits >= MANY_EDITS && read.interval().overlaps(&stretch)
}
