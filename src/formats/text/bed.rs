//! BED files.

use std::path::Path;

use anyhow::Result;

use super::{Row, rows, unquote_cell};
use crate::genome::{Dictionary, Interval};

/// The intervals of a BED file in its order, cut to their contigs, each with its row.
///
/// A row of only a contig's name is the whole contig.
/// Published lists often name contigs that a reference lacks, so such rows are left out with a
/// warning. A file in which no row fits was made for another reference, and is refused.
pub(crate) fn read_bed(path: &Path, contigs: &Dictionary) -> Result<Vec<(Interval, Row)>> {
    let mut found = Vec::new();
    let mut misfits = Vec::new();
    for mut row in rows(path)? {
        // A line may mix spaces and tabs. Where tabs alone give the columns, a space is more
        // likely inside a number, as in `7 000`, and must not pass for a separator.
        row.fields.retain(|field| !field.is_empty());
        if row.fields.len() < 3 || row.fields[0].contains(' ') {
            let words = row.fields.iter().flat_map(|field| field.split_ascii_whitespace());
            row.fields = words.map(|word| unquote_cell(word).into_owned()).collect();
        }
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
            Some((_, length)) => misfits.push(row.error(format!("{name} ends at {length}"))),
            None => misfits.push(row.error(contigs.explain_missing(name))),
        }
    }
    match misfits.first() {
        Some(first) if found.is_empty() => {
            anyhow::bail!("{first}; no row fits, so use a BED file made for this reference")
        }
        Some(first) => log::warn!("{first}; rows left out like this one: {}", misfits.len()),
        None if found.is_empty() => log::warn!("{} lists no interval", path.display()),
        None => {}
    }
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
        assert!(error("chr1,0,7").contains("separate the columns with tabs"));
        assert!(error("1 1 2").contains("but it has \"chr1\""));
    }
}
