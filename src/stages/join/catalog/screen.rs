//! Ruling out known alleles by their k-mers, before they cost a score.
//!
//! An allele's own k-mers are those that the reference lacks around it. Its carriers' reads have them.

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::Listed;
use crate::genome::dna::{code, reverse_complement};
use crate::genome::{Interval, Reference, merge_intervals};
use crate::model::reads::plain_bases;
use crate::model::variant::{Allele, arm};
use crate::workdir::evidence::Cursor;

/// Bases. Long enough to hold the differences of two units in most tandem repeats.
const KMER: usize = 32;
/// Bases from a break within which reads that cross it lie.
const AROUND: i64 = 300;
/// Reads that the aligner placed at a break reach so many bases into an insertion.
const INTO_INSERTION: usize = 60;
/// An allele is ruled out if the reads have a smaller share of its own k-mers, of which it has some.
const LEAST_SEEN: f64 = 0.3;
const FEW_KMERS: usize = 4;
/// The alleles of one place that are scored, and of one length.
const MOST_KNOWN: usize = 16;
const MOST_OF_A_LENGTH: usize = 2;

type Kmers = FxHashSet<u64>;

/// A key for each k-mer, the same for both strands.
fn kmers(bases: &[u8]) -> impl Iterator<Item = u64> {
    let complement = |base| u64::from(code(crate::genome::dna::complement(base)));
    let both = bases.iter().scan([0u64; 2], move |[forward, reverse], &base| {
        *forward = *forward << 2 | u64::from(code(base));
        *reverse = *reverse >> 2 | complement(base) << (2 * KMER - 2);
        Some(*forward.min(reverse))
    });
    both.skip(KMER - 1)
}

fn own_kmers(listed: &Listed, usual: &Kmers, reference: &Reference) -> Result<Vec<u64>> {
    let mut distinct = Vec::new();
    for junction in listed.allele.event.junctions().iter().filter(|_| listed.is_resolved) {
        let [head, tail] = junction.ends.map(|end| arm(reference, end, KMER as i64));
        let bases = [head?, junction.inserted.clone(), reverse_complement(&tail?)].concat();
        let seen = if listed.array.is_some() { AROUND as usize } else { INTO_INSERTION };
        let kept = bases.len().min(KMER + seen);
        distinct.extend(kmers(&bases[..kept]).chain(kmers(&bases[bases.len() - kept..])));
    }
    distinct.retain(|kmer| !usual.contains(kmer));
    distinct.sort_unstable();
    distinct.dedup();
    Ok(distinct)
}

/// Those of the `wanted` k-mers that some read in the windows has.
fn seen(wanted: &Kmers, windows: &[(Interval, Vec<u8>)], cursors: &mut [Cursor]) -> Result<Kmers> {
    let mut seen = Kmers::default();
    let mut add = |bases: &[u8]| seen.extend(kmers(bases).filter(|kmer| wanted.contains(kmer)));
    for cursor in cursors.iter_mut().filter(|_| !wanted.is_empty()) {
        for (window, bases) in windows {
            let inner = window.padded(-AROUND / 2);
            cursor
                .full(inner)?
                .iter()
                .flat_map(|fragment| &fragment.reads)
                .for_each(|read| add(&read.bases));
            cursor.plain(inner, |fragment, mismatches| {
                for read in
                    (0..2).filter(|&read| mismatches.iter().any(|mismatch| mismatch.read == read))
                {
                    let read_bases =
                        plain_bases(fragment, mismatches, read.into(), (*window, bases));
                    add(&read_bases.unwrap_or_default());
                }
            })?;
        }
    }
    Ok(seen)
}

/// The alleles of one place that are worth a score. Each is the one that explains most of the
/// k-mers which those before it leave, so that both haplotypes get theirs among hundreds.
pub(super) fn chosen(
    group: Vec<&Listed>,
    reference: &Reference,
    cursors: &mut [Cursor],
) -> Result<Vec<Allele>> {
    let places = group.iter().flat_map(|listed| [listed.place(), listed.allele.event.ranges()[1]]);
    let windows = merge_intervals(places.map(|place| place.padded(AROUND)).collect());
    let windows = windows.into_iter().map(|window| Ok((window, reference.fetch(window)?)));
    let windows = windows.collect::<Result<Vec<_>>>()?;
    let usual: Kmers = windows.iter().flat_map(|window| kmers(&window.1)).collect();
    let rest = group.into_iter().map(|listed| Ok((listed, own_kmers(listed, &usual, reference)?)));
    let rest = rest.collect::<Result<Vec<_>>>()?;
    let mut open =
        seen(&rest.iter().flat_map(|(_, distinct)| distinct.clone()).collect(), &windows, cursors)?;
    let mut rest: Vec<_> = (rest.into_iter())
        .map(|(listed, distinct)| {
            let (found, lacking): (Vec<_>, Vec<_>) =
                distinct.into_iter().partition(|kmer| open.contains(kmer));
            (&listed.allele, found, lacking.len())
        })
        .filter(|(_, found, lacking)| {
            *lacking < FEW_KMERS
                || found.len() as f64 >= LEAST_SEEN * (found.len() + lacking) as f64
        })
        .collect();
    let mut chosen: Vec<Allele> = Vec::new();
    while chosen.len() < MOST_KNOWN {
        let merit = |(allele, found, lacking): &(&Allele, Vec<u64>, usize)| {
            let new = found.iter().filter(|kmer| open.contains(kmer)).count();
            let frequency = allele.known.as_ref().and_then(|known| known.frequency);
            new as f64 - *lacking as f64 + f64::from(frequency.unwrap_or(0.0))
        };
        let merits = rest.iter().map(merit).enumerate();
        let Some((best, _)) = merits.max_by(|one, other| one.1.total_cmp(&other.1)) else { break };
        let (allele, found, _) = rest.remove(best);
        found.iter().for_each(|kmer| _ = open.remove(kmer));
        chosen.push(allele.clone());
        let is_alike = |other: &Allele| other.event.change() == allele.event.change();
        if chosen.iter().filter(|allele| is_alike(allele)).count() == MOST_OF_A_LENGTH {
            rest.retain(|(allele, _, _)| !is_alike(allele));
        }
    }
    Ok(chosen)
}
