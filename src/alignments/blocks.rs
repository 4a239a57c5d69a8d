//! Finds the records of a BAM in its inflated blocks.
//!
//! htslib's iterator would copy each record and work out its end, a fifth of the cost of reading.

use anyhow::{Result, ensure};

use super::{HtsFile, Record};

/// No record of a read that can be used comes near so many bytes, nor does a long read's.
const LARGEST_RECORD: usize = 1 << 28;
pub(super) const CORRUPT: &str = "it is truncated or corrupt; copy or make the file again";

/// A place in the block that a file holds.
#[derive(Default)]
pub(super) struct BlockCursor {
    offset: usize,
    /// The last record, if it lay in several blocks.
    joined: Vec<u8>,
}

impl BlockCursor {
    /// Goes to a virtual offset. Small contigs share a block, which is inflated only once.
    pub fn seek(&mut self, file: &mut HtsFile, place: u64) -> Result<()> {
        file.hold_block(place >> 16)?;
        self.offset = usize::from(place as u16);
        ensure!(self.offset <= file.block().len(), "its index does not fit it; index it again");
        Ok(())
    }

    /// `None` at the end of the file.
    #[inline]
    pub fn next<'a>(&'a mut self, file: &'a mut HtsFile) -> Result<Option<Record<'a>>> {
        let size = file.block()[self.offset..].first_chunk().map(|&size| u32::from_le_bytes(size));
        let (start, size) = (self.offset + 4, size.unwrap_or(u32::MAX) as usize);
        let bytes = if start + size <= file.block().len() {
            self.offset = start + size;
            &file.block()[start..start + size]
        } else if self.join(file)? {
            &self.joined
        } else {
            return Ok(None);
        };
        Record::new(bytes).map(Some).ok_or_else(|| anyhow::anyhow!(CORRUPT))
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
