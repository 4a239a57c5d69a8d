//! The intermediates that are TSV, and so may have been edited or replaced by the user.
//!
//! The header is lines of the form `#svpipe <key> <value>`. A file without one is the user's own.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use xxhash_rust::xxh3::xxh3_64;

use super::codec::digest;
use super::{AtomicFile, Kind, Origin};

const HEADER_MARK: &str = "#svpipe";
/// The last line that a stage writes. It tells a table that was cut from one that has lost rows to an edit.
const LAST_LINE: &str = "#svpipe end";

pub(super) struct Table {
    header: Vec<String>,
    body: String,
}

impl Table {
    pub fn write(kind: Kind, path: &Path, origin: &Origin, body: &str) -> Result<()> {
        let body: String = body.lines().flat_map(|line| [line, "\n"]).collect();
        let mut file = AtomicFile::create(path)?;
        file.write_all(kind.signature().as_bytes())?;
        for (key, value) in [
            ("maker", origin.maker.clone()),
            ("reference", format!("{:016x}", origin.reference)),
            ("samples", serde_json::to_string(&origin.samples)?),
            ("settings", origin.settings.replace(char::is_control, " ")),
            ("origin", format!("{:016x}", digest(origin)?)),
            ("bytes", body.len().to_string()),
            ("content", format!("{:016x}", xxh3_64(body.as_bytes()))),
        ] {
            writeln!(file, "{HEADER_MARK} {key} {value}")?;
        }
        writeln!(file, "{body}{LAST_LINE}")?;
        file.commit()
    }

    /// Refuses a table that was emptied or cut short.
    pub fn read(kind: Kind, path: &Path) -> Result<Self> {
        let table = Self::read_as_it_is(kind, path)?;
        let lacks_end = table.header.iter().all(|line| line != LAST_LINE);
        let is_cut = match table.value("bytes").map(str::parse::<usize>) {
            Some(Ok(bytes)) => lacks_end && table.body.trim_start_matches('\n').len() < bytes,
            // Releases up to 0.2.0 wrote no length, but always a digest and some rows.
            _ => !table.is_by_user() && table.digest("content").is_none(),
        };
        ensure!(!table.is_empty(), kind.refusal(path, "is empty"));
        ensure!(
            !is_cut,
            kind.refusal(path, format!("is cut short: it lacks the line {LAST_LINE:?}"))
        );
        Ok(table)
    }

    pub fn read_as_it_is(kind: Kind, path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|error| kind.unreadable(path, &error))?;
        let text = crate::formats::text::decode(bytes, path).map_err(|error| {
            kind.refusal(path, format!("is no table of {} ({error})", kind.name()))
        })?;
        let header: Vec<String> = text.lines().filter_map(header_line).collect();
        if let Some(signature) = header.iter().find(|line| *line != LAST_LINE) {
            kind.check_signature(path, signature)?;
        }
        // The header's lines are blanked, so that the others keep their numbers.
        let mut body: Vec<_> = text.lines().collect();
        body.pop_if(|line| header_line(line).is_some());
        let body = body.into_iter().map(|line| if header_line(line).is_some() { "" } else { line });
        Ok(Self { header, body: body.flat_map(|line| [line, "\n"]).collect() })
    }

    pub fn is_empty(&self) -> bool {
        self.body.trim().is_empty()
    }

    pub fn content_digest(&self) -> u64 {
        xxh3_64(self.body.trim_start_matches('\n').as_bytes())
    }

    pub fn samples(&self) -> Option<Vec<String>> {
        serde_json::from_str(self.value("samples")?).ok()
    }

    pub fn is_by_user(&self) -> bool {
        self.header.iter().all(|line| line == LAST_LINE)
    }

    pub fn is_edited(&self) -> bool {
        self.digest("content") != Some(self.content_digest())
    }

    pub fn has_origin(&self, origin: &Origin) -> bool {
        digest(origin).is_ok_and(|digest| self.digest("origin") == Some(digest))
    }

    pub fn value(&self, key: &str) -> Option<&str> {
        self.header
            .iter()
            .find_map(|line| line[HEADER_MARK.len()..].trim_start().strip_prefix(key))
            .map(str::trim)
    }

    pub fn digest(&self, key: &str) -> Option<u64> {
        u64::from_str_radix(self.value(key)?, 16).ok()
    }
}

/// A line of the header as it was written, wherever an editor has put it. A spreadsheet pads it
/// with tabs, and may quote it.
fn header_line(line: &str) -> Option<String> {
    let line = line.trim();
    let quoted = line.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let is_header = quoted.unwrap_or(line).starts_with(HEADER_MARK);
    is_header.then(|| quoted.map_or(line.to_owned(), |inner| inner.replace("\"\"", "\"")))
}

/// The body of a TSV intermediate, with one blank line for each line of its header, so that line
/// numbers are those of the file. `reference` is the digest to insist on, or `None`.
pub(crate) fn read_text(
    kind: Kind,
    path: impl AsRef<Path>,
    reference: impl Into<Option<u64>>,
) -> Result<String> {
    let path = path.as_ref();
    let table = Table::read(kind, path)?;
    if let Some(found) = table.digest("reference") {
        kind.check_reference(path, found, reference.into())?;
    }
    Ok(table.body)
}
