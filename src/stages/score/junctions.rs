//! Scoring a locus of junctions and insertions: every fragment near it, once.

use anyhow::Result;
use smallvec::SmallVec;

use super::explain::{Explainer, Query};
use super::haplotypes::{Haplotypes, OVERLAP, Segment};
use super::nearby::{Nearby, bases_of};
use super::realign::{WEAK_MISMATCH, clip_cost};
use super::rows::Rows;
use super::{Scorer, background, spelling};
use crate::genome::Interval;
use crate::genome::dna::reverse_complement;
use crate::model::breakpoint::Spanning;
use crate::model::likelihood::DECISIVE;
use crate::workdir::divergence::Tolerance;
use crate::workdir::evidence::{Cursor, Fragment, Place, Read, UNIQUE_MAPQ};
use crate::workdir::records::{Junction, Locus, MISMATCH, Ridge, Scored, Witness};
use crate::workdir::sample::{
    implied_length, is_concordant, placements, places, plain_bases, plain_extent,
};
use crate::workdir::statistics::{LEAST_CLIP, Lengths, LibraryStats, NEAR};

/// Imaginary unique fragments at each mark, so that a few strays in a deletion change little.
const UNIQUE_PRIOR: f64 = 2.0;
/// A read with at most so many other places lies in a duplication, not in a repeat of many copies.
const FEW_PLACES: usize = 4;
/// The fragments at a locus, and the multiple of the usual number, up to which noise grows with them.
const DEEP: (f64, f64) = (200.0, 4.0);
/// The pairs that a breakpoint posterior takes; more would not narrow it.
const MOST_RIDGE_PAIRS: usize = 300;

/// What a place that the aligner gave costs, in nats, on the scale of the realigner.
fn place_cost(read: &Read, place: &Place) -> f32 {
    let primary = read.place.map_or(0, |primary| primary.edits);
    let own = MISMATCH * f32::from(read.mismatches)
        + WEAK_MISMATCH * read.weak_mismatches() as f32
        + 2.0 * MISMATCH * read.gaps.len() as f32;
    let extra = (f32::from(place.edits) - f32::from(primary)) * (MISMATCH - 1.0);
    (own + extra).max(0.0) + clip_cost(place.clip_left.into()) + clip_cost(place.clip_right.into())
}

/// The likelihood of a fragment as an ordinary one of another place, or as an artefact of its own.
fn elsewhere(fragment: &Fragment, library: &LibraryStats, marks: &[Interval], reach: i64) -> f64 {
    let fit = |pair: [&Place; 2]| {
        f64::from(
            -place_cost(&fragment.reads[0], pair[0]) - place_cost(&fragment.reads[1], pair[1]),
        )
        .exp()
    };
    let is_here =
        |place: &Place| marks.iter().any(|mark| mark.padded(reach / 2).overlaps(&place.interval()));
    let ordinary = placements(fragment).filter(|pair| !is_here(pair[0]) && !is_here(pair[1]));
    let ordinary = ordinary.filter_map(|pair| {
        Some(library.lengths.pdf(implied_length(pair[0], pair[1])?) * fit(pair))
    });
    let artefact =
        fragment.reads[0].place.zip(fragment.reads[1].place).map_or(0.0, |(one, other)| {
            let rate = match implied_length(&one, &other) {
                _ if !one.inner_end().is_near(other.inner_end(), NEAR) => 0.0,
                Some(length) => {
                    library.rates.near_stretched * f64::from(length > library.concordant.1)
                }
                None if one.reverse == other.reverse => library.rates.near_inverted,
                None => library.rates.near_everted,
            };
            // Artefacts crowd towards the short end of their range.
            2.0 * rate / NEAR as f64 * fit([&one, &other])
        });
    ordinary.sum::<f64>() + artefact
}

/// Where a fragment's reads and their parts lie, unless they fit badly or in many places.
fn homes(fragment: &Fragment, library: &LibraryStats) -> SmallVec<[Interval; 4]> {
    let (tolerance, mut homes) = (Tolerance::overall(library), SmallVec::new());
    for read in &fragment.reads {
        let has_few_places = (1..=FEW_PLACES).contains(&read.alternatives.len());
        let parts = read.splits.iter().filter(|part| part.mapq >= UNIQUE_MAPQ);
        let wholes = places(read).filter(|place| has_few_places || place.mapq >= UNIQUE_MAPQ);
        let fitting = parts.chain(wholes).filter(|place| tolerance.is_plausible(read, place));
        homes.extend(fitting.map(Place::interval));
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
    /// For each mark, the fragments that fit its reference and belong here, and those that fit
    /// some other place as well. The latter are left out: they may be another copy's.
    placed: Vec<[f64; 2]>,
}

impl Tally<'_> {
    /// Returns whether the fragment is a witness.
    fn add(
        &mut self,
        query: &Query,
        id: impl FnOnce() -> u64,
        is_ambiguous: bool,
        count: u32,
    ) -> bool {
        self.explainer.explain(query);
        let Explainer { likelihoods, noise, .. } = &self.explainer;
        if let Some(mark) = self.explainer.reference_mark().filter(|_| !self.is_array) {
            self.placed[mark][usize::from(is_ambiguous)] += f64::from(count);
            if is_ambiguous {
                return false;
            }
        }
        let row = self.rows.add(likelihoods, *noise, count, self.explainer.is_split(query));
        row.inspect(|&row| self.rows.witness(self.explainer.witness(id(), row, query))).is_some()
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
                library: self.sample.library(fragment.library),
                is_stray: fragment.read_lengths.contains(&0),
                anchored: fragment.unique,
                whole: [true; 2],
                is_forward: true,
                is_plain: true,
                is_flawless: mismatches.is_empty(),
                elsewhere: 0.0,
            };
            tally.add(
                &query,
                || Witness::plain_id(mark.contig, fragment),
                fragment.unique == [false; 2],
                nearby.stride,
            );
        }
    }

    /// Whether some place of a fragment lies on a mark, or points at one and has no mate before it.
    fn may_cross(&self, fragment: &Fragment, marks: &[Interval]) -> bool {
        let (library, reach) = (self.sample.library(fragment.library), self.sample.reach());
        let touches =
            |stretch: Interval| marks.iter().any(|mark| mark.padded(OVERLAP).overlaps(&stretch));
        [(0, 1), (1, 0)].into_iter().any(|(own, other)| {
            let (read, mate) = (&fragment.reads[own], &fragment.reads[other]);
            places(read).chain(&read.splits).any(|place| {
                let clip = place.clip_left.max(place.clip_right);
                touches(place.interval().padded(clip.into()))
                    || touches(place.inner_end().extended(reach).flank(reach))
                        && !places(mate).any(|other| {
                            is_concordant(place, other, library)
                                && !touches(place.interval().hull(&other.interval()))
                        })
            })
        })
    }

    /// Returns whether the fragment is a witness.
    fn add_full(&self, fragment: &Fragment, tally: &mut Tally) -> Result<bool> {
        let (library, reach, marks) =
            (self.sample.library(fragment.library), self.sample.reach(), &tally.haplotypes.marks);
        let is_within = |place: Place, bases| {
            marks.iter().any(|mark| mark.padded(bases).overlaps(&place.interval()))
        };
        let places = fragment.reads.each_ref().map(|read| read.place);
        let anchored = places.map(|place| {
            place.is_some_and(|place| place.mapq >= UNIQUE_MAPQ && is_within(place, reach))
        });
        let bases = [
            bases_of(&fragment.reads[0], &self.run.reference)?,
            bases_of(&fragment.reads[1], &self.run.reference)?,
        ];
        let query = Query {
            homes: &homes(fragment, library),
            reads: [0, 1]
                .map(|read| (&bases[read][..], places[read].is_some_and(|place| place.reverse))),
            library,
            is_stray: !placements(fragment).any(|[one, other]| is_concordant(one, other, library)),
            anchored,
            whole: places.map(|place| {
                place.is_some_and(|place| {
                    place.clip_left.max(place.clip_right) < LEAST_CLIP && is_within(place, 1)
                })
            }),
            is_forward: places[0].zip(places[1]).is_some_and(|(one, other)| {
                is_concordant(&one, &other, library) && is_within(one, reach)
            }),
            is_plain: false,
            is_flawless: false,
            elsewhere: elsewhere(fragment, library, marks, reach),
        };
        Ok(tally.add(&query, || fragment.id, anchored == [false; 2], 1))
    }

    /// The places at which each haplotype yields a fragment that was counted.
    fn opportunity(&self, tally: &Tally) -> Vec<f32> {
        let Haplotypes { marks, segments, .. } = tally.haplotypes;
        let mut opportunity = vec![0.0; tally.explainer.likelihoods.len()];
        let deepest = tally.placed.iter().map(|own| own[0]).fold(0.0, f64::max);
        for (rank, segment) in segments.iter().enumerate().filter(|own| own.1.haplotypes != 0) {
            let mut places = self.mean(|lengths| segment.opportunity(lengths));
            if let Some((mark, [unique, ambiguous])) = marks.get(rank).zip(tally.placed.get(rank)) {
                let is_seen = [mark.start, mark.end - 1]
                    .iter()
                    .any(|&at| self.run.is_extracted(mark.contig, at));
                places *= f64::from(is_seen) * (unique + UNIQUE_PRIOR)
                    / (unique + ambiguous + UNIQUE_PRIOR);
                // Capture takes each mark at a rate of its own, and a junction at about the better.
                if self.sample.stats.depth.targeted {
                    places *= (unique + 1.0) / (deepest + 1.0);
                }
            }
            for (haplotype, own) in opportunity.iter_mut().enumerate() {
                *own += places as f32 * f32::from(segment.haplotypes >> haplotype & 1 == 1);
            }
        }
        opportunity
    }

    /// The segments of the haplotypes as this sample spells them.
    fn spellings(
        &self,
        locus: &Locus,
        haplotypes: &Haplotypes,
        nearby: &Nearby,
        longest_read: i64,
    ) -> Result<Vec<Segment>> {
        let patches = locus
            .patches
            .iter()
            .map(|own| Ok((own.interval, self.differences.of(own, &self.run.reference)?)));
        let patches = patches.collect::<Result<Vec<_>>>()?;
        let windows =
            haplotypes.segments.iter().map_while(|own| Some((own.window?, &own.bases[..])));
        let mut junctions = locus.alleles.iter().flat_map(|allele| allele.event.junctions());
        let is_turned = junctions.any(|junction| junction.ends[0].side == junction.ends[1].side);
        let turned: Vec<_> =
            windows.clone().filter(|_| is_turned).map(|own| reverse_complement(own.1)).collect();
        let of_window = |own: (usize, background::Window)| {
            let joined = windows.clone().filter(|other| other.0 != own.1.0).map(|other| other.1);
            let others: Vec<_> = joined.chain(turned.iter().map(Vec::as_slice)).collect();
            background::layers(own, nearby, &patches, locus.array, &others)
        };
        let is_long = locus.array.is_some_and(|array| array.len() >= background::LONG_ARRAY);
        let layers: Vec<_> = windows.clone().enumerate().map(of_window).collect();
        Ok(spelling::spellings(&haplotypes.segments, &layers, longest_read, is_long))
    }

    /// Noise stands for reads that other places lend. Capture deepens only the target, and so thins them.
    fn dilution(&self, nearby: &Nearby, marks: usize) -> f64 {
        let depth = &self.sample.stats.depth;
        let usual = depth.fragments_per_base * (self.sample.reach() as usize * marks) as f64;
        let most = DEEP.0.max(DEEP.1 * usual * f64::from(!depth.targeted));
        (most / (nearby.plain.len() as f64 * f64::from(nearby.stride))).min(1.0)
    }

    pub(super) fn junctions(&self, locus: &Locus, cursor: &mut Cursor) -> Result<Scored> {
        let reach = self.sample.reach();
        let mut haplotypes = Haplotypes::new(locus, &self.run.reference, reach)?;
        let nearby = self.nearby(&haplotypes.marks, cursor)?;
        let longest_read = nearby.longest_read();
        haplotypes.segments.extend(self.spellings(locus, &haplotypes, &nearby, longest_read)?);
        let marks = &haplotypes.marks;
        let noise = self.options.noise * self.dilution(&nearby, marks.len());
        let mut tally = Tally {
            haplotypes: &haplotypes,
            explainer: Explainer::new(&haplotypes, locus.alleles.len() + 1, noise, longest_read),
            rows: Rows::default(),
            is_array: locus.array.is_some(),
            placed: vec![[0.0; 2]; marks.len()],
        };
        self.add_plain(&nearby, &mut tally);

        let vague = locus.alleles.iter().enumerate().filter_map(|(rank, allele)| {
            Some((rank, allele.event.junctions().iter().find(|junction| !junction.is_precise())?))
        });
        let mut vague: Vec<(_, _, Vec<(Spanning, &Lengths)>)> =
            vague.map(|(rank, junction)| (rank, junction, Vec::new())).collect();
        for fragment in nearby.full.iter().filter(|own| self.may_cross(own, marks)) {
            if self.add_full(fragment, &mut tally)? {
                let (Explainer { likelihoods, noise, .. }, lengths) =
                    (&tally.explainer, &self.sample.library(fragment.library).lengths);
                let against = (likelihoods[0] + noise) * DECISIVE.exp();
                for (_, junction, pairs) in vague.iter_mut().filter(|own| {
                    likelihoods[own.0 + 1] >= against && own.2.len() < MOST_RIDGE_PAIRS
                }) {
                    pairs.extend(spanning(fragment, junction, reach).map(|pair| (pair, lengths)));
                }
            }
        }

        let array = locus.array.filter(|_| !locus.ladder.is_empty());
        let array = array.map(|array| self.run.reference.fetch(array)).transpose()?;
        let is_even = array.is_none_or(|bases| !super::repeat::drops_out(&bases));
        let density = self.density(marks, nearby.kept, cursor)?.filter(|_| is_even);
        let ridges = vague.iter().filter(|own| !own.2.is_empty());
        Ok(Scored {
            opportunity: self.opportunity(&tally),
            density,
            depth: if marks.len() > 1 {
                self.inner_depth(locus, &nearby.full, cursor)?
            } else {
                None
            },
            ridges: ridges
                .map(|(rank, junction, pairs)| {
                    (*rank as u16, Ridge::of(junction).with_pairs(pairs))
                })
                .collect(),
            capped: nearby.is_capped(),
            ..tally.rows.scored
        })
    }
}

/// The placement of a fragment whose reads point at the two ends of a junction.
fn spanning(fragment: &Fragment, junction: &Junction, reach: i64) -> Option<Spanning> {
    let points = |place: &Place, end: usize| {
        let own = place.inner_end();
        let far = junction.range(end).padded(20);
        let limit = if own.side.sign() > 0 { far.end } else { far.start };
        own.side == junction.ends[end].side
            && own.contig == far.contig
            && (0..=reach).contains(&((limit - own.position) * own.side.sign()))
    };
    placements(fragment)
        .flat_map(|[one, other]| [[one, other], [other, one]])
        .find(|pair| points(pair[0], 0) && points(pair[1], 1))
        .map(Spanning::new)
}
