//! Telling which files a command wrote.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The files under a folder at one moment.
pub struct Snapshot {
    root: PathBuf,
    /// The inode and the time of each, by its path from the root.
    files: BTreeMap<String, (u64, SystemTime)>,
}

impl Snapshot {
    pub fn of(root: impl Into<PathBuf>) -> Self {
        let mut snapshot = Self { root: root.into(), files: BTreeMap::new() };
        snapshot.add(&snapshot.root.clone());
        snapshot
    }

    fn add(&mut self, folder: &Path) {
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            // A run that is going on may have renamed the file by now.
            let (path, Ok(found)) = (entry.path(), entry.metadata()) else { continue };
            if found.is_dir() {
                self.add(&path);
            } else {
                let name = path.strip_prefix(&self.root).unwrap().to_string_lossy().into_owned();
                self.files.insert(name, (found.ino(), found.modified().unwrap()));
            }
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.files.keys().map(String::as_str)
    }

    /// The files that were made or written since, sorted.
    pub fn written(&self) -> Vec<String> {
        let now = Self::of(&self.root).files.into_iter();
        now.filter(|(name, stamp)| self.files.get(name) != Some(stamp))
            .map(|(name, _)| name)
            .collect()
    }
}
