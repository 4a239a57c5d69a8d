//! Tandem repeats whose length may differ, though no read shows where.

use anyhow::Result;
use rayon::prelude::*;

use crate::genome::align::array_around;
use crate::genome::{Interval, Reference, merge_intervals};
use crate::workdir::records::{Allele, Event, Locus, Support};

/// Reads span a shorter array, in bases, unless it has grown; and then it has been assembled.
const SHORTEST_ARRAY: i64 = 40;
/// A longer array, in bases, is left to the depth segments.
const LONGEST_ARRAY: i64 = 6000;
/// The steps of a ladder are at least so many bases apart, and at least this share of the change.
const LEAST_STEP: i64 = 12;
const STEP_SHARE: i64 = 8;

/// For each array at an odd place, a locus whose alleles are a ladder of changes in length.
pub(super) fn ladders(sites: &[Interval], reference: &Reference, reach: i64) -> Result<Vec<Locus>> {
    let sites = merge_intervals(sites.to_vec());
    let arrays: Result<Vec<_>> =
        sites.par_iter().map(|site| array_around(reference, site.padded(SHORTEST_ARRAY))).collect();
    let arrays = merge_intervals(arrays?.into_iter().flatten().collect());
    let ladder = |array: Interval| {
        let steps = || {
            std::iter::successors(Some(2 * LEAST_STEP), |step| {
                Some(step + LEAST_STEP.max(step / STEP_SHARE))
            })
        };
        let losses = steps().take_while(|&step| step < array.len()).map(|step| -step);
        let gains = steps().take_while(|&step| step < 2 * reach.max(array.len()));
        let alleles = losses
            .chain(gains)
            .map(|change| Allele::new(Event::RepeatChange { array, change }, Support::default()));
        Locus::new(alleles.collect(), Some(array))
    };
    Ok(arrays
        .into_iter()
        .filter(|array| (SHORTEST_ARRAY..=LONGEST_ARRAY).contains(&array.len()))
        .map(ladder)
        .collect())
}
