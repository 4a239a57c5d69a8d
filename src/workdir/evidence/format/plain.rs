//! Plain fragments by start, a column for each field, since like values compress well together.

use super::bytes::{Source, put, put_count};
use crate::genome::dna::{code, is_weak};
use crate::model::reads::{Mismatch, PlainFragment};

const COLUMNS: usize = 8;
/// What the base of a mismatch can be.
pub(super) const LETTERS: [u8; 9] = *b"ACTGactg-";

/// Encodes fragments of which the first starts at `origin`.
pub(crate) fn encode<'a>(
    origin: i64,
    fragments: impl Iterator<Item = (&'a PlainFragment, &'a [Mismatch])>,
) -> Vec<u8> {
    let room = fragments.size_hint().0;
    let mut columns: [Vec<u8>; COLUMNS] = std::array::from_fn(|_| Vec::with_capacity(room));
    let [lows, offsets, steps, highs, flags, libraries, trims, bases] = &mut columns;
    // A read length is stored as what it lacks of the longest so far.
    let (mut start, mut usual) = (origin, 0);
    for (fragment, mismatches) in fragments {
        put(steps, (fragment.start - start) as u64);
        start = fragment.start;
        let length = (fragment.end - start) as u64;
        lows.push(length as u8);
        put(highs, length >> 8);
        let [left, right] = fragment.read_lengths;
        let is_trimmed = [left, right] != [usual; 2];
        let [first, second] = fragment.unique.map(|unique| usize::from(!unique));
        put_count(
            flags,
            mismatches.len() << 3 | usize::from(is_trimmed) << 2 | second << 1 | first,
        );
        put(libraries, fragment.library);
        if is_trimmed {
            put(trims, usual.wrapping_sub(left));
            put(trims, usual.wrapping_sub(right));
            usual = usual_length(usual, [left, right]);
        }
        for Mismatch { read, offset, base } in mismatches {
            offsets.push(*offset as u8);
            let letter = if *base == Mismatch::DELETED {
                8
            } else {
                code(*base) + 4 * u8::from(is_weak(*base))
            };
            put(bases, (offset >> 8) << 5 | u16::from(read << 4 | letter));
        }
    }
    let mut bytes = Vec::new();
    columns.iter().for_each(|column| put_count(&mut bytes, column.len()));
    columns.iter().for_each(|column| bytes.extend(column));
    bytes
}

fn usual_length(usual: u16, [left, right]: [u16; 2]) -> u16 {
    usual.max(left).max(right)
}

pub(crate) struct PlainBlock {
    pub fragments: Vec<PlainFragment>,
    /// The length of the longest fragment.
    pub longest: i64,
    mismatches: Vec<Mismatch>,
    /// Where the mismatches of each fragment begin, and where the last end.
    bounds: Vec<u32>,
}

impl PlainBlock {
    pub fn decode(origin: i64, bytes: &[u8]) -> Option<Self> {
        let mut source = Source(bytes);
        let mut sizes = [0; COLUMNS];
        for size in &mut sizes {
            *size = source.count()?;
        }
        let mut columns = [Source::default(); COLUMNS];
        for (column, size) in columns.iter_mut().zip(sizes) {
            *column = Source(source.take(size)?);
        }
        let [lows, mut offsets, steps, highs, flags, libraries, mut trims, mut bases] = columns;
        let [steps, highs, flags, libraries] =
            [steps, highs, flags, libraries].map(|source| source.all(lows.0.len()));
        let rows = lows.0.iter().zip(steps?).zip(highs?).zip(flags?).zip(libraries?);
        let mut fragments = Vec::with_capacity(lows.0.len());
        let mut mismatches = Vec::with_capacity(offsets.0.len());
        let mut bounds = Vec::with_capacity(lows.0.len() + 1);
        bounds.push(0);
        let (mut start, mut usual, mut longest) = (origin, 0u16, 0);
        for ((((&low, step), high), flags), library) in rows {
            start += i64::from(step);
            let length = i64::from(high) << 8 | i64::from(low);
            longest = longest.max(length);

            let mut read_lengths = [usual; 2];
            if flags & 4 != 0 {
                read_lengths = [usual.wrapping_sub(trims.get()?), usual.wrapping_sub(trims.get()?)];
                usual = usual_length(usual, read_lengths);
            }
            if i64::from(read_lengths[0].max(read_lengths[1])) > length {
                return None;
            }
            for _ in 0..flags >> 3 {
                let rest: u16 = bases.get()?;
                let (read, offset) = (rest >> 4 & 1, (rest >> 5) << 8 | u16::from(offsets.byte()?));
                if offset >= read_lengths[usize::from(read)] {
                    return None;
                }
                let base = *LETTERS.get(usize::from(rest & 15))?;
                mismatches.push(Mismatch { read: read as u8, offset, base });
            }
            bounds.push(mismatches.len() as u32);
            let (unique, library) = ([flags & 1 == 0, flags & 2 == 0], library.try_into().ok()?);
            fragments.push(PlainFragment {
                start,
                end: start + length,
                read_lengths,
                unique,
                library,
            });
        }
        Some(Self { fragments, longest, mismatches, bounds })
    }

    #[inline]
    pub fn mismatches(&self, rank: usize) -> &[Mismatch] {
        &self.mismatches[self.bounds[rank] as usize..self.bounds[rank + 1] as usize]
    }
}
