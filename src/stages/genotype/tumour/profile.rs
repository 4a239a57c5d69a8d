//! One sample's copies along its genome.

use anyhow::Result;
use rayon::prelude::*;

use super::super::genes::Annotation;
use super::super::ploidy::Ploidy;
use crate::genome::{ContigId, Interval};
use crate::model::karyotype::alleles::{Alleles, fraction};
use crate::model::karyotype::{Mixture, Noise, Segment, State};
use crate::workdir::dosage::Dosage;
use crate::workdir::karyotype::{CopySegment, Snp};

/// Bases. Depth and SNPs are summed in bins of at most this length, which also end at breakends.
const BIN: i64 = 5000;
/// The most points of a plot.
const MOST_POINTS: usize = 12_000;
/// A segment is amplified from so many times the genome's mean copies.
const AMPLIFIED: f64 = 2.5;

/// Copies. A subclonal segment whose mean lies closer to the usual has only lost its balance of alleles.
const NEUTRAL: f64 = 0.05;

/// The bins that expect fragments, widened to cover what was extracted. `breaks` and `snps` are sorted.
pub(super) fn bins(
    dosage: &Dosage,
    contigs: &[ContigId],
    (ploidy, sample): (&Ploidy, usize),
    breaks: &[(ContigId, i64)],
    (snps, alleles): (&[Snp], &mut Alleles),
) -> Result<Vec<Segment>> {
    let of_part = |&part: &Interval| {
        let (mut bins, mut last) = (Vec::<Segment>::new(), None);
        for window in dosage.windows(part)?.unique {
            let middle = window.start.midpoint(window.end);
            let passed = breaks.partition_point(|&at| at <= (part.contig, middle));
            let (usual, key) = (ploidy.at(sample, part.contig, middle), (middle / BIN, passed));
            if last != Some(key) {
                let is_break = last.is_some_and(|last: (i64, usize)| last.1 != passed);
                let start = bins.last_mut().map_or(part.start, |before| {
                    before.interval.end =
                        if is_break { breaks[passed - 1].1 } else { window.start }
                            .max(before.interval.start + 1);
                    before.interval.end
                });
                bins.push(Segment::new(Interval { start, ..part }, usual, is_break));
            }
            let rank = bins.len() - 1;
            (bins[rank].observed, bins[rank].expected, last) = (
                bins[rank].observed + window.observed,
                bins[rank].expected + window.expected,
                Some(key),
            );
        }
        Ok(bins)
    };
    let parts: Vec<_> =
        contigs.iter().flat_map(|&contig| dosage.territory(contig)).copied().collect();
    let mut bins: Vec<_> =
        parts.par_iter().map(of_part).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    for bin in bins.iter_mut().filter(|bin| bin.usual > 1) {
        within(snps, bin.interval).iter().for_each(|snp| bin.add_snp(snp.counts, alleles));
    }
    Ok(bins)
}

fn within(snps: &[Snp], Interval { contig, start, end }: Interval) -> &[Snp] {
    let [first, last] = [start, end]
        .map(|at| snps.partition_point(|snp| (snp.contig, snp.position) < (contig, at)));
    &snps[first..last.max(first)]
}

pub(super) fn points(
    bins: &[Segment],
    snps: &[Snp],
    mixture: Mixture,
) -> Vec<(ContigId, i64, f32, Option<f32>)> {
    let point = |near: &[Segment]| {
        let mut all = near[0].clone();
        near[1..].iter().for_each(|next| all.absorb(next));
        let snp = within(snps, all.interval).first().map(|snp| fraction(snp.counts) as f32);
        (
            all.interval.contig,
            all.interval.start.midpoint(all.interval.end),
            mixture.copies(&all) as f32,
            snp,
        )
    };
    let contigs = bins.chunk_by(|one, next| one.interval.contig == next.interval.contig);
    contigs.flat_map(|contig| contig.chunks(bins.len().div_ceil(MOST_POINTS))).map(point).collect()
}

/// Gives each segment its copies, and joins the neighbours that have the same. `ploidy` is the genome's mean, if `mixture` is known.
pub(super) fn describe(
    mut segments: Vec<Segment>,
    noise: Noise,
    mixture: Mixture,
    ploidy: Option<f64>,
    genes: Option<&Annotation>,
) -> Vec<CopySegment> {
    let state = |segment: &Segment| mixture.state(segment, noise);
    segments.dedup_by(|next, kept| {
        let is_same = ploidy.is_some()
            && (next.interval.contig, next.interval.start, next.usual)
                == (kept.interval.contig, kept.interval.end, kept.usual)
            && state(next) == state(kept)
            && !state(kept).is_subclonal;
        if is_same {
            kept.absorb(next);
        }
        is_same
    });
    let mean = crate::model::karyotype::mixture(&segments, 1.0, 1.0).haploid;
    let describe = |segment: &Segment| {
        let (State { alleles: [major, minor], is_resolved, is_subclonal }, copies) =
            (state(segment), mixture.copies(segment).max(0.0));
        let (total, is_loh) =
            (f64::from(major + minor), is_resolved && minor == 0 && segment.usual > 1);
        let usual = ploidy.map(|ploidy| (ploidy / 2.0).round().max(1.0) * f64::from(segment.usual));
        // A change in a minority of the cells is named for where it leads.
        let is_minor = is_subclonal && usual == Some(total);
        let name = match usual {
            Some(_) if is_minor && copies < total - NEUTRAL => "loss",
            Some(_) if is_minor && copies > total + NEUTRAL => "gain",
            Some(_) if is_minor => "neutral_loh",
            None => ".",
            Some(usual) if total == 0.0 && usual > 0.0 => "homozygous_loss",
            Some(usual) if total >= AMPLIFIED * usual.max(2.0) => "amplification",
            Some(usual) if total < usual => ["loss", "loss_loh"][usize::from(is_loh)],
            Some(usual) if total > usual => ["gain", "gain_loh"][usize::from(is_loh)],
            Some(_) => ["neutral", "neutral_loh"][usize::from(is_loh)],
        };
        let genes = genes
            .filter(|_| ["homozygous_loss", "amplification"].contains(&name))
            .into_iter()
            .flat_map(|genes| genes.overlapping(segment.interval));
        CopySegment {
            interval: segment.interval,
            depth_ratio: (segment.ratio() / mean) as f32,
            snps: segment.snps,
            minor_fraction: segment.minor_fraction().map(|share| share as f32),
            copies: ploidy.map(|_| if is_subclonal { copies } else { total } as f32),
            alleles: ploidy.filter(|_| is_resolved).map(|_| [major, minor]),
            cell_share: ploidy
                .filter(|_| is_subclonal)
                .map(|_| (1.0 - (copies - total).abs()).max(0.0) as f32),
            state: name.to_owned(),
            genes: genes.map(|gene| gene.name.clone()).collect(),
        }
    };
    segments.iter().map(describe).collect()
}
