//! Sound files, in whose place unsound ones are put.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Command};
use tempfile::TempDir;

use crate::tools::{call, simulate};

/// A tiny sample that has been called.
pub(super) struct Called(TempDir);

impl Called {
    pub fn new() -> Self {
        let called = Self(TempDir::new().unwrap());
        let line = "--output=@ --genome-size=24k --repeats=0 --depth=12 --variants=4 --min-size=200 \
            --max-size=600 --classes=mobile-element,deletion,inversion,translocation";
        simulate::run(&called.options(line)).unwrap();
        called.call("").unwrap();
        called
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// `@` stands for the folder.
    pub fn options<Options: Args>(&self, line: &str) -> Options {
        let words =
            line.split_whitespace().map(|word| word.replace('@', self.0.path().to_str().unwrap()));
        let command = Options::augment_args(Command::new("fuzz")).no_binary_name(true);
        Options::from_arg_matches(&command.try_get_matches_from(words).unwrap()).unwrap()
    }

    pub fn call(&self, options: &str) -> Result<()> {
        let line = "--reference=@/ref.fa --output=@/calls.vcf --shard-size=1M @/sample.bam";
        call::run(&self.options(&format!("{line} {options}")))
    }
}
