//! The other places of a read: from SA and XA tags, and from secondary and supplementary records.

use super::fixture::*;
use crate::model::reads::Alignment;

fn alignment(
    start: i64,
    end: i64,
    [clip_left, clip_right]: [u16; 2],
    edits: u8,
    mapq: u8,
) -> Alignment {
    Alignment { contig: 0, start, end, reverse: false, clip_left, clip_right, edits, mapq }
}

/// A fragment whose first read has some other records.
fn extract(first: Sam, mate: Sam, others: &[Sam]) -> Extracted {
    let mut fixture = Fixture::of_pair(first, mate.clone());
    others.iter().for_each(|other| fixture.add("pair", other, Some((0, &mate))));
    fixture.extract()
}

#[test]
fn a_split_is_the_same_however_it_is_told() {
    let first = read(0, 1000, "60M40S").with(60, &genome(0, 9000, 9040));
    let tagged = first.clone().tag("SA:Z:one,9001,+,60S40M,50,0;");
    let part = read(0, 9000, "60H40M").mapq(50);
    let listed = part.clone().tag("SA:Z:one,1001,+,60M40S,60,0;");
    let cases = [
        (&tagged, vec![listed.clone().flag(SUPPLEMENTARY)]),
        (&tagged, vec![listed.flag(SECONDARY)]),
        (&tagged, vec![part.clone().flag(SUPPLEMENTARY)]),
        (&tagged, vec![]),
        (&first, vec![part.clone().flag(SUPPLEMENTARY)]),
        (&first, vec![part.flag(SECONDARY | PROPER)]),
    ];
    for (first, others) in cases {
        let extracted = extract(first.clone(), reverse(0, 9200, "100M"), &others);
        let fragment = extracted.only_full();
        assert_eq!(fragment.reads[0].splits, [alignment(9000, 9040, [60, 0], 0, 50)]);
        assert_eq!(extracted.full_at(0, 9039), [fragment]);
    }
}

#[test]
fn a_split_on_the_other_strand_loses_what_was_trimmed() {
    let first = read(0, 1000, "40M60S").with(85, &[b'G'; 15]).with(80, b"ACTAC");
    let first = first.tag("SA:Z:one,9001,-,15S45M40S,50,1;");
    let [found, _] = extract(first, reverse(0, 1300, "100M"), &[]).only_full().reads;
    assert_eq!(
        found.splits,
        [Alignment { reverse: true, ..alignment(9000, 9045, [0, 40], 1, 50) }]
    );
}

#[test]
fn entries_that_make_no_sense_are_skipped() {
    let tag = "SA:Z:unknown,9001,+,60S40M,50,0;one,9001,+,60S90M,50,0;one,19999,+,60S40M,50,0;\
        one,0,+,60S40M,50,0;one,,;HLA-A*01:01,2,701,+,60S40M,50,0;";
    let extracted = extract(read(0, 1000, "60M40S").tag(tag), reverse(0, 1300, "100M"), &[]);
    let expected = Alignment { contig: 1, ..alignment(700, 740, [60, 0], 0, 50) };
    assert_eq!(extracted.only_full().reads[0].splits, [expected]);
}

#[test]
fn alternatives_are_the_same_from_a_tag_and_from_secondary_records() {
    let first = read(0, 1000, "100M").mapq(0);
    let others =
        [read(0, 5000, "50M2X48M").tag("NM:i:2"), reverse(0, 15_000, "100M").tag("NM:i:0")];
    let others = others.map(|other| other.flag(SECONDARY).mapq(255));
    let untagged = others.clone().map(|other| Sam { tags: String::new(), ..other });
    let cases = [
        (first.clone().tag("XA:Z:one,+5001,100M,2;one,-15001,100M,0;"), vec![]),
        (first.clone(), others.map(Sam::without_bases).to_vec()),
        (first, untagged.to_vec()),
    ];
    let best = Alignment { reverse: true, ..alignment(15_000, 15_100, [0, 0], 0, 0) };
    for (first, others) in cases {
        let extracted = extract(first, reverse(1, 700, "100M"), &others);
        let fragment = extracted.only_full();
        assert_eq!(fragment.reads[0].alternatives, [best, alignment(5000, 5100, [0, 0], 2, 0)]);
        for (contig, position) in [(0, 1000), (0, 5099), (0, 15_000), (1, 799)] {
            assert_eq!(extracted.full_at(contig, position), std::slice::from_ref(&fragment));
        }
    }
}

#[test]
fn a_secondary_record_finds_a_mate_whose_start_was_trimmed() {
    let mate = reverse(1, 700, "10S90M").with(0, b"GTGTGCTCTTCCGATCT".as_slice());
    let other = read(0, 5000, "100M").flag(SECONDARY);
    let [found, mate] =
        extract(read(0, 1000, "100M"), mate, &[other]).full_at(0, 5000).remove(0).reads;
    assert_eq!((found.alternatives.len(), mate.alignment.unwrap().start), (1, 707));
}

#[test]
fn a_secondary_record_that_tells_no_edits_is_no_better_than_the_primary() {
    let other = read(0, 5000, "100M").flag(SECONDARY).without_bases();
    let extracted = extract(read(0, 1000, "50M3X47M"), reverse(1, 700, "100M"), &[other]);
    assert_eq!(extracted.only_full().reads[0].alternatives[0].edits, 3);
}

#[test]
fn a_diverged_place_is_no_alternative_but_one_with_a_long_gap_is() {
    let first = read(0, 1000, "100M").tag("XA:Z:one,+5001,100M,9;one,+7001,50M20D50M,21;");
    let [found, _] = extract(first, reverse(1, 700, "100M"), &[]).only_full().reads;
    assert_eq!(found.alternatives, [alignment(7000, 7120, [0, 0], 21, 0)]);
}

#[test]
fn secondary_records_of_a_plain_fragment_add_nothing() {
    let other = read(0, 5000, "100M").flag(SECONDARY);
    let extracted = extract(read(0, 1000, "100M"), reverse(0, 1300, "100M"), &[other]);
    assert_eq!(extracted.only_plain().0.start, 1000);
}

#[test]
fn of_thousands_of_places_the_best_few_are_kept() {
    let other = |start: i64| {
        let edits = format!("NM:i:{}", if start % 2000 == 0 { 1 } else { 2 });
        read(0, start, "100M").flag(SECONDARY).without_bases().tag(&edits)
    };
    let others: Vec<_> = (2000..18_000).step_by(5).map(other).collect();
    let extracted = extract(read(0, 1000, "100M"), reverse(1, 700, "100M"), &others);
    let [found, _] = extracted.only_full().reads;
    let starts: Vec<_> = found.alternatives.iter().map(|alignment| alignment.start).collect();
    assert_eq!(starts, (2000..18_000).step_by(2000).collect::<Vec<_>>());
    assert_eq!(extracted.full_at(0, 3000), []);
}
