//! What each release promised still holds: its evidence, flags, VCF fields and Rust paths.

use std::fs;
use std::process::Command;

use crate::support::{Sandbox, Snapshot, Way, checkout, succeed, words};

#[path = "../golden/0.1.0/paths.rs"]
mod paths;
#[path = "../golden/0.2.0/paths.rs"]
mod paths_of_0_2;
#[path = "../golden/0.2.1/paths.rs"]
mod paths_of_0_2_1;
#[path = "../golden/0.4.0/paths.rs"]
mod paths_of_0_4;
#[path = "../golden/0.5.0/paths.rs"]
mod paths_of_0_5;
#[path = "../golden/0.6.0/paths.rs"]
mod paths_of_0_6;

/// The releases with a folder in `tests/golden`, which is never made again.
pub const RELEASED: [&str; 8] =
    ["0.1.0", "0.2.0", "0.2.1", "0.3.0", "0.4.0", "0.5.0", "0.6.0", "0.7.0"];

/// Where the alignments of `archived` lay when 0.1.0 called them.
const GONE: &str = "/data/svpipe-0.1.0/sample.bam";
const OPTIONS: &str = "--exclude exclude.bed";

/// The text of one file of every release.
fn released(name: &str) -> String {
    let read = |release| fs::read_to_string(checkout("tests/golden").join(release).join(name));
    RELEASED.map(|release| read(release).unwrap()).concat()
}

/// A sandbox with a run of 0.1.0 in `out/work`, on a reference with an ALT contig.
fn archived() -> Sandbox {
    let set = Sandbox::new();
    let source = checkout("tests/golden/0.1.0/archived/.");
    succeed(Command::new("cp").arg("-R").arg(source).arg(set.root()));
    fs::create_dir(set.path("out")).unwrap();
    fs::rename(set.path("work"), set.path("out/work")).unwrap();
    std::os::unix::fs::symlink(set.path("ref.fa"), set.path("out/work/reference.fa")).unwrap();
    set
}

#[track_caller]
fn assert_finds_the_truth(set: &Sandbox) {
    let accuracy = set.accuracy("out/calls.vcf.gz");
    accuracy.assert_perfect();
    assert_eq!(accuracy.found, 3);
}

#[test]
fn every_file_of_an_old_work_directory_opens() {
    let set = archived();
    let files = Snapshot::of(set.path("out/work"));
    let is_ours = |name: &&str| name.ends_with(".bin") || name.contains('/');
    let open = |name| set.run("sv-view", &[format!("out/work/{name}")]).stdout;
    let tables: Vec<String> = files.names().filter(is_ours).map(open).collect();
    assert!(tables.len() >= 10 && tables.iter().all(|table| table.starts_with('#')));
}

#[test]
fn old_evidence_is_called_without_its_alignments() {
    for way in [Way::Call, Way::Make] {
        let set = archived();
        let evidence = Snapshot::of(set.path("out/work/evidence"));
        let log = succeed(&mut set.pipeline(way, "out", GONE, OPTIONS)).stderr;
        for said in ["from svpipe 0.1.0 is kept", "under ALT contigs", "into excluded regions"] {
            assert_eq!(log.matches(said).count(), 1, "{said}: {log}");
        }
        assert_finds_the_truth(&set);
        set.records_by(way, "out", GONE, &format!("{OPTIONS} --concordant-quantile 0.99"));
        assert_eq!(evidence.written(), [""; 0]);
    }
}

#[test]
fn the_stages_run_one_by_one_on_an_old_work_directory() {
    let set = archived();
    let stages = "extract libstats scan cluster assemble join score mcmc";
    let run = |stage| set.run(&format!("sv-{stage}"), &["--work-dir", "out/work"]).stderr;
    let log: String = stages.split(' ').map(run).collect();
    // The manifest is still of version 1, so only its name tells the ALT contig.
    assert!(log.contains("under ALT contigs"), "{log}");
    set.run("sv-genotype", &words("--work-dir out/work --output out/calls.vcf.gz"));
    assert_finds_the_truth(&set);
}

#[test]
fn old_evidence_does_not_pass_for_that_of_other_settings() {
    let message = archived().refusal("sv-extract", &words("--work-dir out/work --max-pileup 99"));
    assert!(message.contains(GONE), "{message}");
}

#[test]
fn old_evidence_is_extracted_again_where_the_alignments_are() {
    let set = archived();
    set.run(
        "sv-simulate",
        &words(
            "--output again --genome-size 24k --repeats 0 --depth 20 --variants 3 --min-size 200 \
             --max-size 600 --classes deletion,duplication,inversion",
        ),
    );
    let evidence = Snapshot::of(set.path("out/work/evidence"));
    set.records_by(Way::Call, "out", "again/sample.bam", OPTIONS);
    assert_eq!(evidence.written().len(), evidence.names().count());
    assert_finds_the_truth(&set);
}

#[test]
fn every_released_flag_is_still_there() {
    let flags = released("flags.txt");
    let flags: Vec<_> = flags.lines().map(|line| line.split_once(' ').unwrap()).collect();
    let programs = Vec::from_iter(flags.chunk_by(|one, next| one.0 == next.0));
    assert_eq!(programs.len(), 15 + 15 + 16 + 16 + 17 + 18 + 18 + 18);
    for listed in programs {
        let help = Sandbox::new().run(listed[0].0, &["--help"]).stdout;
        let heads = help.lines().map(|line| line.trim_start().split("  ").next().unwrap());
        let heads: Vec<_> = heads.map(|head| head.rsplit(", ").next().unwrap()).collect();
        for (program, flag) in listed {
            assert!(heads.contains(flag), "{program} has lost {flag}");
        }
    }
}

#[test]
fn every_released_vcf_field_is_declared_as_it_was() {
    let set = archived();
    set.records_by(Way::Call, "out", GONE, OPTIONS);
    let header = set.vcf("out/calls.vcf.gz").header;
    let declared: Vec<_> =
        header.iter().filter_map(|line| line.split(",Description").next()).collect();
    let fields = released("vcf-fields.txt");
    let lost: Vec<_> = fields.lines().filter(|field| !declared.contains(field)).collect();
    assert_eq!((lost, fields.contains("ID=SVLEN")), (vec![], true));
}
