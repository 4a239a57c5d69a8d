//! The lines of a file that may be too large to hold.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::decode::{BINARY, decode, latin1, warn_of_latin1};
use super::gzip::{BUFFER_BYTES, DAMAGED, ensure_whole, unpacked};

/// The lines that [`super::read_to_string`] gives, one at a time.
pub(crate) fn lines(path: &Path) -> Result<impl Iterator<Item = Result<String>> + use<>> {
    let source = open(path).with_context(|| format!("cannot read {}", path.display()))?;
    let (path, mut has_warned) = (path.to_owned(), false);
    let lines = source.split(b'\n').map(move |line| {
        let failure = || format!("cannot read {}", path.display());
        let line = line.context(DAMAGED).with_context(failure)?;
        ensure!(memchr::memchr(0, &line).is_none(), "{}: {BINARY}", failure());
        let text = String::from_utf8(line).unwrap_or_else(|error| {
            if !std::mem::replace(&mut has_warned, true) {
                warn_of_latin1(&path);
            }
            latin1(error.as_bytes())
        });
        Ok(match text.starts_with('\u{feff}') || text.ends_with('\r') {
            true => text.trim_matches(['\u{feff}', '\r']).to_owned(),
            false => text,
        })
    });
    // A file that several editors have changed may end only some lines with a bare carriage return.
    Ok(lines.flat_map(|line| match line {
        Ok(text) if text.contains('\r') => text.split('\r').map(|part| Ok(part.into())).collect(),
        whole => vec![whole],
    }))
}

fn open(path: &Path) -> Result<Box<dyn BufRead>> {
    let file = File::open(path)?;
    ensure_whole(&file)?;
    let mut source = unpacked(BufReader::with_capacity(BUFFER_BYTES, file))?;
    // UTF-16 comes from editors, and so in files that fit in memory.
    if source.fill_buf().context(DAMAGED)?.contains(&0) {
        let mut bytes = Vec::new();
        source.read_to_end(&mut bytes).context(DAMAGED)?;
        source = Box::new(Cursor::new(decode(bytes, path)?));
    }
    Ok(source)
}
