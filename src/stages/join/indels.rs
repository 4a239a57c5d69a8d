//! A small indel so close to a deletion's break that assembly read the two as one replacement.

use anyhow::Result;
use memchr::memmem;

use crate::genome::{Breakend, Interval, Reference, Side};
use crate::model::variant::{Colinear, Junction, LocalHaplotype, SMALLEST};

/// Bases between the break and the indel, from which they match by no chance: before an insertion,
/// where they have one place to match at, and before a deletion.
const LEAST_MATCH: usize = 7;
const LEAST_FREE_MATCH: usize = 10;
/// Bases of flank that a local haplotype holds beyond its indel.
const FLANK: i64 = 20;

/// How many bases short of the end of `lost` a deletion ends, if `inserted` is the rest of `lost`
/// with one small indel.
fn shortfall(lost: &[u8], inserted: &[u8]) -> Option<usize> {
    let small = SMALLEST as usize;
    let last = &lost[lost.len().saturating_sub(2 * small)..];
    let found = memmem::rfind(last, inserted.get(..LEAST_MATCH)?)?;
    let rest = &last[found..];
    let shared = rest.iter().zip(inserted).take_while(|(one, other)| one == other).count();
    let (deleted, added) = (rest.len() - shared, inserted.len() - shared);
    let is_indel = deleted == 0 || added == 0 && shared >= LEAST_FREE_MATCH;
    (is_indel && deleted.max(added) < small && rest.len() + small <= lost.len())
        .then_some(rest.len())
}

/// The plain deletion behind a junction, and the local haplotype that holds the indel beside it.
pub(super) fn parted(
    junction: &Junction,
    reference: &Reference,
) -> Result<Option<(Junction, LocalHaplotype)>> {
    let is_possible = |gap: &Colinear| {
        gap.right - gap.left > SMALLEST
            && (LEAST_MATCH..2 * SMALLEST as usize).contains(&gap.inserted.len())
    };
    let Some(Colinear { contig, left, right, inserted }) = junction.colinear().filter(is_possible)
    else {
        return Ok(None);
    };
    let stretch = |start, end| Interval::new(contig, start, end);
    let bases = |start, end| reference.fetch(stretch(start, end));
    let deletion = |left, right| {
        Junction::new(
            Breakend::new(contig, left, Side::Left),
            Vec::new(),
            Breakend::new(contig, right, Side::Right),
        )
    };
    let backwards = |bases: &[u8]| bases.iter().rev().copied().collect::<Vec<_>>();
    let near = (right - left).min(3 * SMALLEST);
    if let Some(kept) = shortfall(&bases(right - near, right)?, &inserted) {
        let (end, bases) = (right - kept as i64, [inserted, bases(right, right + FLANK)?].concat());
        return Ok(Some((
            deletion(left, end),
            LocalHaplotype { interval: stretch(end, right + FLANK), bases },
        )));
    }
    let Some(kept) = shortfall(&backwards(&bases(left, left + near)?), &backwards(&inserted))
    else {
        return Ok(None);
    };
    let (start, bases) = (left + kept as i64, [bases(left - FLANK, left)?, inserted].concat());
    Ok(Some((
        deletion(start, right),
        LocalHaplotype { interval: stretch(left - FLANK, start), bases },
    )))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;

    #[test]
    fn only_one_small_indel_is_parted_from_a_deletion() {
        let (lost, new) = (random_bases(1, 150), random_bases(2, 60));
        assert_eq!(shortfall(&lost, &lost[110..125]), Some(40));
        assert_eq!(shortfall(&lost, &[&lost[130..], &new[..20]].concat()), Some(20));
        assert_eq!(shortfall(&lost, &[&lost[130..], &new[..]].concat()), None);
        assert_eq!(shortfall(&lost, &[&lost[110..125], &new[..20]].concat()), None);
        assert_eq!(shortfall(&lost, &new[..30]), None);
    }
}
