//! The distribution of a library's fragment lengths.

use std::sync::LazyLock;

/// No fragment is longer, in bases, even in a mate-pair library.
pub(crate) const LONGEST_FRAGMENT: i64 = 100_000;

/// Fewer fragments are made up to this number from a common Illumina library.
const FEWEST_FRAGMENTS: f64 = 20.0;

/// The mean and the standard deviation of that library, in bases.
const USUAL: (f64, f64) = (400.0, 120.0);

static BELL: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let (mean, sd) = USUAL;
    let density = |length| {
        (-0.5 * ((f64::from(length) - mean) / sd).powi(2)).exp()
            / (sd * std::f64::consts::TAU.sqrt())
    };
    (0..(mean + 4.0 * sd) as u32).map(density).collect()
});

/// In the tails the kernel is up to so many times as wide as at the mode.
const MOST_WIDENING: f64 = 3.0;

/// The largest standard deviation of the kernel, in bases, which bounds the cost of smoothing.
const WIDEST_KERNEL: f64 = 150.0;

/// A histogram, smoothed by a kernel that widens where fragments are few (Abramson's rule). It
/// assumes no shape, so it follows skew and second peaks.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lengths {
    counts: Vec<u64>,
    pdf: Vec<f64>,
    cdf: Vec<f64>,
    /// [`Self::covering`] of each length.
    covering: Vec<f64>,
    mean: f64,
    sd: f64,
}

impl Lengths {
    /// `counts[n]` fragments had `n` bases.
    pub fn from_counts(counts: &[u64]) -> Self {
        let counts = &counts[..counts.iter().rposition(|&count| count > 0).map_or(0, |n| n + 1)];
        let weights = with_prior(counts);
        let mut pdf =
            if counts.is_empty() { vec![0.0; weights.len()] } else { smooth(counts, &weights) };
        // The prior is smooth already.
        for (length, (density, weight)) in pdf.iter_mut().zip(&weights).enumerate().skip(1) {
            *density += weight - counts.get(length).map_or(0.0, |&count| count as f64);
        }
        let total: f64 = pdf.iter().sum();
        pdf.iter_mut().for_each(|density| *density /= total);
        let expect = |of: &dyn Fn(f64) -> f64| -> f64 {
            pdf.iter().enumerate().map(|(length, density)| density * of(length as f64)).sum()
        };
        let mean = expect(&|length| length);
        let sd = expect(&|length| (length - mean).powi(2)).sqrt();
        let cdf = running_sums(&pdf);
        let mut covering =
            running_sums(&Vec::from_iter(cdf.iter().rev().map(|below| (1.0 - below).max(0.0))));
        covering.reverse();
        Self { counts: counts.to_vec(), cdf, covering, pdf, mean, sd }
    }

    /// The histogram before smoothing.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// 0 beyond [`Self::max`], and for a length under 1.
    #[inline]
    pub fn pdf(&self, length: i64) -> f64 {
        usize::try_from(length).ok().and_then(|length| self.pdf.get(length)).map_or(0.0, |&p| p)
    }

    /// The probability of this length or less.
    #[inline]
    pub fn cdf(&self, length: i64) -> f64 {
        let cdf = |length: usize| self.cdf.get(length).map_or(1.0, |p| p.min(1.0));
        usize::try_from(length).map_or(0.0, cdf)
    }

    /// The mean number of places at which a fragment covers a stretch of `bases`, which may be negative.
    pub fn covering(&self, bases: i64) -> f64 {
        match usize::try_from(bases) {
            Ok(bases) => self.covering.get(bases).copied().unwrap_or(0.0),
            Err(_) => self.mean - bases as f64,
        }
    }

    /// The least length that occurs whose [`Self::cdf`] is at least `probability`.
    pub fn quantile(&self, probability: f64) -> i64 {
        (self.cdf.partition_point(|&p| p < probability || p == 0.0) as i64).min(self.max())
    }

    pub fn mean(&self) -> f64 {
        self.mean
    }

    pub fn sd(&self) -> f64 {
        self.sd
    }

    /// The greatest length with any probability.
    pub fn max(&self) -> i64 {
        self.pdf.len() as i64 - 1
    }
}

fn with_prior(counts: &[u64]) -> Vec<f64> {
    let mut weights: Vec<f64> = counts.iter().map(|&count| count as f64).collect();
    let missing = FEWEST_FRAGMENTS - weights.iter().skip(1).sum::<f64>();
    if missing > 0.0 {
        weights.resize(weights.len().max(BELL.len()), 0.0);
        weights.iter_mut().zip(&*BELL).for_each(|(weight, density)| *weight += missing * density);
    }
    weights[0] = 0.0;
    weights
}

fn running_sums(values: &[f64]) -> Vec<f64> {
    let add = |sum: &mut f64, value: &f64| {
        *sum += value;
        Some(*sum)
    };
    values.iter().scan(0.0, add).collect()
}

/// Spreads each count by a triweight kernel, which ends three standard deviations out. The `weights` set its width.
fn smooth(counts: &[u64], weights: &[f64]) -> Vec<f64> {
    let sums = running_sums(weights);
    let total = sums[sums.len() - 1];
    // The shortest range with a quarter of the fragments measures one peak, if there are two. It
    // is 0.64 standard deviations of a normal distribution.
    let held = (total / 4.0).max(FEWEST_FRAGMENTS / 2.0);
    let range_after = |start: usize| {
        let end = sums.partition_point(|&sum| sum < sums[start] + held);
        (end < sums.len()).then(|| end - start)
    };
    let range = (0..sums.len()).filter_map(range_after).min().unwrap_or(1);
    let narrowest = range as f64 / 0.64 * total.powf(-0.2);

    let radius = range / 2;
    let pilot = |length: usize| {
        sums[(length + radius).min(sums.len() - 1)] - sums[length.saturating_sub(radius + 1)]
    };
    let mut smoothed = vec![0.0; weights.len()];
    for (length, &count) in counts.iter().enumerate().skip(1).filter(|(_, count)| **count > 0) {
        let weight = count as f64;
        let widening = (held / pilot(length).max(weight)).sqrt().clamp(1.0, MOST_WIDENING);
        let reach = 3.0 * (narrowest * widening).clamp(0.5, WIDEST_KERNEL);
        let steps = reach.ceil() as usize - 1;
        let covered = length.saturating_sub(steps).max(1)..length + steps + 1;
        let kernel = |at: usize| (1.0 - ((at as f64 - length as f64) / reach).powi(2)).powi(3);
        let scale = weight / covered.clone().map(kernel).sum::<f64>();
        smoothed.resize(smoothed.len().max(covered.end), 0.0);
        covered.for_each(|at| smoothed[at] += scale * kernel(at));
    }
    smoothed
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::{Gamma, Normal};
    use rand_pcg::Pcg64Mcg;
    use statrs::distribution::{self, Continuous, ContinuousCDF};

    use super::*;

    fn drawn(fragments: usize, mut draw: impl FnMut(&mut Pcg64Mcg) -> f64) -> Lengths {
        let (mut rng, mut counts) = (Pcg64Mcg::seed_from_u64(1), vec![0; 5_000]);
        (0..fragments).for_each(|_| counts[draw(&mut rng).round() as usize] += 1);
        Lengths::from_counts(&counts)
    }

    #[test]
    fn a_skewed_library_is_followed_into_its_tail() {
        let lengths = drawn(100_000, |rng| rng.sample(Gamma::new(8.0, 50.0).unwrap()));
        let truth = distribution::Gamma::new(8.0, 1.0 / 50.0).unwrap();
        for probability in [0.01, 0.1, 0.5, 0.9, 0.999] {
            let length = truth.inverse_cdf(probability);
            assert!((lengths.quantile(probability) as f64 - length).abs() < 15.0, "{length}");
            assert!((lengths.pdf(length as i64) / truth.pdf(length)).ln().abs() < 0.3, "{length}");
        }
        assert!((lengths.mean() - 400.0).abs() < 2.0 && (lengths.sd() - 141.4).abs() < 3.0);
    }

    #[test]
    fn two_narrow_peaks_stay_apart() {
        let peak = Normal::new(200.0, 10.0).unwrap();
        let lengths = drawn(5_000, |rng| rng.sample(peak) + if rng.random() { 400.0 } else { 0.0 });
        assert!(lengths.pdf(200) > 0.017 && lengths.pdf(600) > 0.017);
        assert_eq!(lengths.pdf(400), 0.0);
    }

    #[test]
    fn few_fragments_leave_no_holes() {
        let lengths = drawn(60, |rng| rng.sample(Normal::new(400.0, 80.0).unwrap()));
        assert!((240..560).all(|length| lengths.pdf(length) > 1e-5));
    }

    #[test]
    fn any_histogram_gives_a_distribution() {
        for counts in [&[][..], &[9], &[0, 1], &[0, 500], &[0, 0, u64::MAX, u64::MAX, 1, 0]] {
            let lengths = Lengths::from_counts(counts);
            let total: f64 = (-5..lengths.max() + 5).map(|length| lengths.pdf(length)).sum();
            assert!((total - 1.0).abs() < 1e-9 && lengths.sd().is_finite(), "{counts:?}");
            assert!(lengths.quantile(0.0) >= 1 && lengths.quantile(1.0) <= lengths.max());
            assert_eq!((lengths.cdf(0), lengths.cdf(i64::MAX)), (0.0, 1.0));
        }
    }
}
