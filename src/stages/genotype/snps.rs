//! Finds SNPs in the stored reads, and counts their alleles.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::locus::Caller;
use super::reasons;
use crate::genome::{Interval, merge_intervals};
use crate::model::karyotype::alleles::{self, FEWEST, Heterozygosity, Sites, fraction, is_covered};
use crate::model::reads::plain_extent;
use crate::model::variant::Event;
use crate::workdir::dosage::spread;
use crate::workdir::evidence::Evidence;
use crate::workdir::karyotype::Snp;
use crate::workdir::manifest::Run;
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::records::Fates;
use crate::workdir::sample::every_sample;
use crate::workdir::store::{Kind, Origin, Output, content_digest, read_records};

/// The bases that are counted at a time.
const PIECE: i64 = 1 << 19;
/// The bases of a stretch, and the most stretches, on which a sample's heterozygosity is measured.
const SURVEY: (i64, usize) = (1 << 14, 16);
/// A base in a smaller share of the fragments is taken for an error.
const LEAST_FRACTION: f64 = 0.04;
/// A normal is homozygous from this fraction on, and so many such SNPs say whose a sample is.
const HOMOZYGOUS: (f64, usize) = (0.9, 100);
/// There, the shares of reference bases beyond the normal's own that mean contamination, and another person.
const CONTAMINANT: (f64, f64) = (0.03, 0.18);
/// The least contamination of a germline sample that gets a warning, and the nats for each SNP that it needs.
const CONTAMINATED: (f64, f64) = (0.1, 0.01);

/// The uniquely placed, ordinary fragments over a stretch. Mates that overlap count once.
struct Pileup {
    start: i64,
    depths: Vec<i32>,
    others: FxHashMap<(i64, u8), u16>,
}

impl Pileup {
    fn of(evidence: &Evidence, piece: Interval) -> Result<Self> {
        let (mut depths, mut others) = (vec![0; piece.len() as usize + 1], FxHashMap::default());
        evidence.cursor().plain(piece, |fragment, mismatches| {
            let mut covered = piece.start;
            for read in (0..2).filter(|&read| fragment.unique[read]) {
                let (start, end) = plain_extent(fragment, read);
                let counted = start.max(covered)..end.min(piece.end);
                if counted.is_empty() {
                    continue;
                }
                depths[(counted.start - piece.start) as usize] += 1;
                depths[(counted.end - piece.start) as usize] -= 1;
                let bases = mismatches.iter().filter(|mismatch| {
                    usize::from(mismatch.read) == read && b"ACGT".contains(&mismatch.base)
                });
                for key in bases
                    .map(|mismatch| (start + i64::from(mismatch.offset), mismatch.base))
                    .filter(|key| counted.contains(&key.0))
                {
                    let count: &mut u16 = others.entry(key).or_default();
                    *count = count.saturating_add(1);
                }
                covered = counted.end;
            }
        })?;
        (1..depths.len()).for_each(|rank| depths[rank] += depths[rank - 1]);
        Ok(Self { start: piece.start, depths, others })
    }

    /// The position and the other base of each SNP, in order.
    fn snps(&self) -> Vec<(i64, u8)> {
        let is_snp = |key: &(i64, u8)| {
            self.others[key] >= FEWEST && fraction(self.counts(*key)) >= LEAST_FRACTION
        };
        let mut keys: Vec<_> = self.others.keys().copied().filter(is_snp).collect();
        keys.sort_unstable();
        keys
    }

    fn counts(&self, key: (i64, u8)) -> [u16; 2] {
        let other = self.others.get(&key).copied().unwrap_or(0);
        [
            u16::try_from(self.depths[(key.0 - self.start) as usize]).unwrap_or(u16::MAX) - other,
            other,
        ]
    }
}

fn sites(evidence: &Evidence, pieces: impl IntoIterator<Item = Interval>) -> Result<Sites> {
    let mut sites = Sites::default();
    for piece in pieces {
        let pileup = Pileup::of(evidence, piece)?;
        sites.covered += pileup.depths.iter().filter(|&&depth| is_covered(depth as u32)).count();
        sites.counts.extend(pileup.snps().into_iter().map(|key| pileup.counts(key)));
    }
    Ok(sites)
}

/// Adds what its germline carriers' SNPs say to the log odds of each segment. The carrier that fits best counts.
pub(super) fn weigh_segments(
    drafts: &mut [Draft],
    caller: &Caller,
    run: &Run,
    fates: &mut Fates,
) -> Result<()> {
    let territory = merge_intervals(run.shards.concat());
    let of_sample = |sample: usize| {
        let carried = |(rank, Draft { call, .. }): (usize, &Draft)| {
            let (Event::Depth { interval, .. }, genotype) =
                (&call.allele.event, &call.samples[sample])
            else {
                return None;
            };
            let is_told =
                genotype.is_carrier() && genotype.ploidy == 2 && call.segment.as_ref()?.family == 1;
            let middle = interval.padded((PIECE - interval.len()).min(0) / 2);
            is_told.then_some((rank, middle, f64::from(genotype.depth_ratio?)))
        };
        let segments: Vec<_> = drafts.iter().enumerate().filter_map(carried).collect();
        if segments.is_empty() || caller.is_mosaic && !caller.normals[sample] {
            return Ok(Vec::new());
        }
        if !run.evidence_files(sample).iter().all(|path| path.exists()) {
            log::warn!(
                "some evidence files are gone, so allele fractions do not weigh on changes of depth"
            );
            return Ok(Vec::new());
        }
        let evidence = Evidence::open(run, sample)?;
        let surveyed = spread(&territory, SURVEY, |piece| evidence.has_reads(*piece));
        let mut usual = Heterozygosity::of(&sites(&evidence, surveyed)?);
        let weigh = |(rank, interval, ratio)| {
            Ok((rank, usual.log_odds_of_change(&sites(&evidence, [interval])?, ratio)))
        };
        segments.into_iter().map(weigh).collect::<Result<Vec<_>>>()
    };
    let mut terms =
        every_sample(run).into_par_iter().map(of_sample).collect::<Result<Vec<_>>>()?.concat();
    terms.sort_by(|one, other| one.0.cmp(&other.0).then(other.1.total_cmp(&one.1)));
    terms.dedup_by_key(|(rank, _)| *rank);
    for (rank, nats) in terms {
        drafts[rank].add_log_odds(nats);
        fates.extend(reasons::term(&drafts[rank], "allele-fractions", nats, "the SNPs inside it"));
    }
    Ok(())
}

/// A sample's counts at the SNPs of its `normal`, or else at its own. They are kept for the next run.
pub(super) fn count(run: &Run, sample: usize, normal: Option<usize>) -> Result<Vec<Snp>> {
    let (ranks, recipes) = (Vec::from_iter([sample].into_iter().chain(normal)), Recipes::new(run));
    let input = |product: Product| {
        Ok((
            Origin::input_name(&product.path(run)),
            content_digest(product.kind(), &product.path(run))?,
        ))
    };
    let inputs = ranks
        .iter()
        .flat_map(|&sample| recipes.inputs(Product::Libstats { sample }, Route::default()))
        .map(input)
        .collect::<Result<_>>()?;
    let path = run.work.alleles(&run.manifest.samples[sample].name);
    let output = Output::new(
        Kind::Alleles,
        &path,
        run.origin(Kind::Alleles, &ranks, String::new(), inputs)?,
    );
    if output.is_current() {
        return read_records(Kind::Alleles, &path, run.manifest.reference_digest);
    }
    let evidence =
        ranks.iter().map(|&rank| Evidence::open(run, rank)).collect::<Result<Vec<_>>>()?;
    let pieces: Vec<_> = merge_intervals(run.shards.concat())
        .iter()
        .flat_map(|part| part.pieces(PIECE))
        .filter(|&piece| evidence[0].has_reads(piece))
        .collect();
    let of_piece = |&piece: &Interval| {
        let pileups = evidence
            .iter()
            .map(|evidence| Pileup::of(evidence, piece))
            .collect::<Result<Vec<_>>>()?;
        let source = &pileups[pileups.len() - 1];
        Ok(Vec::from_iter(source.snps().into_iter().map(|key| Snp {
            contig: piece.contig,
            position: key.0,
            counts: pileups[0].counts(key),
            in_normal: source.counts(key),
        })))
    };
    let snps = pieces.par_iter().map(of_piece).collect::<Result<Vec<_>>>()?.concat();
    output.write_records(&snps)?;
    Ok(snps)
}

/// Warns if a tumour has alleles that its normal lacks.
pub(super) fn check_pair(snps: &[Snp], [tumour, normal]: [&str; 2]) {
    let homozygous = snps.iter().filter(|snp| {
        fraction(snp.in_normal) >= HOMOZYGOUS.0
            && snp.in_normal[1] >= 5 * FEWEST
            && snp.counts != [0; 2]
    });
    let shortfalls: Vec<_> =
        homozygous.map(|snp| fraction(snp.in_normal) - fraction(snp.counts)).collect();
    // Weak bases lower every SNP alike, and another person's reads only some.
    let contaminant =
        shortfalls.iter().filter(|&&shortfall| shortfall > 1.0 - HOMOZYGOUS.0).sum::<f64>()
            / shortfalls.len() as f64;
    if shortfalls.len() >= HOMOZYGOUS.1 && contaminant > CONTAMINANT.0 {
        let verdict = if contaminant > CONTAMINANT.1 {
            "they are probably not from one person"
        } else {
            "it is probably contaminated"
        };
        log::warn!(
            "where {normal} is homozygous, {:.0}% of the reads of {tumour} have the other allele, so {verdict}",
            100.0 * contaminant
        );
    }
}

/// Warns if a germline sample holds another person's reads.
pub(super) fn check_germline(counts: impl ExactSizeIterator<Item = [u16; 2]>, name: &str) {
    let snps = counts.len();
    let (share, nats) = alleles::contamination(counts);
    if snps >= HOMOZYGOUS.1
        && share >= CONTAMINATED.0
        && nats > CONTAMINATED.1 * (snps + 1000) as f64
    {
        log::warn!(
            "about {:.0}% of the reads of {name} seem to come from another person",
            100.0 * share
        );
    }
}
