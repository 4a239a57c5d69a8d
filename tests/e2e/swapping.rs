//! A user's program can stand in for any stage from `sv-cluster` on.

use crate::support::{Sandbox, assert_says, fail};

const FILES: [&str; 6] = [
    "candidates.bin",
    "assembled/1.bin",
    "loci.bin",
    "scored/sample.1.bin",
    "assigned.bin",
    "calls.bin",
];

fn finished() -> Sandbox {
    let set = Sandbox::simulated(
        "--depth 15 --variants 16 --classes deletion,inversion,mobile-element,translocation",
    );
    set.call("sample.bam");
    set
}

/// The script that passes a file's full table through a filter, and imports it.
fn through(file: &str, filter: &str) -> String {
    format!(
        "sv-view --full calls.work/{file} | {filter} > mine.tsv && sv-view --from mine.tsv calls.work/{file}"
    )
}

#[test]
fn every_file_comes_back_from_its_table_with_the_same_content() {
    let set = finished();
    let records = set.vcf("calls.vcf").records;
    // The footer's fourth number is the digest of the body.
    let content = |file: &str| {
        let bytes = std::fs::read(set.path("calls.work").join(file)).unwrap();
        bytes[bytes.len() - 16..bytes.len() - 8].to_vec()
    };
    for file in FILES {
        let before = content(file);
        set.shell(&through(file, "cat"));
        assert_eq!(content(file), before, "{file}");
        set.shell("sv-call --work-dir calls.work");
        let calls = set.vcf("calls.vcf");
        assert!(
            calls.records == records && calls.header.contains(&format!("##svpipeImported={file}")),
            "{file}"
        );
    }
}

#[test]
fn a_table_comes_back_from_a_program_that_quotes_all_cells_and_writes_counts_as_decimals() {
    let set = finished();
    let table = || set.run("sv-view", &["--full", "calls.work/calls.bin"]).stdout;
    let before = table();
    let resave = r#"awk -F '\t' -v OFS='\t' 'NR > 1 { $3 = $3 ".0"
        for (i = 1; i <= NF; i++) { gsub(/"/, "\"\"", $i); $i = "\"" $i "\"" } } 1'"#;
    set.shell(&through("calls.bin", resave));
    assert!(set.read("mine.tsv").contains("\t\"2.0\"\t") && table() == before);
}

#[test]
fn imported_scores_decide_the_calls_until_the_loci_change() {
    let set = finished();
    let on_first_contig =
        || set.vcf("calls.vcf").passing().filter(|record| record.contig() == "chr1").count();
    let before = on_first_contig();
    // A scorer that has seen no fragment, and leaves out the columns that it has nothing for.
    let blind = r#"awk -F '\t' -v OFS='\t' '{ print $1, $2, $11 }'"#;
    set.shell(&through("scored/sample.1.bin", blind));
    assert_says(&fail(&mut set.script("sv-genotype --work-dir calls.work")), &["rerun sv-mcmc"]);
    assert_says(&set.shell("sv-call --work-dir calls.work").stderr, &["keeping your own"]);
    assert!(on_first_contig() < before);

    set.shell("sv-join --work-dir calls.work --no-assemble");
    assert_says(
        &fail(&mut set.script("sv-mcmc --work-dir calls.work")),
        &["was imported for other loci", "or import it again"],
    );
    assert_says(
        &set.shell("sv-call --work-dir calls.work --no-assemble").stderr,
        &["sample.1.imported.bin"],
    );
    assert!(on_first_contig() > 0 && set.path("calls.work/scored/sample.1.imported.bin").exists());
}

#[test]
fn a_faulty_table_is_refused_with_its_line_and_the_file_stays() {
    let set = finished();
    for (file, filter, fault) in [
        ("loci.bin", "sed '2s/chr1/chrZ/'", "line 2: the reference has no contig"),
        ("scored/sample.1.bin", "sed 2d", "rows, and this shard has"),
        ("scored/sample.1.bin", r"sed '2s/\t\[/\t[9,/'", "line 2: locus 0 needs"),
        ("calls.bin", r"sed '2s/\tsample\t/\tother\t/'", "a row for each sample"),
        ("calls.bin", "cut -f 1-4", "locus is missing"),
        ("calls.bin", "sv-view calls.work/calls.bin", "sv-view --full prints the table"),
        ("assigned.bin", "head -c 0", "it is empty"),
    ] {
        let before = std::fs::read(set.path("calls.work").join(file)).unwrap();
        assert_says(&fail(&mut set.script(&through(file, filter))), &[fault]);
        assert!(std::fs::read(set.path("calls.work").join(file)).unwrap() == before);
    }
}
