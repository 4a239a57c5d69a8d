//! Genomes whose depth is set place by place, with no fragment across any junction.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::Sandbox;

const READ: usize = 100;

/// Fragments that start at a base of two copies: 30×.
const RATE: f64 = 0.15;

/// Bases between the places where a person may have a SNP.
const SNP_SPACING: usize = 250;

pub struct Counted {
    rng: Pcg64Mcg,
    contigs: Vec<(&'static str, String)>,
    /// The starts of the copies of a unit on the first contig, and its length.
    family: (Vec<usize>, usize),
}

impl Counted {
    /// Random contigs of so many kilobases.
    pub fn new(contigs: &[(&'static str, usize)]) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let mut bases = |length: usize| {
            (0..1000 * length).map(|_| ['A', 'C', 'G', 'T'][rng.random_range(0..4)]).collect()
        };
        Self {
            contigs: contigs.iter().map(|pair| (pair.0, bases(pair.1))).collect(),
            rng,
            family: Default::default(),
        }
    }

    /// Copies a unit of the first contig, each time with another base changed in every `spacing`.
    pub fn copy(&mut self, starts: &[usize], length: usize, spacing: usize) {
        let bases = &mut self.contigs[0].1;
        let unit = bases[starts[0]..starts[0] + length].to_owned();
        for (rank, &start) in starts.iter().enumerate() {
            bases.replace_range(start..start + length, &unit);
            for at in (start + spacing..start + length).step_by(spacing) {
                bases.replace_range(at..=at, &"ACGT"[rank..=rank]);
            }
        }
        self.family = (starts.to_vec(), length);
    }

    /// Where an aligner puts a fragment of the first contig, and with what mapping quality.
    fn aligned(&mut self, start: usize, length: usize) -> (usize, u8) {
        let ((starts, unit), bases) = (&self.family, &self.contigs[0].1);
        let Some(offset) = starts
            .iter()
            .find_map(|&copy| start.checked_sub(copy).filter(|offset| offset + length <= *unit))
        else {
            return (start, 60);
        };
        let reads = |at: usize| [at, at + length - READ].map(|at| &bases[at..at + READ]);
        let equal: Vec<_> = starts
            .iter()
            .map(|copy| copy + offset)
            .filter(|&at| reads(at) == reads(start))
            .collect();
        (equal[self.rng.random_range(0..equal.len())], if equal.len() > 1 { 0 } else { 60 })
    }

    /// Writes `ref.fa` and `<sample>.sam`. `copies` gets a contig and the middle of a fragment.
    pub fn write(&mut self, sandbox: &Sandbox, sample: &str, copies: impl Fn(&str, usize) -> f64) {
        self.write_person(sandbox, sample, None, |contig, at| [copies(contig, at), 0.0]);
    }

    /// The same for the two haplotypes of a `person`, who has SNPs of their own.
    pub fn write_person(
        &mut self,
        sandbox: &Sandbox,
        sample: &str,
        person: Option<u64>,
        copies: impl Fn(&str, usize) -> [f64; 2],
    ) {
        let (mut fasta, mut sam) = (String::new(), String::new());
        for (name, bases) in &self.contigs {
            writeln!(fasta, ">{name}\n{bases}").unwrap();
            writeln!(sam, "@SQ\tSN:{name}\tLN:{}", bases.len()).unwrap();
        }
        for (rank, (name, bases)) in self.contigs.clone().iter().enumerate() {
            let mut records = Vec::new();
            for start in 0..bases.len() - 520 {
                let length = 230 + (0..4).map(|_| self.rng.random_range(0..70)).sum::<usize>();
                let [first, second] = copies(name, start + length / 2);
                for _ in 0..(RATE * (first + second) / 2.0 + self.rng.random::<f64>()) as usize {
                    let (start, mapq) =
                        if rank == 0 { self.aligned(start, length) } else { (start, 60) };
                    let (starts, number) = (
                        [start, start + length + self.rng.random_range(0..9) - READ],
                        records.len(),
                    );
                    let haplotype =
                        u64::from(second > 0.0 && self.rng.random_bool(second / (first + second)));
                    records.extend([(0, 99), (1, 147)].map(|(read, flag)| {
                        (starts[read], starts[1 - read], number, flag, mapq, haplotype)
                    }));
                }
            }
            records.sort_unstable();
            for (start, mate, number, flag, mapq, haplotype) in records {
                let (mut read, snp) =
                    (bases[start..start + READ].to_owned(), start.next_multiple_of(SNP_SPACING));
                let has_snp = |person: u64| {
                    Pcg64Mcg::seed_from_u64(person << 40 | haplotype << 32 | (snp + rank) as u64)
                        .random_bool(0.45)
                };
                if snp < start + READ && person.is_some_and(has_snp) {
                    read.replace_range(
                        snp - start..=snp - start,
                        if &bases[snp..=snp] == "A" { "C" } else { "A" },
                    );
                }
                let [start, mate] = [start + 1, mate + 1];
                writeln!(sam, "{name}.{number}\t{flag}\t{name}\t{start}\t{mapq}\t{READ}M\t=\t{mate}\t0\t{read}\t*").unwrap();
            }
        }
        sandbox.write("ref.fa", fasta);
        sandbox.write(format!("{sample}.sam"), sam);
    }
}
