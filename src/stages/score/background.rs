//! The sample's own SNPs and small indels around a locus.
//!
//! Every haplotype, the reference's too, may carry them at no cost. So an allele gains nothing from
//! merely containing them, and loses nothing by lying among them.

use anyhow::Result;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::OnceCell;
use std::sync::{Mutex, PoisonError};

use super::nearby::Nearby;
use crate::genome::align::{affine, count_mismatches, for_each_mismatch, kmer_at, slot_of};
use crate::genome::dna::is_weak;
use crate::genome::{Interval, Reference};
use crate::model::haplotype::personal::{Edit, Layer};
use crate::model::reads::{Alignment, Mismatch, Read, plain_extent};
use crate::model::variant::LocalHaplotype;
use crate::workdir::store::digest;

/// A local haplotype with no more differences in a base than this has SNPs, even in a tandem repeat. More
/// are the marks of units that have moved, and so evidence for an allele.
const SPARSE: f64 = 0.02;
/// Bases. No fragment measures a longer array, so a SNP in it could pass for any change.
pub(super) const LONG_ARRAY: i64 = 500;
/// The same as [`SPARSE`] for the reads' consensus there: so many, and one more in so many bases, if no unit has them.
const FEW_IN_ARRAY: (i64, i64) = (2, 250);
/// A difference is the sample's own if so many reads have it, and this share of those over it.
const LEAST_READS: u32 = 2;
const LEAST_SHARE: f64 = 0.2;
/// Bases. A longer gap in a read may be part of a structural variant.
const LONGEST_INDEL: u32 = 20;
/// A local haplotype of the reference's length with no more mismatches than this has no gaps.
const FEW_MISMATCHES: u32 = 8;
/// Bases on each side by which an edit is recognised in another copy of a repeat.
const CONTEXT: usize = 10;
/// The versions of one stretch beside the reference's: two haplotypes, and one to spare.
const MOST_LAYERS: usize = 3;

/// A stretch of the reference, and its bases.
pub(super) type Window<'a> = (Interval, &'a [u8]);

fn bases_of<'a>((window, bases): Window<'a>, start: i64, length: usize) -> Option<&'a [u8]> {
    bases.get(usize::try_from(start - window.start).ok()?..)?.get(..length)
}

/// How a local haplotype differs from the reference `bases` under it.
fn differences(local_haplotype: &LocalHaplotype, bases: &[u8]) -> Layer {
    let last =
        affine::Gapless { query: local_haplotype.bases.len(), target: bases.len(), length: 0 };
    let (mut edits, mut query, mut target) = (Vec::new(), 0, 0);
    let at = |offset: usize| local_haplotype.interval.start + offset as i64;

    let is_straight = local_haplotype.bases.len() == bases.len()
        && count_mismatches(&local_haplotype.bases, bases, FEW_MISMATCHES).0 <= FEW_MISMATCHES;
    let runs = match is_straight {
        true => vec![affine::Gapless { query: 0, target: 0, length: bases.len() }],
        false => affine::end_to_end(&local_haplotype.bases, bases),
    };
    for run in runs.into_iter().chain([last]) {
        if (run.query, run.target) != (query, target) {
            edits.push(Edit::new(
                at(target),
                (run.target - target) as i64,
                &local_haplotype.bases[query..run.query],
            ));
        }
        let aligned = &local_haplotype.bases[run.query..run.query + run.length];
        for_each_mismatch(aligned, &bases[run.target..], |offset| {
            edits.push(Edit::new(at(run.target + offset), 1, &aligned[offset..=offset]));
            true
        });
        (query, target) = (run.query + run.length, run.target + run.length);
    }
    edits
}

/// How the local haplotypes seen so far differ from the reference. Many loci, and all samples, share a local haplotype.
#[derive(Default)]
pub(super) struct Differences(Mutex<FxHashMap<u64, Layer>>);

impl Differences {
    pub fn of(&self, local_haplotype: &LocalHaplotype, reference: &Reference) -> Result<Layer> {
        let (key, known) =
            (digest(local_haplotype)?, || self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(edits) = known().get(&key) {
            return Ok(edits.clone());
        }
        let edits = differences(local_haplotype, &reference.fetch(local_haplotype.interval)?);
        known().insert(key, edits.clone());
        Ok(edits)
    }
}

/// The differences of the reads that the aligner laid on a window.
struct Pileup<'a> {
    window: Window<'a>,
    counts: FxHashMap<Edit, u32>,
    /// The offsets in the window at which each read starts and ends.
    reads: Vec<[i32; 2]>,
}

impl Pileup<'_> {
    fn add(&mut self, edit: Edit) {
        *self.counts.entry(edit).or_default() += 1;
    }

    fn cover(&mut self, start: i64, end: i64) {
        self.reads.push([start, end].map(|at| (at - self.window.0.start) as i32));
    }

    fn add_plain(&mut self, start: i64, mismatches: &[Mismatch]) {
        let is_one_gap = |one: &Mismatch, next: &Mismatch| {
            one.base.is_ascii_lowercase() && next.base.is_ascii_lowercase()
                || one.base == Mismatch::DELETED && next.base == Mismatch::DELETED
        };
        for same in mismatches.chunk_by(is_one_gap) {
            let (at, bases) =
                (start + i64::from(same[0].offset), same.iter().map(|mismatch| mismatch.base));
            self.add(match same[0].base {
                Mismatch::DELETED => Edit::new(at, same.len() as i64, &[]),
                base => Edit::new(
                    at,
                    base.is_ascii_uppercase().into(),
                    &bases.collect::<SmallVec<[u8; 16]>>(),
                ),
            });
        }
    }

    fn add_full(&mut self, read: &Read, alignment: Alignment) -> Option<()> {
        let (mut offset, mut position) = (usize::from(alignment.clip_left), alignment.start);
        let last = read.bases.len().checked_sub(alignment.clip_right.into())?;
        self.cover(alignment.start, alignment.end);
        let stops = read.gaps.iter().map(|gap| (usize::from(gap.offset), gap.length));
        for (stop, gap) in stops.chain([(last, 0)]) {
            let aligned = read.bases.get(offset..stop)?;
            for_each_mismatch(aligned, bases_of(self.window, position, aligned.len())?, |at| {
                if !is_weak(aligned[at]) {
                    self.add(Edit::new(position + at as i64, 1, &aligned[at..=at]));
                }
                true
            });
            let (lost, gained) = (i64::from(-gap).max(0), gap.max(0) as usize);
            position += aligned.len() as i64;
            if (1..=LONGEST_INDEL).contains(&gap.unsigned_abs()) {
                self.add(Edit::new(position, lost, read.bases.get(stop..stop + gained)?));
            }
            (offset, position) = (stop + gained, position + lost);
        }
        Some(())
    }

    /// The common differences; of two that overlap, the commoner.
    fn consensus(mut self) -> Layer {
        let depth = |at: i64| {
            let at = (at - self.window.0.start) as i32;
            f64::from(
                self.reads
                    .iter()
                    .map(|read| u32::from((read[0] <= at) & (at < read[1])))
                    .sum::<u32>(),
            )
        };
        let mut common: Vec<_> = (self.counts.drain())
            .filter(|(edit, count)| {
                *count >= LEAST_READS && f64::from(*count) >= LEAST_SHARE * depth(edit.start)
            })
            .collect();
        common.sort_unstable();
        common.dedup_by(|next, kept| {
            let overlaps = next.0.start < kept.0.end;
            if overlaps && next.1 > kept.1 {
                std::mem::swap(next, kept);
            }
            overlaps
        });
        common.into_iter().map(|(edit, _)| edit).collect()
    }
}

fn consensus((rank, window): (usize, Window), nearby: &Nearby) -> Layer {
    let mut pileup = Pileup { window, counts: FxHashMap::default(), reads: Vec::new() };
    for (fragment, mark, range) in &nearby.plain {
        if *mark == rank {
            let all = &nearby.mismatches[range.clone()];
            let (left, right) = all.split_at(all.partition_point(|mismatch| mismatch.read == 0));
            for (read, mismatches) in [left, right].into_iter().enumerate() {
                let (start, end) = plain_extent(fragment, read);
                pileup.cover(start, end);
                pileup.add_plain(start, mismatches);
            }
        }
    }
    for read in nearby.full.iter().flat_map(|fragment| &fragment.reads) {
        if let Some(place) =
            read.alignment.filter(|alignment| alignment.interval().overlaps(&window.0))
        {
            pileup.add_full(read, place);
        }
    }
    pileup.consensus()
}

/// Each local haplotype that no earlier layer holds starts a layer. The local haplotypes that agree with it fill that
/// up, and the reads' consensus does the rest.
fn layered(local_haplotypes: &[(Interval, Layer)], consensus: &Layer) -> Vec<Layer> {
    let agree = |one: usize, other: usize| {
        let within = |ours: usize, theirs: usize| {
            local_haplotypes[ours]
                .1
                .iter()
                .filter(move |edit| edit.lies_in(local_haplotypes[theirs].0))
        };
        within(one, other).eq(within(other, one))
    };
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for first in 0..local_haplotypes.len() {
        if groups.len() < MOST_LAYERS && !groups.iter().any(|group| group.contains(&first)) {
            groups.push((0..local_haplotypes.len()).fold(vec![first], |mut group, next| {
                if group.iter().all(|&held| agree(held, next)) {
                    group.push(next);
                }
                group
            }));
        }
    }
    groups.resize(groups.len().max(1), Vec::new());
    let layer = |group: &Vec<usize>| {
        let is_free =
            |edit: &&Edit| group.iter().all(|&held| !edit.lies_in(local_haplotypes[held].0));
        let edits = group.iter().flat_map(|&held| &local_haplotypes[held].1);
        let mut layer: Layer = edits.chain(consensus.iter().filter(is_free)).cloned().collect();
        layer.sort_unstable();
        layer.dedup_by(|next, kept| next.start < kept.end || next == kept);
        layer
    };
    groups.iter().map(layer).collect()
}

/// Sequences to be searched, with a sieve that rules out most searches.
struct Texts<'a> {
    texts: &'a [&'a [u8]],
    /// The hashes of every few k-mers.
    sieve: OnceCell<Vec<bool>>,
}

impl<'a> Texts<'a> {
    const SLOTS: usize = 1 << 14;
    const KMER: usize = 16;
    /// The shortest context then still holds a k-mer.
    const STRIDE: usize = 2 * CONTEXT + 1 - Self::KMER;

    fn new(texts: &'a [&'a [u8]]) -> Self {
        Self { texts, sieve: OnceCell::new() }
    }

    fn hold(&self, context: &[u8]) -> bool {
        let slot = |kmer: &[u8]| slot_of(kmer_at(kmer, Self::KMER), Self::SLOTS);
        let sieve = self.sieve.get_or_init(|| {
            let mut sieve = vec![false; Self::SLOTS];
            let kmers =
                self.texts.iter().flat_map(|text| text.windows(Self::KMER).step_by(Self::STRIDE));
            kmers.for_each(|kmer| sieve[slot(kmer)] = true);
            sieve
        });
        (context.len() < 2 * CONTEXT
            || context.windows(Self::KMER).take(Self::STRIDE).any(|kmer| sieve[slot(kmer)]))
            && self.texts.iter().any(|text| memchr::memmem::find(text, context).is_some())
    }
}

/// Drops the edits that give their place the sequence which one of `others` has.
fn drop_converted(layer: &mut Layer, (window, bases): Window, others: &Texts) {
    if others.texts.is_empty() || layer.is_empty() {
        return;
    }
    let (mut edited, mut next, mut places) =
        (Vec::with_capacity(2 * bases.len()), 0, Vec::with_capacity(layer.len()));
    for edit in layer.iter() {
        edited.extend(&bases[next..(edit.start - window.start) as usize]);
        places
            .push(edited.len().saturating_sub(CONTEXT)..edited.len() + edit.bases.len() + CONTEXT);
        edited.extend_from_slice(&edit.bases);
        next = (edit.end - window.start) as usize;
    }
    edited.extend(&bases[next..]);
    let mut contexts = places.into_iter().map(|place| edited.get(place));
    layer.retain(|_| !contexts.next().flatten().is_some_and(|context| others.hold(context)));
}

/// The sample's versions of the window of a mark, given by rank. In a tandem repeat,
/// differences may be what a change of length leaves, so they must earn their place as alleles. So
/// must those that a junction would bring over from the `others`, which the alleles join to it.
pub(super) fn layers(
    (rank, window): (usize, Window),
    nearby: &Nearby,
    local_haplotypes: &[(Interval, Layer)],
    array: Option<Interval>,
    others: &[&[u8]],
) -> Vec<Layer> {
    let mut local_haplotypes: Vec<_> = local_haplotypes
        .iter()
        .filter(|local_haplotype| local_haplotype.0.overlaps(&window.0))
        .cloned()
        .collect();
    let array = array.filter(|array| array.contig == window.0.contig);
    let is_in_array = |edit: &Edit| array.is_some_and(|array| edit.lies_in(array));
    for (interval, edits) in &mut local_haplotypes {
        let is_sparse = edits.len() as f64 <= SPARSE * interval.len() as f64;
        edits.retain(|edit| is_sparse || !is_in_array(edit));
    }
    let mut consensus = consensus((rank, window), nearby);
    let mut inside: Layer = consensus.extract_if(.., |edit| is_in_array(edit)).collect();
    inside.retain(|edit| edit.lies_in(window.0));
    let seen = array.map_or(0, |interval| interval.shared(&window.0));
    if seen >= LONG_ARRAY && inside.len() as i64 <= FEW_IN_ARRAY.0 + seen / FEW_IN_ARRAY.1 {
        drop_converted(&mut inside, window, &Texts::new(&[window.1]));
        consensus.extend(inside);
        consensus.sort_unstable();
    }
    let (mut layers, others) = (layered(&local_haplotypes, &consensus), Texts::new(others));
    for layer in &mut layers {
        layer.retain(|edit| edit.lies_in(window.0));
        drop_converted(layer, window, &others);
    }
    layers.dedup();
    layers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;
    use crate::model::haplotype::personal::Edit;

    #[test]
    fn a_local_haplotype_is_the_reference_with_its_differences() {
        let reference = random_bases(1, 300);
        let bases = [
            &reference[..40],
            b"N",
            &reference[41..100],
            &reference[107..200],
            b"NNNN",
            &reference[200..],
        ]
        .concat();
        let local_haplotype = LocalHaplotype { interval: Interval::new(0, 1000, 1300), bases };
        let (edits, mut edited) = (differences(&local_haplotype, &reference), reference.clone());
        for Edit { start, end, bases } in edits.iter().rev() {
            edited.splice(*start as usize - 1000..*end as usize - 1000, bases.clone());
        }
        assert_eq!((edits.len(), edited), (3, local_haplotype.bases));
    }

    #[test]
    fn haplotypes_that_disagree_get_a_layer_each_and_share_the_rest() {
        let snp = |at| Edit::new(at, 1, b"A");
        let local_haplotype = |start, end, at| (Interval::new(0, start, end), vec![snp(at)]);
        let local_haplotypes = [
            local_haplotype(0, 100, 10),
            local_haplotype(0, 100, 20),
            local_haplotype(100, 200, 150),
        ];
        assert_eq!(
            layered(&local_haplotypes, &vec![snp(10), snp(20), snp(300)]),
            [[10, 150, 300].map(snp), [20, 150, 300].map(snp)]
        );
    }
}
