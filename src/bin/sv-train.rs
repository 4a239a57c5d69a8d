use std::process::ExitCode;

use svpipe::{cli, train};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::tool("sv-train", train::run)
}
