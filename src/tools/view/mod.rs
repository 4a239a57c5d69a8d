//! `sv-view`: any intermediate as TSV, and those from candidates to calls back from TSV.

mod candidates;
mod checks;
mod full;
mod layout;
mod results;
mod table;
#[cfg(test)]
mod tests;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub use table::Table;

use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, Records, WorkDir, kind_of, read_records, read_text};

/// Print a file of a work directory as TSV, or make one from a TSV file
#[derive(clap::Args, Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The intermediate to print or, with --from, to write
    #[arg(value_name = "FILE")]
    pub file: PathBuf,
    /// Write FILE from this table, as --full prints it; FILE's stage then leaves it alone
    #[arg(long, value_name = "TSV")]
    pub from: Option<PathBuf>,
    /// The run that FILE belongs to [default: the one whose folder holds FILE]
    #[arg(long, value_name = "DIR")]
    pub work_dir: Option<PathBuf>,
    /// Print every field, in the table that --from reads back without loss
    #[arg(long, conflicts_with = "from")]
    full: bool,
}

impl Options {
    /// The settings that print this file.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        Self { file: file.into(), from: None, work_dir: None, full: false }
    }
}

/// The run in `work_dir`, or else the one whose folder holds a file.
fn run_of(file: &Path, work_dir: Option<&Path>) -> Result<Run> {
    /// The folders above a file as deep as `alone/S/assembled/1.bin`.
    const DEEPEST: usize = 4;
    let absolute = std::path::absolute(file)?;
    let mut folders = absolute.ancestors().skip(1).take(DEEPEST);
    let folder =
        work_dir.or_else(|| folders.find(|folder| WorkDir::new(folder).manifest().exists()));
    Run::open(
        folder.with_context(|| {
            format!("{} is in no work directory; give --work-dir", file.display())
        })?,
    )
}

/// Prints to standard output, or writes the file.
pub fn run(options: &Options) -> Result<()> {
    let (file, work_dir) = (&options.file, options.work_dir.as_deref());
    if let Some(table) = &options.from {
        return table::import(table, file, &run_of(file, work_dir)?);
    }
    let (kind, run) = (kind_of(file)?, run_of(file, work_dir)?);
    let (out, digest) =
        (&mut BufWriter::new(std::io::stdout().lock()), run.manifest.reference_digest);
    if options.full {
        let mut mark = "#";
        table::for_each_row(file, &run, &mut |row| {
            Ok(writeln!(out, "{}{}", std::mem::take(&mut mark), row.join("\t"))?)
        })?;
        return Ok(out.flush()?);
    }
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
        Kind::Depth => {
            results::depth(Records::open(kind, file, digest)?, run.reference.contigs(), out)?
        }
        Kind::Alleles => {
            results::alleles(&read_records(kind, file, digest)?, run.reference.contigs(), out)?
        }
        Kind::Karyotypes => out.write_all(
            crate::stages::genotype::segment_table(
                &read_records(kind, file, digest)?,
                run.reference.contigs(),
            )
            .as_bytes(),
        )?,
        Kind::Targets => {
            results::targets(&read_records(kind, file, digest)?, run.reference.contigs(), out)?
        }
        Kind::Fates => {
            results::fates(Records::open(kind, file, digest)?, run.reference.contigs(), out)?
        }
        Kind::Calls => results::calls(&read_records(kind, file, digest)?, &run, out)?,
    }
    Ok(out.flush()?)
}
