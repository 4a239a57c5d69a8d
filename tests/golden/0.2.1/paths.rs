//! The public Rust paths that 0.2.1 added, with their types. This file must keep compiling as it is.

use std::path::PathBuf;

use anyhow::Result;
use svpipe::view::Table;
use svpipe::{explain, genotype};

const _: fn(&genotype::Options) -> &bool = |options| &options.bases_in_alt;
const _: fn(&explain::Options) -> Result<()> = explain::run;
const _: fn(PathBuf) -> Result<Table> = Table::read;
const _: fn(&Table, PathBuf) -> Result<()> = Table::write;
const _: fn(&Table, &str) -> Option<usize> = Table::column;
const _: fn(&Table) -> &Vec<String> = |table| &table.columns;
const _: fn(&Table) -> &Vec<Vec<String>> = |table| &table.rows;
