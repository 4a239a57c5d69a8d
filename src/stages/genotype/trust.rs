//! How far the length of an assembled allele of a tandem repeat can be trusted.

use super::select::Selector;
use super::states::SampleModel;
use crate::genome::align::Unit;
use crate::model::repeat_length::tune;
use crate::workdir::records::{Call, Event, FIT_STEP, SampleCall, UNSPANNED};

/// A fragment is explained if it fits so many nats better than as noise.
const EXPLAINED: f64 = 3.0;
/// With a greater share of flaws in a microsatellite, reads can follow its units.
const PURE: f64 = 0.02;

/// The share of the carriers' fragments that no present haplotype explains.
fn unexplained(models: &[SampleModel], present: &[usize], samples: &[SampleCall]) -> f64 {
    let (mut failed, mut all) = (0, 0);
    for (model, _) in models.iter().zip(samples).filter(|(_, sample)| sample.is_carrier()) {
        let scored = model.likelihood().scored;
        for (row, count) in scored.counts.iter().enumerate() {
            let best = present.iter().chain(&[0]).map(|&own| scored.row(row)[own]).max();
            failed += count * u32::from(f64::from(best.unwrap_or(0)) * FIT_STEP < EXPLAINED);
            all += count;
        }
    }
    f64::from(failed) / f64::from(all.max(1))
}

/// Whether it adds more to a pure microsatellite than reads can cross. Its contig then ends
/// wherever assembly gave up.
fn outgrows_reads(call: &Call, array: &[u8]) -> bool {
    call.allele.event.change().is_some_and(|change| change >= UNSPANNED)
        && Unit::of(array).filter(Unit::is_microsatellite).is_some_and(|unit| unit.flaws(array) <= PURE)
}

/// The log odds that the length of a call, which its sequence gives, is right.
pub(super) fn trust(draft: &super::locus::Draft, selector: &Selector, present: &[usize], array: &[u8]) -> f64 {
    let call = &draft.call;
    let Event::Junction(junction) = &call.allele.event else { return f64::NEG_INFINITY };
    let unexplained = unexplained(selector.samples, present, &call.samples);
    let change = call.allele.event.change().unwrap_or(0);
    let sample_has = |test: fn(&SampleCall) -> bool| call.samples.iter().any(|own| own.is_carrier() && test(own));
    if !sample_has(|sample| sample.fragments[1] > 0) {
        return f64::NEG_INFINITY;
    }
    let is_spanned = array.len() as i64 + change <= UNSPANNED + tune("span", 30.0) as i64;
    let repetitive = |k: usize| {
        let distinct: rustc_hash::FxHashSet<_> = array.windows(k).collect();
        1.0 - distinct.len().max(1) as f64 / array.windows(k).len().max(1) as f64
    };
    if std::env::var("DUMP").is_ok() {
        let a = call.array.unwrap();
        let s = &call.samples[0];
        eprintln!("CONTIG {} {} {} {} {:.3} {} {} {} {} {} {} {} {} {} {:.1} {:.3} {:.3} {:.3} {:.1} {:.1} {}", a.contig, a.start, a.end, change, unexplained, u8::from(junction.is_precise()), u8::from(call.allele.is_derived), s.fragments[0], s.fragments[1], s.copies.unwrap_or(0), present.len(), selector.locus.alleles.len(), junction.homology, junction.inserted.len(), lead(selector, present, change), repetitive(24), repetitive(40), repetitive(70), draft.surplus, draft.suspicion.map_or(0.0, |own| own.log_odds()), call.allele.support.assembled);
    }
    tune("assembled", 1.4)
        + tune("lead", 0.37) * lead(selector, present, change).ln_1p()
        + tune("hom", 1.1) * f64::from(sample_has(|sample| sample.copies == Some(sample.ploidy)))
        + tune("spanned", 3.0) * f64::from(is_spanned)
        - tune("rep24", 0.0) * repetitive(24)
        - tune("rep40", 0.0) * repetitive(40)
        - tune("rep70", 0.0) * repetitive(70)
        - tune("susp", 0.0) * draft.suspicion.map_or(0.0, |own| own.log_odds())
        - tune("surp", 0.0) * draft.surplus.clamp(-9.0, 9.0)
        - tune("homol", 0.0) * (junction.homology as f64 / 50.0).ln_1p()
        - tune("unexplained", 6.0) * unexplained
        - tune("size", 0.45) * (change.abs() as f64 / 50.0).max(1.0).ln()
        - tune("ins", 0.35) * (junction.inserted.len() as f64 / 50.0).ln_1p()
        - tune("imprecise", 1.0) * f64::from(!junction.is_precise())
        + tune("knowntrust", 3.0) * f64::from(call.allele.known.is_some())
        - 12.0 * f64::from(outgrows_reads(call, array))
}

/// The nats by which the fragments prefer the alleles with this change to any rival of another length.
fn lead(selector: &Selector, present: &[usize], change: i64) -> f64 {
    let has_change = |haplotype: usize| selector.event(haplotype).change() == Some(change);
    let rest: Vec<_> = present.iter().copied().filter(|&own| !has_change(own)).collect();
    let rival = selector.best_addition(&rest, |other| !has_change(other)).map_or(0.0, |best| best.1);
    (selector.log_odds(present) - rival.max(selector.log_odds(&rest))).max(0.0)
}
