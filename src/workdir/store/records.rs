//! A list of records as a file of blocks, whose index is the blocks' addresses.

use std::marker::PhantomData;
use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::codec::{decode_next, encode};
use super::{Block, BlockAddress, BlockReader, BlockWriter, Kind, Origin};

/// A block ends with the record that takes it past this size, which is enough to compress well. A
/// cohort has one block of each sample in memory.
const BLOCK_BYTES: usize = 1 << 13;
/// The bytes after which a block of [`Packed`] records ends. Only one such file is read at a time.
const PACKED_BYTES: usize = 1 << 16;

/// A record of a file. A type whose layout has changed reads its earlier layouts too.
pub(crate) trait Stored: DeserializeOwned {
    /// Takes one record off the front of `bytes`, which are in this version of the format.
    fn take(bytes: &mut &[u8], _version: u32) -> Result<Self> {
        decode_next(bytes)
    }
}

pub(super) fn write_records<T: Serialize>(
    mut writer: BlockWriter,
    records: impl IntoIterator<Item = Result<T>>,
) -> Result<()> {
    let mut addresses = Vec::new();
    let mut bytes = Vec::new();
    let mut records = records.into_iter().peekable();
    while let Some(record) = records.next() {
        encode(&record?, &mut bytes)?;
        if bytes.len() >= BLOCK_BYTES || records.peek().is_none() {
            addresses.push(writer.append(&Block::compress(&bytes))?);
            bytes.clear();
        }
    }
    writer.finish(&addresses)
}

/// Records that wait in memory, compressed, to be written.
pub(crate) struct Packed<T> {
    blocks: Vec<Block>,
    /// The records that are in no block yet.
    bytes: Vec<u8>,
    kind: PhantomData<fn(T)>,
}

impl<T> Default for Packed<T> {
    fn default() -> Self {
        Self { blocks: Vec::new(), bytes: Vec::new(), kind: PhantomData }
    }
}

impl<T: Serialize> Packed<T> {
    pub fn push(&mut self, record: T) {
        encode(&record, &mut self.bytes).expect("plain data can always be encoded");
        if self.bytes.len() >= PACKED_BYTES {
            self.close_block();
        }
    }

    pub fn extend(&mut self, records: impl IntoIterator<Item = T>) {
        records.into_iter().for_each(|record| self.push(record));
    }

    /// Adds the records of another, not necessarily after all of its own.
    pub fn merge(&mut self, other: Self) {
        self.blocks.extend(other.blocks);
        self.bytes.extend(other.bytes);
        if self.bytes.len() >= PACKED_BYTES {
            self.close_block();
        }
    }

    fn close_block(&mut self) {
        self.blocks.extend((!self.bytes.is_empty()).then(|| Block::compress(&self.bytes)));
        self.bytes.clear();
    }

    pub(super) fn write(mut self, mut writer: BlockWriter) -> Result<()> {
        self.close_block();
        let addresses: Vec<_> =
            self.blocks.iter().map(|block| writer.append(block)).collect::<Result<_>>()?;
        writer.finish(&addresses)
    }
}

/// The records of a file, of which one block is in memory at a time.
pub(crate) struct Records<T> {
    reader: BlockReader,
    addresses: std::vec::IntoIter<BlockAddress>,
    block: Vec<u8>,
    offset: usize,
    kind: PhantomData<fn() -> T>,
}

impl<T: Stored> Records<T> {
    /// `reference` is the digest to insist on, or `None`.
    pub fn open(
        kind: Kind,
        path: impl AsRef<Path>,
        reference: impl Into<Option<u64>>,
    ) -> Result<Self> {
        let (reader, addresses) = BlockReader::open::<Vec<BlockAddress>>(kind, path, reference)?;
        Ok(Self {
            reader,
            addresses: addresses.into_iter(),
            block: Vec::new(),
            offset: 0,
            kind: PhantomData,
        })
    }

    pub fn origin(&self) -> &Origin {
        self.reader.origin()
    }

    pub fn read(&mut self) -> Result<Option<T>> {
        while self.offset == self.block.len() {
            let Some(address) = self.addresses.next() else { return Ok(None) };
            (self.block, self.offset) = (self.reader.read(address)?, 0);
        }
        let mut bytes = &self.block[self.offset..];
        let record = T::take(&mut bytes, self.reader.version())
            .map_err(|error| self.reader.damaged(error))?;
        self.offset = self.block.len() - bytes.len();
        Ok(Some(record))
    }
}

impl<T: Stored> Iterator for Records<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.read().transpose()
    }
}

/// Every record of a file. `reference` is the digest to insist on, or `None`.
pub(crate) fn read_records<T: Stored>(
    kind: Kind,
    path: impl AsRef<Path>,
    reference: impl Into<Option<u64>>,
) -> Result<Vec<T>> {
    Records::open(kind, path, reference)?.collect()
}
