//! Secondary and supplementary records, which lie anywhere and are met apart from their fragments.
//!
//! Such a record names the primary place of its mate. It is filed both there and at its own place,
//! so a query at either finds it, and from it the fragment.

use super::index::{Span, linear};
use super::{Filed, Part, Place};
use crate::genome::ContigId;

/// Trimming moves the start of a read by less than so many bases, adapter read-through included.
const ANCHOR_BASES: i64 = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stray {
    /// The [`super::name_of`] its fragment.
    pub name: u64,
    /// 0 for the first read, 1 for the second.
    pub rank: usize,
    pub part: Part,
    /// Whether the record told its edits. If not, it is taken to be as good as the primary place.
    pub has_edits: bool,
    /// With all clips.
    pub read_length: u16,
    /// Where the primary record of the mate starts.
    pub anchor: (ContigId, i64),
}

impl Stray {
    pub(super) fn anchor_span(&self) -> Span {
        let start = linear(self.anchor.0, self.anchor.1);
        Span { start, end: start + ANCHOR_BASES }
    }

    /// Orders strays by name, and then by all that tells them apart.
    pub(super) fn key(&self) -> impl Ord + use<> {
        let Place { contig, start, end, reverse, clip_left, edits, .. } = self.part.place;
        (self.name, self.rank, contig, start, end, reverse, clip_left, edits, self.anchor)
    }

    /// Adds its place to a fragment of its name, unless that is a namesake from elsewhere.
    pub(super) fn add_to(mut self, filed: &mut Filed) {
        let reads = &mut filed.fragment.reads;
        let mut primaries = reads.iter().filter_map(|read| read.place);
        let is_anchored =
            primaries.any(|place| Span::of(place.interval()).overlaps(self.anchor_span()));
        let (read, [left, right]) = (&mut reads[self.rank], filed.trimmed[self.rank]);
        let length = read.bases.len() + usize::from(left) + usize::from(right);
        if is_anchored && (read.bases.is_empty() || length == usize::from(self.read_length)) {
            if let Some(primary) = read.place.filter(|_| !self.has_edits) {
                self.part.place.edits = self.part.place.edits.max(primary.edits);
            }
            self.part.add_to(read, [left, right]);
        }
    }
}
