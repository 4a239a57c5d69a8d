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
use rustc_hash::FxHashMap;

use super::Options;
use super::graph::{Task, tasks};
use super::resources::{Resources, Sizes};
use super::script::ScriptWriter;
use crate::cli::Stage;
use crate::formats::text::or_dot;
use crate::formats::variants::Container;
use crate::genome::with_suffix;
use crate::workdir::chain::Chain;
use crate::workdir::manifest::Run;
use crate::workdir::store::{WorkDir, write_if_changed};

const RESOURCES: &str = "script\tmegabytes\tminutes\tthreads";
const MAKEFILE_HEAD: &str = "\
# Written by sv-call --write-jobs. Run it in the work directory: make -f jobs/Makefile
.SUFFIXES:
# Under -j the parallel jobs share the cores; any other job may take them all.
alone = $(if $(THREADS),--threads $(THREADS))
among_others = $(or $(alone),$(if $(filter -j%,$(MAKEFLAGS)),--threads 1))
";

/// The digest of each task that `sv-call` has done by itself. It stands in for their marks.
const CALLED: &str = "jobs/called.tsv";

pub(super) fn tasks_of(options: &Options, run: &Run) -> Vec<Task> {
    let samples = run.manifest.samples.iter();
    let samples: Vec<_> =
        samples.map(|sample| (sample.name.as_str(), sample.lender.is_none())).collect();
    tasks(options.steps(), &samples, run.shards.len())
}

/// For each task, when it ended, if it is done.
pub(super) fn done(
    tasks: &[Task],
    options: &Options,
    run: &Run,
) -> Result<Vec<Option<SystemTime>>> {
    let (writer, mut chain) = (ScriptWriter::new(options, run)?, Chain::new(run));
    let called_path = run.work.path().join(CALLED);
    let called = fs::read_to_string(&called_path).unwrap_or_default();
    let called: FxHashMap<_, _> = called.lines().filter_map(|line| line.split_once('\t')).collect();
    let mut done_at: Vec<Option<SystemTime>> = Vec::new();
    for task in tasks {
        let (mark, digest) = (run.work.path().join(task.mark()), writer.digest(task)?);
        let vcf = (task.step.stage == Stage::Genotype).then(|| vcf_modified(options.output()));
        let outputs = [modified(&task.product.path(run))].into_iter().chain(vcf);
        let rests_on: Option<Vec<_>> =
            outputs.chain(done_at[task.after.clone()].iter().copied()).collect();
        let by_script = modified(&mark)
            .filter(|_| fs::read_to_string(&mark).is_ok_and(|text| text.trim() == digest));
        let by_call = modified(&called_path).filter(|_| called.get(&*task.name) == Some(&&*digest));
        // It ran as it would now, and all that it rests on is there and no newer.
        let holds = |ended: &SystemTime| {
            rests_on.as_ref().is_some_and(|times| times.iter().all(|time| time <= ended))
        };
        done_at.push(
            [by_script, by_call]
                .into_iter()
                .flatten()
                .find(holds)
                .filter(|_| chain.is_ready(task.product)),
        );
    }
    Ok(done_at)
}

fn with_resources(task: &Task, sizes: &Sizes) -> String {
    let Resources { megabytes, minutes, threads } = sizes.resources(task);
    format!("{}\t{megabytes}\t{minutes}\t{threads}", task.script())
}

/// Prints the table of the tasks that are still to do.
fn print(
    tasks: &[Task],
    done: &[Option<SystemTime>],
    options: &Options,
    sizes: &Sizes,
) -> Result<()> {
    let number = |rank: Option<usize>| or_dot(rank.map(|rank| rank + 1));
    let is_wide = options.mode.list_resources;
    let row = |(task, _): (&Task, _)| {
        let rest = if is_wide { with_resources(task, sizes) } else { task.script() };
        format!("{}\t{}\t{}\t{rest}\n", task.step.stage, number(task.sample), number(task.shard))
    };
    let rows: String = tasks.iter().zip(done).filter(|(_, time)| time.is_none()).map(row).collect();
    Ok(write!(
        io::stdout(),
        "#stage\tsample\tshard\t{}\n{rows}",
        if is_wide { RESOURCES } else { "script" }
    )?)
}

pub(super) fn list(options: &Options, run: &Run) -> Result<()> {
    let tasks = tasks_of(options, run);
    print(&tasks, &done(&tasks, options, run)?, options, &Sizes::of(run))
}

/// Writes the scripts, their resources and the Makefile, and prints the same table.
pub(super) fn write(options: &Options, work: &WorkDir) -> Result<()> {
    let run = Run::open(work.path())?;
    let (tasks, writer, sizes) =
        (tasks_of(options, &run), ScriptWriter::new(options, &run)?, Sizes::of(&run));
    let done = done(&tasks, options, &run)?;
    for (task, &ended) in tasks.iter().zip(&done) {
        let [script, mark, usage] =
            [task.script(), task.mark(), task.usage()].map(|name| work.path().join(name));
        write_if_changed(&script, &writer.script(task)?)?;
        match ended {
            Some(ended) if modified(&mark) == Some(ended) => {}
            Some(ended) => {
                write_if_changed(&mark, (writer.digest(task)? + "\n").as_bytes())?;
                let dated = fs::File::open(&mark).and_then(|file| file.set_modified(ended));
                dated.with_context(|| format!("cannot write {}", mark.display()))?;
            }
            None => {
                for path in [mark, usage].into_iter().filter(|path| path.exists()) {
                    fs::remove_file(&path)
                        .with_context(|| format!("cannot remove {}", path.display()))?;
                }
            }
        }
    }
    let rows: String = tasks.iter().map(|task| with_resources(task, &sizes) + "\n").collect();
    write_if_changed(
        &work.path().join("jobs/resources.tsv"),
        format!("#{RESOURCES}\n{rows}").as_bytes(),
    )?;
    write_if_changed(&work.path().join("jobs/Makefile"), makefile(&tasks).as_bytes())?;
    print(&tasks, &done, options, &sizes)
}

/// Notes that `sv-call` has done all tasks, so that a scheduler that takes over starts none of them.
pub(super) fn note_called(options: &Options, work: &WorkDir) -> Result<()> {
    let run = Run::open(work.path())?;
    let (tasks, writer, path) =
        (tasks_of(options, &run), ScriptWriter::new(options, &run)?, work.path().join(CALLED));
    let row = |task: &Task| Ok(format!("{}\t{}\n", task.name, writer.digest(task)?));
    let rows = tasks.iter().map(row).collect::<Result<String>>()?;
    let outputs = tasks.iter().map(|task| task.product.path(&run)).chain([options.output().into()]);
    if outputs.filter(|path| path.is_file()).filter_map(|path| modified(&path)).max()
        > modified(&path)
    {
        let _ = fs::remove_file(&path);
    }
    write_if_changed(&path, format!("#svpipe called 1\n{rows}").as_bytes())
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
