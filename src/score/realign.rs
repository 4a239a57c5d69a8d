//! Placing a read on the segments of a locus, without gaps.
//!
//! The haplotypes already hold the gaps that matter. A cost is minus the log-likelihood, in nats.

use super::haplotypes::Segment;
use crate::align::{KmerIndex, for_each_mismatch, kmer_at, kmers};
use crate::genome::dna::is_weak;

/// Bases in a seed. A 36-base read has three.
const WORD: usize = 14;
/// A confident mismatch is about as often a SNP as an error.
pub(super) const MISMATCH: f32 = 6.0;
pub(super) const WEAK_MISMATCH: f32 = 1.0;
/// A clip stands for anything that the haplotypes lack, from an indel to a chimera.
const CLIP: f32 = 6.0;
const CLIPPED_BASE: f32 = 0.15;
/// Bases that fall on unknown sequence are not tested, and so earn less than a match.
const UNTESTED: f32 = 3.5;
/// Matching bases without which a read is not placed.
pub(super) const LEAST_ALIGNED: usize = 22;
/// A place that costs so much more than the read's best on that segment adds nothing.
const HOPELESS: f32 = 9.0;
/// Places of one word, and places of one read, on each segment. Only microsatellites have more.
const MOST_PLACES: usize = 40;
const OFFSET_BITS: u32 = 22;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Hit {
    pub segment: usize,
    /// Where the read's first base lies, even if it is clipped.
    pub start: i64,
    pub cost: f32,
}

pub(super) fn clip_cost(bases: usize) -> f32 {
    if bases == 0 { 0.0 } else { CLIP + CLIPPED_BASE * bases as f32 }
}

/// The cost of the best clipping of `read` against `target`, of the same length, of which
/// `outside` more bases on each side had nothing to be compared with.
fn cost(read: &[u8], target: &[u8], outside: [usize; 2]) -> f32 {
    // The cheapest way to be aligned at the current base, and the base from which it aligns.
    let (mut open, mut from, mut best) = (clip_cost(outside[0]), 0, f32::INFINITY);
    for_each_mismatch(read, target, |at| {
        if at >= from + LEAST_ALIGNED {
            best = best.min(open + clip_cost(read.len() - at + outside[1]));
        }
        open += if is_weak(read[at]) { WEAK_MISMATCH } else { MISMATCH };
        let restart = clip_cost(outside[0] + at + 1);
        if restart < open {
            (open, from) = (restart, at + 1);
        }
        open < best
    });
    if read.len() >= from + LEAST_ALIGNED { best.min(open + clip_cost(outside[1])) } else { best }
}

pub(super) struct Realigner<'a> {
    segments: &'a [Segment],
    words: KmerIndex,
    diagonals: Vec<(u32, i32)>,
}

impl<'a> Realigner<'a> {
    pub fn new(segments: &'a [Segment]) -> Self {
        let mut words =
            KmerIndex::with_capacity(segments.iter().map(|segment| segment.bases.len()).sum());
        for (rank, segment) in (0u32..).zip(segments) {
            for (at, word) in
                kmers(&segment.bases, WORD).take_while(|&(at, _)| at < 1 << OFFSET_BITS)
            {
                words.insert(word, rank << OFFSET_BITS | at as u32);
            }
        }
        Self { segments, words, diagonals: Vec::new() }
    }

    fn cost_at(&self, read: &[u8], segment: &Segment, start: i64) -> f32 {
        let end = start + read.len() as i64;
        let part = |low: i64, high: i64| {
            let (low, high) = (low.max(start), high.min(end));
            (low < high).then(|| {
                (
                    &read[(low - start) as usize..(high - start) as usize],
                    &segment.bases[low as usize..high as usize],
                )
            })
        };
        let length = segment.bases.len() as i64;
        let outside = [(-start).max(0) as usize, (end - length).max(0) as usize];
        match segment.unknown.filter(|&(low, high)| low < high && start < high && low < end) {
            None => {
                part(0, length).map_or(f32::INFINITY, |(own, theirs)| cost(own, theirs, outside))
            }
            Some((low, high)) => {
                let parts = [part(0, low), part(high, length)].into_iter().flatten();
                let (long, short): (Vec<_>, Vec<_>) =
                    parts.partition(|part| part.0.len() >= LEAST_ALIGNED);
                let untested =
                    short.iter().filter(|(own, theirs)| !own.eq_ignore_ascii_case(theirs)).count()
                        as f32
                        * CLIP
                        + UNTESTED;
                long.iter()
                    .map(|(own, theirs)| cost(own, theirs, [0, 0]))
                    .reduce(|one, other| one + other)
                    .map_or(f32::INFINITY, |cost| cost + untested)
            }
        }
    }

    /// Replaces `hits` with the read's places on the forward strand, by segment.
    pub fn place(&mut self, read: &[u8], hits: &mut Vec<Hit>) {
        hits.clear();
        let Some(last) = read.len().checked_sub(WORD) else { return };
        let mut diagonals = std::mem::take(&mut self.diagonals);
        diagonals.clear();
        for at in (0..last).step_by(WORD.max(read.len() / 7)).chain([last]) {
            for value in self
                .words
                .get(kmer_at(&read[at..], WORD))
                .take(MOST_PLACES * self.segments.len() * 4)
            {
                let diagonal =
                    (value >> OFFSET_BITS, (value & ((1 << OFFSET_BITS) - 1)) as i32 - at as i32);
                if diagonals.len() > 8 || !diagonals.contains(&diagonal) {
                    diagonals.push(diagonal);
                }
            }
        }
        diagonals.sort_unstable();
        diagonals.dedup();
        for same in diagonals.chunk_by(|one, other| one.0 == other.0) {
            let (segment, first) = (same[0].0 as usize, hits.len());
            let hit = |&(_, start): &(u32, i32)| Hit {
                segment,
                start: start.into(),
                cost: self.cost_at(read, &self.segments[segment], start.into()),
            };
            hits.extend(same.iter().map(hit).filter(|hit| hit.cost.is_finite()));
            if hits.len() > first + 1 {
                hits[first..].sort_by(|one, other| one.cost.total_cmp(&other.cost));
                let kept = hits[first..]
                    .iter()
                    .take(MOST_PLACES)
                    .take_while(|hit| hit.cost <= hits[first].cost + HOPELESS)
                    .count();
                hits.truncate(first + kept);
            }
        }
        self.diagonals = diagonals;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::genome::dna::random_bases;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_cost_is_the_least_over_all_clippings(errors in prop::collection::vec((0..150usize, any::<bool>()), 0..4), tail in 0..40usize) {
            let target = random_bases(1, 150);
            let mut read = [&target[..150 - tail], &random_bases(2, tail)].concat();
            for (at, weak) in errors {
                read[at] = if target[at] == b'A' { b'C' } else { b'A' } | if weak { 0x20 } else { 0 };
            }
            let at = |at: usize| if read[at].eq_ignore_ascii_case(&target[at]) { 0.0 } else if is_weak(read[at]) { WEAK_MISMATCH } else { MISMATCH };
            let clippings = (0..150).flat_map(|start| (start + LEAST_ALIGNED..=150).map(move |end| (start, end)));
            let least = clippings.map(|(start, end)| clip_cost(start) + (start..end).map(at).sum::<f32>() + clip_cost(150 - end)).fold(f32::MAX, f32::min);
            prop_assert!((cost(&read, &target, [0, 0]) - least).abs() < 1e-3);
        }
    }
}
