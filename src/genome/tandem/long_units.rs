//! Finding tandem repeats whose units are longer than a read, down to two copies.
//!
//! A sample of the k-mers is looked up among those before it. In a tandem repeat they recur at about
//! one distance, the period, over a stretch that is at least as long as that.

use anyhow::Result;

use crate::genome::align::{kmers, slot_of};
use crate::genome::{Interval, Reference};

const KMER: usize = 16;
/// One k-mer in so many is looked up.
const SPARSENESS: usize = 8;
/// Enough that few sampled k-mers are forgotten within the longest period.
const SLOTS: usize = 1 << 14;
/// Bases. Depth segments tell longer copies apart, as a family.
pub(crate) const LONGEST_PERIOD: i64 = 20_000;
/// Bases. Fragments span a shorter array, and the search for short units finds it.
const SHORTEST_ARRAY: i64 = 300;
/// Bases without a recurring k-mer inside an array, as where one copy has gained an Alu.
const LONGEST_BREAK: usize = 400;
/// Indels between the copies change the period by up to one part in so many.
const DRIFT: usize = 12;
/// One in so many k-mers recurs between copies that differ in 8% of their bases.
const DIVERGED: usize = 4;
/// The chains that are followed at once. Only a satellite has more.
const MOST_CHAINS: usize = 32;

/// Bases. An array is followed so far where it fills the search. A longer one is a satellite, of
/// which a reference holds only a model.
pub(crate) const LONGEST_ARRAY: i64 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TandemArray {
    pub interval: Interval,
    /// The bases of a unit.
    pub period: i64,
}

/// A k-mer that was seen before.
#[derive(Clone, Copy)]
struct Recurrence {
    at: usize,
    distance: usize,
}

/// Neighbouring k-mers that recur at about one distance.
struct Chain {
    first: Recurrence,
    last: Recurrence,
    kmers: usize,
}

impl Chain {
    /// From the start of the first copy to the end of the last, if the copies adjoin.
    fn extent(&self, bases: &[u8]) -> Option<(usize, usize)> {
        let Self { first, last, kmers } = *self;
        let repeats = |at: usize, distance: usize| bases[at] == bases[at - distance];
        let before = (first.distance..first.at).rev().take_while(|&at| repeats(at, first.distance));
        let after = (last.at..bases.len()).take_while(|&at| repeats(at, last.distance));
        let (start, end) = (first.at - before.count(), last.at + after.count());
        let adjoins = 10 * (end - start) >= 9 * last.distance;
        (adjoins && kmers * SPARSENESS * DIVERGED >= end - start)
            .then_some((start - first.distance, end))
    }
}

/// The sampled k-mers that were seen before. Nothing here branches on the bases, which no processor could foresee.
fn recurrences(bases: &[u8]) -> Vec<Recurrence> {
    const BATCH: usize = 1024;
    let (mut seen, mut found) = (vec![(0_u32, u32::MAX); SLOTS], Vec::new());
    let mut look_up = |sampled: &[(u32, u32)]| {
        for &(kmer, at) in sampled {
            let (other, earlier) =
                std::mem::replace(&mut seen[slot_of(kmer, SLOTS * SPARSENESS)], (kmer, at));
            let distance = (at as usize).wrapping_sub(earlier as usize);
            if other == kmer && distance <= LONGEST_PERIOD as usize {
                found.push(Recurrence { at: at as usize, distance });
            }
        }
    };
    let mut sampled = [(0, 0); BATCH];
    for start in (0..bases.len()).step_by(BATCH) {
        let batch = &bases[start..bases.len().min(start + BATCH + KMER - 1)];
        let count = kmers(batch, KMER).fold(0, |count, (at, kmer)| {
            sampled[count % BATCH] = (kmer, (start + at) as u32);
            count + usize::from(slot_of(kmer, SLOTS * SPARSENESS) < SLOTS)
        });
        look_up(&sampled[..count]);
    }
    found
}

fn chains(bases: &[u8]) -> Vec<Chain> {
    let (mut open, mut closed) = (Vec::<Chain>::new(), Vec::new());
    for next @ Recurrence { at, distance } in recurrences(bases) {
        let ended = open.extract_if(.., |chain| at - chain.last.at > LONGEST_BREAK);
        closed.extend(ended.filter(|chain| chain.kmers > 1));
        let has_room = open.len() < MOST_CHAINS;
        let offset = |chain: &Chain| chain.last.distance.abs_diff(distance);
        match open.iter_mut().find(|chain| offset(chain) * DRIFT <= chain.first.distance) {
            Some(chain) => (chain.last, chain.kmers) = (next, chain.kmers + 1),
            None => open.extend(has_room.then_some(Chain { first: next, last: next, kmers: 1 })),
        }
    }
    closed.extend(open);
    closed
}

/// The arrays of a window, ascending. Those that overlap are one, with the period of the longest.
fn arrays(window: Interval, bases: &[u8]) -> Vec<TandemArray> {
    let array = |chain: Chain| {
        let (start, end) = chain.extent(bases)?;
        let [start, end] = [start, end].map(|at| window.start + at as i64);
        let interval = Interval { start, end, ..window };
        Some(TandemArray { interval, period: chain.last.distance as i64 })
    };
    let mut parts: Vec<_> = chains(bases).into_iter().filter_map(array).collect();
    parts.sort_by_key(|part| part.interval);
    let mut found: Vec<(TandemArray, i64)> = Vec::new();
    for part in parts {
        match found.last_mut().filter(|(array, _)| array.interval.overlaps(&part.interval)) {
            Some((array, longest)) => {
                array.interval = array.interval.hull(&part.interval);
                if part.interval.len() > *longest {
                    (array.period, *longest) = (part.period, part.interval.len());
                }
            }
            None => found.push((part, part.interval.len())),
        }
    }
    let arrays = found.into_iter().map(|(array, _)| array);
    arrays.filter(|array| array.interval.len() >= SHORTEST_ARRAY).collect()
}

/// The arrays that overlap a stretch, each followed to its ends. Those that do not show within
/// `margin` bases of the stretch are missed.
pub(crate) fn long_arrays(
    reference: &Reference,
    stretch: Interval,
    margin: i64,
) -> Result<Vec<TandemArray>> {
    let mut window = stretch.padded(margin);
    loop {
        let mut found = arrays(window, &reference.fetch(window)?);
        found.retain(|array| array.interval.overlaps(&stretch));
        let surroundings = found.iter().map(|array| array.interval.padded(LONGEST_BREAK as i64));
        let needed = surroundings.fold(window, |hull, next| hull.hull(&next));
        if needed == window || window.len() > stretch.len() + 2 * LONGEST_ARRAY {
            return Ok(found);
        }
        window = window.padded(LONGEST_PERIOD.max((window.len() - stretch.len()) / 2));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;

    fn found(middle: &[&[u8]]) -> Vec<(i64, i64, i64)> {
        let bases = [random_bases(1, 3000), middle.concat(), random_bases(2, 3000)].concat();
        let arrays = arrays(Interval::new(0, 0, bases.len() as i64), &bases).into_iter();
        arrays.map(|array| (array.interval.start, array.interval.end, array.period)).collect()
    }

    #[test]
    fn two_copies_of_any_unit_are_found_from_end_to_end() {
        for period in [200, 700, 2800, 9000] {
            let unit = random_bases(period as u64, period as usize);
            let [(start, end, found)] = found(&[&unit, &unit])[..] else { panic!("{period}") };
            assert_eq!(found, period);
            assert!((start - 3000).abs() < 8 && (end - 3000 - 2 * period).abs() < 8, "{period}");
        }
    }

    #[test]
    fn an_array_goes_on_past_an_insertion_in_one_copy() {
        let unit = random_bases(3, 5000);
        let copies = [&unit[..], &unit[..2000], &random_bases(4, 300), &unit[2000..], &unit];
        assert!(matches!(found(&copies)[..], [(2990..=3000, 18_300..=18_310, 5000..=5300)]));
    }

    #[test]
    fn copies_that_lie_apart_are_no_array() {
        let unit = random_bases(5, 1000);
        assert_eq!(found(&[&unit, &random_bases(6, 1500), &unit]), []);
    }
}
