//! Estimates each sample's fragment lengths, artefact rates and depth.

use std::process::ExitCode;

use svpipe::cli::{self, Stage};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::stage(Stage::Libstats, svpipe::libstats::run)
}
