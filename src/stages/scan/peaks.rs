//! From the tracks of all samples to peaks.

use std::ops::Range;

use super::pileup::ReadSignals;
use crate::genome::Interval;
use crate::model::scan::grid::{Grid, STEP};
use crate::model::scan::track::{Pool, Signal, Track};
use crate::workdir::records::{Peak, PeakKind};

/// Under the reference a likelihood ratio exceeds `t` with a probability of at most `1 / t`, so
/// false peaks fall off as `tests × exp(-threshold)`. This is the effective number of tests in a
/// megabase, over all tracks together, as found on simulated variant-free fragments.
const TESTS_PER_MEGABASE: f64 = 4_000.0;

/// Each side of a joined peak must score this share of the threshold.
const SIDE_SHARE: f32 = 0.25;

/// Sites by which the right side of a break may lie before and behind its left side: a duplicated
/// target site, and a short deletion or a repeat's length.
const UNMAPPED_MATE_SLACK: (usize, usize) = (1, 5);
const CLIP_SLACK: (usize, usize) = (2, 2);

/// Two summits are two peaks if the track between them falls to this share of the lower.
const SADDLE_SHARE: f32 = 0.5;

/// A peak's interval is where the track keeps this share of its summit.
const INTERVAL_SHARE: f32 = 0.7;

/// Summits are compared with the sites up to so many away: a coverage peak is that wide.
const HILL: usize = 60;

/// The furthest that a peak reaches from its summit, in sites.
const REACH: usize = 30;

/// A track's peaks in a tile are cut to the best so many. It is one in 2 kb, which only a library
/// that the model does not fit exceeds.
const MOST_PEAKS: usize = 256;

/// The score above which variant-free reads give about so many peaks in a megabase.
pub(super) fn threshold(false_peaks: f64) -> f32 {
    (TESTS_PER_MEGABASE / false_peaks).ln() as f32
}

/// Every track of a window. Those in pairs are for the left, then the right side of a break.
#[derive(Default)]
pub(super) struct Tracks<T = Track> {
    pub coverage: T,
    pub lengthened: T,
    pub shortened: T,
    pub one_end_anchored: [T; 2],
    pub clipped: [T; 2],
}

impl Tracks<Pool> {
    /// Adds a sample. Without a `coverage` signal it is a panel or an exome, where capture also
    /// shifts the fragment lengths around every target.
    pub fn add(&mut self, reads: ReadSignals, coverage: Option<Signal>) {
        if let Some(coverage) = coverage {
            self.coverage.add(coverage);
            self.lengthened.add(reads.lengthened);
            self.shortened.add(reads.shortened);
        }
        self.one_end_anchored
            .iter_mut()
            .zip(reads.one_end_anchored)
            .for_each(|(pool, signal)| pool.add(signal));
        self.clipped.iter_mut().zip(reads.clipped).for_each(|(pool, signal)| pool.add(signal));
    }

    pub fn finish(self, grid: Grid) -> Tracks {
        let finish = |pool: Pool| pool.into_track(grid.len());
        Tracks {
            coverage: finish(self.coverage),
            lengthened: finish(self.lengthened),
            shortened: finish(self.shortened),
            one_end_anchored: self.one_end_anchored.map(finish),
            clipped: self.clipped.map(finish),
        }
    }
}

impl Tracks {
    /// The peaks whose summits lie in `tile`, and whether any were dropped for their number.
    pub fn peaks(&self, grid: Grid, tile: Interval, threshold: f32) -> (Vec<Peak>, bool) {
        let one_end_anchored =
            join(&self.one_end_anchored, UNMAPPED_MATE_SLACK, SIDE_SHARE * threshold);
        let clipped = join(&self.clipped, CLIP_SLACK, SIDE_SHARE * threshold);
        let (mut peaks, mut is_capped) = (Vec::new(), false);
        for (kind, Track { scores, sizes }) in [
            (PeakKind::Coverage, &self.coverage),
            (PeakKind::Lengthened, &self.lengthened),
            (PeakKind::Shortened, &self.shortened),
            (PeakKind::OneEndAnchored, &one_end_anchored),
            (PeakKind::Clipped, &clipped),
        ] {
            let is_peak = |&site: &usize| scores[site] >= threshold && is_summit(scores, site);
            let mut summits: Vec<usize> =
                grid.sites(tile.start, tile.end).filter(is_peak).collect();
            summits.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
            is_capped |= summits.len() > MOST_PEAKS;
            peaks.extend(summits.into_iter().take(MOST_PEAKS).map(|site| {
                let sites = plateau(scores, site, INTERVAL_SHARE, REACH);
                let start = (grid.position(sites.start) - STEP / 2).max(0);
                let end = (grid.position(sites.end) - STEP / 2).min(grid.window.end);
                let interval = Interval::new(tile.contig, start, end);
                Peak { kind, interval, score: f64::from(scores[site]), size: sizes[site] }
            }));
        }
        (peaks, is_capped)
    }
}

/// The sum of the two sides of a break, where both score at least `least`, less a charge for the
/// choice of partner. One side alone is more often an artefact, and a real one is a cluster of
/// pairs or clips anyway.
fn join([left, right]: &[Track; 2], (before, behind): (usize, usize), least: f32) -> Track {
    let (sites, choice) = (left.scores.len(), ((before + behind + 1) as f32).ln());
    let mut scores = vec![0.0_f32; sites];
    for site in (0..sites).filter(|&site| left.scores[site] >= least) {
        for partner in site.saturating_sub(before)..sites.min(site + behind + 1) {
            if right.scores[partner] >= least {
                let sum = left.scores[site] + right.scores[partner] - choice;
                let between = &mut scores[site.min(partner)..=site.max(partner)];
                between.iter_mut().for_each(|score| *score = score.max(sum));
            }
        }
    }
    Track { scores, sizes: vec![0; sites] }
}

/// Whether a site is the first of the highest on its hill.
fn is_summit(scores: &[f32], site: usize) -> bool {
    let hill = plateau(scores, site, SADDLE_SHARE, HILL);
    scores[hill.start..site].iter().all(|&score| score < scores[site])
        && scores[site..hill.end].iter().all(|&score| score <= scores[site])
}

/// The run of sites around one that keep a share of its score.
fn plateau(scores: &[f32], site: usize, share: f32, reach: usize) -> Range<usize> {
    let is_high = |score: &&f32| **score >= share * scores[site];
    let before = scores[..site].iter().rev().take(reach).take_while(is_high).count();
    site - before..site + 1 + scores[site + 1..].iter().take(reach).take_while(is_high).count()
}
