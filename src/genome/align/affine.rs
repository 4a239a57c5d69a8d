//! Alignment with affine gaps, by block-aligner's vector instructions.
//!
//! The scores suit sequences that differ in up to about a third of their bases.

use block_aligner::cigar::{Cigar, Operation};
use block_aligner::scan_block::{Block, PaddedBytes};
use block_aligner::scores::{Gaps, NucMatrix};

const MATCH: i8 = 2;
const MISMATCH: i8 = -3;
/// The first base of a gap, and each further one.
const GAPS: Gaps = Gaps { open: -7, extend: -2 };
/// An extension ends once its score is this far below its best. A gap of 20 bases costs less.
const DROP: i32 = 50;
/// The side of the block that is computed at a time, in bases. Between fixed ends it may grow.
const BLOCK: usize = 32;
const WIDEST_BLOCK: usize = 128;

static MATRIX: NucMatrix = NucMatrix::new_simple(MATCH, MISMATCH);

/// A stretch of an alignment that has no gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Gapless {
    pub query: usize,
    pub target: usize,
    pub length: usize,
}

/// The best alignment of a start of `query` to a start of `target`.
pub(crate) fn extend(query: &[u8], target: &[u8]) -> Vec<Gapless> {
    align::<true>(query, target)
}

/// The best alignment of both sequences from end to end.
pub(crate) fn end_to_end(query: &[u8], target: &[u8]) -> Vec<Gapless> {
    align::<false>(query, target)
}

/// The score of the best alignment from end to end, if a gap of any length costs only its opening.
/// Unrelated sequences stay below zero.
pub(crate) fn likeness(query: &[u8], target: &[u8]) -> i64 {
    let score = |run: &Gapless| {
        let pairs = query[run.query..][..run.length].iter().zip(&target[run.target..]);
        let bases = pairs.map(|(one, other)| if one == other { MATCH } else { MISMATCH });
        bases.map(i64::from).sum::<i64>() + i64::from(GAPS.open)
    };
    end_to_end(query, target).iter().map(score).sum()
}

fn align<const DROPS: bool>(query: &[u8], target: &[u8]) -> Vec<Gapless> {
    if query.is_empty() || target.is_empty() {
        return Vec::new();
    }
    let widest = if DROPS { BLOCK } else { WIDEST_BLOCK };
    let padded = [query, target].map(|bases| PaddedBytes::from_bytes::<NucMatrix>(bases, widest));
    let mut block = Block::<true, DROPS>::new(query.len(), target.len(), widest);
    let drop = if DROPS { DROP } else { 0 };
    block.align(&padded[0], &padded[1], &MATRIX, GAPS, BLOCK..=widest, drop);
    let end = block.res();
    let end = [end.query_idx.min(query.len()), end.reference_idx.min(target.len())];
    let mut cigar = Cigar::new(end[0], end[1]);
    block.trace().cigar(end[0], end[1], &mut cigar);

    let (mut query, mut target, mut runs) = (0, 0, Vec::new());
    for step in cigar.to_vec() {
        match step.op {
            Operation::I => query += step.len,
            Operation::D => target += step.len,
            _ => {
                runs.push(Gapless { query, target, length: step.len });
                (query, target) = (query + step.len, target + step.len);
            }
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::genome::dna::{BASES, random_bases};

    fn pair(one: u8, other: u8) -> i32 {
        if one == other { MATCH } else { MISMATCH }.into()
    }

    fn gap(bases: usize) -> i32 {
        if bases == 0 {
            0
        } else {
            i32::from(GAPS.open) + i32::from(GAPS.extend) * (bases as i32 - 1)
        }
    }

    /// Gotoh's table: the best score of each pair of starts.
    fn table(query: &[u8], target: &[u8]) -> Vec<Vec<i32>> {
        let mut best = vec![(0..=target.len()).map(gap).collect::<Vec<_>>()];
        let mut inserting = vec![i32::MIN / 2; target.len() + 1];
        for (row, &base) in query.iter().enumerate() {
            let (mut scores, mut deleting) = (vec![gap(row + 1)], i32::MIN / 2);
            for (column, &other) in target.iter().enumerate() {
                let gapped =
                    |open: i32, closed: i32| (open + i32::from(GAPS.extend)).max(closed + gap(1));
                inserting[column] = gapped(inserting[column], best[row][column + 1]);
                deleting = gapped(deleting, scores[column]);
                scores.push(
                    (best[row][column] + pair(base, other)).max(inserting[column]).max(deleting),
                );
            }
            best.push(scores);
        }
        best
    }

    /// The score of an alignment, and where it ends.
    fn score(runs: &[Gapless], query: &[u8], target: &[u8]) -> (i32, usize, usize) {
        runs.iter().fold((0, 0, 0), |(score, row, column), run| {
            let pairs =
                (0..run.length).map(|at| pair(query[run.query + at], target[run.target + at]));
            let gaps = gap(run.query - row) + gap(run.target - column);
            (score + gaps + pairs.sum::<i32>(), run.query + run.length, run.target + run.length)
        })
    }

    fn diverged(bases: &[u8], seed: u64) -> Vec<u8> {
        let (mut rng, mut copy) = (rand_pcg::Pcg64Mcg::seed_from_u64(seed), bases.to_vec());
        for _ in 0..rng.random_range(0..bases.len() / 4) {
            copy[rng.random_range(0..bases.len())] = BASES[rng.random_range(0..4)];
        }
        for _ in 0..3 {
            let (at, length) = (rng.random_range(10..copy.len() - 20), rng.random_range(1..12));
            let (lost, gained) = if rng.random() { (length, 0) } else { (0, length) };
            copy.splice(at..at + lost, random_bases(rng.random(), gained));
        }
        copy
    }

    #[test]
    fn alignments_score_what_a_plain_dynamic_program_does() {
        for seed in 0..100 {
            let target = random_bases(seed, 240);
            let query = diverged(&target, seed);
            let (aligned, row, column) = score(&end_to_end(&query, &target), &query, &target);
            let total = aligned + gap(query.len() - row) + gap(target.len() - column);
            assert_eq!(total, table(&query, &target)[query.len()][target.len()], "{seed}");

            let [query, target] = [(query, 1000), (target, 2000)]
                .map(|(bases, salt)| [bases, random_bases(seed + salt, 80)].concat());
            let best = table(&query, &target).concat().into_iter().max();
            assert_eq!(Some(score(&extend(&query, &target), &query, &target).0), best, "{seed}");
        }
    }
}
