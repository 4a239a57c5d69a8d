//! The lines and columns of a VCF.

use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashSet;

use super::{Genotype, Record, allele, position};

/// CHROM to INFO.
pub(super) const FIXED_COLUMNS: usize = 8;

pub(super) const NO_COLUMN_HEADER: &str =
    "it has no #CHROM line, so it is cut short or is not a VCF";

/// Whether only a VCF has such a line.
pub(super) fn shows_vcf(line: &str) -> bool {
    line.contains("##fileformat=VCF") || is_column_header(&columns(line))
}

/// The name that a `##contig` line declares, and the length if it has one.
pub(super) fn declared_contig(line: &str) -> Option<(&str, Option<i64>)> {
    let fields = line.trim().trim_matches('"').strip_prefix("##contig=<")?.strip_suffix('>')?;
    let field = |key: &str| fields.split(',').find_map(|field| field.strip_prefix(key));
    Some((field("ID=")?, field("length=").and_then(|length| length.parse().ok())))
}

/// The columns of a line: between tabs, or between spaces where an editor has replaced the tabs.
pub(super) fn columns(line: &str) -> Vec<&str> {
    let line = line.trim();
    if line.contains('\t') {
        line.split('\t').map(|column| unquoted(column.trim())).collect()
    } else {
        line.split_whitespace().collect()
    }
}

/// A spreadsheet puts quotes on both sides of a column. One alone is part of a name.
fn unquoted(column: &str) -> &str {
    column.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(column)
}

pub(super) fn is_column_header(columns: &[&str]) -> bool {
    matches!(columns, [chrom, pos, ..]
        if chrom.trim_start_matches('#').eq_ignore_ascii_case("CHROM") && pos.eq_ignore_ascii_case("POS"))
}

/// What the lines so far have declared.
#[derive(Default)]
pub(super) struct Parser {
    /// The `##` lines.
    pub header: Vec<String>,
    /// `None` before the #CHROM line.
    pub samples: Option<Vec<String>>,
    /// The contigs whose records start as comments do.
    odd_contigs: FxHashSet<String>,
}

impl Parser {
    /// Whether a line with these columns is a record, and not a comment or part of the header.
    pub fn is_record(&self, columns: &[&str]) -> bool {
        let is_contig = |first: &&str| {
            !first.trim_start_matches('"').starts_with('#') || self.odd_contigs.contains(*first)
        };
        columns.first().is_some_and(is_contig) && !is_column_header(columns)
    }

    pub fn parse(&mut self, line: usize, text: &str) -> Result<Option<Record>> {
        let columns = columns(text);
        if self.is_record(&columns) {
            let samples = self.samples.as_ref();
            let samples =
                samples.context("a record comes before the #CHROM line; keep the VCF's header")?;
            return record(line, &columns, samples.len()).map(Some);
        } else if is_column_header(&columns) {
            let samples: Vec<_> =
                columns.iter().skip(FIXED_COLUMNS + 1).map(|&name| name.to_owned()).collect();
            ensure!(
                self.samples.as_ref().is_none_or(|earlier| *earlier == samples),
                "a second #CHROM line names other samples; join VCFs with `bcftools merge`"
            );
            self.samples = Some(samples);
        } else if columns
            .first()
            .is_some_and(|first| first.trim_start_matches('"').starts_with("##"))
        {
            let odd = declared_contig(text).filter(|(name, _)| name.starts_with('#'));
            self.odd_contigs.extend(odd.map(|(name, _)| name.to_owned()));
            self.header.push(text.trim().to_owned());
        }
        Ok(None)
    }
}

/// The record that a line's columns describe.
pub(super) fn record(line: usize, columns: &[&str], samples: usize) -> Result<Record> {
    let expected = if samples == 0 { FIXED_COLUMNS } else { FIXED_COLUMNS + 1 + samples };
    // Without samples, a FORMAT column may or may not be there.
    if columns.len() != expected && !(samples == 0 && columns.len() == expected + 1) {
        bail!(
            "{} columns where the #CHROM line calls for {expected}; the line is cut short, or its columns are not separated by tabs",
            columns.len()
        );
    }
    let text =
        |column: usize| if columns[column].is_empty() { "." } else { columns[column] }.to_owned();
    ensure!(
        text(5) == "." || columns[5].parse::<f64>().is_ok(),
        "QUAL is {:?}; write a number such as 12.5, or a dot",
        columns[5]
    );
    let mut record = Record {
        line,
        contig: text(0),
        pos: position(columns[1])?,
        id: text(2),
        reference: text(3),
        alternative: text(4),
        qual: text(5),
        filter: text(6),
        info: text(7),
        genotypes: genotypes(&columns[FIXED_COLUMNS..])?,
        shape: Err(String::new()),
    };
    record.shape = allele::shape(&record);
    Ok(record)
}

/// From the FORMAT column and those after it.
fn genotypes(columns: &[&str]) -> Result<Vec<Genotype>> {
    let Some((format, samples)) = columns.split_first() else { return Ok(Vec::new()) };
    let field = format.split(':').position(|key| key == "GT");
    let genotype = |sample: &&str| match field.and_then(|field| sample.split(':').nth(field)) {
        None => Ok(Genotype::default()),
        Some(text) => Genotype::parse(text)
            .with_context(|| format!("GT is {text:?}; write it like 0/1 or ./.")),
    };
    samples.iter().map(genotype).collect()
}

impl Record {
    /// The record with these columns, from CHROM to INFO.
    pub fn of_columns(columns: &[&str; 8]) -> Result<Self> {
        record(0, columns, 0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::parse;
    use super::*;

    const CLEAN: &str = "##fileformat=VCFv4.2\n\
        #CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n\
        chr1\t100\tx\tA\t<DEL>\t30\tPASS\tEND=200;CIPOS=-5,7\tGT:GQ\t0|1:9\t./1\n";

    #[test]
    fn keeps_columns_and_counts_alleles() {
        let calls = parse(CLEAN).unwrap();
        assert_eq!(calls.samples, ["a", "b"]);
        let record = &calls.records[0];
        assert_eq!((record.line, record.pos, record.quality()), (3, 100, Some(30.0)));
        assert_eq!((record.start_offsets(), record.end_offsets()), ((-5, 7), (0, 0)));
        assert_eq!(record.genotypes[0].copies(), Some(1));
        assert_eq!((record.genotypes[1].copies(), record.genotypes[1].alternative), (None, 1));
    }

    #[test]
    fn spaces_for_tabs_and_carriage_returns_change_nothing() {
        let edited = CLEAN.replace('\t', "  ").replace('\n', " \r\n");
        assert_eq!(parse(&edited).unwrap(), parse(CLEAN).unwrap());
    }

    #[test]
    fn malformed_lines_are_refused_by_number() {
        for (from, to) in [("\t./1", ""), ("\t100", "\t1.5"), ("\t30", "\t3,5"), ("0|1", "1-Jan")] {
            let error = parse(&CLEAN.replace(from, to)).unwrap_err();
            assert!(format!("{error:#}").contains("calls: line 3: "), "{error:#}");
        }
    }

    #[test]
    fn a_line_that_starts_with_a_hash_is_a_record_if_its_contig_is_declared() {
        let hashed = CLEAN.replace("chr1", "#a");
        assert_eq!(parse(&hashed).unwrap().records, []);
        let declared = parse(&hashed.replace("#CHROM", "##contig=<ID=#a>\n#CHROM")).unwrap();
        assert_eq!(declared.records[0].contig, "#a");
    }

    proptest! {
        #[test]
        fn any_allele_gives_a_shape_or_a_reason(
            pos in prop_oneof![0..3u32, any::<u32>()],
            reference in "[ACNé.]{0,4}",
            alternative in "[AC.é]{0,3}[\\[\\]<]?(c:[0-9]{0,20}|DEL|INS|TRA)?[\\[\\]>]?[AC.é]{0,3}",
            info in "((END|SVLEN|POS2|CHR2|CT|STRANDS)=(-?[0-9]{1,20}|3to5|é|);){0,4}",
        ) {
            let columns = ["c", &pos.to_string(), ".", &reference, &alternative, ".", ".", &info];
            let shape = record(1, &columns, 0).unwrap().shape;
            prop_assert!(shape != Err(String::new()));
        }
    }
}
