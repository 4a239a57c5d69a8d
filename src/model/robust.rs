//! Estimates that a few outliers do not move.

/// The standard deviation of a normal variable over its median distance from the centre.
const PER_MEDIAN: f64 = 1.4826;
/// Standard deviations at which a residual has half its weight, and the rounds of reweighting.
const HALF_WEIGHT: f64 = 2.5;
const ROUNDS: usize = 4;

/// The median of the values that are numbers. `None` if there is none.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values.into_iter().filter(|value| !value.is_nan()));
    let middle = values.len().checked_sub(1)? / 2;
    let is_even = values.len() % 2 == 0;
    let (_, &mut low, above) = values.select_nth_unstable_by(middle, f64::total_cmp);
    Some(if is_even { low.midpoint(above.iter().copied().fold(f64::MAX, f64::min)) } else { low })
}

/// The standard deviation of residuals around 0.
pub(crate) fn deviation(residuals: impl IntoIterator<Item = f64>) -> Option<f64> {
    Some(PER_MEDIAN * median(residuals.into_iter().map(f64::abs))?)
}

pub(crate) fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

/// Solves symmetric, positive definite equations, of which each row ends with its right-hand side.
fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    for rank in 0..rows.len() {
        let pivot: Vec<_> = rows[rank].iter().map(|value| value / rows[rank][rank]).collect();
        for row in &mut rows {
            let factor = row[rank];
            row.iter_mut().zip(&pivot).for_each(|(value, pivot)| *value -= factor * pivot);
        }
        rows[rank] = pivot;
    }
    rows.iter().map(|row| row[rows.len()]).collect()
}

pub(crate) struct Observation {
    pub predictors: Vec<f64>,
    pub value: f64,
    pub weight: f64,
}

/// The coefficients of a linear model with heavy-tailed errors. Each has a normal prior with one of these `precisions`.
pub(crate) fn regress(observations: &[Observation], precisions: &[f64]) -> Vec<f64> {
    let centre = median(observations.iter().map(|row| row.value)).unwrap_or(0.0);
    let mut residuals: Vec<_> =
        observations.iter().map(|row| (row.value - centre) * row.weight.sqrt()).collect();
    let mut coefficients = Vec::new();
    for _ in 0..ROUNDS {
        let scale = deviation(residuals.iter().copied()).unwrap_or(1.0).max(1e-4);
        let mut sums = vec![vec![0.0; precisions.len() + 1]; precisions.len()];
        for (Observation { predictors, value, weight }, residual) in
            observations.iter().zip(&residuals)
        {
            let weight = weight / (1.0 + (residual / (HALF_WEIGHT * scale)).powi(2));
            for (row, factor) in
                sums.iter_mut().zip(predictors.iter().map(|predictor| weight * predictor))
            {
                row.iter_mut()
                    .zip(predictors)
                    .for_each(|(sum, predictor)| *sum += factor * predictor);
                row[precisions.len()] += factor * value;
            }
        }
        precisions
            .iter()
            .enumerate()
            .for_each(|(rank, precision)| sums[rank][rank] += precision * scale * scale);
        coefficients = solve(sums);
        let residual = |row: &Observation| {
            (row.value - dot(&row.predictors, &coefficients)) * row.weight.sqrt()
        };
        residuals = observations.iter().map(residual).collect();
    }
    coefficients
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_found_though_a_tenth_of_the_points_lie_far_off() {
        let point = |rank: i32| {
            let at = f64::from(rank) / 100.0;
            let error = 0.01 * f64::from(rank % 7 - 3) + if rank % 10 == 0 { 3.0 } else { 0.0 };
            Observation { predictors: vec![1.0, at], value: 0.5 - 2.0 * at + error, weight: 1.0 }
        };
        let found = regress(&Vec::from_iter((0..100).map(point)), &[1.0; 2]);
        assert!((found[0] - 0.5).abs() < 0.02 && (found[1] + 2.0).abs() < 0.03, "{found:?}");
    }
}
