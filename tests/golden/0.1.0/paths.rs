//! The public Rust paths of 0.1.0, with their types. This file must keep compiling as it is.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use svpipe::cli::{self, Job, Stage};
use svpipe::genotype::Genotyper;
use svpipe::mcmc::Method;
use svpipe::{assemble, call, cluster, extract, genotype, join, libstats, mcmc, plan};
use svpipe::{report, scan, score, simulate, validate, view};

/// Compiles if the options parse as arguments and have these public fields.
macro_rules! has {
    ($options:ty $(, $($field:ident).+: $type:ty)* $(,)?) => {
        const _: fn(clap::Command) -> clap::Command = <$options as clap::Args>::augment_args;
        $(const _: fn(&$options) -> &$type = |options| &options.$($field).+;)*
    };
}

const _: fn(&Job, &plan::Options) -> Result<()> = plan::run;
const _: fn() -> plan::Options = plan::Options::default;
has!(plan::Options, reference: PathBuf, alignments: Vec<PathBuf>, normal: Vec<PathBuf>, regions: Vec<String>, exclude: Vec<PathBuf>, shard_size: Option<i64>);

const _: fn(&Job, &extract::Options) -> Result<()> = extract::run;
const _: fn() -> extract::Options = extract::Options::default;
has!(extract::Options, max_pileup: usize, keep_unmarked_duplicates: bool);

const _: fn(&Job, &libstats::Options) -> Result<()> = libstats::run;
const _: fn() -> libstats::Options = libstats::Options::default;
has!(libstats::Options, concordant_quantile: f64);

const _: fn(&Job, &scan::Options) -> Result<()> = scan::run;
const _: fn() -> scan::Options = scan::Options::default;
has!(scan::Options, scan_fraction: f64, false_peaks: f64, tracks: Option<PathBuf>);

const _: fn(&Job, &cluster::Options) -> Result<()> = cluster::run;
const _: fn() -> cluster::Options = cluster::Options::default;
has!(cluster::Options, min_support: usize, no_scan: bool, no_splits: bool, no_alternatives: bool);

const _: fn(&Job, &assemble::Options) -> Result<()> = assemble::run;
const _: fn() -> assemble::Options = assemble::Options::default;
has!(assemble::Options, max_contigs: usize);

const _: fn(&Job, &join::Options) -> Result<()> = join::run;
const _: fn() -> join::Options = join::Options::default;
has!(join::Options, sites: Option<PathBuf>, elements: Option<PathBuf>, no_assemble: bool);

const _: fn(&Job, &score::Options) -> Result<()> = score::run;
const _: fn() -> score::Options = score::Options::default;
has!(score::Options, noise: f64, max_fragments: usize);

const _: fn(&Job, &mcmc::Options) -> Result<()> = mcmc::run;
const _: fn() -> mcmc::Options = mcmc::Options::default;
has!(mcmc::Options, resolve: Method, seed: u64);

const _: fn(&Job, &genotype::Options) -> Result<()> = genotype::run;
has!(genotype::Options, output: PathBuf, mosaic: bool, genotyper: Genotyper, ploidy: Option<OsString>, min_qual: f64, min_somatic_qual: f64);

const _: fn(&call::Options) -> Result<()> = call::run;
has!(call::Options);

const _: fn(&report::Options) -> Result<()> = report::run;
has!(report::Options, work_dir: PathBuf, output: PathBuf, call: Option<String>, show: Vec<String>, max_pictures: usize, truth: Option<PathBuf>, vcf: Option<PathBuf>, comparison.sample: Option<String>, comparison.truth_sample: Option<String>, comparison.somatic: bool, comparison.with_filtered: bool, comparison.min_size: i64, comparison.include: Option<PathBuf>, comparison.exclude: Option<PathBuf>, comparison.max_distance: i64, comparison.min_size_ratio: f64, comparison.min_overlap: f64, comparison.call_uncertainty: i64, comparison.truth_uncertainty: i64, comparison.strict_types: bool);

const _: fn(&simulate::Options) -> Result<()> = simulate::run;
has!(simulate::Options, output: PathBuf, seed: u64, fastq: bool, genome_size: i64, contigs: usize, repeats: f64, segdup_divergence: f64, ploidy: u8, sex_chromosomes: bool, variants: Option<usize>, min_size: i64, max_size: i64, homozygous: f64, homology: f64, untemplated: f64, snp_rate: f64, cohort_size: usize, de_novo: f64, somatic: f64, allele_fractions: Vec<f64>, depth: f64, normal_depth: Option<f64>, read_length: usize, fragment_mean: f64, fragment_sd: f64, noise: f64, chimeras: f64, fold_backs: f64, adapter: f64, faded_ends: f64, poly_g: f64, duplicates: f64, gc_bias: f64);

const _: fn(&validate::Options) -> Result<()> = validate::run;
has!(validate::Options, calls: PathBuf, truth: PathBuf, output: Option<PathBuf>, json: bool, by: Vec<String>, comparison.sample: Option<String>, comparison.truth_sample: Option<String>, comparison.somatic: bool, comparison.with_filtered: bool, comparison.min_size: i64, comparison.include: Option<PathBuf>, comparison.exclude: Option<PathBuf>, comparison.max_distance: i64, comparison.min_size_ratio: f64, comparison.min_overlap: f64, comparison.call_uncertainty: i64, comparison.truth_uncertainty: i64, comparison.strict_types: bool);

const _: fn(&view::Options) -> Result<()> = view::run;
has!(view::Options, file: PathBuf, from: Option<PathBuf>, work_dir: Option<PathBuf>);

const _: fn() -> ExitCode = || cli::stage(Stage::Scan, scan::run);
const _: fn() -> ExitCode = || cli::tool("sv-view", view::run);
const _: [Genotyper; 2] = [Genotyper::Likelihood, Genotyper::Mixture];
const _: [Method; 4] =
    [Method::Mcmc, Method::Parsimony, Method::WeightedParsimony, Method::Probabilistic];

#[test]
fn the_released_constructors_and_stages_are_still_there() {
    use Stage::*;
    let Job { work_dir, sample, shard, .. } = Job::new("work");
    assert_eq!((work_dir, sample, shard), (PathBuf::from("work"), None::<usize>, None::<usize>));
    assert_eq!(genotype::Options::new("a.vcf").output, PathBuf::from("a.vcf"));
    assert_eq!(view::Options::new("loci.bin").file, PathBuf::from("loci.bin"));
    let stages = [Plan, Extract, Libstats, Scan, Cluster, Assemble, Join, Score, Mcmc, Genotype];
    assert_eq!(stages.map(|stage| stage.to_string())[9], "sv-genotype");
}
