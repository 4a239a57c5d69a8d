//! Finds the mismatches of a gapless record without unpacking it, 32 bases at a time.

use wide::u8x16;

use crate::alignments::Record;
use crate::evidence::Mismatch;

/// From this quality up a base is confident: it is wrong once in a hundred or less.
pub(super) const CONFIDENT_QUALITY: u8 = 20;
/// The base of each of BAM's four-bit codes. `=` is the reference base, and ambiguity is `n`.
pub(super) const LETTERS: [u8; 16] = *b"=ACnGnnnTnnnnnnn";

/// The bytes that are compared at once.
const LANES: usize = 16;

/// A stretch of the reference in BAM's code, two bases to a byte.
#[derive(Default)]
pub(super) struct PackedReference {
    start: i64,
    /// Packed from the first base on, and from the second.
    phases: [Vec<u8>; 2],
}

impl PackedReference {
    pub fn set(&mut self, start: i64, bases: &[u8]) {
        // Sums of comparisons, which are vectorised. N is 0, and so differs from every base.
        let code = |base: u8| {
            u8::from(base == b'A')
                | u8::from(base == b'C') << 1
                | u8::from(base == b'G') << 2
                | u8::from(base == b'T') << 3
        };
        self.start = start;
        for (skipped, packed) in self.phases.iter_mut().enumerate() {
            let (pairs, _) = bases.get(skipped..).unwrap_or_default().as_chunks();
            packed.clear();
            packed.extend(pairs.iter().map(|&[first, second]| code(first) << 4 | code(second)));
        }
    }

    /// Adds the confident mismatches of a record that aligns base for base, as those of `read`.
    /// Returns `None` if there are more than `most`, or if the record reaches out of the stretch.
    #[inline]
    pub fn mismatches(
        &self,
        record: &Record,
        read: u8,
        most: usize,
        found: &mut Vec<Mismatch>,
    ) -> Option<()> {
        let (packed, qualities) = record.sequence();
        let from = usize::try_from(record.pos() - self.start).ok()?;
        let reference = self.phases[from % 2].get(from / 2..from / 2 + packed.len())?;
        let limit = found.len() + most;
        let last = packed.len().checked_sub(LANES)?;
        for group in (0..packed.len()).step_by(u128::BITS as usize) {
            // A bit for each byte that differs. The last vector overlaps the one before it.
            let mut differing = 0u128;
            for next in (group..packed.len().min(group + u128::BITS as usize)).step_by(LANES) {
                let at = next.min(last);
                let [own, laid] = [packed, reference].map(|bytes| vector(&bytes[at..]));
                let bits = (!own?.simd_eq(laid?).to_bitmask() & 0xffff) >> (next - at);
                differing |= u128::from(bits) << (next - group);
            }
            while differing != 0 {
                let at = group + differing.trailing_zeros() as usize;
                differing &= differing - 1;
                let is_confident = |offset| qualities.get(offset) >= Some(&CONFIDENT_QUALITY);
                let difference = packed[at] ^ reference[at];
                for (offset, shift) in [(2 * at, 4), (2 * at + 1, 0)] {
                    let base = LETTERS[usize::from(packed[at] >> shift & 15)];
                    if (difference >> shift & 15 != 0)
                        & is_confident(offset)
                        & base.is_ascii_uppercase()
                    {
                        found.push(Mismatch { read, offset: offset as u16, base });
                    }
                }
                if found.len() > limit {
                    return None;
                }
            }
        }
        Some(())
    }
}

#[inline]
fn vector(bytes: &[u8]) -> Option<u8x16> {
    bytes.first_chunk().map(|&lanes| u8x16::new(lanes))
}
