//! `sv-call`: all stages in one command, either run here or written out as jobs for a scheduler.

mod graph;
mod jobs;
mod memory;
mod options;
mod resources;
mod script;
mod shadow;
mod steps;

use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};

pub(crate) use graph::Task;
pub use options::Options;
pub(crate) use shadow::Trials;

use crate::cli::{self, Job, Stage};
use crate::workdir::arguments;
use crate::workdir::chain::Chain;
use crate::workdir::manifest::Run;
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::store::{AtomicFile, Lock, WorkDir};

/// Runs the stages in turn, on the ambient rayon pool. Each skips what is up to date.
pub fn run(options: &Options) -> Result<()> {
    let work = WorkDir::new(std::path::absolute(options.work_dir())?);
    if options.mode.print_work_dir {
        return Ok(io::stdout().write_all(&[work.path().as_os_str().as_bytes(), b"\n"].concat())?);
    }
    let options = &memory::completed(options, &work)?;
    if !options.mode.extract_only {
        check_output(options)?;
    }
    if options.mode.dry_run {
        return jobs::list(options, &planned_apart(options, &work)?);
    }
    let lock = (!cli::caller_holds_lock()).then(|| Lock::exclusive(&work)).transpose()?;
    work.tidy();
    let outcome = run_steps(options, &work);
    if let Some(lock) = lock {
        lock.remove_if_unused(&work);
    }
    outcome
}

/// The tasks of the command that a work directory remembers, each with whether it is done.
pub(crate) fn progress(run: &Run) -> Result<Vec<(Task, bool)>> {
    let remembered = arguments::recall(&run.work)?;
    ensure!(
        !remembered.is_empty(),
        "{} remembers no run of sv-call or sv-slurm",
        run.work.path().display()
    );
    let mut options = memory::parsed(&remembered, &run.work)?;
    options.mode.extract_only = !options.has(options::OUTPUT);
    let tasks = jobs::tasks_of(&options, run);
    let done = jobs::done(&tasks, &options, run)?;
    Ok(tasks.into_iter().zip(done.iter().map(Option::is_some)).collect())
}

/// The run as it would be planned, without a change to its work directory.
fn planned_apart(options: &Options, work: &WorkDir) -> Result<Run> {
    let Some(plan) = options.steps().find(|step| step.stage == Stage::Plan) else {
        return Run::open(work.path());
    };
    let shadow = shadow::Shadow::for_planning(work)?;
    let job = Job::new(shadow.work.path());
    cli::quietly(|| (plan.run)(&job, &options.given))?;
    check_inputs(&job, options)?;
    let mut run = Run::open(shadow.work.path())?;
    for (lender, _) in run.manifest.samples.iter_mut().filter_map(|sample| sample.lender.as_mut()) {
        if let Ok(name) = lender.strip_prefix(shadow.work.path()) {
            *lender = work.path().join(name);
        }
    }
    run.work = work.clone();
    Ok(run)
}

/// Checks what no stage of this run makes: borrowed evidence, and the files that only late stages read.
fn check_inputs(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let lent = (0..run.manifest.samples.len())
        .filter(|&sample| run.manifest.samples[sample].lender.is_some());
    let recipes = Recipes::new(&run);
    let evidence =
        lent.flat_map(|sample| recipes.inputs(Product::Libstats { sample }, Route::default()));
    Chain::new(&run).require(evidence)?;
    if options.mode.extract_only { Ok(()) } else { steps::check_late_inputs(job, &options.given) }
}

fn run_steps(options: &Options, work: &WorkDir) -> Result<()> {
    let mut job = Job::in_order(options.work_dir());
    job.pipes = (!options.mode.write_jobs).then(Default::default);
    let (plan, rest): (Vec<_>, Vec<_>) =
        options.steps().partition(|step| step.stage == Stage::Plan);
    let run = |step: &steps::Step| {
        let start = Instant::now();
        (step.run)(&job, &options.given)?;
        // The last stage's summary of the calls ends the log.
        if step.stage != Stage::Genotype {
            log::info!("{} took {:.2} s", step.stage, start.elapsed().as_secs_f64());
        }
        Ok(())
    };
    plan.into_iter().try_for_each(run)?;
    check_inputs(&job, options)?;
    memory::remember(options, work)?;
    match options.mode.write_jobs {
        true => jobs::write(options, work),
        false => rest.into_iter().try_for_each(run).and_then(|()| jobs::note_called(options, work)),
    }
}

/// Finds out now, not at the end of a long run, whether the VCF can be written.
fn check_output(options: &Options) -> Result<()> {
    let output = options.output();
    if let Ok(existing) = output.canonicalize() {
        let mut inputs = options.steps().flat_map(|step| options.files_of(step));
        ensure!(
            !inputs.any(|input| input.canonicalize().is_ok_and(|input| input == existing)),
            "{} is both an input and the output; give --output another name",
            output.display()
        );
    }
    // Opening and closing a pipe would end it for its reader.
    let is_stream = output == Path::new("-")
        || output.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    ensure!(
        !(is_stream && options.mode.write_jobs),
        "jobs cannot write to {}; give --output a file",
        output.display()
    );
    if !is_stream && !options.mode.dry_run {
        AtomicFile::create(output)?;
    }
    Ok(())
}
