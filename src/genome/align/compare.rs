//! Comparing two sequences base by base, sixteen at a time.
//!
//! Sixteen-byte vectors are in the baseline of x86-64 and of AArch64, so one binary runs everywhere.

use wide::u8x16;

use crate::genome::dna::{is_weak, upper};

const LANES: usize = 16;

#[inline(always)]
fn lanes(bases: &[u8], at: usize) -> u8x16 {
    u8x16::new(bases[at..at + LANES].try_into().unwrap_or_default())
}

/// A bit for each of the sixteen bases from `at` on that differs, whatever its case.
#[inline(always)]
fn differences(one: &[u8], other: &[u8], at: usize) -> u32 {
    let same =
        ((lanes(one, at) ^ lanes(other, at)) & u8x16::splat(upper(0xff))).simd_eq(u8x16::splat(0));
    !same.to_bitmask() & 0xffff
}

/// Calls `visit` with each offset at which the sequences differ, whatever their case, until it
/// returns `false`. The longer sequence is cut to the shorter.
#[inline]
pub(crate) fn for_each_mismatch(one: &[u8], other: &[u8], visit: impl FnMut(usize) -> bool) {
    for_each_mismatch_from(one, other, 0, visit);
}

/// Visits the offsets of the mismatches from `start` on.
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

/// The offsets of a read's confident bases that differ from the upper-case bases `laid` under it.
#[inline]
pub(crate) fn confident_differences(read: &[u8], laid: &[u8]) -> impl Iterator<Item = usize> {
    offsets(read, laid, |ours, theirs| !ours.simd_eq(theirs) & weak(ours).simd_eq(u8x16::ZERO))
}

/// The offsets at which a read differs from the bases under it, weak or not.
#[inline]
pub(crate) fn wrong_bases(read: &[u8], laid: &[u8]) -> impl Iterator<Item = usize> {
    offsets(read, laid, |ours, theirs| !(ours ^ weak(ours)).simd_eq(theirs))
}

/// The offsets of a read's weak bases.
#[inline]
pub(crate) fn weak_bases(read: &[u8]) -> impl Iterator<Item = usize> {
    offsets(read, read, |ours, _| !weak(ours).simd_eq(u8x16::ZERO))
}

/// Not zero in the lanes of weak bases.
#[inline(always)]
pub(crate) fn weak(bases: u8x16) -> u8x16 {
    bases & u8x16::splat(!upper(0xff))
}

/// The offsets that pass a test of two sequences of one length. They are tested 64 at a time, so that
/// few branches depend on the bases.
#[inline(always)]
fn offsets(
    one: &[u8],
    other: &[u8],
    test: impl Fn(u8x16, u8x16) -> u8x16,
) -> impl Iterator<Item = usize> {
    let length = one.len();
    let word = move |first: usize| {
        if length < LANES {
            let padded = |tail: &[u8]| {
                u8x16::new(std::array::from_fn(|at| tail.get(at).copied().unwrap_or(0)))
            };
            return u64::from(test(padded(one), padded(other)).to_bitmask()) & ((1 << length) - 1);
        }
        (first..length.min(first + 64)).step_by(LANES).fold(0, |bits, next| {
            let at = next.min(length - LANES);
            let mask = test(lanes(one, at), lanes(other, at)).to_bitmask() >> (next - at);
            bits | u64::from(mask) << (next - first)
        })
    };
    let (mut bits, mut next) = (0_u64, 0);
    std::iter::from_fn(move || {
        while bits == 0 {
            if next >= length {
                return None;
            }
            (bits, next) = (word(next), next + 64);
        }
        let offset = next - 64 + bits.trailing_zeros() as usize;
        bits &= bits - 1;
        Some(offset)
    })
}

/// The mismatches between two confident bases, and those that involve a weak one. Counting may stop
/// once the first exceeds `limit`.
#[inline]
pub(crate) fn count_mismatches(one: &[u8], other: &[u8], limit: u32) -> (u32, u32) {
    /// The vectors that are compared before the counts are looked at.
    const AT_ONCE: usize = 4;
    const RANKS: u8x16 = u8x16::new([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]);
    let (length, mut confident, mut all) = (one.len().min(other.len()), 0, 0);
    if length < LANES {
        let word = |bases: &[u8], at: usize| {
            bases[at..].first_chunk().map(|&eight| u64::from_le_bytes(eight))
        };
        let is_same = |at: usize| {
            word(one, at).zip(word(other, at)).is_some_and(|(left, right)| left == right)
        };
        if length >= 8 && is_same(0) && is_same(length - 8) {
            return (0, 0);
        }
        for (one, other) in one.iter().zip(other).filter(|&(left, right)| upper(left ^ right) != 0)
        {
            (confident, all) = (confident + u32::from(!is_weak(one | other)), all + 1);
        }
        return (confident, all - confident);
    }
    let mut next = 0;
    while next < length && confident <= limit {
        let mut counts = [u8x16::ZERO; 2];
        let stop = length.min(next + AT_ONCE * LANES);
        while next < stop {
            // The last vector overlaps the one before, whose lanes are not counted again.
            let at = next.min(length - LANES);
            let (one, other) = (lanes(one, at), lanes(other, at));
            let is_new = RANKS.saturating_sub(u8x16::splat((next - at) as u8)).min(u8x16::splat(1));
            let differs = ((one ^ other) & u8x16::splat(upper(0xff))).min(is_new);
            counts[0] += differs.saturating_sub(weak(one | other));
            counts[1] += differs;
            next += LANES;
        }
        (confident, all) = (confident + sum(counts[0]), all + sum(counts[1]));
    }
    (confident, all - confident)
}

/// The sum of the lanes, which must be under 256.
#[inline(always)]
fn sum(lanes: u8x16) -> u32 {
    let both = u128::from_le_bytes(lanes.to_array());
    ((both as u64 + (both >> 64) as u64).wrapping_mul(0x0101_0101_0101_0101) >> 56) as u32
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn bases() -> impl Strategy<Value = Vec<u8>> {
        prop::collection::vec(prop::sample::select(b"AAAAACGTacgtNn".to_vec()), 0..170)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn finds_the_mismatches_that_a_plain_loop_finds(one in bases(), other in bases()) {
            let mut found = Vec::new();
            for_each_mismatch(&one, &other, |at| { found.push(at); true });
            let expected: Vec<_> = (0..one.len().min(other.len())).filter(|&at| !one[at].eq_ignore_ascii_case(&other[at])).collect();
            let weak = expected.iter().filter(|&&at| is_weak(one[at] | other[at])).count() as u32;
            prop_assert_eq!(count_mismatches(&one, &other, u32::MAX), (expected.len() as u32 - weak, weak));
            prop_assert_eq!(found, expected);
        }

        #[test]
        fn tells_wrong_bases_from_weak_ones_as_a_plain_loop_does(read in bases(), laid in bases()) {
            let length = read.len().min(laid.len());
            let (read, laid) = (&read[..length], laid[..length].to_ascii_uppercase());
            let (is_weak, is_wrong) = (|at: &usize| is_weak(read[*at]), |at: &usize| upper(read[*at]) != laid[*at]);
            prop_assert!(weak_bases(read).eq((0..length).filter(is_weak)));
            prop_assert!(wrong_bases(read, &laid).eq((0..length).filter(is_wrong)));
            prop_assert!(confident_differences(read, &laid).eq((0..length).filter(|at| is_wrong(at) && !is_weak(at))));
        }
    }
}
