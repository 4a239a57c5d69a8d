//! Junctions that have too few fragments to be worth a score.
//!
//! Two fragments cannot pay for the prior of a distant or an inverting junction, against a usual
//! number for the reference. Chimeras and fold-backs give every sample many such pairs.

use crate::genome::{Interval, IntervalIndex, Side};
use crate::model::variant::{Candidate, Junction, Proposal};
use crate::workdir::records::{Fates, Subject};
use crate::workdir::sample::{SampleData, fewest_for_remote};

/// Bases within which the two junctions of an inversion or a translocation meet.
const SAME_CUT: i64 = 300;

fn remote(candidate: &Candidate) -> Option<&Junction> {
    match &candidate.proposal {
        Proposal::Junction(junction) if junction.is_remote() => Some(junction),
        _ => None,
    }
}

/// The stretch of a depth segment, and the side that its junction would keep at the lower end.
fn segment(candidate: &Candidate) -> Option<(Interval, Side)> {
    match candidate.proposal {
        Proposal::Loss(interval) => Some((interval, Side::Left)),
        Proposal::Gain(interval) => Some((interval, Side::Right)),
        _ => None,
    }
}

/// Drops them, unless a second junction or a depth segment meets both their ends and may lend its evidence.
pub(super) fn drop_lone(
    candidates: &mut Vec<Candidate>,
    samples: &[SampleData],
    fates: &mut Fates,
) {
    let mut others: Vec<_> =
        candidates.iter().filter_map(remote).map(|junction| junction.ends).collect();
    others.sort_unstable();
    let has_partner = |junction: &Junction| {
        let [low, high] = [0, 1].map(|end| junction.range(end).padded(SAME_CUT));
        let first = others.partition_point(|other| {
            (other[0].contig, other[0].position) < (low.contig, low.start)
        });
        let mut near = others[first..]
            .iter()
            .take_while(|other| low.contains(other[0].contig, other[0].position));
        near.any(|other| {
            high.contains(other[1].contig, other[1].position)
                && (0..2).all(|end| other[end].side != junction.ends[end].side)
        })
    };
    let segments: IntervalIndex<_> = candidates.iter().filter_map(segment).collect();
    let has_segment = |junction: &Junction| {
        junction.span().filter(|_| !junction.is_inverting()).is_some_and(|span| {
            segments.overlapping(span).any(|(other, &side)| {
                side == junction.ends[0].side
                    && other.holds_most_of(&span)
                    && span.holds_most_of(&other)
            })
        })
    };
    let fewest = fewest_for_remote(samples);
    fates.sift(candidates, |candidate| {
        let junction = remote(candidate).filter(|junction| candidate.support.total() < fewest && !has_partner(junction) && !has_segment(junction))?;
        let reason = format!("a distant or inverting junction needs {fewest} fragments, or a second junction or a depth segment at both its ends");
        Some(Subject::of_junction(junction, candidate.support).dropped("lone-remote", reason))
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::variant::Support;

    #[test]
    fn two_pairs_stay_if_depth_has_changed_their_way_between_their_ends() {
        let junction = Junction::replacing(Interval::new(0, 100_000, 250_000), Vec::new());
        let stays = |segment: Proposal| {
            let support = Support { pairs: 2, ..Support::default() };
            let proposals = [Proposal::Junction(junction.clone()), segment];
            let mut candidates = proposals.map(|proposal| Candidate { proposal, support }).to_vec();
            drop_lone(&mut candidates, &[], &mut Fates::default());
            candidates.len() == 2
        };
        assert!(stays(Proposal::Loss(Interval::new(0, 97_000, 246_000))));
        assert!(!stays(Proposal::Gain(Interval::new(0, 97_000, 246_000))));
        assert!(!stays(Proposal::Loss(Interval::new(0, 97_000, 160_000))));
    }
}
