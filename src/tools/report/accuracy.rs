//! The run's VCF against a truth, as the page shows it.

use std::path::Path;

use anyhow::{Result, bail};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::gallery::{Album, Gallery};
use super::{Options, rows};
use crate::formats::variants;
use crate::stages::genotype;
use crate::tools::matching::{self, Comparison, Figures, RocPoint, Verdict};
use crate::tools::trace::Tracer;
use crate::tools::validate::losses::losses;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Filter};

/// The most missed variants that are drawn.
const MOST_DRAWN: usize = 500;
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
    variants: Vec<Variant>,
    /// The type and the QUAL of each false call on the curve.
    false_calls: Vec<(&'static str, f64)>,
    /// The regions and the rule of matching, in words.
    method: String,
}

/// A true variant.
#[derive(Serialize)]
struct Variant {
    #[serde(rename = "type")]
    class: &'static str,
    contig: String,
    position: i64,
    size: Option<i64>,
    /// The QUAL and the rank of the call on the curve that finds it.
    quality: Option<f64>,
    call: Option<usize>,
    /// If no passing call does: where and why it was lost, and the batch and the line of its picture.
    explanation: Option<String>,
    picture: Option<(usize, usize)>,
}

/// Whether a record says what a call does. Rerunning a stage can change any of these.
fn agrees(record: &variants::Record, call: &Call) -> bool {
    let carried: u32 = call.samples.iter().filter_map(|sample| sample.copies).map(u32::from).sum();
    record.quality() == Some(call.quality.floor().into())
        && record.filter == call.filter_text()
        && record.info("AC").is_none_or(|count| count.parse() == Ok(carried))
}

pub(super) fn assess(
    truth_path: &Path,
    run: &Run,
    calls: &[Call],
    options: &Options,
    (gallery, album): (&Gallery, &mut Album),
) -> Result<Accuracy> {
    let ranks: FxHashMap<&str, usize> = calls.iter().map(|call| &*call.id).zip(0..).collect();
    let rank_of = |id: &str| ranks.get(id).or_else(|| ranks.get(rows::junction_id(id)?)).copied();
    // Given sites keep their own IDs, which may be missing or name one call twice.
    let is_discovery = calls.iter().all(|call| call.allele.sites.is_empty());
    let named = |path: &Path| {
        let vcf = variants::read(path)?;
        let fits = |record: &variants::Record| match is_discovery {
            true => rank_of(&record.id).is_some_and(|rank| agrees(record, &calls[rank])),
            false => {
                record.quality().is_none()
                    || rank_of(&record.id)
                        .filter(|_| ranks.len() == calls.len())
                        .is_none_or(|rank| agrees(record, &calls[rank]))
            }
        };
        let advice = "rerun sv-genotype, or leave --vcf out";
        if let Some(record) = vcf
            .records
            .iter()
            .find(|record| !fits(record) && record.filter != Filter::NotGenotyped.facts().0)
        {
            bail!(
                "{} is not the VCF of this run: line {} is none of its calls; {advice}",
                path.display(),
                record.line
            );
        }
        Ok(vcf)
    };
    let mut vcf = options.vcf.as_deref().map_or_else(|| genotype::call_set(run, calls), named)?;
    let (truth, vcf_path) =
        (variants::read(truth_path)?, options.vcf.as_ref().unwrap_or(&options.work_dir));
    let judge =
        |vcf: &_| matching::compare((vcf, vcf_path), (&truth, truth_path), &options.comparison);
    let passing = judge(&vcf)?;
    let losses = losses(&passing, &vcf, &Tracer::new(run)?, options.comparison.max_distance)?;
    let sample = options.comparison.sample.clone().or(vcf.samples.first().cloned());
    for record in vcf.records.iter_mut().filter(|record| record.filter == Filter::LowQual.facts().0)
    {
        record.filter = "PASS".to_owned();
    }
    let lenient = judge(&vcf)?;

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
    let mut variants = variants_of(&lenient, rank_of);
    for (count, loss) in losses.iter().enumerate() {
        let Some(variant) = &mut variants[loss.truth] else { continue };
        let option = loss.option.as_ref().map_or(String::new(), |option| format!(" Try {option}."));
        variant.explanation = Some(format!("Lost in {}: {}.{option}", loss.lost_in, loss.reason));
        if let Some(ends) = loss.ends.filter(|_| count < MOST_DRAWN.min(options.max_pictures)) {
            let carrier = run
                .manifest
                .called()
                .iter()
                .position(|called| Some(&called.name) == sample.as_ref());
            variant.picture = Some(album.add(&gallery.place(
                ends,
                carrier,
                "A true variant that no passing call matches.",
            )?)?);
        }
    }
    let of_type = |name| (name, passing.figures(|event| event.kind.name() == name));
    Ok(Accuracy {
        truth: truth_path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        sample,
        all: passing.figures(|_| true),
        types: TYPES.map(of_type).into_iter().filter(|(_, figures)| figures.f1.is_some()).collect(),
        curve: lenient.roc(),
        verdicts: verdicts.into_iter().collect(),
        variants: variants.into_iter().flatten().collect(),
        false_calls: (lenient.calls.iter().filter(|(_, verdict)| *verdict == Verdict::Unmatched))
            .map(|(call, _)| (call.kind.name(), call.record.quality().unwrap_or(0.0)))
            .collect(),
        method: options.comparison.in_words(),
    })
}

/// `None` for each true variant that is not scored.
fn variants_of(
    comparison: &Comparison,
    rank_of: impl Fn(&str) -> Option<usize>,
) -> Vec<Option<Variant>> {
    let variant = |(truth, verdict): &(matching::Event, Verdict)| {
        let found = match *verdict {
            Verdict::Matched { partner, .. } => Some(&comparison.calls[partner].0.record),
            Verdict::Unmatched => None,
            Verdict::Unscored => return None,
        };
        Some(Variant {
            class: truth.kind.name(),
            contig: truth.record.contig.clone(),
            position: truth.record.pos,
            size: truth.size,
            quality: found.map(|record| record.quality().unwrap_or(0.0)),
            call: found.and_then(|record| rank_of(&record.id)),
            explanation: None,
            picture: None,
        })
    };
    comparison.truth.iter().map(variant).collect()
}
