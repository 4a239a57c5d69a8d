//! The filters that look at a call's quality, and at the other calls.

use super::quality::PASSING;
use super::reasons;
use super::redundant::{Accounts, is_carried, is_repeat_change};
use crate::model::genotype::SampleCall;
use crate::model::variant::{Allele, Event, Junction, SMALLEST};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class, Fate, Fates, Filter, Subject};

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
    super::deleted::limit_copies(calls, fates);
    for call in calls {
        call.filters.sort_unstable();
        call.filters.dedup();
    }
}
