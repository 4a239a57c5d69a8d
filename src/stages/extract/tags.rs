//! The alignments that SA, XA and MC tags list. Entries that make no sense are skipped.

use super::record::{Step, mapq};
use crate::genome::{ContigId, Dictionary};
use crate::model::reads::Alignment;

/// The most entries of one tag that are read. bwa lists up to 200 if some are on ALT contigs.
const MOST_ENTRIES: usize = 256;

/// What a CIGAR adds up to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct CigarSummary {
    /// The bases clipped at each end, soft and hard alike.
    pub clips: [u16; 2],
    pub reference_length: u32,
    /// The bases of the read, with the clips.
    pub read_length: u16,
    pub gap_bases: u32,
}

impl CigarSummary {
    /// `None` if nothing is aligned, or the lengths are beyond any short read.
    pub fn of(steps: impl Iterator<Item = (Step, u32)>) -> Option<Self> {
        let (mut shape, mut is_aligned) = (Self::default(), false);
        for (step, length) in steps {
            if matches!(step, Step::Aligned | Step::Deleted) {
                shape.reference_length = shape.reference_length.checked_add(length)?;
            }
            if !matches!(step, Step::Deleted | Step::Nothing) {
                shape.read_length = shape.read_length.checked_add(length.try_into().ok()?)?;
            }
            match step {
                Step::SoftClip | Step::HardClip => {
                    shape.clips[usize::from(shape.reference_length > 0)] += length as u16;
                }
                Step::Inserted | Step::Deleted => {
                    shape.gap_bases = shape.gap_bases.saturating_add(length)
                }
                Step::Aligned => is_aligned |= length > 0,
                Step::Nothing => {}
            }
        }
        is_aligned.then_some(shape)
    }

    pub fn parse(cigar: &[u8]) -> Option<Self> {
        let mut is_sound = true;
        let steps = cigar.split_inclusive(|byte| !byte.is_ascii_digit()).map_while(|operation| {
            let step = operation
                .split_last()
                .and_then(|(letter, digits)| Step::of(*letter).zip(number(digits)));
            is_sound &= step.is_some();
            step
        });
        Self::of(steps).filter(|_| is_sound)
    }

    pub fn at(&self, contig: ContigId, start: i64, reverse: bool) -> Alignment {
        let [clip_left, clip_right] = self.clips;
        let (end, edits) = (start + i64::from(self.reference_length), saturate(self.gap_bases));
        Alignment { contig, start, end, reverse, clip_left, clip_right, edits, mapq: 0 }
    }
}

pub(super) fn saturate(count: impl TryInto<u8>) -> u8 {
    count.try_into().unwrap_or(u8::MAX)
}

fn number(digits: &[u8]) -> Option<u32> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// The entries of a tag, each cut into `N` fields. The first, a contig's name, may hold commas.
fn entries<const N: usize>(tag: &[u8]) -> impl Iterator<Item = [&[u8]; N]> {
    tag.split(|&byte| byte == b';').take(MOST_ENTRIES).filter_map(|entry| {
        let mut backwards = entry.rsplitn(N, |&byte| byte == b',');
        let mut fields = [entry; N];
        for field in fields.iter_mut().rev() {
            *field = backwards.next()?;
        }
        Some(fields)
    })
}

/// A place, and the length of the read that it speaks of.
fn place(
    contigs: &Dictionary,
    [name, position, strand, cigar, edits]: [&[u8]; 5],
) -> Option<(Alignment, u16)> {
    let contig = contigs.id(str::from_utf8(name).ok()?)?;
    let start = i64::from(number(position)?.checked_sub(1)?);
    let reverse = [b"+", b"-"].iter().position(|sign| *sign == strand)? == 1;
    let shape = CigarSummary::parse(cigar)?;
    let alignment =
        Alignment { edits: saturate(number(edits)?), ..shape.at(contig, start, reverse) };
    (alignment.end <= contigs.length(contig)).then_some((alignment, shape.read_length))
}

/// Parses `contig,position,strand,CIGAR,mapq,edits;` over and over.
pub(super) fn splits(tag: &[u8], contigs: &Dictionary) -> impl Iterator<Item = (Alignment, u16)> {
    entries(tag).filter_map(|[name, position, strand, cigar, quality, edits]| {
        let (alignment, length) = place(contigs, [name, position, strand, cigar, edits])?;
        Some((Alignment { mapq: mapq(saturate(number(quality)?)), ..alignment }, length))
    })
}

/// Parses `contig,±position,CIGAR,edits;` over and over.
pub(super) fn alternatives(
    tag: &[u8],
    contigs: &Dictionary,
) -> impl Iterator<Item = (Alignment, u16)> {
    entries(tag).filter_map(|[name, signed, cigar, edits]| {
        let (strand, position) = signed.split_at_checked(1)?;
        place(contigs, [name, position, strand, cigar, edits])
    })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::super::record::Tags;
    use super::*;

    #[test]
    fn a_cigar_adds_up() {
        let shape =
            CigarSummary { clips: [7, 4], reference_length: 39, read_length: 48, gap_bases: 8 };
        assert_eq!(CigarSummary::parse(b"2H5S10M3I20=5D1P4X4H"), Some(shape));
        for cigar in ["", "*", "M", "5", "5M3", "5Q", "9S", "5S3D", "70000M", "-5M", "5I5D"] {
            assert_eq!(CigarSummary::parse(cigar.as_bytes()), None, "{cigar}");
        }
    }

    #[test]
    fn tags_are_found_behind_those_of_every_type() {
        let bytes =
            b"aaAxbbs12ccf1234ddBS\x02\0\0\0abcdeeH1F\0NMi\0\x01\0\0MQC\x07XAi1234SAZtext\0";
        let tags = Tags::parse(bytes);
        assert_eq!((tags.edits, tags.mate_mapq), (Some(255), Some(7)));
        assert_eq!((tags.alternatives, tags.splits), (None, Some(&b"text"[..])));
    }

    #[test]
    fn whatever_the_bytes_a_place_lies_on_its_contig() {
        let contigs = Dictionary::new([("c".into(), 1000)]).unwrap();
        let sound =
            b"SAZc,11,+,30S70M,60,2;c,901,-,5H95M,0,0;\0XAZc,-11,50M2D50M,3;\0xyBc\x01\0\0\0z";
        let pieces: [&[u8]; 9] =
            [b",", b";", b"0", b"65535", b"4294967295", b"9S", b"B", b"\0", b"\xff"];
        let (mut random, mut parsed) = (Pcg64Mcg::seed_from_u64(1), 0);
        for _ in 0..30_000 {
            let mut bytes = sound.to_vec();
            for _ in 0..random.random_range(1..5) {
                let (at, byte) = (random.random_range(0..bytes.len()), [random.random::<u8>()]);
                let piece = pieces.get(random.random_range(0..12)).copied().unwrap_or(&byte);
                bytes.splice(at..at + random.random_range(0..2), piece.iter().copied());
            }
            let tags = Tags::parse(&bytes);
            let splits = splits(tags.splits.unwrap_or(&bytes), &contigs);
            let others = alternatives(tags.alternatives.unwrap_or(&bytes), &contigs);
            for (alignment, length) in splits.chain(others) {
                assert!(
                    0 <= alignment.start
                        && alignment.start < alignment.end
                        && alignment.end <= 1000
                );
                assert!(alignment.clip_left + alignment.clip_right < length);
                parsed += 1;
            }
        }
        assert!(parsed > 10_000);
    }
}
