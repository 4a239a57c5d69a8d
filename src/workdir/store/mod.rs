//! The files of a work directory: where they lie, how they are written, and when they are current.
//!
//! Every file starts with its [`Kind`], its format version and its [`Origin`], which holds the
//! content digests of the files that it was made from. A stage skips an [`Output`] whose origin is
//! what it would be now. That one rule gives all rerun logic, and since a digest covers only a
//! file's body, a rerun that changes no record reruns nothing after it.

mod atomic;
pub(crate) mod bgzf;
mod block;
mod codec;
mod handle;
mod header;
mod kind;
mod lock;
mod origin;
mod output;
mod reader;
mod records;
mod scratch;
mod table;
#[cfg(test)]
mod tests;
mod work_dir;
mod writer;

pub(crate) use atomic::{AtomicFile, write_if_changed};
pub(crate) use block::{Block, BlockAddress};
#[cfg(any(test, fuzzing))]
pub(crate) use codec::{decode, encode};
pub(crate) use codec::{decode_next, digest};
pub(crate) use header::{Header, check_sample, content_digest};
pub(crate) use kind::Kind;
pub(crate) use lock::Lock;
pub(crate) use origin::{Origin, file_digest};
pub(crate) use output::Output;
pub(crate) use reader::{BlockReader, kind_of};
pub(crate) use records::{Packed, Records, Stored, read_records};
pub(crate) use scratch::{Scratch, Ticket};
pub(crate) use table::read_text;
pub(crate) use work_dir::{WorkDir, way};
pub(crate) use writer::BlockWriter;
