//! The figures as TSV. A dot stands for a figure that does not exist.

use super::groups::Group;
use crate::formats::text::or_dot;
use crate::tools::matching::{Comparison, QualityBand, RocPoint, Verdict};

fn table<const N: usize>(columns: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    rows.fold(columns.join("\t") + "\n", |text, row| text + &row.join("\t") + "\n")
}

fn decimal(value: Option<f64>, digits: usize) -> String {
    or_dot(value.map(|value| format!("{value:.digits$}")))
}

pub(super) fn summary(groups: &[Group]) -> String {
    let columns = [
        "group",
        "size",
        "found",
        "missed",
        "false_calls",
        "precision",
        "recall",
        "f1",
        "genotype_concordance",
        "mean_error",
        "median_error",
        "exact",
    ];
    let row = |Group { group, size, figures }: &Group| {
        [
            group.clone(),
            (*size).into(),
            figures.found.to_string(),
            figures.missed.to_string(),
            figures.false_calls.to_string(),
            decimal(figures.precision, 3),
            decimal(figures.recall, 3),
            decimal(figures.f1, 3),
            decimal(figures.genotype_concordance, 3),
            decimal(figures.mean_error, 1),
            decimal(figures.median_error, 1),
            decimal(figures.exact, 3),
        ]
    };
    table(columns, groups.iter().map(row))
}

pub(super) fn roc(points: &[RocPoint]) -> String {
    let row = |point: &RocPoint| {
        [
            point.min_quality.to_string(),
            point.found.to_string(),
            point.false_calls.to_string(),
            decimal(point.precision, 3),
            decimal(point.recall, 3),
            decimal(point.f1, 3),
        ]
    };
    table(
        ["min_quality", "found", "false_calls", "precision", "recall", "f1"],
        points.iter().map(row),
    )
}

pub(super) fn quality(bands: &[QualityBand]) -> String {
    let row = |band: &QualityBand| {
        let [real, claimed] =
            [band.true_share, Some(band.claimed_share)].map(|share| decimal(share, 3));
        [band.min_quality.to_string(), band.calls.to_string(), real, claimed]
    };
    table(["min_quality", "calls", "true_share", "claimed_share"], bands.iter().map(row))
}

/// The verdict on every true variant, then on every call.
pub(super) fn variants(comparison: &Comparison) -> String {
    let sets = [
        ("truth", &comparison.truth, &comparison.calls, ["found", "missed"]),
        ("call", &comparison.calls, &comparison.truth, ["true", "false"]),
    ];
    let rows = sets.into_iter().flat_map(|(set, own, others, [matched, unmatched])| {
        own.iter().map(move |(event, verdict)| {
            let (verdict, found) = match *verdict {
                Verdict::Matched { partner, errors } => {
                    (matched, Some((&others[partner].0, errors)))
                }
                Verdict::Unmatched => (unmatched, None),
                Verdict::Unscored => ("unscored", None),
            };
            let record = &event.record;
            [
                set.into(),
                verdict.into(),
                record.id.clone(),
                record.contig.clone(),
                record.pos.to_string(),
                event.kind.name().into(),
                or_dot(event.size),
                record.qual.clone(),
                or_dot(event.genotype.copies()),
                or_dot(found.map(|(partner, _)| &partner.record.id)),
                or_dot(found.map(|(_, errors)| errors[0])),
                or_dot(found.map(|(_, errors)| errors[1])),
            ]
        })
    });
    let columns = [
        "set",
        "verdict",
        "id",
        "contig",
        "pos",
        "type",
        "size",
        "qual",
        "copies",
        "partner",
        "start_error",
        "end_error",
    ];
    table(columns, rows)
}
