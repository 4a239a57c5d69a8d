//! A sample has no more copies of a variant than the deletions around it leave.
//!
//! A locus sees only the haplotypes that are left, so a variant on the one that stays looks
//! homozygous. Where none stays, its reads come from elsewhere.

use super::redundant::{SAME_PLACE, may_pass, passing};
use crate::genome::Interval;
use crate::model::genotype::SampleCall;
use crate::model::variant::{Event, Junction};
use crate::workdir::records::{Call, Class, Fates, Filter, Subject};

/// Bases. A shorter deletion does not reach the flanks of another call.
const LONG_DELETION: i64 = 500;
/// Up to this share of the usual depth, the reads in a deletion may all come from elsewhere.
const STRAY_DEPTH: f32 = 0.25;
/// Above this share of the usual depth, not every cell has lost a copy.
const MOSAIC_LOSS: f32 = 0.6;

fn lost(call: &Call) -> Option<Interval> {
    Some(call.allele.event.dosage().filter(|_| call.class == Class::Deletion)?.0)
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

/// Lowers the genotypes of a call to what a deletion leaves, and returns whether any has changed.
fn give_way(call: &mut Call, deletion: &Call) -> bool {
    let (is_stronger, is_loss, mut has_changed) =
        (outweighs(call, deletion), lost(call).is_some(), false);
    for (sample, theirs) in call.samples.iter_mut().zip(&deletion.samples) {
        // A loss in some of the cells leaves the others all their copies.
        let is_mosaic = deletion.segment.is_some() && theirs.depth_ratio > Some(MOSAIC_LOSS);
        let left = sample.ploidy.saturating_sub(theirs.copies.filter(|_| !is_mosaic).unwrap_or(0));
        // A hemizygous variant is written as homozygous, unless two deletions would then remove too much.
        if sample.copies > Some(left) && if left == 0 { !is_stronger } else { is_loss } {
            (sample.copies, sample.quality) = (Some(left), sample.quality.min(theirs.quality));
            has_changed = true;
        }
    }
    has_changed
}

pub(super) fn limit_copies(calls: &mut [Call], fates: &mut Fates) {
    let long = passing(calls, |call| lost(call).filter(|span| span.len() >= LONG_DELETION));
    for rank in 0..calls.len() {
        let (call, span) = (&calls[rank], lost(&calls[rank]));
        let [low, high] = match call.allele.event {
            Event::RepeatChange { array, .. } => [Interval { end: array.start + 1, ..array }; 2],
            ref event => event.ranges(),
        };
        let holds = |&(theirs, &other): &(Interval, &usize)| match span {
            Some(span) => (theirs.len(), other) > (span.len(), rank),
            None => [low, high]
                .iter()
                .all(|end| theirs.padded(-SAME_PLACE).contains(end.contig, end.start)),
        };
        let around = long
            .overlapping(span.unwrap_or(low.padded(1)))
            .filter(holds)
            .filter(|_| may_pass(call));
        for other in Vec::from_iter(around.map(|(_, &other)| other)) {
            let Ok([call, deletion]) = calls.get_disjoint_mut([rank, other]) else { continue };
            let (subject, before) = (Subject::of_call(call), call.samples.clone());
            if !give_way(call, deletion) {
                continue;
            }
            let fate = if call.samples.iter().any(SampleCall::is_carrier) {
                subject.changed("overlap", "a longer deletion leaves it fewer copies")
            } else {
                call.samples = before;
                call.filters.push(Filter::Conflict);
                subject.filtered("Conflict", "a longer deletion leaves no copy that could carry it")
            };
            fates.push(fate.against(Subject::of_call(deletion)));
        }
    }
}
