//! Human references as labs use them: ALT contigs, decoys and pseudoautosomal regions.

use super::molecule::Bench;
use super::references::bgzipped;
use super::sam::*;
use super::*;

const LOUD: &str = "--reference ref.fa --output calls.vcf reads.bam";

/// The clean sample, with a contig of this name that repeats all of `chr1`.
fn with_a_copy(name: &str) -> (Sandbox, Sam) {
    let (set, mut sam) = clean();
    let bases = set.contig("chr1");
    set.write("ref.fa", format!("{}>{name}\n{bases}\n", CLEAN.reference));
    sam.header.push(format!("@SQ\tSN:{name}\tLN:{}", bases.len()));
    (set, sam)
}

fn is_primary_on_chr1(read: &Read) -> bool {
    read.contig == "chr1" && !read.has(UNMAPPED | SUPPLEMENTARY)
}

fn strand(read: &Read) -> char {
    if read.has(REVERSE) { '-' } else { '+' }
}

fn add_entry(read: &mut Read, key: &str, entry: &str) {
    match read.tags.iter_mut().find(|tag| tag.starts_with(key)) {
        Some(tag) => *tag += entry,
        None => read.tags.push(format!("{key}:Z:{entry}")),
    }
}

/// As bwa writes them when it knows the ALT contig: the better hits on it as parts, the rest in XA.
fn list_hits_on(name: &str, sam: &mut Sam) {
    for read in sam.reads.iter_mut().filter(|read| is_primary_on_chr1(read)) {
        let (position, strand, cigar) = (read.position, strand(read), read.cigar_text());
        match read.lot(2) {
            0 => add_entry(read, "SA", &format!("{name},{position},{strand},{cigar},60,0;")),
            _ => add_entry(read, "XA", &format!("{name},{strand}{position},{cigar},0;")),
        }
    }
}

#[test]
fn an_alt_contig_is_known_by_its_name_its_tag_or_the_alt_file() {
    for (name, tag, file) in [
        ("chr1_KI270762v1_alt", "", None),
        ("copy", "\tAH:*", None),
        ("copy", "", Some("ref.fa.alt")),
        ("copy", "", Some("ref.fa.64.alt")),
    ] {
        let (set, mut sam) = with_a_copy(name);
        *sam.header.last_mut().unwrap() += tag;
        file.inspect(|file| set.write(file, "copy\t0\tchr1\t1\t60\t30000M\t*\t0\t0\t*\t*\n"));
        list_hits_on(name, &mut sam);
        set.save("reads.bam", &sam);
        let log = set.run("sv-call", &words(LOUD)).stderr;
        assert_mentions(&log, &[&format!("ALT contigs: 1, such as {name}")]);
        set.assert_same_calls();
    }
}

#[test]
fn the_aligner_need_not_have_known_the_alt_contig() {
    let name = "chr1_KI270762v1_alt";
    let (set, mut sam) = with_a_copy(name);
    for read in sam.reads.iter_mut().filter(|read| is_primary_on_chr1(read)) {
        let [own, other] = if read.lot(2) == 0 { ["chr1", name] } else { [name, "chr1"] };
        let entry = format!("{other},{}{},{},0;", strand(read), read.position, read.cigar_text());
        add_entry(read, "XA", &entry);
        (read.contig, read.mapq) = (own.into(), 0);
    }
    sam.fix_mates();
    set.call_sam(&sam);
    set.assert_finds_the_truth();
}

#[test]
fn nothing_is_called_in_a_decoy_or_an_alt_contig_unless_a_region_names_it() {
    let mut bench = Bench::new(&[("chr1", 30_000), ("extra", 90_000), ("chr1_KI1v1_alt", 20_000)]);
    bench.sequence(15, &[("chr1", 0..30_000)]);
    bench.sequence(15, &[("chr1", 0..10_000), ("chr1", 11_000..30_000)]);
    bench.sequence(10, &[("extra", 0..40_000), ("extra", 41_000..90_000)]);
    bench.sequence(30, &[("chr1_KI1v1_alt", 0..5000), ("chr1_KI1v1_alt", 6000..20_000)]);
    // bwa tags all that the file lists, and the file lists decoys as unmapped.
    bench.sam.header[1] += "\tAH:*";
    let set = bench.saved();
    set.write("ref.fa.alt", "extra\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*\n");
    let log = set.run("sv-call", &words(LOUD)).stderr;
    assert_mentions(&log, &["decoy contigs: 1, such as extra", "ALT contigs: 1"]);
    let calls = set.vcf("calls.vcf");
    assert!(calls.records.iter().all(|record| record.contig() == "chr1"), "{:?}", calls.records);
    assert_eq!(rounded(&calls), ["chr1:10000 DEL 11000 0/1"]);

    let table = set.read("calls.work/libstats/reads.tsv");
    let level = table.lines().find_map(|line| line.strip_prefix("depth\tfragments_per_base\t"));
    assert!((level.unwrap().parse::<f64>().unwrap() - 0.15).abs() < 0.01, "{level:?}");

    let calls = set.call_on("--region chr1_KI1v1_alt reads.bam");
    assert_eq!(rounded(&calls), ["chr1_KI1v1_alt:5000 DEL 6000 1/1"]);
}

#[test]
fn a_male_has_two_copies_of_the_pseudoautosomal_region() {
    // The length of X in GRCh37, and the end of its PAR1.
    const X: (usize, usize) = (155_270_560, 2_699_520);
    const GAP: usize = 1_000_000;
    let (shared, length) = (40_000, 260_000);
    let mut bench = Bench::new(&[("1", 100_000), ("Y", 20_000), ("X", length)]);
    bench.sequence(30, &[("1", 0..100_000)]);
    bench.sequence(15, &[("X", 0..100_000), ("X", 101_000..length)]);
    bench.sequence(15, &[("X", 0..10_000), ("X", 14_000..shared), ("Y", 0..20_000)]);
    let (set, shift) = (Sandbox::new(), X.1 - shared);
    let pack = |text: &str| bgzipped(&set, text.as_bytes());
    let gap = |bases| [pack(&"N".repeat(GAP)).repeat(bases / GAP), pack(&"N".repeat(bases % GAP))];
    let head = format!(">1\n{}\n>Y\n{}\n>X\n", bench.contigs[0].1, bench.contigs[1].1);
    let [before, after] = [shift, X.0 - shift - length].map(|bases| gap(bases).concat());
    set.write(
        "ref.fa",
        [pack(&head), before, pack(&bench.contigs[2].1), after, pack("\n")].concat(),
    );
    let x = format!("X\t{0}\t{1}\t{0}\t{2}", X.0, head.len(), X.0 + 1);
    set.write(
        "ref.fa.fai",
        format!("1\t100000\t3\t100000\t100001\nY\t20000\t100007\t20000\t20001\n{x}\n"),
    );
    bench.sam.header[2] = format!("@SQ\tSN:X\tLN:{}", X.0);
    bench.sam.each(|read| {
        read.position += if read.contig == "X" { shift as i64 } else { 0 };
        for tag in &mut read.tags {
            if let Some((at, rest)) =
                tag.strip_prefix("SA:Z:X,").and_then(|text| text.split_once(','))
            {
                *tag = format!("SA:Z:X,{},{rest}", at.parse::<usize>().unwrap() + shift);
            }
        }
    });
    bench.sam.fix_mates();
    set.save("reads.bam", &bench.sam);
    let calls = set.call_on("--region 1 --region Y --region X:2,600,000-3,000,000 reads.bam");
    let found = calls.passing().map(|call| (round(call.position()), call.format(0, "GT").unwrap()));
    assert_eq!(Vec::from_iter(found), [(2_669_500, "0/1"), (2_759_500, "1")]);
    let ratio: f64 = calls.passing().next().unwrap().format(0, "DR").unwrap().parse().unwrap();
    assert!((ratio - 0.5).abs() < 0.15, "{ratio}");
}
