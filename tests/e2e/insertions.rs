//! Miniature cases of long insertions, and of mobile elements that were gained or lost.

use crate::support::{Miniature, Piece, Record, Sandbox, Vcf};

/// The contig, type, length and genotype of each passing record.
fn passing(calls: &Vcf) -> Vec<String> {
    let summary = |call: &Record| {
        let (kind, length) = (call.info("SVTYPE").unwrap(), call.info("SVLEN").unwrap_or("."));
        format!("{} {kind} {length} {}", call.contig(), call.format(0, "GT").unwrap())
    };
    calls.passing().map(summary).collect()
}

/// The same bases, which the aligner places nowhere.
fn unaligned(piece: &Piece) -> Piece {
    Piece::of(piece.bases())
}

#[test]
fn a_deleted_element_is_a_deletion_though_its_relatives_align_to_it() {
    let mut genome = Miniature::new();
    for _ in 0..3 {
        let relative = [genome.novel(600), genome.a(10_000..10_330), genome.novel(600)];
        genome.sequence(&relative, 30);
    }
    let molecule = [genome.a(0..10_000), genome.a(10_330..20_000)];
    let calls = genome.sequence(&molecule, 30).unchanged("b", 30).call();
    assert_eq!(passing(&calls), ["a DEL -330 1/1"]);
}

#[test]
fn an_insertion_that_ends_like_its_flank_is_one_insertion() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..10_120), genome.novel(3000), genome.a(10_000..20_000)];
    let calls = genome.sequence(&molecule, 30).unchanged("b", 30).call();
    assert_eq!(passing(&calls), ["a INS . 1/1"]);
}

#[test]
fn an_insertion_whose_contig_skips_between_two_repeats_has_no_exact_length() {
    let mut genome = Miniature::new();
    let repeat = genome.novel(150);
    let molecule =
        [genome.a(0..10_000), repeat.clone(), genome.novel(2000), repeat, genome.a(10_000..20_000)];
    let calls = genome.sequence(&molecule, 30).unchanged("b", 30).call();
    assert_eq!(passing(&calls), ["a INS . 1/1"]);
}

#[test]
fn an_insertion_stays_long_if_its_unmapped_reads_were_removed() {
    let (mut genome, sandbox) = (Miniature::new(), Sandbox::new());
    let molecule = [genome.a(0..10_000), genome.novel(2500), genome.a(10_000..20_000)];
    genome.sequence(&molecule, 20).unchanged("a", 20).unchanged("b", 40).write(&sandbox, "all");
    let is_kept = |line: &&str| {
        line.starts_with('@') || line.split('\t').nth(1).unwrap().parse::<u16>().unwrap() & 4 == 0
    };
    let reads = sandbox.read("all.sam");
    sandbox.write("mapped.sam", reads.split_inclusive('\n').filter(is_kept).collect::<String>());
    assert_eq!(passing(&sandbox.call("mapped.sam")), ["a INS . 0/1"]);
}

#[test]
fn an_element_whose_ends_align_to_two_relatives_does_not_get_their_distance_as_its_length() {
    let mut genome = Miniature::new();
    let element = genome.novel(1500);
    for start in [2000, 6000] {
        genome.plant_repeat(start, element.bases(), 1);
    }
    let molecule =
        [genome.b(0..10_000), genome.a(2000..2750), genome.a(6750..7500), genome.b(10_000..20_000)];
    let calls = genome.sequence(&molecule, 30).unchanged("a", 30).call();
    let at_site: Vec<_> =
        passing(&calls).into_iter().filter(|call| call.starts_with('b')).collect();
    assert_eq!(at_site, ["b INS . 1/1"]);
}

#[test]
fn an_element_with_one_end_like_a_place_nearby_is_an_insertion() {
    let mut genome = Miniature::new();
    let molecule = [
        genome.a(0..10_000),
        genome.a(15_000..15_500).reversed(),
        genome.novel(1000),
        genome.a(10_000..20_000),
    ];
    let calls = genome.sequence(&molecule, 30).unchanged("b", 30).call();
    let at_site = calls.passing().filter(|call| call.position() < 12_000);
    assert_eq!(Vec::from_iter(at_site.map(Record::alt)), ["<INS>"]);
}

#[test]
fn a_deletion_is_found_though_its_diverged_flank_is_closer_to_another_copy() {
    let mut genome = Miniature::new();
    let flank = genome.diverged(genome.b(10_100..11_100), 0.1);
    genome.plant_repeat(5000, flank.bases(), 1);
    let molecule = [genome.b(0..10_000), genome.a(5000..6000), genome.b(11_100..20_000)];
    let calls = genome.sequence(&molecule, 30).unchanged("a", 30).call();
    assert!(
        passing(&calls).iter().any(|call| call.starts_with("b DEL -100 ")),
        "{:?}",
        calls.records
    );
}

#[test]
fn a_short_diverged_stretch_beside_an_insertion_is_no_part_of_it() {
    let mut genome = Miniature::new();
    let diverged = genome.diverged(genome.a(10_000..10_045), 0.35);
    let molecule = [
        genome.a(0..10_000),
        genome.novel(50),
        unaligned(&diverged),
        genome.novel(50),
        genome.a(10_045..20_000),
    ];
    let calls = genome.sequence(&molecule, 30).unchanged("b", 30).call();
    let lengths = Vec::from_iter(calls.passing().map(|call| call.alt().len() - 1));
    assert_eq!(lengths, [100]);
}

#[test]
fn a_few_pairs_over_two_deletions_do_not_overrule_them() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..8000), genome.a(9200..9330), genome.a(13_000..20_000)];
    for shift in 0..4 {
        genome.pair(&[genome.a(7700 + 10 * shift..7900), genome.a(13_000..13_150 + 10 * shift)]);
    }
    let calls = passing(&genome.sequence(&molecule, 30).unchanged("b", 30).call());
    for deletion in ["a DEL -1200 1/1", "a DEL -3670 1/1"] {
        assert!(calls.iter().any(|call| call == deletion), "{calls:?}");
    }
}
