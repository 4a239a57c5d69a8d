//! `sv-simulate`: sequence that differs from the reference without a structural variant.

use std::ops::Range;

use rust_htslib::bam::record::{Aux, Cigar};
use rust_htslib::bam::{self, Read};

use crate::support::Sandbox;

/// One haplotype, which differs from the reference only as the other options say.
const PLAIN: &str = "--genome-size 60k --contigs 1 --ploidy 1 --repeats 0 --snp-rate 0 --noise 0 \
    --homology 0 --untemplated 0 --classes deletion --min-size 500";

fn simulated(options: &str) -> (Sandbox, Vec<bam::Record>) {
    let set = Sandbox::simulated(&format!("{PLAIN} {options}"));
    let mut reader = bam::Reader::from_path(set.path("sample.bam")).unwrap();
    let records = reader.records().map(Result::unwrap).collect();
    (set, records)
}

fn within(records: &[bam::Record], range: Range<i64>) -> impl Iterator<Item = &bam::Record> {
    let is_inside = move |record: &&bam::Record| {
        range.start <= record.pos() && record.cigar().end_pos() <= range.end
    };
    records.iter().filter(|record| !record.is_unmapped()).filter(is_inside)
}

/// The edits an aligned base of the reads that lie in a range.
fn edit_rate(records: &[bam::Record], range: Range<i64>) -> f64 {
    let (edits, bases) = within(records, range).fold((0.0, 0.0), |(edits, bases), record| {
        let Aux::U8(own) = record.aux(b"NM").unwrap() else { panic!("NM is no byte") };
        (edits + f64::from(own), bases + (record.cigar().end_pos() - record.pos()) as f64)
    });
    edits / bases
}

fn patches(set: &Sandbox) -> Vec<Range<i64>> {
    let range = |line: &str| {
        let fields: Vec<&str> = line.split('\t').collect();
        fields[1].parse().unwrap()..fields[2].parse().unwrap()
    };
    set.read("patches.bed").lines().map(range).collect()
}

fn deletions(set: &Sandbox) -> Vec<Range<i64>> {
    let records = set.vcf("truth.vcf").records;
    records
        .iter()
        .map(|record| record.position()..record.info("END").unwrap().parse().unwrap())
        .collect()
}

#[test]
fn a_strain_differs_everywhere_and_has_the_same_truth() {
    let (set, records) = simulated("--variants 3 --divergence 0.04");
    for range in [0..30_000, 30_000..60_000] {
        let rate = edit_rate(&records, range);
        assert!((0.035..0.055).contains(&rate), "{rate}");
    }
    let has_gap =
        |record: &&bam::Record| record.cigar().iter().any(|step| matches!(step, Cigar::Del(_)));
    assert!(records.iter().filter(has_gap).count() > records.len() / 50);
    let (plain, _) = simulated("--variants 3 --depth 0");
    assert!(["ref.fa", "truth.vcf"].iter().all(|name| set.read(name) == plain.read(name)));
}

#[test]
fn patches_differ_where_they_are_listed_and_are_not_in_the_truth() {
    let (set, records) = simulated("--variants 0 --diverged-patches 6 --patch-divergence 0.06");
    let patches = patches(&set);
    assert_eq!((patches.len(), set.vcf("truth.vcf").records.len()), (6, 0));
    for pair in patches.windows(2) {
        assert!((300..=1500).contains(&(pair[0].end - pair[0].start)));
        assert!(edit_rate(&records, pair[0].clone()) > 0.025);
        assert!(edit_rate(&records, pair[0].end..pair[1].start) < 0.01);
    }
}

#[test]
fn reads_of_a_far_diverged_patch_are_clipped_or_unmapped() {
    let (set, records) = simulated("--variants 0 --diverged-patches 8 --patch-divergence 0.2");
    let inside: Vec<_> =
        patches(&set).into_iter().flat_map(|range| within(&records, range)).collect();
    let clipped =
        inside.iter().filter(|record| record.cigar().iter().any(|step| step.char() == 'S'));
    assert!(clipped.count() > inside.len() * 3 / 4);
    assert!(records.iter().filter(|record| record.is_unmapped()).count() > inside.len() / 2);
    assert!(records.iter().any(|record| record.is_unmapped() && record.is_mate_unmapped()));
}

#[test]
fn flanks_differ_on_both_sides_of_a_variant() {
    let (set, records) = simulated("--variants 4 --diverged-flanks 1 --patch-divergence 0.08");
    let deletions = deletions(&set);
    let left =
        deletions.iter().map(|range| edit_rate(&records, range.start - 170..range.start + 5));
    let right = deletions.iter().map(|range| edit_rate(&records, range.end - 5..range.end + 170));
    assert!(left.sum::<f64>().min(right.sum()) > 4.0 * 0.03);
    assert!(edit_rate(&records, 0..deletions[0].start - 420) < 0.01);
}

#[test]
fn an_indel_lies_beside_each_junction() {
    let (set, _) = simulated("--variants 6 --junction-indels 1 --depth 0");
    let (_, records) = simulated("--variants 6 --junction-indels 1 --depth 60");
    let reference = set.contig("chr1");
    let reads: Vec<_> =
        records.iter().map(|record| String::from_utf8(record.seq().as_bytes()).unwrap()).collect();
    for Range { start, end } in deletions(&set) {
        let (start, end) = (start as usize, end as usize);
        let is_read = |left: usize, right: usize| {
            let word = [&reference[start - left..start], &reference[end..end + right]].concat();
            reads.iter().any(|read| read.contains(&word))
        };
        // The junction is as the truth says, and just one of its sides goes on as the reference does.
        assert!(is_read(8, 8) && is_read(45, 8) != is_read(8, 45), "{start}");
    }
}

/// The digest is that of the reads of 0.1.0, on which published figures rest.
#[test]
fn without_these_options_a_seed_gives_the_reads_that_it_always_gave() {
    let set = Sandbox::simulated("--depth 5");
    let mut digest = xxhash_rust::xxh3::Xxh3::new();
    for record in bam::Reader::from_path(set.path("sample.bam")).unwrap().records() {
        let record = record.unwrap();
        digest.update(format!("{} {} {}", record.pos(), record.cigar(), record.mapq()).as_bytes());
        digest.update(&record.seq().as_bytes());
    }
    assert_eq!(digest.digest(), 8_187_466_593_563_005_447);
    assert!(!set.path("patches.bed").exists());
}
