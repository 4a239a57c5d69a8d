//! Changes of copy number that depth shows, and the junctions that they end at.

use super::locus::{Draft, WEAKEST};
use super::quality::Model;
use super::select::Selector;
use super::states::SampleModel;
use super::witnesses::OF_READS;
use crate::genome::{Breakend, Interval, Side};
use crate::model::graph::Depth;
use crate::model::likelihood::log_sum_exp;
use crate::model::prior;
use crate::model::scorer::Feature;
use crate::workdir::records::{Call, Event, Fate, Fates, InnerDepth, Segment};

/// Stretches with odd depth are about as common as true changes. Their ratios stray from 1 by so
/// much on average, and these are the log odds of a true change against one.
const ODD_DEPTH: (f64, f64) = (0.15, 2.0);

/// The share by which a true change may miss a whole number of copies, through misplaced reads.
const MISFIT: f64 = 0.1;

/// Bases by which a junction may lie outside the interval of a segment's end.
const SLACK: i64 = 400;

/// The share of its length by which the ends of a family's copy are uncertain.
const FAMILY_SPREAD: i64 = 10;

/// Two segments are one if they share so much of their extent.
const SAME_SEGMENT: f64 = 0.8;

/// A copy with a lower posterior is not listed as another place.
const LISTED: f32 = 0.02;

/// The change of depth if all molecules have a haplotype, as a share.
fn full_change(depth: &InnerDepth, haplotype: usize) -> f64 {
    f64::from(depth.expected[haplotype] / depth.expected[0]) - 1.0
}

/// The log odds that a sample's depth is that of a whole number of copies, against mere odd depth.
fn log_odds_of_whole_copies(model: &SampleModel, haplotype: usize) -> Option<f64> {
    let depth = model.likelihood().scored.depth.as_ref()?;
    if model.is_mosaic {
        return Some(f64::INFINITY);
    }
    let (change, step) = (
        f64::from(depth.observed / depth.expected[0]) - 1.0,
        full_change(depth, haplotype) / f64::from(model.ploidy),
    );
    let nearest = (change / step).round().max(1.0) * step;
    let noise = f64::from(1.0 / depth.expected[0] + depth.dispersion) * (1.0 + nearest).max(0.1);
    let variance = noise + (MISFIT * nearest).powi(2);
    let whole = -(change - nearest).powi(2) / (2.0 * variance)
        - (std::f64::consts::TAU * variance).ln() / 2.0;
    Some(whole + change.abs() / ODD_DEPTH.0 + (2.0 * ODD_DEPTH.0).ln() + ODD_DEPTH.1)
}

/// Gives the call of a segment its ends, its copy numbers and its other places, and bounds its odds.
pub(super) fn describe(draft: &mut Draft, selector: &Selector, haplotype: usize) {
    let (call, models) = (&mut draft.call, selector.samples);
    let Event::Depth { interval, .. } = &mut call.allele.event else { return };
    let family = selector.locus.family().map_or(1, |copies| copies.len());
    let carriers =
        || models.iter().zip(&call.samples).filter(|own| own.1.is_carrier()).map(|own| own.0);
    let whole = carriers().filter_map(|model| log_odds_of_whole_copies(model, haplotype));
    draft.log_odds = draft.log_odds.min(whole.reduce(f64::max).unwrap_or(f64::INFINITY));
    let placed = carriers().filter_map(|model| model.likelihood().scored.ends.as_deref());
    let placed = placed
        .filter(|[low, high]| low[1] < high[1])
        .min_by_key(|&&[low, high]| (low[2] - low[0] + high[2] - high[0], low, high));
    let mut spread = [(-interval.len() / FAMILY_SPREAD, interval.len() / FAMILY_SPREAD); 2];
    if let Some(ends) = placed {
        (interval.start, interval.end) = (ends[0][1], ends[1][1]);
        spread = ends.map(|[low, likeliest, high]| (low - likeliest, high - likeliest));
    }
    let mut copies = Vec::new();
    for (own, model) in call.samples.iter_mut().zip(models) {
        let change = model
            .likelihood()
            .scored
            .depth
            .as_ref()
            .map(|depth| full_change(depth, haplotype) as f32);
        own.fraction = own
            .depth_ratio
            .zip(change)
            .map(|(ratio, change)| ((ratio - 1.0) / change).clamp(0.0, 1.0));
        own.fragments = [0; 2];
        copies.push(own.depth_ratio.map(|ratio| ratio * f32::from(model.ploidy) * family as f32));
    }
    call.segment = Some(Box::new(Segment { spread, family: family as u32, copies }));
    if family > 1 {
        let odds: Vec<_> = (1..=family).map(|own| selector.log_odds(&[own])).collect();
        let total = log_sum_exp(odds.iter().copied());
        let others = (1..=family).filter(|&own| own != haplotype);
        let others =
            others.map(|own| (selector.event(own).ranges(), (odds[own - 1] - total).exp() as f32));
        call.other_places = others.filter(|own| own.1 >= LISTED).collect();
    }
}

/// Where the two junctions of a segment may break, and the sides that they keep.
pub(super) fn breaks(call: &Call) -> Option<[(Interval, Side); 2]> {
    let (Event::Depth { interval, gain }, segment) = (&call.allele.event, call.segment.as_ref()?)
    else {
        return None;
    };
    let side = if *gain { Side::Right } else { Side::Left };
    Some([(interval.start, 0, side), (interval.end, 1, side.opposite())].map(|(at, end, side)| {
        let (low, high) = segment.spread[end];
        (Interval::new(interval.contig, at + low, at + high).padded(SLACK), side)
    }))
}

/// Makes one call of a segment and the junction between its ends.
fn absorb(junction: &mut Draft, segment: &Call, log_odds: f64) {
    junction.add_log_odds((log_odds - prior::of_event(&segment.allele.event)).max(0.0));
    junction.depth = Depth::Changed;
    // Neither a paralogue nor a balanced junction would change the depth just between its ends.
    junction.features.clear(OF_READS.into_iter().chain([Feature::VagueJunction]));
    // Depth tells at which copy of a repeat the fragments belong.
    if log_odds > 0.0 && junction.taken_by.take().is_some() {
        (junction.call.posterior, junction.call.other_places) = (segment.posterior, Vec::new());
    }
}

/// A break, the rank of its draft, and which end of its junction it is.
type End = (Breakend, usize, usize);

fn sorted_ends(drafts: &[Draft]) -> Vec<End> {
    let mut ends = Vec::new();
    for (rank, own) in drafts.iter().enumerate() {
        if let Event::SingleBreakend(open) = &own.call.allele.event {
            ends.push((open.end, rank, 0));
        }
        for junction in own.call.allele.event.junctions() {
            ends.extend([0, 1].map(|end| (junction.ends[end], rank, end)));
        }
    }
    ends.sort_unstable();
    ends
}

/// The best deletion or duplication that leads from one of the `low` breaks to one of the `high`.
fn junction_between([low, high]: &[Vec<End>; 2], drafts: &[Draft]) -> Option<usize> {
    let between = low.iter().filter(|own| {
        drafts[own.1].call.allele.event.dosage().is_some()
            && high.iter().any(|other| other.1 == own.1 && other.2 > own.2)
    });
    between
        .map(|own| own.1)
        .max_by_key(|&own| (drafts[own].taken_by.is_none(), drafts[own].log_odds as i64))
}

/// The position of the best of some breaks that is exact and believed.
fn exact_position(near: &[End], drafts: &[Draft], model: &Model) -> Option<i64> {
    let is_sure = |draft: &Draft| {
        draft.log_odds > 0.0
            && !model.doubts(draft)
            && draft.taken_by.is_none()
            && draft.call.allele.event.junctions().iter().all(|own| own.is_precise())
    };
    let sure = near.iter().filter(|own| is_sure(&drafts[own.1]));
    sure.max_by(|one, other| drafts[one.1].log_odds.total_cmp(&drafts[other.1].log_odds))
        .map(|own| own.0.position)
}

fn set_ends(call: &mut Call, exact: [Option<i64>; 2]) {
    if let Call { allele, segment: Some(segment), .. } = call
        && let Event::Depth { interval, .. } = &mut allele.event
        && exact[0].unwrap_or(interval.start) < exact[1].unwrap_or(interval.end)
    {
        for ((end, spread), exact) in
            [&mut interval.start, &mut interval.end].into_iter().zip(&mut segment.spread).zip(exact)
        {
            exact.inspect(|&exact| (*end, *spread) = (exact, (0, 0)));
        }
    }
}

/// For each draft that is a segment and repeats a likelier one, its fate. Each sample proposes its own, and their
/// ends may meet only once they are placed.
fn repeated(drafts: &[Draft]) -> Vec<Option<Fate>> {
    let segment = |(rank, own): (usize, &Draft)| match own.call.allele.event {
        Event::Depth { interval, gain } => Some((interval, gain, rank)),
        _ => None,
    };
    let mut segments: Vec<_> = drafts.iter().enumerate().filter_map(segment).collect();
    segments.sort_unstable();
    let mut fates = vec![None; drafts.len()];
    for (first, &(own, gain, one)) in segments.iter().enumerate() {
        let near = segments[first + 1..].iter().take_while(|next| next.0.overlaps(&own));
        for &(theirs, _, other) in near.filter(|next| next.1 == gain) {
            let shared = own.end.min(theirs.end) - theirs.start;
            if shared as f64 >= SAME_SEGMENT * own.hull(&theirs).len() as f64
                && drafts[one].call.shares_a_carrier(&drafts[other].call)
            {
                let [lesser, better] = if drafts[one].log_odds < drafts[other].log_odds {
                    [one, other]
                } else {
                    [other, one]
                };
                let [subject, into] = [lesser, better].map(|rank| drafts[rank].subject());
                fates[lesser] = Some(subject.merged(
                    into,
                    "same-segment",
                    "a likelier segment has nearly the same ends",
                ));
            }
        }
    }
    fates
}

/// Lets each segment and a junction between its ends support one call. Where junctions only lead
/// elsewhere from its ends, they make those exact.
pub(super) fn join(drafts: &mut Vec<Draft>, model: &Model, fates: &mut Fates) {
    let ends = sorted_ends(drafts);
    let mut ended = repeated(drafts);
    for rank in 0..drafts.len() {
        let Some(breaks) = breaks(&drafts[rank].call).filter(|_| ended[rank].is_none()) else {
            continue;
        };
        let (segment, log_odds) = (drafts[rank].call.clone(), drafts[rank].log_odds);
        let near = breaks.map(|(place, side)| {
            let first = ends.partition_point(|own| {
                (own.0.contig, own.0.position) < (place.contig, place.start)
            });
            let near =
                ends[first..].iter().take_while(|own| place.contains(own.0.contig, own.0.position));
            near.filter(|own| own.0.side == side && drafts[own.1].call.shares_a_carrier(&segment))
                .copied()
                .collect()
        });
        if let Some(junction) = junction_between(&near, drafts) {
            absorb(&mut drafts[junction], &segment, log_odds);
            let [subject, into] = [rank, junction].map(|rank| drafts[rank].subject());
            ended[rank] =
                Some(subject.merged(into, "joined-ends", "a junction joins its two ends"));
        } else {
            let exact = near.map(|near| exact_position(&near, drafts, model));
            set_ends(&mut drafts[rank].call, exact);
            let reason = || {
                format!(
                    "its log odds of {log_odds:.1} are too low without a junction between its ends"
                )
            };
            ended[rank] = (log_odds <= WEAKEST)
                .then(|| drafts[rank].subject().dropped("weak-segment", reason()));
        }
    }
    let mut ended = ended.into_iter();
    fates.sift(drafts, |_| ended.next().flatten());
}
