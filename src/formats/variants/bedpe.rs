//! BEDPE: two intervals a row, each holding one breakend.
//!
//! A `+` strand keeps the left side of its break. A type, in the name or in any column after the
//! strands, takes precedence over the strands of a row that stays on one contig.

use std::path::Path;

use anyhow::{Result, ensure};

use super::{Record, position, vcf};
use crate::formats::text::{Row, holds_data};

/// The record on a line, if it has one. The first row may name the columns.
pub(super) fn parse(line: usize, text: &str, is_first: bool) -> Result<Option<Record>> {
    // The caller names the file in errors.
    let row = Row::new(Path::new("").into(), line, text);
    if !holds_data(text) || is_first && row.fields.len() >= 6 && row.is_header() {
        return Ok(None);
    }
    record(line, &Vec::from_iter(row.fields.iter().map(String::as_str))).map(Some)
}

/// The middle base of an interval, counted from 1, and the offsets of the first and the last.
fn place(start: &str, end: &str) -> Result<(i64, String)> {
    let (start, end) = (position(start)?, position(end)?);
    ensure!(start <= end, "the interval {start}-{end} ends before it starts");
    let (first, last) = (start + 1, end.max(start + 1));
    let middle = (first + last) / 2;
    Ok((middle, format!("{},{}", first - middle, last - middle)))
}

/// The type named by a column such as `DEL`, `deletion_7` or `SVTYPE=DEL;SVLEN=-80`.
fn named_type(column: &str) -> Option<&'static str> {
    column.split(|letter: char| !letter.is_ascii_alphabetic()).find_map(|word| {
        match word.to_ascii_uppercase().as_str() {
            "DEL" | "DELETION" => Some("DEL"),
            "DUP" | "DUPLICATION" => Some("DUP"),
            "INV" | "INVERSION" => Some("INV"),
            "INS" | "INSERTION" => Some("INS"),
            _ => None,
        }
    })
}

fn record(line: usize, columns: &[&str]) -> Result<Record> {
    ensure!(
        columns.len() >= 6,
        "{} columns; a BEDPE row has at least six, separated by tabs, and a VCF starts with its header",
        columns.len()
    );
    let column =
        |index: usize| columns.get(index).copied().filter(|text| !text.is_empty()).unwrap_or(".");
    ensure!(!columns[3].is_empty(), "column 4 (the second contig) is empty; write . for none");
    let mut first = (column(0), place(column(1), column(2))?, column(8));
    let extra = columns.get(10..).unwrap_or_default();
    // Our own rows end with the type, the filter, the size and the genotypes.
    let (filter, size) = match extra {
        ["DEL" | "INS" | "DUP" | "INV" | "BND", filter, size, ..]
            if filter.starts_with(char::is_uppercase)
                && (*size == "." || size.parse::<u32>().is_ok()) =>
        {
            (*filter, Some(*size).filter(|&size| size != "."))
        }
        _ => (".", None),
    };
    let (alternative, mut info);
    if column(3) == "." {
        alternative = match first.2 {
            "+" => "N.",
            "-" => ".N",
            _ => ".",
        }
        .to_owned();
        info = format!("SVTYPE=BND;CIPOS={}", first.1.1);
    } else {
        let mut second = (column(3), place(column(4), column(5))?, column(9));
        let on_one_contig = first.0 == second.0;
        if on_one_contig && second.1.0 < first.1.0 {
            std::mem::swap(&mut first, &mut second);
        }
        let named = extra.iter().chain([&column(6)]).find_map(|text| named_type(text));
        let (contig, (base, _), _) = second;
        let kind = named.filter(|_| on_one_contig);
        info = format!("SVTYPE={};CIPOS={};CIEND={}", kind.unwrap_or("BND"), first.1.1, second.1.1);
        alternative = match (kind, first.2, second.2) {
            (Some(kind), ..) => format!("<{kind}>"),
            (None, "+", "-") => format!("N[{contig}:{base}["),
            (None, "+", "+") => format!("N]{contig}:{base}]"),
            (None, "-", "+") => format!("]{contig}:{base}]N"),
            (None, "-", "-") => format!("[{contig}:{base}[N"),
            _ => "<BND>".to_owned(),
        };
        // The intervals hold the kept bases beside each break; POS is the base before the event.
        match kind {
            Some("INS") => {
                let mut fields = extra.iter().flat_map(|text| text.split(';'));
                let length = fields.find_map(|field| field.strip_prefix("SVLEN=")).or(size);
                info.extend(length.map(|length| format!(";SVLEN={length}")));
            }
            Some("DEL") => info += &format!(";END={}", base - 1),
            Some("DUP") => {
                first.1.0 -= 1;
                info += &format!(";END={base}");
            }
            Some(_) if first.2 == "-" => {
                first.1.0 -= 1;
                info += &format!(";END={}", base - 1);
            }
            Some(_) => info += &format!(";END={base}"),
            None if alternative == "<BND>" => info += &format!(";CHR2={contig};POS2={base}"),
            None => {}
        }
    }
    // The score column is free text.
    let qual = if column(7).parse::<f64>().is_ok() { column(7) } else { "." };
    let pos = first.1.0.to_string();
    let id = column(6).replace(char::is_whitespace, "_");
    vcf::record(line, &[first.0, &pos, &id, "N", &alternative, qual, filter, &info], 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::variants::{Shape, parse};
    use crate::genome::Side;

    fn shape(row: &str) -> Result<Shape, String> {
        parse(row).unwrap().records.remove(0).shape
    }

    #[test]
    fn strands_give_the_kept_sides() {
        let Ok(Shape::Junction { ends, .. }) = shape("a 99 100 b 200 201 x 5 + -") else {
            panic!()
        };
        assert_eq!(
            ends.map(|end| (end.position, end.side)),
            [(100, Side::Left), (200, Side::Right)]
        );
    }

    #[test]
    fn a_named_type_has_the_breaks_that_its_strands_would_give() {
        let (start, end) = (100, 200);
        assert_eq!(
            shape("a 99 100 a 200 201 del_1"),
            Ok(Shape::Deletion { start, end, inserted: vec![] })
        );
        assert_eq!(shape("a 199 200 a 100 101 x . + - DUP"), Ok(Shape::Duplication { start, end }));
        assert_eq!(shape("a 99 100 a 199 200 x . + + INV"), Ok(Shape::Inversion { start, end }));
        assert_eq!(shape("a 100 101 a 200 201 x . - - INV"), Ok(Shape::Inversion { start, end }));
    }

    #[test]
    fn wide_intervals_become_uncertainty_and_headings_are_skipped() {
        let calls =
            parse("track x\nchrom1 start1 end1 chrom2 start2 end2\n\na 89 110 a 500 501 DEL")
                .unwrap();
        let record = &calls.records[0];
        assert_eq!((record.line, record.pos, record.start_offsets()), (4, 100, (-10, 10)));
    }

    #[test]
    fn a_row_with_neither_strands_nor_type_says_so() {
        assert!(shape("a 1 2 b 3 4").unwrap_err().contains("sides"));
    }
}
