//! The shell script of one task. All quoting of the user's names happens here.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::Options;
use super::graph::Task;
use crate::cli::{self, DEFAULTS, USAGE_VARIABLE};
use crate::workdir::arguments::Argument;
use crate::workdir::manifest::Run;
use crate::workdir::store::{WorkDir, digest};

/// Keeps a script in a copy of the work directory from running the original's job.
const IN_A_COPY: &str = r#"if [ -e "$(dirname "$0")/../manifest.bin" ] && ! [ "$(dirname "$0")/.." -ef "$work" ]; then
    echo "$0: this job belongs to $work; run sv-call --write-jobs here first" >&2
    exit 1
fi"#;

const AT_EXIT: &str = r#"printf 'exit_status\t%s\n' $status >> "$SVPIPE_USAGE" || true
[ $status = 0 ] || exit $status"#;

pub(super) struct ScriptWriter<'a> {
    options: &'a Options,
    work: &'a WorkDir,
    /// The user's folder, to which the paths among the options are relative.
    folder: PathBuf,
    this_binary: PathBuf,
    /// Digests of the plan: what all tasks see of it, each shard, and each sample.
    common: u64,
    shards: Vec<u64>,
    samples: Vec<u64>,
}

impl<'a> ScriptWriter<'a> {
    pub fn new(options: &'a Options, run: &'a Run) -> Result<Self> {
        let manifest = &run.manifest;
        let version = env!("CARGO_PKG_VERSION");
        Ok(Self {
            options,
            work: &run.work,
            folder: std::env::current_dir().context("cannot tell the current folder")?,
            this_binary: std::env::current_exe().context("cannot tell where sv-call lies")?,
            common: digest(&(
                version,
                manifest.reference_digest,
                &manifest.regions,
                &manifest.excluded,
                manifest.roles(),
                std::fs::read(run.work.targets()).ok(),
            ))?,
            shards: run.shards.iter().map(digest).collect::<Result<_>>()?,
            samples: (manifest.samples.iter())
                .map(|sample| {
                    digest(&(&sample.name, sample.part, sample.reads_digest(), &sample.lender))
                })
                .collect::<Result<_>>()?,
        })
    }

    /// A task's script, which hands its own arguments on.
    pub fn script(&self, task: &Task) -> Result<Vec<u8>> {
        let binary = self.this_binary.with_file_name(task.step.stage.binary());
        ensure!(
            binary.is_file(),
            "{} is missing; keep all the binaries of svpipe in one folder",
            binary.display()
        );
        let flags = self.options.flags_of(task.step);
        let digest = self.digest(task)?;

        let mut words: Vec<OsString> = vec![
            binary.into(),
            "--work-dir".into(),
            self.work.path().into(),
            format!("--{DEFAULTS}").into(),
        ];
        for (flag, index) in [("sample", task.sample), ("shard", task.shard)] {
            words.extend(index.map(|index| format!("--{flag}={}", index + 1).into()));
        }
        let command: Vec<_> = words.iter().chain(&flags).map(quoted).collect();
        let script = [
            b"#!/bin/sh\nset -e\nwork=".to_vec(),
            quoted(self.work.path()),
            format!("\n{IN_A_COPY}\ncd ").into_bytes(),
            quoted(&self.folder),
            format!(
                "\nexport {USAGE_VARIABLE}=\"$work/{}\"\nrm -f \"${USAGE_VARIABLE}\"\nstatus=0\n",
                task.usage()
            )
            .into_bytes(),
            command.join(&b' '),
            format!(" \"$@\" || status=$?\n{AT_EXIT}\necho {digest} > ").into_bytes(),
            quoted(self.work.path().join(task.mark())),
            b"\n".to_vec(),
        ];
        Ok(script.concat())
    }

    /// What a task leaves when it is done. It covers no other sample than the task's own, so that adding
    /// one leaves the others done.
    pub fn digest(&self, task: &Task) -> Result<String> {
        let flags = cli::given(&task.step.arguments(), &self.options.given)?;
        let flags: Vec<_> = flags.iter().map(Argument::word).collect();
        let files: Vec<_> = (self.options.files_of(task.step).into_iter())
            .map(|path| {
                path.metadata().ok().map(|found| (found.len(), found.mtime(), found.mtime_nsec()))
            })
            .collect();
        let of_job = |all: &[u64], index: Option<usize>| {
            index.map_or(all.to_vec(), |index| vec![all[index]])
        };
        let (samples, shards) =
            (of_job(&self.samples, task.sample), of_job(&self.shards, task.shard));
        Ok(format!("{:016x}", digest(&(self.common, samples, shards, flags, files))?))
    }
}

/// A word as the shell takes it literally, whatever its bytes.
fn quoted(word: impl AsRef<OsStr>) -> Vec<u8> {
    let pieces: Vec<_> = word.as_ref().as_bytes().split(|&byte| byte == b'\'').collect();
    [b"'", pieces.join(br"'\''".as_slice()).as_slice(), b"'"].concat()
}
