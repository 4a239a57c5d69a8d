//! The unit of compression and of checking.
//!
//! On disk a block is the xxh3 of its zstd frame (8 bytes, little-endian), then the frame.

use std::cell::RefCell;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;
use zstd::bulk::{Compressor, Decompressor};

use super::codec::MAX_DECODED_BYTES;

/// zstd's fastest ordinary level: compression competes with BAM decoding for the processor.
const LEVEL: i32 = 1;
const CHECKSUM_BYTES: usize = 8;

thread_local! {
    // Setting up a context costs as much as coding a small block.
    static COMPRESSOR: RefCell<Compressor<'static>> =
        RefCell::new(Compressor::new(LEVEL).expect("the level is valid"));
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

/// Compressed bytes with their checksum, ready to be appended to a file.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(super) stored: Vec<u8>,
    pub(super) decoded_length: usize,
}

/// Where a block lies, counted from the start of the body so that the origin does not shift it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct BlockAddress {
    pub(super) offset: u64,
    pub(super) length: u64,
}

impl Block {
    pub fn compress(bytes: &[u8]) -> Self {
        let frame = COMPRESSOR
            .with_borrow_mut(|compressor| compressor.compress(bytes))
            .expect("zstd sizes its own output");
        let stored = [&xxh3_64(&frame).to_le_bytes(), frame.as_slice()].concat();
        Self { stored, decoded_length: bytes.len() }
    }
}

/// Checks a stored block, and only then believes the size that it declares.
pub(super) fn decompress(stored: &[u8]) -> Result<Vec<u8>> {
    let (checksum, frame) =
        stored.split_first_chunk::<CHECKSUM_BYTES>().context("a block is too short")?;
    ensure!(u64::from_le_bytes(*checksum) == xxh3_64(frame), "a checksum does not match");
    let length = zstd::zstd_safe::get_frame_content_size(frame)
        .ok()
        .flatten()
        .filter(|&length| length <= MAX_DECODED_BYTES as u64)
        .context("a block has an impossible size")?;
    Ok(DECOMPRESSOR
        .with_borrow_mut(|decompressor| decompressor.decompress(frame, length as usize))?)
}
