fn main() -> std::process::ExitCode {
    svpipe::cli::tool("sv-call", svpipe::call::run)
}
