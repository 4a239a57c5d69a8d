use std::process::ExitCode;

use svpipe::{cli, simulate};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::tool("sv-simulate", simulate::run)
}
