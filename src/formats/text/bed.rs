//! BED files.

use std::path::Path;

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::rows::{holds_data, rows_where, starts_with_contig};
use super::{Row, Skipped, read_to_string, unquote_cell};
use crate::genome::{Dictionary, Interval};

/// The intervals of a BED file in its order, each with its row.
pub(crate) fn read_bed(path: &Path, contigs: &Dictionary) -> Result<Vec<(Interval, Row)>> {
    place_rows(bed_rows(path, contigs)?, contigs)
}

/// The rows of a BED file, with the contig, the start and the end as their first fields.
pub(crate) fn bed_rows(path: &Path, contigs: &Dictionary) -> Result<Vec<Row>> {
    let is_data =
        |line: &str| holds_data(line) || line.contains('#') && starts_with_contig(line, contigs);
    let mut rows = rows_where(&read_to_string(path)?, path, is_data);
    if rows.first().is_some_and(Row::is_header) {
        rows.remove(0);
    }
    let has_gap = |row: &Row| row.fields.iter().take(3).any(String::is_empty);
    let widths: FxHashSet<_> =
        rows.iter().filter(|row| !has_gap(row)).map(|row| row.fields.len()).collect();
    for row in &mut rows {
        // An empty cell keeps its place. Only tabs that line the columns up are dropped: they show among
        // the first three columns, and make the row wider than the others.
        if has_gap(row) && !widths.contains(&row.fields.len()) {
            row.fields.retain(|field| !field.is_empty());
        }
        // A line may mix spaces and tabs. Where tabs alone give the columns, a space is more
        // likely inside a number, as in `7 000`, and must not pass for a separator.
        if row.fields.len() < 3 || row.fields[0].contains(' ') {
            let words = row.fields.iter().flat_map(|field| field.split_ascii_whitespace());
            row.fields = words.map(|word| unquote_cell(word).into_owned()).collect();
        }
    }
    if rows.is_empty() {
        log::warn!("{} lists no interval", path.display());
    }
    Ok(rows)
}

/// The interval of each row, cut to its contig. A row of only a contig's name is the whole contig.
///
/// Published lists often name contigs that a reference lacks, so such rows are left out with a
/// warning. A file in which no row fits was made for another reference, and is refused.
pub(crate) fn place_rows(rows: Vec<Row>, contigs: &Dictionary) -> Result<Vec<(Interval, Row)>> {
    let (mut found, mut misfits) = (Vec::new(), Skipped::default());
    for row in rows {
        let name = row.field(0, "contig")?;
        let is_contig = row.fields.len() == 1 && contigs.id(name).is_some();
        let (start, end) = if is_contig { (0, i64::MAX) } else { row.extent()? };
        if end < start {
            return Err(row.error(format!("the end, {end}, comes before the start, {start}")));
        }
        match contigs.id(name).map(|contig| (contig, contigs.length(contig))) {
            Some((contig, length)) if start <= length => {
                found.push((Interval::new(contig, start, end.min(length)), row));
            }
            Some((_, length)) => misfits.add(|| row.error(format!("{name} ends at {length}"))),
            None => misfits.add(|| row.error(contigs.explain_missing(name))),
        }
    }
    if let Some(first) = misfits.first().filter(|_| found.is_empty()) {
        anyhow::bail!("{first}; no row fits, so use a BED file made for this reference");
    }
    misfits.warn();
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Interval>> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, text)?;
        let contigs = Dictionary::new([("chr1".into(), 500), ("chr2".into(), 90)])?;
        Ok(read_bed(file.path(), &contigs)?.into_iter().map(|(interval, _)| interval).collect())
    }

    #[test]
    fn untidy_rows_are_read_and_cut_to_their_contigs() {
        let text = "\u{feff}chrom start end\r\nchr2 10\t1e2\tx y\r\nchrUn 0 5\r\n\r\nchr1\t\t3\t4";
        assert_eq!(read(text).unwrap(), [Interval::new(1, 10, 90), Interval::new(0, 3, 4)]);
    }

    #[test]
    fn a_name_alone_is_the_whole_contig() {
        let text = "chr2\nchr1\t0\t9\ttelomere\nHLA-A*01:01\nchr1\t\t\n";
        let expected = [Interval::new(1, 0, 90), Interval::new(0, 0, 9), Interval::new(0, 0, 500)];
        assert_eq!(read(text).unwrap(), expected);
        assert!(read("chr2\nchr1:5-9").unwrap_err().to_string().contains("line 2: column 2"));
    }

    #[test]
    fn faults_are_named_with_their_line() {
        let error = |text| read(text).unwrap_err().to_string();
        assert!(error("chr1 1 2\nchr1 9 2").contains("line 2: the end, 2, comes before"));
        assert!(error("#\nchr1 1").contains("line 2: column 3 (end) is missing"));
        assert!(error("chr1\t0\t7 000").contains("not \"7 000\""));
        assert!(error("chr1\t0\t9\t60\nchr1\t0\t\t60").contains("line 2: the end must"));
        assert!(error("chr1,0,7").contains("separate the columns with tabs"));
        assert!(error("1 1 2").contains("but it has \"chr1\""));
    }
}
