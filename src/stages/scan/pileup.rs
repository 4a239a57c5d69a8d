//! From the fragments of one sample in one window to its signals.

use crate::genome::Side;
use crate::model::library::{LEAST_CLIP, Lengths};
use crate::model::reads::{Alignment, PlainFragment, UNIQUE_MAPQ};
use crate::model::scan::breaks::{Anchor, Background, BreakModel, Marks};
use crate::model::scan::grid::{Grid, STEP, Sums};
use crate::model::scan::lengths::{LengthTable, Spans};
use crate::model::scan::track::Signal;
use crate::workdir::evidence::Outline;

/// A read with over one confident mismatch, and so many for each aligned base, comes from a non-reference paralogue.
const MOST_MISMATCHES: f64 = 0.03;

/// The scan's tables for one library.
pub(super) struct LibraryModel {
    table: LengthTable,
    breaks: BreakModel,
    /// A mate further away than this, in bases, is misplaced.
    longest: i64,
    /// Its share of the sample's fragments.
    share: f64,
}

impl LibraryModel {
    pub fn new(
        lengths: &Lengths,
        read_length: i64,
        rates: Marks<f64>,
        share: f64,
        fraction: f64,
    ) -> Self {
        Self {
            table: LengthTable::new(lengths, read_length, fraction),
            breaks: BreakModel::new(lengths, read_length, rates),
            longest: lengths.max(),
            share,
        }
    }
}

/// The signals of a sample's reads. Those in pairs are for [`Side::Left`], then [`Side::Right`].
pub(super) struct ReadSignals {
    pub lengthened: Signal,
    pub shortened: Signal,
    pub one_end_anchored: [Signal; 2],
    pub clipped: [Signal; 2],
}

/// Only uniquely placed reads testify, since an aligner pairs up ambiguous ones so as to fit.
pub(super) struct Pileup<'a> {
    grid: Grid,
    libraries: &'a [LibraryModel],
    spans: Spans,
    /// Fragments by the site nearest to them.
    counts: Vec<f32>,
    anchors: [Vec<Anchor<'a>>; 2],
    clips: [Vec<i64>; 2],
}

impl<'a> Pileup<'a> {
    pub fn new(grid: Grid, libraries: &'a [LibraryModel]) -> Self {
        let (spans, counts) = (Spans::new(grid), vec![0.0; grid.len()]);
        Self {
            grid,
            libraries,
            spans,
            counts,
            anchors: Default::default(),
            clips: Default::default(),
        }
    }

    pub fn add_plain(&mut self, fragment: &PlainFragment) {
        let Some(library) = self.libraries.get(usize::from(fragment.library)) else { return };
        if fragment.unique.contains(&true) && !fragment.read_lengths.contains(&0) {
            self.count((fragment.start + fragment.end) / 2, 1.0);
            self.spans.add(&library.table, fragment.start, fragment.end);
        }
    }

    pub fn add_full(&mut self, outline: &Outline) {
        let Some(library) = self.libraries.get(usize::from(outline.library)) else { return };
        let extent = outline.places[0].zip(outline.places[1]).and_then(|(a, b)| extent(a, b));
        let is_near = extent.is_some_and(|(start, end)| end - start <= library.longest);
        let mut is_anchored = false;
        for (rank, alignment) in
            outline.here().filter(|(_, alignment)| alignment.mapq >= UNIQUE_MAPQ)
        {
            is_anchored = true;
            self.count(alignment.start, 0.5);
            if is_non_reference(alignment, outline.mismatches[rank]) {
                continue;
            }
            if alignment.clip_right >= LEAST_CLIP {
                self.clips[Side::Left as usize].push(alignment.end);
            }
            if alignment.clip_left >= LEAST_CLIP {
                self.clips[Side::Right as usize].push(alignment.start);
            }
            let hangs = match outline.places[1 - rank] {
                Some(mate) => !is_near || outer_clip(mate) >= LEAST_CLIP,
                // A read that has no mate at all does not hang.
                None => outline.has_unmapped,
            };
            if hangs {
                let anchor = Anchor { outer_end: alignment.outer_end(), model: &library.breaks };
                self.anchors[alignment.inner_end().side as usize].push(anchor);
            }
        }
        if let Some((start, end)) = extent.filter(|_| is_anchored && outline.half != Some(1)) {
            self.spans.add(&library.table, start, end);
        }
    }

    pub fn into_signals(self, fraction: f64) -> ReadSignals {
        let mean = |marks: fn(&BreakModel) -> Marks<f64>| Marks {
            one_end_anchored: self
                .libraries
                .iter()
                .map(|l| l.share * marks(&l.breaks).one_end_anchored)
                .sum(),
            clipped: self.libraries.iter().map(|l| l.share * marks(&l.breaks).clipped).sum(),
        };
        let background = Background {
            grid: self.grid,
            fragments: Sums::new(self.counts.iter().map(|&count| f64::from(count)), STEP),
            yields: mean(|model| model.yields),
            rates: mean(|model| model.rates),
            fraction,
        };
        let [lengthened, shortened] = self.spans.signals();
        let one_end_anchored =
            |side| background.one_end_anchored(&self.anchors[side as usize], side);
        ReadSignals {
            lengthened,
            shortened,
            one_end_anchored: [Side::Left, Side::Right].map(one_end_anchored),
            clipped: self.clips.map(|clips| background.clipped(clips)),
        }
    }

    fn count(&mut self, position: i64, fragments: f32) {
        if let Some(site) = self.grid.nearest(position) {
            self.counts[site] += fragments;
        }
    }
}

/// The outer ends of two reads that face each other.
fn extent(a: Alignment, b: Alignment) -> Option<(i64, i64)> {
    let (forward, reverse) = if a.reverse { (b, a) } else { (a, b) };
    let (start, end) = (forward.outer_end(), reverse.outer_end());
    (a.contig == b.contig && a.reverse != b.reverse && start < end).then_some((start, end))
}

/// The clip at the end of a read that is furthest from its mate.
fn outer_clip(alignment: Alignment) -> u16 {
    if alignment.reverse { alignment.clip_right } else { alignment.clip_left }
}

/// Whether a read is from a diverged copy that the reference lacks. Such reads are clipped, and
/// lose their mates, where the similarity ends.
fn is_non_reference(alignment: Alignment, mismatches: u8) -> bool {
    alignment.clip_left.min(alignment.clip_right) >= LEAST_CLIP
        || f64::from(mismatches) > 1.0 + MOST_MISMATCHES * (alignment.end - alignment.start) as f64
}
