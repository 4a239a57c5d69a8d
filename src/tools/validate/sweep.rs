//! Trying every combination of some options' values on a finished run.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::cli::Stage;
use crate::tools::call::Trials;
use crate::workdir::arguments::Argument;
use crate::workdir::store::WorkDir;

/// A bound against a slip of the keys: more combinations would run for days.
const MOST_TRIALS: usize = 1000;

/// An option, and the values to try.
struct Axis<'a> {
    stage: Stage,
    name: &'a str,
    /// Each as it was typed, and as an argument. A flag that is off has none.
    values: Vec<(&'a str, Option<Argument>)>,
}

impl<'a> Axis<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        let (name, values) =
            text.split_once('=').context("write it as min-support=2,3,4 or as mosaic=off,on")?;
        let name = name.trim().trim_start_matches('-');
        let (stage, takes_value) = Trials::owner(name)?;
        let value = |value: &'a str| match (takes_value, value) {
            (true, _) => Ok((value, Some(Argument::new(name, Some(value))))),
            (false, "on" | "off") => Ok((value, (value == "on").then(|| Argument::flag(name)))),
            (false, _) => bail!("--{name} takes no value; give it off,on"),
        };
        Ok(Self {
            stage,
            name,
            values: values.split(',').map(str::trim).map(value).collect::<Result<_>>()?,
        })
    }
}

/// Gives `score` the label and the VCF of each combination. The options of later stages change
/// fastest, so that the earlier stages run as seldom as they can.
pub(super) fn run(
    work_dir: &Path,
    axes: &[String],
    mut score: impl FnMut(String, &Path) -> Result<()>,
) -> Result<()> {
    let axes =
        axes.iter().map(|text| Axis::parse(text).with_context(|| format!("cannot sweep {text:?}")));
    let mut axes: Vec<_> = axes.collect::<Result<_>>()?;
    axes.sort_by_key(|axis| (axis.stage.rank(), axis.name));
    let names: Vec<_> = axes.iter().map(|axis| axis.name).collect();
    if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
        bail!("--{} is swept twice; list all its values in one --sweep", pair[0]);
    }
    let count = axes.iter().fold(1, |count: usize, axis| count.saturating_mul(axis.values.len()));
    ensure!(count <= MOST_TRIALS, "the sweep has {count} combinations; give at most {MOST_TRIALS}");
    let mut combinations = vec![(Vec::new(), Vec::new())];
    for Axis { name, values, .. } in &axes {
        let extend = |(labels, set): (Vec<String>, Vec<Argument>)| {
            values.iter().map(move |(value, argument)| {
                (
                    [&labels[..], &[format!("{name}={value}")]].concat(),
                    [&set[..], argument.as_slice()].concat(),
                )
            })
        };
        combinations = combinations.into_iter().flat_map(extend).collect();
    }
    let trials = Trials::new(&WorkDir::new(work_dir), &names)?;
    combinations.iter().try_for_each(|(_, set)| trials.check(set))?;
    for (number, (labels, set)) in (1..).zip(combinations) {
        let label = labels.join(" ");
        log::info!("trying {label} ({number} of {count})");
        score(label, &trials.run(&set, &names)?)?;
    }
    Ok(())
}
