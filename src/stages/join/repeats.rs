//! Repeat-length alleles: the lengths that a tandem repeat may have, whatever its sequence.

use anyhow::Result;
use rayon::prelude::*;

use crate::genome::tandem::{
    LONGEST_ARRAY, SITE_SLACK, TandemArray, arrays_at, is_in_satellite, is_one_array,
    long_units_around, period,
};
use crate::genome::{Interval, Reference, merge_intervals};
use crate::model::variant::{Allele, Event, Junction, Locus, Support, UNSPANNED};
use crate::workdir::records::{Fates, Subject};

/// Bases. A shorter array gets no repeat-length alleles, even beside an assembled allele.
const SHORTEST_ARRAY: i64 = 40;
/// Repeat-length alleles are at least so many bases apart, and at least this share of the change.
const LEAST_STEP: i64 = 12;
const STEP_SHARE: i64 = 8;
/// The longest gain is so many times the array, or the longest insert size if that is more.
const LONGEST_GAIN: i64 = 12;
/// Bases. Only a site this wide, as depth gives, is searched for a repeat of long units.
const WIDE_SITE: i64 = 200;

/// Changes by whole units of `period` bases, ascending, and the `others`.
fn length_alleles(array: Interval, period: i64, others: &[i64], max_insert: i64) -> Vec<Allele> {
    let whole = |bases: i64| (bases + period - 1) / period * period;
    let next = |step: &i64| Some(whole(step + LEAST_STEP.max(step / STEP_SHARE)));
    let steps = || std::iter::successors(Some(whole(2 * LEAST_STEP)), next);
    let losses = steps()
        .take_while(|&step| step + (period / 2).min(SHORTEST_ARRAY) < array.len())
        .map(|step| -step);
    let gains = steps().take_while(|&step| step < LONGEST_GAIN * max_insert.max(array.len()));
    let mut changes: Vec<_> = losses.chain(gains).chain(others.iter().copied()).collect();
    changes.retain(|&change| change != 0);
    changes.sort_unstable();
    changes.dedup();
    let allele = |change| Allele {
        is_derived: true,
        ..Allele::new(Event::RepeatChange { array, change }, Support::default())
    };
    changes.into_iter().map(allele).collect()
}

fn is_measurable(array: &Interval) -> bool {
    (SHORTEST_ARRAY..=LONGEST_ARRAY).contains(&array.len())
}

/// A read in a satellite fits thousands of places, so a junction within one means nothing. Its length is still measured.
pub(super) fn drop_in_satellites(
    alleles: &mut Vec<Allele>,
    reference: &Reference,
    fates: &mut Fates,
) -> Result<()> {
    let is_inside = |allele: &Allele| {
        let [low, high] = allele.event.ranges();
        Ok(is_in_satellite(reference, low)? && is_in_satellite(reference, high)?)
    };
    let mut inside = alleles.par_iter().map(is_inside).collect::<Result<Vec<_>>>()?.into_iter();
    fates.sift(alleles, |allele| {
        inside.next()?.then(|| {
            Subject::of_allele(allele).dropped("satellite", "both its ends lie deep in a satellite")
        })
    });
    Ok(())
}

/// Gives a locus the repeat-length alleles of the longest array whose length some allele changes.
pub(super) fn add_length_alleles(
    locus: &mut Locus,
    reference: &Reference,
    max_insert: i64,
) -> Result<()> {
    let Some(hull) = locus.array.filter(is_measurable) else { return Ok(()) };
    let mut arrays =
        if is_one_array(hull, reference)? { vec![hull] } else { arrays_at(reference, hull)? };
    arrays.sort_by_key(|array| std::cmp::Reverse(array.len()));
    for array in arrays.into_iter().filter(is_measurable) {
        let (mut changes, mut is_changed) = (Vec::new(), false);
        for Allele { event, .. } in locus.alleles.iter().filter(|allele| !allele.is_small()) {
            // The pairs of all samples may yet move a rough junction into the array.
            let is_rough = event
                .junctions()
                .iter()
                .any(|junction| !junction.is_precise() && junction.colinear().is_some());
            let may_lie_inside = is_rough && event.ranges().iter().all(|end| end.overlaps(&array));
            if may_lie_inside || event.changes_repeat(array, reference)? {
                changes.extend(
                    event.change().filter(|_| event.junctions().iter().any(Junction::is_precise)),
                );
                is_changed = true;
            }
        }
        if is_changed {
            locus.length_alleles =
                length_alleles(array, period(array, reference)?, &changes, max_insert);
            break;
        }
    }
    Ok(())
}

/// For each array at an odd place that has no repeat-length alleles among the `loci`, a locus of them.
pub(super) fn by_lengths(
    sites: Vec<Interval>,
    loci: &[Locus],
    reference: &Reference,
    max_insert: i64,
    fates: &mut Fates,
) -> Result<Vec<Locus>> {
    let wide = sites.par_iter().filter(|site| site.len() >= WIDE_SITE);
    let long = wide.map(|&site| long_units_around(reference, site)).collect::<Result<Vec<_>>>()?;
    let sites = merge_intervals(sites);
    let found = sites.par_iter().map(|&site| arrays_at(reference, site.padded(SITE_SLACK)));
    let arrays = merge_intervals(found.collect::<Result<Vec<_>>>()?.concat());
    let mut long: Vec<_> = long
        .into_iter()
        .flatten()
        .map(|TandemArray { interval, period }| (interval, period))
        .collect();
    long.sort_unstable();
    long.dedup_by(|next, kept| next.0.overlaps(&kept.0));
    let is_most_of = |interval: &Interval, array: &Interval| {
        interval.overlaps(array) && 2 * interval.len() > array.len()
    };
    long.retain(|(array, _)| !arrays.iter().any(|interval| is_most_of(interval, array)));
    let short = arrays.into_iter().map(|array| Ok((array, period(array, reference)?)));
    let mut all = [short.collect::<Result<Vec<_>>>()?, long].concat();
    let taken = loci.iter().filter_map(Locus::measured_array);
    let taken = merge_intervals(taken.collect());
    all.retain(|(array, _)| {
        let first = taken.partition_point(|interval| {
            (interval.contig, interval.end) <= (array.contig, array.start)
        });
        let overlapping = taken[first..].iter().take_while(|interval| interval.overlaps(array));
        let shared: i64 = overlapping.map(|interval| interval.shared(array)).sum();
        4 * shared < array.len()
    });
    fates.sift(&mut all, |&(array, _)| {
        let reason = match array.len() {
            ..UNSPANNED => {
                "reads cross this tandem repeat, so only an assembled allele could change it"
                    .to_owned()
            }
            bases if bases > LONGEST_ARRAY => {
                format!("no tandem repeat of over {LONGEST_ARRAY} bases is measured")
            }
            _ => return None,
        };
        Some(Subject::of_site(array).dropped("unmeasured-repeat", reason))
    });
    let locus =
        |(array, period)| Locus::new(length_alleles(array, period, &[], max_insert), Some(array));
    Ok(all.into_iter().map(locus).filter(|locus| !locus.alleles.is_empty()).collect())
}

/// Takes the stretches of odd depth that lie in one tandem repeat out of `shared`, and returns them.
pub(super) fn take_arrays(
    shared: &mut Vec<(Interval, bool)>,
    reference: &Reference,
) -> Result<Vec<Interval>> {
    let mut arrays = Vec::new();
    for (stretch, gain) in std::mem::take(shared) {
        match stretch.len() <= LONGEST_ARRAY && is_one_array(stretch, reference)? {
            true => arrays.push(stretch),
            false => shared.push((stretch, gain)),
        }
    }
    Ok(arrays)
}
