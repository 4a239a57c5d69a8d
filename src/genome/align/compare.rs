//! Comparing two sequences base by base, sixteen at a time.
//!
//! Sixteen-byte vectors are in the baseline of x86-64 and of AArch64, so one binary runs everywhere.

use wide::u8x16;

use crate::genome::dna::{is_weak, upper};

const LANES: usize = 16;

/// A bit for each of the sixteen bases from `at` on that differs, whatever its case.
#[inline(always)]
fn differences(one: &[u8], other: &[u8], at: usize) -> u32 {
    let lanes = |bases: &[u8]| u8x16::new(bases[at..at + LANES].try_into().unwrap_or_default());
    let same = ((lanes(one) ^ lanes(other)) & u8x16::splat(upper(0xff))).simd_eq(u8x16::splat(0));
    !same.to_bitmask() & 0xffff
}

/// Calls `visit` with each offset at which the sequences differ, whatever their case, until it
/// returns `false`. The longer sequence is cut to the shorter.
#[inline]
pub(crate) fn for_each_mismatch(one: &[u8], other: &[u8], visit: impl FnMut(usize) -> bool) {
    for_each_mismatch_from(one, other, 0, visit);
}

/// The same for the offsets from `start` on.
#[inline]
pub(crate) fn for_each_mismatch_from(
    one: &[u8],
    other: &[u8],
    start: usize,
    mut visit: impl FnMut(usize) -> bool,
) {
    let length = one.len().min(other.len());
    if length < LANES {
        (start..length).filter(|&at| upper(one[at] ^ other[at]) != 0).all(visit);
        return;
    }
    let mut next = start;
    while next < length {
        // The last chunk overlaps the one before.
        let at = next.min(length - LANES);
        let mut differing = differences(one, other, at) >> (next - at);
        while differing != 0 {
            if !visit(next + differing.trailing_zeros() as usize) {
                return;
            }
            differing &= differing - 1;
        }
        next += LANES;
    }
}

/// The same for the offsets before `end`, backwards. Both sequences hold sixteen bases or more.
#[inline]
pub(crate) fn for_each_mismatch_before(
    one: &[u8],
    other: &[u8],
    mut end: usize,
    mut visit: impl FnMut(usize) -> bool,
) {
    while end > 0 {
        let at = end.saturating_sub(LANES);
        let mut differing = differences(one, other, at) & ((1 << (end - at)) - 1);
        while differing != 0 {
            let offset = differing.ilog2();
            if !visit(at + offset as usize) {
                return;
            }
            differing ^= 1 << offset;
        }
        end = at;
    }
}

/// The mismatches between two confident bases, and those that involve a weak one. Counting stops
/// once the first exceeds `limit`.
pub(crate) fn count_mismatches(one: &[u8], other: &[u8], limit: u32) -> (u32, u32) {
    let (mut confident, mut weak) = (0, 0);
    for_each_mismatch(one, other, |at| {
        *(if is_weak(one[at] | other[at]) { &mut weak } else { &mut confident }) += 1;
        confident <= limit
    });
    (confident, weak)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn bases() -> impl Strategy<Value = Vec<u8>> {
        prop::collection::vec(prop::sample::select(b"AAAAACGTacgtNn".to_vec()), 0..70)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn finds_the_mismatches_that_a_plain_loop_finds(one in bases(), other in bases()) {
            let mut found = Vec::new();
            for_each_mismatch(&one, &other, |at| { found.push(at); true });
            let expected: Vec<_> = (0..one.len().min(other.len())).filter(|&at| !one[at].eq_ignore_ascii_case(&other[at])).collect();
            prop_assert_eq!(found, expected);
        }
    }
}
