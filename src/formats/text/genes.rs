//! Genes and their exons, from GFF3, GTF or BED.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;

use super::{Row, lines, parse_position, read_bed};
use crate::genome::{Dictionary, Interval, merge_intervals};

/// Bases. Rows of one name that lie further apart are different genes.
const LONGEST_INTRON: i64 = 1_200_000;

/// The attributes that may name a gene, the best first.
const NAMES: [&str; 6] = ["gene_name", "gene", "Name", "locus_tag", "gene_id", "ID"];

/// The deepest that a feature lies below its gene.
const DEEPEST: usize = 8;

#[derive(Debug, PartialEq)]
pub(crate) struct Gene {
    pub span: Interval,
    pub name: String,
    /// `None` if the file gives no strand.
    pub reverse: Option<bool>,
    /// Sorted and disjoint. The whole gene, if the file gives none.
    pub exons: Vec<Interval>,
}

/// The genes of a file, by their starts.
pub(crate) fn read_genes(path: &Path, contigs: &Dictionary) -> Result<Vec<Gene>> {
    ensure!(!super::is_stream(path), "{} is a pipe; give the genes as a file", path.display());
    let first = lines(path)?
        .find(|line| line.as_ref().map_or(true, |line| holds_data(line)))
        .transpose()?;
    let is_gff = first.is_some_and(|line| {
        columns(&line)
            .is_some_and(|own| parse_position(own[3]).is_some() && parse_position(own[2]).is_none())
    });
    let mut genes = if is_gff { read_features(path, contigs)? } else { read_rows(path, contigs)? };
    for gene in &mut genes {
        gene.exons = if gene.exons.is_empty() {
            vec![gene.span]
        } else {
            merge_intervals(std::mem::take(&mut gene.exons))
        };
    }
    genes.sort_by(|one, other| (one.span, &one.name).cmp(&(other.span, &other.name)));
    Ok(genes)
}

fn holds_data(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t', '"']);
    !line.is_empty() && !["#", "track ", "browser "].iter().any(|start| line.starts_with(start))
}

/// The nine columns of a feature. The last may hold spaces.
fn columns(line: &str) -> Option<[&str; 9]> {
    let (mut rest, mut columns) = (line.trim(), [""; 9]);
    let separator = if rest.matches('\t').count() >= 8 { &['\t'][..] } else { &['\t', ' '] };
    for column in &mut columns[..8] {
        let (own, others) = rest.split_once(separator)?;
        (*column, rest) = (own.trim().trim_matches('"'), others.trim_start());
    }
    columns[8] = rest;
    Some(columns)
}

/// The value of a key, written as `key=value` or as `key "value"`.
fn attribute<'a>(attributes: &'a str, key: &str) -> Option<&'a str> {
    let value =
        |field: &'a str| field.trim_matches([' ', '"']).strip_prefix(key)?.strip_prefix(['=', ' ']);
    attributes
        .split(';')
        .find_map(value)
        .map(|own| own.trim_matches([' ', '"']))
        .filter(|own| !own.is_empty())
}

fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn strand(text: &str) -> Option<bool> {
    ["+", "-"].contains(&text).then_some(text == "-")
}

fn read_features(path: &Path, contigs: &Dictionary) -> Result<Vec<Gene>> {
    // By contig and ID: each feature's parent, and each feature that has none.
    let (mut parents, mut roots) = (FxHashMap::default(), FxHashMap::<_, (Gene, bool)>::default());
    let (mut exons, mut stranger) = (Vec::new(), None);
    for (line, number) in lines(path)?.zip(1..) {
        let (line, place) = (line?, || format!("{}, line {number}", path.display()));
        if line.starts_with("##FASTA") || line.starts_with('>') {
            break;
        } else if !holds_data(&line) {
            continue;
        }
        let [name, _, kind, start, end, _, sign, _, attributes] =
            columns(&line).with_context(|| format!("{}: a feature has nine columns", place()))?;
        let extent = parse_position(start)
            .zip(parse_position(end))
            .filter(|(start, end)| (1..=*end).contains(start));
        let (start, end) = extent.with_context(|| {
            format!(
                "{}: give a start from 1 up and then an end, not {start:?} and {end:?}",
                place()
            )
        })?;
        let Some(contig) = contigs.id(name) else {
            stranger
                .get_or_insert_with(|| format!("{}: {}", place(), contigs.explain_missing(name)));
            continue;
        };
        let (span, is_exon) =
            (Interval::new(contig, start - 1, end), ["exon", "CDS"].contains(&kind));
        let key = |id: &str| (contig, id.to_owned());
        let id = attribute(attributes, "ID");
        if let Some(parent) = attribute(attributes, "Parent").and_then(|own| own.split(',').next())
        {
            match id {
                _ if is_exon => exons.push((key(parent), span)),
                Some(id) if !kind.contains("UTR") && !kind.contains("codon") => {
                    drop(parents.insert(key(id), key(parent)))
                }
                _ => {}
            }
        } else if let Some(name) = NAMES.iter().find_map(|key| attribute(attributes, key)) {
            let id = id.or(attribute(attributes, "gene_id")).unwrap_or(name);
            let new = || {
                (
                    Gene {
                        span,
                        name: percent_decoded(name),
                        reverse: strand(sign),
                        exons: Vec::new(),
                    },
                    false,
                )
            };
            let (gene, is_gene) = roots.entry(key(id)).or_insert_with(new);
            gene.span = gene.span.hull(&span);
            gene.exons.extend(is_exon.then_some(span));
            *is_gene |= kind.ends_with("gene");
        }
    }
    for (parent, span) in &exons {
        let root =
            std::iter::successors(Some(parent), |&own| parents.get(own)).take(DEEPEST).last();
        root.and_then(|root| roots.get_mut(root))
            .into_iter()
            .for_each(|(gene, _)| gene.exons.push(*span));
    }
    let genes: Vec<_> = roots
        .into_values()
        .filter(|(gene, is_gene)| *is_gene || !gene.exons.is_empty())
        .map(|own| own.0)
        .collect();
    match stranger {
        Some(first) if genes.is_empty() => {
            bail!("{first}; no gene fits, so use genes of this reference")
        }
        Some(first) => log::warn!("{first}; such genes are left out"),
        None => {
            ensure!(!genes.is_empty(), "{} has no gene, exon or CDS with a name", path.display())
        }
    }
    Ok(genes)
}

/// The blocks of a row of twelve columns.
fn blocks(span: Interval, row: &Row) -> Option<Vec<Interval>> {
    let numbers = |column: usize| {
        Some(row.fields.get(column)?.split(',').filter(|own| !own.is_empty()).map(parse_position))
    };
    let block = |(size, offset): (Option<i64>, Option<i64>)| {
        Some(Interval::new(span.contig, span.start + offset?, span.start + offset? + size?))
    };
    numbers(10)?.zip(numbers(11)?).map(block).collect()
}

/// Rows of one name are the exons, or the transcripts, of one gene.
fn read_rows(path: &Path, contigs: &Dictionary) -> Result<Vec<Gene>> {
    let gene = |(span, row): (Interval, Row)| {
        let name = row.field(3, "name of the gene")?.to_owned();
        let reverse = row.fields.iter().skip(4).take(2).find_map(|own| strand(own));
        Ok(Gene { span, name, reverse, exons: blocks(span, &row).unwrap_or(vec![span]) })
    };
    let mut genes = read_bed(path, contigs)?.into_iter().map(gene).collect::<Result<Vec<_>>>()?;
    genes.sort_by(|one, other| (&one.name, one.span).cmp(&(&other.name, other.span)));
    genes.dedup_by(|next, kept| {
        let is_same =
            next.name == kept.name && next.span.padded(LONGEST_INTRON).overlaps(&kept.span);
        if is_same {
            kept.span = kept.span.hull(&next.span);
            kept.exons.append(&mut next.exons);
        }
        is_same
    });
    Ok(genes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Gene>> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(file.path(), text.replace('|', "\t"))?;
        read_genes(file.path(), &Dictionary::new([("chr1".to_owned(), 9000)])?)
    }

    #[test]
    fn one_gene_reads_alike_in_every_format() {
        let at = |start, end| Interval::new(0, start, end);
        let gene = Gene {
            span: at(100, 900),
            name: "A B".into(),
            reverse: Some(true),
            exons: vec![at(100, 200), at(700, 900)],
        };
        for text in [
            "##gff-version 3\nchr1|.|region|1|9000|.|+|.|ID=chr1\nchr1|.|exon|701|900|.|-|.|Parent=t,u\nchr1|.|mRNA|101|900|.|-|.|ID=t;Parent=g\n\
             chr1|.|gene|101|900|.|-|.|ID=g;Name=A%20B\nchr1|.|CDS|101|200|.|-|0|Parent=t\n##FASTA\n>chr1\nACGT\n",
            "chr1|x|exon|101|200|.|-|.|gene_id \"g\"; gene_name \"A B\";\r\nchr1|x|exon|701|900|.|-|.|gene_id \"g\"; gene_name \"A B\";\r\n",
            "chr1|100|900|A B|0|-|100|900|0|2|100,200,|0,600,\n",
            "chr1|700|900|A B|.|-\nchr1|100|200|A B|.|-\n",
        ] {
            assert_eq!(read(text).unwrap(), std::slice::from_ref(&gene), "{text}");
        }
    }

    #[test]
    fn genes_of_another_reference_and_rows_without_a_name_are_refused() {
        let refusal = |text| read(text).unwrap_err().to_string();
        assert!(refusal("1|.|gene|1|90|.|+|.|ID=g\n").contains("but it has \"chr1\""));
        assert!(
            refusal("chr1|.|gene|1|90|.|+|.|ID=g\nchr1|.|gene|90|1|.|+|.|ID=h\n")
                .contains("line 2")
        );
        assert!(refusal("chr1|1|90\n").contains("name of the gene"));
    }
}
