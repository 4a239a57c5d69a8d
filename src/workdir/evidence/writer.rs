//! Writing an evidence file: tiles are packed on any thread, and appended in order.

use std::ops::Range;

use anyhow::Result;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::format::{full, plain, stray};
use super::index::{Entries, Index, Span};
use super::{Backdrop, Capped, DepthTrack, Filed, Stray};
use crate::genome::{ContigId, Interval};
use crate::model::reads::{Mismatch, PlainFragment};
use crate::workdir::store::{Block, BlockWriter, Output};

/// A block ends after so many bases, for a small query decodes all of it.
const BLOCK_BASES: i64 = 1 << 14;
/// Where reads lie deep it ends sooner: after so many plain fragments, or bytes of full ones.
const BLOCK_FRAGMENTS: usize = 4096;
const HOME_BLOCK_BYTES: usize = 1 << 15;
/// Guests lie far apart, and a query reads a block of them from every run, so these are small.
const GUEST_BLOCK_BYTES: usize = 1 << 12;
/// Guests are held until they take this many bytes, then sorted and written as a run.
const GUEST_RUN_BYTES: usize = 1 << 27;
/// The fewest blocks that are worth another thread. A tile has fewer.
const BLOCKS_A_THREAD: usize = 64;
/// Places of a fragment within so many bases of each other are filed as one.
const SAME_SPOT: i64 = 1000;

/// Encoded records, each filed under any number of spans.
#[derive(Default)]
struct Records {
    bytes: Vec<u8>,
    filings: Vec<(Span, Range<usize>)>,
}

impl Records {
    fn append(&mut self, other: &Self) {
        let shift = self.bytes.len();
        let shifted = |(span, at): &(Span, Range<usize>)| (*span, at.start + shift..at.end + shift);
        self.filings.extend(other.filings.iter().map(shifted));
        self.bytes.extend(&other.bytes);
    }

    /// Blocks that each end at a number of bytes, or of bases.
    fn into_blocks(mut self, bytes: usize, bases: i64) -> Vec<(Span, Block)> {
        self.filings.sort_unstable_by_key(|(span, record)| (*span, record.start));
        let mut filings = self.filings.into_iter().peekable();
        let mut blocks = Vec::new();
        while let Some(&(mut hull, _)) = filings.peek() {
            let (mut block, mut previous) = (Vec::new(), hull.start);
            while let Some((span, record)) =
                filings.next_if(|(span, _)| block.len() < bytes && span.start - hull.start < bases)
            {
                full::put_entry(&mut block, span, previous, &self.bytes[record]);
                (hull, previous) = (hull.hull(span), span.start);
            }
            blocks.push((hull, block));
        }
        blocks
            .into_par_iter()
            .with_min_len(BLOCKS_A_THREAD)
            .map(|(hull, block)| (hull, Block::compress(&block)))
            .collect()
    }
}

/// Full fragments that are encoded as soon as they are read, before it is known which will stay.
#[derive(Default)]
pub(crate) struct Staging {
    bytes: Vec<u8>,
    spots: Vec<Span>,
    fragments: Vec<Staged>,
}

struct Staged {
    home: Span,
    home_bytes: Range<usize>,
    /// Both empty if all its places are at home.
    spots: Range<usize>,
    guest_bytes: Range<usize>,
}

impl Staging {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.spots.clear();
        self.fragments.clear();
    }

    /// Encodes a fragment for its home, which is around the reads that are here, and as a guest
    /// for its other places. Returns its rank, or `None` if no read that is here has a place.
    pub fn add(&mut self, filed: &Filed, backdrop: &Backdrop) -> Result<Option<usize>> {
        let is_here = |rank: &usize| filed.half.is_none_or(|half| half == *rank);
        let primaries =
            (0..2).filter(is_here).filter_map(|rank| filed.fragment.reads[rank].alignment);
        let Some(mut home) =
            primaries.map(|alignment| Span::of(alignment.interval())).reduce(Span::hull)
        else {
            return Ok(None);
        };
        let around = Span { start: home.start - SAME_SPOT, end: home.end + SAME_SPOT };
        let mut spots = SmallVec::<[Span; 32]>::new();
        for span in filed.places().map(|alignment| Span::of(alignment.interval())) {
            if span.overlaps(around) { home = home.hull(span) } else { spots.push(span) }
        }
        spots.sort_unstable();
        spots.dedup_by(|next, kept| {
            let is_near = next.start < kept.end + SAME_SPOT;
            if is_near {
                *kept = kept.hull(*next);
            }
            is_near
        });

        let (start, first_spot) = (self.bytes.len(), self.spots.len());
        full::encode(filed, Some((backdrop, home.start)), &mut self.bytes)?;
        let middle = self.bytes.len();
        if !spots.is_empty() {
            full::encode(filed, None, &mut self.bytes)?;
            self.spots.extend(spots);
        }
        let (spots, guest_bytes) = (first_spot..self.spots.len(), middle..self.bytes.len());
        self.fragments.push(Staged { home, home_bytes: start..middle, spots, guest_bytes });
        Ok(Some(self.fragments.len() - 1))
    }
}

/// The evidence of one tile, compressed as far as it can be without the other tiles.
#[derive(Default)]
pub(crate) struct PackedTile {
    plain: Vec<(Span, Block)>,
    homes: Vec<(Span, Block)>,
    depth: Option<(Span, Block)>,
    guests: Records,
    strays: Records,
    pub capped: Vec<Capped>,
}

impl PackedTile {
    /// `fragments` come by start, each with the range of its `mismatches`.
    pub fn set_plain(
        &mut self,
        contig: ContigId,
        mut fragments: &[(PlainFragment, Range<u32>)],
        mismatches: &[Mismatch],
    ) {
        while let Some((PlainFragment { start, .. }, _)) = fragments.first() {
            let count = fragments.partition_point(|(other, _)| other.start < start + BLOCK_BASES);
            let (block, rest) = fragments.split_at(count.min(BLOCK_FRAGMENTS));
            let end = block.iter().fold(*start, |end, (fragment, _)| end.max(fragment.end));
            let rows = block.iter().map(|(fragment, range)| {
                (fragment, &mismatches[range.start as usize..range.end as usize])
            });
            let span = Span::of(Interval::new(contig, *start, end));
            self.plain.push((span, Block::compress(&plain::encode(*start, rows))));
            fragments = rest;
        }
    }

    /// Files the staged fragments that stay: the rank of each, and its [`Filed::is_shotgun`].
    pub fn set_full(&mut self, staging: &Staging, kept: &[(usize, bool)]) {
        let mut homes = Records::default();
        for &(rank, is_shotgun) in kept {
            let Staged { home, home_bytes, spots, guest_bytes } = &staging.fragments[rank];
            let copies = [
                (&mut homes, home_bytes, std::slice::from_ref(home)),
                (&mut self.guests, guest_bytes, &staging.spots[spots.clone()]),
            ];
            for (records, bytes, spans) in copies.into_iter().filter(|copy| !copy.2.is_empty()) {
                let start = records.bytes.len();
                records.bytes.extend(&staging.bytes[bytes.clone()]);
                full::set_shotgun(&mut records.bytes[start..], is_shotgun);
                records
                    .filings
                    .extend(spans.iter().map(|&span| (span, start..records.bytes.len())));
            }
        }
        self.homes = homes.into_blocks(HOME_BLOCK_BYTES, BLOCK_BASES);
    }

    pub fn set_strays(&mut self, mut strays: Vec<Stray>) {
        Stray::thin(&mut strays);
        let Records { bytes, filings } = &mut self.strays;
        for stray in strays {
            let start = bytes.len();
            stray::encode(&stray, bytes);
            let [other, anchor] = [Span::of(stray.part.alignment.interval()), stray.anchor_span()];
            let is_near = (other.start - anchor.start).abs() < SAME_SPOT;
            let spans = if is_near { &[other.hull(anchor)][..] } else { &[other, anchor] };
            filings.extend(spans.iter().map(|&span| (span, start..bytes.len())));
        }
    }

    pub fn set_depth(&mut self, contig: ContigId, track: &DepthTrack) {
        let (start, end) = track.extent();
        let span = Span::of(Interval::new(contig, start, end));
        self.depth = Some((span, Block::compress(&track.encode())));
    }
}

pub(crate) struct EvidenceWriter {
    file: BlockWriter,
    index: Index,
    guests: Records,
    strays: Records,
}

impl EvidenceWriter {
    pub fn create(output: &Output) -> Result<Self> {
        let (index, guests, strays) = Default::default();
        Ok(Self { file: output.blocks()?, index, guests, strays })
    }

    pub fn append(&mut self, tile: PackedTile) -> Result<()> {
        self.index.plain.extend(write(&mut self.file, tile.plain)?);
        self.index.homes.extend(write(&mut self.file, tile.homes)?);
        self.index.depth.extend(write(&mut self.file, tile.depth)?);
        self.index.capped.extend(tile.capped);
        self.guests.append(&tile.guests);
        self.strays.append(&tile.strays);
        self.write_runs(GUEST_RUN_BYTES)
    }

    /// Writes the guests and the strays, each if they take at least so many bytes.
    fn write_runs(&mut self, least: usize) -> Result<()> {
        let Self { file, index, guests, strays } = self;
        for (held, runs) in [(guests, &mut index.guests), (strays, &mut index.strays)] {
            if held.bytes.len() + size_of_val(&*held.filings) >= least {
                let blocks = std::mem::take(held).into_blocks(GUEST_BLOCK_BYTES, i64::MAX);
                runs.push(write(file, blocks)?);
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.write_runs(1)?;
        self.file.finish(&self.index)
    }
}

fn write(
    file: &mut BlockWriter,
    blocks: impl IntoIterator<Item = (Span, Block)>,
) -> Result<Entries> {
    blocks.into_iter().map(|(span, block)| Ok((span, file.append(&block)?))).collect()
}
