//! Fragments, as the stages see them.
//!
//! Every library is presented as forward-reverse: extraction flips the strand flags of other
//! libraries, so `reverse` always means that the mate is expected to the left. Bases are never
//! flipped with it: they run along the reference at the read's primary place.

use crate::genome::dna::is_low_quality_tail;
use crate::genome::{Breakend, ContigId, Interval, Side};
use crate::model::library::LibraryStats;

/// The fewest wrong weak bases, beyond twice a library's mean of mismatches, that show a low-quality tail.
const TAIL_MISMATCHES: f64 = 2.0;

/// One alignment of a read, or of a part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Alignment {
    pub contig: ContigId,
    /// The aligned reference bases.
    pub start: i64,
    pub end: i64,
    pub reverse: bool,
    /// Unaligned read bases before `start` and after `end`, adapter and low-quality tails left out.
    pub clip_left: u16,
    pub clip_right: u16,
    /// Mismatches and gap bases, as the NM tag counts them. At most 255.
    pub edits: u8,
    /// 0 for an alternative place.
    pub mapq: u8,
}

impl Alignment {
    pub fn interval(&self) -> Interval {
        Interval::new(self.contig, self.start, self.end)
    }

    /// The end of the alignment that faces the mate.
    pub fn inner_end(&self) -> Breakend {
        if self.reverse {
            Breakend::new(self.contig, self.start, Side::Right)
        } else {
            Breakend::new(self.contig, self.end, Side::Left)
        }
    }

    /// Where the fragment ends, had the read been aligned from its first base.
    pub fn outer_end(&self) -> i64 {
        if self.reverse {
            self.end + i64::from(self.clip_right)
        } else {
            self.start - i64::from(self.clip_left)
        }
    }
}

/// An insertion or a deletion inside a read's primary alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Gap {
    /// Reference bases before the gap.
    pub position: i64,
    /// Bases of [`Read::bases`] before the gap.
    pub offset: u16,
    /// Positive for inserted bases, negative for deleted ones.
    pub length: i32,
}

/// A read that was kept in full.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Read {
    /// `None` if the read is unmapped, or if the fragment has no such read.
    pub alignment: Option<Alignment>,
    /// See [`crate::genome::dna`]. An unmapped read is turned as if it were a forward read.
    /// A weak base that agrees with the reference at the primary place counts as confident.
    /// Empty if the read is known only from its mate's record, or had no sequence.
    pub bases: Vec<u8>,
    pub gaps: Vec<Gap>,
    /// Confident mismatches at the primary place.
    pub mismatches: u8,
    /// Where other parts of the read align.
    pub splits: Vec<Alignment>,
    /// Where else the whole read aligns, the best first.
    pub alternatives: Vec<Alignment>,
}

impl Read {
    /// The unaligned bases at its left and its right end.
    pub fn clips(&self, alignment: &Alignment) -> [&[u8]; 2] {
        let (length, bases) = (self.bases.len(), &self.bases);
        [
            &bases[..length.min(alignment.clip_left.into())],
            &bases[length.saturating_sub(alignment.clip_right.into())..],
        ]
    }

    /// Whether its left (0) or right (1) clip was sequenced last, is of low quality, and aligns nowhere. A true
    /// break also clips the starts of reads, however poor the library.
    pub fn has_low_quality_clip(&self, side: usize) -> bool {
        let tail = self
            .alignment
            .filter(|alignment| usize::from(!alignment.reverse) == side && self.splits.is_empty());
        tail.is_some_and(|alignment| is_low_quality_tail(self.clips(&alignment)[side]))
    }

    /// Whether so many weak bases are wrong that its confident mismatches are likely errors too.
    /// `rate` is its library's share of those.
    pub fn has_tail_mismatches(&self, rate: f64) -> bool {
        let (usual, half) =
            (2.0 * rate * self.bases.len() as f64, f64::from(self.mismatches) / 2.0);
        f64::from(self.weak_mismatches()) >= usual + half.max(TAIL_MISMATCHES)
    }

    /// The mismatches of weak bases at its primary place.
    pub fn weak_mismatches(&self) -> u32 {
        let gapped: u32 = self.gaps.iter().map(|gap| gap.length.unsigned_abs()).sum();
        u32::from(self.alignment.map_or(0, |alignment| alignment.edits))
            .saturating_sub(gapped + u32::from(self.mismatches))
    }
}

/// A fragment with something unusual about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fragment {
    /// A hash of the name and the places, which pairs up reads that were filed apart.
    pub id: u64,
    /// The rank of its library within the sample.
    pub library: u16,
    /// In no particular order.
    pub reads: [Read; 2],
}

impl Fragment {
    /// Every primary, split and alternative place.
    pub fn places(&self) -> impl Iterator<Item = &Alignment> {
        self.reads
            .iter()
            .flat_map(|read| read.alignment.iter().chain(&read.splits).chain(&read.alternatives))
    }

    /// Whether both reads are placed with [`UNIQUE_MAPQ`].
    pub fn is_unique(&self) -> bool {
        self.reads
            .iter()
            .all(|read| read.alignment.is_some_and(|alignment| alignment.mapq >= UNIQUE_MAPQ))
    }
}

/// An ordinary fragment: a forward and a reverse read that align from end to end, each with at
/// most one gap of a few bases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PlainFragment {
    pub start: i64,
    pub end: i64,
    /// The reference bases under the left and the right read. A lone read is the left one, with 0
    /// for its mate.
    pub read_lengths: [u16; 2],
    /// Whether each read has a mapping quality of at least [`UNIQUE_MAPQ`].
    pub unique: [bool; 2],
    pub library: u16,
}

/// From this mapping quality up, a read counts as uniquely placed: it is wrong once in ten or less.
pub(crate) const UNIQUE_MAPQ: u8 = 10;

/// A confident base of a [`PlainFragment`] that differs from the reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mismatch {
    /// 0 for the left read, 1 for the right.
    pub read: u8,
    /// Counted along the reference from where that read starts. Those of a read come in order.
    pub offset: u16,
    /// In upper case it replaces the reference base, and in lower case it is inserted before it.
    pub base: u8,
}

impl Mismatch {
    /// As a `base`: the read lacks the reference base.
    pub const DELETED: u8 = b'-';

    /// Rebuilds the left (0) or the right (1) read of a fragment from the reference under it.
    pub fn rebuild(mismatches: &[Self], read: usize, laid: &[u8]) -> Option<Vec<u8>> {
        let (mut bases, mut next) = (Vec::with_capacity(laid.len()), 0);
        for &Self { offset, base, .. } in
            mismatches.iter().filter(|mismatch| usize::from(mismatch.read) == read)
        {
            bases.extend(laid.get(next..offset.into())?);
            bases.extend((base != Self::DELETED).then(|| base.to_ascii_uppercase()));
            next = usize::from(offset) + usize::from(!base.is_ascii_lowercase());
        }
        bases.extend(laid.get(next..)?);
        Some(bases)
    }
}

/// Fragments are counted in bins of this many bases.
pub(crate) const DEPTH_BIN: i64 = 100;

/// The fragments, plain and full, whose middle lies in one bin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct DepthBin {
    /// The fragments in which some read has [`UNIQUE_MAPQ`].
    pub unique: u16,
    pub ambiguous: u16,
    /// The percentage of G and C around the bin. `None` where the counts mean nothing: the
    /// reference is `N`, or the bin was excluded, capped or not extracted.
    pub gc: Option<u8>,
}

/// The length of the fragment that two places imply, if they face each other on one contig.
pub(crate) fn implied_length(one: &Alignment, other: &Alignment) -> Option<i64> {
    let (forward, reverse) = if one.reverse { (other, one) } else { (one, other) };
    let facing = one.contig == other.contig && one.reverse != other.reverse;
    Some(reverse.outer_end() - forward.outer_end()).filter(|&length| facing && length > 0)
}

/// Whether two places need no variant to explain them. Short fragments are left to the scan.
pub(crate) fn is_concordant(one: &Alignment, other: &Alignment, library: &LibraryStats) -> bool {
    implied_length(one, other).is_some_and(|length| length <= library.concordant.1)
}

/// A read's primary place, then its alternative ones.
pub(crate) fn places(read: &Read) -> impl Iterator<Item = &Alignment> + Clone {
    read.alignment.iter().chain(&read.alternatives)
}

/// Every way to place both reads of a fragment.
pub(crate) fn pair_alignments(fragment: &Fragment) -> impl Iterator<Item = [&Alignment; 2]> {
    let [one, other] = &fragment.reads;
    places(one).flat_map(move |first| places(other).map(move |second| [first, second]))
}

/// Where the left (0) or the right (1) read of an ordinary fragment lies.
pub(crate) fn plain_extent(fragment: &PlainFragment, read: usize) -> (i64, i64) {
    let length = i64::from(fragment.read_lengths[read]);
    if read == 0 {
        (fragment.start, fragment.start + length)
    } else {
        (fragment.end - length, fragment.end)
    }
}

/// Rebuilds a read of an ordinary fragment from the reference `bases` of a `window`, if it lies there.
pub(crate) fn plain_bases(
    fragment: &PlainFragment,
    mismatches: &[Mismatch],
    read: usize,
    (window, bases): (Interval, &[u8]),
) -> Option<Vec<u8>> {
    let (start, end) = plain_extent(fragment, read);
    let range =
        usize::try_from(start - window.start).ok()?..usize::try_from(end - window.start).ok()?;
    Mismatch::rebuild(mismatches, read, bases.get(range)?)
}
