//! `sv-validate`: the accuracy of calls against a truth.

mod groups;
pub(crate) mod losses;
mod rivals;
mod sweep;
mod tables;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use serde::Serialize;

use self::groups::Group;
use self::losses::Loss;
use self::rivals::Rival;
use crate::formats::variants::{self, CallSet};
use crate::stages::genotype;
use crate::tools::matching::{self, QualityBand, RocPoint};
use crate::tools::trace::Tracer;
use crate::workdir::manifest::Run;
use crate::workdir::records::Call;
use crate::workdir::store::{AtomicFile, Lock, WorkDir};

/// The calls of a command that names none, and so scores those of `--work-dir`.
const OF_THE_RUN: &str = ".";

/// Score calls against a truth: precision, recall, genotypes and breakpoints
#[derive(Args, Clone, Debug)]
#[group(id = "validate")]
#[non_exhaustive]
pub struct Options {
    /// The calls, as VCF, BCF or BEDPE [default: those of --work-dir]
    #[arg(value_name = "CALLS", required_unless_present = "work_dir", default_value = OF_THE_RUN, hide_default_value = true)]
    pub calls: PathBuf,
    /// More call sets, each of which gets a row and is compared with the first
    #[arg(value_name = "MORE")]
    more: Vec<PathBuf>,
    /// The true variants, as VCF, BCF or BEDPE
    #[arg(long, value_name = "FILE")]
    pub truth: PathBuf,
    /// The run that made the calls. Each missed variant then gets the stage that lost it
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
    /// Try these values of an option of sv-call on a copy of --work-dir, as in min-support=2,3,4 or
    /// mosaic=off,on. Repeat it to try every combination
    #[arg(long, value_name = "OPTION=VALUES", requires = "work_dir", allow_hyphen_values = true)]
    sweep: Vec<String>,
    /// A folder for summary.tsv, roc.tsv, quality.tsv, variants.tsv and accuracy.json
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Print all figures as JSON, in place of the summary table
    #[arg(long)]
    pub json: bool,
    /// Also give recall for each value of this INFO field of the truth
    #[arg(long, value_name = "KEY")]
    pub by: Vec<String>,
    /// Every sample, each against its own genotypes in the truth
    #[arg(long, conflicts_with_all = ["sample", "truth_sample"], help_heading = "What is scored")]
    all_samples: bool,
    #[command(flatten)]
    pub comparison: matching::Options,
}

#[derive(Serialize)]
struct Accuracy {
    summary: Vec<Group>,
    roc: Vec<RocPoint>,
    quality: Vec<QualityBand>,
    /// Set if the run is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    missed: Option<Vec<Loss>>,
    /// Empty for a single call set.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    call_sets: Vec<Rival>,
}

/// Prints the summary, and writes every table if there is a folder for them.
pub fn run(options: &Options) -> Result<()> {
    let _lock = options.work_dir.as_ref().map(|folder| Lock::shared(&WorkDir::new(folder)));
    let run = options.work_dir.as_ref().map(Run::open).transpose()?;
    let tracer = run.as_ref().map(Tracer::new).transpose()?;
    let (calls, path) = match run.as_ref().filter(|_| options.calls == Path::new(OF_THE_RUN)) {
        Some(run) => (genotype::call_set(run, &Call::read_all(run)?)?, run.work.path()),
        None => (variants::read(&options.calls)?, &*options.calls),
    };
    if let Some(run) = run.as_ref().filter(|_| !calls.samples.is_empty()) {
        let is_called =
            |name: &String| run.manifest.called().iter().any(|sample| sample.name == *name);
        ensure!(
            calls.samples.iter().any(is_called),
            "{} has no sample of {}",
            path.display(),
            run.work.path().display()
        );
    }
    let truth = variants::read(&options.truth)?;
    let compare = if options.all_samples { matching::compare_all } else { matching::compare };
    let judge = |calls: &CallSet, path: &Path| {
        compare((calls, path), (&truth, &options.truth), &options.comparison)
    };
    let first = judge(&calls, path)?;

    let mut call_sets = Vec::new();
    let mut score = |label: String, path: &Path| {
        call_sets.push(Rival::new(label, &judge(&variants::read(path)?, path)?, &first));
        Ok(())
    };
    options.more.iter().try_for_each(|path| score(path.display().to_string(), path))?;
    if let Some(folder) = options.work_dir.as_ref().filter(|_| !options.sweep.is_empty()) {
        sweep::run(folder, &options.sweep, score)?;
    }
    if !call_sets.is_empty() {
        call_sets.insert(0, Rival::new(path.display().to_string(), &first, &first));
    }
    let missed = tracer
        .map(|tracer| losses::losses(&first, &calls, &tracer, options.comparison.max_distance));
    let missed = missed.transpose()?;
    let summary = groups::summary(&first, &options.by, missed.as_deref());
    let accuracy =
        Accuracy { summary, roc: first.roc(), quality: first.quality_bands(), missed, call_sets };

    let mut files = vec![
        ("summary.tsv", tables::summary(&accuracy.summary)),
        ("roc.tsv", tables::roc(&accuracy.roc)),
        ("quality.tsv", tables::quality(&accuracy.quality)),
        ("variants.tsv", tables::variants(&first, options.all_samples)),
        ("accuracy.json", serde_json::to_string_pretty(&accuracy)? + "\n"),
    ];
    files.extend(
        accuracy.missed.as_ref().map(|missed| ("missed.tsv", tables::missed(missed, &first))),
    );
    if !accuracy.call_sets.is_empty() {
        files.push(("call_sets.tsv", tables::call_sets(&accuracy.call_sets)));
        files.push(("changes.tsv", tables::changes(&accuracy.call_sets)));
    }
    for (folder, (name, text)) in options.output.iter().cycle().zip(&files) {
        let mut file = AtomicFile::create(folder.join(name))?;
        file.write_all(text.as_bytes())?;
        file.commit()?;
    }
    let printed: &[&str] = match () {
        () if options.json => &["accuracy.json"],
        () if !options.sweep.is_empty() => &["call_sets.tsv"],
        () if !options.more.is_empty() => &["call_sets.tsv", "changes.tsv"],
        () => &["summary.tsv", "missed.tsv"],
    };
    let printed: Vec<_> = files
        .iter()
        .filter(|(name, _)| printed.contains(name))
        .map(|(_, text)| text.as_str())
        .collect();
    Ok(std::io::stdout().write_all(printed.join("\n").as_bytes())?)
}
