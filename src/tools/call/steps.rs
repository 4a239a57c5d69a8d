//! The stages in their order: the one place outside their binaries that knows them all.

use anyhow::Result;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use crate::cli::{Job, Stage};

/// A stage, with its options' type hidden.
pub(crate) struct Step {
    pub stage: Stage,
    /// Heads the stage's options in `sv-call --help`.
    pub heading: &'static str,
    add_options: fn(Command) -> Command,
    /// Runs the stage with its share of the command line.
    pub run: fn(&Job, &ArgMatches) -> Result<()>,
}

impl Step {
    pub fn arguments(&self) -> Vec<Arg> {
        (self.add_options)(Command::new(self.stage.binary())).get_arguments().cloned().collect()
    }
}

macro_rules! step {
    ($stage:ident, $module:ident, $heading:literal) => {
        Step {
            stage: Stage::$stage,
            heading: $heading,
            add_options: crate::$module::Options::augment_args,
            run: |job, given| crate::$module::run(job, &FromArgMatches::from_arg_matches(given)?),
        }
    };
}

pub(super) const STEPS: &[Step] = &[
    step!(Plan, plan, "Inputs"),
    step!(Extract, extract, "Evidence"),
    step!(Libstats, libstats, "Library statistics"),
    step!(Scan, scan, "Scanning"),
    step!(Cluster, cluster, "Candidates"),
    step!(Assemble, assemble, "Assembly"),
    step!(Join, join, "Loci"),
    step!(Score, score, "Scoring"),
    step!(Mcmc, mcmc, "Ambiguous fragments"),
    step!(Genotype, genotype, "Genotypes and filters"),
];

/// Reads the user's files that only late stages need. The run must have been planned.
pub(super) fn check_late_inputs(job: &Job, given: &ArgMatches) -> Result<()> {
    crate::stages::join::check(job, &FromArgMatches::from_arg_matches(given)?)?;
    crate::stages::genotype::check(job, &FromArgMatches::from_arg_matches(given)?)
}
