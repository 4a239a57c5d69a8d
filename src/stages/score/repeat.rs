//! Scoring the length of a tandem repeat, whatever its sequence.
//!
//! An aligner's place for a read inside an array means little, so only the flanks are trusted. A
//! fragment with an end in each flank has a length that depends on the array's. One with a single
//! end in a flank is too short to cross, which says that the array is at least so long. The rest
//! lie inside, and are more the longer it is.

use anyhow::Result;

use super::Scorer;
use super::array_depth::{Counted, FRINGE};
use super::nearby::bases_of;
use crate::genome::align::{KmerIndex, count_mismatches, kmer_at, shared_kmers};
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference, Side};
use crate::model::haplotype::rows::Rows;
use crate::model::haplotype::segments::OVERLAP;
use crate::model::library::Lengths;
use crate::model::reads::{Alignment, Fragment, Read, UNIQUE_MAPQ, implied_length};
use crate::model::scored::{Scored, SupportingPair};
use crate::model::variant::{Allele, arm};
use crate::workdir::evidence::Cursor;

const KMER: usize = 12;
/// The share of fragments that fit no length.
const MISFITS: f64 = 0.003;
/// The share of its k-mers by which a read is recognised as part of the array.
const ARRAY_KMERS: f64 = 0.25;

/// A flank, read towards the array.
struct Flank {
    bases: Vec<u8>,
    kmers: KmerIndex,
}

impl Flank {
    /// How far before the array a read starts, if it starts in this flank and points at the array.
    fn distance(&self, read: &[u8]) -> Option<i64> {
        let seeds = (0..read.len().saturating_sub(KMER).min(4 * KMER)).step_by(KMER / 2);
        let mut starts = seeds.flat_map(|at| {
            self.kmers
                .get(kmer_at(&read[at..], KMER))
                .map(move |found| i64::from(found) - at as i64)
        });
        let start = starts.find(|&start| {
            let theirs = &self.bases[start.max(0) as usize..];
            let compared = theirs.len().min(read.len()).min(5 * KMER);
            let allowed = compared as u32 / 15;
            start >= 0
                && compared as i64 >= OVERLAP
                && count_mismatches(&read[..compared], theirs, allowed).0 <= allowed
        });
        start.map(|start| self.bases.len() as i64 - start)
    }
}

/// How far before an array a read starts by its alignment, if much of that lies uniquely in the left (0)
/// or the right (1) flank and points at the array. Its first bases may be a UMI, or hold an indel.
fn aligned_distance(
    alignment: Alignment,
    array: Interval,
    side: usize,
    max_insert: i64,
) -> Option<i64> {
    let (aligned, outer) = match side {
        0 => (array.start - alignment.start, array.start - alignment.outer_end()),
        _ => (alignment.end - array.end, alignment.outer_end() - array.end),
    };
    let points = alignment.contig == array.contig && alignment.reverse == (side == 1);
    (points && alignment.mapq >= UNIQUE_MAPQ && (OVERLAP..max_insert).contains(&aligned))
        .then_some(outer)
}

/// The likelihood on arrays of each length, and as noise, of a fragment that starts so far out in each flank.
fn likelihoods(
    distances: [Option<i64>; 2],
    arrays: &[i64],
    lengths: &Lengths,
) -> Option<(Vec<f64>, f64)> {
    match distances {
        [Some(left), Some(right)] => Some((
            arrays.iter().map(|array| lengths.pdf(left + array + right)).collect(),
            MISFITS * 0.3 / lengths.sd().max(1.0),
        )),
        [Some(only), None] | [None, Some(only)] => {
            let entering = lengths.cdf(only + OVERLAP - 1);
            Some((
                arrays
                    .iter()
                    .map(|array| lengths.cdf(only + array + OVERLAP - 1) - entering)
                    .collect(),
                MISFITS,
            ))
        }
        [None, None] => None,
    }
}

fn as_sequenced(fragment: &Fragment, reference: &Reference) -> Result<[Vec<u8>; 2]> {
    let turned = |read: &Read| {
        let bases = bases_of(read, reference)?;
        anyhow::Ok(if read.alignment.is_some_and(|alignment| alignment.reverse) {
            reverse_complement(&bases)
        } else {
            bases.into_owned()
        })
    };
    Ok([turned(&fragment.reads[0])?, turned(&fragment.reads[1])?])
}

impl Scorer<'_> {
    pub(super) fn repeat(
        &self,
        array: Interval,
        alleles: &[Allele],
        cursor: &mut Cursor,
    ) -> Result<Scored> {
        let (array, max_insert, reference) =
            (array.padded(FRINGE), self.sample.stats.max_insert(), &self.run.reference);
        let changes = alleles.iter().map(|allele| allele.event.change().unwrap_or(0));
        let arrays: Vec<_> =
            [0].into_iter().chain(changes).map(|change| (array.len() + change).max(0)).collect();
        let flank = |position, side| -> Result<Flank> {
            let bases = arm(
                reference,
                Breakend::new(array.contig, position, side),
                max_insert + max_insert / 8,
            )?;
            Ok(Flank { kmers: KmerIndex::of(&bases, KMER), bases })
        };
        let flanks = [flank(array.start, Side::Left)?, flank(array.end, Side::Right)?];
        let nearby_bases = reference.fetch(array.padded(self.sample.stats.read_length()))?;
        let kmers = KmerIndex::of(
            &[&nearby_bases[..], b"N", &reverse_complement(&nearby_bases)].concat(),
            KMER,
        );

        let nearby = self.nearby(&[array], cursor)?;
        let (mut rows, mut interior, mut ends) = (Rows::default(), 0, [0; 2]);
        let mut add = |distances: [Option<i64>; 2], library, fragment: Option<u64>, count: u32| {
            match likelihoods(distances, &arrays, &self.sample.stats.library(library).lengths) {
                Some((likelihoods, noise)) => {
                    (0..2).for_each(|side| {
                        ends[side] += count * u32::from(distances[side].is_some())
                    });
                    let row = rows.add(&likelihoods, noise, count, false);
                    row.zip(fragment).into_iter().for_each(|(row, fragment)| {
                        rows.read_pair(SupportingPair {
                            fragment,
                            row,
                            rank_in_arms: [u8::MAX; 2],
                            anchored: true,
                            ..SupportingPair::default()
                        })
                    });
                }
                None => interior += count,
            }
        };
        for (fragment, ..) in nearby.plain.iter().filter(|plain| !plain.0.read_lengths.contains(&0))
        {
            add(
                [array.start - fragment.start, fragment.end - array.end]
                    .map(|bases| Some(bases).filter(|&bases| bases >= OVERLAP)),
                fragment.library,
                None,
                nearby.stride,
            );
        }
        let (mut anchored, mut strays) = (Vec::new(), 0);
        for fragment in &nearby.full {
            let reads = as_sequenced(fragment, reference)?;
            let distance = |side: usize, read: usize| {
                let by_alignment =
                    || aligned_distance(fragment.reads[read].alignment?, array, side, max_insert);
                flanks[side].distance(&reads[read]).or_else(by_alignment)
            };
            let ends = [[0, 1], [1, 0]]
                .map(|order| (order, [0, 1].map(|side| distance(side, order[side]))));
            let (order, distances) = ends[usize::from(
                ends[1].1.iter().flatten().count() > ends[0].1.iter().flatten().count(),
            )];
            let belongs = |side: usize| {
                distances[side].is_some()
                    || shared_kmers(&reads[order[side]], &kmers, KMER) >= ARRAY_KMERS
            };
            let alignments = fragment.reads.each_ref().map(|read| read.alignment);
            let stops_short = alignments[0].zip(alignments[1]).is_some_and(|(one, other)| {
                let (low, high) = (
                    one.outer_end().min(other.outer_end()),
                    one.outer_end().max(other.outer_end()),
                );
                implied_length(&one, &other).is_some()
                    && (high < array.start + OVERLAP || low > array.end - OVERLAP)
            });
            let is_placed_here = alignments
                .iter()
                .flatten()
                .any(|alignment| alignment.interval().overlaps(&array.padded(max_insert)));
            if belongs(0) && belongs(1) && !stops_short && is_placed_here {
                add(distances, fragment.library, Some(fragment.id), 1);
                if let [Some(_), None] | [None, Some(_)] = distances {
                    anchored.push(&**fragment);
                }
            } else if !belongs(0) || !belongs(1) {
                let is_within = |alignment: &Option<Alignment>, bases| {
                    alignment.is_some_and(|alignment| {
                        alignment.interval().overlaps(&array.padded(bases))
                    })
                };
                let is_inside = alignments.iter().any(|alignment| is_within(alignment, 0));
                strays += u32::from(
                    is_inside
                        && !alignments.iter().all(|alignment| is_within(alignment, max_insert)),
                );
            }
        }

        let mut scored = rows.scored;
        let effective_lengths = |array: &i64| {
            self.mean(|lengths| {
                2.0 * lengths.covering(2 * OVERLAP) - lengths.covering(array + 2 * OVERLAP)
            }) as f32
        };
        scored.effective_lengths = arrays.iter().map(effective_lengths).collect();
        let counted = Counted {
            array,
            lengths: &arrays,
            nearby: &nearby,
            interior,
            ends,
            strays,
            anchored: &anchored,
        };
        self.add_array_depth(&mut scored, &counted, cursor)?;
        scored.capped = nearby.is_capped();
        Ok(scored)
    }
}
