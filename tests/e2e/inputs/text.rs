//! Text files as people and their tools save them.

use std::process::{Command, Stdio};

use super::references::{bgzipped, gzipped};
use super::*;

/// The same table, saved in every way that must make no difference.
fn savings(text: &str) -> [(&'static str, Vec<u8>); 4] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let (head, last) = text.trim_end().rsplit_once('\n').unwrap();
    [
        ("UTF-16", windows.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("BOM and CRLF", windows.into_bytes()),
        (
            "spaces, blank lines and a comment",
            format!("{head}\n\n# note\n{last}").replace('\t', "  ").into(),
        ),
        ("gzip", gzipped(text.as_bytes())),
    ]
}

/// Whatever the saving of a file, the run gives the records of the plain one. Returns those.
#[track_caller]
fn calls_with(set: &Sandbox, name: &str, text: &str, options: &str) -> Vcf {
    let line = format!("{options} sample.bam");
    set.write(name, text);
    let plain = set.call_on(&line);
    for (saving, bytes) in savings(text) {
        set.write(name, bytes);
        assert_eq!(set.call_on(&line).records, plain.records, "{name}: {saving}");
    }
    plain
}

fn of_kind<'a>(calls: &'a Vcf, kind: &str) -> Option<&'a Record> {
    calls.passing().find(|call| call.info("SVTYPE") == Some(kind))
}

/// The clean sample's deletion, as a contig, a start and an end.
fn deletion() -> (&'static str, i64, i64) {
    let call = of_kind(&CLEAN.calls, "DEL").unwrap();
    (call.contig(), call.position(), call.info("END").unwrap().parse().unwrap())
}

fn bed_of_the_deletion(rest: &str) -> String {
    let (contig, start, end) = deletion();
    format!(
        "track name=\"my list\"\nchrom\tstart\tend\n{contig}\t{}\t{}{rest}\n",
        start - 500,
        end + 500
    )
}

#[test]
fn exclusions_take_a_variant_out() {
    let calls = calls_with(&clean_bam(), "x.bed", &bed_of_the_deletion(""), "--exclude x.bed");
    let mut expected = outlines(&CLEAN.calls);
    expected.retain(|call| !call.contains("DEL"));
    assert_eq!(outlines(&calls), expected);
}

#[test]
fn a_name_alone_excludes_its_contig() {
    let text = "chr1\t0\t100\ttelomere\n1\t0\t100\ttelomere\nchr2\nGL000220.1\n";
    let calls = calls_with(&clean_bam(), "x.tsv", text, "--exclude x.tsv");
    let mut expected = outlines(&CLEAN.calls);
    expected.retain(|call| !call.contains("chr2"));
    let mut found = outlines(&calls);
    // What is left of the translocation may be told as an open end.
    found.retain(|call| !call.contains("BND .") || call.contains("chr2"));
    assert_eq!(found, expected);
}

#[test]
fn a_region_is_a_bed_file_or_as_a_browser_shows_it() {
    let set = clean_bam();
    let calls = calls_with(&set, "x.bed", &bed_of_the_deletion(""), "--region x.bed");
    assert_eq!(outlines(&calls), [outline(of_kind(&CLEAN.calls, "DEL").unwrap())]);
    let (contig, start, end) = deletion();
    let [first, last] =
        [start - 499, end + 500].map(|at| format!("{},{:03}", at / 1000, at % 1000));
    let typed =
        set.call_on(&format!("--work-dir typed --region {contig}:{first}-{last} sample.bam"));
    assert_eq!(typed.records, calls.records);
}

#[test]
fn ploidy_may_come_from_a_bed_file() {
    let calls =
        calls_with(&clean_bam(), "x.bed", &bed_of_the_deletion("\t4\tsample"), "--ploidy x.bed");
    let copies = |kind| of_kind(&calls, kind).unwrap().format(0, "GT").unwrap().split('/').count();
    assert_eq!((copies("DEL"), copies("INV")), (4, 2));
}

#[test]
fn sites_may_be_vcf_or_bedpe() {
    let set = clean_bam();
    calls_with(&set, "sites.vcf", &CLEAN.truth, "--sites sites.vcf");
    set.assert_finds_the_truth();
    let (contig, start, end) = deletion();
    let bedpe = format!(
        "chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tname\tscore\tstrand1\tstrand2\n\
         {contig}\t{}\t{start}\t{contig}\t{end}\t{}\tmine\t.\t+\t-\n",
        start - 1,
        end + 1
    );
    let calls = calls_with(&set, "sites.bedpe", &bedpe, "--sites sites.bedpe");
    let call = &calls.records[0];
    let base = &set.contig(contig)[start as usize - 1..][..1];
    assert_eq!((call.column(3), &call.alt()[..1]), (base, base));
    let genotype = |call: &Record| call.format(0, "GT").map(String::from);
    assert_eq!(
        genotype(calls.passing().next().unwrap()),
        genotype(of_kind(&CLEAN.calls, "DEL").unwrap())
    );
}

#[test]
fn a_bgzipped_file_that_is_cut_between_two_blocks_is_refused() {
    const END_MARKER: usize = 28;
    let set = clean_bam();
    let cut = |mut packed: Vec<u8>| {
        packed.truncate(packed.len() - END_MARKER);
        set.write("cut.gz", packed);
    };
    let genes = "chr1\tx\texon\t1\t90\t.\t+\t.\tgene_id \"g\";\n";
    for (option, text) in [
        ("--sites", &*CLEAN.truth),
        ("--catalog", &CLEAN.truth),
        ("--genes", genes),
        ("--exclude", "chr1\t0\t90\n"),
        ("--ploidy", "chr1\t0\t90\t1\n"),
        ("--elements", ">a\nACGT\n"),
        ("--reference", &CLEAN.reference),
    ] {
        cut(bgzipped(&set, text.as_bytes()));
        set.assert_refused(&format!("{option} cut.gz sample.bam"), &["cut.gz", "truncated"]);
    }
    set.run("sv-call", &words("-r ref.fa -o calls.bcf sample.bam"));
    cut(std::fs::read(set.path("calls.bcf")).unwrap());
    set.assert_refused("--sites cut.gz sample.bam", &["cut.gz", "truncated"]);

    cut(bgzipped(&set, CLEAN.truth.as_bytes()));
    let mut cat =
        Command::new("cat").arg(set.path("cut.gz")).stdout(Stdio::piped()).spawn().unwrap();
    let mut piped =
        set.command("sv-call", &words(&format!("{CALL} --sites /dev/stdin sample.bam")));
    assert_mentions(&crate::support::fail(piped.stdin(cat.stdout.take().unwrap())), &["truncated"]);
    cat.wait().unwrap();
}

#[test]
fn a_gene_keeps_its_whole_name_and_skipped_rows_are_counted() {
    let (set, (contig, start, end)) = (clean_bam(), deletion());
    let row = |contig: &str, attributes: &str| {
        format!("{contig}\tx\texon\t{start}\t{end}\t.\t+\t.\t{attributes}\n")
    };
    let named = "gene_id \"g\"; gene_name \"Café;2\";";
    let gtf =
        [row(contig, named), row("chrUn", named), row("chrUn", named), row(contig, "level 2;")]
            .concat();
    set.write("genes.gtf", Vec::from_iter(gtf.chars().map(|letter| letter as u8)));
    let log = set.log_of("--genes genes.gtf sample.bam").stderr;
    assert_mentions(&log, &["Latin-1", "line 2", "like this one: 2", "line 4", "like this one: 1"]);
    assert_eq!(of_kind(&set.vcf("calls.vcf"), "DEL").unwrap().info("GENES"), Some("Café%3B2"));
}

#[test]
fn elements_name_an_insertion() {
    let set = clean_bam();
    let truth = set.vcf("truth.vcf");
    let fasta = format!(">other\nACGT\n>mine a title\n{}\n", of_kind(&truth, "INS").unwrap().alt());
    let calls = calls_with(&set, "x.fa", &fasta, "--elements x.fa");
    assert_eq!(of_kind(&calls, "INS").unwrap().info("ELEMENT"), Some("mine"));
}

#[test]
fn candidates_may_come_from_an_edited_table() {
    let set = clean_bam();
    set.call_on("sample.bam");
    let view = || set.run("sv-view", &["calls.work/candidates.bin"]).stdout;
    let table = view();
    for (saving, bytes) in savings(&table[1..]) {
        set.write("mine.tsv", bytes);
        set.run("sv-view", &words("--from mine.tsv calls.work/candidates.bin"));
        assert_eq!(view(), table, "{saving}");
    }
}

#[test]
fn the_tables_of_a_work_directory_may_be_saved_by_any_editor() {
    let set = clean_bam();
    set.call_on("sample.bam");
    for name in ["calls.work/libstats/sample.tsv", "calls.work/peaks/1.tsv"] {
        let text = set.read(name);
        // A spreadsheet pads short rows, and quotes a cell that holds quotes.
        let cell = |line: &str| match line.contains('"') {
            true => format!("\"{}\"\t\t\n", line.replace('"', "\"\"")),
            false => format!("{line}\t\t\n"),
        };
        let spreadsheet = ("spreadsheet", text.lines().map(cell).collect::<String>().into_bytes());
        for (saving, bytes) in savings(&text).into_iter().chain([spreadsheet]) {
            set.write(name, &bytes);
            set.call_on("sample.bam");
            set.assert_same_records();
            assert_eq!(std::fs::read(set.path(name)).unwrap(), bytes, "{name}: {saving}");
        }
    }
    for (_, bytes) in savings(&set.read("calls.work/plan.tsv")) {
        set.write("calls.work/plan.tsv", bytes);
        set.run("sv-genotype", &words("--work-dir calls.work --output calls.vcf --min-qual 15.01"));
        set.assert_same_calls();
    }
}
