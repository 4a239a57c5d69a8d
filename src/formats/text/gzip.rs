//! Unpacking gzip, and noticing a bgzipped file that was cut between two blocks.
//!
//! Each block is a whole gzip stream, so only the lack of the end-of-file marker shows such a cut.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result};
use flate2::read::MultiGzDecoder;

use crate::genome::{BGZF_END, is_bgzf};

pub(crate) const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
pub(super) const BUFFER_BYTES: usize = 1 << 16;
pub(super) const DAMAGED: &str = "it is truncated or corrupt; copy it again";

fn cut_short() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "the end-of-file marker of bgzip is missing")
}

/// Fails if a file is bgzipped and lacks its end-of-file marker. A pipe is left unread.
pub(crate) fn ensure_whole(file: &File) -> Result<()> {
    let (state, mut bytes) = (file.metadata()?, [0; BGZF_END.len()]);
    if state.is_file() && file.read_exact_at(&mut bytes, 0).is_ok() && is_bgzf(&bytes) {
        file.read_exact_at(&mut bytes, state.len().saturating_sub(BGZF_END.len() as u64))?;
        if bytes != BGZF_END {
            return Err(cut_short()).context(DAMAGED);
        }
    }
    Ok(())
}

/// A gzip stream that makes the same check at its end, as a pipe needs.
struct Packed<R> {
    source: R,
    /// The first and the latest bytes, each as many as the marker has.
    head: Vec<u8>,
    tail: Vec<u8>,
}

impl<R: Read> Read for Packed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (count, kept) = (self.source.read(buffer)?, BGZF_END.len());
        self.head.extend(buffer[..count].iter().take(kept - self.head.len()));
        self.tail.extend(&buffer[count.saturating_sub(kept)..count]);
        self.tail.drain(..self.tail.len().saturating_sub(kept));
        let is_over = count == 0 && !buffer.is_empty();
        if is_over && is_bgzf(&self.head) && self.tail != BGZF_END {
            return Err(cut_short());
        }
        Ok(count)
    }
}

/// The content of a source, unpacked if it is gzip.
pub(super) fn unpacked<'a>(mut source: impl BufRead + 'a) -> io::Result<Box<dyn BufRead + 'a>> {
    if !source.fill_buf()?.starts_with(&GZIP_MAGIC) {
        return Ok(Box::new(source));
    }
    let packed = Packed { source, head: Vec::new(), tail: Vec::new() };
    Ok(Box::new(BufReader::with_capacity(BUFFER_BYTES, MultiGzDecoder::new(packed))))
}
