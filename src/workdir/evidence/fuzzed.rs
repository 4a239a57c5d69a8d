//! Blocks as a fuzzer needs them: behind their checksums, and after a byte for their kind.

use anyhow::{Context, Result};

use super::format::full::FullBlock;
use super::format::plain::PlainBlock;
use super::format::stray;
use super::index::Index;
use super::{Backdrop, DepthTrack, Outline};
use crate::genome::Interval;
use crate::model::reads::{DepthBin, plain_bases};
use crate::workdir::manifest::Run;
use crate::workdir::store::{BlockReader, Kind, decode, encode};

/// Those of the first evidence file of a run.
pub(crate) fn sound_blocks(run: &Run) -> Result<Vec<Vec<u8>>> {
    let (file, index) =
        BlockReader::open::<Index>(Kind::Evidence, &run.evidence_files(0)[0], None)?;
    let mut blocks = vec![vec![3]];
    encode(&index, &mut blocks[0])?;
    for (kind, entries) in (0..).zip([&index.plain, &index.depth, &index.homes]) {
        blocks.push([vec![kind], file.read(entries[0].1)?].concat());
    }
    Ok(blocks)
}

/// Decodes a block, and uses what it holds.
pub(crate) fn decode_block(run: &Run, bytes: &[u8]) -> Result<()> {
    let (kind, bytes) = bytes.split_first().context("it is empty")?;
    let contigs = run.reference.contigs();
    let used = match kind % 4 {
        0 => {
            let window = Interval::new(0, 0, contigs.length(0));
            let bases = run.reference.fetch(window)?;
            PlainBlock::decode(0, bytes).map(|block| {
                for (rank, fragment) in block.fragments.iter().enumerate() {
                    (0..2).for_each(|read| {
                        drop(plain_bases(fragment, block.mismatches(rank), read, (window, &bases)))
                    });
                }
            })
        }
        1 => DepthTrack::decode(0, bytes).map(|depth_track| {
            depth_track.add_to(2, &mut [DepthBin::default(); 9], &mut Vec::new())
        }),
        2 => FullBlock::decode(0, bytes.to_vec()).map(|block| {
            for entry in &block.entries {
                stray::decode(block.record(entry), contigs.iter().len());
                block
                    .get(entry, contigs.iter().len(), &Backdrop::new(&run.reference))
                    .as_ref()
                    .map(Outline::of);
            }
        }),
        _ => decode::<Index>(bytes)?.fits(contigs).then_some(()),
    };
    used.context("it makes no sense")
}
