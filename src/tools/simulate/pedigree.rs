//! The samples, and which of their chromosomes carry a variant.

use rand::RngExt;

use super::options::{Design, Options};
use super::random::Stream;
use crate::genome::ContigId;

/// A set of a sample's haplotypes, one bit each. In a child, the first is the father's.
pub(super) type Haplotypes = u8;

const PATERNAL: Haplotypes = 0b01;
const MATERNAL: Haplotypes = 0b10;

pub(super) struct Sample {
    pub name: String,
    pub depth: f64,
    is_male: bool,
}

/// Who has a variant.
#[derive(Clone, Debug)]
pub(super) enum Carriers {
    /// By sample.
    Germline(Vec<Haplotypes>),
    /// In this share of the first sample's molecules.
    Somatic(f64),
}

/// A share of one sample's molecules, all with the same variants.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lineage {
    sample: usize,
    haplotype: Haplotypes,
    /// Molecules are ranked from 0 to 1, haplotype by haplotype, and a somatic variant is in
    /// those that rank below its allele fraction. This is the rank of the lineage's middle.
    rank: f64,
    share: f64,
    /// Whether it belongs to the tumour cells of `--karyotype`, whose copies differ by contig.
    is_aneuploid: bool,
}

impl Lineage {
    pub fn has(&self, carriers: &Carriers) -> bool {
        match carriers {
            Carriers::Germline(haplotypes) => haplotypes[self.sample] & self.haplotype != 0,
            Carriers::Somatic(fraction) => self.sample == 0 && self.rank < *fraction,
        }
    }
}

pub(super) struct Pedigree {
    pub samples: Vec<Sample>,
    options: Options,
}

impl Pedigree {
    pub fn new(options: &Options) -> Self {
        let sample =
            |name: &str, is_male| Sample { name: name.into(), depth: options.depth, is_male };
        let samples = match options.design {
            Design::Single => vec![sample("sample", true)],
            Design::Trio => {
                vec![sample("child", true), sample("father", true), sample("mother", false)]
            }
            Design::Tumour => {
                let depth = options.normal_depth.unwrap_or(options.depth);
                vec![sample("tumour", true), Sample { depth, ..sample("normal", true) }]
            }
            Design::Cohort => (1..=options.cohort_size)
                .map(|n| sample(&format!("sample{n}"), n % 2 == 1))
                .collect(),
        };
        Self { samples, options: options.clone() }
    }

    /// The haplotypes that have the contig at all.
    pub fn present(&self, sample: usize, contig: ContigId) -> Haplotypes {
        let is_male = self.samples[sample].is_male;
        match ((contig as usize).checked_sub(self.options.autosomes()), is_male) {
            (Some(0), true) => MATERNAL,
            (Some(1), true) => PATERNAL,
            (Some(1), false) => 0,
            _ => self.all(),
        }
    }

    fn all(&self) -> Haplotypes {
        Haplotypes::MAX >> (8 - self.options.ploidy)
    }

    /// The molecules that a lineage has of a contig, as a share of those of an autosome in a normal cell.
    pub fn share(&self, lineage: &Lineage, contig: ContigId) -> f64 {
        let copies = match (lineage.is_aneuploid, self.options.karyotype.get(contig as usize)) {
            (true, Some([_, second])) if lineage.haplotype == MATERNAL => *second,
            (true, Some([first, _])) if lineage.rank == 0.0 => *first.min(&1),
            (true, Some([first, _])) => first.saturating_sub(1),
            _ => 1,
        };
        let is_present = self.present(lineage.sample, contig) & lineage.haplotype != 0;
        lineage.share * f64::from(copies * u8::from(is_present))
    }

    /// The share of a sample's molecules of a contig that have a variant.
    pub fn fraction(&self, sample: usize, contig: ContigId, carriers: &Carriers) -> f64 {
        let lineages = self.lineages(sample);
        let share = |lineage: &Lineage| self.share(lineage, contig);
        lineages.iter().filter(|lineage| lineage.has(carriers)).map(share).sum::<f64>()
            / lineages.iter().map(share).sum::<f64>().max(f64::MIN_POSITIVE)
            + 0.0
    }

    pub fn lineages(&self, sample: usize) -> Vec<Lineage> {
        if sample == 0 && !self.options.karyotype.is_empty() {
            // Only the one copy that ranks first has the somatic variants.
            let parts = [
                (PATERNAL, 0.0, true),
                (PATERNAL, 1.0, true),
                (MATERNAL, 1.0, true),
                (PATERNAL, 1.0, false),
                (MATERNAL, 1.0, false),
            ];
            let lineage = |(haplotype, rank, is_aneuploid)| {
                let cells =
                    if is_aneuploid { self.options.purity } else { 1.0 - self.options.purity };
                Lineage { sample, haplotype, rank, share: cells / 2.0, is_aneuploid }
            };
            return parts.map(lineage).into();
        }
        let ploidy = f64::from(self.options.ploidy);
        let mut cuts: Vec<_> = (0..=self.options.ploidy).map(|n| f64::from(n) / ploidy).collect();
        if self.options.design == Design::Tumour && sample == 0 {
            cuts.extend(&self.options.allele_fractions);
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        let lineage = |pair: &[f64]| {
            let rank = pair[0].midpoint(pair[1]);
            let haplotype = 1 << ((rank * ploidy) as u8).min(self.options.ploidy - 1);
            Lineage { sample, haplotype, rank, share: pair[1] - pair[0], is_aneuploid: false }
        };
        cuts.windows(2).map(lineage).collect()
    }

    /// Carriers of a structural variant, which may be new in the child or the tumour.
    pub fn draw_structural(&self, rng: &mut Stream, contig: ContigId) -> Carriers {
        let options = &self.options;
        let is_autosome = (contig as usize) < options.autosomes();
        match options.design {
            Design::Tumour if is_autosome && rng.random_bool(options.somatic) => {
                let fractions = &options.allele_fractions;
                let drawn = Carriers::Somatic(fractions[rng.random_range(0..fractions.len())]);
                if options.karyotype.is_empty() {
                    drawn
                } else {
                    Carriers::Somatic(self.fraction(0, contig, &drawn))
                }
            }
            Design::Trio if is_autosome && rng.random_bool(options.de_novo) => {
                Carriers::Germline(vec![if rng.random() { PATERNAL } else { MATERNAL }, 0, 0])
            }
            _ => self.draw_inherited(rng, contig),
        }
    }

    /// At least one sample is a carrier.
    pub fn draw_inherited(&self, rng: &mut Stream, contig: ContigId) -> Carriers {
        loop {
            let mut haplotypes = match self.options.design {
                Design::Single | Design::Tumour => vec![self.draw_dosage(rng); self.samples.len()],
                Design::Trio => {
                    let [father, mother] = [(); 2].map(|()| self.draw_at_frequency(rng, 0.35));
                    // Each parent passes on the first haplotype, so a son has his father's Y.
                    vec![(father & 1) | (mother & 1) << 1, father, mother]
                }
                Design::Cohort => {
                    // Most alleles are rare.
                    let frequency = 0.02 + 0.9 * rng.random::<f64>().powi(3);
                    self.samples.iter().map(|_| self.draw_at_frequency(rng, frequency)).collect()
                }
            };
            for (sample, carried) in haplotypes.iter_mut().enumerate() {
                *carried &= self.present(sample, contig);
            }
            if haplotypes.iter().any(|&carried| carried != 0) {
                return Carriers::Germline(haplotypes);
            }
        }
    }

    fn draw_dosage(&self, rng: &mut Stream) -> Haplotypes {
        let ploidy = self.options.ploidy;
        if ploidy == 1 || rng.random_bool(self.options.homozygous) {
            return self.all();
        }
        let first = rng.random_range(0..ploidy);
        (0..rng.random_range(1..ploidy)).map(|copy| 1 << ((first + copy) % ploidy)).sum()
    }

    fn draw_at_frequency(&self, rng: &mut Stream, frequency: f64) -> Haplotypes {
        (0..self.options.ploidy).filter(|_| rng.random_bool(frequency)).map(|copy| 1 << copy).sum()
    }
}
