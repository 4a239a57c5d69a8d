//! Writing a binary intermediate.
//!
//! ```text
//! #svpipe <kind> <version>\n
//! origin      a block
//! body        any number of blocks, the last of which is the index
//! footer      five little-endian u64: the lengths of the origin, the body and the index;
//!             the xxh3 of the body; the xxh3 of those four, seeded with that of the first line
//! ```

use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use serde::Serialize;
use xxhash_rust::xxh3::{Xxh3, xxh3_64, xxh3_64_with_seed};

use super::codec::{MAX_DECODED_BYTES, encode};
use super::{AtomicFile, Block, BlockAddress, Kind, Origin};

pub(super) struct Footer {
    pub origin_length: u64,
    pub body_length: u64,
    pub index_length: u64,
    pub content_digest: u64,
}

impl Footer {
    pub const BYTES: usize = 40;

    fn to_bytes(&self, signature: &[u8]) -> Vec<u8> {
        let fields = [self.origin_length, self.body_length, self.index_length, self.content_digest];
        let mut bytes = fields.map(u64::to_le_bytes).concat();
        bytes.extend(xxh3_64_with_seed(&bytes, xxh3_64(signature)).to_le_bytes());
        bytes
    }

    /// `None` if the checksum does not match.
    pub fn parse(bytes: &[u8; Self::BYTES], signature: &[u8]) -> Option<Self> {
        let field = |index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        let footer = Self {
            origin_length: field(0),
            body_length: field(1),
            index_length: field(2),
            content_digest: field(3),
        };
        (footer.to_bytes(signature) == bytes).then_some(footer)
    }
}

/// A file of blocks on its way to disk. It appears only on [`finish`](Self::finish).
pub(crate) struct BlockWriter {
    kind: Kind,
    file: AtomicFile,
    origin_length: u64,
    body_length: u64,
    content: Box<Xxh3>,
}

impl BlockWriter {
    pub(super) fn create(kind: Kind, path: &Path, origin: &Origin) -> Result<Self> {
        let origin = block_of(origin)?.stored;
        let mut file = AtomicFile::create(path)?;
        file.write_all(kind.signature().as_bytes())?;
        file.write_all(&origin)?;
        Ok(Self {
            kind,
            file,
            origin_length: origin.len() as u64,
            body_length: 0,
            content: Box::default(),
        })
    }

    pub fn append(&mut self, block: &Block) -> Result<BlockAddress> {
        ensure!(
            block.decoded_length <= MAX_DECODED_BYTES,
            "a block of {} is over the limit of {MAX_DECODED_BYTES} bytes; leave its region out with --exclude",
            self.kind.name()
        );
        self.file.write_all(&block.stored)?;
        self.content.update(&block.stored);
        let address = BlockAddress { offset: self.body_length, length: block.stored.len() as u64 };
        self.body_length += address.length;
        Ok(address)
    }

    /// Ends the file with `index`, which a reader gets on opening it.
    pub fn finish(mut self, index: &impl Serialize) -> Result<()> {
        let index = self.append(&block_of(index)?)?;
        let footer = Footer {
            origin_length: self.origin_length,
            body_length: self.body_length,
            index_length: index.length,
            content_digest: self.content.digest(),
        };
        self.file.write_all(&footer.to_bytes(self.kind.signature().as_bytes()))?;
        self.file.commit()
    }
}

fn block_of(value: &impl Serialize) -> Result<Block> {
    let mut bytes = Vec::new();
    encode(value, &mut bytes)?;
    Ok(Block::compress(&bytes))
}
