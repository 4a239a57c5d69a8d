//! A secondary or supplementary record. It begins as a full fragment does, and lies in like blocks.

use super::bytes::{Source, put, put_signed};
use super::full::{get_alignment, put_alignment};
use crate::workdir::evidence::index::{linear, split_linear};
use crate::workdir::evidence::{Part, Stray};

// Above two bits for which read it is.
const SPLIT: u8 = 4;
const HAS_EDITS: u8 = 8;

pub(crate) fn encode(stray: &Stray, bytes: &mut Vec<u8>) {
    let Stray { name, rank, part, has_edits, read_length, anchor } = *stray;
    let flags = (u8::from(part.is_split) * SPLIT) | (u8::from(has_edits) * HAS_EDITS);
    bytes.extend(name.to_le_bytes());
    bytes.push((rank as u8 + 1) | flags);
    put(bytes, read_length);
    let anchor = linear(anchor.0, anchor.1);
    put_signed(bytes, anchor);
    put_alignment(bytes, &part.alignment, anchor);
}

pub(crate) fn decode(bytes: &[u8], contigs: usize) -> Option<Stray> {
    let mut source = Source(bytes);
    let (name, flags, read_length) = (source.word()?, source.byte()?, source.get()?);
    let anchor = source.signed()?;
    let alignment = get_alignment(&mut source, anchor, contigs)?;
    Some(Stray {
        name,
        rank: usize::from(flags & 3 == 2),
        part: Part { alignment, is_split: flags & SPLIT != 0 },
        has_edits: flags & HAS_EDITS != 0,
        read_length,
        anchor: Some(split_linear(anchor)).filter(|anchor| (anchor.0 as usize) < contigs)?,
    })
}
