use std::process::ExitCode;

use svpipe::cli::{self, Stage};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::stage(Stage::Extract, svpipe::extract::run)
}
