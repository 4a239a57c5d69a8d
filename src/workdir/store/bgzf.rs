//! BGZF: gzip in blocks that an index can point into.

use std::io::Write;

use flate2::{Compression, GzBuilder};
use rayon::prelude::*;

/// Bytes. Even if they don't compress, their block stays under the limit of 64 KiB.
const BLOCK: usize = 0xff00;
/// Where a block's header holds its size, less one.
const SIZE_FIELD: std::ops::Range<usize> = 16..18;
/// The empty block that the SAM specification puts at the end.
pub(crate) const END: [u8; 28] =
    [31, 139, 8, 4, 0, 0, 0, 0, 0, 255, 6, 0, 66, 67, 2, 0, 27, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

fn block(bytes: &[u8]) -> Vec<u8> {
    let mut encoder =
        GzBuilder::new().extra(*b"BC\x02\0\0\0").write(Vec::new(), Compression::default());
    let mut block = encoder
        .write_all(bytes)
        .and_then(|()| encoder.finish())
        .expect("writing to memory cannot fail");
    let size = (block.len() - 1) as u16;
    block[SIZE_FIELD].copy_from_slice(&size.to_le_bytes());
    block
}

/// The blocks that hold `bytes`. A file is any number of these, and then [`END`].
pub(crate) fn blocks(bytes: &[u8]) -> Vec<u8> {
    bytes.par_chunks(BLOCK).map(block).collect::<Vec<_>>().concat()
}
