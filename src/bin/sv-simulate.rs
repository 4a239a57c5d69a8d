use std::process::ExitCode;

use svpipe::{cli, simulate};

fn main() -> ExitCode {
    cli::tool("sv-simulate", simulate::run)
}
