//! Text as people save it: any line ending, a byte-order mark, UTF-16, gzip, spaces for tabs.

mod bed;
mod cell;
mod decode;
mod genes;
mod gzip;
mod lines;
mod paths;
mod pedigree;
mod region;
mod rows;
mod skipped;

use std::path::Path;

use anyhow::{Result, bail};

pub(crate) use bed::{bed_rows, place_rows, read_bed};
pub(crate) use cell::{quote_cell, quote_name, unquote_cell};
pub(crate) use decode::{decode, is_stream, read_to_string};
pub(crate) use genes::{Gene, Transcript, read_genes};
pub(crate) use gzip::{GZIP_MAGIC, ensure_whole};
pub(crate) use lines::lines;
pub(crate) use paths::read_paths;
pub(crate) use pedigree::read_pedigree;
pub(crate) use region::{parse_place, parse_region};
pub(super) use rows::holds_data;
pub(crate) use rows::{Row, parse_position, rows, split_rows};
pub(crate) use skipped::Skipped;

/// A value as a field of a table or a VCF, where `.` stands for none.
pub(crate) fn or_dot(value: Option<impl ToString>) -> String {
    value.map_or(".".to_owned(), |value| value.to_string())
}

/// Refuses a table of `sv-train` that does not start with its `signature` and a version that is known.
pub(crate) fn check_version(text: &str, signature: &str, known: u32, path: &Path) -> Result<()> {
    let rest = text.trim_start().strip_prefix(signature);
    match rest.and_then(|rest| rest.split_whitespace().next()?.parse::<u32>().ok()) {
        Some(version) if (1..=known).contains(&version) => Ok(()),
        Some(version) => {
            bail!("{} has format version {version}, and this svpipe reads {known}", path.display())
        }
        None => bail!(
            "{} does not start with \"{signature}{known}\", as sv-train writes it",
            path.display()
        ),
    }
}
