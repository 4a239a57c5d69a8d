//! Where a step of depth lies, from the counts on both sides of it, or from fragments across it.

use crate::genome::{Breakend, Side};
use crate::model::dosage::Window;
use crate::model::library::LEAST_CLIP;
use crate::model::reads::{Alignment, Fragment};

/// Bases by which an alignment may run past a break.
const OVERRUN: i64 = 20;

/// The share of the posterior that is left out on each side of an end's interval.
const TAIL: f64 = 0.025;

/// The posterior of the place of a step from one level to another: its lower bound, its median and
/// its upper bound. `cells` are in order, and a gap between two is as likely as its length makes it.
/// The log-likelihood is divided by `tempering`.
pub(super) fn step(
    cells: &[Window],
    [before, after]: [f64; 2],
    tempering: f64,
) -> Option<[i64; 3]> {
    // Each stretch, with the log-likelihood of a step in it.
    let (mut stretches, mut total, mut reached) = (Vec::new(), 0.0, cells.first()?.start);
    for cell in cells {
        let inside =
            (cell.observed * (before / after).ln() - cell.expected * (before - after)) / tempering;
        stretches
            .extend([(reached, cell.start, total), (cell.start, cell.end, total + inside / 2.0)]);
        (total, reached) = (total + inside, cell.end);
    }
    stretches.retain(|stretch| stretch.0 < stretch.1);
    let highest = stretches.iter().map(|stretch| stretch.2).fold(f64::MIN, f64::max);
    let weight =
        |&(start, end, weight): &(i64, i64, f64)| (end - start) as f64 * (weight - highest).exp();
    let all: f64 = stretches.iter().map(weight).sum();
    Some([TAIL, 0.5, 1.0 - TAIL].map(|share| {
        let mut left = share * all;
        let within = |piece: &(i64, i64, f64)| {
            left -= weight(piece);
            (left <= 0.0)
                .then(|| piece.1 + (left / weight(piece) * (piece.1 - piece.0) as f64) as i64)
        };
        stretches.iter().find_map(within).unwrap_or(reached)
    }))
}

/// Where a fragment leaves the reference, and whether a read is clipped right there.
pub(super) type Exit = (Breakend, bool);

/// The junctions that a uniquely placed fragment may cross: between its reads, or inside one.
pub(super) fn links(fragment: &Fragment) -> Vec<[Exit; 2]> {
    let at = |alignment: Alignment, side| match side {
        Side::Left => (
            Breakend::new(alignment.contig, alignment.end, side),
            alignment.clip_right >= LEAST_CLIP,
        ),
        Side::Right => (
            Breakend::new(alignment.contig, alignment.start, side),
            alignment.clip_left >= LEAST_CLIP,
        ),
    };
    let clipped = |alignment: Alignment| {
        at(
            alignment,
            if alignment.clip_right > alignment.clip_left { Side::Left } else { Side::Right },
        )
    };
    let pair = fragment.reads[0].alignment.zip(fragment.reads[1].alignment);
    let mut links = Vec::from_iter(pair.map(|(one, other)| {
        [one, other].map(|alignment| at(alignment, alignment.inner_end().side))
    }));
    for read in &fragment.reads {
        links.extend(
            read.splits.iter().filter_map(|&part| Some([read.alignment?, part].map(clipped))),
        );
    }
    links.retain(|_| fragment.is_unique());
    links.iter_mut().for_each(|link| link.sort_unstable());
    links
}

/// The bounds and the likeliest place of a break that some fragments point at from one side. It lies
/// at most `room` bases beyond the furthest.
pub(super) fn beyond(exits: impl Iterator<Item = Exit> + Clone, room: i64) -> Option<[i64; 3]> {
    let (furthest, is_clipped) = exits
        .clone()
        .max_by_key(|&(end, is_clipped)| (is_clipped, end.position * end.side.sign()))?;
    let room = if is_clipped { 0 } else { room };
    let mut places = [-OVERRUN, room / (3 + 2 * exits.count() as i64), room + OVERRUN]
        .map(|bases| furthest.extended(bases).position);
    places.sort_unstable();
    Some(places)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::Poisson;

    use super::*;

    #[test]
    fn the_interval_holds_the_step_as_often_as_it_says() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut errors = Vec::new();
        for _ in 0..500 {
            let mut cell = |start: i64| {
                let observed =
                    rng.sample(Poisson::new(if start < 3000 { 2.0 } else { 3.0 }).unwrap());
                Window { start, end: start + 20, observed, expected: 2.0, baseline_variance: 0.0 }
            };
            let cells: Vec<_> = (0..6000).step_by(20).map(&mut cell).collect();
            let [low, middle, high] = step(&cells, [1.0, 1.5], 1.0).unwrap();
            errors.push(((middle - 3000).abs(), (low..=high).contains(&3000)));
        }
        errors.sort_unstable();
        assert!(errors[250].0 < 150, "{:?}", errors[250]);
        assert!((455..495).contains(&errors.iter().filter(|&&(_, is_covered)| is_covered).count()));
    }

    #[test]
    fn a_step_in_a_repeat_may_lie_anywhere_in_it() {
        let cell = |start, observed| Window {
            start,
            end: start + 100,
            observed,
            expected: 100.0,
            baseline_variance: 0.0,
        };
        let [low, middle, high] =
            step(&[cell(0, 100.0), cell(4100, 50.0)], [1.0, 0.5], 1.0).unwrap();
        assert!(low < 250 && (middle - 2100).abs() < 10 && high > 3950);
    }
}
