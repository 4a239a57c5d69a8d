//! The public Rust paths that 0.2.0 added, with their types. This file must keep compiling as it is.

use std::path::PathBuf;

use svpipe::{genotype, join, plan, report, simulate};

/// Compiles if the options have these public fields.
macro_rules! has {
    ($options:ty $(, $field:ident: $type:ty)*) => {
        $(const _: fn(&$options) -> &$type = |options| &options.$field;)*
    };
}

has!(plan::Options, inputs: Vec<PathBuf>, control: Vec<PathBuf>);
has!(join::Options, catalog: Option<PathBuf>);
has!(genotype::Options, genes: Option<PathBuf>);
has!(report::Options, reads: Option<PathBuf>);
has!(simulate::Options, divergence: f64, diverged_patches: usize, diverged_flanks: f64, patch_divergence: Vec<f64>, junction_indels: f64, waves: f64, hidden_junctions: f64);
