//! `sv-genotype`: which alleles each locus has, who carries them, and the VCF.

mod artefacts;
mod cohort;
mod consequences;
mod controls;
mod crossover;
mod deleted;
mod draft;
mod events;
mod features;
mod filters;
mod gaps;
mod genes;
mod given;
mod ids;
mod loci;
mod locus;
mod pedigree;
mod ploidy;
mod quality;
mod reasons;
mod redundant;
mod repeats;
mod retrocopies;
mod retrotransposition;
mod segments;
mod snps;
mod solve;
mod sources;
mod statement;
mod supporting_pairs;
mod target_table;
mod tumour;
mod variant;
mod vcf;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use self::locus::Caller;
use self::pedigree::Pedigree;
use self::ploidy::Ploidy;
use self::quality::neighbours;
pub(crate) use self::quality::{Model, of_genotype};
pub(crate) use self::tumour::segment_table;
use crate::cli::{self, Job};
use crate::formats::text::{is_stream, read_genes};
use crate::formats::variants::{self, CallSet};
use crate::model::library::SampleStats;
use crate::model::scorer::Features;
use crate::workdir::chain::Chain;
use crate::workdir::manifest::Run;
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::records::{Call, Fates, Given, Loci};
use crate::workdir::sample::every_sample;
use crate::workdir::settings::Settings;

/// The settings of `sv-genotype`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "genotype")]
#[non_exhaustive]
pub struct Options {
    /// The calls to write: .vcf, .vcf.gz or .bcf (both indexed), .bedpe, or - for standard output
    #[arg(short, long, value_name = "VCF")]
    pub output: PathBuf,
    /// Name the genes that each call touches, from this GFF3, GTF, GenBank or BED file
    #[arg(long, value_name = "FILE")]
    pub genes: Option<PathBuf>,
    /// For a panel or an exome, write each target's depth and copies, and whether a change could be seen there
    #[arg(long, value_name = "TSV")]
    pub target_table: Option<PathBuf>,
    /// Write the passing calls as a table, with a row for each call and gene
    #[arg(long, value_name = "TSV")]
    pub table: Option<PathBuf>,
    /// Write the copies of each allele along the whole genome, as .tsv or as .seg
    #[arg(long, value_name = "FILE")]
    pub segments: Option<PathBuf>,
    /// The samples' families and sexes, by which new variants are told from inherited ones
    #[arg(long, value_name = "PED")]
    pub ped: Option<PathBuf>,
    /// The samples are tumours without a normal: fit their purity, and mark likely germline calls
    #[arg(long)]
    pub tumour_only: bool,
    /// The share of tumour cells, up to 1 [default: fitted]
    #[arg(long, value_name = "SHARE", value_parser = cli::within(0.01..=1.0))]
    pub purity: Option<f64>,
    /// The mean copies in a tumour cell [default: fitted]
    #[arg(long, value_name = "COPIES", value_parser = cli::within(0.5..=16.0))]
    pub tumour_ploidy: Option<f64>,
    /// Write the bases inserted at a junction into the ALT of its breakends, which bcftools norm
    /// 1.16 refuses
    #[arg(long)]
    pub bases_in_alt: bool,

    /// Free the allele fraction, for a tumour alone or a mixture
    #[arg(long)]
    pub mosaic: bool,
    /// How to choose genotypes
    #[arg(long, value_name = "METHOD", value_enum, default_value_t)]
    pub genotyper: Genotyper,
    /// Copies of the genome, or a BED file of contig, start, end, copies and optionally sample
    /// [default: 2, and the sex chromosomes by their depth]
    #[arg(long, value_name = "N|BED")]
    pub ploidy: Option<OsString>,
    /// Take QUAL and GQ from this model, which sv-train has fitted [default: the built-in one]
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// The least QUAL that passes
    #[arg(long, value_name = "PHRED", default_value_t = quality::PASSING, value_parser = cli::at_least(0.0))]
    pub min_qual: f64,
    /// The least somatic quality that is flagged SOMATIC
    #[arg(long, value_name = "PHRED", default_value_t = 10.0, value_parser = cli::at_least(0.0))]
    pub min_somatic_qual: f64,
}

impl Options {
    /// The default settings, with this output.
    pub fn new(output: impl Into<PathBuf>) -> Self {
        Self { output: output.into(), ..cli::defaults_with(["--output=-"]) }
    }

    fn settings(&self, ploidy: &Ploidy) -> Result<Settings> {
        let Self {
            output: _,
            target_table: _,
            table: _,
            segments,
            ped,
            tumour_only,
            purity,
            tumour_ploidy,
            bases_in_alt,
            genes,
            mosaic,
            genotyper,
            ploidy: given,
            model,
            min_qual,
            min_somatic_qual,
        } = self;
        let (usual, given) = (Self::new("-"), given.as_deref().map(Path::new));
        let settings =
            Settings::default().files("genes", genes.as_deref())?.flag("mosaic", *mosaic);
        let settings = match given.filter(|given| given.is_file()) {
            Some(file) => settings.files("ploidy", [file])?,
            None => settings.values("ploidy", given.map(Path::display)),
        };
        Ok((settings.choice("genotyper", *genotyper).value("min-qual", *min_qual, usual.min_qual))
            .files("model", model.as_deref())?
            .files("ped", ped.as_deref())?
            .flag("tumour-only", *tumour_only)
            .values("purity", *purity)
            .values("tumour-ploidy", *tumour_ploidy)
            .flag("bases-in-alt", *bases_in_alt)
            .value("min-somatic-qual", *min_somatic_qual, usual.min_somatic_qual)
            .keyed(crate::workdir::manifest::digest(ploidy) ^ u64::from(segments.is_some())))
    }
}

/// How genotypes are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Genotyper {
    /// From each fragment's likelihood, and the depth
    #[default]
    Likelihood,
    /// From SVMiner's Gaussian mixture, fitted to the sample's own calls
    Mixture,
}

/// Refuses the ploidy, the model and the genes that [`run`] would, so that `sv-call` can do so before the long stages.
pub(crate) fn check(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    if let Some(path) = &options.genes {
        read_genes(path, run.reference.contigs())?;
    }
    Model::read(options.model.as_deref().filter(|path| !is_stream(path)))?;
    Pedigree::read(options.ped.as_deref().filter(|path| !is_stream(path)), &run)?;
    tumour::check(&run, options)?;
    match options.ploidy.as_deref().filter(|given| !is_stream(given.as_ref())) {
        Some(given) => Ploidy::settle(Some(given), &[], &run).map(drop),
        None => Ok(()),
    }
}

/// Writes `calls.bin`, and the VCF.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    tumour::check(&run, options)?;
    let pedigree = Pedigree::read(options.ped.as_deref(), &run)?;
    let mut chain = Chain::new(&run);
    // A user's genotyper need not have run the stages that this one would.
    let is_imported = chain.header(Product::Calls).is_some_and(|header| header.is_imported());
    let calls = if is_imported && chain.is_ready(Product::Calls) {
        log::info!(
            "keeping your own {}; delete it to have sv-genotype make it",
            run.work.calls().display()
        );
        Call::read_all(&run)?
    } else {
        update(job, &run, options, &pedigree)?
    };
    vcf::write(&options.output, &run, &calls, &Given::read_all(&run)?, options.bases_in_alt)?;
    if let Some(path) = &options.target_table {
        target_table::write(
            path,
            &run,
            &Ploidy::settle(options.ploidy.as_deref(), &pedigree.is_male, &run)?,
        )?;
    }
    if let Some(path) = &options.table {
        vcf::table::write(path, &run, &calls)?;
    }
    if let Some(path) = &options.segments {
        tumour::write_segments(path, &run)?;
    }
    report(&calls, &options.output);
    Ok(())
}

/// The stored calls of a run, as a reader of its VCF gets them.
pub(crate) fn call_set(run: &Run, calls: &[Call]) -> Result<CallSet> {
    let folder =
        tempfile::TempDir::with_prefix("svpipe-").context("cannot make a folder in TMPDIR")?;
    let path = folder.path().join("calls.vcf");
    vcf::write(&path, run, calls, &Given::read_all(run)?, false)?;
    variants::read(&path)
}

fn update(job: &Job, run: &Run, options: &Options, pedigree: &Pedigree) -> Result<Vec<Call>> {
    let inputs = Recipes::new(run).inputs(Product::Calls, Route::default());
    job.require(run, inputs.iter().copied())?;
    let ploidy = Ploidy::settle(options.ploidy.as_deref(), &pedigree.is_male, run)?;
    let output = Product::Calls.output(run, options.settings(&ploidy)?.text(), &inputs)?;
    if output.is_current_with_fates()
        && (options.segments.is_none() || run.work.karyotypes().exists())
    {
        return Call::read_all(run);
    }
    ploidy.log();
    let mut fates = Fates::default();
    let loci = Loci::read(run)?;
    let model = Model::read(options.model.as_deref())?;
    let mut scored = scored_calls(run, &loci, (&ploidy, pedigree), &model, options, &mut fates)?;
    if loci.given.is_empty() {
        fates.sift(&mut scored, |(call, _)| filters::unwritten(call));
        scored.iter_mut().for_each(|(call, features)| model.grade_genotypes(call, *features));
    }
    let mut calls: Vec<_> = scored.into_iter().map(|(call, _)| call).collect();
    state(&mut calls, run, &loci.given, &ploidy, options, &mut fates)?;
    let genes = options
        .genes
        .as_ref()
        .map(|path| read_genes(path, run.reference.contigs()))
        .transpose()?
        .map(genes::Annotation::new);
    if let Some(annotation) = &genes {
        calls.par_iter_mut().for_each(|call| annotation.annotate(call));
    }
    pedigree.trace(&mut calls, run.reference.contigs());
    tumour::update(run, &mut calls, &ploidy, genes.as_ref(), options)?;
    output.write_with_fates(&calls, fates)?;
    Ok(calls)
}

fn report(calls: &[Call], output: &Path) {
    let mut classes: Vec<_> =
        calls.iter().filter(|call| call.filters.is_empty()).map(|call| call.class).collect();
    classes.sort_unstable();
    let counts: Vec<_> = classes
        .chunk_by(PartialEq::eq)
        .map(|same| format!("{} {}", same.len(), same[0].name()))
        .collect();
    let counts =
        if counts.is_empty() { String::new() } else { format!(" ({})", counts.join(", ")) };
    let place = if output == Path::new("-") {
        "on standard output".to_owned()
    } else {
        format!("in {}", output.display())
    };
    let noun = if classes.len() == 1 { "call" } else { "calls" };
    log::info!(
        "{} PASS {noun}{counts} and {} filtered, {place}",
        classes.len(),
        calls.len() - classes.len()
    );
}

/// The calls of a run as `sv-train` needs them: with their features, their genotypes' own qualities,
/// and the weak single breakends that get no record.
pub(crate) fn examples(run: &Run) -> Result<(Vec<Call>, Vec<Features>)> {
    let (mut chain, mut options) = (Chain::new(run), Options::new("-"));
    chain.require(Recipes::new(run).inputs(Product::Calls, Route::default()))?;
    let header = chain.header(Product::Calls);
    let settings = header.and_then(|header| Settings::parse(&header.origin.settings));
    for flag in settings.unwrap_or_default().flags {
        options.mosaic |= flag == "--mosaic" || flag == "--tumour-only";
        options.model = flag.strip_prefix("--model=").map(PathBuf::from).or(options.model);
        options.ploidy = flag.strip_prefix("--ploidy=").map(OsString::from).or(options.ploidy);
    }
    let options = &options;
    let (loci, mut fates) = (Loci::read(run)?, Fates::default());
    ensure!(
        loci.given.is_empty(),
        "{} was run with --sites, whose QUAL is not trained",
        run.work.path().display()
    );
    let ploidy = Ploidy::settle(options.ploidy.as_deref(), &[], run)?;
    let model = Model::read(options.model.as_deref())?;
    let scored =
        scored_calls(run, &loci, (&ploidy, &Pedigree::default()), &model, options, &mut fates)?;
    let (mut calls, features): (Vec<_>, _) = scored.into_iter().unzip();
    state(&mut calls, run, &[], &ploidy, options, &mut fates)?;
    Ok((calls, features))
}

/// The calls in the order of the genome, each with the features of its score.
fn scored_calls(
    run: &Run,
    Loci { loci, given }: &Loci,
    (ploidy, pedigree): (&Ploidy, &Pedigree),
    model: &Model,
    options: &Options,
    fates: &mut Fates,
) -> Result<Vec<(Call, Features)>> {
    let normals: Vec<_> = run.manifest.called().iter().map(|sample| sample.is_normal()).collect();
    let (mut usual_differences, mut split_depth, mut is_targeted) = (0.0, 0.0, false);
    for sample in every_sample(run) {
        let stats = SampleStats::read(run, sample)?;
        let differences = stats.libraries.iter().map(supporting_pairs::usual_differences);
        usual_differences = f64::max(usual_differences, differences.sum());
        split_depth = f64::max(split_depth, supporting_pairs::split_depth(&stats));
        is_targeted |= stats.depth.targeted;
    }
    let is_mosaic = options.mosaic || options.tumour_only || normals.contains(&true);
    let caller = Caller {
        is_mosaic,
        reference: &run.reference,
        loci,
        given,
        ploidy,
        normals,
        usual_differences,
        split_depth,
        is_targeted,
        options,
        model,
    };
    let mut drafts = loci::of_all_loci(run, &caller, fates)?;
    let mut drafts = if given.is_empty() {
        artefacts::compete(&mut drafts, run, fates)?;
        neighbours::add_neighbours(&mut drafts);
        if !is_mosaic {
            neighbours::add_zygosity(&mut drafts);
        }
        events::name(drafts, &caller, run, fates)?
    } else {
        given::best_readings(drafts, given.len()).collect()
    };
    drafts.sort_by_cached_key(|draft| draft.call.allele.event.ranges());
    let (mut calls, points, rows): (Vec<_>, Vec<_>, Vec<_>) =
        drafts.into_iter().map(|draft| (draft.call, draft.points, draft.features)).collect();
    if options.genotyper == Genotyper::Mixture {
        features::regenotype(&mut calls, &points, run);
    }
    if !is_mosaic {
        cohort::inform(&mut calls, run);
    }
    pedigree.inform(&mut calls, run);
    if given.is_empty() {
        filters::apply(&mut calls, run, fates);
    }
    Ok(calls.into_iter().zip(rows).collect())
}

/// Settles what each record states, with its ID.
fn state(
    calls: &mut [Call],
    run: &Run,
    given: &[Given],
    ploidy: &Ploidy,
    options: &Options,
    fates: &mut Fates,
) -> Result<()> {
    if given.is_empty() {
        for call in &mut *calls {
            statement::keep_net_change(call, &run.reference, fates)?;
        }
        ids::name(calls, run.reference.contigs());
        filters::set_threshold(calls, options.min_qual, fates);
    }
    for call in calls {
        if let Some(site) = call.allele.sites.first().and_then(|&rank| given.get(rank as usize)) {
            call.id = site.id.clone();
            given::temper(call);
        }
        statement::widen_length(call);
        statement::count_copies(call, ploidy);
    }
    Ok(())
}
