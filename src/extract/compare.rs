//! Finds the mismatches of a gapless record without unpacking it, sixteen bases at a time.

use rust_htslib::bam::Record;

use crate::evidence::Mismatch;

/// From this quality up a base is confident: it is wrong once in a hundred or less.
pub(super) const CONFIDENT_QUALITY: u8 = 20;
/// The base of each of BAM's four-bit codes. `=` is the reference base, and ambiguity is `n`.
pub(super) const LETTERS: [u8; 16] = *b"=ACnGnnnTnnnnnnn";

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
        let (packed, qualities) = (record.seq().encoded, record.qual());
        let from = usize::try_from(record.pos() - self.start).ok()?;
        let reference = self.phases[from % 2].get(from / 2..from / 2 + packed.len())?;
        let limit = found.len() + most;
        let word = |bytes: &[u8], at: usize| Some(u64::from_be_bytes(*bytes[at..].first_chunk()?));
        let last = packed.len().checked_sub(8)?;
        for next in (0..packed.len()).step_by(8) {
            // The last word overlaps the one before it; the shift drops what was compared there.
            let at = next.min(last);
            let mut differences = (word(packed, at)? ^ word(reference, at)?) << (8 * (next - at));
            while differences != 0 {
                let nibble = differences.leading_zeros() as usize / 4;
                differences &= !(0xf << (60 - 4 * nibble));
                let offset = 2 * next + nibble;
                let base = LETTERS[usize::from(packed[offset / 2] >> (4 - offset % 2 * 4) & 15)];
                let is_confident =
                    qualities.get(offset).is_some_and(|&quality| quality >= CONFIDENT_QUALITY);
                if is_confident && base.is_ascii_uppercase() {
                    if found.len() == limit {
                        return None;
                    }
                    found.push(Mismatch { read, offset: offset as u16, base });
                }
            }
        }
        Some(())
    }
}
