//! Comparing sequences: what assembly, joining and scoring share.

pub(crate) mod affine;
mod compare;
mod kmers;
mod long_units;
mod tandem;

pub(crate) use compare::{
    confident_differences, count_mismatches, for_each_mismatch, for_each_mismatch_before,
    for_each_mismatch_from, weak, weak_bases, wrong_bases,
};
pub(crate) use kmers::{KmerIndex, PackedIndex, are_alike, kmer_at, kmers, shared_kmers, slot_of};
pub(crate) use long_units::{LONGEST_PERIOD, TandemArray, long_arrays};
pub(crate) use tandem::{
    LONGEST_ARRAY, SITE_SLACK, Unit, array_around, array_holding, arrays_at, is_in_satellite,
    long_units_around, repeat_at,
};
