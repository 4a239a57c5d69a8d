//! Naming events: from the calls of single loci to the junction graph, and back to records.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::locus::Draft;
use super::quality::{Model, PASSING, excuse_mismatches, return_copies};
use super::states::set_genotype;
use super::{gaps, hallmarks, reasons, retrocopies, sources, statement};
use crate::genome::{Reference, Side};
use crate::model::graph::{self, Depth, Edge, Footing, Named, Node, Shape, Taker, Verdict};
use crate::model::likelihood::{PHRED, probability, softplus};
use crate::model::scorer::Feature;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class, Event, EventKind, Fates, Filter, Source, Subject};
use crate::workdir::sample::longest_reach;

fn shape(
    draft: &Draft,
    is_doubted: bool,
    reference: &Reference,
    reach: i64,
) -> Result<Option<Shape>> {
    let (event, breaks) = (&draft.call.allele.event, draft.breaks.clone());
    Ok(Some(match event {
        Event::RepeatChange { .. } | Event::Depth { .. } if breaks.len() < 2 => return Ok(None),
        Event::OpenInsertion { .. } | Event::SingleBreakend(_) => {
            let is_bounded = draft.call.change_range.is_none_or(|range| range.1.is_some());
            Shape::Open(breaks, event.change().filter(|_| is_bounded))
        }
        Event::Junction(junction)
            if draft.call.class == Class::Breakend
                || junction.span().is_some_and(|span| span.len() > reach) =>
        {
            let mut footing = draft.footings.map(|own| own.0);
            for (end, own) in footing.iter_mut().enumerate() {
                if hallmarks::leads_into_element(
                    junction,
                    1 - end,
                    (draft.footings[end].1, reach),
                    reference,
                )? {
                    *own = Footing::Repeat;
                }
            }
            if is_doubted {
                footing =
                    footing.map(|own| if own == Footing::Placed { Footing::Foreign } else { own });
            }
            Shape::Edge(Edge { junction: junction.clone(), depth: draft.depth, footing })
        }
        _ => Shape::Closed([breaks[0], breaks[1]]),
    }))
}

/// The nodes of the graph, and the rank of each one's draft. A call whose reads speak against it
/// takes no fragments from others, unless it is a junction that a partner vouches for.
fn nodes(
    drafts: &mut [Draft],
    model: &Model,
    run: &Run,
    reach: i64,
) -> Result<(Vec<usize>, Vec<Node>)> {
    let (mut ranks, mut nodes) = (Vec::new(), Vec::new());
    for (rank, draft) in drafts.iter_mut().enumerate() {
        let is_doubted = model.doubts(draft) && !draft.call.allele.spliced;
        let (shape, call) = (shape(draft, is_doubted, &run.reference, reach)?, &mut draft.call);
        let may_pair = matches!(&shape, Some(Shape::Edge(edge)) if edge.depth == Depth::Flat && edge.footing.contains(&Footing::Foreign));
        let log_odds = if is_doubted && !may_pair { f64::NEG_INFINITY } else { draft.log_odds };
        let carriers: Vec<_> =
            (0..call.samples.len()).filter(|&own| call.samples[own].is_carrier()).collect();
        // A deletion that has lost its fragments wins them back only if some have a sure place.
        let is_lost =
            draft.taken_by.is_some() && call.class == Class::Deletion && !draft.is_anchored;
        match shape.filter(|_| call.filters.is_empty() && !carriers.is_empty() && !is_lost) {
            Some(shape) => {
                let fragments = std::mem::take(&mut draft.fragments);
                nodes.push(Node { shape, log_odds, carriers, fragments, taken_by: None });
                ranks.push(rank);
            }
            None => call.filters.extend(draft.taken_by.map(|_| Filter::Reassigned)),
        }
    }
    let believed = (0..nodes.len()).filter(|&node| nodes[node].log_odds.is_finite());
    let of_locus: FxHashMap<_, _> =
        believed.map(|node| (drafts[ranks[node]].call.locus, node)).collect();
    for (node, &rank) in nodes.iter_mut().zip(&ranks) {
        node.taken_by = drafts[rank].taken_by.map(|locus| match of_locus.get(&locus) {
            Some(&taker) => Taker::Node(taker),
            None => Taker::Filtered,
        });
    }
    Ok((ranks, nodes))
}

/// Makes one junction's call that of the inversion which it forms with another.
fn merge_inversion(call: &mut Call, other: &Call) {
    let mut both = [&*call, other].map(|own| own.allele.event.junctions()[0].clone());
    both.sort_by_key(|junction| junction.ends[0].side != Side::Left);
    (call.class, call.allele.event) = (Class::Inversion, Event::Inversion(both));
    call.ridge = call.ridge.take().or(other.ridge.clone());
    call.somatic_quality =
        call.somatic_quality.zip(other.somatic_quality).map(|(one, other)| one.min(other));
    call.is_somatic &= other.is_somatic;
    call.controls = [call.controls, other.controls]
        .into_iter()
        .flatten()
        .max_by_key(|own| (own.explain, own.carriers));
    for (own, theirs) in call.samples.iter_mut().zip(&other.samples) {
        let phreds = own.phreds.iter().zip(&theirs.phreds);
        let sums: Vec<_> =
            phreds.map(|(&one, &other)| -(f64::from(one) + f64::from(other)) / PHRED).collect();
        set_genotype(own, &sums);
        // Both have the same fragments against them.
        own.fragments =
            [own.fragments[0].max(theirs.fragments[0]), own.fragments[1] + theirs.fragments[1]];
        own.split = [own.split[0].max(theirs.split[0]), own.split[1] + theirs.split[1]];
        own.fraction = own
            .fraction
            .zip(theirs.fraction)
            .map(|(one, other)| (one + other) / 2.0)
            .or(own.fraction);
    }
}

/// The event of a call that is one by itself.
fn own_kind(call: &Call) -> Option<EventKind> {
    match call.allele.source {
        _ if hallmarks::is_mobile(call) => Some(EventKind::MobileElement),
        Some(_) if call.class != Class::Insertion => Some(EventKind::TemplatedInsertion),
        Some(Source { reverse: true, .. }) => Some(EventKind::InvertedDuplication),
        Some(_) => Some(EventKind::DispersedDuplication),
        None => (call.class == Class::Inversion).then_some(EventKind::Inversion),
    }
}

/// The calls that get a record, each with its QUAL. Events get their numbers later.
pub(super) fn name(
    mut drafts: Vec<Draft>,
    model: &Model,
    run: &Run,
    fates: &mut Fates,
) -> Result<Vec<Draft>> {
    // The order of the loci does not depend on the shards.
    drafts.sort_by_key(|draft| draft.call.locus);
    let reach = longest_reach(run)?;
    retrocopies::mark_introns(&mut drafts);
    gaps::mark(&mut drafts, run, reach)?;
    let (ranks, mut nodes) = nodes(&mut drafts, model, run, reach)?;
    let least = (PASSING / PHRED).exp_m1().ln();
    graph::mark_repeats(&mut nodes, least);
    let naming = graph::name(&nodes, least, reach);
    let mut ended = vec![None; drafts.len()];
    let owners = reasons::Owners::new(&nodes, &naming.verdicts);
    let mut rivals = FxHashMap::default();
    for (node, &verdict) in naming.verdicts.iter().enumerate() {
        if matches!(verdict, Verdict::Redundant | Verdict::Reassigned) {
            rivals.extend(
                owners
                    .of_most(&nodes[node])
                    .map(|owner| (ranks[node], drafts[ranks[owner]].subject())),
            );
        }
        let of = |node: usize| drafts[ranks[node]].call.clone();
        let mut call = of(node);
        match verdict {
            Verdict::Weak | Verdict::Accepted => {}
            Verdict::Breakends => {
                call.class = Class::Breakend;
                fates.push(
                    Subject::of_call(&call)
                        .changed("event", "it is one junction of a larger event"),
                );
            }
            Verdict::Inversion(other) => {
                merge_inversion(&mut call, &of(other));
                let (half, whole) = (drafts[ranks[other]].subject(), Subject::of_call(&call));
                ended[ranks[other]] =
                    Some(half.merged(whole, "inversion", "the two junctions are one inversion"));
            }
            Verdict::Copy(source, edges) => {
                let edges = edges.map(of);
                let junctions = edges.each_ref().map(|own| &own.allele.event.junctions()[0]);
                fates.extend(sources::fill_in(&mut call, source, junctions, &run.reference)?);
            }
            Verdict::Adrift => drafts[ranks[node]].features.flag(Feature::LooseEnd, true),
            // Each break of another call looks like an open end, which is not worth a record.
            Verdict::Reassigned | Verdict::Redundant
                if matches!(nodes[node].shape, Shape::Open(..)) =>
            {
                let reason = "its fragments belong to another call, whose break only looks like an insertion";
                let fate = Subject::of_call(&call).dropped("claimed", reason);
                call.filters.push(Filter::Reassigned);
                ended[ranks[node]] = Some(fate.against(rivals.get(&ranks[node]).copied()));
            }
            Verdict::Reassigned => call.filters.push(Filter::Reassigned),
            Verdict::Redundant => call.filters.push(Filter::Redundant),
        }
        drafts[ranks[node]].call = call;
    }
    for Named { kind, members, log_odds } in naming.events {
        let first = &drafts[ranks[members[0]]].call;
        let kind = if hallmarks::is_mobile(first) { EventKind::MobileElement } else { kind };
        let number = ranks[members[0]] as u64;
        for member in members {
            let Draft { call, features, .. } = &mut drafts[ranks[member]];
            call.event = Some((number, kind));
            if let Some(odds) = log_odds {
                // No paralogue leaves two junctions that meet at both ends.
                excuse_mismatches(features);
                features.flag(Feature::VagueJunction, false);
                call.quality = call.quality.max((softplus(odds) * PHRED) as f32);
                call.posterior = call.posterior.max(probability(odds) as f32);
            }
        }
    }
    for (number, Draft { call, .. }) in (0..).zip(&mut drafts) {
        call.filters.extend(call.allele.spliced.then_some(Filter::Retrocopy));
        call.event = call.event.or(own_kind(call).map(|kind| (number, kind)));
    }
    let takers: FxHashMap<_, _> =
        drafts.iter().rev().map(|draft| (draft.call.locus, draft.subject())).collect();
    for (rank, draft) in drafts.iter_mut().enumerate().filter(|(rank, _)| ended[*rank].is_none()) {
        let taker = draft
            .taken_by
            .filter(|&locus| locus != draft.call.locus)
            .and_then(|locus| takers.get(&locus));
        fates.extend(reasons::filters(draft, taker.or(rivals.get(&rank)).copied()));
        fates.extend(statement::drop_vague_length(&mut draft.call));
        fates.push(model.grade(draft));
    }
    return_copies(&mut drafts, fates);
    let mut ended = ended.into_iter();
    fates.sift(&mut drafts, |_| ended.next().flatten());
    Ok(drafts)
}
