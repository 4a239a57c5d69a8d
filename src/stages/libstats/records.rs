//! The sampled fragments, reduced to what the estimates need.

use anyhow::Result;

use crate::genome::{Breakend, Interval, Reference, Side};
use crate::model::library::{LEAST_CLIP, LONGEST_FRAGMENT};
use crate::model::reads::{Alignment, PlainFragment, UNIQUE_MAPQ};
use crate::workdir::evidence::{Evidence, Outline};

/// The size of a cell, in bases: about the stretch in which the fragments over a junction start.
const CELL: i64 = 500;

/// So many ambiguous reads, none with another place, show that the aligner lists none.
const AMBIGUOUS_TO_TELL: u64 = 50;

/// How a fragment's reads lie. The numbers are the bases from end to end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PairOrientation {
    Facing(u32),
    Everted(u32),
    Inverted(u32),
    /// Further apart than any fragment.
    Apart,
    OneEndAnchored,
    /// A read that has no mate.
    Lone,
}

/// A fragment with a uniquely placed read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub cell: u32,
    pub library: u16,
    pub shape: PairOrientation,
    pub is_clipped: bool,
}

#[derive(Default)]
pub(super) struct Records {
    pub all: Vec<Record>,
    /// The number of cells, which follow one another along the windows.
    pub cells: usize,
    /// The ambiguous reads of full fragments, and those of them with alternative places.
    ambiguous: u64,
    with_alternatives: u64,
}

impl Records {
    /// The fragments that are at home in a window. Each has one home in the genome.
    ///
    /// A pair that runs into a gap of the reference is no fault of its library, and is left out.
    /// `reach` is how far beyond a read its mate may end.
    pub fn read(
        evidence: &Evidence,
        window: Interval,
        reference: &Reference,
        reach: i64,
    ) -> Result<Self> {
        let mut records = Self { cells: (window.len() / CELL + 1) as usize, ..Self::default() };
        let mut add = |contig, position: i64, library, shape, is_clipped| {
            if window.contains(contig, position) {
                let cell = ((position - window.start) / CELL) as u32;
                records.all.push(Record { cell, library, shape, is_clipped });
            }
        };
        let mut cursor = evidence.cursor();
        cursor.plain(window, |fragment, _| {
            if fragment.unique.contains(&true) {
                add(window.contig, fragment.start, fragment.library, plain_shape(fragment), false);
            }
        })?;
        let (mut ambiguous, mut with_alternatives) = (0, 0);
        cursor.outlines(window, |outline| {
            let is_unique = |alignment: &Alignment| alignment.mapq >= UNIQUE_MAPQ;
            let unique = || outline.here().map(|(_, alignment)| alignment).filter(is_unique);
            // Each read of a distant pair is the home of half of them.
            let is_home = outline.half.is_none_or(|rank| {
                outline.id % 2 == rank as u64 || !outline.places[1 - rank].iter().any(is_unique)
            });
            if let Some(home) = unique().min_by_key(|alignment| alignment.start).filter(|_| is_home)
            {
                let is_clipped = unique().any(|p| p.clip_left.max(p.clip_right) >= LEAST_CLIP);
                let shape = shape(outline);
                let leaves = |alignment: &Alignment| {
                    let clips = [
                        (alignment.clip_left, alignment.start, Side::Right),
                        (alignment.clip_right, alignment.end, Side::Left),
                    ];
                    let clipped = clips.into_iter().filter(|clip| clip.0 >= LEAST_CLIP);
                    let clipped = clipped.map(|(_, position, side)| {
                        (Breakend::new(alignment.contig, position, side), 0)
                    });
                    let unpaired =
                        matches!(shape, PairOrientation::Apart | PairOrientation::OneEndAnchored)
                            .then(|| (alignment.inner_end(), reach));
                    clipped
                        .chain(unpaired)
                        .any(|(end, bases)| reference.faces_gap(end, bases).unwrap_or(false))
                };
                if !outline.places.iter().flatten().any(leaves) {
                    add(home.contig, home.start, outline.library, shape, is_clipped);
                }
            }
            for (rank, _) in outline.here().filter(|(_, alignment)| !is_unique(alignment)) {
                ambiguous += 1;
                with_alternatives += u64::from(outline.has_alternatives[rank]);
            }
        })?;
        // Secondary records list alternatives too, and outlines leave those out.
        if with_alternatives == 0 && ambiguous > 0 && evidence.has_strays() {
            let reads = cursor.full(window)?.into_iter().flat_map(|fragment| fragment.reads);
            with_alternatives = reads.filter(|read| !read.alternatives.is_empty()).count() as u64;
        }
        Ok(Self { ambiguous, with_alternatives, ..records })
    }

    pub fn concat(parts: Vec<Self>) -> Self {
        let mut whole = Self::default();
        for part in parts {
            let shift =
                |record: Record| Record { cell: record.cell + whole.cells as u32, ..record };
            whole.all.extend(part.all.into_iter().map(shift));
            whole.cells += part.cells;
            whole.ambiguous += part.ambiguous;
            whole.with_alternatives += part.with_alternatives;
        }
        whole
    }

    pub fn lacks_alternatives(&self) -> bool {
        self.ambiguous >= AMBIGUOUS_TO_TELL && self.with_alternatives == 0
    }
}

fn plain_shape(fragment: &PlainFragment) -> PairOrientation {
    match fragment.end - fragment.start {
        _ if fragment.read_lengths.contains(&0) => PairOrientation::Lone,
        length @ 1..=LONGEST_FRAGMENT => PairOrientation::Facing(length as u32),
        _ => PairOrientation::Apart,
    }
}

fn shape(outline: &Outline) -> PairOrientation {
    let [Some(one), Some(other)] = outline.places else {
        return if outline.has_unmapped {
            PairOrientation::OneEndAnchored
        } else {
            PairOrientation::Lone
        };
    };
    let (forward, reverse) = if one.reverse { (other, one) } else { (one, other) };
    let length = reverse.outer_end() - forward.outer_end();
    let extent = one.end.max(other.end) - one.start.min(other.start);
    if one.contig != other.contig || extent.max(length) > LONGEST_FRAGMENT {
        PairOrientation::Apart
    } else if one.reverse == other.reverse {
        PairOrientation::Inverted(extent as u32)
    } else if length > 0 {
        PairOrientation::Facing(length as u32)
    } else {
        PairOrientation::Everted(extent as u32)
    }
}
