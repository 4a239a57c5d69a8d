//! `sv-validate`, on call sets small enough to score in one's head.

use crate::support::{Sandbox, words};

/// Each row is `CHROM POS ALT QUAL FILTER INFO GT`.
fn vcf(rows: &[&str]) -> String {
    let header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ts\n";
    (1..).zip(rows).fold(header.to_owned(), |text, (id, row)| {
        let row = words(row);
        let (place, middle) = (row[..2].join("\t"), row[2..6].join("\t"));
        text + &format!("{place}\tv{id}\tA\t{middle}\tGT\t{}\n", row[6])
    })
}

fn sets(truth: &[&str], calls: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("truth.vcf", vcf(truth));
    sandbox.write("calls.vcf", vcf(calls));
    sandbox
}

/// Found, missed and false.
#[track_caller]
fn counts(sandbox: &Sandbox, options: &str) -> [u64; 3] {
    let accuracy = sandbox.accuracy(&format!("calls.vcf {options}"));
    [accuracy.found, accuracy.missed, accuracy.false_calls]
}

#[test]
fn every_table_of_a_worked_example() {
    let sandbox = sets(
        &[
            "c 1000 <DEL> . PASS END=2000 0/1",
            "c 5000 <INV> . PASS END=5200 1/1",
            "c 9000 <INS> . PASS SVLEN=80 0/1",
        ],
        &[
            "c 1000 <DEL> 60 PASS END=2000 0/1",
            "c 5010 <INV> 40 PASS END=5230 0/1",
            "c 7000 <DUP> 10 PASS END=7400 0/1",
            "c 8000 <DEL> 90 PASS END=8400 0/0",
            "c 9000 <INS> 3 LowQual SVLEN=80 0/1",
        ],
    );
    let summary =
        sandbox.run("sv-validate", &words("--truth truth.vcf --output out calls.vcf")).stdout;
    assert_eq!(summary, sandbox.read("out/summary.tsv"));
    let table = |name: &str| sandbox.read(format!("out/{name}.tsv")).replace('\t', " ");
    assert!(table("summary").contains("\nall all 2 1 1 0.667 0.667 0.667 0.500 10.0 5.0 0.500\n"));
    assert!(table("summary").contains("\nINS <100 0 1 0 . 0.000 0.000 . . . .\n"));
    assert!(table("roc").contains("\n60 1 0 1.000 0.333 0.500\n40 2 0 1.000 0.667 0.800\n10 2 1 "));
    assert!(table("quality").ends_with("\n10 1 0.000 0.900\n"));
    assert!(table("variants").contains("\ntruth found v2 c 5000 INV 200 . 2 v2 10 30\n"));
    assert_eq!(counts(&sandbox, "--with-filtered"), [3, 0, 1]);
}

#[test]
fn the_three_rules_differ_on_a_long_call_that_is_a_little_off() {
    let sandbox = sets(
        &["c 10000 <DEL> . PASS END=20000 0/1"],
        &["c 10700 <DEL> . PASS END=20000;CIPOS=-550,550 0/1"],
    );
    for (options, found) in [
        ("--match distance", 0),
        ("--max-distance 700", 1),
        ("--match overlap", 1),
        ("--match overlap --min-overlap 0.94", 0),
        ("--match uncertainty", 0),
        ("--match uncertainty --truth-uncertainty 50", 1),
    ] {
        assert_eq!(counts(&sandbox, options)[0], found, "{options}");
    }
}

#[test]
fn the_closer_of_two_calls_matches_and_the_other_is_false() {
    let sandbox = sets(
        &["c 1000 <DEL> . PASS END=2000;HOMLEN=9 0/1"],
        &["c 950 <DEL> . PASS END=2000 0/1", "c 1009 <DEL> . PASS END=2009 0/1"],
    );
    let accuracy = sandbox.accuracy("calls.vcf");
    assert_eq!((accuracy.found, accuracy.false_calls, accuracy.exact), (1, 1, 1.0));
}

#[test]
fn a_call_is_exact_if_its_homology_lets_it_slide_onto_the_truth() {
    let sandbox = sets(
        &["c 1004 <DEL> . PASS END=2004 0/1", "c 5002 <INV> . PASS END=5998 0/1"],
        &["c 1000 <DEL> . PASS END=2000;HOMLEN=4 0/1", "c 5000 <INV> . PASS END=6000;HOMLEN=2 0/1"],
    );
    assert_eq!(sandbox.accuracy("calls.vcf").exact, 1.0);
}

#[test]
fn other_spellings_of_a_variant_match_unless_types_are_strict() {
    let sandbox = sets(
        &["c 1000 <DUP> . PASS END=2000 0/1", "c 5000 <DEL> . PASS END=6000 0/1"],
        &[
            "c 2000 <INS> . PASS SVLEN=1000 0/1",
            "c 5000 A[c:6001[ . PASS . 0/1",
            "c 6001 ]c:5000]A . PASS . 0/1",
        ],
    );
    assert_eq!(counts(&sandbox, ""), [2, 0, 0]);
    assert_eq!(counts(&sandbox, "--strict-types"), [0, 2, 2]);
}

#[test]
fn a_translocation_must_join_the_right_sides() {
    for (call, found) in [("d 900 ]c:100]A . PASS . 0/1", 1), ("d 900 A]c:100] . PASS . 0/1", 0)] {
        assert_eq!(counts(&sets(&["c 100 A[d:900[ . PASS . 0/1"], &[call]), "")[0], found);
    }
}

#[test]
fn regions_limit_what_is_missed_and_what_is_false() {
    let sandbox =
        sets(&["c 1000 <DEL> . PASS END=2000 0/1"], &["c 7000 <DEL> . PASS END=8000 0/1"]);
    sandbox.write("first.bed", "c\t0\t5000\n");
    assert_eq!(counts(&sandbox, "--include first.bed"), [0, 1, 0]);
    assert_eq!(counts(&sandbox, "--exclude first.bed"), [0, 0, 1]);
}

#[test]
fn a_truth_may_be_bedpe() {
    let sandbox = sets(&[], &["c 1000 <DEL> . PASS END=2000 0/1"]);
    sandbox.write("truth.bedpe", "c\t999\t1000\tc\t2000\t2001\tx\t.\t+\t-\n");
    assert_eq!(counts(&sandbox, "--truth truth.bedpe"), [1, 0, 0]);
}

#[test]
fn files_that_cannot_be_compared_are_refused() {
    let sandbox = sets(&["chr1 100 <DEL> . PASS END=200 0/1"], &["1 100 <DEL> . PASS END=200 0/1"]);
    for (arguments, cause) in [
        ("calls.vcf", "--rename-chrs"),
        ("truth.vcf --sample nobody", "nobody"),
        ("absent.vcf", "absent.vcf"),
    ] {
        let message =
            sandbox.refusal("sv-validate", &words(&format!("--truth truth.vcf {arguments}")));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_true_variant_of_unknown_genotype_counts_and_such_a_call_does_not() {
    let sandbox = sets(
        &[
            "c 1000 <DEL> . PASS END=2000 ./.",
            "c 5000 <DEL> . PASS END=6000 .",
            "c 9000 <DEL> . PASS END=9500 0/0",
        ],
        &["c 1000 <DEL> 60 PASS END=2000 0/1", "c 5000 <DEL> 60 PASS END=6000 ./."],
    );
    assert_eq!(counts(&sandbox, ""), [1, 1, 0]);
    let log = sandbox.run("sv-validate", &words("--truth truth.vcf calls.vcf")).stderr;
    assert!(log.contains("truth.vcf: 2 records of unknown genotype"), "{log}");
    assert!(log.contains("calls.vcf: 1 records of unknown genotype"), "{log}");
}

#[test]
fn a_variant_known_only_in_another_sample_is_left_out_with_a_warning() {
    let sandbox = sets(&["c 1000 <DEL> . PASS END=2000 ./."], &[]);
    let truth = sandbox.read("truth.vcf").replace("\ts\n", "\ts\tt\n").replace("./.", "./.\t0/1");
    sandbox.write("truth.vcf", truth);
    assert_eq!(counts(&sandbox, ""), [0, 0, 0]);
    let log = sandbox.run("sv-validate", &words("--truth truth.vcf calls.vcf")).stderr;
    assert!(log.contains("warning: truth.vcf: 1 records are not scored"), "{log}");
}
