//! Comparing two sequences base by base, sixteen at a time.
//!
//! Sixteen-byte vectors are in the baseline of x86-64 and of AArch64, so one binary runs everywhere.

use wide::u8x16;

use crate::genome::dna::{is_weak, upper};

const LANES: usize = 16;

/// Calls `visit` with each offset at which the sequences differ, whatever their case, until it
/// returns `false`. The longer sequence is cut to the shorter.
#[inline]
pub(crate) fn for_each_mismatch(one: &[u8], other: &[u8], mut visit: impl FnMut(usize) -> bool) {
    let length = one.len().min(other.len());
    let (one_chunks, one_rest) = one[..length].as_chunks::<LANES>();
    let (other_chunks, other_rest) = other[..length].as_chunks::<LANES>();
    let case = u8x16::splat(upper(0xff));
    for (chunk, (a, b)) in one_chunks.iter().zip(other_chunks).enumerate() {
        let same = ((u8x16::new(*a) ^ u8x16::new(*b)) & case).simd_eq(u8x16::splat(0));
        let mut differing = !same.to_bitmask() & 0xffff;
        while differing != 0 {
            if !visit(chunk * LANES + differing.trailing_zeros() as usize) {
                return;
            }
            differing &= differing - 1;
        }
    }
    for (offset, (a, b)) in one_rest.iter().zip(other_rest).enumerate() {
        if upper(a ^ b) != 0 && !visit(length - one_rest.len() + offset) {
            return;
        }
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
