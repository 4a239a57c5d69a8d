//! The reference: random sequence with waves of GC, and repeats of three kinds.

use std::collections::BTreeMap;

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::Options;
use super::random::{self, Stream, USUAL_GC};
use super::space::Space;
use crate::genome::{ContigId, Interval, dna};

/// Bases over which GC is constant.
const GC_STEP: i64 = 500;
/// The correlation of GC between one step and the next, and its standard deviation.
const GC_MEMORY: f64 = 0.9;
const GC_SD: f64 = 0.06;
/// Background repeats a base, at `--repeats 1`.
const MICROSATELLITE_RATE: f64 = 1.0 / 8_000.0;
const MINISATELLITE_RATE: f64 = 1.0 / 60_000.0;
const OLD_ELEMENT_RATE: f64 = 1.0 / 3_000.0;
const SEGDUP_RATE: f64 = 1.0 / 500_000.0;
/// The share of bases in which the units of a background array differ from their consensus.
const UNIT_DIVERGENCE: f64 = 0.01;
/// Name, length and GC of each family of mobile elements, and its share of all copies.
const FAMILIES: [(&str, i64, f64, f64); 3] =
    [("ALU", 282, 0.6, 0.7), ("L1", 6_000, 0.42, 0.2), ("SVA", 1_400, 0.62, 0.1)];

/// A family of mobile elements. The sequence is random: only its size and GC are true to life.
pub(super) struct Element {
    pub name: &'static str,
    pub consensus: Vec<u8>,
}

/// A stretch of the reference, on either strand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stretch {
    pub interval: Interval,
    pub reverse: bool,
}

/// Why a read from some stretch may fit elsewhere too.
pub(super) enum Repeat {
    Tandem {
        period: i64,
    },
    /// The stretch is nearly the same as `others`; `reverse` is its own strand.
    Dispersed {
        reverse: bool,
        others: Vec<Stretch>,
    },
}

pub(super) struct Genome {
    pub names: Vec<String>,
    pub contigs: Vec<Vec<u8>>,
    pub elements: Vec<Element>,
    pub space: Space,
    repeats: BTreeMap<Interval, Repeat>,
    longest_repeat: i64,
}

impl Genome {
    pub fn new(options: &Options) -> Self {
        let length = options.contig_length();
        let mut names: Vec<_> = (1..=options.autosomes()).map(|n| format!("chr{n}")).collect();
        if options.sex_chromosomes {
            names.extend(["chrX".into(), "chrY".into()]);
        }
        let contig = |index| sequence(&mut random::stream(options.seed, "contig", index), length);
        let rng = &mut random::stream(options.seed, "repeats", 0);
        let element =
            |(name, length, gc, _)| Element { name, consensus: random::bases(rng, length, gc) };
        let mut genome = Self {
            names,
            contigs: (0..options.contigs).into_par_iter().map(contig).collect(),
            elements: FAMILIES.map(element).into(),
            space: Space::new(length, options.longest_fragment()),
            repeats: BTreeMap::new(),
            longest_repeat: 0,
        };
        genome.add_background(rng, options);
        genome
    }

    fn add_background(&mut self, rng: &mut Stream, options: &Options) {
        let count = |rate: f64| (options.genome_size as f64 * rate * options.repeats) as usize;
        for _ in 0..count(OLD_ELEMENT_RATE) {
            let family = Self::draw_family(rng);
            let consensus = &self.elements[family].consensus;
            // Most copies have lost their start. All are too old to confuse an aligner.
            let kept = random::size(rng, 250, consensus.len() as i64) as usize;
            let age = rng.random_range(0.08..0.18);
            let mut copy = random::diverged(rng, &consensus[consensus.len() - kept..], age);
            copy.extend(random::diverged(rng, &[b'A'; 16], age));
            let interval = self.anywhere(rng, copy.len() as i64);
            copy.truncate(interval.len() as usize);
            self.write(Stretch { interval, reverse: rng.random() }, &copy);
        }
        for (rate, periods, lengths) in
            [(MICROSATELLITE_RATE, 1..=6, (12, 60)), (MINISATELLITE_RATE, 7..=60, (100, 800))]
        {
            for _ in 0..count(rate) {
                let length = random::size(rng, lengths.0, lengths.1);
                let (interval, period) =
                    (self.anywhere(rng, length), rng.random_range(periods.clone()));
                self.write_array(rng, interval, period, UNIT_DIVERGENCE);
            }
        }
        let contigs: Vec<_> = (0..options.autosomes() as ContigId).collect();
        for _ in 0..count(SEGDUP_RATE) {
            let length = random::size(rng, 1_000, 10_000);
            let copies: Vec<_> = (0..rng.random_range(2..=3))
                .filter_map(|_| {
                    let interval = self.space.claim(rng, &contigs, length)?;
                    Some(Stretch { interval, reverse: rng.random() })
                })
                .collect();
            if let Some(&first) = copies.first() {
                self.write_copies(rng, &self.read(first), &copies, options.segdup_divergence);
            }
        }
    }

    /// An index into `elements`.
    pub fn draw_family(rng: &mut Stream) -> usize {
        let mut left = rng.random::<f64>();
        let is_drawn = |family: &(_, _, _, f64)| {
            left -= family.3;
            left < 0.0
        };
        FAMILIES.iter().position(is_drawn).unwrap_or(0)
    }

    /// A random place of this length, or a whole contig if that is shorter.
    pub fn anywhere(&self, rng: &mut Stream, length: i64) -> Interval {
        let contig = rng.random_range(0..self.contigs.len());
        let room = self.contigs[contig].len() as i64;
        let start = rng.random_range(0..=(room - length).max(0));
        Interval::new(contig as ContigId, start, (start + length).min(room))
    }

    pub fn bases(&self, interval: Interval) -> &[u8] {
        &self.contigs[interval.contig as usize][interval.start as usize..interval.end as usize]
    }

    pub fn read(&self, stretch: Stretch) -> Vec<u8> {
        let bases = self.bases(stretch.interval);
        if stretch.reverse { dna::reverse_complement(bases) } else { bases.to_vec() }
    }

    pub fn write(&mut self, Stretch { interval, reverse }: Stretch, bases: &[u8]) {
        let bases = if reverse { &dna::reverse_complement(bases) } else { bases };
        self.contigs[interval.contig as usize][interval.start as usize..interval.end as usize]
            .copy_from_slice(bases);
    }

    pub fn write_array(
        &mut self,
        rng: &mut Stream,
        interval: Interval,
        period: i64,
        divergence: f64,
    ) {
        self.write(interval.into(), &random::array(rng, period, interval.len(), divergence));
        self.note(interval, Repeat::Tandem { period });
    }

    /// Writes `bases` at the first of `copies`, and a diverged copy at each of the others.
    pub fn write_copies(
        &mut self,
        rng: &mut Stream,
        bases: &[u8],
        copies: &[Stretch],
        divergence: f64,
    ) {
        for (index, &copy) in copies.iter().enumerate() {
            self.write(
                copy,
                &random::diverged(rng, bases, if index == 0 { 0.0 } else { divergence }),
            );
            let others = copies.iter().copied().filter(|&other| other != copy).collect();
            self.note(copy.interval, Repeat::Dispersed { reverse: copy.reverse, others });
        }
    }

    fn note(&mut self, interval: Interval, repeat: Repeat) {
        self.longest_repeat = self.longest_repeat.max(interval.len());
        self.repeats.insert(interval, repeat);
    }

    /// The repeats that were written over `place`. Later writing may have spoilt them.
    pub fn repeats(&self, place: Interval) -> impl Iterator<Item = (&Interval, &Repeat)> {
        let from = |start| Interval::new(place.contig, start, i64::MIN);
        let near = self.repeats.range(from(place.start - self.longest_repeat)..from(place.end));
        near.filter(move |(interval, _)| interval.overlaps(&place))
    }
}

impl From<Interval> for Stretch {
    fn from(interval: Interval) -> Self {
        Self { interval, reverse: false }
    }
}

impl Stretch {
    pub fn flipped(self) -> Self {
        Self { reverse: !self.reverse, ..self }
    }

    /// Bases `start..end` of the stretch, counted along its own strand.
    pub fn part(self, start: i64, end: i64) -> Self {
        let whole = self.interval;
        let (start, end) = if self.reverse {
            (whole.end - end, whole.end - start)
        } else {
            (whole.start + start, whole.start + end)
        };
        Self { interval: Interval::new(whole.contig, start, end), ..self }
    }
}

fn sequence(rng: &mut Stream, length: i64) -> Vec<u8> {
    let mut bases = Vec::with_capacity(length as usize);
    let mut wave: f64 = rng.sample(StandardNormal);
    while (bases.len() as i64) < length {
        let fresh: f64 = rng.sample(StandardNormal);
        wave = GC_MEMORY * wave + (1.0 - GC_MEMORY * GC_MEMORY).sqrt() * fresh;
        let gc = (USUAL_GC + GC_SD * wave).clamp(0.2, 0.75);
        bases.extend(random::bases(rng, GC_STEP.min(length - bases.len() as i64), gc));
    }
    bases
}
