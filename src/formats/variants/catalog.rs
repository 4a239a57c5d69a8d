//! A population's alleles, read one record at a time: a pangenome's VCF has tens of gigabytes.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::vcf::{FIXED_COLUMNS, NO_COLUMN_HEADER, Parser, columns, declared_contig, record};
use super::{Record, stream};

/// The INFO fields that have a value for each ALT allele, and say what it is.
const OF_EACH_ALLELE: [&str; 5] = ["SVLEN", "SVTYPE", "SEQ", "SVINSSEQ", "INSSEQ"];

/// One ALT allele, as a record of its own.
pub(crate) struct Entry {
    pub record: Record,
    pub frequency: Option<f64>,
}

pub(crate) struct Catalog {
    /// The contigs whose length the header states.
    pub contigs: Vec<(String, i64)>,
    header: Parser,
    lines: std::iter::Zip<std::ops::RangeFrom<usize>, stream::Lines>,
}

impl Catalog {
    /// Reads the header of a VCF or BCF file.
    pub fn open(path: &Path) -> Result<Self> {
        let (mut lines, mut header) = ((1..).zip(stream::lines(path)?), Parser::default());
        while header.samples.is_none() {
            let Some((number, line)) = lines.next() else { bail!(NO_COLUMN_HEADER) };
            header.parse(number, &line?).with_context(|| format!("line {number}"))?;
        }
        let declared = header.header.iter().filter_map(|line| declared_contig(line));
        let contigs =
            declared.filter_map(|(name, length)| Some((name.to_owned(), length?))).collect();
        Ok(Self { contigs, header, lines })
    }

    /// The alleles of the next record that passes, and has a symbolic allele or `smallest` bases.
    pub fn next(&mut self, smallest: usize) -> Result<Option<Vec<Entry>>> {
        for (number, line) in &mut self.lines {
            let line = line?;
            // Most records of a pangenome are SNPs, and most of each line is genotypes.
            let may_be_large = |old: &str, new: &str| {
                old.len() >= smallest || new.len() >= smallest || new.contains(['<', '[', ']'])
            };
            let mut alleles = line.splitn(6, '\t').skip(3);
            if alleles
                .next()
                .zip(alleles.next())
                .is_some_and(|(first, second)| !may_be_large(first, second))
            {
                continue;
            }
            let columns = columns(&line);
            if !self.header.is_record(&columns) {
                continue;
            }
            let entries = entries(number, &columns).with_context(|| format!("line {number}"))?;
            if entries[0].record.passes() && may_be_large(columns[3], columns[4]) {
                return Ok(Some(entries));
            }
        }
        Ok(None)
    }
}

/// The share of each ALT allele among the genotypes, which start with the FORMAT column.
fn counted(genotypes: &[&str], alleles: usize) -> Option<Vec<f64>> {
    let (_, samples) = genotypes.split_first().filter(|(format, _)| format.starts_with("GT"))?;
    let mut counts = vec![0.0; alleles + 1];
    for sample in samples {
        let called = sample.split(':').next()?.split(['/', '|']);
        for allele in called.filter_map(|allele| allele.parse::<usize>().ok()) {
            *counts.get_mut(allele)? += 1.0;
        }
    }
    let total: f64 = counts.iter().sum();
    (total > 0.0).then(|| counts[1..].iter().map(|count| count / total).collect())
}

/// The frequency of each ALT allele: from AF, or else AC and AN, or else the genotypes.
fn frequencies(whole: &Record, genotypes: &[&str], alleles: usize) -> Option<Vec<f64>> {
    let shares = |key, total: f64| {
        let shares =
            whole.info(key)?.split(',').map(|count| Some(count.parse::<f64>().ok()? / total));
        shares.collect::<Option<Vec<_>>>().filter(|shares| {
            shares.len() == alleles && shares.iter().all(|share| (0.0..=1.0).contains(share))
        })
    };
    shares("AF", 1.0)
        .or_else(|| shares("AC", whole.info("AN")?.parse().ok()?))
        .or_else(|| counted(genotypes, alleles))
}

fn entries(line: usize, columns: &[&str]) -> Result<Vec<Entry>> {
    let (fixed, genotypes) = columns.split_at(FIXED_COLUMNS.min(columns.len()));
    let whole = record(line, fixed, 0)?;
    let alleles: Vec<_> = whole.alternative.split(',').collect();
    let frequencies = frequencies(&whole, genotypes, alleles.len());
    let frequency = |rank: usize| frequencies.as_ref().map(|all| all[rank]);
    if alleles.len() == 1 {
        return Ok(vec![Entry { frequency: frequency(0), record: whole }]);
    }
    let of_allele = |values: &str, separator: char, rank: usize| {
        let values: Vec<_> = values.split(separator).collect();
        values.get(rank).filter(|_| values.len() == alleles.len()).map(|&value| value.to_owned())
    };
    // A graph's traversals may be longer than the alleles, and are of no use here.
    let fields: Vec<_> = whole.info.split(';').filter(|field| !field.starts_with("AT=")).collect();
    let entry = |(rank, &allele): (usize, &&str)| {
        let field = |field: &&str| {
            let pair = field.split_once('=').filter(|(key, _)| OF_EACH_ALLELE.contains(key));
            pair.and_then(|(key, values)| Some(format!("{key}={}", of_allele(values, ',', rank)?)))
                .unwrap_or_else(|| (*field).to_owned())
        };
        let info = fields.iter().map(field).collect::<Vec<_>>().join(";");
        let id = of_allele(&whole.id, ';', rank).unwrap_or_else(|| whole.id.clone());
        let columns = [fixed[0], fixed[1], &id, fixed[3], allele, fixed[5], fixed[6], &info];
        Ok(Entry { record: record(line, &columns, 0)?, frequency: frequency(rank) })
    };
    alleles.iter().enumerate().map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::variants::Shape;

    fn read(line: &str) -> Vec<(String, Option<f64>, Shape)> {
        let entries = entries(1, &columns(line)).unwrap().into_iter();
        entries
            .map(|entry| (entry.record.id, entry.frequency, entry.record.shape.unwrap()))
            .collect()
    }

    #[test]
    fn each_allele_of_a_record_has_its_own_id_length_and_frequency() {
        let insertion =
            |length| Shape::Insertion { start: 9, end: 9, sequence: None, length: Some(length) };
        assert_eq!(
            read("c 9 a;b N <INS>,<INS:ME:ALU> . . SVLEN=70,281;AC=1,3;AN=8"),
            [("a".into(), Some(0.125), insertion(70)), ("b".into(), Some(0.375), insertion(281))]
        );
    }

    #[test]
    fn frequencies_come_from_af_then_counts_then_genotypes() {
        let of = |rest: &str| {
            let entries = read(&format!("c 9 . N <CN0>,<CN2> . . END=900{rest}"));
            entries.iter().map(|entry| entry.1).collect::<Option<Vec<_>>>()
        };
        assert_eq!(of(";AF=0.1,0.2;AC=1,1;AN=2"), Some(vec![0.1, 0.2]));
        assert_eq!(of(";AF=.;AC=1,1;AN=4 GT 1|1"), Some(vec![0.25, 0.25]));
        assert_eq!(of(" GT:DP 0|2:7 .|2 1"), Some(vec![0.25, 0.5]));
        assert_eq!(of(";AC=0,0;AN=0"), None);
    }
}
