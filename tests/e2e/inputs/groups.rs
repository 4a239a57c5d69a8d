//! Read groups, libraries and samples.

use std::os::unix::fs::MetadataExt;

use super::*;

const NONE: [&str; 0] = [];

fn libraries(set: &Sandbox) -> usize {
    set.run("sv-view", &["calls.work/manifest.bin"]).stdout.lines().count() - 1
}

/// The clean reads as those of another sample.
fn renamed(name: &str) -> Sam {
    let mut sam = CLEAN.sam.clone();
    sam.declare(&[format!("ID:sample SM:{name}")]);
    sam
}

#[test]
fn a_file_without_groups_is_a_sample_of_its_name() {
    let set = called_after(|sam| {
        sam.declare(&NONE);
        sam.drop_tags(&["RG"]);
    });
    set.assert_same_records();
    assert_eq!(set.vcf("calls.vcf").samples(), ["reads"]);
}

#[test]
fn reads_with_no_group_or_an_undeclared_one_join_the_sample() {
    let set = called_after(|sam| {
        sam.each(|read| match read.lot(3) {
            0 => read.tags.retain(|tag| !tag.starts_with("RG")),
            1 => read.set_group("undeclared"),
            _ => {}
        })
    });
    set.assert_same_records();
}

#[test]
fn many_groups_of_one_library_are_pooled() {
    let set = called_after(|sam| {
        sam.declare(&Vec::from_iter((0..400).map(|lane| format!("ID:{lane} SM:sample LB:one"))));
        sam.each(|read| read.set_group(&read.lot(400).to_string()));
    });
    set.assert_same_records();
    assert_eq!(libraries(&set), 1);
}

#[test]
fn one_file_may_hold_several_samples() {
    let (set, mut sam) = clean();
    let mut twin = sam.clone();
    twin.each(|read| read.set_group("twin"));
    sam.add(twin, "twin");
    sam.declare(&["ID:sample SM:one", "ID:twin SM:two"]);
    let calls = set.call_sam(&sam);
    assert_eq!(calls.samples(), ["one", "two"]);
    set.assert_same_calls();
    assert!(calls.passing().all(|record| record.format(0, "AD") == record.format(1, "AD")));
}

#[test]
fn one_sample_may_lie_in_several_files() {
    let (set, sam) = clean();
    for (lane, name) in ["a.bam", "b.cram", "c.sam"].into_iter().enumerate() {
        let mut part = sam.clone();
        part.reads.retain(|read| read.lot(3) == lane);
        set.save(name, &part);
    }
    assert_eq!(set.call_on("a.bam b.cram c.sam").samples(), ["sample"]);
    set.assert_same_calls();
}

#[test]
fn a_sample_name_stays_text() {
    let name = "../é $(touch x);\"#1%";
    let set = called_after(|sam| {
        sam.declare(&NONE);
        sam.header.push(format!("@RG\tID:sample\tSM:{name}\tLB:#{name}"));
    });
    set.assert_same_records();
    assert_eq!(set.vcf("calls.vcf").samples(), [name]);
}

#[test]
fn a_tumour_and_its_normal_must_have_different_names() {
    let (set, sam) = clean();
    set.save("tumour.bam", &sam);
    set.save("normal.bam", &sam);
    let expected = ["tumour.bam", "normal.bam", "both hold sample sample", "another SM tag"];
    set.assert_refused("--normal normal.bam tumour.bam", &expected);
    set.assert_refused("--normal tumour.bam tumour.bam", &["given twice"]);
}

#[test]
fn adding_a_sample_extracts_only_that_sample() {
    let set = clean_bam();
    set.save("new.bam", &renamed("new"));
    let inodes = || {
        ["evidence/sample.1.bin", "evidence/sample.2.bin", "libstats/sample.tsv"]
            .map(|name| set.path("calls.work").join(name).metadata().unwrap())
            .map(|found| (found.ino(), found.modified().unwrap()))
    };
    set.call_on("sample.bam");
    let before = inodes();
    let both = set.call_on("new.bam sample.bam");
    assert_eq!((both.samples(), inodes()), (vec!["new", "sample"], before));
    assert_eq!(set.call_on("--work-dir fresh new.bam sample.bam").records, both.records);

    std::fs::remove_file(set.path("sample.bam")).unwrap();
    set.save("third.bam", &renamed("third"));
    assert_eq!(set.call_on("new.bam sample.bam third.bam").samples(), ["new", "sample", "third"]);
    set.assert_same_calls();
}
