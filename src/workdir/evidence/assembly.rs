//! Reads as the primary assembly sees them.
//!
//! An ALT contig is a second version of a stretch of a chromosome, so a hit on one is no rival
//! place and no junction. This is settled when evidence is read, so it holds for any file.

use anyhow::Result;

use super::Backdrop;
use super::filed::{MOST_ALTERNATIVES, cost};
use crate::genome::Role;
use crate::genome::dna::{is_weak, reverse_complement, upper};
use crate::model::reads::{Alignment, Gap, Read, UNIQUE_MAPQ};

/// The mapping quality of a read whose only rivals were on ALT contigs: unique, but not beyond
/// doubt, since the aligner never weighed it without them.
const MAPQ_WITHOUT_ALTS: u8 = 30;
/// A place is no rival if its [`cost`] is higher by this much: two edits, for which bwa gives a
/// mapping quality well over [`UNIQUE_MAPQ`].
const CLEAR_LEAD: u32 = 10;

/// Takes a read off the ALT contigs, and off a decoy if a part of it lies on the primary assembly.
///
/// `has_alt_record` tells of a secondary record on an ALT contig, which the read does not list.
pub(super) fn settle(
    read: &mut Read,
    has_alt_record: bool,
    roles: &[Role],
    backdrop: &Backdrop,
) -> Result<()> {
    let Some(old) = read.alignment else { return Ok(()) };
    let role = |alignment: &Alignment| roles[alignment.contig as usize];
    let listed = read.alternatives.len();
    read.alternatives.retain(|alignment| role(alignment) != Role::Alt);
    read.splits.retain(|alignment| role(alignment) != Role::Alt);
    let had_alt_rival = has_alt_record || read.alternatives.len() < listed;
    // ALT hits may have crowded a true rival off a full list.
    let lists_every_rival = listed < MOST_ALTERNATIVES || !read.alternatives.is_empty();

    let mut is_in_doubt = had_alt_rival && old.mapq < UNIQUE_MAPQ;
    if role(&old) == Role::Alt {
        is_in_doubt = !read.alternatives.is_empty();
        let others = if is_in_doubt { &mut read.alternatives } else { &mut read.splits };
        let best = (!others.is_empty()).then(|| others.remove(0));
        relocate(read, best, backdrop)?;
    }
    if let Some(place) = read.alignment.as_mut().filter(|_| is_in_doubt && lists_every_rival)
        && read.alternatives.iter().all(|rival| cost(rival) >= cost(place) + CLEAR_LEAD)
    {
        place.mapq = MAPQ_WITHOUT_ALTS;
    }
    if let Some(decoy) = read.alignment.filter(|alignment| role(alignment) == Role::Decoy)
        && let Some(part) = read.splits.iter_mut().find(|part| role(part) == Role::Primary)
    {
        let part = std::mem::replace(part, decoy);
        // They were other places of the bases on the decoy.
        read.alternatives.clear();
        relocate(read, Some(part), backdrop)?;
    }
    Ok(())
}

/// Gives a placed read another primary place, or none, and turns and compares its bases to fit.
fn relocate(read: &mut Read, alignment: Option<Alignment>, backdrop: &Backdrop) -> Result<()> {
    let is_reverse =
        |alignment: Option<Alignment>| alignment.is_some_and(|alignment| alignment.reverse);
    if is_reverse(read.alignment) != is_reverse(alignment) {
        read.bases = reverse_complement(&read.bases);
    }
    (read.alignment, read.mismatches) = (alignment, 0);
    read.gaps.clear();
    let Some(alignment) = alignment else { return Ok(()) };
    let end = read.bases.len().saturating_sub(alignment.clip_right.into());
    let Some(aligned) =
        read.bases.get(alignment.clip_left.into()..end).filter(|aligned| !aligned.is_empty())
    else {
        read.bases.clear();
        return Ok(());
    };
    let (before, mismatches) = best_gap(aligned, &backdrop.get(alignment.interval())?);
    let length = (aligned.len() as i64 - alignment.interval().len()) as i32;
    let (position, offset) = (alignment.start + before as i64, alignment.clip_left + before as u16);
    read.gaps.extend((length != 0).then_some(Gap { position, offset, length }));
    read.mismatches = mismatches.try_into().unwrap_or(u8::MAX);
    Ok(())
}

/// A place keeps no CIGAR, so what its length and the read's differ by is taken to be one gap.
/// Returns the bases before it at its best and leftmost, and the confident mismatches that remain.
fn best_gap(bases: &[u8], reference: &[u8]) -> (usize, usize) {
    let differs = |(&base, &laid): (&u8, &u8)| usize::from(!is_weak(base) && upper(base) != laid);
    let shared = bases.len().min(reference.len());
    let from_left = bases.iter().zip(reference).map(differs);
    let tails = (&bases[bases.len() - shared..], &reference[reference.len() - shared..]);
    let from_right = tails.0.iter().zip(tails.1).map(differs);
    let all: usize = from_right.clone().sum();
    let moved = from_left.zip(from_right).scan(all, |count, (left, right)| {
        *count = *count + left - right;
        Some(*count)
    });
    let best = moved.zip(1..shared).min();
    best.map_or((0, all), |(mismatches, before)| (before, mismatches))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_is_found_at_its_leftmost_and_weak_bases_do_not_count() {
        assert_eq!(best_gap(b"ACGTTCAGG", b"ACGTTTTCAGG"), (3, 0));
        assert_eq!(best_gap(b"ACGTAAACAGC", b"ACGTCAGG"), (4, 1));
        assert_eq!(best_gap(b"AcGTCAGA", b"ATGTCAGG").1, 1);
    }
}
