//! Whole copies for the junctions of a tumour, so that they balance the copies of its segments.

use super::SUBCLONAL;
use crate::model::graph::LOOSE_END;

/// The most copies by which a junction is tried away from its estimate, and the most rounds of the search.
const FURTHEST: i32 = 8;
const ROUNDS: usize = 8;

/// A junction of a tumour cell.
pub(crate) struct Estimate {
    /// Its copies by its allele fraction, and their variance.
    pub copies: f64,
    pub variance: f64,
    /// The rank of each cut that it ends at, and what one copy adds to the reference's from left to right there.
    pub ends: Vec<(usize, i32)>,
}

impl Estimate {
    fn misfit(&self, copies: i32) -> f64 {
        (f64::from(copies) - self.copies).powi(2) / (2.0 * self.variance)
    }

    /// Reads that fit a whole copy are not overruled by a step that the segments were too short to show.
    fn candidates(&self) -> std::ops::RangeInclusive<i32> {
        let fewest = i32::from(self.copies >= 1.0 || self.misfit(1) <= SUBCLONAL);
        (self.copies as i32 - FURTHEST).max(fewest)..=self.copies as i32 + FURTHEST
    }
}

/// The whole copies of each junction, or `None` for one that only some cells have. `steps` are the
/// changes of copies across each cut, where they are known. Junctions that share a cut move in pairs.
pub(crate) fn whole_copies(junctions: &[Estimate], steps: &[Option<i32>]) -> Vec<Option<i32>> {
    let mut at_cut = vec![Vec::new(); steps.len()];
    for (rank, junction) in junctions.iter().enumerate() {
        junction.ends.iter().for_each(|&(cut, sign)| at_cut[cut].push((rank, sign)));
    }
    let cost = |copies: &[i32], moved: [usize; 2]| {
        let mut cuts: Vec<_> =
            moved.iter().flat_map(|&rank| &junctions[rank].ends).map(|&(cut, _)| cut).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let sum =
            |cut: usize| at_cut[cut].iter().map(|&(rank, sign)| sign * copies[rank]).sum::<i32>();
        let loose = cuts.into_iter().filter(|&cut| steps[cut].is_some_and(|step| step != sum(cut)));
        let distinct = &moved[usize::from(moved[0] == moved[1])..];
        LOOSE_END * loose.count() as f64
            + distinct.iter().map(|&rank| junctions[rank].misfit(copies[rank])).sum::<f64>()
    };
    let neighbours =
        at_cut.iter().flat_map(|ends| ends.windows(2).map(|pair| [pair[0].0, pair[1].0]));
    let moves: Vec<_> = (0..junctions.len()).map(|rank| [rank; 2]).chain(neighbours).collect();
    let mut copies: Vec<_> = junctions
        .iter()
        .map(|junction| (junction.copies.round() as i32).max(*junction.candidates().start()))
        .collect();
    for _ in 0..ROUNDS {
        let before = copies.clone();
        for &moved @ [one, other] in &moves {
            let mut best = (cost(&copies, moved), copies[one], copies[other]);
            for first in junctions[one].candidates() {
                for second in
                    junctions[other].candidates().filter(|&second| one != other || second == first)
                {
                    (copies[one], copies[other]) = (first, second);
                    let found = cost(&copies, moved);
                    if found < best.0 {
                        best = (found, first, second);
                    }
                }
            }
            (_, copies[one], copies[other]) = best;
        }
        if copies == before {
            break;
        }
    }
    let is_clonal =
        |junction: &Estimate, copies: i32| copies > 0 && junction.misfit(copies) <= SUBCLONAL;
    junctions
        .iter()
        .zip(copies)
        .map(|(junction, copies)| is_clonal(junction, copies).then_some(copies))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn junction(copies: f64, ends: &[(usize, i32)]) -> Estimate {
        Estimate { copies, variance: 0.01 + (0.25 * copies).powi(2), ends: ends.to_vec() }
    }

    #[test]
    fn the_steps_of_depth_decide_what_the_allele_fractions_leave_open() {
        let deletion = junction(1.4, &[(0, -1), (1, 1)]);
        let exchange = [junction(2.4, &[(2, -1), (3, 1)]), junction(3.1, &[(2, 1), (3, -1)])];
        let (insertion, subclonal) = (junction(2.2, &[]), junction(0.3, &[(4, -1)]));
        let all: Vec<_> = [deletion, insertion, subclonal].into_iter().chain(exchange).collect();
        let steps = [Some(-2), Some(2), Some(0), Some(0), None];
        assert_eq!(whole_copies(&all, &steps), [Some(2), Some(2), None, Some(3), Some(3)]);
        let short = junction(0.7, &[(0, -1), (1, 1)]);
        assert_eq!(whole_copies(&[short], &[Some(0); 2]), [Some(1)]);
    }
}
