//! The targets of a panel or an exome: those that the user gave, and each sample's depth at them.

use anyhow::Result;

use super::manifest::Run;
use super::store::{Kind, Stored, read_records};
use crate::formats::text::read_bed;
use crate::genome::Interval;
use crate::model::dosage::TargetDepth;

impl Stored for TargetDepth {}

impl TargetDepth {
    /// In the order of the genome. `None` for a sample that is not captured, or has not been scanned or scored.
    pub fn read(run: &Run, sample: usize) -> Result<Option<Vec<Self>>> {
        let path = run.work.target_depths(&run.manifest.samples[sample].name);
        path.exists()
            .then(|| read_records(Kind::Targets, &path, run.manifest.reference_digest))
            .transpose()
    }
}

/// The targets of `--targets` with their names, sorted and disjoint.
pub(crate) fn given_targets(run: &Run) -> Result<Option<Vec<(Interval, String)>>> {
    let path = run.work.targets();
    let rows = path.exists().then(|| read_bed(&path, run.reference.contigs())).transpose()?;
    Ok(rows.map(|rows| {
        rows.into_iter()
            .map(|(interval, row)| (interval, row.fields.get(3).cloned().unwrap_or_default()))
            .collect()
    }))
}
