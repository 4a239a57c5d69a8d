//! The body of every binary's `main`.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, ValueEnum, value_parser};
use clap_complete::Shell;

use super::recall::{DEFAULTS, Recalled};
use super::{Job, Stage, at_least, console, within};
use crate::workdir::arguments::Argument;
use crate::workdir::store::{Lock, WorkDir};

/// More threads than any machine has cores; beyond it a typing error is likelier.
const MAX_THREADS: usize = 1024;

/// Runs a stage on the job and the options that the command line gives.
pub fn stage<Options: Args>(
    stage: Stage,
    run: impl FnOnce(&Job, &Options) -> Result<()>,
) -> ExitCode {
    let number = |name: &'static str, help: &'static str| {
        Arg::new(name).long(name).value_name("N").value_parser(at_least(1usize)).help(help)
    };
    let mut command = Command::new(stage.binary()).arg(
        Arg::new("work-dir")
            .long("work-dir")
            .value_name("DIR")
            .required(true)
            .value_parser(value_parser!(PathBuf))
            .help("The folder of the run's intermediate files"),
    );
    if stage.is_per_sample() {
        command =
            command.arg(number("sample", "Do only this sample, counted from 1 [default: all]"));
    }
    if stage.is_per_shard() {
        command = command
            .arg(number("shard", "Do only this shard of plan.tsv, counted from 1 [default: all]"));
    }
    let command =
        Options::augment_args(command)
            .about(stage.about())
            .long_about(None)
            .arg(Arg::new(DEFAULTS).long(DEFAULTS).action(ArgAction::SetTrue).help(
            "Take the defaults for the options that are not given, not those of the last sv-call",
        ));
    let options: Vec<_> =
        Options::augment_args(Command::new("")).get_arguments().cloned().collect();
    execute(stage.binary(), command, |command, typed| {
        let work = typed.get_one::<PathBuf>("work-dir").map(WorkDir::new);
        let recalled = work.map(|work| Recalled::new(stage, &work, &options, typed));
        let recalled = recalled.transpose()?.unwrap_or_default();
        let matches = matches_with(command, recalled.taken.iter().map(Argument::word))?;
        let index =
            |name| matches.try_get_one::<usize>(name).ok().flatten().map(|number| number - 1);
        let mut job = Job::new(matches.get_one::<PathBuf>("work-dir").context("give --work-dir")?);
        (job.sample, job.shard) = (index("sample"), index("shard"));
        let work = WorkDir::new(&job.work_dir);
        let _lock = (!caller_holds_lock()).then(|| Lock::shared(&work));
        super::meter::metered(|| run(&job, &Options::from_arg_matches(&matches)?))?;
        recalled.note(stage, &work)
    })
}

/// Runs a binary that is not a stage. The doc comment of `Options` heads its help.
pub fn tool<Options: Args>(
    name: &'static str,
    run: impl FnOnce(&Options) -> Result<()>,
) -> ExitCode {
    execute(name, Options::augment_args(Command::new(name)), |command, _| {
        run(&Options::from_arg_matches(&matches_with(command, [])?)?)
    })
}

/// Whether this process is part of a run, such as `make call`, that has locked the work directory.
pub(crate) fn caller_holds_lock() -> bool {
    std::env::var_os("SVPIPE_LOCKED").is_some()
}

/// Does some work without its messages, but for warnings and errors.
pub(crate) fn quietly<T>(work: impl FnOnce() -> T) -> T {
    let level = log::max_level();
    log::set_max_level(level.min(log::LevelFilter::Warn));
    let outcome = work();
    log::set_max_level(level);
    outcome
}

/// Parses the command line with more words before it, and starts the threads that it asks for.
fn matches_with(command: Command, more: impl IntoIterator<Item = OsString>) -> Result<ArgMatches> {
    let mut typed = std::env::args_os();
    let matches = command.get_matches_from(typed.next().into_iter().chain(more).chain(typed));
    start_threads(matches.get_one("threads").copied())?;
    Ok(matches)
}

/// `run` gets the command, and what was typed, which may lack required options.
fn execute(
    name: &'static str,
    command: Command,
    run: impl FnOnce(Command, &ArgMatches) -> Result<()>,
) -> ExitCode {
    // A write past `ulimit -f` then fails with a message, instead of killing the process.
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    let command = with_common_arguments(command);
    let outcome = if let Some(format) = requested_description() {
        console::start(name, false);
        describe(name, command, &format)
    } else {
        let typed = match command.clone().try_get_matches() {
            Err(error) if error.kind() == ErrorKind::MissingRequiredArgument => {
                command.clone().ignore_errors(true).get_matches()
            }
            parsed => parsed.unwrap_or_else(|error| error.exit()),
        };
        console::start(name, typed.get_flag("quiet"));
        run(command, &typed)
    };
    match outcome {
        Err(error) if !is_closed_pipe(&error) => {
            log::error!("{error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn with_common_arguments(command: Command) -> Command {
    command
        .version(env!("CARGO_PKG_VERSION"))
        .max_term_width(100)
        .args_override_self(true)
        .arg_required_else_help(true)
        .next_help_heading(None)
        .arg(
            Arg::new("threads")
                .short('t')
                .long("threads")
                .value_name("N")
                .value_parser(within(1..=MAX_THREADS))
                .help("Threads to work on [default: the cores available]"),
        )
        .arg(
            Arg::new("quiet")
                .long("quiet")
                .action(ArgAction::SetTrue)
                .help("Print only warnings and errors"),
        )
}

fn start_threads(threads: Option<usize>) -> Result<()> {
    let threads =
        threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global()
        .with_context(|| format!("cannot start {threads} threads; give fewer with --threads"))
}

/// A reader such as `head` has seen enough, which is no failure.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// The `FORMAT` of the command line `--describe FORMAT`, by which `make install` gets its files.
fn requested_description() -> Option<String> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    match arguments.as_slice() {
        [flag, format] if flag == "--describe" => Some(format.to_string_lossy().into_owned()),
        _ => None,
    }
}

/// Prints the man page, or the completions for a shell.
fn describe(name: &str, mut command: Command, format: &str) -> Result<()> {
    let mut text = Vec::new();
    if format == "man" {
        clap_mangen::Man::new(command).render(&mut text)?;
    } else {
        let shell = Shell::from_str(format, true)
            .ok()
            .context("--describe takes man, bash, zsh or fish")?;
        clap_complete::generate(shell, &mut command, name, &mut text);
    }
    Ok(io::stdout().write_all(&text)?)
}
