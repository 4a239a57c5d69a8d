//! The rows of the summary.

use std::collections::BTreeSet;

use serde::Serialize;

use super::losses::{Loss, STAGES};
use crate::tools::matching::{Comparison, Event, Figures};

const ALL: &str = "all";
const TYPES: [&str; 6] = [ALL, "DEL", "INS", "DUP", "INV", "BND"];
/// The name of each band of sizes, and the least size above it.
const SIZES: [(&str, i64); 5] = [
    ("<100", 100),
    ("100-299", 300),
    ("300-999", 1_000),
    ("1000-9999", 10_000),
    ("10000+", i64::MAX),
];

#[derive(Serialize)]
pub(super) struct Group {
    /// A type, `all`, `KEY=value`, `sample=NAME` or `after=STAGE`.
    pub group: String,
    pub size: &'static str,
    #[serde(flatten)]
    pub figures: Figures,
}

fn size_band(event: &Event) -> Option<&'static str> {
    let size = event.size?;
    SIZES.iter().find(|band| size < band.1).map(|band| band.0)
}

/// The first row is that of all variants. Other empty groups are left out.
pub(super) fn summary(
    comparison: &Comparison,
    keys: &[String],
    losses: Option<&[Loss]>,
) -> Vec<Group> {
    let mut groups = Vec::new();
    for size in [ALL].into_iter().chain(SIZES.map(|band| band.0)) {
        for kind in TYPES {
            let figures = comparison.figures(|event| {
                (kind == ALL || event.kind.name() == kind)
                    && (size == ALL || size_band(event) == Some(size))
            });
            if groups.is_empty() || figures.f1.is_some() {
                groups.push(Group { group: kind.into(), size, figures });
            }
        }
    }
    for key in keys {
        let values: BTreeSet<_> =
            comparison.truth.iter().filter_map(|(event, _)| event.record.info(key)).collect();
        if values.is_empty() {
            log::warn!("no true variant has the INFO field {key:?} that --by names");
        }
        for value in values {
            // A false call belongs to no class of the truth.
            let figures = comparison.figures(|event| event.record.info(key) == Some(value));
            let figures = Figures { false_calls: 0, precision: None, f1: None, ..figures };
            groups.push(Group { group: format!("{key}={value}"), size: ALL, figures });
        }
    }
    for name in comparison.samples.iter().filter(|_| comparison.samples.len() > 1) {
        let figures = comparison.figures(|event| event.sample.as_ref() == Some(name));
        groups.push(Group { group: format!("sample={name}"), size: ALL, figures });
    }
    let all = groups[0].figures.found + groups[0].figures.missed;
    for (stage, losses) in STAGES.into_iter().zip(losses.into_iter().cycle()) {
        let missed = losses.iter().filter(|loss| loss.stage.rank() <= stage.rank()).count();
        groups.push(Group {
            group: format!("after={stage}"),
            size: ALL,
            figures: Figures::of_recall(all - missed, missed),
        });
    }
    groups
}
