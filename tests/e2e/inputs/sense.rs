//! Calls that make sense together.

use super::molecule::{Bench, Piece, VIRUS};
use super::*;

/// The calls from two haplotypes of a contig of 60 kb, at 15× each.
fn called(haplotypes: [&[Piece]; 2]) -> Vcf {
    let mut bench = Bench::new(&[("c", 60_000), (VIRUS, 5000)]);
    bench.sequence(15, haplotypes[0]).sequence(15, haplotypes[1]);
    bench.saved().call_on("reads.bam")
}

#[test]
fn depth_past_the_caps_loses_no_call() {
    let deep = Sandbox::simulated(&format!("{GENOME} --depth 200"));
    deep.call_on("--max-pileup 512 --max-fragments 100 sample.bam");
    deep.assert_finds_the_truth();
}

#[test]
fn a_variant_of_one_sample_among_many_is_called() {
    let mut bench = Bench::new(&[("c", 12_000)]);
    let mut all = bench.sam.clone();
    for sample in 0..24 {
        bench.sequence(10, &[("c", 0..12_000)]);
        match sample {
            0 => bench.sequence(10, &[("c", 0..6000), ("c", 7000..12_000)]),
            _ => bench.sequence(10, &[("c", 0..12_000)]),
        };
        bench.sam.each(|read| read.set_group(&sample.to_string()));
        all.add(
            Sam { reads: std::mem::take(&mut bench.sam.reads), ..Sam::default() },
            &format!("{sample}-"),
        );
    }
    all.declare(&Vec::from_iter((0..24).map(|sample| format!("ID:{sample} SM:s{sample}"))));
    bench.sam = all;
    let calls = bench.saved().call_on("reads.bam");
    assert_eq!(rounded(&calls), ["c:6000 DEL 7000 0/1"]);
    assert_eq!(calls.passing().next().unwrap().info("AC"), Some("1"));
}

#[test]
fn a_deletion_that_pairs_splits_and_depth_all_show_is_one_homozygous_record() {
    let deleted = [("c", 0..20_000), ("c", 35_000..60_000)];
    assert_eq!(rounded(&called([&deleted, &deleted])), ["c:20000 DEL 35000 1/1"]);
}

#[test]
fn overlapping_deletions_are_not_both_homozygous() {
    for (start, end) in [(21_000, 25_000), (20_200, 23_800)] {
        let one = [("c", 0..20_000), ("c", 24_000..60_000)];
        let calls = called([&one, &[("c", 0..start), ("c", end..60_000)]]);
        assert_eq!(
            rounded(&calls),
            ["c:20000 DEL 24000 0/1".into(), format!("c:{start} DEL {end} 0/1")]
        );
    }
}

#[test]
fn a_long_junction_with_flat_depth_is_a_pair_of_breakends() {
    // Two stretches change places: three junctions, and every base is there once.
    let swapped =
        [("c", 0..10_000), ("c", 30_000..50_000), ("c", 10_000..30_000), ("c", 50_000..60_000)];
    let calls = called([&[("c", 0..60_000)], &swapped]);
    let kinds: Vec<_> = calls.passing().map(|call| call.info("SVTYPE").unwrap()).collect();
    assert_eq!(kinds, ["BND"; 6], "{:#?}", outlines(&calls));
}

#[test]
fn a_junction_into_a_virus_is_an_insertion_or_a_single_breakend() {
    let whole = [("c", 0..60_000)];
    let calls = called([&whole, &[("c", 0..20_000), (VIRUS, 0..5000), ("c", 20_000..60_000)]]);
    assert_eq!(rounded(&calls), ["c:20000 INS 20000 0/1"]);
    let calls = called([&whole, &[("c", 0..20_000), (VIRUS, 0..5000)]]);
    let ends = calls.passing().filter(|call| call.info("SVTYPE") == Some("BND"));
    let ends: Vec<_> =
        ends.map(|call| (round(call.position()), call.alt().ends_with('.'))).collect();
    assert_eq!(ends, [(20_000, true)], "{:#?}", outlines(&calls));
}
