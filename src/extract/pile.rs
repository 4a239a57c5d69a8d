//! The fragments of a tile, gathered by window so that pile-ups and duplicates can be thinned out.

use std::fmt;
use std::ops::Range;

use super::Options;
use crate::evidence::{Capped, Filed, PlainFragment, Stray, UNIQUE_MAPQ};
use crate::genome::Interval;

/// The bases of a window. It divides a tile.
const WINDOW: i64 = 1 << 10;
/// Where each pair of ends has so many fragments on average, they are amplicons, not duplicates.
const AMPLICON_COPIES: usize = 4;
/// Fewer fragments than this in a window are too few to tell so.
const LEAST_AMPLICONS: usize = 16;

pub(super) enum Body {
    /// With the range of its mismatches.
    Plain(PlainFragment, Range<u32>),
    Full(Box<Filed>),
    Stray(Box<Stray>),
}

pub(super) struct Item {
    /// A hash of the name.
    pub name: u64,
    /// The fragment's first end.
    pub start: i64,
    /// Equal in duplicates that have the same start. `None` if the other end is not known.
    pub ends: Option<u64>,
    /// Where it counts towards the depth, if it does.
    pub middle: Option<i64>,
    pub is_unique: bool,
    pub body: Body,
}

/// What became of the fragments.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub plain: u64,
    pub full: u64,
    pub duplicates: u64,
    /// Full reads with a low mapping quality, and those reads and records that give another place.
    pub ambiguous: u64,
    pub alternatives: u64,
}

impl Tally {
    pub fn add(&mut self, other: &Self) {
        self.plain += other.plain;
        self.full += other.full;
        self.duplicates += other.duplicates;
        self.ambiguous += other.ambiguous;
        self.alternatives += other.alternatives;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { plain, full, duplicates, .. } = self;
        let percent = 100.0 * *full as f64 / (plain + full).max(1) as f64;
        write!(formatter, "{} fragments, {percent:.1}% of them kept in full", plain + full)?;
        if *duplicates > 0 {
            write!(formatter, "; {duplicates} unmarked duplicates dropped")?;
        }
        Ok(())
    }
}

#[derive(Default)]
struct Window {
    offered: usize,
    /// One name in 2 to this power is kept.
    halvings: u32,
    items: Vec<Item>,
}

impl Window {
    fn keeps(halvings: u32, name: u64) -> bool {
        name.leading_zeros() >= halvings
    }

    /// Keeps one fragment of those with the same ends. Returns whether this is shotgun data.
    fn drop_duplicates(&mut self) -> bool {
        let is_copy = |one: &Item, other: &Item| {
            one.start == other.start && one.ends == other.ends && one.ends.is_some()
        };
        let copies = self.items.windows(2).filter(|pair| is_copy(&pair[0], &pair[1])).count();
        let count = self.items.len();
        let is_shotgun = count < LEAST_AMPLICONS || count < AMPLICON_COPIES * (count - copies);
        if is_shotgun && copies > 0 {
            self.items.dedup_by(|next, kept| is_copy(next, kept));
        }
        is_shotgun
    }
}

pub(super) struct Pile<'a> {
    options: &'a Options,
    tile: Interval,
    windows: Vec<Window>,
}

impl<'a> Pile<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self { options, tile: Interval::new(0, 0, 0), windows: Vec::new() }
    }

    pub fn start(&mut self, tile: Interval) {
        self.tile = tile;
        self.windows.clear();
        self.windows.resize_with(self.rank(tile.end - 1) + 1, Window::default);
    }

    #[inline]
    fn rank(&self, position: i64) -> usize {
        (position / WINDOW - self.tile.start / WINDOW) as usize
    }

    /// Counts a fragment that begins at a position of the tile, and says whether it is wanted.
    #[inline]
    pub fn offer(&mut self, position: i64, name: u64) -> bool {
        let rank = self.rank(position);
        let window = &mut self.windows[rank];
        window.offered += 1;
        if window.offered >> window.halvings > self.options.max_pileup {
            window.halvings += 1;
            window.items.retain(|item| Window::keeps(window.halvings, item.name));
        }
        Window::keeps(window.halvings, name)
    }

    /// Whether a fragment that was offered at a position is still wanted.
    #[inline]
    pub fn wants(&self, position: i64, name: u64) -> bool {
        Window::keeps(self.windows[self.rank(position)].halvings, name)
    }

    #[inline]
    pub fn add(&mut self, position: i64, item: Item) {
        let rank = self.rank(position);
        let window = &mut self.windows[rank];
        if Window::keeps(window.halvings, item.name) {
            window.items.push(item);
        }
    }

    pub fn capped(&self) -> Vec<Capped> {
        let Interval { contig, start, end } = self.tile;
        let windows = self.windows.iter().zip(start / WINDOW..);
        let capped =
            windows.filter(|(window, _)| window.halvings > 0).map(|(window, number)| Capped {
                interval: Interval::new(
                    contig,
                    start.max(number * WINDOW),
                    end.min((number + 1) * WINDOW),
                ),
                share: 0.5f64.powi(window.halvings as i32),
            });
        capped.collect()
    }

    /// Hands over the fragments that are left, nearly by start.
    pub fn drain(&mut self, mut visit: impl FnMut(Item)) -> Tally {
        let mut tally = Tally::default();
        for mut window in self.windows.drain(..) {
            window.items.sort_unstable_by_key(|item| (item.start, item.ends, item.name));
            let count = window.items.len();
            let is_shotgun = !self.options.keep_unmarked_duplicates && window.drop_duplicates();
            tally.duplicates += (count - window.items.len()) as u64;
            for mut item in window.items {
                match &mut item.body {
                    Body::Plain(..) => tally.plain += 1,
                    Body::Full(filed) => {
                        filed.is_shotgun = is_shotgun;
                        tally.full += u64::from(item.middle.is_some());
                        for read in &filed.fragment.reads {
                            let is_ambiguous =
                                read.place.is_some_and(|place| place.mapq < UNIQUE_MAPQ);
                            tally.ambiguous += u64::from(is_ambiguous);
                            tally.alternatives += u64::from(!read.alternatives.is_empty());
                        }
                    }
                    Body::Stray(stray) => tally.alternatives += u64::from(!stray.part.is_split),
                }
                visit(item);
            }
        }
        tally
    }
}
