//! A structural-variant caller for paired-end short reads, as a pipeline of small stages.
//!
//! Each stage is a module with an `Options` type and a `run` function, and a binary of the same
//! name. Stages meet only in the files of a work directory: they import the foundations, never
//! each other. Coordinates are 0-based and half-open everywhere; only readers and writers convert.

// Foundations.
mod align;
mod alignments;
mod callset;
pub mod cli;
mod compare;
mod evidence;
mod genome;
mod library;
mod model;
mod run;
mod sample;
mod store;
mod text;
mod variant;

// Stages.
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

// Tools beside the stages.
pub mod call;
pub mod report;
pub mod simulate;
pub mod validate;
pub mod view;

#[cfg(test)]
mod fuzz;
