//! The diverged patches as BED, with the chance of a SNP at each base in the fourth column.

use std::io::Write;
use std::path::Path;

use anyhow::Result;

use crate::genome::Interval;
use crate::tools::simulate::World;
use crate::workdir::store::AtomicFile;

/// A set without patches has no such file.
pub(in crate::tools::simulate) fn write_patches(world: &World, folder: &Path) -> Result<()> {
    if world.patches.is_empty() {
        return Ok(());
    }
    let mut file = AtomicFile::create(folder.join("patches.bed"))?;
    for patch in &world.patches {
        let Interval { contig, start, end } = patch.interval;
        let name = &world.genome.names[contig as usize];
        writeln!(file, "{name}\t{start}\t{end}\t{}", patch.divergence)?;
    }
    file.commit()
}
