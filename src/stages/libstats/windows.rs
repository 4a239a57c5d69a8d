//! The windows of a sample, and which of them to look at closely.

use anyhow::Result;
use rayon::prelude::*;

use super::median;
use crate::genome::{Interval, SexLinked, merge_intervals};
use crate::model::reads::{DEPTH_BIN, DepthBin};

/// Windows end at multiples of this many bases.
const WINDOW: i64 = 640 * DEPTH_BIN;

/// Windows whose depth is read at a time.
const WINDOWS_AT_ONCE: usize = 16;

/// A window with fewer fragments holds only strays, such as the mates of a slice's reads.
const FEWEST_FRAGMENTS: u64 = 20;

/// One fragment in so many is read, within the bounds below.
const THINNING: u64 = 16;

/// The lower bound puts 200 fragments beyond the 99.9th percentile of lengths.
const FRAGMENTS: (u64, u64) = (200_000, 3_000_000);

/// A window of over so many times the median depth is a collapsed repeat or an organelle.
const PILE_UP: f64 = 10.0;

/// The bins of an interval of whole bins.
pub(super) type DepthSource<'a> = &'a (dyn Fn(Interval) -> Result<Vec<DepthBin>> + Sync);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Window {
    pub interval: Interval,
    /// Those of its bins that have a GC content, so are neither N nor excluded nor capped.
    pub bins: u64,
    pub fragments: u64,
    /// Whether it has more than stray fragments.
    pub is_live: bool,
}

pub(super) fn fragments(bin: &DepthBin) -> u32 {
    u32::from(bin.unique) + u32::from(bin.ambiguous)
}

/// Every window of the territory, in order.
pub(super) fn survey(territory: &[Interval], source: DepthSource) -> Result<Vec<Window>> {
    let whole_bins = |Interval { contig, start, end }| {
        let start = (start + DEPTH_BIN - 1) / DEPTH_BIN * DEPTH_BIN;
        Interval::new(contig, start, end / DEPTH_BIN * DEPTH_BIN)
            .pieces(WINDOW * WINDOWS_AT_ONCE as i64)
    };
    let pieces: Vec<Interval> =
        merge_intervals(territory.to_vec()).into_iter().flat_map(whole_bins).collect();
    let survey_piece = |&piece: &Interval| -> Result<Vec<Window>> {
        let mut bins = source(piece)?.into_iter();
        let window = |interval: Interval| {
            let inside = bins.by_ref().take((interval.len() / DEPTH_BIN) as usize);
            let (bins, fragments) = inside.fold((0, 0), |(bins, sum), bin| {
                (bins + u64::from(bin.gc.is_some()), sum + u64::from(fragments(&bin)))
            });
            Window { interval, bins, fragments, is_live: false }
        };
        Ok(piece.pieces(WINDOW).map(window).collect())
    };
    let mut windows = pieces.par_iter().map(survey_piece).collect::<Result<Vec<_>>>()?.concat();
    let most = windows.iter().map(|window| window.fragments).max().unwrap_or(0);
    let fewest = (most / 4).clamp(1, FEWEST_FRAGMENTS);
    windows.iter_mut().for_each(|window| window.is_live = window.fragments >= fewest);
    Ok(windows)
}

/// The windows that tell their contig's level: not those of X that Y shares, unless only they have reads.
pub(super) fn without_pseudoautosomal(windows: &[Window], x: Option<SexLinked>) -> Vec<Window> {
    let is_shared = |&Window { interval: Interval { contig, start, end }, .. }: &Window| {
        x.is_some_and(|x| [start, end - 1].iter().any(|&at| x.is_pseudoautosomal(contig, at)))
    };
    let has_others = windows.iter().any(|window| window.is_live && !is_shared(window));
    windows.iter().filter(|window| !(has_others && is_shared(window))).copied().collect()
}

/// At most so many of the live windows, evenly spread.
pub(super) fn spread<'a>(
    windows: impl IntoIterator<Item = &'a Window>,
    most: usize,
) -> Vec<Window> {
    let live: Vec<&Window> = windows.into_iter().filter(|window| window.is_live).collect();
    let count = most.min(live.len());
    (0..count).map(|rank| *live[(2 * rank + 1) * live.len() / (2 * count)]).collect()
}

/// The windows whose fragments are read: all of a small sample, but for pile-ups.
pub(super) fn for_fragments(windows: &[Window]) -> Vec<Window> {
    let live = || windows.iter().filter(|window| window.is_live);
    let depth = |window: &Window| window.fragments as f64 / window.interval.len() as f64;
    let is_small = live().map(|window| window.fragments).sum::<u64>() <= FRAGMENTS.0;
    let deepest = if is_small { f64::MAX } else { PILE_UP * median(live().map(depth)) };
    let ordinary: Vec<&Window> = live().filter(|window| depth(window) <= deepest).collect();
    let total: u64 = ordinary.iter().map(|window| window.fragments).sum();
    let wanted = (total / THINNING).clamp(FRAGMENTS.0, FRAGMENTS.1);
    let count = (ordinary.len() as u64 * wanted).div_ceil(total.max(1));
    spread(ordinary, count as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(interval: Interval) -> Result<Vec<DepthBin>> {
        let bin = DepthBin { unique: 10, ambiguous: 0, gc: Some(40) };
        Ok(vec![bin; (interval.len() / DEPTH_BIN) as usize])
    }

    #[test]
    fn windows_do_not_depend_on_where_shards_are_cut() {
        let whole = survey(&[Interval::new(0, 150, 3_000_050)], &flat).unwrap();
        let halves = [Interval::new(0, 150, 1 << 19), Interval::new(0, 1 << 19, 3_000_050)];
        assert_eq!(survey(&halves, &flat).unwrap(), whole);
        assert_eq!(whole.iter().map(|window| window.bins).sum::<u64>(), 29_998);
    }

    #[test]
    fn a_slice_is_read_whole_and_a_genome_is_thinned() {
        let read = |bases: i64| -> u64 {
            let windows = survey(&[Interval::new(0, 0, bases)], &flat).unwrap();
            for_fragments(&windows).iter().map(|window| window.fragments).sum()
        };
        assert_eq!([50, 700_000].map(read), [0, 70_000]);
        assert!(read(600_000_000).abs_diff(FRAGMENTS.1) < 10_000);
    }
}
