//! Scoring a locus of junctions and insertions: every fragment near it, once.

use anyhow::Result;
use smallvec::SmallVec;

use super::array_depth::drops_out;
use super::nearby::{Nearby, bases_of};
use super::{Scorer, background};
use crate::genome::Interval;
use crate::genome::dna::reverse_complement;
use crate::model::breakpoint::Spanning;
use crate::model::divergence::MismatchLimit;
use crate::model::haplotype::explain::{Explainer, Query};
use crate::model::haplotype::personal;
use crate::model::haplotype::realign::{WEAK_MISMATCH, clip_cost};
use crate::model::haplotype::rows::Rows;
use crate::model::haplotype::segments::{Haplotypes, OVERLAP, Segment};
use crate::model::library::{CLEAN_RATE, LEAST_CLIP, Lengths, LibraryStats, NEAR};
use crate::model::likelihood::DECISIVE;
use crate::model::reads::{
    Alignment, Fragment, Read, UNIQUE_MAPQ, implied_length, is_concordant, pair_alignments, places,
    plain_bases, plain_extent,
};
use crate::model::scored::{MISMATCH, Scored, SupportingPair};
use crate::model::variant::{BreakpointPosterior, Junction, Locus};
use crate::workdir::evidence::Cursor;

/// Imaginary unique fragments at each mark, so that a few strays in a deletion change little.
const UNIQUE_PRIOR: f64 = 2.0;
/// A read with at most so many other places lies in a duplication, not in a repeat of many copies.
const FEW_PLACES: usize = 4;
/// The fragments at a locus, and the multiple of the usual number, up to which noise grows with them.
const DEEP: (f64, f64) = (200.0, 4.0);
/// The pairs that a breakpoint posterior takes; more would not narrow it.
const MOST_SPANNING_PAIRS: usize = 300;

/// What a place that the aligner gave costs, in nats, on the scale of the realigner.
fn alignment_cost(read: &Read, alignment: &Alignment) -> f32 {
    let primary = read.alignment.map_or(0, |primary| primary.edits);
    let mismatched = MISMATCH * f32::from(read.mismatches)
        + WEAK_MISMATCH * read.weak_mismatches() as f32
        + 2.0 * MISMATCH * read.gaps.len() as f32;
    let extra = (f32::from(alignment.edits) - f32::from(primary)) * (MISMATCH - 1.0);
    (mismatched + extra).max(0.0)
        + clip_cost(alignment.clip_left.into())
        + clip_cost(alignment.clip_right.into())
}

/// The density with which a library's artefacts put two reads at these alignments, on the scale of
/// an insert size's. The share `ignored` is taken off each rate.
fn artefact_density([one, other]: [&Alignment; 2], library: &LibraryStats, ignored: f64) -> f64 {
    let LibraryStats { rates, lengths, concordant, .. } = library;
    if !one.inner_end().is_near(other.inner_end(), NEAR) {
        return 0.0;
    }
    // Artefacts crowd towards the short end of their range.
    let broad = |rate: f64| 2.0 * (rate - ignored).max(0.0) / NEAR as f64;
    match implied_length(one, other) {
        Some(length) => broad(rates.near_stretched) * f64::from(length > concordant.1),
        None if one.reverse == other.reverse => {
            // A fragment may fold anywhere beyond its first read, and on either strand.
            let apart = (one.outer_end() - other.outer_end()).abs();
            let folds = lengths.covering(library.read_length).max(library.read_length as f64);
            let folded = (1.0 - lengths.cdf(apart)) / folds;
            broad(rates.near_inverted).max((rates.near_inverted - CLEAN_RATE) * folded / 2.0)
        }
        None => broad(rates.near_everted),
    }
}

/// The likelihood of a fragment as an ordinary one of another place, or as an artefact at any of
/// its placements. A clean library's few artefacts count at the primary one alone: a true short
/// inversion of a repeat has such placements too.
fn elsewhere(
    fragment: &Fragment,
    library: &LibraryStats,
    marks: &[Interval],
    max_insert: i64,
) -> f64 {
    let is_here = |alignment: &Alignment| {
        marks.iter().any(|mark| mark.padded(max_insert / 2).overlaps(&alignment.interval()))
    };
    let likelihood = |(rank, pair): (usize, [&Alignment; 2])| {
        let length = implied_length(pair[0], pair[1]).filter(|_| !pair.into_iter().any(is_here));
        let density = length.map_or(0.0, |length| library.lengths.pdf(length))
            + artefact_density(pair, library, if rank == 0 { 0.0 } else { CLEAN_RATE });
        if density == 0.0 {
            return 0.0;
        }
        let [one, other] = &fragment.reads;
        density * f64::from(-alignment_cost(one, pair[0]) - alignment_cost(other, pair[1])).exp()
    };
    pair_alignments(fragment).enumerate().map(likelihood).sum()
}

/// For each read, the likelihood of its mate as the other read of an artefact. Such a mate aligns
/// close by, and need not come from unknown sequence. Its sequencing errors cost nothing, as they
/// would not there either, and its soft clip is as common as the library's.
fn artefact_mates(fragment: &Fragment, library: &LibraryStats) -> [f64; 2] {
    let (tolerance, mut likelihoods) = (MismatchLimit::overall(library), [0.0_f64; 2]);
    for pair in pair_alignments(fragment) {
        let density = artefact_density(pair, library, CLEAN_RATE);
        for (read, mate) in [(0, 1), (1, 0)] {
            if density > 0.0 && tolerance.is_plausible(&fragment.reads[mate], pair[mate]) {
                let is_clipped = pair[mate].clip_left.max(pair[mate].clip_right) >= LEAST_CLIP;
                let fit = if is_clipped { library.rates.clipped } else { 1.0 };
                likelihoods[read] = likelihoods[read].max(density * fit);
            }
        }
    }
    likelihoods
}

/// Where a fragment's reads and their parts lie, unless they fit badly or in many places.
fn homes(fragment: &Fragment, library: &LibraryStats) -> SmallVec<[Interval; 4]> {
    let (tolerance, mut homes) = (MismatchLimit::overall(library), SmallVec::new());
    for read in &fragment.reads {
        let has_few_places = (1..=FEW_PLACES).contains(&read.alternatives.len());
        let parts = read.splits.iter().filter(|part| part.mapq >= UNIQUE_MAPQ);
        let wholes =
            places(read).filter(|alignment| has_few_places || alignment.mapq >= UNIQUE_MAPQ);
        let fitting =
            parts.chain(wholes).filter(|alignment| tolerance.is_plausible(read, alignment));
        homes.extend(fitting.map(Alignment::interval));
    }
    homes
}

/// The fragments of one locus, as they are explained.
struct Tally<'a> {
    haplotypes: &'a Haplotypes,
    explainer: Explainer<'a>,
    rows: Rows,
    /// In an array, a fragment's other places are in the same array, and it is counted anyway.
    is_array: bool,
    /// One for each mark.
    references: Vec<ReferenceFragments>,
}

/// The fragments that fit the reference at one mark.
#[derive(Clone, Default)]
struct ReferenceFragments {
    /// The fragments that belong here.
    unique: f64,
    /// The fragments that fit some other place as well, and may be another copy's.
    ambiguous: f64,
    /// The ambiguous ones whose primary alignment is here. They show how deep the repeat is.
    resident: u32,
    /// For each haplotype, the resident ones that it explains about as well as the reference does.
    explained: Vec<u32>,
}

impl ReferenceFragments {
    /// The share of the mark's effective length that yields unique fragments.
    fn unique_share(&self) -> f64 {
        (self.unique + UNIQUE_PRIOR) / (self.unique + self.ambiguous + UNIQUE_PRIOR)
    }

    /// The share that yields the resident ones. It is judged against the `usual` number of fragments,
    /// or against all that were `counted` where the depth is lower or not known.
    fn resident_share(&self, usual: Option<f64>, counted: f64) -> f64 {
        let all = (counted + f64::from(self.resident)).min(usual.unwrap_or(f64::MAX));
        (f64::from(self.resident) / all.max(1.0)).min(1.0 - self.unique_share())
    }
}

impl Tally<'_> {
    /// Returns whether the fragment supports an allele.
    fn add(
        &mut self,
        query: &Query,
        id: impl FnOnce() -> u64,
        (is_ambiguous, is_resident): (bool, bool),
        count: u32,
    ) -> bool {
        self.explainer.explain(query);
        let Explainer { likelihoods, noise, .. } = &self.explainer;
        if let Some(mark) = self.explainer.reference_mark().filter(|_| !self.is_array) {
            let reference = &mut self.references[mark];
            if is_ambiguous {
                reference.ambiguous += f64::from(count);
                if is_resident {
                    reference.resident += count;
                    let least = likelihoods[0] * (-DECISIVE).exp();
                    for (explained, &likelihood) in reference.explained.iter_mut().zip(likelihoods)
                    {
                        *explained += count * u32::from(likelihood >= least);
                    }
                }
                return false;
            }
            reference.unique += f64::from(count);
        }
        let row = self.rows.add(likelihoods, *noise, count, self.explainer.is_split(query));
        row.inspect(|&row| self.rows.read_pair(self.explainer.read_pair(id(), row, query)))
            .is_some()
    }
}

impl Scorer<'_> {
    fn add_plain(&self, nearby: &Nearby, tally: &mut Tally) {
        for (fragment, mark, mismatches) in &nearby.plain {
            let (segment, mark) =
                (&tally.haplotypes.segments[*mark], tally.haplotypes.marks[*mark]);
            let window = (segment.window.unwrap_or(mark), &segment.bases[..]);
            let reads = [0, 1].map(|read| {
                plain_bases(fragment, &nearby.mismatches[mismatches.clone()], read, window)
                    .unwrap_or_default()
            });
            let homes = [0, 1].map(|read| {
                let (start, end) = plain_extent(fragment, read);
                Interval::new(mark.contig, start, end)
            });
            let query = Query {
                homes: &homes
                    [usize::from(!fragment.unique[0])..1 + usize::from(fragment.unique[1])],
                reads: [(&reads[0], false), (&reads[1], true)],
                library: self.sample.stats.library(fragment.library),
                is_stray: fragment.read_lengths.contains(&0),
                anchored: fragment.unique,
                whole: [true; 2],
                is_forward: true,
                is_plain: true,
                is_flawless: mismatches.is_empty(),
                elsewhere: 0.0,
                artefact_mates: [0.0; 2],
            };
            tally.add(
                &query,
                || SupportingPair::plain_id(mark.contig, fragment),
                (fragment.unique == [false; 2], true),
                nearby.stride,
            );
        }
    }

    /// Whether some place of a fragment lies on a mark, or points at one and has no mate before it.
    fn may_cross(&self, fragment: &Fragment, marks: &[Interval]) -> bool {
        let (library, max_insert) =
            (self.sample.stats.library(fragment.library), self.sample.stats.max_insert());
        let touches =
            |stretch: Interval| marks.iter().any(|mark| mark.padded(OVERLAP).overlaps(&stretch));
        [(0, 1), (1, 0)].into_iter().any(|(this, other)| {
            let (read, mate) = (&fragment.reads[this], &fragment.reads[other]);
            places(read).chain(&read.splits).any(|alignment| {
                let clip = alignment.clip_left.max(alignment.clip_right);
                touches(alignment.interval().padded(clip.into()))
                    || touches(alignment.inner_end().extended(max_insert).flank(max_insert))
                        && !places(mate).any(|other| {
                            is_concordant(alignment, other, library)
                                && !touches(alignment.interval().hull(&other.interval()))
                        })
            })
        })
    }

    /// Returns whether the fragment supports an allele.
    fn add_full(&self, fragment: &Fragment, tally: &mut Tally) -> Result<bool> {
        let (library, max_insert, marks) = (
            self.sample.stats.library(fragment.library),
            self.sample.stats.max_insert(),
            &tally.haplotypes.marks,
        );
        let is_within = |alignment: Alignment, bases| {
            marks.iter().any(|mark| mark.padded(bases).overlaps(&alignment.interval()))
        };
        let alignments = fragment.reads.each_ref().map(|read| read.alignment);
        let anchored = alignments.map(|alignment| {
            alignment.is_some_and(|alignment| {
                alignment.mapq >= UNIQUE_MAPQ && is_within(alignment, max_insert)
            })
        });
        let bases = [
            bases_of(&fragment.reads[0], &self.run.reference)?,
            bases_of(&fragment.reads[1], &self.run.reference)?,
        ];
        let query = Query {
            homes: &homes(fragment, library),
            reads: [0, 1].map(|read| {
                (&bases[read][..], alignments[read].is_some_and(|alignment| alignment.reverse))
            }),
            library,
            is_stray: !pair_alignments(fragment)
                .any(|[one, other]| is_concordant(one, other, library)),
            anchored,
            whole: alignments.map(|alignment| {
                alignment.is_some_and(|alignment| {
                    alignment.clip_left.max(alignment.clip_right) < LEAST_CLIP
                        && is_within(alignment, 1)
                })
            }),
            is_forward: alignments[0].zip(alignments[1]).is_some_and(|(one, other)| {
                is_concordant(&one, &other, library) && is_within(one, max_insert)
            }),
            is_plain: false,
            is_flawless: false,
            elsewhere: elsewhere(fragment, library, marks, max_insert),
            artefact_mates: artefact_mates(fragment, library),
        };
        let is_resident = alignments
            .iter()
            .all(|alignment| alignment.is_some_and(|alignment| is_within(alignment, max_insert)));
        Ok(tally.add(&query, || fragment.id, (anchored == [false; 2], is_resident), 1))
    }

    /// The places at which each haplotype yields a fragment that was counted. The ambiguous
    /// fragments of the reference arise on every haplotype, from the repeat's other copies.
    fn effective_lengths(&self, tally: &Tally, density: Option<f64>) -> Vec<f32> {
        let Haplotypes { marks, segments, .. } = tally.haplotypes;
        let mut effective_lengths = vec![0.0; tally.explainer.likelihoods.len()];
        let deepest = tally
            .references
            .iter()
            .map(|reference_fragments| reference_fragments.unique)
            .fold(0.0, f64::max);
        let unique: f64 =
            tally.references.iter().map(|reference_fragments| reference_fragments.unique).sum();
        let counted = f64::from(tally.rows.scored.counts.iter().sum::<u32>());
        for (rank, segment) in
            segments.iter().enumerate().filter(|(_, segment)| segment.haplotypes != 0)
        {
            let has_segment = |haplotype: usize| segment.haplotypes >> haplotype & 1 == 1;
            let mut places = self.mean(|lengths| segment.effective_length(lengths));
            if let Some((mark, reference)) = marks.get(rank).zip(tally.references.get(rank)) {
                let usual = density.map(|density| density * places);
                let at_mark = reference.unique + (counted - unique).max(0.0);
                let shared = places * reference.resident_share(usual, at_mark);
                for (haplotype, length) in effective_lengths.iter_mut().enumerate() {
                    // What an allele's own segments explain is part of their effective length already.
                    let explained = f64::from(reference.explained[haplotype])
                        / f64::from(reference.resident.max(1));
                    *length += (shared * if has_segment(haplotype) { 1.0 } else { 1.0 - explained })
                        as f32;
                }
                let is_seen = [mark.start, mark.end - 1]
                    .iter()
                    .any(|&at| self.run.is_extracted(mark.contig, at));
                places *= f64::from(is_seen) * reference.unique_share();
                // Capture takes each mark at a rate of its own, and a junction at about the better.
                if self.sample.stats.depth.targeted {
                    places *= (reference.unique + 1.0) / (deepest + 1.0);
                }
            }
            for (haplotype, length) in effective_lengths.iter_mut().enumerate() {
                *length += places as f32 * f32::from(has_segment(haplotype));
            }
        }
        effective_lengths
    }

    /// The segments of the haplotypes with this sample's small variants.
    fn personalised(
        &self,
        locus: &Locus,
        haplotypes: &Haplotypes,
        nearby: &Nearby,
        longest_read: i64,
    ) -> Result<Vec<Segment>> {
        let local_haplotypes = locus.local_haplotypes.iter().map(|haplotype| {
            Ok((haplotype.interval, self.differences.of(haplotype, &self.run.reference)?))
        });
        let local_haplotypes = local_haplotypes.collect::<Result<Vec<_>>>()?;
        let windows = haplotypes
            .segments
            .iter()
            .map_while(|segment| Some((segment.window?, &segment.bases[..])));
        let mut junctions = locus.alleles.iter().flat_map(|allele| allele.event.junctions());
        let is_turned = junctions.any(|junction| junction.ends[0].side == junction.ends[1].side);
        let turned: Vec<_> = windows
            .clone()
            .filter(|_| is_turned)
            .map(|(_, bases)| reverse_complement(bases))
            .collect();
        let of_window = |ranked: (usize, background::Window)| {
            let joined = windows.clone().filter(|other| other.0 != ranked.1.0).map(|other| other.1);
            let others: Vec<_> = joined.chain(turned.iter().map(Vec::as_slice)).collect();
            background::layers(ranked, nearby, &local_haplotypes, locus.array, &others)
        };
        let is_long = locus.array.is_some_and(|array| array.len() >= background::LONG_ARRAY);
        let layers: Vec<_> = windows.clone().enumerate().map(of_window).collect();
        Ok(personal::personalised(&haplotypes.segments, &layers, longest_read, is_long))
    }

    /// Noise stands for reads that other places lend. Capture deepens only the target, and so thins them.
    fn dilution(&self, nearby: &Nearby, marks: usize) -> f64 {
        let depth = &self.sample.stats.depth;
        let usual =
            depth.fragments_per_base * (self.sample.stats.max_insert() as usize * marks) as f64;
        let most = DEEP.0.max(DEEP.1 * usual * f64::from(!depth.targeted));
        (most / (nearby.plain.len() as f64 * f64::from(nearby.stride))).min(1.0)
    }

    pub(super) fn junctions(&self, locus: &Locus, cursor: &mut Cursor) -> Result<Scored> {
        let max_insert = self.sample.stats.max_insert();
        let mut haplotypes = Haplotypes::new(locus, &self.run.reference, max_insert)?;
        let nearby = self.nearby(&haplotypes.marks, cursor)?;
        let longest_read = nearby.longest_read();
        haplotypes.segments.extend(self.personalised(locus, &haplotypes, &nearby, longest_read)?);
        let marks = &haplotypes.marks;
        let noise = self.options.noise * self.dilution(&nearby, marks.len());
        let count = locus.alleles.len() + 1;
        let mut explainer = Explainer::new(&haplotypes, count, noise, longest_read);
        explainer.is_targeted = self.sample.stats.depth.targeted;
        let reference = ReferenceFragments { explained: vec![0; count], ..Default::default() };
        let mut tally = Tally {
            haplotypes: &haplotypes,
            explainer,
            rows: Rows::default(),
            is_array: locus.array.is_some(),
            references: vec![reference; marks.len()],
        };
        self.add_plain(&nearby, &mut tally);

        let vague = locus.alleles.iter().enumerate().filter_map(|(rank, allele)| {
            Some((rank, allele.event.junctions().iter().find(|junction| !junction.is_precise())?))
        });
        let mut vague: Vec<(_, _, Vec<(Spanning, &Lengths)>)> =
            vague.map(|(rank, junction)| (rank, junction, Vec::new())).collect();
        for fragment in nearby.full.iter().filter(|fragment| self.may_cross(fragment, marks)) {
            if self.add_full(fragment, &mut tally)? {
                let (Explainer { likelihoods, noise, .. }, lengths) =
                    (&tally.explainer, &self.sample.stats.library(fragment.library).lengths);
                let against = (likelihoods[0] + noise) * DECISIVE.exp();
                for (_, junction, pairs) in vague.iter_mut().filter(|entry| {
                    likelihoods[entry.0 + 1] >= against && entry.2.len() < MOST_SPANNING_PAIRS
                }) {
                    pairs.extend(
                        spanning(fragment, junction, max_insert).map(|pair| (pair, lengths)),
                    );
                }
            }
        }

        let array = locus.array.filter(|_| !locus.length_alleles.is_empty());
        let array = array.map(|array| self.run.reference.fetch(array)).transpose()?;
        let is_even = array.is_none_or(|bases| !drops_out(&bases));
        let density = self.density(marks, nearby.kept, cursor)?.filter(|_| is_even);
        let breakpoints = vague.iter().filter(|(_, _, pairs)| !pairs.is_empty());
        let effective_lengths =
            self.effective_lengths(&tally, density.map(|(density, _)| density.into()));
        let resident = tally.references.iter().map(|reference| reference.resident).sum();
        if resident > 0 {
            // They fit every haplotype, so an allele must have its share of fragments beside them.
            tally.rows.add(&vec![1.0; count], noise, resident, false);
        }
        Ok(Scored {
            effective_lengths,
            density,
            depth: if marks.len() > 1 {
                self.inner_depth(locus, &nearby.full, cursor)?
            } else {
                None
            },
            breakpoints: breakpoints
                .map(|(rank, junction, pairs)| {
                    (*rank as u16, BreakpointPosterior::of(junction).with_pairs(pairs))
                })
                .collect(),
            capped: nearby.is_capped(),
            ..tally.rows.scored
        })
    }
}

/// The placement of a fragment whose reads point at the two ends of a junction.
fn spanning(fragment: &Fragment, junction: &Junction, max_insert: i64) -> Option<Spanning> {
    let points = |alignment: &Alignment, end: usize| {
        let breakend = alignment.inner_end();
        let far = junction.range(end).padded(20);
        let limit = if breakend.side.sign() > 0 { far.end } else { far.start };
        breakend.side == junction.ends[end].side
            && breakend.contig == far.contig
            && (0..=max_insert).contains(&((limit - breakend.position) * breakend.side.sign()))
    };
    pair_alignments(fragment)
        .flat_map(|[one, other]| [[one, other], [other, one]])
        .find(|pair| points(pair[0], 0) && points(pair[1], 1))
        .map(Spanning::new)
}
