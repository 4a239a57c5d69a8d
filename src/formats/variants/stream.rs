//! The records of a VCF, BCF or BEDPE file, one at a time: a population's has many gigabytes.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::{CallSet, Record, bcf, bedpe, vcf};
use crate::formats::text::Skipped;

/// The lines within which a VCF must show what it is.
const FIRST_LINES: usize = 1000;

pub(super) type Lines = Box<dyn Iterator<Item = Result<String>>>;

/// The lines of a text file, or those that a BCF file has as VCF.
pub(super) fn lines(path: &Path) -> Result<Lines> {
    Ok(match bcf::is_bcf(path) {
        true => Box::new(bcf::lines(path)?),
        false => Box::new(crate::formats::text::lines(path)?),
    })
}

pub(crate) struct Stream {
    path: PathBuf,
    lines: std::iter::Zip<std::ops::RangeFrom<usize>, Lines>,
    /// `None` for BEDPE.
    vcf: Option<vcf::Parser>,
    has_records: bool,
    comments: Skipped,
}

impl Stream {
    /// Tells the formats apart by content.
    pub fn open(path: &Path) -> Result<Self> {
        Self::of_lines(lines(path)?, path)
    }

    pub(super) fn of_lines(mut lines: Lines, path: &Path) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let (mut first, mut is_vcf) = (Vec::new(), name.contains(".vcf"));
        while !is_vcf
            && first.len() < FIRST_LINES
            && let Some(line) = lines.next().transpose()?
        {
            is_vcf = vcf::shows_vcf(&line);
            first.push(line);
        }
        if !is_vcf && !name.contains(".bedpe") && first.iter().all(|line| line.trim().is_empty()) {
            bail!("{}: it is empty; give a VCF, BCF or BEDPE file", failure(path));
        }
        let lines: Lines = Box::new(first.into_iter().map(Ok).chain(lines));
        Ok(Self {
            path: path.to_owned(),
            lines: (1..).zip(lines),
            vcf: is_vcf.then(vcf::Parser::default),
            has_records: false,
            comments: Skipped::default(),
        })
    }

    /// Whether each `N` for a record's own base is a placeholder, as from a BEDPE file.
    pub fn lacks_bases(&self) -> bool {
        self.vcf.is_none()
    }

    pub fn next(&mut self) -> Result<Option<Record>> {
        for (line, text) in &mut self.lines {
            let text = text?;
            let record = match &mut self.vcf {
                Some(parser) => parser.parse(line, &text),
                None => bedpe::parse(line, &text, !self.has_records),
            };
            let record = record.with_context(|| format!("line {line}"));
            if let Some(record) = record.with_context(|| failure(&self.path))? {
                self.has_records = true;
                return Ok(Some(record));
            } else if is_like_a_record(&text) {
                let path = self.path.display();
                self.comments
                    .add(|| format!("{path}, line {line}: it starts with #, as a comment does"));
            }
        }
        if self.vcf.as_ref().is_some_and(|parser| parser.samples.is_none()) {
            bail!("{}: {}", failure(&self.path), vcf::NO_COLUMN_HEADER);
        }
        std::mem::take(&mut self.comments).warn();
        Ok(None)
    }

    pub(super) fn into_calls(mut self) -> Result<CallSet> {
        let records = std::iter::from_fn(|| self.next().transpose()).collect::<Result<_>>()?;
        let vcf::Parser { header, samples, .. } = self.vcf.unwrap_or_default();
        Ok(CallSet { header, samples: samples.unwrap_or_default(), records })
    }
}

fn failure(path: &Path) -> String {
    format!("cannot read the variants in {}", path.display())
}

fn is_like_a_record(line: &str) -> bool {
    let columns: Vec<_> = line.splitn(6, '\t').collect();
    columns.len() == 6 && columns[1].parse::<u64>().is_ok()
}
