//! The run's VCF against a truth, as the page shows it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{Options, rows};
use crate::formats::variants;
use crate::tools::matching::{self, Comparison, Figures, RocPoint, Verdict};
use crate::workdir::records::{Call, Filter};

/// Missed variants that are listed. The count covers all.
const MOST_MISSED: usize = 500;
const TYPES: [&str; 5] = ["DEL", "INS", "DUP", "INV", "BND"];

#[derive(Serialize)]
pub(super) struct Accuracy {
    truth: String,
    sample: Option<String>,
    all: Figures,
    types: Vec<(&'static str, Figures)>,
    /// It takes in the calls that fail only for their QUAL, so it goes on below the threshold.
    curve: Vec<RocPoint>,
    /// For each call: `t` if it is true, `f` if it is false, and `.` if it is not scored.
    verdicts: String,
    /// The type, contig, position and size of each.
    missed: Vec<(&'static str, String, i64, Option<i64>)>,
}

/// The VCF for which `sv-call` or `make call` would have chosen this work directory.
fn vcf_beside(work_dir: &Path) -> Result<PathBuf> {
    let work_dir = std::path::absolute(work_dir)?;
    let stem = if work_dir.ends_with("work") {
        work_dir.with_file_name("calls")
    } else {
        work_dir.clone()
    };
    let beside = ["vcf.gz", "vcf"].map(|extension| stem.with_extension(extension));
    beside.into_iter().find(|path| path.is_file()).with_context(|| {
        format!("no VCF is named like {}; give the run's VCF with --vcf", work_dir.display())
    })
}

pub(super) fn assess(truth_path: &Path, calls: &[Call], options: &Options) -> Result<Accuracy> {
    let vcf_path = options.vcf.clone().map_or_else(|| vcf_beside(&options.work_dir), Ok)?;
    let (mut vcf, truth) = (variants::read(&vcf_path)?, variants::read(truth_path)?);
    let ranks: FxHashMap<&str, usize> = calls.iter().map(|call| &*call.id).zip(0..).collect();
    let rank_of = |id: &str| ranks.get(id).or_else(|| ranks.get(rows::junction_id(id)?)).copied();
    // Given sites keep their own IDs, which may be missing or name one call twice.
    let is_discovery = calls.iter().all(|call| call.allele.sites.is_empty()) && !calls.is_empty();
    let is_foreign = |record: &&variants::Record| {
        let quality = rank_of(&record.id).map(|rank| f64::from(calls[rank].quality.floor()));
        is_discovery && (quality.is_none() || quality != record.quality())
    };
    if let Some(record) = vcf.records.iter().find(is_foreign) {
        bail!(
            "{} is not the VCF of this run: line {} is none of its calls; give the right one with --vcf",
            vcf_path.display(),
            record.line
        );
    }

    let judge = |vcf, truth| {
        matching::compare_sets((vcf, &vcf_path), (truth, truth_path), &options.comparison)
    };
    let passing = judge(vcf.clone(), truth.clone())?;
    let sample = options.comparison.sample.clone().or(vcf.samples.first().cloned());
    for record in vcf.records.iter_mut().filter(|own| own.filter == Filter::LowQual.facts().0) {
        record.filter = "PASS".to_owned();
    }
    let lenient = judge(vcf, truth)?;

    let mut verdicts = vec!['.'; calls.len()];
    for (event, verdict) in lenient.calls.iter().chain(&passing.calls) {
        if let Some(rank) = rank_of(&event.record.id).filter(|_| event.record.id != ".") {
            verdicts[rank] = match verdict {
                Verdict::Matched { .. } => 't',
                Verdict::Unmatched => 'f',
                Verdict::Unscored => '.',
            };
        }
    }
    let of_type = |name| (name, passing.figures(|event| event.kind.name() == name));
    Ok(Accuracy {
        truth: truth_path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        sample,
        all: passing.figures(|_| true),
        types: TYPES.map(of_type).into_iter().filter(|own| own.1.f1.is_some()).collect(),
        curve: lenient.roc(),
        verdicts: verdicts.into_iter().collect(),
        missed: missed(&passing),
    })
}

fn missed(comparison: &Comparison) -> Vec<(&'static str, String, i64, Option<i64>)> {
    (comparison.truth.iter())
        .filter(|(_, verdict)| *verdict == Verdict::Unmatched)
        .map(|(own, _)| (own.kind.name(), own.record.contig.clone(), own.record.pos, own.size))
        .take(MOST_MISSED)
        .collect()
}
