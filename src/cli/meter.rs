//! Keeps a job's time and peak memory in the file that its script names.

use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::workdir::store::write_if_changed;
use crate::workdir::usage::Usage;

pub(crate) const USAGE_VARIABLE: &str = "SVPIPE_USAGE";
/// The longest time between two records of a running job.
pub(crate) const HEARTBEAT: Duration = Duration::from_secs(10);

fn record(path: &Path, start: Instant, error: Option<String>) {
    // SAFETY: zeroes are a valid `rusage`, and the call only fills it in.
    let used = unsafe {
        let mut used: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut used);
        used
    };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let usage = Usage {
        seconds: start.elapsed().as_secs_f64(),
        processor_seconds: seconds(used.ru_utime) + seconds(used.ru_stime),
        peak_megabytes: used.ru_maxrss as f64
            / if cfg!(target_os = "macos") { 1_048_576.0 } else { 1024.0 },
        error,
        exit_status: None,
    };
    // No job fails for want of its figures.
    let _ = write_if_changed(path, usage.text().as_bytes());
}

pub(super) fn metered(work: impl FnOnce() -> Result<()>) -> Result<()> {
    let Some(path) = std::env::var_os(USAGE_VARIABLE) else { return work() };
    let (path, start) = (Path::new(&path), Instant::now());
    record(path, start, None);
    let outcome = std::thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        scope.spawn(move || {
            // Often at first, when memory grows fastest.
            let pause = || start.elapsed().clamp(HEARTBEAT / 10, HEARTBEAT);
            while ended.recv_timeout(pause()) == Err(RecvTimeoutError::Timeout) {
                record(path, start, None);
            }
        });
        work()
    });
    record(path, start, outcome.as_ref().err().map(|error| format!("{error:#}")));
    outcome
}
