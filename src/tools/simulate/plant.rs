//! Making the variants. Each writes into the reference the repeat or the homology that it needs.

use std::ops::Range;

use anyhow::{Context, Result};
use rand::RngExt;

use super::Options;
use super::class::Class;
use super::genome::{Genome, Stretch};
use super::pedigree::Pedigree;
use super::random::{self, Stream, USUAL_GC};
use super::tract::Piece;
use super::variant::{Change, Provenance, Variant};
use crate::genome::{Breakend, ContigId, Interval, Side};

/// The shortest insertion that counts as long: two reads no longer cover it.
const LONG_INSERTION: i64 = 300;
/// The reference's recent copies of each mobile element, and how far they are from its consensus.
const YOUNG_COPIES: usize = 3;
const YOUNG_DIVERGENCE: f64 = 0.005;
/// Arrays that change in length are from pure, where no read shows a junction, to well worn.
const UNIT_DIVERGENCE: Range<f64> = 0.0..0.1;

pub(super) fn variants(
    options: &Options,
    pedigree: &Pedigree,
    genome: &mut Genome,
) -> Result<Vec<Variant>> {
    let mut roster = options.roster();
    roster.sort();
    let mut planter = Planter {
        options,
        rng: random::stream(options.seed, "variants", 0),
        contigs: (0..options.contigs as ContigId).collect(),
        young: vec![Vec::new(); genome.elements.len()],
        genome,
    };
    let plant = |class: Class| {
        let (change, provenance) = planter.plant(class).with_context(|| {
            format!(
                "the genome has no room for another variant of class {}; give a larger --genome-size, or fewer --variants or --contigs, or a smaller --max-size",
                class.name()
            )
        })?;
        // A translocation is between autosomes, which are all inherited like the first.
        let contig = change.replacement().map_or(0, |(place, _)| place.contig);
        let carriers = pedigree.draw_structural(&mut planter.rng, contig);
        Ok(Variant { class, change, provenance, carriers })
    };
    roster.into_iter().map(plant).collect()
}

/// Its methods give `None` when the genome is full.
struct Planter<'a> {
    options: &'a Options,
    genome: &'a mut Genome,
    rng: Stream,
    contigs: Vec<ContigId>,
    /// By family; empty until one is inserted.
    young: Vec<Vec<Stretch>>,
}

impl Planter<'_> {
    fn plant(&mut self, class: Class) -> Option<(Change, Provenance)> {
        let change = match class {
            Class::Deletion => {
                let (span, untemplated) = self.span_with_junction()?;
                Change::Deletion { span, untemplated }
            }
            Class::Duplication => {
                let (span, untemplated) = self.span_with_junction()?;
                Change::Duplication { span, untemplated }
            }
            Class::Inversion => {
                let size = self.size(1, i64::MAX);
                Change::Inversion { span: self.claim(size)? }
            }
            Class::Translocation => self.translocation()?,
            Class::ShortInsertion => self.novel_insertion(50, LONG_INSERTION - 1)?,
            Class::LongInsertion => self.novel_insertion(LONG_INSERTION, i64::MAX)?,
            Class::Expansion | Class::Contraction => self.in_array(class)?,
            Class::Segdup => self.in_segdup()?,
            Class::DepthOnly => self.between_repeats()?,
            Class::MobileElement => return self.mobile_element(),
            Class::InsertedCopy => return self.inserted_copy(),
            Class::Pseudogene => return self.pseudogene(),
        };
        Some((change, Provenance::default()))
    }

    /// A size in the range of the options, as near as the limits of the class allow.
    fn size(&mut self, least: i64, most: i64) -> i64 {
        let [least, most] =
            [self.options.min_size, self.options.max_size].map(|size| size.clamp(least, most));
        random::size(&mut self.rng, least, most)
    }

    fn claim(&mut self, length: i64) -> Option<Interval> {
        self.genome.space.claim(&mut self.rng, &self.contigs, length)
    }

    /// On an autosome, which every sample has, and on either strand.
    fn claim_source(&mut self, length: i64) -> Option<Stretch> {
        let autosomes = &self.contigs[..self.options.autosomes()];
        let interval = self.genome.space.claim(&mut self.rng, autosomes, length)?;
        Some(Stretch { interval, reverse: self.rng.random() })
    }

    fn untemplated(&mut self) -> Vec<u8> {
        let has_any = self.rng.random_bool(self.options.untemplated);
        let length = if has_any { random::size(&mut self.rng, 1, 20) } else { 0 };
        random::bases(&mut self.rng, length, USUAL_GC)
    }

    fn span_with_junction(&mut self) -> Option<(Interval, Vec<u8>)> {
        let size = self.size(1, i64::MAX);
        let (span, untemplated) = (self.claim(size)?, self.untemplated());
        // Untemplated bases hide homology, so the junctions without them make up its share.
        let chance = self.options.homology / (1.0 - self.options.untemplated).max(f64::EPSILON);
        if untemplated.is_empty() && self.rng.random_bool(chance.min(1.0)) {
            let length = random::size(&mut self.rng, 2, 25).min(size);
            let first = self.genome.read(Stretch::from(span).part(0, length));
            self.genome.write(Stretch::from(span).part(size, size + length), &first);
        }
        Some((span, untemplated))
    }

    fn translocation(&mut self) -> Option<Change> {
        let first = self.claim_source(1)?.interval;
        let autosomes = self.options.autosomes() as ContigId;
        let other = (first.contig + self.rng.random_range(1..autosomes)) % autosomes;
        let second = self.genome.space.claim(&mut self.rng, &[other], 1)?;
        let side = if self.rng.random() { Side::Left } else { Side::Right };
        let junctions = [(Side::Left, side), (Side::Right, side.opposite())].map(|(other, far)| {
            let ends = [(first, other), (second, far)];
            (ends.map(|(at, side)| Breakend::new(at.contig, at.start, side)), self.untemplated())
        });
        Some(Change::Translocation { junctions })
    }

    fn claim_site(&mut self) -> Option<Interval> {
        self.claim(1).map(|base| Interval { end: base.start, ..base })
    }

    fn novel_insertion(&mut self, least: i64, most: i64) -> Option<Change> {
        let size = self.size(least, most);
        let pieces = vec![Piece::Novel(random::bases(&mut self.rng, size, USUAL_GC))];
        Some(Change::Insertion { site: self.claim_site()?, pieces })
    }

    fn inserted_copy(&mut self) -> Option<(Change, Provenance)> {
        let size = self.size(100, i64::MAX);
        let source = self.claim_source(size)?;
        let change =
            Change::Insertion { site: self.claim_site()?, pieces: vec![Piece::Copied(source)] };
        Some((change, Provenance { source: Some(source), ..Provenance::default() }))
    }

    fn mobile_element(&mut self) -> Option<(Change, Provenance)> {
        let family = Genome::draw_family(&mut self.rng);
        let consensus = self.genome.elements[family].consensus.clone();
        let length = consensus.len() as i64;
        if self.young[family].is_empty() {
            let copies: Vec<_> =
                (0..YOUNG_COPIES).map(|_| self.claim_source(length)).collect::<Option<_>>()?;
            self.genome.write_copies(&mut self.rng, &consensus, &copies, YOUNG_DIVERGENCE);
            self.young[family] = copies;
        }
        let parent = self.young[family][self.rng.random_range(0..YOUNG_COPIES)];
        // Reverse transcription starts at the tail, and in a long element often stops early.
        let kept = random::size(&mut self.rng, length.min(500), length);
        let (change, provenance) = self.retrotranspose(vec![parent.part(length - kept, length)])?;
        Some((change, Provenance { family: Some(self.genome.elements[family].name), ..provenance }))
    }

    fn pseudogene(&mut self) -> Option<(Change, Provenance)> {
        let mut exons = Vec::new();
        let mut length = 0;
        for exon in 0..self.rng.random_range(3..=5) {
            let start =
                length + if exon == 0 { 0 } else { random::size(&mut self.rng, 500, 2_000) };
            length = start + random::size(&mut self.rng, 120, 400);
            exons.push((start, length));
        }
        let gene = self.claim_source(length)?;
        for pair in exons.windows(2) {
            self.genome.write(gene.part(pair[0].1, pair[0].1 + 2), b"GT");
            self.genome.write(gene.part(pair[1].0 - 2, pair[1].0), b"AG");
        }
        let transcript = exons.into_iter().map(|(start, end)| gene.part(start, end)).collect();
        let (change, provenance) = self.retrotranspose(transcript)?;
        Some((change, Provenance { source: Some(gene), ..provenance }))
    }

    /// Inserts a transcript and its poly-A tail on either strand, and duplicates the target site.
    fn retrotranspose(&mut self, transcript: Vec<Stretch>) -> Option<(Change, Provenance)> {
        let (tail, target_site) = (self.rng.random_range(12..=40), self.rng.random_range(7..=20));
        let mut pieces: Vec<_> = if self.rng.random() {
            transcript
                .into_iter()
                .map(Piece::Copied)
                .chain([Piece::Novel(vec![b'A'; tail])])
                .collect()
        } else {
            let body = transcript.into_iter().rev().map(|part| Piece::Copied(part.flipped()));
            [Piece::Novel(vec![b'T'; tail])].into_iter().chain(body).collect()
        };
        let target = self.claim(target_site)?;
        pieces.push(Piece::Copied(target.into()));
        let change = Change::Insertion { site: Interval { start: target.end, ..target }, pieces };
        Some((change, Provenance { target_site: Some(target_site), ..Provenance::default() }))
    }

    fn in_array(&mut self, class: Class) -> Option<Change> {
        let period = random::size(&mut self.rng, 4, 60);
        let size = (self.size(50, 500) + period - 1) / period * period;
        let rest = random::size(&mut self.rng, 60, 400);
        let array = self.claim(size + rest)?;
        let divergence = self.rng.random_range(UNIT_DIVERGENCE);
        self.genome.write_array(&mut self.rng, array, period, divergence);
        let span = Interval { end: array.start + size, ..array };
        Some(if class == Class::Contraction {
            Change::Deletion { span, untemplated: Vec::new() }
        } else {
            let site = Interval { start: span.end, ..span };
            Change::Insertion { site, pieces: vec![Piece::Copied(span.into())] }
        })
    }

    /// The length of a repeat from whose middle no fragment reaches unique sequence.
    fn long_repeat(&self) -> i64 {
        2 * self.options.longest_fragment()
    }

    fn in_segdup(&mut self) -> Option<Change> {
        let block = self.long_repeat();
        let size = self.size(block, i64::MAX);
        // Its strand decides which end of the variant is in the block.
        let room = self.claim_source(block / 2 + size)?;
        let mut copies = vec![room.part(0, block)];
        for _ in 0..self.rng.random_range(1..=2) {
            copies.push(self.claim_source(block)?);
        }
        let bases = self.genome.read(copies[0]);
        self.genome.write_copies(&mut self.rng, &bases, &copies, self.options.segdup_divergence);
        let span = room.part(block / 2, block / 2 + size).interval;
        Some(match self.rng.random_range(0..4) {
            0 => Change::Inversion { span },
            1 => Change::Duplication { span, untemplated: Vec::new() },
            _ => Change::Deletion { span, untemplated: Vec::new() },
        })
    }

    fn between_repeats(&mut self) -> Option<Change> {
        let block = self.long_repeat();
        let size = random::size(&mut self.rng, 10_000, 30_000).max(3 * block);
        let room = Stretch::from(self.claim(size + block)?);
        let copies = [room.part(0, block), room.part(size, size + block)];
        let bases = self.genome.read(copies[0]);
        self.genome.write_copies(&mut self.rng, &bases, &copies, 0.0);
        let (span, untemplated) = (room.part(0, size).interval, Vec::new());
        Some(if self.rng.random() {
            Change::Deletion { span, untemplated }
        } else {
            Change::Duplication { span, untemplated }
        })
    }
}
