//! The features that a call gets from the other calls.

use std::collections::BTreeMap;

use super::super::draft::{Draft, SOLID};
use super::super::redundant::SAME_PLACE;
use super::super::segments;
use crate::genome::{Break, Breaks, Interval};
use crate::model::genotype::SampleCall;
use crate::model::graph::{LONGEST_ELEMENT, shared_share};
use crate::model::scorer::Feature;
use crate::model::variant::Event;

/// Bases within which the breaks of one paralogue lie, and those of a stretch that is full of them.
const CLOSE: i64 = 2000;
const NEAR: i64 = 10_000;
/// The share of an outbred sample's variants that are heterozygous, and how many calls it counts for.
const OUTBRED: (f64, f64) = (0.5, 6.0);

/// The other loci with a call that breaks in some places, as a carrier of `call` has them on
/// average, so that a cohort's other samples add none. Each counts by its [`misplacement`], and by
/// the share of its fragments that are not the call's own.
fn count(breaks: &Breaks, draft: &Draft, places: &[Interval], drafts: &[Draft]) -> f64 {
    let call = &draft.call;
    let carriers: Vec<_> =
        (0..call.samples.len()).filter(|&sample| call.samples[sample].is_carrier()).collect();
    let mut loci = BTreeMap::new();
    // What breaks where a segment ends, and keeps the side that its junction would, bears it out.
    let ends = segments::breaks(call);
    let is_its_end = |end: &Break| {
        ends.iter().flatten().any(|(range, side)| {
            *side == end.at.side && range.contains(end.at.contig, end.at.position)
        })
    };
    // The sample's other copies of a deleted element leave their reads in it.
    let element = call.allele.event.dosage().filter(|&(span, sign)| {
        sign < 0 && span.len() <= LONGEST_ELEMENT && call.segment.is_none() && call.array.is_none()
    });
    let is_inside = |end: &Break| {
        let kept = end.at.extended(-SAME_PLACE / 2);
        element.is_some_and(|(span, _)| span.contains(kept.contig, kept.position))
    };
    let near = places.iter().flat_map(|&place| breaks.within(place));
    for other in
        near.filter(|end| !is_its_end(end) && !is_inside(end)).map(|end| &drafts[end.owner])
    {
        let shared = carriers.iter().filter(|&&sample| other.call.samples[sample].is_carrier());
        let most = loci.entry(other.call.locus).or_insert(0.0);
        let apart = 1.0 - shared_share(&other.fragments, &draft.fragments);
        *most = f64::max(*most, misplacement(other) * apart * shared.count() as f64);
    }
    loci.remove(&call.locus);
    loci.values().sum::<f64>() / carriers.len().max(1) as f64
}

/// How much the reads of a call look misplaced, from 0 to 1. Those of a true rearrangement in unique
/// sequence do not, however many junctions it has.
fn misplacement(draft: &Draft) -> f64 {
    let mismatches = draft.features.get(Feature::Mismatches).unwrap_or(0.0);
    (mismatches + 1.0 - draft.features.get(Feature::Unique).unwrap_or(1.0)).min(1.0)
}

/// A paralogue that the reference lacks is joined to each of its relatives, so its calls come in crowds.
pub(in super::super) fn add_neighbours(drafts: &mut [Draft]) {
    let solid = drafts.iter().enumerate().filter(|(_, draft)| draft.log_odds > SOLID);
    let breaks = Breaks::new(solid.map(|(rank, draft)| (rank, &draft.breaks[..])));
    for rank in 0..drafts.len() {
        let (call, mut features) = (&drafts[rank].call, drafts[rank].features);
        if let Event::Depth { interval, .. } = call.allele.event {
            // The repeats between which it lies draw the junctions of all their other copies.
            let repeats = call.segment.as_ref().filter(|_| drafts[rank].is_crossover);
            let place = repeats.map_or(interval.padded(CLOSE), |segment| {
                let [(_, last), (first, _)] = segment.spread;
                Interval { start: interval.start + last, end: interval.end + first, ..interval }
                    .padded(-SAME_PLACE)
            });
            let inside = count(&breaks, &drafts[rank], &[place], drafts);
            let stretches = (interval.len() as f64 / (2 * NEAR) as f64).max(1.0);
            features.set(Feature::CallsInside, inside / stretches);
        } else {
            let around = |bases| call.allele.event.ranges().map(|range| range.padded(bases));
            features
                .set(Feature::NearBreaks, count(&breaks, &drafts[rank], &around(CLOSE), drafts));
            features.set(Feature::NearCalls, count(&breaks, &drafts[rank], &around(NEAR), drafts));
        }
        drafts[rank].features = features;
    }
}

fn is_heterozygous(sample: &SampleCall) -> bool {
    sample.copies.is_some_and(|copies| 0 < copies && copies < sample.ploidy)
}

/// A paralogue adds its reads to the reference's, and so looks heterozygous. Few true variants
/// do in a haploid or an inbred sample, which its clean calls give away.
pub(in super::super) fn add_zygosity(drafts: &mut [Draft]) {
    let samples = drafts.first().map_or(0, |draft| draft.call.samples.len());
    let mut counts = vec![(OUTBRED.0 * OUTBRED.1, OUTBRED.1); samples];
    let is_clean = |draft: &&Draft| {
        let is_whole = draft.breaks.len() == 2 && draft.call.allele.event.change().is_some();
        let is_own = draft.excess_depth < 0.0 && draft.is_anchored && draft.taken_by.is_none();
        is_whole && is_own && draft.log_odds > SOLID && draft.call.array.is_none()
    };
    for draft in drafts.iter().filter(is_clean) {
        for (sample, (heterozygous, all)) in draft.call.samples.iter().zip(&mut counts) {
            *heterozygous += f64::from(is_heterozygous(sample));
            *all += f64::from(sample.is_carrier() && sample.ploidy > 1);
        }
    }
    for Draft { call, features, .. } in drafts {
        let carriers = call.samples.iter().zip(&counts).filter(|count| count.0.is_carrier());
        let rarity = |(sample, (heterozygous, all)): (_, &(f64, f64))| {
            f64::from(is_heterozygous(sample) && sample.fragments[0] > 0)
                * (OUTBRED.0 * all / heterozygous).ln().max(0.0)
        };
        features.set(Feature::Heterozygous, carriers.map(rarity).reduce(f64::min));
    }
}
