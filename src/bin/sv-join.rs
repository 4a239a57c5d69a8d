use std::process::ExitCode;

use svpipe::cli::{self, Stage};

fn main() -> ExitCode {
    cli::stage(Stage::Join, svpipe::join::run)
}
