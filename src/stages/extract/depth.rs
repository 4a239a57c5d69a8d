//! The bins in which a tile's fragments are counted.

use anyhow::Result;

use crate::genome::Interval;
use crate::model::reads::DEPTH_BIN;
use crate::workdir::evidence::{Backdrop, Capped, DepthTrack};
use crate::workdir::manifest::Run;

/// GC is measured over a bin and so many on either side: about the length of a fragment.
const GC_FLANK_BINS: usize = 2;

/// Empty bins for fragments that begin in `tile` and are up to `reach` bases long.
pub(super) fn empty_track(
    run: &Run,
    backdrop: &Backdrop,
    tile: Interval,
    reach: i64,
    capped: &[Capped],
) -> Result<DepthTrack> {
    let end = (tile.end + reach).min(run.reference.contigs().length(tile.contig));
    let mut track = DepthTrack::new(tile.start, end);
    set_gc(&mut track, backdrop, tile)?;

    let excluded = &run.manifest.excluded;
    let first = excluded
        .partition_point(|other| (other.contig, other.end + reach) <= (tile.contig, tile.start));
    let excluded = excluded[first..]
        .iter()
        .take_while(|other| (other.contig, other.start) < (tile.contig, end));
    // A fragment is lost by where it begins, and counted at its middle.
    for lost in excluded.chain(capped.iter().map(|capped| &capped.interval)) {
        track.void(lost.start, lost.end + reach / 2);
    }
    Ok(track)
}

/// Sets the GC of the bins that start in the tile and hold no `N`.
fn set_gc(track: &mut DepthTrack, backdrop: &Backdrop, tile: Interval) -> Result<()> {
    let [start, end] =
        [tile.start, tile.end].map(|at| (at + DEPTH_BIN - 1) / DEPTH_BIN * DEPTH_BIN);
    let around = Interval::new(tile.contig, start, end).padded(GC_FLANK_BINS as i64 * DEPTH_BIN);
    let count = |bin: &[u8; DEPTH_BIN as usize]| {
        let strong: u8 =
            bin.iter().map(|&base| u8::from(base == b'C') + u8::from(base == b'G')).sum();
        let known: u8 = bin.iter().map(|&base| u8::from(base != b'N')).sum();
        (u32::from(strong), u32::from(known))
    };
    let counts: Vec<_> = backdrop.get(around)?.as_chunks().0.iter().map(count).collect();
    let positions = (start..end).step_by(DEPTH_BIN as usize);
    for (bins, position) in counts.windows(2 * GC_FLANK_BINS + 1).zip(positions) {
        if i64::from(bins[GC_FLANK_BINS].1) == DEPTH_BIN {
            let (strong, known) =
                bins.iter().fold((0, 0), |sum, bin| (sum.0 + bin.0, sum.1 + bin.1));
            track.set_gc(position, ((100 * strong + known / 2) / known) as u8);
        }
    }
    Ok(())
}
