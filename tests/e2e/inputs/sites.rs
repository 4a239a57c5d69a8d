//! Sites and catalogues as other programs write them.

use super::*;
use crate::support::{Miniature, Piece};

const HEADER: &str = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n";
const SAMPLES: &str = "none.sam one.sam both.sam";
const CARRIED: &str = "0/0 0/1 1/1";
const ABSENT: &str = "0/0 0/0 0/0";

/// Three samples, with none, one and both of their copies of contig `a` changed into `allele`.
fn three_samples(genome: &mut Miniature, allele: &[Piece]) -> Sandbox {
    let set = Sandbox::new();
    for (name, depth) in [("none", 0), ("one", 20), ("both", 40)] {
        genome
            .sequence(allele, depth)
            .unchanged("a", 40 - depth)
            .unchanged("b", 40)
            .write(&set, name);
    }
    set
}

/// Records on contig `a`, each given as its POS, ID, ALT and INFO.
fn sites(rows: &[&str]) -> String {
    let line = |row: &&str| {
        let [pos, id, alt, info] = words(row)[..] else { panic!("{row}") };
        format!("a\t{pos}\t{id}\tN\t{alt}\t.\t.\t{info}\n")
    };
    HEADER.to_owned() + &rows.iter().map(line).collect::<String>()
}

fn genotyped(set: &Sandbox, rows: &[&str]) -> Vcf {
    set.write("sites.vcf", sites(rows));
    set.call(&format!("--sites sites.vcf {SAMPLES}"))
}

#[track_caller]
fn site<'a>(calls: &'a Vcf, id: &str) -> &'a Record {
    calls.records.iter().find(|record| record.id() == id).unwrap()
}

#[track_caller]
fn assert_genotypes(record: &Record, expected: &str) {
    let found = [0, 1, 2].map(|sample| record.format(sample, "GT").unwrap());
    assert_eq!(found.join(" "), expected, "{record:?}");
}

fn long_deletion() -> Sandbox {
    let mut genome = Miniature::new();
    let allele = [genome.a(0..8000), genome.a(13_000..20_000)];
    three_samples(&mut genome, &allele)
}

#[test]
fn rough_ends_give_the_true_genotypes_however_they_are_marked() {
    let set = long_deletion();
    for row in [
        "7500 x <DEL> END=13400;SVCLAIM=D",
        "7500 x <DEL> END=13400;ALGORITHMS=depth;EVIDENCE=RD",
        "7500 x <DEL> END=13400",
        "8600 x <DEL> END=12500;IMPRECISE",
        "7930 x <DEL> END=13040;CIPOS=-150,150;CIEND=-150,150;ALGORITHMS=manta",
    ] {
        assert_genotypes(&genotyped(&set, &[row]).records[0], CARRIED);
    }
    set.write("known.vcf", sites(&["7400 x <DEL> END=13400;SVCLAIM=D"]));
    assert_eq!(set.call("--catalog known.vcf one.sam").only().info("CATALOG_ID"), Some("x"));
}

#[test]
fn split_reads_place_a_junction_within_its_intervals() {
    let mut genome = Miniature::new();
    let allele = [
        genome.a(0..7000),
        genome.novel(5),
        genome.a(3000..12_000),
        genome.a(12_000..15_000).reversed(),
        genome.a(15_000..20_000),
    ];
    let set = three_samples(&mut genome, &allele);
    let rows = ["2900 dup <DUP> END=7080", "11900 inv <INV> END=15080"]
        .map(|row| format!("{row};CIPOS=-150,150;CIEND=-150,150"));
    for record in genotyped(&set, &rows.each_ref().map(String::as_str)).records {
        assert_genotypes(&record, CARRIED);
        assert_ne!(record.format(2, "SR"), Some("0,0"), "{record:?}");
    }
}

#[test]
fn wide_intervals_do_not_make_carriers_of_samples_that_lack_a_variant() {
    let rows = [
        "2000 a <DEL> END=5000",
        "15000 b <INV> END=18000",
        "6000 c N[b:9000[ SVTYPE=BND",
        "16000 d <DUP> END=17000",
    ];
    let rows = rows.map(|row| format!("{row};IMPRECISE;CIPOS=-2000,2000;CIEND=-2000,2000"));
    for record in genotyped(&long_deletion(), &rows.each_ref().map(String::as_str)).records {
        assert_genotypes(&record, ABSENT);
    }
}

#[test]
fn a_junction_that_depth_contradicts_is_not_confident() {
    let calls = genotyped(&long_deletion(), &["7500 x <DEL> END=13400;PRECISE"]);
    let quality = |sample| calls.records[0].format(sample, "GQ").unwrap().parse::<u8>().unwrap();
    assert!(quality(0) > 40 && quality(1) < 20 && quality(2) < 20, "{:?}", calls.records);
}

#[test]
fn a_deletion_that_leaves_the_depth_whole_is_not_confident_unless_given_as_a_junction() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let moved = [
        genome.a(0..8000),
        genome.a(13_000..17_000),
        genome.a(8000..13_000),
        genome.a(17_000..20_000),
    ];
    genome.sequence(&moved, 20).unchanged("a", 20).unchanged("b", 40).write(&set, "reads");
    for (row, is_confident) in [("8000 x <DEL> END=13000", false), ("8000 x N[a:13001[ .", true)] {
        set.write("sites.vcf", sites(&[row]));
        let calls = set.call("--sites sites.vcf reads.sam");
        let quality: u8 = calls.only().format(0, "GQ").unwrap().parse().unwrap();
        assert_eq!(quality >= 20, is_confident, "{:?}", calls.records);
    }
}

#[test]
fn duplicates_each_get_the_genotype_and_name_each_other() {
    let set = long_deletion();
    set.write(
        "first.vcf",
        sites(&["8000 exact <DEL> END=13000", "8000 longer <DEL> END=13060;PRECISE"]),
    );
    set.write(
        "second.vcf",
        sites(&[
            "8003 near <DEL> END=13001",
            "7999 up N[a:13000[ MATEID=down",
            "13000 down ]a:7999]N MATEID=up",
        ]),
    );
    let calls = set.call(&format!("--sites first.vcf --sites second.vcf {SAMPLES}"));
    for (id, genotypes, duplicates, first) in [
        ("exact", CARRIED, Some("near,up,down"), None),
        ("near", CARRIED, Some("exact,up,down"), Some("exact")),
        ("down", CARRIED, Some("exact,near"), Some("exact")),
        ("longer", ABSENT, None, None),
    ] {
        let record = site(&calls, id);
        assert_genotypes(record, genotypes);
        assert_eq!((record.info("DUPLICATES"), record.info("DUPLICATE_OF")), (duplicates, first));
    }
    set.run("sv-call", &words("--work-dir calls.work -o calls.bedpe"));
    let table = set.read("calls.bedpe");
    let mut rows: Vec<_> = table.lines().skip(1).map(|line| words(line)[2..7].join(" ")).collect();
    rows.sort();
    let expected = [
        "7999 a 12999 13000 up",
        "8000 a 13000 13001 exact",
        "8000 a 13060 13061 longer",
        "8003 a 13001 13002 near",
    ];
    assert_eq!(rows, expected);
}

#[test]
fn a_symbolic_insertion_may_have_a_loose_end_place_or_length() {
    let mut genome = Miniature::new();
    let new = genome.novel(600);
    let allele = [genome.a(0..9000), new.clone(), genome.a(9000..20_000)];
    let set = three_samples(&mut genome, &allele);
    for row in [
        "9000 x <INS:ME> END=9050;SVLEN=600",
        "9000 x <INS> END=9001;SVLEN=-1",
        "8930 x <INS> SVLEN=600;CIPOS=-100,100",
    ] {
        assert_genotypes(&genotyped(&set, &[row]).records[0], CARRIED);
    }
    let spelled = format!("9000 x <INS:ME:ALU> SEQ={}", new.bases());
    let calls = genotyped(&set, &[&spelled, "15000 y <CPX> END=16000"]);
    assert_eq!(site(&calls, "x").info("SEQ"), Some(new.bases()));
    for name in ["INS:ME:ALU", "CPX"] {
        assert!(calls.header.iter().any(|line| line.starts_with(&format!("##ALT=<ID={name},"))));
    }
    set.write("known.vcf", sites(&["9000 x <INS> END=9001;SVLEN=-1"]));
    assert_eq!(set.call("--catalog known.vcf one.sam").only().info("CATALOG_ID"), Some("x"));
}

#[test]
fn an_inversion_of_one_side_is_one_junction() {
    let mut genome = Miniature::new();
    let allele = [
        genome.a(0..4000),
        genome.a(6000..12_000).reversed(),
        genome.a(14_000..17_000),
        genome.a(17_000..17_200).reversed(),
        genome.a(17_200..20_000),
    ];
    let set = three_samples(&mut genome, &allele);
    for [left, right] in [["CT=3to3", "CT=5to5"], ["INV3", "INV5"]] {
        let rows = [
            format!("4000 left <INV> END=12000;{left}"),
            format!("4000 mirrored <INV> END=12000;{right}"),
            format!("6000 right <INV> END=14000;{right}"),
            format!("17000 short1 <INV> END=17200;{left}"),
            format!("17001 short2 <INV> END=17200;{right}"),
        ];
        for record in genotyped(&set, &rows.each_ref().map(String::as_str)).records {
            // Both ends of the mirrored junction are lost from the homozygous sample.
            assert_genotypes(
                &record,
                if record.id() == "mirrored" { "0/0 0/0 ./." } else { CARRIED },
            );
        }
    }
}

#[test]
fn a_catalogue_names_a_call_inside_its_intervals() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let allele = [genome.a(0..8000), genome.a(8400..20_000)];
    genome.sequence(&allele, 20).unchanged("a", 20).unchanged("b", 40).write(&set, "reads");
    set.write("known.vcf", sites(&["7920 x <DEL> END=8460;CIPOS=-150,150;CIEND=-150,150"]));
    let calls = set.call("--catalog known.vcf reads.sam");
    assert_eq!(
        (calls.only().info("SVLEN"), calls.only().info("CATALOG_ID")),
        (Some("-400"), Some("x"))
    );
}
