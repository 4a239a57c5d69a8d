//! Changes of copy number that depth shows, and the junctions that they end at.

use std::collections::BTreeMap;

use anyhow::Result;

use super::crossover::between_repeats;
use super::draft::{Draft, SOLID, Solved};
use super::locus::Caller;
use super::supporting_pairs::OF_READS;
use crate::genome::{Break, Breaks, Interval, IntervalIndex, Side};
use crate::model::genotype::select::Selector;
use crate::model::genotype::states::SampleModel;
use crate::model::graph::{Change, Verdict, WEAKEST};
use crate::model::likelihood::log_sum_exp;
use crate::model::prior;
use crate::model::scored::InnerDepth;
use crate::model::scorer::Feature;
use crate::model::variant::{Allele, Event, EventKind, Support, Tolerance};
use crate::workdir::records::{Call, Class, Fate, Fates, Segment};

/// Stretches with odd depth are about as common as true changes. Their ratios stray from 1 by so
/// much on average, and these are the log odds of a true change against one.
const ODD_DEPTH: (f64, f64) = (0.15, 2.0);

/// The share by which a true change may miss a whole number of copies, through misplaced reads.
const MISFIT: f64 = 0.1;

/// Bases by which a junction may lie outside the interval of a segment's end.
const SLACK: i64 = 400;

/// The share of its length by which the ends of a family's copy are uncertain.
const FAMILY_SPREAD: i64 = 10;

/// The share of their length by which two placed segments may differ and still be one.
const SAME_SEGMENT: f64 = 0.2;

/// Bases. A shorter piece that was copied, such as an exon, is stated by its junctions alone. So is
/// a shorter change that only one junction bounds, as at the edge of a slice.
const SHORTEST_GAIN: i64 = 3000;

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
pub(super) fn describe(
    draft: &mut Draft,
    selector: &Selector,
    haplotype: usize,
    &Caller { reference, is_targeted, .. }: &Caller,
) -> Result<()> {
    let usual_prior = prior::of_event(&draft.call.allele.event);
    let (call, models) = (&mut draft.call, selector.samples);
    let Event::Depth { interval, .. } = &mut call.allele.event else { return Ok(()) };
    let family = selector.locus.family().map_or(1, |copies| copies.len());
    let carriers = || {
        models
            .iter()
            .zip(&call.samples)
            .filter(|sample| sample.1.is_carrier())
            .map(|(model, _)| model)
    };
    let whole = carriers().filter_map(|model| log_odds_of_whole_copies(model, haplotype));
    let most = whole.reduce(f64::max).unwrap_or(f64::INFINITY);
    let placed = carriers().filter_map(|model| model.likelihood().scored.ends.as_deref());
    let placed = placed
        .filter(|[low, high]| low[1] < high[1])
        .min_by_key(|&&[low, high]| (low[2] - low[0] + high[2] - high[0], low, high));
    let mut spread = [(-interval.len() / FAMILY_SPREAD, interval.len() / FAMILY_SPREAD); 2];
    if let Some(ends) = placed {
        (interval.start, interval.end) = (ends[0][1], ends[1][1]);
        spread = ends.map(|[low, likeliest, high]| (low - likeliest, high - likeliest));
    }
    if family == 1
        && selector.locus.alleles[0].sites.is_empty()
        && !is_targeted
        && let Some((crossed, range)) = between_repeats(*interval, spread, reference)?
    {
        (*interval, spread, draft.is_crossover) = (crossed, [range; 2], true);
        // Its depth was measured with parts of the repeats, which change less.
        draft.features.clear([Feature::DepthShortfall]);
        draft.log_odds += (prior::BETWEEN_REPEATS - usual_prior).max(0.0);
    }
    if is_targeted && selector.locus.alleles[0].sites.is_empty() {
        draft.log_odds += (prior::OF_TARGETS - usual_prior).max(0.0);
    }
    draft.log_odds = draft.log_odds.min(most);
    draft.by_depth = draft.log_odds - usual_prior;
    let mut copies = Vec::new();
    for (sample, model) in call.samples.iter_mut().zip(models) {
        let change = model
            .likelihood()
            .scored
            .depth
            .as_ref()
            .map(|depth| full_change(depth, haplotype) as f32);
        sample.fraction = sample
            .depth_ratio
            .zip(change)
            .map(|(ratio, change)| ((ratio - 1.0) / change).clamp(0.0, 1.0));
        sample.fragments = [0; 2];
        copies
            .push(sample.depth_ratio.map(|ratio| ratio * f32::from(model.ploidy) * family as f32));
    }
    call.segment = Some(Box::new(Segment { spread, family: family as u32, copies }));
    if family > 1 {
        let odds: Vec<_> = (1..=family).map(|member| selector.log_odds(&[member])).collect();
        let total = log_sum_exp(odds.iter().copied());
        let others = (1..=family).filter(|&member| member != haplotype);
        let others = others
            .map(|other| (selector.event(other).ranges(), (odds[other - 1] - total).exp() as f32));
        call.other_places = others.filter(|other| other.1 >= LISTED).collect();
    }
    Ok(())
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

/// The stretch of a call that depth alone shows, and whether it is a gain.
fn stretch(draft: &Draft) -> Option<(Interval, bool)> {
    if let Event::Depth { interval, gain } = draft.call.allele.event {
        Some((interval, gain))
    } else {
        None
    }
}

fn index(drafts: &[Draft]) -> IntervalIndex<(bool, usize)> {
    let entry = |(rank, draft)| stretch(draft).map(|(interval, gain)| (interval, (gain, rank)));
    drafts.iter().enumerate().filter_map(entry).collect()
}

/// The segments that are the same as a stretch, to this share of its length at each end.
fn alike(
    index: &IntervalIndex<(bool, usize)>,
    (interval, gain): (Interval, bool),
    share: f64,
) -> impl Iterator<Item = usize> {
    let tolerance = Tolerance { ends: (share * interval.len() as f64) as i64, length: (0, share) };
    let is_same = move |&(other, found): &(Interval, &(bool, usize))| {
        Event::Depth { interval, gain }
            .is_same_variant(&Event::Depth { interval: other, gain: found.0 }, tolerance)
    };
    index.overlapping(interval).filter(is_same).map(|(_, found)| found.1)
}

/// Each sample proposes its own segments, whose ends may meet only once they are placed. The likeliest stays.
pub(super) fn drop_repeated(drafts: &mut Vec<Draft>, fates: &mut Fates) {
    let index = index(drafts);
    let fate = |(rank, draft): (usize, &Draft)| {
        let better = alike(&index, stretch(draft)?, SAME_SEGMENT).find(|&other| {
            (drafts[other].log_odds, rank) > (draft.log_odds, other)
                && drafts[other].call.shares_a_carrier(&draft.call)
        })?;
        Some(draft.subject().merged(
            drafts[better].subject(),
            "same-segment",
            "a likelier segment has nearly the same ends",
        ))
    };
    let mut ended = Vec::from_iter(drafts.iter().enumerate().map(fate)).into_iter();
    fates.sift(drafts, |_| ended.next().flatten());
}

/// Makes one call of a segment and the junction between its ends.
fn absorb(junction: &mut Draft, segment: &Draft) {
    junction.add_log_odds(
        (segment.by_depth - junction.by_depth).max(segment.log_odds - junction.log_odds).max(0.0),
    );
    // Neither a paralogue nor a balanced junction would change the depth just between its ends.
    junction.features.clear(OF_READS.into_iter().chain([Feature::VagueJunction]));
}

/// The call of a change that depth did not propose. It is as sure as the junction that ends it, at most,
/// and has that one's genotypes.
fn derive(change: &Change, junction: &Draft) -> Draft {
    let mut draft = Draft { breaks: Vec::new(), ..junction.clone() };
    draft.set_log_odds(junction.log_odds.min(change.evidence));
    let (call, event) =
        (&mut draft.call, Event::Depth { interval: change.interval, gain: change.is_gain });
    call.class = if change.is_gain { Class::Duplication } else { Class::Deletion };
    (call.allele, call.array, call.breakpoint_posterior, call.change_range) =
        (Allele::new(event, Support::default()), None, None, None);
    (call.other_places, call.event) = (Vec::new(), None);
    let copies = vec![None; call.samples.len()];
    call.segment = Some(Box::new(Segment { spread: [(0, 0); 2], family: 1, copies }));
    for sample in &mut call.samples {
        (sample.fragments, sample.split, sample.depth_ratio) = ([0; 2], [0; 2], None);
    }
    draft
}

fn set_end(call: &mut Call, end: usize, position: i64, spread: (i64, i64)) {
    if let Call { allele, segment: Some(segment), .. } = call
        && let Event::Depth { interval, .. } = &mut allele.event
    {
        let moved =
            [Interval { start: position, ..*interval }, Interval { end: position, ..*interval }]
                [end];
        if moved.len() > 0 {
            (*interval, segment.spread[end]) = (moved, spread);
        }
    }
}

/// Gives every change of the solutions a call, with the ends of its junctions.
fn add_changes(drafts: &mut Vec<Draft>, solved: &Solved, verdicts: &[Verdict]) {
    let (index, mut derived) = (index(drafts), BTreeMap::new());
    for (sample, change) in &solved.changes {
        let mut bounds = change.bounds.into_iter().flatten();
        let is_unstated = |node: usize| {
            verdicts[node] == Verdict::Breakends
                && solved.graph.calls.nodes[node].score >= 0.0
                && !drafts[solved.ranks[node]].call.allele.spliced
        };
        let is_short = (change.is_gain || change.bounds.contains(&None))
            && change.interval.len() < SHORTEST_GAIN;
        if !bounds.all(is_unstated) || is_short {
            continue;
        }
        let key = (change.interval, change.is_gain);
        if let Some(rank) =
            alike(&index, key, 0.5).find(|&rank| drafts[rank].call.samples[*sample].is_carrier())
        {
            set_end(&mut drafts[rank].call, 0, change.interval.start, (0, 0));
            set_end(&mut drafts[rank].call, 1, change.interval.end, (0, 0));
            let log_odds = drafts[rank].log_odds.max(change.evidence.min(SOLID));
            drafts[rank].set_log_odds(log_odds);
            drafts[rank].features.clear([Feature::CallsInside]);
        } else if !index.overlapping(change.interval).any(|(other, found)| {
            found.0 == change.is_gain && other.holds_most_of(&change.interval)
        }) {
            let junctions =
                change.bounds.into_iter().flatten().map(|node| &drafts[solved.ranks[node]]);
            let Some(weaker) =
                junctions.min_by(|one, other| one.log_odds.total_cmp(&other.log_odds))
            else {
                continue;
            };
            let Call { samples, segment, .. } =
                &mut derived.entry(key).or_insert_with(|| derive(change, weaker)).call;
            samples[*sample].depth_ratio = Some(change.ratio as f32);
            segment.iter_mut().for_each(|segment| {
                segment.copies[*sample] =
                    Some(change.ratio as f32 * f32::from(samples[*sample].ploidy))
            });
        }
    }
    drafts.extend(derived.into_values());
}

/// Puts a segment into the event of a junction that ends it.
fn join_event(drafts: &mut [Draft], segment: usize, junction: usize) {
    let is_distant = drafts[junction].call.allele.event.extent().is_none();
    let kind = if is_distant { EventKind::UnbalancedTranslocation } else { EventKind::Complex };
    let known = drafts[segment].call.event;
    let event =
        *drafts[junction].call.event.get_or_insert(known.unwrap_or((junction as u64, kind)));
    drafts[segment].call.event.get_or_insert(event);
}

/// Gives a record to each loss and gain that no junction states, and ends it at the solution's junctions.
/// `ended` has the fate of each draft that gets none.
pub(super) fn settle(
    drafts: &mut Vec<Draft>,
    ended: &mut Vec<Option<Fate>>,
    solved: &Solved,
    verdicts: &[Verdict],
) {
    add_changes(drafts, solved, verdicts);
    ended.resize(drafts.len(), None);
    let stated = (0..verdicts.len()).filter(|&node| verdicts[node].is_stated());
    let ends =
        Breaks::new(stated.map(|node| (solved.ranks[node], solved.graph.calls.nodes[node].cuts())));
    let is_sure = |rank: usize| {
        let node = solved.ranks.binary_search(&rank).map(|node| &solved.graph.calls.nodes[node]);
        node.is_ok_and(|node| node.score >= 0.0 && node.log_odds > 0.0)
    };
    for rank in 0..drafts.len() {
        let Some(places) = breaks(&drafts[rank].call) else { continue };
        let segment = drafts[rank].clone();
        let [low, high] = places.map(|(place, side)| {
            let is_near = |end: &Break| {
                end.at.side == side && drafts[end.owner].call.shares_a_carrier(&segment.call)
            };
            Vec::from_iter(ends.within(place).filter(is_near))
        });
        let joins = |end: &&Break| {
            drafts[end.owner].call.class == segment.call.class
                && high.iter().any(|other| other.owner == end.owner)
        };
        if let Some(&Break { owner, .. }) = low.iter().find(joins) {
            absorb(&mut drafts[owner], &segment);
            ended[rank] = Some(segment.subject().merged(
                drafts[owner].subject(),
                "joined-ends",
                "a junction joins its two ends",
            ));
        } else if segment.log_odds > WEAKEST && !segment.is_crossover {
            // A crossover has its ends already, and what breaks in its repeat comes from other copies.
            for (side, near) in [low, high].into_iter().enumerate() {
                let free = near.into_iter().filter(|end| {
                    !matches!(drafts[end.owner].call.class, Class::Deletion | Class::Duplication)
                });
                let best = free.max_by(|one, other| {
                    drafts[one.owner].log_odds.total_cmp(&drafts[other.owner].log_odds)
                });
                let Some(Break { at, owner, end }) = best.filter(|best| is_sure(best.owner)) else {
                    continue;
                };
                let spread = drafts[owner]
                    .call
                    .allele
                    .event
                    .junctions()
                    .first()
                    .and_then(|junction| junction.spread);
                set_end(
                    &mut drafts[rank].call,
                    side,
                    at.position,
                    spread.map_or((0, 0), |spread| spread[end]),
                );
                join_event(drafts, rank, owner);
            }
        }
    }
}
