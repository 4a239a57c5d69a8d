//! Miniature cases of what is easily called wrong.

use crate::support::{Miniature, Piece, Record, Sandbox};

/// The type, length and genotype of each passing record.
fn passing(genome: &mut Miniature) -> Vec<String> {
    let summary = |call: &Record| {
        let (kind, length) = (call.info("SVTYPE").unwrap(), call.info("SVLEN").unwrap_or("."));
        format!("{kind} {length} {}", call.format(0, "GT").unwrap())
    };
    genome.call().passing().map(summary).collect()
}

#[test]
fn an_indel_beside_a_variant_neither_hides_it_nor_takes_one_of_its_copies() {
    let mut genome = Miniature::new();
    let (indel, inserted) = (genome.novel(4), genome.novel(150));
    let molecule =
        [genome.a(0..9980), indel, genome.a(9980..10_000), inserted, genome.a(10_000..20_000)];
    let calls = passing(genome.sequence(&molecule, 30).unchanged("b", 30));
    assert!(
        matches!(&calls[..], [call] if call.starts_with("INS 15") && call.ends_with("1/1")),
        "{calls:?}"
    );
}

#[test]
fn reads_of_a_repeat_that_the_reference_lacks_are_no_insertion() {
    let mut genome = Miniature::new();
    let relative = genome.diverged(genome.a(10_000..10_090), 0.02);
    let foreign = [genome.novel(500), relative, genome.novel(500)];
    assert_eq!(
        passing(genome.sequence(&foreign, 30).unchanged("a", 30).unchanged("b", 30)),
        [""; 0]
    );
}

#[test]
fn the_copies_of_a_collapsed_repeat_are_no_variants() {
    let mut genome = Miniature::new();
    for copy in 0..20 {
        let units = [9000 + 20 * copy..12_000, 9000..11_000]
            .map(|range| genome.diverged(genome.a(range), 0.035));
        genome.sequence(&units, 15);
    }
    let calls = genome.unchanged("a", 30).unchanged("b", 30).call();
    assert!(calls.passing().all(|call| call.info("DEPTH_ONLY").is_some()), "{:?}", calls.records);
}

#[test]
fn a_run_of_g_at_the_ends_of_reads_is_no_insertion() {
    let mut genome = Miniature::new();
    let failed = [genome.a(9400..10_000), Piece::of(&"G".repeat(40))];
    assert_eq!(
        passing(genome.sequence(&failed, 60).unchanged("a", 30).unchanged("b", 30)),
        [""; 0]
    );
}

#[test]
fn failed_reads_that_pile_up_on_a_run_of_g_are_no_junctions() {
    let mut genome = Miniature::new();
    genome.plant_repeat(10_000, "G", 50);
    for start in (500..19_000).step_by(700) {
        let failed =
            [genome.b(start..start + 460), genome.a(10_000..10_050), Piece::of(&"G".repeat(20))];
        genome.sequence(&failed, 40);
    }
    let calls = genome.unchanged("a", 30).unchanged("b", 30).call();
    assert!(calls.passing().all(|call| call.contig() == "b"), "{:?}", calls.records);
}

#[test]
fn a_junction_into_a_virus_is_a_single_breakend() {
    let mut genome = Miniature::new();
    let integrated = [genome.a(0..10_000), genome.novel(2000)];
    let calls = genome.sequence(&integrated, 15).unchanged("a", 15).unchanged("b", 30).call();
    let open: Vec<_> =
        calls.passing().filter(|call| call.alt().ends_with('.')).map(Record::position).collect();
    assert!(matches!(open[..], [10_000..=10_003]), "{:?}", calls.records);
}

#[test]
fn a_junction_in_one_copy_of_an_amplification_is_kept() {
    let mut genome = Miniature::new();
    let (amplified, joined) =
        ([genome.a(8000..12_000)], [genome.a(8000..10_000), genome.b(5000..7000)]);
    genome.sequence(&amplified, 300).sequence(&joined, 15).unchanged("a", 30).unchanged("b", 30);
    let calls = genome.call();
    let (gains, joints): (Vec<_>, Vec<_>) =
        calls.passing().partition(|record| record.info("DEPTH_ONLY").is_some());
    assert_eq!(
        Vec::from_iter(joints.iter().map(|record| (record.info("SVTYPE"), record.format(0, "GT")))),
        [(Some("BND"), Some("0/1")); 2]
    );
    assert_eq!(
        Vec::from_iter(
            gains.iter().map(|record| (record.contig(), (record.position() + 200) / 1000))
        ),
        [("a", 8), ("b", 5)]
    );
}

#[test]
fn an_inversion_with_a_duplicated_end_is_an_inversion() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..9300), genome.a(9000..10_000).reversed(), genome.a(10_000..20_000)];
    let calls = passing(genome.sequence(&molecule, 15).unchanged("a", 15).unchanged("b", 30));
    assert!(
        matches!(&calls[..], [call] if call.starts_with("INV 100") && call.ends_with("0/1")),
        "{calls:?}"
    );
}

#[test]
fn the_other_half_of_a_reciprocal_translocation_is_not_the_reference() {
    let mut genome = Miniature::new();
    let first = [genome.a(0..9000), genome.b(12_000..20_000)];
    let second = [genome.b(0..12_000), genome.a(9000..20_000)];
    assert_eq!(passing(genome.sequence(&first, 40).sequence(&second, 40)), ["BND . 1/1"; 4]);
}

#[test]
fn a_long_junction_with_flat_depth_across_it_is_a_pair_of_breakends() {
    let mut genome = Miniature::new();
    let (joined, kept) = ([genome.a(0..5000), genome.a(13_000..20_000)], [genome.a(5000..13_000)]);
    genome.sequence(&joined, 15).sequence(&kept, 15).unchanged("a", 15).unchanged("b", 30);
    assert_eq!(passing(&mut genome), ["BND . 0/1"; 2]);
}

#[test]
fn a_duplication_that_holds_a_short_tandem_repeat_keeps_its_length() {
    let mut genome = Miniature::new();
    genome.plant_repeat(10_200, "ACGGT", 10);
    let molecule = [genome.a(0..10_650), genome.a(10_000..20_000)];
    assert_eq!(passing(genome.sequence(&molecule, 30).unchanged("b", 30)), ["DUP 650 1/1"]);
}

#[test]
fn two_alleles_at_one_place_are_two_records() {
    let mut genome = Miniature::new();
    for length in [80, 200] {
        let molecule = [genome.a(0..10_000), genome.novel(length), genome.a(10_000..20_000)];
        genome.sequence(&molecule, 20);
    }
    let mut calls = passing(genome.unchanged("b", 40));
    calls.sort();
    assert_eq!(calls, ["INS 200 0/1", "INS 80 0/1"]);
}

#[test]
fn a_deletion_inside_a_longer_one_is_not_homozygous() {
    let mut genome = Miniature::new();
    let (long, short) = (
        [genome.a(0..6000), genome.a(14_000..20_000)],
        [genome.a(0..9000), genome.a(10_000..20_000)],
    );
    genome.sequence(&long, 15).sequence(&short, 15).unchanged("b", 30);
    assert_eq!(passing(&mut genome), ["DEL -8000 0/1", "DEL -1000 0/1"]);
}

#[test]
fn a_duplication_with_bases_at_its_junction_is_typed_from_its_own_record() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let molecule = [genome.a(0..10_074), genome.novel(9), genome.a(10_000..20_000)];
    genome.sequence(&molecule, 15).unchanged("a", 15).unchanged("b", 30).write(&set, "reads");
    assert!(set.call("reads.sam").only().info("SVINSSEQ").is_some());
    set.write("sites.vcf", set.read("calls.vcf"));
    assert_eq!(set.call("reads.sam --sites sites.vcf").only().format(0, "GT"), Some("0/1"));
}

#[test]
fn a_deletion_that_most_copies_of_a_collapsed_repeat_have_is_proposed() {
    let mut genome = Miniature::new();
    for _ in 0..20 {
        let pieces =
            [8000..10_000, 10_300..13_000].map(|range| genome.diverged(genome.a(range), 0.035));
        genome.sequence(&pieces, 15);
    }
    let calls = genome.unchanged("a", 30).unchanged("b", 30).call();
    let is_there = |call: &Record| call.position().abs_diff(10_000) < 100;
    assert!(calls.records.iter().any(is_there), "{:?}", calls.records);
}

#[test]
fn two_piles_whose_reads_are_paired_at_random_are_no_junctions() {
    let mut genome = Miniature::new();
    for rank in 0..6000 {
        let [one, other] = [rank * 7919 % 8009, rank * rank % 7993].map(|at| 5000 + at);
        let ends = [genome.a(one..one + 185), genome.b(other..other + 185)];
        genome.pair(&ends);
    }
    let calls = genome.unchanged("a", 30).unchanged("b", 30).call();
    assert!(calls.records.len() < 10, "{} records", calls.records.len());
}

#[test]
fn a_run_of_a_that_short_fragments_cannot_reach_makes_no_mobile_element() {
    let mut genome = Miniature::new();
    genome.plant_repeat(10_250, "A", 20);
    for start in (0..19_800).step_by(7) {
        let range = start..start + 140 + start * 13 % 40;
        genome.pair(&[genome.a(range.clone())]);
        genome.pair(&[genome.b(range)]);
    }
    for before in (30..120).step_by(5) {
        genome.pair(&[genome.b(5000 - before..5000), genome.a(10_000..10_160 - before)]);
    }
    let calls = genome.call();
    let mates: Vec<_> = calls.passing().map(|record| record.mate().map(|mate| mate.0)).collect();
    assert_eq!(mates, [Some("b"), Some("a")], "{:?}", calls.records);
}

#[test]
fn a_deletion_whose_pieces_are_joined_elsewhere_is_no_rival_of_their_junction() {
    let mut genome = Miniature::new();
    let skipping = [genome.a(0..10_000), genome.a(10_900..20_000)];
    let taking = [
        genome.b(0..5000),
        genome.a(10_000..10_400),
        genome.a(10_400..10_900).reversed(),
        genome.b(5000..20_000),
    ];
    let calls = genome
        .sequence(&skipping, 20)
        .sequence(&taking, 20)
        .unchanged("a", 20)
        .unchanged("b", 20)
        .call();
    let ends = |call: &Record| {
        call.info("END").and_then(|text| text.parse().ok()).or(call.mate().map(|pair| pair.1))
    };
    let skips = |call: &Record| {
        call.position().abs_diff(10_000) < 10
            && ends(call).is_some_and(|end: i64| end.abs_diff(10_900) < 10)
            && !call.alt().ends_with(']')
    };
    assert!(calls.passing().any(skips), "{:?}", calls.records);
}

#[test]
fn the_faded_tails_of_one_strand_propose_nothing_and_clear_ones_do() {
    let loci = |is_faded: bool| {
        let (mut genome, sandbox) = (Miniature::new(), Sandbox::new());
        let mut tail = genome.novel(60).bases().as_bytes().to_vec();
        tail.iter_mut().step_by(3).filter(|_| is_faded).for_each(u8::make_ascii_lowercase);
        for clipped in 25..45 {
            let tail = Piece::of(str::from_utf8(&tail[..clipped]).unwrap());
            genome.pair(&[
                genome.a(9900 + clipped..10_000),
                tail,
                genome.a(10_000 + clipped..10_300),
            ]);
        }
        genome.unchanged("a", 30).unchanged("b", 30).write(&sandbox, "reads");
        sandbox.call("reads.sam --work-dir work");
        sandbox.run("sv-view", &["work/loci.bin"]).stdout.lines().count() - 1
    };
    assert!(loci(true) == 0 && loci(false) > 0);
}

#[test]
fn a_junction_into_a_hub_keeps_all_its_fragments() {
    let mut genome = Miniature::new();
    for rank in 0..900 {
        let (start, hub) = (500 + 7 * rank, 9600 + rank % 200);
        genome.pair(&[genome.a(start..start + 150), genome.b(hub..hub + 150)]);
    }
    let joined = [genome.a(12_000..15_000), genome.b(10_000..13_000)];
    genome.sequence(&joined, 15).unchanged("a", 30).unchanged("b", 30);
    let calls = genome.call_with("--max-fragments 150");
    let junction = calls.passing().find(|call| call.position().abs_diff(15_000) < 9).unwrap();
    assert_eq!((junction.info("SVTYPE"), junction.info("CAPPED")), (Some("BND"), None));
}
