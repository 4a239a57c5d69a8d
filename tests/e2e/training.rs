//! The trained QUAL: the shipped model, `sv-train`, and `sv-call --model`.

use std::fs;

use crate::support::{Miniature, Sandbox, assert_says, checkout, words};

/// The set that `data/examples.tsv` holds as `small`.
const SMALL: &str = "--seed 273 --genome-size 700k --variants 26";

/// A sandbox with the shipped `model.tsv` and `examples.tsv`.
fn with_shipped(set: Sandbox) -> Sandbox {
    for name in ["model.tsv", "examples.tsv"] {
        fs::copy(checkout("data").join(name), set.path(name)).unwrap();
    }
    set
}

/// The cells of a table, less its first line.
fn cells(table: &str) -> Vec<Vec<&str>> {
    table.lines().skip(1).map(|line| line.split('\t').collect()).collect()
}

/// Checks that two tables differ by no more than another processor's rounding.
#[track_caller]
fn assert_alike(found: &[Vec<&str>], wanted: &[Vec<&str>], advice: &str) {
    let is_alike =
        |(found, wanted): (&&str, &&str)| match (found.parse::<f64>(), wanted.parse::<f64>()) {
            (Ok(found), Ok(wanted)) => (found - wanted).abs() <= 0.02 * wanted.abs().max(1.0),
            _ => found == wanted,
        };
    assert_eq!(found.len(), wanted.len(), "{advice}");
    for (found, wanted) in found.iter().zip(wanted) {
        let are_alike = found.len() == wanted.len() && found.iter().zip(wanted).all(is_alike);
        assert!(are_alike, "{found:?} is not {wanted:?}; {advice}");
    }
}

#[test]
fn the_shipped_examples_give_the_shipped_model_which_keeps_its_promises() {
    let set = with_shipped(Sandbox::new());
    let printed = set.run("sv-train", &words("--examples examples.tsv --output again.tsv")).stdout;
    assert_alike(
        &cells(&set.read("again.tsv")),
        &cells(&set.read("model.tsv")),
        "run `make model`",
    );
    for field in ["QUAL", "GQ"] {
        let (mut calls, mut distance) = (0.0, 0.0);
        for band in cells(&printed).iter().filter(|band| band[0] == field) {
            let [count, wrong, promised] =
                [2, 3, 4].map(|column| band[column].parse::<f64>().unwrap());
            (calls, distance) = (calls + count, distance + count * (wrong - promised).abs());
        }
        assert!(calls > 3000.0 && distance / calls < 0.05, "{printed}");
    }
}

#[test]
fn the_features_are_still_those_that_the_shipped_model_was_fitted_to() {
    let set = with_shipped(Sandbox::new());
    set.shell(&format!(
        "sv-simulate --output . {SMALL} && sv-call -r ref.fa -o calls.vcf --work-dir small sample.bam &&
         sv-train --work-dir small --truth truth.vcf --save-examples now.tsv"
    ));
    let [now, shipped] = ["now.tsv", "examples.tsv"].map(|name| set.read(name));
    let mut shipped = cells(&shipped);
    shipped.retain(|row| ["set", "small"].contains(&row[0]));
    assert!(shipped.len() > 20);
    assert_alike(&cells(&now), &shipped, "make the examples again, as docs/tools.md says");
}

fn deletion() -> Sandbox {
    let (mut genome, set) = (Miniature::new(), with_shipped(Sandbox::new()));
    let molecule = [genome.a(0..9000), genome.a(9600..20_000)];
    genome.sequence(&molecule, 15).unchanged("a", 15).unchanged("b", 30).write(&set, "reads");
    set
}

/// A model in which any call and any genotype is right nine times in ten.
const FLAT: &str = "#svpipe model 1\nrecord\tconstant\t.\t2.2\ngenotype\tconstant\t.\t2.2\n";

#[test]
fn a_model_sets_qual_and_gq_and_an_edit_of_it_is_noticed() {
    let set = deletion();
    let qualities = |options: &str| {
        let calls = set.call(&format!("reads.sam {options}"));
        let record = &calls.records[0];
        let [raw, genotype] = [record.info("RAW_QUAL"), record.format(0, "GQ")].map(Option::unwrap);
        [record.column(5), genotype, raw].map(|text| text.parse::<u32>().unwrap())
    };
    let [quality, genotype, raw] = qualities("");
    assert!(quality >= 40 && genotype >= 40, "{quality} {genotype}");
    assert_eq!(qualities("--model model.tsv"), [quality, genotype, raw]);
    set.write("model.tsv", FLAT);
    assert_eq!(qualities("--model model.tsv"), [10, 10, raw]);
    assert_says(&set.vcf("calls.vcf").header.concat(), &["--model="]);
}

#[test]
fn the_model_of_each_released_format_is_read() {
    let (set, model) = (deletion(), checkout("tests/golden/model.1.tsv"));
    fs::copy(model, set.path("old.tsv")).unwrap();
    fs::copy(checkout("tests/golden/examples.1.tsv"), set.path("old-examples.tsv")).unwrap();
    assert_eq!(set.call("reads.sam --model old.tsv").only().position(), 9000);
    let log = set.run("sv-train", &words("--examples old-examples.tsv --output new.tsv")).stderr;
    assert_says(&log, &["20 right calls and 20 wrong"]);
}

#[test]
fn a_bad_model_is_refused_before_the_reads_are_read() {
    let set = deletion();
    let with = |rows: &str| format!("{FLAT}{rows}");
    let models = [
        ("weights\n".to_owned(), "does not start with"),
        (FLAT.replace("model 1", "model 2"), "has format version 2"),
        (FLAT.replace("genotype\tconstant\t.\t2.2\n", ""), "is it cut short?"),
        (FLAT.replace("2.2", "NaN"), "line 2: NaN nats are out of range"),
        (with("record\tcolour\t1\t0\n"), "line 4: this svpipe has no feature \"colour\""),
        (
            with("record\tevidence\t1\t0\nrecord\tevidence\t2\t-1\n"),
            "line 5: the values of evidence must ascend, and its nats may not fall",
        ),
    ];
    for (model, reason) in models {
        set.write("bad.tsv", model);
        let message =
            set.refusal("sv-call", &words("-r ref.fa -o calls.vcf --model bad.tsv reads.sam"));
        assert_says(&message, &["bad.tsv", reason]);
        assert!(!set.path("calls.work/candidates.bin").exists());
    }
}

#[test]
fn training_says_what_it_lacks_and_overwrites_no_input() {
    let set = deletion();
    set.call("reads.sam");
    set.write("truth.vcf", set.read("calls.vcf"));
    let examples = set.read("examples.tsv");
    set.write("cut.tsv", &examples[..examples.len() - 9]);
    for (options, reason) in [
        ("--work-dir calls.work -o new.tsv", "one --truth for each --work-dir"),
        ("--work-dir calls.work --truth truth.vcf -o new.tsv", "but there are 1 and 0"),
        ("--work-dir calls.work --truth truth.vcf --sample x -o new.tsv", "has no sample \"x\""),
        ("--examples cut.tsv -o new.tsv", "columns, and the header"),
        ("--examples model.tsv -o new.tsv", "does not start with"),
        ("--examples examples.tsv -o examples.tsv", "is an input too"),
    ] {
        assert_says(&set.refusal("sv-train", &words(options)), &[reason]);
    }
    assert!(!set.path("new.tsv").exists() && set.read("examples.tsv") == examples);
}

#[test]
fn a_call_with_the_net_change_of_a_repeat_is_right_however_the_truth_divides_it() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    genome.plant_repeat(9000, "ACGGTCATTGCAGATCCGTA", 10);
    let molecule = [genome.a(0..9000), genome.a(9140..20_000)];
    genome.sequence(&molecule, 30).unchanged("b", 30).write(&set, "reads");
    assert_eq!(set.call("reads.sam").only().info("SVLEN"), Some("-140"));
    let is_right = |genotype: &str, parts: &[(i64, i64)]| {
        let row = |(start, end): &(i64, i64)| {
            format!("a\t{start}\t.\tN\t<DEL>\t.\tPASS\tSVTYPE=DEL;END={end}\tGT\t{genotype}\n")
        };
        let header =
            "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ts\n";
        set.write("truth.vcf", header.to_owned() + &parts.iter().map(row).collect::<String>());
        set.run(
            "sv-train",
            &words("--work-dir calls.work --truth truth.vcf --save-examples now.tsv"),
        );
        cells(&set.read("now.tsv"))[1][2] == "1"
    };
    let halves = [(9000, 9060), (9100, 9180)];
    assert!(is_right("1/1", &halves) && is_right("0/1", &halves));
    assert!(!is_right("1/1", &halves[..1]) && !is_right("1/1", &[(9000, 9060), (12_100, 12_180)]));
}
