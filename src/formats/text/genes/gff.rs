//! From the features of a GFF3 or GTF file to genes.
//!
//! An ID need not be unique: UCSC gives every copy of a gene the same `gene_id`, and has no rows for
//! genes. So rows are first gathered into transcripts, and only those that overlap make one gene.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;

use super::super::{Skipped, lines, parse_position};
use super::feature::{Feature, percent_decoded};
use super::transcript::preference;
use super::{Gene, LONGEST_INTRON, Transcript, holds_data};
use crate::genome::{ContigId, Dictionary, Interval};

/// The attributes that may name a gene, the best first.
const NAMES: [&str; 6] = ["gene_name", "gene", "Name", "locus_tag", "gene_id", "ID"];

/// The deepest that a feature lies below its gene.
const DEEPEST: usize = 8;

type Id = (ContigId, String);

/// A gene's own row, or the rows of one of its transcripts.
struct Part {
    gene: Gene,
    /// `None` for a gene's own row.
    transcript: Option<String>,
}

#[derive(Default)]
struct Features {
    /// The exons and coding stretches without a `Parent`, by the ID of their gene.
    parts: FxHashMap<Id, Vec<Part>>,
    parents: FxHashMap<Id, Id>,
    /// The preference of each tagged transcript.
    tagged: FxHashMap<Id, u8>,
    /// The exons that have a `Parent`: that, their extent, whether they are a coding part, and their line.
    exons: Vec<(Id, Interval, bool, usize)>,
}

impl Features {
    /// Returns false for a gene or an exon that has no name.
    fn add(&mut self, feature: &Feature, span: Interval, line: usize) -> bool {
        let (attributes, kind) = (Vec::from_iter(feature.attributes()), &*feature.kind);
        let value = |wanted: &str| {
            attributes.iter().find_map(|&(key, value)| (key == wanted).then_some(value))
        };
        let key = |id: &str| (span.contig, id.to_owned());
        let is_exon = ["exon", "CDS"].iter().any(|known| kind.eq_ignore_ascii_case(known));
        let is_gene = kind.ends_with("gene") || kind.eq_ignore_ascii_case("gene");
        let (is_coding, preference) = (kind.eq_ignore_ascii_case("CDS"), preference(&attributes));
        if let Some(parents) = value("Parent") {
            let parent = parents.split(',').next().unwrap_or(parents);
            match value("ID") {
                _ if is_exon => self
                    .exons
                    .extend(parents.split(',').map(|parent| (key(parent), span, is_coding, line))),
                Some(id) if !kind.contains("UTR") && !kind.contains("codon") => {
                    self.parents.insert(key(id), key(parent));
                    self.tagged.extend((preference > 0).then(|| (key(id), preference)));
                }
                _ => {}
            }
            return true;
        }
        let Some(name) = NAMES.into_iter().find_map(value) else { return !is_exon && !is_gene };
        let id = value("ID").or(value("gene_id")).unwrap_or(name);
        let transcript = (!is_gene).then(|| value("transcript_id").unwrap_or_default());
        let parts = self.parts.entry(key(id)).or_default();
        let is_continued = |part: &&mut Part| {
            !is_gene
                && part.transcript.as_deref() == transcript
                && part.gene.span.padded(LONGEST_INTRON).overlaps(&span)
        };
        let exons = Vec::from_iter(is_exon.then_some(span));
        let reverse = feature.reverse;
        let mut gene = Gene { span, name: String::new(), reverse, exons, transcripts: Vec::new() };
        if is_exon {
            Transcript::add(
                &mut gene.transcripts,
                (transcript.unwrap_or_default(), preference),
                span,
                is_coding,
            );
        }
        match parts.iter_mut().rev().find(is_continued) {
            Some(part) => part.gene.absorb(&mut gene),
            None => parts.push(Part {
                gene: Gene { name: percent_decoded(name), ..gene },
                transcript: transcript.map(String::from),
            }),
        }
        true
    }

    /// Gives each exon to the nearest copy of its gene, and returns the lines of those that have none.
    fn place_exons(&mut self) -> Vec<usize> {
        let mut orphans = Vec::new();
        let mut placed = None;
        for (parent, span, is_coding, line) in &self.exons {
            let ancestors = std::iter::successors(Some(parent), |&id| self.parents.get(id));
            let copies = ancestors.take(DEEPEST).last().and_then(|root| self.parts.get_mut(root));
            let gap = |gene: &Gene| (gene.span.start - span.end).max(span.start - gene.span.end);
            match copies.into_iter().flatten().min_by_key(|part| gap(&part.gene)) {
                Some(Part { gene, .. }) => {
                    let id = ["transcript:", "rna-"]
                        .iter()
                        .find_map(|prefix| parent.1.strip_prefix(prefix))
                        .unwrap_or(&parent.1);
                    Transcript::add(
                        &mut gene.transcripts,
                        (id, self.tagged.get(parent).copied().unwrap_or(0)),
                        *span,
                        *is_coding,
                    );
                    gene.exons.push(*span);
                    placed = Some(line);
                }
                None if placed == Some(line) => {}
                None => orphans.push(*line),
            }
        }
        orphans
    }
}

/// The genes that the parts of one ID make. A gene's own row gives its name.
fn copies(mut parts: Vec<Part>) -> impl Iterator<Item = Gene> {
    parts.sort_by_key(|part| part.gene.span);
    parts.dedup_by(|next, kept| {
        let is_same = next.gene.span.overlaps(&kept.gene.span);
        if is_same {
            if next.transcript.is_none() && kept.transcript.is_some() {
                std::mem::swap(next, kept);
            }
            kept.gene.absorb(&mut next.gene);
        }
        is_same
    });
    parts.retain(|part| part.transcript.is_none() || !part.gene.exons.is_empty());
    parts.into_iter().map(|part| part.gene)
}

pub(super) fn read(path: &Path, contigs: &Dictionary) -> Result<Vec<Gene>> {
    let place = |line: usize| format!("{}, line {line}", path.display());
    let mut features = Features::default();
    let [mut strangers, mut nameless, mut orphans] = [(); 3].map(|()| Skipped::default());
    for (text, line) in lines(path)?.zip(1..) {
        let text = text?;
        if text.starts_with("##FASTA") || text.starts_with('>') {
            break;
        } else if !holds_data(&text, contigs) {
            continue;
        }
        let feature = Feature::parse(&text)
            .with_context(|| format!("{}: a feature has nine columns", place(line)))?;
        let [start, end] = &feature.extent;
        let extent = parse_position(start).zip(parse_position(end));
        let (start, end) =
            extent.filter(|(start, end)| (1..=*end).contains(start)).with_context(|| {
                format!(
                    "{}: give a start from 1 up and then an end, not {start:?} and {end:?}",
                    place(line)
                )
            })?;
        let Some(contig) = contigs.id(&feature.contig) else {
            strangers
                .add(|| format!("{}: {}", place(line), contigs.explain_missing(&feature.contig)));
            continue;
        };
        if !features.add(&feature, Interval::new(contig, start - 1, end), line) {
            nameless.add(|| format!("{}: it has none of {}", place(line), NAMES.join(", ")));
        }
    }
    for line in features.place_exons() {
        orphans.add(|| format!("{}: its Parent leads to no gene", place(line)));
    }
    let genes: Vec<_> = features.parts.into_values().flat_map(copies).collect();
    if let Some(first) = strangers.first().filter(|_| genes.is_empty()) {
        anyhow::bail!("{first}; no gene fits, so use genes of this reference");
    }
    ensure!(!genes.is_empty(), "{} has no gene, exon or CDS with a name", path.display());
    [strangers, nameless, orphans].iter().for_each(Skipped::warn);
    Ok(genes)
}
