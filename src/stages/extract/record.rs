//! The fields of a BAM record, read in place.

use xxhash_rust::xxh3::xxh3_64;

use crate::formats::bam::{Record, flags};
use crate::workdir::manifest::Orientation;

/// What stands in for a mapping quality of 255, which means none: bowtie2 `-k` gives it to reads
/// for which it found one place.
const UNSTATED_MAPQ: u8 = 40;

pub(super) fn mapq(stated: u8) -> u8 {
    if stated == u8::MAX { UNSTATED_MAPQ } else { stated }
}

/// 0 for the first read of a pair and for a single read, 1 for the second.
pub(super) fn rank(record: &Record) -> usize {
    usize::from(record.is(flags::PAIRED) && record.is(flags::LAST))
}

/// Whether a read's strand is flipped to present its library as forward-reverse.
pub(super) fn is_flipped(orientation: Orientation, rank: usize) -> bool {
    match orientation {
        Orientation::ForwardReverse => false,
        Orientation::ReverseForward => true,
        Orientation::TandemFirstLeads => rank == 1,
        Orientation::TandemSecondLeads => rank == 0,
    }
}

/// What a CIGAR operation does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Aligned,
    Inserted,
    Deleted,
    SoftClip,
    HardClip,
    Nothing,
}

impl Step {
    pub fn of(letter: u8) -> Option<Self> {
        Some(match letter {
            b'M' | b'=' | b'X' => Self::Aligned,
            b'I' => Self::Inserted,
            b'D' | b'N' => Self::Deleted,
            b'S' => Self::SoftClip,
            b'H' => Self::HardClip,
            b'P' => Self::Nothing,
            _ => return None,
        })
    }
}

#[inline]
pub(super) fn steps(record: &Record) -> impl Iterator<Item = (Step, u32)> {
    use Step::*;
    // By BAM's codes, for `MIDNSHP=X`.
    const STEPS: [Step; 9] =
        [Aligned, Inserted, Deleted, Deleted, SoftClip, HardClip, Nothing, Aligned, Aligned];
    let step = |code: u32| STEPS.get(code as usize & 15).copied().unwrap_or(Nothing);
    record.cigar().map(move |operation| (step(operation), operation >> 4))
}

/// The tags that extraction reads. One of the wrong type counts as absent.
#[derive(Default)]
pub(super) struct Tags<'a> {
    pub splits: Option<&'a [u8]>,
    pub alternatives: Option<&'a [u8]>,
    pub mate_cigar: Option<&'a [u8]>,
    pub mate_mapq: Option<u8>,
    pub edits: Option<u8>,
    /// MI, and RX.
    umis: [Option<&'a [u8]>; 2],
}

impl<'a> Tags<'a> {
    pub fn of(record: &Record<'a>) -> Self {
        Self::parse(record.tags())
    }

    pub fn read_group(record: &Record<'a>) -> Option<&'a [u8]> {
        let mut bytes = record.tags();
        loop {
            let (head, rest) = bytes.split_first_chunk::<3>()?;
            let (value, rest) = rest.split_at_checked(size(head[2], rest)?)?;
            if head == b"RGZ" {
                return Some(&value[..value.len() - 1]);
            }
            bytes = rest;
        }
    }

    /// A hash that is equal for all reads of a molecule, from either of its strands.
    pub fn molecule(&self) -> Option<u64> {
        Some(match self.umis {
            [Some([name @ .., b'/', b'A' | b'B'] | name), _] => xxh3_64(name),
            [None, umi] => umi?.split(|&byte| byte == b'-').map(xxh3_64).fold(0, u64::wrapping_add),
        })
    }

    /// Reads tags as BAM stores them, up to the first that makes no sense.
    pub fn parse(mut bytes: &'a [u8]) -> Self {
        let mut tags = Self::default();
        while let [first, second, kind, rest @ ..] = bytes {
            let Some((value, rest)) =
                size(*kind, rest).and_then(|size| rest.split_at_checked(size))
            else {
                break;
            };
            let text = || Some(&value[..value.len() - 1]).filter(|_| *kind == b'Z');
            let small = || {
                let is_integer = b"cCsSiI".contains(kind);
                is_integer.then(|| {
                    if value[1..].iter().all(|&byte| byte == 0) { value[0] } else { u8::MAX }
                })
            };
            match &[*first, *second] {
                b"SA" => tags.splits = text(),
                b"XA" => tags.alternatives = text(),
                b"MC" => tags.mate_cigar = text(),
                b"MI" => tags.umis[0] = text().or(Some(value)),
                b"RX" => tags.umis[1] = text(),
                b"MQ" => tags.mate_mapq = small(),
                b"NM" => tags.edits = small(),
                _ => {}
            }
            bytes = rest;
        }
        tags
    }
}

/// The bytes that a tag's value takes, which are at least one.
fn size(kind: u8, value: &[u8]) -> Option<usize> {
    match kind {
        b'A' | b'c' | b'C' => Some(1),
        b's' | b'S' => Some(2),
        b'i' | b'I' | b'f' => Some(4),
        b'd' => Some(8),
        b'Z' | b'H' => Some(memchr::memchr(0, value)? + 1),
        b'B' => {
            let (&[kind, a, b, c, d], _) = value.split_first_chunk()?;
            Some(5 + size(kind, &[])? * u32::from_le_bytes([a, b, c, d]) as usize)
        }
        _ => None,
    }
}
