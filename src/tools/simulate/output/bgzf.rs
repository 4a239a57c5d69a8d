//! A BGZF file that appears only when it is whole.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rust_htslib::bgzf::{CompressionLevel, Writer};
use rust_htslib::tpool::ThreadPool;

use crate::workdir::store::AtomicFile;

/// The empty block that ends a BGZF file has 28 bytes, and these are its last twelve.
const END_OF_FILE: [u8; 12] = [0x1b, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

pub(super) struct BgzfFile {
    // The writer is declared first, so that it is closed before its threads are stopped.
    writer: Writer,
    threads: ThreadPool,
    file: AtomicFile,
    path: PathBuf,
}

impl BgzfFile {
    pub fn create(path: &Path, level: CompressionLevel) -> Result<Self> {
        let file = AtomicFile::create(path)?;
        let mut writer = Writer::from_path_with_level(file.temporary_path(), level)
            .with_context(|| failure(path))?;
        let threads = ThreadPool::new(rayon::current_num_threads() as u32)?;
        writer.set_thread_pool(&threads)?;
        Ok(Self { writer, threads, file, path: path.into() })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).with_context(|| failure(&self.path))
    }

    /// Gives the whole file, to be committed.
    pub fn finish(self) -> Result<AtomicFile> {
        let Self { mut writer, threads, file, path } = self;
        let flushed = writer.flush();
        drop(writer);
        drop(threads);
        flushed.with_context(|| failure(&path))?;
        // Closing reports no error, so look at what it wrote.
        let (written, mut end) = (File::open(file.temporary_path())?, [0; END_OF_FILE.len()]);
        let start = written.metadata()?.len().saturating_sub(end.len() as u64);
        ensure!(
            written.read_exact_at(&mut end, start).is_ok() && end == END_OF_FILE,
            failure(&path)
        );
        Ok(file)
    }
}

fn failure(path: &Path) -> String {
    format!("cannot write {}; check that its disk has room", path.display())
}
