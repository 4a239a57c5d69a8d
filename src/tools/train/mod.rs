//! `sv-train`: fits the model behind QUAL and GQ to calls whose truth is known.

mod report;
mod table;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;

use self::table::Example;
use crate::cli;
use crate::formats::variants;
use crate::model::scorer::{Feature, Scorer};
use crate::stages::genotype::{self, Model};
use crate::tools::matching;
use crate::workdir::arguments::is_same_place;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Filter};
use crate::workdir::store::{AtomicFile, Lock, WorkDir};

/// A fit needs so many right calls, and as many wrong ones.
const FEWEST: usize = 10;
/// By the likelihood alone, a call under this quality is likelier wrong than right, whatever its score.
const LEAST_RAW_QUALITY: f32 = 3.0;

/// Fit the model behind QUAL and GQ to runs whose truth is known, for sv-call --model
#[derive(Args, Clone, Debug)]
#[group(id = "train")]
#[non_exhaustive]
pub struct Options {
    /// A finished run. Repeat it, each time with a --truth
    #[arg(long, value_name = "DIR", required_unless_present = "examples")]
    work_dir: Vec<PathBuf>,
    /// The true variants of each --work-dir, in the same order, as VCF, BCF or BEDPE
    #[arg(long, value_name = "FILE")]
    truth: Vec<PathBuf>,
    /// Only calls that lie wholly in these regions; once for all runs, or once for each
    #[arg(long, value_name = "BED")]
    include: Vec<PathBuf>,
    /// No call with a breakend in these regions; once for all runs, or once for each
    #[arg(long, value_name = "BED")]
    exclude: Vec<PathBuf>,
    /// The sample that the truth describes; once for all runs, or once for each [default: the first]
    #[arg(long, value_name = "NAME")]
    sample: Vec<String>,
    /// Learn from this table of labelled calls too, as --save-examples wrote it
    #[arg(long, value_name = "TSV")]
    examples: Vec<PathBuf>,
    /// The model to write
    #[arg(short, long, value_name = "FILE", required_unless_present = "save_examples")]
    output: Option<PathBuf>,
    /// Write the features and the label of each call to this table
    #[arg(long, value_name = "TSV")]
    save_examples: Option<PathBuf>,
}

/// What a scorer is to predict.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Record,
    Genotype,
}

impl Target {
    fn label(self, example: &Example) -> Option<bool> {
        match self {
            Self::Record => Some(example.is_right),
            Self::Genotype => example.is_genotyped,
        }
    }

    /// The share of right calls that a truth set takes for wrong. One from assemblies often divides
    /// or places a variant otherwise, whereas it seldom has the wrong number of copies.
    fn mislabelled(self) -> f64 {
        match self {
            Self::Record => 0.03,
            Self::Genotype => 0.005,
        }
    }

    /// The feature that holds the quality by the likelihood alone, as `ln(1 + quality)`.
    fn raw_quality(self) -> Feature {
        match self {
            Self::Record => Feature::Evidence,
            Self::Genotype => Feature::GenotypeLead,
        }
    }
}

fn fit<'a>(examples: impl IntoIterator<Item = &'a Example>, target: Target) -> Scorer {
    let labelled = |example: &Example| Some((example.features, target.label(example)?));
    let mut features = Feature::ALL.to_vec();
    features.retain(|&feature| target == Target::Genotype || feature != Feature::GenotypeLead);
    Scorer::fit(
        &features,
        &Vec::from_iter(examples.into_iter().filter_map(labelled)),
        target.mislabelled(),
    )
}

impl Options {
    fn check(&self) -> Result<()> {
        let runs = self.work_dir.len();
        ensure!(
            self.truth.len() == runs,
            "give one --truth for each --work-dir; there are {} and {runs}",
            self.truth.len()
        );
        let counts = [self.include.len(), self.exclude.len(), self.sample.len()];
        for (name, count) in ["include", "exclude", "sample"].into_iter().zip(counts) {
            ensure!(
                count <= runs.min(1) || count == runs,
                "give --{name} once, or once for each --work-dir; there are {count} and {runs}"
            );
        }
        // A table may grow in place, as it is read whole before it is written.
        let sources = self.truth.iter().chain(&self.include).chain(&self.exclude);
        let taken = sources.clone().chain(&self.examples).chain(&self.save_examples);
        for (output, inputs) in
            [(&self.output, Vec::from_iter(taken)), (&self.save_examples, sources.collect())]
        {
            if let Some(path) =
                output.as_ref().filter(|path| inputs.iter().any(|input| is_same_place(path, input)))
            {
                bail!(
                    "{} is an input too, or the other output; choose another name",
                    path.display()
                );
            }
        }
        Ok(())
    }

    /// The labelled calls of one run. Those that fail whatever their score are left out.
    fn examples_of(&self, rank: usize) -> Result<Vec<Example>> {
        let (folder, truth) = (&self.work_dir[rank], &self.truth[rank]);
        let _lock = Lock::shared(&WorkDir::new(folder));
        let run = Run::open(folder)?;
        let (calls, features) = cli::quietly(|| genotype::examples(&run))?;
        let mut options = matching::Options::default();
        options.with_filtered = true;
        options.include = self.include.get(rank).or(self.include.first()).cloned();
        options.exclude = self.exclude.get(rank).or(self.exclude.first()).cloned();
        options.sample = self.sample.get(rank).or(self.sample.first()).cloned();
        let (set, known) = (genotype::call_set(&run, &calls)?, variants::read(truth)?);
        let (sample, labels) = matching::label((&set, folder), (&known, truth), &options)?;
        let scored = calls.iter().zip(features).filter(|(call, _)| {
            call.raw_quality >= Some(LEAST_RAW_QUALITY)
                && call.filters.iter().all(|&filter| filter == Filter::LowQual)
        });
        let example = |(call, features): (&Call, _)| {
            let label = labels.get(&call.id)?;
            Some(Example {
                set: folder.display().to_string(),
                genome: format!("{:016x}", run.manifest.reference_digest),
                is_right: label.is_right,
                is_genotyped: label.is_genotyped,
                features: table::rounded(genotype::of_genotype(features, &call.samples[sample])),
            })
        };
        Ok(scored.filter_map(example).collect())
    }
}

fn write(path: &Path, text: &str) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(text.as_bytes()).with_context(|| format!("cannot write {}", path.display()))?;
    file.commit()
}

/// Writes the model and the examples, and prints how well the model does on genomes that it has not seen.
pub fn run(options: &Options) -> Result<()> {
    options.check()?;
    let mut examples = Vec::new();
    let mut add = |more: Vec<Example>, source: &Path| {
        let right = more.iter().filter(|example| example.is_right).count();
        log::info!("{}: {right} right calls and {} wrong", source.display(), more.len() - right);
        examples.extend(more);
    };
    for path in &options.examples {
        add(table::read(path)?, path);
    }
    for (rank, folder) in options.work_dir.iter().enumerate() {
        add(options.examples_of(rank)?, folder);
    }
    if let Some(path) = &options.save_examples {
        write(path, &table::text(&examples))?;
    }
    let Some(path) = &options.output else { return Ok(()) };
    let right = examples.iter().filter(|example| example.is_right).count();
    let wrong = examples.len() - right;
    ensure!(
        right.min(wrong) >= FEWEST,
        "a fit needs {FEWEST} right calls and {FEWEST} wrong ones, but there are {right} and {wrong}; give more runs, or --examples"
    );
    let (record, genotype) =
        rayon::join(|| fit(&examples, Target::Record), || fit(&examples, Target::Genotype));
    write(path, &Model { record, genotype }.text())?;
    log::info!("wrote {}; give it to sv-call --model", path.display());
    match report::cross_validation(&examples) {
        Some(table) => std::io::stdout().write_all(table.as_bytes())?,
        None => log::warn!("all calls are on one reference, so the model is not cross-validated"),
    }
    Ok(())
}
