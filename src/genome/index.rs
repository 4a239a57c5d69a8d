//! Intervals, searchable by place.

use super::Interval;

/// Intervals that may overlap, each with a value.
pub(crate) struct IntervalIndex<T> {
    /// Sorted, each with the furthest end so far on its contig.
    entries: Vec<(Interval, T, i64)>,
}

impl<T> FromIterator<(Interval, T)> for IntervalIndex<T> {
    fn from_iter<I: IntoIterator<Item = (Interval, T)>>(entries: I) -> Self {
        let mut entries: Vec<_> =
            entries.into_iter().map(|(interval, value)| (interval, value, interval.end)).collect();
        entries.sort_by_key(|entry| entry.0);
        for rank in 1..entries.len() {
            if entries[rank].0.contig == entries[rank - 1].0.contig {
                entries[rank].2 = entries[rank].2.max(entries[rank - 1].2);
            }
        }
        Self { entries }
    }
}

impl<T> IntervalIndex<T> {
    /// The entries that overlap a place, in the order of the genome.
    pub fn overlapping(&self, place: Interval) -> impl Iterator<Item = (Interval, &T)> + Clone {
        let first = (self.entries)
            .partition_point(|entry| (entry.0.contig, entry.2) <= (place.contig, place.start));
        (self.entries[first..].iter())
            .take_while(move |entry| entry.0.contig == place.contig && entry.0.start < place.end)
            .filter(move |entry| entry.0.overlaps(&place))
            .map(|entry| (entry.0, &entry.1))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn interval() -> impl Strategy<Value = Interval> {
        (0..2_u32, 0..40_i64, 0..30_i64)
            .prop_map(|(contig, start, bases)| Interval::new(contig, start, start + bases))
    }

    proptest! {
        #[test]
        fn it_finds_what_a_scan_finds(mut all in prop::collection::vec(interval(), 0..20), place in interval()) {
            let index: IntervalIndex<()> = all.iter().map(|&interval| (interval, ())).collect();
            all.sort_unstable();
            all.retain(|interval| interval.overlaps(&place));
            prop_assert_eq!(Vec::from_iter(index.overlapping(place).map(|found| found.0)), all);
        }
    }
}
