//! Plain gains and losses of units in a tandem repeat, found without a contig.
//!
//! A contig through an array strays wherever reads cannot tell its units apart. But a read over a
//! plain change is a stretch of the array, and then another. Each such read votes for all the
//! changes that would give it, and the true one is among the choices of them all.

use std::cmp::Reverse;

use super::KMER;
use super::pool::PoolRead;
use crate::genome::align::{KmerIndex, for_each_mismatch, for_each_mismatch_before, kmer_at};
use crate::genome::dna::is_weak;
use crate::genome::{Breakend, Interval, Side};
use crate::model::variant::{Candidate, Junction, Proposal, Support};

/// The places that are tried for each end of a read. Only microsatellites have more.
const MOST_PLACES: usize = 64;
/// The choices of one read. One with more lies too little beyond the break to tell them apart.
const MOST_CHOICES: usize = 40;
/// The changes that are sought in one array, and the reads that each needs.
const ROUNDS: usize = 3;
const FEWEST_READS: usize = 3;
/// So many rivals with this share of the best one's votes are left for the fragments to choose from.
const RIVALS: usize = 2;
const RIVAL_SHARE: f64 = 0.75;
/// The fewest bases of a read that can show a change.
const SHORTEST_READ: usize = 3 * KMER;
/// A few reads of a new kind of unit pass for an indel in an old one. So a change of fewer bases
/// than this needs the votes of this share of a sample's depth.
const INDEL: (i64, f64) = (10, 0.2);

/// The last offset in the reference at which it can break, and the bases that it then skips.
type Slip = (usize, i64);

/// The changes that would give a read exactly. None if the reference has it as it is.
fn choices(read: &[u8], reference: &[u8], kmers: &KmerIndex) -> Vec<Slip> {
    let starts = |at: usize| {
        let starts = kmers
            .get(kmer_at(&read[at..], KMER))
            .filter_map(move |position| (position as usize).checked_sub(at));
        starts.filter(|start| start + read.len() <= reference.len()).take(MOST_PLACES)
    };
    let mut heads = Vec::new();
    for start in starts(0) {
        let mut end = read.len();
        for_each_mismatch(read, &reference[start..], |at| {
            end = if is_weak(read[at]) { end } else { at };
            end == read.len()
        });
        if end == read.len() {
            return Vec::new();
        }
        heads.push((end, start));
    }
    heads.sort_unstable_by_key(|&head| Reverse(head));
    let mut found = Vec::new();
    for other in starts(read.len() - KMER) {
        let mut first = 0;
        for_each_mismatch_before(read, &reference[other..], read.len(), |at| {
            first = if is_weak(read[at]) { 0 } else { at + 1 };
            first == 0
        });
        let meeting = heads.iter().take_while(|head| head.0 >= first);
        found.extend(meeting.map(|&(end, start)| (start + end, other as i64 - start as i64)));
        if first == 0 || found.len() > MOST_CHOICES {
            return Vec::new();
        }
    }
    found
}

/// `reference` holds the bases of `window`, and `kmers` their offsets.
pub(super) fn slips(
    reads: &[PoolRead],
    (window, reference): (Interval, &[u8]),
    kmers: &KmerIndex,
    depth: f64,
) -> Vec<Candidate> {
    let long = reads.iter().enumerate().filter(|(_, read)| read.bases.len() >= SHORTEST_READ);
    let mut votes: Vec<(Slip, usize)> = long
        .flat_map(|(rank, read)| {
            choices(&read.bases, reference, kmers).into_iter().map(move |slip| (slip, rank))
        })
        .collect();
    votes.sort_unstable();
    let (mut found, mut is_explained) = (Vec::new(), vec![false; reads.len()]);
    for _ in 0..ROUNDS {
        let mut tallies: Vec<_> = votes
            .chunk_by(|one, next| one.0 == next.0)
            .filter(|group| group.len() >= FEWEST_READS)
            .collect();
        tallies.sort_by_key(|tally| (Reverse(tally.len()), tally[0].0.1.abs()));
        let Some(best) = tallies.first() else { break };
        let close = tallies
            .iter()
            .take(1 + RIVALS)
            .filter(|group| group.len() as f64 >= RIVAL_SHARE * best.len() as f64)
            .filter(|group| {
                group[0].0.1.abs() >= INDEL.0 || group.len() as f64 >= (INDEL.1 * depth).round()
            });
        found.extend(close.map(|group| {
            let ((at, skipped), assembled) = (group[0].0, group.len() as u32);
            let end =
                |more, side| Breakend::new(window.contig, window.start + at as i64 + more, side);
            let junction = Junction::new(end(0, Side::Left), Vec::new(), end(skipped, Side::Right));
            Candidate {
                proposal: Proposal::Junction(junction),
                support: Support { assembled, ..Support::default() },
            }
        }));
        best.iter().for_each(|vote| is_explained[vote.1] = true);
        votes.retain(|vote| !is_explained[vote.1]);
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;

    #[test]
    fn a_gain_and_a_loss_among_four_kinds_of_unit_are_both_found() {
        let kind = |base: u8| [random_bases(1, 36), random_bases(base.into(), 4)].concat();
        let array: Vec<_> = random_bases(2, 50).into_iter().flat_map(kind).collect();
        let reference = [random_bases(3, 300), array, random_bases(4, 300)].concat();
        let haplotypes = [(900, 1380), (1900, 1500)]
            .map(|(end, start)| [&reference[..end], &reference[start..]].concat());
        let reads = haplotypes.iter().flat_map(|haplotype| haplotype.windows(150).step_by(9));
        let reads: Vec<_> = reads
            .map(|bases| PoolRead { bases: bases.to_vec(), oddity: None, start: None })
            .collect();
        let found = slips(
            &reads,
            (Interval::new(0, 0, 2600), &reference),
            &KmerIndex::of(&reference, KMER),
            33.0,
        );
        let change_of = |candidate: &Candidate| match &candidate.proposal {
            Proposal::Junction(junction) => junction.colinear().map(|gap| {
                [&reference[..gap.left as usize], &reference[gap.right as usize..]].concat()
            }),
            _ => None,
        };
        assert!(
            haplotypes
                .iter()
                .all(|wanted| found.iter().any(|found| change_of(found).as_ref() == Some(wanted))),
            "{found:?}"
        );
    }

    #[test]
    fn an_indel_needs_the_reads_of_a_haplotype() {
        let reference = random_bases(1, 600);
        let bases = [&reference[..300], &reference[304..]].concat();
        let read = |start: usize| PoolRead {
            bases: bases[start..start + 150].to_vec(),
            oddity: None,
            start: None,
        };
        let (reads, kmers) = ([200, 210, 220, 230].map(read), KmerIndex::of(&reference, KMER));
        let found =
            |depth| slips(&reads, (Interval::new(0, 0, 600), &reference), &kmers, depth).len();
        assert_eq!([found(10.0), found(50.0)], [1, 0]);
    }
}
