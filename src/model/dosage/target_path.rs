//! Runs of captured targets that have gained or lost copies, by Viterbi's algorithm.

use super::{CHANGE, Contrast, NO_COPY, Window};
use crate::genome::Interval;
use crate::model::variant::SMALLEST;

/// The levels of depth, each with the nats by which it is rarer than a change of one copy.
const LEVELS: [(f64, f64); 10] = [
    (1.0, 0.0),
    (NO_COPY, 2.0),
    (0.25, 3.0),
    (0.5, 0.0),
    (0.72, 5.0),
    (1.25, 5.0),
    (1.5, 0.0),
    (2.0, 2.0),
    (3.5, 3.0),
    (9.0, 3.0),
];
/// The nats that it costs for a change to go on to the next target, and the bases between them that cost one more.
const GOING_ON: (f64, f64) = (0.3, 20_000.0);
/// Nats. A weaker change is proposed too, since it may yet find a junction or another carrier.
const LENIENCE: f64 = 1.0;
/// A change is that of its whole chromosome if it holds this share of at least so many targets.
const WHOLE: (f64, usize) = (0.9, 20);

/// The level of each target.
fn path(targets: &[Window]) -> Vec<usize> {
    let start = |level: usize| if level == 0 { 0.0 } else { CHANGE - LENIENCE + LEVELS[level].1 };
    let (mut totals, mut origins) =
        (std::array::from_fn::<_, { LEVELS.len() }, _>(|level| -start(level)), Vec::new());
    let best = |totals: &[f64]| {
        (0..totals.len())
            .fold(0, |best, level| if totals[level] > totals[best] { level } else { best })
    };
    let mut reached = targets.first().map_or(0, |first| first.start);
    for target in targets {
        // However far apart two targets lie, a change that holds both is one.
        let going_on = (GOING_ON.0 + ((target.start - reached).max(0) as f64 / GOING_ON.1).ln_1p())
            .min(CHANGE / 2.0);
        let (from, before) = (best(&totals), totals);
        origins.push(std::array::from_fn::<_, { LEVELS.len() }, _>(|level| {
            let [stay, change] =
                [before[level] - going_on * f64::from(level > 0), before[from] - start(level)];
            totals[level] =
                stay.max(change) + if level > 0 { target.preference(LEVELS[level].0) } else { 0.0 };
            if stay >= change { level } else { from }
        }));
        reached = target.end;
    }
    let mut level = best(&totals);
    let mut path: Vec<_> = origins
        .iter()
        .rev()
        .map(|origins| {
            let next = origins[level];
            std::mem::replace(&mut level, next)
        })
        .collect();
    path.reverse();
    path
}

/// The changes among the targets of a `contig`.
pub(crate) fn changes(
    targets: &[Window],
    contig: Interval,
    is_chromosome: bool,
) -> Vec<(Interval, Contrast)> {
    let (levels, mut rest) =
        (Vec::from_iter(path(targets).into_iter().map(|level| LEVELS[level].0)), targets);
    let is_alike = |one: &f64, next: &f64| {
        (one - 1.0) * (next - 1.0) > 0.0 && (one / next).ln().abs() < 2_f64.ln() || one == next
    };
    let change = |run: &[f64]| {
        let inside = rest.split_off(..run.len()).filter(|_| run[0] != 1.0)?;
        let is_whole = is_chromosome
            && targets.len() >= WHOLE.1
            && inside.len() as f64 >= WHOLE.0 * targets.len() as f64;
        let interval = if is_whole {
            contig
        } else {
            // The fragments of a short exon reach far beyond it, so their loss is no small indel.
            let start = inside[0].start.min(contig.end - SMALLEST).max(0);
            Interval { start, end: inside[inside.len() - 1].end.max(start + SMALLEST), ..contig }
        };
        Some((interval, Contrast::of_targets(inside)))
    };
    levels.chunk_by(is_alike).filter_map(change).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(ratios: &[f64], deviation: f64) -> Vec<(i64, i64)> {
        let target = |(rank, ratio): (i64, &f64)| Window {
            start: 3000 * rank,
            end: 3000 * rank + 200,
            observed: 900.0 * ratio,
            expected: 900.0,
            baseline_variance: deviation.powi(2),
        };
        let changes = changes(
            &Vec::from_iter((0..).zip(ratios).map(target)),
            Interval::new(0, 0, 99_000),
            false,
        );
        changes.iter().map(|(interval, _)| (interval.start / 3000, interval.end / 3000)).collect()
    }

    #[test]
    fn neighbours_show_what_one_noisy_target_cannot() {
        assert_eq!(found(&[1.0, 1.5, 1.0, 0.5, 1.0], 0.05), [(1, 1), (3, 3)]);
        assert_eq!(found(&[1.0, 1.5, 1.0, 1.0, 1.5, 1.4, 1.6, 1.0], 0.15), [(4, 6)]);
        assert_eq!(found(&[1.0, 0.0, 1.0], 0.3), [(1, 1)]);
    }
}
