//! Personalised segments: those of the haplotypes, with the sample's SNPs and small indels.

use super::segments::{Arm, EditMap, STRIDE, Segment, Span};
use crate::genome::Interval;
use crate::genome::dna::complement;
use smallvec::SmallVec;

/// `bases` in the place of `start..end`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Edit {
    pub start: i64,
    pub end: i64,
    pub bases: SmallVec<[u8; 16]>,
}

impl Edit {
    pub fn new(start: i64, lost: i64, bases: &[u8]) -> Self {
        Self { start, end: start + lost, bases: bases.iter().map(u8::to_ascii_uppercase).collect() }
    }

    pub fn lies_in(&self, stretch: Interval) -> bool {
        stretch.start <= self.start && self.end <= stretch.end
    }
}

/// Edits that one haplotype may have together, in the order of the reference.
pub(crate) type Layer = Vec<Edit>;

impl Arm {
    /// The edits of a layer that lie in it and in a stretch of the segment, as edits of the segment.
    fn edits<'a>(&'a self, layer: &'a Layer, (from, to): Span) -> impl Iterator<Item = Edit> {
        let Interval { start: low, end: high, .. } = self.interval;
        let (from, to) = (from - self.offset, to - self.offset);
        let (first, last) =
            if self.reverse { (high - to, high - from) } else { (low + from, low + to) };
        let inside = layer
            .iter()
            .filter(move |edit| low.max(first) <= edit.start && edit.end <= high.min(last));
        inside.map(move |Edit { start, end, bases }| {
            let (start, end, bases) = if self.reverse {
                (
                    high - end,
                    high - start,
                    bases.iter().rev().map(|&base| complement(base)).collect(),
                )
            } else {
                (start - low, end - low, bases.clone())
            };
            Edit { start: self.offset + start, end: self.offset + end, bases }
        })
    }
}

/// The part of a segment's core that reads over the sorted `edits` can lie on, with those made.
fn edited(
    rank: usize,
    segment: &Segment,
    edits: &[Edit],
    read_length: i64,
    is_array: bool,
) -> Option<Segment> {
    // One SNP in a read costs the same on every haplotype, and is not taken for divergence. In a
    // long tandem repeat, though, an allele may hold it.
    let is_indel = |edit: &Edit| edit.end - edit.start != edit.bases.len() as i64;
    let crowds = edits.chunk_by(|one, next| next.start - one.end < read_length);
    let core = segment.core(read_length);
    let (low, high) = (core.start as i64, core.end as i64);
    let edits: Vec<_> = crowds
        .filter(|crowd| crowd.len() > 1 || is_indel(&crowd[0]) || is_array)
        .flatten()
        .filter(|edit| low <= edit.start && edit.end <= high)
        .collect();
    let mut next = (edits.first()?.start - read_length).max(low);
    let last = (edits.last()?.end + read_length).min(high);
    let (mut bases, mut shifts, first) =
        (Vec::with_capacity(2 * (last - next) as usize), vec![(0, next)], next);
    let (mut moved, mut starts) = (-first, Vec::with_capacity(edits.len()));
    for edit in edits {
        bases.extend(segment.bases.get(next as usize..edit.start as usize)?);
        starts.push(bases.len() as i64);
        bases.extend_from_slice(&edit.bases);
        next = edit.end;
        shifts.push((bases.len() as i64, next - bases.len() as i64));
        if segment.unknown.is_some_and(|unknown| next <= unknown.0) {
            moved = bases.len() as i64 - next;
        }
    }
    bases.extend(&segment.bases[next as usize..last as usize]);
    let moved = |offset: i64| (offset + moved).clamp(0, bases.len() as i64);
    let unknown = segment
        .unknown
        .map(|(start, end)| (moved(start), moved(end)))
        .filter(|(from, to)| from < to);
    let rank_at = |at: usize| shifts.partition_point(|shift| shift.0 <= at as i64) as u32 - 1;
    let ranks = (0..=bases.len()).step_by(STRIDE).map(rank_at).collect();
    Some(Segment {
        bases,
        unknown,
        edit_map: Some(EditMap { of: rank, shifts, starts, ranks }),
        ..Segment::default()
    })
}

/// The personalised versions of the segments. `layers` are those of each mark.
pub(crate) fn personalised(
    segments: &[Segment],
    layers: &[Vec<Layer>],
    read_length: i64,
    is_array: bool,
) -> Vec<Segment> {
    let mut found: Vec<Segment> = Vec::new();
    for (rank, segment) in
        segments.iter().enumerate().filter(|(_, segment)| segment.shortens.is_none())
    {
        let (mut seen, core) = (Vec::new(), segment.core(read_length));
        let near = (core.start as i64 - read_length, core.end as i64 + read_length);
        for layer in 0..layers.iter().map(Vec::len).max().unwrap_or(0) {
            let of_arm = |arm: &Arm| &layers[arm.mark][layer.min(layers[arm.mark].len() - 1)];
            let mut edits: Vec<_> =
                segment.arms.iter().flat_map(|arm| arm.edits(of_arm(arm), near)).collect();
            edits.sort_unstable();
            if !seen.contains(&edits) {
                found.extend(edited(rank, segment, &edits, read_length, is_array));
                seen.push(edits);
            }
        }
    }
    found
}
