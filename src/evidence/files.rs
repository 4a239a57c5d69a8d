//! The evidence files of a sample, opened as one.

use std::sync::Arc;

use anyhow::{Error, Result};

use super::format::full::{Entry, FullBlock};
use super::format::plain::PlainBlock;
use super::index::{BlockId, Entries, Index, Shelf, Span, split_linear};
use super::{Backdrop, Capped, Cursor, DepthTrack, Filed};
use crate::genome::Reference;
use crate::run::Run;
use crate::store::{BlockReader, Kind};

/// The indexes of all shards of a sample. Threads share it, and read it through a [`Cursor`] each.
pub(crate) struct Evidence {
    pub(super) reference: Arc<Reference>,
    pub(super) plain: Shelf<BlockId>,
    pub(super) depth: Shelf<BlockId>,
    pub(super) homes: Shelf<BlockId>,
    pub(super) guests: Vec<Shelf<BlockId>>,
    files: Vec<BlockReader>,
    libraries: usize,
    capped: Vec<Capped>,
}

impl Evidence {
    pub fn open(run: &Run, sample: usize) -> Result<Self> {
        let described = &run.manifest.samples[sample];
        let (mut plain, mut depth, mut homes) = (Vec::new(), Vec::new(), Vec::new());
        let (mut guests, mut files, mut capped) = (Vec::new(), Vec::new(), Vec::new());
        for file in 0..run.shards.len() {
            let path = run.work.evidence(&described.name, file);
            let (reader, index): (_, Index) =
                BlockReader::open(Kind::Evidence, &path, run.manifest.reference_digest)?;
            reader.origin().check_sample(Kind::Evidence, &path, &described.name)?;
            let own = |entries: Entries| {
                entries.into_iter().map(move |(span, address)| (span, BlockId { file, address }))
            };
            plain.extend(own(index.plain));
            depth.extend(own(index.depth));
            homes.extend(own(index.homes));
            guests.extend(index.guests.into_iter().map(|run| Shelf::new(own(run).collect())));
            capped.extend(index.capped);
            files.push(reader);
        }
        Ok(Self {
            reference: Arc::clone(&run.reference),
            plain: Shelf::new(plain),
            depth: Shelf::new(depth),
            homes: Shelf::new(homes),
            guests,
            files,
            libraries: described.libraries.len(),
            capped,
        })
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self)
    }

    /// The pile-ups that were subsampled, in order.
    pub fn capped(&self) -> &[Capped] {
        &self.capped
    }

    fn damaged(&self, block: BlockId) -> Error {
        self.files[block.file].damaged("a block makes no sense")
    }

    fn read(&self, block: BlockId) -> Result<Vec<u8>> {
        self.files[block.file].read(block.address)
    }

    pub(super) fn read_plain(&self, span: Span, block: BlockId) -> Result<PlainBlock> {
        let is_known = |library: u16| usize::from(library) < self.libraries;
        PlainBlock::decode(split_linear(span.start).1, &self.read(block)?)
            .filter(|plain| plain.fragments.iter().all(|fragment| is_known(fragment.library)))
            .ok_or_else(|| self.damaged(block))
    }

    pub(super) fn read_depth(&self, span: Span, block: BlockId) -> Result<DepthTrack> {
        DepthTrack::decode(split_linear(span.start).1, &self.read(block)?)
            .ok_or_else(|| self.damaged(block))
    }

    pub(super) fn read_full(&self, span: Span, block: BlockId) -> Result<FullBlock> {
        FullBlock::decode(span.start, self.read(block)?).ok_or_else(|| self.damaged(block))
    }

    /// Decodes a record of a block. Without a `backdrop` its reads come without bases.
    pub(super) fn read_record(
        &self,
        (id, block): (BlockId, &FullBlock),
        entry: &Entry,
        backdrop: Option<&Backdrop>,
    ) -> Result<Filed> {
        block
            .get(entry, self.reference.contigs().iter().len(), backdrop)
            .filter(|filed| usize::from(filed.fragment.library) < self.libraries)
            .ok_or_else(|| self.damaged(id))
    }
}
