//! The one owner of standard error, through which messages and progress bars both go.

use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Mutex, PoisonError};

use console::Term;
use indicatif::{
    MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle, TermLike,
};
use log::{Level, LevelFilter, Log, Metadata, Record};
use rustc_hash::FxHashSet;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

/// Hidden until [`start`] finds a screen.
static BARS: LazyLock<MultiProgress> =
    LazyLock::new(|| MultiProgress::with_draw_target(ProgressDrawTarget::hidden()));

/// A progress bar, which vanishes when dropped. Messages may be logged at any time beside it.
pub(crate) type Progress = ProgressBar;

/// A bar of `total` steps. It is hidden in a log, on a dumb terminal and under `--quiet`.
pub(crate) fn progress(label: &str, total: u64) -> Progress {
    if BARS.is_hidden() {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template("{prefix:12} [{wide_bar}] {percent:>3}% {eta:>3} left")
            .expect("the template is sound");
    let bar = BARS
        .add(ProgressBar::new(total.max(1)))
        .with_style(style.progress_chars("#-"))
        .with_prefix(label.replace(|letter: char| !letter.is_ascii_graphic(), " "))
        .with_finish(ProgressFinish::AndClear);
    bar.tick();
    bar
}

/// A terminal with room at the right for the `^C` that it echoes. Behind a bar of its full width, the echo
/// would start a new line, and the bar could not be erased.
#[derive(Debug)]
struct Narrowed(Term);

impl TermLike for Narrowed {
    fn width(&self) -> u16 {
        self.0.width().saturating_sub("^C ".len() as u16).max(1)
    }

    fn move_cursor_up(&self, lines: usize) -> io::Result<()> {
        self.0.move_cursor_up(lines)
    }

    fn move_cursor_down(&self, lines: usize) -> io::Result<()> {
        self.0.move_cursor_down(lines)
    }

    fn move_cursor_right(&self, columns: usize) -> io::Result<()> {
        self.0.move_cursor_right(columns)
    }

    fn move_cursor_left(&self, columns: usize) -> io::Result<()> {
        self.0.move_cursor_left(columns)
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        self.0.write_line(text)
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        self.0.write_str(text)
    }

    fn clear_line(&self) -> io::Result<()> {
        self.0.clear_line()
    }

    fn flush(&self) -> io::Result<()> {
        self.0.flush()
    }
}

struct Logger {
    program: &'static str,
    /// The warnings so far. Stages and samples that share an input would each repeat what is wrong with it.
    warnings: Mutex<FxHashSet<String>>,
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= log::max_level()
    }

    #[expect(clippy::disallowed_methods, reason = "this is the owner")]
    fn log(&self, record: &Record) {
        let label = match record.level() {
            Level::Error => "error: ",
            Level::Warn => "warning: ",
            _ => "",
        };
        // Formatted before any lock is taken, since formatting runs the caller's code.
        let line = format!("{}: {label}{}\n", self.program, record.args());
        if record.level() != Level::Warn
            || self.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(line.clone())
        {
            // One write, so that the lines of parallel jobs do not mix. A closed log stops nothing.
            let _ = BARS.suspend(|| io::stderr().write_all(line.as_bytes()));
        }
    }

    fn flush(&self) {}
}

/// Logs messages of the form `SAMPLE: text`. Samples with the same text share one line.
pub(crate) fn log_by_sample<'a>(messages: impl IntoIterator<Item = (Level, &'a str)>) {
    let mut lines: Vec<(Level, &str, Vec<&str>)> = Vec::new();
    for (level, message) in messages {
        let (sample, text) = message.split_at(message.find(": ").unwrap_or(0));
        match lines.iter_mut().find(|line| (line.0, line.1) == (level, text)) {
            Some((.., samples)) => samples.push(sample),
            None => lines.push((level, text, vec![sample])),
        }
    }
    for (level, text, mut samples) in lines {
        samples.dedup();
        log::log!(level, "{}{text}", samples.join(", "));
    }
}

/// Takes charge of standard error, unless the program has a logger of its own.
pub(super) fn start(program: &'static str, quiet: bool) {
    if log::set_logger(Box::leak(Box::new(Logger { program, warnings: Mutex::default() }))).is_err()
    {
        return;
    }
    log::set_max_level(if quiet { LevelFilter::Warn } else { LevelFilter::Info });
    if !quiet && has_a_screen_to_itself() {
        /// Redraws a second. The eye follows no more, and a slow connection should not hold up the work.
        const RATE: u8 = 10;
        BARS.set_draw_target(ProgressDrawTarget::term_like_with_hz(
            Box::new(Narrowed(Term::buffered_stderr())),
            RATE,
        ));
        erase_on_signals();
    }
}

#[expect(clippy::disallowed_methods, reason = "this is the owner")]
fn has_a_screen_to_itself() -> bool {
    let variable = |name| std::env::var(name).unwrap_or_default();
    // The jobs of `make -j` would draw over each other.
    let is_among_jobs =
        variable("MAKEFLAGS").split(' ').any(|flag| flag.starts_with("-j") && flag != "-j1");
    io::stderr().is_terminal() && !["", "dumb"].contains(&&*variable("TERM")) && !is_among_jobs
}

/// Makes Ctrl-C and `kill` take the bar off the screen. The process still dies by the signal, and a
/// signal that Linux says is ignored stays so.
fn erase_on_signals() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let fatal = [SIGINT, SIGTERM]
        .into_iter()
        .filter(|signal| ignored.unwrap_or(0) >> (signal - 1) & 1 == 0);
    let Ok(mut signals) = Signals::new(fatal) else { return };
    std::thread::spawn(move || {
        for signal in &mut signals {
            let _ = BARS.suspend(|| signal_hook::low_level::emulate_default_handler(signal));
        }
    });
}
