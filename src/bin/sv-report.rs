use std::process::ExitCode;

use svpipe::{cli, report};

fn main() -> ExitCode {
    cli::tool("sv-report", report::run)
}
