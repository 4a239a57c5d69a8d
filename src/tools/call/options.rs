//! The command line of `sv-call`: the options of every stage, and a few of its own.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use super::steps::{STEPS, Step};
use crate::cli::Stage;

const ABOUT: &str = "Call structural variants in paired-end short reads, from alignments to a VCF

Example:
  sv-call -r ref.fa -o calls.vcf.gz -t 8 sample.bam";

/// The ids of the options that most runs need, which head the help in this order.
const COMMON: [&str; 7] =
    ["alignments", "reference", OUTPUT, "normal", "catalog", "genes", "exclude"];
const USAGE: &str = "sv-call --reference <FASTA> --output <VCF> [OPTIONS] <ALIGNMENTS>...
       sv-call --work-dir <DIR> [OPTIONS]";

/// The id of `sv-genotype`'s `--output`.
pub(super) const OUTPUT: &str = "output";

/// The settings of a whole run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub(super) mode: Mode,
    /// The whole command line, from which each stage takes its own options.
    pub(super) given: ArgMatches,
    /// Whether the plan must stand as it is, since the reads came through a pipe.
    pub(super) keeps_plan: bool,
}

#[derive(Args, Clone, Debug)]
pub(super) struct Mode {
    /// The folder for intermediate files; a rerun redoes only what has changed. Without
    /// alignments or --reference, its last run is repeated with what you give in place [default: beside the
    /// output, as calls.work for calls.vcf.gz]
    #[arg(long, value_name = "DIR", help_heading = "Running")]
    work_dir: Option<PathBuf>,

    /// Add the alignments to those of the work directory's last run, and do not replace those
    #[arg(long, help_heading = "Running")]
    pub add: bool,

    /// Only extract the evidence into the work directory, for a later run to call
    #[arg(long, help_heading = "Running")]
    pub extract_only: bool,

    /// Only plan: write a script for each job into the work directory, and list those still to do
    #[arg(long, help_heading = "Running")]
    pub write_jobs: bool,

    /// Only list the jobs that are still to do, and change nothing
    #[arg(long, help_heading = "Running")]
    pub dry_run: bool,

    /// In that list, give each job's megabytes, minutes and threads too
    #[arg(long, help_heading = "Running")]
    pub list_resources: bool,

    /// Only print the work directory, which sv-slurm needs before it may plan
    #[arg(long, hide = true)]
    pub print_work_dir: bool,
}

impl Options {
    pub(super) fn output(&self) -> &Path {
        Path::new(self.values(OUTPUT).next().unwrap_or_default())
    }

    pub(super) fn work_dir(&self) -> PathBuf {
        self.mode.work_dir.clone().unwrap_or_else(|| work_dir_beside(self.output()))
    }

    /// The steps of this run, in their order.
    pub(super) fn steps(&self) -> impl Iterator<Item = &'static Step> {
        STEPS.iter().filter(|step| match step.stage {
            Stage::Plan => !self.keeps_plan,
            Stage::Extract | Stage::Libstats => true,
            _ if self.mode.extract_only => false,
            Stage::Scan => !self.has("sites") && !self.has("no_scan"),
            Stage::Cluster => !self.has("sites"),
            Stage::Assemble => !self.has("sites") && !self.has("no_assemble"),
            _ => true,
        })
    }

    /// The flags that the user gave for a step, as its own binary takes them.
    pub(super) fn flags_of(&self, step: &Step) -> Vec<OsString> {
        let mut flags = Vec::new();
        for argument in step.arguments() {
            let id = argument.get_id().as_str();
            let Some(long) = argument.get_long().filter(|_| self.has(id)) else { continue };
            if argument.get_action().takes_values() {
                flags.extend(
                    self.values(id)
                        .map(|value| [format!("--{long}=").as_ref(), value].join(OsStr::new(""))),
                );
            } else {
                flags.push(format!("--{long}").into());
            }
        }
        flags
    }

    /// The files that a step's options name for it to read.
    pub(super) fn files_of(&self, step: &Step) -> Vec<&Path> {
        let arguments = step.arguments();
        let ids = arguments.iter().map(|argument| argument.get_id().as_str());
        ids.filter(|&id| {
            !crate::workdir::arguments::OUTPUTS.contains(&id.replace('_', "-").as_str())
                && self.has(id)
        })
        .flat_map(|id| self.values(id).map(Path::new))
        .filter(|path| path.is_file())
        .collect()
    }

    pub(super) fn has(&self, id: &str) -> bool {
        self.given.try_contains_id(id).is_ok()
            && self.given.value_source(id) == Some(ValueSource::CommandLine)
    }

    pub(super) fn values<'a>(&'a self, id: &str) -> impl Iterator<Item = &'a OsStr> + use<'a> {
        self.given.try_get_raw(id).ok().flatten().into_iter().flatten()
    }
}

fn work_dir_beside(output: &Path) -> PathBuf {
    if output == Path::new("-") || output.starts_with("/dev") && !output.starts_with("/dev/shm") {
        return "svpipe.work".into();
    }
    let mut stem = output.to_path_buf();
    for extension in ["gz", "vcf"] {
        if stem.extension() == Some(extension.as_ref()) {
            stem.set_extension("");
        }
    }
    stem.as_mut_os_string().push(".work");
    stem
}

impl Args for Options {
    fn augment_args(command: Command) -> Command {
        let command =
            Mode::augment_args(command).about(ABOUT).long_about(None).override_usage(USAGE);
        let command = STEPS.iter().fold(command, |command, step| {
            let heading = format!("{} ({})", step.heading, step.stage);
            let placed = |argument: Arg| match COMMON.iter().position(|&id| argument.get_id() == id)
            {
                Some(rank) => argument.display_order(rank),
                None => argument.help_heading(&heading),
            };
            command.args(step.arguments().into_iter().map(placed))
        });
        command.mut_args(|argument| match argument.get_id().as_str() {
            "reference" | "alignments" | OUTPUT => {
                argument.required(false).required_unless_present("work_dir")
            }
            _ => argument,
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Options {
    fn from_arg_matches(given: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self { mode: Mode::from_arg_matches(given)?, given: given.clone(), keeps_plan: false })
    }

    fn update_from_arg_matches(&mut self, given: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(given)?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(flags: &str) -> Options {
        let line = format!("sv-call --reference ref.fa --output out/calls.vcf.gz a.bam {flags}");
        let given = Options::augment_args(Command::new("sv-call"))
            .get_matches_from(line.split_whitespace());
        Options::from_arg_matches(&given).unwrap()
    }

    fn left_out(flags: &str) -> Vec<Stage> {
        let options = parse(flags);
        let stages = STEPS.iter().map(|step| step.stage);
        stages.filter(|&stage| options.steps().all(|step| step.stage != stage)).collect()
    }

    #[test]
    fn no_two_stages_share_a_flag() {
        Options::augment_args(Command::new("sv-call")).debug_assert();
    }

    #[test]
    fn stages_are_left_out_on_request() {
        assert_eq!(left_out(""), []);
        assert_eq!(left_out("--no-scan"), [Stage::Scan]);
        assert_eq!(left_out("--no-assemble"), [Stage::Assemble]);
        assert_eq!(left_out("--sites known.vcf"), [Stage::Scan, Stage::Cluster, Stage::Assemble]);
    }

    #[test]
    fn a_flag_goes_to_the_stage_that_owns_it() {
        let options = parse("--mosaic --resolve parsimony");
        let flags =
            |stage| options.flags_of(STEPS.iter().find(|step| step.stage == stage).unwrap());
        assert_eq!(flags(Stage::Mcmc), ["--resolve=parsimony"]);
        assert!(flags(Stage::Genotype).contains(&"--mosaic".into()));
        assert!(flags(Stage::Extract).is_empty());
    }

    #[test]
    fn the_work_directory_is_named_after_the_output() {
        assert_eq!(parse("").work_dir(), Path::new("out/calls.work"));
        for (output, work) in
            [("a.1.vcf", "a.1.work"), ("a.work", "a.work.work"), ("/dev/stdout", "svpipe.work")]
        {
            assert_eq!(work_dir_beside(Path::new(output)), Path::new(work));
        }
    }
}
