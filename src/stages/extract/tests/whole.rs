//! Many random fragments: depth, pile-ups, queries, threads, shards and damage.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::fixture::*;
use crate::genome::Interval;
use crate::model::reads::{DEPTH_BIN, DepthBin, Fragment, PlainFragment};
use crate::workdir::manifest::TILE;

const FRAGMENTS: usize = 3000;

/// Fragments of every kind, crowded around the ends of three tiles.
pub fn crowd() -> Fixture {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    let mut fixture = Fixture::new();
    fixture.lengths = [2 * TILE + 5000, 5000];
    fixture.options.keep_unmarked_duplicates = true;
    let spots = [(0, 0), (0, TILE - 2000), (0, 2 * TILE - 2000), (1, 0)];
    let cigars = ["100M", "100M", "100M", "100M", "30M1X69M", "70M30S", "25S75M", "50M9D40M10I"];
    for number in 0..FRAGMENTS {
        let [here, there, other] = [(); 3].map(|()| {
            let (contig, start) = spots[random.random_range(0..spots.len())];
            let start = start + random.random_range(0..4000);
            read(contig, start, cigars[random.random_range(0..cigars.len())])
        });
        let (name, mut first) = (format!("r{number}"), here.mapq(random.random_range(0..40)));
        let mate = match random.random_range(0..10) {
            0 => unmapped(first.contig, first.start),
            1 | 2 => there,
            _ => reverse(first.contig, first.start + random.random_range(100..400), &there.cigar),
        };
        match random.random_range(0..6) {
            0 => fixture.add(&name, &other.flag(SECONDARY), Some((0, &mate))),
            1 => {
                let contig = NAMES[other.contig as usize];
                first = first.tag(&format!("XA:Z:{contig},-{},100M,1;", other.start + 1));
            }
            _ => {}
        }
        fixture.pair(&name, &first, &mate);
    }
    fixture
}

type Content = (Vec<PlainFragment>, Vec<Fragment>, Vec<DepthBin>);

fn content(extracted: &Extracted, interval: Interval) -> Content {
    let (evidence, mut plain) = (extracted.evidence(), Vec::new());
    let mut cursor = evidence.cursor();
    cursor.plain(interval, |fragment, _| plain.push(*fragment)).unwrap();
    (plain, cursor.full(interval).unwrap(), cursor.depth(interval).unwrap())
}

pub fn contents(extracted: &Extracted) -> [Content; 2] {
    [0, 1].map(|contig| content(extracted, extracted.contig(contig)))
}

#[test]
fn each_fragment_is_kept_and_counted_once() {
    let [one, other] = contents(&crowd().extract());
    let mut ids: Vec<_> = one.1.iter().chain(&other.1).map(|fragment| fragment.id).collect();
    ids.sort_unstable();
    ids.dedup();
    assert_eq!(one.0.len() + other.0.len() + ids.len(), FRAGMENTS);
    let counts = one.2.iter().chain(&other.2).map(|bin| usize::from(bin.unique + bin.ambiguous));
    assert_eq!(counts.sum::<usize>(), FRAGMENTS);
    assert!(one.0.is_sorted_by_key(|fragment| fragment.start));
    assert!(one.0.iter().all(|fragment| fragment.read_lengths == [100; 2]));
    assert!(one.1.iter().flat_map(|fragment| &fragment.reads).all(|read| read.bases.len() >= 70));
}

#[test]
fn a_small_query_gives_what_a_search_of_everything_would() {
    let extracted = crowd().extract();
    let (plain, full, depth) = content(&extracted, extracted.contig(0));
    let mut random = Pcg64Mcg::seed_from_u64(2);
    for _ in 0..60 {
        let start = (random.random_range(0..3) * TILE + random.random_range(-2000..2500)).abs();
        let wanted = Interval::new(0, start, start + random.random_range(1..600));
        let plain =
            plain.iter().filter(|one| wanted.overlaps(&Interval::new(0, one.start, one.end)));
        let full = full.iter().filter(|one| one.places().any(|at| wanted.overlaps(&at.interval())));
        let bins = &depth[(start / DEPTH_BIN) as usize..=((wanted.end - 1) / DEPTH_BIN) as usize];
        let expected = (plain.copied().collect(), full.cloned().collect(), bins.to_vec());
        assert!(content(&extracted, wanted) == expected, "{wanted:?}");
    }
}

#[test]
fn threads_change_no_byte_and_shards_no_answer() {
    let mut fixture = crowd();
    let alone = fixture.extract();
    fixture.threads = 3;
    let together = fixture.extract();
    let digest = |extracted: &Extracted| {
        crate::workdir::store::content_digest(
            crate::workdir::store::Kind::Evidence,
            &extracted.path(0),
        )
        .unwrap()
    };
    assert_eq!(digest(&alone), digest(&together));
    for (size, count) in [(1, 4), (9 * TILE, 1)] {
        fixture.plan.shard_size = Some(size);
        let sharded = fixture.extract();
        assert_eq!(sharded.run.shards.len(), count);
        assert!(contents(&sharded) == contents(&alone));
    }
}

#[test]
fn a_fragment_counts_in_the_bin_of_its_middle() {
    let mut fixture = Fixture::of_pair(read(0, 1000, "100M").mapq(0), reverse(0, 1350, "100M"));
    fixture.pair("vague", &read(0, 1100, "70M30S").mapq(0), &reverse(0, 1450, "100M").mapq(0));
    let (_, _, bins) = content(&fixture.extract(), Interval::new(0, 1100, 1500));
    let counts: Vec<_> = bins.iter().map(|bin| (bin.unique, bin.ambiguous)).collect();
    assert_eq!(counts, [(0, 0), (1, 0), (0, 1), (0, 0)]);
    let strong = genome(0, 900, 1400).into_iter().filter(|base| b"CG".contains(base)).count();
    assert_eq!(bins[0].gc, Some((strong as f64 / 5.0).round() as u8));
}

#[test]
fn a_pile_up_is_subsampled_by_whole_fragments_and_listed() {
    let mut fixture = Fixture::new();
    fixture.options.max_pileup = 200;
    for number in 0..3000 {
        let start = 2048 + number % 1000;
        let mate = reverse(0, start + 200 + number / 1000, "100M");
        fixture.pair(&format!("r{number}"), &read(0, start, "100M"), &mate);
    }
    let extracted = fixture.extract();
    let capped = extracted.evidence().capped().to_vec();
    let listed: Vec<_> = capped.iter().map(|capped| (capped.interval, capped.share)).collect();
    assert_eq!(listed, [(Interval::new(0, 2048, 3072), 1.0 / 16.0)]);
    let (plain, full, bins) = content(&extracted, Interval::new(0, 2100, 3100));
    assert!((140..240).contains(&plain.len()) && full.is_empty(), "{}", plain.len());
    assert!(plain.iter().all(|fragment| fragment.read_lengths == [100; 2]));
    assert!(bins.iter().all(|bin| bin.gc.is_none()));
}

#[test]
fn any_flipped_byte_of_a_file_is_refused_or_changes_nothing() {
    let extracted = Fixture::of_pair(read(0, 1000, "60M40S"), reverse(0, 1300, "100M")).extract();
    let (sound, table) = (std::fs::read(extracted.path(0)).unwrap(), extracted.table(0).unwrap());
    for offset in 0..sound.len() {
        let mut bytes = sound.clone();
        bytes[offset] ^= 1 << (offset % 8);
        std::fs::write(extracted.path(0), bytes).unwrap();
        match extracted.table(0) {
            Ok(read) => assert_eq!(read, table),
            Err(error) => assert!(format!("{error:#}").contains(".bin"), "{error:#}"),
        }
    }
}
