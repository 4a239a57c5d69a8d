//! The later values of options whose public fields hold only the first.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{ArgMatches, Args, Command, Error, FromArgMatches};

#[derive(Clone, Debug)]
pub(super) struct Repeated {
    pub sites: Vec<PathBuf>,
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
        if later("catalog").next().is_some() {
            let cure = "give --catalog once; bcftools concat joins several files";
            return Err(Error::raw(ErrorKind::ArgumentConflict, cure));
        }
        Ok(Self { sites: later("sites").collect() })
    }

    fn update_from_arg_matches(&mut self, given: &ArgMatches) -> Result<(), Error> {
        *self = Self::from_arg_matches(given)?;
        Ok(())
    }
}
