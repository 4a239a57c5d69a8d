use rand::{RngExt, SeedableRng};

use super::alleles::{Alleles, contamination};
use super::*;
use crate::genome::Interval;

fn counts(share: f64, rng: &mut impl RngExt) -> [u16; 2] {
    // A tenth of the other bases are weak, and count as the reference.
    let other = (0..50).filter(|_| rng.random_bool(0.9 * share)).count() as u16;
    [50 - other, other]
}

/// A contig of 60 bins for each two states, with waves of depth.
fn segments(purity: f64, states: &[[u16; 2]]) -> (Vec<Segment>, Noise) {
    let rng = &mut rand_pcg::Pcg64::seed_from_u64(1);
    let mut alleles = Alleles::new((0..2000).map(|_| counts(0.5, rng)), false);
    let bin = |rank: usize| {
        let [major, minor] =
            states[rank / 30].map(|copies| purity * f64::from(copies) + 1.0 - purity);
        let start = 5000 * (rank % 60) as i64;
        let mut bin =
            Segment::new(Interval::new((rank / 60) as u32, start, start + 5000), 2, false);
        let wave = 1.0 + 0.02 * (rank as f64 / 3.0).sin() + rng.random_range(-0.05..0.05);
        (bin.observed, bin.expected) = (400.0 * (major + minor) * wave, 1000.0);
        (0..6).for_each(|snp| {
            bin.add_snp(counts([major, minor][snp % 2] / (major + minor), rng), &mut alleles)
        });
        bin
    };
    let bins: Vec<_> = (0..30 * states.len()).map(bin).collect();
    let noise = Noise::of(&bins, 2e-4);
    (merge(bins, noise), noise)
}

#[test]
fn purity_and_copies_are_found_with_and_without_a_doubling() {
    let diploid = [[1, 1], [1, 0], [1, 1], [1, 1], [2, 0], [1, 1], [2, 1], [1, 1]];
    let doubled = [[2, 2], [2, 0], [2, 1], [2, 2], [3, 2], [2, 2], [2, 1], [2, 2]];
    for (purity, states) in [(0.3, diploid), (0.9, diploid), (0.45, doubled)] {
        let (segments, noise) = segments(purity, &states);
        let found = fit(&segments, noise, [None; 2]).unwrap();
        assert!(
            (found.purity - purity).abs() < 0.04 && found.is_doubled == (states == doubled),
            "{purity}: {found:?}"
        );
        let mixture = mixture(&segments, found.purity, found.ploidy);
        let mut expected = Vec::from_iter(states.chunks(2).map(Vec::from));
        expected.iter_mut().for_each(Vec::dedup);
        assert_eq!(
            Vec::from_iter(segments.iter().map(|segment| mixture.state(segment, noise).alleles)),
            expected.concat()
        );
    }
}

#[test]
fn a_flat_genome_tells_nothing_unless_its_purity_is_given() {
    let (segments, noise) = segments(0.5, &[[1, 1]; 8]);
    assert!(fit(&segments, noise, [None; 2]).is_none());
    assert!((fit(&segments, noise, [Some(0.5), None]).unwrap().ploidy - 2.0).abs() < 0.05);
}

#[test]
fn a_stranger_s_reads_are_told_from_weak_bases() {
    let rng = &mut rand_pcg::Pcg64::seed_from_u64(2);
    let mut found = |share: f64| {
        contamination((0..4000).map(|site| {
            counts([0.5, 0.5, 1.0, 1.0, 0.5, 1.0 - share / 2.0, 1.0, 1.0 - share][site % 8], rng)
        }))
    };
    assert!(found(0.0).1 < 10.0);
    let (share, nats) = found(0.2);
    assert!(share >= 0.15 && nats > 50.0, "{share} {nats}");
}

#[test]
fn a_stray_snp_refutes_no_loss_in_a_sample_that_has_few() {
    use super::alleles::{Heterozygosity, Sites};
    let sites = |covered, snps| Sites { covered, counts: vec![[12, 12]; snps] };
    let nats = |usual, inside| {
        Heterozygosity::of(&sites(200_000, usual)).log_odds_of_change(&sites(30_000, inside), 0.5)
    };
    assert!(nats(1, 2) > -1.0 && nats(200, 30) < -5.0 && nats(200, 0) > 2.0);
}
