//! No program uses files that no longer fit each other, and the VCF says what made its calls.

use crate::support::{Sandbox, Snapshot, Way, assert_says, fail, succeed, words};

fn finished(simulated: &str, called: &str) -> Sandbox {
    let set = Sandbox::simulated(&format!("--depth 15 {simulated}"));
    set.call(called);
    set
}

/// Runs some stages by hand, each with its options, and gives their logs.
fn by_hand(set: &Sandbox, stages: &[&str]) -> String {
    stages
        .iter()
        .map(|stage| set.shell(&format!("sv-{stage} --work-dir calls.work")).stderr)
        .collect()
}

fn refusal(set: &Sandbox, stage: &str) -> String {
    fail(&mut set.script(&format!("sv-{stage} --work-dir calls.work")))
}

/// The header's lines of a key, without the sandbox's path.
fn stated(set: &Sandbox, key: &str) -> Vec<String> {
    let (header, folder) = (set.vcf("calls.vcf").header, format!("{}/", set.root().display()));
    let values = header.iter().filter_map(|line| line.strip_prefix(&format!("##{key}=")));
    values.map(|value| value.replace(&folder, "")).collect()
}

#[test]
fn a_stage_refuses_what_an_earlier_one_has_outdated_and_names_the_stages_between() {
    let set = finished("", "sample.bam");
    let before = set.read("calls.vcf");
    by_hand(&set, &["cluster --min-support 200"]);
    let chain = "rerun sv-assemble to make it again, and then sv-join, sv-score";
    assert_says(
        &refusal(&set, "genotype"),
        &["another calls.work/candidates.bin", &format!("{chain}, sv-mcmc")],
    );
    for reader in ["mcmc", "report --output r.html", "explain chr1", "validate --truth truth.vcf"] {
        assert_says(&refusal(&set, reader), &[chain]);
    }
    assert_says(&refusal(&set, "score --sample 1 --shard 2"), &["rerun sv-assemble"]);
    assert_eq!(set.read("calls.vcf"), before);

    by_hand(&set, &["assemble", "join", "score --noise 0.01", "mcmc", "genotype"]);
    assert_eq!(
        stated(&set, "svpipeCommand"),
        ["sv-call --reference=ref.fa --min-support=200 --noise=0.01 -- sample.bam"]
    );
    assert_ne!(set.read("calls.vcf"), before);

    let log = by_hand(&set, &["call --noise 0.01"]);
    assert_says(&log, &["undoes --min-support=200, which sv-cluster was given by hand"]);
    assert!(
        !log.contains("sv-score was given") && !by_hand(&set, &["call"]).contains("undoes"),
        "{log}"
    );
}

#[test]
fn the_files_of_one_sample_of_a_cohort_are_checked_too() {
    let set = finished(
        "--design cohort --cohort-size 5 --genome-size 100k --variants 4",
        "sample1.bam sample2.bam sample3.bam sample4.bam sample5.bam",
    );
    by_hand(
        &set,
        &[
            "genotype",
            "score --sample 2 --shard 1",
            "libstats --sample 2 --concordant-quantile 0.95",
        ],
    );
    assert_says(&refusal(&set, "genotype"), &["alone/sample2/peaks/1.tsv", "rerun sv-scan"]);
    by_hand(&set, &["scan", "cluster", "assemble", "join", "score", "mcmc", "genotype"]);
    assert_eq!(
        stated(&set, "svpipeCommand")[1..],
        ["sv-libstats --sample=2 --defaults --concordant-quantile=0.95"]
    );
}

#[test]
fn a_stage_takes_the_options_of_the_run_unless_it_is_told_not_to() {
    let set = Sandbox::simulated("--depth 15");
    set.write("genes.bed", "chr1\t0\t100000\tWIDE\n");
    set.call("sample.bam --genes genes.bed --mosaic");
    let has_genes = || set.read("calls.vcf").contains("GENES=WIDE");
    assert_says(&by_hand(&set, &["genotype --min-qual 11"]), &["taking the run's", "--mosaic"]);
    assert!(has_genes());
    assert_eq!(
        stated(&set, "svpipeCommand"),
        ["sv-call --reference=ref.fa --genes=genes.bed --mosaic --min-qual=11 -- sample.bam"]
    );

    set.write("genes.bed", "chr1\t0\t100000\tOTHER\n");
    assert_says(
        &refusal(&set, "report --output r.html"),
        &["an earlier", "genes.bed; rerun sv-genotype"],
    );
    by_hand(&set, &["genotype --defaults --output calls.vcf"]);
    assert_eq!(
        (has_genes(), stated(&set, "svpipeCommand")),
        (false, vec!["sv-call --reference=ref.fa -- sample.bam".to_owned()])
    );
}

#[test]
fn files_that_were_only_deleted_behind_the_scores_are_not_missed() {
    let set = finished("", "sample.bam");
    set.shell("rm -r calls.work/evidence calls.work/peaks calls.work/assembled");
    by_hand(&set, &["genotype --min-qual 900"]);
    assert_eq!(set.vcf("calls.vcf").passing().count(), 0);
    assert_says(
        &refusal(&set, "join"),
        &["is missing; run sv-extract to make it, and then sv-assemble"],
    );
}

#[test]
fn an_emptied_or_cut_table_is_made_again_and_an_edited_one_stays() {
    let set = finished("", "sample.bam");
    let (calls, peaks) = (set.vcf("calls.vcf").records, set.read("calls.work/peaks/1.tsv"));
    let last_row = peaks.trim_end().rfind('\n').and_then(|end| peaks[..end].rfind('\n')).unwrap();
    for (damaged, fault) in
        [("", "is empty"), (&peaks[..=last_row], "is cut short"), (&peaks[..40], "is empty")]
    {
        set.write("calls.work/peaks/1.tsv", damaged);
        assert_says(&refusal(&set, "genotype"), &[fault, "rerun sv-scan"]);
        by_hand(&set, &["call"]);
        assert_eq!(
            (&set.read("calls.work/peaks/1.tsv"), &set.vcf("calls.vcf").records),
            (&peaks, &calls)
        );
    }
    set.shell("grep -v clipped calls.work/peaks/1.tsv > fewer && ! cmp -s fewer calls.work/peaks/1.tsv && mv fewer calls.work/peaks/1.tsv");
    by_hand(&set, &["call"]);
    assert!(!set.read("calls.work/peaks/1.tsv").contains("clipped"));
    assert_eq!(stated(&set, "svpipeImported"), ["peaks/1.tsv"]);
}

#[test]
fn borrowed_evidence_is_checked_by_stages_and_by_jobs() {
    let set = Sandbox::simulated("--depth 15");
    let extract = "sv-call --reference ref.fa --extract-only --work-dir a.work sample.bam";
    set.shell(&format!("{extract} --max-pileup 16"));
    let thinned = set.records_by(Way::Make, "out", "a.work", "");
    set.shell(extract);
    assert_says(&fail(&mut set.script("sv-genotype --work-dir out/work")), &["rerun sv-libstats"]);
    let whole = set.records_by(Way::Make, "out", "a.work", "");
    assert!(whole != thinned && whole == set.call("sample.bam").records);

    // Other reads have been planned there, and not yet extracted.
    set.shell("touch -d 2001-01-01 sample.bam && sv-plan --work-dir a.work");
    assert_says(
        &fail(&mut set.script("sv-libstats --work-dir out/work")),
        &["a.work has other reads", "rerun sv-plan"],
    );
    assert_says(
        &fail(&mut set.pipeline(Way::Call, "out", "a.work", "")),
        &["run sv-extract --work-dir"],
    );
}

#[test]
fn a_dry_run_lists_what_a_run_would_do_and_changes_nothing() {
    let set = Sandbox::simulated("--depth 10");
    let dry = |options: &str| {
        let before = Snapshot::of(set.path("out"));
        let printed =
            succeed(set.pipeline(Way::Make, "out", "sample.bam", options).arg("-n")).stdout;
        succeed(&mut set.pipeline(
            Way::Slurm,
            "out",
            "sample.bam",
            &format!("--dry-run {options}"),
        ));
        assert_eq!(
            (before.written(), Snapshot::of(set.path("out")).names().count()),
            (vec![], before.names().count())
        );
        Vec::from_iter(
            printed.lines().filter_map(|line| line.strip_prefix("sh jobs/")).map(String::from),
        )
    };
    assert_eq!((dry("").len(), set.path("out").exists()), (13, false));
    set.records_by(Way::Make, "out", "sample.bam", "");
    assert_eq!((dry(""), dry("--shard-size 1M").len()), (vec![], 9));
    assert_eq!(dry("--resolve parsimony"), words("mcmc.sh genotype.sh"));
}
