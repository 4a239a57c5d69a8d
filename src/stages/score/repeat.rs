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
use crate::model::reads::{Fragment, Place, Read, UNIQUE_MAPQ, implied_length};
use crate::model::scored::{Scored, Witness};
use crate::model::variant::{Allele, arm};
use crate::workdir::evidence::Cursor;

const WORD: usize = 12;
/// The share of fragments that fit no length.
const MISFITS: f64 = 0.003;
/// The share of its words by which a read is recognised as part of the array.
const ARRAY_WORDS: f64 = 0.25;

/// A flank, read towards the array.
struct Flank {
    bases: Vec<u8>,
    words: KmerIndex,
}

impl Flank {
    /// How far before the array a read starts, if it starts in this flank and points at the array.
    fn distance(&self, read: &[u8]) -> Option<i64> {
        let seeds = (0..read.len().saturating_sub(WORD).min(4 * WORD)).step_by(WORD / 2);
        let mut starts = seeds.flat_map(|at| {
            self.words
                .get(kmer_at(&read[at..], WORD))
                .map(move |found| i64::from(found) - at as i64)
        });
        let start = starts.find(|&start| {
            let theirs = &self.bases[start.max(0) as usize..];
            let compared = theirs.len().min(read.len()).min(5 * WORD);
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
fn aligned_distance(place: Place, array: Interval, side: usize, reach: i64) -> Option<i64> {
    let (aligned, outer) = match side {
        0 => (array.start - place.start, array.start - place.outer_end()),
        _ => (place.end - array.end, place.outer_end() - array.end),
    };
    let points = place.contig == array.contig && place.reverse == (side == 1);
    (points && place.mapq >= UNIQUE_MAPQ && (OVERLAP..reach).contains(&aligned)).then_some(outer)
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
        [Some(own), None] | [None, Some(own)] => {
            let entering = lengths.cdf(own + OVERLAP - 1);
            Some((
                arrays
                    .iter()
                    .map(|array| lengths.cdf(own + array + OVERLAP - 1) - entering)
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
        anyhow::Ok(if read.place.is_some_and(|own| own.reverse) {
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
        let (array, reach, reference) =
            (array.padded(FRINGE), self.sample.stats.reach(), &self.run.reference);
        let changes = alleles.iter().map(|allele| allele.event.change().unwrap_or(0));
        let arrays: Vec<_> =
            [0].into_iter().chain(changes).map(|change| (array.len() + change).max(0)).collect();
        let flank = |position, side| -> Result<Flank> {
            let bases =
                arm(reference, Breakend::new(array.contig, position, side), reach + reach / 8)?;
            Ok(Flank { words: KmerIndex::of(&bases, WORD), bases })
        };
        let flanks = [flank(array.start, Side::Left)?, flank(array.end, Side::Right)?];
        let own = reference.fetch(array.padded(self.sample.stats.read_length()))?;
        let words = KmerIndex::of(&[&own[..], b"N", &reverse_complement(&own)].concat(), WORD);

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
                        rows.witness(Witness {
                            fragment,
                            row,
                            reach: [u8::MAX; 2],
                            anchored: true,
                            ..Witness::default()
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
                    || aligned_distance(fragment.reads[read].place?, array, side, reach);
                flanks[side].distance(&reads[read]).or_else(by_alignment)
            };
            let ends = [[0, 1], [1, 0]]
                .map(|order| (order, [0, 1].map(|side| distance(side, order[side]))));
            let (order, distances) = ends[usize::from(
                ends[1].1.iter().flatten().count() > ends[0].1.iter().flatten().count(),
            )];
            let belongs = |side: usize| {
                distances[side].is_some()
                    || shared_kmers(&reads[order[side]], &words, WORD) >= ARRAY_WORDS
            };
            let places = fragment.reads.each_ref().map(|read| read.place);
            let stops_short = places[0].zip(places[1]).is_some_and(|(one, other)| {
                let (low, high) = (
                    one.outer_end().min(other.outer_end()),
                    one.outer_end().max(other.outer_end()),
                );
                implied_length(&one, &other).is_some()
                    && (high < array.start + OVERLAP || low > array.end - OVERLAP)
            });
            let is_placed_here = places
                .iter()
                .flatten()
                .any(|place| place.interval().overlaps(&array.padded(reach)));
            if belongs(0) && belongs(1) && !stops_short && is_placed_here {
                add(distances, fragment.library, Some(fragment.id), 1);
                if let [Some(_), None] | [None, Some(_)] = distances {
                    anchored.push(&**fragment);
                }
            } else if !belongs(0) || !belongs(1) {
                let is_within = |place: &Option<Place>, bases| {
                    place.is_some_and(|place| place.interval().overlaps(&array.padded(bases)))
                };
                let is_inside = places.iter().any(|place| is_within(place, 0));
                strays +=
                    u32::from(is_inside && !places.iter().all(|place| is_within(place, reach)));
            }
        }

        let mut scored = rows.scored;
        let opportunity = |array: &i64| {
            self.mean(|lengths| {
                2.0 * lengths.covering(2 * OVERLAP) - lengths.covering(array + 2 * OVERLAP)
            }) as f32
        };
        scored.opportunity = arrays.iter().map(opportunity).collect();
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
