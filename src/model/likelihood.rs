//! The likelihood of a mixture of haplotypes at a locus.
//!
//! This is GASVPro's ratio (Sindi et al. 2012), taken apart so that each part can be made robust.
//! Fragments arise as a Poisson process, so the likelihood is that of their number times that of
//! each fragment given the number:
//!
//! ```text
//! count(N; λ Σ w·Z)  ×  Π over fragments (noise + Σ w·L / Σ w·Z)  ×  inner depth
//! ```
//!
//! `w` is the share of each haplotype, `Z` its effective length here, and `L` the
//! likelihood of a fragment on it. Dividing by `Σ w·Z` is what corrects for a reference allele
//! that is easier to see. The first factor is GASVPro's breakend depth, and the last its depth
//! across a deletion. Both are negative binomial with an outlying part, since real depth is.

use std::sync::LazyLock;

use statrs::function::gamma::ln_gamma;

use crate::model::scored::{FIT_STEP, InnerDepth, Scored};

/// The share of places whose depth has nothing to do with the model.
const OUTLIERS: f64 = 0.02;
/// The same for the count of a tandem repeat, whose dispersion allows for most of what goes wrong.
const ARRAY_OUTLIERS: f64 = 0.002;
/// The share of junctions that look like a loss or a gain, but are part of something balanced.
const BALANCED: f64 = 0.01;
/// Below this share of the usual depth, no true copy is left.
const MISPLACED: f64 = 0.03;
/// A fragment counts for a haplotype if it fits it so many nats better than the alternative.
pub(crate) const DECISIVE: f64 = 2.0;

/// Phred units in a nat.
pub(crate) const PHRED: f64 = 10.0 / std::f64::consts::LN_10;

/// The share of each haplotype that is present, by rank.
pub(crate) type Weights = [(usize, f64)];

pub(crate) fn log_sum_exp(terms: impl IntoIterator<Item = f64> + Clone) -> f64 {
    let highest = terms.clone().into_iter().fold(f64::NEG_INFINITY, f64::max);
    if highest.is_infinite() {
        highest
    } else {
        highest + terms.into_iter().map(|term| (term - highest).exp()).sum::<f64>().ln()
    }
}

/// `ln(1 + eˣ)`: from log odds to minus the log of the opposite's probability.
pub(crate) fn softplus(log_odds: f64) -> f64 {
    log_sum_exp([0.0, log_odds])
}

/// `1 / (1 + e⁻ˣ)`: from log odds to a probability.
pub(crate) fn probability(log_odds: f64) -> f64 {
    (-softplus(-log_odds)).exp()
}

/// A count whose variance is `mean + dispersion × mean²`, with what doesn't depend on the mean.
struct Count {
    observed: f64,
    shape: f64,
    constant: f64,
}

impl Count {
    fn new(observed: f64, dispersion: f64) -> Self {
        let shape = 1.0 / dispersion.max(1e-6);
        Self {
            observed,
            shape,
            constant: ln_gamma(observed + shape) - ln_gamma(shape) - ln_gamma(observed + 1.0),
        }
    }

    fn log_density(&self, mean: f64) -> f64 {
        let mean = mean.max(1e-3);
        self.constant
            - self.shape * (mean / self.shape).ln_1p()
            - self.observed * (self.shape / mean).ln_1p()
    }
}

/// A count that may have other explanations.
struct Robust {
    count: Count,
    /// Their log density.
    otherwise: f64,
    /// Up to this mean, all that is counted is misplaced reads, whose number is geometric.
    residue: (f64, Count),
}

impl Robust {
    fn new(observed: f64, dispersion: f64, usual: f64, outliers: f64) -> Self {
        let geometric = Count::new(observed, 1.0);
        let otherwise = outliers.ln() + geometric.log_density(usual.max(observed / 4.0));
        Self { count: Count::new(observed, dispersion), otherwise, residue: (0.0, geometric) }
    }

    fn inner(depth: &InnerDepth, is_array: bool) -> Self {
        let flat = f64::from(depth.expected[0]);
        let outliers = if is_array { ARRAY_OUTLIERS } else { OUTLIERS };
        let mut robust = Self::new(depth.observed.into(), depth.dispersion.into(), flat, outliers);
        let balanced = BALANCED.ln() + robust.count.log_density(flat);
        if depth.stands_alone {
            robust.otherwise = f64::NEG_INFINITY;
        } else if !is_array {
            robust.otherwise = log_sum_exp([robust.otherwise, balanced]);
        }
        robust.residue.0 = MISPLACED * flat;
        robust
    }

    fn log_density(&self, mean: f64) -> f64 {
        let count = if mean <= self.residue.0 { &self.residue.1 } else { &self.count };
        log_sum_exp([count.log_density(mean), self.otherwise])
    }
}

fn mixed(values: &[f32], weights: &Weights) -> f64 {
    weights.iter().map(|&(haplotype, weight)| weight * f64::from(values[haplotype])).sum()
}

/// The likelihood over that of noise, for each stored fit as a byte.
static RATIOS: LazyLock<[f32; 256]> = LazyLock::new(|| {
    std::array::from_fn(|byte| (f64::from(byte as u8 as i8) * FIT_STEP).exp() as f32)
});

pub(crate) struct Likelihood<'a> {
    pub scored: &'a Scored,
    /// The effective length at which a fit is the ratio to noise.
    scale: f64,
    count: Option<(Robust, f64)>,
    /// The fragments inside the variant, and the reads that join the copies of a tandem repeat.
    inner: [Option<(Robust, &'a InnerDepth)>; 2],
}

impl<'a> Likelihood<'a> {
    /// Without `use_depth`, only the fragments' kinds count, as where copy number is unknown.
    pub fn new(scored: &'a Scored, use_depth: bool) -> Self {
        let scale = f64::from(
            scored.effective_lengths[0]
                .max(scored.effective_lengths.get(1).map_or(0.0, |length| length / 2.0)),
        )
        .max(1.0);
        let total = f64::from(scored.counts.iter().sum::<u32>());
        let count = scored.density.filter(|_| use_depth).map(|(density, dispersion)| {
            (
                Robust::new(total, dispersion.into(), scale * f64::from(density), OUTLIERS),
                f64::from(density),
            )
        });
        let joints = scored.repeat.as_ref().and_then(|repeat| repeat.joints.as_ref());
        let inner = [scored.depth.as_ref(), joints].map(|depth| {
            let depth = depth.filter(|depth| use_depth || depth.stands_alone)?;
            Some((Robust::inner(depth, scored.repeat.is_some()), depth))
        });
        Self { scored, scale, count, inner }
    }

    /// Each with its value for the reference alone.
    pub fn with_and_without_depth(scored: &'a Scored) -> [(Self, f64); 2] {
        [true, false].map(|use_depth| {
            let likelihood = Self::new(scored, use_depth);
            let absent = likelihood.log_likelihood(&[(0, 1.0)]);
            (likelihood, absent)
        })
    }

    /// The log-likelihood of some shares of the haplotypes, up to a constant.
    pub fn log_likelihood(&self, weights: &Weights) -> f64 {
        self.log_likelihood_at(
            weights,
            self.scale / mixed(&self.scored.effective_lengths, weights).max(1.0),
        )
    }

    /// The log-likelihood with each fragment's fit multiplied by `factor`.
    fn log_likelihood_at(&self, weights: &Weights, factor: f64) -> f64 {
        let effective_lengths = mixed(&self.scored.effective_lengths, weights).max(1.0);
        let (mut total, mut product, ratios) = (0.0, 1.0, &*RATIOS);
        for (row, &count) in self
            .scored
            .fits
            .chunks_exact(self.scored.effective_lengths.len())
            .zip(&self.scored.counts)
        {
            let part = |&(haplotype, weight): &(usize, f64)| {
                weight * f64::from(ratios[usize::from(row[haplotype] as u8)])
            };
            let term = 1.0 + factor * weights.iter().map(part).sum::<f64>();
            if count > 4 {
                total += f64::from(count) * term.ln();
            } else {
                let square = term * term;
                product *= [1.0, term, square, square * term, square * square][count as usize];
            }
            if product > 1e200 {
                total += std::mem::replace(&mut product, 1.0).ln();
            }
        }
        let count = self
            .count
            .as_ref()
            .map_or(0.0, |(count, density)| count.log_density(density * effective_lengths));
        total + product.ln() + count + self.of_inner_depth(weights)
    }

    /// The part of the log-likelihood that is the depth inside the variant.
    pub fn of_inner_depth(&self, weights: &Weights) -> f64 {
        let counts = self.inner.iter().flatten();
        counts.map(|(count, depth)| count.log_density(mixed(&depth.expected, weights))).sum()
    }

    /// The same with an exactly Poisson number of fragments. Robustness is lost, but two loci that
    /// explain the same fragments can then be compared.
    pub fn strict_log_likelihood(&self, weights: &Weights) -> f64 {
        let Some((count, density)) = &self.count else { return self.log_likelihood(weights) };
        let effective_lengths = mixed(&self.scored.effective_lengths, weights).max(1.0);
        self.log_likelihood_at(weights, 1.0)
            - count.log_density(density * effective_lengths)
            - density * effective_lengths
    }

    /// How much likelier a row's fragments are with one haplotype than with the reference or noise.
    pub fn advantage(&self, row: usize, haplotype: usize) -> f64 {
        let ratio = |haplotype: usize| RATIOS[usize::from(self.scored.row(row)[haplotype] as u8)];
        f64::from(ratio(haplotype) / (1.0 + ratio(0))).ln()
    }

    /// The fragments that speak for the reference, and those that speak for a haplotype and
    /// fit no one of `rivals` much better.
    pub fn tally(&self, haplotype: usize, rivals: &[usize]) -> [u32; 2] {
        self.tally_by(haplotype, rivals, DECISIVE)
    }

    /// As [`Self::tally`], counting the fragments that favour a side by `lead` nats.
    pub fn tally_by(&self, haplotype: usize, rivals: &[usize], lead: f64) -> [u32; 2] {
        self.tally_of(&self.scored.counts, haplotype, rivals, lead)
    }

    /// The fragments of [`Self::tally`] that have a read across a breakend.
    pub fn tally_split(&self, haplotype: usize, rivals: &[usize]) -> [u32; 2] {
        self.tally_of(&self.scored.split, haplotype, rivals, DECISIVE)
    }

    fn tally_of(&self, counts: &[u32], haplotype: usize, rivals: &[usize], lead: f64) -> [u32; 2] {
        let mut tally = [0; 2];
        for (rank, (&count, &all)) in counts.iter().zip(&self.scored.counts).enumerate() {
            let count = count.min(all);
            let row = self.scored.row(rank);
            let fit = |haplotype: usize| f64::from(row[haplotype]) * FIT_STEP;
            if rivals.iter().all(|&rival| fit(rival) < fit(0).max(fit(haplotype)) + DECISIVE) {
                tally[0] += count * u32::from(fit(0) >= fit(haplotype) + lead && fit(0) >= 0.0);
                tally[1] += count * u32::from(fit(haplotype) >= fit(0).max(0.0) + lead);
            }
        }
        tally
    }
}

/// How much likelier the inner depth is with no change in copy number than with these weights.
pub(crate) fn log_odds_of_flat(depth: &InnerDepth, weights: &Weights) -> f64 {
    let count = Count::new(depth.observed.into(), depth.dispersion.into());
    count.log_density(depth.expected[0].into()) - count.log_density(mixed(&depth.expected, weights))
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Discrete, NegativeBinomial, Poisson};

    use super::*;

    /// A deletion: fragments over either breakpoint against those over the one junction.
    fn deletion(reference: u32, variant: u32) -> Scored {
        let (fits, counts) = (vec![100, -128, -128, 100], vec![reference, variant]);
        Scored {
            effective_lengths: vec![600.0, 300.0],
            density: Some((0.1, 0.0)),
            fits,
            counts,
            ..Scored::default()
        }
    }

    #[test]
    fn counts_are_negative_binomial() {
        let expected = NegativeBinomial::new(20.0, 20.0 / (20.0 + 33.0)).unwrap().ln_pmf(41);
        assert!((Count::new(41.0, 0.05).log_density(33.0) - expected).abs() < 1e-9);
    }

    #[test]
    fn without_noise_it_is_the_ratio_of_independent_poisson_counts() {
        let scored = deletion(29, 16);
        let likelihood = Likelihood::new(&scored, true);
        let ours = |share: f64| likelihood.log_likelihood(&[(0, 1.0 - share), (1, share)]);
        let poisson = |share: f64| {
            Poisson::new(60.0 * (1.0 - share)).unwrap().ln_pmf(29)
                + Poisson::new(30.0 * share).unwrap().ln_pmf(16)
        };
        assert!((ours(0.5) - ours(0.3) - (poisson(0.5) - poisson(0.3))).abs() < 0.01);
    }

    #[test]
    fn the_best_fraction_allows_for_the_reference_being_seen_twice() {
        let scored = deletion(60, 30);
        let likelihood = Likelihood::new(&scored, false);
        let at = |percent: &u32| {
            likelihood.log_likelihood(&[
                (0, 1.0 - f64::from(*percent) / 100.0),
                (1, f64::from(*percent) / 100.0),
            ])
        };
        assert_eq!((1..100).max_by(|one, other| at(one).total_cmp(&at(other))), Some(50));
        assert_eq!(likelihood.tally(1, &[]), [60, 30]);
    }
}
