//! Families of near-identical copies whose depth has changed.
//!
//! An aligner spreads the reads of such copies evenly over them, so the loss of one lowers them all.
//! The stretches with changed depth are therefore matched against each other by their sequence. Each
//! family is a locus, and its alleles are the loss, or the gain, of each copy.

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use crate::genome::dna::reverse_complement;
use crate::genome::{ContigId, Interval, Reference, merge_intervals};
use crate::model::variant::{Allele, Event, Locus, Support};

/// The bases of a k-mer, and the one in so many that is looked up.
const KMER: usize = 32;
const SPARSENESS: u64 = 64;

/// Among more copies, depth cannot count one more or fewer.
const MOST_COPIES: usize = 4;

/// Bases by which indels may move a copy off its diagonal from one k-mer to the next.
const DRIFT: i64 = 1000;

/// Bases of the shortest unit. Transposons are shorter, and have copies whose depth has not changed.
const SHORTEST_UNIT: i64 = 10_000;

/// Bases of the longest stretch that is read.
const LONGEST: i64 = 2_000_000;

/// The share of a unit's k-mers that a copy has.
const SHARED: f64 = 0.4;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kmer {
    hash: u64,
    contig: ContigId,
    position: i64,
    reverse: bool,
}

fn kmers(stretch: Interval, reference: &Reference) -> Result<Vec<Kmer>> {
    let forward = reference.fetch(stretch)?;
    let backward = reverse_complement(&forward);
    let both = forward.windows(KMER).zip(backward.windows(KMER).rev());
    let kmer = |(position, (forward, turned)): (i64, (&[u8], &[u8]))| {
        let hash = xxh3_64(forward.min(turned));
        (hash.is_multiple_of(SPARSENESS) && !forward.contains(&b'N')).then_some(Kmer {
            hash,
            contig: stretch.contig,
            position,
            reverse: turned < forward,
        })
    };
    Ok((stretch.start..).zip(both).filter_map(kmer).collect())
}

/// A k-mer that lies elsewhere too. Its other place is `diagonal + position`, or `diagonal − position`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Match {
    contig: ContigId,
    reverse: bool,
    diagonal: i64,
    position: i64,
}

/// The matches of some k-mers in a sorted index, by copy.
fn copies(kmers: &[Kmer], index: &[Kmer]) -> Vec<Vec<Match>> {
    let mut matches = Vec::new();
    for kmer in kmers {
        let same = &index[index.partition_point(|other| other.hash < kmer.hash)
            ..index.partition_point(|other| other.hash <= kmer.hash)];
        for other in same.iter().filter(|&other| other != kmer && same.len() <= 2 * MOST_COPIES) {
            let (reverse, position) = (other.reverse != kmer.reverse, kmer.position);
            let diagonal = if reverse {
                other.position + KMER as i64 + position
            } else {
                other.position - position
            };
            matches.push(Match { contig: other.contig, reverse, diagonal, position });
        }
    }
    matches.sort_unstable();
    let is_one = |one: &Match, next: &Match| {
        (one.contig, one.reverse) == (next.contig, next.reverse)
            && next.diagonal - one.diagonal <= DRIFT
    };
    matches.chunk_by(is_one).map(<[Match]>::to_vec).collect()
}

/// The copies of the unit that a stretch shares best with another place, itself included.
fn family(stretch: Interval, kmers: &[Kmer], index: &[Kmer]) -> Option<Vec<Interval>> {
    let mut best = copies(kmers, index).into_iter().max_by_key(Vec::len)?;
    best.sort_by_key(|found| found.position);
    let (first, last) = (best[0], best[best.len() - 1]);
    let mut unit = Interval::new(stretch.contig, first.position, last.position + KMER as i64);
    // In a tandem array the match runs on into the next unit, and a palindrome matches its other arm.
    if first.contig == stretch.contig {
        let inside =
            if first.reverse { first.diagonal / 2 } else { unit.start + first.diagonal.abs() };
        unit.end = if inside > unit.start { inside.min(unit.end) } else { unit.end };
    }
    let kmers: Vec<_> =
        kmers.iter().copied().filter(|kmer| unit.contains(kmer.contig, kmer.position)).collect();
    let mut family = vec![unit];
    for copy in
        copies(&kmers, index).iter().filter(|copy| copy.len() as f64 >= SHARED * kmers.len() as f64)
    {
        let Match { contig, reverse, diagonal, .. } = copy[copy.len() / 2];
        let start = if reverse { diagonal - unit.end } else { diagonal + unit.start };
        let copy = Interval::new(contig, start.max(0), start + unit.len());
        if family.iter().all(|other| !other.overlaps(&copy.padded(-DRIFT))) {
            family.push(copy);
        }
    }
    family.sort_unstable();
    (unit.len() >= SHORTEST_UNIT && (2..=MOST_COPIES).contains(&family.len())).then_some(family)
}

/// `stretches` each say whether depth is raised. One without a copy among the others gives nothing.
pub(super) fn loci(stretches: &[(Interval, bool)], reference: &Reference) -> Result<Vec<Locus>> {
    let mut loci = Vec::new();
    for gain in [false, true] {
        let mut intervals = merge_intervals(
            stretches
                .iter()
                .filter(|stretch| stretch.1 == gain)
                .map(|&(interval, _)| interval)
                .collect(),
        );
        intervals.retain(|interval| interval.len() <= LONGEST);
        intervals.sort_by_key(|interval| std::cmp::Reverse(interval.len()));
        let with_kmers =
            intervals.into_iter().map(|interval| Ok((interval, kmers(interval, reference)?)));
        let with_kmers = with_kmers.collect::<Result<Vec<_>>>()?;
        let mut index: Vec<_> =
            with_kmers.iter().flat_map(|(_, sampled)| sampled.iter().copied()).collect();
        index.sort_unstable();
        index.dedup();
        let mut taken = Vec::<Interval>::new();
        for family in
            with_kmers.iter().filter_map(|(stretch, kmers)| family(*stretch, kmers, &index))
        {
            if !family
                .iter()
                .any(|copy| taken.iter().any(|other| other.overlaps(&copy.padded(-DRIFT))))
            {
                taken.extend(&family);
                let allele =
                    |interval| Allele::new(Event::Depth { interval, gain }, Support::default());
                loci.push(Locus::new(family.into_iter().map(allele).collect(), None));
            }
        }
    }
    Ok(loci)
}
