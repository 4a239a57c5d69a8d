//! The faults that show in a file's records as they go by.

use anyhow::{Result, bail, ensure};
use rust_htslib::bam::Record;
use rustc_hash::FxHashSet;

use crate::formats::bam::HtsFile;

/// No short-read machine gives reads of more bases.
pub(super) const LONGEST_READ: usize = 1000;
pub(super) const LONG_READS: &str =
    "it holds long reads, and svpipe is for paired short reads; use a long-read caller";
/// So many records from the start of a file show its order and the length of its reads.
pub(super) const FIRST_RECORDS: u64 = 200;

#[derive(Default)]
pub(super) struct Screen {
    records: u64,
    long_reads: u64,
    previous: Option<(i32, i64)>,
    /// The contigs that were left behind. As for an index, they may come in any order.
    finished: FxHashSet<i32>,
}

impl Screen {
    pub fn see(&mut self, record: &Record) -> Result<()> {
        self.records += 1;
        self.long_reads += u64::from(record.seq_len() > LONGEST_READ);
        ensure!(self.records > FIRST_RECORDS || self.long_reads <= FIRST_RECORDS / 2, LONG_READS);
        let (tid, position) = (record.tid(), record.pos());
        let is_in_order = match self.previous.replace((tid, position)) {
            None => true,
            Some((previous, before)) if previous == tid => tid < 0 || before <= position,
            Some((previous, _)) => {
                self.finished.insert(previous);
                previous >= 0 && !self.finished.contains(&tid)
            }
        };
        if !is_in_order {
            bail!(
                "it is not sorted by position (record {}, {}, is out of order); sort it with samtools sort",
                self.records,
                String::from_utf8_lossy(record.qname())
            );
        }
        Ok(())
    }
}

/// Screens up to `limit` records of a newly opened file. Returns the place of the first.
pub(super) fn screen(file: &mut HtsFile, limit: u64) -> Result<Option<(i32, i64)>> {
    let (mut screen, mut record, mut first) = (Screen::default(), Record::new(), None);
    while screen.records < limit && file.read(&mut record)? {
        screen.see(&record)?;
        first = first.or(screen.previous);
    }
    Ok(first.filter(|&(tid, _)| tid >= 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(places: &[(i32, i64)]) -> bool {
        let (mut screen, mut record) = (Screen::default(), Record::new());
        places.iter().all(|&(tid, position)| {
            record.set_tid(tid);
            record.set_pos(position);
            screen.see(&record).is_ok()
        })
    }

    #[test]
    fn the_order_must_be_one_that_an_index_can_describe() {
        assert!(passes(&[(1, 5), (1, 5), (0, 2), (-1, 9), (-1, -1)]));
        assert!(!passes(&[(0, 5), (0, 4)]));
        assert!(!passes(&[(0, 5), (1, 4), (0, 6)]));
        assert!(!passes(&[(-1, -1), (0, 6)]));
    }
}
