//! What `sv-extract` keeps of the alignments, and how later stages read it.
//!
//! A sample has one file for each shard. [`EvidenceWriter`] makes it of [`PackedTile`]s;
//! [`Evidence`] opens them all, and a [`Cursor`] answers for any interval as if they were one.

mod assembly;
mod backdrop;
mod cache;
mod cursor;
mod filed;
mod files;
mod format;
#[cfg(any(test, fuzzing))]
mod fuzzed;
mod index;
mod outline;
mod stray;
mod table;
mod writer;

pub(crate) use backdrop::Backdrop;
pub(crate) use cursor::Cursor;
pub(crate) use filed::{Filed, Part, name_of};
pub(crate) use files::Evidence;
pub(crate) use format::depth::DepthTrack;
#[cfg(any(test, fuzzing))]
pub(crate) use fuzzed::{decode_block, sound_blocks};
pub(crate) use index::Capped;
pub(crate) use outline::Outline;
pub(crate) use stray::Stray;
pub(crate) use table::write_table;
pub(crate) use writer::{EvidenceWriter, PackedTile, Staging};
