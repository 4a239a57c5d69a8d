//! How far the length of an assembled allele of a tandem repeat can be trusted.
//!
//! The weights are rounded from a logistic fit to 524 such alleles of real assemblies, of which six
//! in ten had a haplotype's length. The constant was then set to suit the trained score.

use super::super::quality::Model;
use crate::genome::tandem::Unit;
use crate::model::genotype::select::Selector;
use crate::model::variant::{Event, SMALLEST, UNSPANNED};
use crate::stages::genotype::draft::Draft;

/// The log odds of a right length before the terms below. An allele that is only a part of its
/// haplotype's change counts as half right.
const ASSEMBLED: f64 = -1.0;
/// What it adds that the allele leads its rivals by e times as many nats.
const PER_LEAD: f64 = 0.4;
/// What each nat of the score of its reads adds. A contig that has skipped units is too deep for one
/// haplotype, as a paralogue makes it.
const PER_SCORE: f64 = 0.45;
/// What comes off if its change, or its new sequence, is e times longer than the smallest variant.
const PER_CHANGE: f64 = 0.33;
const PER_INSERTED: f64 = 0.42;
/// What it adds that reads cross the whole allele, and that the catalogue has it.
const CROSSED: f64 = 3.0;
const KNOWN: f64 = 3.0;
/// Bases. Enough reads cross an allele of this length from flank to flank.
const LONGEST_CROSSED: i64 = 130;
/// With a greater share of flaws in a microsatellite, reads can follow its units.
const PURE: f64 = 0.02;

/// The log odds that the length of a call, which its sequence gives, is right. `array` holds the
/// bases of its tandem repeat.
pub(in super::super) fn trust(
    draft: &Draft,
    selector: &Selector,
    present: &[usize],
    array: &[u8],
    model: &Model,
) -> f64 {
    let Draft { call, features, .. } = draft;
    let (Event::Junction(junction), Some(change)) =
        (&call.allele.event, call.allele.event.change())
    else {
        return f64::NEG_INFINITY;
    };
    let is_seen = call.samples.iter().any(|sample| sample.is_carrier() && sample.fragments[1] > 0);
    // A contig that adds more to a pure microsatellite than reads can cross ends wherever assembly gave up.
    let outgrows_reads = change >= UNSPANNED
        && Unit::of(array)
            .is_some_and(|unit| unit.is_microsatellite() && unit.flaws(array) <= PURE);
    if !junction.is_precise() || !is_seen || outgrows_reads {
        return f64::NEG_INFINITY;
    }
    let sizes = |bases: i64| bases.abs() as f64 / SMALLEST as f64;
    ASSEMBLED
        + PER_LEAD * lead(selector, present, change).ln_1p()
        + CROSSED * f64::from(array.len() as i64 + change <= LONGEST_CROSSED)
        + KNOWN * f64::from(call.allele.known.is_some())
        + PER_SCORE * model.record.log_odds(features)
        - PER_CHANGE * sizes(change).max(1.0).ln()
        - PER_INSERTED * sizes(junction.inserted.len() as i64).ln_1p()
}

/// The nats by which the fragments prefer the alleles with this change to any rival of another length.
fn lead(selector: &Selector, present: &[usize], change: i64) -> f64 {
    let has_change = |haplotype: usize| selector.event(haplotype).change() == Some(change);
    let rest: Vec<_> = present.iter().copied().filter(|&allele| !has_change(allele)).collect();
    let rival =
        selector.best_addition(&rest, |other| !has_change(other)).map_or(0.0, |best| best.1);
    (selector.log_odds(present) - rival.max(selector.log_odds(&rest))).max(0.0)
}
