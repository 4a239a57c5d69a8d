//! The evidence files that are being written.

use std::collections::BTreeMap;

use anyhow::Result;

use super::pile::Tally;
use crate::genome::Interval;
use crate::workdir::evidence::{Capped, EvidenceWriter, PackedTile};
use crate::workdir::store::Output;

/// A sample, and the file that is due for each shard.
pub(super) struct Due {
    pub sample: usize,
    pub outputs: Vec<Option<Output>>,
}

/// One tile of some samples that share their alignment files.
pub(super) struct Task<'a> {
    pub group: (usize, &'a [Due]),
    pub tile: Interval,
    pub shard: usize,
    /// Its rank among the tiles of the shard, and their number.
    pub rank: (usize, usize),
}

/// The files of one shard of a group. A pipe may bring their tiles in another order.
#[derive(Default)]
struct Open {
    writers: Vec<Option<EvidenceWriter>>,
    written: usize,
    waiting: BTreeMap<usize, Vec<(PackedTile, Tally)>>,
}

#[derive(Default)]
pub(super) struct Files {
    open: BTreeMap<(usize, usize), Open>,
    /// By sample.
    pub totals: BTreeMap<usize, (Tally, Vec<Capped>)>,
}

impl Files {
    pub fn take(&mut self, task: &Task, evidence: Vec<(PackedTile, Tally)>) -> Result<()> {
        let (key, samples) = ((task.group.0, task.shard), task.group.1);
        let mut open = self.open.remove(&key).unwrap_or_default();
        if open.writers.is_empty() {
            let create = |due: &Due| {
                due.outputs[task.shard].as_ref().map(EvidenceWriter::create).transpose()
            };
            open.writers = samples.iter().map(create).collect::<Result<_>>()?;
        }
        open.waiting.insert(task.rank.0, evidence);
        while let Some(evidence) = open.waiting.remove(&open.written) {
            for ((due, writer), (packed, tally)) in
                samples.iter().zip(&mut open.writers).zip(evidence)
            {
                let Some(writer) = writer else { continue };
                let (total, capped) = self.totals.entry(due.sample).or_default();
                total.add(&tally);
                capped.extend(&packed.capped);
                writer.append(packed)?;
            }
            open.written += 1;
        }
        if open.written == task.rank.1 {
            return open.writers.into_iter().flatten().try_for_each(EvidenceWriter::finish);
        }
        self.open.insert(key, open);
        Ok(())
    }
}
