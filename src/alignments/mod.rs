//! Reads the BAM and CRAM files of a run, in the reference's terms.

mod hts;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rust_htslib::bam::Record;
use rustc_hash::FxHashMap;

pub(crate) use hts::{Format, HtsFile, build_index, md5};

use crate::genome::{ContigId, Interval};
use crate::run::{Contig, Input};

/// An indexed alignment file, for one thread.
///
/// A CRAM is decoded with the given reference alone. Its records have only those NM and MD tags
/// that the file stores.
pub(crate) struct Alignments {
    path: PathBuf,
    file: HtsFile,
    /// The reference's id for each contig of the header, and the header's for each of the reference.
    contigs: Vec<Option<ContigId>>,
    tids: Vec<Option<i32>>,
    /// `None` if the last fetch can have no records.
    fetched: Option<String>,
}

impl Alignments {
    /// Costs time in proportion to the index and the number of contigs, so keep the result.
    pub fn open(input: &Input, reference: &Path, contigs: &[Contig]) -> Result<Self> {
        let ids: FxHashMap<&str, ContigId> = (0..)
            .zip(contigs)
            .filter(|(_, contig)| contig.length > 0)
            .map(|(id, contig)| (contig.name.as_str(), id))
            .collect();
        let open = || {
            let mut file = HtsFile::open(&input.path)?;
            file.set_reference(reference, |name| ids.contains_key(name))?;
            file.load_index(&input.path, &input.index)?;
            anyhow::Ok(file)
        };
        let file = open().with_context(|| format!("cannot read {}", input.path.display()))?;
        let own_ids: Vec<_> =
            file.targets().map(|(name, _)| ids.get(&*name.to_string_lossy()).copied()).collect();
        let mut tids = vec![None; contigs.len()];
        for (tid, id) in (0..).zip(&own_ids) {
            if let Some(id) = id {
                tids[*id as usize] = Some(tid);
            }
        }
        Ok(Self { path: input.path.clone(), file, contigs: own_ids, tids, fetched: None })
    }

    /// The contig of a record's `tid` or `mtid`: `None` for `*`, and for one that the reference lacks.
    #[inline]
    pub fn contig(&self, tid: i32) -> Option<ContigId> {
        *self.contigs.get(usize::try_from(tid).ok()?)?
    }

    /// Makes [`Self::read`] give the records that overlap an interval, by position.
    pub fn fetch(&mut self, interval: Interval) -> Result<()> {
        self.fetched = None;
        let (start, end) = (interval.start.max(0), interval.end);
        if let Some(tid) = self.tids[interval.contig as usize].filter(|_| start < end) {
            let place = format!("{}:{}-{end}", self.file.target_name(tid), start + 1);
            self.fetched = Some(place);
            self.file.fetch(tid, start, end).with_context(|| self.failure())?;
        }
        Ok(())
    }

    /// Reads the next record of the last fetch. Returns `false` when there are no more.
    #[inline]
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        if self.fetched.is_none() {
            return Ok(false);
        }
        self.file.read(record).with_context(|| self.failure())
    }

    #[cold]
    fn failure(&self) -> String {
        format!("cannot read {} in {}", self.path.display(), self.fetched.as_deref().unwrap_or("*"))
    }
}
