//! The likelihood of a fragment on each haplotype of a locus.

pub(crate) mod explain;
mod projection;
pub(crate) mod realign;
pub(crate) mod rows;
pub(crate) mod segments;
pub(crate) mod spelling;
#[cfg(test)]
mod tests;
