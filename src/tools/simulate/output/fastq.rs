//! Reads for a real aligner.

use std::path::Path;

use anyhow::Result;
use rust_htslib::bgzf::CompressionLevel;

use super::bgzf::BgzfFile;
use crate::tools::simulate::World;
use crate::tools::simulate::sequencer::{self, Pair};

/// Writes `NAME_1.fastq.gz` and `NAME_2.fastq.gz`, and gives the number of pairs.
pub(in crate::tools::simulate) fn write_fastq(
    world: &World,
    sample: usize,
    folder: &Path,
) -> Result<usize> {
    let name = &world.pedigree.samples[sample].name;
    let create = |mate| {
        BgzfFile::create(&folder.join(format!("{name}_{mate}.fastq.gz")), CompressionLevel::Fastest)
    };
    let mut files = [create(1)?, create(2)?];
    let pairs = sequencer::sequence(
        world,
        sample,
        |pairs, _| Ok([0, 1].map(|mate| text(pairs, mate))),
        |texts| files.iter_mut().zip(texts).try_for_each(|(file, text)| file.write(&text)),
    )?;
    files.into_iter().try_for_each(|file| file.finish()?.commit())?;
    Ok(pairs)
}

fn text(pairs: &[Pair], mate: usize) -> Vec<u8> {
    let mut text = Vec::new();
    for pair in pairs {
        let read = &pair.reads[mate];
        for field in [b"@", pair.name().as_bytes(), b"\n", &read.tract.bases, b"\n+\n"] {
            text.extend_from_slice(field);
        }
        text.extend(read.qualities.iter().map(|quality| quality + b'!'));
        text.push(b'\n');
    }
    text
}
