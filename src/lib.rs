//! A structural-variant caller for paired-end short reads, as a pipeline of small stages.
//!
//! Each stage is a module with an `Options` type and a `run` function, and a binary of the same
//! name. Stages meet only in the files of a work directory: they import the foundations, never
//! each other. Coordinates are 0-based and half-open everywhere; only readers and writers convert.
#![allow(dead_code, unused_imports)]

// Foundations.
mod alignments;

mod callset;

pub mod cli;

mod compare;

mod evidence;

mod genome;

mod library;

mod run;

mod store;

mod text;

mod variant;

// Stages, in the order in which they run.
pub mod plan;

pub mod extract;

pub mod libstats;

pub mod scan;

mod cluster;

mod mcmc;

mod genotype;

// Tools beside the stages.
pub mod call;

pub mod simulate;

pub mod validate;
