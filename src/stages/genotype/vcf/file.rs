//! Putting the VCF in its place: plain, bgzipped and indexed, or on standard output.

use std::ffi::CString;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Result, ensure};
use rust_htslib::htslib;

use crate::genome::with_suffix;
use crate::workdir::store::{AtomicFile, bgzf};

/// Bases. A tabix index cannot address a longer contig; a CSI index can.
const LONGEST_FOR_TABIX: i64 = 1 << 29;
/// The width of the smallest bin of a CSI index, as a power of two.
const CSI_SHIFT: i32 = 14;

/// Leaves a file alone if it has these bytes already, so that a rerun changes nothing.
pub(super) fn write(path: &Path, text: &[u8], longest_contig: i64) -> Result<()> {
    if path == Path::new("-") {
        let mut stdout = std::io::stdout().lock();
        stdout.write_all(text)?;
        return Ok(stdout.flush()?);
    }
    let is_packed =
        path.extension().is_some_and(|extension| extension == "gz" || extension == "bgz");
    let packed = is_packed.then(|| bgzf::whole(text));
    let bytes = packed.as_deref().unwrap_or(text);
    let is_csi = longest_contig > LONGEST_FOR_TABIX;
    let is_indexed = is_packed && (path.is_file() || !path.exists());
    let [index_path, other_index] =
        [is_csi, !is_csi].map(|is_csi| with_suffix(path, if is_csi { ".csi" } else { ".tbi" }));
    if path.is_file()
        && (!is_indexed || index_path.exists())
        && std::fs::read(path).is_ok_and(|found| found == bytes)
    {
        return Ok(());
    }

    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes)?;
    file.flush()?;
    if !is_indexed {
        return file.commit();
    }
    let index = AtomicFile::create(&index_path)?;
    let is_built = build_index(
        file.temporary_path(),
        index.temporary_path(),
        if is_csi { CSI_SHIFT } else { 0 },
    )?;
    ensure!(is_built, "cannot write {}; is the disk full?", index_path.display());
    // An old index must never sit beside the new file, even for a moment.
    for stale in [&index_path, &other_index].into_iter().filter(|stale| stale.is_file()) {
        std::fs::remove_file(stale)?;
    }
    file.commit()?;
    index.commit()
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
