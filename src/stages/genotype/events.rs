//! From the solution of the genome graph to records.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::draft::{Draft, Solved};
use super::locus::Caller;
use super::quality::{excuse_mismatches, return_copies};
use super::solve::solve;
use super::variant::class_of;
use super::{gaps, reasons, retrocopies, retrotransposition, segments, snps, sources, statement};
use crate::genome::Side;
use crate::model::genotype::states::set_genotype;
use crate::model::graph::{self, LOOSE_END, Named, NodeKind, Verdict, WEAKEST};
use crate::model::likelihood::PHRED;
use crate::model::scorer::Feature;
use crate::model::variant::{Event, EventKind, Source};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class, Fate, Fates, Filter, Subject};
use crate::workdir::sample::longest_insert;

/// Makes one junction's call that of the inversion which it forms with another.
fn merge_inversion(call: &mut Call, other: &Call) {
    let mut both = [&*call, other].map(|call| call.allele.event.junctions()[0].clone());
    both.sort_by_key(|junction| junction.ends[0].side != Side::Left);
    (call.class, call.allele.event) = (Class::Inversion, Event::Inversion(both));
    call.breakpoint_posterior =
        call.breakpoint_posterior.take().or(other.breakpoint_posterior.clone());
    call.somatic_quality =
        call.somatic_quality.zip(other.somatic_quality).map(|(one, other)| one.min(other));
    call.is_somatic &= other.is_somatic;
    call.controls = [call.controls, other.controls]
        .into_iter()
        .flatten()
        .max_by_key(|controls| (controls.explain, controls.carriers));
    for (sample, theirs) in call.samples.iter_mut().zip(&other.samples) {
        let phreds = sample.phreds.iter().zip(&theirs.phreds);
        let sums: Vec<_> =
            phreds.map(|(&one, &other)| -(f64::from(one) + f64::from(other)) / PHRED).collect();
        set_genotype(sample, &sums);
        // Both have the same fragments against them.
        sample.fragments = [
            sample.fragments[0].max(theirs.fragments[0]),
            sample.fragments[1] + theirs.fragments[1],
        ];
        sample.split = [sample.split[0].max(theirs.split[0]), sample.split[1] + theirs.split[1]];
        sample.fraction = sample
            .fraction
            .zip(theirs.fraction)
            .map(|(one, other)| (one + other) / 2.0)
            .or(sample.fraction);
    }
}

/// The event of a call that is one by itself.
fn own_kind(call: &Call) -> Option<EventKind> {
    match call.allele.source {
        _ if retrotransposition::is_mobile(call) => Some(EventKind::MobileElement),
        Some(_) if call.class != Class::Insertion => Some(EventKind::TemplatedInsertion),
        Some(Source { reverse: true, .. }) => Some(EventKind::InvertedDuplication),
        Some(_) => Some(EventKind::DispersedDuplication),
        None => (call.class == Class::Inversion).then_some(EventKind::Inversion),
    }
}

/// Carries out the verdicts. Returns the fate of each draft that gets no record.
fn carry_out(
    drafts: &mut [Draft],
    Solved { graph, ranks, fits, .. }: &Solved,
    verdicts: &[Verdict],
    run: &Run,
    fates: &mut Fates,
) -> Result<Vec<Option<Fate>>> {
    let (mut ended, owners) =
        (vec![None; drafts.len()], reasons::Owners::new(&graph.calls.nodes, verdicts));
    let takers: FxHashMap<_, _> =
        drafts.iter().rev().map(|draft| (draft.call.locus, draft.subject())).collect();
    let mut rivals: Vec<_> = drafts
        .iter()
        .map(|draft| {
            draft
                .taken_by
                .filter(|&locus| locus != draft.call.locus)
                .and_then(|locus| takers.get(&locus))
                .copied()
        })
        .collect();
    for (node, (&verdict, fit)) in verdicts.iter().zip(fits).enumerate() {
        let (rank, of) = (ranks[node], |node: usize| &drafts[ranks[node]].call);
        rivals[rank] = owners
            .of_most(&graph.calls.nodes[node])
            .map(|owner| Subject::of_call(of(owner)))
            .or(rivals[rank]);
        let mut call = of(node).clone();
        fates.extend(reasons::solved(&call, fit, fit.rival.map(of)));
        call.capped |= fit.is_capped;
        match verdict {
            Verdict::Weak | Verdict::Adrift => {}
            Verdict::Accepted => call.class = class_of(&call.allele.event, call.array),
            Verdict::Breakends => (call.class, call.copy_numbers) = (Class::Breakend, Vec::new()),
            Verdict::Inversion(other) => {
                merge_inversion(&mut call, of(other));
                let (half, whole) = (Subject::of_call(of(other)), Subject::of_call(&call));
                ended[ranks[other]] =
                    Some(half.merged(whole, "inversion", "the two junctions are one inversion"));
            }
            Verdict::Copy(source, edges) => {
                let junctions = edges.map(|edge| &of(edge).allele.event.junctions()[0]);
                fates.extend(sources::fill_in(&mut call, source, junctions, &run.reference)?);
            }
            // Each break of another call looks like a single breakend, which is not worth a record.
            Verdict::Reassigned | Verdict::Redundant if graph.calls.nodes[node].is_open() => {
                let reason = "its fragments belong to another call, whose break only looks like an insertion";
                ended[rank] =
                    Some(Subject::of_call(&call).dropped("claimed", reason).against(rivals[rank]));
            }
            Verdict::Reassigned => {}
            Verdict::Redundant => call.filters.push(Filter::Redundant),
        }
        if let (NodeKind::Edge(edge), None) = (&graph.calls.nodes[node].shape, call.allele.source) {
            call.allele.source =
                graph::shard(graph, &edge.junction).filter(|_| verdict.is_stated());
        }
        let draft = &mut drafts[rank];
        draft.call = call;
        draft.features.flag(Feature::LooseEnd, verdict == Verdict::Adrift);
        // It has won its fragments back, and its rivals' posterior with them.
        if verdict.is_stated() && draft.taken_by.take().is_some() {
            draft.set_log_odds(draft.log_odds);
            draft.call.other_places.clear();
        }
    }
    for (rank, draft) in drafts.iter_mut().enumerate() {
        let call = &mut draft.call;
        call.filters.extend(
            draft
                .taken_by
                .filter(|_| !call.filters.contains(&Filter::Redundant))
                .map(|_| Filter::Reassigned),
        );
        call.filters.extend(call.allele.spliced.then_some(Filter::Retrocopy));
        fates.extend(reasons::filters(draft, rivals[rank]).filter(|_| ended[rank].is_none()));
    }
    Ok(ended)
}

/// The calls that get a record, each with its QUAL. Events get their numbers later.
pub(super) fn name(
    mut drafts: Vec<Draft>,
    caller: &Caller,
    run: &Run,
    fates: &mut Fates,
) -> Result<Vec<Draft>> {
    // The order of the loci does not depend on the shards.
    drafts.sort_by_key(|draft| draft.call.locus);
    segments::drop_repeated(&mut drafts, fates);
    snps::weigh_segments(&mut drafts, caller, run, fates)?;
    let max_insert = longest_insert(run)?;
    retrocopies::mark_introns(&mut drafts);
    gaps::mark(&mut drafts, run, max_insert)?;
    let solved = solve(&mut drafts, caller, run, max_insert)?;
    let (verdicts, events) = graph::name(&solved.graph, &solved.fits);
    let mut ended = carry_out(&mut drafts, &solved, &verdicts, run, fates)?;
    let ranks = &solved.ranks;
    for Named { kind, members, log_odds } in events {
        let is_mobile = retrotransposition::is_mobile(&drafts[ranks[members[0]]].call);
        let event =
            (ranks[members[0]] as u64, if is_mobile { EventKind::MobileElement } else { kind });
        for &member in &members {
            let draft = &mut drafts[ranks[member]];
            draft.call.event = Some(event);
            if solved.fits[member].loose_ends == 0 && solved.graph.calls.nodes[member].score >= 0.0
            {
                draft.features.clear([Feature::DepthShortfall]);
            }
            // The others fix the places of a junction whose copies balance, and no paralogue does so.
            let is_closed = kind == EventKind::Chain && solved.fits[member].loose_ends == 0;
            if let Some(log_odds) =
                log_odds.or(is_closed.then_some(draft.log_odds + 2.0 * LOOSE_END))
            {
                excuse_mismatches(&mut draft.features);
                draft.features.flag(Feature::VagueJunction, false);
                draft.set_log_odds(log_odds.max(draft.log_odds));
            }
        }
    }
    for (number, Draft { call, .. }) in (0..).zip(&mut drafts) {
        call.event = call.event.or(own_kind(call).map(|kind| (number, kind)));
    }
    segments::settle(&mut drafts, &mut ended, &solved, &verdicts);
    let mut ended = ended.into_iter();
    fates.sift(&mut drafts, |draft| {
        let reason = || {
            format!(
                "its log odds of {:.1} are too low, and no other call bears it out",
                draft.log_odds
            )
        };
        let Call { allele, class, segment, .. } = &draft.call;
        let is_remote = matches!(&allele.event, Event::Junction(junction) if junction.is_remote());
        let is_weak = draft.log_odds <= WEAKEST
            && (segment.is_some() || is_remote || *class == Class::Breakend);
        ended
            .next()
            .flatten()
            .or_else(|| is_weak.then(|| draft.subject().dropped("weak", reason())))
    });
    for draft in &mut drafts {
        fates.extend(statement::drop_vague_length(&mut draft.call));
        fates.push(caller.model.grade(draft));
    }
    drafts.sort_by_key(|draft| draft.call.locus);
    return_copies(&mut drafts, fates);
    Ok(drafts)
}
