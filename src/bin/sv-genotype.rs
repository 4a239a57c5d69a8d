use std::process::ExitCode;

use svpipe::cli::{self, Stage};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    cli::stage(Stage::Genotype, svpipe::genotype::run)
}
