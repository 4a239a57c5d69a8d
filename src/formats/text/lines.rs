//! The lines of a file that may be too large to hold.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result};
use flate2::bufread::MultiGzDecoder;

use super::decode::{GZIP_MAGIC, decode};

const BUFFER: usize = 1 << 16;

/// The lines that [`super::read_to_string`] gives, one at a time.
pub(crate) fn lines(path: &Path) -> Result<impl Iterator<Item = Result<String>> + use<>> {
    let source = open(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(source.split(b'\n').map(|line| {
        let line = line.context("the file is truncated or corrupt; copy it again")?;
        let text = String::from_utf8(line)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        Ok(match text.starts_with('\u{feff}') || text.ends_with('\r') {
            true => text.trim_matches(['\u{feff}', '\r']).to_owned(),
            false => text,
        })
    }))
}

fn open(path: &Path) -> Result<Box<dyn BufRead>> {
    let mut file = BufReader::with_capacity(BUFFER, File::open(path)?);
    let mut source: Box<dyn BufRead> = match file.fill_buf()?.starts_with(&GZIP_MAGIC) {
        true => Box::new(BufReader::with_capacity(BUFFER, MultiGzDecoder::new(file))),
        false => Box::new(file),
    };
    // UTF-16 and bare carriage returns come from editors, and so in files that fit in memory.
    let start = source.fill_buf().context("the gzip stream is corrupt; copy the file again")?;
    if start.contains(&0) || start.contains(&b'\r') && !start.contains(&b'\n') {
        let mut bytes = Vec::new();
        source.read_to_end(&mut bytes)?;
        source = Box::new(Cursor::new(decode(bytes, path)?));
    }
    Ok(source)
}
