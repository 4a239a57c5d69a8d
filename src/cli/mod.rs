//! What the binaries share: arguments, logging, threads and the exit status.
//!
//! The `main` of a stage is `cli::stage(Stage::Scan, scan::run)`, and that of any other binary
//! is `cli::tool("sv-view", view::run)`.

mod console;
mod harness;
mod job;
mod meter;
mod recall;
mod values;

pub use crate::workdir::stage::Stage;
pub use harness::{stage, tool};
pub use job::Job;

pub(crate) use console::{Progress, log_by_sample, progress};
pub(crate) use harness::{caller_holds_lock, quietly};
pub(crate) use job::Pipes;
pub(crate) use meter::{HEARTBEAT, USAGE_VARIABLE};
pub(crate) use recall::{DEFAULTS, as_typed, given, is_among};
pub(crate) use values::{at_least, defaults, defaults_with, fraction, within};
