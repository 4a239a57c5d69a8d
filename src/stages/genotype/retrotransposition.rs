//! The marks that a mobile element leaves: a duplicated target site, and a poly-A tail or terminal inverted repeats.

use std::ops::RangeInclusive;

use anyhow::Result;

use crate::genome::Reference;
use crate::genome::dna::reverse_complement;
use crate::model::variant::{Event, Junction, SMALLEST};
use crate::workdir::records::{Call, Class};

/// Bases of a target-site duplication, and the fewest of a poly-A tail.
pub(super) const TARGET_SITE: RangeInclusive<i64> = 4..=40;
const SHORTEST_TAIL: usize = 8;
/// A tail needs so many bases to be a mark by itself.
const SURE_TAIL: usize = 15;
/// Bases from the start of an element to its tail. Fragments would not pass a later one anyway.
const BODY: RangeInclusive<usize> = 100..=320;
/// Terminal inverted repeats agree in so many of their first so many bases.
const INVERTED_END: (usize, usize) = (16, 20);
/// Bases of an end that may match the flank by chance, and so count as part of the target site.
const END_SLACK: usize = 3;
/// Bases by which reads may run past a tail, through chance matches.
const OVERRUN: usize = 15;

/// The length of the run of `base` at the start of `bases`, which may hold a few others.
fn run_of(base: u8, bases: impl Iterator<Item = u8>) -> usize {
    let scores = bases.scan(0, |score, seen| {
        *score += if seen == base { 1 } else { -3 };
        Some(*score)
    });
    let best = (1..)
        .zip(scores.take_while(|&score| score > -8))
        .max_by_key(|&(length, score)| (score, -length));
    best.filter(|best| best.1 >= SHORTEST_TAIL as i32 / 2).map_or(0, |best| best.0 as usize)
}

/// The length of the poly-A tail of inserted bases with these two ends; negative for a poly-T head.
pub(super) fn poly_a([head, tail]: [&[u8]; 2]) -> Option<i64> {
    let (forward, reverse) =
        (run_of(b'A', tail.iter().rev().copied()), run_of(b'T', head.iter().copied()));
    (forward.max(reverse) >= SHORTEST_TAIL).then_some(if forward >= reverse {
        forward as i64
    } else {
        -(reverse as i64)
    })
}

/// Whether a junction leads from one end into an element: through its tail, or up to its tail and
/// no further. Its fragments `max_insert` so far, and the `longest` that a library has could go on.
pub(super) fn leads_into_element(
    junction: &Junction,
    end: usize,
    (max_insert, longest): (i64, i64),
    reference: &Reference,
) -> Result<bool> {
    let beyond = junction.opened(reference, end, (BODY.end() + 4 * SURE_TAIL) as i64)?.sequence;
    let run = |base, start: usize| run_of(base, beyond.iter().copied().skip(start));
    let ends_the_reach = |start: usize| {
        let length = run(b'A', start);
        let stop = start + length + OVERRUN;
        length >= SURE_TAIL
            && max_insert as usize + junction.inserted.len() <= stop
            && 3 * stop <= 2 * longest as usize
    };
    Ok(run(b'T', 0) >= SURE_TAIL || BODY.clone().any(ends_the_reach))
}

/// Whether inserted bases end with the reverse complement of their start, as an insertion sequence does.
fn has_inverted_ends([head, tail]: [&[u8]; 2]) -> bool {
    let turned = reverse_complement(tail);
    let are_alike = |one: &[u8], other: &[u8], skipped: usize| {
        let pairs = one.iter().skip(skipped).zip(other).take(INVERTED_END.1);
        pairs.filter(|(ours, theirs)| ours == theirs).count() >= INVERTED_END.0
    };
    (0..=END_SLACK)
        .any(|skipped| are_alike(head, &turned, skipped) || are_alike(&turned, head, skipped))
}

/// Whether an insertion has a duplicated target site, and a mark of either kind of element.
pub(super) fn is_mobile(call: &Call) -> bool {
    let (repeated, head, tail) = match &call.allele.event {
        Event::OpenInsertion { ends: [left, right], .. } => (
            left.end.position - right.end.position,
            left.sequence.clone(),
            reverse_complement(&right.sequence),
        ),
        Event::Junction(junction) => match junction.colinear() {
            Some(gap) => (gap.left - gap.right, gap.inserted.clone(), gap.inserted),
            None => return false,
        },
        _ => return false,
    };
    call.class == Class::Insertion
        && call.array.is_none_or(|array| array.len() < SMALLEST)
        && TARGET_SITE.contains(&repeated)
        && (poly_a([&head, &tail]).is_some() || has_inverted_ends([&head, &tail]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tail_may_hold_another_base_and_ends_with_its_last_own() {
        assert_eq!(run_of(b'A', b"AAAAAAGAAAAAAACTGACC".iter().copied()), 14);
        assert_eq!(run_of(b'A', b"CAGTAGGACAAT".iter().copied()), 0);
    }
}
