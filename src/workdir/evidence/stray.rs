//! Secondary and supplementary records, which lie anywhere and are met apart from their fragments.
//!
//! Such a record names the primary place of its mate. It is filed both there and at its own place,
//! so a query at either finds it, and from it the fragment.

use super::filed::{MOST_ALTERNATIVES, MOST_SPLITS, preference};
use super::index::{Span, linear};
use super::{Filed, Part};
use crate::genome::ContigId;
use crate::model::reads::Alignment;

/// Trimming moves the start of a read by the bases that were cut, and by at most so many deleted
/// ones between them.
const TRIMMED_GAP: i64 = 50;
/// The mate of a stray overlaps so many bases from its anchor, however it was trimmed.
const MATE_BASES: i64 = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stray {
    /// The [`super::name_of`] its fragment.
    pub name: u64,
    /// 0 for the first read, 1 for the second.
    pub rank: usize,
    pub part: Part,
    /// Whether the record told its edits. If not, it is taken to be as good as the primary place.
    pub has_edits: bool,
    /// The bases of the read, with all clips.
    pub read_length: u16,
    /// Where the primary record of the mate starts.
    pub anchor: (ContigId, i64),
}

impl Stray {
    /// One base, so that a search for the strays of one fragment meets few of any other.
    pub(super) fn anchor_span(&self) -> Span {
        let start = linear(self.anchor.0, self.anchor.1);
        Span { start, end: start + 1 }
    }

    /// Where to look for its fragment.
    pub(super) fn mate_span(&self) -> Span {
        let Span { start, .. } = self.anchor_span();
        Span { start, end: start + MATE_BASES }
    }

    /// Where the anchors of a fragment's strays can lie.
    pub(super) fn anchors_of(filed: &Filed) -> impl Iterator<Item = Span> {
        filed.fragment.reads.iter().zip(filed.trimmed).filter_map(|(read, [left, _])| {
            let moved = if left > 0 { i64::from(left) + TRIMMED_GAP } else { 0 };
            let Alignment { contig, start, .. } = read.alignment?;
            Some(Span { start: linear(contig, start - moved), end: linear(contig, start + 1) })
        })
    }

    /// Keeps of each read only as many strays as it has room for, the best ones.
    pub(super) fn thin(strays: &mut Vec<Self>) {
        let group = |stray: &Self| (stray.name, stray.rank, stray.anchor, stray.part.is_split);
        strays.sort_unstable_by_key(|stray| {
            (group(stray), preference(&stray.part.alignment), stray.key())
        });
        let groups = strays.chunk_by(|one, next| group(one) == group(next));
        *strays = groups
            .flat_map(|strays| strays.iter().take(MOST_ALTERNATIVES + MOST_SPLITS))
            .copied()
            .collect();
    }

    /// Orders strays by name, and then by all that tells them apart.
    pub(super) fn key(&self) -> impl Ord + use<> {
        let Alignment { contig, start, end, reverse, clip_left, edits, .. } = self.part.alignment;
        (self.name, self.rank, contig, start, end, reverse, clip_left, edits, self.anchor)
    }

    /// Adds its place to a fragment of its name, unless that is a namesake from elsewhere.
    pub(super) fn add_to(mut self, filed: &mut Filed) {
        let is_anchored = Self::anchors_of(filed).any(|span| span.contains(self.anchor_span()));
        let (read, [left, right]) =
            (&mut filed.fragment.reads[self.rank], filed.trimmed[self.rank]);
        let length = read.bases.len() + usize::from(left) + usize::from(right);
        if is_anchored && (read.bases.is_empty() || length == usize::from(self.read_length)) {
            if let Some(primary) = read.alignment.filter(|_| !self.has_edits) {
                self.part.alignment.edits = self.part.alignment.edits.max(primary.edits);
            }
            self.part.add_to(read, [left, right]);
        }
    }
}
