//! The likelihood of a fragment on each haplotype of a locus.

pub(crate) mod explain;
pub(crate) mod personal;
mod projection;
pub(crate) mod realign;
pub(crate) mod rows;
pub(crate) mod segments;
#[cfg(test)]
mod tests;
