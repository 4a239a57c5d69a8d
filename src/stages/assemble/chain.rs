//! Aligning a contig in pieces to a few stretches of the reference.
//!
//! Shared words propose diagonals; dynamic programming then picks the best series of gapless
//! pieces along them. A jump costs more the further it goes, so that among equal copies of a
//! repeat the nearest wins. Bases between pieces are unaligned, and cost nothing.

use rustc_hash::FxHashMap;

use super::WORD;
use crate::genome::align::{KmerIndex, kmer_at, kmers, slot_of};
use crate::genome::dna::{is_weak, reverse_complement, upper};
use crate::genome::{Breakend, Interval, Side};

/// Diagonals that the search follows.
const MOST_DIAGONALS: usize = 24;
/// A word that recurs more often than this in the contig or the target proposes nothing.
const MOST_COPIES: usize = 12;
/// Only every so many words of a target are looked up. The shortest anchor still has three.
/// It divides [`WORD`].
const STRIDE: usize = 3;
/// A diagonal needs more than this from the words on it, each of which has one vote to share.
const LEAST_VOTES: f32 = 1.5;
const MISMATCH: i32 = 4;
/// The longest gap that counts as a small indel beside the variant.
pub(super) const SMALL_GAP: i64 = 12;

/// One strand of a stretch of the reference.
pub(super) struct Target {
    interval: Interval,
    reverse: bool,
    bases: Vec<u8>,
    /// Every few words, with their offsets.
    words: Vec<(usize, u32)>,
}

impl Target {
    pub fn both_strands(interval: Interval, bases: Vec<u8>) -> [Self; 2] {
        let turned = reverse_complement(&bases);
        [(false, bases), (true, turned)].map(|(reverse, bases)| {
            // Each word is the last one and a few more bases. An N reads as G, and merely votes in vain.
            let (mut word, (steps, _)) = (0, bases.as_chunks::<STRIDE>());
            let words = steps.iter().map(|step| {
                word =
                    (word << (2 * STRIDE) | kmer_at(step, STRIDE)) & (u32::MAX >> (32 - 2 * WORD));
                word
            });
            let words = (0..).step_by(STRIDE).zip(words.skip(WORD / STRIDE - 1)).collect();
            Self { interval, reverse, bases, words }
        })
    }

    /// The break before the base at `offset`, keeping what comes before it on this strand.
    fn breakend(&self, offset: i64) -> Breakend {
        if self.reverse {
            Breakend::new(self.interval.contig, self.interval.end - offset, Side::Right)
        } else {
            Breakend::new(self.interval.contig, self.interval.start + offset, Side::Left)
        }
    }
}

/// A gapless alignment of `start..end` of the contig.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub start: usize,
    pub end: usize,
    pub mismatches: usize,
    /// Where the contig's first base would lie, as the break before it.
    origin: Breakend,
}

impl Piece {
    pub fn len(&self) -> usize {
        self.end - self.start
    }

    /// The breakend at which the contig enters the piece.
    pub fn entry(&self) -> Breakend {
        Breakend { side: self.origin.side.opposite(), ..self.origin.extended(self.start as i64) }
    }

    /// The breakend at which the contig leaves it.
    pub fn exit(&self) -> Breakend {
        self.origin.extended(self.end as i64)
    }

    /// The net gap between two pieces on one contig and strand.
    pub fn shift(&self, other: &Self) -> Option<i64> {
        shift(self.origin, other.origin)
    }
}

fn shift(one: Breakend, other: Breakend) -> Option<i64> {
    (one.contig == other.contig && one.side == other.side)
        .then(|| (one.position - other.position).abs())
}

/// In matched bases. Roughly the logarithm, to base 4, of how many such jumps there are to try,
/// plus a margin for low complexity.
fn jump_cost(from: Breakend, to: Breakend) -> i32 {
    let distance = (from.position - to.position).unsigned_abs().max(1);
    match shift(from, to) {
        Some(gap) if gap <= SMALL_GAP => 6 + gap as i32 / 3,
        Some(_) => 9 + distance.ilog2() as i32 * 2 / 3,
        None if from.contig == to.contig => 12 + distance.ilog2() as i32 * 2 / 3,
        None => 31,
    }
}

const SIEVE: usize = 1 << 14;

/// A target's rank and the offset in it of the contig's first base.
type Diagonal = (usize, i64);

/// The contig, indexed, and the votes of the targets seen so far.
pub(super) struct Chainer<'a> {
    contig: &'a [u8],
    words: KmerIndex,
    /// Rules out most other words at a glance.
    sieve: [bool; SIEVE],
    targets: Vec<&'a Target>,
    votes: FxHashMap<Diagonal, f32>,
}

impl<'a> Chainer<'a> {
    pub fn new(contig: &'a [u8]) -> Self {
        let mut sieve = [false; SIEVE];
        kmers(contig, WORD).for_each(|(_, word)| sieve[slot_of(word, SIEVE)] = true);
        Self {
            contig,
            words: KmerIndex::of(contig, WORD),
            sieve,
            targets: Vec::new(),
            votes: FxHashMap::default(),
        }
    }

    /// Adds a place to align to. The first should be the site itself, which wins ties.
    pub fn add(&mut self, target: &'a Target) {
        let mut hits: Vec<(u32, usize)> = Vec::new();
        for &(at, word) in target.words.iter().filter(|word| self.sieve[slot_of(word.1, SIEVE)]) {
            let before = hits.len();
            hits.extend(self.words.get(word).take(MOST_COPIES + 1).map(|offset| (offset, at)));
            if hits.len() > before + MOST_COPIES {
                hits.truncate(before);
            }
        }
        if hits.len() < 2 {
            return;
        }
        // A word of the contig has one vote to share among its places in the target.
        let mut copies = vec![0u16; self.contig.len()];
        hits.iter()
            .for_each(|hit| copies[hit.0 as usize] = copies[hit.0 as usize].saturating_add(1));
        for (offset, at) in hits {
            let diagonal = (self.targets.len(), at as i64 - i64::from(offset));
            *self.votes.entry(diagonal).or_default() += 1.0 / f32::from(copies[offset as usize]);
        }
        self.targets.push(target);
    }

    /// The best series of pieces, in the order of the contig.
    pub fn chain(&self) -> Vec<Piece> {
        let mut diagonals: Vec<_> = self
            .votes
            .iter()
            .filter(|vote| *vote.1 > LEAST_VOTES)
            .map(|(&diagonal, &votes)| (diagonal, votes))
            .collect();
        diagonals
            .sort_unstable_by(|one, other| other.1.total_cmp(&one.1).then(one.0.cmp(&other.0)));
        diagonals.truncate(MOST_DIAGONALS);
        diagonals.sort_unstable_by_key(|diagonal| diagonal.0);

        /// The best chain that ends, so far, on one diagonal.
        struct Lane<'t> {
            target: &'t [u8],
            offset: i64,
            score: i32,
            piece: Piece,
            parent: Option<usize>,
            /// The cost of starting here, and of jumping here from the best chain.
            opening: i32,
            jump: i32,
        }
        let mut lanes: Vec<_> = (diagonals.iter())
            .map(|&((target, offset), _)| Lane {
                target: &self.targets[target].bases,
                offset,
                score: i32::MIN / 2,
                piece: Piece {
                    start: 0,
                    end: 0,
                    mismatches: 0,
                    origin: self.targets[target].breakend(offset),
                },
                parent: None,
                opening: i32::from(target > 0) * 2,
                jump: 0,
            })
            .collect();
        let mut ends: Vec<(Piece, Option<usize>)> = Vec::new();
        let (mut best, mut best_lane) = (0, usize::MAX);
        for (at, &base) in self.contig.iter().enumerate() {
            let mut leader = None;
            let (before, last) = (best, ends.len().checked_sub(1));
            for (rank, lane) in lanes.iter_mut().enumerate() {
                let jumped = if last.is_some() { before - lane.jump } else { i32::MIN / 2 };
                if jumped.max(-lane.opening) > lane.score {
                    (lane.score, lane.parent) =
                        if jumped > -lane.opening { (jumped, last) } else { (-lane.opening, None) };
                    (lane.piece.start, lane.piece.mismatches) = (at, 0);
                }
                match lane.target.get((lane.offset + at as i64) as usize) {
                    Some(&own) if own == upper(base) => lane.score += 1,
                    Some(_) if is_weak(base) => lane.score -= 1,
                    _ => {
                        (lane.score, lane.piece.mismatches) =
                            (lane.score - MISMATCH, lane.piece.mismatches + 1)
                    }
                }
                if lane.score > best {
                    (best, leader) = (lane.score, Some(rank));
                }
            }
            if let Some(rank) = leader {
                ends.push((Piece { end: at + 1, ..lanes[rank].piece }, lanes[rank].parent));
                if rank != best_lane {
                    let origin = lanes[rank].piece.origin;
                    lanes
                        .iter_mut()
                        .for_each(|lane| lane.jump = jump_cost(origin, lane.piece.origin));
                    // Resuming a diagonal after unaligned bases is a substitution of several bases.
                    lanes[rank].jump = 4 * MISMATCH;
                    best_lane = rank;
                }
            }
        }
        let mut pieces: Vec<_> =
            std::iter::successors(ends.last(), |end| end.1.map(|parent| &ends[parent]))
                .map(|end| end.0)
                .collect();
        pieces.reverse();
        pieces
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;

    #[test]
    fn a_contig_jumps_to_the_nearer_of_two_equal_copies_and_to_either_strand() {
        let (site, copy) = (random_bases(1, 300), random_bases(2, 300));
        let contig = [&site[50..150], &reverse_complement(&copy[100..200])].concat();
        let places = [(0, 0, &site), (1, 400, &copy), (0, 5000, &copy)];
        let targets = places.map(|(contig, start, bases)| {
            Target::both_strands(Interval::new(contig, start, start + 300), bases.clone())
        });
        let mut chainer = Chainer::new(&contig);
        targets.iter().flatten().for_each(|target| chainer.add(target));
        let [first, second] = chainer.chain()[..] else { panic!("not two pieces") };
        let slide = first.exit().position - 150;
        assert!(slide.abs() < 5);
        assert_eq!(second.entry(), Breakend::new(0, 5200 - slide, Side::Left));
    }
}
