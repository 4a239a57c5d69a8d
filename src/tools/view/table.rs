//! A file of a work directory as a full table, read and written.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::full::{self, Names};
use super::layout::Tabular;
use super::{candidates, checks, run_of};
use crate::formats::text::{read_to_string, unquote_cell};
use crate::model::scored::Scored;
use crate::model::variant::Candidate;
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;
use crate::workdir::records::{Assigned, Call, Loci, LociEntry, by_shard};
use crate::workdir::store::{Kind, Origin, Output, Records, kind_of};

/// Every field of the records of one file, from candidates to calls, as `sv-view --full` prints them.
///
/// This keeps only the calls with a QUAL of 20 or more, which `sv-genotype` then writes as they are:
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/0.2.0/work");
/// # std::process::Command::new("cp").args(["-R", golden]).arg(folder.path()).status()?;
/// # let work = folder.path().join("work");
/// use svpipe::view::Table;
///
/// let mut calls = Table::read(work.join("calls.bin"))?;
/// let (quality, before) = (calls.column("quality").unwrap(), calls.rows.len());
/// calls.rows.retain(|row| row[quality].parse::<f64>().is_ok_and(|quality| quality >= 20.0));
/// calls.write(work.join("calls.bin"))?;
///
/// assert!(calls.rows.len() < before);
/// assert_eq!(Table::read(work.join("calls.bin"))?.rows.len(), calls.rows.len());
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Table {
    pub columns: Vec<String>,
    /// A cell is a name, a JSON value, or `.` for none.
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// Reads a file that lies in its work directory.
    pub fn read(file: impl AsRef<Path>) -> Result<Self> {
        let (file, mut rows) = (file.as_ref(), Vec::new());
        for_each_row(file, &run_of(file, None)?, &mut |row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(Self { columns: rows.remove(0), rows })
    }

    /// Puts the table in the place of a file of a work directory. That file's stage then leaves it alone.
    pub fn write(&self, file: impl AsRef<Path>) -> Result<()> {
        let (file, rows) = (file.as_ref(), Vec::from_iter((1..).zip(self.rows.iter().cloned())));
        Import { run: &run_of(file, None)?, file, header: &self.columns, rows: &rows }.write()
    }

    /// The place of a column in each row.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column == name)
    }
}

fn names(run: &Run) -> Names<'_> {
    Names {
        contigs: run.reference.contigs(),
        samples: run.manifest.called().iter().map(|sample| &*sample.name).collect(),
    }
}

type Visit<'a> = &'a mut dyn FnMut(Vec<String>) -> Result<()>;

/// Visits the names of the columns, and then each row.
pub(super) fn for_each_row(file: &Path, run: &Run, visit: Visit) -> Result<()> {
    fn of<T: Tabular>(kind: Kind, file: &Path, run: &Run, visit: Visit) -> Result<()> {
        let (records, names) =
            (Records::<T>::open(kind, file, run.manifest.reference_digest)?, names(run));
        visit(full::columns::<T>().into_iter().map(String::from).collect())?;
        records.enumerate().try_for_each(|(rank, record)| {
            names.rows(rank, &record?)?.into_iter().try_for_each(&mut *visit)
        })
    }
    match kind_of(file)? {
        kind @ (Kind::Candidates | Kind::Assembled) => of::<Candidate>(kind, file, run, visit),
        kind @ Kind::Loci => of::<LociEntry>(kind, file, run, visit),
        kind @ Kind::Scored => of::<Scored>(kind, file, run, visit),
        kind @ Kind::Assigned => of::<Assigned>(kind, file, run, visit),
        kind @ Kind::Calls => of::<Call>(kind, file, run, visit),
        kind => bail!(
            "{} holds {}; only the files from candidates to calls have a full table",
            file.display(),
            kind.name()
        ),
    }
}

/// Writes a file from a full table, or from a plain table of candidates.
pub(super) fn import(table: &Path, file: &Path, run: &Run) -> Result<()> {
    let text = read_to_string(table)?;
    let cells = |line: &str| Vec::from_iter(line.trim_end().split('\t').map(String::from));
    let mut rows = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    // The names of the columns are the last comment before the rows, or else the first row.
    let comments = rows
        .clone()
        .take_while(|(_, line)| line.starts_with(['#', '"']) && line.contains('#'))
        .count();
    let header = rows.nth(comments.saturating_sub(1)).map_or(Vec::new(), |(_, line)| cells(line));
    let header: Vec<_> = header
        .iter()
        .map(|name| unquote_cell(name.trim()).trim_start_matches('#').to_lowercase())
        .collect();
    let rows: Vec<_> = rows
        .filter(|(_, line)| !line.starts_with('#'))
        .map(|(number, line)| (number, cells(line)))
        .collect();
    let import = Import { run, file, header: &header, rows: &rows };
    let is_of_candidates = matches!(import.product()?.kind(), Kind::Candidates | Kind::Assembled);
    if is_of_candidates && !header.iter().any(|name| name == "proposal") {
        let mut found = candidates::parse(&text, table, run.reference.contigs())?;
        found.sort_unstable();
        return import.output()?.write_records(found);
    }
    import.write().with_context(|| format!("cannot import {}", table.display()))
}

struct Import<'a> {
    run: &'a Run,
    file: &'a Path,
    header: &'a [String],
    /// Each with its line.
    rows: &'a [(usize, Vec<String>)],
}

impl Import<'_> {
    /// What the file's name makes it. Any name that no stage uses is taken for candidates.
    fn product(&self) -> Result<Product> {
        let (run, file) = (self.run, std::path::absolute(self.file)?);
        let tail = |path: &PathBuf, steps: usize| {
            Vec::from_iter(path.iter().rev().take(steps).map(PathBuf::from))
        };
        let is_named = |product: &Product| {
            let steps = 1 + usize::from(product.shard().is_some());
            tail(&product.path(run), steps) == tail(&file, steps)
        };
        let of_sample =
            |sample| (0..run.shards.len()).map(move |shard| Product::Scored { sample, shard });
        let mut named = (0..run.manifest.samples.len()).flat_map(of_sample).chain([
            Product::Loci,
            Product::Assigned,
            Product::Calls,
        ]);
        let is_in = |folder: &str| file.parent().is_some_and(|parent| parent.ends_with(folder));
        let product = match named.find(is_named) {
            Some(product) => product,
            None if is_in("scored") => {
                bail!("{} is of no sample and shard of this run", self.file.display())
            }
            None if is_in("assembled") => Product::Assembled { alone: None, shard: 0 },
            None => Product::Candidates { alone: None },
        };
        ensure!(
            !file.exists() || kind_of(&file).is_ok_and(|found| found == product.kind()),
            "{} holds something other than {}; name another file, or delete it",
            self.file.display(),
            product.kind().name()
        );
        Ok(product)
    }

    fn output(&self) -> Result<Output> {
        let (run, product) = (self.run, self.product()?);
        // These name loci by their ranks, and so hold only for the loci that are there now.
        if product > Product::Loci {
            return Ok(product
                .output(run, String::new(), &[Product::Loci])?
                .imported()
                .at(self.file.into()));
        }
        let samples = run.manifest.samples.iter().map(|sample| sample.name.clone()).collect();
        Ok(Output::new(
            product.kind(),
            self.file,
            Origin::by_user(run.manifest.reference_digest, samples),
        ))
    }

    fn records<T: Tabular>(&self) -> Result<Vec<(usize, T)>> {
        ensure!(
            !self.header.is_empty(),
            "it is empty; a table without rows still needs the names of its columns"
        );
        names(self.run).records(self.header, self.rows)
    }

    /// `check` gets each record with its rank.
    fn write_checked<T: Tabular>(
        &self,
        records: &[(usize, T)],
        check: impl Fn(usize, &T) -> Result<()>,
    ) -> Result<()> {
        for (rank, (line, record)) in records.iter().enumerate() {
            check(rank, record).with_context(|| format!("line {line}"))?;
        }
        self.output()?.write_records(records.iter().map(|(_, record)| record))
    }

    fn write(&self) -> Result<()> {
        let (run, product) = (self.run, self.product()?);
        let loci = if product > Product::Loci { Loci::read(run)? } else { Loci::default() };
        match product {
            Product::Loci => {
                let entries = self.records::<LociEntry>()?;
                let given = entries
                    .iter()
                    .filter(|(_, entry)| matches!(entry, LociEntry::Given(_)))
                    .count();
                self.write_checked(&entries, |rank, entry| match entry {
                    LociEntry::Locus(_) if rank + given >= entries.len() => {
                        bail!("the given rows must come last")
                    }
                    LociEntry::Locus(locus) => checks::locus(locus, given),
                    LociEntry::Given(_) => Ok(()),
                })
            }
            Product::Scored { shard, .. } => {
                let (scores, ranks) = (self.records()?, &by_shard(&loci.loci, run)[shard]);
                ensure!(
                    scores.len() >= ranks.len(),
                    "it has {} rows, and this shard has {} loci",
                    scores.len(),
                    ranks.len()
                );
                self.write_checked(&scores, |rank, scored| {
                    checks::scored(scored, ranks.get(rank), &loci.loci)
                })
            }
            Product::Assigned => self.write_checked(&self.records()?, |_, assigned| {
                checks::assigned(assigned, loci.loci.len())
            }),
            Product::Calls => {
                let mut calls = self.records::<Call>()?;
                calls.sort_by_cached_key(|(_, call)| call.allele.event.ranges());
                self.write_checked(&calls, |_, call| {
                    checks::call(call, &loci, run.manifest.called().len())
                })
            }
            _ => self.write_checked(&self.records()?, |_, candidate| checks::candidate(candidate)),
        }
    }
}
