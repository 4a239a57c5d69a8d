//! Values that a stage sets aside on disk, since those of a large cohort would not fit in memory.

use std::fs::File;
use std::marker::PhantomData;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::codec::{decode, encode};

/// Any thread may use it. Its file has no name, so it vanishes however the program ends.
pub(crate) struct Scratch {
    folder: PathBuf,
    file: File,
    length: AtomicU64,
}

/// Where a value lies in a [`Scratch`].
pub(crate) struct Ticket<T> {
    offset: u64,
    length: usize,
    kind: PhantomData<fn() -> T>,
}

impl Scratch {
    pub fn new(folder: impl Into<PathBuf>) -> Result<Self> {
        let folder = folder.into();
        let file = tempfile::tempfile_in(&folder).map_err(|error| {
            crate::formats::disk::explain(&folder.join("a temporary file"), &error)
        })?;
        Ok(Self { folder, file, length: AtomicU64::new(0) })
    }

    pub fn put<T: Serialize>(&self, value: &T) -> Result<Ticket<T>> {
        let mut bytes = Vec::new();
        encode(value, &mut bytes)?;
        let offset = self.length.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file.write_all_at(&bytes, offset).with_context(|| {
            format!("cannot write in {}; check that its disk has room", self.folder.display())
        })?;
        Ok(Ticket { offset, length: bytes.len(), kind: PhantomData })
    }

    pub fn get<T: DeserializeOwned>(&self, ticket: &Ticket<T>) -> Result<T> {
        let mut bytes = vec![0; ticket.length];
        self.file.read_exact_at(&mut bytes, ticket.offset).with_context(|| {
            format!("cannot read back a temporary file in {}", self.folder.display())
        })?;
        decode(&bytes)
    }
}
