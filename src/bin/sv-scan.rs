//! Scans for shifts in fragment length, depth and hanging reads.

use std::process::ExitCode;

use svpipe::cli::{self, Stage};

fn main() -> ExitCode {
    cli::stage(Stage::Scan, svpipe::scan::run)
}
