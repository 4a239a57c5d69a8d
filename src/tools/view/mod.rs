//! `sv-view`: any intermediate as TSV, and candidates back from TSV.

mod candidates;
mod results;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, Origin, Output, WorkDir, kind_of, read_records, read_text};

/// Print a file of a work directory as TSV, or make candidates from a TSV file
#[derive(clap::Args, Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The intermediate to print or, with --from, the candidates.bin to write
    #[arg(value_name = "FILE")]
    pub file: PathBuf,
    /// Write FILE from this table of candidates; sv-cluster then leaves FILE alone
    #[arg(long, value_name = "TSV")]
    pub from: Option<PathBuf>,
    /// The run that FILE belongs to [default: the one whose folder holds FILE]
    #[arg(long, value_name = "DIR")]
    pub work_dir: Option<PathBuf>,
}

impl Options {
    /// The settings that print this file.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        Self { file: file.into(), from: None, work_dir: None }
    }

    fn open_run(&self) -> Result<Run> {
        let file = std::path::absolute(&self.file)?;
        let found = file
            .ancestors()
            .skip(1)
            .take(2)
            .find(|folder| WorkDir::new(folder).manifest().exists());
        let folder = self.work_dir.as_deref().or(found);
        Run::open(folder.with_context(|| {
            format!("{} is in no work directory; give --work-dir", self.file.display())
        })?)
    }
}

/// Prints to standard output, or writes the candidates.
pub fn run(options: &Options) -> Result<()> {
    let file = &options.file;
    if let Some(table) = &options.from {
        return import(table, file, &options.open_run()?);
    }
    let (kind, run) = (kind_of(file)?, options.open_run()?);
    let (out, digest) =
        (&mut BufWriter::new(std::io::stdout().lock()), run.manifest.reference_digest);
    match kind {
        Kind::Libstats | Kind::Peaks => {
            out.write_all(read_text(kind, file, digest)?.trim_start_matches('\n').as_bytes())?
        }
        Kind::Manifest => results::manifest(&read_records(kind, file, None)?, out)?,
        Kind::Evidence => crate::workdir::evidence::write_table(&run, file, out)?,
        Kind::Candidates | Kind::Assembled => {
            candidates::write(&read_records(kind, file, digest)?, run.reference.contigs(), out)?
        }
        Kind::Loci => {
            results::loci(&read_records(kind, file, digest)?, run.reference.contigs(), out)?
        }
        Kind::Scored => results::scored(&read_records(kind, file, digest)?, out)?,
        Kind::Assigned => results::assigned(&read_records(kind, file, digest)?, &run, out)?,
        Kind::Calls => results::calls(&read_records(kind, file, digest)?, &run, out)?,
    }
    Ok(out.flush()?)
}

fn import(table: &Path, file: &Path, run: &Run) -> Result<()> {
    let is_assembled = file.parent().is_some_and(|folder| folder.ends_with("assembled"));
    let kind = if is_assembled { Kind::Assembled } else { Kind::Candidates };
    let is_replaceable = !file.exists() || kind_of(file).is_ok_and(|found| found == kind);
    ensure!(
        is_replaceable,
        "{} holds something other than candidates; name another file, or delete it",
        file.display()
    );
    let mut found = candidates::read(table, run.reference.contigs())?;
    found.sort_unstable();
    let samples = run.manifest.samples.iter().map(|sample| sample.name.clone()).collect();
    Output::new(kind, file, Origin::by_user(run.manifest.reference_digest, samples))
        .write_records(found)
}
