//! Waves of depth that depend on the place alone, as those of chromatin, of replication and of capture do.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::genome::Interval;

/// The bases between the knots of each layer of waves, and its share of the variance.
const LAYERS: [(i64, f64); 4] = [(3_000, 0.15), (20_000, 0.2), (120_000, 0.3), (700_000, 0.35)];

/// The variance of a line through knots that are uniform between −1 and 1.
const OF_LAYER: f64 = 2.0 / 9.0;

/// Bases: of a captured exon, and from one to the next.
const EXON: (i64, i64) = (200, 2000);

/// The captured exons that a stretch touches.
pub(super) fn exons(place: Interval) -> impl Iterator<Item = Interval> {
    let starts = (place.start / EXON.1..=place.end / EXON.1).map(|rank| rank * EXON.1 + EXON.1 / 2);
    starts
        .map(move |start| Interval::new(place.contig, start, start + EXON.0))
        .filter(move |exon| exon.overlaps(&place))
}

/// The chance that a fragment is captured: the yield of its exon, from a third to all.
pub(super) fn captured(seed: u64, fragment: Interval) -> f64 {
    let draw = |exon: Interval| {
        xxh3_64_with_seed(
            [exon.contig.into(), exon.start].map(i64::to_le_bytes).as_flattened(),
            seed,
        )
    };
    exons(fragment)
        .next()
        .map_or(0.0, |exon| (1.0 + 2.0 * draw(exon) as f64 / u64::MAX as f64) / 3.0)
}

/// The highest level of waves with this standard deviation.
pub(super) fn crest(deviation: f64) -> f64 {
    (3.0 * deviation).exp()
}

/// The relative depth at the start of a stretch.
pub(super) fn level(deviation: f64, seed: u64, place: Interval) -> f64 {
    let layer = |&(bases, share): &(i64, f64)| {
        let [low, high] = [0, 1].map(|step| {
            let key =
                [place.contig.into(), bases, place.start / bases + step].map(i64::to_le_bytes);
            xxh3_64_with_seed(key.as_flattened(), seed) as i64 as f64 / i64::MAX as f64
        });
        (low + (high - low) * (place.start % bases) as f64 / bases as f64)
            * (share / OF_LAYER).sqrt()
    };
    (deviation * LAYERS.iter().map(layer).sum::<f64>()).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waves_have_the_standard_deviation_that_is_asked_for() {
        let square = |step: i64| level(0.1, 1, Interval::new(0, step * 9973, 0)).ln().powi(2);
        let deviation = ((0..20_000).map(square).sum::<f64>() / 20_000.0).sqrt();
        assert!((deviation - 0.1).abs() < 0.005, "{deviation}");
    }
}
