//! The tandem repeats of the reference. Every stage asks here.
//!
//! Units of up to 500 bases are found from every k-mer, and longer ones from a sample of the k-mers.

mod long_units;
mod short_units;

use anyhow::Result;

pub(crate) use long_units::{LONGEST_ARRAY, LONGEST_PERIOD, TandemArray, long_arrays};
pub(crate) use short_units::{
    SITE_SLACK, Unit, array_around, array_holding, arrays_at, is_in_satellite, long_units_around,
    repeat_at,
};

use super::{Interval, Reference};

/// The bases by which an array changes, or 1 if its units differ in length.
pub(crate) fn period(array: Interval, reference: &Reference) -> Result<i64> {
    let bases = reference.fetch(array)?;
    Ok(match Unit::of(&bases).filter(|unit| unit.is_regular) {
        Some(unit) => unit.bases.len() as i64,
        None => long_units_around(reference, array)?.map_or(1, |array| array.period),
    })
}

/// Whether a single array holds nearly all of a stretch.
pub(crate) fn is_one_array(stretch: Interval, reference: &Reference) -> Result<bool> {
    Ok(array_holding(reference, stretch)?.is_some()
        || long_units_around(reference, stretch)?.is_some())
}
