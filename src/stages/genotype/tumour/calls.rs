//! What a tumour's copies say of each call: the copies of its place and its junction, and whether it is inherited.

use super::super::ploidy::Ploidy;
use crate::genome::{Breakend, ContigId, Side};
use crate::model::genotype::SampleCall;
use crate::model::karyotype::junctions::{Estimate, whole_copies};
use crate::workdir::karyotype::{CopySegment, Karyotype};
use crate::workdir::records::{Call, Class, TumourCopies};

/// Bases. A shorter variant parts no segments, and breakends that lie closer share a cut.
const SHORTEST: i64 = 1000;
/// The log odds that a call in a tumour is inherited, before its allele fraction is seen.
const GERMLINE: f64 = 1.0;
/// The share of fragments that seem to have the wrong allele.
const STRAY: f64 = 0.02;
/// The share by which an allele fraction misses a junction's copies, beyond counting.
const MISFIT: f64 = 0.15;

/// The breakends at which a sample's call may change the copies.
pub(super) fn cutting_ends(call: &Call, sample: usize) -> Vec<Breakend> {
    let cuts = call.filters.is_empty()
        && call.samples[sample].is_carrier()
        && call.size().is_none_or(|size| size >= SHORTEST);
    if cuts { call.allele.event.breaks().to_vec() } else { Vec::new() }
}

/// The segments among whose copies the allele fraction of a call is counted: those outside a
/// duplication, and for any other call those that reach its junction.
fn flanks<'a>(call: &Call, karyotype: &'a Karyotype) -> Vec<&'a CopySegment> {
    let beside = |end: &Breakend| {
        let is_before = (end.side == Side::Left) != (call.class == Class::Duplication);
        karyotype.at(end.contig, end.position + if is_before { -1 } else { 1 })
    };
    call.allele.event.breaks().iter().filter_map(beside).collect()
}

/// Whether an allele fraction fits a variant of all cells better than one of the tumour's alone.
/// A tumour cell has these copies of the two parental `alleles`, and a cell of the sample has `all` on average.
fn fits_germline(
    sample: &SampleCall,
    fraction: f64,
    alleles: [f64; 2],
    purity: f64,
    all: f64,
) -> bool {
    let fit = |copies: f64| {
        let share = (copies / all).clamp(STRAY, 1.0 - STRAY);
        f64::from(sample.fragments[0] + sample.fragments[1])
            * (fraction * share.ln() + (1.0 - fraction) * (1.0 - share).ln())
    };
    let best = |copies: [f64; 3]| copies.map(fit).into_iter().fold(f64::MIN, f64::max);
    let [major, minor] = alleles.map(|copies| purity * copies);
    best([major + 1.0 - purity, minor + 1.0 - purity, all]) + GERMLINE
        > best([major, major.min(purity), (fraction * all).min(purity)])
}

/// The copies of a call in a tumour cell, those of its junction by its allele fraction alone, and whether it is inherited.
fn measure(
    call: &Call,
    rank: usize,
    (karyotype, purity): (&Karyotype, f64),
    ploidy: &Ploidy,
    is_alone: bool,
) -> Option<(TumourCopies, bool)> {
    let (event, sample, flanks) =
        (&call.allele.event, &call.samples[rank], flanks(call, karyotype));
    let segment = match event.dosage().filter(|_| call.class != Class::Breakend) {
        Some((span, _)) => karyotype.at(span.contig, span.start.midpoint(span.end)),
        None => flanks
            .first()
            .copied()
            .or(karyotype.at(event.ranges()[0].contig, event.ranges()[0].start)),
    }?;
    let around = flanks.iter().filter_map(|flank| flank.copies).map(f64::from).sum::<f64>()
        / flanks.len() as f64;
    let all = purity * around + (1.0 - purity) * f64::from(ploidy.of_event(rank, event));
    let fraction = sample.fraction.filter(|_| !flanks.is_empty()).map(f64::from);
    let is_inherited = match fraction {
        Some(fraction) if is_alone && sample.is_carrier() => {
            let alleles =
                flanks[0].alleles.map_or([around / 2.0; 2], |alleles| alleles.map(f64::from));
            fits_germline(sample, fraction, alleles, purity, all)
        }
        _ => call.somatic_quality.is_some() && !call.is_somatic,
    };
    let in_normal_cells = f64::from(is_inherited)
        * (1.0 - purity)
        * f64::from(1 + u8::from(sample.copies == Some(2)));
    let junction =
        fraction.map(|fraction| ((fraction * all - in_normal_cells) / purity).max(0.0) as f32);
    let minor = segment.alleles.map(|alleles| alleles[1]);
    Some((TumourCopies { total: segment.copies?, minor, junction }, is_inherited))
}

/// Replaces the copies of each clonal junction by the whole number that balances the segments.
fn balance(calls: &[Call], found: &mut [Option<TumourCopies>], rank: usize, karyotype: &Karyotype) {
    let place = |end: &Breakend| (end.contig, end.position);
    let is_junction = |call: &&Call| call.segment.is_none() && call.samples[rank].is_carrier();
    let mut places: Vec<_> = calls
        .iter()
        .filter(is_junction)
        .flat_map(|call| cutting_ends(call, rank))
        .map(|end| place(&end))
        .collect();
    places.sort_unstable();
    let cuts: Vec<_> =
        places.chunk_by(|one, next| one.0 == next.0 && next.1 - one.1 < SHORTEST).collect();
    let clonal = |contig: ContigId, position: i64| {
        Some(
            karyotype.at(contig, position).filter(|segment| segment.cell_share.is_none())?.copies?
                as i32,
        )
    };
    let step = |cut: &&[(ContigId, i64)]| {
        Some(clonal(cut[0].0, cut[cut.len() - 1].1 + 1)? - clonal(cut[0].0, cut[0].1 - 1)?)
    };
    let (mut estimates, mut stated) = (Vec::new(), Vec::new());
    for (call, copies) in calls.iter().zip(found).filter(|(call, _)| is_junction(call)) {
        let Some(copies) = copies.as_mut().and_then(|copies| copies.junction.as_mut()) else {
            continue;
        };
        let end = |end: &Breakend| {
            (cuts.partition_point(|cut| cut[0] <= place(end)) - 1, -end.side.sign() as i32)
        };
        let squared_error =
            MISFIT.powi(2) + 1.0 / f64::from(call.samples[rank].fragments[1].max(1));
        let variance = f64::from(*copies).max(0.5).powi(2) * squared_error;
        estimates.push(Estimate {
            copies: f64::from(*copies),
            variance,
            ends: cutting_ends(call, rank).iter().map(end).collect(),
        });
        stated.push(copies);
    }
    for (copies, whole) in
        stated.into_iter().zip(whole_copies(&estimates, &Vec::from_iter(cuts.iter().map(step))))
    {
        *copies = whole.map_or(*copies, |whole| whole as f32);
    }
}

/// Adds the findings of one tumour to the calls. `is_alone` says that it has no normal.
pub(super) fn annotate(
    calls: &mut [Call],
    rank: usize,
    karyotype: Option<&Karyotype>,
    ploidy: &Ploidy,
    is_alone: bool,
) {
    let fitted = karyotype.and_then(|karyotype| Some((karyotype, karyotype.fit.as_ref()?.purity)));
    let of_call = |call: &mut Call| {
        let (copies, is_inherited) =
            fitted.and_then(|fitted| measure(call, rank, fitted, ploidy, is_alone)).unzip();
        let is_common = call.allele.known.is_some()
            || call.controls.is_some_and(|controls| controls.carriers > 0);
        if is_alone && (is_common || is_inherited == Some(true)) {
            call.findings.get_or_insert_default().is_likely_germline = true;
        }
        copies
    };
    let mut found: Vec<_> = calls.iter_mut().map(of_call).collect();
    fitted.inspect(|(karyotype, _)| balance(calls, &mut found, rank, karyotype));
    for (call, copies) in calls.iter_mut().zip(found).filter(|(_, copies)| copies.is_some()) {
        let all = &mut call.findings.get_or_insert_default().tumour_copies;
        all.resize(call.samples.len(), None);
        all[rank] = copies;
    }
}
