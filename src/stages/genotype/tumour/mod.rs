//! The purity and ploidy of tumours, the copies along any genome, and what those say of each call.

mod calls;
mod profile;
mod summary;
mod table;

use anyhow::{Result, ensure};

pub(crate) use self::table::segment_table;
pub(super) use self::table::write_segments;
use super::genes::Annotation;
use super::ploidy::Ploidy;
use super::{Options, snps};
use crate::genome::ContigId;
use crate::model::karyotype::alleles::{Alleles, is_balanced, is_mixed};
use crate::model::karyotype::{self, Mixture, Noise};
use crate::workdir::dosage::{Dosage, chromosomes};
use crate::workdir::karyotype::Karyotype;
use crate::workdir::manifest::Run;
use crate::workdir::records::Call;
use crate::workdir::sample::{SampleData, every_sample};
use crate::workdir::store::{Kind, Output};

/// The fewest heterozygous SNPs that tell a purity.
const FEWEST_SNPS: usize = 200;
/// The variance of the depth of long segments lies between these, and is measured over so many windows.
const WAVES: (f64, f64, usize) = (1e-4, 25e-4, 400);

pub(super) fn check(run: &Run, options: &Options) -> Result<()> {
    let has_normal = run.manifest.normal().is_some();
    ensure!(!(has_normal && options.tumour_only), "--tumour-only is for a run without --normal");
    ensure!(
        has_normal || options.tumour_only || options.purity.or(options.tumour_ploidy).is_none(),
        "--purity and --tumour-ploidy need --normal or --tumour-only"
    );
    Ok(())
}

/// Writes `karyotypes.bin` if the run needs it, and adds to the calls of tumours.
pub(super) fn update(
    run: &Run,
    calls: &mut [Call],
    ploidy: &Ploidy,
    genes: Option<&Annotation>,
    options: &Options,
) -> Result<()> {
    let (normal, mut all) = (run.manifest.normal(), Vec::new());
    for rank in every_sample(run) {
        let is_tumour = options.tumour_only || normal.is_some_and(|normal| normal != rank);
        if !is_tumour && options.segments.is_none() {
            continue;
        }
        let found = measure(run, (rank, is_tumour), calls, ploidy, genes, options)?;
        if is_tumour {
            calls::annotate(calls, rank, found.as_ref(), ploidy, options.tumour_only);
        }
        all.extend(found);
    }
    let path = run.work.karyotypes();
    match all.is_empty() {
        true if path.exists() => Ok(std::fs::remove_file(path)?),
        true => Ok(()),
        false => Output::new(
            Kind::Karyotypes,
            path,
            run.origin(Kind::Karyotypes, &every_sample(run), String::new(), Vec::new())?,
        )
        .write_records(all),
    }
}

fn measure(
    run: &Run,
    (rank, is_tumour): (usize, bool),
    calls: &[Call],
    ploidy: &Ploidy,
    genes: Option<&Annotation>,
    options: &Options,
) -> Result<Option<Karyotype>> {
    let (data, name) = (SampleData::open(run, rank)?, &run.manifest.samples[rank].name);
    let is_asked = options.segments.is_some() || options.purity.is_some();
    let Some(dosage) =
        Dosage::open(run, rank, &data)?.filter(|dosage| is_asked || dosage.is_spread())
    else {
        return Ok(None);
    };
    let normal = run.manifest.normal().filter(|_| is_tumour);
    let mut snps = snps::count(run, rank, normal)?;
    if let Some(normal) = normal.map(|normal| &run.manifest.samples[normal].name) {
        snps::check_pair(&snps, [name, normal]);
    }
    // With `--segments`, a normal has its own turn.
    if !is_tumour || normal.is_some() && options.segments.is_none() {
        snps::check_germline(
            snps.iter().map(|snp| snp.in_normal),
            &run.manifest.samples[normal.unwrap_or(rank)].name,
        );
    }
    let mut alleles = Alleles::new(
        snps.iter().map(|snp| snp.in_normal).filter(|&counts| is_balanced(counts)),
        normal.is_none(),
    );
    log::debug!("{name}: {:.3} of the fragments with a SNP show it", alleles.bias);
    snps.retain(|snp| {
        if normal.is_some() {
            is_balanced(snp.in_normal) && snp.counts != [0; 2]
        } else {
            is_mixed(snp.counts)
        }
    });

    let ends = calls.iter().flat_map(|call| calls::cutting_ends(call, rank));
    let mut breaks: Vec<_> = ends.map(|end| (end.contig, end.position)).collect();
    breaks.sort_unstable();
    let is_chromosome = chromosomes(&run.manifest.contigs);
    let contigs: Vec<_> = (0..is_chromosome.len() as ContigId)
        .filter(|&contig| is_chromosome[contig as usize] || !is_chromosome.contains(&true))
        .collect();
    let bins = profile::bins(&dosage, &contigs, (ploidy, rank), &breaks, (&snps, &mut alleles))?;
    let noise = Noise::of(&bins, dosage.noise.of_level(WAVES.2).clamp(WAVES.0, WAVES.1));
    let segments = karyotype::merge(bins.clone(), noise);
    let can_tell = snps.len() >= FEWEST_SNPS && dosage.is_spread() || options.purity.is_some();
    let fit = (is_tumour && can_tell)
        .then(|| karyotype::fit(&segments, noise, [options.purity, options.tumour_ploidy]))
        .flatten();
    let usual = f64::from(bins.first().map_or(2, |bin| bin.usual).max(1));
    let (mixture, mean) = match &fit {
        Some(fit) => (karyotype::mixture(&segments, fit.purity, fit.ploidy), Some(fit.ploidy)),
        None => {
            (Mixture { purity: 1.0, haploid: dosage.usual() / usual }, (!is_tumour).then_some(2.0))
        }
    };
    let (points, segments) = (
        profile::points(&bins, &snps, mixture),
        profile::describe(segments, noise, mixture, mean, genes),
    );
    let found = Karyotype { sample: name.clone(), is_tumour, fit, segments, points };
    summary::log(&found, run.reference.contigs());
    Ok(Some(found))
}
