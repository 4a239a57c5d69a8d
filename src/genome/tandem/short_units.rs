//! Finding the tandem repeat around a place.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::{LONGEST_ARRAY, TandemArray, long_arrays};
use crate::genome::align::{kmers, slot_of};
use crate::genome::{Interval, Reference};

/// Long enough that a k-mer rarely recurs by chance within [`LONGEST_UNIT`].
const KMER: usize = 12;
/// A longer unit is a duplication that fragments resolve, not an array in which they are lost.
const LONGEST_UNIT: usize = 500;
/// Diverged units leave stretches of up to so many bases in which no k-mer recurs.
const LONGEST_BREAK: usize = 40;
/// An array is followed this far from the place, in bases; no fragment spans a longer one.
const SEARCH: i64 = 1500;
/// Bases. In a longer array of short units, no contig has a place.
const SHORTEST_SATELLITE: i64 = 20_000;
/// Bases. A shorter repeat lies well inside any read.
const SHORTEST_ARRAY: usize = 30;

/// Bases by which a site may miss its repeat.
pub(crate) const SITE_SLACK: i64 = 40;

/// Enough that few k-mers are forgotten within the longest unit.
const SLOTS: usize = 4096;

/// The stretches in which k-mers recur at a distance that the stretch itself covers.
fn arrays(bases: &[u8]) -> Vec<(usize, usize)> {
    // The last k-mer of each hash, counted from 1, above where it was.
    let mut seen = [0_u64; SLOTS];
    // Each run is a stretch of k-mers that were seen before: its start, its end, its earliest
    // origin, and how many k-mers recurred.
    let mut runs: Vec<(usize, usize, usize, usize)> = Vec::new();
    kmers(bases, KMER).for_each(|(at, kmer)| {
        let entry = (u64::from(kmer) + 1) << 32 | at as u64;
        // Another k-mer, or none, makes the distance huge.
        let distance =
            entry.wrapping_sub(std::mem::replace(&mut seen[slot_of(kmer, SLOTS)], entry));
        if distance > LONGEST_UNIT as u64 {
            return;
        }
        let earlier = at - distance as usize;
        match runs.last_mut() {
            Some(run) if at <= run.1 + LONGEST_BREAK => {
                *run = (run.0, at + KMER, run.2.min(earlier), run.3 + 1)
            }
            _ => runs.push((at, at + KMER, earlier, 1)),
        }
    });
    let mut found: Vec<(usize, usize)> = Vec::new();
    for (start, end, origin, found_kmers) in runs {
        // The first unit has no earlier copy. It belongs to the array if the copies adjoin it.
        let first = if start - origin <= 2 * (end - start) { origin } else { start };
        if found_kmers < KMER / 2
            || end - first < SHORTEST_ARRAY
            || (first == start && found_kmers < (end - start) / 2)
        {
            continue;
        }
        let mut first = first;
        while let Some(last) = found.pop_if(|last| last.1 >= first) {
            first = first.min(last.0);
        }
        found.push((first, end));
    }
    found
}

/// The hull of the tandem repeats that overlap or adjoin a stretch.
pub(crate) fn array_around(reference: &Reference, stretch: Interval) -> Result<Option<Interval>> {
    let touching = stretch.padded(KMER as i64);
    let mut found = None;
    // Most places have no array, or a short one, which a narrow window shows at less cost.
    for padding in [SEARCH / 4, SEARCH] {
        found = arrays_in(reference, stretch.padded(padding))?
            .filter(|array| array.overlaps(&touching))
            .reduce(|hull, array| hull.hull(&array));
        if found.is_none_or(|array| array.len() < 2 * SHORTEST_ARRAY as i64) {
            break;
        }
    }
    Ok(found)
}

/// Whether a place lies deep in a satellite.
pub(crate) fn is_in_satellite(reference: &Reference, place: Interval) -> Result<bool> {
    let around = Interval { end: place.start, ..place }.padded(SEARCH / 4);
    let Some(mut whole) = arrays_in(reference, around)?.find(|array| array.holds_most_of(&around))
    else {
        return Ok(false);
    };
    while whole.len() < SHORTEST_SATELLITE {
        let before = whole;
        for at in [before.start, before.end] {
            let end = Interval { start: at, end: at, ..before }.padded(SEARCH);
            whole = arrays_in(reference, end)?
                .filter(|next| next.overlaps(&before))
                .fold(whole, |hull, next| hull.hull(&next));
        }
        if whole.len() < before.len() + SEARCH / 2 {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Each tandem repeat that overlaps or adjoins a stretch, whole.
pub(crate) fn arrays_at(reference: &Reference, stretch: Interval) -> Result<Vec<Interval>> {
    let Some(hull) = array_around(reference, stretch)? else { return Ok(Vec::new()) };
    if let Some(array) = array_holding(reference, hull)? {
        return Ok(vec![array]);
    }
    let parts = arrays_in(reference, hull.padded(SEARCH))?.filter(|array| array.overlaps(&hull));
    parts.map(|array| Ok(array_holding(reference, array)?.unwrap_or(array))).collect()
}

fn arrays_in(reference: &Reference, window: Interval) -> Result<impl Iterator<Item = Interval>> {
    let Interval { contig, start: first, .. } = window;
    let found = arrays(&reference.fetch(window)?).into_iter();
    Ok(found
        .map(move |(start, end)| Interval::new(contig, first + start as i64, first + end as i64)))
}

/// The whole of the one tandem repeat that holds nearly all of a stretch.
pub(crate) fn array_holding(reference: &Reference, stretch: Interval) -> Result<Option<Interval>> {
    let holds = |array: &Interval| array.holds_most_of(&stretch);
    let mut padding = SEARCH;
    loop {
        let (found, inner) = (
            arrays_in(reference, stretch.padded(padding))?.find(holds),
            stretch.padded(padding - SEARCH / 2),
        );
        if found.is_none_or(|array| inner.hull(&array) == inner) || padding >= LONGEST_ARRAY {
            return Ok(found);
        }
        padding *= 4;
    }
}

/// The tandem repeat that holds most of a stretch, if its unit is too long for [`array_around`].
pub(crate) fn long_units_around(
    reference: &Reference,
    stretch: Interval,
) -> Result<Option<TandemArray>> {
    let holds = |TandemArray { interval, period }: &TandemArray| {
        2 * period > LONGEST_UNIT as i64 && interval.holds_most_of(&stretch)
    };
    let margin = (SEARCH + stretch.len()).min(2 * super::LONGEST_PERIOD);
    Ok(long_arrays(reference, stretch, margin)?.into_iter().find(holds))
}

/// A tandem repeat of any unit that a site may be a sign of, if reads cannot simply cross it.
pub(crate) fn repeat_at(reference: &Reference, site: Interval) -> Result<Option<Interval>> {
    let short = array_around(reference, site.padded(SITE_SLACK))?
        .filter(|array| array.len() >= 2 * SHORTEST_ARRAY as i64);
    match short {
        None => Ok(long_units_around(reference, site)?.map(|array| array.interval)),
        found => Ok(found),
    }
}

/// For each k-mer that was seen before, how far back that was, and its offset.
fn recurrences(bases: &[u8]) -> Vec<(usize, usize)> {
    let mut seen = FxHashMap::with_capacity_and_hasher(bases.len(), Default::default());
    kmers(bases, KMER).filter_map(|(at, kmer)| Some((at - seen.insert(kmer, at)?, at))).collect()
}

/// The unit of a tandem repeat.
#[derive(Debug, PartialEq)]
pub(crate) struct Unit<'a> {
    /// The first of the commonest length that the next one repeats.
    pub bases: &'a [u8],
    /// Whether most units have its length.
    pub is_regular: bool,
}

impl<'a> Unit<'a> {
    pub fn is_microsatellite(&self) -> bool {
        self.bases.len() <= 6
    }

    /// The share of an array's bases that differ from those one unit on. Its very ends don't count, as
    /// they may have been taken in by chance.
    pub fn flaws(&self, array: &[u8]) -> f64 {
        let pairs = array.iter().zip(&array[self.bases.len()..]);
        let inner = pairs.len().saturating_sub(2 * KMER);
        let flaws = pairs.skip(KMER).take(inner).filter(|(one, next)| one != next);
        flaws.count() as f64 / array.len() as f64
    }

    pub fn of(array: &'a [u8]) -> Option<Self> {
        let mut recurring = recurrences(array);
        recurring.sort_unstable();
        let alike = recurring.chunk_by(|one, other| one.0 == other.0).rev();
        let (period, at) = alike.max_by_key(|same| same.len())?[0];
        let in_step = recurring.iter().filter(|(distance, _)| distance % period == 0).count();
        Some(Self {
            bases: &array[at - period..at],
            is_regular: 5 * in_step >= 4 * recurring.len(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;

    #[test]
    fn an_imperfect_array_is_found_from_its_first_unit_to_its_last() {
        let mut array = random_bases(1, 37).repeat(8);
        (20..array.len())
            .step_by(29)
            .for_each(|at| array[at] = if array[at] == b'A' { b'C' } else { b'A' });
        let found = arrays(&[random_bases(2, 500), array, random_bases(3, 500)].concat());
        assert!(matches!(found[..], [(490..=520, 770..=805)]), "{found:?}");
    }

    #[test]
    fn unique_sequence_has_no_array() {
        assert_eq!(arrays(&random_bases(4, 5000)), []);
    }
}
