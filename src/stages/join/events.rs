//! From junctions to whole events.

use anyhow::Result;

use super::insertions;
use super::merge::{Joined, Proposals};
use crate::genome::align::{KmerIndex, array_around, kmers, shared_kmers};
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference, Side, merge_intervals, touches};
use crate::workdir::records::{Allele, Event, Junction, OpenEnd, SMALLEST, Support};

/// The two junctions of an inversion lie within so many bases of each other at both ends.
const INVERSION_SLACK: i64 = 300;
/// At one end they may lie so far apart, where a stretch was duplicated or lost.
const UNEVEN_END: i64 = 1500;
/// Reads across an insertion from which it accounts for the distant junctions at its place.
const CLOSING_READS: u32 = 3;
/// Up to this span, in bases, a lone inverting junction is likelier half of an inversion than not.
const LONGEST_HALF_INVERSION: i64 = 100_000;
/// The share of words by which replaced bases are recognised as the same ones, inverted.
const INVERTED_WORDS: f64 = 0.7;

pub(super) fn alleles(
    proposals: Proposals,
    reference: &Reference,
    reach: i64,
) -> Result<Vec<Allele>> {
    let Proposals { mut junctions, mut opens, depths: mut alleles, .. } = proposals;
    drop_insides(&mut junctions, &mut opens, reference, reach)?;
    let (inverting, mut rest): (Vec<_>, Vec<_>) =
        junctions.into_iter().partition(|joined| joined.junction.is_inverting());
    let (paired, lone) = pair_inversions(&inverting);
    let mut explained: Vec<Junction> =
        paired.iter().flat_map(|allele| allele.event.junctions()).cloned().collect();
    alleles.extend(paired);
    for joined in &lone {
        alleles.extend(completed(joined));
    }
    rest.extend(lone);

    explained.extend(
        rest.iter()
            .filter(|joined| joined.support.total() >= 2)
            .map(|joined| joined.junction.clone()),
    );
    alleles.extend(insertions::alleles(&rest, opens, &explained, reference, reach)?);
    for Joined { junction, support, source } in rest {
        let event = as_inversion(&junction, reference)?.unwrap_or(Event::Junction(junction));
        let source = source.filter(|_| matches!(event, Event::Junction(_)));
        alleles.push(Allele { source, ..Allele::new(event, support) });
    }
    Ok(alleles)
}

/// The inside of a new mobile element aligns to its relatives all over the genome. Once it has
/// been assembled from flank to flank, those junctions and its open ends are not worth scoring.
fn drop_insides(
    junctions: &mut Vec<Joined>,
    opens: &mut Vec<(OpenEnd, Support)>,
    reference: &Reference,
    reach: i64,
) -> Result<()> {
    let is_closed = |joined: &&Joined| {
        let gap = joined.junction.colinear().filter(|_| joined.support.assembled >= CLOSING_READS);
        gap.is_some_and(|gap| {
            gap.inserted.len() as i64 >= 2 * SMALLEST && (gap.right - gap.left).abs() < SMALLEST
        })
    };
    let mut closed = Vec::new();
    for span in junctions.iter().filter(is_closed).filter_map(|joined| joined.junction.span()) {
        // In a tandem repeat, assembly may have closed it by a short cut.
        if array_around(reference, span)?.is_none_or(|array| array.len() < 2 * SMALLEST) {
            closed.push(span.padded(SMALLEST));
        }
    }
    let closed = merge_intervals(closed);
    junctions.retain(|Joined { junction, .. }| {
        junction.span().is_some_and(|span| span.len() <= 20 * reach)
            || !(0..2).any(|end| touches(&closed, junction.range(end).padded(1)))
    });
    opens.retain(|(open, _)| !touches(&closed, open.end.surroundings(1)));
    Ok(())
}

/// The inversions that two of the sorted junctions make, and the junctions that are left.
fn pair_inversions(junctions: &[Joined]) -> (Vec<Allele>, Vec<Joined>) {
    let (mut alleles, mut used) = (Vec::new(), vec![false; junctions.len()]);
    for (rank, joined) in junctions.iter().enumerate() {
        let own = &joined.junction;
        let window = own.range(0).padded(INVERSION_SLACK + UNEVEN_END);
        let rank_of = |position| {
            junctions.partition_point(|other| {
                other.junction.ends[0] < Breakend::new(window.contig, position, Side::Left)
            })
        };
        let fits = |&other: &usize| {
            let theirs = &junctions[other].junction;
            let meets =
                |end, slack| own.range(end).padded(slack).overlaps(&theirs.range(end).padded(1));
            theirs.ends[0].side != own.ends[0].side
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

/// The inversion of which a lone junction may be the half that was seen.
fn completed(joined: &Joined) -> Option<Allele> {
    let length = joined.junction.span()?.len();
    (SMALLEST..=LONGEST_HALF_INVERSION)
        .contains(&length)
        .then(|| Allele::new(mirrored(&joined.junction), joined.support))
}

/// Assembly reads through a short inversion, and reports it as bases replaced. If a stretch at one
/// end was duplicated too, it reports a copy of that stretch, inserted at the other end.
fn as_inversion(junction: &Junction, reference: &Reference) -> Result<Option<Event>> {
    const WORD: usize = 10;
    let Some(gap) = junction.colinear() else { return Ok(None) };
    let (replaced, inserted) =
        (Interval::new(gap.contig, gap.left, gap.right), gap.inserted.len() as i64);
    let is_in_place = 2 * replaced.len() >= inserted;
    if inserted < if is_in_place { SMALLEST / 2 } else { SMALLEST } || replaced.len() > 2 * inserted
    {
        return Ok(None);
    }
    let window = replaced.padded(if is_in_place { SMALLEST } else { UNEVEN_END });
    let (words, turned) =
        (KmerIndex::of(&reference.fetch(window)?, WORD), reverse_complement(&gap.inserted));
    // Repeats of A and T read alike on both strands.
    if shared_kmers(&turned, &words, WORD) < INVERTED_WORDS
        || shared_kmers(&gap.inserted, &words, WORD) >= INVERTED_WORDS
    {
        return Ok(None);
    }
    // The stretch of `turned` that lies on the commonest diagonal is what was inverted.
    let hits = kmers(&turned, WORD).flat_map(|(at, word)| {
        words.get(word).map(move |found| (i64::from(found) - at as i64, at))
    });
    let mut hits: Vec<_> = hits.collect();
    hits.sort_unstable();
    let run = hits.chunk_by(|one, other| one.0 == other.0).max_by_key(|run| run.len());
    let Some(run) = run.filter(|run| 3 * run.len() >= turned.len()) else { return Ok(None) };
    let (first, last) = (run[0].1, run[run.len() - 1].1 + WORD);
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
