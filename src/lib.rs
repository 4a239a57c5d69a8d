//! A structural-variant caller for paired-end short reads, as a pipeline of small stages.
//!
//! Each stage is a module with an `Options` type and a `run` function, and a binary of the same
//! name. Stages meet only in the files of a work directory: they import the foundations, never
//! each other. Coordinates are 0-based and half-open everywhere; only readers and writers convert.

// Each of these imports only those above it.
mod genome;

mod model;

mod formats;

mod workdir;

pub mod cli;

mod capture;

mod stages;

mod tools;

pub use stages::{assemble, cluster, extract, genotype, join, libstats, mcmc, plan, scan, score};
pub use tools::{call, explain, report, simulate, status, train, validate, view};

#[cfg(any(test, fuzzing))]
mod fuzz;
