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
