//! A miniature for each filter, and the reason that `sv-explain` gives for it. `InControls` and
//! `Intron` are tested in `noise.rs`, and `NotGenotyped` with the given sites.

use crate::support::{Miniature, Piece, Sandbox, assert_says};

/// Checks that some record has just this filter, and that its explanation has these words.
#[track_caller]
pub fn assert_filters(set: &Sandbox, filter: &str, reason: &str) {
    let calls = set.vcf("calls.vcf");
    let summary = Vec::from_iter(
        calls
            .records
            .iter()
            .map(|record| (record.contig(), record.position(), record.id(), record.filter())),
    );
    let record = calls.records.iter().find(|record| record.filter() == filter);
    let record = record.unwrap_or_else(|| panic!("no record is {filter}: {summary:?}"));
    let text = set.run("sv-explain", &["--work-dir", "calls.work", record.id()]).stdout;
    assert_says(text.split_once("Outcome").unwrap().1, &[&format!("is {filter}"), reason]);
}

/// Checks that no record passes, and that this feature has lowered the score of one.
#[track_caller]
fn assert_doubts(set: &Sandbox, feature: &str) {
    let calls = set.vcf("calls.vcf");
    assert_eq!(Vec::from_iter(calls.passing().map(|record| &record.0)), [""; 0]);
    assert_filters(set, "LowQual", "is under 4");
    let record = calls.records.iter().find(|record| record.filter() == "LowQual").unwrap();
    let text = set.run("sv-explain", &["--work-dir", "calls.work", record.id()]).stdout;
    assert_says(&text, &["its score is -", &format!("{feature} -")]);
}

fn called(genome: &mut Miniature, options: &str) -> Sandbox {
    let set = Sandbox::new();
    genome.write(&set, "reads");
    set.call(&format!("reads.sam {options}"));
    set
}

/// A sample with one copy of a molecule in the place of contig `a`.
fn heterozygous(genome: &mut Miniature, molecule: &[Piece], options: &str) -> Sandbox {
    called(genome.sequence(molecule, 15).unchanged("a", 15).unchanged("b", 30), options)
}

#[test]
fn low_qual() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..9000), genome.a(10_000..20_000)];
    assert_filters(
        &heterozygous(&mut genome, &molecule, "--min-qual 900"),
        "LowQual",
        "is under 900. With --min-qual",
    );
}

#[test]
fn min_qual_sets_that_filter_and_changes_nothing_else() {
    let set = Sandbox::simulated(
        "--depth 8 --variants 24 --classes translocation,inversion,mobile-element,deletion",
    );
    let without_it = |threshold: &str| {
        let calls = set.call(&format!("sample.bam --min-qual {threshold}"));
        let plain = |line: &str| line.replace("\tLowQual\t", "\tPASS\t").replace("LowQual;", "");
        (
            calls.passing().count(),
            Vec::from_iter(calls.records.iter().map(|record| plain(&record.0))),
        )
    };
    let [lenient, strict, none] = ["0", "40", "5000"].map(without_it);
    assert!(
        lenient.0 > strict.0
            && strict.0 > none.0
            && lenient.1.iter().any(|line| line.contains("reciprocal"))
    );
    assert_eq!([&strict.1, &none.1], [&lenient.1; 2]);
}

#[test]
fn small() {
    let mut genome = Miniature::new();
    // Both ends of this fold-back lie within 50 bases.
    let molecule = [genome.a(0..10_000), genome.a(5000..9970).reversed()];
    assert_filters(&heterozygous(&mut genome, &molecule, ""), "Small", "fewer than 50 bases");
}

#[test]
fn low_qual_for_the_mismatches_of_a_paralogue() {
    let mut genome = Miniature::new();
    let paralogue =
        [8000..10_000, 10_300..12_000].map(|range| genome.diverged(genome.a(range), 0.03));
    let set = called(genome.sequence(&paralogue, 15).unchanged("a", 30).unchanged("b", 30), "");
    assert_doubts(&set, "mismatches in its reads");
}

#[test]
fn low_qual_for_a_short_likeness() {
    let mut genome = Miniature::new();
    let likeness =
        [genome.novel(400), genome.a(9900..10_000), genome.b(5000..5100), genome.novel(400)];
    let set = called(genome.sequence(&likeness, 30).unchanged("a", 30).unchanged("b", 30), "");
    assert_doubts(&set, "reads that stay close to the break");
}

#[test]
fn redundant() {
    let mut genome = Miniature::new();
    let molecule = [genome.a(0..10_000), genome.b(5000..7000), genome.a(10_000..20_000)];
    assert_filters(
        &heterozygous(&mut genome, &molecule, ""),
        "Redundant",
        "insertion of about 2,000 bases",
    );
}

#[test]
fn reassigned() {
    let mut genome = Miniature::new();
    // Pairs pass over the short piece, and seem to show a deletion of its own.
    let molecule = [genome.a(0..6000), genome.b(5000..5060), genome.a(12_000..20_000)];
    assert_filters(
        &heterozygous(&mut genome, &molecule, ""),
        "Reassigned",
        "explains its fragments better; its rival is",
    );
}

#[test]
fn conflict() {
    let mut genome = Miniature::new();
    let (lost, strays) = (
        [genome.a(0..4000), genome.a(16_000..20_000)],
        [genome.a(9300..9800), genome.a(10_000..10_500)],
    );
    let set = called(genome.sequence(&lost, 30).sequence(&strays, 25).unchanged("b", 30), "");
    assert_filters(&set, "Conflict", "its rival is a deletion of 12,000 bases");
}

#[test]
fn retrocopy() {
    let mut genome = Miniature::new();
    let exons = [5000..5300, 6500..6700, 8000..8200, 9500..9900].map(|range| genome.b(range));
    let molecule = [&[genome.a(0..10_000)], &exons[..], &[genome.a(10_000..20_000)]].concat();
    assert_filters(
        &heterozygous(&mut genome, &molecule, ""),
        "Retrocopy",
        "an intron that a processed pseudogene lacks",
    );
}

#[test]
fn origin() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let circle = [genome.a(0..20_000), genome.a(0..20_000)];
    genome.sequence(&circle, 20).unchanged("b", 30).write(&set, "reads");
    set.write("reads.sam", set.read("reads.sam").replacen("LN:20000", "LN:20000\tTP:circular", 1));
    set.call("reads.sam");
    assert_filters(&set, "Origin", "two ends of a circular contig");
}

#[test]
fn assembly_gap() {
    let mut genome = Miniature::new();
    let joined = [genome.a(0..20_000), genome.b(0..20_000)];
    assert_filters(&called(genome.sequence(&joined, 30), ""), "AssemblyGap", "the reference ends");
}
