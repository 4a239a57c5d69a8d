//! Has htslib decode the records of a CRAM.
//!
//! A fetch decodes a whole container of some 10,000 records, which hundreds of small contigs may
//! share. So after one whole contig, the next is reached by reading on.

use anyhow::{Context, Error, Result};

use super::blocks::CORRUPT;
use super::record::lay_out;
use super::{HtsFile, Record};

/// To pass so many records costs as much as a fetch.
const MOST_SKIPPED: usize = 10_000;

#[derive(Default)]
pub(super) struct Decoder {
    decoded: rust_htslib::bam::Record,
    /// The record that was read last. Empty if there was none.
    bytes: Vec<u8>,
    /// While the file is read on: the last contig of which records have been passed.
    passed: Option<i32>,
}

impl Decoder {
    /// Visits the records that overlap `start..end` of a contig, until `visit` returns `false`.
    /// `explain` wraps the errors of reading.
    pub fn visit(
        &mut self,
        file: &mut HtsFile,
        (tid, start, end): (i32, i64, i64),
        explain: impl Fn(Error) -> Error,
        mut visit: impl FnMut(&Record) -> Result<bool>,
    ) -> Result<()> {
        self.seek(file, tid, start, end).map_err(&explain)?;
        while let Some(record) = Record::new(&self.bytes)
            && visit(&record)?
        {
            self.advance(file).map_err(&explain)?;
        }
        Ok(())
    }

    fn seek(&mut self, file: &mut HtsFile, tid: i32, start: i64, end: i64) -> Result<()> {
        let is_whole = start == 0 && end >= file.target_length(tid);
        let is_ahead = self.passed.take().is_some_and(|passed| passed < tid);
        if is_whole && is_ahead && self.skip_to(file, tid, MOST_SKIPPED)? {
            return Ok(());
        }
        file.fetch(tid, start, end)?;
        let reads_on = is_whole && file.read_past_fetch();
        self.advance(file)?;
        if reads_on {
            self.skip_to(file, tid, usize::MAX)?;
        }
        Ok(())
    }

    /// Returns whether the records before a contig were fewer than `most`.
    fn skip_to(&mut self, file: &mut HtsFile, tid: i32, most: usize) -> Result<bool> {
        for _ in 0..most {
            if Record::new(&self.bytes).is_none_or(|record| !(0..tid).contains(&record.tid())) {
                self.passed = Some(tid);
                return Ok(true);
            }
            self.advance(file)?;
        }
        Ok(false)
    }

    fn advance(&mut self, file: &mut HtsFile) -> Result<()> {
        self.bytes.clear();
        if file.read(&mut self.decoded)? {
            lay_out(&self.decoded, &mut self.bytes)?;
            Record::new(&self.bytes).context(CORRUPT)?;
        }
        Ok(())
    }
}
