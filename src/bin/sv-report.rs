use std::process::ExitCode;

use svpipe::{cli, report};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::tool("sv-report", report::run)
}
