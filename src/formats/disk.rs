//! Why a file could not be written.

use std::ffi::CString;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Whether the file system that holds a path, or would hold it, can take no more files.
fn lacks_inodes(path: &Path) -> bool {
    let path = std::path::absolute(path).unwrap_or_default();
    let of_folder = |folder: &Path| {
        let folder = CString::new(folder.as_os_str().as_bytes()).ok()?;
        // SAFETY: the structure holds only integers, and the string outlives the call.
        let state = unsafe {
            let mut state: libc::statvfs = std::mem::zeroed();
            (libc::statvfs(folder.as_ptr(), &raw mut state) == 0).then_some(state)
        };
        state.map(|state| state.f_files > 0 && state.f_favail == 0)
    };
    path.ancestors().skip(1).find_map(of_folder).unwrap_or(false)
}

/// Adds the file and the cure to an error in writing it.
pub(crate) fn explain(path: &Path, error: &io::Error) -> io::Error {
    let cure = match error.kind() {
        ErrorKind::StorageFull if lacks_inodes(path) => {
            "; its disk has no inodes left, so remove some files and run the same command again"
        }
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            "; make room and run the same command again, which keeps what is finished"
        }
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            "; choose a place that you may write to"
        }
        _ => "",
    };
    io::Error::new(error.kind(), format!("cannot write {}: {error}{cure}", path.display()))
}

/// Why htslib, which keeps the cause to itself, failed to write `partial` on the way to `path`.
/// One more write meets the same obstacle, and spoils only a file that is lost already.
pub(crate) fn diagnose(path: &Path, partial: &Path) -> io::Error {
    /// Bytes. No block of a bgzipped file is larger.
    const BLOCK: usize = 1 << 16;
    let probe = File::options().append(true).open(partial).and_then(|mut file| {
        file.write_all(&[0; BLOCK])?;
        file.sync_data()
    });
    explain(path, &probe.err().unwrap_or_else(|| io::Error::other("is the disk full?")))
}
