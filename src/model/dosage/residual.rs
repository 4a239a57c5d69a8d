//! The noise of a sample's depth, apart from its longest gain or loss.
//!
//! One that fills much of a small genome would pass for a wave, and so hide itself. One that does not
//! stand out of the rest even so is a wave, and stays in.

use super::path::{self, Emission, Piece};
use super::{Contrast, Noise, Window};

/// Nats by which a gain or loss stands out of the noise of the rest.
const PLAIN: f64 = 5.0;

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
    let longest = runs.enumerate().max_by_key(|(_, run)| length(run));
    let Some((rank, run)) = longest.filter(|(_, run)| !run.is_empty()) else { return first };
    let ((windows, base), start, end) = (stretches[rank], run[0].first, run[run.len() - 1].end);
    let (mut levelled, mut stretches) = (windows.to_vec(), stretches.to_vec());
    for piece in run {
        levelled[piece.first..piece.end]
            .iter_mut()
            .for_each(|window| window.expected *= piece.level);
    }
    stretches[rank].0 = &levelled;
    let (rest, parts) =
        (Noise::fit(&stretches), [&windows[..start], &windows[start..end], &windows[end..]]);
    if Contrast::of(parts, base, &rest).score() >= PLAIN { rest } else { first }
}
