//! `sv-validate` on runs and on several call sets, and the manual's page on tuning.

use crate::support::{Sandbox, Snapshot, assert_says, commands_of, words};

/// The tables that a command prints, each as rows of cells under its header.
fn tables(set: &Sandbox, options: &str) -> Vec<Vec<Vec<String>>> {
    let printed = set.run("sv-validate", &words(&format!("--truth truth.vcf {options}"))).stdout;
    let cells = |line: &str| line.split('\t').map(String::from).collect();
    printed.split("\n\n").map(|table| table.lines().skip(1).map(cells).collect()).collect()
}

fn found(table: &[Vec<String>], group: &str) -> usize {
    table.iter().find(|row| row[0] == group).unwrap()[2].parse().unwrap()
}

#[test]
fn each_missed_variant_has_its_stage_and_the_summary_the_recall_after_each() {
    let set = Sandbox::simulated("--classes deletion,duplication --min-size 200");
    set.call("sample.bam --min-qual 900 --region chr1");
    let [summary, missed] = &tables(&set, "--work-dir calls.work")[..] else { panic!() };
    let (outside, weak): (Vec<_>, Vec<_>) = missed.iter().partition(|row| row[1] == "chr2");
    assert!(!outside.is_empty() && outside.iter().all(|row| row[6] == "sv-plan"), "{outside:?}");
    let calls = set.vcf("calls.vcf");
    for row in &weak {
        assert!(calls.records.iter().any(|record| record.id() == row[7]), "{row:?}");
        assert!(
            row[6] == "sv-genotype" && row[9] == "LowQual" && row[10].starts_with("min-qual="),
            "{row:?}"
        );
    }
    let after =
        ["plan", "mcmc", "genotype"].map(|stage| found(summary, &format!("after=sv-{stage}")));
    assert!(!weak.is_empty() && after == [weak.len(), weak.len(), 0], "{after:?}");
    assert_eq!(tables(&set, "--work-dir calls.work calls.vcf")[1], *missed);
}

#[test]
fn a_sweep_gives_what_separate_runs_do_and_leaves_the_run_as_it_was() {
    let set = Sandbox::simulated("--depth 10 --variants 12");
    set.call("sample.bam --no-assemble");
    let before = Snapshot::of(set.root());
    let sweep = "--sweep min-qual=12,60 --sweep=--min-support=2,9 --sweep no-assemble=off";
    let [swept] = &tables(&set, &format!("--work-dir calls.work {sweep}"))[..] else { panic!() };
    assert_eq!((before.written(), swept.len()), (vec![], 5));
    let mut files = String::from("calls.vcf");
    for (support, quality) in [(2, 12), (2, 60), (9, 12), (9, 60)] {
        files += &format!(" {support}.{quality}.vcf");
        set.shell(&format!("sv-call -r ref.fa -o {support}.{quality}.vcf --work-dir w --min-support {support} --min-qual {quality} sample.bam"));
    }
    let [apart, changes] = &tables(&set, &files)[..] else { panic!() };
    assert_eq!(swept[2][0], "min-support=2 no-assemble=off min-qual=60");
    assert!(
        swept.iter().zip(apart).all(|(one, other)| one[1..] == other[1..]),
        "{swept:?} {apart:?}"
    );
    let lost = changes.iter().filter(|row| row[0] == "9.60.vcf" && row[1] == "lost").count();
    assert!(lost > 0 && apart[4][9] == lost.to_string(), "{changes:?}");

    for (sweep, fault) in [
        ("min-support=1", "from 2 to 1000"),
        ("region=chr1", "a run of its own"),
        ("mosaic=3", "off,on"),
        ("nothing=1", "no option"),
    ] {
        let line = format!("--truth truth.vcf --work-dir calls.work --sweep {sweep}");
        assert_says(&set.refusal("sv-validate", &words(&line)), &[fault]);
    }
}

#[test]
fn all_samples_are_scored_in_one_run() {
    let set = Sandbox::simulated("--design trio --depth 6 --variants 12");
    set.call("child.bam father.bam mother.bam");
    let summary = &tables(&set, "calls.vcf --all-samples")[0];
    let each = ["child", "father", "mother"].map(|name| {
        let alone = found(&tables(&set, &format!("calls.vcf --sample {name}"))[0], "all");
        assert_eq!(found(summary, &format!("sample={name}")), alone);
        alone
    });
    assert!(found(summary, "all") == each.iter().sum::<usize>() && each[0] > 0);
}

#[test]
fn the_filtered_rows_of_a_bedpe_file_are_no_calls() {
    let set = Sandbox::simulated("--depth 15");
    set.shell("sv-call -r ref.fa -o calls.bedpe --min-qual 900 sample.bam");
    let counts =
        ["", "--with-filtered"].map(|option| set.accuracy(&format!("calls.bedpe {option}")).found);
    assert!(counts[0] == 0 && counts[1] >= 8, "{counts:?}");
}

#[test]
fn every_command_of_the_page_on_tuning_runs_and_its_genotyper_finds_the_variants() {
    let set = Sandbox::simulated("--classes deletion,duplication --min-size 200");
    let blocks = commands_of("docs/running.md");
    assert!(blocks.len() >= 4);
    blocks.iter().for_each(|block| _ = set.shell(block));
    assert!(set.vcf("mine.vcf").header.contains(&"##svpipeImported=calls.bin".to_owned()));
    let accuracy = set.accuracy("mine.vcf");
    assert!(accuracy.found >= 7 && accuracy.false_calls == 0, "{accuracy:?}");
}
