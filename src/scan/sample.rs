//! One sample's evidence, as the scan reads it.

use anyhow::Result;

use super::breaks::Marks;
use super::coverage::{self, Depth};
use super::grid::Grid;
use super::peaks::Tracks;
use super::pileup::{LibraryModel, Pileup};
use super::segments::{DepthSource, segments};
use super::track::Pool;
use crate::evidence::{Cursor, DepthBin, Evidence};
use crate::genome::Interval;
use crate::library::{DepthModel, LibraryStats, SampleStats};
use crate::run::Run;
use crate::variant::Peak;

/// No library is taken to have fewer marks for each fragment, so that one mark is never a peak.
const LEAST_RATE: f64 = 0.001;

/// In a patchy sample, so many bins with under this share of their fragments were not sequenced.
const UNCOVERED: (usize, f64) = (10, 0.15);

pub(super) struct Sample {
    evidence: Evidence,
    libraries: Vec<LibraryModel>,
    depth: DepthModel,
    fraction: f64,
}

impl Sample {
    pub fn open(run: &Run, sample: usize, fraction: f64) -> Result<Self> {
        let SampleStats { libraries, depth, .. } = SampleStats::read(run, sample)?;
        let model = |LibraryStats { lengths, read_length, share, rates, .. }: &LibraryStats| {
            // An artefact falls on one side. A distant pair anchors twice, once at each read.
            let clipped = (rates.clipped / 2.0).max(LEAST_RATE);
            let rates = Marks { hanging: rates.hanging / 2.0 + rates.distant + clipped, clipped };
            LibraryModel::new(lengths, *read_length, rates, *share, fraction)
        };
        let libraries = libraries.iter().map(model).collect();
        Ok(Self { evidence: Evidence::open(run, sample)?, libraries, depth, fraction })
    }

    /// Adds the sample to the tracks of a grid, and returns its depth segments that start in `tile`.
    pub fn scan(
        &self,
        grid: Grid,
        tile: Interval,
        contig_length: i64,
        tracks: &mut Tracks<Pool>,
    ) -> Result<Vec<Peak>> {
        let mut cursor = self.evidence.cursor();
        let mut pileup = Pileup::new(grid, &self.libraries);
        cursor.plain(grid.window, |fragment, _| pileup.add_plain(fragment))?;
        cursor.full(grid.window)?.iter().for_each(|fragment| pileup.add_full(fragment));
        let reads = pileup.into_signals(self.fraction);
        if self.depth.targeted {
            tracks.add(reads, None);
            return Ok(Vec::new());
        }
        let mut source = Corrected { cursor, model: &self.depth };
        let bins = source.bins(grid.window)?;
        let coverage =
            coverage::signal(grid, &bins, self.fraction, |bases| source.dispersion(bases));
        tracks.add(reads, Some(coverage));
        segments(&mut source, tile, contig_length)
    }
}

/// Depth beside what the contig and the GC content predict.
struct Corrected<'a> {
    cursor: Cursor<'a>,
    model: &'a DepthModel,
}

impl DepthSource for Corrected<'_> {
    fn bins(&mut self, interval: Interval) -> Result<Vec<Depth>> {
        let correct = |bin: &DepthBin| {
            bin.gc.map_or_else(Depth::default, |gc| Depth {
                observed: f64::from(bin.unique) + f64::from(bin.ambiguous),
                expected: self.model.expected(interval.contig, gc),
                ambiguous: f64::from(bin.ambiguous),
            })
        };
        let mut bins: Vec<Depth> = self.cursor.depth(interval)?.iter().map(correct).collect();
        for bins in bins.chunks_mut(UNCOVERED.0).filter(|_| self.model.patchy) {
            if bins.iter().map(|bin| bin.observed - UNCOVERED.1 * bin.expected).sum::<f64>() < 0.0 {
                bins.fill(Depth::default());
            }
        }
        Ok(bins)
    }

    fn dispersion(&self, bases: i64) -> f64 {
        self.model.dispersion(bases)
    }
}
