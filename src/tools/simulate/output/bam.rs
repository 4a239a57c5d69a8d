//! A sample's reads, aligned, sorted and indexed.

use std::path::Path;

use anyhow::{Context, Result};
use rust_htslib::bam::index;
use rust_htslib::bgzf::CompressionLevel;

use super::bgzf::BgzfFile;
use super::record::Encoder;
use super::spool::{Parcels, Spool};
use crate::cli;
use crate::tools::simulate::{World, aligner, sequencer};
use crate::workdir::store::AtomicFile;

/// Reads that are sorted in memory at once: some 30 MB.
const WINDOW_READS: f64 = 100_000.0;

/// Writes `NAME.bam` and its index, and gives the number of pairs.
pub(in crate::tools::simulate) fn write_bam(
    world: &World,
    sample: usize,
    folder: &Path,
) -> Result<usize> {
    let (name, depth) =
        (&world.pedigree.samples[sample].name, world.pedigree.samples[sample].depth);
    let width = (WINDOW_READS * world.options.read_length as f64 / depth).max(1.0) as u64;
    let contig_length = world.options.contig_length() as u64;
    let window = |(contig, position): (u32, u32)| {
        (u64::from(contig) * contig_length + u64::from(position)) / width
    };
    let mut spool = Spool::new(folder)?;
    let pairs = sequencer::sequence(
        world,
        sample,
        |pairs, rng| {
            let mut encoder =
                Encoder { genome: &world.genome, read_group: name, bytes: Vec::new() };
            pairs.iter().for_each(|pair| encoder.pair(pair, &aligner::align(world, pair, rng)));
            Parcels::deal(&encoder.bytes, window)
        },
        |parcels| spool.add(parcels),
    )?;

    let mut bam = BgzfFile::create(&folder.join(format!("{name}.bam")), CompressionLevel::Default)?;
    bam.write(&header(world, name))?;
    let windows = spool.sorted();
    let bar = cli::progress("sorting", windows.len() as u64);
    for records in windows {
        bar.inc(1);
        bam.write(&records?)?;
    }
    let bam = bam.finish()?;
    let bai = AtomicFile::create(folder.join(format!("{name}.bam.bai")))?;
    let threads = rayon::current_num_threads() as u32;
    index::build(bam.temporary_path(), Some(bai.temporary_path()), index::Type::Bai, threads)
        .with_context(|| format!("cannot index {name}.bam; check that its disk has room"))?;
    bam.commit()?;
    bai.commit()?;
    Ok(pairs)
}

fn header(world: &World, sample: &str) -> Vec<u8> {
    let (names, length) = (&world.genome.names, world.options.contig_length() as u32);
    let mut text = "@HD\tVN:1.6\tSO:coordinate\n".to_owned();
    text.extend(names.iter().map(|name| format!("@SQ\tSN:{name}\tLN:{length}\n")));
    text += &format!("@RG\tID:{sample}\tSM:{sample}\tLB:{sample}\tPL:ILLUMINA\n");
    text += "@PG\tID:sv-simulate\tPN:sv-simulate\n";
    let count = |count: usize| (count as u32).to_le_bytes();
    let mut bytes = [b"BAM\x01", &count(text.len()), text.as_bytes(), &count(names.len())].concat();
    for name in names {
        bytes.extend(
            [&count(name.len() + 1), name.as_bytes(), b"\0", &length.to_le_bytes()].concat(),
        );
    }
    bytes
}
