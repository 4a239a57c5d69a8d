//! One sample's evidence, as the scan reads it.

use std::ops::Range;

use anyhow::Result;

use super::breaks::Marks;
use super::coverage::{self, Depth};
use super::grid::Grid;
use super::peaks::Tracks;
use super::pileup::{LibraryModel, Pileup};
use super::segments::{DepthSource, segments};
use super::track::Pool;
use crate::genome::Interval;
use crate::workdir::evidence::{Cursor, DEPTH_BIN, DepthBin, Evidence};
use crate::workdir::manifest::Run;
use crate::workdir::records::Peak;
use crate::workdir::statistics::{DepthModel, LibraryStats, SampleStats};

/// No library is taken to have fewer marks for each fragment, so that one mark is never a peak.
const LEAST_RATE: f64 = 0.001;

/// In a patchy sample, so many bins with under this share of their fragments were not sequenced.
const UNCOVERED: (usize, f64) = (10, 0.15);

/// Fragments pass over fewer bins without depth, as they do over a few bases of `N`.
const SHORTEST_HOLE: usize = 3;

/// Fragments up to this quantile of length are missed beside a hole or the end of a contig.
const EDGE_QUANTILE: f64 = 0.95;

pub(super) struct Sample {
    evidence: Evidence,
    libraries: Vec<LibraryModel>,
    depth: DepthModel,
    fraction: f64,
    /// Half of a long fragment, in bases. Depth falls off within it of a hole.
    edge: i64,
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
        let long = |l: &LibraryStats| l.share * l.lengths.quantile(EDGE_QUANTILE) as f64;
        let edge = (libraries.iter().map(long).sum::<f64>() / 2.0) as i64 + DEPTH_BIN / 2;
        let libraries = libraries.iter().map(model).collect();
        Ok(Self { evidence: Evidence::open(run, sample)?, libraries, depth, fraction, edge })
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
        cursor.outlines(grid.window, |outline| pileup.add_full(outline))?;
        let mut reads = pileup.into_signals(self.fraction);
        if self.depth.targeted {
            tracks.add(reads, None);
            return Ok(Vec::new());
        }
        let mut source = Corrected { cursor, model: &self.depth, edge: self.edge };
        let bins = source.bins(grid.window)?;
        // Only short fragments fit beside a hole.
        for hole in holes(&bins, self.edge) {
            let [start, end] = [hole.start, hole.end].map(|bin| bin as i64 * DEPTH_BIN);
            reads.shortened.silence(grid.sites(grid.window.start + start, grid.window.start + end));
        }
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
    edge: i64,
}

impl DepthSource for Corrected<'_> {
    fn bins(&mut self, interval: Interval) -> Result<Vec<Depth>> {
        let correct = |(bin, position): (&DepthBin, i64)| {
            bin.gc.map_or_else(Depth::default, |gc| Depth {
                observed: f64::from(bin.unique) + f64::from(bin.ambiguous),
                expected: self.model.expected(interval.contig, position, gc),
                ambiguous: f64::from(bin.ambiguous),
            })
        };
        // Whole stretches are read, so that a bin's value does not depend on the interval.
        let (unit, wide) = (UNCOVERED.0 as i64 * DEPTH_BIN, interval.padded(self.edge));
        let start = wide.start.div_euclid(unit) * unit;
        let inside = Interval::new(interval.contig, start.max(0), (wide.end / unit + 1) * unit);
        let mut bins = vec![Depth::default(); ((inside.start - start) / DEPTH_BIN) as usize];
        let positions = (inside.start..).step_by(DEPTH_BIN as usize);
        bins.extend(self.cursor.depth(inside)?.iter().zip(positions).map(correct));
        for bins in bins.chunks_mut(UNCOVERED.0).filter(|_| self.model.patchy) {
            if bins.iter().map(|bin| bin.observed - UNCOVERED.1 * bin.expected).sum::<f64>() < 0.0 {
                bins.fill(Depth::default());
            }
        }
        for hole in holes(&bins, self.edge) {
            bins[hole].fill(Depth::default());
        }
        let [first, last] =
            [interval.start, interval.end - 1].map(|at| ((at - start) / DEPTH_BIN) as usize);
        Ok(bins[first..=last].to_vec())
    }

    fn dispersion(&self, bases: i64) -> f64 {
        self.model.dispersion(bases)
    }
}

/// The runs of bins whose depth says nothing, each widened by so many bases.
fn holes(bins: &[Depth], bases: i64) -> Vec<Range<usize>> {
    let (radius, mut start, mut holes) = ((bases / DEPTH_BIN) as usize, 0_usize, Vec::new());
    for run in bins.chunk_by(|a, b| (a.expected == 0.0) == (b.expected == 0.0)) {
        let is_cut = start == 0 || start + run.len() == bins.len();
        if run[0].expected == 0.0 && (run.len() >= SHORTEST_HOLE || is_cut) {
            holes.push(start.saturating_sub(radius)..bins.len().min(start + run.len() + radius));
        }
        start += run.len();
    }
    holes
}
