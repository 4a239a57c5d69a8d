use std::process::ExitCode;

use svpipe::{cli, validate};

fn main() -> ExitCode {
    cli::tool("sv-validate", validate::run)
}
