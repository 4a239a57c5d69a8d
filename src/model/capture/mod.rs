//! The depth that each sample of a panel or an exome should have at each target, and how far it may stray.
//!
//! A sample's log ratios to the baseline are regressed on GC content, length and usual depth, and then on
//! the residuals of the baseline's other samples, so that those which fit it best weigh most. What is left has
//! a variance for each target, times one for each sample. NaN stands for what is not known.

mod spread;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use self::spread::Spread;
use super::robust::{Observation, dot, median, regress};

/// The most targets that a regression is fitted to, and the most samples that predict another.
const MOST_FITTED: usize = 8000;
const MOST_PREDICTORS: usize = 24;
/// The targets that it takes to fit a covariate, and the weight of another sample.
const TARGETS_FOR: (usize, usize) = (8, 25);
/// The precision of the prior of such a weight.
const SHRINKAGE: f64 = 30.0;
/// Beyond so many standard deviations and this log ratio, a sample has a variant, which predicts nothing of another.
const VARIANT: (f64, f64) = (4.0, 0.2);
/// The share of G and C of a usual target, and the step between the knots of a sample's curve.
const GC: (f64, f64) = (0.45, 0.1);

/// The size of a usual residual, a little under a normal one's median as each target's variance is learnt from them, and the most that one counts for, in standard deviations.
const SIZE: (f64, f64) = (0.64, 3.0);
const ROUNDS: usize = 3;
/// A loss is common if one in so many samples has it.
const COMMON: usize = 4;
/// A sample has no copy under this share of the depth of two others, if they have this share of a typical target's.
const VACANT: (f64, f64) = (0.12, 0.25);

pub(crate) struct Target {
    /// The share of G and C.
    pub gc: f64,
    pub length: i64,
    pub is_autosomal: bool,
}

pub(crate) struct Sample {
    /// The fragments at each target, scaled to two copies.
    pub fragments: Vec<f32>,
    /// Whether it shows what is usual for the others.
    pub is_baseline: bool,
}

/// For each target, the fragments that two copies give, and the variance of the log ratio to those.
pub(crate) struct Expected {
    pub fragments: Vec<f32>,
    pub variances: Vec<f32>,
}

type Row = Vec<f32>;

fn row(values: impl Iterator<Item = f64>) -> Row {
    values.map(|value| value as f32).collect()
}

/// The usual log depth of a target. Where most samples lack a copy, the others have twice their depth,
/// and samples that lack every copy say nothing of it.
fn usual(levels: &[f64]) -> Option<f64> {
    let mut levels = levels.to_vec();
    levels.sort_by(|one, other| other.total_cmp(one));
    levels.retain(|level| !level.is_nan());
    if let Some(&second) = levels.get(1) {
        levels.retain(|&level| level > second.min(0.0) + VACANT.0.ln() || second < VACANT.1.ln());
    }
    let (rough, copy) = (median(levels.iter().copied())?, 2_f64.ln());
    let middle =
        median(levels.iter().map(|&level| level + copy * f64::from(level < rough - copy / 2.0)))?;
    let near = |ratio: f64| {
        levels.iter().filter(|&level| (level - middle - ratio.ln()).abs() < 0.15).count()
    };
    let is_halved =
        near(2.0) >= (levels.len() / 6).max(2) && near(2.0) > 2 * (near(1.5) + near(0.5));
    Some(middle + f64::from(is_halved) * 2_f64.ln())
}

struct Batch<'a> {
    samples: &'a [Sample],
    baseline: Vec<usize>,
    /// For each target, the most telling first.
    covariates: Vec<Vec<f64>>,
    /// The targets that regressions are fitted to.
    fitted: Vec<usize>,
}

impl Batch<'_> {
    /// What is left of some `values` once the covariates and `others` have explained what they can.
    fn residuals(&self, values: &[f32], others: &[&Row], weights: &[f64]) -> Row {
        let predictors = |target: usize| {
            let others = others
                .iter()
                .map(|row| row[target])
                .map(|value| if value.is_nan() { 0.0 } else { value.into() });
            Vec::from_iter(self.covariates[target].iter().copied().chain(others))
        };
        let known = self.fitted.iter().filter(|&&target| !values[target].is_nan());
        let observe = |&target: &usize| Observation {
            predictors: predictors(target),
            value: values[target].into(),
            weight: weights[target],
        };
        let precisions =
            [vec![1.0; self.covariates[0].len()], vec![SHRINKAGE; others.len()]].concat();
        let coefficients = regress(&Vec::from_iter(known.map(observe)), &precisions);
        row((0..values.len())
            .map(|target| f64::from(values[target]) - dot(&predictors(target), &coefficients)))
    }

    /// The other samples of the baseline whose residuals are most like its own.
    fn predictors<'r>(&self, sample: usize, residuals: &'r [Row]) -> Vec<&'r Row> {
        let product = |one: usize, other: usize| {
            let products =
                self.fitted.iter().map(|&target| residuals[one][target] * residuals[other][target]);
            f64::from(products.filter(|product| !product.is_nan()).sum::<f32>())
        };
        let others = self.baseline.iter().filter(|&&other| other != sample);
        let mut others: Vec<_> = others
            .map(|&other| (product(sample, other) / product(other, other).sqrt(), other))
            .collect();
        others.sort_by(|one, other| other.0.total_cmp(&one.0));
        others
            .iter()
            .take(MOST_PREDICTORS.min(self.fitted.len() / TARGETS_FOR.1))
            .map(|&(_, other)| &residuals[other])
            .collect()
    }
}

/// There is at least one target.
pub(crate) fn fit(targets: &[Target], samples: &[Sample]) -> Vec<Expected> {
    let baseline: Vec<_> =
        (0..samples.len()).filter(|&sample| samples[sample].is_baseline).collect();
    let log =
        |sample: usize, target: usize| (f64::from(samples[sample].fragments[target]) + 0.5).ln();
    let mut fitted: Vec<_> =
        (0..targets.len()).filter(|&target| targets[target].is_autosomal).collect();
    if fitted.is_empty() {
        fitted.extend(0..targets.len());
    }
    let fitted: Vec<_> =
        fitted.iter().copied().step_by(fitted.len().div_ceil(MOST_FITTED)).collect();
    let sizes: Vec<_> = (0..samples.len())
        .map(|sample| median(fitted.iter().map(|&target| log(sample, target))).unwrap_or(0.0))
        .collect();
    let of_target = |target| {
        usual(&Vec::from_iter(baseline.iter().map(|&sample| log(sample, target) - sizes[sample])))
    };
    let depths: Vec<_> = (0..targets.len())
        .into_par_iter()
        .map(|target| of_target(target).unwrap_or(f64::NAN))
        .collect();
    let usual_length = median(targets.iter().map(|target| target.length as f64)).unwrap_or(1.0);
    let covariates = targets.iter().zip(&depths).map(|(target, depth)| {
        let (gc, length) = ((target.gc - GC.0) / GC.1, (target.length as f64 / usual_length).ln());
        let (above, depth) = (
            |knot: f64| (gc - knot).max(0.0),
            if depth.is_nan() { 0.0 } else { depth.clamp(-2.0, 2.0) },
        );
        let all = [1.0, gc, above(1.0), length, above(0.0), depth, above(-1.0), above(2.0)];
        all.into_iter().take((fitted.len() / TARGETS_FOR.0).max(1)).collect()
    });
    let batch =
        Batch { samples, baseline: baseline.clone(), covariates: covariates.collect(), fitted };
    let each = || (0..samples.len()).into_par_iter();
    let of_sample = |sample: usize| {
        let ratios =
            row((0..targets.len())
                .map(|target| log(sample, target) - sizes[sample] - depths[target]));
        batch.residuals(&ratios, &[], &vec![1.0; targets.len()])
    };
    let unbiased: Vec<Row> = each().map(of_sample).collect();
    let mut residuals = unbiased.clone();
    let mut spread = Spread::fit(&batch, &residuals, &depths);
    for _ in 0..ROUNDS {
        let losses = |target: usize| {
            baseline
                .iter()
                .filter(|&&sample| spread.is_loss(sample, target, residuals[sample][target]))
                .count()
        };
        let is_common: Vec<_> = (0..targets.len())
            .into_par_iter()
            .map(|target| losses(target) >= (baseline.len() / COMMON).max(2))
            .collect();
        let without_variants = |sample: usize| {
            row(residuals[sample].iter().zip(&unbiased[sample]).enumerate().map(
                |(target, (&left, &whole))| {
                    let limit = (VARIANT.0 * spread.of(sample, target).sqrt()).max(VARIANT.1);
                    f64::from(
                        if f64::from(left.abs()) > limit
                            || is_common[target] && spread.is_loss(sample, target, left)
                        {
                            whole - left
                        } else {
                            whole
                        },
                    )
                },
            ))
        };
        let (shared, weights): (Vec<_>, _) =
            (each().map(without_variants).collect(), spread.weights());
        residuals = each()
            .map(|sample| {
                batch.residuals(&unbiased[sample], &batch.predictors(sample, &shared), &weights)
            })
            .collect();
        spread = Spread::fit(&batch, &residuals, &depths);
    }
    let expect = |sample: usize| {
        let fragments = row((0..targets.len())
            .map(|target| (log(sample, target) - f64::from(residuals[sample][target])).exp()));
        let usual = row((0..targets.len())
            .map(|target| spread.without_own(sample, target, residuals[sample][target])));
        // A sample may be noisy in its own places, such as those of high GC content.
        let sizes = row(residuals[sample]
            .iter()
            .zip(&usual)
            .map(|(left, usual)| f64::from(left.abs() / usual.sqrt()).min(SIZE.1)));
        let left = batch.residuals(&sizes, &[], &vec![1.0; sizes.len()]);
        let factor =
            |target: usize| (f64::from(sizes[target] - left[target]) / SIZE.0).max(1.0).powi(2);
        let variances =
            row((0..targets.len()).map(|target| f64::from(usual[target]) * factor(target)));
        Expected { fragments, variances }
    };
    each().map(expect).collect()
}
