//! The prior of a genotype: from the allele's frequency in the other samples, and from how inbred
//! the sample is.

use rayon::prelude::*;

use super::quality::PASSING;
use crate::model::genotype::SampleCall;
use crate::model::genotype::states::choose_genotype;
use crate::model::likelihood::{PHRED, log_sum_exp};
use crate::workdir::manifest::Run;
use crate::workdir::records::Call;

/// Imaginary copies of the allele, and as many of the reference.
const PSEUDOCOUNT: f64 = 0.5;
/// The inbreeding coefficient of an outbred sample, which also stands for a cohort of several populations.
const OUTBRED: f64 = 0.05;
/// The higher coefficients that are tried. Each halves the heterozygotes, as a generation of selfing does.
const GENERATIONS: usize = 6;
/// The log prior of each of those, against that of an outbred sample.
const INBRED_PRIOR: f64 = -4.0;
/// The rounds of expectation-maximisation that fit a frequency.
const ROUNDS: usize = 12;

fn coefficient(generations: usize) -> f64 {
    1.0 - (1.0 - OUTBRED) / f64::from(1 << generations)
}

/// The log posterior of each number of copies, up to a constant, under Hardy-Weinberg proportions
/// with inbreeding.
fn posteriors(sample: &SampleCall, frequency: f64, inbreeding: f64) -> Vec<f64> {
    let (ploidy, mut ways) = (f64::from(sample.ploidy), 1.0);
    let of = |(copies, &phred): (i32, &u16)| {
        let rest = ploidy - f64::from(copies);
        let prior = ways * frequency.powi(copies) * (1.0 - frequency).powf(rest);
        ways *= rest / f64::from(copies + 1);
        let alike = f64::from(copies == 0) * (1.0 - frequency) + f64::from(rest == 0.0) * frequency;
        ((1.0 - inbreeding) * prior + inbreeding * alike).ln() - f64::from(phred) / PHRED
    };
    (0..).zip(&sample.phreds).map(of).collect()
}

/// The same for a sample alone, which says nothing of the frequency. Inbreeding then only moves
/// carriers from one copy to all.
fn posteriors_alone(sample: &SampleCall, inbreeding: f64) -> Vec<f64> {
    let heterozygous = (2.0 * (1.0 - inbreeding) / (1.0 + inbreeding)).min(1.0);
    let of = |(copies, &phred): (u8, &u16)| {
        let prior = match copies {
            0 => 1.0,
            _ if copies == sample.ploidy => 2.0 / (1.0 + heterozygous),
            _ => 2.0 * heterozygous / (1.0 + heterozygous),
        };
        f64::ln(prior) - f64::from(phred) / PHRED
    };
    (0..).zip(&sample.phreds).map(of).collect()
}

fn expected_copies(sample: &SampleCall, frequency: f64, inbreeding: f64) -> f64 {
    let weights = posteriors(sample, frequency, inbreeding).into_iter().map(f64::exp);
    let sums = (0..).zip(weights).fold((0.0, 0.0), |(copies, all), (count, weight)| {
        (copies + f64::from(count) * weight, all + weight)
    });
    sums.0 / sums.1
}

/// A sample with a genotype, and the allele's frequency among the others, if there are any.
struct Typed {
    sample: usize,
    frequency: Option<f64>,
}

impl Typed {
    /// Fits the frequency by expectation-maximisation.
    fn all(samples: &[SampleCall], inbreeding: &[f64]) -> Vec<Self> {
        let typed: Vec<_> =
            (0..samples.len()).filter(|&sample| samples[sample].copies.is_some()).collect();
        if let [sample] = typed[..] {
            return vec![Self { sample, frequency: None }];
        }
        let ploidy = |sample: usize| f64::from(samples[sample].ploidy);
        let all = typed.iter().map(|&sample| ploidy(sample)).sum::<f64>() + 2.0 * PSEUDOCOUNT;
        let (mut carried, mut copies) = (all / 2.0, Vec::new());
        for _ in 0..ROUNDS {
            let expected = |&sample: &usize| {
                expected_copies(&samples[sample], carried / all, inbreeding[sample])
            };
            copies = typed.iter().map(expected).collect();
            carried = copies.iter().sum::<f64>() + PSEUDOCOUNT;
        }
        let among_others = |(sample, copies): (usize, f64)| Self {
            sample,
            frequency: Some((carried - copies) / (all - ploidy(sample))),
        };
        typed.into_iter().zip(copies).map(among_others).collect()
    }

    fn posteriors(&self, samples: &[SampleCall], inbreeding: f64) -> Vec<f64> {
        match self.frequency {
            Some(frequency) => posteriors(&samples[self.sample], frequency, inbreeding),
            None => posteriors_alone(&samples[self.sample], inbreeding),
        }
    }
}

/// The likeliest inbreeding coefficient of each sample, given the genotypes of some calls.
fn inbreeding(calls: &[&[SampleCall]], samples: usize) -> Vec<f64> {
    /// The calls whose terms are in memory at a time.
    const AT_ONCE: usize = 256;
    let (outbred, mut sums) = (vec![OUTBRED; samples], vec![[INBRED_PRIOR; GENERATIONS]; samples]);
    let terms = |genotypes: &&[SampleCall]| {
        let typed = Typed::all(genotypes, &outbred).into_iter();
        let of_sample = |typed: Typed| {
            let at =
                |generations| log_sum_exp(typed.posteriors(genotypes, coefficient(generations)));
            let usual = at(0);
            (typed.sample, std::array::from_fn::<_, GENERATIONS, _>(|rank| at(rank + 1) - usual))
        };
        Vec::from_iter(typed.filter(|typed| genotypes[typed.sample].ploidy > 1).map(of_sample))
    };
    for calls in calls.chunks(AT_ONCE) {
        for (sample, terms) in calls.par_iter().flat_map_iter(terms).collect::<Vec<_>>() {
            sums[sample].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }
    let likeliest = |sums: &[f64; GENERATIONS]| {
        let best =
            (1..).zip(*sums).fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        coefficient(best.0)
    };
    sums.iter().map(likeliest).collect()
}

/// Takes each genotype from its likelihoods and its prior. The likelihoods stay as they are.
fn choose(samples: &mut [SampleCall], inbreeding: &[f64]) {
    for typed in Typed::all(samples, inbreeding) {
        // Alone, an outbred sample has a flat prior, and its unrounded likelihoods have decided.
        if typed.frequency.is_some() || inbreeding[typed.sample] > coefficient(0) {
            let posteriors = typed.posteriors(samples, inbreeding[typed.sample]);
            choose_genotype(&mut samples[typed.sample], &posteriors);
        }
    }
}

/// Learns how inbred each sample is from the sound calls outside tandem repeats, and then chooses all genotypes.
pub(super) fn inform(calls: &mut [Call], run: &Run) {
    let is_sound = |call: &&Call| {
        call.filters.is_empty() && f64::from(call.quality) >= PASSING && call.array.is_none()
    };
    let (samples, sound) = (run.manifest.called(), calls.iter().filter(is_sound));
    let inbreeding =
        inbreeding(&Vec::from_iter(sound.map(|call| &call.samples[..])), samples.len());
    let inbred: Vec<_> =
        samples.iter().zip(&inbreeding).filter(|(_, found)| **found > coefficient(0)).collect();
    if let Some((sample, found)) = inbred.first() {
        let others = if inbred.len() > 1 {
            format!(", and so do {} more", inbred.len() - 1)
        } else {
            String::new()
        };
        log::info!(
            "sample {} looks inbred or haploid, with a coefficient of {found:.2}{others}",
            sample.name
        );
    }
    calls.par_iter_mut().for_each(|call| choose(&mut call.samples, &inbreeding));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(phreds: [u16; 3]) -> SampleCall {
        SampleCall {
            ploidy: 2,
            copies: Some(0),
            phreds: phreds[..].into(),
            ..SampleCall::default()
        }
    }

    fn sure(copies: usize) -> SampleCall {
        sample(std::array::from_fn(|count| if count == copies { 0 } else { 99 }))
    }

    /// The copies of a sample with these likelihoods, among 50 who are sure to have so many.
    fn copies(phreds: [u16; 3], others: usize) -> Option<u8> {
        let mut samples = [vec![sample(phreds)], vec![sure(others); 50]].concat();
        choose(&mut samples, &[OUTBRED; 51]);
        assert!(samples[1].copies == Some(others as u8) && samples[0].phreds[..] == phreds);
        samples[0].copies
    }

    #[test]
    fn each_sample_has_its_own_inbreeding_alone_or_among_others() {
        // The first sample has no heterozygote, and the other four have them at half their sites.
        let genotype = |site: usize, sample: usize| {
            if sample == 0 { site % 2 * 2 } else { [0, 1, 1, 2][(site / 2 + sample) % 4] }
        };
        let calls: Vec<Vec<_>> = (0..40)
            .map(|site| (0..5).map(|sample| sure(genotype(site, sample))).collect())
            .collect();
        let of = |samples: std::ops::Range<usize>| {
            inbreeding(
                &Vec::from_iter(calls.iter().map(|call| &call[samples.clone()])),
                samples.len(),
            )
        };
        let found = of(0..5);
        assert!(found[0] > 0.9 && found[1..] == [coefficient(0); 4], "{found:?}");
        assert!(of(0..1)[0] > 0.9 && of(1..2) == [coefficient(0)]);
        let mut doubtful = [sample([60, 0, 4])];
        choose(&mut doubtful, &found);
        assert_eq!(doubtful[0].copies, Some(2));
    }

    #[test]
    fn a_doubtful_genotype_follows_the_cohort_and_a_sure_one_does_not() {
        assert_eq!([0, 1, 2].map(|others| copies([40, 2, 0], others)), [1, 1, 2].map(Some));
        assert_eq!([0, 1].map(|others| copies([5, 0, 90], others)), [0, 1].map(Some));
        assert_eq!(copies([25, 0, 90], 0), Some(1));
        assert_eq!(copies([90, 25, 0], 0), Some(2));
    }
}
