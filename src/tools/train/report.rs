//! How well a model keeps its promises on genomes that it was not fitted to.

use std::collections::BTreeMap;
use std::fmt::Write;

use rayon::prelude::*;

use super::table::Example;
use super::{Target, fit};
use crate::model::likelihood::PHRED;
use crate::model::scorer;

/// The parts into which the genomes are divided.
const FOLDS: usize = 5;
/// The lowest quality of each band.
const BANDS: [f64; 10] = [0.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 15.0, 20.0, 40.0];

/// The fold of each genome. The largest go first, each to the fold that has the fewest examples.
fn folds(examples: &[Example]) -> BTreeMap<&str, usize> {
    let mut sizes = BTreeMap::<_, usize>::new();
    examples.iter().for_each(|example| *sizes.entry(example.genome.as_str()).or_default() += 1);
    let mut sizes = Vec::from_iter(sizes);
    sizes.sort_by_key(|&(_, size)| std::cmp::Reverse(size));
    let mut loads = [0; FOLDS];
    let assign = |(genome, size)| {
        let fold = (0..FOLDS).min_by_key(|&fold| loads[fold]).unwrap_or(0);
        loads[fold] += size;
        (genome, fold)
    };
    sizes.into_iter().map(assign).collect()
}

/// The quality of each example by a scorer that has not seen its genome, and whether it is right.
fn held_out(examples: &[Example], target: Target) -> Vec<(f64, bool)> {
    let folds = &folds(examples);
    let of_fold = |fold: usize| {
        let (tested, rest): (Vec<_>, Vec<_>) =
            examples.iter().partition(|example| folds[example.genome.as_str()] == fold);
        let scorer = (!tested.is_empty()).then(|| fit(rest, target));
        tested.into_iter().filter_map(move |example| {
            let raw = example.features.get(target.raw_quality())?.exp_m1();
            let quality = scorer::quality(scorer.as_ref()?.log_odds(&example.features), raw);
            Some((quality, target.label(example)?))
        })
    };
    (0..FOLDS).into_par_iter().flat_map_iter(of_fold).collect()
}

/// A table with a row for each band of QUAL and of GQ. `None` if there is only one genome.
pub(super) fn cross_validation(examples: &[Example]) -> Option<String> {
    examples.iter().find(|example| example.genome != examples[0].genome)?;
    let mut text =
        "field\tfrom\tcalls\twrong\tpromised\tright_from_here\tprecision_from_here\n".to_owned();
    for (field, target) in [("QUAL", Target::Record), ("GQ", Target::Genotype)] {
        let graded = held_out(examples, target);
        for (rank, &low) in BANDS.iter().enumerate() {
            let high = BANDS.get(rank + 1).copied().unwrap_or(f64::INFINITY);
            let (mut band, mut wrong, mut promised, mut passing, mut right) = (0, 0, 0.0, 0, 0);
            for &(quality, is_right) in graded.iter().filter(|(quality, _)| *quality >= low) {
                (passing, right) = (passing + 1, right + u32::from(is_right));
                if quality < high {
                    (band, wrong) = (band + 1, wrong + u32::from(!is_right));
                    promised += (-quality / PHRED).exp();
                }
            }
            if band > 0 {
                let [wrong, promised] =
                    [f64::from(wrong), promised].map(|sum| sum / f64::from(band));
                let precision = f64::from(right) / f64::from(passing);
                let _ = writeln!(
                    text,
                    "{field}\t{low}\t{band}\t{wrong:.3}\t{promised:.3}\t{right}\t{precision:.3}"
                );
            }
        }
    }
    Some(text)
}
