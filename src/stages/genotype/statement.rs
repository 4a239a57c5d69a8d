//! The last decisions on what a record states. The writer only formats what they leave in the call.

use anyhow::Result;

use super::ploidy::Ploidy;
use crate::genome::align::{affine, are_alike};
use crate::genome::{Interval, Reference};
use crate::model::genotype::SampleCall;
use crate::model::variant::{Event, Junction, SMALLEST};
use crate::workdir::records::{Call, Class, Fate, Fates, Subject};

/// The factor by which a length's interval is widened for what its model leaves out, such as
/// assembled ends that overlap, or an array's uneven depth.
const MISFIT: f64 = 1.3;
/// An interval whose top is more than so many times its bottom does not fix a length.
const VAGUE: i64 = 10;
/// Bases that are exchanged may be a diverged flank if the net change is at most so many times as
/// long. In a longer stretch they find a match by chance.
const MOST_CHANGE: i64 = 4;
/// Above this ratio of depth, a sample has more copies than a homozygous duplication gives.
const AMPLIFIED: f32 = 2.25;

/// Bases that are exchanged for nearly equal ones, as the units of a repeat may be, are not part
/// of the variant. Leaves only the net change, whose place is then uncertain by so many.
pub(super) fn keep_net_change(
    call: &mut Call,
    reference: &Reference,
    fates: &mut Fates,
) -> Result<()> {
    let Event::Junction(junction) = &call.allele.event else { return Ok(()) };
    let gap = junction
        .colinear()
        .filter(|gap| gap.change().abs() >= SMALLEST && call.class != Class::Breakend);
    let Some(gap) = gap else { return Ok(()) };
    let span = Interval::new(gap.contig, gap.left, gap.right);
    let exchanged = span.len().min(gap.inserted.len() as i64);
    let is_in_array = call.array.is_some_and(|array| 2 * array.len() >= span.len());
    let is_in_place = gap.change().abs() <= MOST_CHANGE * exchanged;
    let is_diverged = |removed: Vec<u8>| {
        exchanged >= SMALLEST && are_alike(&removed, &gap.inserted)
            || is_in_place && affine::likeness(&gap.inserted, &removed) > 0
    };
    if exchanged > 0 && (is_in_array || gap.is_exchange() && is_diverged(reference.fetch(span)?)) {
        let inserted = gap.inserted[..gap.inserted.len() - exchanged as usize].to_vec();
        call.allele.event = Event::Junction(Junction::replacing(
            Interval { end: span.end - exchanged, ..span },
            inserted,
        ));
        call.substituted = exchanged;
        let reason = format!(
            "{exchanged} more bases are only substituted, so just its net change is written"
        );
        fates.push(Subject::of_call(call).changed("net-change", reason));
    }
    Ok(())
}

/// Leaves an insertion only a lower bound if the reads do not fix its length.
pub(super) fn drop_vague_length(call: &mut Call) -> Option<Fate> {
    let (low, high) = call.change_range.and_then(|(low, high)| Some((low, high?)))?;
    let is_vague = low > 0 && high > VAGUE * low && call.allele.event.is_guess();
    is_vague.then(|| {
        let (before, reason) = (
            Subject::of_call(call),
            format!("any length from {low} to {high} bases fits, so only a lower bound is stated"),
        );
        call.change_range = Some((low, None));
        before.merged(Subject::of_call(call), "vague-length", reason)
    })
}

pub(super) fn widen_length(call: &mut Call) {
    if let Some((low, Some(high))) = &mut call.change_range {
        let (nearer, further) = if low.abs() <= high.abs() { (low, high) } else { (high, low) };
        (*nearer, *further) = ((*nearer as f64 / MISFIT) as i64, (*further as f64 * MISFIT) as i64);
    }
}

/// The copies of a duplicated sequence. `ploidy` is the sample's, whereas a mosaic's GT always has
/// two alleles.
fn copy_number(sample: &SampleCall, ploidy: u8) -> Option<u32> {
    // The genotype bounds the copy number from below; only depth can show more.
    if let Some(ratio) =
        sample.depth_ratio.filter(|&ratio| ratio > AMPLIFIED && sample.is_carrier())
    {
        return Some((ratio * f32::from(ploidy)).round() as u32);
    }
    let gained = match sample.copies? {
        copies if copies == 0 || sample.ploidy == ploidy => copies,
        copies if copies == sample.ploidy => ploidy,
        _ => ((sample.fraction.unwrap_or(0.0) * f32::from(ploidy)).round() as u8).max(1),
    };
    Some(u32::from(ploidy) + u32::from(gained))
}

/// Fills in the copy numbers that the genome graph has not given.
pub(super) fn count_copies(call: &mut Call, ploidy: &Ploidy) {
    if call.class == Class::Duplication {
        call.copy_numbers.resize(call.samples.len(), None);
        for (rank, (copies, sample)) in call.copy_numbers.iter_mut().zip(&call.samples).enumerate()
        {
            *copies = copies.or(copy_number(sample, ploidy.of_event(rank, &call.allele.event)));
        }
    }
}
