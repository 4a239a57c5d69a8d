//! Places on the reference, and its sequence.

mod breakend;
pub(crate) mod dna;
mod interval;

pub(crate) use breakend::{Breakend, Side};
pub(crate) use interval::{Interval, merge_intervals};

/// A contig's rank in the reference FASTA, whatever order an alignment file lists it in.
pub(crate) type ContigId = u32;
