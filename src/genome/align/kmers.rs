//! Short exact matches, through a hash table that is cheap enough to build for every locus.

use crate::genome::dna::code;

/// The k-mer at the start of `bases`, two bits a base. `k` is at most 16.
#[inline]
pub(crate) fn kmer_at(bases: &[u8], k: usize) -> u32 {
    // Eight codes at a time, each pair of neighbours moving together until all are side by side.
    let packed = |eight: &[u8; 8]| {
        let codes = u64::from_be_bytes(*eight) >> 1 & 0x0303_0303_0303_0303;
        let pairs = (codes | codes >> 6) & 0x000f_000f_000f_000f;
        let quartets = (pairs | pairs >> 12) & 0x0000_00ff_0000_00ff;
        (quartets | quartets >> 24) as u32 & 0xffff
    };
    match bases[..k].first_chunk().zip(bases[..k].last_chunk()) {
        Some((first, last)) => packed(first) << (2 * (k - 8)) | packed(last),
        None => bases[..k].iter().fold(0, |kmer, &base| kmer << 2 | u32::from(code(base))),
    }
}

/// Each k-mer of `k` bases that holds no `N`, with its offset.
#[inline]
pub(crate) fn kmers(bases: &[u8], k: usize) -> impl Iterator<Item = (usize, u32)> {
    let mask = u32::MAX >> (32 - 2 * k);
    let ends = memchr::memchr2_iter(b'N', b'n', bases).chain([bases.len()]);
    let stretches = ends.scan(0, |start, end| Some((std::mem::replace(start, end + 1), end)));
    stretches.filter(move |&(from, to)| from + k <= to).flat_map(move |(start, end)| {
        let mut kmer = kmer_at(&bases[start..], k) >> 2;
        bases[start + k - 1..end].iter().enumerate().map(move |(at, &base)| {
            kmer = (kmer << 2 | u32::from(code(base))) & mask;
            (start + at, kmer)
        })
    })
}

/// The share of the k-mers of `query` that `target` has too.
pub(crate) fn shared_kmers(query: &[u8], target: &KmerIndex, k: usize) -> f64 {
    let found = kmers(query, k).filter(|&(_, kmer)| target.contains(kmer)).count();
    found as f64 / query.len().saturating_sub(k - 1).max(1) as f64
}

/// Whether the shorter of two sequences shares as many k-mers with the other as a copy that differs
/// in a fifth of its bases does.
pub(crate) fn are_alike(one: &[u8], other: &[u8]) -> bool {
    const KMER: usize = 9;
    const LEAST_SHARE: f64 = 0.13;
    let (short, long) = if one.len() <= other.len() { (one, other) } else { (other, one) };
    shared_kmers(short, &KmerIndex::of(long, KMER), KMER) >= LEAST_SHARE
}

/// Where a k-mer goes in a table whose number of slots is a power of two.
#[inline]
pub(crate) fn slot_of(kmer: u32, slots: usize) -> usize {
    (kmer.wrapping_mul(0x9e37_79b1) >> (32 - slots.ilog2())) as usize
}

#[derive(Clone, Copy)]
struct Entry {
    kmer: u32,
    value: u32,
    /// The previous entry of the bucket, counted from 1.
    next: u32,
}

/// A map from k-mers to any number of values.
pub(crate) struct KmerIndex {
    buckets: Vec<u32>,
    entries: Vec<Entry>,
}

impl KmerIndex {
    pub fn with_capacity(found_kmers: usize) -> Self {
        let buckets = (2 * found_kmers).next_power_of_two().max(16);
        Self { buckets: vec![0; buckets], entries: Vec::with_capacity(found_kmers) }
    }

    /// Maps each k-mer of a sequence to its offsets.
    pub fn of(bases: &[u8], k: usize) -> Self {
        let mut index = Self::with_capacity(bases.len());
        kmers(bases, k).for_each(|(at, kmer)| index.insert(kmer, at as u32));
        index
    }

    #[inline]
    fn bucket(&self, kmer: u32) -> usize {
        slot_of(kmer, self.buckets.len())
    }

    #[inline]
    pub fn insert(&mut self, kmer: u32, value: u32) {
        let bucket = self.bucket(kmer);
        self.entries.push(Entry { kmer, value, next: self.buckets[bucket] });
        self.buckets[bucket] = self.entries.len() as u32;
    }

    /// The values of a k-mer, the latest first.
    #[inline]
    pub fn get(&self, kmer: u32) -> impl Iterator<Item = u32> {
        let entry = |link: u32| self.entries.get((link as usize).wrapping_sub(1));
        std::iter::successors(entry(self.buckets[self.bucket(kmer)]), move |last| entry(last.next))
            .filter(move |entry| entry.kmer == kmer)
            .map(|entry| entry.value)
    }

    #[inline]
    pub fn contains(&self, kmer: u32) -> bool {
        self.get(kmer).next().is_some()
    }
}

/// A finished [`KmerIndex`]. A k-mer's values lie side by side, which is quicker where it has many.
pub(crate) struct PackedIndex {
    /// Where each bucket starts, and where the last one ends.
    starts: Vec<u32>,
    entries: Vec<(u32, u32)>,
}

impl PackedIndex {
    /// From k-mers and their values.
    pub fn new(pairs: &[(u32, u32)]) -> Self {
        let buckets = pairs.len().next_power_of_two().max(16);
        let (mut starts, mut entries) = (vec![0_u32; buckets + 1], vec![(0, 0); pairs.len()]);
        pairs.iter().for_each(|pair| starts[slot_of(pair.0, buckets)] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        for &pair in pairs {
            let start = &mut starts[slot_of(pair.0, buckets)];
            *start -= 1;
            entries[*start as usize] = pair;
        }
        Self { starts, entries }
    }

    #[inline]
    fn bucket(&self, kmer: u32) -> &[(u32, u32)] {
        let slot = slot_of(kmer, self.starts.len() - 1);
        &self.entries[self.starts[slot] as usize..self.starts[slot + 1] as usize]
    }

    /// A bound on the number of a k-mer's values, which is seldom much too high.
    #[inline]
    pub fn at_most(&self, kmer: u32) -> usize {
        self.bucket(kmer).len()
    }

    /// The values of a k-mer, the latest first.
    #[inline]
    pub fn get(&self, kmer: u32) -> impl Iterator<Item = u32> {
        self.bucket(kmer).iter().filter(move |entry| entry.0 == kmer).map(|entry| entry.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kmer_read_at_once_is_the_one_that_rolls_there() {
        let bases = crate::genome::dna::random_bases(2, 60);
        assert!(
            (1..=16).all(|k| kmers(&bases, k).all(|(at, kmer)| kmer_at(&bases[at..], k) == kmer))
        );
    }

    #[test]
    fn a_packed_index_answers_as_a_linked_one() {
        let bases = crate::genome::dna::random_bases(1, 3000);
        let packed =
            PackedIndex::new(&Vec::from_iter(kmers(&bases, 5).map(|(at, kmer)| (kmer, at as u32))));
        let linked = KmerIndex::of(&bases, 5);
        assert!((0..2000).all(|kmer| packed.get(kmer).eq(linked.get(kmer))));
    }

    #[test]
    fn a_repeated_kmer_has_all_its_offsets_and_none_across_an_n() {
        let index = KmerIndex::of(b"ACGTTACGTNACGtACG", 4);
        assert_eq!(index.get(kmer_at(b"ACGT", 4)).collect::<Vec<_>>(), [10, 5, 0]);
        assert!(!index.contains(kmer_at(b"CGTG", 4)));
    }
}
