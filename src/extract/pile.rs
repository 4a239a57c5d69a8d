//! The fragments of a tile, gathered by window so that pile-ups and duplicates can be thinned out.

use std::fmt;
use std::ops::Range;

use smallvec::SmallVec;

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
    #[inline]
    fn count(&mut self, item: &Item) {
        match &item.body {
            Body::Plain(..) => self.plain += 1,
            Body::Full(filed) => {
                self.full += u64::from(item.middle.is_some());
                for read in &filed.fragment.reads {
                    self.ambiguous +=
                        u64::from(read.place.is_some_and(|place| place.mapq < UNIQUE_MAPQ));
                    self.alternatives += u64::from(!read.alternatives.is_empty());
                }
            }
            Body::Stray(stray) => self.alternatives += u64::from(!stray.part.is_split),
        }
    }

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

#[derive(Clone, Copy, Default)]
struct Window {
    offered: usize,
    /// One name in 2 to this power is kept.
    halvings: u32,
}

impl Window {
    fn keeps(self, name: u64) -> bool {
        name.leading_zeros() >= self.halvings
    }
}

pub(super) struct Pile<'a> {
    options: &'a Options,
    tile: Interval,
    windows: Vec<Window>,
    /// Each with the rank of the window in which it was offered. Some may no longer be wanted.
    items: Vec<Option<(usize, Item)>>,
    /// How many items there were after the last that were no longer wanted had been dropped.
    purged: usize,
}

impl<'a> Pile<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            tile: Interval::new(0, 0, 0),
            windows: Vec::new(),
            items: Vec::new(),
            purged: 0,
        }
    }

    pub fn start(&mut self, tile: Interval) {
        (self.tile, self.purged) = (tile, 0);
        self.windows = vec![Window::default(); self.rank(tile.end - 1) + 1];
    }

    #[inline]
    fn rank(&self, position: i64) -> usize {
        (position.div_euclid(WINDOW) - self.tile.start.div_euclid(WINDOW)) as usize
    }

    /// Counts a fragment that begins at a position of the tile, and says whether it is wanted.
    #[inline]
    pub fn offer(&mut self, position: i64, name: u64) -> bool {
        let rank = self.rank(position);
        let window = &mut self.windows[rank];
        window.offered += 1;
        if window.offered >> window.halvings > self.options.max_pileup {
            window.halvings += 1;
            if self.items.len() > 2 * self.purged {
                self.purge();
            }
        }
        self.windows[rank].keeps(name)
    }

    fn purge(&mut self) {
        let is_wanted = |(rank, item): &(usize, Item)| self.windows[*rank].keeps(item.name);
        self.items.retain(|entry| entry.as_ref().is_some_and(is_wanted));
        self.purged = self.items.len();
    }

    /// Whether a fragment that was offered at a position is still wanted.
    #[inline]
    pub fn wants(&self, position: i64, name: u64) -> bool {
        self.windows[self.rank(position)].keeps(name)
    }

    #[inline]
    pub fn add(&mut self, position: i64, item: Item) {
        self.items.push(Some((self.rank(position), item)));
    }

    /// At least as many as [`Self::drain`] will hand over.
    pub fn count(&self) -> usize {
        self.items.len()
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

    /// Hands over the fragments that are left, by start.
    pub fn drain(&mut self, mut visit: impl FnMut(Item)) -> Tally {
        // Items are large, so keys are sorted: the start, above the rank of the item.
        let origin = self.tile.start.div_euclid(WINDOW) * WINDOW - (1 << 30);
        let entries = self.items.iter().flatten().zip(0..);
        let mut keys: Vec<u64> = entries
            .filter(|((rank, item), _)| self.windows[*rank].keeps(item.name))
            .map(|((_, item), index)| ((item.start - origin) as u64) << 32 | index)
            .collect();
        keys.sort_unstable();

        let (mut tally, mut copies) = (Tally::default(), Vec::new());
        let window_of = |key: &u64| (key >> 32) / WINDOW as u64;
        for window in keys.chunk_by(|one, next| window_of(one) == window_of(next)) {
            copies.clear();
            let mut is_shotgun = !self.options.keep_unmarked_duplicates;
            for tied in window.chunk_by(|one, next| one >> 32 == next >> 32) {
                if is_shotgun && tied.len() > 1 {
                    self.find_copies(tied, &mut copies);
                }
            }
            let distinct = window.len() - copies.len();
            is_shotgun &=
                window.len() < LEAST_AMPLICONS || window.len() < AMPLICON_COPIES * distinct;
            if is_shotgun {
                tally.duplicates += copies.len() as u64;
                copies.iter().for_each(|&index| self.items[index] = None);
            }
            for &key in window {
                if let Some((_, mut item)) = self.items[key as u32 as usize].take() {
                    if let Body::Full(filed) = &mut item.body {
                        filed.is_shotgun = is_shotgun;
                    }
                    tally.count(&item);
                    visit(item);
                }
            }
        }
        self.items.clear();
        tally
    }

    /// Of the items of one start that have the same ends, lists all but that of the lowest name.
    fn find_copies(&self, keys: &[u64], copies: &mut Vec<usize>) {
        let describe = |&key: &u64| {
            let index = key as u32 as usize;
            let (_, item) = self.items[index].as_ref()?;
            Some((item.ends?, item.name, index))
        };
        let mut tied: SmallVec<[_; 8]> = keys.iter().filter_map(describe).collect();
        tied.sort_unstable();
        copies.extend(tied.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| pair[1].2));
    }
}
