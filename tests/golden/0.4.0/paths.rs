//! The public Rust paths that 0.4.0 added, with their types. This file must keep compiling as it is.

use std::path::PathBuf;

use anyhow::Result;
use svpipe::{genotype, train};

const _: fn(&genotype::Options) -> &Option<PathBuf> = |options| &options.model;
const _: fn(&train::Options) -> Result<()> = train::run;
