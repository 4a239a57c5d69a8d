//! `sv-explain` names the stage that lost a variant, and an option that does bring it back.

use crate::support::{Miniature, Sandbox, assert_says, words};

fn explained(set: &Sandbox, question: &str) -> String {
    let text = set.run("sv-explain", &words(&format!("--work-dir calls.work {question}"))).stdout;
    assert!(
        text.lines().count() <= 40 && text.lines().all(|line| line.chars().count() <= 100),
        "{text}"
    );
    text
}

/// A sample in which one copy of contig `a` lacks so many bases after 9,000.
fn with_deletion(bases: usize, options: &str) -> Sandbox {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let molecule = [genome.a(0..9000), genome.a(9000 + bases..20_000)];
    genome.sequence(&molecule, 15).unchanged("a", 15).unchanged("b", 30).write(&set, "reads");
    set.call(&format!("reads.sam {options}"));
    set
}

#[test]
fn a_call_is_followed_from_its_reads_to_its_record_by_its_place_or_its_id() {
    let set = with_deletion(1000, "");
    let id = set.vcf("calls.vcf").only().id().to_owned();
    for question in [&id, "a:9,000", "a:8500-10500", "a:9000 --svlen -1000"] {
        let steps = [
            "discordant pairs",
            "sv-cluster proposed a deletion of 1,000 bases",
            "fragments for it",
            "reads has 1 of 2 copies",
        ];
        assert_says(
            &explained(&set, question),
            &[&steps[..], &[&format!("({id}) passes")]].concat(),
        );
    }
    assert_says(&explained(&set, "a:9000 --svlen 5000"), &["Lost in"]);
    assert_says(
        &explained(&set, "b:5000"),
        &["no discordant, split or clipped reads", "Lost in sv-cluster", "No option"],
    );
    let refusal = |question: &str| {
        set.refusal("sv-explain", &words(&format!("--work-dir calls.work {question}")))
    };
    assert_says(&refusal("DEL7"), &["no record has the ID \"DEL7\""]);
    assert_says(&refusal("a:5 --sample other"), &["one of reads"]);
}

#[test]
fn the_option_that_is_named_is_the_strictest_that_brings_the_call_back() {
    for (options, stage, flag) in [
        ("--min-support 200 --no-scan", "sv-cluster", "--min-support"),
        ("--min-qual 900", "sv-genotype", "--min-qual"),
    ] {
        let set = with_deletion(1000, options);
        let text = explained(&set, "a:9000 --svlen -1000");
        assert_says(&text, &[&format!("Lost in {stage}")]);
        let said = words(&text);
        let value: u32 =
            said[said.iter().rposition(|word| *word == flag).unwrap() + 1].parse().unwrap();
        let passing = |value: u32| {
            set.shell(&format!("sv-call --work-dir calls.work {flag} {value}"));
            set.vcf("calls.vcf").passing().count()
        };
        assert_eq!([passing(value + 1), passing(value)], [0, 1], "{text}");
    }
}

#[test]
fn what_never_became_a_locus_has_its_reason_too() {
    assert_says(
        &explained(&with_deletion(35, ""), "a:9000 --svlen -35"),
        &["Lost in sv-join", "no allele here changes 50 bases"],
    );
    assert_says(
        &explained(&with_deletion(1000, "--region b"), "a:9000"),
        &["Lost in sv-plan", "outside --region"],
    );
}

#[test]
fn every_candidate_is_part_of_a_locus_or_has_a_fate_and_so_has_every_locus() {
    let set = Sandbox::simulated(
        "--depth 20 --variants 30 --repeats 0.3 --noise 3 --classes deletion,inversion,mobile-element,translocation",
    );
    set.call("sample.bam");
    let rows = |files: &str| -> Vec<Vec<String>> {
        let text = set.shell(&format!("for file in {files}; do sv-view $file; done")).stdout;
        text.lines()
            .filter(|line| !line.starts_with('#'))
            .map(|line| line.split('\t').map(String::from).collect())
            .collect()
    };
    let (loci, fates) = (rows("calls.work/loci.bin"), rows("calls.work/loci.fates"));
    let candidates = rows("calls.work/candidates.bin calls.work/assembled/*.bin");
    let ends = loci
        .iter()
        .flat_map(|row| [&row[4..6], &row[7..9]])
        .chain(fates.iter().flat_map(|row| [&row[3..5], &row[5..7]]));
    let ends: Vec<(&str, i64)> =
        ends.filter_map(|end| Some((&*end[0], end[1].parse().ok()?))).collect();
    let proposed: Vec<_> = candidates
        .iter()
        .filter(|row| ["junction", "open", "loss", "gain"].contains(&&*row[0]))
        .collect();
    for row in &proposed {
        let position: i64 = row[2].parse().unwrap();
        assert!(
            ends.iter().any(|end| end.0 == row[1] && (end.1 - position).abs() <= 300),
            "{row:?}"
        );
    }
    let judged = rows("calls.work/calls.fates");
    assert!(loci.iter().all(|locus| judged.iter().any(|fate| fate[9] == locus[0])));
    assert!(
        proposed.len() > 50 && !fates.is_empty() && !rows("calls.work/candidates.fates").is_empty()
    );
}

#[test]
fn a_call_from_depth_answers_for_a_deletion_whose_ends_it_misses() {
    let set = Sandbox::simulated("--classes depth-only --variants 1 --repeats 0 --depth 20");
    set.call("sample.bam");
    let vcf = set.vcf("calls.vcf");
    let record = vcf.passing().find(|record| record.info("DEPTH_ONLY").is_some()).unwrap();
    let length: i64 = record.info("SVLEN").unwrap().parse().unwrap();
    let question = format!(
        "{}:{} --svlen {}",
        record.contig(),
        record.position() - 1500,
        length + length.signum() * 3000
    );
    assert_says(&explained(&set, &question), &[&format!("({}) passes", record.id())]);
}

#[test]
fn a_smaller_variant_is_named_where_it_is_all_that_the_reads_show() {
    let text = explained(&with_deletion(40, ""), "a:9000 --svlen -100");
    assert_says(&text, &["the best supported candidate here is a deletion of 40 bases"]);
}
