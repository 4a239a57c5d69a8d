//! Tandem repeats whose fragments are too many or too few for their length in the reference.
//!
//! A change in an array of identical units leaves no odd read. The windows of the coverage track and
//! of the segments don't fit an array either, so each is tested over just its own extent.

use anyhow::Result;

use super::sample::Sample;
use crate::genome::tandem::{LONGEST_PERIOD, long_arrays};
use crate::genome::{Interval, Reference};
use crate::model::reads::DEPTH_BIN;
use crate::workdir::dosage::corrected;
use crate::workdir::records::{Peak, PeakKind};

/// Nats. Arrays are few and often changed, so a weak sign is worth a score.
const LEAST_SCORE: f64 = 2.0;

/// A peak for each array that starts in a tile, if some sample's depth in it is odd.
pub(super) fn peaks(
    tile: Interval,
    samples: &[Sample],
    reference: &Reference,
) -> Result<Vec<Peak>> {
    let genomes =
        samples.iter().map(|sample| &sample.data).filter(|data| !data.stats.depth.targeted);
    let mut genomes: Vec<_> = genomes.map(|data| (&data.stats, data.evidence.cursor())).collect();
    if genomes.is_empty() {
        return Ok(Vec::new());
    }
    let mut peaks = Vec::new();
    for array in long_arrays(reference, tile, 2 * LONGEST_PERIOD)? {
        let interval = array.interval;
        if !tile.contains(interval.contig, interval.start) {
            continue;
        }
        let mut best: Option<Peak> = None;
        for (stats, cursor) in &mut genomes {
            let bins = corrected(stats, cursor, interval, 0..=100)?;
            let observed: f64 = bins.iter().map(|bin| bin.observed).sum();
            let expected: f64 = bins.iter().map(|bin| bin.expected).sum();
            if expected == 0.0 {
                continue;
            }
            let variance = 1.0 / expected + stats.depth.dispersion(interval.len());
            let ratio = observed / expected;
            let mut score = 2.0 * (ratio.sqrt() - 1.0).powi(2) / variance;
            // The loss of one of two copies leaves a hole where they met, however uneven depth is.
            let joint = bins.get((array.period / DEPTH_BIN) as usize);
            if joint.is_some_and(|bin| 4.0 * bin.observed < bin.expected) && ratio < 1.0 {
                score = score.max(LEAST_SCORE);
            }
            if score >= best.as_ref().map_or(LEAST_SCORE, |best| best.score) {
                let kind = if ratio < 1.0 { PeakKind::SharedLoss } else { PeakKind::SharedGain };
                let size = ((ratio - 1.0) * interval.len() as f64) as i64;
                best = Some(Peak { kind, interval, score, size });
            }
        }
        peaks.extend(best);
    }
    Ok(peaks)
}
