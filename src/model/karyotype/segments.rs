//! Stretches of even depth and allele fraction, by merging the most alike neighbours first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::alleles::{Alleles, Curve, LEVELS};
use crate::genome::Interval;
use crate::model::robust::deviation;

/// Nats. A step costs the log of the number of places and the first of these, or only the second at a breakend.
const STEP: (f64, f64) = (4.0, 3.0);
/// SNPs share errors, so no number of them counts for more than so many.
const MOST_SNPS: f64 = 400.0;

#[derive(Clone)]
pub(crate) struct Segment {
    pub interval: Interval,
    /// The fragments that were counted.
    pub observed: f64,
    pub expected: f64,
    /// The copies in a normal cell.
    pub usual: u8,
    pub starts_at_break: bool,
    pub snps: u32,
    curve: Curve,
}

/// The variance of depth: that of counting times `dispersion`, and that of `waves`, which no length averages out.
#[derive(Clone, Copy)]
pub(crate) struct Noise {
    dispersion: f64,
    waves: f64,
}

impl Noise {
    pub fn of(bins: &[Segment], waves: f64) -> Self {
        let step = |pair: &[Segment]| {
            (pair[0].ratio() - pair[1].ratio()) / (pair[0].counting() + pair[1].counting()).sqrt()
        };
        Self {
            dispersion: deviation(bins.windows(2).map(step)).unwrap_or(1.0).powi(2).max(1.0),
            waves,
        }
    }
}

fn highest(curve: &Curve) -> f64 {
    curve.iter().copied().fold(f32::MIN, f32::max).into()
}

impl Segment {
    pub fn new(interval: Interval, usual: u8, starts_at_break: bool) -> Self {
        Self {
            interval,
            observed: 0.0,
            expected: 0.0,
            usual,
            starts_at_break,
            snps: 0,
            curve: [0.0; LEVELS],
        }
    }

    pub fn add_snp(&mut self, counts: [u16; 2], alleles: &mut Alleles) {
        self.curve.iter_mut().zip(alleles.curve(counts)).for_each(|(sum, term)| *sum += term);
        self.snps += 1;
    }

    pub fn absorb(&mut self, next: &Self) {
        let peak = highest(&self.curve) as f32;
        self.curve.iter_mut().zip(next.curve).for_each(|(sum, term)| *sum += term - peak);
        (self.interval.end, self.snps) = (next.interval.end, self.snps + next.snps);
        (self.observed, self.expected) =
            (self.observed + next.observed, self.expected + next.expected);
    }

    pub fn ratio(&self) -> f64 {
        self.observed / self.expected
    }

    fn counting(&self) -> f64 {
        self.observed.max(1.0) / self.expected.powi(2)
    }

    pub(super) fn variance(&self, noise: Noise) -> f64 {
        noise.dispersion * self.counting() + noise.waves * self.ratio().max(1.0).powi(2)
    }

    /// The likeliest share of the rarer allele.
    pub fn minor_fraction(&self) -> Option<f64> {
        let level =
            (0..LEVELS).max_by(|&one, &other| self.curve[one].total_cmp(&self.curve[other]))?;
        (self.snps > 0).then_some(level as f64 / (2 * (LEVELS - 1)) as f64)
    }

    /// The nats by which any such share is behind that.
    pub(super) fn allele_misfit(&self) -> impl Fn(f64) -> f64 + Sync {
        let (peak, weight) = (highest(&self.curve), 1.0 / (1.0 + f64::from(self.snps) / MOST_SNPS));
        move |share| {
            let at = share.clamp(0.0, 0.5) * (2 * (LEVELS - 1)) as f64;
            let [low, high] =
                [0, 1].map(|step| f64::from(self.curve[(at as usize + step).min(LEVELS - 1)]));
            (peak - low - (high - low) * at.fract()) * weight
        }
    }

    /// The nats by which it and the next prefer to differ.
    fn contrast(&self, next: &Self, noise: Noise) -> f64 {
        let by_depth = (self.ratio() - next.ratio()).powi(2)
            / (2.0 * (self.variance(noise) + next.variance(noise)));
        let together = highest(&std::array::from_fn(|level| self.curve[level] + next.curve[level]));
        by_depth
            + (highest(&self.curve) + highest(&next.curve) - together)
                / (1.0 + f64::from(self.snps.min(next.snps)) / MOST_SNPS)
    }
}

/// The `bins` are in the order of the genome, and each expects some fragments.
pub(crate) fn merge(mut bins: Vec<Segment>, noise: Noise) -> Vec<Segment> {
    let (count, free) = (bins.len(), (bins.len() as f64).ln() + STEP.0);
    // For a bin and the next, in millionths of a nat. They merge if it is negative.
    let gain = |one: &Segment, next: &Segment| match (one.interval.contig, one.usual)
        == (next.interval.contig, next.usual)
    {
        true => {
            ((one.contrast(next, noise) - if next.starts_at_break { STEP.1 } else { free }) * 1e6)
                as i64
        }
        false => i64::MAX,
    };
    let (mut before, mut after) =
        (Vec::from_iter((0..count).map(|rank| rank.checked_sub(1))), Vec::from_iter(1..=count));
    let mut gains: Vec<_> =
        bins.windows(2).map(|pair| gain(&pair[0], &pair[1])).chain([i64::MAX]).collect();
    let mut queue: BinaryHeap<_> = gains.iter().copied().zip(0..count).map(Reverse).collect();
    while let Some(Reverse((least, rank))) = queue.pop().filter(|first| first.0.0 < 0) {
        if gains[rank] != least {
            continue;
        }
        let (gone, next) = (after[rank], bins[after[rank]].clone());
        bins[rank].absorb(&next);
        (gains[gone], after[rank]) = (i64::MAX, after[gone]);
        if let Some(link) = before.get_mut(after[rank]) {
            *link = Some(rank);
        }
        for left in before[rank].into_iter().chain([rank]) {
            gains[left] = bins.get(after[left]).map_or(i64::MAX, |right| gain(&bins[left], right));
            queue.push(Reverse((gains[left], left)));
        }
    }
    let kept = std::iter::successors(Some(0), |&rank| after.get(rank).copied());
    kept.filter_map(|rank| bins.get(rank).cloned()).collect()
}
