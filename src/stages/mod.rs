//! The steps of the pipeline. They meet only in the files of a work directory, and never import
//! each other.

pub mod assemble;
pub mod cluster;
pub mod extract;
pub mod genotype;
pub mod join;
pub mod libstats;
pub mod mcmc;
pub mod plan;
pub mod scan;
pub mod score;
