//! Files that appear whole or not at all.
//!
//! A file is written as `.<name>.partial`, locked meanwhile, and renamed. So two writers of one
//! file take turns, and what a killed run left is taken over by the next.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Result;

pub(super) use crate::formats::disk::explain;

const PARTIAL_SUFFIX: &str = ".partial";
const BUFFER_BYTES: usize = 1 << 16;

/// A file being written. Dropped without [`commit`](Self::commit), it leaves no trace.
pub(crate) struct AtomicFile {
    file: BufWriter<File>,
    path: PathBuf,
    /// `None` once committed, and for a pipe or a device, which is written directly.
    partial: Option<PathBuf>,
}

impl AtomicFile {
    /// Makes the file's folder too, if need be.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::open(path).map_err(|error| explain(path, &error))?)
    }

    fn open(path: &Path) -> io::Result<Self> {
        let buffered = |file| BufWriter::with_capacity(BUFFER_BYTES, file);
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            let file = buffered(File::options().write(true).open(path)?);
            return Ok(Self { file, path: path.into(), partial: None });
        }
        // Renaming onto a link would replace the link, not the file that it names.
        let path = if path.is_symlink() {
            path.canonicalize().unwrap_or(path.into())
        } else {
            path.into()
        };
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        let mut name = OsString::from(".");
        name.extend([path.file_name().unwrap_or_default(), PARTIAL_SUFFIX.as_ref()]);
        let partial = path.with_file_name(name);
        Ok(Self { file: buffered(claim(&partial)?), path, partial: Some(partial) })
    }

    /// Where the bytes go until the commit, for libraries that insist on opening a file themselves.
    pub fn temporary_path(&self) -> &Path {
        self.partial.as_ref().unwrap_or(&self.path)
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        if let Some(partial) = &self.partial {
            let moved =
                self.file.get_ref().sync_all().and_then(|()| fs::rename(partial, &self.path));
            moved.map_err(|error| explain(&self.path, &error))?;
            self.partial = None;
        }
        Ok(())
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| explain(&self.path, &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(|error| explain(&self.path, &error))
    }
}

impl Drop for AtomicFile {
    fn drop(&mut self) {
        if let Some(partial) = &self.partial {
            // If this fails, the next writer takes the file over.
            let _ = fs::remove_file(partial);
        }
    }
}

/// Opens a partial file, empty, once no other writer has it.
fn claim(partial: &Path) -> io::Result<File> {
    loop {
        let file = File::options().write(true).create(true).truncate(false).open(partial)?;
        // Some cluster file systems have no locks. One writer a file is safe without.
        let _ = file.lock();
        // The writer that we waited for has renamed or removed the file that we opened.
        if is_at(&file, partial) {
            file.set_len(0)?;
            return Ok(file);
        }
    }
}

pub(super) fn is_at(file: &File, path: &Path) -> bool {
    matches!((file.metadata(), path.metadata()), (Ok(open), Ok(named)) if open.ino() == named.ino())
}

/// Removes the partial files in a folder that no living process is writing.
pub(super) fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name(), entry.path());
        let name = name.to_string_lossy();
        if name.starts_with('.')
            && name.ends_with(PARTIAL_SUFFIX)
            && let Ok(file) = File::options().write(true).open(&path)
            && file.try_lock().is_ok()
            && is_at(&file, &path)
        {
            let _ = fs::remove_file(&path);
        }
    }
}

/// Leaves a file that is right untouched, so that Make sees nothing new.
pub(crate) fn write_if_changed(path: &Path, content: &[u8]) -> Result<()> {
    if fs::read(path).is_ok_and(|found| found == content) {
        return Ok(());
    }
    let mut file = AtomicFile::create(path)?;
    file.write_all(content)?;
    file.commit()
}
