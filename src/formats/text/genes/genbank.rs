//! Genes from the feature tables of a GenBank file.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::super::{Skipped, lines};
use super::{Gene, Transcript};
use crate::genome::{Dictionary, Interval};

/// The qualifiers that may name a gene, and its transcript, the best first.
const NAMES: [&[&str]; 2] = [&["gene", "locus_tag", "protein_id"], &["protein_id", "locus_tag"]];
/// A feature's key starts before this column, and its location and qualifiers do not.
const INDENT: usize = 10;

struct Feature {
    line: usize,
    is_coding: bool,
    /// Its location, and then each qualifier after a line break.
    text: String,
}

impl Feature {
    fn qualifier(&self, keys: &[&str]) -> Option<&str> {
        let value = |key: &&str| {
            self.text
                .lines()
                .find_map(|line| line.strip_prefix('/')?.strip_prefix(key)?.strip_prefix('='))
        };
        keys.iter().find_map(value).map(|value| value.trim_matches('"'))
    }

    /// Such as `complement(join(<1..20,31..>60))`, as 1-based ranges.
    fn ranges(&self) -> Option<Vec<(i64, i64)>> {
        let range = |part: &str| {
            let part = part.rsplit('(').next()?;
            let (start, end) = part.split_once("..").unwrap_or((part, part));
            let [start, end] = [start, end]
                .map(|number| number.trim_matches(['<', '>', ')', ' ']).parse::<i64>().ok());
            start.zip(end).filter(|(start, end)| (1..=*end).contains(start))
        };
        // A part with a colon lies in another record.
        self.text.lines().next()?.split(',').filter(|part| !part.contains(':')).map(range).collect()
    }
}

/// The names of each record, and its coding sequences and RNA genes.
fn records(path: &Path) -> Result<Vec<(Vec<String>, Vec<Feature>)>> {
    let (mut records, mut is_table, mut is_wanted) =
        (Vec::<(Vec<_>, Vec<Feature>)>::new(), false, false);
    for (text, line) in lines(path)?.zip(1..) {
        let text = text?.replace('\t', "        ");
        let (indent, mut words) = (text.len() - text.trim_start().len(), text.split_whitespace());
        let Some(key) = words.next() else { continue };
        records.extend((key == "LOCUS" && indent == 0).then(Default::default));
        let Some((names, features)) = records.last_mut() else { continue };
        if indent == 0 {
            is_table = key == "FEATURES";
            names.extend(
                words
                    .next()
                    .filter(|_| ["LOCUS", "ACCESSION", "VERSION"].contains(&key))
                    .map(String::from),
            );
        } else if is_table && indent < INDENT {
            is_wanted = key == "CDS" || key.ends_with("RNA") && key != "mRNA";
            features.extend(is_wanted.then(|| Feature {
                line,
                is_coding: key == "CDS",
                text: words.collect(),
            }));
        } else if let Some(feature) = features.last_mut().filter(|_| is_table && is_wanted) {
            feature.text.extend([if key.starts_with('/') { "\n" } else { " " }, text.trim()]);
        }
    }
    Ok(records)
}

pub(super) fn read(path: &Path, contigs: &Dictionary) -> Result<Vec<Gene>> {
    let (mut genes, mut skipped) = (Vec::<Gene>::new(), Skipped::default());
    for (names, features) in records(path)? {
        let Some(contig) = names.iter().rev().find_map(|name| contigs.id(name)) else {
            skipped.add(|| {
                format!(
                    "{}: {}",
                    path.display(),
                    contigs.explain_missing(names.last().map_or("", String::as_str))
                )
            });
            continue;
        };
        for feature in features {
            let place = || format!("{}, line {}", path.display(), feature.line);
            let ranges = feature.ranges().with_context(|| {
                format!("{}: give a location such as 10..90 or join(1..9,20..40)", place())
            })?;
            let Some(name) = feature.qualifier(NAMES[0]) else {
                skipped.add(|| format!("{}: it has none of {}", place(), NAMES[0].join(", ")));
                continue;
            };
            let (reverse, id) = (
                Some(feature.text.lines().next().is_some_and(|at| at.contains("complement"))),
                feature.qualifier(NAMES[1]).unwrap_or_default(),
            );
            // A gene across the origin of a circle is kept as two.
            let crosses = |one: &(i64, i64), next: &(i64, i64)| {
                one.0.min(next.0) == 1 && one.1.max(next.1) == contigs.length(contig)
            };
            for parts in ranges.chunk_by(|one, next| !crosses(one, next)) {
                let (exons, mut transcripts) = (
                    Vec::from_iter(
                        parts.iter().map(|&(start, end)| Interval::new(contig, start - 1, end)),
                    ),
                    Vec::new(),
                );
                exons.iter().for_each(|&exon| {
                    Transcript::add(&mut transcripts, (id, 0), exon, feature.is_coding)
                });
                let span = exons.iter().fold(exons[0], |hull, exon| hull.hull(exon));
                let mut gene = Gene { span, name: name.to_owned(), reverse, exons, transcripts };
                match genes.last_mut().filter(|last| last.name == name && last.span.overlaps(&span))
                {
                    Some(last) => last.absorb(&mut gene),
                    None => genes.push(gene),
                }
            }
        }
    }
    match skipped.first() {
        Some(first) if genes.is_empty() => {
            bail!("{first}; no gene fits, so use genes of this reference")
        }
        None if genes.is_empty() => bail!("{} has no CDS or RNA feature", path.display()),
        _ => skipped.warn(),
    }
    Ok(genes)
}
