//! Finds an alignment file's index, and proves that it is this file's.
//!
//! The index of an earlier version of a file would hide reads without any error. Dates say little
//! once files have been copied, so the test is whether the index ends where the reads do.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rust_htslib::bam::Record;

use crate::formats::bam::{Format, HtsFile, check_bins};
use crate::formats::text::read_to_string;
use crate::genome::with_suffix;

/// The most bytes that the header of a CRAM's last container and its end marker take together.
const CRAM_TAIL_BYTES: u64 = 1024;

/// The indexes that lie beside a file, under any of the usual names.
pub(super) fn beside(path: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in [Some(path.to_owned()), path.canonicalize().ok()].into_iter().flatten() {
        for extension in ["csi", "bai", "crai"] {
            let names =
                [with_suffix(&path, &format!(".{extension}")), path.with_extension(extension)];
            found.extend(names.into_iter().filter(|name| name.is_file()));
        }
        if !found.is_empty() {
            break;
        }
    }
    found
}

/// Whether an index is of the kind that a format takes: `x.bai` may lie beside `x.cram`.
pub(super) fn suits(index: &Path, format: Format) -> bool {
    (index.extension() == Some("crai".as_ref())) == (format == Format::Cram)
}

/// Loads an index into `file`, and returns the contigs on which it lists reads, ascending.
///
/// `first` is the place of the file's first record, if that has one.
pub(super) fn load(
    file: &mut HtsFile,
    path: &Path,
    index: &Path,
    first: Option<(i32, i64)>,
) -> Result<Vec<i32>> {
    if file.format() == Format::Bam {
        check_bins(index)?;
    }
    file.load_index(path, index)?;
    let mut record = Record::new();
    if let Some((tid, position)) = first {
        file.fetch(tid, position.max(0), position.max(0) + 1)?;
        ensure!(file.read(&mut record)? || position < 0, "it lacks the first read");
    }
    if file.format() == Format::Cram {
        return check_crai(path, index, file.targets().count());
    }
    let occupied = file.indexed_contigs();
    ensure!(occupied.is_empty() == first.is_none(), "it lists other reads");
    if let Some(&last) = occupied.last() {
        file.seek_past(last)?;
        ensure!(!file.read(&mut record)? || record.tid() < 0, "it lacks the last reads");
    }
    Ok(occupied)
}

fn check_crai(path: &Path, index: &Path, contigs: usize) -> Result<Vec<i32>> {
    let (mut occupied, mut last_container) = (Vec::new(), None);
    for line in read_to_string(index)?.lines() {
        let mut fields = line.split('\t');
        let tid: i32 = fields.next().unwrap_or_default().parse()?;
        let container: u64 = fields.nth(2).context("a line is too short")?.parse()?;
        ensure!(tid < contigs as i32, "it lists other contigs");
        occupied.extend((tid >= 0).then_some(tid));
        last_container = last_container.max(Some(container));
    }
    if let Some(offset) = last_container {
        let cram = File::open(path)?;
        let mut length = [0; 4];
        cram.read_exact_at(&mut length, offset)?;
        let tail =
            cram.metadata()?.len().checked_sub(offset + u64::from(u32::from_le_bytes(length)));
        ensure!(tail.is_some_and(|tail| tail <= CRAM_TAIL_BYTES), "it lacks the last reads");
    }
    occupied.sort_unstable();
    occupied.dedup();
    Ok(occupied)
}
