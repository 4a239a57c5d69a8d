//! Finds the records of a BAM in its inflated blocks.
//!
//! htslib's iterator would copy each record and work out its end, a fifth of the cost of reading.

use anyhow::{Error, Result, anyhow, ensure};

use super::{HtsFile, Record};

/// No record of a read that can be used comes near so many bytes, nor does a long read's.
const LARGEST_RECORD: usize = 1 << 28;
pub(super) const CORRUPT: &str = "it is truncated or corrupt; copy or make the file again";

/// A place in the block that a file holds.
pub(super) struct BlockCursor {
    offset: usize,
    /// The last record, if it lay in several blocks.
    joined: Vec<u8>,
}

impl BlockCursor {
    /// Goes to a virtual offset. Small contigs share a block, which is inflated only once.
    pub fn at(file: &mut HtsFile, place: u64) -> Result<Self> {
        file.hold_block(place >> 16)?;
        let offset = usize::from(place as u16);
        ensure!(offset <= file.block().len(), "its index does not fit it; index it again");
        Ok(Self { offset, joined: Vec::new() })
    }

    /// Visits records until `visit` returns `false`, or the file ends. `explain` wraps the errors
    /// of reading.
    #[inline]
    pub fn visit(
        &mut self,
        file: &mut HtsFile,
        explain: impl Fn(Error) -> Error,
        mut visit: impl FnMut(&Record) -> Result<bool>,
    ) -> Result<()> {
        loop {
            let rest = &file.block()[self.offset..];
            let size =
                rest.first_chunk().map_or(u32::MAX, |&size| u32::from_le_bytes(size)) as usize;
            let bytes = if let Some(bytes) = rest.get(4..4 + size) {
                self.offset += 4 + size;
                bytes
            } else if self.join(file).map_err(&explain)? {
                &self.joined
            } else {
                return Ok(());
            };
            let Some(record) = Record::new(bytes) else { return Err(explain(anyhow!(CORRUPT))) };
            if !visit(&record)? {
                return Ok(());
            }
        }
    }

    /// Reads a record that is not all in this block. Returns `false` at the end of the file.
    #[cold]
    fn join(&mut self, file: &mut HtsFile) -> Result<bool> {
        self.copy(file, 4)?;
        if self.joined.is_empty() {
            return Ok(false);
        }
        let size = self.joined.first_chunk().map_or(u32::MAX, |&size| u32::from_le_bytes(size));
        ensure!(size as usize <= LARGEST_RECORD, CORRUPT);
        self.copy(file, size as usize)?;
        ensure!(self.joined.len() == size as usize, CORRUPT);
        Ok(true)
    }

    /// Sets `joined` to the next `count` bytes, or to as many as there are.
    fn copy(&mut self, file: &mut HtsFile, count: usize) -> Result<()> {
        self.joined.clear();
        loop {
            let rest = &file.block()[self.offset..];
            let taken = rest.len().min(count - self.joined.len());
            self.joined.extend(&rest[..taken]);
            self.offset += taken;
            if self.joined.len() == count {
                return Ok(());
            }
            self.offset = 0;
            if !file.next_block()? {
                return Ok(());
            }
        }
    }
}
