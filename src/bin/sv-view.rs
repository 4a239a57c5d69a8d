use std::process::ExitCode;

fn main() -> ExitCode {
    svpipe::cli::tool("sv-view", svpipe::view::run)
}
