//! Tiny genomes whose molecules are spelled out piece by piece, and read without errors.
//!
//! A read is placed on the piece that holds most of it, and clipped; other pieces go to its SA tag.
//! A base in lower case gets a low quality.

use std::fmt::Write;
use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Sandbox, Vcf, reverse_complement};

const CONTIGS: [&str; 2] = ["a", "b"];
const CONTIG_LENGTH: usize = 20_000;
const READ: usize = 100;
/// A shorter part of a read is not aligned.
const SHORTEST_PART: usize = 25;

/// A stretch of a molecule.
#[derive(Clone)]
pub struct Piece {
    bases: String,
    /// The contig, the range and whether it is reversed. `None` for new sequence.
    origin: Option<(usize, Range<usize>, bool)>,
}

impl Piece {
    pub fn of(bases: &str) -> Self {
        Self { bases: bases.to_owned(), origin: None }
    }

    pub fn bases(&self) -> &str {
        &self.bases
    }

    pub fn reversed(self) -> Self {
        let origin = self.origin.map(|(contig, range, reverse)| (contig, range, !reverse));
        Self { bases: reverse_complement(&self.bases), origin }
    }
}

/// A part of a read on the reference.
struct Part {
    contig: usize,
    start: usize,
    reverse: bool,
    /// The bases before, in and after it, along the reference.
    lengths: [usize; 3],
}

impl Part {
    fn cigar(&self) -> String {
        let steps = self.lengths.iter().zip(['S', 'M', 'S']).filter(|(length, _)| **length > 0);
        steps.map(|(length, step)| format!("{length}{step}")).collect()
    }
}

pub struct Miniature {
    rng: Pcg64Mcg,
    contigs: [String; 2],
    /// Each with its contig and position.
    records: Vec<(usize, usize, String)>,
}

impl Miniature {
    /// Two random contigs, `a` and `b`, of 20 kb.
    pub fn new() -> Self {
        let mut own = Self {
            rng: Pcg64Mcg::seed_from_u64(1),
            contigs: Default::default(),
            records: Vec::new(),
        };
        own.contigs = [(); 2].map(|()| own.novel(CONTIG_LENGTH).bases);
        own
    }

    pub fn novel(&mut self, length: usize) -> Piece {
        Piece {
            bases: (0..length).map(|_| ['A', 'C', 'G', 'T'][self.rng.random_range(0..4)]).collect(),
            origin: None,
        }
    }

    /// Writes copies of a unit over contig `a`, before any of it is sequenced.
    pub fn plant_repeat(&mut self, start: usize, unit: &str, copies: usize) {
        self.contigs[0].replace_range(start..start + unit.len() * copies, &unit.repeat(copies));
    }

    fn piece(&self, contig: usize, range: Range<usize>) -> Piece {
        Piece {
            bases: self.contigs[contig][range.clone()].to_owned(),
            origin: Some((contig, range, false)),
        }
    }

    pub fn a(&self, range: Range<usize>) -> Piece {
        self.piece(0, range)
    }

    pub fn b(&self, range: Range<usize>) -> Piece {
        self.piece(1, range)
    }

    /// The piece with a share of its bases changed.
    pub fn diverged(&mut self, piece: Piece, share: f64) -> Piece {
        let changed = |base| {
            if self.rng.random_bool(share) { if base == 'A' { 'C' } else { 'A' } } else { base }
        };
        Piece { bases: piece.bases.chars().map(changed).collect(), ..piece }
    }

    /// The parts of the read of `start..start + READ`, the longest first.
    fn parts(pieces: &[Piece], start: usize, leftwards: bool) -> Vec<Part> {
        let (mut parts, mut offset) = (Vec::new(), 0);
        for Piece { bases, origin } in pieces {
            let (low, high) = (start.max(offset), (start + READ).min(offset + bases.len()));
            if let Some((contig, range, reverse)) =
                origin.clone().filter(|_| high >= low + SHORTEST_PART)
            {
                let mut lengths = [low - start, high - low, start + READ - high];
                if reverse {
                    lengths.reverse();
                }
                let start =
                    if reverse { range.end - (high - offset) } else { range.start + low - offset };
                parts.push(Part { contig, start, reverse: reverse != leftwards, lengths });
            }
            offset += bases.len();
        }
        parts.sort_by_key(|part| std::cmp::Reverse(part.lengths[1]));
        parts
    }

    /// Adds reads of one molecule, to so many times its length.
    pub fn sequence(&mut self, pieces: &[Piece], depth: usize) -> &mut Self {
        let molecule: String = pieces.iter().map(|piece| &*piece.bases).collect();
        for _ in 0..molecule.len() * depth / (2 * READ) {
            let length = 230 + (0..4).map(|_| self.rng.random_range(0..70)).sum::<usize>();
            let start = self.rng.random_range(0..=molecule.len() - length);
            self.add_pair(pieces, &molecule, [start, start + length - READ]);
        }
        self
    }

    /// Adds one pair, from the two ends of a molecule.
    pub fn pair(&mut self, pieces: &[Piece]) {
        let molecule: String = pieces.iter().map(|piece| &*piece.bases).collect();
        self.add_pair(pieces, &molecule, [0, molecule.len() - READ]);
    }

    fn add_pair(&mut self, pieces: &[Piece], molecule: &str, starts: [usize; 2]) {
        let name = self.records.len();
        let parts = [0, 1].map(|read| Self::parts(pieces, starts[read], read == 1));
        for read in 0..2 {
            let (own, mate) = (parts[read].first(), parts[1 - read].first());
            let Some((place, other)) = own.or(mate).zip(mate.or(own)) else { continue };
            let is_reverse = |part: Option<&Part>| part.is_some_and(|part| part.reverse);
            let bits = [
                true,
                false,
                own.is_none(),
                mate.is_none(),
                is_reverse(own),
                is_reverse(mate),
                read == 0,
                read == 1,
            ];
            let flag: usize =
                bits.iter().enumerate().map(|(bit, &is_set)| usize::from(is_set) << bit).sum();
            let bases = &molecule[starts[read]..starts[read] + READ];
            let bases = if is_reverse(own) == (read == 1) {
                bases.to_owned()
            } else {
                reverse_complement(bases)
            };
            let (mapq, cigar) = own.map_or((0, "*".to_owned()), |part| (60, part.cigar()));
            let [here, there] =
                [place, other].map(|part| format!("{}\t{}", CONTIGS[part.contig], part.start + 1));
            let mut line = format!(
                "r{name}\t{flag}\t{here}\t{mapq}\t{cigar}\t{there}\t0\t{bases}\t{}",
                bases
                    .chars()
                    .map(|base| if base.is_lowercase() { '#' } else { 'I' })
                    .collect::<String>()
            );
            if let Some(part) = parts[read].get(1) {
                let (contig, strand) = (CONTIGS[part.contig], if part.reverse { '-' } else { '+' });
                write!(line, "\tSA:Z:{contig},{},{strand},{},60,0;", part.start + 1, part.cigar())
                    .unwrap();
            }
            self.records.push((place.contig, place.start, line + "\n"));
        }
    }

    /// Adds reads of a whole unchanged contig.
    pub fn unchanged(&mut self, contig: &str, depth: usize) -> &mut Self {
        let whole = self.piece(usize::from(contig == "b"), 0..CONTIG_LENGTH);
        self.sequence(&[whole], depth)
    }

    /// Writes `ref.fa`, and the reads so far as `<sample>.sam`. The next sample starts with none.
    pub fn write(&mut self, sandbox: &Sandbox, sample: &str) {
        let fasta: String = CONTIGS
            .iter()
            .zip(&self.contigs)
            .map(|(name, bases)| format!(">{name}\n{bases}\n"))
            .collect();
        sandbox.write("ref.fa", fasta);
        let mut sam = CONTIGS.map(|name| format!("@SQ\tSN:{name}\tLN:{CONTIG_LENGTH}\n")).concat();
        self.records.sort();
        sam.extend(self.records.drain(..).map(|record| record.2));
        sandbox.write(format!("{sample}.sam"), sam);
    }

    pub fn call(&mut self) -> Vcf {
        self.call_with("")
    }

    pub fn call_with(&mut self, options: &str) -> Vcf {
        let sandbox = Sandbox::new();
        self.write(&sandbox, "reads");
        sandbox.call(&format!("reads.sam {options}"))
    }
}
