//! Each library's fragment lengths and artefact rates, away from variants.

use super::cells::QuietCells;
use super::records::{PairOrientation, Record, Records};
use crate::model::library::{LONGEST_FRAGMENT, Lengths, LibraryStats, NEAR, Rates};
use crate::workdir::manifest::Library;

/// Cells are tested for a crowd of fragments beyond these quantiles in turn. The first finds
/// variants that make up much of a slice; the last, those with few fragments.
const TAILS: [f64; 3] = [0.15, 0.03, 0.003];

/// No peak or tail of a library lies beyond so many times the upper quartile of its lengths.
const FENCE: usize = 4;

/// The rates of a good library, in the order of [`Rates::NAMES`], and their weight in fragments.
const USUAL_RATES: [f64; 6] = [0.005, 0.02, 0.005, 0.001, 0.001, 0.001];
const PRIOR_FRAGMENTS: f64 = 100.0;

/// A library is single-ended if less than this share of its reads have a mate.
const LEAST_PAIRED: f64 = 0.01;

/// The weight, in fragments, with which a single-ended library's read length stands for its lengths.
const LONE_WEIGHT: u64 = 1_000;

/// In a sample that `is_spliced`, each gene has lengths of its own, and none is set aside.
pub(super) fn fit(
    records: &Records,
    planned: &[Library],
    is_spliced: bool,
    quantile: f64,
) -> Vec<LibraryStats> {
    let all = QuietCells::all(records);
    let groups = groups(&records.all);
    let totals = total(groups.iter().copied(), &all, planned.len());
    let single_ended = single_ended(records, planned.len());
    let histograms = quiet_histograms(
        records,
        all.clone(),
        if is_spliced { &[] } else { &TAILS },
        planned.len(),
    );
    let library = |(rank, (planned, mut counts)): (usize, (&Library, Vec<u64>))| {
        let read_length = i64::from(planned.read_length).max(1);
        if single_ended[rank] {
            counts = vec![0; read_length as usize];
            counts.push(LONE_WEIGHT);
        }
        counts.truncate(end_of_tail(&counts));
        let lengths = Lengths::from_counts(&counts);
        let bound = |probability| lengths.quantile(probability).min(LONGEST_FRAGMENT);
        LibraryStats {
            name: planned.name.clone(),
            read_length,
            concordant: (bound(1.0 - quantile), bound(quantile)),
            lengths,
            share: (totals[rank] + 1.0) / (records.all.len() + totals.len()) as f64,
            mismatch_rate: planned.mismatch_rate,
            rates: Rates::default(),
        }
    };
    let mut libraries: Vec<_> = planned.iter().zip(histograms).enumerate().map(library).collect();

    let longest: Vec<i64> = libraries.iter().map(|library| library.concordant.1).collect();
    let kinds = |record: &Record| {
        longest
            .get(usize::from(record.library))
            .map_or([false; 6], |&library| artefacts(record, library))
    };
    let odd: Vec<_> =
        records.all.iter().copied().filter(|record| kinds(record) != [false; 6]).collect();
    let rates: [Vec<f64>; 6] = std::array::from_fn(|kind| {
        let mut quiet = all.clone();
        quiet.drop_crowds(&odd, |record| kinds(record)[kind]);
        let events = total(
            odd.iter().filter(|record| kinds(record)[kind]).map(|&record| (record, 1)),
            &quiet,
            longest.len(),
        );
        let fragments = total(groups.iter().copied(), &quiet, longest.len());
        let rate = |(events, fragments): (f64, f64)| {
            (events + PRIOR_FRAGMENTS * USUAL_RATES[kind]) / (fragments + PRIOR_FRAGMENTS)
        };
        events.into_iter().zip(fragments).map(rate).collect()
    });
    for (rank, library) in libraries.iter_mut().enumerate() {
        library.rates = Rates::from_array(rates.each_ref().map(|rates| rates[rank]));
    }
    libraries
}

/// Whether each library is single-ended.
pub(super) fn single_ended(records: &Records, libraries: usize) -> Vec<bool> {
    let mut counts = vec![[0_u32; 2]; libraries];
    for record in &records.all {
        if let Some(counts) = counts.get_mut(usize::from(record.library)) {
            counts[usize::from(record.shape == PairOrientation::Lone)] += 1;
        }
    }
    counts
        .iter()
        .map(|&[paired, lone]| f64::from(paired) < LEAST_PAIRED * f64::from(lone))
        .collect()
}

/// In the order of [`Rates::NAMES`].
fn artefacts(record: &Record, longest: i64) -> [bool; 6] {
    let near = |extent: u32| i64::from(extent) <= longest + NEAR;
    let kind = match record.shape {
        PairOrientation::Lone => None,
        PairOrientation::OneEndAnchored => Some(0),
        PairOrientation::Facing(length) if i64::from(length) <= longest => None,
        PairOrientation::Facing(length) if near(length) => Some(3),
        PairOrientation::Everted(extent) if near(extent) => Some(4),
        PairOrientation::Inverted(extent) if near(extent) => Some(5),
        _ => Some(2),
    };
    std::array::from_fn(|rank| kind == Some(rank) || rank == 1 && record.is_clipped)
}

/// Each run of records of one cell and library, as its first and their number.
fn groups(records: &[Record]) -> Vec<(Record, usize)> {
    let runs = records.chunk_by(|one, next| (one.cell, one.library) == (next.cell, next.library));
    runs.map(|same| (same[0], same.len())).collect()
}

/// The records of some groups that lie in quiet cells, by library.
fn total(
    groups: impl Iterator<Item = (Record, usize)>,
    quiet: &QuietCells,
    libraries: usize,
) -> Vec<f64> {
    let mut sums = vec![0.0; libraries];
    for (first, count) in groups.filter(|group| quiet.holds(&group.0)) {
        sums.get_mut(usize::from(first.library)).into_iter().for_each(|sum| *sum += count as f64);
    }
    sums
}

/// The lengths of each library, from the cells where neither long nor short fragments crowd.
fn quiet_histograms(
    records: &Records,
    mut quiet: QuietCells,
    tails: &[f64],
    libraries: usize,
) -> Vec<Vec<u64>> {
    let length = |record: &Record| match record.shape {
        PairOrientation::Facing(length) if usize::from(record.library) < libraries => {
            Some(length as usize)
        }
        _ => None,
    };
    let histograms = |quiet: &QuietCells| {
        let mut histograms = vec![Vec::new(); libraries];
        for record in records.all.iter().filter(|record| quiet.holds(record)) {
            let Some(length) = length(record) else { continue };
            let counts: &mut Vec<u64> = &mut histograms[usize::from(record.library)];
            if counts.len() <= length {
                counts.resize(length + 1, 0);
            }
            counts[length] += 1;
        }
        histograms
    };
    for &tail in tails {
        let bounds = |counts: &Vec<u64>| (quantile(counts, tail), quantile(counts, 1.0 - tail));
        let bounds: Vec<_> = histograms(&quiet).iter().map(bounds).collect();
        let of = |record: &Record| bounds[usize::from(record.library)];
        quiet.drop_crowds(&records.all, |r| length(r).is_some_and(|length| length > of(r).1));
        quiet.drop_crowds(&records.all, |r| length(r).is_some_and(|length| length < of(r).0));
    }
    histograms(&quiet)
}

fn quantile(counts: &[u64], probability: f64) -> usize {
    let mut left = counts.iter().sum::<u64>() as f64 * probability;
    let is_past = |&count: &u64| {
        left -= count as f64;
        left <= 0.0
    };
    counts.iter().position(is_past).unwrap_or(0)
}

/// The length at which the library's last peak sinks into the even background of chimeras.
fn end_of_tail(counts: &[u64]) -> usize {
    let (lower, upper) = (quantile(counts, 0.25), quantile(counts, 0.75));
    let step = (upper - lower).clamp(upper / 16, upper / 2).max(1);
    let steps = (FENCE * upper).div_ceil(step);
    let sums: Vec<f64> = counts.chunks(step).map(|c| c.iter().sum::<u64>() as f64).collect();
    let background = sums.iter().skip(steps).take(steps).sum::<f64>() / steps.max(1) as f64;
    let inside = &sums[..steps.min(sums.len())];
    let is_peak = |&sum: &f64| sum > 3.0 * (background + background.sqrt() + 1.0);
    let Some(last) = inside.iter().rposition(is_peak) else { return steps * step };
    (last + inside[last..].iter().take_while(|&&sum| sum > 2.0 * background).count()) * step
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::{Gamma, Normal};
    use rand_pcg::Pcg64Mcg;

    use super::*;
    use crate::workdir::manifest::Orientation;

    /// Fits one library with 50 fragments to a cell, whose shapes are drawn given the cell.
    fn fitted(cells: u32, shape: impl Fn(u32, &mut Pcg64Mcg) -> PairOrientation) -> LibraryStats {
        fitted_as(false, cells, shape)
    }

    fn fitted_as(
        is_spliced: bool,
        cells: u32,
        shape: impl Fn(u32, &mut Pcg64Mcg) -> PairOrientation,
    ) -> LibraryStats {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let mut records = Records::default();
        records.cells = cells as usize;
        for cell in (0..cells * 50).map(|rank| rank / 50) {
            let shape = shape(cell, &mut rng);
            records.all.push(Record { cell, library: 0, shape, is_clipped: false });
        }
        let planned = Library {
            name: "a".into(),
            orientation: Orientation::ForwardReverse,
            read_length: 100,
            longest_ordinary: 800,
            mismatch_rate: 0.003,
        };
        fit(&records, &[planned], is_spliced, 0.999).remove(0)
    }

    fn normal(mean: f64, rng: &mut Pcg64Mcg) -> PairOrientation {
        PairOrientation::Facing(rng.sample(Normal::new(mean, 50.0).unwrap()) as u32)
    }

    #[test]
    fn a_long_tail_is_kept() {
        let gamma = Gamma::new(2.0, 80.0).unwrap();
        let library =
            fitted(4_000, |_, rng| PairOrientation::Facing(200 + rng.sample(gamma) as u32));
        // The 99.9th percentile of this gamma distribution is 9.23 times its scale.
        assert!((library.concordant.1 - 938).abs() < 20, "{:?}", library.concordant);
        assert!((library.rates.near_stretched / 0.001 - 1.0).abs() < 0.2);
    }

    #[test]
    fn a_minor_second_peak_is_concordant() {
        let mean = |rng: &mut Pcg64Mcg| if rng.random_bool(0.05) { 1_000.0 } else { 300.0 };
        let library = fitted(1_000, |_, rng| normal(mean(rng), rng));
        assert!((1_080..1_130).contains(&library.concordant.1), "{:?}", library.concordant);
    }

    #[test]
    fn the_variants_of_a_slice_are_neither_tail_nor_artefacts() {
        let library = fitted(60, |cell, rng| match cell % 20 {
            3 | 4 if rng.random_bool(0.4) => normal(700.0, rng),
            10 if rng.random_bool(0.3) => PairOrientation::Inverted(900),
            15 if rng.random_bool(0.3) => PairOrientation::Apart,
            _ => normal(400.0, rng),
        });
        assert!((library.concordant.1 - 555).abs() < 30, "{:?}", library.concordant);
        assert!(library.rates.to_array().iter().all(|&rate| rate < 0.003), "{:?}", library.rates);
    }

    #[test]
    fn the_long_fragments_of_a_few_genes_are_concordant_in_spliced_reads() {
        let shape =
            |cell: u32, rng: &mut Pcg64Mcg| normal(if cell % 20 == 3 { 700.0 } else { 400.0 }, rng);
        assert!(fitted_as(false, 60, shape).concordant.1 < 600);
        assert!(fitted_as(true, 60, shape).concordant.1 > 750);
    }

    #[test]
    fn scattered_artefacts_are_counted_and_leave_the_lengths_alone() {
        let library = fitted(2_000, |_, rng| match rng.random_range(0..100) {
            0..10 => PairOrientation::Facing(rng.random_range(1..100_000)),
            10..20 => PairOrientation::Apart,
            20..24 => PairOrientation::Inverted(300),
            24 => PairOrientation::Everted(300),
            25..27 => PairOrientation::OneEndAnchored,
            _ => normal(400.0, rng),
        });
        assert!((library.concordant.1 - 555).abs() < 15, "{:?}", library.concordant);
        let Rates { one_end_anchored, distant, near_everted, near_inverted, .. } = library.rates;
        let found = [one_end_anchored, distant, near_everted, near_inverted];
        for (found, truth) in found.into_iter().zip([0.02, 0.197, 0.01, 0.04]) {
            assert!((found / truth - 1.0).abs() < 0.1, "{found} for {truth}");
        }
    }

    #[test]
    fn libraries_without_pairs_get_lengths_too() {
        assert_eq!(fitted(10, |_, _| PairOrientation::Lone).lengths.quantile(0.5), 100);
        let empty = fitted(0, |_, _| PairOrientation::Lone);
        assert!((empty.lengths.mean() - 400.0).abs() < 2.0 && empty.share == 1.0);
    }
}
