//! What an allele is made of: a known element, or the loss of an intron.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::genome::align::{KmerIndex, kmers};
use crate::genome::dna::reverse_complement;
use crate::genome::{Interval, Reference};
use crate::model::variant::{Allele, Event};

/// Bases. Short enough to find a copy that has diverged by a tenth.
const KMER: usize = 14;
/// The k-mers that an insertion must share with an element, as a count and as a share of its own.
const LEAST_KMERS: usize = 10;
const LEAST_SHARE: f64 = 0.15;
/// Bases. Few inner exons are longer, and few introns are shorter.
const LONGEST_EXON: i64 = 1000;
const SHORTEST_INTRON: i64 = 60;

pub(super) struct Elements {
    names: Vec<String>,
    /// From a k-mer to the ranks of the elements that have it, on either strand.
    kmer_index: KmerIndex,
}

impl Elements {
    pub fn read(path: &Path) -> Result<Self> {
        let mut records: Vec<(String, Vec<u8>)> = Vec::new();
        for (number, line) in
            (1..).zip(crate::formats::text::read_to_string(path)?.lines().map(str::trim))
        {
            match (line.strip_prefix('>'), records.last_mut()) {
                (Some(title), _) => records.push((
                    title.split_whitespace().next().unwrap_or("unnamed").to_owned(),
                    Vec::new(),
                )),
                _ if line.is_empty() || line.starts_with([';', '#']) => {}
                (None, Some(record)) => {
                    let letters = line
                        .bytes()
                        .filter(u8::is_ascii_alphabetic)
                        .map(|letter| letter.to_ascii_uppercase());
                    record.1.extend(
                        letters.map(|letter| if b"ACGT".contains(&letter) { letter } else { b'N' }),
                    );
                }
                (None, None) => {
                    bail!("{}, line {number}: a FASTA file starts with \">name\"", path.display())
                }
            }
        }
        ensure!(
            !records.is_empty(),
            "{} holds no sequence; give --elements a FASTA file",
            path.display()
        );
        let mut kmer_index =
            KmerIndex::with_capacity(records.iter().map(|record| 2 * record.1.len()).sum());
        for (rank, (_, bases)) in (0..).zip(&records) {
            for strand in [bases, &reverse_complement(bases)] {
                for (_, kmer) in kmers(strand, KMER) {
                    if kmer_index.get(kmer).next() != Some(rank) {
                        kmer_index.insert(kmer, rank);
                    }
                }
            }
        }
        Ok(Self { names: records.into_iter().map(|record| record.0).collect(), kmer_index })
    }

    /// Names the element with which the inserted bases share most k-mers. A poly-A tail counts once.
    pub fn name(&self, allele: &mut Allele) {
        let pieces = match &allele.event {
            Event::Junction(junction) => vec![&junction.inserted],
            Event::OpenInsertion { ends, .. } => ends.iter().map(|open| &open.sequence).collect(),
            Event::SingleBreakend(open) => vec![&open.sequence],
            _ => return,
        };
        let mut distinct: Vec<_> =
            pieces.iter().flat_map(|bases| kmers(bases, KMER)).map(|(_, kmer)| kmer).collect();
        distinct.sort_unstable();
        distinct.dedup();
        let mut votes: Vec<_> =
            distinct.iter().flat_map(|&kmer| self.kmer_index.get(kmer)).collect();
        votes.sort_unstable();
        let best = votes.chunk_by(|one, other| one == other).max_by_key(|same| same.len());
        let best = best.filter(|same| {
            same.len() >= LEAST_KMERS && same.len() as f64 >= LEAST_SHARE * distinct.len() as f64
        });
        allele.element = best.map(|same| self.names[same[0] as usize].clone());
    }
}

/// Marks runs of deletions that start and end as introns do, with an exon's length between them.
/// They come from a processed pseudogene elsewhere, and the gene itself is whole.
pub(super) fn mark_spliced(alleles: &mut [Allele], reference: &Reference) -> Result<()> {
    let mut introns = Vec::new();
    for (rank, allele) in alleles.iter().enumerate() {
        let Event::Junction(junction) = &allele.event else { continue };
        let Some(gap) = junction
            .colinear()
            .filter(|gap| gap.inserted.is_empty() && gap.change() <= -SHORTEST_INTRON)
        else {
            continue;
        };
        if !junction.is_precise() || junction.homology > 20 {
            continue;
        }
        let at = |start| {
            reference.fetch(Interval::new(gap.contig, start, start + junction.homology + 2))
        };
        let (donors, acceptors) = (at(gap.left)?, at(gap.right - 2)?);
        let is_motif = |motif: &(&[u8], &[u8])| matches!(*motif, (b"GT", b"AG") | (b"CT", b"AC"));
        if let Some((donor, _)) = donors.windows(2).zip(acceptors.windows(2)).find(is_motif) {
            introns.push((donor[0], Interval::new(gap.contig, gap.left, gap.right), rank));
        }
    }
    introns.sort_unstable();
    for pair in introns.windows(2) {
        let [(strand, one, first), (other_strand, next, second)] = [pair[0], pair[1]];
        if strand == other_strand
            && one.contig == next.contig
            && (1..=LONGEST_EXON).contains(&(next.start - one.end))
        {
            (alleles[first].spliced, alleles[second].spliced) = (true, true);
        }
    }
    Ok(())
}
