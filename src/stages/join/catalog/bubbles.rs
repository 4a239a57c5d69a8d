//! A pangenome gives whole haplotypes of a stretch, SNPs and all. This finds their variants.

use anyhow::Result;

use crate::genome::align::{KmerIndex, kmers};
use crate::genome::{Interval, Reference};
use crate::model::variant::{Colinear, Junction, SMALLEST};

const KMER: usize = 16;
/// Changes of length that lie closer, in bases, are one variant: reads hold both.
const APART: usize = 100;

/// The offsets in `old` and in `new` of the most k-mers that each has once, in one order.
fn anchors(old: &[u8], new: &[u8]) -> Vec<[usize; 2]> {
    let (theirs, kmer_index) = (KmerIndex::of(old, KMER), KmerIndex::of(new, KMER));
    let only = |index: &KmerIndex, kmer| {
        let mut places = index.get(kmer);
        places.next().filter(|_| places.next().is_none()).map(|at| at as usize)
    };
    let shared: Vec<_> = kmers(new, KMER)
        .filter_map(|(_, kmer)| Some([only(&theirs, kmer)?, only(&kmer_index, kmer)?]))
        .collect();
    // The last anchor of the best chain of each length, and the one before each anchor.
    let (mut lasts, mut before) = (Vec::<usize>::new(), Vec::new());
    for (rank, anchor) in shared.iter().enumerate() {
        let length = lasts.partition_point(|&last| shared[last][0] < anchor[0]);
        before.push(length.checked_sub(1).map(|shorter| lasts[shorter]));
        match lasts.get_mut(length) {
            Some(last) => *last = rank,
            None => lasts.push(rank),
        }
    }
    let chain = std::iter::successors(lasts.last().copied(), |&rank| before[rank]);
    let mut chain: Vec<_> = chain.map(|rank| shared[rank]).collect();
    chain.reverse();
    chain
}

/// The starts and the ends, in `old` and in `new`, of the stretches whose lengths differ much.
fn changes(old: &[u8], new: &[u8]) -> Vec<[[usize; 2]; 2]> {
    let points = [vec![[0, 0]], anchors(old, new), vec![[old.len(), new.len()]]].concat();
    let change = |[from, to]: [[usize; 2]; 2]| (to[0] - from[0]).abs_diff(to[1] - from[1]) as i64;
    let mut found: Vec<[[usize; 2]; 2]> = Vec::new();
    for pair in points.windows(2).filter(|pair| change([pair[0], pair[1]]) >= KMER as i64) {
        match found.last_mut().filter(|last| pair[0][0] < last[1][0] + APART) {
            Some(last) => last[1] = pair[1],
            None => found.push([pair[0], pair[1]]),
        }
    }
    found.retain(|&bubble| change(bubble) >= SMALLEST);
    found
}

/// The structural variants of a haplotype that takes the place of a stretch.
pub(super) fn variants(gap: &Colinear, reference: &Reference) -> Result<Vec<Junction>> {
    let old = reference.fetch(Interval::new(gap.contig, gap.left, gap.right))?;
    let junction = |[from, to]: [[usize; 2]; 2]| {
        let [start, end] = [from, to].map(|at| gap.left + at[0] as i64);
        Junction::replacing(
            Interval::new(gap.contig, start, end),
            gap.inserted[from[1]..to[1]].into(),
        )
    };
    Ok(changes(&old, &gap.inserted).into_iter().map(junction).collect())
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn an_insertion_and_a_deletion_are_found_among_snps_and_indels() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut random = |n| (0..n).map(|_| b"ACGT"[rng.random_range(0..4)]).collect::<Vec<_>>();
        let old = random(3000);
        let mut new =
            [&old[..500], &random(300), &old[500..1200], &old[1208..2000], &old[2070..]].concat();
        new.iter_mut().step_by(90).for_each(|base| *base = if *base == b'A' { b'C' } else { b'A' });
        let found = changes(&old, &new).into_iter().map(|[from, to]| {
            ((from[0] + 50) / 100, (to[1] - from[1]) as i64 - (to[0] - from[0]) as i64)
        });
        assert_eq!(found.collect::<Vec<_>>(), [(5, 300), (20, -70)]);
    }
}
