//! Windows of about equal weight, each with the fragments that the baseline predicts.

use anyhow::Result;

use super::bins::corrected;
use crate::genome::Interval;
use crate::model::dosage::{Depth, Window};
use crate::model::reads::DEPTH_BIN;
use crate::model::robust::median;
use crate::workdir::manifest::Run;
use crate::workdir::sample::SampleData;

/// The fragments of a window, and the fewest and the most bins that it has for them.
const FRAGMENTS: f64 = 50.0;
const BINS: (f64, f64) = (3.0, 200.0);

/// A window with fewer expected fragments says nothing.
const LEAST_EXPECTED: f64 = 5.0;

/// With a greater share of ambiguous fragments, other copies lend a window reads or borrow them.
const MOST_AMBIGUOUS: f64 = 0.3;

/// With a smaller share, in it and its neighbours, it is unique even beside a repeat.
const STRAY: f64 = 0.05;

/// The windows on each side that decide whether one lies in a long duplication of the reference.
const SHARED_RADIUS: usize = 5;

/// The percentages of G and C between which a fit predicts depth. Beyond, PCR drops whole stretches.
const EVEN_GC: std::ops::RangeInclusive<u8> = 10..=78;

/// The baseline's waves are measured over so many of its fragments.
const BLOCK_FRAGMENTS: f64 = 2500.0;

/// A baseline sample that is off by more than this share has a variant of its own.
const OWN_VARIANT: f64 = 0.25;

#[derive(Default)]
pub(crate) struct Windows {
    /// The windows whose uniquely mapped fragments tell their copy number.
    pub unique: Vec<Window>,
    /// Those of sequence that the reference has several times, with all their fragments.
    pub shared: Vec<Window>,
}

/// A whole genome beside the normal and the controls of its kind.
pub(super) struct Source<'a> {
    pub run: &'a Run,
    pub sample: &'a SampleData,
    pub baseline: Vec<SampleData>,
}

fn bins_of(sample: &SampleData, interval: Interval) -> Result<Vec<Depth>> {
    corrected(&sample.stats, &mut sample.evidence.cursor(), interval, EVEN_GC)
}

impl Source<'_> {
    /// The bases of a window.
    pub fn width(&self) -> i64 {
        let level = self.sample.stats.depth.fragments_per_base * DEPTH_BIN as f64;
        (FRAGMENTS / level).round().clamp(BINS.0, BINS.1) as i64 * DEPTH_BIN
    }

    /// Those of the whole bins of an interval. They end at multiples of their width.
    pub fn windows(&self, Interval { contig, start, end }: Interval) -> Result<Windows> {
        let end = end.min(self.run.reference.contigs().length(contig)) / DEPTH_BIN * DEPTH_BIN;
        let interval =
            Interval::new(contig, (start.max(0) + DEPTH_BIN - 1) / DEPTH_BIN * DEPTH_BIN, end);
        let model = &self.sample.stats.depth;
        if interval.len() == 0 || model.is_sliced && !self.sample.evidence.has_reads(interval) {
            return Ok(Windows::default());
        }
        self.even(interval)
    }

    fn even(&self, interval: Interval) -> Result<Windows> {
        let width = self.width();
        let wide = aligned(interval.padded(SHARED_RADIUS as i64 * width), width);
        let bins = bins_of(self.sample, wide)?;
        let sums: Vec<_> = bins.chunks((width / DEPTH_BIN) as usize).map(Depth::sum).collect();
        let (waves, mut windows) = (self.waves(interval)?, Windows::default());
        let own_level = self.sample.stats.depth.contig_ratio(interval.contig);
        for (rank, start) in (wide.start..wide.end).step_by(width as usize).enumerate() {
            let (start, end) = (start.max(interval.start), (start + width).min(interval.end));
            let bin = |at: i64| ((at - wide.start) / DEPTH_BIN) as usize;
            let Depth { observed, expected, ambiguous } =
                Depth::sum(bins.get(bin(start)..bin(end)).unwrap_or_default());
            let expected = expected * waves((start + end) / 2);
            let [near, close] = [SHARED_RADIUS, 1].map(|radius| {
                Depth::sum(&sums[rank.saturating_sub(radius)..sums.len().min(rank + radius + 1)])
            });
            let window = |less: f64| Window {
                start,
                end,
                observed: observed - less,
                expected: (expected - less) / own_level,
                baseline_variance: 0.0,
            };
            if expected < LEAST_EXPECTED {
                continue;
            }
            // A loss between two short repeats raises the share of their fragments, but not their number.
            // A window with hardly a fragment may have lost its own to another copy.
            let is_clean = ambiguous <= STRAY * expected && 4.0 * observed > expected;
            let usual = if is_clean { near.expected } else { near.expected / 2.0 };
            if near.ambiguous > MOST_AMBIGUOUS * near.observed.max(usual)
                && close.ambiguous > STRAY * close.expected
            {
                windows.shared.push(window(0.0));
            } else if ambiguous <= MOST_AMBIGUOUS * expected {
                windows.unique.push(window(ambiguous));
            }
        }
        Ok(windows)
    }

    /// The factor by which the baseline's depth departs from its GC content, at any place of an
    /// interval. It is trusted as far as the baseline's dispersion exceeds its counting noise.
    fn waves(&self, interval: Interval) -> Result<impl Fn(i64) -> f64 + use<>> {
        let (width, models) =
            (self.width(), self.baseline.iter().map(|sample| &sample.stats.depth));
        let pooled: f64 =
            models.clone().map(|depth_model| depth_model.fragments_per_base * width as f64).sum();
        let block = (BLOCK_FRAGMENTS / pooled.max(1.0)).ceil() as i64 * width;
        let wide = aligned(interval.padded(block), block);
        let mut levels = vec![Vec::new(); (wide.len() / block) as usize];
        let has_own_level =
            self.run.manifest.contigs[interval.contig as usize].has_own_copy_number();
        for sample in &self.baseline {
            let of_sample =
                if has_own_level { 1.0 } else { sample.stats.depth.contig_ratio(interval.contig) };
            for (bins, levels) in
                bins_of(sample, wide)?.chunks((block / DEPTH_BIN) as usize).zip(&mut levels)
            {
                let sums = bins.chunks((width / DEPTH_BIN) as usize).map(Depth::sum);
                let ratios = sums
                    .filter(|sum| sum.expected >= 1.0)
                    .map(|sum| of_sample * sum.observed / sum.expected);
                levels.extend(median(ratios).filter(|level| (level - 1.0).abs() <= OWN_VARIANT));
            }
        }
        let dispersion =
            median(models.map(|depth_model| depth_model.dispersion(block))).unwrap_or(0.0);
        let trust = dispersion / (dispersion + 1.5 / BLOCK_FRAGMENTS);
        let factor =
            |levels: Vec<f64>| 1.0 + trust * median(levels).map_or(0.0, |level| level - 1.0);
        let factors: Vec<_> = levels.into_iter().map(factor).collect();
        Ok(move |position: i64| {
            let at = ((position - wide.start) as f64 / block as f64 - 0.5).max(0.0);
            let [low, high] =
                [0, 1].map(|step| factors[(at as usize + step).min(factors.len() - 1)]);
            low + (high - low) * at.fract()
        })
    }
}

/// The least interval of whole steps that holds what lies on the contig of another.
fn aligned(Interval { contig, start, end }: Interval, step: i64) -> Interval {
    Interval::new(contig, start.max(0) / step * step, (end + step - 1) / step * step)
}
