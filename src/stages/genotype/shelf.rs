//! Finding calls by their place.

use crate::genome::Interval;
use crate::workdir::records::Call;

/// The passing calls of one kind, searchable by place.
pub(super) struct Shelf {
    /// Sorted, each with its call, and the furthest end so far on its contig.
    entries: Vec<(Interval, usize, i64)>,
}

impl Shelf {
    pub fn new(calls: &[Call], place: impl Fn(&Call) -> Option<Interval>) -> Self {
        let passing = calls.iter().enumerate().filter(|(_, call)| call.filters.is_empty());
        let mut entries: Vec<_> = passing
            .filter_map(|(rank, call)| place(call).map(|place| (place, rank, place.end)))
            .collect();
        entries.sort_unstable();
        for rank in 1..entries.len() {
            if entries[rank].0.contig == entries[rank - 1].0.contig {
                entries[rank].2 = entries[rank].2.max(entries[rank - 1].2);
            }
        }
        Self { entries }
    }

    pub fn overlapping(&self, place: Interval) -> impl Iterator<Item = (Interval, usize)> {
        let after = self
            .entries
            .partition_point(|entry| (entry.0.contig, entry.0.start) < (place.contig, place.end));
        let before = self.entries[..after]
            .iter()
            .rev()
            .take_while(move |entry| entry.0.contig == place.contig && entry.2 > place.start);
        before.filter(move |entry| entry.0.overlaps(&place)).map(|entry| (entry.0, entry.1))
    }
}
