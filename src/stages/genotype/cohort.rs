//! What the other samples say of a sample's genotype, through the allele's frequency.

use super::states::{PHRED, choose_genotype};
use crate::workdir::records::SampleCall;

/// Imaginary copies of the allele, and as many of the reference.
const PSEUDOCOUNT: f64 = 0.5;
/// The inbreeding coefficient, which also stands for a cohort of several populations.
const INBRED: f64 = 0.05;
const ROUNDS: usize = 12;

/// The log posterior of each number of copies, up to a constant, under Hardy-Weinberg proportions.
fn posteriors(sample: &SampleCall, frequency: f64) -> Vec<f64> {
    let (ploidy, mut ways) = (f64::from(sample.ploidy), 1.0);
    let of = |(copies, &phred): (i32, &u16)| {
        let rest = ploidy - f64::from(copies);
        let prior = ways * frequency.powi(copies) * (1.0 - frequency).powf(rest);
        ways *= rest / f64::from(copies + 1);
        let alike = f64::from(copies == 0) * (1.0 - frequency) + f64::from(rest == 0.0) * frequency;
        ((1.0 - INBRED) * prior + INBRED * alike).ln() - f64::from(phred) / PHRED
    };
    (0..).zip(&sample.phreds).map(of).collect()
}

fn expected_copies(sample: &SampleCall, frequency: f64) -> f64 {
    let weights = posteriors(sample, frequency).into_iter().map(f64::exp);
    let sums = (0..).zip(weights).fold((0.0, 0.0), |(copies, all), (own, weight)| {
        (copies + f64::from(own) * weight, all + weight)
    });
    sums.0 / sums.1
}

/// Fits the frequency by expectation-maximisation, and takes each genotype from its likelihoods
/// and the frequency among the others. The likelihoods stay as they are.
pub(super) fn inform(samples: &mut [SampleCall]) {
    let mut typed: Vec<_> = samples.iter_mut().filter(|own| own.copies.is_some()).collect();
    if typed.len() < 2 {
        return;
    }
    let all = typed.iter().map(|own| f64::from(own.ploidy)).sum::<f64>() + 2.0 * PSEUDOCOUNT;
    let (mut carried, mut copies) = (all / 2.0, Vec::new());
    for _ in 0..ROUNDS {
        copies = typed.iter().map(|own| expected_copies(own, carried / all)).collect();
        carried = copies.iter().sum::<f64>() + PSEUDOCOUNT;
    }
    for (sample, own) in typed.iter_mut().zip(copies) {
        let others = (carried - own) / (all - f64::from(sample.ploidy));
        choose_genotype(sample, &posteriors(sample, others));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The copies of a sample with these likelihoods, among 50 who are sure to have so many.
    fn copies(phreds: [u16; 3], others: usize) -> Option<u8> {
        let sample = |phreds: [u16; 3]| SampleCall {
            ploidy: 2,
            copies: Some(0),
            phreds: phreds[..].into(),
            ..SampleCall::default()
        };
        let sure = sample(std::array::from_fn(|own| if own == others { 0 } else { 99 }));
        let mut samples = [vec![sample(phreds)], vec![sure; 50]].concat();
        inform(&mut samples);
        assert!(samples[1].copies == Some(others as u8) && samples[0].phreds[..] == phreds);
        samples[0].copies
    }

    #[test]
    fn a_doubtful_genotype_follows_the_cohort_and_a_sure_one_does_not() {
        assert_eq!([0, 1, 2].map(|others| copies([40, 2, 0], others)), [1, 1, 2].map(Some));
        assert_eq!([0, 1].map(|others| copies([5, 0, 90], others)), [0, 1].map(Some));
        assert_eq!(copies([25, 0, 90], 0), Some(1));
        assert_eq!(copies([90, 25, 0], 0), Some(2));
    }
}
