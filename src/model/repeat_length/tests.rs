use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Normal};
use rand_pcg::Pcg64Mcg;

use super::*;

/// Steps of 100 bases in an array of 2,000.
fn changes() -> Vec<i64> {
    [0].into_iter().chain((-15..=60).filter(|&step| step != 0).map(|step| 100 * step)).collect()
}

fn step_of(change: i64) -> usize {
    changes().iter().position(|&step| step == change).unwrap()
}

fn prior<'a>(changes: &'a [i64], snvs: [u16; 2], contigs: &'a [Contig]) -> Prior<'a> {
    Prior { changes, known: &[], length: 2000, changed: 0.3, snvs, ploidy: 2, contigs }
}

/// The posterior if the count gives the sum of both changes, give or take 150 bases.
fn counted(prior: &Prior, sum: f64) -> Posterior {
    prior.posterior(|Genotype { steps, .. }| {
        -((steps.map(|step| prior.changes[step]).iter().sum::<i64>() as f64 - sum) / 150.0).powi(2)
            / 2.0
    })
}

fn likeliest(posterior: &Posterior) -> (i64, usize) {
    let change = posterior.changes[posterior.likeliest(None).unwrap().0];
    let copies = posterior.copies(change, None);
    (
        change,
        (0..copies.len()).max_by(|&one, &other| copies[one].total_cmp(&copies[other])).unwrap(),
    )
}

fn contig(change: i64, trust: f64) -> Contig {
    Contig { step: Some(step_of(change)), present: 1.0, trust, homozygous: 1.0 }
}

#[test]
fn the_prior_is_a_distribution_whatever_was_assembled() {
    let changes = changes();
    for contigs in [&[][..], &[contig(300, 0.7)], &[contig(300, 0.7), contig(-900, 0.2)]] {
        let mut total = 0.0;
        prior(&changes, [9, 4], contigs).enumerate(|_, _, weight| total += weight);
        // Two different changes within one coarse step are left out.
        assert!((0.98..=1.0 + 1e-9).contains(&total), "{total}");
    }
}

#[test]
fn the_snvs_in_the_flanks_say_whether_one_haplotype_or_both_have_the_counted_gain() {
    let changes = changes();
    let (change, copies) = likeliest(&counted(&prior(&changes, [20, 0], &[]), 2400.0));
    assert!((2200..=2600).contains(&change) && copies == 1, "{change} {copies}");
    let (change, copies) = likeliest(&counted(&prior(&changes, [0, 20], &[]), 2400.0));
    assert!((1100..=1300).contains(&change) && copies == 2, "{change} {copies}");
}

#[test]
fn a_contig_keeps_its_length_only_if_the_count_agrees() {
    let (changes, contigs) = (changes(), [contig(300, 0.8)]);
    let prior = prior(&changes, [0, 20], &contigs);
    assert!(counted(&prior, 600.0).of_exact(0) > 0.9);
    let contradicted = counted(&prior, 3000.0);
    assert!(contradicted.of_exact(0) < 0.1);
    assert!((1400..=1600).contains(&likeliest(&contradicted).0));
}

#[test]
fn a_known_allele_of_about_the_counted_length_is_chosen() {
    let (changes, known) = (changes(), [(step_of(1300), 0.3), (step_of(3000), 0.3)]);
    let prior = Prior { known: &known, ..prior(&changes, [20, 0], &[]) };
    assert_eq!(likeliest(&counted(&prior, 1100.0)), (1300, 1));
}

#[test]
fn the_interval_holds_a_length_drawn_from_the_prior_nineteen_times_in_twenty() {
    let (changes, mut random) = (changes(), Pcg64Mcg::seed_from_u64(1));
    let prior = prior(&changes, [10, 6], &[]);
    let mut pairs = Vec::new();
    prior.enumerate(|steps, _, weight| pairs.push((steps.map(|step| changes[step]), weight)));
    let (mut called, mut held) = (0, 0);
    for _ in 0..600 {
        let mut left = random.random::<f64>() * pairs.iter().map(|pair| pair.1).sum::<f64>();
        let passes = |pair: &&([i64; 2], f64)| {
            left -= pair.1;
            left <= 0.0
        };
        let truth = pairs.iter().find(passes).unwrap().0;
        let sum = Normal::new((truth[0] + truth[1]) as f64, 150.0).unwrap().sample(&mut random);
        let posterior = counted(&prior, sum);
        let change = likeliest(&posterior).0;
        if posterior.log_odds(change, None) > 3.0 {
            let (low, high) = posterior.interval(change, None);
            called += 1;
            held += usize::from(truth.iter().any(|change| (low..=high).contains(change)));
        }
    }
    assert!(called > 80 && 100 * held >= 92 * called, "{held} of {called}");
}
