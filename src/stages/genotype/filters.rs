//! The filters that look at a call's quality, and at the other calls.

use super::Options;
use super::redundant::{Accounts, SAME_PLACE, is_repeat_change};
use super::shelf::Shelf;
use crate::genome::Breakend;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Allele, Call, Class, Event, Filter, Junction, SMALLEST, SampleCall};

/// Bases. A shorter deletion does not reach the flanks of another call.
const LONG_DELETION: i64 = 500;

/// Above this share of the usual depth, not every cell has lost a copy.
const MOSAIC_LOSS: f32 = 0.6;

fn mark(calls: &mut [Call], filter: Filter, fails: impl Fn(&Call, &[Call]) -> bool) {
    let failed: Vec<_> = (0..calls.len()).filter(|&rank| fails(&calls[rank], calls)).collect();
    failed.into_iter().for_each(|rank| calls[rank].filters.push(filter));
}

/// Whether its ends and its length all lie within the smallest size, as pairs may move them to.
fn is_small(call: &Call) -> bool {
    let event = &call.allele.event;
    let span = event.leading_junction().and_then(Junction::span);
    span.is_some_and(|span| span.len().max(event.change().map_or(0, i64::abs)) < SMALLEST)
}

pub(super) fn apply(calls: &mut Vec<Call>, run: &Run, options: &Options) {
    mark(calls, Filter::LowQual, |call, _| {
        let is_seen = |own: &SampleCall| own.fragments[1] > 0 || call.is_by_depth();
        f64::from(call.quality) < options.min_qual
            || !call.samples.iter().any(|own| own.is_carrier() && is_seen(own))
    });
    mark(calls, Filter::Small, |call, _| is_small(call));
    mark(calls, Filter::InControls, |call, _| call.controls.is_some_and(|own| own.explain));
    mark(calls, Filter::Intron, |call, _| {
        let is_skip = |own: &Junction| own.colinear().is_some_and(|gap| gap.change() < 0);
        let is_loss =
            call.class == Class::Deletion || call.allele.event.junctions().iter().any(is_skip);
        let mut samples = call.samples.iter().zip(&run.manifest.samples);
        is_loss
            && samples.all(|(own, sample)| sample.is_spliced || !own.is_carrier())
            && call.samples.iter().any(SampleCall::is_carrier)
    });
    super::retrocopies::splice(calls);
    let accounts = Accounts::new(calls);
    mark(calls, Filter::Redundant, |call, calls| accounts.explain(call, calls));
    mark_strays(calls);
    reconcile_deletions(calls);
    // `bcftools norm` stops at a single breakend, so a doubtful one is not worth its record.
    calls.retain(|call| {
        call.filters.is_empty() || !matches!(call.allele.event, Event::SingleBreakend(_))
    });
    // Nor is a second view of a place that has a call: that of a ladder, or of depth.
    calls.retain(|call| {
        !(is_repeat_change(call) || call.segment.is_some())
            || !call.filters.contains(&Filter::Redundant)
    });
    // Nor is a known allele that nothing proposed and no sample has.
    calls.retain(|call| {
        let Allele { known, support, .. } = &call.allele;
        known.is_none() || support.total() > 0 || call.samples.iter().any(SampleCall::is_carrier)
    });
    for call in calls {
        call.filters.sort_unstable();
        call.filters.dedup();
    }
}

/// Where a deletion has removed every copy, the reads that are left come from elsewhere.
fn mark_strays(calls: &mut [Call]) {
    let lost = Shelf::new(calls, |call| {
        let (span, _) = call.allele.event.dosage().filter(|_| call.class == Class::Deletion)?;
        Some(span.padded(-SAME_PLACE)).filter(|span| span.len() >= LONG_DELETION)
    });
    mark(calls, Filter::Conflict, |call, calls| {
        let is_lost = |end: &Breakend| {
            lost.overlapping(end.surroundings(1)).any(|(_, other)| {
                let is_empty = |own: &SampleCall| own.copies == Some(own.ploidy);
                let mut samples = call.samples.iter().zip(&calls[other].samples);
                samples.all(|(own, theirs)| !own.is_carrier() || is_empty(theirs))
            })
        };
        let breaks = call.allele.event.breaks();
        call.filters.is_empty() && !breaks.is_empty() && breaks.iter().all(is_lost)
    });
}

/// Overlapping deletions cannot together remove more copies than there are. The shorter one sees
/// only the copies that the longer leaves, so it looks homozygous; its genotype gives way.
fn reconcile_deletions(calls: &mut [Call]) {
    let span =
        |call: &Call| Some(call.allele.event.dosage().filter(|_| call.class == Class::Deletion)?.0);
    let long = Shelf::new(calls, |call| span(call).filter(|span| span.len() >= LONG_DELETION));
    for rank in 0..calls.len() {
        let Some(own) = span(&calls[rank]).filter(|_| calls[rank].filters.is_empty()) else {
            continue;
        };
        for (_, other) in long
            .overlapping(own)
            .filter(|&(theirs, other)| (theirs.len(), other) > (own.len(), rank))
        {
            for sample in 0..calls[rank].samples.len() {
                let theirs = &calls[other].samples[sample];
                // A loss in some of the cells leaves the others all their copies.
                let is_mosaic = theirs.depth_ratio.is_some_and(|ratio| ratio > MOSAIC_LOSS)
                    && calls[other].segment.is_some();
                let (taken, confidence) =
                    (theirs.copies.filter(|_| !is_mosaic).unwrap_or(0), theirs.quality);
                let own = &mut calls[rank].samples[sample];
                if let Some(copies) =
                    own.copies.as_mut().filter(|copies| **copies + taken > own.ploidy)
                {
                    (*copies, own.quality) =
                        (own.ploidy.saturating_sub(taken), own.quality.min(confidence));
                }
            }
        }
        if !calls[rank].samples.iter().any(SampleCall::is_carrier) {
            calls[rank].filters.push(Filter::Conflict);
        }
    }
}
