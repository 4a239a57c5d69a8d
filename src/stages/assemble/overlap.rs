//! Growing a contig from one read, a base at a time.
//!
//! Each next base is chosen by the reads that overlap the contig longest. Unlike a graph of words
//! of one fixed length, this tells apart the units of a tandem repeat, and the two haplotypes,
//! wherever any read can.

use super::WORD;
use super::pool::PoolRead;
use crate::genome::align::{KmerIndex, count_mismatches, kmer_at};
use crate::genome::dna::{BASES, code, is_weak, reverse_complement, upper};

/// Words near its start by which a read can be recruited, should errors spoil the first.
const RECRUITING_WORDS: usize = 5;
/// Confident mismatches that a read may have with the contig.
const MOST_MISMATCHES: u32 = 2;
/// What a confident and a weak mismatch cost, in bases of overlap.
const MISMATCH_COST: i32 = 30;
const WEAK_COST: i32 = 5;
/// In a repeat a read fits at many offsets, of which it may hold so many at once.
const MOST_PLACEMENTS: u8 = 2;
/// Bases that a contig may grow each way.
const LONGEST_GROWTH: usize = 2000;
/// Of the last 64 words of a contig, so many must follow one diagonal of the reference, and so
/// many of them occur nowhere else nearby, before it has safely rejoined the reference.
const ANCHOR_WORDS: u32 = 50;
const ANCHOR_UNIQUE_WORDS: u32 = 36;

/// A read laid on a contig.
#[derive(Clone, Copy)]
pub(super) struct Laid {
    pub read: usize,
    /// May be negative, and the read may reach past the contig's end.
    pub start: i64,
    pub end: i64,
    pub mismatches: u32,
    score: i32,
}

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
    /// A bit for each of the last words.
    matching: u64,
    unique: u64,
}

impl Anchor {
    fn push(&mut self, word: u32, at: usize, reference: &KmerIndex) {
        let mut diagonals = reference.get(word).map(|position| i64::from(position) - at as i64);
        let (first, second) = (diagonals.next(), diagonals.next());
        let is_unique = first.is_some() && second.is_none();
        // One stray word doesn't unseat a diagonal that matched a moment ago.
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
        self.matching.count_ones() >= ANCHOR_WORDS
            && self.unique.count_ones() >= ANCHOR_UNIQUE_WORDS
            && self.unique & 1 == 1
    }
}

/// The reads and the reference on one strand, on which contigs grow to the right.
struct Strand {
    reads: Vec<Vec<u8>>,
    /// From a word to `read × RECRUITING_WORDS + rank of the word`.
    words: KmerIndex,
    reference: KmerIndex,
}

impl Strand {
    fn new(reads: Vec<Vec<u8>>, reference: &[u8]) -> Self {
        let mut words = KmerIndex::with_capacity(reads.len() * RECRUITING_WORDS);
        for (read, bases) in reads.iter().enumerate() {
            for (rank, word) in bases.chunks_exact(WORD).take(RECRUITING_WORDS).enumerate() {
                words.insert(kmer_at(word, WORD), (read * RECRUITING_WORDS + rank) as u32);
            }
        }
        Self { reads, words, reference: KmerIndex::of(reference, WORD) }
    }

    fn lay(&self, read: usize, start: i64, contig: &[u8]) -> Option<Laid> {
        let bases = &self.reads[read];
        let (own, theirs) = (&bases[(-start).max(0) as usize..], &contig[start.max(0) as usize..]);
        let (mismatches, weak) = count_mismatches(own, theirs, MOST_MISMATCHES);
        let score = own.len().min(theirs.len()) as i32
            - MISMATCH_COST * mismatches as i32
            - WEAK_COST * weak as i32;
        (mismatches <= MOST_MISMATCHES && score > 0).then_some(Laid {
            read,
            start,
            end: start + bases.len() as i64,
            mismatches,
            score,
        })
    }

    /// The base at `at`, if all reads have it and one that overlaps enough is confident.
    #[inline]
    fn unanimous(&self, live: &[Laid], at: i64, least_overlap: i32) -> Option<u8> {
        let (mut all, mut any, mut is_sure) = (u8::MAX, 0, false);
        for laid in live {
            let base = self.reads[laid.read][(at - laid.start) as usize];
            (all, any) = (all & base, any | base);
            is_sure |= !is_weak(base) & (laid.score >= least_overlap);
        }
        (is_sure && upper(all) == upper(any) && upper(all) != b'N').then_some(upper(all))
    }

    /// The base at `at` that the best-overlapping reads vote for. The runner-up among a base's
    /// voters counts a little, so that two reads outvote one read's error.
    fn vote(&self, live: &[Laid], at: i64, least_overlap: i32) -> Option<u8> {
        let (mut best, mut confident) = ([[0; 2]; 4], [false; 4]);
        for laid in live {
            let base = self.reads[laid.read][(at - laid.start) as usize];
            if upper(base) != b'N' && laid.score >= least_overlap {
                let (top, weight) = (
                    &mut best[usize::from(code(base))],
                    if is_weak(base) { laid.score / 3 } else { laid.score },
                );
                *top = [top[0].max(weight), top[1].max(top[0].min(weight))];
                confident[usize::from(code(base))] |= !is_weak(base);
            }
        }
        let winner = (0..4)
            .max_by_key(|&base| 3 * best[base][0] + best[base][1])
            .filter(|&base| best[base][0] > 0)?;
        Some(if confident[winner] { BASES[winner] } else { BASES[winner].to_ascii_lowercase() })
    }

    /// Extends `bases` until they have rejoined the reference or the reads run out.
    fn grow(&self, mut bases: Vec<u8>, least_overlap: i32) -> Contig {
        let given = bases.len();
        let (mut live, mut done): (Vec<Laid>, Vec<Laid>) = Default::default();
        let mut placements = vec![0u8; self.reads.len()];
        let mut latest = vec![i64::MIN; self.reads.len()];
        let (mut anchor, mut word) = (Anchor::default(), kmer_at(&bases, WORD - 1));
        let mut next_end = i64::MAX;
        for end in WORD..given + LONGEST_GROWTH {
            word = (word << 2 | u32::from(code(bases[end - 1]))) & (u32::MAX >> (32 - 2 * WORD));
            anchor.push(word, end - WORD, &self.reference);
            for value in self.words.get(word).map(|value| value as usize) {
                let (read, start) = (
                    value / RECRUITING_WORDS,
                    end as i64 - ((value % RECRUITING_WORDS + 1) * WORD) as i64,
                );
                if placements[read] >= MOST_PLACEMENTS || latest[read] == start {
                    continue;
                }
                if placements[read] > 0
                    && live.iter().any(|laid| laid.read == read && laid.start == start)
                {
                    continue;
                }
                latest[read] = start;
                if let Some(laid) = self.lay(read, start, &bases) {
                    placements[read] += 1;
                    next_end = next_end.min(laid.end);
                    live.push(laid);
                }
            }
            if end < given {
                continue;
            }
            // A read that has been laid whole and cleanly is spent, which ends growth in a repeat.
            let is_due = next_end <= end as i64;
            for laid in live
                .extract_if(..if is_due { live.len() } else { 0 }, |laid| laid.end <= end as i64)
            {
                placements[laid.read] =
                    if laid.mismatches == 0 { u8::MAX / 2 } else { placements[laid.read] - 1 };
                done.push(laid);
            }
            if is_due {
                next_end = live.iter().map(|laid| laid.end).min().unwrap_or(i64::MAX);
            }
            if anchor.holds() {
                break;
            }
            if let Some(base) = self.unanimous(&live, end as i64, least_overlap) {
                bases.push(base);
                live.iter_mut().for_each(|laid| laid.score += 1);
                continue;
            }
            let Some(base) = self.vote(&live, end as i64, least_overlap) else { break };
            bases.push(base);
            live.retain_mut(|laid| {
                let own = self.reads[laid.read][(end as i64 - laid.start) as usize];
                match (upper(own ^ base) == 0, is_weak(own | base)) {
                    (true, _) => laid.score += 1,
                    (false, true) => laid.score -= WEAK_COST,
                    (false, false) => {
                        (laid.score, laid.mismatches) =
                            (laid.score - MISMATCH_COST, laid.mismatches + 1)
                    }
                }
                let fits = laid.mismatches <= MOST_MISMATCHES && laid.score > 0;
                placements[laid.read] -= u8::from(!fits);
                fits
            });
        }
        done.append(&mut live);
        done.sort_unstable_by_key(|laid| (laid.read, -laid.score, laid.start));
        done.dedup_by_key(|laid| laid.read);
        Contig { bases, reads: done }
    }

    /// Corrects the errors of the read from which a contig grew: a base that it alone has, against
    /// two other reads that agree and are otherwise clean.
    fn polish(&self, contig: &mut Contig, seed: usize) {
        let mut objections = Vec::new();
        for laid in
            contig.reads.iter().filter(|laid| laid.read != seed && laid.score >= 2 * WORD as i32)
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
                let own = usize::try_from(at as i64 - laid.start)
                    .ok()
                    .and_then(|at| self.reads[laid.read].get(at));
                laid.read != seed && own == Some(&upper(contig.bases[at]))
            };
            if contig.reads.iter().find(agrees).is_none() {
                contig.bases[at] = base;
            }
        }
    }
}

pub(super) struct Assembler {
    strands: [Strand; 2],
    least_overlap: i32,
}

impl Assembler {
    pub fn new(reads: &[PoolRead], reference: &[u8]) -> Self {
        let forward = Strand::new(reads.iter().map(|read| read.bases.clone()).collect(), reference);
        let reverse = Strand::new(
            reads.iter().map(|read| reverse_complement(&read.bases)).collect(),
            &reverse_complement(reference),
        );
        let read_length = reads.iter().map(|read| read.bases.len()).max().unwrap_or(0);
        Self { strands: [forward, reverse], least_overlap: (read_length as i32 / 6).clamp(15, 25) }
    }

    /// The words of the site's reference, forward.
    pub fn reference(&self) -> &KmerIndex {
        &self.strands[0].reference
    }

    /// The contig through one read, which must be longer than a word.
    pub fn contig(&self, seed: usize) -> Contig {
        let [forward, reverse] = &self.strands;
        let mut leftwards = reverse.grow(reverse.reads[seed].clone(), self.least_overlap);
        reverse.polish(&mut leftwards, seed);
        let mut contig = forward.grow(reverse_complement(&leftwards.bases), self.least_overlap);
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
