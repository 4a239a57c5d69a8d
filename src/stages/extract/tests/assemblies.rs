//! Reads on ALT contigs and decoys, and mates in excluded regions.

use super::fixture::*;
use crate::genome::dna::reverse_complement;
use crate::model::reads::{Gap, Read, UNIQUE_MAPQ};
use crate::workdir::evidence::Outline;

const ALT: u16 = 0;
const DECOY: u16 = UNMAPPED;

/// The second contig is listed in an `.alt` file with these flags.
fn extracted(mut fixture: Fixture, flags: u16) -> Extracted {
    fixture.alt_file = Some(format!("@HD\tVN:1.6\n{}\t{flags}\tone\t1\n", NAMES[1]));
    fixture.extract()
}

fn hits(tag: &str, entries: &str) -> String {
    format!("{tag}:Z:{}", entries.replace("other", NAMES[1]))
}

fn outlines(extracted: &Extracted) -> Vec<Outline> {
    let mut found = Vec::new();
    extracted
        .evidence()
        .cursor()
        .outlines(extracted.contig(0), |outline| found.push(*outline))
        .unwrap();
    found
}

fn first_read(first: Sam) -> Read {
    let fixture = Fixture::of_pair(first, reverse(0, 1300, "100M"));
    extracted(fixture, ALT).only_full().reads[0].clone()
}

#[test]
fn a_hit_on_an_alt_contig_is_no_split_and_no_rival() {
    let sam = read(0, 1000, "60M40S").tag(&hits("SA", "other,501,+,60S40M,60,0;"));
    let found = first_read(sam.tag(&hits("XA", "other,+101,60M40S,0;")));
    assert_eq!((found.splits, found.alternatives), (vec![], vec![]));
}

#[test]
fn a_read_is_unique_if_only_alt_contigs_made_it_ambiguous() {
    let many: String = (1..100).map(|rank| format!("other,+{rank}1,100M,0;")).collect();
    let with = |rival: &str| {
        let found =
            first_read(read(0, 1000, "100M").mapq(0).tag(&hits("XA", &(many.clone() + rival))));
        (found.alignment.unwrap().mapq >= UNIQUE_MAPQ, found.alternatives.len())
    };
    assert_eq!(with(""), (true, 0));
    assert_eq!(with("one,+9001,100M,1;"), (false, 1));
    assert_eq!(with("one,+9001,100M,3;"), (true, 1));
}

#[test]
fn a_secondary_record_on_an_alt_contig_is_no_rival() {
    let mate = reverse(0, 1300, "100M");
    let mut fixture = Fixture::of_pair(read(0, 1000, "60M40S").mapq(0), mate.clone());
    fixture.add("pair", &read(1, 100, "60M40S").flag(SECONDARY), Some((0, &mate)));
    let [found, _] = extracted(fixture, ALT).only_full().reads;
    assert!(found.alternatives.is_empty() && found.alignment.unwrap().mapq >= UNIQUE_MAPQ);
}

#[test]
fn a_read_on_an_alt_contig_moves_to_its_place_on_the_chromosome() {
    let other = read(0, 1000, "30M12D70M");
    let bases = reverse_complement(&other.bases);
    let sam = reverse(1, 200, "100M").with(0, &bases).tag(&hits("XA", "one,+1001,30M12D70M,12;"));
    let extracted = extracted(Fixture::of_pair(sam, reverse(0, 1300, "100M")), ALT);
    let fragment = extracted.only_full();
    let Read { alignment, bases, gaps, mismatches, .. } = &fragment.reads[0];
    assert_eq!((alignment.unwrap().start, bases, *mismatches), (1000, &other.bases, 0));
    assert!(matches!(gaps[..], [Gap { position: 1025..=1030, length: -12, .. }]), "{gaps:?}");
    assert!(fragment.is_unique() && extracted.full_at(1, 250).is_empty());
    let [outline] = outlines(&extracted)[..] else { panic!("not one outline") };
    assert_eq!((outline.places[0], outline.half), (*alignment, None));
}

#[test]
fn an_ordinary_pair_on_an_alt_contig_is_seen_from_the_chromosome() {
    let moved = |sam: Sam, start: i64, entry| {
        sam.with(0, &genome(0, start, start + 100)).mapq(0).tag(&hits("XA", entry))
    };
    let first = moved(read(1, 200, "100M"), 1000, "one,+1001,100M,0;");
    let second = moved(reverse(1, 500, "100M"), 1300, "one,-1301,100M,0;");
    let fragment = extracted(Fixture::of_pair(first, second), ALT).only_full();
    assert_eq!(Vec::from_iter(fragment.places().map(|alignment| alignment.start)), [1000, 1300]);
}

#[test]
fn a_read_that_lies_only_on_an_alt_contig_is_unmapped() {
    let mate = reverse(1, 200, "100M");
    let extracted = extracted(Fixture::of_pair(read(0, 1000, "100M"), mate.clone()), ALT);
    let [_, found] = extracted.only_full().reads;
    assert_eq!((found.alignment, found.bases), (None, reverse_complement(&mate.bases)));
    assert!(matches!(outlines(&extracted)[..], [Outline { has_unmapped: true, half: None, .. }]));
}

#[test]
fn a_decoy_is_a_rival_but_a_split_read_starts_from_the_chromosome() {
    let split = read(1, 200, "40S60M").with(0, &genome(0, 1000, 1040));
    let split = split.tag(&hits("SA", "one,1001,+,40M60S,60,0;"));
    let rivalled = reverse(0, 5000, "100M").mapq(0).tag(&hits("XA", "other,-901,100M,0;"));
    let [split, rivalled] = extracted(Fixture::of_pair(split, rivalled), DECOY).only_full().reads;
    let alignment = split.alignment.unwrap();
    assert_eq!(
        (alignment.contig, alignment.end, alignment.clip_right, split.mismatches),
        (0, 1040, 60, 0)
    );
    assert_eq!(split.splits[0].contig, 1);
    assert_eq!((rivalled.alignment.unwrap().mapq, rivalled.alternatives.len()), (0, 1));
}

#[test]
fn a_discordant_mate_in_an_excluded_region_keeps_its_place() {
    let bed = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&bed, format!("one\t1200\t9000\n{}\n", NAMES[1])).unwrap();
    let with_mate = |mate| {
        let mut fixture = Fixture::of_pair(read(0, 1000, "100M"), mate);
        fixture.plan.exclude = vec![bed.path().to_owned()];
        fixture.extract()
    };
    for mate in [reverse(0, 8000, "100M"), reverse(1, 1300, "100M"), read(0, 1300, "100M")] {
        let [_, found] = with_mate(mate.clone()).only_full().reads;
        let alignment = found.alignment.unwrap();
        assert_eq!(
            (alignment.contig, alignment.start, found.bases),
            (mate.contig, mate.start, vec![])
        );
    }
    assert_eq!(with_mate(reverse(0, 1300, "100M")).only_plain().0.read_lengths, [100, 0]);
}
