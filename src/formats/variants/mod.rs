//! Variants as other programs write them: VCF, BCF and BEDPE.
//!
//! A file that is malformed is an error. A well-formed record that describes nothing we model,
//! such as a SNP, is kept, with the reason in place of its [`Shape`].

mod allele;
mod bcf;
mod bedpe;
mod catalog;
mod container;
mod record;
mod shape;
mod vcf;

use std::path::Path;

use anyhow::{Context, Result, bail};

pub(crate) use catalog::{Catalog, Entry};
pub(crate) use container::Container;
pub(crate) use record::{Genotype, Record};
pub(crate) use shape::{End, Shape};

/// The whole of a variant file, in its own order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct CallSet {
    /// The `##` lines of a VCF.
    pub header: Vec<String>,
    pub samples: Vec<String>,
    pub records: Vec<Record>,
    /// Whether each `N` for a record's own base is a placeholder, as from a BEDPE file.
    pub lacks_bases: bool,
}

/// Reads a VCF, BCF or BEDPE file, telling them apart by content.
pub(crate) fn read(path: &Path) -> Result<CallSet> {
    let text = if bcf::is_bcf(path) {
        bcf::lines(path)?.collect::<Result<Vec<_>>>()?.join("\n")
    } else {
        crate::formats::text::read_to_string(path)?
    };
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    parse(&text, &name).with_context(|| format!("cannot read the variants in {}", path.display()))
}

fn parse(text: &str, file_name: &str) -> Result<CallSet> {
    if vcf::is_vcf(text) || file_name.contains(".vcf") {
        vcf::parse(text)
    } else if text.trim().is_empty() && !file_name.contains(".bedpe") {
        bail!("it is empty; give a VCF, BCF or BEDPE file")
    } else {
        bedpe::parse(text)
    }
}

fn position(text: &str) -> Result<i64> {
    crate::formats::text::parse_position(text)
        .with_context(|| format!("a position must be a whole number from 0 up, not {text:?}"))
}
