//! One sample's evidence, as the scan reads it.

use anyhow::Result;

use super::peaks::Tracks;
use super::pileup::{LibraryModel, Pileup};
use crate::model::library::LibraryStats;
use crate::model::reads::DEPTH_BIN;
use crate::model::scan::breaks::Marks;
use crate::model::scan::coverage;
use crate::model::scan::grid::Grid;
use crate::model::scan::track::Pool;
use crate::workdir::dosage::{corrected, edge, holes};
use crate::workdir::manifest::Run;
use crate::workdir::sample::SampleData;

/// No library is taken to have fewer marks for each fragment, so that one mark is never a peak.
const LEAST_RATE: f64 = 0.001;

pub(super) struct Sample {
    pub data: SampleData,
    libraries: Vec<LibraryModel>,
    fraction: f64,
}

impl Sample {
    pub fn open(run: &Run, sample: usize, fraction: f64) -> Result<Self> {
        let data = SampleData::open(run, sample)?;
        let model = |LibraryStats { lengths, read_length, share, rates, .. }: &LibraryStats| {
            // An artefact falls on one side. A distant pair anchors twice, once at each read.
            let clipped = (rates.clipped / 2.0).max(LEAST_RATE);
            let rates = Marks {
                one_end_anchored: rates.one_end_anchored / 2.0 + rates.distant + clipped,
                clipped,
            };
            LibraryModel::new(lengths, *read_length, rates, *share, fraction)
        };
        Ok(Self { libraries: data.stats.libraries.iter().map(model).collect(), data, fraction })
    }

    /// Adds the sample to the tracks of a grid.
    pub fn scan(&self, grid: Grid, tracks: &mut Tracks<Pool>) -> Result<()> {
        let (mut cursor, stats) = (self.data.evidence.cursor(), &self.data.stats);
        let mut pileup = Pileup::new(grid, &self.libraries);
        cursor.plain(grid.window, |fragment, _| pileup.add_plain(fragment))?;
        cursor.outlines(grid.window, |outline| pileup.add_full(outline))?;
        let mut reads = pileup.into_signals(self.fraction);
        if stats.depth.targeted {
            tracks.add(reads, None);
            return Ok(());
        }
        let bins = corrected(stats, &mut cursor, grid.window, 0..=100)?;
        // Only short fragments fit beside a hole.
        for hole in holes(&bins, edge(stats)) {
            let [start, end] = [hole.start, hole.end].map(|bin| bin as i64 * DEPTH_BIN);
            reads.shortened.silence(grid.sites(grid.window.start + start, grid.window.start + end));
        }
        let coverage =
            coverage::signal(grid, &bins, self.fraction, |bases| stats.depth.dispersion(bases));
        tracks.add(reads, Some(coverage));
        Ok(())
    }
}
