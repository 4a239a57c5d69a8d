use std::process::ExitCode;

use svpipe::{cli, validate};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::tool("sv-validate", validate::run)
}
