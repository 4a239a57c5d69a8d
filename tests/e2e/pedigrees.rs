//! Families, and the table that a run ends in.

use crate::support::{Miniature, Sandbox, assert_says, columns_of, fail};

/// The child has deletions from its father, from his mosaic and from its mother, and a new one.
fn trio() -> Sandbox {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let [a, b] = [[0..4000, 4600..12_000, 12_700..20_000], [0..5000, 5500..13_000, 13_800..20_000]];
    genome.sequence(&a.map(|range| genome.a(range)), 25);
    genome.sequence(&b.map(|range| genome.b(range)), 25);
    genome.unchanged("a", 25).unchanged("b", 25).write(&set, "child");
    genome.sequence(&[genome.a(0..4000), genome.a(4600..20_000)], 30);
    genome.sequence(&[genome.a(0..12_000), genome.a(12_700..20_000)], 5);
    genome.unchanged("a", 25).unchanged("b", 60).write(&set, "father");
    genome.sequence(&[genome.b(0..5000), genome.b(5500..20_000)], 20);
    genome.unchanged("a", 40).unchanged("b", 20).write(&set, "mother");
    set.write(
        "family.ped",
        "F child father mother 2 2\r\nF father 0 0 1 1\r\nF mother 0 0 2 1\r\n",
    );
    set
}

#[test]
fn a_trio_ends_in_a_table_of_what_is_new_and_what_it_does() {
    let set = trio();
    let exon = |start| {
        format!(
            "b\tx\tCDS\t{start}\t{}\t.\t-\t.\tgene_id \"=G\"; transcript_id \"T1\";\n",
            start + 99
        )
    };
    set.write("genes.gtf", [4000, 8000, 13_200, 15_000].map(exon).concat());
    let calls = set.call(
        "child.sam father.sam mother.sam --ped family.ped --genes genes.gtf --table calls.tsv",
    );
    let expected = [
        "a 0/1 child:paternal . . . .",
        "a 0/1 child:mosaic_parent . . . .",
        "b 0/1 child:maternal '=G . INTRONIC .",
        "b 0/1 child:de_novo '=G 2 LOF frameshift",
    ];
    assert_eq!(
        columns_of(&set.read("calls.tsv"), "chrom child inheritance gene exons consequence frame"),
        expected
    );
    let field = |key| Vec::from_iter(calls.passing().map(|call| call.info(key)));
    assert_eq!(field("DE_NOVO"), [None, None, None, Some("child")]);
    assert_eq!(field("MOSAIC_PARENT"), [None, Some("father"), None, None]);
    assert_eq!(field("TRANSCRIPTS")[3], Some("%3DG|T1|2|frameshift"));

    set.write("short.ped", "F child father mother 2 2\n");
    let log = set.shell("sv-call --work-dir calls.work --ped short.ped -o short.vcf").stderr;
    assert!(!log.contains("warning"), "{log}");
    assert_eq!(set.vcf("short.vcf").records, calls.records);

    // Without a parent, nothing is known to be new.
    let log =
        set.shell("sv-call -r ref.fa -o duo.vcf --ped family.ped child.sam father.sam").stderr;
    assert_says(&log, &["no sample \"mother\", a parent of \"child\""]);
    assert!(set.vcf("duo.vcf").passing().all(|call| call.info("DE_NOVO").is_none()));
    set.write("other.ped", "F x 0 0 1 1\n");
    assert_says(
        &fail(&mut set.script("sv-call --work-dir duo.work --ped other.ped")),
        &["other.ped names no sample"],
    );
}

#[test]
fn a_wrong_sex_and_a_wrong_parent_get_warnings() {
    let set = Sandbox::simulated(
        "--design trio --de-novo 0 --sex-chromosomes --contigs 6 --genome-size 720k --classes deletion --variants 130 --max-size 400 --repeats 0",
    );
    set.write("right.ped", "F child father mother 1 2\nF father 0 0 1 1\nF mother 0 0 2 1\n");
    set.write("wrong.ped", "F mother father child 2 2\nF father 0 0 1 1\nF child 0 0 2 1\n");
    let log = set
        .shell("sv-call -r ref.fa -o calls.vcf --ped right.ped child.bam father.bam mother.bam")
        .stderr;
    assert!(!log.contains("warning"), "{log}");
    assert!(set.vcf("calls.vcf").passing().all(|call| call.info("DE_NOVO").is_none()));
    assert_says(
        &set.shell("sv-call --work-dir calls.work --ped wrong.ped").stderr,
        &[
            "child: the sex in --ped needs ploidy 2 on chrX",
            "contradict that father is a parent of mother",
        ],
    );
}

#[test]
fn a_fusion_has_its_exons_and_its_frame_and_its_picture_has_both_genes() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    genome.sequence(&[genome.a(0..9000), genome.b(9000..20_000)], 15);
    genome.sequence(&[genome.b(0..9000), genome.a(9000..20_000)], 15);
    genome.unchanged("a", 15).unchanged("b", 15).write(&set, "reads");
    for (first_exon, frame) in [(90, "in_frame"), (91, "frameshift")] {
        let exons = [
            ("a", "SEPT1", 5000, first_exon),
            ("a", "SEPT1", 8800, 90),
            ("a", "SEPT1", 12_000, 90),
            ("b", "ALK", 5000, 60),
            ("b", "ALK", 9200, 90),
        ];
        let row = |(contig, gene, start, bases): (&str, &str, i32, i32)| {
            format!(
                "{contig}\tx\tCDS\t{start}\t{}\t.\t+\t.\tgene_id \"{gene}\"; transcript_id \"{gene}.1\";\n",
                start + bases - 1
            )
        };
        set.write("genes.gtf", exons.map(row).concat());
        set.call("reads.sam --genes genes.gtf --table calls.tsv");
        let rows = columns_of(&set.read("calls.tsv"), "gene fusion frame");
        assert!(rows.contains(&format!("'SEPT1 SEPT1::ALK exons 2::2 {frame}")), "{rows:?}");
    }
    let draw = |place: &str| {
        set.shell(&format!("sv-report --work-dir calls.work --call {place} -o -")).stdout
    };
    assert_says(
        &draw(&columns_of(&set.read("calls.tsv"), "id")[0]),
        &[">SEPT1 →<", ">ALK →<", "class=\"exon\""],
    );
    let plain = draw("a:4,900-5,300");
    assert_says(&plain, &["a:4,900–5,300", "No call starts here", "Concordant pairs", ">SEPT1 →<"]);
    assert!(!plain.contains("Split reads") && draw("a:8,950").contains("Split reads"));
}
