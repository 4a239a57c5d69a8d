//! Genes and their exons, from GFF3, GTF, GenBank or BED.

mod feature;
mod genbank;
mod gff;
mod transcript;

use std::path::Path;

use anyhow::{Result, ensure};

use self::feature::{Feature, strand};
pub(crate) use self::transcript::Transcript;
use super::rows::starts_with_contig;
use super::{Row, Skipped, lines, parse_position, read_bed};
use crate::genome::{Dictionary, Interval, merge_intervals};

/// Bases. Rows of one name that lie further apart are different genes.
const LONGEST_INTRON: i64 = 1_200_000;

#[derive(Debug, PartialEq)]
pub(crate) struct Gene {
    pub span: Interval,
    pub name: String,
    /// `None` if the file gives no strand.
    pub reverse: Option<bool>,
    /// Sorted and disjoint. The whole gene, if the file gives none.
    pub exons: Vec<Interval>,
    /// Exactly one, once the file is read. That of a file without coding sequences has none.
    pub transcripts: Vec<Transcript>,
}

impl Gene {
    /// Takes in another part of the same gene.
    fn absorb(&mut self, part: &mut Self) {
        self.span = self.span.hull(&part.span);
        self.exons.append(&mut part.exons);
        for mut other in part.transcripts.drain(..) {
            match self.transcripts.iter_mut().rfind(|known| known.id == other.id) {
                Some(known) => known.absorb(&mut other),
                None => self.transcripts.push(other),
            }
        }
    }
}

/// The genes of a file, by their starts.
pub(crate) fn read_genes(path: &Path, contigs: &Dictionary) -> Result<Vec<Gene>> {
    ensure!(!super::is_stream(path), "{} is a pipe; give the genes as a file", path.display());
    let first = lines(path)?
        .find(|line| line.as_ref().map_or(true, |line| holds_data(line, contigs)))
        .transpose()?;
    let is_genbank = first
        .as_ref()
        .is_some_and(|line| line.starts_with("LOCUS") && !starts_with_contig(line, contigs));
    let is_gff = first
        .is_some_and(|line| Feature::parse(&line).is_some_and(|feature| feature.is_plausible()));
    let mut genes = if is_genbank {
        genbank::read(path, contigs)?
    } else if is_gff {
        gff::read(path, contigs)?
    } else {
        read_rows(path, contigs)?
    };
    for gene in &mut genes {
        gene.exons = if gene.exons.is_empty() {
            vec![gene.span]
        } else {
            merge_intervals(std::mem::take(&mut gene.exons))
        };
        let whole = || {
            let mut all = Vec::new();
            Transcript::add(&mut all, ("", 0), gene.span, false);
            all
        };
        gene.transcripts = Transcript::choose(std::mem::take(&mut gene.transcripts))
            .map_or_else(whole, |chosen| vec![chosen]);
    }
    genes.sort_by(|one, other| (one.span, &one.name).cmp(&(other.span, &other.name)));
    Ok(genes)
}

fn holds_data(line: &str, contigs: &Dictionary) -> bool {
    super::rows::holds_data(line) || starts_with_contig(line, contigs)
}

/// The blocks of a row of twelve columns.
fn blocks(span: Interval, row: &Row) -> Option<Vec<Interval>> {
    let numbers = |column: usize| {
        Some(
            row.fields
                .get(column)?
                .split(',')
                .filter(|number| !number.is_empty())
                .map(parse_position),
        )
    };
    let block = |(size, offset): (Option<i64>, Option<i64>)| {
        Some(Interval::new(span.contig, span.start + offset?, span.start + offset? + size?))
    };
    numbers(10)?.zip(numbers(11)?).map(block).collect()
}

/// Rows of one name are the exons, or the transcripts, of one gene.
fn read_rows(path: &Path, contigs: &Dictionary) -> Result<Vec<Gene>> {
    let (mut genes, mut nameless) = (Vec::new(), Skipped::default());
    for (span, row) in read_bed(path, contigs)? {
        let name = row.field(3, "name of the gene")?.to_owned();
        if name.is_empty() {
            nameless.add(|| row.error("column 4 (name of the gene) is empty"));
            continue;
        }
        let reverse = row.fields.iter().skip(4).take(2).find_map(|field| strand(field));
        // A row with blocks is a transcript, and the others are the exons of one.
        let (blocks, mut transcripts) = (blocks(span, &row), Vec::new());
        let id = blocks
            .as_ref()
            .map_or(String::new(), |_| format!("{name}:{}-{}", span.start + 1, span.end));
        let exons = blocks.unwrap_or(vec![span]);
        let thick = |column: usize| row.fields.get(column).and_then(|field| parse_position(field));
        for &exon in &exons {
            Transcript::add(&mut transcripts, (&id, 0), exon, false);
            let coding = thick(6).zip(thick(7)).map(|(start, end)| {
                Interval::new(exon.contig, start.max(exon.start), end.min(exon.end))
            });
            coding
                .filter(|coding| coding.len() > 0)
                .inspect(|&coding| Transcript::add(&mut transcripts, (&id, 0), coding, true));
        }
        genes.push(Gene { span, name, reverse, exons, transcripts });
    }
    nameless.warn();
    genes.sort_by(|one, other| (&one.name, one.span).cmp(&(&other.name, other.span)));
    genes.dedup_by(|next, kept| {
        let is_same =
            next.name == kept.name && next.span.padded(LONGEST_INTRON).overlaps(&kept.span);
        if is_same {
            kept.absorb(next);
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
            transcripts: Vec::new(),
        };
        for text in [
            "##gff-version 3\nchr1|.|region|1|9000|.|+|.|ID=chr1\nchr1|.|exon|701|900|.|-|.|Parent=t,u\nchr1|.|mRNA|101|900|.|-|.|ID=t;Parent=g\n\
             chr1|.|gene|101|900|.|-|.|ID=g;Name=A%20B\nchr1|.|CDS|101|200|.|-|0|Parent=t\n##FASTA\n>chr1\nACGT\n",
            "chr1|x|exon|101|200|.|-|.|gene_id \"g\"; gene_name \"A B\";\r\nchr1|x|exon|701|900|.|-|.|gene_id \"g\"; gene_name \"A B\";\r\n",
            "chr1|100|900|A B|0|-|100|900|0|2|100,200,|0,600,\n",
            "chr1|700|900|A B|.|-\nchr1|100|200|A B|.|-\n",
            "LOCUS x 9000 bp\nVERSION chr1\nFEATURES Location\n     gene            1..9\n                     /gene=\"C\"\n\
             \x20    CDS             complement(join(<101..200,\n                     701..900))\n                     /gene=\"A\n                     B\"\nORIGIN\n        1 acgt\n//\n",
        ] {
            let mut found = read(text).unwrap();
            assert_eq!(found[0].transcripts.remove(0).exons, gene.exons, "{text}");
            assert_eq!(found, std::slice::from_ref(&gene), "{text}");
        }
    }

    #[test]
    fn a_tagged_transcript_is_chosen_before_the_longest() {
        let row = |end, id, tag| {
            format!(
                "chr1|x|CDS|101|{end}|.|+|.|gene_id \"A\"; transcript_id \"{id}\"; tag \"{tag}\";\n"
            )
        };
        let rows = [
            row(200, "short", "basic"),
            row(900, "long", "basic"),
            row(300, "ensembl", "Ensembl_canonical"),
            row(250, "mane", "MANE_Select"),
        ];
        let chosen = [2, 3, 4]
            .map(|count| read(&rows[..count].concat()).unwrap()[0].transcripts[0].id.clone());
        assert_eq!(chosen, ["long", "ensembl", "mane"]);
    }

    fn extents(text: &str) -> Vec<(String, i64, i64, usize)> {
        let genes = read(text).unwrap().into_iter();
        genes.map(|gene| (gene.name, gene.span.start, gene.span.end, gene.exons.len())).collect()
    }

    #[test]
    fn copies_of_a_gene_stay_apart_and_its_transcripts_do_not() {
        let exons = [(101, "t"), (2001, "t"), (1001, "u"), (3001, "u"), (7001, "t_2")];
        let gtf = exons.map(|(start, id)| {
            format!(
                "chr1|x|exon|{start}|{}|.|+|.|gene_id \"A\"; transcript_id \"{id}\";\n",
                start + 99
            )
        });
        let expected = [("A".into(), 100, 3100, 4), ("A".into(), 7000, 7100, 1)];
        assert_eq!(extents(&gtf.concat()), expected);
        let gff =
            exons.map(|(start, _)| format!("chr1|x|exon|{start}|{}|.|+|.|Parent=A\n", start + 99));
        let genes = "chr1|x|gene|101|3100|.|+|.|ID=A\nchr1|x|gene|7001|7100|.|+|.|ID=A\n";
        assert_eq!(extents(&(gff.concat() + genes)), expected);
    }

    #[test]
    fn an_empty_cell_of_a_bed_row_shifts_no_other() {
        assert_eq!(
            extents("chr1|0|90||960|+\nchr1|100|900|B||-||||2|10,10|0,790\n"),
            [("B".into(), 100, 900, 2)]
        );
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
