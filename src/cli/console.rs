//! The one owner of standard error, through which messages and progress bars both go.
//!
//! No code from outside this file runs while the screen is locked, so nothing can wait for itself.
//! A bar takes one line and leaves the cursor at its start, so erasing that line always removes it.

use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use log::{Level, LevelFilter, Log, Metadata, Record};

/// Goes to the start of the line and erases it.
const ERASE: &str = "\r\x1b[K";
/// The eye follows no faster bar, and a slow connection should not hold up the work.
const REDRAW: Duration = Duration::from_millis(100);
/// The columns of a terminal that does not tell its own.
const USUAL_COLUMNS: usize = 80;

static SCREEN: Mutex<Screen> = Mutex::new(Screen { bars: Vec::new(), drawn: None });
/// Whether bars are drawn. Cleared by a fatal signal, so that no thread draws one after it.
static SHOWS_BARS: AtomicBool = AtomicBool::new(false);

struct Screen {
    /// Only the last is shown.
    bars: Vec<Bar>,
    /// When the bar that is on screen was drawn.
    drawn: Option<Instant>,
}

struct Bar {
    id: u64,
    label: String,
    done: u64,
    total: u64,
    started: Instant,
}

impl Screen {
    fn lock() -> MutexGuard<'static, Self> {
        SCREEN.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Puts whole lines in the place of the bar, and draws the bar below them.
    #[expect(clippy::disallowed_methods, reason = "this is the owner")]
    fn print(&mut self, lines: &str) {
        let erase = if self.drawn.take().is_some() { ERASE } else { "" };
        let mut text = format!("{erase}{lines}");
        if let Some(bar) = self.bars.last().filter(|_| SHOWS_BARS.load(Ordering::SeqCst)) {
            text += &bar.line(bar.started.elapsed(), columns());
            text.push('\r');
            self.drawn = Some(Instant::now());
        }
        // One write, so that the lines of parallel jobs do not mix. A closed log stops nothing.
        let _ = std::io::stderr().write_all(text.as_bytes());
    }
}

impl Bar {
    /// ASCII, and narrower than the screen, so that it never wraps.
    fn line(&self, elapsed: Duration, columns: usize) -> String {
        let share = (self.done as f64 / self.total.max(1) as f64).min(1.0);
        let left = match (elapsed.as_secs_f64() * (1.0 - share) / share).ceil() as u64 {
            _ if self.done == 0 => String::new(),
            seconds @ ..120 => format!("{seconds} s left"),
            seconds => format!("{} min left", seconds / 60),
        };
        let label = self.label.replace(|letter: char| !letter.is_ascii_graphic(), " ");
        let (head, tail) = (format!("{label:12} ["), format!("] {:3.0}% {left:12}", 100.0 * share));
        let width = columns.saturating_sub(head.len() + tail.len() + 1);
        let mut line =
            format!("{head}{:-<width$}{tail}", "#".repeat((share * width as f64) as usize));
        line.truncate(columns.saturating_sub(1));
        line
    }
}

fn columns() -> usize {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the request fills a `winsize`, or fails and leaves it as it was.
    unsafe { libc::ioctl(libc::STDERR_FILENO, libc::TIOCGWINSZ, &mut size) };
    if size.ws_col > 0 { size.ws_col.into() } else { USUAL_COLUMNS }
}

/// A progress bar, which vanishes when dropped. Messages may be logged at any time beside it.
pub(crate) struct Progress(Option<u64>);

/// A bar of `total` steps. It is hidden in a log, on a dumb terminal and under `--quiet`.
pub(crate) fn progress(label: &str, total: u64) -> Progress {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    if !SHOWS_BARS.load(Ordering::SeqCst) {
        return Progress(None);
    }
    let (id, mut screen) = (NEXT_ID.fetch_add(1, Ordering::Relaxed), Screen::lock());
    screen.bars.push(Bar { id, label: label.to_owned(), done: 0, total, started: Instant::now() });
    screen.print("");
    Progress(Some(id))
}

impl Progress {
    pub fn inc(&self, steps: u64) {
        let Some(id) = self.0 else { return };
        let mut screen = Screen::lock();
        screen.bars.iter_mut().filter(|bar| bar.id == id).for_each(|bar| bar.done += steps);
        if screen.drawn.is_none_or(|time| time.elapsed() >= REDRAW) {
            screen.print("");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        let Some(id) = self.0 else { return };
        let mut screen = Screen::lock();
        screen.bars.retain(|bar| bar.id != id);
        screen.print("");
    }
}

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
        // Formatted before the lock is taken, since formatting runs the caller's code.
        let line = format!("{}: {label}{}\n", self.program, record.args());
        Screen::lock().print(&line);
    }

    fn flush(&self) {}
}

/// Takes charge of standard error, unless the program has a logger of its own.
pub(super) fn start(program: &'static str, quiet: bool) {
    if log::set_logger(Box::leak(Box::new(Logger { program }))).is_err() {
        return;
    }
    log::set_max_level(if quiet { LevelFilter::Warn } else { LevelFilter::Info });
    if !quiet && has_a_screen_to_itself() {
        SHOWS_BARS.store(true, Ordering::SeqCst);
        erase_on_signals();
    }
}

#[expect(clippy::disallowed_methods, reason = "this is the owner")]
fn has_a_screen_to_itself() -> bool {
    let variable = |name| std::env::var(name).unwrap_or_default();
    // The jobs of `make -j` would draw over each other.
    let is_among_jobs =
        variable("MAKEFLAGS").split(' ').any(|flag| flag.starts_with("-j") && flag != "-j1");
    std::io::stderr().is_terminal() && !["", "dumb"].contains(&&*variable("TERM")) && !is_among_jobs
}

/// Makes Ctrl-C and `kill` take the bar off the screen. The process still dies by the signal.
fn erase_on_signals() {
    extern "C" fn erase_and_die(signal: libc::c_int) {
        SHOWS_BARS.store(false, Ordering::SeqCst);
        // SAFETY: these calls are allowed in a signal handler, and the text is static.
        unsafe {
            libc::write(libc::STDERR_FILENO, ERASE.as_ptr().cast(), ERASE.len());
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
    let handler = erase_and_die as extern "C" fn(libc::c_int) as libc::sighandler_t;
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler is sound at any moment. A signal that was ignored stays so.
        unsafe {
            if libc::signal(signal, handler) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_tells_the_time_left_and_fits_any_screen() {
        let bar =
            Bar { id: 0, label: "größe\n".into(), done: 1, total: 4, started: Instant::now() };
        let line = |columns| bar.line(Duration::from_secs(10), columns);
        assert_eq!(line(42).trim_end(), "gr  e        [##------]  25% 30 s left");
        assert!((1..200).all(|columns| line(columns).len() < columns));
    }
}
