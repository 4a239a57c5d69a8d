//! The targets of a panel or an exome, as the later stages read them.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::formats::text::{quote_cell, read_bed};
use crate::genome::{Dictionary, Interval};

/// The targets of a BED file, as sorted BED. Those that overlap are one, with the name of the first.
pub(super) fn tidied(path: &Path, contigs: &Dictionary) -> Result<String> {
    let mut targets: Vec<(Interval, String)> = read_bed(path, contigs)?
        .into_iter()
        .filter(|(interval, _)| interval.len() > 0)
        .map(|(interval, row)| {
            (
                interval,
                row.fields.get(3).filter(|name| !name.is_empty()).map_or(".".into(), String::clone),
            )
        })
        .collect();
    ensure!(
        !targets.is_empty(),
        "{} lists no target; to have them inferred, leave --targets out",
        path.display()
    );
    targets.sort_by_key(|target| target.0);
    targets.dedup_by(|next, kept| {
        let overlaps = kept.0.overlaps(&next.0);
        if overlaps {
            kept.0 = kept.0.hull(&next.0);
        }
        overlaps
    });
    let row = |(Interval { contig, start, end }, name): &(Interval, String)| {
        format!("{}\t{start}\t{end}\t{}\n", contigs.name(*contig), quote_cell(name))
    };
    Ok(targets.iter().map(row).collect())
}
