//! The options of a stage that is run by hand: those that it is given, and the run's for the rest.

use std::any::TypeId;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches};

use super::Stage;
use crate::workdir::arguments::{self, Argument};
use crate::workdir::store::WorkDir;

/// The flag that keeps a stage from taking the run's options.
pub(crate) const DEFAULTS: &str = "defaults";

/// What a command line gives for some options.
pub(crate) fn as_typed(options: &[Arg], matches: &ArgMatches) -> Vec<Argument> {
    let mut given = Vec::new();
    for option in options {
        let (id, name) = (option.get_id().as_str(), option.get_long().unwrap_or_default());
        match matches.value_source(id) {
            Some(ValueSource::CommandLine) if option.get_action().takes_values() => {
                let values = matches.get_raw(id).into_iter().flatten();
                given.extend(values.map(|value| Argument::new(name, Some(value))));
            }
            Some(ValueSource::CommandLine) => given.push(Argument::flag(name)),
            _ => {}
        }
    }
    given
}

/// The options that were typed, with absolute paths.
pub(crate) fn given(options: &[Arg], matches: &ArgMatches) -> Result<Vec<Argument>> {
    let takes_path = |option: &&Arg| option.get_value_parser().type_id() == TypeId::of::<PathBuf>();
    let of_paths: Vec<_> = options.iter().filter(takes_path).cloned().collect();
    let mut given = as_typed(options, matches);
    for argument in &mut given {
        let is_path = |path: &&Path| match is_among(argument, &of_paths) {
            true => *path != Path::new("-"),
            false => ["region", "ploidy"].contains(&argument.name.as_str()) && path.is_file(),
        };
        if let Some(path) = argument.value.as_deref().map(Path::new).filter(is_path) {
            argument.value = Some(std::path::absolute(path)?.into());
        }
    }
    Ok(given)
}

/// Whether an argument is one of these options.
pub(crate) fn is_among(argument: &Argument, options: &[Arg]) -> bool {
    options.iter().any(|option| option.get_long().unwrap_or_default() == argument.name)
}

/// The options of one call of a stage.
#[derive(Default)]
pub(super) struct Recalled {
    /// The remembered arguments that the command line leaves open.
    pub taken: Vec<Argument>,
    /// The typed arguments that depart from the remembered ones.
    departures: Vec<Argument>,
}

impl Recalled {
    pub fn new(
        stage: Stage,
        work: &WorkDir,
        options: &[Arg],
        matches: &ArgMatches,
    ) -> Result<Self> {
        let given = given(options, matches)?;
        let takes_none = matches.get_flag(DEFAULTS) || arguments::is_whole(&given);
        let mut remembered = match arguments::recall(work) {
            Err(_) if takes_none => Vec::new(),
            recalled => recalled?,
        };
        remembered.retain(|argument| is_among(argument, options));
        let is_departure =
            |argument: &&Argument| !argument.is_output() && !remembered.contains(argument);
        let mut departures: Vec<_> = given.iter().filter(is_departure).cloned().collect();
        let is_replaced = |earlier: &Argument| {
            given
                .iter()
                .any(|new| new.replaces(earlier) || new.name == "inputs" && earlier.is_alignments())
        };
        remembered.retain(|earlier| !is_replaced(earlier));
        if takes_none {
            let has_dropped = remembered.iter().any(|argument| !argument.is_output());
            departures.extend(has_dropped.then(|| Argument::flag(DEFAULTS)));
            return Ok(Self { taken: Vec::new(), departures });
        }
        ensure!(
            stage != Stage::Plan || !remembered.iter().any(Argument::is_piped),
            "an input of the last run came through a pipe; to change the inputs, give them all"
        );
        let options: Vec<_> =
            remembered.iter().filter(|argument| !argument.is_alignments()).cloned().collect();
        if !options.is_empty() {
            log::info!("taking the run's {}", arguments::listed(&options));
        }
        Ok(Self { taken: remembered, departures })
    }

    /// Notes the departures, so that a later run can say that it undoes them.
    pub fn note(&self, stage: Stage, work: &WorkDir) -> Result<()> {
        let mut undone = arguments::note_given_by_hand(work, stage, &self.departures)?;
        undone.retain(|earlier| !self.departures.iter().any(|new| new.replaces(earlier)));
        if !undone.is_empty() {
            log::info!(
                "this undoes {}, which {stage} was given last time",
                arguments::listed(&undone)
            );
        }
        Ok(())
    }
}
