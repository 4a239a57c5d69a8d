//! Inverting junctions. An inversion so short that fragments cross both is scored as a whole.

use anyhow::Result;

use super::group::LOCAL;
use super::joined::Joined;
use crate::genome::align::{KmerIndex, kmers, shared_kmers};
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference, Side};
use crate::model::graph::UNEVEN_END;
use crate::model::variant::{Allele, Event, Junction, SMALLEST, Support};

/// The two junctions of an inversion lie within so many bases of each other at both ends.
const INVERSION_SLACK: i64 = 300;
/// Up to this span, in bases, a lone inverting junction is likelier half of an inversion than not.
const LONGEST_HALF_INVERSION: i64 = 100_000;
/// The share of k-mers by which replaced bases are recognised as the same ones, inverted.
const INVERTED_KMERS: f64 = 0.7;

/// The alleles of the sorted inverting junctions. One that no fragment can span is scored alone,
/// beside the mirror image that it would have as half of an inversion.
pub(super) fn alleles(junctions: &[Joined], max_insert: i64) -> Vec<Allele> {
    let (mut alleles, lone) = pair_inversions(junctions);
    let is_short = |junction: &Junction| {
        junction.span().is_some_and(|span| span.len() <= max_insert.min(LOCAL))
    };
    alleles.retain(|allele| allele.event.junctions().iter().all(is_short));
    alleles.extend(
        junctions
            .iter()
            .map(|joined| Allele::new(Event::Junction(joined.junction.clone()), joined.support)),
    );
    for Joined { junction, support, .. } in &lone {
        let length = junction.span().map_or(0, |span| span.len());
        if is_short(junction) && length >= SMALLEST {
            alleles.push(Allele::new(mirrored(junction), *support));
        } else if (SMALLEST..=LONGEST_HALF_INVERSION).contains(&length) {
            alleles.push(Allele::new(Event::Junction(junction.mirrored()), Support::default()));
        }
    }
    alleles
}

/// The inversions that two of the sorted junctions make, and the junctions that are left.
fn pair_inversions(junctions: &[Joined]) -> (Vec<Allele>, Vec<Joined>) {
    let (mut alleles, mut used) = (Vec::new(), vec![false; junctions.len()]);
    for (rank, joined) in junctions.iter().enumerate() {
        let junction = &joined.junction;
        let window = junction.range(0).padded(INVERSION_SLACK + UNEVEN_END);
        let rank_of = |position| {
            junctions.partition_point(|other| {
                other.junction.ends[0] < Breakend::new(window.contig, position, Side::Left)
            })
        };
        let fits = |&other: &usize| {
            let theirs = &junctions[other].junction;
            let meets = |end, slack| {
                junction.range(end).padded(slack).overlaps(&theirs.range(end).padded(1))
            };
            theirs.ends[0].side != junction.ends[0].side
                && (0..2).any(|end| meets(end, INVERSION_SLACK) && meets(1 - end, UNEVEN_END))
        };
        let merit = |&other: &usize| {
            (junctions[other].junction.is_precise(), junctions[other].support.total())
        };
        let Some(other) =
            (rank_of(window.start)..rank_of(window.end)).filter(fits).max_by_key(merit)
        else {
            continue;
        };
        used[rank] = true;
        let mut both = [joined, &junctions[other]];
        both.sort_by_key(|joined| joined.junction.ends[0].side);
        let [left, right] = both.map(|joined| joined.support);
        let support = Support {
            pairs: left.pairs + right.pairs,
            splits: left.splits + right.splits,
            assembled: left.assembled + right.assembled,
        };
        // One exact junction says more of the other than its pairs do.
        if let [exact] =
            both.iter().filter(|joined| joined.junction.is_precise()).collect::<Vec<_>>()[..]
        {
            alleles.push(Allele::new(mirrored(&exact.junction), support));
        }
        alleles.push(Allele::new(
            Event::Inversion(both.map(|joined| joined.junction.clone())),
            support,
        ));
    }
    let lone =
        junctions.iter().zip(used).filter(|(_, used)| !used).map(|(joined, _)| joined.clone());
    (alleles, lone.collect())
}

fn mirrored(junction: &Junction) -> Event {
    let mut both = [junction.clone(), junction.mirrored()];
    both.sort_by_key(|junction| junction.ends[0].side);
    Event::Inversion(both)
}

/// Assembly reads through a short inversion, and reports it as bases replaced. If a stretch at one
/// end was duplicated too, it reports a copy of that stretch, inserted at the other end.
pub(super) fn as_inversion(junction: &Junction, reference: &Reference) -> Result<Option<Event>> {
    const KMER: usize = 10;
    let Some(gap) = junction.colinear() else { return Ok(None) };
    let (replaced, inserted) =
        (Interval::new(gap.contig, gap.left, gap.right), gap.inserted.len() as i64);
    let is_in_place = 2 * replaced.len() >= inserted;
    if inserted < if is_in_place { SMALLEST / 2 } else { SMALLEST } || replaced.len() > 2 * inserted
    {
        return Ok(None);
    }
    let window = replaced.padded(if is_in_place { SMALLEST } else { UNEVEN_END });
    let (found_kmers, turned) =
        (KmerIndex::of(&reference.fetch(window)?, KMER), reverse_complement(&gap.inserted));
    // Repeats of A and T read alike on both strands.
    if shared_kmers(&turned, &found_kmers, KMER) < INVERTED_KMERS
        || shared_kmers(&gap.inserted, &found_kmers, KMER) >= INVERTED_KMERS
    {
        return Ok(None);
    }
    // The stretch of `turned` that lies on the commonest diagonal is what was inverted.
    let hits = kmers(&turned, KMER).flat_map(|(at, kmer)| {
        found_kmers.get(kmer).map(move |found| (i64::from(found) - at as i64, at))
    });
    let mut hits: Vec<_> = hits.collect();
    hits.sort_unstable();
    let run = hits.chunk_by(|one, other| one.0 == other.0).max_by_key(|run| run.len());
    let Some(run) = run.filter(|run| 3 * run.len() >= turned.len()) else { return Ok(None) };
    let (first, last) = (run[0].1, run[run.len() - 1].1 + KMER);
    let at = |offset: usize, side| {
        Breakend::new(gap.contig, window.start + run[0].0 + offset as i64, side)
    };
    let left = Junction::new(
        Breakend::new(gap.contig, gap.left, Side::Left),
        reverse_complement(&turned[last..]),
        at(last, Side::Left),
    );
    let right = Junction::new(
        at(first, Side::Right),
        reverse_complement(&turned[..first]),
        Breakend::new(gap.contig, gap.right, Side::Right),
    );
    Ok(Some(Event::Inversion([left.normalised(reference)?, right.normalised(reference)?])))
}
