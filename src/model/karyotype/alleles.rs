//! What the fragments at SNPs say of the share of the rarer allele, and of whose they are.

use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::model::likelihood::log_sum_exp;

/// The shares of the rarer allele that are tried, evenly from 0 to a half.
pub(super) const LEVELS: usize = 51;
/// The share of SNPs whose counts mean nothing, and of fragments that show the wrong allele.
const OUTLIERS: f64 = 0.01;
const ERRORS: f64 = 0.005;
/// The fewest fragments that show an allele.
pub(crate) const FEWEST: u16 = 3;
/// The allele fractions of a heterozygous SNP in a normal, from so many fragments on.
const BALANCED: (RangeInclusive<f64>, u32) = (0.25..=0.75, 10);
/// Without a normal, a SNP with a higher fraction may be homozygous, since a weak base counts as the reference.
const HIGHEST: f64 = 0.8;
/// Where one person is homozygous, the shares of sites at which another has two, one and no copies of that allele.
const STRANGER: [f64; 3] = [0.55, 0.33, 0.12];

/// The bases for each heterozygous SNP that are assumed until a sample shows its own.
const SNP_SPACING: usize = 1000;
/// The share of the usual heterozygous SNPs that misplaced reads feign where one copy is left.
const FALSE_SNPS: f64 = 0.03;
/// The SNPs that errors feign in a base, however few true ones the sample has.
const ERROR_SNPS: f64 = 2e-5;
/// The SNPs of one stretch share their errors, so together they count for at most so many nats.
const MOST_NATS: f64 = 15.0;

/// The log-likelihood of each level.
pub(super) type Curve = [f32; LEVELS];

pub(crate) fn fraction([reference, other]: [u16; 2]) -> f64 {
    f64::from(other) / (f64::from(reference) + f64::from(other)).max(1.0)
}

/// Whether so many fragments are enough to show that a SNP is heterozygous.
pub(crate) fn is_covered(fragments: u32) -> bool {
    fragments >= BALANCED.1
}

pub(crate) fn is_balanced(counts: [u16; 2]) -> bool {
    is_covered(u32::from(counts[0]) + u32::from(counts[1]))
        && BALANCED.0.contains(&fraction(counts))
}

/// Whether a SNP that was found in a sample itself is taken as heterozygous.
pub(crate) fn is_mixed(counts: [u16; 2]) -> bool {
    counts[1] >= FEWEST && fraction(counts) <= HIGHEST
}

/// The probability of each number of successes.
fn binomial(trials: usize, share: f64) -> Vec<f64> {
    let mut log = trials as f64 * (1.0 - share).ln();
    let next = |successes: usize| {
        let probability = log.exp();
        log += ((trials - successes) as f64 / (successes + 1) as f64 * share / (1.0 - share)).ln();
        probability
    };
    (0..=trials).map(next).collect()
}

pub(crate) struct Alleles {
    /// The share of the other allele's fragments that show it. A weak base counts as the reference.
    pub bias: f64,
    /// Whether the SNPs were chosen by [`is_mixed`] on the counts themselves.
    is_selected: bool,
    /// The log-likelihood curves, by the number of fragments and then by the count of the other base.
    curves: FxHashMap<usize, Vec<Curve>>,
}

impl Alleles {
    /// The bias is that of the `balanced` counts.
    pub fn new(balanced: impl Iterator<Item = [u16; 2]>, is_selected: bool) -> Self {
        let [reference, other] = balanced.fold([100.0; 2], |sums, counts| {
            [0, 1].map(|allele| sums[allele] + f64::from(counts[allele]))
        });
        Self {
            bias: (2.0 * other / (reference + other)).min(1.0),
            is_selected,
            curves: FxHashMap::default(),
        }
    }

    pub(super) fn curve(&mut self, counts: [u16; 2]) -> &Curve {
        /// Deeper counts are thinned, since other errors then outweigh those of counting.
        const DEEPEST: usize = 300;
        let trials = (usize::from(counts[0]) + usize::from(counts[1])).min(DEEPEST);
        let (bias, is_selected) = (self.bias, self.is_selected);
        let curves = self.curves.entry(trials).or_insert_with(|| {
            let of_level = |level: usize| {
                let minor = (level as f64 / (2 * (LEVELS - 1)) as f64).max(ERRORS);
                let [low, high] = [minor, 1.0 - minor].map(|share| binomial(trials, bias * share));
                let either: Vec<_> = low
                    .iter()
                    .zip(high)
                    .map(|(low, high)| (low + high) / 2.0 + OUTLIERS / (trials + 1) as f64)
                    .collect();
                let kept = (0..=trials).filter(|&other| {
                    !is_selected || is_mixed([(trials - other) as u16, other as u16])
                });
                let total = kept.map(|other| either[other]).sum::<f64>().max(OUTLIERS);
                Vec::from_iter(either.iter().map(|probability| (probability / total).ln() as f32))
            };
            let levels: Vec<_> = (0..LEVELS).map(of_level).collect();
            (0..=trials).map(|other| std::array::from_fn(|level| levels[level][other])).collect()
        });
        &curves[(fraction(counts) * trials as f64).round() as usize]
    }
}

/// The SNPs of a stretch in a germline sample.
#[derive(Default)]
pub(crate) struct Sites {
    /// The bases that have enough fragments to show a heterozygous SNP.
    pub covered: usize,
    /// For each SNP, the fragments without and with the other base.
    pub counts: Vec<[u16; 2]>,
}

impl Sites {
    fn heterozygous(&self) -> impl Iterator<Item = [u16; 2]> {
        self.counts.iter().copied().filter(|&counts| is_balanced(counts))
    }
}

/// What the SNPs of a diploid sample say of a gain or a loss that its depth suggests.
pub(crate) struct Heterozygosity {
    /// Heterozygous SNPs for each covered base.
    rate: f64,
    alleles: Alleles,
}

impl Heterozygosity {
    /// From stretches all over the sample's genome.
    pub fn of(genome: &Sites) -> Self {
        let rate =
            (genome.heterozygous().count() + 1) as f64 / (genome.covered + SNP_SPACING) as f64;
        Self { rate, alleles: Alleles::new(genome.heterozygous(), true) }
    }

    /// The nats by which the SNPs of a stretch prefer a change of its depth to `ratio` over no change.
    ///
    /// A lost copy leaves no heterozygous SNP. A gain, or a loss in some of the cells, moves them away
    /// from a half by as much as the depth has moved. An even number of copies may leave them there.
    pub fn log_odds_of_change(&mut self, inside: &Sites, ratio: f64) -> f64 {
        let minor = if ratio < 1.0 { 1.0 - 0.5 / ratio } else { 0.5 / ratio };
        let level = (minor.max(0.0) * (2 * (LEVELS - 1)) as f64).round() as usize;
        let mixed = inside
            .counts
            .iter()
            .filter(|&&counts| is_mixed(counts) && fraction(counts) >= 1.0 - HIGHEST);
        let curves = mixed.map(|&counts| *self.alleles.curve(counts));
        let by_fractions: f64 =
            curves.map(|curve| f64::from(curve[level] - curve[LEVELS - 1])).sum();
        // The rate varies along a genome, and is nil in runs of homozygosity, so the count is geometric.
        let count = inside.heterozygous().count() as f64;
        let geometric = |mean: f64| count * mean.ln() - (count + 1.0) * mean.ln_1p();
        let expected = self.rate * inside.covered.max(1) as f64;
        let errors = ERROR_SNPS * inside.covered as f64;
        let by_count = geometric(FALSE_SNPS * expected + errors) - geometric(expected + errors);
        let nats = match (2.0 * ratio).round() as u32 {
            0 => 0.0,
            1 if minor < 1.0 - HIGHEST => by_count,
            1 => log_sum_exp([by_count, by_fractions]) - LN_2,
            2 | 3 => by_fractions,
            _ => log_sum_exp([0.0, by_fractions]) - LN_2,
        };
        nats.clamp(-MOST_NATS, MOST_NATS)
    }
}

/// The likeliest share of a germline sample's fragments that come from another person, and the nats by which that
/// beats none. Weak bases put the reference at every homozygous SNP alike, and a stranger only at some.
pub(crate) fn contamination(snps: impl Iterator<Item = [u16; 2]>) -> (f64, f64) {
    let mut tally = std::collections::BTreeMap::new();
    snps.filter(|&counts| fraction(counts) > HIGHEST - 0.2 && counts[1] < 200)
        .for_each(|counts| *tally.entry(counts).or_insert(0.0) += 1.0);
    let fit = |share: f64, weak: f64| {
        let of_counts = |(&[reference, other], sites): (&[u16; 2], &f64)| {
            let trials = usize::from(reference + other);
            let kept = |share: f64| {
                let all = binomial(trials, share);
                (all[usize::from(reference)], all[..trials.div_ceil(5) * 2].iter().sum::<f64>())
            };
            let homozygous = (0..)
                .zip(STRANGER)
                .map(|(copies, prior)| (prior, kept(weak + share * f64::from(copies) / 2.0)));
            // There are about 1.5 heterozygous SNPs for each homozygous one.
            let (found, all) =
                homozygous.chain([(1.5, kept(0.5))]).fold((0.0, 0.0), |sums, (prior, kept)| {
                    (sums.0 + prior * kept.0, sums.1 + prior * kept.1)
                });
            sites * (found / all + OUTLIERS / trials as f64).ln()
        };
        tally.iter().map(of_counts).sum::<f64>()
    };
    let best = |share: f64| {
        [0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1]
            .map(|weak| fit(share, weak))
            .into_iter()
            .fold(f64::MIN, f64::max)
    };
    let none = best(0.0);
    [0.02, 0.05, 0.1, 0.15, 0.2, 0.3]
        .map(|share| (share, best(share) - none))
        .into_iter()
        .fold((0.0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}
