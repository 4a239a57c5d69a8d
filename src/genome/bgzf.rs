//! Reads at any offset of a bgzipped file, from any thread.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, PoisonError};

use flate2::bufread::GzDecoder;

/// Unpacked blocks that are kept, of 64 kB each. Nearby fetches then unpack a block only once.
const CACHED_BLOCKS: usize = 256;
const HEADER_BYTES: usize = 18;
/// The empty block that the SAM specification puts at the end.
pub(crate) const BGZF_END: [u8; 28] =
    [31, 139, 8, 4, 0, 0, 0, 0, 0, 255, 6, 0, 66, 67, 2, 0, 27, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

/// Where a block starts, in the file and in the unpacked text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BlockStart {
    packed: u64,
    unpacked: u64,
}

/// The rank of a block, and its content.
type Unpacked = (usize, Vec<u8>);

pub(super) struct BgzfFile {
    file: File,
    starts: Vec<BlockStart>,
    cache: Vec<Mutex<Option<Unpacked>>>,
}

impl BgzfFile {
    /// `gzi` is the content of the file's `.gzi` index.
    pub fn new(file: File, gzi: &[u8]) -> Self {
        let words = gzi.as_chunks().0.iter().copied().map(u64::from_le_bytes).skip(1);
        let words: Vec<u64> = words.collect();
        let listed =
            words.as_chunks().0.iter().map(|&[packed, unpacked]| BlockStart { packed, unpacked });
        let starts = std::iter::once(BlockStart::default()).chain(listed).collect();
        Self { file, starts, cache: (0..CACHED_BLOCKS).map(|_| Mutex::default()).collect() }
    }

    /// Fills as much of `buffer` as one block can, and returns how much. 0 is the end of the text.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let block = self.starts.partition_point(|start| start.unpacked <= offset).saturating_sub(1);
        let slot = &self.cache[block % CACHED_BLOCKS];
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        let text = match &mut *slot {
            Some((cached, text)) if *cached == block => text,
            slot => &mut slot.insert((block, self.unpack(block)?)).1,
        };
        let skipped = offset.saturating_sub(self.starts[block].unpacked) as usize;
        text.get(skipped..).unwrap_or_default().read(buffer)
    }

    fn unpack(&self, block: usize) -> io::Result<Vec<u8>> {
        let offset = self.starts[block].packed;
        let mut packed = vec![0; block_size(&self.file, offset)? as usize];
        self.file.read_exact_at(&mut packed, offset)?;
        let mut text = Vec::with_capacity(1 << 16);
        GzDecoder::new(packed.as_slice()).read_to_end(&mut text)?;
        Ok(text)
    }
}

pub(crate) fn is_bgzf(head: &[u8]) -> bool {
    head.starts_with(&[0x1f, 0x8b, 8, 4]) && head.get(12..14) == Some(b"BC")
}

fn block_size(file: &File, offset: u64) -> io::Result<u64> {
    let mut header = [0; HEADER_BYTES];
    file.read_exact_at(&mut header, offset)?;
    let size = u64::from(u16::from_le_bytes([header[16], header[17]])) + 1;
    if is_bgzf(&header) && size >= BGZF_END.len() as u64 {
        Ok(size)
    } else {
        Err(io::Error::new(ErrorKind::InvalidData, format!("no bgzip block at byte {offset}")))
    }
}

/// The content of a `.gzi` index, from the sizes that the blocks declare. Nothing is unpacked.
pub(crate) fn build_gzi(file: &File) -> io::Result<Vec<u8>> {
    let length = file.metadata()?.len();
    let mut words = vec![0];
    let mut next = BlockStart::default();
    while next.packed < length {
        let end = next.packed + block_size(file, next.packed)?;
        let mut size = [0; 4];
        file.read_exact_at(&mut size, end - 4)?;
        let size = u64::from(u32::from_le_bytes(size));
        if next.packed > 0 && size > 0 {
            words[0] += 1;
            words.extend([next.packed, next.unpacked]);
        }
        next = BlockStart { packed: end, unpacked: next.unpacked + size };
    }
    Ok(words.into_iter().flat_map(u64::to_le_bytes).collect())
}
