//! The likelihood of one fragment on each haplotype, and as noise.
//!
//! On a haplotype it is the sum, over all placements of the two reads, of the density of the
//! length that they imply times the likelihood of their bases.

use super::projection::Projection;
use super::realign::{Hit, LEAST_ALIGNED, Probe, Realigner};
use super::segments::{Arm, Haplotypes, OVERLAP, Segment, Span, overlaps};
use crate::genome::Interval;
use crate::genome::dna::{complement, is_weak};
use crate::model::library::{LibraryStats, Rates};
use crate::model::likelihood::DECISIVE;
use crate::model::scored::{MISMATCH, SupportingPair};

/// The likelihood of a mate whose sequence no haplotype knows, on the scale of a length's density.
const UNKNOWN_MATE: f64 = 1e-4;
/// The weight of a read that may belong elsewhere, when its mate can't vouch for it.
const UNSURE_ANCHOR: f64 = 0.03;
/// The noise beside a mate that is not in the file. It may fit any allele or have failed, so its read
/// helps to measure an insertion, and hardly to prove one.
const UNSEEN_MATE: f64 = 0.3;
/// No library is taken to have a smaller share of stray mates.
const LEAST_STRAYS: f64 = 2e-3;
/// The shares of stray and of clipped fragments up to which the rate of noise holds as it is given.
const CLEAN_STRAYS: f64 = 0.008;
const CLEAN_CLIPS: f64 = 0.01;
/// A greater share of clipped fragments is a tag at the start of the reads, such as an untrimmed UMI.
/// It is no likelier than that to lie at a given break.
const MOST_CLIPS: f64 = 0.25;
/// Each so many nats of cost beyond the usual make it e times likelier that the fragment is from
/// a diverged copy that the reference lacks.
const DIVERGENCE_SCALE: f32 = 2.5;
/// The cost beyond the usual from which a fragment counts as diverged.
const DIVERGED: f32 = 7.0;
/// In a targeted sample, any length up to the longest concordant one has at least this share of a
/// typical length's density. A deletion shortens a PCR product, whatever the lengths of the others.
const ODD_PRODUCT: f64 = 0.02;
/// The k-mers by which a read is looked up. An ordinary one fits a haplotype whole, or not at all.
const SEEDS: usize = 3;
const PLAIN_SEEDS: usize = 2;
/// Beside a perfect fit, a place that costs this much is below the noise.
const FLAWLESS_LIMIT: f32 = 11.0;

/// A fragment, ready to be placed.
pub(crate) struct Query<'a> {
    /// Each as the aligner stored it, and whether it then points to the left. One may be empty.
    pub reads: [(&'a [u8], bool); 2],
    pub library: &'a LibraryStats,
    /// Whether the aligner found no way for its reads to be an ordinary pair.
    pub is_stray: bool,
    /// Whether each read is uniquely placed at this locus.
    pub anchored: [bool; 2],
    /// Where the aligner put its reads and their parts, with few mismatches and few other places.
    pub homes: &'a [Interval],
    /// Whether the aligner laid each read on the reference here, from end to end.
    pub whole: [bool; 2],
    /// Whether it is a concordant pair of this place, and so lies on the forward strand.
    pub is_forward: bool,
    /// Whether it also is an ordinary one.
    pub is_plain: bool,
    /// Whether it also has no mismatch there.
    pub is_flawless: bool,
    /// Its likelihood as an artefact, or as an ordinary fragment of another place.
    pub elsewhere: f64,
    /// For each read, the likelihood of its mate as the other read of an artefact.
    pub artefact_mates: [f64; 2],
}

/// One way to lay a fragment on a segment.
#[derive(Clone, Copy, Default)]
struct Explanation {
    /// Its likelihood, were its length a typical one.
    typical: f64,
    cost: f32,
    edits: u8,
    segment: usize,
    /// From the first to the last aligned base.
    aligned: Span,
    /// The read that it rests on, if not on both.
    alone: Option<usize>,
}

pub(crate) struct Explainer<'a> {
    haplotypes: &'a Haplotypes,
    realigner: Realigner<'a>,
    projection: Projection<'a>,
    noise_rate: f64,
    /// Whether the fragments may be PCR products, whose lengths their primers set.
    pub is_targeted: bool,
    /// For each read, its places when it points to the right, and when it points to the left.
    hits: [[Vec<Hit>; 2]; 2],
    /// What the realigner finds of one read as it is stored, and turned round.
    found: [Vec<Hit>; 2],
    turned: Vec<u8>,
    /// The result: the likelihood on each haplotype, and as noise.
    pub likelihoods: Vec<f64>,
    pub noise: f64,
    diverged: bool,
    anchored: bool,
    /// Whether the fragment has only one read, and so cannot show how far it reaches.
    is_single: bool,
    best: Explanation,
    /// The reference segment that it fits best.
    reference_segment: usize,
}

impl<'a> Explainer<'a> {
    pub fn new(
        haplotypes: &'a Haplotypes,
        count: usize,
        noise_rate: f64,
        read_length: i64,
    ) -> Self {
        Self {
            haplotypes,
            realigner: Realigner::new(&haplotypes.segments, read_length),
            projection: Projection::new(&haplotypes.segments),
            found: Default::default(),
            noise_rate,
            is_targeted: false,
            hits: Default::default(),
            turned: Vec::new(),
            likelihoods: vec![0.0; count],
            noise: 0.0,
            diverged: false,
            anchored: false,
            is_single: false,
            best: Explanation::default(),
            reference_segment: 0,
        }
    }

    pub fn explain(&mut self, query: &Query) {
        self.likelihoods.fill(0.0);
        (self.noise, self.best) = (query.elsewhere, Explanation::default());
        for (read, hits) in self.hits.iter_mut().enumerate() {
            let (bases, leftwards) = query.reads[read];
            let probe = Probe {
                bases,
                is_whole: query.whole[read],
                limit: if query.is_flawless { FLAWLESS_LIMIT } else { f32::MAX },
                seeds: if query.is_plain { PLAIN_SEEDS } else { SEEDS },
            };
            let [straight, turned] = &mut self.found;
            self.realigner.place(&probe, straight);
            if query.is_forward && !self.haplotypes.turns {
                turned.clear();
            } else {
                self.turned.clear();
                self.turned.extend(bases.iter().rev().map(|&base| complement(base)));
                self.realigner.place(&Probe { bases: &self.turned, ..probe }, turned);
            }
            self.projection.complete([straight, turned], &mut hits[usize::from(leftwards)]);
            self.projection.complete([turned, straight], &mut hits[usize::from(!leftwards)]);
        }
        let hits = std::mem::take(&mut self.hits);
        for (first, second) in [(0, 1), (1, 0)] {
            self.add_pairs(
                &hits[first][0],
                &hits[second][1],
                query.reads[second].0.len() as i64,
                query.library,
            );
        }
        if query.is_stray {
            let is_paired = self.best.typical > UNKNOWN_MATE * LEAST_STRAYS;
            (0..2).for_each(|read| self.add_alone(query, read, &hits[read], is_paired));
        }
        self.hits = hits;

        let (mut excess, mut errors) = (self.best.cost - MISMATCH - 1.0, 0.0);
        if excess > 0.0 {
            for read in (0..2).filter(|&read| self.best.alone.is_none_or(|alone| alone == read)) {
                let bases = query.reads[read].0;
                let weak = bases.iter().filter(|&&base| is_weak(base)).count() as f32;
                errors += MISMATCH * query.library.mismatch_rate as f32 * bases.len() as f32;
                excess -= 0.15 * weak;
            }
        }
        self.is_single = query.reads.iter().any(|read| read.0.is_empty());
        excess -= errors;
        (self.diverged, self.anchored) = (excess > DIVERGED + errors, query.anchored != [false; 2]);
        let paralogue =
            if excess > 0.0 { f64::from((excess / DIVERGENCE_SCALE).exp()) } else { 1.0 };
        let rate = self.noise_rate * paralogue * self.roughness(query);
        let least = if self.lacks_its_mate(query) { UNSEEN_MATE } else { 0.0 };
        self.noise += self.best.typical * rate.clamp(least, 1.0);
    }

    /// How much likelier than a clean library's this one's junk is to fit the best explanation.
    /// Any tail or stray mate can stand for sequence that is not known.
    fn roughness(&self, query: &Query) -> f64 {
        let Rates { clipped, distant, one_end_anchored, .. } = query.library.rates;
        let segment = self.haplotypes.segments.get(self.best.segment);
        let excess = match segment.is_some_and(|segment| segment.unknown.is_some()) {
            false => 1.0,
            true if self.best.alone.is_some() => (distant + one_end_anchored) / CLEAN_STRAYS,
            true => clipped.min(MOST_CLIPS) / CLEAN_CLIPS,
        };
        // Junk that is commoner is also likelier to be what proposed the allele.
        excess.max(1.0).powi(2)
    }

    /// The mark whose reference the fragment fits, if it fits no allele clearly better.
    pub fn reference_mark(&self) -> Option<usize> {
        let is_reference = self
            .likelihoods
            .iter()
            .all(|&likelihood| likelihood <= DECISIVE.exp() * self.likelihoods[0]);
        (is_reference && self.likelihoods[0] > 0.0).then_some(self.reference_segment)
    }

    /// Whether the likeliest explanation lays a read across a break, and not just the pair.
    pub fn is_split(&self, query: &Query) -> bool {
        let Explanation { segment, aligned: (start, end), .. } = self.best;
        let segment = &self.haplotypes.segments[segment];
        let (low, high) = if segment.window.is_some() { segment.mark } else { segment.joint };
        let length = query.reads[0].0.len().max(query.reads[1].0.len()) as i64;
        let reads = [(start, end.min(start + length)), (start.max(end - length), end)];
        segment.seam.is_none()
            && reads.iter().any(|read| [low, high].iter().any(|&at| read.0 < at && at < read.1))
    }

    /// Whether it speaks for unknown sequence only by a mate that is not in the file.
    fn lacks_its_mate(&self, query: &Query) -> bool {
        let segment = self.haplotypes.segments.get(self.best.segment);
        self.is_single
            && segment.is_some_and(|segment| segment.unknown.is_some())
            && !self.is_split(query)
    }

    /// What the likeliest explanation says of the fragment.
    pub fn read_pair(&self, fragment: u64, row: u32, query: &Query) -> SupportingPair {
        let lengths = &query.library.lengths;
        let Explanation { cost, edits, segment, aligned, .. } = self.best;
        let Segment { joint, arms, .. } = &self.haplotypes.segments[segment];
        let rank = |bases: i64| {
            if bases < OVERLAP {
                0
            } else if self.is_single {
                u8::MAX
            } else {
                (255.0 - 255.0 * lengths.covering(bases) / lengths.mean()).ceil() as u8
            }
        };
        let bases = [joint.0 - aligned.0, aligned.1 - joint.1];
        let is_placed = |arm: Option<&Arm>| {
            arm.is_some_and(|arm| query.homes.iter().any(|home| home.overlaps(&arm.interval)))
        };
        SupportingPair {
            fragment,
            row,
            rank_in_arms: bases.map(rank),
            bases: bases.map(|bases| bases.clamp(0, u16::MAX.into()) as u16),
            placed: [arms.first(), arms.last()].map(is_placed),
            anchored: self.anchored,
            diverged: self.diverged,
            misfit: (cost + MISMATCH * f32::from(edits)).round() as u8,
        }
    }

    fn credit(&mut self, segment: usize, likelihood: f64) {
        let mut haplotypes = self.haplotypes.segments[segment].haplotypes;
        if haplotypes & 1 == 1 && likelihood > self.likelihoods[0] {
            self.reference_segment = segment;
        }
        while haplotypes != 0 {
            self.likelihoods[haplotypes.trailing_zeros() as usize] += likelihood;
            haplotypes &= haplotypes - 1;
        }
    }

    fn consider(&mut self, explanation: Explanation) {
        if explanation.typical > self.best.typical {
            self.best = explanation;
        }
    }

    /// Whether a stretch of a segment is reference that no allele changes.
    fn is_common(&self, segment: &Segment, (start, end): Span) -> bool {
        segment.window.is_some_and(|window| {
            let marks = self.haplotypes.marks.iter().filter(|mark| mark.contig == window.contig);
            marks.clone().all(|mark| {
                !overlaps((mark.start, mark.end), (window.start + start, window.start + end))
            })
        })
    }

    fn add_pairs(
        &mut self,
        rightwards: &[Hit],
        leftwards: &[Hit],
        second_length: i64,
        library: &LibraryStats,
    ) {
        let typical = 0.3 / library.lengths.sd().max(1.0);
        let mut partners = leftwards;
        for same in rightwards.chunk_by(|one, next| one.segment == next.segment) {
            let (id, rank) = (same[0].segment, usize::from(same[0].segment));
            let segment = &self.haplotypes.segments[rank];
            partners = &partners[partners.iter().take_while(|other| other.segment < id).count()..];
            let hits = &partners[..partners.iter().take_while(|other| other.segment == id).count()];
            let mut likelihood = 0.0;
            for one in same.iter().filter(|_| segment.haplotypes != 0) {
                for other in hits {
                    let span = (one.start(), other.start() + second_length);
                    let length = segment.fragment_length(span);
                    let mut density = library.lengths.pdf(length);
                    if self.is_targeted && (OVERLAP..=library.concordant.1).contains(&length) {
                        density = density.max(ODD_PRODUCT * typical);
                    }
                    if density == 0.0 {
                        continue;
                    }
                    let fit = f64::from(one.fit) * f64::from(other.fit);
                    let aligned = (one.aligned().0, other.aligned().1);
                    // A read that is clipped at a mark is no evidence for the reference there.
                    let span = if segment.window.is_some() { aligned } else { span };
                    if segment.counts(span) {
                        likelihood += density * fit * segment.chance_of(span);
                        self.consider(Explanation {
                            typical: typical * fit,
                            cost: one.cost + other.cost,
                            edits: one.edits.saturating_add(other.edits),
                            segment: rank,
                            aligned,
                            alone: None,
                        });
                    } else if self.is_common(segment, span) {
                        self.noise += density * fit;
                    }
                }
            }
            self.credit(rank, likelihood);
        }
    }

    /// One read alone, with a mate that lies in unknown sequence, or that is an artefact.
    fn add_alone(&mut self, query: &Query, read: usize, hits: &[Vec<Hit>; 2], is_paired: bool) {
        let LibraryStats { lengths, rates, .. } = query.library;
        let strays = if is_paired {
            0.0
        } else {
            (rates.one_end_anchored + rates.distant).max(LEAST_STRAYS)
        };
        let trust = if query.anchored[read] { 1.0 } else { UNSURE_ANCHOR };
        let (this, mate) = (query.reads[read].0.len() as i64, query.reads[1 - read].0.len() as i64);
        // An unmapped mate may have been removed from the file, and still lies in unknown sequence.
        let is_removed = mate == 0 && !query.is_plain && query.library.is_paired();
        let mate = if is_removed { query.library.read_length } else { mate };
        let slack = LEAST_ALIGNED as i64;
        // The best fit of the read at an alignment that puts its mate in unknown sequence.
        let mut beside_unknown = 0.0_f32;
        for (leftwards, hit) in [false, true].into_iter().flat_map(|leftwards| {
            hits[usize::from(leftwards)].iter().map(move |hit| (leftwards, hit))
        }) {
            let rank = usize::from(hit.segment);
            let segment = &self.haplotypes.segments[rank];
            if segment.haplotypes == 0 {
                continue;
            }
            let (span, fit) =
                ((hit.start(), hit.start() + this), UNKNOWN_MATE * f64::from(hit.fit));
            let alone = |typical| Explanation {
                typical,
                cost: hit.cost,
                edits: hit.edits,
                segment: rank,
                aligned: hit.aligned(),
                alone: Some(read),
            };
            if let Some((low, high)) = segment.unknown.filter(|_| mate > 0) {
                let (near, far) = if leftwards {
                    (span.1 - high, span.1 - low)
                } else {
                    (low - span.0, high - span.0)
                };
                let is_visible = segment.blind.is_none_or(|blind| {
                    if leftwards { span.1 >= blind.1 + slack } else { span.0 <= blind.0 - slack }
                });
                let share = lengths.cdf(far + slack) - lengths.cdf(near + mate - slack);
                if near > 0 && is_visible && share > 0.0 {
                    self.credit(rank, share * trust * fit);
                    self.consider(alone(fit));
                    beside_unknown = beside_unknown.max(hit.fit);
                }
            }
            // A read that may belong elsewhere is often here only because it resembles a repeat.
            if !query.anchored[read] && segment.window.is_some() {
                self.noise += strays * fit;
            }
            let span = if segment.window.is_some() { hit.aligned() } else { span };
            if segment.counts(span) {
                self.credit(rank, strays * trust * fit * segment.chance_of(span));
                self.consider(alone(10.0 * strays * fit));
            } else if self.is_common(segment, span) {
                self.noise += strays * fit;
            }
        }
        self.noise += trust * f64::from(beside_unknown) * query.artefact_mates[read];
    }
}
