//! Reads of any haplotype that a test spells out, for the cases that `sv-simulate` does not plant.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::sam::*;
use crate::support::Sandbox;

/// A shorter part of a read is clipped, and not aligned.
const SHORTEST_ALIGNED: usize = 30;
/// The name of a sequence that pieces can come from, but that the reference lacks.
pub const VIRUS: &str = "virus";

/// Part of a contig, on its forward strand and counted from 0.
pub type Piece<'a> = (&'a str, Range<usize>);

/// A random reference, and faultless reads.
pub struct Bench {
    pub contigs: Vec<(String, String)>,
    pub sam: Sam,
    pub read_length: usize,
    /// The longest is 200 bases longer.
    pub shortest_fragment: usize,
    random: Pcg64Mcg,
}

impl Bench {
    pub fn new(contigs: &[(&str, usize)]) -> Self {
        let mut random = Pcg64Mcg::seed_from_u64(1);
        let mut base = |_| b"ACGT"[random.random_range(0..4)] as char;
        let mut sam = Sam::default();
        let aligned = contigs.iter().filter(|contig| contig.0 != VIRUS);
        sam.header.extend(aligned.map(|(name, length)| format!("@SQ\tSN:{name}\tLN:{length}")));
        let spell =
            |&(name, length): &(&str, usize)| (name.into(), (0..length).map(&mut base).collect());
        let contigs = contigs.iter().map(spell).collect();
        Self { contigs, sam, read_length: 100, shortest_fragment: 300, random }
    }

    /// Adds reads of the pieces, joined end to end.
    pub fn sequence(&mut self, depth: usize, pieces: &[Piece]) -> &mut Self {
        let of = |name| &self.contigs.iter().find(|contig| contig.0 == name).unwrap().1;
        let bases: String = pieces.iter().map(|(name, range)| &of(*name)[range.clone()]).collect();
        let (mut new, read_length) = (Sam::default(), self.read_length);
        for number in 0..depth * bases.len() / (2 * read_length) {
            let length = self.shortest_fragment
                + (0..4).map(|_| self.random.random_range(0..=50)).sum::<usize>();
            let start = self.random.random_range(0..=bases.len() - length);
            let [left, right] =
                if self.random.random() { [FIRST, SECOND] } else { [SECOND, FIRST] };
            for (start, flags) in [(start, left), (start + length - read_length, right | REVERSE)] {
                let read = Read {
                    name: format!("r{}", self.sam.reads.len() + number),
                    flags: PAIRED | PROPER | flags,
                    mapq: 60,
                    bases: bases[start..start + read_length].into(),
                    qualities: "F".repeat(read_length),
                    ..Read::default()
                };
                new.reads.push(aligned(read, start, pieces));
            }
        }
        new.fix_mates();
        self.sam.reads.append(&mut new.reads);
        self
    }

    pub fn fasta(&self) -> String {
        let known = self.contigs.iter().filter(|contig| contig.0 != VIRUS);
        known.map(|(name, bases)| format!(">{name}\n{bases}\n")).collect()
    }

    /// A sandbox with `ref.fa` and `reads.bam`.
    pub fn saved(&self) -> Sandbox {
        let set = Sandbox::new();
        set.write("ref.fa", self.fasta());
        set.save("reads.bam", &self.sam);
        set
    }
}

/// Lays a read that starts at `start` of the joined pieces on its longest part; the next goes in SA.
fn aligned(mut read: Read, start: usize, pieces: &[Piece]) -> Read {
    let (mut parts, mut offset, read_length) = (Vec::new(), 0, read.bases.len());
    for (contig, range) in pieces {
        let (from, to) = (start.max(offset), (start + read_length).min(offset + range.len()));
        if from + SHORTEST_ALIGNED <= to && *contig != VIRUS {
            let steps = [(from - start, 'S'), (to - from, 'M'), (start + read_length - to, 'S')];
            let part = Read {
                contig: contig.to_string(),
                position: (range.start + from - offset + 1) as i64,
                cigar: steps.into_iter().filter(|step| step.0 > 0).collect(),
                ..Read::default()
            };
            parts.push(part);
        }
        offset += range.len();
    }
    parts.sort_by_key(|part| part.end() - part.position);
    let Some(Read { contig, position, cigar, .. }) = parts.pop() else {
        read.unmap();
        return read;
    };
    let strand = if read.has(REVERSE) { '-' } else { '+' };
    let split = |part: Read| {
        format!("SA:Z:{},{},{strand},{},60,0;", part.contig, part.position, part.cigar_text())
    };
    Read { contig, position, cigar, tags: Vec::from_iter(parts.pop().map(split)), ..read }
}
