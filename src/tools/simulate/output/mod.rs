//! The files of a simulated data set.

mod bam;
mod bgzf;
mod fasta;
mod fastq;
mod patches;
mod record;
mod spool;
mod truth;

pub(super) use bam::write_bam;
pub(super) use fasta::write_reference;
pub(super) use fastq::write_fastq;
pub(super) use patches::write_patches;
pub(super) use truth::{TRUTH, withdraw_truth, write_truth};
