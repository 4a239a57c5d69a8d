//! A list of records as a file of blocks, whose index is the blocks' addresses.

use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::codec::{decode_next, encode};
use super::{Block, BlockAddress, BlockReader, BlockWriter, Kind};

/// A block ends with the record that takes it past this size, which is enough to compress well.
const BLOCK_BYTES: usize = 1 << 20;

/// A record of a file. A type whose layout has changed reads its earlier layouts too.
pub(crate) trait Stored: DeserializeOwned {
    /// Takes one record off the front of `bytes`, which are in this version of the format.
    fn take(bytes: &mut &[u8], _version: u32) -> Result<Self> {
        decode_next(bytes)
    }
}

pub(super) fn write_records<T: Serialize>(
    mut writer: BlockWriter,
    records: impl IntoIterator<Item = T>,
) -> Result<()> {
    let mut addresses = Vec::new();
    let mut bytes = Vec::new();
    let mut records = records.into_iter().peekable();
    while let Some(record) = records.next() {
        encode(&record, &mut bytes)?;
        if bytes.len() >= BLOCK_BYTES || records.peek().is_none() {
            addresses.push(writer.append(&Block::compress(&bytes))?);
            bytes.clear();
        }
    }
    writer.finish(&addresses)
}

/// Every record of a file. `reference` is the digest to insist on, or `None`.
pub(crate) fn read_records<T: Stored>(
    kind: Kind,
    path: impl AsRef<Path>,
    reference: impl Into<Option<u64>>,
) -> Result<Vec<T>> {
    let (reader, addresses) = BlockReader::open::<Vec<BlockAddress>>(kind, path, reference)?;
    let mut records = Vec::new();
    for address in addresses {
        let block = reader.read(address)?;
        let mut bytes = block.as_slice();
        while !bytes.is_empty() {
            records.push(
                T::take(&mut bytes, reader.version()).map_err(|error| reader.damaged(error))?,
            );
        }
    }
    Ok(records)
}
