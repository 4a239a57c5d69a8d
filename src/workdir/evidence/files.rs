//! The evidence files of a sample, opened as one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Error, Result};

use super::format::full::{Entry, FullBlock};
use super::format::plain::PlainBlock;
use super::format::stray;
use super::index::{BlockId, Entries, Index, IntervalIndex, Span, split_linear};
use super::{Backdrop, Capped, DepthTrack, Filed, Stray};
use crate::genome::{ContigId, Interval, Reference, Role};
use crate::workdir::manifest::Run;
use crate::workdir::store::{BlockReader, Kind};

/// The indexes of all shards of a sample. Threads share it, and read it through a cursor each.
pub(crate) struct Evidence {
    pub(super) reference: Arc<Reference>,
    /// `None` if there is only the primary assembly.
    pub(super) roles: Option<Arc<[Role]>>,
    pub(super) plain: IntervalIndex<BlockId>,
    pub(super) depth: IntervalIndex<BlockId>,
    pub(super) homes: IntervalIndex<BlockId>,
    pub(super) guests: Vec<IntervalIndex<BlockId>>,
    pub(super) strays: Vec<IntervalIndex<BlockId>>,
    files: Vec<BlockReader>,
    libraries: usize,
    capped: Vec<Capped>,
}

impl Evidence {
    pub fn open(run: &Run, sample: usize) -> Result<Self> {
        let (paths, sample) = (run.evidence_files(sample), &run.manifest.samples[sample]);
        let open = |(shard, path): (usize, PathBuf)| {
            let file = BlockReader::open(Kind::Evidence, &path, run.manifest.reference_digest)?;
            file.0.origin().check_sample(Kind::Evidence, &path, &sample.name)?;
            if sample.lender.is_none() {
                run.check_shard(file.0.origin(), &path, shard)?;
            }
            Ok(file)
        };
        Self::of(run, sample.libraries.len(), paths.into_iter().enumerate().map(open))
    }

    /// Opens one file alone, of whatever sample.
    pub(super) fn open_file(run: &Run, path: &Path) -> Result<Self> {
        let file = BlockReader::open(Kind::Evidence, path, run.manifest.reference_digest);
        Self::of(run, u16::MAX.into(), [file].into_iter())
    }

    fn of(
        run: &Run,
        libraries: usize,
        opened: impl Iterator<Item = Result<(BlockReader, Index)>>,
    ) -> Result<Self> {
        let (mut plain, mut depth, mut homes) = (Vec::new(), Vec::new(), Vec::new());
        let (mut guests, mut strays) = (Vec::new(), Vec::new());
        let (mut files, mut capped) = (Vec::new(), Vec::new());
        for (file, opened) in opened.enumerate() {
            let (reader, index) = opened?;
            if !index.fits(run.reference.contigs()) {
                return Err(reader.damaged("its index does not fit the reference"));
            }
            let of_shard = |entries: Entries| {
                entries.into_iter().map(move |(span, address)| (span, BlockId { file, address }))
            };
            plain.extend(of_shard(index.plain));
            depth.extend(of_shard(index.depth));
            homes.extend(of_shard(index.homes));
            guests.extend(
                index.guests.into_iter().map(|run| IntervalIndex::new(of_shard(run).collect())),
            );
            strays.extend(
                index.strays.into_iter().map(|run| IntervalIndex::new(of_shard(run).collect())),
            );
            capped.extend(index.capped);
            files.push(reader);
        }
        Ok(Self {
            reference: Arc::clone(&run.reference),
            roles: run.roles(),
            plain: IntervalIndex::new(plain),
            depth: IntervalIndex::new(depth),
            homes: IntervalIndex::new(homes),
            guests,
            strays,
            files,
            libraries,
            capped,
        })
    }

    /// Whether some block of fragments reaches into an interval. If not, it has none.
    pub fn has_reads(&self, interval: Interval) -> bool {
        [&self.plain, &self.homes]
            .iter()
            .any(|by_span| by_span.overlapping(Span::of(interval)).next().is_some())
    }

    /// Whether it has any secondary or supplementary record that adds to the primary ones.
    pub fn has_strays(&self) -> bool {
        !self.strays.is_empty()
    }

    /// The pile-ups that were subsampled, in order.
    pub fn capped(&self) -> &[Capped] {
        &self.capped
    }

    pub(super) fn is_alt(&self, contig: ContigId) -> bool {
        self.roles.as_ref().is_some_and(|roles| roles[contig as usize] == Role::Alt)
    }

    /// The part of an interval that lies on its contig.
    pub(super) fn clamp(&self, Interval { contig, start, end }: Interval) -> Interval {
        let length = self.reference.contigs().length(contig);
        Interval::new(contig, start.clamp(0, length), end.clamp(0, length))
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

    #[inline]
    pub(super) fn read_record(
        &self,
        (id, block): (BlockId, &FullBlock),
        entry: &Entry,
        backdrop: &Backdrop,
    ) -> Result<Filed> {
        match block.get(entry, self.reference.contigs().iter().len(), backdrop) {
            Some(filed) if usize::from(filed.fragment.library) < self.libraries => Ok(filed),
            _ => Err(self.damaged(id)),
        }
    }

    pub(super) fn read_bare(
        &self,
        (id, block): (BlockId, &FullBlock),
        entry: &Entry,
    ) -> Result<Filed> {
        block
            .get_bare(entry, self.reference.contigs().iter().len())
            .filter(|filed| usize::from(filed.fragment.library) < self.libraries)
            .ok_or_else(|| self.damaged(id))
    }

    pub(super) fn read_stray(
        &self,
        (id, block): (BlockId, &FullBlock),
        entry: &Entry,
    ) -> Result<Stray> {
        stray::decode(block.record(entry), self.reference.contigs().iter().len())
            .ok_or_else(|| self.damaged(id))
    }
}
