//! The sequence of each haplotype around the places where the haplotypes differ.

use std::ops::Range;

use anyhow::Result;

use crate::genome::align::{KmerIndex, shared_kmers};
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference, Side, merge_intervals};
use crate::model::library::Lengths;
use crate::model::variant::{Allele, Event, Junction, Locus, SingleBreakend};

/// A fragment is counted if it overlaps a mark by so many bases: about what an aligner needs.
pub(crate) const OVERLAP: i64 = 20;
/// An array is scored up to so many bases from its alleles.
const LONGEST_ARRAY_ARM: i64 = 700;

/// Bases by which a sample's own small deletions may lengthen what a read covers.
const DELETED_IN_READ: i64 = 30;

/// A stretch of the reference in a segment.
#[derive(Clone, Copy)]
pub(crate) struct Arm {
    pub offset: i64,
    pub interval: Interval,
    pub reverse: bool,
    /// The rank of the mark whose window it lies in.
    pub mark: usize,
}

/// How a segment stands for part of another.
pub(crate) struct EditMap {
    /// The rank of the segment that was edited.
    pub of: usize,
    /// From each offset on, what to add to get the other's. All but the first follow an edit.
    pub shifts: Vec<(i64, i64)>,
    /// Where each edit starts.
    pub starts: Vec<i64>,
    /// The shift that holds at each multiple of [`STRIDE`].
    pub ranks: Vec<u32>,
}

pub(super) const STRIDE: usize = 16;

impl EditMap {
    /// The edits before an offset, and what to add to it to get that in the other segment.
    #[inline]
    pub fn at(&self, offset: i64) -> (usize, i64) {
        let mut rank =
            self.ranks[(offset.max(0) as usize / STRIDE).min(self.ranks.len() - 1)] as usize;
        while self.shifts.get(rank + 1).is_some_and(|next| next.0 <= offset) {
            rank += 1;
        }
        (rank, self.shifts[rank].1)
    }

    #[inline]
    pub fn differs_in(&self, (start, end): Span) -> bool {
        self.starts.get(self.at(start).0).is_some_and(|&next| next < end)
    }

    /// Where a stretch lies in the other segment, and the edits in it.
    #[inline]
    pub fn original(&self, (start, end): Span) -> (Span, u8) {
        let ((first, low), (last, high)) = (self.at(start), self.at(end));
        ((start + low, end + high), (last - first).min(u8::MAX.into()) as u8)
    }
}

/// Offsets in a segment, `start..end`.
pub(crate) type Span = (i64, i64);

/// One stretch of sequence, and the haplotypes that have it.
#[derive(Default)]
pub(crate) struct Segment {
    /// A bit for each haplotype.
    pub haplotypes: u64,
    pub bases: Vec<u8>,
    /// Where it differs from the other haplotypes.
    pub mark: Span,
    /// From the end of one arm to the start of the other.
    pub joint: Span,
    /// It has no bases of its own: it is this other segment, with so many fewer unknown ones.
    pub shortens: Option<(usize, i64)>,
    /// New or deleted sequence: a fragment that lies wholly in it may come from anywhere.
    pub blind: Option<Span>,
    /// Bases that are not known, and written as `N`.
    pub unknown: Option<Span>,
    /// An imprecise junction has both arms at their longest: where they meet, and the bases too many.
    pub seam: Option<(i64, i64)>,
    /// For a given site, whose intervals may be as wide as a fragment is long: in each arm, the bases of
    /// the interval, and those of them past the stated end.
    pub intervals: Option<[(i64, i64); 2]>,
    /// Where it lies, if it is reference.
    pub window: Option<Interval>,
    /// The stretches of the reference that it is made of.
    pub arms: Vec<Arm>,
    /// It belongs to no haplotype, but is part of another segment with the sample's small variants.
    pub edit_map: Option<EditMap>,
}

pub(crate) fn overlaps(mark: Span, (start, end): Span) -> bool {
    start + OVERLAP <= mark.1 && mark.0 <= end - OVERLAP
}

/// The mean number of places at which a fragment lies inside a stretch of `bases`.
pub(crate) fn inside(lengths: &Lengths, bases: i64) -> f64 {
    (bases as f64 - lengths.mean() + lengths.covering(bases)).max(0.0)
}

impl Segment {
    /// Whether it is an allele's, and a stretch stays on one side of its joint.
    #[inline]
    pub fn is_in_arm(&self, (start, end): Span) -> bool {
        self.window.is_none() && (end <= self.joint.0 || self.joint.1 <= start)
    }

    /// The bases on which reads may lie that are not in an arm.
    pub fn core(&self, read_length: i64) -> Range<usize> {
        if self.window.is_some() || self.edit_map.is_some() {
            return 0..self.bases.len();
        }
        let max_insert = read_length + DELETED_IN_READ;
        let within = |at: i64| at.clamp(0, self.bases.len() as i64) as usize;
        within(self.joint.0 - max_insert)..within(self.joint.1 + max_insert)
    }

    /// Whether a fragment here would be counted.
    pub fn counts(&self, (start, end): Span) -> bool {
        overlaps(self.mark, (start, end))
            && self.blind.is_none_or(|blind| start <= blind.0 - OVERLAP || blind.1 + OVERLAP <= end)
    }

    /// The chance that the haplotype has a stretch at all. One that stays in an arm of an imprecise
    /// junction is lost if the break comes sooner, and the break may lie anywhere in its interval.
    #[inline]
    pub fn chance_of(&self, (start, end): Span) -> f64 {
        let Some(([first, second], (seam, _))) = self.intervals.zip(self.seam) else { return 1.0 };
        let share =
            |room: i64, (bases, _)| ((room + OVERLAP) as f64 / (bases + OVERLAP) as f64).min(1.0);
        match (seam - end, start - seam) {
            (room @ 0.., _) => share(room, first),
            (_, room @ 0..) => share(room, second),
            _ => 1.0,
        }
    }

    pub fn fragment_length(&self, (start, end): Span) -> i64 {
        end - start
            - self.seam.filter(|&(at, _)| start < at && at < end).map_or(0, |(_, excess)| excess)
    }

    /// This open insertion, of rank `own`, with `length` bases between its arms.
    fn shortened(&self, original: usize, length: Option<i64>) -> Self {
        let (joint, unknown) = (self.joint, self.unknown.unwrap_or_default());
        let fewer =
            length.map_or(0, |length| (joint.1 - joint.0 - length).clamp(0, unknown.1 - unknown.0));
        let cut = |(start, end): Span| (start, end - fewer);
        let (blind, unknown) = (Some(cut(joint)), Some(cut(unknown)));
        Self {
            arms: self.arms.clone(),
            mark: cut(self.mark),
            joint: cut(joint),
            shortens: Some((original, fewer)),
            blind,
            unknown,
            ..Self::default()
        }
    }

    /// The mean number of places at which a fragment [`Self::counts`].
    pub fn effective_length(&self, lengths: &Lengths) -> f64 {
        let mark = self.mark.1 - self.mark.0 - self.seam.map_or(0, |(_, excess)| excess);
        // A single breakend's new sequence starts where its mark ends.
        let blind = self.blind.filter(|blind| blind.1 <= self.mark.1);
        // A break past its stated place leaves fragments in the arm that cross that place.
        let in_arm = |&(bases, past): &(i64, i64)| (past * past) as f64 / (2 * bases.max(1)) as f64;
        lengths.covering(2 * OVERLAP - mark)
            + self.intervals.iter().flatten().map(in_arm).sum::<f64>()
            - blind.map_or(0.0, |blind| inside(lengths, blind.1 - blind.0 + 2 * OVERLAP))
    }
}

pub(crate) struct Haplotypes {
    /// Where the reference differs from some allele. Sorted, and too far apart for one fragment.
    pub marks: Vec<Interval>,
    /// The reference around each mark comes first.
    pub segments: Vec<Segment>,
    /// Whether some segment is not all on the forward strand.
    pub turns: bool,
}

fn marks(locus: &Locus, max_insert: i64) -> Vec<Interval> {
    let mut places = Vec::new();
    for event in locus.alleles.iter().map(|allele| &allele.event) {
        for junction in event.junctions() {
            places.extend([0, 1].map(|end| {
                if junction.is_precise() {
                    junction.range(end)
                } else {
                    junction.ends[end].surroundings(0)
                }
            }));
        }
        places.extend(event.junctions().is_empty().then(|| event.ranges()[0]));
    }
    if let Some(array) = locus.array {
        let near = |place: &Interval| {
            let wide = place.padded(LONGEST_ARRAY_ARM);
            wide.overlaps(&array).then(|| {
                Interval::new(array.contig, array.start.max(wide.start), array.end.min(wide.end))
            })
        };
        places.extend(places.iter().filter_map(near).collect::<Vec<_>>());
    }
    let merged = merge_intervals(places.iter().map(|place| place.padded(max_insert / 2)).collect());
    merged.into_iter().map(|mark| mark.padded(-(max_insert / 2))).collect()
}

/// The stretch that every allele of a locus deletes, outside a tandem repeat. If it is a mobile element,
/// the sample's other copies align to it too, so only fragments that reach a flank show that it is there.
fn deleted_by_all(locus: &Locus) -> Option<Interval> {
    let deleted = |allele: &Allele| {
        let ((_, sign), [low, high]) = (allele.event.dosage()?, allele.event.ranges());
        (sign < 0).then(|| Interval::new(low.contig, low.end, high.start))
    };
    let mut each = locus.alleles.iter().map(deleted);
    let first = each.next()??;
    let common = each.try_fold(first, |common, next| {
        next.map(|next| Interval {
            start: common.start.max(next.start),
            end: common.end.min(next.end),
            ..common
        })
    })?;
    let is_in_array = locus.array.is_some_and(|array| 2 * array.len() >= common.len());
    (common.start < common.end && !is_in_array).then_some(common)
}

struct Builder<'a> {
    reference: &'a Reference,
    marks: &'a [Interval],
    /// The bases on each side of a mark.
    padding: i64,
    /// Whether the alleles are given sites.
    is_given: bool,
}

impl Builder<'_> {
    fn mark_of(&self, end: Breakend) -> usize {
        self.marks
            .iter()
            .position(|mark| mark.padded(1).contains(end.contig, end.position))
            .unwrap_or(0)
    }

    /// Adds the arm from beyond its mark up to `extra` bases past the break: read towards the break
    /// if it comes first, and else away from it.
    fn add_arm(&self, segment: &mut Segment, end: Breakend, extra: i64) -> Result<()> {
        let mark = self.mark_of(end);
        let Interval { start, end: stop, .. } = self.marks[mark];
        let inside =
            if end.side == Side::Left { end.position - start } else { stop - end.position };
        let interval = end.extended(extra).flank(self.padding + inside + extra);
        let reverse = (end.side == Side::Right) == segment.bases.is_empty();
        self.add(segment, Arm { offset: 0, interval, reverse, mark })
    }

    fn add(&self, segment: &mut Segment, arm: Arm) -> Result<()> {
        let bases = self.reference.fetch(arm.interval)?;
        segment.arms.push(Arm { offset: segment.bases.len() as i64, ..arm });
        segment.bases.extend(if arm.reverse { reverse_complement(&bases) } else { bases });
        Ok(())
    }

    /// Adds the second arm.
    fn close(&self, mut segment: Segment, end: Breakend, extra: i64) -> Result<Segment> {
        segment.joint = (segment.arms[0].interval.len(), segment.bases.len() as i64);
        self.add_arm(&mut segment, end, extra)?;
        Ok(Segment { mark: (self.padding, segment.bases.len() as i64 - self.padding), ..segment })
    }

    fn between(&self, ends: [Breakend; 2], extra: [i64; 2], middle: &[u8]) -> Result<Segment> {
        let mut segment = Segment::default();
        self.add_arm(&mut segment, ends[0], extra[0])?;
        // No fragment joins the two ends of a long insertion, so its inside can be left out.
        let kept = middle.len().min(self.padding as usize);
        segment.bases.extend(&middle[..kept]);
        segment.bases.extend(&middle[kept.max(middle.len() - kept)..]);
        self.close(segment, ends[1], extra[1])
    }

    fn junction(&self, junction: &Junction, local: Option<&KmerIndex>) -> Result<Segment> {
        let extra = [0, 1].map(|end| {
            let (low, high) = junction.spread.map_or((0, 0), |spread| spread[end]);
            if junction.ends[end].side == Side::Left { high } else { -low }
        });
        let segment = match junction.colinear().filter(|_| junction.ends[0].side == Side::Right) {
            Some(gap) => self.between(
                [junction.ends[1], junction.ends[0]],
                [extra[1], extra[0]],
                &gap.inserted,
            )?,
            None => self.between(junction.ends, extra, &junction.inserted)?,
        };
        let middle = segment.joint;
        let is_new = local.is_none_or(|kmers| {
            shared_kmers(&segment.bases[middle.0 as usize..middle.1 as usize], kmers, LOCAL_KMER)
                < 0.5
        });
        let blind = Some(middle).filter(|_| is_new && middle.0 < middle.1);
        let mut intervals = [0, 1].map(|end| (junction.range(end).len(), extra[end]));
        intervals.rotate_left(usize::from(
            junction.colinear().is_some() && junction.ends[0].side == Side::Right,
        ));
        Ok(Segment {
            blind,
            intervals: self.is_given.then_some(intervals),
            seam: junction.spread.map(|_| (middle.0, extra[0] + extra[1])),
            ..segment
        })
    }

    /// An inversion so short that fragments cross both its junctions.
    fn short_inversion(&self, [left, right]: &[Junction; 2]) -> Result<Segment> {
        let inverted =
            Interval::new(left.ends[0].contig, right.ends[0].position, left.ends[1].position);
        let (mut segment, mark) = (Segment::default(), self.mark_of(left.ends[0]));
        self.add_arm(&mut segment, left.ends[0], 0)?;
        segment.bases.extend(&left.inserted);
        self.add(&mut segment, Arm { offset: 0, interval: inverted, reverse: true, mark })?;
        segment.bases.extend(&right.inserted);
        self.close(segment, right.ends[1], 0)
    }

    /// The segment of an insertion with more unknown bases than a fragment can span.
    fn open_insertion(&self, ends: &[SingleBreakend; 2]) -> Result<Segment> {
        let known = ends
            .each_ref()
            .map(|open| &open.sequence[..open.sequence.len().min(self.padding as usize / 2)]);
        let unknown = self.padding;
        let middle =
            [known[0], &vec![b'N'; unknown as usize], &reverse_complement(known[1])].concat();
        let segment = self.between([ends[0].end, ends[1].end], [0, 0], &middle)?;
        let middle = segment.joint;
        let first = middle.0 + known[0].len() as i64;
        Ok(Segment { blind: Some(middle), unknown: Some((first, first + unknown)), ..segment })
    }

    fn single_breakend(&self, open: &SingleBreakend) -> Result<Segment> {
        let mut segment = Segment::default();
        self.add_arm(&mut segment, open.end, 0)?;
        let bases = &mut segment.bases;
        let mark = (self.padding, bases.len() as i64);
        bases.extend(open.sequence.iter().take(self.padding as usize / 2));
        let unknown = (bases.len() as i64, bases.len() as i64 + self.padding);
        bases.resize(unknown.1 as usize, b'N');
        let joint = (mark.1, unknown.1);
        Ok(Segment { mark, joint, blind: Some(joint), unknown: Some(unknown), ..segment })
    }

    /// The new segments of an allele, and the marks whose reference it has lost.
    fn allele(
        &self,
        event: &Event,
        local: Option<&KmerIndex>,
    ) -> Result<(Vec<Segment>, Vec<usize>)> {
        let ends = event.junctions().iter().flat_map(|junction| junction.ends);
        let mut lost: Vec<_> = ends.map(|end| self.mark_of(end)).collect();
        let is_local = lost.iter().all(|&mark| mark == lost[0]);
        let segments = match event {
            Event::Inversion(junctions) if is_local => vec![self.short_inversion(junctions)?],
            Event::OpenInsertion { ends, .. } => {
                lost.push(self.mark_of(ends[0].end));
                Vec::new()
            }
            Event::SingleBreakend(open) => {
                lost.push(self.mark_of(open.end));
                vec![self.single_breakend(open)?]
            }
            _ => event
                .junctions()
                .iter()
                .map(|junction| self.junction(junction, local))
                .collect::<Result<_>>()?,
        };
        // A long tandem duplication adds a junction, and keeps both its ends as they were.
        if !is_local && event.dosage().is_some_and(|(_, sign)| sign > 0) {
            lost.clear();
        }
        Ok((segments, lost))
    }
}

/// Bases in the k-mers by which an insertion is recognised as more of its own array.
const LOCAL_KMER: usize = 12;

impl Haplotypes {
    pub fn new(locus: &Locus, reference: &Reference, max_insert: i64) -> Result<Self> {
        let marks = marks(locus, max_insert);
        let is_given = !locus.alleles[0].sites.is_empty();
        let builder =
            Builder { reference, marks: &marks, padding: max_insert + max_insert / 8, is_given };
        let mut segments = Vec::new();
        for (rank, mark) in marks.iter().enumerate() {
            let window = mark.padded(builder.padding);
            let (bases, mark) =
                (reference.fetch(window)?, (builder.padding, builder.padding + mark.len()));
            segments.push(Segment {
                haplotypes: 1,
                bases,
                mark,
                window: Some(window),
                arms: vec![Arm { offset: 0, interval: window, reverse: false, mark: rank }],
                ..Segment::default()
            });
        }
        if let ([mark], Some(deleted)) = (&marks[..], deleted_by_all(locus)) {
            let origin = mark.start - builder.padding;
            segments[0].blind = Some((deleted.start - origin, deleted.end - origin));
        }
        let local = locus.array.map(|_| KmerIndex::of(&segments[0].bases, LOCAL_KMER));
        // The guesses at an insertion's length share one segment, so reads are placed only once.
        let mut opened: Option<(&[SingleBreakend; 2], usize)> = None;
        for (haplotype, allele) in (1..).zip(&locus.alleles) {
            let (mut new, lost) = builder.allele(&allele.event, local.as_ref())?;
            if let Event::OpenInsertion { ends, length } = &allele.event {
                if opened.is_none_or(|(known, _)| known != ends) {
                    opened = Some((ends, segments.len()));
                    segments.push(builder.open_insertion(ends)?);
                }
                new.extend(opened.map(|(_, rank)| segments[rank].shortened(rank, length.bases())));
            }
            (0..marks.len())
                .filter(|mark| !lost.contains(mark))
                .for_each(|mark| segments[mark].haplotypes |= 1 << haplotype);
            segments.extend(
                new.into_iter().map(|segment| Segment { haplotypes: 1 << haplotype, ..segment }),
            );
        }
        // A junction that turns or leaves its contig may have a partner at the other side of both
        // cuts, whose fragments look like the reference's unless they cross all of the homology.
        let in_repeat = |event: &Event| matches!(event, Event::Junction(junction) if junction.colinear().is_none() && junction.homology > OVERLAP);
        if marks.len() > 1 && locus.alleles.iter().any(|allele| in_repeat(&allele.event)) {
            segments.iter_mut().for_each(|segment| segment.mark = (segment.mark.1, segment.mark.0));
        }
        let turns = locus.alleles.iter().any(|allele| match &allele.event {
            Event::SingleBreakend(open) => open.end.side == Side::Right,
            event => event.junctions().iter().any(|junction| junction.colinear().is_none()),
        });
        Ok(Self { marks, segments, turns })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opportunity_is_the_number_of_placements_that_count() {
        let counts: Vec<u64> = (0..700)
            .map(|length| (1e5 * (-(f64::from(length - 350) / 90.0).powi(2)).exp()) as u64)
            .collect();
        let lengths = Lengths::from_counts(&counts);
        for (mark, blind) in [
            ((1000, 1000), None),
            ((1000, 1300), None),
            ((1000, 1300), Some((1000, 1300))),
            ((900, 2000), Some((1000, 2000))),
        ] {
            let segment = Segment { mark, blind, ..Segment::default() };
            let places = |length: i64| {
                (0..3000).filter(|&start| segment.counts((start, start + length))).count() as f64
            };
            let expected: f64 =
                (1..=lengths.max()).map(|length| lengths.pdf(length) * places(length)).sum();
            assert!(
                (segment.effective_length(&lengths) - expected).abs() < 3.0,
                "{mark:?} {blind:?}: {expected}"
            );
        }
    }
}
