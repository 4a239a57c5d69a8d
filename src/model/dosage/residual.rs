//! The noise of a sample's depth, apart from its longest gain or loss.
//!
//! One that fills much of a small genome would pass for a wave, and so hide itself. Among many waves,
//! leaving out one changes little.

use super::path::{self, Emission, Piece};
use super::{Noise, Window};

/// The pieces of the longest run that stays on one side of the contig's level.
fn longest_run(windows: &[Window], emission: Emission) -> Vec<Piece> {
    let (pieces, way) =
        (path::best(windows, emission), |piece: &Piece| piece.level.total_cmp(&1.0));
    let runs =
        pieces.chunk_by(|one, next| way(one) == way(next)).filter(|run| way(&run[0]).is_ne());
    runs.max_by_key(|run| length(run)).unwrap_or_default().to_vec()
}

fn length(run: &[Piece]) -> usize {
    run.iter().map(|piece| piece.end - piece.first).sum()
}

/// From stretches of windows, each with the level of its contig.
pub(crate) fn residual_noise(stretches: &[(&[Window], f64)]) -> Noise {
    let first = Noise::fit(stretches);
    let runs =
        stretches.iter().map(|&(windows, base)| longest_run(windows, Emission::new(base, &first)));
    let Some((rank, run)) = runs.enumerate().max_by_key(|(_, run)| length(run)) else {
        return first;
    };
    let (mut windows, mut stretches) = (stretches[rank].0.to_vec(), stretches.to_vec());
    for piece in run {
        windows[piece.first..piece.end]
            .iter_mut()
            .for_each(|window| window.expected *= piece.level);
    }
    stretches[rank].0 = &windows;
    Noise::fit(&stretches)
}
