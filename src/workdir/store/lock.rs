//! Keeping two runs on one work directory apart.
//!
//! The system releases a lock when its process dies, so none is ever stale. On a file system
//! without locks a run goes on unguarded, and each file is still written whole.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use anyhow::Result;

use super::WorkDir;
use super::atomic::{explain, is_at};

const LOCK_FILE: &str = "lock";

/// A hold on a work directory, until dropped.
pub(crate) struct Lock {
    _file: File,
}

impl Lock {
    /// Makes the directory if need be, and waits until nothing else is running in it.
    pub fn exclusive(work: &WorkDir) -> Result<Self> {
        let path = work.path().join(LOCK_FILE);
        loop {
            let file = fs::create_dir_all(work.path())
                .and_then(|()| File::options().append(true).create(true).open(&path))
                .map_err(|error| explain(work.path(), &error))?;
            if must_wait(file.try_lock(), work.path()) {
                let _ = file.lock();
            }
            if is_at(&file, &path) {
                return Ok(Self { _file: file });
            }
        }
    }

    /// The hold of a single stage: any number may run together, but none beside a whole run.
    pub fn shared(work: &WorkDir) -> Option<Self> {
        let file = File::open(work.path().join(LOCK_FILE)).ok()?;
        if must_wait(file.try_lock_shared(), work.path()) {
            file.lock_shared().ok()?;
        }
        Some(Self { _file: file })
    }

    /// Ends the hold, and removes the directory if the lock is all that it holds.
    pub fn remove_if_unused(self, work: &WorkDir) {
        if fs::read_dir(work.path()).is_ok_and(|entries| entries.count() == 1) {
            let _ = fs::remove_file(work.path().join(LOCK_FILE));
            let _ = fs::remove_dir(work.path());
        }
    }
}

fn must_wait(attempt: Result<(), TryLockError>, folder: &Path) -> bool {
    let is_busy = matches!(attempt, Err(TryLockError::WouldBlock));
    if is_busy {
        log::info!("waiting for another run in {} to end", folder.display());
    }
    is_busy
}
