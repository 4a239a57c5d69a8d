use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, Poisson};
use rand_pcg::Pcg64Mcg;

use super::super::windows::survey;
use super::*;
use crate::genome::{ContigId, Interval};
use crate::model::reads::DepthBin;

/// GC content wanders between 30% and 60%.
fn gc_at(position: i64) -> u8 {
    30 + (position / 700 * 7 % 31) as u8
}

/// Fits Poisson depth with a mean for each contig and position. `chrM` is circular.
fn fitted(lengths: &[(&str, i64)], mut mean: impl FnMut(usize, i64) -> f64) -> DepthModel {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    let (mut contigs, mut territory, mut bins) = (Vec::new(), Vec::new(), Vec::new());
    for (rank, &(name, length)) in lengths.iter().enumerate() {
        contigs.push(Contig {
            name: name.into(),
            length,
            circular: name == "chrM",
            role: Default::default(),
        });
        territory.push(Interval::new(rank as ContigId, 0, length));
        let bin = |position| {
            let unique = Poisson::new(mean(rank, position)).map_or(0.0, |p| rng.sample(p)) as u16;
            DepthBin { unique, ambiguous: 0, gc: Some(gc_at(position)) }
        };
        bins.push((0..length).step_by(DEPTH_BIN as usize).map(bin).collect::<Vec<_>>());
    }
    let source = |Interval { contig, start, end }| {
        Ok(bins[contig as usize][(start / DEPTH_BIN) as usize..(end / DEPTH_BIN) as usize].to_vec())
    };
    fit(&survey(&territory, &source).unwrap(), &contigs, &source, false).unwrap()
}

#[track_caller]
fn assert_near(found: f64, truth: f64, tolerance: f64) {
    assert!((found / truth - 1.0).abs() <= tolerance, "{found} for {truth}");
}

#[test]
fn gc_bias_is_followed_at_any_depth() {
    let bias = |gc: u8| 1.1 - (f64::from(gc) - 42.0).powi(2) / 700.0;
    for level in [0.3, 1.7, 10.0, 200.0] {
        let model = fitted(&[("1", 3_000_000)], |_, position| level * bias(gc_at(position)));
        for gc in [32, 42, 57] {
            assert_near(
                model.expected(0, 0, gc),
                level * bias(gc),
                if level < 1.0 { 0.1 } else { 0.05 },
            );
        }
        assert!(!model.targeted && !model.is_sliced);
        assert!(model.dispersion(10_000) * level * 100.0 < 0.5 + level / 20.0);
    }
}

#[test]
fn dispersion_is_measured_by_scale_despite_variants() {
    let (mut rng, mut drift) = (Pcg64Mcg::seed_from_u64(2), 1.0);
    let model = fitted(&[("1", 5_000_000)], |_, position| {
        if position % 3_000 == 0 {
            drift = rng.sample(Gamma::new(200.0, 0.005).unwrap());
        }
        30.0 * drift * if position % 200_000 < 15_000 { 0.5 } else { 1.0 }
    });
    assert_near(model.dispersion(300), 0.005, 0.3);
    assert_near(model.dispersion(30_000), 0.0005, 0.6);
}

#[test]
fn chromosomes_get_their_own_level_and_variants_do_not() {
    let contigs = [
        ("chr1", 2_000_000, 1.0),
        ("trisomic", 400_000, 1.5),
        ("chrX", 100_000, 0.5),
        ("chrY", 300_000, LEFT_OVER),
        ("chrM", 16_000, 150.0),
        ("deleted", 30_000, 1.0),
        ("scaffold", 100_000, 0.5),
        ("mostly_duplicated", 400_000, 1.0),
    ];
    const LEFT_OVER: f64 = 0.01;
    let model =
        fitted(&contigs.map(|(name, length, _)| (name, length)), |contig, position| match contigs
            [contig]
        {
            ("deleted", ..) if position > 5_000 => 5.0,
            ("mostly_duplicated", ..) if position > 120_000 => 15.0,
            (.., ratio) => 10.0 * ratio,
        });
    assert_near(model.fragments_per_base, 0.1, 0.03);
    for (contig, (.., ratio)) in (0..).zip(contigs) {
        assert_near(model.contig_ratio(contig), ratio, if ratio < 0.1 { 0.2 } else { 0.05 });
    }
}

#[test]
fn slices_of_a_genome_give_its_depth_and_are_not_a_panel() {
    for width in [2_000, 30_000] {
        let model = fitted(&[("1", 5_000_000), ("2", 1_000_000)], |contig, position| {
            let inside = (position % 250_000).min(width - position % 250_000);
            if contig == 0 && inside > 0 { (inside as f64 / 30.0).min(10.0) } else { 0.002 }
        });
        assert_near(model.fragments_per_base, 0.1, 0.04);
        assert!(model.is_sliced && !model.targeted && model.dispersion(1_000) < 0.01);
        assert_near(model.contig_ratio(1), 1.0, 0.0);
    }
}

#[test]
fn an_exome_is_targeted() {
    let depth = |_, position| if position % 2_700 < 400 { 60.0 } else { 0.4 };
    let model = fitted(&[("1", 1_000_000)], depth);
    assert!(model.targeted);
    assert_near(model.fragments_per_base, 0.6, 0.1);
}

#[test]
fn tiled_introns_are_targeted_and_an_amplification_is_not() {
    for (outside, is_targeted) in [(0.5, true), (10.0, false)] {
        let depth = |_, position| if position % 60_000 < 4_000 { 900.0 } else { outside };
        assert_eq!(fitted(&[("1", 120_000)], depth).targeted, is_targeted);
    }
}

#[test]
fn next_to_nothing_gives_a_finite_model() {
    for (length, level) in [(50, 0.0), (100_000, 0.0), (100_000, 0.002), (500, 10.0)] {
        let model = fitted(&[("1", length)], |_, _| level);
        assert!(model.expected(0, 0, 40) <= 2.0 * level + 0.01 && model.dispersion(1_000) > 0.0);
    }
}
