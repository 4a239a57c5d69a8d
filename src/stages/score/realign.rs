//! Placing a read on the segments of a locus, without gaps.
//!
//! The haplotypes and the sample's spellings of them already hold the gaps that matter.
//! A cost is minus the log-likelihood, in nats.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::haplotypes::{Segment, Span};
use crate::genome::align::{
    PackedIndex, count_mismatches, for_each_mismatch_before, for_each_mismatch_from, kmer_at, kmers,
};
use crate::genome::dna::is_weak;
use crate::workdir::records::MISMATCH;

/// Bases in a seed. A 36-base read has three.
const WORD: usize = 14;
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
/// Places of one word on each segment. Only microsatellites have more, and in any other
/// array the one that is left out may be a read's own.
const MOST_PLACES: usize = 160;
/// A word with more places than this on each segment is common, and a read tries only so many such, the rarest.
const COMMON_WORD: usize = 3;
const MOST_COMMON_WORDS: usize = 2;
const MOST_LAID: usize = 4;
const OFFSET_BITS: u32 = 22;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Hit {
    pub segment: usize,
    /// Where the read's first base lies, even if it is clipped.
    pub start: i64,
    /// The bases that align.
    pub aligned: Span,
    pub cost: f32,
    /// The sample's own differences from the reference that it has, which cost nothing.
    pub edits: u8,
}

pub(super) fn clip_cost(bases: usize) -> f32 {
    if bases == 0 { 0.0 } else { CLIP + CLIPPED_BASE * bases as f32 }
}

/// The cost and the extent of an alignment.
type Extension = (f32, [usize; 2]);

/// The best alignment through the word at `seed` of `read` and `target`, which have one length.
/// `ends` is what it costs to clip so many more bases on a side.
#[inline]
fn extend(
    read: &[u8],
    target: &[u8],
    seed: usize,
    ends: impl Fn(usize, usize) -> f32,
) -> Extension {
    // On each side, the cost so far, and the best way to stop.
    let (mut open, mut best) = ([0.0; 2], [(f32::INFINITY, 0); 2]);
    let mut visit = |side: usize, at: usize, clipped: usize| {
        let cost = open[side] + ends(side, clipped);
        if cost < best[side].0 {
            best[side] = (cost, clipped);
        }
        open[side] += if is_weak(read[at]) { WEAK_MISMATCH } else { MISMATCH };
        open[side] < best[side].0
    };
    for_each_mismatch_before(read, target, seed, |at| visit(0, at, at + 1));
    for_each_mismatch_from(read, target, seed + WORD, |at| visit(1, at, read.len() - at));
    let [left, right] = [0, 1].map(|side| {
        let whole = open[side] + ends(side, 0);
        if whole < best[side].0 { (whole, 0) } else { best[side] }
    });
    (left.0 + right.0, [left.1, read.len() - right.1])
}

/// A read to be placed.
#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    pub bases: &'a [u8],
    /// Whether the aligner laid it on the reference here from end to end. Then it is no likelier
    /// to run into unknown sequence than to be clipped.
    pub is_whole: bool,
    /// A place that costs more need not be found.
    pub limit: f32,
    /// The words to look up, evenly spaced, beside the last.
    pub seeds: usize,
}

pub(super) struct Realigner<'a> {
    segments: &'a [Segment],
    words: Rc<PackedIndex>,
    /// For each segment.
    lanes: Vec<Lane>,
    /// The reads placed so far.
    reads: u32,
    values: Vec<u32>,
    /// For each common word that was looked up, its places that are tried, segment by segment.
    common: FxHashMap<u32, Vec<u32>>,
    /// Each segment without bases of its own, the one that it shortens, and by how many.
    shortened: Vec<(usize, usize, i64)>,
    /// The last few stretches that the current read was laid on whole, each with the outcome. Segments
    /// have most of their bases in common.
    laid: SmallVec<[(&'a [u8], Extension); MOST_LAID]>,
}

/// The search on one segment.
#[derive(Clone, Default)]
struct Lane {
    /// For each diagonal, the last read that tried it after another. The length is a power of two,
    /// or 0 as long as no read has.
    tried_by: Vec<u32>,
    /// The last read that tried any, its first diagonal, and its least cost.
    read: u32,
    first: i32,
    best: f32,
}

impl Lane {
    fn best(&self, read: u32) -> f32 {
        if self.read == read { self.best } else { f32::MAX }
    }
}

impl<'a> Realigner<'a> {
    pub fn new(segments: &'a [Segment]) -> Self {
        let mut words =
            Vec::with_capacity(segments.iter().map(|segment| segment.bases.len()).sum());
        for (rank, segment) in (0u32..).zip(segments) {
            kmers(&segment.bases[..segment.bases.len().min(1 << OFFSET_BITS)], WORD)
                .for_each(|(at, word)| words.push((word, rank << OFFSET_BITS | at as u32)));
        }
        let words = Rc::new(PackedIndex::new(&words));
        Self {
            segments,
            words,
            lanes: vec![Lane::default(); segments.len()],
            reads: 0,
            values: Vec::new(),
            common: FxHashMap::default(),
            shortened: (segments.iter().enumerate())
                .filter_map(|(rank, own)| own.shortens.map(|(base, fewer)| (rank, base, fewer)))
                .collect(),
            laid: SmallVec::new(),
        }
    }

    fn hit(&mut self, probe: Probe, (rank, start, seed): (u32, i32, u32)) -> Option<Hit> {
        let (segment, start): (&'a Segment, _) = (&self.segments[rank as usize], i64::from(start));
        let (end, length) = (start + probe.bases.len() as i64, segment.bases.len() as i64);
        // The known stretch that holds the seed, and whether unknown bases lie beyond each end.
        let (low, high, is_open) = match segment.unknown {
            Some((first, _)) if start + i64::from(seed) < first => (0, first, [false, true]),
            Some((_, last)) => (last, length, [true, false]),
            None => (0, length, [false; 2]),
        };
        let (low, high) = (low.max(start), high.min(end));
        if high - low < LEAST_ALIGNED as i64 {
            return None;
        }
        let outside = [(low - start) as usize, (end - high) as usize];
        let ends = |side: usize, clipped: usize| match outside[side] {
            untested if clipped > 0 || !is_open[side] => clip_cost(clipped + untested),
            untested => {
                (untested as f32).min(if probe.is_whole { clip_cost(untested) } else { UNTESTED })
            }
        };
        let read = &probe.bases[outside[0]..probe.bases.len() - outside[1]];
        let target = &segment.bases[low as usize..high as usize];
        let (cost, [from, to]) = if outside != [0; 2] {
            extend(read, target, seed as usize - outside[0], ends)
        } else if let Some(known) = self.laid.iter().find(|own| own.0 == target) {
            known.1
        } else {
            let found = extend(read, target, seed as usize, |_, clipped| clip_cost(clipped));
            if self.laid.len() < MOST_LAID {
                self.laid.push((target, found));
            }
            found
        };
        (to >= from + LEAST_ALIGNED).then_some(Hit {
            segment: rank as usize,
            start,
            aligned: (low + from as i64, low + to as i64),
            cost,
            edits: 0,
        })
    }

    /// A quick test for the many wrong places of a read in a repeat: mismatches in its middle
    /// third cannot be clipped away for less than `limit`.
    #[inline]
    fn is_hopeless(&self, probe: Probe, (rank, start, _): (u32, i32, u32), limit: f32) -> bool {
        let (read, segment) = (probe.bases, &self.segments[rank as usize]);
        let target = usize::try_from(start)
            .ok()
            .and_then(|start| segment.bases.get(start..start + read.len()));
        let third = read.len() / 3;
        target.filter(|_| limit < clip_cost(third) && segment.unknown.is_none()).is_some_and(
            |target| {
                let middle = third..read.len() - third;
                MISMATCH * count_mismatches(&read[middle.clone()], &target[middle], 2).0 as f32
                    > limit
            },
        )
    }

    /// Tries the diagonal of a word's place, unless this read has tried it.
    #[inline(always)]
    fn try_word(&mut self, probe: Probe, value: u32, at: usize, hits: &mut Vec<Hit>) {
        let (segment, start) =
            (value >> OFFSET_BITS, (value & ((1 << OFFSET_BITS) - 1)) as i32 - at as i32);
        let lane = &self.lanes[segment as usize];
        let tried_by = || lane.tried_by.get(start as usize & lane.tried_by.len().wrapping_sub(1));
        if lane.read != self.reads || lane.first != start && tried_by() != Some(&self.reads) {
            self.try_diagonal(probe, (segment, start, at as u32), hits);
        }
    }

    #[inline(never)]
    fn try_diagonal(&mut self, probe: Probe, diagonal: (u32, i32, u32), hits: &mut Vec<Hit>) {
        let lane = &mut self.lanes[diagonal.0 as usize];
        let is_first = lane.read != self.reads;
        if is_first {
            (lane.read, lane.first, lane.best) = (self.reads, diagonal.1, f32::MAX);
        } else {
            let slots = self.segments[diagonal.0 as usize].bases.len().next_power_of_two();
            lane.tried_by.resize(slots, 0);
            lane.tried_by[diagonal.1 as usize & (slots - 1)] = self.reads;
        }
        let limit = probe.limit.min(lane.best + HOPELESS);
        if !is_first && self.is_hopeless(probe, diagonal, limit) {
            return;
        }
        if let Some(hit) = self.hit(probe, diagonal).filter(|hit| hit.cost <= limit) {
            let best = &mut self.lanes[diagonal.0 as usize].best;
            *best = best.min(hit.cost);
            hits.push(hit);
        }
    }

    /// Replaces `hits` with the read's places on the forward strand, by segment.
    pub fn place(&mut self, probe: Probe, hits: &mut Vec<Hit>) {
        hits.clear();
        let Some(last) = probe.bases.len().checked_sub(WORD) else { return };
        self.reads += 1;
        self.laid.clear();
        let step = (WORD / 2).max(last.div_ceil(probe.seeds));
        let (words, mut common) = (Rc::clone(&self.words), SmallVec::<[_; 9]>::new());
        let most = COMMON_WORD * self.segments.len();
        for at in [0, last].into_iter().chain((step..last).step_by(step)) {
            let word = kmer_at(&probe.bases[at..], WORD);
            if words.at_most(word) > most && words.get(word).nth(most).is_some() {
                common.push((at, word));
            } else {
                words.get(word).for_each(|value| self.try_word(probe, value, at, hits));
            }
        }
        if !common.is_empty() {
            common.sort_by_key(|own| self.words.at_most(own.1));
            self.try_common(probe, &common, hits);
        }
        if hits.is_empty() {
            return;
        }
        hits.retain(|hit| hit.cost <= self.lanes[hit.segment].best + HOPELESS);
        hits.reverse();
        hits.sort_by_key(|hit| hit.segment);
        self.merge_spellings(hits);
        self.add_shortened(hits);
    }

    /// Common words are a last resort, for the segments on which the others found nothing good.
    fn try_common(&mut self, probe: Probe, common: &[(usize, u32)], hits: &mut Vec<Hit>) {
        let is_placed = |(lane, segment): (&Lane, &Segment)| {
            lane.best(self.reads) <= MISMATCH || segment.bases.is_empty()
        };
        let placed: SmallVec<[_; 64]> =
            self.lanes.iter().zip(self.segments).map(is_placed).collect();
        let mut values = std::mem::take(&mut self.values);
        for &(at, word) in common.iter().take(MOST_COMMON_WORDS).filter(|_| placed.contains(&false))
        {
            values.clear();
            let places = self.common.entry(word).or_insert_with(|| {
                let all: Vec<_> = self.words.get(word).collect();
                let by_segment =
                    all.chunk_by(|one, other| one >> OFFSET_BITS == other >> OFFSET_BITS);
                by_segment.flat_map(|same| same.iter().take(MOST_PLACES)).copied().collect()
            });
            values.extend(places.iter().filter(|&value| !placed[(value >> OFFSET_BITS) as usize]));
            values.iter().for_each(|&value| self.try_word(probe, value, at, hits));
        }
        self.values = values;
    }

    /// Carries places over from each spelling to its segment. One place counts once, at its best.
    fn merge_spellings(&self, hits: &mut Vec<Hit>) {
        let first = hits.partition_point(|hit| self.segments[hit.segment].spelling.is_none());
        if first == hits.len() {
            return;
        }
        let spelled: SmallVec<[Hit; 16]> = hits.drain(first..).collect();
        for hit in spelled {
            let Some(spelling) = &self.segments[hit.segment].spelling else { continue };
            let ((first, low), (last, high)) =
                (spelling.at(hit.aligned.0), spelling.at(hit.aligned.1));
            let edits = (last - first).min(u8::MAX.into()) as u8;
            let aligned = (hit.aligned.0 + low, hit.aligned.1 + high);
            let own = Hit { segment: spelling.of, start: hit.start + low, aligned, edits, ..hit };
            let is_same = |other: &&mut Hit| {
                other.segment == own.segment
                    && (other.start - own.start).abs() <= (high - low).abs()
            };
            match hits.iter_mut().find(is_same) {
                Some(other) if own.cost < other.cost => *other = own,
                None => hits.push(own),
                Some(_) => {}
            }
        }
        hits.sort_by_key(|hit| hit.segment);
    }

    /// Carries places over to the segments that have no bases of their own.
    fn add_shortened(&self, hits: &mut Vec<Hit>) {
        let found = hits.len();
        for &(segment, base, fewer) in &self.shortened {
            for rank in 0..found {
                let hit = hits[rank];
                if hit.segment == base {
                    let shift = if self.segments[base]
                        .unknown
                        .is_some_and(|unknown| hit.aligned.0 >= unknown.1)
                    {
                        fewer
                    } else {
                        0
                    };
                    hits.push(Hit {
                        segment,
                        start: hit.start - shift,
                        aligned: (hit.aligned.0 - shift, hit.aligned.1 - shift),
                        ..hit
                    });
                }
            }
        }
        if hits.len() > found {
            hits.retain(|hit| self.segments[hit.segment].haplotypes != 0);
            hits.sort_by_key(|hit| hit.segment);
        }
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
        fn the_cost_is_the_least_over_all_clippings_that_keep_the_seed(errors in prop::collection::vec((0..150usize, any::<bool>()), 0..4), tail in 0..40usize) {
            let target = random_bases(1, 150);
            let mut read = [&target[..150 - tail], &random_bases(2, tail)].concat();
            for (at, weak) in errors {
                read[at] = if target[at] == b'A' { b'C' } else { b'A' } | if weak { 0x20 } else { 0 };
            }
            read[60..60 + WORD].copy_from_slice(&target[60..60 + WORD]);
            let at = |at: usize| if read[at].eq_ignore_ascii_case(&target[at]) { 0.0 } else if is_weak(read[at]) { WEAK_MISMATCH } else { MISMATCH };
            let clippings = (0..=60).flat_map(|start| (60 + WORD..=150).map(move |end| (start, end)));
            let least = clippings.map(|(start, end)| clip_cost(start) + (start..end).map(at).sum::<f32>() + clip_cost(150 - end)).fold(f32::MAX, f32::min);
            prop_assert!((extend(&read, &target, 60, |_, bases| clip_cost(bases)).0 - least).abs() < 1e-3);
        }
    }
}
