//! Putting the calls in their place: as text, bgzipped or as BCF, with an index, or on standard output.

use std::ffi::CString;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rust_htslib::bcf::{self, Read};
use rust_htslib::htslib;

use crate::formats::disk::diagnose;
use crate::formats::variants::Container;
use crate::genome::{Dictionary, suits_vcf, with_suffix};
use crate::workdir::store::{AtomicFile, bgzf, file_digest};

/// Bases. A tabix index cannot address a longer contig; a CSI index can.
const LONGEST_FOR_TABIX: i64 = 1 << 29;
/// The width of the smallest bin of a CSI index, as a power of two.
const CSI_SHIFT: i32 = 14;

/// Writes text that comes in pieces. It leaves a file alone that has these bytes already, so that a
/// rerun changes nothing.
pub(super) fn write(
    path: &Path,
    pieces: impl Iterator<Item = String>,
    contigs: &Dictionary,
) -> Result<()> {
    if path == Path::new("-") {
        return copy(pieces, false, &mut std::io::stdout().lock());
    }
    let ((container, is_packed), mut file) = (Container::of(path), AtomicFile::create(path)?);
    let is_stream = path.exists() && !path.is_file();
    if container == Container::Bcf {
        ensure!(
            !is_stream,
            "{} must be a file, since BCF is indexed; a pipe takes VCF",
            path.display()
        );
        // It is never committed, and so leaves no trace.
        let mut text = AtomicFile::create(with_suffix(path, ".text"))?;
        copy(pieces, true, &mut text)?;
        let is_whole = convert(text.temporary_path(), file.temporary_path(), contigs)
            .with_context(|| format!("cannot write {}", path.display()))?;
        ensure!(is_whole, diagnose(path, file.temporary_path()));
    } else {
        copy(pieces, is_packed, &mut file)?;
    }
    let (is_indexed, is_csi) = (
        Container::is_indexed(path) && !is_stream,
        contigs.iter().any(|(_, length)| length > LONGEST_FOR_TABIX) || container == Container::Bcf,
    );
    let [index_path, other_index] =
        [is_csi, !is_csi].map(|is_csi| with_suffix(path, if is_csi { ".csi" } else { ".tbi" }));
    if path.is_file()
        && (!is_indexed || index_path.exists())
        && file_digest(path).ok() == Some(file_digest(file.temporary_path())?)
    {
        return Ok(());
    }
    if !is_indexed {
        return file.commit();
    }
    let index = AtomicFile::create(&index_path)?;
    let [whole, own_index] = [&file, &index].map(|file| std::path::absolute(file.temporary_path()));
    let is_built = match container {
        Container::Bcf => {
            bcf::index::build(whole?, Some(own_index?), 1, bcf::index::Type::Csi(CSI_SHIFT as u32))
                .is_ok()
        }
        _ => build_index(&whole?, &own_index?, if is_csi { CSI_SHIFT } else { 0 })?,
    };
    ensure!(is_built, diagnose(&index_path, index.temporary_path()));
    // An old index must never sit beside the new file, even for a moment.
    for stale in [&index_path, &other_index].into_iter().filter(|stale| stale.is_file()) {
        std::fs::remove_file(stale)?;
    }
    file.commit()?;
    index.commit()
}

fn copy(pieces: impl Iterator<Item = String>, is_packed: bool, out: &mut impl Write) -> Result<()> {
    for piece in pieces {
        out.write_all(&if is_packed {
            bgzf::blocks(piece.as_bytes())
        } else {
            piece.into_bytes()
        })?;
    }
    out.write_all(if is_packed { &bgzf::END } else { &[] })?;
    Ok(out.flush()?)
}

/// Returns whether all was written.
fn convert(vcf: &Path, bcf: &Path, contigs: &Dictionary) -> Result<bool> {
    let unfit = || match contigs.iter().find(|(name, _)| !suits_vcf(name)) {
        Some((name, _)) => {
            format!("BCF cannot hold the name of the contig {name}; rename it, or write VCF")
        }
        None => "a record of --sites has a value that BCF cannot hold; write VCF".to_owned(),
    };
    let mut reader = bcf::Reader::from_path(std::path::absolute(vcf)?).with_context(unfit)?;
    let header = bcf::Header::from_template(reader.header());
    let writer =
        bcf::Writer::from_path(std::path::absolute(bcf)?, &header, false, bcf::Format::Bcf);
    let Ok(mut writer) = writer else { return Ok(false) };
    for record in reader.records() {
        if writer.write(&record.with_context(unfit)?).is_err() {
            return Ok(false);
        }
    }
    // The writer keeps an error in closing to itself.
    drop(writer);
    let (file, mut end) = (std::fs::File::open(bcf)?, [0; bgzf::END.len()]);
    let last = file.metadata()?.len().saturating_sub(bgzf::END.len() as u64);
    Ok(file.read_exact_at(&mut end, last).is_ok() && end == bgzf::END)
}

fn build_index(path: &Path, index: &Path, shift: i32) -> Result<bool> {
    // Absolute, so that htslib cannot take a name for a URL.
    let [path, index] = [path, index]
        .map(|path| anyhow::Ok(CString::new(std::path::absolute(path)?.as_os_str().as_bytes())?));
    let (path, index) = (path?, index?);
    // SAFETY: the strings outlive the call, and the configuration is a constant of htslib.
    Ok(unsafe {
        htslib::tbx_index_build3(
            path.as_ptr(),
            index.as_ptr(),
            shift,
            0,
            &raw const htslib::tbx_conf_vcf,
        )
    } == 0)
}
