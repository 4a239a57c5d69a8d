//! The trained scorers, and their file.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::formats::text::{Row, check_version, read_to_string, split_rows};
use crate::model::scorer::{Curve, Feature, Scorer};

/// The first line of a model's file, less its version.
const SIGNATURE: &str = "#svpipe model ";
const VERSION: u32 = 1;
const COLUMNS: [&str; 4] = ["scorer", "feature", "value", "nats"];
/// The row of a scorer's constant has this in place of a feature.
const CONSTANT: &str = "constant";
/// Nats. No fit gives more, and sums of such stay finite.
const MOST_NATS: f64 = 1000.0;

const SHIPPED: &str = include_str!("../../../../data/model.tsv");

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Model {
    /// Whether a record is right.
    pub record: Scorer,
    /// Whether a carrier's genotype is, if the record is.
    pub genotype: Scorer,
}

impl Model {
    /// The model of a file, or else the one that is built in.
    pub fn read(path: Option<&Path>) -> Result<Self> {
        match path {
            Some(path) => Self::parse(&read_to_string(path)?, path),
            None => Self::parse(SHIPPED, Path::new("the built-in model")),
        }
    }

    fn parse(text: &str, path: &Path) -> Result<Self> {
        check_version(text, SIGNATURE, VERSION, path)?;
        let mut rows = split_rows(text, path);
        rows.retain(|row| row.fields != COLUMNS);
        if let Some(row) =
            rows.iter().find(|row| !["record", "genotype"].contains(&&*row.fields[0]))
        {
            return Err(row.error(format!("there is no scorer {:?}", row.fields[0])));
        }
        Ok(Self {
            record: scorer("record", &rows, path)?,
            genotype: scorer("genotype", &rows, path)?,
        })
    }

    pub fn text(&self) -> String {
        let mut text = format!("{SIGNATURE}{VERSION}\n{}\n", COLUMNS.join("\t"));
        for (name, scorer) in [("record", &self.record), ("genotype", &self.genotype)] {
            for Curve { feature, points } in &scorer.curves {
                for &(value, nats) in points {
                    let nats = (nats * 1e3).round() / 1e3 + 0.0;
                    let _ = writeln!(text, "{name}\t{}\t{}\t{nats}", feature.name(), value as f32);
                }
            }
            // It comes last, so that a file which was cut short lacks it.
            let _ = writeln!(text, "{name}\t{CONSTANT}\t.\t{:.3}", scorer.best);
        }
        text
    }
}

fn scorer(name: &str, rows: &[Row], path: &Path) -> Result<Scorer> {
    let (mut best, mut curves) = (None, Vec::<Curve>::new());
    for row in rows.iter().filter(|row| row.fields[0] == name) {
        let (feature, nats) = (row.field(1, "feature")?, row.parse::<f64>(3, "nats")?);
        ensure!(nats.abs() <= MOST_NATS, row.error(format!("{nats} nats are out of range")));
        if feature == CONSTANT {
            ensure!(best.replace(nats).is_none(), row.error("this is a second constant"));
            continue;
        }
        let Some(feature) = Feature::named(feature) else {
            return Err(row.error(format!("this svpipe has no feature {feature:?}")));
        };
        let value = row.parse::<f32>(2, "value")?;
        ensure!(value.is_finite(), row.error("the value must be a finite number"));
        let rank = curves.iter().position(|curve| curve.feature == feature).unwrap_or_else(|| {
            curves.push(Curve { feature, points: Vec::new() });
            curves.len() - 1
        });
        curves[rank].points.push((value.into(), nats));
        let way = if feature.raises() { "fall" } else { "rise" };
        ensure!(
            curves[rank].is_monotone(),
            row.error(format!(
                "the values of {} must ascend, and its nats may not {way}",
                feature.name()
            ))
        );
    }
    match best {
        Some(best) => Ok(Scorer { best, curves }),
        None => {
            bail!("{} lacks the constant of the {name} scorer; is it cut short?", path.display())
        }
    }
}
