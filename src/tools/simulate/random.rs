//! Random streams, and the draws that several parts need.

use rand::{RngExt, SeedableRng};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::genome::dna;

pub(super) type Stream = rand_pcg::Pcg64Mcg;

/// The share of G and C in typical sequence, as in humans.
pub(super) const USUAL_GC: f64 = 0.41;

/// The stream for one piece of work, unrelated to that of any other purpose or index.
pub(super) fn stream(seed: u64, purpose: &str, index: usize) -> Stream {
    let seed = xxh3_64_with_seed(purpose.as_bytes(), seed);
    Stream::seed_from_u64(xxh3_64_with_seed(&(index as u64).to_le_bytes(), seed))
}

pub(super) fn bases(rng: &mut Stream, length: i64, gc: f64) -> Vec<u8> {
    let threshold = (gc * f64::from(u32::MAX)) as u32;
    let base = |bits: u32| [b"AT", b"GC"][usize::from(bits < threshold)][bits as usize & 1];
    (0..length).map(|_| base(rng.random())).collect()
}

pub(super) fn other_base(rng: &mut Stream, base: u8) -> u8 {
    dna::BASES[usize::from(dna::code(base) + rng.random_range(1..4u8)) % 4]
}

/// The places in `0..length` at which an event with this chance a place happens.
pub(super) fn places(rng: &mut Stream, length: usize, chance: f64) -> Vec<usize> {
    let mut found = Vec::new();
    if chance > 0.0 {
        let scale = (-chance).ln_1p().recip();
        let mut next = 0usize;
        loop {
            next = next.saturating_add(((1.0 - rng.random::<f64>()).ln() * scale) as usize);
            if next >= length {
                break;
            }
            found.push(next);
            next += 1;
        }
    }
    found
}

/// A copy with substitutions in about this share of its bases.
pub(super) fn diverged(rng: &mut Stream, bases: &[u8], share: f64) -> Vec<u8> {
    let mut copy = bases.to_vec();
    for place in places(rng, copy.len(), share) {
        copy[place] = other_base(rng, copy[place]);
    }
    copy
}

/// From `least` to `most`, uniform in the logarithm.
pub(super) fn size(rng: &mut Stream, least: i64, most: i64) -> i64 {
    let ratio = (most + 1) as f64 / least as f64;
    ((least as f64 * ratio.powf(rng.random())) as i64).clamp(least, most)
}

/// A tandem repeat whose units differ from their consensus in this share of their bases.
pub(super) fn array(rng: &mut Stream, period: i64, length: i64, divergence: f64) -> Vec<u8> {
    let unit = bases(rng, period, 0.5);
    let perfect: Vec<_> = unit.into_iter().cycle().take(length as usize).collect();
    diverged(rng, &perfect, divergence)
}
