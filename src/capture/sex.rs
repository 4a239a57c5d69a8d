//! The copies of X and Y in captured samples, by which their depths are scaled before they are compared.

use super::counts::Region;
use crate::genome::{ContigId, Interval, SexChromosome, SexLinked};
use crate::model::robust::median;
use crate::workdir::manifest::Run;

/// Two samples whose X differs by this factor have one and two copies. With no such pair, a single
/// copy has less than this share of the autosomes' depth, over at least so many targets.
const APART: f64 = 1.6;
const SINGLE: (f64, usize) = (0.65, 5);
/// A sample has a Y from this share of the usual depth on it.
const PRESENT: f64 = 0.15;

pub(super) struct Sexes {
    /// Each sex chromosome, and its copies in each sample.
    copies: Vec<(ContigId, Vec<u8>)>,
    x: Option<SexLinked>,
}

impl Sexes {
    /// A sample that cannot be told stays diploid. A tumour has the sex of its normal.
    pub fn infer(run: &Run, samples: &[usize], regions: &[Region], counts: &[Vec<f32>]) -> Self {
        let contigs = run.reference.contigs().sex_chromosomes();
        let mut sexes = Self {
            copies: contigs.iter().map(|&(id, _)| (id, Vec::new())).collect(),
            x: SexLinked::of(&run.reference),
        };
        let depth = |counts: &[f32], targets: &[usize]| {
            median(
                targets
                    .iter()
                    .map(|&rank| f64::from(counts[rank]) / regions[rank].bins.len() as f64),
            )
        };
        let targets = |is_wanted: &dyn Fn(Interval) -> bool| {
            Vec::from_iter((0..regions.len()).filter(|&rank| is_wanted(regions[rank].target)))
        };
        let autosomal = targets(&|target| sexes.is_autosomal(target));
        let normal = samples.iter().position(|&sample| run.manifest.normal() == Some(sample));
        for (rank, &(contig, kind)) in contigs.iter().enumerate() {
            let on_contig =
                targets(&|target| target.contig == contig && !sexes.is_autosomal(target));
            let ratios: Vec<_> = counts
                .iter()
                .map(|counts| {
                    depth(counts, &on_contig)
                        .zip(depth(counts, &autosomal))
                        .map_or(1.0, |(observed, usual)| observed / usual)
                })
                .collect();
            // One sample may have a third copy.
            let mut sorted = ratios.clone();
            sorted.sort_by(f64::total_cmp);
            let [low, high] =
                [sorted[sorted.len() / 20], sorted[sorted.len() - 1 - sorted.len() / 20]];
            let copies = |ratio: f64| match kind {
                SexChromosome::Y | SexChromosome::W => u8::from(ratio >= PRESENT),
                _ if on_contig.len() < SINGLE.1 => 2,
                _ if high > APART * low && low < 1.0 => 1 + u8::from(ratio > low * 2_f64.sqrt()),
                _ => 1 + u8::from(ratio >= SINGLE.0),
            };
            let source = |rank: usize| {
                normal.filter(|_| samples[rank] < run.manifest.called().len()).unwrap_or(rank)
            };
            sexes.copies[rank].1 =
                (0..samples.len()).map(|rank| copies(ratios[source(rank)])).collect();
        }
        sexes
    }

    fn linked(&self, target: Interval) -> Option<&[u8]> {
        let is_shared = self.x.is_some_and(|x| x.is_pseudoautosomal(target.contig, target.start));
        self.copies
            .iter()
            .find(|(contig, _)| *contig == target.contig && !is_shared)
            .map(|(_, copies)| &copies[..])
    }

    pub fn is_autosomal(&self, target: Interval) -> bool {
        self.linked(target).is_none()
    }

    pub fn copies(&self, sample: usize, target: Interval) -> u8 {
        self.linked(target).map_or(2, |copies| copies[sample])
    }
}
