//! The fragments of a tile, gathered by window so that pile-ups and duplicates can be thinned out.

use std::fmt;
use std::num::NonZeroU64;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Options;
use crate::genome::Interval;
use crate::model::reads::PlainFragment;
use crate::workdir::evidence::Capped;
use crate::workdir::settings::USUAL_PILEUP;

/// The bases of a window. It divides a tile.
const WINDOW: i64 = 1 << 10;
/// From the default of `--max-pileup` on, so many clean fragments count as one: a pile of those
/// is a captured target or an organelle, in which a rare allele needs every molecule.
const CLEAN_PER_ODD: usize = 16;
/// Where each pair of ends has so many fragments on average, they are amplicons, not duplicates.
const AMPLICON_COPIES: usize = 4;
/// Fewer fragments than this in a window are too few to tell so.
const LEAST_AMPLICONS: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Body {
    /// With where its mismatches begin and end.
    Plain(PlainFragment, [u32; 2]),
    Full(Summary),
    /// The rank of a secondary or supplementary record.
    Stray(usize),
}

/// What is still needed of a full fragment once it is encoded.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub staged: usize,
    /// Where it counts towards the depth, if it does.
    pub middle: Option<i64>,
    pub is_unique: bool,
    /// Whether some read has a low mapping quality, and whether some read has another place.
    pub is_ambiguous: bool,
    pub has_alternatives: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Item {
    /// A hash of the name.
    pub name: u64,
    /// The fragment's first end.
    pub start: i64,
    /// Equal in duplicates that have the same start. `None` if the other end is not known.
    pub ends: Option<NonZeroU64>,
    pub body: Body,
}

/// What became of the fragments.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub plain: u64,
    pub full: u64,
    pub duplicates: u64,
    /// Full fragments with a low mapping quality, and those fragments and records that give another place.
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
        write!(
            formatter,
            "{} read pairs, {percent:.1}% of them discordant, clipped or diverged",
            plain + full
        )?;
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
    /// Whether the items' ends hold their molecules' names, and so tell copies for certain.
    has_umis: bool,
    tile: Interval,
    windows: Vec<Window>,
    /// Some may no longer be wanted: each halving of a window leaves half its cap of them.
    items: Vec<Item>,
    /// For each item its start, above its own rank, and the rank of the window that took it.
    keys: Vec<(u64, usize)>,
}

impl<'a> Pile<'a> {
    pub fn new(options: &'a Options, has_umis: bool) -> Self {
        let (windows, items, keys) = Default::default();
        Self { options, has_umis, tile: Interval::new(0, 0, 0), windows, items, keys }
    }

    pub fn start(&mut self, tile: Interval) {
        self.tile = tile;
        self.windows = vec![Window::default(); self.rank(tile.end - 1) + 1];
        self.items.clear();
    }

    #[inline]
    fn rank(&self, position: i64) -> usize {
        (position.div_euclid(WINDOW) - self.tile.start.div_euclid(WINDOW)) as usize
    }

    /// Counts a fragment that begins at a position of the tile, and says whether it is wanted.
    #[inline]
    pub fn offer(&mut self, position: i64, name: u64, is_clean: bool) -> bool {
        let rank = self.rank(position);
        let window = &mut self.windows[rank];
        let cap = self.options.max_pileup;
        window.offered += if is_clean && cap >= USUAL_PILEUP { 1 } else { CLEAN_PER_ODD };
        window.halvings +=
            u32::from(window.offered >> window.halvings > cap.saturating_mul(CLEAN_PER_ODD));
        window.keeps(name)
    }

    /// Whether a fragment that was offered at a position is still wanted.
    #[inline]
    pub fn wants(&self, position: i64, name: u64) -> bool {
        self.windows[self.rank(position)].keeps(name)
    }

    #[inline(always)]
    pub fn add(&mut self, position: i64, item: Item) {
        // Clips put a start before the tile, but never this far.
        let origin = (self.tile.start.div_euclid(WINDOW) * WINDOW) - (1 << 30);
        let key = ((item.start - origin) as u64) << 32 | self.items.len() as u64;
        self.keys.push((key, self.rank(position)));
        self.items.push(item);
    }

    /// Makes the fragment that was added last a copy only of those with the same UMI.
    pub fn name_molecule(&mut self, umi: u64) {
        if let Some(item) = self.items.last_mut() {
            let far = match item.body {
                Body::Plain(fragment, _) => fragment.end as u64,
                _ => 0,
            };
            item.ends = NonZeroU64::new(item.ends.map_or(far, NonZeroU64::get) ^ umi);
        }
    }

    /// An upper bound on the fragments that [`Self::drain`] will hand over.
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

    /// Hands over the fragments that are left, by start, each with whether it lies in shotgun data.
    /// Returns the number of duplicates that were dropped.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(&Item, bool)) -> u64 {
        let is_wanted = |&(key, window): &(u64, usize)| {
            let window = self.windows[window];
            window.halvings == 0 || window.keeps(self.items[key as u32 as usize].name)
        };
        let mut keys: Vec<u64> =
            self.keys.drain(..).filter(is_wanted).map(|(key, _)| key).collect();
        sort_by_start(&mut keys);

        let (mut duplicates, mut copies) = (0, Vec::new());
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
            is_shotgun &= window.len() < LEAST_AMPLICONS
                || self.has_umis
                || window.len() < AMPLICON_COPIES * distinct;
            is_shotgun &= copies.len() < LEAST_AMPLICONS
                || self.has_umis
                || !self.meet_by_chance(window, copies.len());
            if !is_shotgun {
                copies.clear();
            }
            duplicates += copies.len() as u64;
            copies.sort_unstable();
            for key in window.iter().filter(|key| copies.binary_search(key).is_err()) {
                visit(&self.items[*key as u32 as usize], is_shotgun);
            }
        }
        duplicates
    }

    /// Whether depth alone gives a window most of its `copies`. Molecules share both their ends
    /// half as often as one lies a base to the right of another, which no PCR copy does.
    fn meet_by_chance(&self, keys: &[u64], copies: usize) -> bool {
        let ends = |key: &u64| match self.items[*key as u32 as usize].body {
            Body::Plain(fragment, _) => Some((fragment.start, fragment.end)),
            _ => None,
        };
        let distinct: FxHashSet<_> = keys.iter().filter_map(ends).collect();
        distinct.iter().filter(|(start, end)| distinct.contains(&(start - 1, end - 1))).count()
            >= copies
    }

    /// Of the items of one start that have the same ends, lists all but that of the lowest name.
    fn find_copies(&self, keys: &[u64], copies: &mut Vec<u64>) {
        let describe = |&key: &u64| {
            let item = &self.items[key as u32 as usize];
            Some((item.ends?, item.name, key))
        };
        let mut tied: SmallVec<[_; 8]> = keys.iter().filter_map(describe).collect();
        tied.sort_unstable();
        copies.extend(tied.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| pair[1].2));
    }
}

/// A radix sort by the upper half, which is stable. The starts of a tile differ in few bits.
fn sort_by_start(keys: &mut Vec<u64>) {
    const BITS: u32 = 10;
    let (low, high) = keys
        .iter()
        .fold((u64::MAX, 0), |(low, high), key| (low.min(key >> 32), high.max(key >> 32)));
    let mut sorted = vec![0; keys.len()];
    for shift in
        (0..32).step_by(BITS as usize).take_while(|shift| high.saturating_sub(low) >> shift > 0)
    {
        let digit = |key: u64| (((key >> 32) - low) >> shift) as usize % (1 << BITS);
        let (mut next, mut total) = ([0_u32; 1 << BITS], 0);
        keys.iter().for_each(|&key| next[digit(key)] += 1);
        next.iter_mut().for_each(|count| total += std::mem::replace(count, total));
        for &key in keys.iter() {
            sorted[next[digit(key)] as usize] = key;
            next[digit(key)] += 1;
        }
        std::mem::swap(keys, &mut sorted);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    #[test]
    fn keys_are_sorted_as_by_comparison_however_wide_their_starts_lie() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        for (count, width) in [(0, 1), (50, 1), (900, 1025), (5000, 600_000), (300, 1 << 31)] {
            let mut keys: Vec<u64> =
                (0..count).map(|rank| (77 + rng.random_range(0..width)) << 32 | rank).collect();
            let mut expected = keys.clone();
            expected.sort_unstable();
            super::sort_by_start(&mut keys);
            assert_eq!(keys, expected);
        }
    }
}
