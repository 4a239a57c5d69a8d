//! Calls against a truth: which match, and the figures that follow.

mod event;
mod figures;
mod options;
mod pairing;
mod regions;
mod rule;

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail};

pub(crate) use event::Event;
pub(crate) use figures::{Figures, QualityBand, RocPoint};
pub use options::Options;
pub(crate) use pairing::Verdict;

use crate::formats::variants::{self, CallSet};
use event::Claim;
use regions::Scope;

/// Both sets of variants, each in its file's order, with the verdict on each.
pub(crate) struct Comparison {
    pub calls: Vec<(Event, Verdict)>,
    pub truth: Vec<(Event, Verdict)>,
}

/// Compares two VCF, BCF or BEDPE files.
pub(crate) fn compare(
    calls_path: &Path,
    truth_path: &Path,
    options: &Options,
) -> Result<Comparison> {
    let (calls, truth) = (variants::read(calls_path)?, variants::read(truth_path)?);
    compare_sets((calls, calls_path), (truth, truth_path), options)
}

/// Compares what was read from two files, which messages name.
pub(crate) fn compare_sets(
    (calls, calls_path): (CallSet, &Path),
    (truth, truth_path): (CallSet, &Path),
    options: &Options,
) -> Result<Comparison> {
    let scope = Scope::new(options)?;
    check_contig_names(&calls, &truth)?;
    let call_sample = column(&calls, options.sample.as_deref(), calls_path, "--sample")?;
    // A truth of several samples is asked for the one that is scored.
    let scored =
        call_sample.map(|index| calls.samples[index].as_str()).or(options.sample.as_deref());
    let wanted = options.truth_sample.as_deref().or(scored.filter(|_| truth.samples.len() > 1));
    let truth_sample = column(&truth, wanted, truth_path, "--truth-sample")?;
    let calls = event::select(calls, calls_path, call_sample, options, Claim::Calls);
    let truth = event::select(truth, truth_path, truth_sample, options, Claim::Truth);
    Ok(pairing::judge(calls, truth, &scope, options))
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
