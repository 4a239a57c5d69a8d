//! The purity and ploidy of tumours, the copies along any genome, and what those say of each call.

mod profile;
mod snps;
mod table;

use anyhow::{Result, ensure};

pub(crate) use self::table::segment_table;
pub(super) use self::table::write_segments;
use super::Options;
use super::genes::Annotation;
use super::ploidy::Ploidy;
use crate::genome::{Breakend, ContigId, Side};
use crate::model::karyotype::alleles::{Alleles, is_balanced, is_mixed};
use crate::model::karyotype::{self, Mixture, Noise};
use crate::workdir::dosage::{Dosage, chromosomes};
use crate::workdir::karyotype::{Fit, Karyotype};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class, TumourCopies};
use crate::workdir::sample::{SampleData, every_sample};
use crate::workdir::store::{Kind, Output};

/// The fewest heterozygous SNPs that tell a purity.
const FEWEST_SNPS: usize = 200;
/// The variance of the depth of long segments lies between these, and is measured over so many windows.
const WAVES: (f64, f64, usize) = (1e-4, 25e-4, 400);
/// Bases. A shorter variant parts no segments.
const SHORTEST: i64 = 1000;
/// The log odds that a call in a tumour is inherited, before its allele fraction is seen.
const GERMLINE: f64 = 1.0;

fn normal(run: &Run) -> Option<usize> {
    run.manifest.called().iter().position(|sample| sample.is_normal())
}

pub(super) fn check(run: &Run, options: &Options) -> Result<()> {
    let has_normal = normal(run).is_some();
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
    let (normal, mut all) = (normal(run), Vec::new());
    for rank in every_sample(run) {
        let is_tumour = options.tumour_only || normal.is_some_and(|normal| normal != rank);
        if !is_tumour && options.segments.is_none() {
            continue;
        }
        let found = measure(run, (rank, is_tumour), calls, ploidy, genes, options)?;
        for call in calls.iter_mut().filter(|_| is_tumour) {
            annotate(call, rank, found.as_ref(), ploidy, options.tumour_only);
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
    let normal = normal(run).filter(|_| is_tumour);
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

    let parts = calls.iter().filter(|call| {
        call.filters.is_empty()
            && call.samples[rank].is_carrier()
            && call.size().is_none_or(|size| size >= SHORTEST)
    });
    let mut breaks: Vec<_> = parts
        .flat_map(|call| call.allele.event.breaks())
        .map(|end| (end.contig, end.position))
        .collect();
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
    report(&found, run);
    Ok(Some(found))
}

fn report(Karyotype { sample, is_tumour, fit, segments, .. }: &Karyotype, run: &Run) {
    /// The places of one state that are named.
    const MOST_NAMED: usize = 5;
    match fit {
        Some(Fit { purity, ploidy, purity_range: [low, high], is_doubled, next_best, .. }) => {
            let doubled = if *is_doubled { ", after a doubling" } else { "" };
            let next = next_best
                .map(|[purity, ploidy]| {
                    format!("; purity {purity:.2} with ploidy {ploidy:.2} fits nearly as well")
                })
                .unwrap_or_default();
            log::info!(
                "{sample}: purity {purity:.2} ({low:.2} to {high:.2}), ploidy {ploidy:.2}{doubled}{next}"
            );
        }
        None if *is_tumour => log::info!(
            "{sample}: too few changes of copies, or too few SNPs, to tell its purity; --purity gives it"
        ),
        None => {}
    }
    for (state, words) in [
        ("amplification", "amplified"),
        ("homozygous_loss", "no copy left"),
        ("neutral_loh", "copy-neutral LOH"),
    ] {
        let places =
            segments.iter().filter(|segment| *is_tumour && segment.state == state).map(|segment| {
                let (at, genes) =
                    (segment.interval, &segment.genes[..segment.genes.len().min(MOST_NAMED)]);
                format!(
                    "{}:{}-{} {}",
                    run.reference.contigs().name(at.contig),
                    at.start + 1,
                    at.end,
                    genes.join(" ")
                )
                .trim_end()
                .to_owned()
            });
        let places: Vec<_> = places.collect();
        let more = places
            .get(MOST_NAMED..)
            .filter(|more| !more.is_empty())
            .map(|more| format!(", and {} more", more.len()))
            .unwrap_or_default();
        if !places.is_empty() {
            log::info!(
                "{sample}: {words}: {}{more}",
                places[..places.len().min(MOST_NAMED)].join(", ")
            );
        }
    }
}

fn annotate(
    call: &mut Call,
    rank: usize,
    karyotype: Option<&Karyotype>,
    ploidy: &Ploidy,
    is_alone: bool,
) {
    if is_alone
        && (call.allele.known.is_some()
            || call.controls.is_some_and(|controls| controls.carriers > 0))
    {
        call.findings.get_or_insert_default().is_likely_germline = true;
    }
    let Some((karyotype, purity)) =
        karyotype.and_then(|karyotype| Some((karyotype, karyotype.fit.as_ref()?.purity)))
    else {
        return;
    };
    let (event, sample) = (&call.allele.event, &call.samples[rank]);
    let (first, usual) = (event.ranges()[0], f64::from(ploidy.of_event(rank, event)));
    // The allele fraction of a duplication is among the copies outside it, and any other's among those that reach its junction.
    let beside = |end: &Breakend| {
        karyotype.at(
            end.contig,
            end.position
                + if (end.side == Side::Left) != (call.class == Class::Duplication) {
                    -1
                } else {
                    1
                },
        )
    };
    let flanks: Vec<_> = event.breaks().iter().filter_map(beside).collect();
    let inner = event
        .dosage()
        .filter(|_| call.class != Class::Breakend)
        .map(|(span, _)| karyotype.at(span.contig, span.start.midpoint(span.end)));
    let Some(segment) =
        inner.unwrap_or(flanks.first().copied().or(karyotype.at(first.contig, first.start)))
    else {
        return;
    };
    let around = flanks.iter().filter_map(|flank| flank.copies).map(f64::from).sum::<f64>()
        / flanks.len() as f64;
    let (all, fraction) = (
        purity * around + (1.0 - purity) * usual,
        sample.fraction.filter(|_| !flanks.is_empty()).map(f64::from),
    );
    let [opposing, supporting] = sample.fragments.map(f64::from);
    let is_inherited = match fraction {
        Some(fraction) if is_alone && sample.is_carrier() => {
            let fit = |copies: f64| {
                let share = (copies / all).clamp(0.02, 0.98);
                (opposing + supporting)
                    * (fraction * share.ln() + (1.0 - fraction) * (1.0 - share).ln())
            };
            let [major, minor] =
                flanks[0].alleles.map_or([around / 2.0; 2], |alleles| alleles.map(f64::from));
            let inherited =
                [purity * major + 1.0 - purity, purity * minor + 1.0 - purity, all].map(fit);
            let somatic = [major, major.min(1.0), (fraction * all / purity).min(1.0)]
                .map(|copies| fit(purity * copies));
            inherited.into_iter().fold(f64::MIN, f64::max) + GERMLINE
                > somatic.into_iter().fold(f64::MIN, f64::max)
        }
        _ => call.somatic_quality.is_some() && !call.is_somatic,
    };
    let junction = fraction.map(|fraction| {
        ((fraction * all - f64::from(is_inherited) * (1.0 - purity)) / purity).max(0.0) as f32
    });
    let (samples, findings) = (call.samples.len(), call.findings.get_or_insert_default());
    findings.is_likely_germline |= is_alone && is_inherited;
    findings.tumour_copies.resize(samples, None);
    findings.tumour_copies[rank] = segment.copies.map(|total| TumourCopies {
        total,
        minor: segment.alleles.map(|alleles| alleles[1]),
        junction,
    });
}
