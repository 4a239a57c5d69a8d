//! Reads the BAM and CRAM files of a run, in the reference's terms.

mod bins;
mod decoder;
mod hts;
mod pipe;
mod record;

use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, ensure};

pub(crate) use bins::check_bins;
pub(crate) use hts::{Format, HtsFile, build_index, md5};
pub(crate) use pipe::{Pipe, TRUNCATED};
pub(crate) use record::{Kept, Record, flags};

use self::decoder::Decoder;
use crate::genome::{ContigId, Dictionary, Interval};

/// An indexed alignment file, for one thread.
///
/// A CRAM is decoded with the given reference alone. Its records have only those NM and MD tags
/// that the file stores.
pub(crate) struct Alignments {
    path: PathBuf,
    file: HtsFile,
    decoder: Decoder,
    /// The header's id for each contig of the reference.
    tids: Vec<Option<i32>>,
}

/// The reference's id for each contig of a file's header.
#[derive(Clone)]
pub(crate) struct Targets(Vec<Option<ContigId>>);

impl Targets {
    /// Also returns the header's id for each contig of the reference.
    fn of(file: &HtsFile, contigs: &Dictionary) -> (Self, Vec<Option<i32>>) {
        let id = |name: &std::ffi::CStr| {
            contigs.id(&name.to_string_lossy()).filter(|&id| contigs.length(id) > 0)
        };
        let ids: Vec<_> = file.targets().map(|(name, _)| id(name)).collect();
        let mut tids = vec![None; contigs.iter().len()];
        for (tid, id) in (0..).zip(&ids) {
            id.inspect(|&id| tids[id as usize] = Some(tid));
        }
        (Self(ids), tids)
    }

    /// The contig of a record's `mtid`: `None` for `*`, and for one that the reference lacks.
    #[inline]
    pub fn contig(&self, tid: i32) -> Option<ContigId> {
        *self.0.get(usize::try_from(tid).ok()?)?
    }
}

impl Alignments {
    /// Costs time in proportion to the index and the number of contigs, so keep the result.
    pub fn open(
        path: &Path,
        index: &Path,
        reference: &Path,
        contigs: &Dictionary,
    ) -> Result<(Self, Targets)> {
        let open = || {
            let mut file = HtsFile::open(path)?;
            file.set_reference(reference, |name| {
                contigs.id(name).is_some_and(|id| contigs.length(id) > 0)
            })?;
            file.load_index(path, index)?;
            anyhow::Ok(file)
        };
        let file = open().with_context(|| format!("cannot read {}", path.display()))?;
        let (targets, tids) = Targets::of(&file, contigs);
        Ok((Self { path: path.to_owned(), file, decoder: Decoder::default(), tids }, targets))
    }

    /// Visits the records that start in an interval, in order.
    #[inline]
    pub fn read(
        &mut self,
        interval: Interval,
        mut visit: impl FnMut(&Record) -> Result<()>,
    ) -> Result<()> {
        let (Self { path, file, decoder, tids }, Interval { start, end, .. }) = (self, interval);
        let Some(tid) = tids[interval.contig as usize].filter(|_| start < end) else {
            return Ok(());
        };
        let name = file.target_name(tid);
        let explain = |error: Error| {
            error.context(format!("cannot read {} in {name}:{}-{end}", path.display(), start + 1))
        };
        let mut previous = i64::MIN;
        let take = |record: &Record| {
            if record.tid() != tid || record.pos() >= end {
                return Ok(false);
            }
            ensure!(
                record.pos() >= previous,
                "{} is not sorted by position at {name}:{}; sort it with samtools sort, and index it again",
                path.display(),
                record.pos() + 1
            );
            previous = record.pos();
            if previous >= start {
                visit(record)?;
            }
            Ok(true)
        };
        decoder.visit(file, (tid, start, end), explain, take)
    }
}
