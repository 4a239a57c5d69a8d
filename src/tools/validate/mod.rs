//! `sv-validate`: the accuracy of calls against a truth.

mod groups;
mod tables;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::tools::matching::{self, QualityBand, RocPoint};
use crate::workdir::store::AtomicFile;
use groups::Group;

/// Score calls against a truth: precision, recall, genotypes and breakpoints
#[derive(Args, Clone, Debug)]
#[group(id = "validate")]
#[non_exhaustive]
pub struct Options {
    /// The calls, as VCF, BCF or BEDPE
    #[arg(value_name = "CALLS")]
    pub calls: PathBuf,
    /// The true variants, as VCF, BCF or BEDPE
    #[arg(long, value_name = "FILE")]
    pub truth: PathBuf,
    /// A folder for summary.tsv, roc.tsv, quality.tsv, variants.tsv and accuracy.json
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Print all figures as JSON, in place of the summary table
    #[arg(long)]
    pub json: bool,
    /// Also give recall for each value of this INFO field of the truth
    #[arg(long, value_name = "KEY")]
    pub by: Vec<String>,
    #[command(flatten)]
    pub comparison: matching::Options,
}

#[derive(Serialize)]
struct Accuracy {
    summary: Vec<Group>,
    roc: Vec<RocPoint>,
    quality: Vec<QualityBand>,
}

/// Prints the summary, and writes every table if there is a folder for them.
pub fn run(options: &Options) -> Result<()> {
    let comparison = matching::compare(&options.calls, &options.truth, &options.comparison)?;
    let accuracy = Accuracy {
        summary: groups::summary(&comparison, &options.by),
        roc: comparison.roc(),
        quality: comparison.quality_bands(),
    };
    let summary = tables::summary(&accuracy.summary);
    let json = serde_json::to_string_pretty(&accuracy)? + "\n";
    if let Some(folder) = &options.output {
        for (name, text) in [
            ("summary.tsv", &summary),
            ("roc.tsv", &tables::roc(&accuracy.roc)),
            ("quality.tsv", &tables::quality(&accuracy.quality)),
            ("variants.tsv", &tables::variants(&comparison)),
            ("accuracy.json", &json),
        ] {
            let mut file = AtomicFile::create(folder.join(name))?;
            file.write_all(text.as_bytes())?;
            file.commit()?;
        }
    }
    Ok(std::io::stdout().write_all(if options.json { json } else { summary }.as_bytes())?)
}
