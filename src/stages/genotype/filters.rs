//! The filters that look at a call's quality, and at the other calls.

use super::quality::PASSING;
use super::reasons;
use super::redundant::{Accounts, SAME_PLACE, is_repeat_change};
use super::shelf::Shelf;
use crate::genome::{Breakend, Side};
use crate::workdir::manifest::Run;
use crate::workdir::records::{
    Allele, Call, Class, Event, Fate, Fates, Filter, Junction, SMALLEST, SampleCall, Subject,
};

/// Bases. A shorter deletion does not reach the flanks of another call.
const LONG_DELETION: i64 = 500;

/// Up to this share of the usual depth, the reads in a deletion may all come from elsewhere.
const STRAY_DEPTH: f32 = 0.25;
/// Above this share of the usual depth, not every cell has lost a copy.
const MOSAIC_LOSS: f32 = 0.6;

/// Sets a filter on each call for which `judge` gives a fate.
fn mark(
    calls: &mut [Call],
    filter: Filter,
    fates: &mut Fates,
    judge: impl Fn(&Call, &[Call]) -> Option<Fate>,
) {
    let failed: Vec<_> =
        (0..calls.len()).filter_map(|rank| Some((rank, judge(&calls[rank], calls)?))).collect();
    for (rank, fate) in failed {
        calls[rank].filters.push(filter);
        fates.push(fate);
    }
}

/// Whether some sample both carries the allele and shows it.
fn is_carried(call: &Call) -> bool {
    call.samples
        .iter()
        .any(|sample| sample.is_carrier() && (sample.fragments[1] > 0 || call.is_by_depth()))
}

/// Whether some `--min-qual` would pass it.
fn may_pass(call: &Call) -> bool {
    call.filters.iter().all(|&filter| filter == Filter::LowQual) && is_carried(call)
}

/// Sets `LowQual` anew, which is all that `--min-qual` does.
pub(super) fn set_threshold(calls: &mut [Call], min_qual: f64, fates: &mut Fates) {
    for call in calls {
        call.filters.retain(|&filter| filter != Filter::LowQual);
        let (subject, quality) = (Subject::of_call(call), call.quality.floor());
        let fate = if !is_carried(call) {
            subject.filtered("LowQual", "no sample both carries it and has a fragment for it")
        } else if f64::from(call.quality) < min_qual {
            let fate =
                subject.filtered("LowQual", format!("its QUAL of {quality} is under {min_qual}"));
            fate.unless(call.filters.is_empty().then(|| format!("--min-qual {quality}")))
        } else {
            continue;
        };
        call.filters.insert(0, Filter::LowQual);
        fates.push(fate);
    }
}

/// Whether its ends and its length all lie within the smallest size, as pairs may move them to.
fn is_small(call: &Call) -> bool {
    let event = &call.allele.event;
    let span = event.leading_junction().and_then(Junction::span);
    span.is_some_and(|span| span.len().max(event.change().map_or(0, i64::abs)) < SMALLEST)
}

fn is_intron(call: &Call, run: &Run) -> bool {
    let is_skip = |junction: &Junction| junction.colinear().is_some_and(|gap| gap.change() < 0);
    let is_loss =
        call.class == Class::Deletion || call.allele.event.junctions().iter().any(is_skip);
    let mut samples = call.samples.iter().zip(&run.manifest.samples);
    is_loss
        && samples.all(|(genotype, sample)| sample.is_spliced || !genotype.is_carrier())
        && call.samples.iter().any(SampleCall::is_carrier)
}

/// Why a call is not worth even a filtered record, if it is not.
pub(super) fn unwritten(call: &Call) -> Option<Fate> {
    let Allele { event, known, support, .. } = &call.allele;
    let (rule, reason) = if matches!(event, Event::SingleBreakend(_)) && !call.filters.is_empty() {
        // `bcftools norm` stops at a single breakend.
        ("doubtful-breakend", "a single breakend that is weak or filtered gets no record")
    } else if (is_repeat_change(call) || call.segment.is_some())
        && call.filters.contains(&Filter::Redundant)
    {
        (
            "second-view",
            "a repeat's length or a depth segment gets no record beside a call that explains it",
        )
    } else if known.is_some()
        && support.total() == 0
        && !call.samples.iter().any(SampleCall::is_carrier)
    {
        ("absent-allele", "only the catalogue proposed it, and no sample has it")
    } else {
        return None;
    };
    Some(Subject::of_call(call).dropped(rule, reason))
}

type Test<'a> = &'a dyn Fn(&Call) -> bool;

/// Only the calls that pass at the default `--min-qual` can overrule others.
pub(super) fn apply(calls: &mut [Call], run: &Run, fates: &mut Fates) {
    set_threshold(calls, PASSING, &mut Fates::default());
    let facts: [(Filter, Test); 3] = [
        (Filter::Small, &is_small),
        (Filter::InControls, &|call| call.controls.is_some_and(|controls| controls.explain)),
        (Filter::Intron, &|call| is_intron(call, run)),
    ];
    for (filter, holds) in facts {
        mark(calls, filter, fates, |call, _| holds(call).then(|| reasons::stated(call, filter)));
    }
    super::retrocopies::splice(calls, fates);
    let accounts = Accounts::new(calls);
    mark(calls, Filter::Redundant, fates, |call, calls| {
        let fuller = Subject::of_call(&calls[accounts.explain(call, calls)?]);
        Some(reasons::stated(call, Filter::Redundant).against(fuller))
    });
    mark_strays(calls, fates);
    reconcile_deletions(calls, fates);
    for call in calls {
        call.filters.sort_unstable();
        call.filters.dedup();
    }
}

/// Whether a call is too well supported for a deletion that would leave it no copy. That deletion
/// then has a wrong genotype, as the depth in it shows, or else a wrong end, which few pairs placed.
fn outweighs(call: &Call, deletion: &Call) -> bool {
    let is_covered = |sample: &SampleCall| {
        sample.is_carrier() && sample.depth_ratio.is_some_and(|ratio| ratio > STRAY_DEPTH)
    };
    let is_exact = deletion.allele.event.leading_junction().is_some_and(Junction::is_precise);
    call.quality > deletion.quality && deletion.samples.iter().any(is_covered)
        || call.raw_quality > deletion.raw_quality && !is_exact
}

/// Where a deletion has removed every copy, the reads that are left come from elsewhere.
fn mark_strays(calls: &mut [Call], fates: &mut Fates) {
    let lost = Shelf::new(calls, |call| {
        let (span, _) = call.allele.event.dosage().filter(|_| call.class == Class::Deletion)?;
        Some(span.padded(-SAME_PLACE)).filter(|span| span.len() >= LONG_DELETION)
    });
    mark(calls, Filter::Conflict, fates, |call, calls| {
        let deletion_at = |end: &Breakend| {
            lost.overlapping(end.surroundings(1)).map(|(_, other)| &calls[other]).find(|other| {
                let is_empty = |sample: &SampleCall| sample.copies == Some(sample.ploidy);
                let mut samples = call.samples.iter().zip(&other.samples);
                samples.all(|(sample, theirs)| !sample.is_carrier() || is_empty(theirs))
                    && !outweighs(call, other)
            })
        };
        let ends = match call.allele.event {
            Event::RepeatChange { array, change } => [array.start, array.start - change.min(0)]
                .map(|position| Breakend::new(array.contig, position, Side::Left))
                .to_vec(),
            ref event => event.breaks(),
        };
        let deletions: Option<Vec<_>> = ends.iter().map(deletion_at).collect();
        let deletion = *deletions?.first().filter(|_| may_pass(call))?;
        Some(reasons::stated(call, Filter::Conflict).against(Subject::of_call(deletion)))
    });
}

/// Overlapping deletions cannot together remove more copies than there are. The shorter one sees
/// only the copies that the longer leaves, so it looks homozygous; its genotype gives way.
fn reconcile_deletions(calls: &mut [Call], fates: &mut Fates) {
    let span =
        |call: &Call| Some(call.allele.event.dosage().filter(|_| call.class == Class::Deletion)?.0);
    let long = Shelf::new(calls, |call| span(call).filter(|span| span.len() >= LONG_DELETION));
    for rank in 0..calls.len() {
        let Some(own) = span(&calls[rank]).filter(|_| may_pass(&calls[rank])) else {
            continue;
        };
        let mut longer = None;
        for (_, other) in long
            .overlapping(own)
            .filter(|&(theirs, other)| (theirs.len(), other) > (own.len(), rank))
        {
            let is_weaker = outweighs(&calls[rank], &calls[other]);
            for sample in 0..calls[rank].samples.len() {
                let theirs = &calls[other].samples[sample];
                // A loss in some of the cells leaves the others all their copies.
                let is_mosaic = theirs.depth_ratio.is_some_and(|ratio| ratio > MOSAIC_LOSS)
                    && calls[other].segment.is_some();
                let (taken, confidence) =
                    (theirs.copies.filter(|_| !is_mosaic).unwrap_or(0), theirs.quality);
                let own = &mut calls[rank].samples[sample];
                if is_weaker && taken >= own.ploidy {
                    continue;
                }
                if let Some(copies) =
                    own.copies.as_mut().filter(|copies| **copies + taken > own.ploidy)
                {
                    (*copies, own.quality) =
                        (own.ploidy.saturating_sub(taken), own.quality.min(confidence));
                    longer = Some(other);
                }
            }
        }
        let Some(longer) = longer.map(|other| Subject::of_call(&calls[other])) else { continue };
        let subject = Subject::of_call(&calls[rank]);
        if calls[rank].samples.iter().any(SampleCall::is_carrier) {
            fates.push(
                subject
                    .changed("overlap", "a longer deletion leaves it fewer copies to remove")
                    .against(longer),
            );
        } else {
            calls[rank].filters.push(Filter::Conflict);
            fates.push(
                subject
                    .filtered("Conflict", "a longer deletion leaves it no copy to remove")
                    .against(longer),
            );
        }
    }
}
