//! Reads that come through a pipe.

use crate::support::{Sandbox, Snapshot, assert_says, fail};

/// It has more reads than planning holds in memory, and tiles that meet.
const LONG: &str =
    "--genome-size 1200k --variants 12 --depth 30 --classes deletion,inversion,translocation";

#[test]
fn a_long_pipe_is_called_without_a_copy_and_must_be_whole() {
    let set = Sandbox::simulated(LONG);
    let call = "sv-call -r ref.fa -o piped.vcf -";
    let message = fail(&mut set.script(&format!("head -c -28 sample.bam | {call}")));
    assert_says(&message, &["standard input", "truncated"]);
    assert_says(&fail(&mut set.script("sv-call --work-dir piped.work")), &["came through a pipe"]);
    set.shell(&format!("cat sample.bam | {call}"));
    set.accuracy("piped.vcf").assert_perfect();
    let size = |name: &str| set.path(name).symlink_metadata().unwrap().len();
    let stored: u64 = Snapshot::of(set.path("piped.work"))
        .names()
        .map(|name| size(&format!("piped.work/{name}")))
        .sum();
    assert!(4 * stored < size("sample.bam"), "{stored}");
    set.shell("sv-call --work-dir piped.work --noise 0.001");
    set.accuracy("piped.vcf").assert_perfect();
}
