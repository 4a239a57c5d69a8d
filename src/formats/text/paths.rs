//! A list of files, one a line.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::{read_to_string, unquote_cell};

/// A relative path starts from the current folder, or else from the list's own.
pub(crate) fn read_paths(list: &Path) -> Result<Vec<PathBuf>> {
    let (text, name) = (read_to_string(list)?, list.display());
    let mut paths = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let line = &*unquote_cell(line.trim());
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        ensure!(
            !line.contains('\t'),
            "{name}, line {number}: give one path a line, and no other column"
        );
        let at_home =
            line.strip_prefix("~/").zip(std::env::home_dir()).map(|(rest, home)| home.join(rest));
        let path = at_home.unwrap_or_else(|| line.into());
        let beside = list.with_file_name("").join(&path);
        paths.push(if !path.exists() && beside.exists() { beside } else { path });
    }
    ensure!(!paths.is_empty(), "{name} lists no file; give one path a line");
    Ok(paths)
}
