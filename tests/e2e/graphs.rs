//! Rearrangements in which depth and junctions must tell one story.

use crate::support::{Miniature, Record, Sandbox, Vcf, assert_says};

fn of_type<'a>(calls: &'a Vcf, kind: &str) -> Vec<&'a Record> {
    calls.passing().filter(|call| call.info("SVTYPE") == Some(kind)).collect()
}

#[track_caller]
fn assert_spans(call: &Record, start: i64, end: i64) {
    let stated: i64 = call.info("END").unwrap().parse().unwrap();
    assert!((call.position() - start).abs() <= 10 && (stated - end).abs() <= 10, "{call:?}");
}

#[test]
fn the_gene_that_an_inversion_loses_is_named_by_a_deletion_of_the_same_event() {
    let (mut genome, sandbox) = (Miniature::new(), Sandbox::new());
    let molecule = [genome.a(0..5000), genome.a(9000..14_000).reversed(), genome.a(14_000..20_000)];
    genome.sequence(&molecule, 20).unchanged("a", 20).unchanged("b", 40).write(&sandbox, "reads");
    sandbox.write("genes.bed", "a\t6000\t8000\tLOST\n");
    let calls = sandbox.call("reads.sam --genes genes.bed");
    let [loss] = of_type(&calls, "DEL")[..] else { panic!("{:?}", calls.records) };
    assert_spans(loss, 5000, 9000);
    assert_eq!(
        [loss.info("GENES"), loss.info("DEPTH_ONLY"), loss.format(0, "GT")],
        ["LOST", "", "0/1"].map(Some)
    );
    assert_eq!(of_type(&calls, "BND").len(), 4);
    assert!(
        calls
            .passing()
            .all(|call| call.info("EVENT").is_some() && call.info("EVENT") == loss.info("EVENT"))
    );
}

#[test]
fn the_arm_that_an_unbalanced_translocation_loses_shares_its_event() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..14_000), genome.b(14_000..20_000)];
    let calls = genome.sequence(&molecule, 20).unchanged("a", 20).unchanged("b", 40).call();
    let [loss] = of_type(&calls, "DEL")[..] else { panic!("{:?}", calls.records) };
    assert_spans(loss, 14_000, 20_000);
    assert_eq!(of_type(&calls, "DUP").len(), 1);
    assert!(
        calls.passing().all(|call| call.info("REARRANGEMENT") == Some("unbalanced_translocation"))
    );
}

#[test]
fn a_deletion_within_another_leaves_no_copy() {
    let mut genome = Miniature::new();
    let molecules = [(7000, 14_000), (9000, 12_000)]
        .map(|(from, to)| [genome.a(0..from), genome.a(to..20_000)]);
    let calls =
        genome.sequence(&molecules[0], 20).sequence(&molecules[1], 20).unchanged("b", 40).call();
    let [outer, inner] = of_type(&calls, "DEL")[..] else { panic!("{:?}", calls.records) };
    assert_spans(outer, 7000, 14_000);
    assert_spans(inner, 9000, 12_000);
    assert_eq!(
        [outer.format(0, "GT"), inner.format(0, "GT"), inner.format(0, "CN")],
        ["0/1", "0/1", "0"].map(Some)
    );
}

#[test]
fn a_short_piece_inside_a_junction_gets_its_source() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..8000), genome.b(5000..5070), genome.a(13_000..20_000)];
    let calls = genome.sequence(&molecule, 25).unchanged("a", 25).unchanged("b", 50).call();
    let source = calls.passing().find_map(|call| call.info("SOURCE"));
    assert!(
        source.is_some_and(|source| source.starts_with("b:500") || source.starts_with("b:499")),
        "{:?}",
        calls.records
    );
}

#[test]
fn an_explanation_shows_the_solution_and_the_next_best() {
    let (mut genome, sandbox) = (Miniature::new(), Sandbox::new());
    let molecule = [genome.a(0..8000), genome.a(13_000..20_000)];
    genome.sequence(&molecule, 20).unchanged("a", 20).unchanged("b", 40).write(&sandbox, "reads");
    sandbox.call("reads.sam");
    let text = sandbox.shell("sv-explain --work-dir calls.work --all a:8000-13000").stdout;
    assert_says(&text, &["copies go from 2 to 1 and 1 to 2", "the next best"]);
}

#[test]
fn a_short_piece_that_has_moved_between_two_places_is_no_deleted_element() {
    let mut genome = Miniature::new();
    let one = [genome.a(0..4000), genome.a(9000..9600), genome.b(12_000..20_000)];
    let other = [genome.b(0..12_000), genome.a(4000..9000), genome.a(9600..20_000)];
    genome.sequence(&one, 20).sequence(&other, 20).unchanged("a", 20).unchanged("b", 20);
    let calls = genome.call();
    for end in [9000, 9600] {
        let is_there =
            |call: &&&Record| call.contig() == "a" && (call.position() - end).abs() <= 10;
        let leaves = |call: &&Record| call.info("MATEID").is_some();
        assert!(of_type(&calls, "BND").iter().filter(is_there).any(leaves), "{:?}", calls.records);
    }
    assert!(of_type(&calls, "INS").is_empty(), "{:?}", calls.records);
}
