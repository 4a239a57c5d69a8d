//! A rerun redoes what a change affects and no more, by `sv-call` and by Make alike.

use std::fs;

use crate::support::{Sandbox, Snapshot, Way, succeed};

/// What each stage writes, in the order of the stages.
const PRODUCTS: [&str; 10] = [
    "evidence",
    "libstats",
    "peaks",
    "candidates",
    "assembled",
    "loci",
    "scored",
    "assigned",
    "calls.bin",
    "calls.vcf.gz",
];

/// A finished run in `out`.
struct Finished {
    sandbox: Sandbox,
    way: Way,
}

impl Finished {
    fn new(way: Way, design: &str, bams: &str) -> Self {
        let sandbox = Sandbox::simulated(&format!("--depth 15 --design {design}"));
        sandbox.records_by(way, "out", bams, "");
        Self { sandbox, way }
    }

    /// Runs again, and gives the files that were written.
    #[track_caller]
    fn rerun(&self, bams: &str, options: &str) -> Vec<String> {
        let before = Snapshot::of(self.sandbox.path("out"));
        self.sandbox.records_by(self.way, "out", bams, options);
        before.written()
    }

    #[track_caller]
    fn assert_equals_a_fresh_run(&self, bams: &str, options: &str) {
        let fresh = self.sandbox.records_by(Way::Call, "fresh", bams, options);
        assert_eq!(self.sandbox.vcf("out/calls.vcf.gz").records, fresh);
    }
}

fn products(written: &[String]) -> Vec<&'static str> {
    let names = || written.iter().map(|name| name.trim_start_matches("work/"));
    PRODUCTS.into_iter().filter(|product| names().any(|name| name.starts_with(product))).collect()
}

fn changed_options(way: Way) {
    let run = Finished::new(way, "single", "sample.bam");
    assert_eq!(run.rerun("sample.bam", ""), [""; 0]);
    assert_eq!(run.rerun("sample.bam", "--threads 3"), [""; 0]);

    let mut options = String::new();
    let mut change = |option: &str| {
        options += &format!(" {option}");
        products(&run.rerun("sample.bam", &options))
    };
    assert_eq!(change("--min-qual 900"), ["calls.bin", "calls.vcf.gz"]);
    assert_eq!(change("--resolve parsimony")[0], "assigned");
    assert_eq!(change("--noise 0.01"), ["scored", "assigned", "calls.bin", "calls.vcf.gz"]);
    assert_eq!(change("--no-assemble")[0], "loci");
    assert_eq!(change("--min-support 5")[0], "candidates");
    assert_eq!(change("--false-peaks 77")[0], "peaks");
    assert_eq!(change("--concordant-quantile 0.99")[0], "libstats");
    // No pile-up reaches either limit, so the evidence is the same, and only the VCF's header changes.
    assert_eq!(change("--max-pileup 5000"), ["evidence", "calls.vcf.gz"]);
    assert_eq!(change(""), [""; 0]);
    run.assert_equals_a_fresh_run("sample.bam", &options);
}

#[test]
fn sv_call_reruns_from_the_stage_whose_option_changed() {
    changed_options(Way::Call);
}

#[test]
fn make_reruns_from_the_stage_whose_option_changed() {
    changed_options(Way::Make);
}

fn changed_files(way: Way) {
    let run = Finished::new(way, "trio", "child.bam");
    let (sandbox, both) = (&run.sandbox, "child.bam parent.bam");
    let become_parent = |name: &str| {
        for extension in ["bam", "bam.bai"] {
            let [from, to] = [name, "parent"].map(|stem| format!("{stem}.{extension}"));
            fs::rename(sandbox.path(from), sandbox.path(to)).unwrap();
        }
    };
    for parent in ["father", "mother"] {
        become_parent(parent);
        let written = run.rerun(both, "");
        let extracted: Vec<_> =
            written.iter().filter_map(|name| name.strip_prefix("work/evidence/")).collect();
        assert_eq!(extracted, [format!("{parent}.1.bin"), format!("{parent}.2.bin")]);
        assert_eq!(sandbox.vcf("out/calls.vcf.gz").samples(), ["child", parent]);
    }

    for lost in ["work/evidence/child.2.bin", "work/loci.bin", "calls.vcf.gz", "calls.vcf.gz.tbi"] {
        fs::remove_file(sandbox.path("out").join(lost)).unwrap();
        let written = run.rerun(both, "");
        assert!(written.contains(&lost.to_owned()), "{lost}: {written:?}");
        assert_eq!(products(&written).len(), 1, "{lost}: {written:?}");
    }

    let options = "--ploidy ploidy.bed";
    for copies in [1, 3] {
        sandbox.write("ploidy.bed", format!("chr1\t0\t100000\t{copies}\n"));
        assert_eq!(products(&run.rerun(both, options)), ["calls.bin", "calls.vcf.gz"]);
    }
    run.assert_equals_a_fresh_run(both, options);
}

#[test]
fn sv_call_reruns_what_depends_on_a_changed_file() {
    changed_files(Way::Call);
}

#[test]
fn make_reruns_what_depends_on_a_changed_file() {
    changed_files(Way::Make);
}

#[test]
fn make_notices_what_sv_call_did_in_its_work_directory() {
    let run = Finished::new(Way::Make, "single", "sample.bam");
    let first = run.sandbox.vcf("out/calls.vcf.gz").records;
    assert_ne!(run.sandbox.records_by(Way::Call, "out", "sample.bam", "--noise 0.01"), first);
    assert_eq!(run.sandbox.records_by(Way::Make, "out", "sample.bam", ""), first);
    let again = succeed(&mut run.sandbox.pipeline(Way::Make, "out", "sample.bam", ""));
    assert!(!again.stdout.contains(".sh"), "a job was started: {}", again.stdout);
}
