//! Queries by interval.

mod fragments;

use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::cache::Cache;
use super::format::full::FullBlock;
use super::format::plain::PlainBlock;
use super::index::{BlockId, Span, split_linear};
use super::{Backdrop, DepthTrack, Evidence, Filed, Outline, assembly};
use crate::genome::{ContigId, Interval};
use crate::model::reads::{Alignment, DEPTH_BIN, DepthBin, Fragment, Mismatch, PlainFragment};

/// Blocks of each kind to keep: enough for the two ends of a junction, and their neighbours.
const CACHED_BLOCKS: usize = 8;
const CACHED_FRAGMENTS: usize = 1024;
/// The reference is held this many bases around a query, for the mates of the reads in it.
const MATE_DISTANCE: i64 = 1500;

/// Reads one sample's evidence, on one thread. Queries near the last few are the cheapest.
pub(crate) struct Cursor<'a> {
    evidence: &'a Evidence,
    backdrop: Backdrop<'a>,
    plain: Cache<BlockId, Arc<PlainBlock>>,
    depth: Cache<BlockId, Arc<DepthTrack>>,
    full: Cache<BlockId, Arc<FullBlock>>,
    /// By id.
    fragments: Cache<u64, (Arc<Fragment>, Option<Ends>)>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(evidence: &'a Evidence, room: usize) -> Self {
        Self {
            evidence,
            backdrop: Backdrop::new(&evidence.reference),
            plain: Cache::new(room * CACHED_BLOCKS),
            depth: Cache::new(room * CACHED_BLOCKS),
            fragments: Cache::new(room * CACHED_FRAGMENTS),
            full: Cache::new(
                4 * room * CACHED_BLOCKS + 2 * (evidence.guests.len() + evidence.strays.len()),
            ),
        }
    }

    /// Visits every plain fragment whose `start..end` overlaps the interval, by start.
    pub fn plain(
        &mut self,
        interval: Interval,
        mut visit: impl FnMut(&PlainFragment, &[Mismatch]),
    ) -> Result<()> {
        let evidence = self.evidence;
        let mut blocks = evidence.plain.overlapping(Span::of(interval)).peekable();
        // Blocks of neighbouring tiles interleave a little, so more than one can be open.
        let mut open: Vec<(Arc<PlainBlock>, usize)> = Vec::new();
        while let Some(&(span, id)) = blocks.next() {
            let block = self.plain.get(id, || evidence.read_plain(span, id))?;
            let earliest = interval.start - block.longest;
            let first = block.fragments.partition_point(|fragment| fragment.start <= earliest);
            open.push((block, first));
            let limit = blocks.peek().map_or(interval.end, |(next, _)| split_linear(next.start).1);
            loop {
                open.retain(|(block, next)| *next < block.fragments.len());
                let starts = open.iter().map(|(block, next)| block.fragments[*next].start);
                let Some((start, rank)) = starts.zip(0..).min().filter(|first| first.0 < limit)
                else {
                    break;
                };
                let stop = if open.len() == 1 { limit } else { start + 1 };
                let (block, next) = &mut open[rank];
                for fragment in block.fragments[*next..].iter().take_while(|one| one.start < stop) {
                    if fragment.end > interval.start {
                        visit(fragment, block.mismatches(*next));
                    }
                    *next += 1;
                }
            }
        }
        Ok(())
    }

    /// One bin for each multiple of [`DEPTH_BIN`] that the interval touches, from the one that
    /// holds its start. Bins outside what was extracted are empty.
    pub fn depth(&mut self, interval: Interval) -> Result<Vec<DepthBin>> {
        if interval.len() == 0 {
            return Ok(Vec::new());
        }
        let evidence = self.evidence;
        let [first, last] = [interval.start, interval.end - 1].map(|at| at.div_euclid(DEPTH_BIN));
        let mut bins = vec![DepthBin::default(); (last + 1 - first) as usize];
        let mut void = Vec::new();
        for &(span, id) in evidence.depth.overlapping(Span::of(interval)) {
            let track = self.depth.get(id, || evidence.read_depth(span, id))?;
            track.add_to(first, &mut bins, &mut void);
        }
        void.into_iter().for_each(|rank| bins[rank].gc = None);
        Ok(bins)
    }

    /// Visits the records of full fragments that are at home around the interval. It looks up no
    /// distant mate and no secondary record, so it is several times as fast as [`Self::full`].
    pub fn outlines(&mut self, interval: Interval, mut visit: impl FnMut(&Outline)) -> Result<()> {
        let (evidence, wanted) = (self.evidence, Span::of(interval));
        if evidence.is_alt(interval.contig) {
            return Ok(());
        }
        let mut distant_ends = FxHashSet::default();
        for &(span, id) in evidence.homes.overlapping(wanted) {
            let block = self.full.get(id, || evidence.read_full(span, id))?;
            for entry in block.entries.iter().filter(|entry| entry.span.overlaps(wanted)) {
                let mut filed = evidence.read_bare((id, &block), entry)?;
                // Only its bases tell an unmapped read from an absent one.
                if filed.fragment.reads.iter().any(|read| read.alignment.is_none()) {
                    filed = evidence.read_record((id, &block), entry, &Backdrop::unknown())?;
                }
                let half = filed.half.and_then(|rank| filed.fragment.reads[rank].alignment);
                let key = |alignment: Alignment| (alignment.outer_end(), ends(&filed.fragment));
                if half.is_none_or(|alignment| {
                    !filed.is_shotgun || distant_ends.insert(key(alignment))
                }) {
                    if filed.places().any(|alignment| evidence.is_alt(alignment.contig)) {
                        filed = evidence.read_record((id, &block), entry, &self.backdrop)?;
                        self.settle_alone(&mut filed)?;
                    }
                    visit(&Outline::of(&filed));
                }
            }
        }
        Ok(())
    }

    fn settle(&self, filed: &mut Filed, has_alt_record: [bool; 2]) -> Result<()> {
        let Some(roles) = &self.evidence.roles else { return Ok(()) };
        let mut reads = filed.fragment.reads.iter_mut().zip(has_alt_record);
        reads.try_for_each(|(read, has)| assembly::settle(read, has, roles, &self.backdrop))
    }

    /// Settles one record. A mate on an ALT contig has no outline of its own, so it is looked up.
    fn settle_alone(&mut self, filed: &mut Filed) -> Result<()> {
        let Some(mate) = filed.absent_mate().filter(|mate| self.evidence.is_alt(mate.contig))
        else {
            return self.settle(filed, [false; 2]);
        };
        let half = filed.half;
        self.fetch_mate(filed, mate)?;
        self.settle(filed, [false; 2])?;
        let [one, other] = filed.fragment.reads.each_ref().map(|read| read.alignment);
        let is_apart = |(one, other): (Alignment, Alignment)| {
            !one.interval().padded(MATE_DISTANCE).overlaps(&other.interval())
        };
        filed.half = half.filter(|_| one.zip(other).is_some_and(is_apart));
        Ok(())
    }
}

/// The contig, the outer end and the strand of a read.
type End = (ContigId, i64, bool);

/// What duplicates have in common: their library, and the ends of both reads.
type Ends = (u16, [Option<End>; 2]);

fn ends(fragment: &Fragment) -> Ends {
    let end = |alignment: Alignment| (alignment.contig, alignment.outer_end(), alignment.reverse);
    let mut ends = fragment.reads.each_ref().map(|read| read.alignment.map(end));
    ends.sort_unstable();
    (fragment.library, ends)
}

impl Evidence {
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self, 1)
    }

    /// One that keeps some 40 MB of blocks and fragments, for junctions that lead to the same repeats again and again.
    pub fn roomy_cursor(&self) -> Cursor<'_> {
        Cursor::new(self, 8)
    }
}
