//! Messages and progress bars, both on standard error.

use std::io::{IsTerminal, Write};
use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use log::{Level, LevelFilter, Log, Metadata, Record};

/// The bars on screen, which step aside for each message.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

struct Logger {
    program: &'static str,
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= log::max_level()
    }

    fn log(&self, record: &Record) {
        let label = match record.level() {
            Level::Error => "error: ",
            Level::Warn => "warning: ",
            _ => "",
        };
        // One write, so that the lines of parallel jobs do not mix. A closed log stops nothing.
        let line = format!("{}: {label}{}\n", self.program, record.args());
        let _ = BARS.suspend(|| std::io::stderr().write_all(line.as_bytes()));
    }

    fn flush(&self) {}
}

pub(super) fn start(program: &'static str, quiet: bool) {
    if log::set_logger(Box::leak(Box::new(Logger { program }))).is_ok() {
        log::set_max_level(if quiet { LevelFilter::Warn } else { LevelFilter::Info });
    }
}

/// A bar of `total` steps that vanishes when dropped. It is hidden in a log and under `--quiet`.
pub(crate) fn progress(label: &str, total: u64) -> ProgressBar {
    if !std::io::stderr().is_terminal() || log::max_level() < Level::Info {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{prefix:12} {wide_bar} {percent:>3}%  {eta} left")
        .expect("the template is valid");
    BARS.add(
        ProgressBar::new(total)
            .with_style(style)
            .with_prefix(label.to_owned())
            .with_finish(ProgressFinish::AndClear),
    )
}
