//! Names that mean something to a table, to VCF or to a geneticist.

use super::*;

/// The clean sample as `reads.sam`, with another name for its first contig.
fn renamed(name: &str) -> Sandbox {
    let (set, mut sam) = clean();
    sam.drop_tags(&["SA", "XA"]);
    set.write("ref.fa", CLEAN.reference.replace("chr1", name));
    set.write("truth.vcf", CLEAN.truth.replace("chr1", name));
    set.write("reads.sam", sam.text().replace("chr1", name));
    set
}

#[test]
fn a_contig_that_starts_as_a_comment_does_is_lost_nowhere() {
    let set = renamed("#a");
    assert_mentions(&set.log_of("reads.sam").stderr, &["#a", "comment"]);
    assert!(set.read("calls.work/peaks/1.tsv").contains("\n\"#a\"\t"));
    set.run("sv-call", &words("--work-dir calls.work -o calls.bedpe"));
    let all = clean_bam();
    all.call_on("sample.bam");
    for calls in ["calls.vcf", "calls.bedpe"] {
        assert_eq!(set.accuracy(calls).found, all.accuracy("calls.vcf").found, "{calls}");
    }
    set.write("x.bed", "#a\t0\t30000\n");
    set.log_of("--exclude x.bed reads.sam");
    assert!(!set.read("calls.vcf").contains("\n#a\t"));
}

#[test]
fn a_sample_name_is_neither_an_open_quote_nor_a_formula_in_bedpe() {
    for (name, cell) in [("\"a", "\"\"\"a\""), ("=1+1", "'=1+1")] {
        let (set, mut sam) = clean();
        sam.declare(&[format!("ID:g SM:{name}")]);
        sam.each(|read| read.set_group("g"));
        set.save("reads.bam", &sam);
        set.run("sv-call", &words("-r ref.fa -o calls.bedpe reads.bam"));
        assert_eq!(set.read("calls.bedpe").lines().next().unwrap().rsplit('\t').next(), Some(cell));
    }
}

#[test]
fn a_contig_that_vcf_forbids_is_named_at_the_start_and_when_bcf_fails() {
    let set = renamed("scaffold1,30000,f12");
    let planned = set.run("sv-plan", &words("--work-dir calls.work --reference ref.fa reads.sam"));
    assert_mentions(&planned.stderr, &["scaffold1,30000,f12", "VCF forbids"]);
    assert!(set.call_on("reads.sam").passing().any(|call| call.contig().contains(',')));
    let message = set.refusal("sv-call", &words("--work-dir calls.work -o calls.bcf"));
    assert_mentions(&message, &["BCF cannot hold the name of the contig scaffold1,"]);
}

#[test]
fn a_male_is_normal_under_any_name_of_his_sex_chromosomes() {
    let set = Sandbox::simulated(
        "--contigs 5 --sex-chromosomes --genome-size 400k --variants 20 --depth 24 --max-size 1k \
         --classes deletion,duplication",
    );
    let (expected, fasta) = (outlines(&set.call_on("sample.bam")), set.read("ref.fa"));
    let copy_numbers = |calls: &Vcf| {
        let on_x = calls.passing().filter(|call| call.contig() == "chrX");
        Vec::from_iter(on_x.filter_map(|call| call.format(0, "CN").map(String::from)))
    };
    let plain = copy_numbers(&set.vcf("calls.vcf"));
    assert!(plain.contains(&"2".to_owned()), "{plain:?}");
    assert_eq!(copy_numbers(&set.call_on("--mosaic sample.bam")), plain);
    let sam = Sam::read(&set.path("sample.bam")).text();
    for [x, y] in [["GRCh38#0#chrX", "GRCh38#0#chrY"], ["NC_000023.11", "NC_000024.10"]] {
        let rename = |text: &str| text.replace("chrX", x).replace("chrY", y);
        set.write("ref.fa", rename(&fasta));
        set.write("reads.sam", rename(&sam));
        let mut expected = Vec::from_iter(expected.iter().map(|call| rename(call)));
        expected.sort();
        assert_eq!(outlines(&set.call_on("reads.sam")), expected);
    }
}
