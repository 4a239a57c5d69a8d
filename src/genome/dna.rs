//! Bases, as ASCII.
//!
//! The reference is `ACGTN`. In a read, upper case marks a confident base and lower case a weak
//! one; `n` is a base of which nothing is known.

const WEAK: u8 = 0x20;

pub(crate) fn is_weak(base: u8) -> bool {
    base & WEAK != 0
}

/// Whether so many of some bases are weak that the others cannot be trusted either. A sequencer that
/// loses its phase, as after a run of G or C, gives such a tail to every read of one strand.
pub(crate) fn is_low_quality_tail(bases: &[u8]) -> bool {
    const WEAK_ONE_IN: usize = 5;
    WEAK_ONE_IN * bases.iter().filter(|&&base| is_weak(base)).count() > bases.len()
}

pub(crate) fn upper(base: u8) -> u8 {
    base & !WEAK
}

/// Two bits for a base of either case: A 0, C 1, T 2, G 3. `N` reads as G.
pub(crate) fn code(base: u8) -> u8 {
    (base >> 1) & 3
}

/// The upper-case base of each [`code`].
pub(crate) const BASES: [u8; 4] = *b"ACTG";

/// The complementary base, in the same case.
pub(crate) fn complement(base: u8) -> u8 {
    // Branch-free, so that loops over it are vectorised.
    let flip = if base & 2 == 0 { b'A' ^ b'T' } else { b'C' ^ b'G' };
    if upper(base) == b'N' { base } else { base ^ flip }
}

pub(crate) fn reverse_complement(bases: &[u8]) -> Vec<u8> {
    bases.iter().rev().map(|&base| complement(base)).collect()
}

/// Seeded random sequence.
#[cfg(test)]
pub(crate) fn random_bases(seed: u64, length: usize) -> Vec<u8> {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand_pcg::Pcg64::seed_from_u64(seed);
    (0..length).map(|_| BASES[rng.random_range(0..4)]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reverse_complement_keeps_case_and_unknown_bases() {
        assert_eq!(reverse_complement(b"ACGTNacgtn"), b"nacgtNACGT");
    }

    #[test]
    fn codes_index_their_bases() {
        assert!(b"ACGTacgt".iter().all(|&base| BASES[code(base) as usize] == upper(base)));
    }
}
