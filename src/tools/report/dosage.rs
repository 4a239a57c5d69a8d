//! A sample's depth along the whole genome, reduced to what the page plots.

use anyhow::Result;
use serde::Serialize;

use crate::genome::Interval;
use crate::model::dosage::Level;
use crate::workdir::dosage::{Dosage, chromosomes};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class};
use crate::workdir::sample::SampleData;

/// About the most points of a plot, and the most contigs, of which the longest are drawn.
const POINTS: i64 = 1500;
const MOST_CONTIGS: usize = 60;

/// The fewest windows of a point, so that noise does not hide a copy more or fewer.
const FEWEST_WINDOWS: i64 = 4;

/// Bases. The depth inside a shorter call with a junction says little.
const SHORTEST_SEGMENT: i64 = 2000;

#[derive(Serialize)]
pub(super) struct Profile<'a> {
    sample: &'a str,
    contigs: Vec<Track<'a>>,
}

#[derive(Serialize)]
struct Track<'a> {
    name: &'a str,
    length: i64,
    /// Its level, against the sample's.
    level: f32,
    /// Positions, and the depth there against the sample's.
    points: Vec<(i64, f32)>,
    /// The ID, the start, the end and the level of each passing gain or loss.
    segments: Vec<(&'a str, i64, i64, f32)>,
}

/// `None` if the sample's depth says nothing of copy number.
pub(super) fn profile<'a>(
    run: &'a Run,
    rank: usize,
    data: &SampleData,
    calls: &'a [Call],
) -> Result<Option<Profile<'a>>> {
    let Some(dosage) = Dosage::open(run, rank, data)? else { return Ok(None) };
    let (all, is_chromosome) = (&run.manifest.contigs, chromosomes(&run.manifest.contigs));
    let mut drawn: Vec<_> = (0..)
        .zip(all)
        .filter(|&(id, _)| dosage.territory(id).iter().any(|&at| data.evidence.has_reads(at)))
        .collect();
    drawn.retain(|&(id, _)| is_chromosome[id as usize] || !is_chromosome.contains(&true));
    drawn.sort_by_key(|(_, contig)| std::cmp::Reverse(contig.length));
    drawn.truncate(MOST_CONTIGS);
    drawn.sort_by_key(|&(id, _)| id);
    let step = (drawn.iter().map(|(_, contig)| contig.length).sum::<i64>() / POINTS)
        .max(FEWEST_WINDOWS * dosage.width());
    let mut contigs = Vec::new();
    for (id, contig) in drawn {
        let (whole, level) =
            (Interval::new(id, 0, contig.length), (dosage.base(id)? / dosage.usual()) as f32);
        let windows = dosage.windows(whole)?.unique;
        let points = windows.chunk_by(|one, next| one.start / step == next.start / step);
        let points = points.map(|windows| {
            (
                windows[0].start.midpoint(windows[windows.len() - 1].end),
                (Level::of(windows, dosage.usual()).ratio * 100.0).round() as f32 / 100.0,
            )
        });
        let segment = |call: &'a Call| {
            let (sample, (span, _)) = (call.samples.get(rank)?, call.allele.event.dosage()?);
            let is_drawn = span.contig == id
                && sample.is_carrier()
                && (call.segment.is_some() || span.len() >= SHORTEST_SEGMENT);
            let usual = if span == whole { level / sample.depth_ratio? } else { level };
            is_drawn.then_some((&*call.id, span.start, span.end, usual * sample.depth_ratio?))
        };
        let passing =
            calls.iter().filter(|call| call.filters.is_empty() && call.class != Class::Breakend);
        contigs.push(Track {
            name: &contig.name,
            length: contig.length,
            level,
            points: points.collect(),
            segments: passing.filter_map(segment).collect(),
        });
    }
    Ok(Some(Profile { sample: &run.manifest.samples[rank].name, contigs })
        .filter(|profile| !profile.contigs.is_empty()))
}
