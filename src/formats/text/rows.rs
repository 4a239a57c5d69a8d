//! Lines split into fields, each of which knows where it came from.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Error, Result, anyhow};

use super::{read_to_string, unquote_cell};
use crate::genome::Dictionary;

/// No contig is this long, and sums of such positions are still far from overflowing.
const LARGEST_POSITION: i64 = 1 << 48;

/// A line that holds data. It has at least one field.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    path: Arc<Path>,
    /// Counts from 1, as editors do.
    pub line: usize,
    pub fields: Vec<String>,
}

impl Row {
    /// The line is split at its tabs, or at runs of spaces if it has none.
    pub(in crate::formats) fn new(path: Arc<Path>, line: usize, text: &str) -> Self {
        Self { path, line, fields: split_fields(text.trim()) }
    }

    /// An error that names the file and the line.
    pub fn error(&self, message: impl Display) -> Error {
        anyhow!("{}, line {}: {message}", self.path.display(), self.line)
    }

    /// The field in a column that counts from 0. `name` says in an error what it should hold.
    pub fn field(&self, column: usize, name: &str) -> Result<&str> {
        let field = self.fields.get(column).map(String::as_str);
        field.ok_or_else(|| {
            let is_csv = self.fields.len() == 1 && self.fields[0].contains([',', ';']);
            let cure = if is_csv { "; separate the columns with tabs" } else { "" };
            self.error(format!("column {} ({name}) is missing{cure}", column + 1))
        })
    }

    pub fn parse<T: FromStr>(&self, column: usize, name: &str) -> Result<T> {
        let field = self.field(column, name)?;
        // A spreadsheet or a data frame may have written a whole number as `4.0`.
        let whole = || {
            let (sign, size) = field.strip_prefix('-').map_or((1, field), |size| (-1, size));
            (sign * parse_position(size)?).to_string().parse().ok()
        };
        let value = field.parse().ok().or_else(whole);
        value.ok_or_else(|| self.error(format!("{field:?} is not a valid {name}")))
    }

    /// A field as [`parse_position`] reads it.
    pub fn position(&self, column: usize, name: &str) -> Result<i64> {
        let field = self.field(column, name)?;
        parse_position(field).ok_or_else(|| {
            self.error(format!("the {name} must be a whole number from 0 up, not {field:?}"))
        })
    }

    /// The start and the end of a BED row. A name alone, as in Delly's lists, covers its contig.
    pub fn extent(&self) -> Result<(i64, i64)> {
        // Neither a range nor columns with other separators must pass for a name.
        let name = self.field(0, "contig")?;
        let is_range = name.rsplit_once(':').is_some_and(|(_, rest)| rest.contains('-'));
        if self.fields.len() == 1 && !is_range && !name.contains([',', ';']) {
            return Ok((0, i64::MAX));
        }
        Ok((self.position(1, "start")?, self.position(2, "end")?))
    }

    /// Whether the row could name the columns: it has several fields, and none is like a number.
    pub fn is_header(&self) -> bool {
        let is_numeric = |field: &String| {
            field.trim_start_matches(['-', '+']).starts_with(|first: char| first.is_ascii_digit())
        };
        self.fields.len() > 1 && !self.fields.iter().any(is_numeric)
    }
}

/// The data rows of a table with a numeric column: [`split_rows`] of a file, less a header row.
pub(crate) fn rows(path: &Path) -> Result<Vec<Row>> {
    let mut rows = split_rows(&read_to_string(path)?, path);
    if rows.first().is_some_and(Row::is_header) {
        rows.remove(0);
    }
    Ok(rows)
}

/// Every line of `text` but blank ones, `#` comments, and a genome browser's own lines.
/// `path` is only for errors.
pub(crate) fn split_rows(text: &str, path: &Path) -> Vec<Row> {
    rows_where(text, path, holds_data)
}

pub(super) fn rows_where(text: &str, path: &Path, is_data: impl Fn(&str) -> bool) -> Vec<Row> {
    let path = Arc::<Path>::from(path);
    let lines = text.lines().zip(1..).filter(|(text, _)| is_data(text));
    lines.map(|(text, line)| Row::new(path.clone(), line, text)).collect()
}

/// Whether a line starts with a contig's name, which may itself start as a comment does.
pub(super) fn starts_with_contig(line: &str, contigs: &Dictionary) -> bool {
    line.split_whitespace().next().is_some_and(|word| contigs.id(&unquote_cell(word)).is_some())
}

pub(in crate::formats) fn holds_data(line: &str) -> bool {
    let mut words = line.split_whitespace();
    match words.next() {
        None => false,
        // A contig may have such a name too, but then a position follows.
        Some("track" | "browser") => words.next().and_then(parse_position).is_some(),
        // A spreadsheet quotes comments, too. No position follows their first word.
        Some(word) if word.starts_with("\"#") => {
            word.ends_with('"') && words.next().and_then(parse_position).is_some()
        }
        Some(word) => !word.trim_start_matches('"').starts_with('#'),
    }
}

fn split_fields(line: &str) -> Vec<String> {
    if line.contains('\t') {
        line.split('\t').map(|field| unquote_cell(field.trim()).into_owned()).collect()
    } else {
        line.split_whitespace().map(|field| unquote_cell(field).into_owned()).collect()
    }
}

/// A whole number from 0 up, as people and their tools write it: `1500`, `1,500`, `1500.0`, `1e+05`.
pub(crate) fn parse_position(text: &str) -> Option<i64> {
    let whole = |number: f64| (number.fract() == 0.0).then_some(number as i64);
    let position = match text.split_once(',') {
        // In much of Europe, `1.000` is a thousand.
        None if text.ends_with(".000") && text.len() <= "999.000".len() && text != "0.000" => {
            return None;
        }
        None => text.parse().ok().or_else(|| whole(text.parse().ok()?))?,
        Some((_, rest)) if rest.split(',').all(|group| group.len() == 3) => {
            text.replace(',', "").parse().ok()?
        }
        Some(_) => return None,
    };
    (0..=LARGEST_POSITION).contains(&position).then_some(position)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_data_lines_become_rows_and_they_keep_their_numbers() {
        let text = "track name=x\nbrowser hide all\n\n # note\na  1 \n\"b c\"\t\t2\ntrack\t3\n";
        let rows = split_rows(text, Path::new("x.bed"));
        let found: Vec<_> = rows.iter().map(|row| (row.line, row.fields.join("|"))).collect();
        assert_eq!(found, [(5, "a|1".into()), (6, "b c||2".into()), (7, "track|3".into())]);
        let error = rows[0].position(2, "end").unwrap_err();
        assert_eq!(error.to_string(), "x.bed, line 5: column 3 (end) is missing");
    }

    #[test]
    fn a_header_has_no_numbers() {
        let rows = split_rows("chrom1 start1 end1\nchr1 1x -2y\n", Path::new("x"));
        assert!(rows[0].is_header() && !rows[1].is_header());
    }

    #[test]
    fn positions_may_have_separators_and_exponents() {
        for text in ["100000", "100,000", "1e+05", "100000.0"] {
            assert_eq!(parse_position(text), Some(100_000), "{text}");
        }
        for text in ["", "-1", "1.5", "2.000", "1,5", "inf", "NaN", "1e30", "12kb"] {
            assert_eq!(parse_position(text), None, "{text}");
        }
    }
}
