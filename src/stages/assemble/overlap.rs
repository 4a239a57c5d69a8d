//! Growing a contig from one read, a base at a time.
//!
//! Each next base is chosen by the reads that overlap the contig longest. Unlike a graph of k-mers
//! of one fixed length, this tells apart the units of a tandem repeat, and the two haplotypes,
//! wherever any read can.

use std::cell::OnceCell;

use super::KMER;
use super::front::{Front, Laid};
use super::pool::PoolRead;
use crate::genome::align::{KmerIndex, kmer_at};
use crate::genome::dna::{code, is_weak, reverse_complement, upper};

/// K-mers near its start by which a read can be recruited, should errors spoil the first.
const RECRUITING_KMERS: usize = 5;
/// Bases that a contig may grow each way.
const LONGEST_GROWTH: usize = 2000;
/// Of the last 64 k-mers of a contig, so many must follow one diagonal of the reference, and so
/// many of them occur nowhere else nearby, before it has safely rejoined the reference.
const ANCHOR_KMERS: u32 = 50;
const ANCHOR_UNIQUE_KMERS: u32 = 36;
/// Bases before the growing end from which those k-mers are followed.
const ANCHOR_RUN_UP: usize = 100;

pub(super) struct Contig {
    /// Weak where no read is confident.
    pub bases: Vec<u8>,
    /// Each read at most once.
    pub reads: Vec<Laid>,
}

impl Contig {
    /// The reads that fit well and cover `start..end`.
    pub fn covering(&self, start: i64, end: i64) -> usize {
        self.reads
            .iter()
            .filter(|laid| laid.mismatches <= 1 && laid.start <= start && end <= laid.end)
            .count()
    }
}

/// Follows how a growing contig matches the reference.
#[derive(Default)]
struct Anchor {
    diagonal: i64,
    /// A bit for each of the last k-mers.
    matching: u64,
    unique: u64,
}

impl Anchor {
    fn push(&mut self, kmer: u32, at: usize, reference: &KmerIndex) {
        let mut diagonals = reference.get(kmer).map(|position| i64::from(position) - at as i64);
        let (first, second) = (diagonals.next(), diagonals.next());
        let is_unique = first.is_some() && second.is_none();
        // One stray k-mer doesn't unseat a diagonal that matched a moment ago.
        if let Some(diagonal) =
            first.filter(|&first| is_unique && first != self.diagonal && self.unique & 0xfff == 0)
        {
            *self = Self { diagonal, ..Self::default() };
        }
        let matches = first == Some(self.diagonal) || second.is_some();
        self.matching = self.matching << 1 | u64::from(matches);
        self.unique = self.unique << 1 | u64::from(matches && is_unique);
    }

    fn holds(&self) -> bool {
        self.matching.count_ones() >= ANCHOR_KMERS
            && self.unique.count_ones() >= ANCHOR_UNIQUE_KMERS
            && self.unique & 1 == 1
    }
}

/// The reads on one strand, on which contigs grow to the right.
struct Strand {
    reads: Vec<Vec<u8>>,
    /// From a k-mer to `read × RECRUITING_KMERS + rank of the k-mer`.
    kmers: KmerIndex,
}

impl Strand {
    fn new(reads: Vec<Vec<u8>>) -> Self {
        let mut kmers = KmerIndex::with_capacity(reads.len() * RECRUITING_KMERS);
        for (read, bases) in reads.iter().enumerate() {
            for (rank, kmer) in bases.chunks_exact(KMER).take(RECRUITING_KMERS).enumerate() {
                kmers.insert(kmer_at(kmer, KMER), (read * RECRUITING_KMERS + rank) as u32);
            }
        }
        Self { reads, kmers }
    }

    /// Extends `bases` until they have rejoined the reference or the reads run out.
    fn grow(&self, mut bases: Vec<u8>, reference: &KmerIndex, least_overlap: i32) -> Contig {
        let given = bases.len();
        let mut front = Front::new(&self.reads, given, given + LONGEST_GROWTH, least_overlap);
        let (mut anchor, mut kmer) = (Anchor::default(), kmer_at(&bases, KMER - 1));
        for end in KMER..given + LONGEST_GROWTH {
            kmer = (kmer << 2 | u32::from(code(bases[end - 1]))) & (u32::MAX >> (32 - 2 * KMER));
            if end + ANCHOR_RUN_UP >= given {
                anchor.push(kmer, end - KMER, reference);
            }
            for value in self.kmers.get(kmer).map(|value| value as usize) {
                let start = end as i64 - ((value % RECRUITING_KMERS + 1) * KMER) as i64;
                front.recruit(value / RECRUITING_KMERS, start, &bases, end);
            }
            if end >= given {
                let Some(base) = (!anchor.holds()).then(|| front.next_base(end)).flatten() else {
                    break;
                };
                bases.push(base);
            }
        }
        Contig { reads: front.finish(bases.len()), bases }
    }

    /// Corrects the errors of the read from which a contig grew: a base that it alone has, against
    /// two other reads that agree and are otherwise clean.
    fn polish(&self, contig: &mut Contig, seed: usize) {
        let mut objections = Vec::new();
        for laid in
            contig.reads.iter().filter(|laid| laid.read != seed && laid.score >= 2 * KMER as i32)
        {
            let (skipped, start) = ((-laid.start).max(0) as usize, laid.start.max(0) as usize);
            let bases = &self.reads[laid.read][skipped..];
            crate::genome::align::for_each_mismatch(bases, &contig.bases[start..], |at| {
                objections.extend((!is_weak(bases[at])).then_some((start + at, bases[at])));
                true
            });
        }
        objections.sort_unstable();
        for same in objections.chunk_by(|one, other| one == other).filter(|same| same.len() >= 2) {
            let (at, base) = same[0];
            let agrees = |laid: &&Laid| {
                let offset = usize::try_from(at as i64 - laid.start)
                    .ok()
                    .and_then(|at| self.reads[laid.read].get(at));
                laid.read != seed && offset == Some(&upper(contig.bases[at]))
            };
            if contig.reads.iter().find(agrees).is_none() {
                contig.bases[at] = base;
            }
        }
    }
}

pub(super) struct Assembler<'a> {
    reads: &'a [PoolRead],
    bases: &'a [u8],
    /// The k-mers of those bases.
    reference: KmerIndex,
    /// The forward and the reverse strand, and the k-mers of the latter. Many sites grow no contig.
    strands: OnceCell<([Strand; 2], KmerIndex)>,
    least_overlap: i32,
}

impl<'a> Assembler<'a> {
    pub fn new(reads: &'a [PoolRead], bases: &'a [u8]) -> Self {
        let read_length = reads.iter().map(|read| read.bases.len()).max().unwrap_or(0);
        Self {
            reads,
            bases,
            reference: KmerIndex::of(bases, KMER),
            strands: OnceCell::new(),
            least_overlap: (read_length as i32 / 6).clamp(15, 25),
        }
    }

    /// The k-mers of the site's reference, forward.
    pub fn reference(&self) -> &KmerIndex {
        &self.reference
    }

    /// The contig through one read, which must be longer than a k-mer.
    pub fn contig(&self, seed: usize) -> Contig {
        let ([forward, reverse], turned) = self.strands.get_or_init(|| {
            let strand = |turn: fn(&[u8]) -> Vec<u8>| {
                Strand::new(self.reads.iter().map(|read| turn(&read.bases)).collect())
            };
            (
                [strand(<[u8]>::to_vec), strand(reverse_complement)],
                KmerIndex::of(&reverse_complement(self.bases), KMER),
            )
        });
        let mut leftwards = reverse.grow(reverse.reads[seed].clone(), turned, self.least_overlap);
        reverse.polish(&mut leftwards, seed);
        let mut contig =
            forward.grow(reverse_complement(&leftwards.bases), &self.reference, self.least_overlap);
        forward.polish(&mut contig, seed);
        // Reads that start before the contig does are met only on the way left.
        let length = leftwards.bases.len() as i64;
        let early = leftwards.reads.iter().filter(|laid| laid.end > length);
        contig.reads.extend(early.map(|laid| Laid {
            start: length - laid.end,
            end: length - laid.start,
            ..*laid
        }));
        contig.reads.sort_by_key(|laid| laid.read);
        contig.reads.dedup_by_key(|laid| laid.read);
        contig
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;

    fn reads(haplotype: &[u8], step: usize) -> Vec<PoolRead> {
        haplotype
            .windows(100)
            .step_by(step)
            .map(|bases| PoolRead { bases: bases.to_vec(), oddity: None, start: None })
            .collect()
    }

    fn holds(haystack: &[u8], needle: &[u8]) -> bool {
        memchr::memmem::find(haystack, needle).is_some()
    }

    #[test]
    fn an_insertion_is_assembled_beside_the_other_haplotype_and_an_error_in_the_seed() {
        let reference = random_bases(1, 1000);
        let variant = [&reference[..500], &random_bases(2, 230), &reference[500..]].concat();
        let mut pool = reads(&variant, 9);
        pool.extend(reads(&reference, 7));
        pool[50].bases[70] ^= b'A' ^ b'C';
        let contig = Assembler::new(&pool, &reference).contig(50);
        assert!(holds(&variant, &contig.bases) && holds(&contig.bases, &variant[450..780]));
    }

    #[test]
    fn units_of_a_repeat_that_differ_in_one_base_are_kept_in_order() {
        let unit = |rank: usize| {
            let mut unit = random_bases(3, 40);
            unit[rank * 3] = if unit[rank * 3] == b'A' { b'G' } else { b'A' };
            unit
        };
        let flanked = |ranks: &[usize]| {
            [
                random_bases(4, 300),
                ranks.iter().flat_map(|&rank| unit(rank)).collect(),
                random_bases(5, 300),
            ]
            .concat()
        };
        let (reference, variant) = (flanked(&[0, 1, 2, 3, 4]), flanked(&[0, 1, 7, 8, 9, 2, 3, 4]));
        let mut pool = reads(&variant, 6);
        pool.extend(reads(&reference, 5));
        assert!(holds(&Assembler::new(&pool, &reference).contig(65).bases, &variant[280..640]));
    }
}
