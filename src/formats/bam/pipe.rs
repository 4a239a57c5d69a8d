//! Sorted reads that come through a pipe, and so can be read only once, in their order.

use std::collections::VecDeque;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rust_htslib::bam;

use super::hts::CORRUPT;
use super::{HtsFile, Record, Targets};
use crate::genome::{ContigId, Dictionary, Interval};

pub(crate) const TRUNCATED: &str =
    "it is truncated (the end-of-file marker is missing); copy or make it again";

pub(crate) struct Pipe {
    pub label: String,
    file: HtsFile,
    pub targets: Targets,
    /// The header's id for each contig of the reference.
    tids: Vec<Option<i32>>,
    /// Records that have been read, and may be wanted again.
    held: VecDeque<bam::Record>,
    spare: Option<bam::Record>,
    last: (u32, i64),
    pub has_ended: bool,
}

/// Records without a contig come last.
fn place(record: &bam::Record) -> (u32, i64) {
    (record.tid() as u32, if record.tid() < 0 { 0 } else { record.pos() })
}

impl Pipe {
    /// Reads ahead by so many records, and writes those to `head` as a BAM. `inspect` may refuse any of them.
    pub fn open(
        (file, label): (HtsFile, &str),
        contigs: &Dictionary,
        (records, head): (usize, &Path),
        mut inspect: impl FnMut(&bam::Record) -> Result<()>,
    ) -> Result<Self> {
        let (targets, tids) = Targets::of(&file, contigs);
        let (label, held) = (label.to_owned(), VecDeque::new());
        let mut pipe = Self {
            label,
            file,
            targets,
            tids,
            held,
            spare: None,
            last: (0, i64::MIN),
            has_ended: false,
        };
        pipe.file.copy_to_bam(head, records, |record| {
            pipe.held.push_back(record.clone());
            inspect(record)
        })?;
        pipe.has_ended = pipe.held.len() < records;
        ensure!(!pipe.has_ended || !pipe.file.lacks_end_marker(), TRUNCATED);
        // Reads that all fit in memory may have their contigs in any order.
        if pipe.has_ended {
            pipe.held.make_contiguous().sort_by_key(place);
        }
        ensure!(
            pipe.held.iter().map(place).is_sorted(),
            "its contigs are not in the order of its header; sort it with samtools sort"
        );
        pipe.last = pipe.held.back().map_or(pipe.last, place);
        Ok(pipe)
    }

    /// The place of a contig in the order of the records.
    pub fn rank(&self, contig: ContigId) -> Option<i32> {
        self.tids[contig as usize]
    }

    fn next(&mut self) -> Result<Option<bam::Record>> {
        if self.has_ended || !self.held.is_empty() {
            return Ok(self.held.pop_front());
        }
        let mut record = self.spare.take().unwrap_or_default();
        if !self.file.read(&mut record)? {
            self.has_ended = true;
            ensure!(!self.file.lacks_end_marker(), TRUNCATED);
            return Ok(None);
        }
        let name = || self.file.target_name(record.tid());
        ensure!(
            place(&record) >= self.last,
            "it is not sorted by position at {}:{}; sort it with samtools sort",
            name(),
            record.pos() + 1
        );
        ensure!(
            record.tid() < 0 || self.targets.contig(record.tid()).is_some(),
            "it has reads on {}, which the reference lacks; give the FASTA that the reads were aligned to",
            name()
        );
        self.last = place(&record);
        Ok(Some(record))
    }

    /// Visits the records that start in an interval. No later interval may start before `kept`.
    pub fn read(
        &mut self,
        interval: Interval,
        kept: i64,
        mut visit: impl FnMut(&Record) -> Result<()>,
    ) -> Result<()> {
        let Some(tid) = self.rank(interval.contig).map(|tid| tid as u32) else { return Ok(()) };
        let mut again = Vec::new();
        while let Some(record) =
            self.next().with_context(|| format!("cannot read {}", self.label))?
        {
            let at = place(&record);
            if ((tid, interval.start)..(tid, interval.end)).contains(&at) {
                visit(&Record::of(&record).context(CORRUPT)?)?;
            }
            if at >= (tid, kept) {
                again.push(record)
            } else {
                self.spare = Some(record)
            }
            if at >= (tid, interval.end) {
                break;
            }
        }
        again.into_iter().rev().for_each(|record| self.held.push_front(record));
        Ok(())
    }

    /// Reads the rest, since only its end tells that it is whole.
    pub fn finish(&mut self) -> Result<()> {
        while let Some(record) =
            self.next().with_context(|| format!("cannot read {}", self.label))?
        {
            self.spare = Some(record);
        }
        Ok(())
    }
}
