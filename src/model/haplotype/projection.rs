//! A read's places on the arms of each allele, which follow from its places on the reference.

use std::ops::Range;

use smallvec::SmallVec;

use super::realign::Hit;
use super::segments::{Arm, Segment};

/// How places on one segment of the reference become places on an arm.
struct Route {
    mark: usize,
    reverse: bool,
    /// What is added to an offset, or what it is taken from on a reverse arm.
    shift: i32,
    /// A read must lie within these offsets of the allele's segment.
    within: [i32; 2],
}

impl Route {
    fn new(arm: &Arm, segments: &[Segment], within: [i32; 2]) -> Self {
        let origin = segments[arm.mark].arms[0].interval.start;
        let shift =
            if arm.reverse { arm.interval.end - origin } else { origin - arm.interval.start };
        Self { mark: arm.mark, reverse: arm.reverse, shift: (arm.offset + shift) as i32, within }
    }

    #[inline]
    fn carry(&self, hit: &Hit, segment: u16) -> Option<Hit> {
        let moved = |[start, end]: [i32; 2]| match self.reverse {
            true => [self.shift - end, self.shift - start],
            false => [start + self.shift, end + self.shift],
        };
        let span = moved(hit.span);
        (self.within[0] <= span[0] && span[1] <= self.within[1]).then(|| Hit {
            segment,
            span,
            aligned: moved(hit.aligned),
            ..*hit
        })
    }
}

pub(crate) struct Projection<'a> {
    /// The segments without the sample's small variants.
    segments: &'a [Segment],
    /// For each segment, the ways from the reference onto its arms.
    routes: Vec<SmallVec<[Route; 2]>>,
    /// For each of them, where its hits were put.
    ranges: Vec<Range<usize>>,
}

impl<'a> Projection<'a> {
    pub fn new(segments: &'a [Segment]) -> Self {
        let segments = &segments[..segments.partition_point(|segment| segment.edit_map.is_none())];
        let routes = |segment: &Segment| {
            let sides = [[i32::MIN, segment.joint.0 as i32], [segment.joint.1 as i32, i32::MAX]];
            let outer = segment.arms.first().into_iter().chain(segment.arms.iter().skip(1).last());
            let outer = outer.filter(|_| segment.window.is_none() && segment.shortens.is_none());
            outer.zip(sides).map(|(arm, within)| Route::new(arm, segments, within)).collect()
        };
        Self {
            segments,
            routes: segments.iter().map(routes).collect(),
            ranges: vec![0..0; segments.len()],
        }
    }

    /// Replaces `hits` with all places of a read, by segment, from those that were `found` for it
    /// and for its reverse complement.
    pub fn complete(&mut self, [mut found, turned]: [&[Hit]; 2], hits: &mut Vec<Hit>) {
        hits.clear();
        if found.is_empty() && turned.is_empty() {
            return;
        }
        for (rank, (segment, routes)) in (0..).zip(self.segments.iter().zip(&self.routes)) {
            let first = hits.len();
            while let Some(hit) = found.first().filter(|hit| hit.segment == rank) {
                hits.push(*hit);
                found = &found[1..];
            }
            for route in routes {
                if route.reverse {
                    let on_segment =
                        turned.iter().filter(|hit| usize::from(hit.segment) == route.mark);
                    hits.extend(on_segment.filter_map(|hit| route.carry(hit, rank)));
                } else {
                    for index in self.ranges[route.mark].clone() {
                        hits.extend(route.carry(&hits[index], rank));
                    }
                }
            }
            if let Some((base, fewer)) = segment.shortens {
                let gap = self.segments[base].unknown.map_or(i64::MAX, |(_, end)| end);
                for index in self.ranges[base].clone() {
                    let hit = hits[index];
                    let shift = if hit.aligned().0 >= gap { fewer as i32 } else { 0 };
                    let [span, aligned] =
                        [hit.span, hit.aligned].map(|range| range.map(|at| at - shift));
                    hits.push(Hit { segment: rank, span, aligned, ..hit });
                }
            }
            self.ranges[usize::from(rank)] = first..hits.len();
        }
    }
}
