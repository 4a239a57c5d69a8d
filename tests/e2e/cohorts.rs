//! Joint calls from the work directories of earlier runs.

use crate::support::{Sandbox, words};

fn called_alone(set: &Sandbox, sample: &str, options: &str) {
    let line = format!("--reference ref.fa --output {sample}.vcf {sample}.bam {options}");
    set.run("sv-call", &words(&line));
}

#[test]
fn work_directories_give_the_records_of_their_alignments() {
    let set = Sandbox::simulated("--design trio --depth 15 --genome-size 100k");
    let joint = set.call("child.bam father.bam mother.bam");
    called_alone(&set, "child", "--shard-size 1M");
    called_alone(&set, "father", "--shard-size 20k");
    std::fs::rename(set.path("father.work"), set.path("moved")).unwrap();
    for gone in ["child.bam", "father.bam"] {
        std::fs::remove_file(set.path(gone)).unwrap();
    }
    let calls = set.call("--work-dir later child.work moved mother.bam");
    assert!(joint.passing().count() >= 6);
    assert_eq!((calls.samples(), &calls.records), (joint.samples(), &joint.records));
    assert!(!set.path("later/evidence/child.1.bin").exists());
}

#[test]
fn a_work_directory_that_cannot_serve_is_refused_by_name() {
    let set = Sandbox::simulated("--genome-size 100k --depth 10");
    called_alone(&set, "sample", "--region chr1");
    set.write("other.fa", set.read("ref.fa").replacen("ACGT", "AGGT", 1));
    for (arguments, cause) in [
        ("ref.fa sample.work", "no evidence for chr2"),
        ("other.fa --region chr1 sample.work", "another reference"),
        ("ref.fa --region chr1 sample.work sample.bam", "sample"),
    ] {
        let message =
            set.refusal("sv-call", &words(&format!("--output joint.vcf --reference {arguments}")));
        assert!(message.contains("sample.work") && message.contains(cause), "{message}");
    }
}
