//! Aligning a contig in pieces to a few stretches of the reference.
//!
//! Shared k-mers propose diagonals, and so does affine alignment where k-mers are too rare. Dynamic
//! programming then picks the best series of gapless pieces along them. Each base is either as
//! close to the reference as the sample is overall, or lies in a diverged stretch, where mismatches
//! and gaps are cheap. A jump costs more the further it goes, so that among equal copies of a
//! repeat the nearest wins. Bases between pieces are unaligned, and cost nothing.
//!
//! Scores are log odds against unrelated sequence, in tenths of a matching base.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::KMER;
use super::lanes::{BASE, Lane, best_chain};
use crate::genome::align::{KmerIndex, affine, confident_differences, kmer_at, kmers, slot_of};
use crate::genome::dna::{is_weak, reverse_complement, upper};
use crate::genome::{Breakend, Interval, Side};

/// Diagonals that the search follows.
const MOST_DIAGONALS: usize = 24;
/// A k-mer that recurs more often than this in the contig or the target proposes nothing.
const MOST_COPIES: usize = 12;
/// Only every so many k-mers of a target are looked up. The shortest anchor still has three.
/// It divides [`KMER`].
const STRIDE: usize = 3;
/// A diagonal needs more than this from the k-mers on it, each of which has one vote to share.
const LEAST_VOTES: f32 = 1.5;
/// No sample is taken to be closer to the reference than this share of its bases.
const LEAST_DIVERGENCE: f64 = 0.003;
/// The share of bases that differ in a diverged stretch.
const DIVERGED: f64 = 0.2;

/// The longest gap that is an everyday indel.
pub(super) const SMALL_GAP: i64 = 12;
/// Affine alignment starts so many bases inside a piece, whose last ones may match by chance.
const RUN_UP: usize = 8;
/// A piece is extended where it ends before so many unaligned bases.
const WORTH_EXTENDING: usize = 6;
/// It is also tried from where a piece has so many mismatches within so many bases, which may hide a gap.
const ROUGH: (usize, usize) = (5, 12);

/// Bases by which an extension goes on into the next piece, which has extensions of its own.
const RUN_ON: usize = 15;

/// Bases of the target that the gaps of one extension skip, at most.
const MOST_SKIPPED: usize = 64;

/// One strand of a stretch of the reference.
pub(super) struct Target {
    interval: Interval,
    reverse: bool,
    bases: Vec<u8>,
    /// Every few k-mers, with their offsets.
    sampled_kmers: Vec<(usize, u32)>,
}

impl Target {
    pub fn both_strands(interval: Interval, bases: Vec<u8>) -> [Self; 2] {
        let turned = reverse_complement(&bases);
        [(false, bases), (true, turned)].map(|(reverse, bases)| {
            // Each k-mer is the last one and a few more bases. An N reads as G, and merely votes in vain.
            let (mut kmer, (steps, _)) = (0, bases.as_chunks::<STRIDE>());
            let sampled_kmers = steps.iter().map(|step| {
                kmer =
                    (kmer << (2 * STRIDE) | kmer_at(step, STRIDE)) & (u32::MAX >> (32 - 2 * KMER));
                kmer
            });
            let sampled_kmers =
                (0..).step_by(STRIDE).zip(sampled_kmers.skip(KMER / STRIDE - 1)).collect();
            Self { interval, reverse, bases, sampled_kmers }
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
    /// The rank of its target, and the offset in that of the contig's first base.
    diagonal: Diagonal,
    /// Where the contig's first base would lie, as the break before it.
    origin: Breakend,
}

impl Piece {
    pub fn len(&self) -> usize {
        self.end - self.start
    }

    /// Whether it lies on the first target.
    pub fn is_home(&self) -> bool {
        self.diagonal.0 == 0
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

/// Roughly the logarithm of how many such jumps there are to try, plus a margin for low complexity.
fn jump_cost(from: Breakend, to: Breakend, is_diverged: bool) -> i32 {
    let by_distance = (from.position - to.position).unsigned_abs().max(1).ilog2() as i32 * 2 / 3;
    match shift(from, to) {
        // Unaligned bases on one diagonal are a substitution of several.
        Some(0) => 12 * BASE,
        Some(gap) if gap <= SMALL_GAP => (if is_diverged { 3 } else { 6 }) * BASE + 3 * gap as i32,
        Some(_) => (9 + by_distance) * BASE,
        None if from.contig == to.contig => (12 + by_distance) * BASE,
        None => 31 * BASE,
    }
}

/// The scores of a match, a mismatch and a weak base's mismatch, where this share of bases differ.
fn scores(divergence: f64) -> [i32; 3] {
    let score = |odds: f64| (f64::from(BASE) * odds.log(4.0)).round() as i32;
    let mismatch = score(divergence / 0.75);
    [score(4.0 * (1.0 - divergence)), mismatch, mismatch.max(-BASE)]
}

const SIEVE: usize = 1 << 14;

/// A target's rank and the offset in it of the contig's first base.
type Diagonal = (usize, i64);

/// Where an extension starts: a diagonal, a base of the contig, and whether it goes onwards.
type Start = (Diagonal, usize, bool);

/// The gapless runs of an affine alignment from a start, over at `most` so many bases of the contig.
fn extend(
    contig: &[u8],
    target: &[u8],
    ((rank, offset), from, onwards): Start,
    most: usize,
) -> Vec<(Diagonal, Range<usize>)> {
    let there = ((offset + from as i64).max(0) as usize).min(target.len());
    let run = |start: usize, on_target: usize, length: usize| {
        ((rank, on_target as i64 - start as i64), start..start + length)
    };
    if onwards {
        let query = &contig[from..contig.len().min(from + most)];
        let reached = target.len().min(there + query.len() + MOST_SKIPPED);
        let runs = affine::extend(query, &target[there..reached]).into_iter();
        return runs
            .map(|gapless| run(from + gapless.query, there + gapless.target, gapless.length))
            .collect();
    }
    let backwards = |bases: &[u8]| bases.iter().rev().copied().collect::<Vec<_>>();
    let [query, bases] = [
        &contig[from.saturating_sub(most)..from],
        &target[there.saturating_sub(from.min(most) + MOST_SKIPPED)..there],
    ]
    .map(backwards);
    let runs = affine::extend(&query, &bases).into_iter();
    runs.map(|gapless| {
        run(
            from - gapless.query - gapless.length,
            there - gapless.target - gapless.length,
            gapless.length,
        )
    })
    .collect()
}

/// The contig, indexed, and the votes of the targets seen so far.
pub(super) struct Chainer<'a> {
    contig: &'a [u8],
    kmer_index: KmerIndex,
    /// Rules out most other k-mers at a glance.
    sieve: [bool; SIEVE],
    targets: Vec<&'a Target>,
    votes: FxHashMap<Diagonal, f32>,
    /// The extensions made so far, which a chain over more targets needs again.
    extensions: FxHashMap<Start, Vec<(Diagonal, Range<usize>)>>,
    /// The scores in sequence that is close to the reference, and in diverged sequence.
    scores: [[i32; 3]; 2],
}

impl<'a> Chainer<'a> {
    /// `divergence` is the share of bases in which the sample differs overall.
    pub fn new(contig: &'a [u8], divergence: f64) -> Self {
        let mut sieve = [false; SIEVE];
        kmers(contig, KMER).for_each(|(_, kmer)| sieve[slot_of(kmer, SIEVE)] = true);
        Self {
            contig,
            kmer_index: KmerIndex::of(contig, KMER),
            sieve,
            targets: Vec::new(),
            votes: FxHashMap::default(),
            extensions: FxHashMap::default(),
            scores: [divergence.clamp(LEAST_DIVERGENCE, DIVERGED), DIVERGED].map(scores),
        }
    }

    /// Adds a place to align to. The first should be the site itself, which wins ties.
    pub fn add(&mut self, target: &'a Target) {
        let mut hits: Vec<(u32, usize)> = Vec::new();
        for &(at, kmer) in
            target.sampled_kmers.iter().filter(|kmer| self.sieve[slot_of(kmer.1, SIEVE)])
        {
            let before = hits.len();
            hits.extend(self.kmer_index.get(kmer).take(MOST_COPIES + 1).map(|offset| (offset, at)));
            if hits.len() > before + MOST_COPIES {
                hits.truncate(before);
            }
        }
        self.targets.push(target);
        if hits.len() < 2 {
            return;
        }
        // A k-mer of the contig has one vote to share among its places in the target.
        let mut copies = vec![0u16; self.contig.len()];
        hits.iter()
            .for_each(|hit| copies[hit.0 as usize] = copies[hit.0 as usize].saturating_add(1));
        for (offset, at) in hits {
            let diagonal = (self.targets.len() - 1, at as i64 - i64::from(offset));
            *self.votes.entry(diagonal).or_default() += 1.0 / f32::from(copies[offset as usize]);
        }
    }

    /// The best series of pieces, in the order of the contig.
    pub fn chain(&mut self) -> Vec<Piece> {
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

        let whole = 0..self.contig.len();
        let mut lanes: Vec<_> =
            diagonals.iter().map(|diagonal| (diagonal.0, whole.clone())).collect();
        let pieces = self.best_pieces(&lanes);
        for (diagonal, range) in self.beside(&pieces) {
            if !diagonals.iter().any(|known| known.0 == diagonal) {
                lanes.push((diagonal, range));
            }
        }
        if lanes.len() == diagonals.len() { pieces } else { self.best_pieces(&lanes) }
    }

    /// How far from its end, or else its start, the innermost rough place in that half of a piece lies.
    fn rough_half(&self, piece: &Piece, onwards: bool) -> Option<usize> {
        let (middle, (target, offset)) = (piece.start.midpoint(piece.end), piece.diagonal);
        let half = match onwards {
            true => middle.saturating_sub(ROUGH.1).max(piece.start)..piece.end,
            false => piece.start..piece.end.min(middle + ROUGH.1),
        };
        let laid = self.targets[target]
            .bases
            .get((offset + half.start as i64) as usize..)?
            .get(..half.len())?;
        let mismatches: Vec<_> = confident_differences(&self.contig[half.clone()], laid).collect();
        let mut crowds =
            mismatches.windows(ROUGH.0).filter(|crowd| crowd[ROUGH.0 - 1] - crowd[0] < ROUGH.1);
        match onwards {
            true => crowds.next().map(|crowd| half.len() - crowd[0]),
            false => crowds.next_back().map(|crowd| crowd[ROUGH.0 - 1] + 1),
        }
    }

    /// The diagonals that affine alignment finds, from each piece onwards and backwards.
    fn beside(&mut self, pieces: &[Piece]) -> Vec<(Diagonal, Range<usize>)> {
        let mut found = Vec::new();
        for onwards in [true, false] {
            let mut runs: Vec<(Diagonal, Range<usize>)> = Vec::new();
            for rank in
                (0..pieces.len()).map(|rank| if onwards { rank } else { pieces.len() - 1 - rank })
            {
                let piece = &pieces[rank];
                let rough = self.rough_half(piece, onwards);
                let inside = (rough.unwrap_or(0) + RUN_UP).min(piece.len());
                let (from, unaligned) = match onwards {
                    true => (
                        piece.end - inside,
                        pieces.get(rank + 1).map_or(self.contig.len(), |next| next.start)
                            - piece.end,
                    ),
                    false => (
                        piece.start + inside,
                        piece.start - rank.checked_sub(1).map_or(0, |rank| pieces[rank].end),
                    ),
                };
                // An earlier extension that came through here has found the rest.
                let is_passed =
                    runs.iter().any(|run| run.0 == piece.diagonal && run.1.contains(&from));
                if !is_passed && (rough.is_some() || unaligned >= WORTH_EXTENDING) {
                    let (contig, target) = (self.contig, &self.targets[piece.diagonal.0].bases);
                    let extension = self.extensions.entry((piece.diagonal, from, onwards));
                    runs.extend_from_slice(extension.or_insert_with(|| {
                        extend(
                            contig,
                            target,
                            (piece.diagonal, from, onwards),
                            inside + unaligned + RUN_ON,
                        )
                    }));
                }
            }
            found.extend(runs.into_iter().map(|(diagonal, run)| {
                (diagonal, run.start.saturating_sub(RUN_UP)..run.end + RUN_UP)
            }));
        }
        found.sort_unstable_by_key(|(diagonal, range)| (*diagonal, range.start, range.end));
        found.dedup();
        found
    }

    fn best_pieces(&self, lanes: &[(Diagonal, Range<usize>)]) -> Vec<Piece> {
        let lane = |&((target, offset), ref range): &(Diagonal, Range<usize>)| {
            let other = self.targets[target];
            let start = range.start.max((-offset).max(0) as usize);
            let end = range
                .end
                .min(self.contig.len())
                .min((other.bases.len() as i64 - offset).max(0) as usize);
            let bases =
                other.bases.get((offset + start as i64) as usize..(offset + end as i64) as usize);
            Lane {
                start,
                bases: bases.unwrap_or_default(),
                opening: 2 * BASE * i32::from(target > 0),
            }
        };
        let origin = |rank: usize| self.targets[lanes[rank].0.0].breakend(lanes[rank].0.1);
        let laid: Vec<_> = lanes.iter().map(lane).collect();
        let jump = |from, to, is_diverged| jump_cost(origin(from), origin(to), is_diverged);
        let piece = |(rank, Range { start, end }): (usize, Range<usize>)| {
            let pairs =
                self.contig[start..end].iter().zip(&laid[rank].bases[start - laid[rank].start..]);
            let mismatches =
                pairs.filter(|(ours, theirs)| !is_weak(**ours) && ours != theirs).count();
            Piece { start, end, mismatches, diagonal: lanes[rank].0, origin: origin(rank) }
        };
        let mut pieces: Vec<_> =
            best_chain(self.contig, &laid, self.scores, jump).into_iter().map(piece).collect();
        self.run_out(&mut pieces);
        pieces
    }

    /// Lays the unaligned ends of the contig straight along the reference, where they are more like
    /// it than unlike. They are too short to pay for a diverged stretch, but it does go on there.
    fn run_out(&self, pieces: &mut [Piece]) {
        let mismatches = |piece: &Piece, range: Range<usize>| {
            let (target, offset) = piece.diagonal;
            let laid = |at: usize| self.targets[target].bases.get((offset + at as i64) as usize);
            let count =
                range.clone().filter(|&at| laid(at) != Some(&upper(self.contig[at]))).count();
            (5 * count <= 2 * range.len()).then_some(count)
        };
        if let Some(first) = pieces.first_mut()
            && let Some(count) = mismatches(first, 0..first.start)
        {
            (first.start, first.mismatches) = (0, first.mismatches + count);
        }
        if let Some(last) = pieces.last_mut()
            && let Some(count) = mismatches(last, last.end..self.contig.len())
        {
            (last.end, last.mismatches) = (self.contig.len(), last.mismatches + count);
        }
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
        let mut chainer = Chainer::new(&contig, 0.0);
        targets.iter().flatten().for_each(|target| chainer.add(target));
        let [first, second] = chainer.chain()[..] else { panic!("not two pieces") };
        let slide = first.exit().position - 150;
        assert!(slide.abs() < 5);
        assert_eq!(second.entry(), Breakend::new(0, 5200 - slide, Side::Left));
    }
}
