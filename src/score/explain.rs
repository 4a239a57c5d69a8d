//! The likelihood of one fragment on each haplotype, and as noise.
//!
//! On a haplotype it is the sum, over all placements of the two reads, of the density of the
//! length that they imply times the likelihood of their bases.

use super::haplotypes::{Haplotypes, Segment, Span, overlaps};
use super::realign::{Hit, LEAST_ALIGNED, MISMATCH, Realigner};
use crate::genome::dna::{is_weak, reverse_complement};
use crate::library::LibraryStats;

/// The likelihood of a mate whose sequence no haplotype knows, on the scale of a length's density.
const UNKNOWN_MATE: f64 = 1e-4;
/// What is left of the word of a read that may belong elsewhere, when its mate can't vouch for it.
const UNSURE_ANCHOR: f64 = 0.03;
/// No library is taken to have a smaller share of stray mates.
const LEAST_STRAYS: f64 = 2e-3;
/// Each so many nats of cost beyond the usual make it e times likelier that the fragment is from
/// a diverged copy that the reference lacks.
const DIVERGENCE_SCALE: f32 = 3.5;
/// The cost beyond the usual from which a fragment counts as diverged.
const DIVERGED: f32 = 9.0;

/// A fragment, ready to be placed.
pub(super) struct Query<'a> {
    /// Each as the aligner stored it, and whether it then points to the left. One may be empty.
    pub reads: [(&'a [u8], bool); 2],
    pub library: &'a LibraryStats,
    /// Whether the aligner found no way for its reads to be an ordinary pair.
    pub is_stray: bool,
    /// Whether each read is uniquely placed at this locus.
    pub anchored: [bool; 2],
    /// Whether it is an ordinary fragment, which lies on the forward strand of the reference here.
    pub is_plain: bool,
    /// Its likelihood as an artefact, or as an ordinary fragment of another place.
    pub elsewhere: f64,
}

pub(super) struct Explainer<'a> {
    haplotypes: &'a Haplotypes,
    realigner: Realigner<'a>,
    noise_rate: f64,
    /// For each read, its places when it points to the right, and when it points to the left.
    hits: [[Vec<Hit>; 2]; 2],
    /// The result: the likelihood on each haplotype, and as noise.
    pub likelihoods: Vec<f64>,
    pub noise: f64,
    pub diverged: bool,
    /// The likeliest explanation so far: its likelihood at a typical length, and its cost.
    best: (f64, f32),
}

impl<'a> Explainer<'a> {
    pub fn new(haplotypes: &'a Haplotypes, count: usize, noise_rate: f64) -> Self {
        let realigner = Realigner::new(&haplotypes.segments);
        Self {
            haplotypes,
            realigner,
            noise_rate,
            hits: Default::default(),
            likelihoods: vec![0.0; count],
            noise: 0.0,
            diverged: false,
            best: (0.0, 0.0),
        }
    }

    pub fn explain(&mut self, query: &Query) {
        self.likelihoods.fill(0.0);
        (self.noise, self.best) = (query.elsewhere, (0.0, 0.0));
        for (&(bases, leftwards), hits) in query.reads.iter().zip(&mut self.hits) {
            self.realigner.place(bases, &mut hits[usize::from(leftwards)]);
            let turned = &mut hits[usize::from(!leftwards)];
            if query.is_plain && !self.haplotypes.turns {
                turned.clear();
            } else {
                self.realigner.place(&reverse_complement(bases), turned);
            }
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
            let is_paired = self.best.0 > UNKNOWN_MATE * LEAST_STRAYS;
            (0..2).for_each(|read| self.add_alone(query, read, &hits[read], is_paired));
        }
        self.hits = hits;

        let bases = query.reads.iter().flat_map(|read| read.0);
        let mut excess = self.best.1 - MISMATCH - 1.0;
        if excess > 0.0 {
            let (all, weak) = bases.fold((0.0, 0.0), |(all, weak), &base| {
                (all + 1.0, weak + f32::from(is_weak(base)))
            });
            excess -= 2.0 * MISMATCH * query.library.mismatch_rate as f32 * all + 0.15 * weak;
        }
        self.diverged = excess > DIVERGED;
        self.noise += self.best.0
            * (self.noise_rate * f64::from((excess.max(0.0) / DIVERGENCE_SCALE).exp())).min(1.0);
    }

    /// What the bases cost in the likeliest explanation, in nats.
    pub fn misfit(&self) -> u8 {
        self.best.1.round() as u8
    }

    fn credit(&mut self, segment: &Segment, likelihood: f64) {
        let mut haplotypes = segment.haplotypes;
        while haplotypes != 0 {
            self.likelihoods[haplotypes.trailing_zeros() as usize] += likelihood;
            haplotypes &= haplotypes - 1;
        }
    }

    fn consider(&mut self, typical: f64, cost: f32) {
        if typical > self.best.0 {
            self.best = (typical, cost);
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
        for one in rightwards {
            let segment = &self.haplotypes.segments[one.segment];
            partners = &partners
                [partners.iter().take_while(|other| other.segment < one.segment).count()..];
            for other in partners.iter().take_while(|other| other.segment == one.segment) {
                let span = (one.start, other.start + second_length);
                let density = library.lengths.pdf(segment.fragment_length(span));
                if density > 0.0 {
                    let (cost, fit) =
                        (one.cost + other.cost, f64::from(-one.cost - other.cost).exp());
                    if segment.counts(span) {
                        self.credit(segment, density * fit);
                        self.consider(typical * fit, cost);
                    } else if self.is_common(segment, span) {
                        self.noise += density * fit;
                    }
                }
            }
        }
    }

    /// One read alone, with a mate that lies in unknown sequence, or that is an artefact.
    fn add_alone(&mut self, query: &Query, read: usize, hits: &[Vec<Hit>; 2], is_paired: bool) {
        let LibraryStats { lengths, rates, .. } = query.library;
        let strays =
            if is_paired { 0.0 } else { (rates.hanging + rates.distant).max(LEAST_STRAYS) };
        let trust = if query.anchored[read] { 1.0 } else { UNSURE_ANCHOR };
        let (own, mate) = (query.reads[read].0.len() as i64, query.reads[1 - read].0.len() as i64);
        let slack = LEAST_ALIGNED as i64;
        for (leftwards, hit) in [false, true].into_iter().flat_map(|leftwards| {
            hits[usize::from(leftwards)].iter().map(move |hit| (leftwards, hit))
        }) {
            let segment = &self.haplotypes.segments[hit.segment];
            let (span, fit) =
                ((hit.start, hit.start + own), UNKNOWN_MATE * f64::from(-hit.cost).exp());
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
                    self.credit(segment, share * trust * fit);
                    self.consider(fit, hit.cost);
                }
            }
            if segment.counts(span) {
                self.credit(segment, strays * trust * fit);
                self.consider(10.0 * strays * fit, hit.cost);
            } else if self.is_common(segment, span) {
                self.noise += strays * fit;
            }
        }
    }
}
