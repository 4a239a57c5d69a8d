//! A record unpacked into a read, which can then be trimmed and compared with the reference.

use anyhow::Result;

use super::compare::{CONFIDENT_QUALITY, LETTERS};
use super::record::{Step, Tags, mapq, steps};
use super::tags::{self, CigarSummary, saturate};
use crate::formats::bam::{Record, flags};
use crate::genome::dna::{complement, is_weak, upper};
use crate::genome::{Interval, Role};
use crate::model::reads::{Alignment, Gap, Read, UNIQUE_MAPQ};
use crate::workdir::evidence::{Backdrop, Part};
use crate::workdir::manifest::Run;

pub(super) const LEFT: usize = 0;
pub(super) const RIGHT: usize = 1;

/// The two bases of each byte of a BAM sequence.
const PAIRS: [[u8; 2]; 256] = {
    let mut pairs = [[0; 2]; 256];
    let mut byte = 0;
    while byte < 256 {
        pairs[byte] = [LETTERS[byte >> 4], LETTERS[byte & 15]];
        byte += 1;
    }
    pairs
};

/// A read in the making. Its buffers serve one record after another.
#[derive(Default)]
pub(super) struct Draft {
    /// A record without a sequence has `=` for each base, until [`Self::finish`].
    pub read: Read,
    pub has_sequence: bool,
    /// The end of the bases that was sequenced last: [`LEFT`] or [`RIGHT`].
    pub tail: usize,
    is_flipped: bool,
    hard_clips: [u16; 2],
    /// What has been cut off each end since.
    trimmed: [u16; 2],
    laid: Vec<u8>,
}

impl Draft {
    pub fn clear(&mut self) {
        let Read { alignment, bases, gaps, mismatches, splits, alternatives } = &mut self.read;
        (*alignment, *mismatches) = (None, 0);
        bases.clear();
        gaps.clear();
        splits.clear();
        alternatives.clear();
        (self.hard_clips, self.trimmed) = ([0; 2], [0; 2]);
    }

    /// `contig` is the whole of the record's contig.
    pub fn load(&mut self, record: &Record, contig: Interval, is_flipped: bool) {
        self.clear();
        (self.is_flipped, self.has_sequence) = (is_flipped, record.seq_len() > 0);
        self.tail = if record.is(flags::REVERSE) { LEFT } else { RIGHT };
        let bases = &mut self.read.bases;
        let (packed, qualities) = record.sequence();
        bases.resize(2 * packed.len(), 0);
        for (pair, &byte) in bases.as_chunks_mut().0.iter_mut().zip(packed) {
            *pair = PAIRS[usize::from(byte)];
        }
        bases.truncate(record.seq_len());
        for (base, &quality) in bases.iter_mut().zip(qualities) {
            *base |= u8::from(quality < CONFIDENT_QUALITY) << 5;
        }

        let reverse = record.is(flags::REVERSE) != is_flipped;
        if record.is(flags::UNMAPPED) || self.align(record, contig, reverse).is_none() {
            self.read.gaps.clear();
            if reverse {
                self.read.bases.reverse();
                self.read.bases.iter_mut().for_each(|base| *base = complement(known(*base)));
                self.tail = 1 - self.tail;
            }
        }
    }

    /// Follows the CIGAR. Gaps outside the aligned bases become part of the clips, and so do bases
    /// that are aligned past the end of the contig.
    fn align(&mut self, record: &Record, contig: Interval, reverse: bool) -> Option<()> {
        CigarSummary::of(steps(record))?;
        let (mut offset, mut position) = (0, record.pos());
        let (mut first, mut last) = (None, (0, 0));
        for (step, length) in steps(record).filter(|&(_, length)| length > 0) {
            match step {
                Step::Aligned => {
                    let inside = i64::from(length).min(contig.end - position);
                    if inside > 0 {
                        first.get_or_insert((offset, position));
                        last = (offset + inside as u16, position + inside);
                    }
                    (offset, position) = (offset + length as u16, position + i64::from(length));
                }
                Step::Inserted | Step::SoftClip => {
                    let gap = Gap { position, offset, length: length as i32 };
                    self.read.gaps.extend(first.map(|_| gap));
                    offset += length as u16;
                }
                Step::Deleted => {
                    let gap = Gap { position, offset, length: -(length as i32) };
                    self.read.gaps.extend(first.map(|_| gap));
                    position += i64::from(length);
                }
                Step::HardClip => self.hard_clips[usize::from(first.is_some())] += length as u16,
                Step::Nothing => {}
            }
        }
        let ((clip_left, start), (aligned_end, end)) = (first?, last);
        self.read.gaps.retain(|gap| gap.offset < aligned_end);
        if !self.has_sequence {
            self.read.bases.resize(offset.into(), b'=');
        }
        let (contig, clip_right, mapq) = (contig.contig, offset - aligned_end, mapq(record.mapq()));
        let alignment =
            Alignment { contig, start, end, reverse, clip_left, clip_right, edits: 0, mapq };
        self.read.alignment =
            Some(alignment).filter(|_| self.read.bases.len() == usize::from(offset));
        self.read.alignment.map(|_| ())
    }

    /// The unaligned bases at one end. Of an unmapped read, that is all of them.
    pub fn clip(&self, side: usize) -> usize {
        let clip = |alignment: Alignment| [alignment.clip_left, alignment.clip_right][side].into();
        self.read.alignment.map_or(self.read.bases.len(), clip)
    }

    /// Cuts bases off one end, and with them any gap that they reach. Does nothing if that would
    /// leave a placed read with no aligned base.
    pub fn trim(&mut self, side: usize, count: usize) {
        let Read { alignment, bases, gaps, .. } = &mut self.read;
        let count = count.min(bases.len());
        if count == 0 {
            return;
        }
        if let Some(alignment) = alignment {
            let kept = if side == LEFT { count..bases.len() } else { 0..bases.len() - count };
            let Some(cut) = cut_place(alignment, gaps, bases.len(), kept) else { return };
            *alignment = cut;
            let shift = if side == LEFT { count as u16 } else { 0 };
            let inside =
                shift + cut.clip_left + 1..shift + (bases.len() - count) as u16 - cut.clip_right;
            gaps.retain(|gap| inside.contains(&gap.offset));
            gaps.iter_mut().for_each(|gap| gap.offset -= shift);
        }
        if side == LEFT {
            bases.drain(..count);
        } else {
            bases.truncate(bases.len() - count);
        }
        self.trimmed[side] += count as u16;
    }

    /// Where the bases would lie if the clips went on along the reference.
    pub fn extent(&self) -> Option<Interval> {
        let Alignment { contig, start, end, clip_left, clip_right, .. } = self.read.alignment?;
        Some(Interval::new(contig, start - i64::from(clip_left), end + i64::from(clip_right)))
    }

    /// The reference base under each base of a placed read, and 0 under inserted ones. Unlike in
    /// an alignment, the clips go on along the reference.
    pub fn lay_whole(&mut self, backdrop: &Backdrop) -> Result<Option<(&Read, &[u8])>> {
        let (Some(alignment), Some(Interval { start, end, .. })) =
            (self.read.alignment, self.extent())
        else {
            return Ok(None);
        };
        let whole = Alignment { start, end, clip_left: 0, clip_right: 0, ..alignment };
        backdrop.lay(&self.read, &whole, self.read.bases.len(), &mut self.laid)?;
        Ok(Some((&self.read, &self.laid)))
    }

    /// The read as it is stored, and all that it lost at each end. Put it back for its buffers.
    pub fn finish(
        &mut self,
        tags: &Tags,
        run: &Run,
        backdrop: &Backdrop,
    ) -> Result<(Read, [u16; 2])> {
        let mut read = std::mem::take(&mut self.read);
        if let Some(alignment) = read.alignment {
            backdrop.lay(&read, &alignment, read.bases.len(), &mut self.laid)?;
            let (mut differing, mut confident) = (0u16, 0u16);
            for (base, &laid) in read.bases.iter_mut().zip(&self.laid) {
                let agrees =
                    (laid != 0) & (laid != b'N') & ((upper(*base) == laid) | (*base == b'='));
                let differs = (laid != 0) & !agrees;
                differing += u16::from(differs);
                confident += u16::from(differs & !is_weak(*base));
                *base = if agrees { laid } else { *base };
            }
            let gap_bases: u64 =
                read.gaps.iter().map(|gap| u64::from(gap.length.unsigned_abs())).sum();
            read.alignment =
                Some(Alignment { edits: saturate(gap_bases + u64::from(differing)), ..alignment });
            read.mismatches = saturate(confident);
            self.add_parts(&mut read, tags, run);
        }
        read.bases.iter_mut().for_each(|base| *base = known(*base));
        if !self.has_sequence {
            read.bases.clear();
        }
        Ok((read, self.lost()))
    }

    fn lost(&self) -> [u16; 2] {
        [LEFT, RIGHT].map(|side| self.trimmed[side] + self.hard_clips[side])
    }

    /// Adds the places of the SA and XA tags that speak of a read of this length.
    ///
    /// Of those on ALT contigs one stays, if there is room, to tell why the read is ambiguous.
    fn add_parts(&self, read: &mut Read, tags: &Tags, run: &Run) {
        let contigs = run.reference.contigs();
        let splits = tags.splits.into_iter().flat_map(|tag| tags::splits(tag, contigs));
        let others = tags.alternatives.into_iter().flat_map(|tag| tags::alternatives(tag, contigs));
        let listed = splits.map(|part| (part, true)).chain(others.map(|part| (part, false)));
        let mut alt_rival = None;
        for ((alignment, length), is_split) in listed {
            // A tag may be older than the hard clips, or younger.
            let fits = |[left, right]: &[u16; 2]| {
                read.bases.len() + usize::from(left + right) == usize::from(length)
            };
            let lost = [self.trimmed, self.lost()].into_iter().find(fits);
            if let Some(lost) = lost.filter(|_| !run.is_excluded(alignment.contig, alignment.start))
            {
                let alignment =
                    Alignment { reverse: alignment.reverse != self.is_flipped, ..alignment };
                let part = Part { alignment, is_split };
                if run.role(alignment.contig) != Role::Alt {
                    part.add_to(read, lost);
                } else if !is_split {
                    alt_rival.get_or_insert((part, lost));
                }
            }
        }
        let is_ambiguous = read.alignment.is_some_and(|alignment| alignment.mapq < UNIQUE_MAPQ);
        if let Some((part, lost)) = alt_rival.filter(|_| is_ambiguous) {
            part.add_if_room(read, lost);
        }
    }
}

/// `=` says nothing where there is no reference base.
fn known(base: u8) -> u8 {
    if base == b'=' { b'n' } else { base }
}

/// The place of the bases `kept` of a read of `length` bases, if any of them is aligned.
fn cut_place(
    alignment: &Alignment,
    gaps: &[Gap],
    length: usize,
    kept: std::ops::Range<usize>,
) -> Option<Alignment> {
    let (mut offset, mut position) = (usize::from(alignment.clip_left), alignment.start);
    let stops = gaps.iter().map(|gap| (usize::from(gap.offset), gap.length));
    let mut cut = None;
    for (stop, gap) in stops.chain([(length - usize::from(alignment.clip_right), 0)]) {
        let (from, to) = (offset.max(kept.start), stop.min(kept.end));
        if from < to {
            let start = position + (from - offset) as i64;
            let clip_left = (from - kept.start) as u16;
            let cut = cut.get_or_insert(Alignment { start, clip_left, ..*alignment });
            (cut.end, cut.clip_right) = (start + (to - from) as i64, (kept.end - to) as u16);
        }
        position += (stop - offset) as i64 - i64::from(gap.min(0));
        offset = stop + gap.max(0) as usize;
    }
    cut
}
