//! What can be chosen about a simulation.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use super::class::Class;
use crate::cli::{fraction, within};

/// About as many as a human genome has.
const VARIANTS_PER_MEGABASE: f64 = 8.0;
/// The longest contig that a `.bai` index can describe.
const LONGEST_CONTIG: i64 = 1 << 29;
const SHORTEST_CONTIG: i64 = 1000;

/// Simulate a reference, variants, paired reads and the truth
#[derive(Args, Clone, Debug)]
#[group(id = "simulate")]
#[non_exhaustive]
pub struct Options {
    /// The folder for ref.fa, elements.fa, truth.vcf and each sample's reads
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// The same seed and options give the same files
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// Write FASTQ for a real aligner, in place of a sorted and indexed BAM
    #[arg(long)]
    pub fastq: bool,

    /// Bases in the reference, as in 500k or 120M
    #[arg(long, value_name = "BASES", default_value = "2M", value_parser = bases, help_heading = "Genome")]
    pub genome_size: i64,
    /// Contigs, all of one length
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = within(1..=1_000_000usize), help_heading = "Genome")]
    pub contigs: usize,
    /// Background repeats, as a multiple of the usual load; 0 for none
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = within(0.0..=4.0), help_heading = "Genome")]
    pub repeats: f64,
    /// Share of bases by which a copy of a segmental duplication differs from the first
    #[arg(long, value_name = "SHARE", default_value_t = 0.002, value_parser = within(0.0..=0.2), help_heading = "Genome")]
    pub segdup_divergence: f64,
    /// Copies of each chromosome
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = within(1..=8u8), help_heading = "Genome")]
    pub ploidy: u8,
    /// Make the last two contigs chrX and chrY; the mother and every second member of a cohort are XX, all others XY
    #[arg(long, help_heading = "Genome")]
    pub sex_chromosomes: bool,

    /// Structural variants; 0 for none [default: 8 a megabase]
    #[arg(long, value_name = "N", value_parser = within(0..=10_000_000usize), help_heading = "Variants")]
    pub variants: Option<usize>,
    /// Classes, which take turns; name one twice for twice as many [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',', help_heading = "Variants")]
    pub(super) classes: Vec<Class>,
    /// The smallest variant
    #[arg(long, value_name = "BASES", default_value = "50", value_parser = bases, help_heading = "Variants")]
    pub min_size: i64,
    /// The largest variant; sizes are uniform in their logarithm
    #[arg(long, value_name = "BASES", default_value = "10k", value_parser = bases, help_heading = "Variants")]
    pub max_size: i64,
    /// Share of a lone sample's variants that are on every copy
    #[arg(long, value_name = "SHARE", default_value_t = 0.33, value_parser = fraction, help_heading = "Variants")]
    pub homozygous: f64,
    /// Share of deletions and duplications with homology at the junction
    #[arg(long, value_name = "SHARE", default_value_t = 0.4, value_parser = fraction, help_heading = "Variants")]
    pub homology: f64,
    /// Share of deletions, duplications and translocations with untemplated bases at the junction
    #[arg(long, value_name = "SHARE", default_value_t = 0.15, value_parser = fraction, help_heading = "Variants")]
    pub untemplated: f64,
    /// SNPs a base; short indels are an eighth as many
    #[arg(long, value_name = "RATE", default_value_t = 0.001, value_parser = within(0.0..=0.05), help_heading = "Variants")]
    pub snp_rate: f64,

    /// Share of bases in which every haplotype differs from the reference, as another strain does
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = within(0.0..=0.2), help_heading = "Divergence")]
    pub divergence: f64,
    /// Stretches of 300 to 1,500 bases with many SNPs, a few short indels and no variant; patches.bed lists them
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = within(0..=10_000_000usize), help_heading = "Divergence")]
    pub diverged_patches: usize,
    /// Share of variants whose haplotype is diverged like a patch for 100 to 400 bases on each side
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = fraction, help_heading = "Divergence")]
    pub diverged_flanks: f64,
    /// Shares of bases that differ in a patch or a flank; each draws one
    #[arg(long, value_name = "A,B", default_value = "0.05,0.1,0.15,0.2", value_delimiter = ',', value_parser = within(0.0..=0.5), help_heading = "Divergence")]
    pub patch_divergence: Vec<f64>,
    /// Share of variants, translocations apart, with an indel of 10 to 30 bases that lies 10 to 30 bases from a junction
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = fraction, help_heading = "Divergence")]
    pub junction_indels: f64,

    /// Who is sequenced
    #[arg(long, value_name = "KIND", default_value = "single", help_heading = "Samples")]
    pub(super) design: Design,
    /// Members of a cohort
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = within(1..=10_000usize), help_heading = "Samples")]
    pub cohort_size: usize,
    /// Share of a trio's variants that only the child has
    #[arg(long, value_name = "SHARE", default_value_t = 0.1, value_parser = fraction, help_heading = "Samples")]
    pub de_novo: f64,
    /// Share of a tumour's variants that are somatic
    #[arg(long, value_name = "SHARE", default_value_t = 0.5, value_parser = fraction, help_heading = "Samples")]
    pub somatic: f64,
    /// Shares of the tumour's molecules that carry a somatic variant; each variant draws one
    #[arg(long, value_name = "A,B", default_value = "0.1,0.2,0.4", value_delimiter = ',', value_parser = within(0.001..=1.0), help_heading = "Samples")]
    pub allele_fractions: Vec<f64>,

    /// The copies of the two haplotypes in a tumour cell, contig by contig, as in 2+2,2+0,3+1. A somatic variant is on one copy of the first, in every tumour cell
    #[arg(long, value_name = "A+B,C+D", value_delimiter = ',', value_parser = copies, conflicts_with = "allele_fractions", help_heading = "Samples")]
    pub karyotype: Vec<[u8; 2]>,
    /// Share of tumour cells, with --karyotype
    #[arg(long, value_name = "SHARE", default_value_t = 0.6, value_parser = fraction, requires = "karyotype", help_heading = "Samples")]
    pub purity: f64,

    /// Sequence only an exon of 200 bases in every 2,000, each with its own yield; targets.bed lists them
    #[arg(long, help_heading = "Reads")]
    pub capture: bool,
    /// Read depth of each sample
    #[arg(long, value_name = "X", default_value_t = 30.0, value_parser = within(0.0..=100_000.0), help_heading = "Reads")]
    pub depth: f64,
    /// Read depth of the normal [default: --depth]
    #[arg(long, value_name = "X", value_parser = within(0.0..=100_000.0), help_heading = "Reads")]
    pub normal_depth: Option<f64>,
    /// Bases in a read
    #[arg(long, value_name = "BASES", default_value_t = 150, value_parser = within(36..=400usize), help_heading = "Reads")]
    pub read_length: usize,
    /// Mean fragment length; lengths follow a gamma distribution
    #[arg(long, value_name = "BASES", default_value_t = 420.0, value_parser = within(50.0..=10_000.0), help_heading = "Reads")]
    pub fragment_mean: f64,
    /// Standard deviation of fragment length
    #[arg(long, value_name = "BASES", default_value_t = 80.0, value_parser = within(1.0..=2_000.0), help_heading = "Reads")]
    pub fragment_sd: f64,

    /// Multiplies every figure of this section; 0 for a clean library
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = within(0.0..=100.0), help_heading = "Artefacts")]
    pub noise: f64,
    /// Share of fragments that join two unrelated places
    #[arg(long, value_name = "SHARE", default_value_t = 0.01, value_parser = fraction, help_heading = "Artefacts")]
    pub chimeras: f64,
    /// Share of fragments that turn back along the other strand
    #[arg(long, value_name = "SHARE", default_value_t = 0.003, value_parser = fraction, help_heading = "Artefacts")]
    pub fold_backs: f64,
    /// Share of fragments so short that the reads run into adapter
    #[arg(long, value_name = "SHARE", default_value_t = 0.01, value_parser = fraction, help_heading = "Artefacts")]
    pub adapter: f64,
    /// Share of reads whose end fades into weak, wrong bases
    #[arg(long, value_name = "SHARE", default_value_t = 0.04, value_parser = fraction, help_heading = "Artefacts")]
    pub faded_ends: f64,
    /// Share of reads that end in a confident run of G
    #[arg(long, value_name = "SHARE", default_value_t = 0.003, value_parser = fraction, help_heading = "Artefacts")]
    pub poly_g: f64,
    /// Share of fragments that are read twice; a BAM marks the second pair
    #[arg(long, value_name = "SHARE", default_value_t = 0.05, value_parser = fraction, help_heading = "Artefacts")]
    pub duplicates: f64,
    /// Share of fragments lost where GC is 20 points from the usual
    #[arg(long, value_name = "SHARE", default_value_t = 0.2, value_parser = fraction, help_heading = "Artefacts")]
    pub gc_bias: f64,

    /// Standard deviation of slow waves of depth that GC does not explain, alike in all samples
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = within(0.0..=0.25), help_heading = "Artefacts")]
    pub waves: f64,

    /// Share of the fragments across a variant's junction that are lost, so that only depth shows it
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = fraction, help_heading = "Artefacts")]
    pub hidden_junctions: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Design {
    /// sample
    Single,
    /// child, father and mother
    Trio,
    /// tumour and normal
    Tumour,
    /// sample1, sample2 and so on, unrelated
    Cohort,
}

impl Options {
    pub(super) fn check(&self) -> Result<()> {
        ensure!(!self.patch_divergence.is_empty(), "give --patch-divergence at least one share");
        ensure!(self.min_size <= self.max_size, "--min-size is above --max-size; lower it");
        ensure!(
            (SHORTEST_CONTIG..=LONGEST_CONTIG).contains(&self.contig_length()),
            "each contig would have {} bases; choose --genome-size and --contigs so that it has from {SHORTEST_CONTIG} to {LONGEST_CONTIG}",
            self.contig_length()
        );
        ensure!(
            self.ploidy == 2 || !(self.sex_chromosomes || self.design == Design::Trio),
            "a trio and --sex-chromosomes need a diploid genome; leave out --ploidy"
        );
        if !self.karyotype.is_empty() {
            ensure!(
                self.design == Design::Tumour && self.ploidy == 2,
                "--karyotype needs --design tumour and a diploid genome"
            );
            ensure!(
                self.karyotype.len() == self.contigs,
                "give --karyotype the copies of each of the {} contigs",
                self.contigs
            );
            ensure!(
                self.karyotype[..self.autosomes()].iter().all(|copies| copies[0] > 0),
                "in --karyotype, an autosome needs a copy of its first haplotype"
            );
        }
        ensure!(
            !self.sex_chromosomes || self.contigs >= 3,
            "--sex-chromosomes needs an autosome too; give --contigs 3 or more"
        );
        ensure!(
            self.autosomes() > 1 || !self.classes.contains(&Class::Translocation),
            "a translocation needs two autosomes; give more --contigs"
        );
        Ok(())
    }

    pub(super) fn has_divergence(&self) -> bool {
        self.diverged_patches > 0
            || self.divergence + self.diverged_flanks + self.junction_indels > 0.0
    }

    pub(super) fn contig_length(&self) -> i64 {
        self.genome_size / self.contigs as i64
    }

    pub(super) fn autosomes(&self) -> usize {
        self.contigs.saturating_sub(2 * usize::from(self.sex_chromosomes))
    }

    /// The class of each variant to be made.
    pub(super) fn roster(&self) -> Vec<Class> {
        let mut classes = self.classes.clone();
        if classes.is_empty() {
            classes.extend(Class::value_variants());
            classes.retain(|&class| class != Class::Translocation || self.autosomes() > 1);
        }
        let usual = (self.genome_size as f64 / 1e6 * VARIANTS_PER_MEGABASE).round() as usize;
        classes.into_iter().cycle().take(self.variants.unwrap_or(usual)).collect()
    }

    /// An artefact's rate, with `--noise` applied.
    pub(super) fn noisy(&self, rate: f64) -> f64 {
        (rate * self.noise).min(1.0)
    }

    /// Longer fragments are too rare to matter, and are cut to this.
    pub(super) fn longest_fragment(&self) -> i64 {
        ((self.fragment_mean + 8.0 * self.fragment_sd) as i64).max(self.read_length as i64)
    }
}

/// Parses `2+1`.
fn copies(text: &str) -> Result<[u8; 2], String> {
    let both = text.split_once('+').and_then(|(first, second)| {
        Some([first.trim().parse().ok()?, second.trim().parse().ok()?])
    });
    both.ok_or_else(|| "give the copies of two haplotypes, such as 2+1".into())
}

/// Parses `1500`, `1.5k`, `120M` or `3Gb`.
fn bases(text: &str) -> Result<i64, String> {
    let text = text.to_ascii_lowercase().replace(',', "");
    let text = text.trim_end_matches('b');
    let scaled = |(suffix, scale)| Some((text.strip_suffix(suffix)?, scale));
    let (number, scale) =
        [('k', 1e3), ('m', 1e6), ('g', 1e9)].into_iter().find_map(scaled).unwrap_or((text, 1.0));
    match number.parse::<f64>().map(|number| (number * scale).round()) {
        Ok(bases) if (1.0..=1e10).contains(&bases) => Ok(bases as i64),
        _ => Err("give a number of bases from 1 to 10G, such as 300, 50k or 2M".into()),
    }
}
