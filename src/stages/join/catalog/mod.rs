//! Known alleles as candidates: those of `--catalog` that the reads leave room for.

mod bubbles;
mod read;
mod screen;

use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;

pub(super) use self::read::check;
use super::duplicates::{ROUGH_END, ROUGH_LENGTH, SAME_LENGTH, slack};
use super::merge::Proposals;
use super::readings::SAME_END;
use crate::genome::{Interval, merge_intervals, touches};
use crate::model::variant::{Allele, Event};
use crate::workdir::manifest::Run;
use crate::workdir::sample::SampleData;

/// A signal lies within so many bases of its variant's break, or of its tandem repeat.
const AT_BREAK: i64 = 100;
/// Bases from an allele within which a signal may still lie in the same tandem repeat.
const NEARBY: i64 = 1500;

/// An allele of the catalogue.
struct Listed {
    allele: Allele,
    /// Whether its record is sequence-resolved, or only says about where and how long it is.
    is_resolved: bool,
    array: Option<Interval>,
}

impl Listed {
    /// Where its lower end may show.
    fn place(&self) -> Interval {
        let end = self.allele.event.ranges()[0].padded(self.depth_slack().max(1));
        self.array.map_or(end, |array| array.hull(&end))
    }

    /// The bases by which its ends may be off if it was called from depth, and else 0.
    fn depth_slack(&self) -> i64 {
        let event = &self.allele.event;
        if matches!(event, Event::Depth { .. }) { slack(event) } else { 0 }
    }

    /// How far an allele lies from it, in bases, if it is another description of it.
    fn distance(&self, event: &Event) -> Option<i64> {
        let ours = &self.allele.event;
        let is_rough = !self.is_resolved
            || event.junctions().first().is_none_or(|junction| !junction.is_precise());
        let size = ours.extent().map_or(0, |extent| extent.len());
        let slack = if is_rough { (size / 10).clamp(ROUGH_END.0, ROUGH_END.1) } else { SAME_END };
        let is_insertion = |event: &Event| matches!(event, Event::OpenInsertion { .. });
        let meets = |end: usize| {
            let near = self.array.map_or(ours.ranges()[end], |at| at.hull(&ours.ranges()[end]));
            near.padded(slack.max(self.depth_slack())).overlaps(&event.ranges()[end].padded(1))
        };
        let sides = |event: &Event| event.breaks().iter().map(|end| end.side).collect::<Vec<_>>();
        let is_inverting =
            |event: &Event| event.junctions().iter().any(|junction| junction.is_inverting());
        let gap = (ours.ranges()[0].start - event.ranges()[0].start).abs();
        match (ours.change(), event.change()) {
            _ if !meets(0) || !meets(1) => None,
            (Some(one), Some(other)) => {
                let share = if is_rough { ROUGH_LENGTH } else { SAME_LENGTH.1 };
                let most = SAME_LENGTH.0.max((one.abs() as f64 * share) as i64);
                // The intervals of its two ends leave its length as uncertain.
                let spread = ours.junctions().first().and_then(|junction| junction.spread);
                let spread: i64 = spread.iter().flatten().map(|(low, high)| (high - low) / 2).sum();
                let most = most.max(spread.min(one.abs() / 2));
                Some((one - other).abs()).filter(|&bases| bases <= most)
            }
            (None, None) if is_inverting(ours) && is_inverting(event) => Some(gap),
            (None, None) => (sides(ours) == sides(event)).then_some(gap),
            (Some(change), None) => (change > 0 && is_insertion(event)).then_some(gap),
            (None, Some(change)) => (change > 0 && is_insertion(ours)).then_some(gap),
        }
    }
}

/// The sorted places at which something was proposed.
pub(super) fn signals(proposals: &Proposals) -> Vec<Interval> {
    let Proposals { junctions, opens, sites, depths, shared: _, local_haplotypes } = proposals;
    let ends = junctions.iter().flat_map(|joined| [0, 1].map(|end| joined.junction.range(end)));
    let places = ends
        .chain(opens.iter().map(|open| open.0.end.surroundings(0)))
        .chain(sites.iter().copied())
        .chain(depths.iter().flat_map(|allele| allele.event.ranges()).map(|end| end.padded(NEARBY)))
        .chain(local_haplotypes.iter().map(|local_haplotype| local_haplotype.0.interval));
    merge_intervals(places.map(|place| place.padded(AT_BREAK)).collect())
}

/// The catalogue's alleles that have a signal, by place.
pub(super) struct Shortlist {
    /// Each has alleles whose places overlap, and the hull of those.
    groups: Vec<(Interval, Vec<Listed>)>,
}

impl Shortlist {
    pub fn read(path: &Path, run: &Run, signals: &[Interval]) -> Result<Self> {
        let near = read::alleles(path, run, |place| touches(signals, place.padded(NEARBY)))?;
        let placed = near.into_par_iter().map(|mut listed| {
            listed.array =
                super::group::array_of(&listed.allele.event, &run.reference, super::group::LOCAL)?;
            let places = [listed.place(), listed.allele.event.ranges()[1].padded(1)];
            let has_signal = places.iter().any(|&place| touches(signals, place));
            Ok(Vec::from_iter(has_signal.then_some(listed)))
        });
        let mut listed: Vec<_> =
            placed.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        listed.sort_by_key(Listed::place);
        let mut groups: Vec<(Interval, Vec<Listed>)> = Vec::new();
        for listed in listed {
            match groups.last_mut().filter(|group| group.0.overlaps(&listed.place())) {
                Some((place, group)) => {
                    *place = place.hull(&listed.place());
                    add_once(group, listed);
                }
                None => groups.push((listed.place(), vec![listed])),
            }
        }
        Ok(Self { groups })
    }

    /// The listed allele that an allele from the reads describes.
    fn duplicate(&self, event: &Event) -> Option<&Listed> {
        let place = event.ranges()[0].padded(ROUGH_END.1);
        let first = (self.groups)
            .partition_point(|group| (group.0.contig, group.0.end) <= (place.contig, place.start));
        let near = self.groups[first..].iter().take_while(|(extent, _)| extent.overlaps(&place));
        let duplicates = near
            .flat_map(|entry| &entry.1)
            .filter_map(|listed| Some((listed.distance(event)?, listed)));
        Some(
            duplicates
                .min_by_key(|(distance, listed)| (listed.allele.event != *event, *distance))?
                .1,
        )
    }

    /// Marks the known ones among `alleles`, and adds those listed that the reads may have.
    pub fn extend(&self, alleles: &mut Vec<Allele>, run: &Run) -> Result<()> {
        let mut placed = Vec::new();
        for allele in alleles.iter_mut().filter(|allele| !allele.event.is_unmeasured()) {
            if let Some(duplicate) = self.duplicate(&allele.event) {
                allele.known.clone_from(&duplicate.allele.known);
                placed.extend(
                    (!duplicate.is_resolved).then_some(std::ptr::from_ref(duplicate).addr()),
                );
            }
        }
        placed.sort_unstable();
        let samples = SampleData::open_all(run)?;
        let cursors = || samples.iter().map(|sample| sample.evidence.cursor()).collect::<Vec<_>>();
        let chosen = self.groups.par_iter().map_init(cursors, |cursors, (_, group)| {
            // The reads have placed an allele better than a rough record does.
            let is_open = |listed: &&Listed| {
                placed.binary_search(&std::ptr::from_ref(*listed).addr()).is_err()
                    && !matches!(
                        listed.allele.event,
                        Event::RepeatChange { .. } | Event::Depth { .. }
                    )
            };
            screen::chosen(group.iter().filter(is_open).collect(), &run.reference, cursors)
        });
        let chosen = chosen.collect::<Result<Vec<_>>>()?.concat();
        log::info!("{} known alleles lie at signals and fit the reads", chosen.len());
        alleles.extend(chosen);
        Ok(())
    }

    /// Marks, among guessed lengths and changes of depth, the one nearest to each known allele.
    pub fn mark_guesses(&self, alleles: &mut [Allele]) {
        let duplicate = |allele: &Allele| {
            let is_estimate =
                allele.event.is_unmeasured() || matches!(allele.event, Event::Depth { .. });
            let duplicate = self.duplicate(&allele.event).filter(|_| is_estimate)?;
            let is_measured = allele.event.change().is_some();
            Some((duplicate, duplicate.distance(&allele.event)?, is_measured))
        };
        let duplicates: Vec<_> = alleles.iter().map(duplicate).collect();
        for (allele, nearest) in alleles.iter_mut().zip(&duplicates) {
            let Some((duplicate, distance, is_measured)) = *nearest else { continue };
            let is_nearer = |other: &(&Listed, i64, bool)| {
                std::ptr::eq(other.0, duplicate) && other.2 && other.1 < distance
            };
            if !is_measured || !duplicates.iter().flatten().any(is_nearer) {
                allele.known.clone_from(&duplicate.allele.known);
            }
        }
    }
}

/// A nested record repeats an allele of its parent, and has the frequency of all its carriers.
fn add_once(group: &mut Vec<Listed>, listed: Listed) {
    let frequency =
        |listed: &Listed| listed.allele.known.as_ref().and_then(|known| known.frequency);
    match group.iter_mut().find(|other| other.allele.event == listed.allele.event) {
        Some(other) if frequency(&listed) > frequency(other) => *other = listed,
        Some(_) => {}
        None => group.push(listed),
    }
}
