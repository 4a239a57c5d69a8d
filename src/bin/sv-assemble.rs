use std::process::ExitCode;

use svpipe::cli::{self, Stage};

fn main() -> ExitCode {
    cli::stage(Stage::Assemble, svpipe::assemble::run)
}
