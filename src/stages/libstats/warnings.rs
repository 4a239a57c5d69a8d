//! What to tell the user of a poor sample.

use super::libraries::single_ended;
use super::records::Records;
use crate::model::library::{DepthModel, LibraryStats};

/// With fewer pairs the tail of the lengths is a guess.
const FEWEST_PAIRS: u64 = 200;

/// Shares of fragments, each several times what a good library has.
const MOST_CHIMERAS: f64 = 0.05;
const MOST_FOLD_BACKS: f64 = 0.02;
const MOST_CLIPPED: f64 = 0.15;
const MOST_ONE_END_ANCHORED: f64 = 0.05;

/// A share of confident bases.
const MOST_MISMATCHES: f64 = 0.02;

/// Beyond this dispersion in 1 kb, one copy more is under two standard deviations at any depth.
const MOST_DISPERSION: f64 = 0.06;

pub(super) fn warnings(
    libraries: &[LibraryStats],
    depth: &DepthModel,
    records: &Records,
) -> Vec<String> {
    if records.all.is_empty() {
        return vec!["it has no uniquely placed reads, so little or nothing can be called".into()];
    }
    let describe = |(library, is_single_ended): (&LibraryStats, bool)| {
        let faults = faults(library, is_single_ended);
        (!faults.is_empty()).then(|| format!("library {}: {}", library.name, faults.join("; ")))
    };
    let single_ended = single_ended(records, libraries.len());
    let mut warnings: Vec<_> = libraries.iter().zip(single_ended).filter_map(describe).collect();
    if !depth.targeted && depth.dispersion(1_000) > MOST_DISPERSION {
        warnings.push("its depth is very uneven, and will say little of copy number".into());
    }
    warnings
}

fn faults(library: &LibraryStats, is_single_ended: bool) -> Vec<String> {
    let LibraryStats { lengths, rates, .. } = library;
    let mut faults = Vec::new();
    let pairs: u64 = lengths.counts().iter().sum();
    if is_single_ended {
        faults.push("its reads have no mates, so only split reads and depth count".into());
    } else if pairs < FEWEST_PAIRS {
        faults.push(format!("only {pairs} pairs tell its fragment lengths, so those are rough"));
    } else if lengths.quantile(0.5) < library.read_length {
        faults.push("most fragments are shorter than a read, so pairs add little".into());
    }
    let fold_backs = rates.near_inverted + rates.near_everted;
    for (share, most, what) in [
        (rates.distant, MOST_CHIMERAS, "of pairs are chimeric, so weak junctions may be missed"),
        (fold_backs, MOST_FOLD_BACKS, "of pairs fold back, so short inversions need more support"),
        (rates.clipped, MOST_CLIPPED, "of fragments are clipped, so junctions need more reads"),
        (
            rates.one_end_anchored,
            MOST_ONE_END_ANCHORED,
            "of pairs have an unmapped read, which hides insertions",
        ),
        (library.mismatch_rate, MOST_MISMATCHES, "of good bases differ from the reference"),
    ] {
        if share > most {
            faults.push(format!("{:.0}% {what}", 100.0 * share));
        }
    }
    faults
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::library::{Lengths, Rates};

    #[test]
    fn only_a_poor_library_has_faults() {
        let mut library = LibraryStats {
            name: "a".into(),
            lengths: Lengths::from_counts(&[5; 600]),
            read_length: 150,
            concordant: (1, 600),
            share: 1.0,
            mismatch_rate: 0.003,
            rates: Rates::from_array([0.005; 6]),
        };
        assert!(faults(&library, false).is_empty());
        library.rates.distant = 0.2;
        assert!(faults(&library, false).concat().starts_with("20% of pairs are chimeric"));
    }
}
