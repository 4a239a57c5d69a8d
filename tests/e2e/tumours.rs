//! Purity, ploidy, and the copies of each allele.

use serde_json::json;

use crate::report::copies_view;
use crate::support::{Counted, Record, Sandbox, Vcf, assert_says, columns_of, fail};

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

/// Five contigs of a doubled genome, with inherited and somatic variants.
const DOUBLED: &str = "--design tumour --genome-size 750k --contigs 5 --karyotype 2+2,2+0,2+1,3+2,2+2 --purity 0.5 \
    --classes deletion,inversion --variants 16 --min-size 1500 --homozygous 0.2 --snp-rate 0.003 --depth 36 --normal-depth 30";

fn fitted(calls: &Vcf, key: &str) -> f64 {
    let line = calls.header.iter().find(|line| line.starts_with("##SAMPLE=<ID=tumour,")).unwrap();
    line.split([',', '>']).find_map(|field| field.strip_prefix(key)).expect(line).parse().unwrap()
}

#[test]
fn the_fit_stands_waves_and_the_short_fragments_of_fixed_tissue() {
    let set = Sandbox::simulated(&format!(
        "{DOUBLED} --waves 0.05 --read-length 100 --fragment-mean 170 --fragment-sd 50 --fold-backs 0.03"
    ));
    let calls = set.call("tumour.bam --normal normal.bam");
    let (purity, ploidy) = (fitted(&calls, "Purity="), fitted(&calls, "Ploidy="));
    assert!((purity - 0.5).abs() <= 0.03 && (ploidy - 3.6).abs() <= 0.15, "{purity} {ploidy}");
}

#[test]
fn somatic_junctions_have_one_copy_and_inherited_ones_are_told_without_a_normal() {
    let set = Sandbox::simulated(DOUBLED);
    let truth = set.vcf("truth.vcf");
    let is_somatic = |call: &Record| {
        let mut near = truth.passing().filter(|real| {
            real.contig() == call.contig() && (real.position() - call.position()).abs() < 50
        });
        near.next().map(|real| real.info("SOMATIC").is_some())
    };
    let log = set.shell("sv-call -r ref.fa -o calls.vcf --normal normal.bam tumour.bam").stderr;
    let means = log
        .lines()
        .find_map(|line| line.split_once("mean copies in a tumour cell: "))
        .expect(&log)
        .1;
    let means = means.split(", ").map(|contig| contig[5..].parse::<f64>().unwrap().round());
    assert_eq!(Vec::from_iter(means), [4.0, 2.0, 3.0, 5.0, 4.0]);
    assert!(!log.contains("tumour: copies by depth") && !log.contains("warning"), "{log}");
    let paired = set.vcf("calls.vcf");
    let column = usize::from(paired.header.last().unwrap().ends_with("tumour"));
    let copies: Vec<_> = paired
        .passing()
        .filter(|call| is_somatic(call) == Some(true))
        .map(|call| call.format(column, "JCN").unwrap())
        .collect();
    assert!(copies.len() >= 5 && copies.iter().all(|&copies| copies == "1.00"), "{copies:?}");

    // An inherited variant on the lost allele, or on the rarer one, has the fraction of a somatic one.
    let alone = set.call("tumour.bam --tumour-only --work-dir alone");
    let balanced = alone.passing().filter(|call| ["chr1", "chr5"].contains(&call.contig()));
    let marks: Vec<_> = balanced
        .filter_map(|call| Some((is_somatic(call)?, call.info("LIKELY_GERMLINE").is_some())))
        .collect();
    assert!(marks.contains(&(true, false)) && marks.contains(&(false, true)), "{marks:?}");
    assert!(marks.iter().all(|(is_somatic, is_marked)| is_somatic != is_marked), "{marks:?}");
}

#[test]
fn the_reads_of_another_person_get_a_warning() {
    let set = Sandbox::simulated(
        "--design cohort --cohort-size 2 --genome-size 400k --variants 0 --snp-rate 0.01 --depth 40",
    );
    set.shell(
        "samtools view -s 0.25 sample2.bam | sed 's/^SIM/OTHER/; s/sample2/sample1/' >other.sam
        samtools view -H sample1.bam | cat - other.sam | samtools merge -c -p -o both.bam sample1.bam -
        samtools view -h both.bam | sed 's/sample1/mixed/g' | samtools view -o mixed.bam",
    );
    let log = |inputs: &str| {
        set.shell(&format!("sv-call -r ref.fa -o {}.vcf {inputs}", inputs.len())).stderr
    };
    assert_says(
        &log("mixed.bam --segments copies.tsv"),
        &["of the reads of mixed seem to come from another person"],
    );
    assert_says(&log("mixed.bam --normal sample1.bam"), &["probably contaminated"]);
    assert!(!log("sample1.bam --segments copies.tsv").contains("warning"));
}

#[test]
fn allele_fractions_confirm_a_loss_refute_a_dip_and_show_a_mosaic() {
    let (mut genome, set) =
        (Counted::new(&[("c1", 200), ("c2", 120), ("c3", 120)]), Sandbox::new());
    genome.write_person(&set, "person", Some(1), |contig, at| match (contig, at) {
        ("c1", 40_000..48_000) => [1.5, 0.0],
        ("c1", 120_000..128_000) => [0.75, 0.75],
        ("c3", _) => [1.5, 1.05],
        _ => [1.5, 1.5],
    });
    let log = set.shell("sv-call -r ref.fa -o calls.vcf --segments copies.tsv person.sam").stderr;
    let calls = set.vcf("calls.vcf");
    let found = calls
        .passing()
        .filter(|call| call.contig() == "c1")
        .map(|call| (call.position() + 500) / 1000);
    assert_eq!(Vec::from_iter(found), [40]);
    assert_says(
        &set.shell("sv-explain --work-dir calls.work c1:120,000 --svlen -8000 --all").stdout,
        &["the SNPs inside it: -1"],
    );
    assert_says(&log, &["person: mosaic: c3:1-120000"]);
    assert!(columns_of(&set.read("copies.tsv"), "chrom state").contains(&"c3 loss".to_owned()));

    // Scores that were archived without their evidence still give calls, from depth alone.
    let log = set.shell("rm -r calls.work/evidence calls.work/calls.bin; sv-genotype --defaults --work-dir calls.work -o bare.vcf").stderr;
    assert_says(&log, &["evidence files are gone"]);
    assert!(set.vcf("bare.vcf").passing().any(|call| (call.position() + 500) / 1000 == 40));
}
