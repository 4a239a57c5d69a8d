//! Scans for shifts in fragment length, depth and one-end anchored reads.

use std::process::ExitCode;

use svpipe::cli::{self, Stage};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::stage(Stage::Scan, svpipe::scan::run)
}
