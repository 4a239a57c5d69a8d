//! What the log says of a sample's copies.

use crate::genome::Dictionary;
use crate::model::karyotype::Fit;
use crate::workdir::dosage::LISTED_CONTIGS;
use crate::workdir::karyotype::{CopySegment, Karyotype};

/// The most places of one kind, and the most genes of one place, that are named.
const MOST_NAMED: usize = 5;

fn log_fit(Karyotype { sample, fit, segments, .. }: &Karyotype, contigs: &Dictionary) {
    let Some(Fit { purity, ploidy, purity_range: [low, high], is_doubled, next_best, .. }) = fit
    else {
        return log::info!(
            "{sample}: too few changes of copies, or too few SNPs, to tell its purity; --purity gives it"
        );
    };
    let doubled = if *is_doubled { ", after a doubling" } else { "" };
    let next = next_best.map_or(String::new(), |[purity, ploidy]| {
        format!("; purity {purity:.2} with ploidy {ploidy:.2} fits nearly as well")
    });
    log::info!(
        "{sample}: purity {purity:.2} ({low:.2} to {high:.2}), ploidy {ploidy:.2}{doubled}{next}"
    );
    let mean = |contig: &[CopySegment]| {
        let bases = |segment: &CopySegment| segment.interval.len() as f32;
        let copies: f32 =
            contig.iter().filter_map(|segment| Some(segment.copies? * bases(segment))).sum();
        format!(
            "{} {:.1}",
            contigs.name(contig[0].interval.contig),
            copies / contig.iter().map(bases).sum::<f32>()
        )
    };
    let means =
        segments.chunk_by(|one, next| one.interval.contig == next.interval.contig).map(mean);
    log::info!(
        "{sample}: mean copies in a tumour cell: {}",
        Vec::from_iter(means.take(LISTED_CONTIGS)).join(", ")
    );
}

pub(super) fn log(
    karyotype @ Karyotype { sample, is_tumour, segments, .. }: &Karyotype,
    contigs: &Dictionary,
) {
    let list = |words: &str, is_wanted: &dyn Fn(&CopySegment) -> bool| {
        let place = |CopySegment { interval, genes, .. }: &CopySegment| {
            let genes: String =
                genes.iter().take(MOST_NAMED).map(|gene| format!(" {gene}")).collect();
            format!(
                "{}:{}-{}{genes}",
                contigs.name(interval.contig),
                interval.start + 1,
                interval.end
            )
        };
        let mut places: Vec<_> =
            segments.iter().filter(|segment| is_wanted(segment)).map(place).collect();
        if places.len() > MOST_NAMED {
            places[MOST_NAMED] = format!("and {} more", places.len() - MOST_NAMED);
            places.truncate(MOST_NAMED + 1);
        }
        if !places.is_empty() {
            log::info!("{sample}: {words}: {}", places.join(", "));
        }
    };
    if *is_tumour {
        log_fit(karyotype, contigs);
        list("amplified", &|segment| segment.state == "amplification");
        list("no copy left", &|segment| segment.state == "homozygous_loss");
        list("copy-neutral LOH", &|segment| segment.state == "neutral_loh");
    } else {
        list("mosaic", &|segment| {
            segment.cell_share.is_some() && segment.snps >= super::FEWEST_SNPS as u32
        });
    }
}
