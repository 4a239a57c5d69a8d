//! Other lengths that an assembled allele of a tandem repeat may have.
//!
//! Where a haplotype repeats itself exactly for most of a read's length, the reads fit as well
//! with a copy more or fewer, and assembly can only guess. The smaller change is scored beside it.
//! The greater is left to the repeat-length alleles: more units have a place for any read, and win by that alone.

use anyhow::Result;

use crate::genome::align::{KmerIndex, kmers};
use crate::genome::{Interval, Reference};
use crate::model::variant::{Allele, Colinear, Event, Junction, Locus, Support};

const KMER: usize = 16;
/// Bases. Enough reads span a shorter exact repeat to settle its copies.
const SHORTEST_RUN: usize = 70;
/// Repeats at a shorter distance, in bases, change the length too little to matter.
const SHORTEST_DISTANCE: usize = 20;
/// The exact repeats of an allele that are tried, the longest first, and the alleles of a locus.
const MOST_RUNS: usize = 3;
const MOST_ALLELES: usize = 2;
/// Bases of a duplication of which reads can hold two junctions, and the copies that are tried.
const SHORT_UNITS: std::ops::Range<i64> = 20..130;
const MOST_COPIES: usize = 4;
/// Bases of the array on each side of an allele that are searched.
const SURROUNDINGS: i64 = 300;

/// The start and the distance of the longest exact repeats, one for each distance. One that
/// undoes the whole `change` comes first: without it, the allele is only a few substitutions.
fn exact_repeats(bases: &[u8], change: i64) -> Vec<(usize, usize)> {
    let index = KmerIndex::of(bases, KMER);
    let mut runs = Vec::new();
    for (at, kmer) in kmers(bases, KMER) {
        let later = index
            .get(kmer)
            .map(|other| other as usize)
            .take_while(|&other| other >= at + SHORTEST_DISTANCE);
        for other in later.filter(|&other| at == 0 || bases[at - 1] != bases[other - 1]) {
            let length = bases[at..]
                .iter()
                .zip(&bases[other..])
                .take_while(|(ours, theirs)| ours == theirs)
                .count();
            runs.extend((length >= SHORTEST_RUN).then_some((
                std::cmp::Reverse(((other - at) as i64 == change, length)),
                at,
                other - at,
            )));
        }
    }
    runs.sort_unstable();
    let mut repeats: Vec<(usize, usize)> = Vec::new();
    for (_, at, distance) in runs {
        if repeats.len() < MOST_RUNS && repeats.iter().all(|known| known.1 != distance) {
            repeats.push((at, distance));
        }
    }
    repeats
}

fn add_derived(locus: &mut Locus, junction: Junction) {
    let is_reference = junction
        .colinear()
        .is_some_and(|colinear| colinear.left == colinear.right && colinear.inserted.is_empty());
    let event = Event::Junction(junction);
    if !is_reference && locus.alleles.iter().all(|known| known.event != event) {
        locus.alleles.push(Allele { is_derived: true, ..Allele::new(event, Support::default()) });
    }
}

/// A short duplication in unique sequence has the same junction however often it is repeated.
fn add_copies(locus: &mut Locus, reference: &Reference) -> Result<()> {
    let is_unit =
        |gap: &Colinear| gap.inserted.is_empty() && SHORT_UNITS.contains(&(gap.left - gap.right));
    let exact = locus
        .alleles
        .iter()
        .flat_map(|allele| allele.event.junctions())
        .filter(|junction| junction.is_precise());
    let Some(gap) = exact.filter_map(Junction::colinear).find(is_unit) else { return Ok(()) };
    let unit = Interval::new(gap.contig, gap.right, gap.left);
    for copies in 3..=MOST_COPIES {
        let junction = Junction::replacing(unit, reference.fetch(unit)?.repeat(copies));
        add_derived(locus, junction.normalised(reference)?);
    }
    Ok(())
}

/// Adds the other lengths of the best supported alleles. They have no support of their own.
pub(super) fn add_lengths(locus: &mut Locus, reference: &Reference) -> Result<()> {
    let Some(array) = locus.array else { return add_copies(locus, reference) };
    let exact =
        locus.alleles.iter().filter(|allele| !allele.event.is_small()).filter_map(|allele| {
            match &allele.event {
                Event::Junction(junction) if junction.is_precise() => junction.colinear(),
                _ => None,
            }
        });
    for gap in exact.take(MOST_ALLELES).collect::<Vec<_>>() {
        let (low, high) = (gap.left.min(gap.right), gap.left.max(gap.right));
        let stretch = Interval::new(
            gap.contig,
            array.start.clamp(low - SURROUNDINGS, low),
            array.end.clamp(high, high + SURROUNDINGS),
        );
        let [before, after] =
            [Interval { end: gap.left, ..stretch }, Interval { start: gap.right, ..stretch }];
        let change = gap.change();
        let bases = [reference.fetch(before)?, gap.inserted, reference.fetch(after)?].concat();
        // A repeat at a greater distance is the allele's own duplication, not a unit of the array.
        for (at, distance) in exact_repeats(&bases, change)
            .into_iter()
            .filter(|repeat| repeat.1 as i64 <= 2 * array.len())
        {
            let [end, start] = if change > 0 { [at, at + distance] } else { [at + distance, at] };
            let junction = Junction::replacing(stretch, [&bases[..end], &bases[start..]].concat());
            add_derived(locus, junction.normalised(reference)?);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::genome::dna::random_bases;

    #[test]
    fn only_a_long_exact_repeat_is_found() {
        let (long, short) = (random_bases(1, 90), random_bases(2, 40));
        let bases = [&b"C"[..], &long, b"GATC", &short, b"A", &long, b"T", &short].concat();
        assert_eq!(exact_repeats(&bases, 0), [(1, 135)]);
    }
}
