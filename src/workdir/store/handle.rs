//! Reading more files than may be open at once, as a cohort has one for each sample and shard.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

static HELD: AtomicU64 = AtomicU64::new(0);

/// Half of the limit on open files, once that has been raised as far as it may be.
static ROOM: LazyLock<u64> = LazyLock::new(|| {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both values outlive the calls. If one fails, the limit stays as it was.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            let raised = libc::rlimit { rlim_cur: limit.rlim_max, ..limit };
            if libc::setrlimit(libc::RLIMIT_NOFILE, &raised) == 0 {
                limit = raised;
            }
        }
    }
    limit.rlim_cur / 2
});

pub(super) enum Handle {
    Held(File),
    /// Opened for each read.
    Closed(PathBuf),
}

impl Handle {
    pub fn new(file: File, path: &Path) -> Self {
        let take = |held| (held < *ROOM).then_some(held + 1);
        match HELD.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take) {
            Ok(_) => Self::Held(file),
            Err(_) => Self::Closed(path.into()),
        }
    }

    pub fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        match self {
            Self::Held(file) => file.read_exact_at(buffer, offset),
            Self::Closed(path) => File::open(path)?.read_exact_at(buffer, offset),
        }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        HELD.fetch_sub(matches!(self, Self::Held(_)).into(), Ordering::Relaxed);
    }
}
