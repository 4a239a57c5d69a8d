//! Copy number from depth, from an exon to a chromosome.

use crate::support::{Counted, Miniature, Record, Sandbox, words};

fn number(value: Option<&str>) -> f64 {
    value.unwrap().parse().unwrap()
}

#[track_caller]
fn assert_spans(call: &Record, kind: &str, [start, end]: [i64; 2], slack: i64) {
    let off = (call.position() - start).abs().max((number(call.info("END")) as i64 - end).abs());
    assert!(call.info("SVTYPE") == Some(kind) && off <= slack, "{call:?}");
}

#[track_caller]
fn assert_copies(call: &Record, copies: f64, slack: f64) {
    assert!((number(call.format(0, "CNF")) - copies).abs() <= slack, "{call:?}");
}

#[test]
fn changes_without_a_junction_are_found_in_waves_and_their_ends_are_placed() {
    let set = Sandbox::simulated(
        "--genome-size 1M --variants 8 --classes deletion,duplication --min-size 8k --max-size 20k --hidden-junctions 1 --waves 0.05",
    );
    let (calls, truth) = (set.call("sample.bam"), set.vcf("truth.vcf"));
    set.accuracy("calls.vcf --match overlap --min-overlap 0.9").assert_perfect();
    let holds = |(call, truth): (&Record, &Record)| {
        let (low, high) = call.info("CIPOS").unwrap().split_once(',').unwrap();
        (low.parse().unwrap()..=high.parse().unwrap())
            .contains(&(truth.position() - call.position()))
    };
    assert!(calls.passing().zip(&truth.records).filter(|&pair| holds(pair)).count() >= 7);
}

#[test]
fn a_trisomy_is_a_record_but_an_organelle_a_scaffold_and_a_single_x_are_not() {
    let contigs =
        [("chr1", 90), ("chr2", 80), ("chr3", 60), ("chrX", 60), ("chrUn_1", 50), ("chrM", 5)];
    let (mut genome, set) = (Counted::new(&contigs), Sandbox::new());
    genome.write(&set, "sample", |contig, _| match contig {
        "chr3" | "chrUn_1" => 3.0,
        "chrX" => 1.0,
        "chrM" => 20.0,
        _ => 2.0,
    });
    let log = set.run("sv-call", &words("--reference ref.fa --output calls.vcf sample.sam")).stderr;
    let logged = |contig: &str| {
        number(log.split_once(&format!(" {contig} ")).map(|pair| &pair.1[..3])).round()
    };
    assert_eq!(["chr2", "chr3", "chrX"].map(logged), [2.0, 3.0, 1.0], "{log}");
    let calls = set.vcf("calls.vcf");
    assert_eq!((calls.only().contig(), calls.only().info("ANEUPLOIDY")), ("chr3", Some("")));
    assert_copies(calls.only(), 3.0, 0.1);

    std::fs::rename(set.path("calls.vcf"), set.path("sites.vcf")).unwrap();
    assert_eq!(set.call("sample.sam --sites sites.vcf").only().format(0, "GT"), Some("0/1"));
}

#[test]
fn an_arm_that_some_cells_lack_has_its_fraction_and_is_somatic() {
    let (mut genome, set) = (Counted::new(&[("a", 400)]), Sandbox::new());
    genome.write(&set, "tumour", |_, at| if at > 280_000 { 1.6 } else { 2.0 });
    genome.write(&set, "normal", |_, _| 2.0);
    assert_eq!(set.call("tumour.sam").passing().count(), 0);
    let calls = set.call("tumour.sam --normal normal.sam");
    assert_spans(calls.only(), "DEL", [280_000, 400_000], 3000);
    assert_copies(calls.only(), 1.6, 0.08);
    assert!((number(calls.only().format(0, "VAF")) - 0.2).abs() < 0.04);
    assert!(calls.only().info("SOMATIC").is_some());
}

#[test]
fn the_lost_one_of_two_genes_is_named_if_bases_tell_them_apart() {
    for (spacing, can_tell) in [(1500, true), (100_000, false)] {
        let (mut genome, set) = (Counted::new(&[("a", 240)]), Sandbox::new());
        genome.copy(&[50_000, 150_000], 25_000, spacing);
        genome.write(
            &set,
            "sample",
            |_, at| if (150_000..175_000).contains(&at) { 1.0 } else { 2.0 },
        );
        let calls = set.call("sample.sam");
        let call = calls.only();
        assert_eq!(
            (call.info("FAMILY"), call.info("OTHER_PLACES").is_none()),
            (Some("2"), can_tell),
            "{call:?}"
        );
        assert_copies(call, 3.0, 0.25);
        if can_tell {
            assert_spans(call, "DEL", [150_000, 175_000], 2500);
        }
    }
}

#[test]
fn controls_let_a_panel_show_one_lost_exon() {
    let (mut genome, set) = (Counted::new(&[("a", 160)]), Sandbox::new());
    let captured = |at: usize| {
        f64::from((2000..2300).contains(&(at % 4000))) * (10 + at / 4000 * 7 % 23) as f64
    };
    genome.write(&set, "case", |_, at| captured(at) * if at / 4000 == 20 { 0.5 } else { 1.0 });
    assert_eq!(set.call("case.sam").passing().count(), 0);
    for (name, depth) in [("one", 0.8), ("two", 1.0), ("three", 1.5)] {
        // What one control lacks is no gain in the case.
        genome.write(&set, name, |_, at| {
            captured(at) * if name == "two" && at / 4000 == 9 { 0.0 } else { depth }
        });
    }
    let calls = set.call("case.sam --control one.sam --control two.sam --control three.sam");
    assert_spans(calls.only(), "DEL", [82_000, 82_300], 100);
    assert_eq!(calls.only().format(0, "GT"), Some("0/1"));
}

#[test]
fn a_weak_junction_and_depth_make_one_record() {
    let mut genome = Miniature::new();
    let pieces = [genome.a(0..7000), genome.a(13_000..20_000)];
    for piece in pieces {
        genome.sequence(&[piece], 15);
    }
    let joint = [genome.a(6740..7000), genome.a(13_000..13_260)];
    let calls = genome.sequence(&joint, 1).unchanged("a", 15).unchanged("b", 30).call();
    assert_spans(calls.only(), "DEL", [7000, 13_000], 150);
    assert_eq!(
        (calls.only().info("DEPTH_ONLY"), calls.only().format(0, "GT")),
        (None, Some("0/1"))
    );
}

#[test]
fn reads_of_a_diverged_copy_are_no_gain() {
    let mut genome = Miniature::new();
    let copy = genome.diverged(genome.a(6000..13_000), 0.04);
    let calls = genome.sequence(&[copy], 25).unchanged("a", 30).unchanged("b", 30).call();
    assert_eq!(calls.passing().count(), 0, "{:?}", calls.records);
}

#[test]
fn an_end_that_is_excluded_may_lie_anywhere_in_the_exclusion() {
    let (mut genome, set) = (Counted::new(&[("a", 200)]), Sandbox::new());
    genome.write(&set, "sample", |_, at| {
        if [50_000..58_000, 120_000..128_000].iter().any(|range| range.contains(&at)) {
            1.0
        } else {
            2.0
        }
    });
    set.write("exclude.bed", "a 57000 62000\na 116000 121000\n");
    let calls = set.call("sample.sam --exclude exclude.bed");
    let calls: Vec<_> = calls.passing().collect();
    assert_eq!(calls.len(), 2);
    for (call, key, at, truth) in [
        (calls[0], "CIEND", number(calls[0].info("END")) as i64, 58_000),
        (calls[1], "CIPOS", calls[1].position(), 120_000),
    ] {
        let (low, high) = call.info(key).unwrap().split_once(',').unwrap();
        assert!((low.parse().unwrap()..=high.parse().unwrap()).contains(&(truth - at)), "{call:?}");
    }
}

#[test]
fn what_a_reciprocal_translocation_loses_is_deleted_in_the_same_event() {
    let mut genome = Miniature::new();
    let first = [genome.a(0..8000), genome.b(13_000..20_000)];
    let second = [genome.b(0..9000), genome.a(12_000..20_000)];
    genome.sequence(&first, 15).sequence(&second, 15);
    let calls = genome.unchanged("a", 15).unchanged("b", 15).call();
    let mut kinds: Vec<_> = calls.passing().map(|call| call.info("SVTYPE").unwrap()).collect();
    kinds.sort_unstable();
    assert_eq!(kinds, ["BND", "BND", "BND", "BND", "DEL", "DEL"]);
    assert!(calls.passing().all(|call| call.info("EVENTTYPE") == Some("reciprocal_translocation")));
}

#[test]
fn a_gain_that_relatives_propose_with_different_ends_is_one_record() {
    let set = Sandbox::simulated("--classes depth-only --design trio --variants 2 --seed 3");
    let calls = set.call("child.bam father.bam mother.bam");
    let kinds: Vec<_> = calls.passing().map(Record::alt).collect();
    assert_eq!(kinds, ["<DUP>", "<DEL>"], "{:?}", calls.records);
}

/// Adds pairs to `sample.sam` whose reads of 100 bases start at two places of contig `a`. The first of them ends in 30 new bases.
fn add_clipped_pairs(set: &Sandbox, starts: impl Iterator<Item = [usize; 2]>) {
    let (fasta, mut sam) = (set.read("ref.fa"), set.read("sample.sam"));
    let bases = |start: usize, length: usize| &fasta[">a\n".len() + start..][..length];
    for (name, [first, second]) in starts.enumerate() {
        let (clipped, [at, mate]) = (
            bases(first, 70).to_owned() + "GATTCCGTAAGCTTGACCATGCAAGTCGAT",
            [first + 1, second + 1],
        );
        sam += &format!("x{name}\t97\ta\t{at}\t60\t70M30S\t=\t{mate}\t0\t{clipped}\t*\n");
        sam +=
            &format!("x{name}\t145\ta\t{mate}\t60\t100M\t=\t{at}\t0\t{}\t*\n", bases(second, 100));
    }
    set.write("unsorted.sam", sam);
    set.shell("samtools sort -o sample.sam unsorted.sam");
}

#[test]
fn one_pair_in_the_middle_of_a_loss_does_not_give_its_ends() {
    let (mut genome, set) = (Counted::new(&[("a", 120)]), Sandbox::new());
    genome.write(&set, "sample", |_, at| if (60_000..62_000).contains(&at) { 0.0 } else { 2.0 });
    add_clipped_pairs(&set, [[60_450, 61_480]].into_iter());
    assert_spans(set.call("sample.sam").only(), "DEL", [60_000, 62_000], 200);
}

#[test]
fn a_crossover_keeps_its_length_where_something_else_breaks_in_its_repeat() {
    let (mut genome, set) = (Counted::new(&[("a", 160)]), Sandbox::new());
    genome.copy(&[60_000, 66_000], 1500, 100_000);
    genome.write(&set, "sample", |_, at| if (60_700..66_700).contains(&at) { 0.0 } else { 2.0 });
    add_clipped_pairs(&set, (0..8).map(|pair| [60_900, 120_000 + 20 * pair]));
    let calls = set.call("sample.sam");
    let loss = calls.passing().find(|call| call.info("DEPTH_ONLY").is_some()).unwrap();
    assert_eq!(loss.info("SVLEN"), Some("-6000"), "{:?}", calls.records);
}
