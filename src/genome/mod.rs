//! Places on the reference, and its sequence.

pub(crate) mod align;
mod bgzf;
mod breakend;
mod breakends;
mod dictionary;
pub(crate) mod dna;
mod fai;
mod gaps;
mod index;
mod interval;
mod names;
mod pseudoautosomal;
mod reference;
mod roles;
pub(crate) mod tandem;

pub(crate) use bgzf::{BGZF_END, build_gzi, is_bgzf};
pub(crate) use breakend::{Breakend, Side};
pub(crate) use breakends::{Break, Breaks};
pub(crate) use dictionary::Dictionary;
pub(crate) use fai::build_fai;
pub(crate) use index::IntervalIndex;
pub(crate) use interval::{Interval, merge_intervals, touches};
pub(crate) use names::{SexChromosome, is_named_like_an_organelle, suits_vcf};
pub(crate) use pseudoautosomal::SexLinked;
pub(crate) use reference::{Reference, with_suffix};
pub(crate) use roles::Role;

/// A contig's rank in the reference FASTA, whatever order an alignment file lists it in.
pub(crate) type ContigId = u32;
