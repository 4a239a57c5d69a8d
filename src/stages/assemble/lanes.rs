//! The dynamic program that picks a contig's best series of gapless pieces, eight diagonals at a time.
//!
//! A chain ends on a diagonal, and in one of two states: close to the reference, or diverged. Scores
//! are kept as their distance from the best so far, so that sixteen bits hold them.

use std::ops::Range;

use wide::i16x8;

use crate::genome::dna::{is_weak, upper};

/// The score of a matching base.
pub(super) const BASE: i32 = 10;
/// The cost of entering each state.
const SWITCH: [i32; 2] = [BASE, 5 * BASE];
const WIDTH: usize = 8;
/// The score of no chain, and the cost of no jump.
const DEAD: i16 = -8000;

/// A diagonal.
pub(super) struct Lane<'a> {
    /// The first base of the contig that may use it.
    pub start: usize,
    /// The reference from there on, as far as it may be used.
    pub bases: &'a [u8],
    /// The cost of starting a chain on it.
    pub opening: i32,
}

/// The best chains that end on eight lanes in one state.
#[derive(Clone, Copy)]
struct Paths {
    scores: i16x8,
    /// Where the last piece starts, and whether an earlier one comes before it.
    starts: i16x8,
    has_jumped: i16x8,
}

impl Paths {
    #[inline]
    fn or_better(self, other: Self) -> Self {
        let is_better = other.scores.simd_gt(self.scores);
        Self {
            scores: self.scores.max(other.scores),
            starts: is_better.select(other.starts, self.starts),
            has_jumped: is_better.select(other.has_jumped, self.has_jumped),
        }
    }
}

/// The last piece of a chain that has led, and the rank of its earlier part among those.
struct End {
    lane: usize,
    bases: Range<usize>,
    parent: Option<usize>,
}

fn vectors(count: usize, value: impl Fn(usize) -> i32) -> impl Iterator<Item = i16x8> {
    let of = move |rank| if rank < count { value(rank) as i16 } else { -DEAD };
    (0..count)
        .step_by(WIDTH)
        .map(move |first| i16x8::new(std::array::from_fn(|lane| of(first + lane))))
}

/// The lane and the bases of each piece. `scores` has, for each state, those of a match, a mismatch and a
/// weak base's mismatch. `jump` is the cost of going from one lane to another, out of the diverged state or not.
pub(super) fn best_chain(
    contig: &[u8],
    lanes: &[Lane],
    scores: [[i32; 3]; 2],
    jump: impl Fn(usize, usize, bool) -> i32,
) -> Vec<(usize, Range<usize>)> {
    let groups = lanes.len().div_ceil(WIDTH).max(1);
    // The reference under each base on each lane, and 0 where a lane does not reach.
    let mut laid = vec![0_i16; contig.len() * groups * WIDTH];
    for (rank, lane) in lanes.iter().enumerate() {
        let column =
            laid.iter_mut().skip(lane.start * groups * WIDTH + rank).step_by(groups * WIDTH);
        column.zip(lane.bases).for_each(|(slot, &base)| *slot = base.into());
    }
    let splat = |value: i32| i16x8::splat(value as i16);
    let dead = Paths { scores: splat(DEAD.into()), starts: splat(0), has_jumped: splat(0) };
    let mut paths = vec![[dead; 2]; groups];
    let openings: Vec<_> = vectors(lanes.len(), |rank| lanes[rank].opening).collect();
    // The costs of the jumps from each lane and state that has led, after those from nowhere.
    let (mut jumps, mut jumps_from) =
        (vec![splat((-DEAD).into()); groups], vec![0; 2 * lanes.len()]);
    let (mut ends, mut ends_before) = (Vec::<End>::new(), Vec::with_capacity(contig.len()));
    let (mut best, mut gain, mut leader) = (0, 0, (0, 0));
    for (at, (&base, laid)) in
        contig.iter().zip(laid.as_chunks::<WIDTH>().0.chunks(groups)).enumerate()
    {
        ends_before.push(ends.len());
        let (wrong, mut highest) = (1 + usize::from(is_weak(base)), splat(0));
        let each = paths.iter_mut().zip(laid).zip(&openings).zip(&jumps[leader.0..]);
        for (((paths, &laid), &opening), &jump) in each {
            let (laid, earlier) = (
                i16x8::new(laid),
                paths.map(|paths| Paths { scores: paths.scores - splat(gain), ..paths }),
            );
            for state in 0..2 {
                let switched = Paths {
                    scores: earlier[1 - state].scores - splat(SWITCH[state]),
                    ..earlier[1 - state]
                };
                let jumped = splat(-SWITCH[state] * i32::from(state != leader.1)) - jump;
                let fresh = splat(SWITCH[0] - SWITCH[state] - best.min(-i32::from(DEAD))) - opening;
                let new = Paths {
                    scores: jumped.max(fresh),
                    starts: splat(at as i32),
                    has_jumped: jumped.simd_gt(fresh),
                };
                let mut other = earlier[state].or_better(switched).or_better(new);
                other.scores += laid
                    .simd_eq(splat(upper(base).into()))
                    .select(splat(scores[state][0]), splat(scores[state][wrong]));
                other.scores = laid.simd_eq(splat(0)).select(dead.scores, other.scores);
                (paths[state], highest) = (other, highest.max(other.scores));
            }
        }
        // Nothing overtakes a leader that matches once more, which spares most bases the search for it.
        let last = ends.last().filter(|end| {
            gain > 0
                && leader.1 == 0
                && laid[end.lane / WIDTH][end.lane % WIDTH] == i16::from(upper(base))
        });
        if let Some(&End { lane, ref bases, parent }) = last {
            ends.push(End { lane, bases: bases.start..at + 1, parent });
            (best, gain) = (best + scores[0][0], scores[0][0]);
            continue;
        }
        gain = highest.reduce_max().into();
        let leads = |(group, paths): (usize, &[Paths; 2])| {
            let [close, diverged] =
                paths.map(|paths| paths.scores.simd_eq(splat(gain)).to_bitmask());
            let rank = (close | diverged).trailing_zeros() as usize;
            (rank < WIDTH).then(|| (group, rank, usize::from(close >> rank & 1 == 0)))
        };
        let Some((group, rank, state)) =
            paths.iter().enumerate().filter(|_| gain > 0).find_map(leads)
        else {
            continue;
        };
        let (lane, paths) = (group * WIDTH + rank, &paths[group][state]);
        let start = usize::from(paths.starts.as_array()[rank] as u16);
        let parent =
            ends_before[start].checked_sub(1).filter(|_| paths.has_jumped.as_array()[rank] != 0);
        ends.push(End { lane, bases: start..at + 1, parent });
        if jumps_from[2 * lane + state] == 0 {
            jumps_from[2 * lane + state] = jumps.len();
            jumps.extend(vectors(lanes.len(), |to| jump(lane, to, state == 1)));
        }
        (best, leader) = (best + gain, (jumps_from[2 * lane + state], state));
    }
    let backwards =
        std::iter::successors(ends.last(), |end| end.parent.map(|parent| &ends[parent]));
    let mut pieces: Vec<_> = backwards.map(|end| (end.lane, end.bases.clone())).collect();
    pieces.reverse();
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;

    #[test]
    fn a_contig_is_cut_where_it_changes_lanes_however_many_and_long_they_are() {
        for (count, length) in [(1, 50), (3, 200), (19, 1900)] {
            let targets: Vec<_> =
                (0..count).map(|rank| random_bases(rank as u64, count * length)).collect();
            let expected: Vec<_> = (0..count)
                .map(|rank| (count - 1 - rank, rank * length..(rank + 1) * length))
                .collect();
            let mut contig: Vec<_> = expected
                .iter()
                .flat_map(|(lane, range)| targets[*lane][range.clone()].to_vec())
                .collect();
            contig[length / 2] = b'N';
            let lanes: Vec<_> =
                targets.iter().map(|bases| Lane { start: 0, bases, opening: 0 }).collect();
            let found = best_chain(&contig, &lanes, [[10, -40, -10], [8, -10, -10]], |_, _, _| 150);
            assert_eq!(found.len(), count);
            for (found, expected) in found.iter().zip(expected) {
                assert!(
                    found.0 == expected.0 && found.1.end.abs_diff(expected.1.end) < 12,
                    "{found:?}"
                );
            }
        }
    }
}
