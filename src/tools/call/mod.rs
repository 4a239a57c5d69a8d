//! `sv-call`: all stages in one command, either run here or written out as jobs for a scheduler.

mod graph;
mod jobs;
mod memory;
mod options;
mod script;
mod steps;

use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};

pub use options::Options;

use crate::cli::{self, Job, Stage};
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
    let lock = (!cli::caller_holds_lock()).then(|| Lock::exclusive(&work)).transpose()?;
    work.tidy();
    let outcome = run_steps(options, &work);
    if let Some(lock) = lock {
        lock.remove_if_unused(&work);
    }
    outcome
}

fn run_steps(options: &Options, work: &WorkDir) -> Result<()> {
    let job = Job::new(options.work_dir());
    let (plan, rest): (Vec<_>, Vec<_>) = options.steps().partition(|own| own.stage == Stage::Plan);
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
    if !options.mode.extract_only {
        steps::check_late_inputs(&job, &options.given)?;
    }
    memory::remember(options, work)?;
    match options.mode.write_jobs {
        true => jobs::write(options, work),
        false => rest.into_iter().try_for_each(run),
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
    if !is_stream {
        AtomicFile::create(output)?;
    }
    Ok(())
}
