//! BGZF: gzip in blocks that an index can point into.

use std::io::Write;

use flate2::{Compression, GzBuilder};
use rayon::prelude::*;

pub(crate) use crate::genome::BGZF_END as END;

/// Bytes. Even if they don't compress, their block stays under the limit of 64 KiB.
const BLOCK: usize = 0xff00;
/// Where a block's header holds its size, less one.
const SIZE_FIELD: std::ops::Range<usize> = 16..18;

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
