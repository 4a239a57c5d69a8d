//! Contigs of any name, number, size and shape.

use super::molecule::Bench;
use super::references::bgzipped;
use super::*;

#[test]
fn names_stay_text_in_every_file_and_in_a_region() {
    let (set, sam) = clean();
    let names = ["HLA-A*01:01:01:01", "gi|9|ref;x=$y%&"];
    let rename = |text: &str| text.replace("chr1", names[0]).replace("chr2", names[1]);
    set.write("ref.fa", rename(&CLEAN.reference));
    set.write("reads.sam", rename(&sam.text()));
    let mut expected = Vec::from_iter(outlines(&CLEAN.calls).iter().map(|call| rename(call)));
    expected.sort();
    assert_eq!(outlines(&set.call_on("reads.sam")), expected);
    let regions = format!("--region {}:1-30,000 --region {}", names[0], names[1]);
    assert_eq!(outlines(&set.call_on(&format!("{regions} reads.sam"))), expected);
    set.write("sites.vcf", set.read("calls.vcf"));
    assert_eq!(outlines(&set.call_on("--sites sites.vcf reads.sam")), expected);
}

/// A cost that grew with the square of their number would take hours.
#[test]
fn there_may_be_200_000_scaffolds() {
    let (set, mut sam) = clean();
    let mut fasta = CLEAN.reference.clone();
    for number in 0..200_000 {
        fasta += &format!(">s{number}\nACGGTCATTGCAGGCTAACT\n");
        sam.header.push(format!("@SQ\tSN:s{number}\tLN:20"));
    }
    set.write("ref.fa", fasta);
    set.call_sam(&sam);
    set.assert_same_calls();
}

#[test]
fn a_contig_of_800_mb_gets_a_csi_index() {
    const GAP: usize = 1_000_000;
    let mut bench = Bench::new(&[("big", 20_000)]);
    bench.sequence(20, &[("big", 0..8000), ("big", 9000..20_000)]);
    let (set, shift) = (Sandbox::new(), 800 * GAP as i64);
    let pack = |text: &str| bgzipped(&set, text.as_bytes());
    let gap = pack(&"N".repeat(GAP)).repeat(800);
    set.write("ref.fa", [pack(">big\n"), gap, pack(&format!("{}\n", bench.contigs[0].1))].concat());
    let length = shift + 20_000;
    set.write("ref.fa.fai", format!("big\t{length}\t5\t{length}\t{}\n", length + 1));
    bench.sam.header = vec![format!("@SQ\tSN:big\tLN:{length}")];
    bench.sam.drop_tags(&["SA"]);
    bench.sam.each(|read| read.position += shift);
    bench.sam.fix_mates();
    set.save("reads.bam", &bench.sam);
    let line = "--reference ref.fa --output calls.vcf.gz --region big:800,000,000- reads.bam";
    set.run("sv-call", &words(line));
    assert_eq!(rounded(&set.vcf("calls.vcf.gz")), ["big:800008000 DEL 800009000 1/1"]);
    assert!(set.path("calls.vcf.gz.csi").is_file() && !set.path("calls.vcf.gz.tbi").exists());
}

#[test]
fn a_variant_may_touch_the_first_or_the_last_base() {
    let mut bench = Bench::new(&[("a", 20_000), ("b", 20_000), ("c", 10_000), ("d", 10_000)]);
    bench.sequence(30, &[("a", 0..3000), ("a", 0..20_000)]);
    bench.sequence(30, &[("b", 0..20_000), ("b", 17_000..20_000)]);
    bench.sequence(30, &[("c", 0..10_000), ("d", 0..10_000)]);
    let calls = bench.saved().call_on("reads.bam");
    let expected = ["a:0 DUP 3000", "b:17000 DUP 20000"];
    let found = rounded(&calls);
    assert_eq!(Vec::from_iter(found.iter().map(|call| &call[..call.len() - 4])), expected);
    // Two scaffolds that the sample joins end to end keep their records, under a filter.
    let joins = calls.records.iter().filter(|record| record.mate().is_some());
    let joins = Vec::from_iter(
        joins.map(|record| (record.contig(), round(record.position()), record.filter())),
    );
    assert_eq!(joins, [("c", 10_000, "AssemblyGap"), ("d", 0, "AssemblyGap")]);
    assert!(calls.records.iter().all(|record| record.position() >= 1));
    assert!(calls.passing().all(|record| "ACGT".contains(record.column(3))), "{:?}", calls.records);
}

#[test]
fn the_origin_of_a_circle_is_no_duplication_even_at_5000x() {
    let mut bench = Bench::new(&[("chr1", 60_000), ("plasmid", 6000), ("chrM", 2500)]);
    bench.sam.header[1] += "\tTP:circular";
    bench.sequence(15, &[("chr1", 0..60_000)]);
    bench.sequence(15, &[("chr1", 0..12_000), ("chr1", 14_000..60_000)]);
    bench.sequence(20, &[("plasmid", 0..6000), ("plasmid", 0..6000)]);
    bench.sequence(2500, &[("chrM", 0..2500), ("chrM", 0..2500)]);
    let set = bench.saved();
    let log = set.run("sv-call", &words("--reference ref.fa --output calls.vcf reads.bam")).stderr;
    assert_mentions(&log, &["subsampled at chrM"]);
    assert_eq!(rounded(&set.vcf("calls.vcf")), ["chr1:12000 DEL 14000 0/1"]);
}

#[test]
fn a_junction_with_one_end_in_the_region_is_found() {
    let mut bench = Bench::new(&[("x1", 100_000), ("a", 60_000), ("b", 30_000), ("x2", 100_000)]);
    bench.sequence(15, &[("a", 0..60_000)]).sequence(15, &[("b", 0..30_000)]);
    bench.sequence(15, &[("a", 0..5000), ("a", 35_000..55_000), ("b", 15_000..30_000)]);
    bench.sequence(15, &[("a", 55_000..60_000)]).sequence(15, &[("b", 0..15_000)]);
    // The usual depth is learnt from these two.
    bench.sequence(30, &[("x1", 0..100_000)]).sequence(30, &[("x2", 0..100_000)]);
    let set = bench.saved();
    for (region, expected) in [
        ("a:4,000-6,000", &["a:5000 DEL 35000 0/1"][..]),
        ("a:34,000-36,000", &["a:5000 DEL 35000 0/1"]),
        ("a:54,000-56,000", &["a:55000 BND b:15000 0/1", "b:15000 BND a:55000 0/1"]),
        ("b", &["a:55000 BND b:15000 0/1", "b:15000 BND a:55000 0/1"]),
        ("a:42,000-44,000", &[]),
    ] {
        assert_eq!(
            rounded(&set.call_on(&format!("--region {region} reads.bam"))),
            expected,
            "{region}"
        );
    }
}
