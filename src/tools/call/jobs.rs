//! The tasks of a run as shell scripts in `jobs/`, with a Makefile over them.
//!
//! A script that succeeds leaves a `.done` file with a digest of its command and of what that
//! refers to. Those files only spare a scheduler from starting jobs: a stage that is started
//! still decides by content whether there is work, and so its outputs' times cannot serve Make.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, Result};

use super::Options;
use super::graph::{Task, tasks};
use super::script::ScriptWriter;
use crate::cli::Stage;
use crate::formats::text::or_dot;
use crate::formats::variants::Container;
use crate::genome::with_suffix;
use crate::workdir::chain::Chain;
use crate::workdir::manifest::Run;
use crate::workdir::store::{WorkDir, write_if_changed};

const MAKEFILE_HEAD: &str = "\
# Written by sv-call --write-jobs. Run it in the work directory: make -f jobs/Makefile
.SUFFIXES:
# Under -j the parallel jobs share the cores; any other job may take them all.
alone = $(if $(THREADS),--threads $(THREADS))
among_others = $(or $(alone),$(if $(filter -j%,$(MAKEFLAGS)),--threads 1))
";

fn tasks_of(options: &Options, run: &Run) -> Vec<Task> {
    let samples = run.manifest.samples.iter();
    let samples: Vec<_> =
        samples.map(|sample| (sample.name.as_str(), sample.lender.is_none())).collect();
    tasks(options.steps(), &samples, run.shards.len())
}

/// The tasks that are still to do.
fn pending<'a>(tasks: &'a [Task], options: &Options, run: &Run) -> Result<Vec<&'a Task>> {
    let (writer, mut chain) = (ScriptWriter::new(options, run)?, Chain::new(run));
    let mut done_at: Vec<Option<SystemTime>> = Vec::new();
    for task in tasks {
        let vcf = (task.step.stage == Stage::Genotype).then(|| vcf_modified(options.output()));
        let outputs = [modified(&task.product.path(run))].into_iter().chain(vcf);
        let rests_on = outputs.chain(done_at[task.after.clone()].iter().copied());
        let time =
            time_if_done(&run.work.path().join(task.mark()), &writer.script(task)?.1, rests_on);
        done_at.push(time.filter(|_| chain.is_ready(task.product)));
    }
    Ok(tasks.iter().zip(done_at).filter(|(_, time)| time.is_none()).map(|(task, _)| task).collect())
}

fn print(pending: &[&Task]) -> Result<()> {
    let number = |rank: Option<usize>| or_dot(rank.map(|rank| rank + 1));
    let row = |task: &&Task| {
        format!(
            "{}\t{}\t{}\t{}\n",
            task.step.stage,
            number(task.sample),
            number(task.shard),
            task.script()
        )
    };
    let rows: String = pending.iter().map(row).collect();
    Ok(write!(io::stdout(), "#stage\tsample\tshard\tscript\n{rows}")?)
}

/// Prints the table of the tasks that are still to do.
pub(super) fn list(options: &Options, run: &Run) -> Result<()> {
    print(&pending(&tasks_of(options, run), options, run)?)
}

/// Writes the scripts and the Makefile, and prints the same table.
pub(super) fn write(options: &Options, work: &WorkDir) -> Result<()> {
    let run = Run::open(work.path())?;
    let (tasks, writer) = (tasks_of(options, &run), ScriptWriter::new(options, &run)?);
    for task in &tasks {
        write_if_changed(&work.path().join(task.script()), &writer.script(task)?.0)?;
    }
    let pending = pending(&tasks, options, &run)?;
    for mark in
        pending.iter().map(|task| work.path().join(task.mark())).filter(|mark| mark.exists())
    {
        fs::remove_file(&mark).with_context(|| format!("cannot remove {}", mark.display()))?;
    }
    write_if_changed(&work.path().join("jobs/Makefile"), makefile(&tasks).as_bytes())?;
    print(&pending)
}

/// When a task ended, if it ran as it would now and all that it rests on is there and no newer.
fn time_if_done(
    mark: &Path,
    digest: &str,
    mut rests_on: impl Iterator<Item = Option<SystemTime>>,
) -> Option<SystemTime> {
    let ended = modified(mark)?;
    let is_same = fs::read_to_string(mark).ok()?.trim() == digest;
    (is_same && rests_on.all(|time| time.is_some_and(|time| time <= ended))).then_some(ended)
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|found| found.modified()).ok()
}

/// A bgzipped VCF or a BCF counts as missing without its index.
fn vcf_modified(path: &Path) -> Option<SystemTime> {
    let is_indexed = [".tbi", ".csi"].iter().any(|suffix| with_suffix(path, suffix).exists());
    modified(path).filter(|_| is_indexed || !Container::is_indexed(path))
}

fn makefile(tasks: &[Task]) -> String {
    let mut text = String::from(MAKEFILE_HEAD);
    // The last task comes first, as the default goal.
    for task in tasks.iter().rev() {
        let after: String =
            tasks[task.after.clone()].iter().flat_map(|task| [" ".into(), task.mark()]).collect();
        let threads = if task.sample.or(task.shard).is_some() { "among_others" } else { "alone" };
        text += &format!("\n{}:{after}\n\tsh {} $({threads})\n", task.mark(), task.script());
    }
    text
}
