//! Reading a binary intermediate, whose layout `writer` describes.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result};
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::Xxh3;

use super::block::decompress;
use super::codec::decode;
use super::handle::Handle;
use super::writer::Footer;
use super::{BlockAddress, Kind, Origin};

/// More than any first line takes.
const SIGNATURE_BYTES: u64 = 64;
/// The bytes read at a time when a whole body is checked.
const CHUNK_BYTES: u64 = 1 << 18;

/// An open file of which all but the body has been checked.
pub(super) struct Envelope {
    pub origin: Origin,
    kind: Kind,
    version: u32,
    path: PathBuf,
    file: Handle,
    body_start: u64,
    footer: Footer,
}

impl Envelope {
    pub fn open(kind: Kind, path: &Path) -> Result<Self> {
        let unreadable = |error: io::Error| kind.unreadable(path, &error);
        let file = File::open(path).map_err(unreadable)?;
        let signature = first_line(&file).map_err(unreadable)?;
        let version = kind.check_signature(path, &String::from_utf8_lossy(&signature))?;

        let torn = || kind.refusal(path, "is truncated or damaged");
        let length = file.metadata().map_err(unreadable)?.len();
        let footer_start = length.checked_sub(Footer::BYTES as u64).ok_or_else(torn)?;
        let mut bytes = [0; Footer::BYTES];
        file.read_exact_at(&mut bytes, footer_start).map_err(unreadable)?;
        let footer = Footer::parse(&bytes, &signature).ok_or_else(torn)?;
        let body_start = footer.origin_length.saturating_add(signature.len() as u64);
        if body_start.checked_add(footer.body_length) != Some(footer_start) {
            return Err(torn());
        }

        let mut stored = vec![0; footer.origin_length as usize];
        file.read_exact_at(&mut stored, signature.len() as u64).map_err(unreadable)?;
        let origin = decompress(&stored).and_then(|bytes| decode(&bytes)).map_err(|_| torn())?;
        let file = Handle::new(file, path);
        Ok(Self { origin, kind, version, path: path.into(), file, body_start, footer })
    }

    pub fn content_digest(&self) -> u64 {
        self.footer.content_digest
    }

    /// Reads the body through, and compares it with its digest.
    pub fn is_intact(&self) -> bool {
        let length = self.footer.body_length;
        let mut content = Xxh3::new();
        let mut buffer = vec![0; CHUNK_BYTES.min(length) as usize];
        for offset in (0..length).step_by(CHUNK_BYTES as usize) {
            let chunk = &mut buffer[..CHUNK_BYTES.min(length - offset) as usize];
            if self.file.read_exact_at(chunk, self.body_start + offset).is_err() {
                return false;
            }
            content.update(chunk);
        }
        content.digest() == self.footer.content_digest
    }
}

/// Random access to the blocks of a file, from any number of threads.
pub(crate) struct BlockReader(Envelope);

impl BlockReader {
    /// Opens a file and reads its index. `reference` is the digest to insist on, or `None`.
    pub fn open<Index: DeserializeOwned>(
        kind: Kind,
        path: impl AsRef<Path>,
        reference: impl Into<Option<u64>>,
    ) -> Result<(Self, Index)> {
        let path = path.as_ref();
        let reader = Self(Envelope::open(kind, path)?);
        kind.check_reference(path, reader.origin().reference, reference.into())?;
        let Footer { body_length, index_length, .. } = reader.0.footer;
        let offset = body_length.saturating_sub(index_length);
        let bytes = reader.read(BlockAddress { offset, length: index_length })?;
        let index = decode(&bytes).map_err(|error| reader.damaged(error))?;
        Ok((reader, index))
    }

    /// The version of the format that the file was written in.
    pub fn version(&self) -> u32 {
        self.0.version
    }

    pub fn origin(&self) -> &Origin {
        &self.0.origin
    }

    /// The checked and decompressed bytes of one block.
    pub fn read(&self, address: BlockAddress) -> Result<Vec<u8>> {
        let Envelope { kind, path, file, body_start, footer, .. } = &self.0;
        if address.offset.saturating_add(address.length) > footer.body_length {
            return Err(self.damaged("a block lies beyond its end"));
        }
        let mut stored = vec![0; address.length as usize];
        file.read_exact_at(&mut stored, body_start + address.offset)
            .map_err(|error| kind.unreadable(path, &error))?;
        decompress(&stored).map_err(|error| self.damaged(error))
    }

    /// The error for content that makes no sense.
    pub fn damaged(&self, cause: impl Display) -> Error {
        self.0.kind.refusal(&self.0.path, format!("is damaged ({cause})"))
    }
}

/// The kind that a file, binary or text, declares in its first line.
pub(crate) fn kind_of(path: &Path) -> Result<Kind> {
    let line = File::open(path)
        .and_then(|file| first_line(&file))
        .with_context(|| format!("cannot read {}", path.display()))?;
    let (kind, _) = Kind::parse_signature(&String::from_utf8_lossy(&line))
        .with_context(|| format!("{} is not a file of an svpipe work directory", path.display()))?;
    Ok(kind)
}

fn first_line(file: &File) -> io::Result<Vec<u8>> {
    let mut line = Vec::with_capacity(SIGNATURE_BYTES as usize);
    file.take(SIGNATURE_BYTES).read_to_end(&mut line)?;
    if let Some(end) = line.iter().position(|&byte| byte == b'\n') {
        line.truncate(end + 1);
    }
    Ok(line)
}
