//! The figures as TSV. A dot stands for a figure that does not exist.

use super::groups::Group;
use super::losses::Loss;
use super::rivals::{Rival, Shift};
use crate::formats::text::{or_dot, quote_cell};
use crate::tools::matching::{Comparison, QualityBand, RocPoint, Verdict};

fn table<const N: usize>(columns: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    rows.fold(columns.join("\t") + "\n", |text, row| {
        text + &row.each_ref().map(|cell| quote_cell(cell)).join("\t") + "\n"
    })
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
pub(super) fn variants(comparison: &Comparison, names_samples: bool) -> String {
    let sets = [
        ("truth", &comparison.truth, &comparison.calls, ["found", "missed"]),
        ("call", &comparison.calls, &comparison.truth, ["true", "false"]),
    ];
    let rows = sets.into_iter().flat_map(|(set, events, others, [matched, unmatched])| {
        events.iter().map(move |(event, verdict)| {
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
                or_dot(event.sample.as_ref()),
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
        "sample",
    ];
    if names_samples {
        return table(columns, rows);
    }
    let [columns @ .., _] = columns;
    table(columns, rows.map(|[row @ .., _]| row))
}

pub(super) fn missed(losses: &[Loss], comparison: &Comparison) -> String {
    let row = |loss: &Loss| {
        let event = &comparison.truth[loss.truth].0;
        [
            loss.id.clone(),
            event.record.contig.clone(),
            event.record.pos.to_string(),
            event.kind.name().into(),
            or_dot(event.size),
            or_dot(loss.sample.as_ref()),
            loss.lost_in.into(),
            or_dot(loss.nearest_record.as_ref()),
            or_dot(loss.distance),
            or_dot(loss.filter.as_ref()),
            // As --sweep takes it. A leading dash would start a formula.
            or_dot(
                loss.option.as_ref().map(|option| option.trim_start_matches('-').replace(' ', "=")),
            ),
            loss.reason.clone(),
        ]
    };
    let columns = [
        "id",
        "contig",
        "pos",
        "type",
        "size",
        "sample",
        "lost_in",
        "nearest_record",
        "distance",
        "filter",
        "option",
        "reason",
    ];
    table(columns, losses.iter().map(row))
}

pub(super) fn call_sets(rivals: &[Rival]) -> String {
    let row = |Rival { calls, figures, changes }: &Rival| {
        let [gained, lost, new, gone] = Shift::ALL.map(|shift| {
            changes.iter().filter(|change| change.change == shift).count().to_string()
        });
        let [found, missed, false_calls] =
            [figures.found, figures.missed, figures.false_calls].map(|count| count.to_string());
        let shares = [figures.precision, figures.recall, figures.f1, figures.genotype_concordance];
        let [precision, recall, f1, genotypes] = shares.map(|share| decimal(share, 3));
        [
            calls.clone(),
            found,
            missed,
            false_calls,
            precision,
            recall,
            f1,
            genotypes,
            gained,
            lost,
            new,
            gone,
        ]
    };
    let [gained, lost, new, gone] = Shift::ALL.map(Shift::name);
    let columns = [
        "calls",
        "found",
        "missed",
        "false_calls",
        "precision",
        "recall",
        "f1",
        "genotype_concordance",
        gained,
        lost,
        new,
        gone,
    ];
    table(columns, rivals.iter().map(row))
}

pub(super) fn changes(rivals: &[Rival]) -> String {
    let rows = rivals.iter().flat_map(|rival| {
        rival.changes.iter().map(|change| {
            let (name, sample) = (change.change.name().into(), or_dot(change.sample.as_ref()));
            let (contig, kind) = (change.contig.clone(), change.kind.into());
            [
                rival.calls.clone(),
                name,
                sample,
                change.id.clone(),
                contig,
                change.pos.to_string(),
                kind,
                or_dot(change.size),
            ]
        })
    });
    table(["calls", "change", "sample", "id", "contig", "pos", "type", "size"], rows)
}
