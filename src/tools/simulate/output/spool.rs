//! Sorting BAM records in bounded memory, by dealing them into windows of the genome on disk.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result};

/// zstd's fast mode: the file is read back once and thrown away.
const LEVEL: i32 = -1;

/// Encoded records by window, each window's compressed.
pub(super) struct Parcels(Vec<(u64, Vec<u8>)>);

impl Parcels {
    /// `window` must not decrease as [`sort_key`] grows.
    pub fn deal(encoded: &[u8], window: impl Fn((u32, u32)) -> u64) -> Result<Self> {
        let mut windows = BTreeMap::<_, Vec<u8>>::new();
        for record in records(encoded) {
            windows.entry(window(sort_key(record))).or_default().extend_from_slice(record);
        }
        let mut compressor = zstd::bulk::Compressor::new(LEVEL)?;
        let pack = |(window, bytes): (u64, Vec<u8>)| Ok((window, compressor.compress(&bytes)?));
        windows.into_iter().map(pack).collect::<Result<_>>().map(Self)
    }
}

pub(super) struct Spool {
    /// It has no name, so it vanishes however the program ends.
    file: File,
    length: u64,
    /// The offset and size of each window's parcels.
    windows: BTreeMap<u64, Vec<(u64, usize)>>,
}

impl Spool {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder)
            .with_context(|| format!("cannot write a temporary file in {}", folder.display()))?;
        Ok(Self { file, length: 0, windows: BTreeMap::new() })
    }

    pub fn add(&mut self, parcels: Parcels) -> Result<()> {
        for (window, bytes) in parcels.0 {
            self.file.write_all(&bytes).context(
                "cannot sort the reads in the output folder; check that its disk has room",
            )?;
            self.windows.entry(window).or_default().push((self.length, bytes.len()));
            self.length += bytes.len() as u64;
        }
        Ok(())
    }

    /// The records of each window in turn, sorted.
    pub fn sorted(&self) -> impl ExactSizeIterator<Item = Result<Vec<u8>>> {
        self.windows.values().map(|parcels| {
            let mut packed = Vec::new();
            for &(offset, size) in parcels {
                let start = packed.len();
                packed.resize(start + size, 0);
                self.file.read_exact_at(&mut packed[start..], offset)?;
            }
            let encoded = zstd::decode_all(packed.as_slice())?;
            let mut records: Vec<_> = records(&encoded).collect();
            records.sort_by_cached_key(|record| sort_key(record));
            Ok(records.concat())
        })
    }
}

fn word(record: &[u8], index: usize) -> u32 {
    u32::from_le_bytes(record.as_chunks().0[index])
}

/// Contig and position. Read without their sign, those of an unplaced record come last.
fn sort_key(record: &[u8]) -> (u32, u32) {
    (word(record, 1), word(record, 2))
}

fn records(mut encoded: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let size = (!encoded.is_empty()).then(|| 4 + word(encoded, 0) as usize)?;
        encoded.split_off(..size)
    })
}
