//! An imitation of `bwa mem` that needs no index.
//!
//! A read knows where it came from, and the genome knows which places are copies of each other.
//! That gives the few diagonals on which a real aligner would find seeds. From there on the read
//! is really aligned, with bwa's scores, so clips, gaps and ties fall where the bases put them.

mod local;
mod seeds;

use rand::seq::SliceRandom;

pub(super) use local::{Hit, Operation};

use super::World;
use super::random::Stream;
use super::sequencer::Pair;
use super::tract::Tract;

/// bwa's defaults: the shortest seed, and the penalty for leaving a pair unpaired.
const MIN_SEED: i32 = 19;
const UNPAIRED_PENALTY: i32 = 17;
/// Mapping quality for each point of score by which the best place leads.
const MAPQ_PER_POINT: f64 = 6.02;
const MAX_MAPQ: u8 = 60;
/// The most mapping quality that a read gains from its mate.
const MAX_MAPQ_FROM_MATE: u8 = 40;
/// Standard deviations of fragment length within which a pair is proper.
const PROPER_SDS: f64 = 4.7;

/// The places of one part of a read. The first part of a read is its primary alignment.
pub(super) struct Part {
    /// The chosen place first, then its rivals.
    pub hits: Vec<Hit>,
    pub mapq: u8,
}

impl Part {
    pub fn chosen(&self) -> &Hit {
        &self.hits[0]
    }

    pub fn rival_score(&self) -> i32 {
        self.hits[1..].iter().map(|hit| hit.score).max().unwrap_or(0)
    }

    fn own_mapq(&self) -> u8 {
        let hit = self.chosen();
        let lead = hit.score - self.rival_score().max(MIN_SEED);
        // A point is worth less in a long alignment, and in a poor one.
        let length = f64::from(hit.aligned_bases());
        let identity = 1.0 - (length - f64::from(hit.score)) / 5.0 / length;
        let weight = (50f64.ln() / length.ln()).min(1.0) * identity * identity;
        mapq(f64::from(lead) * weight * weight)
    }
}

fn mapq(lead: f64) -> u8 {
    ((MAPQ_PER_POINT * lead).round() as u8).min(MAX_MAPQ)
}

pub(super) struct AlignedPair {
    /// An unmapped read has no parts.
    pub reads: [Vec<Part>; 2],
    pub is_proper: bool,
}

pub(super) fn align(world: &World, pair: &Pair, rng: &mut Stream) -> AlignedPair {
    let mut reads = pair.reads.each_ref().map(|read| parts(world, &read.tract, rng));
    let longest = world.options.fragment_mean + PROPER_SDS * world.options.fragment_sd;
    let fit = |a: &Hit, b: &Hit| {
        let (forward, reverse) = if a.reverse { (b, a) } else { (a, b) };
        let length = reverse.end() - forward.position;
        a.contig == b.contig && a.reverse != b.reverse && (1..=longest as i64).contains(&length)
    };
    // Like bwa, let a mate choose among places only if neither read is split.
    if let [[first], [second]] = reads.each_mut().map(Vec::as_mut_slice) {
        choose_together([first, second], fit);
    }
    let is_proper = matches!((reads[0].first(), reads[1].first()), (Some(a), Some(b)) if fit(a.chosen(), b.chosen()));
    let mut aligned = AlignedPair { reads, is_proper };
    if world.options.has_divergence() {
        drop_unseeded(world, pair, &mut aligned);
    }
    aligned
}

/// bwa finds a place only from an exact seed, or beside a mate that has one. Only diverged reads
/// often score well without a seed.
fn drop_unseeded(world: &World, pair: &Pair, aligned: &mut AlignedPair) {
    let has_seed = |rank: usize, part: &Part| {
        part.chosen().longest_match(&world.genome, &pair.reads[rank].tract.bases) >= MIN_SEED
    };
    let is_seeded =
        |rank: usize| aligned.reads[rank].first().is_some_and(|part| has_seed(rank, part));
    aligned.is_proper &= is_seeded(0) || is_seeded(1);
    for (rank, parts) in aligned.reads.iter_mut().enumerate() {
        let mut is_rescued = aligned.is_proper;
        parts.retain(|part| std::mem::take(&mut is_rescued) || has_seed(rank, part));
    }
}

fn parts(world: &World, read: &Tract, rng: &mut Stream) -> Vec<Part> {
    let mut hits = Vec::new();
    for band in seeds::bands(&world.genome, read) {
        local::align(&world.genome, &read.bases, band, &mut hits);
    }
    hits.shuffle(rng);
    hits.sort_by_key(|hit| -hit.score);
    let mut parts: Vec<Part> = Vec::new();
    for hit in hits {
        match parts.iter_mut().find(|part| part.chosen().competes_with(&hit)) {
            Some(part) if part.hits.iter().any(|known| known.is_same_place(&hit)) => {}
            Some(part) => part.hits.push(hit),
            None => parts.push(Part { hits: vec![hit], mapq: 0 }),
        }
    }
    let ceiling = parts.first().map_or(0, Part::own_mapq);
    parts.iter_mut().for_each(|part| part.mapq = part.own_mapq().min(ceiling));
    parts
}

/// Moves both reads to their best proper pair of places, unless they do far better apart.
fn choose_together(mates: [&mut Part; 2], fit: impl Fn(&Hit, &Hit) -> bool) {
    let apart = mates[0].chosen().score + mates[1].chosen().score - UNPAIRED_PENALTY;
    let (mut best, mut second, mut choice) = (apart, apart, None);
    for (i, a) in mates[0].hits.iter().enumerate() {
        for (j, b) in mates[1].hits.iter().enumerate().filter(|(_, b)| fit(a, b)) {
            let score = a.score + b.score;
            second = second.max(score.min(best));
            if score > best {
                (best, choice) = (score, Some([i, j]));
            }
        }
    }
    let together = mapq(f64::from(best - second));
    for (part, index) in mates.into_iter().zip(choice.into_iter().flatten()) {
        part.hits.swap(0, index);
        let alone = part.own_mapq();
        part.mapq = alone.max(together.min(alone + MAX_MAPQ_FROM_MATE));
    }
}
