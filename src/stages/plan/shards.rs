//! Divides the sequence to be read into shards.

use anyhow::{Result, ensure};

use super::sniff::spread;
use crate::formats::text::parse_position;
use crate::genome::{ContigId, Interval, merge_intervals};
use crate::workdir::manifest::{Contig, Manifest, tiles_of};

/// By default contigs are bundled up to this part of the whole. That gives each human chromosome
/// its own shard, and no genome more than twice as many shards as this.
const BUNDLES: i64 = 64;
/// Each shard is a file for each sample, and a job for a scheduler.
const MOST_SHARDS: usize = 10_000;
/// Reads this far around a region are read too, for the pairs and the depth at its edges. Only a
/// mate-pair library needs more, so adding a sample seldom changes the shards.
const LEAST_PADDING: i64 = 8192;
const PADDING_FRAGMENTS: i64 = 3;
/// A region may lie in a deletion or on a single X, so the usual depth is learnt from windows of so
/// many bases across the genome: a megabase in all, or a quarter of a small genome.
const BASELINE_WINDOW: i64 = 1 << 15;
const MOST_BASELINE_WINDOWS: i64 = 32;
const BASELINE_THINNING: i64 = 4;

/// Parses a number of bases such as `20M`, `500k` or `1,000,000`.
pub(super) fn parse_size(text: &str) -> Result<i64, String> {
    let text = text.to_ascii_lowercase();
    let text = text.trim_end_matches('b').replace('k', "e3").replace('m', "e6").replace('g', "e9");
    parse_position(&text)
        .filter(|&size| size > 0)
        .ok_or_else(|| "give a number of bases from 1 up, such as 20M".into())
}

pub(super) fn divide(manifest: &Manifest, size: Option<i64>) -> Result<Vec<Vec<Interval>>> {
    let territory = territory(manifest);
    ensure!(!territory.is_empty(), "the reference holds no bases");
    let shards = match size {
        Some(size) => {
            let tiles: Vec<Interval> = territory.into_iter().flat_map(tiles_of).collect();
            bundle(tiles.chunks(1), size)
        }
        None => {
            let size = manifest.contigs.iter().map(|contig| contig.length).sum::<i64>() / BUNDLES;
            bundle(territory.chunk_by(|one, next| one.contig == next.contig), size)
        }
    };
    ensure!(
        shards.len() <= MOST_SHARDS,
        "{} shards are over the limit of {MOST_SHARDS}; give a larger --shard-size",
        shards.len()
    );
    Ok(shards)
}

/// The regions with their padding and the baseline, or else every contig.
fn territory(manifest: &Manifest) -> Vec<Interval> {
    if manifest.regions.is_empty() {
        let whole =
            (0..).zip(&manifest.contigs).map(|(id, contig)| Interval::new(id, 0, contig.length));
        return whole.filter(|interval| interval.len() > 0).collect();
    }
    let libraries = manifest.samples.iter().flat_map(|sample| &sample.libraries);
    let longest = libraries.map(|library| library.longest_ordinary).max().unwrap_or(0);
    let padding =
        ((PADDING_FRAGMENTS * longest).max(LEAST_PADDING) as u64).next_power_of_two() as i64;
    let pad = |region: &Interval| {
        let Interval { contig, start, end } = region.padded(padding);
        Interval::new(contig, start.max(0), end.min(manifest.contigs[contig as usize].length))
    };
    let padded = manifest.regions.iter().map(pad).filter(|interval| interval.len() > 0);
    merge_intervals(padded.chain(baseline(&manifest.contigs)).collect())
}

/// Windows at the middles of equal parts of the genome.
fn baseline(contigs: &[Contig]) -> Vec<Interval> {
    let total: i64 = contigs.iter().map(|contig| contig.length).sum();
    let count = (total / (BASELINE_THINNING * BASELINE_WINDOW)).min(MOST_BASELINE_WINDOWS);
    let lengths: Vec<i64> = contigs.iter().map(|contig| contig.length).collect();
    let window = |(rank, middle): (usize, i64)| {
        let start = (middle - BASELINE_WINDOW / 2).max(0);
        Interval::new(rank as ContigId, start, lengths[rank].min(start + BASELINE_WINDOW))
    };
    spread(&lengths, count).into_iter().map(window).collect()
}

/// Fills shards with consecutive pieces, up to `size` bases each. No piece is cut.
fn bundle<'a>(pieces: impl Iterator<Item = &'a [Interval]>, size: i64) -> Vec<Vec<Interval>> {
    let mut shards: Vec<Vec<Interval>> = Vec::new();
    let mut filled = 0;
    for piece in pieces {
        let bases: i64 = piece.iter().map(Interval::len).sum();
        filled += bases;
        match shards.last_mut() {
            Some(shard) if filled <= size => shard.extend(piece),
            _ => {
                shards.push(piece.to_vec());
                filled = bases;
            }
        }
    }
    shards.into_iter().map(merge_intervals).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workdir::manifest::TILE;

    fn manifest(lengths: &[i64], regions: &[Interval]) -> Manifest {
        let contig = |&length| Contig {
            name: String::new(),
            length,
            circular: false,
            role: Default::default(),
        };
        let contigs = lengths.iter().map(contig).collect();
        Manifest {
            contigs,
            reference_digest: 0,
            samples: vec![],
            regions: regions.to_vec(),
            excluded: vec![],
        }
    }

    #[test]
    fn chromosomes_stand_alone_and_scaffolds_are_bundled() {
        let lengths = [vec![200_000_000, 0, 100_000_000], vec![500; 200_000]].concat();
        let shards = divide(&manifest(&lengths, &[]), None).unwrap();
        assert_eq!(
            shards[..2],
            [[Interval::new(0, 0, 200_000_000)], [Interval::new(2, 0, 100_000_000)]]
        );
        assert_eq!((shards.len(), shards.concat().len()), (18, 200_002));
    }

    #[test]
    fn the_tiles_are_the_same_for_any_shard_size() {
        let regions = [Interval::new(0, 100, 3 * TILE), Interval::new(1, 20_000, 20_001)];
        let manifest = manifest(&[3 * TILE + 9000, 25_000], &regions);
        let tiles = |size| {
            divide(&manifest, size)
                .unwrap()
                .concat()
                .into_iter()
                .flat_map(tiles_of)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            tiles(None)[3..],
            [Interval::new(0, 3 * TILE, 3 * TILE + 8192), Interval::new(1, 11_808, 25_000)]
        );
        for (size, count) in [(1, 5), (2 * TILE, 2), (9 * TILE, 1)] {
            assert_eq!(tiles(Some(size)), tiles(None));
            assert_eq!(divide(&manifest, Some(size)).unwrap().len(), count);
        }
    }

    #[test]
    fn a_small_region_comes_with_a_megabase_from_across_the_genome() {
        let manifest = manifest(&[100_000_000; 24], &[Interval::new(3, 50_000, 51_000)]);
        let shards = divide(&manifest, None).unwrap();
        assert_eq!((shards.len(), shards[0].len()), (1, 33));
        assert_eq!(shards[0].iter().map(Interval::len).sum::<i64>(), (1 << 20) + 1000 + 2 * 8192);
    }

    #[test]
    fn sizes_take_units() {
        assert_eq!(["1.5M", "1500kb", "1,500,000"].map(parse_size), [const { Ok(1_500_000) }; 3]);
        assert!(["0", "M", "-5", "many"].iter().all(|text| parse_size(text).is_err()));
    }
}
