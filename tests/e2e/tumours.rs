//! Purity, ploidy, and the copies of each allele.

use serde_json::json;

use crate::report::copies_view;
use crate::support::{Counted, Sandbox, assert_says, columns_of, fail};

const CONTIGS: [(&str, usize); 6] =
    [("c1", 60), ("c2", 60), ("c3", 60), ("c4", 60), ("chrX", 60), ("chrY", 50)];

fn man(contig: &str) -> [f64; 2] {
    [1.0, f64::from(!contig.starts_with("chr"))]
}

#[test]
fn a_doubled_tumour_gets_its_purity_and_its_copies() {
    let (mut genome, set) = (Counted::new(&CONTIGS), Sandbox::new());
    genome.write_person(&set, "normal", Some(1), |contig, _| man(contig));
    genome.write_person(&set, "tumour", Some(1), |contig, at| {
        let cell = match contig {
            "c2" if at >= 30_000 => [2.0, 1.0],
            "c3" => [2.0, 0.0],
            "c4" if at < 30_000 => [3.0, 2.0],
            "chrX" => [2.0, 0.0],
            "chrY" => [0.0, 0.0],
            _ => [2.0, 2.0],
        };
        [0, 1].map(|allele| 1.5 * (0.6 * cell[allele] + 0.4 * man(contig)[allele]))
    });
    let stated = |key: &str| {
        let header = set.vcf("calls.vcf").header;
        let line = header.iter().find(|line| line.starts_with("##SAMPLE=<ID=tumour,")).unwrap();
        line.split([',', '>']).find_map(|field| field.strip_prefix(key)).expect(line).to_owned()
    };
    let autosomes = [
        "tumour c1 2 2",
        "tumour c2 2 2",
        "tumour c2 2 1",
        "tumour c3 2 0",
        "tumour c4 3 2",
        "tumour c4 2 2",
    ];
    for options in ["--tumour-only --work-dir alone", "--normal normal.sam"] {
        set.call(&format!("tumour.sam {options} --segments copies.tsv"));
        let [purity, ploidy] =
            ["Purity=", "Ploidy="].map(|key| stated(key).parse::<f64>().unwrap());
        assert!(
            (purity - 0.6).abs() <= 0.03
                && (ploidy - 3.5).abs() < 0.1
                && stated("Doubled=") == "yes",
            "{options}: {purity} {ploidy}"
        );
        let mut rows = columns_of(&set.read("copies.tsv"), "sample chrom major minor");
        rows.retain(|row| row.starts_with("tumour"));
        assert_eq!(rows[..6], autosomes, "{options}");
        assert!(
            options.contains("alone") || rows[6..] == ["tumour chrX 2 0", "tumour chrY 0 0"],
            "{rows:?}"
        );
    }
    let calls = set.vcf("calls.vcf");
    let lost = calls.passing().find(|call| call.contig() == "chrY").unwrap();
    assert_eq!(
        (
            lost.alt(),
            lost.format(0, "TCN")
                .or(lost.format(1, "TCN"))
                .filter(|copies| *copies != ".")
                .or(lost.format(1, "TCN"))
        ),
        ("<DEL>", Some("0.00"))
    );

    set.shell("sv-report --work-dir calls.work --output report.html");
    let zoomed = "(document.querySelector('[name=zoom]').value = 'c3', document.querySelector('[name=zoom]').dispatchEvent(new Event('input')), texts('.genome .title')[0])";
    let seen = copies_view(
        &set,
        "report.html",
        &format!(
            "[texts('.note').some((text) => text.includes('Purity {}')), texts('rect').length > 100, {zoomed}]",
            stated("Purity=")
        ),
    );
    assert_eq!(seen, json!([true, true, "c3"]));

    set.shell("sv-call --work-dir calls.work --purity 0.9 --segments copies.seg");
    assert_eq!(stated("Purity="), "0.90");
    assert!(
        set.read("copies.seg").starts_with("ID\tchrom\tloc.start\tloc.end\tnum.mark\tseg.mean\n")
    );
    assert_says(
        &fail(&mut set.script("sv-call --work-dir calls.work --tumour-only")),
        &["without --normal"],
    );
}

#[test]
fn a_flat_genome_a_swapped_normal_and_a_third_sex_chromosome_are_reported() {
    let (mut genome, set) = (Counted::new(&CONTIGS), Sandbox::new());
    genome.write_person(&set, "tumour", Some(1), |contig, _| man(contig));
    genome.write_person(&set, "normal", Some(1), |contig, _| man(contig));
    genome.write_person(&set, "stranger", Some(2), |contig, _| {
        if contig == "chrX" { [1.0; 2] } else { man(contig) }
    });
    let log = |normal: &str| {
        set.shell(&format!("sv-call -r ref.fa -o {normal}.vcf --normal {normal}.sam tumour.sam"))
            .stderr
    };
    let matched = log("normal");
    assert!(matched.contains("to tell its purity") && !matched.contains("warning"), "{matched}");
    assert_says(&log("stranger"), &["not from one person", "suggests XXY"]);
}
