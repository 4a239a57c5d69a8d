//! `sv-explain`: one place, followed from its reads to its record.

mod reads;
mod screen;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use self::screen::Screen;
use crate::cli;
use crate::formats::text::parse_place;
use crate::genome::Interval;
use crate::model::genotype::MOST_POOLED;
use crate::tools::trace::{Sought, Target, Tracer};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Form, Subject};
use crate::workdir::store::{Lock, WorkDir};

/// Bases around a region, or around the ends of a record, that belong to it.
const SLACK: i64 = 200;
/// Bases. No contig is longer.
const LONGEST: i64 = 1 << 32;

/// Follow a place from its reads to its record, or to the stage that lost it
///
/// Examples:
///   sv-explain --work-dir calls.work chr1:10,000-10,500
///   sv-explain --work-dir calls.work chr1:10,000 --svlen -350
#[derive(clap::Args, Clone, Debug)]
#[group(id = "explain")]
#[command(verbatim_doc_comment)]
#[non_exhaustive]
pub struct Options {
    /// The work directory of a finished run
    #[arg(long, value_name = "DIR")]
    work_dir: PathBuf,
    /// The ID of a record, a position such as chr1:10,000, or a range
    #[arg(value_name = "REGION|ID")]
    place: String,
    /// The variant that you expect: the bases that it adds, or with a minus sign removes, after the
    /// position. Other variants there are then not taken for it
    #[arg(long, value_name = "BASES", allow_negative_numbers = true, value_parser = cli::within(-LONGEST..=LONGEST))]
    svlen: Option<i64>,
    /// The sample that should carry it [default: any]
    #[arg(long, value_name = "NAME")]
    sample: Option<String>,
    /// List every candidate and allele, not only those that matter most
    #[arg(long)]
    all: bool,
}

/// The record with an ID, or with that of one of its two breakends.
fn record(run: &Run, id: &str) -> Result<Option<Call>> {
    let mut calls = Call::read_all(run)?;
    let whole = calls.iter().position(|call| call.id == id);
    let mate = || {
        calls
            .iter()
            .position(|call| [".1", ".2"].iter().any(|end| id.strip_suffix(end) == Some(&call.id)))
    };
    Ok(whole.or_else(mate).map(|rank| calls.swap_remove(rank)))
}

fn target(run: &Run, options: &Options, record: Option<&Call>) -> Result<Target> {
    ensure!(options.svlen != Some(0), "give --svlen a length other than 0, or leave it out");
    if let Some(subject) = record.map(Subject::of_call) {
        let sought = match (options.svlen.or(subject.change), subject.form) {
            (Some(change), _) if change != 0 => Sought::Change(change),
            (_, Form::Inversion) => Sought::Inversion,
            (_, Form::Translocation) => Sought::Junction,
            _ => Sought::Any,
        };
        return Target::new(sought, subject.ends, SLACK, &run.reference);
    }
    let (text, contigs) = (options.place.trim(), run.reference.contigs());
    let region =
        parse_place(text, contigs).with_context(|| format!("no record has the ID {text:?}"))?;
    let far = match options.svlen {
        Some(change) if region.len() == 0 && change < 0 => {
            let end = (region.end - change).min(contigs.length(region.contig));
            Interval::new(region.contig, end, end)
        }
        _ => region,
    };
    Target::new(
        options.svlen.map_or(Sought::Any, Sought::Change),
        [region, far],
        SLACK,
        &run.reference,
    )
}

/// Prints the explanation.
pub fn run(options: &Options) -> Result<()> {
    let _lock = Lock::shared(&WorkDir::new(&options.work_dir));
    let run = Run::open(&options.work_dir)?;
    let tracer = Tracer::new(&run)?;
    let called = run.manifest.called();
    let rank = |name: &String| {
        let names = || Vec::from_iter(called.iter().map(|sample| &*sample.name)).join(", ");
        let rank = called.iter().position(|sample| sample.name == *name);
        rank.with_context(|| {
            format!("the run has no sample {name:?}; give --sample one of {}", names())
        })
    };
    let (chosen, record) =
        (options.sample.as_ref().map(rank).transpose()?, record(&run, &options.place)?);
    let target = target(&run, options, record.as_ref())?;
    let mut trace = tracer.traces(vec![target.clone()], chosen.unwrap_or(0))?.remove(0);
    // Without a choice, the samples with most fragments for the records here come first.
    let mut samples = chosen.map_or_else(|| Vec::from_iter(0..called.len()), |sample| vec![sample]);
    let support =
        |sample: &usize| trace.calls.iter().map(|call| call.samples[*sample].fragments[1]).max();
    samples.sort_by_key(|sample| std::cmp::Reverse(support(sample)));
    samples.truncate(if samples.len() > MOST_POOLED { 1 } else { MOST_POOLED });
    if samples[0] != chosen.unwrap_or(0) {
        trace = tracer.traces(vec![target], samples[0])?.remove(0);
    }
    let verdict = match &record {
        Some(call) => tracer.verdict_on(&trace, call, chosen),
        None => tracer.verdict(&trace, chosen),
    };
    let text = Screen { tracer: &tracer, trace: &trace, samples: &samples, shows_all: options.all }
        .text(verdict)?;
    Ok(std::io::stdout().write_all(text.as_bytes())?)
}
