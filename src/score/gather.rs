//! Scoring a locus of junctions and insertions: every fragment near it, once.

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use super::Scorer;
use super::explain::{Explainer, Query};
use super::haplotypes::{Haplotypes, overlaps};
use super::realign::{MISMATCH, WEAK_MISMATCH, clip_cost};
use super::rows::Rows;
use crate::evidence::{Cursor, Fragment, Mismatch, Place, PlainFragment, Read, UNIQUE_MAPQ};
use crate::genome::{Interval, Reference};
use crate::library::{LEAST_CLIP, LibraryStats, NEAR};
use crate::model::breakpoint::{Ridge, Spanning};
use crate::model::likelihood::DECISIVE;
use crate::sample::{implied_length, is_concordant, is_foreign, placements, plain_bases};
use crate::variant::{Junction, Locus, Scored, Witness};

/// The pairs that a breakpoint posterior takes; more would not narrow it.
const MOST_RIDGE_PAIRS: usize = 300;

/// What a place that the aligner gave costs, in nats, on the scale of the realigner.
fn place_cost(read: &Read, place: &Place) -> f32 {
    let primary = read.place.map_or(0, |primary| primary.edits);
    let gapped: u32 = read.gaps.iter().map(|gap| gap.length.unsigned_abs()).sum();
    let weak = (f32::from(primary) - f32::from(read.mismatches) - gapped as f32).max(0.0);
    let own = MISMATCH * f32::from(read.mismatches)
        + WEAK_MISMATCH * weak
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

/// A read's bases. One that is known only by its place is taken to match the reference there.
pub(super) fn bases_of<'a>(
    read: &'a Read,
    reference: &Reference,
) -> Result<std::borrow::Cow<'a, [u8]>> {
    Ok(match read.place.filter(|_| read.bases.is_empty()) {
        Some(place) => reference.fetch(place.interval())?.into(),
        None => read.bases.as_slice().into(),
    })
}

/// The fragments around some marks, subsampled alike if there are too many.
pub(super) struct Nearby {
    pub full: Vec<Fragment>,
    /// Each with its mark, and the range of its mismatches.
    pub plain: Vec<(PlainFragment, usize, std::ops::Range<usize>)>,
    pub mismatches: Vec<Mismatch>,
    pub kept: f64,
}

impl Scorer<'_> {
    pub(super) fn nearby(&self, marks: &[Interval], cursor: &mut Cursor) -> Result<Nearby> {
        let (mut full, mut plain, mut mismatches) = (Vec::new(), Vec::new(), Vec::new());
        for (rank, &mark) in marks.iter().enumerate() {
            full.extend(
                cursor.full(mark.padded(self.sample.reach() - self.sample.read_length() / 2))?,
            );
            cursor.plain(mark.padded(1), |fragment, own| {
                if overlaps((mark.start, mark.end), (fragment.start, fragment.end)) {
                    plain.push((*fragment, rank, mismatches.len()..mismatches.len() + own.len()));
                    mismatches.extend(own);
                }
            })?;
        }
        full.retain(|fragment| !is_foreign(fragment, self.sample.library(fragment.library)));
        // A pair that is ordinary but for some mismatches or a short gap says nothing from afar.
        full.retain(|fragment| {
            let [one, other] = &fragment.reads;
            let Some((one, other)) = one
                .place
                .zip(other.place)
                .filter(|_| fragment.reads.iter().all(|read| read.splits.is_empty()))
            else {
                return true;
            };
            let ends =
                [one.outer_end(), other.outer_end(), one.start, other.start, one.end, other.end];
            let extent = Interval::new(
                one.contig,
                ends.into_iter().min().unwrap_or(0),
                ends.into_iter().max().unwrap_or(0),
            );
            !is_concordant(&one, &other, self.sample.library(fragment.library))
                || marks.iter().any(|mark| mark.padded(1).overlaps(&extent))
        });
        if marks.len() > 1 {
            full.sort_by_key(|fragment| fragment.id);
            full.dedup_by_key(|fragment| fragment.id);
        }
        let kept = ((self.options.max_fragments * marks.len()) as f64
            / (full.len() + plain.len()) as f64)
            .min(1.0);
        if kept < 1.0 {
            let is_kept = |key: u64| (xxh3_64(&key.to_le_bytes()) as f64) < kept * u64::MAX as f64;
            full.retain(|fragment| is_kept(fragment.id));
            let mut ranks = 0..;
            plain.retain(|_| ranks.next().is_some_and(is_kept));
        }
        Ok(Nearby { full, plain, mismatches, kept })
    }

    pub(super) fn junctions(&self, locus: &Locus, cursor: &mut Cursor) -> Result<Scored> {
        let reach = self.sample.reach();
        let haplotypes = Haplotypes::new(locus, &self.run.reference, reach)?;
        let marks = &haplotypes.marks;
        let nearby = self.nearby(marks, cursor)?;
        let _t =
            crate::dbg::time((marks, nearby.full.len(), nearby.plain.len(), locus.alleles.len())); //DBG
        let mut explainer =
            Explainer::new(&haplotypes, locus.alleles.len() + 1, self.options.noise);
        let mut rows = Rows::default();

        for (fragment, mark, mismatches) in &nearby.plain {
            let (segment, library) =
                (&haplotypes.segments[*mark], self.sample.library(fragment.library));
            let window = (segment.window.unwrap_or(marks[*mark]), &segment.bases[..]);
            let reads = [0, 1].map(|read| {
                plain_bases(fragment, &nearby.mismatches[mismatches.clone()], read, window)
                    .unwrap_or_default()
            });
            // Outside an array, an ambiguous fragment fits some other place as well as this one.
            let is_ambiguous = fragment.unique == [false; 2] && locus.array.is_none();
            let is_stray = fragment.read_lengths.contains(&0);
            let reads = [(&reads[0][..], false), (&reads[1][..], true)];
            explainer.explain(&Query {
                reads,
                library,
                is_stray,
                anchored: fragment.unique,
                whole: [true; 2],
                is_plain: true,
                elsewhere: 0.0,
            });
            let noise = explainer.noise + if is_ambiguous { explainer.likelihoods[0] } else { 0.0 };
            if let Some(row) = rows.add(&explainer.likelihoods, noise) {
                let id = Witness::plain_id(marks[*mark].contig, fragment);
                rows.witness(explainer.witness(id, row, &library.lengths));
            }
        }

        let mut pairs = vec![Vec::new(); locus.alleles.len()];
        for fragment in &nearby.full {
            let library = self.sample.library(fragment.library);
            let is_here = |place: Place| {
                place.mapq >= UNIQUE_MAPQ
                    && marks.iter().any(|mark| mark.padded(reach).overlaps(&place.interval()))
            };
            let is_whole = |place: Place| {
                place.clip_left.max(place.clip_right) < LEAST_CLIP
                    && marks.iter().any(|mark| mark.padded(1).overlaps(&place.interval()))
            };
            let anchored = fragment.reads.each_ref().map(|read| read.place.is_some_and(is_here));
            let bases = [
                bases_of(&fragment.reads[0], &self.run.reference)?,
                bases_of(&fragment.reads[1], &self.run.reference)?,
            ];
            explainer.explain(&Query {
                reads: [0, 1].map(|read| {
                    (
                        &bases[read][..],
                        fragment.reads[read].place.is_some_and(|place| place.reverse),
                    )
                }),
                library,
                is_stray: !placements(fragment)
                    .any(|[one, other]| is_concordant(one, other, library)),
                anchored,
                whole: fragment.reads.each_ref().map(|read| read.place.is_some_and(is_whole)),
                is_plain: false,
                elsewhere: elsewhere(fragment, library, marks, reach),
            });
            let (e, l) = (&explainer, &library.lengths); //DBG
            let w = || e.witness(0, 0, l); //DBG
            crate::dbg::locus().map(|_| crate::dbg::show(fragment, w(), &e.likelihoods, e.noise)); //DBG
            let Some(row) = rows.add(&explainer.likelihoods, explainer.noise) else { continue };
            rows.witness(explainer.witness(fragment.id, row, &library.lengths));
            let against = (explainer.likelihoods[0] + explainer.noise) * DECISIVE.exp();
            for (rank, allele) in locus
                .alleles
                .iter()
                .enumerate()
                .filter(|&(rank, _)| explainer.likelihoods[rank + 1] >= against)
            {
                let junction =
                    allele.event.junctions().iter().find(|junction| !junction.is_precise());
                pairs[rank].extend(
                    junction
                        .and_then(|junction| spanning(fragment, junction, reach))
                        .map(|pair| (pair, &library.lengths)),
                );
            }
        }

        let mut scored = rows.scored;
        for (rank, pairs) in pairs.iter().enumerate().filter(|(_, pairs)| !pairs.is_empty()) {
            let junction = locus.alleles[rank]
                .event
                .junctions()
                .iter()
                .find(|junction| !junction.is_precise());
            let ridge = junction.map(|junction| {
                Ridge::of(junction).with_pairs(&pairs[..pairs.len().min(MOST_RIDGE_PAIRS)])
            });
            scored.ridges.extend(ridge.map(|ridge| (rank as u16, ridge)));
        }
        scored.opportunity = vec![0.0; locus.alleles.len() + 1];
        for (rank, segment) in haplotypes.segments.iter().enumerate() {
            if marks.get(rank).is_none_or(|mark| {
                self.run.is_extracted(mark.contig, mark.start)
                    || self.run.is_extracted(mark.contig, mark.end - 1)
            }) {
                let places = self.mean(|lengths| segment.opportunity(lengths)) as f32;
                (0..=locus.alleles.len())
                    .filter(|haplotype| segment.haplotypes >> haplotype & 1 == 1)
                    .for_each(|haplotype| scored.opportunity[haplotype] += places);
            }
        }
        scored.density = self.density(marks, nearby.kept, cursor)?;
        scored.depth = if marks.len() > 1 { self.inner_depth(locus, cursor)? } else { None };
        scored.capped = nearby.kept < 1.0;
        Ok(scored)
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
