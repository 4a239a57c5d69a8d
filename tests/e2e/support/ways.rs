//! The ways to run the whole pipeline, behind one interface.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Record, Sandbox, binaries, succeed, words};

#[derive(Clone, Copy, Debug)]
pub enum Way {
    Call,
    Make,
    Slurm,
}

/// A file of the checkout.
pub fn checkout(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

impl Sandbox {
    /// `make` on the project's Makefile, with the binaries under test.
    pub fn make(&self, arguments: &[&str]) -> Command {
        // Make cannot take a way to the checkout that has spaces, which a link gets around.
        let link = self.path("checkout");
        if !link.exists() {
            std::os::unix::fs::symlink(checkout(""), link).unwrap();
        }
        let mut command = Command::new("make");
        command.current_dir(self.root()).env_remove("MAKEFLAGS").env_remove("MAKELEVEL");
        command.env("CARGO_TARGET_DIR", "target").args(["-f", "checkout/Makefile"]);
        command.arg(format!("BIN={}", binaries().display())).args(arguments);
        command
    }

    pub fn sv_slurm(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(checkout("scripts/sv-slurm"));
        command.current_dir(self.root()).env("SVPIPE_BIN", binaries()).args(arguments);
        command
    }

    /// Calls `bams` against `ref.fa`, into `calls.vcf.gz` and `work` in the folder `out`.
    pub fn pipeline(&self, way: Way, out: &str, bams: &str, options: &str) -> Command {
        let line = format!(
            "--reference ref.fa --output {out}/calls.vcf.gz --work-dir {out}/work {options} {bams}"
        );
        match way {
            Way::Call => self.command("sv-call", &words(&line)),
            Way::Make => {
                let variables = [("OUT", out), ("BAM", bams), ("OPTIONS", options)];
                let mut command = self.make(&["-j4", "call", "REF=ref.fa"]);
                command.args(variables.map(|(name, value)| format!("{name}={value}")));
                command
            }
            Way::Slurm => self.sv_slurm(&words(&format!(
                "--partition test --time 5 --memory 1G --threads 1 --wait {line}"
            ))),
        }
    }

    /// Runs a [`pipeline`](Self::pipeline) that must succeed, and gives its records.
    #[track_caller]
    pub fn records_by(&self, way: Way, out: &str, bams: &str, options: &str) -> Vec<Record> {
        succeed(&mut self.pipeline(way, out, bams, options));
        self.vcf(format!("{out}/calls.vcf.gz")).records
    }
}
