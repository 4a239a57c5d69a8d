//! Completing a command from the one that its work directory remembers.

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Arg, Args, Command, FromArgMatches};

use super::Options;
use super::options::OUTPUT;
use super::steps::STEPS;
use crate::cli;
use crate::formats::text::read_paths;
use crate::workdir::arguments::{self, Argument};
use crate::workdir::store::WorkDir;

fn stage_options() -> Vec<Arg> {
    STEPS.iter().flat_map(|step| step.arguments()).collect()
}

/// The options of a run with these arguments.
pub(super) fn parsed(arguments: &[Argument], work: &WorkDir) -> Result<Options> {
    let line = [&[Argument::new("work-dir", Some(work.path()))], arguments].concat();
    let command = Options::augment_args(Command::new("sv-call").no_binary_name(true));
    let given = command.try_get_matches_from(arguments::words(&line)).map_err(|error| {
        let text = error.to_string();
        anyhow!("{}", text.lines().next().unwrap_or("").trim_start_matches("error: "))
    })?;
    Ok(Options::from_arg_matches(&given)?)
}

/// Stores the command, and says which options that were given to single stages it undoes.
pub(super) fn remember(options: &Options, work: &WorkDir) -> Result<()> {
    let given = cli::given(&stage_options(), &options.given)?;
    arguments::remember(work, &given)?;
    for stage in options.steps().map(|step| step.stage) {
        let mut undone = arguments::note_given_by_hand(work, stage, &[])?;
        undone.retain(|argument| !given.contains(argument));
        if !undone.is_empty() {
            log::warn!(
                "this run undoes {}, which {stage} was given by hand; to keep an option, give it to sv-call",
                arguments::listed(&undone)
            );
        }
    }
    Ok(())
}

/// The options with their lists read out, and if they lack the reads or the reference, with those of the last run.
pub(super) fn completed(options: &Options, work: &WorkDir) -> Result<Options> {
    let mut new = cli::as_typed(&stage_options(), &options.given);
    let lists: Vec<_> = new.extract_if(.., |argument| argument.name == "inputs").collect();
    for list in lists.iter().filter_map(|list| list.value.as_ref()) {
        new.extend(
            read_paths(list.as_ref())?.into_iter().map(|path| Argument::new("", Some(path))),
        );
    }
    let (mut keeps_plan, adds) = (false, options.mode.add);
    if adds || !arguments::is_whole(&new) {
        let mut earlier = arguments::recall(work)?;
        ensure!(
            !earlier.is_empty(),
            "{} remembers no run; give --reference, --output and the alignments",
            options.work_dir().display()
        );
        parsed(&earlier, work)
            .with_context(|| format!("cannot use {}", work.arguments().display()))?;
        let is_reads =
            |argument: &Argument| ["", "normal", "control"].contains(&argument.name.as_str());
        if adds {
            ensure!(new.iter().any(is_reads), "give --add the alignments to add");
            // Giving the command twice, as after an interruption, adds nothing twice.
            let is_known = |argument: &Argument| {
                let path = argument.value.as_ref().and_then(|path| std::path::absolute(path).ok());
                earlier.contains(&Argument::new(&argument.name, path))
            };
            new.retain(|argument| !(is_reads(argument) && is_known(argument)));
        }
        earlier.retain(|old| {
            adds && is_reads(old) || !new.iter().any(|argument| argument.replaces(old))
        });
        let planned = STEPS[0].arguments();
        let is_planned = |argument: &Argument| cli::is_among(argument, &planned);
        keeps_plan = earlier.iter().any(|argument| is_planned(argument) && argument.is_piped());
        ensure!(
            !keeps_plan || !new.iter().any(is_planned),
            "an input of the last run came through a pipe; to change the inputs, give them all"
        );
        new = [earlier, new].concat();
    }
    let whole =
        Options { mode: options.mode.clone(), given: parsed(&new, work)?.given, keeps_plan };

    ensure!(whole.has(OUTPUT) || whole.mode.extract_only, "give --output, the VCF to write");
    Ok(whole)
}
