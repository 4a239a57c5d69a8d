//! The diverged patches and the captured exons, as BED.

use std::io::Write;
use std::path::Path;

use anyhow::Result;

use crate::genome::{ContigId, Interval};
use crate::tools::simulate::{World, waves};
use crate::workdir::store::AtomicFile;

/// With no rows, there is no file.
fn write_bed(world: &World, path: &Path, rows: Vec<(Interval, String)>) -> Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    let mut file = AtomicFile::create(path)?;
    for (Interval { contig, start, end }, label) in rows {
        writeln!(file, "{}\t{start}\t{end}\t{label}", world.genome.names[contig as usize])?;
    }
    file.commit()
}

/// The fourth column of a patch is the chance of a SNP at each base.
pub(in crate::tools::simulate) fn write_patches(world: &World, folder: &Path) -> Result<()> {
    let patches = world.patches.iter().map(|patch| (patch.interval, patch.divergence.to_string()));
    write_bed(world, &folder.join("patches.bed"), patches.collect())?;
    let contigs = (0..world.options.contigs as ContigId).filter(|_| world.options.capture);
    let exons = contigs
        .flat_map(|contig| waves::exons(Interval::new(contig, 0, world.options.contig_length())));
    write_bed(
        world,
        &folder.join("targets.bed"),
        exons.zip((1..).map(|rank| format!("exon{rank}"))).collect(),
    )
}
