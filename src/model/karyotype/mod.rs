//! A tumour's purity and ploidy, and the copies of each parental allele, from depth and allele fractions.
//!
//! With purity p, a segment of n copies of which m are the rarer allele has a depth in proportion to
//! pn + 2(1 − p), and that allele has pm + (1 − p) of it. Many solutions fit alike, so each also pays for the
//! gains and losses that lead to it from a diploid genome or a doubled one.

pub(crate) mod alleles;
pub(crate) mod junctions;
mod segments;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub(crate) use self::segments::{Noise, Segment, merge};

/// The first, the last and the step of the purities and the ploidies that are tried.
const PURITIES: [f64; 3] = [0.1, 1.0, 0.005];
const PLOIDIES: [f64; 3] = [1.0, 7.0, 0.02];
/// The steps of those in the grid that is kept for a plot.
const COARSE: [f64; 2] = [0.05, 0.2];
/// The longest segments that are fitted, and the share of the genome from which one counts in full.
const FITTED: (usize, f64) = (200, 0.03);
/// Nats: for a gain or a loss, for a doubling, for a subclonal segment, and for losing all copies of the whole genome.
const EVENT: f64 = 1.0;
const DOUBLING: f64 = 1.5;
const SUBCLONAL: f64 = 5.0;
const VOID: f64 = 30.0;
/// Nats more for a doubled genome that has lost neither allele anywhere. It is a diploid one with a copy of each added.
const NO_LOH: f64 = 2.5;
/// Nats behind the best within which a purity is in its interval, and another solution is named.
const CLOSE: (f64, f64) = (2.0, 3.0);
/// Another solution differs by this purity or this ploidy.
const APART: [f64; 2] = [0.1, 0.4];
/// The nats by which a fit must beat a genome without changes.
const TELLING: f64 = 2.0;

/// A tumour's share of the cells, and its mean copies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fit {
    pub purity: f64,
    pub ploidy: f64,
    pub purity_range: [f64; 2],
    pub is_doubled: bool,
    /// The purity and the ploidy of another solution that is nearly as good.
    pub next_best: Option<[f64; 2]>,
    /// A coarse grid of purities and ploidies, each with the nats by which it is behind the best.
    pub grid: Vec<[f32; 3]>,
}

/// Tumour cells among normal ones.
#[derive(Clone, Copy)]
pub(crate) struct Mixture {
    pub purity: f64,
    /// The depth ratio of one copy in every cell.
    pub haploid: f64,
}

/// The copies of a segment in the cells that are not normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct State {
    /// The major and the minor allele.
    pub alleles: [u16; 2],
    /// Whether the SNPs tell how the copies are shared between them.
    pub is_resolved: bool,
    pub is_subclonal: bool,
}

impl Mixture {
    /// The mean copies in a tumour cell.
    pub fn copies(self, segment: &Segment) -> f64 {
        (segment.ratio() / self.haploid - (1.0 - self.purity) * f64::from(segment.usual))
            / self.purity
    }

    /// The whole copies that lie nearest, each with the nats by which it misses.
    fn candidates(
        self,
        segment: &Segment,
        noise: Noise,
        by_alleles: &impl Fn(f64) -> f64,
    ) -> impl Iterator<Item = ([u16; 2], f64)> {
        /// Among more copies, the rarer allele has no more than so many.
        const MOST_MINOR: u16 = 6;
        let (below, normal, variance) = (
            self.copies(segment).clamp(0.0, 9999.0) as u16,
            1.0 - self.purity,
            segment.variance(noise),
        );
        (below..=below + 1).flat_map(move |total| {
            let all = self.purity * f64::from(total) + normal * f64::from(segment.usual);
            let by_depth = (segment.ratio() - all * self.haploid).powi(2) / (2.0 * variance);
            let share = move |minor: u16| {
                (self.purity * f64::from(minor) + normal * f64::from(segment.usual / 2))
                    / all.max(f64::EPSILON)
            };
            let most = if segment.usual > 1 { (total / 2).min(MOST_MINOR) } else { 0 };
            (0..=most)
                .rev()
                .map(move |minor| ([total - minor, minor], by_depth + by_alleles(share(minor))))
        })
    }

    pub fn state(self, segment: &Segment, noise: Noise) -> State {
        let by_alleles = segment.allele_misfit();
        let mut all: Vec<_> = self.candidates(segment, noise, &by_alleles).collect();
        all.sort_by(|one, other| one.1.total_cmp(&other.1));
        let (alleles, misfit) = all[0];
        let rival =
            all[1..].iter().find(|(other, _)| other[0] + other[1] == alleles[0] + alleles[1]);
        State {
            alleles,
            is_resolved: rival.is_none_or(|rival| rival.1 - misfit >= EVENT),
            is_subclonal: misfit > SUBCLONAL,
        }
    }
}

/// The gains and losses that lead to some copies from `base` of each allele.
fn events(alleles: [u16; 2], base: u16) -> f64 {
    // Amplification adds copies many at a time, and a loss before the doubling takes two.
    alleles.iter().map(|&copies| f64::from(copies.abs_diff(base)).sqrt()).sum()
}

/// The mixture in which the diploid `segments` have a mean of `ploidy` copies.
pub(crate) fn mixture(segments: &[Segment], purity: f64, ploidy: f64) -> Mixture {
    let diploid = || {
        segments
            .iter()
            .filter(|segment| segment.usual == 2)
            .map(|segment| (segment.interval.len() as f64, segment.ratio()))
    };
    let mean = diploid().map(|(bases, ratio)| bases * ratio).sum::<f64>()
        / diploid().map(|(bases, _)| bases).sum::<f64>();
    Mixture {
        purity,
        haploid: if mean > 0.0 { mean } else { 1.0 } / (purity * ploidy + 2.0 * (1.0 - purity)),
    }
}

/// `None` if a genome without changes fits as well, unless a purity is `given`. The other given value is the ploidy.
pub(crate) fn fit(segments: &[Segment], noise: Noise, given: [Option<f64>; 2]) -> Option<Fit> {
    let mut fitted: Vec<_> = segments
        .iter()
        .filter(|segment| segment.usual == 2)
        .map(|segment| (segment, segment.allele_misfit()))
        .collect();
    let (genome, mean) = (
        fitted.iter().map(|(segment, _)| segment.interval.len() as f64).sum::<f64>(),
        mixture(segments, 1.0, 1.0).haploid,
    );
    fitted.sort_by_key(|(segment, _)| -segment.interval.len());
    fitted.truncate(FITTED.0);
    let mix = |purity: f64, ploidy: f64| Mixture {
        purity,
        haploid: mean / (purity * ploidy + 2.0 * (1.0 - purity)),
    };
    let cost = |purity: f64, ploidy: f64| {
        let (mixture, mut totals) = (mix(purity, ploidy), [0.0, DOUBLING]);
        let mut loh = 0.0;
        for (segment, by_alleles) in &fitted {
            let (share, mut least) = (segment.interval.len() as f64 / genome, [f64::MAX; 2]);
            let mut nearest = (f64::MAX, 1);
            for (alleles, misfit) in mixture.candidates(segment, noise, by_alleles) {
                if misfit < nearest.0 {
                    nearest = (misfit, alleles[1]);
                }
                // A subclonal segment is the dearer, the further off it lies.
                let misfit = misfit.min(SUBCLONAL + misfit.ln_1p() / SUBCLONAL);
                least = [0, 1].map(|doubled| {
                    least[doubled].min(misfit + EVENT * events(alleles, 1 + doubled as u16))
                });
            }
            loh += share * f64::from(nearest.1 == 0);
            let void = VOID * share * (1.0 - 2.0 * mixture.copies(segment)).max(0.0);
            totals = [0, 1].map(|doubled| {
                totals[doubled] + void + least[doubled] * (share / FITTED.1).min(1.0)
            });
        }
        totals[0].min(totals[1] + NO_LOH * (1.0 - loh / FITTED.1).max(0.0))
    };
    let steps = |[first, last, step]: [f64; 3], given: Option<f64>| {
        given.map_or_else(
            || {
                Vec::from_iter(
                    (0..=((last - first) / step).round() as u32)
                        .map(|rank| first + f64::from(rank) * step),
                )
            },
            |given| vec![given],
        )
    };
    let ploidies = steps(PLOIDIES, given[1]);
    let grid: Vec<_> = steps(PURITIES, given[0])
        .into_par_iter()
        .flat_map_iter(|purity| {
            ploidies.iter().map(move |&ploidy| [purity, ploidy, cost(purity, ploidy)])
        })
        .collect();
    let cheapest = |is_wanted: &dyn Fn(&[f64; 3]) -> bool| {
        grid.iter().copied().filter(is_wanted).min_by(|one, other| one[2].total_cmp(&other[2]))
    };
    let best @ [purity, ploidy, least] = cheapest(&|_| genome > 0.0)?;
    let unchanged = fitted.iter().map(|(segment, by_alleles)| {
        let misfit =
            (segment.ratio() - mean).powi(2) / (2.0 * segment.variance(noise)) + by_alleles(0.5);
        misfit.min(SUBCLONAL + EVENT) * (segment.interval.len() as f64 / genome / FITTED.1).min(1.0)
    });
    if given[0].is_none() && unchanged.sum::<f64>() < least + TELLING {
        return None;
    }
    let is_apart =
        |point: &[f64; 3]| (0..2).any(|axis| (point[axis] - best[axis]).abs() > APART[axis]);
    let near = || {
        grid.iter()
            .filter(|point| point[2] <= least + CLOSE.0 && !is_apart(point))
            .map(|point| point[0])
    };
    let mut coarse = std::collections::BTreeMap::new();
    for point in &grid {
        let behind = coarse
            .entry([0, 1].map(|axis| (point[axis] / COARSE[axis]).round() as u32))
            .or_insert(f64::MAX);
        *behind = behind.min(point[2] - least);
    }
    let doubled = fitted
        .iter()
        .filter(|(segment, _)| mix(purity, ploidy).state(segment, noise).alleles[0] > 1);
    Some(Fit {
        purity,
        ploidy,
        purity_range: [near().fold(purity, f64::min), near().fold(purity, f64::max)],
        is_doubled: 2.0 * doubled.map(|(segment, _)| segment.interval.len() as f64).sum::<f64>()
            > genome,
        next_best: cheapest(&is_apart)
            .filter(|next| next[2] <= least + CLOSE.1)
            .map(|[purity, ploidy, _]| [purity, ploidy]),
        grid: coarse
            .into_iter()
            .map(|([row, column], behind)| {
                [f64::from(row) * COARSE[0], f64::from(column) * COARSE[1], behind]
                    .map(|value| value as f32)
            })
            .collect(),
    })
}
