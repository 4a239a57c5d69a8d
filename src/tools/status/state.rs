//! The state of one job, from its files and from what Slurm says.

use super::slurm::Submitted;
use crate::workdir::usage::Usage;

/// The exit status that a shell gives to a process which was killed, and to one that aborted.
const KILLED: i32 = 128 + libc::SIGKILL;
const ABORTED: i32 = 128 + libc::SIGABRT;
const STOPPED: [i32; 2] = [128 + libc::SIGINT, 128 + libc::SIGTERM];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum State {
    Done,
    Running,
    Queued,
    /// It has not been started or submitted, or waits for a job that failed.
    ToDo,
    Failed(Failure),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Failure {
    OutOfTime,
    OutOfMemory,
    Cancelled,
    Other(String),
}

impl State {
    pub const NAMES: [&str; 5] = ["done", "running", "queued", "failed", "to do"];

    pub fn name(&self) -> &'static str {
        Self::NAMES[match self {
            Self::Done => 0,
            Self::Running => 1,
            Self::Queued => 2,
            Self::Failed(_) => 3,
            Self::ToDo => 4,
        }]
    }

    /// Of a job that is not done. `is_fresh` says that its usage was recorded just now.
    pub fn of(usage: Option<&Usage>, is_fresh: bool, submitted: Option<&Submitted>) -> Self {
        let said = submitted.and_then(|task| task.state.as_deref());
        let other = |cause: &str| Failure::Other(cause.to_owned());
        let (error, status) =
            usage.map_or((None, None), |usage| (usage.error.as_deref(), usage.exit_status));
        Self::Failed(match (said, error, status) {
            // It ended well, but something that it rests on has changed since.
            (_, _, Some(0)) => return Self::ToDo,
            (Some("PENDING" | "REQUEUED" | "CONFIGURING"), ..) => return Self::Queued,
            (_, Some(error), _) => other(error),
            (Some("RUNNING" | "SUSPENDED"), _, None) => {
                return if usage.is_some() { Self::Running } else { Self::Queued };
            }
            (Some("TIMEOUT" | "DEADLINE"), ..) => Failure::OutOfTime,
            (Some("OUT_OF_MEMORY"), ..) => Failure::OutOfMemory,
            (Some("CANCELLED"), ..) => Failure::Cancelled,
            (Some("NODE_FAIL" | "BOOT_FAIL"), ..) => other("its node failed"),
            (Some("PREEMPTED"), ..) => other("it was preempted"),
            // Only the kernel kills without a warning, and Rust aborts where it gets no memory.
            (.., Some(KILLED | ABORTED)) => Failure::OutOfMemory,
            (.., Some(status)) if STOPPED.contains(&status) => Failure::Cancelled,
            (.., Some(status)) => {
                Failure::Other(format!("it ended with status {status}; see its log"))
            }
            _ if is_fresh => return Self::Running,
            _ if usage.is_some() => other("it stopped without a word, as when it is killed"),
            (Some("FAILED"), ..) => other("its task failed before it began; see slurm/*.out"),
            _ => return Self::ToDo,
        })
    }
}
