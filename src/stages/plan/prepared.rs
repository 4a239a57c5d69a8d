//! The folder of what planning makes from the user's files: indexes, and copies in another format.
//!
//! A file there is named for the state of its source, so it is either right or not asked for.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rustc_hash::FxHashSet;

use crate::formats::disk::explain;
use crate::workdir::manifest::digest;
use crate::workdir::store::WorkDir;

pub(super) struct Prepared {
    folder: PathBuf,
    /// Makes two planners of one work directory take turns.
    _lock: File,
}

impl Prepared {
    pub fn open(work: &WorkDir) -> Result<Self> {
        let folder = std::path::absolute(work.path().join("prepared"))?;
        let lock = fs::create_dir_all(&folder).and_then(|()| File::open(&folder));
        let lock = lock.map_err(|error| explain(&work.path().join("prepared"), &error))?;
        // Some cluster file systems have no locks. One planner is safe without.
        let _ = lock.lock();
        Ok(Self { folder, _lock: lock })
    }

    pub fn path(&self, key: u64, extension: &str) -> PathBuf {
        self.folder.join(format!("{key:016x}.{extension}"))
    }

    /// A folder that is removed once it is dropped.
    pub fn scratch(&self) -> Result<tempfile::TempDir> {
        Ok(tempfile::TempDir::new_in(&self.folder)
            .map_err(|error| explain(&self.folder, &error))?)
    }

    pub fn holds(&self, path: &Path) -> bool {
        path.starts_with(&self.folder)
    }

    /// Removes what [`Self::path`] named for other keys. Failing to do so only costs space.
    pub fn keep_only(&self, keys: impl IntoIterator<Item = u64>) {
        let keys: FxHashSet<u64> = keys.into_iter().collect();
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let stem = name.to_str().and_then(|name| name.split_once('.')).map(|(stem, _)| stem);
            let key =
                stem.filter(|stem| stem.len() == 16).map(|stem| u64::from_str_radix(stem, 16));
            if matches!(key, Some(Ok(key)) if !keys.contains(&key)) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

/// Changes when a file is moved, written to or removed.
pub(super) fn stamp(path: &Path) -> u64 {
    let state = path.metadata().ok().map(|found| (found.len(), found.mtime(), found.mtime_nsec()));
    digest(&(path.as_os_str().as_bytes(), state))
}

/// Makes `path` a symbolic link to `target`, unless it is that already.
pub(super) fn link(target: &Path, path: &Path) -> Result<()> {
    if path.read_link().is_ok_and(|found| found == target) {
        return Ok(());
    }
    // If an old link cannot be removed, making the new one fails and says why.
    let _ = fs::remove_file(path);
    match std::os::unix::fs::symlink(target, path) {
        Err(error) if error.kind() == ErrorKind::StorageFull => Err(explain(path, &error).into()),
        linked => linked.with_context(|| {
            format!("cannot make the link {}; choose another work directory", path.display())
        }),
    }
}
