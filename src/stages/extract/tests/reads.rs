//! One fragment of each kind that primary records make.

use super::fixture::*;
use crate::genome::dna::reverse_complement;
use crate::model::reads::{Alignment, Fragment, Gap, Mismatch, PlainFragment, Read};

const ADAPTER: &[u8] = b"AGATCGGAAGAGCACACGTCTGAACTCCAG";

/// The evidence of a read at 1000, and an ordinary mate that ends at 1400.
fn with_mate(first: Sam) -> Extracted {
    Fixture::of_pair(first, reverse(0, 1300, "100M")).extract()
}

fn first_read(first: Sam) -> Read {
    with_mate(first).only_full().reads[0].clone()
}

fn plain(start: i64, end: i64, read_lengths: [u16; 2]) -> PlainFragment {
    PlainFragment { start, end, read_lengths, unique: [true, read_lengths[1] > 0], library: 0 }
}

fn extent(read: &Read) -> (i64, i64, u16, u16) {
    let Alignment { start, end, clip_left, clip_right, .. } = read.alignment.unwrap();
    (start, end, clip_left, clip_right)
}

#[test]
fn an_ordinary_pair_is_plain_with_its_confident_mismatches() {
    let first = read(0, 1000, "10=1X9=1X78=1X").quality(20..21, 19).quality(10..11, 93);
    let mismatch = |offset: u16| Mismatch { read: 0, offset, base: first.bases[offset as usize] };
    let expected = (plain(1000, 1400, [100, 100]), vec![mismatch(10), mismatch(99)]);
    assert_eq!(with_mate(first.clone()).only_plain(), expected);
    assert_eq!(with_mate(Sam { cigar: "100M".into(), ..first }).only_plain(), expected);
}

#[test]
fn a_mismatch_is_found_at_every_offset_of_reads_of_odd_and_even_length() {
    let cases = [31, 32, 33, 75, 76].map(|length| (0..length).map(move |at| (length, at)));
    let cases: Vec<(u16, u16)> = cases.into_iter().flatten().collect();
    let mut fixture = Fixture::new();
    for (&(length, at), start) in cases.iter().zip(1000..) {
        let first = read(0, start, &format!("{at}M1X{}M", length - at - 1));
        fixture.pair(&format!("r{start}"), &first, &reverse(0, start + 300, "100M"));
    }
    let found = fixture.extract().plain().into_iter().flat_map(|(fragment, mismatches)| {
        mismatches.into_iter().map(move |mismatch| (fragment.read_lengths[0], mismatch.offset))
    });
    assert_eq!(found.collect::<Vec<_>>(), cases);
}

#[test]
fn mapping_qualities_say_which_reads_are_unique() {
    for (mapq, is_unique) in [(0, false), (9, false), (10, true), (255, true)] {
        let (fragment, _) = with_mate(read(0, 1000, "100M").mapq(mapq)).only_plain();
        assert_eq!(fragment.unique, [is_unique, true]);
    }
}

#[test]
fn reads_of_any_length_may_lack_bases_or_qualities() {
    let whole = read(0, 1000, "100M");
    let cases = [
        (whole.clone().without_bases(), 100),
        (whole.clone().without_qualities(), 100),
        (whole.with(5, b"===NRY"), 100),
        (read(0, 1000, "7H81M12H"), 81),
        (read(0, 1000, "40M2P35M"), 75),
        (read(0, 1000, "13M"), 13),
    ];
    for (first, length) in cases {
        assert_eq!(with_mate(first).only_plain(), (plain(1000, 1400, [length, 100]), vec![]));
    }
}

#[test]
fn a_clipped_read_keeps_its_bases_and_which_of_them_are_weak() {
    let first = read(0, 1000, "30S20M1X49M").quality(3..6, 2).quality(60..70, 2).with(8, b"N");
    let mut bases = first.bases.clone();
    bases[3..6].make_ascii_lowercase();
    bases[8] = b'n';
    let Fragment { reads: [found, mate], .. } = with_mate(first).only_full();
    assert_eq!((extent(&found), found.mismatches), ((1000, 1070, 30, 0), 1));
    assert_eq!((found.bases, mate.bases), (bases, genome(0, 1300, 1400)));
}

#[test]
fn without_qualities_every_base_is_confident() {
    let first = read(0, 1000, "70M30S");
    assert_eq!(first_read(first.clone().without_qualities()), first_read(first));
}

#[test]
fn without_bases_a_clipped_read_keeps_its_place() {
    let found = first_read(read(0, 1000, "70M30S").without_bases());
    assert_eq!((extent(&found), found.bases), ((1000, 1070, 0, 30), vec![]));
}

#[test]
fn a_tiny_clip_is_laid_on_the_reference() {
    let (fragment, mismatches) = with_mate(read(0, 1004, "4S96M")).only_plain();
    assert_eq!((fragment, mismatches.len()), (plain(1000, 1400, [100, 100]), 4));
}

#[test]
fn a_read_with_many_mismatches_is_full() {
    let found = first_read(read(0, 1000, "40M12X48M"));
    assert_eq!((found.mismatches, found.alignment.unwrap().edits), (12, 12));
}

#[test]
fn gaps_are_kept_with_their_places_in_the_read_and_on_the_reference() {
    let first = read(0, 1000, "20M60D30M7I20M5N23M");
    let found = first_read(first.clone());
    let gaps = [(1020, 20, -60), (1110, 50, 7), (1130, 77, -5)];
    assert_eq!(found.gaps, gaps.map(|(position, offset, length)| Gap { position, offset, length }));
    assert_eq!((extent(&found), found.alignment.unwrap().edits), ((1000, 1158, 0, 0), 72));
    assert_eq!(found.bases, first.bases);
}

#[test]
fn a_read_with_one_short_gap_is_plain_and_can_be_rebuilt() {
    // Reads this long have room for a mismatch beside the gap.
    for (cigar, length) in
        [("40M8D9M1X200M", 258), ("9M1X30M3I207M", 247), ("40M2I1X207M", 248), ("40M1D1X209M", 251)]
    {
        let first = read(0, 1000, cigar);
        let (fragment, mismatches) = with_mate(first.clone()).only_plain();
        assert_eq!(fragment, plain(1000, 1400, [length, 100]));
        let laid = genome(0, 1000, 1000 + i64::from(length));
        assert_eq!(Mismatch::rebuild(&mismatches, 0, &laid), Some(first.bases));
    }
    for cigar in ["40M9D60M", "40M1D30M1D30M", "40M1D9M2X49M"] {
        assert!(!first_read(read(0, 1000, cigar)).gaps.is_empty());
    }
}

#[test]
fn gaps_at_the_ends_of_an_alignment_are_clips() {
    let found = first_read(read(0, 1000, "20I3D60M2D20I"));
    assert_eq!((extent(&found), found.gaps), ((1003, 1063, 20, 20), vec![]));
}

#[test]
fn adapter_poly_g_and_faded_ends_are_cut_off() {
    let clipped = read(0, 1000, "70M30S");
    let tails = [
        clipped.clone().with(70, ADAPTER),
        clipped.clone().with(70, &[b'G'; 30]),
        clipped.quality(70..100, 2),
    ];
    for first in tails {
        assert_eq!(with_mate(first).only_plain(), (plain(1000, 1400, [70, 100]), vec![]));
    }
    let clipped = reverse(0, 1330, "30S70M");
    for tail in [reverse_complement(ADAPTER), vec![b'C'; 30]] {
        let mut fixture = Fixture::of_pair(read(0, 1000, "100M"), clipped.clone().with(0, &tail));
        assert_eq!(fixture.extract().only_plain().0, plain(1000, 1400, [100, 70]));
    }
}

#[test]
fn good_bases_before_a_faded_end_stay_and_so_does_the_start_of_a_read() {
    assert_eq!(
        extent(&first_read(read(0, 1000, "50M50S").quality(80..100, 2))),
        (1000, 1050, 0, 30)
    );
    assert_eq!(
        extent(&first_read(read(0, 1000, "30S70M").with(0, &[b'G'; 30]))),
        (1000, 1070, 30, 0)
    );
}

#[test]
fn a_fragment_shorter_than_its_reads_loses_any_adapter() {
    for (ahead, start, behind) in [("70M30S", 1000, "30S70M"), ("70M2X28S", 998, "28S2X70M")] {
        let mut fixture = Fixture::of_pair(read(0, 1000, ahead), reverse(0, start, behind));
        assert_eq!(fixture.extract().only_plain(), (plain(1000, 1070, [70, 70]), vec![]));
    }
}

#[test]
fn reads_that_overshoot_each_other_on_the_genome_are_not_trimmed() {
    let mut fixture = Fixture::of_pair(read(0, 1030, "100M"), reverse(0, 1000, "100M"));
    let reads = fixture.extract().only_full().reads;
    assert_eq!(reads.each_ref().map(extent), [(1030, 1130, 0, 0), (1000, 1100, 0, 0)]);
}

#[test]
fn a_discordant_pair_is_the_same_from_either_read() {
    let first = read(0, 1000, "100M");
    let mates = [
        read(0, 1300, "100M"),
        reverse(0, 500, "100M"),
        reverse(0, 15_000, "20S80M"),
        reverse(1, 700, "80M20S").mapq(3),
    ];
    for mate in mates {
        let extracted = Fixture::of_pair(first.clone(), mate.clone()).extract();
        let fragment = extracted.only_full();
        assert_eq!(fragment.reads.each_ref().map(|read| &read.bases), [&first.bases, &mate.bases]);
        assert_eq!(fragment.reads[1].alignment.unwrap().mapq, mate.mapq);
        assert_eq!(extracted.full_at(mate.contig, mate.start), extracted.full_at(0, 1099));
        assert_eq!(
            (extracted.full_at(0, 1099), extracted.full_at(0, 1100)),
            (vec![fragment], vec![])
        );
    }
}

#[test]
fn an_unmapped_mate_is_kept_as_a_forward_read() {
    let mate = unmapped(0, 1000);
    let turned = mate.clone().flag(REVERSE).with(0, &reverse_complement(&mate.bases));
    for stored in [mate.clone(), turned] {
        let fragment = Fixture::of_pair(stored, read(0, 1000, "100M")).extract().only_full();
        assert_eq!((fragment.reads[0].alignment, &fragment.reads[0].bases), (None, &mate.bases));
    }
}

#[test]
fn a_single_read_is_plain_and_so_is_one_whose_mate_failed_or_is_absent() {
    let first = read(0, 1000, "100M");
    let (mut single, mut orphan) = (Fixture::new(), Fixture::new());
    single.add("single", &first, None);
    orphan.add("orphan", &first, Some((0, &reverse(0, 1300, "100M"))));
    let failed = Fixture::of_pair(first, unmapped(0, 1000).quality(0..100, 2));
    for mut fixture in [single, orphan, failed] {
        assert_eq!(fixture.extract().only_plain().0, plain(1000, 1100, [100, 0]));
    }
}

#[test]
fn an_absent_distant_mate_is_known_from_the_tags() {
    let first = read(0, 1000, "100M").tag("MC:Z:10S90M").tag("MQ:i:7");
    let mut fixture = Fixture::new();
    fixture.add("half", &first, Some((0, &reverse(1, 700, "10S90M"))));
    let [_, mate] = fixture.extract().full_at(1, 789).remove(0).reads;
    assert_eq!(
        (extent(&mate), mate.alignment.unwrap().mapq, mate.bases),
        ((700, 790, 10, 0), 7, vec![])
    );
}

#[test]
fn clips_may_hang_over_the_ends_of_a_contig() {
    let mut fixture = Fixture::of_pair(read(0, 0, "40S60M"), reverse(0, 19_940, "60M40S"));
    let reads = fixture.extract().only_full().reads;
    assert_eq!(reads.each_ref().map(extent), [(0, 60, 40, 0), (19_940, 20_000, 0, 40)]);
}

#[test]
fn an_alignment_past_the_end_of_its_contig_is_clipped_there() {
    let mut fixture = Fixture::of_pair(read(0, 19_700, "100M"), reverse(0, 19_940, "500M"));
    assert_eq!(extent(&fixture.extract().only_full().reads[1]), (19_940, 20_000, 0, 440));
}

#[test]
fn fragments_may_share_a_name_or_have_none() {
    for name in ["twice", "*"] {
        let mut fixture = Fixture::new();
        for start in [1000, 5000] {
            fixture.pair(name, &read(0, start, "100M"), &reverse(0, start + 300, "100M"));
            fixture.pair(name, &read(0, start + 10, "100M"), &reverse(0, start + 350, "100M"));
            fixture.pair(name, &read(0, start, "100M"), &reverse(1, start / 2, "100M"));
        }
        let extracted = fixture.extract();
        let ends: Vec<_> = extracted.plain().iter().map(|(one, _)| (one.start, one.end)).collect();
        assert_eq!(ends, [(1000, 1400), (1010, 1450), (5000, 5400), (5010, 5450)]);
        let starts = |fragment: &Fragment| fragment.reads.each_ref().map(|read| extent(read).0);
        let mut found: Vec<_> = extracted.full().iter().map(starts).collect();
        found.sort_unstable();
        assert_eq!(found, [[1000, 500], [5000, 2500]]);
    }
}

#[test]
fn duplicates_count_once_whether_marked_or_not() {
    let mates = [reverse(0, 1300, "100M"), reverse(1, 700, "100M"), unmapped(0, 1000)];
    for (mate, flag) in
        mates.iter().flat_map(|mate| [0, DUPLICATE, FAILED].map(|flag| (mate, flag)))
    {
        let mut fixture = Fixture::of_pair(read(0, 1000, "100M"), mate.clone());
        let start = if mate.flags & UNMAPPED == 0 { 1003 } else { 1000 };
        let copy = read(0, start, if start == 1000 { "100M" } else { "3S97M" });
        fixture.pair("copy", &copy.flag(flag), &mate.clone().flag(flag));
        let count = |extracted: Extracted| extracted.plain().len() + extracted.full().len();
        assert_eq!(count(fixture.extract()), 1);
        fixture.options.keep_unmarked_duplicates = true;
        assert_eq!(count(fixture.extract()), if flag == 0 { 2 } else { 1 });
    }
}

#[test]
fn amplicons_are_not_duplicates() {
    let mut fixture = Fixture::new();
    for copy in 0..50 {
        fixture.pair(&format!("r{copy}"), &read(0, 1000, "100M"), &reverse(0, 1300, "100M"));
    }
    assert_eq!(fixture.extract().plain().len(), 50);
}

#[test]
fn every_library_is_presented_as_forward_reverse() {
    for [left, right] in [[REVERSE, 0], [0, 0], [REVERSE, REVERSE]] {
        let mut fixture = Fixture::new();
        for start in (1000..5000).step_by(100) {
            let reads =
                [read(0, start, "100M").flag(left), read(0, start + 3000, "100M").flag(right)];
            fixture.pair(&format!("r{start}"), &reads[0], &reads[1]);
        }
        let extracted = fixture.extract();
        assert_eq!((extracted.plain().len(), extracted.full()), (40, vec![]));
        assert_eq!(extracted.plain()[0].0, plain(1000, 4100, [100, 100]));
    }
}
