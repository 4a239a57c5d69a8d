use std::process::ExitCode;

use svpipe::cli::{self, Stage};

fn main() -> ExitCode {
    cli::stage(Stage::Mcmc, svpipe::mcmc::run)
}
