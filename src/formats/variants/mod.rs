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
mod stream;
mod vcf;

use std::path::Path;

use anyhow::{Context, Result};

pub(crate) use catalog::{Catalog, Entry};
pub(crate) use container::Container;
pub(crate) use record::{Genotype, Record};
pub(crate) use shape::{End, Shape};
pub(crate) use stream::Stream;

/// The whole of a variant file, in its own order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct CallSet {
    /// The `##` lines of a VCF.
    pub header: Vec<String>,
    pub samples: Vec<String>,
    pub records: Vec<Record>,
}

/// Reads a VCF, BCF or BEDPE file, telling them apart by content.
pub(crate) fn read(path: &Path) -> Result<CallSet> {
    Stream::open(path)?.into_calls()
}

#[cfg(test)]
fn parse(text: &str) -> Result<CallSet> {
    let lines: Vec<_> = text.lines().map(|line| Ok(line.to_owned())).collect();
    Stream::of_lines(Box::new(lines.into_iter()), Path::new("calls"))?.into_calls()
}

/// Text as an INFO value: what has a meaning there is percent-encoded, and a space is `_`.
pub(crate) fn escaped(text: &str) -> String {
    let encoded = |letter: char| match letter {
        ' ' => "_".to_owned(),
        ';' | '=' | ',' | '%' | '|' | '\0'..='\x1f' => format!("%{:02X}", letter as u8),
        _ => letter.to_string(),
    };
    text.chars().map(encoded).collect()
}

fn position(text: &str) -> Result<i64> {
    crate::formats::text::parse_position(text)
        .with_context(|| format!("a position must be a whole number from 0 up, not {text:?}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_break_out_of_its_field() {
        assert_eq!(escaped("L1 a;END=3,\t%"), "L1_a%3BEND%3D3%2C%09%25");
    }
}
