//! Reading variants off an aligned contig.
//!
//! Pieces that differ only by small indels form a block, which is a stretch of the sample's own
//! haplotype. A variant lies between two blocks, or beyond the last.

use std::ops::Range;

use super::chain::{Piece, SMALL_GAP};
use super::overlap::Contig;
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Side};
use crate::model::variant::{
    Candidate, Junction, LONGEST_LOCAL_HAPLOTYPE, LocalHaplotype, Proposal, SingleBreakend, Source,
    Support,
};

/// Matching bases, less two for each difference, that fix a block to the reference.
const SHORTEST_ANCHOR: i64 = 20;
/// Aligned bases of each flank with which the site competes with a closer match elsewhere.
const SHORTEST_FLANK: usize = 60;
/// A block with a greater share of differences, beyond twice the sample's, is diverged. Far from
/// the site, it is then only a relative of the true place.
const DIVERGED: f64 = 0.04;
/// Bases from the site within which even a diverged block is taken for the true place.
const NEAR: i64 = 20_000;
/// Unaligned bases at the end of a contig from which it has left the reference.
const SHORTEST_TAIL: usize = 15;
/// Bases that a read must reach past a break to count as crossing it.
const CROSSING: i64 = 6;
/// Outside a tandem repeat, where small gaps add up, a shorter gap is an indel of its own.
const LONGEST_INDEL: i64 = 29;
/// Bases on each side of a junction in a tandem repeat that may have been exchanged with it.
const EXCHANGED: i64 = 150;
/// Two variants with fewer aligned bases between them are one.
const APART: usize = 100;

/// Pieces that follow one stretch of the reference.
#[derive(Clone, Copy)]
struct Block {
    first: Piece,
    last: Piece,
    aligned: usize,
    /// Mismatches and gaps.
    differences: usize,
}

impl Block {
    fn interval(&self) -> Interval {
        let [entry, exit] = [self.first.entry().position, self.last.exit().position];
        Interval::new(self.last.exit().contig, entry.min(exit), entry.max(exit))
    }

    fn is_reverse(&self) -> bool {
        self.last.exit().side == Side::Right
    }

    /// Whether `next` lies further along the same strand.
    fn precedes(&self, next: &Self) -> bool {
        let (exit, entry) = (self.last.exit(), next.first.exit());
        (exit.contig, exit.side) == (entry.contig, entry.side)
            && (entry.position - exit.position) * exit.side.sign() > 0
    }
}

/// Where a contig was assembled.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub site: Interval,
    pub array: Option<Interval>,
    /// The share of bases in which the sample differs overall.
    pub divergence: f64,
}

/// A contig and its alignment.
pub(super) struct Aligned<'a> {
    contig: &'a Contig,
    setting: Setting,
    blocks: Vec<Block>,
}

impl<'a> Aligned<'a> {
    pub fn new(contig: &'a Contig, pieces: &[Piece], setting: Setting) -> Self {
        let mut blocks: Vec<Block> = Vec::new();
        for &piece in pieces {
            let is_small_gap = |block: &&mut Block| {
                let at = piece.entry().surroundings(1);
                let is_in_array = setting.array.is_some_and(|array| array.overlaps(&at));
                let (gap, unaligned) = if is_in_array {
                    (SMALL_GAP, SMALL_GAP)
                } else {
                    (LONGEST_INDEL, LONGEST_LOCAL_HAPLOTYPE)
                };
                block.last.shift(&piece).is_some_and(|shift| shift <= gap)
                    && (piece.start - block.last.end) as i64 <= unaligned
            };
            let (aligned, differences) = (piece.len(), piece.mismatches);
            match blocks.last_mut().filter(is_small_gap) {
                Some(block) => {
                    block.last = piece;
                    block.aligned += aligned;
                    block.differences += differences + 1;
                }
                None => blocks.push(Block { first: piece, last: piece, aligned, differences }),
            }
        }
        Self { contig, setting, blocks }
    }

    fn bases(&self, range: Range<usize>) -> Vec<u8> {
        self.contig.bases[range].to_ascii_uppercase()
    }

    fn is_close(&self, differences: usize, aligned: usize) -> bool {
        differences.saturating_sub(1) as f64
            <= (DIVERGED + 2.0 * self.setting.divergence) * aligned as f64
    }

    fn is_anchor(&self, block: &Block) -> bool {
        let is_near = block.interval().overlaps(&self.setting.site.padded(NEAR));
        block.aligned as i64 - 2 * block.differences.saturating_sub(1) as i64 >= SHORTEST_ANCHOR
            && (is_near || self.is_close(block.differences, block.aligned))
    }

    /// The unaligned bases at each end.
    fn tails(&self) -> [Range<usize>; 2] {
        let length = self.contig.bases.len();
        let start = self.blocks.first().map_or(length, |block| block.first.start);
        [0..start, self.blocks.last().map_or(0, |block| block.last.end)..length]
    }

    /// Whether the whole contig follows the reference, however diverged.
    pub fn goes_through(&self) -> bool {
        self.blocks.len() == 1 && self.tails().iter().all(|tail| tail.len() < SHORTEST_TAIL)
    }

    /// Whether the contig starts in one flank and ends in the other, whatever lies between them.
    pub fn is_closed(&self) -> bool {
        let (Some(first), Some(last)) = (self.blocks.first(), self.blocks.last()) else {
            return false;
        };
        self.spine().is_some_and(|(_, is_open)| is_open == [false; 2])
            && first.precedes(last)
            && first.aligned.min(last.aligned) >= SHORTEST_FLANK
    }

    /// Whether the alignment accounts for the whole contig, so that no other place need be tried.
    /// In a tandem repeat, that takes only an anchor at each end: what lies between is more of it.
    pub fn is_complete(&self) -> bool {
        let (Some(first), Some(last)) = (self.blocks.first(), self.blocks.last()) else {
            return false;
        };
        let length = self.contig.bases.len();
        let unaligned = length - self.blocks.iter().map(|block| block.aligned).sum::<usize>();
        let holds = |block: &Block| {
            self.is_anchor(block) && self.is_close(block.differences, block.aligned)
        };
        self.tails().iter().all(|tail| tail.len() < SHORTEST_TAIL)
            && holds(first)
            && holds(last)
            && match self.setting.array {
                Some(_) => 4 * unaligned < length,
                None => unaligned < SHORTEST_TAIL && self.blocks.len() <= 2,
            }
    }

    fn crossing(&self, at: usize) -> u32 {
        self.contig.covering(at as i64 - CROSSING, at as i64 + CROSSING) as u32
    }

    /// The block that makes up nearly all of the inserted bases, nearly without differences.
    fn source(&self, middle: &[Block], inserted: usize) -> Option<Source> {
        let rate = 0.01 + self.setting.divergence;
        let block = middle.iter().find(|block| {
            block.aligned * 10 >= inserted * 9
                && block.differences as f64 <= rate * block.aligned as f64
        })?;
        Some(Source { interval: block.interval(), reverse: block.is_reverse() })
    }

    fn junction(&self, from: usize, to: usize) -> Candidate {
        let (exit, entry) = (self.blocks[from].last, self.blocks[to].first);
        let junction = Junction::new(exit.exit(), self.bases(exit.end..entry.start), entry.entry());
        // A source is given on the forward strand of an insertion, or else from the lower end on.
        let is_turned = match junction.colinear() {
            Some(_) => exit.exit().side == Side::Right,
            None => junction.ends[0] != exit.exit(),
        };
        let is_apart = |source: &Source| {
            junction
                .ends
                .iter()
                .all(|end| !source.interval.overlaps(&end.surroundings(APART as i64)))
        };
        let source =
            self.source(&self.blocks[from + 1..to], entry.start - exit.end).filter(is_apart);
        let is_remote = junction.is_remote();
        let proposal = match source {
            Some(source) => {
                Proposal::Copy(junction, Source { reverse: source.reverse != is_turned, ..source })
            }
            None => Proposal::Junction(junction),
        };
        // A contig that crosses a true break may go on along one chimera, to anywhere.
        let crossing = [exit.end, entry.start].map(|at| self.crossing(at));
        candidate(
            proposal,
            if is_remote { crossing[0].min(crossing[1]) } else { crossing[0].max(crossing[1]) },
        )
    }

    /// In a tandem repeat, the mismatches beside a junction may be units that were exchanged with
    /// it. This is the junction with all of them, if there are any.
    fn exchange(&self, from: usize, to: usize) -> Option<Candidate> {
        let (array, [before, after]) =
            (self.setting.array?, [from, to].map(|rank| &self.blocks[rank]));
        let (exit, entry) = (before.last, after.first);
        let is_inside = |end: Breakend| array.padded(1).contains(end.contig, end.position);
        if !(exit.is_home()
            && entry.is_home()
            && is_inside(exit.exit())
            && is_inside(entry.entry()))
        {
            return None;
        }
        // The last bases of a contig rest on few reads.
        let within = |bases: i64, piece: &Piece| {
            bases.min(EXCHANGED).min(piece.len() as i64 - SHORTEST_ANCHOR).max(0)
        };
        let back = within(exit.exit().position - array.start, &exit);
        let on = within(array.end - entry.entry().position, &entry);
        let bases = self.bases(exit.end - back as usize..entry.start + on as usize);
        let junction =
            Junction::new(exit.exit().extended(-back), bases, entry.entry().extended(-on));
        let support = self.crossing(exit.end).max(self.crossing(entry.start));
        (exit.mismatches + entry.mismatches > 1)
            .then(|| candidate(Proposal::Junction(junction), support))
    }

    fn open(&self, end: Breakend, sequence: Vec<u8>, at: usize) -> Option<Candidate> {
        (sequence.len() >= SHORTEST_TAIL && self.setting.site.contains(end.contig, end.position))
            .then(|| candidate(Proposal::Open(SingleBreakend { end, sequence }), self.crossing(at)))
    }

    /// The ranks of the blocks that variants lie between, and whether the contig is open beyond
    /// the first and the last of them.
    fn spine(&self) -> Option<(Vec<usize>, [bool; 2])> {
        let (blocks, [head, tail]) = (&self.blocks, self.tails());
        let last = blocks.len().checked_sub(1)?;
        // A tail that one read alone has, beside a variant that others share, is that read's fault.
        let is_shared = |start: usize| {
            last == 0 || self.contig.covering(start as i64, (start + SHORTEST_TAIL) as i64) > 1
        };
        let is_open = [
            head.len() >= SHORTEST_TAIL && is_shared(head.end - SHORTEST_TAIL)
                || !self.is_anchor(&blocks[0]),
            tail.len() >= SHORTEST_TAIL && is_shared(tail.start) || !self.is_anchor(&blocks[last]),
        ];
        let stands_apart = |&rank: &usize| {
            let (block, interval) = (&blocks[rank], blocks[rank].interval());
            let shared = self.setting.array.filter(|array| array.overlaps(&interval));
            let shared = shared.map_or(0, |array| interval.shared(&array));
            block.aligned >= APART + shared as usize && self.is_anchor(block)
        };
        let mut homes =
            (0..=last).filter(|&rank| blocks[rank].first.is_home()).filter(stands_apart);
        let first = if is_open[0] { homes.clone().next() } else { Some(0) };
        let last = if is_open[1] { homes.next_back() } else { Some(last) };
        let (first, last) = (first.or(last)?, last.or(first)?);
        let mut spine = vec![first];
        for rank in (first + 1..last).filter(stands_apart) {
            if blocks[spine[spine.len() - 1]].precedes(&blocks[rank])
                && blocks[rank].precedes(&blocks[last])
            {
                spine.push(rank);
            }
        }
        spine.extend((last > first).then_some(last));
        Some((spine, is_open))
    }

    /// The junctions and the single breakends, and the small differences of the blocks beside them.
    pub fn candidates(&self) -> Vec<Candidate> {
        let Some((spine, is_open)) = self.spine() else { return Vec::new() };
        let mut found: Vec<_> =
            spine.windows(2).map(|pair| self.junction(pair[0], pair[1])).collect();
        found.extend(spine.windows(2).filter_map(|pair| self.exchange(pair[0], pair[1])));
        let (first, last) = (self.blocks[spine[0]].first, self.blocks[spine[spine.len() - 1]].last);
        if is_open[0] {
            let before = reverse_complement(&self.bases(0..first.start));
            found.extend(self.open(first.entry(), before, first.start));
        }
        if is_open[1] {
            let after = self.bases(last.end..self.contig.bases.len());
            found.extend(self.open(last.exit(), after, last.end));
        }
        // In a tandem repeat, a haplotype with only indels is an allele, and a rival of longer ones.
        let interval = self.blocks[spine[0]].interval();
        let is_spanned = self.setting.array.is_some_and(|array| interval.hull(&array) == interval);
        if found.is_empty() && is_spanned && first.start < last.start {
            let junction =
                Junction::new(first.exit(), self.bases(first.end..last.start), last.entry());
            let support = self.crossing(first.end).max(self.crossing(last.start));
            found.push(candidate(Proposal::Junction(junction), support));
        }
        found.extend(spine.iter().filter_map(|&rank| self.local_haplotype(&self.blocks[rank])));
        found
    }

    fn local_haplotype(&self, block: &Block) -> Option<Candidate> {
        let bases = self.bases(block.first.start..block.last.end);
        let bases = if block.is_reverse() { reverse_complement(&bases) } else { bases };
        let local_haplotype = LocalHaplotype { interval: block.interval(), bases };
        let reads = self.contig.reads.len() as u32;
        (block.differences > 0).then(|| candidate(Proposal::LocalHaplotype(local_haplotype), reads))
    }
}

fn candidate(proposal: Proposal, assembled: u32) -> Candidate {
    Candidate { proposal, support: Support { assembled, ..Support::default() } }
}
