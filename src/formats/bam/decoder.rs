//! The records of a stretch. Most of those of a BAM are read where htslib has inflated them, and it decodes the rest.
//!
//! A fetch decodes a whole block of a BAM, or a container of a CRAM, which hundreds of small contigs
//! may share. So after one whole contig, the next is reached by reading on.

use anyhow::{Context, Error, Result};

use super::hts::CORRUPT;
use super::{Format, HtsFile, Record};

/// To pass so many records costs as much as a fetch.
fn most_skipped(format: Format) -> usize {
    if format == Format::Cram { 10_000 } else { 200 }
}

#[derive(Default)]
pub(super) struct Decoder {
    decoded: rust_htslib::bam::Record,
    /// Whether the last attempt to read one gave a record.
    has_record: bool,
    /// While the file is read on: the last contig of which records have been passed.
    passed: Option<i32>,
}

impl Decoder {
    /// Visits records from about the `start` of a stretch on, until `visit` returns `false`, as it
    /// must at the `end`. `explain` wraps the errors of reading.
    #[inline]
    pub fn visit(
        &mut self,
        file: &mut HtsFile,
        (tid, start, end): (i32, i64, i64),
        explain: impl Fn(Error) -> Error,
        mut visit: impl FnMut(&Record) -> Result<bool>,
    ) -> Result<()> {
        self.seek(file, tid, start, end).map_err(&explain)?;
        let mut is_wanted = true;
        while self.has_record
            && is_wanted
            && visit(&Record::of(&self.decoded).context(CORRUPT).map_err(&explain)?)?
        {
            file.in_block(|bytes, contigs| {
                let (mut core, mut used) = (self.decoded.inner().core, 0);
                while let Some((record, length)) =
                    Record::in_place(&bytes[used..], contigs, &mut core)
                {
                    is_wanted = visit(&record)?;
                    if !is_wanted {
                        break;
                    }
                    used += length;
                }
                Ok(used)
            })?;
            self.advance(file).map_err(&explain)?;
        }
        Ok(())
    }

    fn seek(&mut self, file: &mut HtsFile, tid: i32, start: i64, end: i64) -> Result<()> {
        let is_whole = start == 0 && end >= file.target_length(tid);
        let is_ahead = self.passed.take().is_some_and(|passed| passed < tid);
        if is_whole && is_ahead && self.skip_to(file, tid, most_skipped(file.format()))? {
            return Ok(());
        }
        file.fetch(tid, start, end)?;
        // A query would also work out the end of each record.
        let reads_on = (is_whole || file.format() == Format::Bam) && file.read_past_fetch()?;
        self.advance(file)?;
        if reads_on {
            self.skip_to(file, tid, usize::MAX)?;
        }
        Ok(())
    }

    /// Returns whether the records before a contig were fewer than `most`.
    fn skip_to(&mut self, file: &mut HtsFile, tid: i32, most: usize) -> Result<bool> {
        for _ in 0..most {
            if !self.has_record || !(0..tid).contains(&self.decoded.tid()) {
                self.passed = Some(tid);
                return Ok(true);
            }
            self.advance(file)?;
        }
        Ok(false)
    }

    #[inline]
    fn advance(&mut self, file: &mut HtsFile) -> Result<()> {
        self.has_record = file.read(&mut self.decoded)?;
        Ok(())
    }
}
