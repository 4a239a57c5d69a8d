fn main() -> std::process::ExitCode {
    svpipe::cli::tool("sv-status", svpipe::status::run)
}
