//! The table of examples: a row for each labelled call, with its features.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::formats::text::{Row, check_version, or_dot, quote_cell, read_to_string, split_rows};
use crate::model::scorer::{Feature, Features};

/// The first line, less the version.
const SIGNATURE: &str = "#svpipe examples ";
const VERSION: u32 = 1;
/// The columns before the features.
const LABELS: [&str; 4] = ["set", "genome", "right", "genotype_right"];
/// Significant digits of a feature. More would only make the table larger.
const DIGITS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Example {
    /// The work directory that it is from.
    pub set: String,
    /// Identifies the reference. Cross-validation keeps the examples of one together.
    pub genome: String,
    pub is_right: bool,
    pub is_genotyped: Option<bool>,
    pub features: Features,
}

/// Features as a table holds them, so that a fit to the table gives the same model.
pub(super) fn rounded(features: Features) -> Features {
    let round = |value: f64| format!("{value:.*e}", DIGITS - 1).parse().ok();
    let rounded =
        |row: Features, &feature: &Feature| row.with(feature, row.get(feature).and_then(round));
    Feature::ALL.iter().fold(features, rounded)
}

pub(super) fn text(examples: &[Example]) -> String {
    let names = LABELS.into_iter().chain(Feature::ALL.iter().map(|feature| feature.name()));
    let mut text = format!("{SIGNATURE}{VERSION}\n{}\n", Vec::from_iter(names).join("\t"));
    for Example { set, genome, is_right, is_genotyped, features } in examples {
        let names = [set, genome].map(|name| quote_cell(name).into_owned());
        let labels = [Some(*is_right), *is_genotyped].map(|label| or_dot(label.map(u8::from)));
        let value = |&feature: &Feature| or_dot(features.get(feature).map(|value| value as f32));
        let cells = names.into_iter().chain(labels).chain(Feature::ALL.iter().map(value));
        text += &(Vec::from_iter(cells).join("\t") + "\n");
    }
    text
}

fn label(row: &Row, column: usize) -> Result<Option<bool>> {
    match row.field(column, LABELS[column])? {
        "." => Ok(None),
        "0" => Ok(Some(false)),
        "1" => Ok(Some(true)),
        other => Err(row.error(format!("{} must be 0 or 1, not {other:?}", LABELS[column]))),
    }
}

pub(super) fn read(path: &Path) -> Result<Vec<Example>> {
    let text = read_to_string(path)?;
    check_version(&text, SIGNATURE, VERSION, path)?;
    let rows = split_rows(&text, path);
    let Some((header, rows)) = rows.split_first() else { bail!("{} has no rows", path.display()) };
    ensure!(
        header.fields.starts_with(&LABELS.map(String::from)),
        header.error(format!("the first columns must be {}", LABELS.join(", ")))
    );
    let named = |name: &String| {
        Feature::named(name)
            .ok_or_else(|| header.error(format!("this svpipe has no feature {name:?}")))
    };
    let columns: Vec<_> = header.fields[LABELS.len()..].iter().map(named).collect::<Result<_>>()?;
    let example = |row: &Row| {
        let (found, wanted) = (row.fields.len(), header.fields.len());
        ensure!(
            found == wanted,
            row.error(format!("it has {found} columns, and the header {wanted}"))
        );
        let mut features = Features::default();
        for (column, &feature) in
            (LABELS.len()..).zip(&columns).filter(|(column, _)| row.fields[*column] != ".")
        {
            let value = row.parse::<f32>(column, feature.name())?;
            ensure!(
                value.is_finite(),
                row.error(format!("{} must be a finite number", feature.name()))
            );
            features.set(feature, f64::from(value));
        }
        Ok(Example {
            set: row.fields[0].clone(),
            genome: row.fields[1].clone(),
            is_right: label(row, 2)?.ok_or_else(|| row.error("right must be 0 or 1"))?,
            is_genotyped: label(row, 3)?,
            features,
        })
    };
    rows.iter().map(example).collect()
}
