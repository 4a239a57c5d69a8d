//! Finding the tandem repeat around a place.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::{kmers, slot_of};
use crate::genome::{Interval, Reference};

/// Long enough that a word rarely recurs by chance within [`LONGEST_UNIT`].
const WORD: usize = 12;
/// A longer unit is a duplication that fragments resolve, not an array in which they are lost.
const LONGEST_UNIT: usize = 500;
/// Diverged units leave stretches of up to so many bases in which no word recurs.
const LONGEST_BREAK: usize = 40;
/// An array is followed this far from the place, in bases; no fragment spans a longer one.
const SEARCH: i64 = 1500;
/// Bases. An array is followed so far where it fills the search.
pub(crate) const LONGEST_ARRAY: i64 = 6000;
/// Bases. A shorter repeat lies well inside any read.
const SHORTEST_ARRAY: usize = 30;

/// Bases by which a site may miss its repeat.
pub(crate) const SITE_SLACK: i64 = 40;
/// Bases. Only a site this wide, as depth gives, is searched for a repeat of long units.
pub(crate) const WIDE_SITE: i64 = 200;

/// Enough that few words are forgotten within the longest unit.
const SLOTS: usize = 4096;

/// The stretches in which words recur at a distance that the stretch itself covers.
fn arrays(bases: &[u8]) -> Vec<(usize, usize)> {
    // The last word of each hash, counted from 1, above where it was.
    let mut seen = [0_u64; SLOTS];
    // Each run is a stretch of words that were seen before: its start, its end, its earliest
    // origin, and how many words recurred.
    let mut runs: Vec<(usize, usize, usize, usize)> = Vec::new();
    kmers(bases, WORD).for_each(|(at, word)| {
        let own = (u64::from(word) + 1) << 32 | at as u64;
        // Another word, or none, makes the distance huge.
        let distance = own.wrapping_sub(std::mem::replace(&mut seen[slot_of(word, SLOTS)], own));
        if distance > LONGEST_UNIT as u64 {
            return;
        }
        let earlier = at - distance as usize;
        match runs.last_mut() {
            Some(run) if at <= run.1 + LONGEST_BREAK => {
                *run = (run.0, at + WORD, run.2.min(earlier), run.3 + 1)
            }
            _ => runs.push((at, at + WORD, earlier, 1)),
        }
    });
    let mut found: Vec<(usize, usize)> = Vec::new();
    for (start, end, origin, words) in runs {
        // The first unit has no earlier copy. It belongs to the array if the copies adjoin it.
        let first = if start - origin <= 2 * (end - start) { origin } else { start };
        if words < WORD / 2
            || end - first < SHORTEST_ARRAY
            || (first == start && words < (end - start) / 2)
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
    let touching = stretch.padded(WORD as i64);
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

fn arrays_in(reference: &Reference, window: Interval) -> Result<impl Iterator<Item = Interval>> {
    let Interval { contig, start: first, .. } = window;
    let found = arrays(&reference.fetch(window)?).into_iter();
    Ok(found
        .map(move |(start, end)| Interval::new(contig, first + start as i64, first + end as i64)))
}

/// The whole of the one tandem repeat that holds nearly all of a stretch.
pub(crate) fn array_holding(reference: &Reference, stretch: Interval) -> Result<Option<Interval>> {
    let holds = |array: &Interval| {
        5 * (array.end.min(stretch.end) - array.start.max(stretch.start)) >= 4 * stretch.len()
    };
    let near = arrays_in(reference, stretch.padded(SEARCH))?.find(holds);
    let fills =
        |array: Interval| stretch.padded(SEARCH / 2).hull(&array) != stretch.padded(SEARCH / 2);
    match near.is_some_and(fills) {
        true => Ok(arrays_in(reference, stretch.padded(LONGEST_ARRAY))?.find(holds)),
        false => Ok(near),
    }
}

/// The tandem repeat around a stretch whose unit is too long for the others, and that unit's length.
pub(crate) fn long_units_around(
    reference: &Reference,
    stretch: Interval,
) -> Result<Option<(Interval, i64)>> {
    let window = stretch.padded(SEARCH);
    let mut recurring = recurrences(&reference.fetch(window)?);
    recurring.retain(|own| (LONGEST_UNIT..=SEARCH as usize).contains(&own.0));
    recurring.sort_unstable();
    let runs =
        recurring.chunk_by(|one, next| one.0 == next.0 && next.1 - one.1 <= 2 * LONGEST_BREAK);
    let Some(run) = runs.max_by_key(|run| run.len()) else { return Ok(None) };
    let (period, first, last) = (run[0].0 as i64, run[0].1 as i64, run[run.len() - 1].1 as i64);
    let array = Interval::new(
        window.contig,
        window.start + first - period,
        window.start + last + WORD as i64,
    );
    let is_tandem = 10 * array.len() >= 19 * period && 2 * run.len() as i64 >= period;
    Ok((is_tandem && array.overlaps(&stretch)).then_some((array, period)))
}

/// A tandem repeat of any unit that a site may be a sign of, if reads cannot simply cross it.
pub(crate) fn repeat_at(reference: &Reference, site: Interval) -> Result<Option<Interval>> {
    let short = array_around(reference, site.padded(SITE_SLACK))?
        .filter(|array| array.len() >= 2 * SHORTEST_ARRAY as i64);
    match short {
        None if site.len() >= WIDE_SITE => Ok(long_units_around(reference, site)?.map(|own| own.0)),
        found => Ok(found),
    }
}

/// For each word that was seen before, how far back that was, and its offset.
fn recurrences(bases: &[u8]) -> Vec<(usize, usize)> {
    let mut seen = FxHashMap::with_capacity_and_hasher(bases.len(), Default::default());
    kmers(bases, WORD).filter_map(|(at, word)| Some((at - seen.insert(word, at)?, at))).collect()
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

    pub fn of(array: &'a [u8]) -> Option<Self> {
        let mut recurring = recurrences(array);
        recurring.sort_unstable();
        let alike = recurring.chunk_by(|one, other| one.0 == other.0).rev();
        let (period, at) = alike.max_by_key(|same| same.len())?[0];
        let in_step = recurring.iter().filter(|own| own.0 % period == 0).count();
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
