//! Calls against a truth: which match, and the figures that follow.

mod event;
mod figures;
mod labels;
mod options;
mod pairing;
mod regions;
mod rule;

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

pub(crate) use event::{Event, Kind};
pub(crate) use figures::{Figures, QualityBand, RocPoint};
pub(crate) use labels::label;
pub use options::Options;
pub(crate) use pairing::Verdict;

use crate::formats::variants::CallSet;
use event::Claim;
use regions::Scope;

/// Both sets of variants, each in its file's order, with the verdict on each.
#[derive(Default)]
pub(crate) struct Comparison {
    /// The names of the scored samples.
    pub samples: Vec<String>,
    pub calls: Vec<(Event, Verdict)>,
    pub truth: Vec<(Event, Verdict)>,
}

/// What was read from a file, with the path by which messages name it.
pub(crate) type Named<'a> = (&'a CallSet, &'a Path);

/// Compares the calls of one sample with the truth.
pub(crate) fn compare(calls: Named, truth: Named, options: &Options) -> Result<Comparison> {
    check_contig_names(calls.0, truth.0)?;
    let sample = column(calls.0, options.sample.as_deref(), calls.1, "--sample")?;
    compare_sample(calls, sample, truth, &Scope::new(options)?, options)
}

/// Compares every sample that the truth has too, and pools the verdicts.
pub(crate) fn compare_all(calls: Named, truth: Named, options: &Options) -> Result<Comparison> {
    check_contig_names(calls.0, truth.0)?;
    let (scope, mut pooled) = (Scope::new(options)?, Comparison::default());
    let is_known = |&sample: &usize| {
        truth.0.samples.len() <= 1 || truth.0.samples.contains(&calls.0.samples[sample])
    };
    let (known, unknown): (Vec<_>, Vec<_>) = (0..calls.0.samples.len()).partition(is_known);
    ensure!(
        !known.is_empty(),
        "{} has no sample that {} has too",
        calls.1.display(),
        truth.1.display()
    );
    if let Some(&first) = unknown.first() {
        log::warn!(
            "{} samples are not scored, as the truth lacks them, such as {:?}",
            unknown.len(),
            calls.0.samples[first]
        );
    }
    for sample in known {
        let one = compare_sample(calls, Some(sample), truth, &scope, options)?;
        let (calls_before, truth_before) = (pooled.calls.len(), pooled.truth.len());
        let shifted = |by: usize| {
            move |(event, verdict)| match verdict {
                Verdict::Matched { partner, errors } => {
                    (event, Verdict::Matched { partner: partner + by, errors })
                }
                _ => (event, verdict),
            }
        };
        pooled.calls.extend(one.calls.into_iter().map(shifted(truth_before)));
        pooled.truth.extend(one.truth.into_iter().map(shifted(calls_before)));
        pooled.samples.extend(one.samples);
    }
    Ok(pooled)
}

fn compare_sample(
    (calls, calls_path): Named,
    sample: Option<usize>,
    (truth, truth_path): Named,
    scope: &Scope,
    options: &Options,
) -> Result<Comparison> {
    let scored = sample.map(|index| calls.samples[index].as_str()).or(options.sample.as_deref());
    let truth_sample = truth_column((truth, truth_path), scored, options)?;
    let mut calls = event::select(calls, calls_path, sample, options, Claim::Calls);
    let mut truth = event::select(truth, truth_path, truth_sample, options, Claim::Truth);
    calls.iter_mut().chain(&mut truth).for_each(|event| event.sample = scored.map(str::to_owned));
    let samples = Vec::from_iter(scored.map(str::to_owned));
    Ok(Comparison { samples, ..pairing::judge(calls, truth, scope, options) })
}

/// A truth of several samples is asked for the one that is scored.
fn truth_column(truth: Named, scored: Option<&str>, options: &Options) -> Result<Option<usize>> {
    let wanted = options.truth_sample.as_deref().or(scored.filter(|_| truth.0.samples.len() > 1));
    column(truth.0, wanted, truth.1, "--truth-sample")
}

/// The sample of that name, or else the first. A file without samples has none to choose.
fn column(set: &CallSet, name: Option<&str>, path: &Path, option: &str) -> Result<Option<usize>> {
    let Some(name) = name.filter(|_| !set.samples.is_empty()) else {
        return Ok((!set.samples.is_empty()).then_some(0));
    };
    set.samples.iter().position(|sample| sample == name).map(Some).with_context(|| {
        format!(
            "{} has no sample {name:?}; give {option} one of {}",
            path.display(),
            set.samples.join(", ")
        )
    })
}

/// Refuses files that would agree on nothing only because one says `chr1` and the other `1`.
fn check_contig_names(calls: &CallSet, truth: &CallSet) -> Result<()> {
    let [calls, truth] = [calls, truth].map(|set| {
        set.records.iter().map(|record| record.contig.as_str()).collect::<BTreeSet<_>>()
    });
    let respelt =
        |name: &str| name.strip_prefix("chr").map_or_else(|| format!("chr{name}"), str::to_owned);
    if calls.is_disjoint(&truth)
        && let Some(name) = calls.iter().find(|name| truth.contains(respelt(name).as_str()))
    {
        bail!(
            "the calls name a contig {name:?} and the truth {:?}; if both are on one reference, rename with `bcftools annotate --rename-chrs`",
            respelt(name)
        );
    }
    Ok(())
}
