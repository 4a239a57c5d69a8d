//! The public Rust paths that 0.5.0 added, with their types. This file must keep compiling as it is.

use std::path::PathBuf;

use anyhow::Result;
use svpipe::{genotype, status};

const _: fn(&genotype::Options) -> [&Option<PathBuf>; 4] =
    |options| [&options.target_table, &options.table, &options.segments, &options.ped];
const _: fn(&genotype::Options) -> (bool, [Option<f64>; 2]) =
    |options| (options.tumour_only, [options.purity, options.tumour_ploidy]);
const _: fn(&status::Options) -> Result<()> = status::run;
