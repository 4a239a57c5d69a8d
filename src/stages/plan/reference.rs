//! Makes any FASTA readable at random, without writing beside it.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use flate2::read::MultiGzDecoder;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::prepared::{Prepared, link, stamp};
use crate::formats::text::{GZIP_MAGIC, ensure_whole};
use crate::genome::{Interval, Reference, build_fai, build_gzi, is_bgzf, suits_vcf, with_suffix};
use crate::workdir::manifest::{digest, tiles_of};
use crate::workdir::store::{AtomicFile, WorkDir, file_digest, way, write_if_changed};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// Bases on a line of a copy.
const LINE_BASES: usize = 100;

pub(super) struct PreparedReference {
    /// Changes when the user's file does.
    pub key: u64,
    /// A link to the user's file, or a copy of it, with its indexes beside it.
    pub path: PathBuf,
    pub sequence: Reference,
}

impl PreparedReference {
    pub fn new(given: &Path, prepared: &Prepared, work: &WorkDir) -> Result<Self> {
        let open = || {
            let source = given.canonicalize()?;
            ensure!(source.is_file(), "it is not a file; give the path of a FASTA file");
            let key = stamp(&source);
            let path = prepared.path(key, "fa");
            let sequence = Reference::open(&path).or_else(|_| {
                prepare(given, &source, &path)?;
                Reference::open(&path)
            })?;
            let [place, _] = work.reference_links();
            ensure!(
                place.is_symlink()
                    || !place.exists()
                    || place.canonicalize()? == path.canonicalize()?
                    // A copy of the work directory that followed its links has the reference itself there.
                    || file_digest(&place)? == file_digest(&path)?,
                "{} is in the way of the link to it; choose another work directory",
                place.display()
            );
            warn_of_names(&sequence, given);
            Ok(Self { key, path, sequence })
        };
        open().with_context(|| format!("cannot use the reference {}", given.display()))
    }

    /// Identifies the names and the bases, however the file writes and packs them.
    pub fn digest(&self) -> Result<u64> {
        let contigs: Vec<_> = self.sequence.contigs().iter().collect();
        let whole = (0..).zip(&contigs).map(|(id, &(_, length))| Interval::new(id, 0, length));
        let tiles: Vec<Interval> = whole.flat_map(tiles_of).collect();
        let sums = tiles.par_iter().map(|&tile| Ok(xxh3_64(&self.sequence.fetch(tile)?)));
        Ok(digest(&(contigs, sums.collect::<Result<Vec<_>>>()?)))
    }

    /// Makes this the reference of the work directory.
    pub fn publish(&self, work: &WorkDir) -> Result<()> {
        let ([absolute, relative], target) = (work.reference_links(), self.path.canonicalize()?);
        // The user's own file may lie just there.
        if absolute.is_symlink() || !absolute.exists() {
            link(&target, &absolute)?;
        }
        let folder = relative.parent().unwrap_or(work.path()).canonicalize()?;
        link(&way(&folder, &target), &relative)?;
        for suffix in [".fai", ".gzi"] {
            if let Ok(index) = fs::read(with_suffix(&self.path, suffix)) {
                write_if_changed(&with_suffix(&absolute, suffix), &index)?;
                write_if_changed(&with_suffix(&relative, suffix), &index)?;
            }
        }
        Ok(())
    }
}

/// Such contigs are called like any other, but other programs may not read their records.
fn warn_of_names(reference: &Reference, path: &Path) {
    let names = reference.contigs().iter().map(|(name, _)| name);
    let mut odd = names.filter(|name| !suits_vcf(name) || name.starts_with('#'));
    if let Some(first) = odd.next() {
        let cause = if suits_vcf(first) { "takes for a comment" } else { "forbids" };
        log::warn!(
            "{}: the contig {first} has a name that VCF {cause} (such contigs: {}), so other programs \
             may misread the calls, and BCF may fail; rename it there, and with samtools reheader",
            path.display(),
            1 + odd.count()
        );
    }
}

/// Links `source` as `path` if it can be read in place, else copies it there, and writes the indexes.
fn prepare(given: &Path, source: &Path, path: &Path) -> Result<()> {
    ensure_whole(&File::open(source)?)?;
    let mut head = Vec::new();
    File::open(source)?.take(16).read_to_end(&mut head)?;
    let gzi = is_bgzf(&head).then(|| build_gzi(&File::open(source)?)).transpose();
    let gzi = gzi.context("it is truncated or corrupt; copy it again")?;
    let text = || open_text(source, head.starts_with(&GZIP_MAGIC));
    let can_stay = (gzi.is_some() || !head.starts_with(&GZIP_MAGIC))
        && !text()?.fill_buf()?.starts_with(BYTE_ORDER_MARK);
    let mut fai = None;
    if can_stay {
        fai = existing_fai(given, source, gzi.as_deref());
    }
    if can_stay && fai.is_none() {
        fai = build_fai(text()?)?;
    }
    let fai = if let Some(fai) = fai {
        // Any fault is better reported under the user's name for the file.
        Reference::with_indexes(source, &fai, gzi.as_deref())?;
        link(source, path)?;
        if let Some(gzi) = gzi {
            write_if_changed(&with_suffix(path, ".gzi"), &gzi)?;
        }
        fai
    } else {
        log::info!(
            "copying {}, which cannot be indexed as it is packed or wrapped",
            given.display()
        );
        // Were it a link, the copy would be written through it.
        let _ = fs::remove_file(path);
        copy_evenly(text()?, path)?;
        build_fai(open_text(path, false)?)?.context("it cannot be indexed")?
    };
    write_if_changed(&with_suffix(path, ".fai"), fai.as_bytes())
}

fn existing_fai(given: &Path, source: &Path, gzi: Option<&[u8]>) -> Option<String> {
    let places = [given, source].map(|path| with_suffix(path, ".fai"));
    let (path, fai) =
        places.iter().find_map(|path| Some((path, fs::read_to_string(path).ok()?)))?;
    // Written anew with plain line endings, which htslib needs for a CRAM.
    let fai: String =
        fai.lines().filter(|line| !line.is_empty()).flat_map(|line| [line, "\n"]).collect();
    if Reference::with_indexes(source, &fai, gzi).is_err() {
        log::warn!(
            "{} does not fit its FASTA and is not used; renew it with samtools faidx",
            path.display()
        );
        return None;
    }
    Some(fai)
}

fn open_text(path: &Path, is_gzipped: bool) -> Result<BufReader<Box<dyn Read>>> {
    let file = File::open(path)?;
    let text: Box<dyn Read> =
        if is_gzipped { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    Ok(BufReader::with_capacity(1 << 16, text))
}

/// Writes a FASTA with lines of one length.
fn copy_evenly(fasta: impl BufRead, path: &Path) -> Result<()> {
    let mut copy = AtomicFile::create(path)?;
    let mut column = 0;
    for line in fasta.split(b'\n') {
        let line = line.context("it is truncated or corrupt; copy it again")?;
        let mut line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&line).trim_ascii();
        if line.starts_with(b">") {
            let ending: &[u8] = if column > 0 { b"\n" } else { b"" };
            copy.write_all(&[ending, line, b"\n"].concat())?;
            column = 0;
            continue;
        }
        while !line.is_empty() {
            let (bases, rest) = line.split_at(line.len().min(LINE_BASES - column));
            copy.write_all(bases)?;
            (column, line) = ((column + bases.len()) % LINE_BASES, rest);
            if column == 0 {
                copy.write_all(b"\n")?;
            }
        }
    }
    if column > 0 {
        copy.write_all(b"\n")?;
    }
    copy.commit()
}
