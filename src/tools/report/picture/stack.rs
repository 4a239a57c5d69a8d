//! Fragments, drawn in rows.

use super::axis::{Axis, LEFT, RIGHT};
use super::reads::{LEAST_GAP, blocks, shows_break};
use super::svg::Svg;
use crate::genome::Interval;
use crate::model::library::LEAST_CLIP;
use crate::model::reads::{Alignment, Fragment, Read, UNIQUE_MAPQ};

/// Pixels from one row to the next. A read is four high.
pub(super) const PITCH: i32 = 6;
/// Pixels of the line that leads to a mate which is unmapped or out of sight.
const STUB: i32 = 14;
/// Pixels between two fragments of a row.
const SPACING: i32 = 8;

/// In the order of drawing.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    /// Between the reads of a pair.
    Link,
    /// Between the parts of a read.
    Jump,
    /// A read that is not uniquely placed, or the mate of a broken one.
    Faint,
    Solid,
    /// Clipped or inserted bases.
    Unaligned,
    /// In the place of a mate that can't be shown.
    Absent,
}

impl Mark {
    const ALL: [Self; 6] =
        [Self::Link, Self::Jump, Self::Faint, Self::Solid, Self::Unaligned, Self::Absent];

    pub fn class(self, track: &str) -> String {
        match self {
            Self::Link => format!("link {track}"),
            Self::Jump => "jump".to_owned(),
            Self::Faint => format!("faint {track}"),
            Self::Solid => track.to_owned(),
            Self::Unaligned => "unaligned".to_owned(),
            Self::Absent => format!("absent {track}"),
        }
    }

    /// Its outline, centred on `y`. A read points towards where its mate should be.
    /// All outlines run clockwise, or mates that overlap would cancel each other's fill.
    pub fn outline(self, (left, right): (i32, i32), y: i32, reverse: bool) -> String {
        let (top, body) = (y - 2, (right - left - 4).max(0));
        match self {
            Self::Link | Self::Jump => format!("M{left} {y}H{right}"),
            Self::Faint | Self::Solid if reverse => {
                format!("M{right} {top}v4h-{body}l-4-2 4-2z")
            }
            Self::Faint | Self::Solid => format!("M{left} {top}h{body}l4 2-4 2h-{body}z"),
            Self::Unaligned => format!("M{left} {top}H{right}v4H{left}z"),
            Self::Absent => format!("M{left} {top}a2 2 0 1 0 .01 0z"),
        }
    }
}

/// A fragment in pixels: each mark with its span, and whether it points left.
struct Sketch {
    marks: Vec<(Mark, (i32, i32), bool)>,
    extent: (i32, i32),
}

fn hull(spans: impl Iterator<Item = (i32, i32)>) -> Option<(i32, i32)> {
    spans.reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)))
}

/// The marks of a read, at its primary place if that can be seen, or else at another.
fn read_marks(read: &Read, is_faint: bool, axis: &Axis) -> Vec<(Mark, (i32, i32), bool)> {
    let body = |alignment: &Alignment, stretch: Interval| {
        let mark = if is_faint || alignment.mapq < UNIQUE_MAPQ { Mark::Faint } else { Mark::Solid };
        Some((mark, axis.span(stretch)?, alignment.reverse))
    };
    let is_seen = |alignment: &&Alignment| axis.span(alignment.interval()).is_some();
    let primary = read.alignment.iter().find(is_seen);
    let mut parts: Vec<&Alignment> = read.splits.iter().filter(is_seen).collect();
    if primary.is_none() && parts.is_empty() {
        parts.extend(read.alternatives.iter().find(is_seen));
    }
    let mut marks: Vec<_> = parts.iter().filter_map(|part| body(part, part.interval())).collect();
    if let Some(place) = primary {
        marks.extend(blocks(read).into_iter().filter_map(|block| body(place, block)));
        parts.push(place);
    }
    if marks.len() > 1 {
        marks.extend(hull(marks.iter().map(|mark| mark.1)).map(|span| (Mark::Jump, span, false)));
    }
    if let [place] = parts[..] {
        let (left, right) = (i64::from(place.clip_left), i64::from(place.clip_right));
        let clips = [(place.start - left, place.start), (place.end, place.end + right)];
        let clips = clips.into_iter().filter(|(start, end)| end - start >= i64::from(LEAST_CLIP));
        let spans =
            clips.filter_map(|(start, end)| axis.span(Interval::new(place.contig, start, end)));
        marks.extend(spans.map(|span| (Mark::Unaligned, span, false)));
    }
    for gap in read.gaps.iter().filter(|gap| gap.length >= LEAST_GAP) {
        let at =
            primary.map(|alignment| Interval::new(alignment.contig, gap.position, gap.position));
        let span = at.and_then(|at| axis.span(at));
        marks.extend(span.map(|(x, _)| (Mark::Unaligned, (x - 4, x + 4), false)));
    }
    marks
}

impl Sketch {
    fn new(fragment: &Fragment, is_paired: bool, axis: &Axis) -> Option<Self> {
        let has_broken = fragment.reads.iter().any(|read| shows_break(read, axis));
        let [mut marks, mate] = (fragment.reads.each_ref())
            .map(|read| read_marks(read, has_broken && !shows_break(read, axis), axis));
        let is_lone = marks.is_empty() || mate.is_empty();
        marks.extend(mate);
        let mut extent = hull(marks.iter().map(|mark| mark.1))?;
        if is_lone && is_paired {
            let reverse = marks[0].2;
            let x = if reverse { extent.0 - STUB } else { extent.1 + STUB }.clamp(LEFT, RIGHT);
            marks.push((Mark::Absent, (x, x), false));
            extent = (extent.0.min(x), extent.1.max(x));
        }
        marks.push((Mark::Link, extent, false));
        Some(Self { marks, extent })
    }
}

/// The row of each of some extents, which are sorted: the first in which it fits.
fn pack(extents: impl Iterator<Item = (i32, i32)>) -> Vec<usize> {
    let mut filled: Vec<i32> = Vec::new();
    let place = |(left, right): (i32, i32)| {
        let row = filled.iter().position(|&end| end + SPACING <= left).unwrap_or(filled.len());
        filled.resize(filled.len().max(row + 1), 0);
        filled[row] = right;
        row
    };
    extents.map(place).collect()
}

/// Fragments that have been given rows.
pub(super) struct Stack {
    placed: Vec<(Sketch, usize)>,
    pub rows: usize,
}

impl Stack {
    /// If the fragments need more than `most_rows`, an even sample of them is kept.
    pub fn new(
        fragments: &[&Fragment],
        is_paired: impl Fn(&Fragment) -> bool,
        axis: &Axis,
        most_rows: usize,
    ) -> Self {
        let mut sketches: Vec<_> = fragments
            .iter()
            .filter_map(|fragment| Sketch::new(fragment, is_paired(fragment), axis))
            .collect();
        sketches.sort_by_key(|sketch| sketch.extent);
        let (all, mut kept) = (sketches.len(), sketches.len());
        loop {
            let is_kept = |rank: usize| rank * kept % all < kept;
            let ranks = (0..all).filter(|&rank| is_kept(rank));
            let places = pack(ranks.map(|rank| sketches[rank].extent));
            let rows = places.iter().max().map_or(0, |last| last + 1);
            if rows <= most_rows {
                let chosen = sketches.into_iter().enumerate().filter(|&(rank, _)| is_kept(rank));
                return Self {
                    placed: chosen.map(|(_, sketch)| sketch).zip(places).collect(),
                    rows,
                };
            }
            kept = kept * most_rows / rows;
        }
    }

    pub fn drawn(&self) -> usize {
        self.placed.len()
    }

    /// `track` is the class that gives the colour.
    pub fn draw(&self, svg: &mut Svg, top: i32, track: &str) {
        for kind in Mark::ALL {
            let mut outline = String::new();
            for (sketch, row) in &self.placed {
                let y = top + PITCH * *row as i32 + PITCH / 2;
                let of_kind = sketch.marks.iter().filter(|mark| mark.0 == kind);
                outline.extend(of_kind.map(|&(_, span, reverse)| kind.outline(span, y, reverse)));
            }
            svg.path(&kind.class(track), &outline);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fragment_takes_the_first_row_with_room() {
        assert_eq!(pack([(0, 50), (10, 90), (55, 70), (60, 99)].into_iter()), [0, 1, 2, 0]);
    }
}
