//! Ordinary commands lose no result: not when samples change, nor in a copy of a project.

use crate::support::{Sandbox, Snapshot, Way, assert_says, fail};

#[test]
fn samples_are_added_and_those_that_are_replaced_stay_within_reach() {
    let set = Sandbox::simulated("--design trio --depth 12 --genome-size 100k --variants 4");
    let all = set.call("father.bam mother.bam child.bam").records;
    set.shell("rm -r calls.work");
    set.call("father.bam mother.bam");
    set.shell("rm father.bam mother.bam");
    for _ in 0..2 {
        set.shell("sv-call --work-dir calls.work --add child.bam");
        assert_eq!(set.vcf("calls.vcf").records, all);
    }

    let log = set.shell("sv-call --work-dir calls.work child.bam").stderr;
    assert_says(&log, &["warning", "father and 1 more", "calls.work/kept", "--add"]);
    assert_eq!(set.vcf("calls.vcf").samples(), ["child"]);
    // Even other shards do them no harm.
    set.shell("sv-call --work-dir calls.work --shard-size 1M");
    set.shell("sv-call --work-dir calls.work father.bam mother.bam child.bam");
    assert_eq!(set.vcf("calls.vcf").records, all);
    set.shell("sv-call --reference ref.fa --output other.vcf calls.work/kept/* child.bam");
    assert_eq!(set.vcf("other.vcf").records, all);
}

#[test]
fn a_rerun_in_a_copy_leaves_the_original_alone() {
    let set = Sandbox::simulated("--depth 10");
    set.shell("mkdir first && sv-call --reference ref.fa --output first/out/calls.vcf --tracks first/tracks --work-dir first/work sample.bam");
    let original = Snapshot::of(set.path("first"));
    set.shell(
        "cp -a first second && sv-call --work-dir second/work --min-qual 900 --false-peaks 50",
    );
    assert_eq!(set.vcf("second/out/calls.vcf").passing().count(), 0);
    // These copies have no folder for the output beside them, or have the original's.
    set.shell("cp -RL first/work followed.work && sv-genotype --work-dir followed.work && sv-call --work-dir followed.work");
    assert_eq!(set.vcf("followed.calls.vcf").records, set.vcf("first/out/calls.vcf").records);
    assert_eq!(original.written(), [""; 0]);
    set.shell("cp -a first/work first/again && sv-call --work-dir first/again --min-qual 900");
    assert!(
        original.written().iter().all(|name| name.starts_with("again")),
        "{:?}",
        original.written()
    );
}

#[test]
fn the_jobs_in_a_copy_do_not_run_those_of_the_original() {
    let set = Sandbox::simulated("--depth 10");
    set.records_by(Way::Make, "out", "sample.bam", "");
    let message = fail(&mut set.script("cp -a out copy && sh copy/work/jobs/genotype.sh"));
    assert_says(&message, &["this job belongs to", "--write-jobs here"]);
}

#[test]
fn a_variant_keeps_its_id_when_a_sample_is_added() {
    let set = Sandbox::simulated("--design trio --depth 20 --variants 16");
    let (few, more) = (set.call("father.bam"), set.call("father.bam mother.bam"));
    let mut shared = 0;
    for (one, other) in few.passing().flat_map(|one| more.passing().map(move |other| (one, other)))
    {
        let is_same = [0, 1, 3, 4].iter().all(|&column| one.column(column) == other.column(column))
            && one.info("END") == other.info("END");
        assert_eq!(one.id() == other.id(), is_same, "{one:?} {other:?}");
        assert!(!is_same || one.info("EVENT") == other.info("EVENT"), "{one:?} {other:?}");
        shared += usize::from(is_same);
    }
    assert!(shared >= 5 && more.passing().count() > few.passing().count(), "{shared}");
    assert!(
        few.passing().any(|record| record.id().ends_with(".1") && record.info("EVENT").is_some())
    );
}
