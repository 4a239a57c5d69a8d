//! Comparing sequences: what assembly, joining and scoring share.

pub(crate) mod affine;
mod compare;
mod kmers;

pub(crate) use compare::{
    confident_differences, count_mismatches, for_each_mismatch, for_each_mismatch_before,
    for_each_mismatch_from, weak, weak_bases, wrong_bases,
};
pub(crate) use kmers::{KmerIndex, PackedIndex, are_alike, kmer_at, kmers, shared_kmers, slot_of};
