//! Placing a read on the segments of a locus, without gaps.
//!
//! The haplotypes and their personalised versions already hold the gaps that matter. A read is
//! aligned to the reference's segments, and to an allele's only across its joint: `projection`
//! gives its other places. A cost is minus the log-likelihood, in nats.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::segments::{Segment, Span};
use crate::genome::align::{
    PackedIndex, count_mismatches, for_each_mismatch_before, for_each_mismatch_from, kmer_at, kmers,
};
use crate::genome::dna::is_weak;
use crate::model::scored::MISMATCH;

/// Bases in a seed. A 36-base read has three.
const KMER: usize = 14;
pub(crate) const WEAK_MISMATCH: f32 = 1.0;
/// A clip stands for anything that the haplotypes lack, from an indel to a chimera.
const CLIP: f32 = 6.0;
const CLIPPED_BASE: f32 = 0.15;
/// Bases that fall on unknown sequence are not tested, and so earn less than a match.
const UNTESTED: f32 = 3.5;
/// Matching bases without which a read is not placed.
pub(crate) const LEAST_ALIGNED: usize = 22;
/// A place that costs so much more than the read's best on that segment adds nothing.
const HOPELESS: f32 = 9.0;
/// Places of one k-mer on each segment. Only microsatellites have more, and in any other
/// array the one that is left out may be a read's own.
const MOST_PLACES: usize = 160;
/// A k-mer with more places than this on each segment is common, and a read tries only so many such, the rarest.
const COMMON_KMER: usize = 3;
const MOST_COMMON_KMERS: usize = 2;
const OFFSET_BITS: u32 = 22;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hit {
    pub segment: u16,
    /// Where the read's first base lies and where its last one ends, even if they are clipped.
    pub span: [i32; 2],
    /// The bases that align.
    pub aligned: [i32; 2],
    pub cost: f32,
    /// The likelihood that the cost stands for.
    pub fit: f32,
    /// The sample's own differences from the reference that it has, which cost nothing.
    pub edits: u8,
}

impl Hit {
    pub fn start(&self) -> i64 {
        self.span[0].into()
    }

    pub fn aligned(&self) -> Span {
        (self.aligned[0].into(), self.aligned[1].into())
    }
}

pub(crate) fn clip_cost(bases: usize) -> f32 {
    if bases == 0 { 0.0 } else { CLIP + CLIPPED_BASE * bases as f32 }
}

/// The cost and the extent of an alignment.
type Extension = (f32, [usize; 2]);

/// The best alignment through the k-mer at `seed` of `read` and `target`, which have one length.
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
    for_each_mismatch_from(read, target, seed + KMER, |at| visit(1, at, read.len() - at));
    let [left, right] = [0, 1].map(|side| {
        let whole = open[side] + ends(side, 0);
        if whole < best[side].0 { (whole, 0) } else { best[side] }
    });
    (left.0 + right.0, [left.1, read.len() - right.1])
}

/// A read to be placed.
#[derive(Clone, Copy)]
pub(crate) struct Probe<'a> {
    pub bases: &'a [u8],
    /// Whether the aligner laid it on the reference here from end to end. Then it is no likelier
    /// to run into unknown sequence than to be clipped.
    pub is_whole: bool,
    /// A place that costs more need not be found.
    pub limit: f32,
    /// The k-mers to look up, evenly spaced, beside the last.
    pub seeds: usize,
}

pub(crate) struct Realigner<'a> {
    kmer_index: PackedIndex,
    /// A k-mer with more places than this is common.
    most: usize,
    /// For each common k-mer that was looked up, its places that are tried, segment by segment.
    common: FxHashMap<u32, Vec<u32>>,
    search: Search<'a>,
}

/// How far the current read has been tried.
struct Search<'a> {
    segments: &'a [Segment],
    /// For each segment.
    lanes: Vec<Lane>,
    /// The reads placed so far.
    reads: u32,
}

/// The search on one segment.
#[derive(Clone)]
struct Lane {
    /// The segment that it is a version of, or itself.
    family: usize,
    /// For each diagonal, the last read that tried it after another. The length is a power of two,
    /// or 0 as long as no read has.
    tried_by: Vec<u32>,
    /// The last read that tried any, and its first diagonal.
    first: (u32, i32),
    /// The last read that was placed on its family, and its least cost there.
    best: (u32, f32),
}

impl<'a> Realigner<'a> {
    /// No read may have more than `read_length` bases.
    pub fn new(segments: &'a [Segment], read_length: i64) -> Self {
        let cores = segments.iter().map(|segment| segment.core(read_length));
        let mut kmer_index = Vec::with_capacity(cores.clone().map(|core| core.len()).sum());
        for ((rank, segment), core) in (0u32..).zip(segments).zip(cores) {
            let first = rank << OFFSET_BITS | core.start as u32;
            kmers(&segment.bases[core.start..core.end.min(1 << OFFSET_BITS)], KMER)
                .for_each(|(at, kmer)| kmer_index.push((kmer, first + at as u32)));
        }
        let lane = |(rank, segment): (usize, &Segment)| Lane {
            family: segment.edit_map.as_ref().map_or(rank, |edit_map| edit_map.of),
            tried_by: Vec::new(),
            first: (0, 0),
            best: (0, 0.0),
        };
        Self {
            most: COMMON_KMER * kmer_index.len().div_ceil(segments[0].bases.len()),
            kmer_index: PackedIndex::new(&kmer_index),
            common: FxHashMap::default(),
            search: Search {
                segments,
                lanes: segments.iter().enumerate().map(lane).collect(),
                reads: 0,
            },
        }
    }

    /// Replaces `hits` with the read's places on the forward strand, by segment.
    pub fn place(&mut self, probe: &Probe, hits: &mut Vec<Hit>) {
        hits.clear();
        let Some(last) = probe.bases.len().checked_sub(KMER) else { return };
        self.search.reads += 1;
        let step = (KMER / 2).max(last.div_ceil(probe.seeds));
        let mut common = SmallVec::<[_; 4]>::new();
        for at in [0, last].into_iter().chain((step..last).step_by(step)) {
            let kmer = kmer_at(&probe.bases[at..], KMER);
            if self.kmer_index.at_most(kmer) > self.most
                && self.kmer_index.get(kmer).nth(self.most).is_some()
            {
                common.push((at, kmer));
            } else {
                self.kmer_index
                    .get(kmer)
                    .for_each(|value| self.search.try_kmer(probe, value, at, hits));
            }
        }
        if !common.is_empty() {
            common.sort_by_key(|&(_, kmer)| self.kmer_index.at_most(kmer));
            self.try_common(probe, &common, hits);
        }
        if hits.len() > 1 {
            hits.retain(|hit| hit.cost <= self.search.best(hit.segment.into()) + HOPELESS);
            // One place counts once, in the version that fits best. Costs are ordered as their bits are.
            hits.sort_unstable_by_key(|hit| {
                (hit.segment, hit.span[0], hit.cost.to_bits(), hit.edits)
            });
            hits.dedup_by_key(|hit| (hit.segment, hit.span[0]));
        }
        hits.iter_mut().filter(|hit| hit.cost > 0.0).for_each(|hit| hit.fit = (-hit.cost).exp());
    }

    /// Common k-mers are a last resort, for the segments on which the others found nothing good.
    fn try_common(&mut self, probe: &Probe, common: &[(usize, u32)], hits: &mut Vec<Hit>) {
        let Self { kmer_index, search, .. } = self;
        let is_good = |rank: usize| search.best(rank) <= MISMATCH;
        let is_placed = |(rank, lane): (usize, &Lane)| {
            let arms = &search.segments[lane.family].arms;
            is_good(rank) || arms.iter().any(|arm| is_good(arm.mark))
        };
        let placed: SmallVec<[_; 64]> = search.lanes.iter().enumerate().map(is_placed).collect();
        for &(at, kmer) in common.iter().take(MOST_COMMON_KMERS).filter(|_| placed.contains(&false))
        {
            let places = self.common.entry(kmer).or_insert_with(|| {
                let all: Vec<_> = kmer_index.get(kmer).collect();
                let by_segment =
                    all.chunk_by(|one, other| one >> OFFSET_BITS == other >> OFFSET_BITS);
                by_segment.flat_map(|same| same.iter().take(MOST_PLACES)).copied().collect()
            });
            let open = places.iter().filter(|&value| !placed[(value >> OFFSET_BITS) as usize]);
            open.for_each(|&value| search.try_kmer(probe, value, at, hits));
        }
    }
}

impl Search<'_> {
    /// The current read's least cost on a segment, in any of its versions.
    #[inline]
    fn best(&self, rank: usize) -> f32 {
        let (read, cost) = self.lanes[self.lanes[rank].family].best;
        if read == self.reads { cost } else { f32::MAX }
    }

    /// Tries the diagonal of a k-mer's place, unless this read has tried it.
    #[inline(always)]
    fn try_kmer(&mut self, probe: &Probe, value: u32, at: usize, hits: &mut Vec<Hit>) {
        let rank = (value >> OFFSET_BITS) as usize;
        let start = (value & ((1 << OFFSET_BITS) - 1)) as i32 - at as i32;
        let lane = &mut self.lanes[rank];
        if lane.first.0 != self.reads {
            lane.first = (self.reads, start);
        } else {
            if lane.first.1 == start {
                return;
            }
            if lane.tried_by.is_empty() {
                lane.tried_by = vec![0; self.segments[rank].bases.len().next_power_of_two()];
            }
            let slot = start as usize & (lane.tried_by.len() - 1);
            if std::mem::replace(&mut lane.tried_by[slot], self.reads) == self.reads {
                return;
            }
        }
        self.try_diagonal(probe, rank, (start.into(), at), hits);
    }

    #[inline(never)]
    fn try_diagonal(
        &mut self,
        probe: &Probe,
        rank: usize,
        (start, seed): (i64, usize),
        hits: &mut Vec<Hit>,
    ) {
        let (segment, family) = (&self.segments[rank], self.lanes[rank].family);
        let laid = (start, start + probe.bases.len() as i64);
        let span = match &segment.edit_map {
            Some(edit_map) if !edit_map.differs_in(laid) => return,
            Some(edit_map) => edit_map.original(laid).0,
            None => laid,
        };
        let best = self.best(rank);
        let limit = probe.limit.min(best + HOPELESS);
        if self.segments[family].is_in_arm(span) || is_hopeless(probe.bases, segment, start, limit)
        {
            return;
        }
        let Some((cost, aligned)) =
            align(probe, segment, start, seed).filter(|&(cost, _)| cost <= limit)
        else {
            return;
        };
        let (aligned, edits) =
            segment.edit_map.as_ref().map_or((aligned, 0), |edit_map| edit_map.original(aligned));
        self.lanes[family].best = (self.reads, best.min(cost));
        let [span, aligned] = [span, aligned].map(|(from, to)| [from as i32, to as i32]);
        hits.push(Hit { segment: family as u16, span, aligned, cost, fit: 1.0, edits });
    }
}

/// A quick test for the many wrong places of a read in a repeat: mismatches in its middle
/// third cannot be clipped away for less than `limit`.
#[inline]
fn is_hopeless(read: &[u8], segment: &Segment, start: i64, limit: f32) -> bool {
    let third = read.len() / 3;
    let middle = third..read.len() - third;
    let target =
        usize::try_from(start).ok().and_then(|start| segment.bases.get(start..start + read.len()));
    target.filter(|_| limit < clip_cost(third) && segment.unknown.is_none()).is_some_and(|target| {
        MISMATCH * count_mismatches(&read[middle.clone()], &target[middle], 2).0 as f32 > limit
    })
}

/// The cost and the aligned bases of a read that starts at `start`, and has the segment's k-mer at `seed`.
#[inline]
fn align(probe: &Probe, segment: &Segment, start: i64, seed: usize) -> Option<(f32, Span)> {
    let (end, length) = (start + probe.bases.len() as i64, segment.bases.len() as i64);
    // The known stretch that holds the seed, and whether unknown bases lie beyond each end.
    let (low, high, is_open) = match segment.unknown {
        Some((first, _)) if start + (seed as i64) < first => (0, first, [false, true]),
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
    let (cost, [from, to]) = match outside {
        [0, 0] => extend(read, target, seed, |_, clipped| clip_cost(clipped)),
        _ => extend(read, target, seed - outside[0], ends),
    };
    (to >= from + LEAST_ALIGNED).then_some((cost, (low + from as i64, low + to as i64)))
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
            read[60..60 + KMER].copy_from_slice(&target[60..60 + KMER]);
            let at = |at: usize| if read[at].eq_ignore_ascii_case(&target[at]) { 0.0 } else if is_weak(read[at]) { WEAK_MISMATCH } else { MISMATCH };
            let clippings = (0..=60).flat_map(|start| (60 + KMER..=150).map(move |end| (start, end)));
            let least = clippings.map(|(start, end)| clip_cost(start) + (start..end).map(at).sum::<f32>() + clip_cost(150 - end)).fold(f32::MAX, f32::min);
            prop_assert!((extend(&read, &target, 60, |_, bases| clip_cost(bases)).0 - least).abs() < 1e-3);
        }
    }
}
