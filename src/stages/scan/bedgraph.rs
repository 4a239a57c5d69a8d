//! The tracks as bedGraph, for a genome browser.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};

use super::peaks::Tracks;
use crate::genome::Interval;
use crate::model::scan::grid::{Grid, STEP};
use crate::workdir::store::AtomicFile;

const NAMES: [&str; 5] =
    ["coverage", "lengthened", "shortened", "hanging-upstream", "hanging-downstream"];

/// The lines of one tile in each of SWAN's five tracks.
pub(super) type Lines = [String; NAMES.len()];

/// Sites that favour the reference are left out, which keeps the files small.
pub(super) fn lines(tracks: &Tracks, grid: Grid, tile: Interval, contig: &str) -> Lines {
    let [upstream, downstream] = &tracks.one_end_anchored;
    [&tracks.coverage, &tracks.lengthened, &tracks.shortened, upstream, downstream].map(|track| {
        let line = |site: usize| {
            let (start, score) = (grid.position(site), track.scores[site]);
            format!("{contig}\t{start}\t{}\t{score:.1}\n", grid.window.end.min(start + STEP))
        };
        grid.sites(tile.start, tile.end)
            .filter(|&site| track.scores[site] >= 0.1)
            .map(line)
            .collect()
    })
}

/// The files of one shard.
pub(super) struct Files(Vec<AtomicFile>);

impl Files {
    pub fn create(folder: &Path, shard: usize) -> Result<Self> {
        std::fs::create_dir_all(folder).with_context(|| {
            format!("cannot make {}; give --tracks another folder", folder.display())
        })?;
        let create =
            |name| AtomicFile::create(folder.join(format!("{name}.{}.bedgraph", shard + 1)));
        Ok(Self(NAMES.into_iter().map(create).collect::<Result<_>>()?))
    }

    pub fn append(&mut self, lines: &Lines) -> Result<()> {
        Ok(self
            .0
            .iter_mut()
            .zip(lines)
            .try_for_each(|(file, text)| file.write_all(text.as_bytes()))?)
    }

    pub fn commit(self) -> Result<()> {
        self.0.into_iter().try_for_each(AtomicFile::commit)
    }
}
