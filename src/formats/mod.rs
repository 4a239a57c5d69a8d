//! Other people's files: BAM and CRAM; VCF, BCF and BEDPE; BED and other tables.

pub(crate) mod bam;
pub(crate) mod disk;
#[cfg(test)]
mod tests;
pub(crate) mod text;
pub(crate) mod variants;
