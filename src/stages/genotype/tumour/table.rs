//! `--segments`, as a table of our own or as the SEG that IGV and GISTIC read.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::formats::text::{or_dot, quote_cell};
use crate::genome::Dictionary;
use crate::workdir::karyotype::{CopySegment, Karyotype};
use crate::workdir::manifest::Run;
use crate::workdir::store::AtomicFile;

/// The log of no depth is written as that of this ratio.
const LOWEST_RATIO: f32 = 1.0 / 256.0;

fn table(
    header: &str,
    all: &[Karyotype],
    contigs: &Dictionary,
    rest: impl Fn(&CopySegment) -> String,
) -> String {
    let mut text = header.replace(' ', "\t") + "\n";
    for (Karyotype { sample, .. }, segment) in all
        .iter()
        .flat_map(|karyotype| karyotype.segments.iter().map(move |segment| (karyotype, segment)))
    {
        let (at, contig) = (segment.interval, quote_cell(contigs.name(segment.interval.contig)));
        text += &format!(
            "{}\t{contig}\t{}\t{}\t{}\n",
            quote_cell(sample),
            at.start + 1,
            at.end,
            rest(segment)
        );
    }
    text
}

pub(crate) fn segment_table(all: &[Karyotype], contigs: &Dictionary) -> String {
    table(
        "sample chrom start end copies major minor cell_share state depth_ratio minor_fraction snps genes",
        all,
        contigs,
        |segment| {
            let [copies, share, ratio, fraction] = [
                segment.copies,
                segment.cell_share,
                Some(segment.depth_ratio),
                segment.minor_fraction,
            ]
            .map(|value| or_dot(value.map(|value| format!("{value:.2}"))));
            let [major, minor] =
                [0, 1].map(|allele| or_dot(segment.alleles.map(|copies| copies[allele])));
            let genes = or_dot(Some(segment.genes.join(",")).filter(|genes| !genes.is_empty()));
            format!(
                "{copies}\t{major}\t{minor}\t{share}\t{}\t{ratio}\t{fraction}\t{}\t{}",
                segment.state,
                segment.snps,
                quote_cell(&genes)
            )
        },
    )
}

pub(in super::super) fn write_segments(path: &Path, run: &Run) -> Result<()> {
    let (all, contigs) = (Karyotype::read_all(run)?, run.reference.contigs());
    ensure!(
        !all.is_empty(),
        "--segments needs a sample whose depth shows copies: a genome, or a panel with a baseline; the calls are written"
    );
    let text = match path.extension().is_some_and(|ending| ending == "seg") {
        true => table("ID chrom loc.start loc.end num.mark seg.mean", &all, contigs, |segment| {
            format!(
                "{}\t{:.4}",
                segment.interval.len().div_euclid(1000).max(1),
                segment.depth_ratio.max(LOWEST_RATIO).log2()
            )
        }),
        false => segment_table(&all, contigs),
    };
    let mut file = AtomicFile::create(path)?;
    file.write_all(text.as_bytes())?;
    file.commit()
}
