//! Full fragments, a record each, so that a query decodes only those that it asks for.
//!
//! At home a record holds its reads as differences from the reference. A guest holds their bases:
//! its reads lie elsewhere, and fetching the reference for each would be slow.

use std::ops::Range;

use anyhow::Result;

use super::bases;
use super::bytes::{Source, put, put_count, put_signed};
use crate::model::reads::{Alignment, Fragment, Gap, Read};
use crate::workdir::evidence::index::{Span, linear, split_linear};
use crate::workdir::evidence::{Backdrop, Filed};

// The flags of a record, above two bits for which half it is.
const SHOTGUN: u8 = 4;
const AT_HOME: u8 = 8;

// The flags of a read: which of its fields follow.
const PLACED: u8 = 1;
const TRIMMED: u8 = 2;
const GAPPED: u8 = 4;
const SPLIT: u8 = 8;
const AMBIGUOUS: u8 = 16;

// The flags of a place, below its length.
const REVERSE: u64 = 1;
const CLIPPED: u64 = 2;

/// Appends a record. `home` is the reference there, and the start of the span it is filed under.
pub(crate) fn encode(
    filed: &Filed,
    home: Option<(&Backdrop, i64)>,
    bytes: &mut Vec<u8>,
) -> Result<()> {
    let flag = |flag: u8, is_set: bool| if is_set { flag } else { 0 };
    let Filed { fragment, half, trimmed, is_shotgun } = filed;
    bytes.extend(fragment.id.to_le_bytes());
    let half = half.map_or(0, |rank| rank as u8 + 1);
    bytes.push(half | flag(SHOTGUN, *is_shotgun) | flag(AT_HOME, home.is_some()));
    put(bytes, fragment.library);
    let mut previous = home.map_or(0, |(_, origin)| origin);
    for (read, trimmed) in fragment.reads.iter().zip(trimmed) {
        bytes.push(
            flag(PLACED, read.alignment.is_some())
                | flag(TRIMMED, *trimmed != [0; 2])
                | flag(GAPPED, !read.gaps.is_empty())
                | flag(SPLIT, !read.splits.is_empty())
                | flag(AMBIGUOUS, !read.alternatives.is_empty()),
        );
        if let Some(place) = &read.alignment {
            put_alignment(bytes, place, previous);
            previous = linear(place.contig, place.start);
            bytes.push(read.mismatches);
        }
        if *trimmed != [0; 2] {
            trimmed.iter().for_each(|&bases| put(bytes, bases));
        }
        if !read.gaps.is_empty() {
            put_count(bytes, read.gaps.len());
            for gap in &read.gaps {
                put_signed(bytes, gap.position - split_linear(previous).1);
                put(bytes, gap.offset);
                put_signed(bytes, gap.length.into());
            }
        }
        for alignments in [&read.splits, &read.alternatives] {
            if !alignments.is_empty() {
                put_count(bytes, alignments.len());
                alignments.iter().for_each(|alignment| put_alignment(bytes, alignment, previous));
            }
        }
    }
    let mut guess = Vec::new();
    for read in &fragment.reads {
        put_count(bytes, read.bases.len());
        if !read.bases.is_empty() {
            make_guess(read, read.bases.len(), home.map(|home| home.0), &mut guess)?;
            bases::encode(&read.bases, &mut guess, bytes);
        }
    }
    Ok(())
}

/// Changes [`Filed::is_shotgun`] in an encoded record.
pub(crate) fn set_shotgun(record: &mut [u8], is_shotgun: bool) {
    let flags = &mut record[size_of::<u64>()];
    *flags = if is_shotgun { *flags | SHOTGUN } else { *flags & !SHOTGUN };
}

fn make_guess(
    read: &Read,
    length: usize,
    home: Option<&Backdrop>,
    guess: &mut Vec<u8>,
) -> Result<()> {
    if let (Some(place), Some(backdrop)) = (&read.alignment, home) {
        return backdrop.lay(read, place, length, guess);
    }
    guess.clear();
    guess.resize(length, 0);
    Ok(())
}

pub(super) fn put_alignment(bytes: &mut Vec<u8>, alignment: &Alignment, previous: i64) {
    put_signed(bytes, linear(alignment.contig, alignment.start) - previous);
    let clipped = if [alignment.clip_left, alignment.clip_right] == [0; 2] { 0 } else { CLIPPED };
    put(
        bytes,
        ((alignment.end - alignment.start) as u64) << 2 | clipped | u64::from(alignment.reverse),
    );
    if clipped != 0 {
        put(bytes, alignment.clip_left);
        put(bytes, alignment.clip_right);
    }
    bytes.extend([alignment.edits, alignment.mapq]);
}

pub(super) fn get_alignment(
    source: &mut Source,
    previous: i64,
    contigs: usize,
) -> Option<Alignment> {
    let (contig, start) = split_linear(previous.checked_add(source.signed()?)?);
    if contig as usize >= contigs {
        return None;
    }
    let shape: u64 = source.get()?;
    let end = start + i64::from(u32::try_from(shape >> 2).ok()?);
    let (clip_left, clip_right) =
        if shape & CLIPPED == 0 { (0, 0) } else { (source.get()?, source.get()?) };
    let (reverse, edits, mapq) = (shape & REVERSE != 0, source.byte()?, source.byte()?);
    Some(Alignment { contig, start, end, reverse, clip_left, clip_right, edits, mapq })
}

/// Where a record lies in its block, and enough of it to tell copies and halves.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub span: Span,
    pub id: u64,
    pub half: Option<usize>,
    bytes: Range<usize>,
}

/// Appends a record to a block, whose spans come by start. `previous` is the start before.
pub(crate) fn put_entry(block: &mut Vec<u8>, span: Span, previous: i64, record: &[u8]) {
    put(block, (span.start - previous) as u64);
    put(block, (span.end - span.start) as u64);
    put_count(block, record.len());
    block.extend(record);
}

pub(crate) struct FullBlock {
    pub entries: Vec<Entry>,
    bytes: Vec<u8>,
}

impl FullBlock {
    /// Finds the records of a block whose first span starts at `origin`.
    pub fn decode(origin: i64, bytes: Vec<u8>) -> Option<Self> {
        let (mut source, mut start, mut entries) = (Source(&bytes), origin, Vec::new());
        while !source.0.is_empty() {
            start = start.checked_add(source.get()?)?;
            let span = Span { start, end: start.checked_add(source.get()?)? };
            let size = source.count()?;
            let offset = bytes.len() - source.0.len();
            let mut record = Source(source.take(size)?);
            let id = record.word()?;
            let half = usize::from(record.byte()? & 3).checked_sub(1).map(|rank| rank & 1);
            entries.push(Entry { span, id, half, bytes: offset..offset + size });
        }
        Some(Self { entries, bytes })
    }

    pub fn record(&self, entry: &Entry) -> &[u8] {
        &self.bytes[entry.bytes.clone()]
    }

    /// Decodes the record of a fragment, but for its bases.
    pub fn get_bare(&self, entry: &Entry, contigs: usize) -> Option<Filed> {
        self.get_alignments(entry, contigs).map(|(filed, ..)| filed)
    }

    /// Decodes a record up to its bases, and tells whether it is at home.
    fn get_alignments(&self, entry: &Entry, contigs: usize) -> Option<(Filed, Source<'_>, bool)> {
        let mut source = Source(self.record(entry));
        let (id, flags) = (source.word()?, source.byte()?);
        let mut filed = Filed {
            fragment: Fragment { id, library: source.get()?, reads: Default::default() },
            half: entry.half,
            trimmed: [[0; 2]; 2],
            is_shotgun: flags & SHOTGUN != 0,
        };
        let is_at_home = flags & AT_HOME != 0;
        let mut previous = if is_at_home { entry.span.start } else { 0 };
        for (read, trimmed) in filed.fragment.reads.iter_mut().zip(&mut filed.trimmed) {
            get_alignments(&mut source, &mut previous, contigs, read, trimmed)?;
        }
        Some((filed, source, is_at_home))
    }

    /// Decodes the record of a fragment.
    pub fn get(&self, entry: &Entry, contigs: usize, backdrop: &Backdrop) -> Option<Filed> {
        let (mut filed, mut source, is_at_home) = self.get_alignments(entry, contigs)?;
        for read in &mut filed.fragment.reads {
            let length: u16 = source.get()?;
            if length > 0 {
                let mut guess = Vec::new();
                make_guess(read, length.into(), is_at_home.then_some(backdrop), &mut guess).ok()?;
                bases::decode(&mut source, &mut guess)?;
                read.bases = guess;
            }
        }
        Some(filed)
    }
}

fn get_alignments(
    source: &mut Source,
    previous: &mut i64,
    contigs: usize,
    read: &mut Read,
    trimmed: &mut [u16; 2],
) -> Option<()> {
    let flags = source.byte()?;
    if flags & PLACED != 0 {
        let alignment = get_alignment(source, *previous, contigs)?;
        *previous = linear(alignment.contig, alignment.start);
        (read.alignment, read.mismatches) = (Some(alignment), source.byte()?);
    }
    if flags & TRIMMED != 0 {
        *trimmed = [source.get()?, source.get()?];
    }
    if flags & GAPPED != 0 {
        for _ in 0..source.count()? {
            let position = split_linear(*previous).1.checked_add(source.signed()?)?;
            let (offset, length) = (source.get()?, source.signed()?.try_into().ok()?);
            read.gaps.push(Gap { position, offset, length });
        }
    }
    for (flag, alignments) in [(SPLIT, &mut read.splits), (AMBIGUOUS, &mut read.alternatives)] {
        if flags & flag != 0 {
            let count = source.count()?;
            alignments.reserve_exact(count);
            for _ in 0..count {
                alignments.push(get_alignment(source, *previous, contigs)?);
            }
        }
    }
    Some(())
}
