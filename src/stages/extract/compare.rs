//! Finds the mismatches of a gapless record without unpacking it, 32 bases at a time.

use wide::u8x16;

use crate::formats::bam::Record;
use crate::model::reads::Mismatch;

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
    codes: Vec<u8>,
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
        self.codes.clear();
        self.codes.extend(bases.iter().map(|&base| code(base)));
        for (skipped, packed) in self.phases.iter_mut().enumerate() {
            let (pairs, _) = self.codes.get(skipped..).unwrap_or_default().as_chunks();
            packed.clear();
            packed.extend(
                pairs
                    .iter()
                    .map(|&pair| u16::from_le_bytes(pair))
                    .map(|pair| (pair << 4 | pair >> 8) as u8),
            );
        }
    }

    /// Adds the confident mismatches of a record that aligns base for base, as those of `read`.
    /// Returns `None` if there are more than `most`, or if the record is shorter than a vector or
    /// reaches out of the stretch.
    #[inline(always)]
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
        let mut add = |offset: usize| {
            let base = LETTERS[usize::from(nibble(packed, offset))];
            found.extend(base.is_ascii_uppercase().then_some(Mismatch {
                read,
                offset: offset as u16,
                base,
            }));
            (found.len() <= limit).then_some(())
        };
        let whole = qualities.len() / 2;
        let last = whole.checked_sub(LANES)?;
        let (ours, theirs) = (&packed[..whole], &reference[..whole]);
        let mut any = vector(&ours[last..])? ^ vector(&theirs[last..])?;
        for (ours, theirs) in ours.as_chunks().0.iter().zip(theirs.as_chunks().0) {
            any |= u8x16::new(*ours) ^ u8x16::new(*theirs);
        }
        // Most reads have no mismatch at all, and their qualities need not be read.
        let mut next = if any == u8x16::ZERO { whole } else { 0 };
        while next < whole {
            // The last vector overlaps the one before it; the shift drops what was compared there.
            let at = next.min(last);
            let differing = vector(&packed[at..])? ^ vector(&reference[at..])?;
            let [first, second] = [0xf0, 0x0f].map(|mask| differing & u8x16::splat(mask));
            let is_quiet = |differing: u8x16, offset: usize| {
                let margin = vector(&qualities[offset..])?
                    .saturating_sub(u8x16::splat(CONFIDENT_QUALITY - 1));
                Some(differing.min(margin).simd_eq(u8x16::ZERO).to_bitmask())
            };
            let low = is_quiet(u8x16::unpack_low(first, second), 2 * at)?;
            let high = is_quiet(u8x16::unpack_high(first, second), 2 * at + LANES)?;
            let mut bits = !(low | high << LANES) >> (2 * (next - at));
            while bits != 0 {
                add(2 * next + bits.trailing_zeros() as usize)?;
                bits &= bits - 1;
            }
            next += LANES;
        }
        let odd = 2 * whole;
        if qualities.get(odd) >= Some(&CONFIDENT_QUALITY)
            && nibble(packed, odd) != nibble(reference, odd)
        {
            add(odd)?;
        }
        Some(())
    }
}

#[inline]
fn nibble(packed: &[u8], offset: usize) -> u8 {
    packed[offset / 2] >> (4 - offset % 2 * 4) & 15
}

#[inline]
fn vector(bytes: &[u8]) -> Option<u8x16> {
    bytes.first_chunk().map(|&lanes| u8x16::new(lanes))
}
