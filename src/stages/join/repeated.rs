//! The later values of options whose public fields hold only the first.

use std::path::PathBuf;

use clap::{ArgMatches, Args, Command, Error, FromArgMatches};

#[derive(Clone, Debug)]
pub(super) struct Repeated {
    pub sites: Vec<PathBuf>,
    pub catalogs: Vec<PathBuf>,
}

impl Args for Repeated {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

impl FromArgMatches for Repeated {
    fn from_arg_matches(given: &ArgMatches) -> Result<Self, Error> {
        let later = |id| given.get_many::<PathBuf>(id).into_iter().flatten().skip(1).cloned();
        Ok(Self { sites: later("sites").collect(), catalogs: later("catalog").collect() })
    }

    fn update_from_arg_matches(&mut self, given: &ArgMatches) -> Result<(), Error> {
        *self = Self::from_arg_matches(given)?;
        Ok(())
    }
}
