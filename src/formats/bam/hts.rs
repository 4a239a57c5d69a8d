//! The few calls into htslib that reading alignments takes.
//!
//! rust-htslib's readers are not used: they take some of htslib's error codes for success, parse
//! the header a second time, panic on text that is not UTF-8, and refuse paths that are not.

use std::ffi::{CStr, CString, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Once;

use anyhow::{Context, Result, bail, ensure};
use rust_htslib::bam::Record;
use rust_htslib::htslib as hts;

/// The smallest bin of a CSI index spans 2 to this power bases, as in a BAI.
const CSI_SHIFT: c_int = 14;
pub(super) const CORRUPT: &str = "it is truncated or corrupt; copy or make the file again";
const IS_INDEX: &str = "it is an index; give only the BAM or CRAM that it belongs to";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Bam,
    Cram,
    /// SAM, or a BAM that is not in bgzip blocks. It can only be read from start to end.
    Sequential,
}

/// An open alignment file. Its errors do not name it.
pub(crate) struct HtsFile {
    format: Format,
    file: *mut hts::htsFile,
    header: *mut hts::sam_hdr_t,
    index: *mut hts::hts_idx_t,
    query: *mut hts::hts_itr_t,
}

// SAFETY: the pointers are owned by this value alone, and htslib ties none to a thread.
unsafe impl Send for HtsFile {}

/// An absolute path, which htslib cannot take for a URL. `-` stays standard input.
fn c_path(path: &Path) -> Result<CString> {
    let path = if path == Path::new("-") { path.to_owned() } else { std::path::absolute(path)? };
    Ok(CString::new(path.as_os_str().as_bytes())?)
}

fn open_raw(path: &Path, mode: &CStr) -> Result<*mut hts::htsFile> {
    static QUIET: Once = Once::new();
    // SAFETY: the level is set once, before any file is open; the strings outlive the call.
    let file = unsafe {
        QUIET.call_once(|| hts::hts_set_log_level(hts::htsLogLevel_HTS_LOG_OFF));
        hts::hts_open(c_path(path)?.as_ptr(), mode.as_ptr())
    };
    if file.is_null() { Err(std::io::Error::last_os_error().into()) } else { Ok(file) }
}

impl HtsFile {
    /// Opens a file and reads its header.
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_file() {
            std::fs::File::open(path)?;
        }
        let file = match open_raw(path, c"r") {
            Err(_) if path.is_file() => {
                let extension = path.extension().unwrap_or_default();
                ensure!(extension != "bai" && extension != "csi", IS_INDEX);
                bail!("it is not SAM, BAM or CRAM, or its header is damaged")
            }
            opened => opened?,
        };
        let (header, index, query) = (null_mut(), null_mut(), null_mut());
        let mut opened = Self { format: Format::Sequential, file, header, index, query };
        // SAFETY: `file` is open.
        let found = unsafe { (*file).format };
        opened.format = match found.format {
            hts::htsExactFormat_bam if found.compression == hts::htsCompression_bgzf => Format::Bam,
            hts::htsExactFormat_bam | hts::htsExactFormat_sam => Format::Sequential,
            hts::htsExactFormat_cram => Format::Cram,
            hts::htsExactFormat_fastq_format => {
                bail!("it is FASTQ; align the reads first, say with bwa mem, and sort them")
            }
            hts::htsExactFormat_fasta_format => bail!("it is FASTA; give SAM, BAM or CRAM"),
            hts::htsExactFormat_empty_format => bail!("it is empty; check the step that made it"),
            hts::htsExactFormat_bai | hts::htsExactFormat_csi | hts::htsExactFormat_crai => {
                bail!(IS_INDEX)
            }
            _ => bail!("it is not SAM, BAM or CRAM; give a file of aligned reads"),
        };
        // SAFETY: `file` is open, and nothing has been read from it.
        opened.header = unsafe { hts::sam_hdr_read(file) };
        ensure!(
            !opened.header.is_null(),
            "its header is truncated or damaged; copy the file again"
        );
        Ok(opened)
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn header_text(&self) -> &[u8] {
        // SAFETY: the text ends in a zero byte, and lives as long as the header, which never changes.
        unsafe {
            let text = hts::sam_hdr_str(self.header);
            if text.is_null() { &[] } else { CStr::from_ptr(text).to_bytes() }
        }
    }

    /// The name and length of each contig, in the order of the ids that records hold.
    pub fn targets(&self) -> impl Iterator<Item = (&CStr, i64)> {
        // SAFETY: every id below the count has a name, which lives as long as the header.
        unsafe {
            (0..hts::sam_hdr_nref(self.header)).map(|tid| {
                let name = CStr::from_ptr(hts::sam_hdr_tid2name(self.header, tid));
                (name, hts::sam_hdr_tid2len(self.header, tid))
            })
        }
    }

    /// The name of a contig, for messages.
    pub fn target_name(&self, tid: i32) -> String {
        // SAFETY: htslib checks the id; a name ends in a zero byte.
        unsafe {
            let name = hts::sam_hdr_tid2name(self.header, tid);
            if name.is_null() { "*".into() } else { CStr::from_ptr(name).to_string_lossy().into() }
        }
    }

    pub(super) fn target_length(&self, tid: i32) -> i64 {
        // SAFETY: htslib checks the id.
        unsafe { hts::sam_hdr_tid2len(self.header, tid) }
    }

    /// Whether the marker that ends a whole file is missing. A stream can tell only at its end.
    pub fn lacks_end_marker(&mut self) -> bool {
        // SAFETY: the file is open, and the union holds what the format says.
        unsafe {
            // The check clears what reading has found.
            let has_met_end =
                self.format == Format::Bam && (*(*self.file).fp.bgzf).no_eof_block() != 0;
            match (hts::hts_check_EOF(self.file), self.format) {
                (2, Format::Bam) => has_met_end,
                (2, Format::Cram) => hts::cram_eof((*self.file).fp.cram) == 2,
                (status, _) => status <= 0,
            }
        }
    }

    /// Makes a CRAM decode with this FASTA and no other. `has_contig` tells which contigs it holds.
    pub fn set_reference(&mut self, fasta: &Path, has_contig: impl Fn(&str) -> bool) -> Result<()> {
        if self.format != Format::Cram {
            return Ok(());
        }
        // SAFETY: the file is a CRAM, whose decoder has its own copy of the header; the option
        // takes an int; htslib copies the strings.
        let status = unsafe {
            let header = hts::cram_fd_get_header((*self.file).fp.cram);
            // These tags are what htslib would follow to REF_PATH, REF_CACHE, a server or a file.
            for (name, _) in self.targets().filter(|(name, _)| !has_contig(&name.to_string_lossy()))
            {
                for tag in [c"M5", c"UR"] {
                    let (line, key) = (c"SQ".as_ptr(), c"SN".as_ptr());
                    hts::sam_hdr_remove_tag_id(header, line, key, name.as_ptr(), tag.as_ptr());
                }
            }
            // Every stored field is needed; making up NM and MD is the only work that can be spared.
            hts::hts_set_opt(self.file, hts::hts_fmt_option_CRAM_OPT_DECODE_MD, 0 as c_int);
            hts::hts_set_fai_filename(self.file, c_path(fasta)?.as_ptr())
        };
        ensure!(status == 0, "cannot decode it with {}; run sv-plan again", fasta.display());
        Ok(())
    }

    pub fn load_index(&mut self, path: &Path, index: &Path) -> Result<()> {
        assert!(self.index.is_null(), "a file has one index");
        let (path, name) = (c_path(path)?, c_path(index)?);
        // SAFETY: the file is open, and the strings outlive the call.
        self.index = unsafe { hts::sam_index_load3(self.file, path.as_ptr(), name.as_ptr(), 0) };
        ensure!(!self.index.is_null(), "its index {} is missing or damaged", index.display());
        Ok(())
    }

    /// The contigs on which the loaded index of a BAM lists records.
    pub fn indexed_contigs(&self) -> Vec<i32> {
        assert!(!self.index.is_null() && self.format == Format::Bam, "a BAM's index is loaded");
        // SAFETY: the index is loaded, and each query is destroyed once it has been looked at.
        let has_records = |(tid, (_, length)): &(i32, (&CStr, i64))| unsafe {
            let (mut mapped, mut unmapped) = (0, 0);
            if *tid >= hts::hts_idx_nseq(self.index) {
                return false;
            }
            if hts::hts_idx_get_stat(self.index, *tid, &mut mapped, &mut unmapped) == 0 {
                return mapped > 0 || unmapped > 0;
            }
            // The counts are optional.
            let query = hts::sam_itr_queryi(self.index, *tid, 0, *length);
            let has_chunks = !query.is_null() && (*query).n_off > 0;
            hts::hts_itr_destroy(query);
            has_chunks
        };
        (0..).zip(self.targets()).filter(has_records).map(|(tid, _)| tid).collect()
    }

    /// Makes [`Self::read`] give the records that overlap `start..end` of a contig.
    pub fn fetch(&mut self, tid: i32, start: i64, end: i64) -> Result<()> {
        assert!(!self.index.is_null(), "the index is loaded first");
        // SAFETY: the index is loaded; destroying a null query does nothing.
        unsafe {
            hts::hts_itr_destroy(self.query);
            self.query = hts::sam_itr_queryi(self.index, tid, start, end);
        }
        ensure!(!self.query.is_null(), "its index does not fit it; index it again");
        Ok(())
    }

    /// Makes [`Self::read`] give every record from about the start of the last fetch on. Does
    /// nothing, and returns `false`, if the index lists no records for that fetch.
    pub(super) fn read_past_fetch(&mut self) -> Result<bool> {
        /// htslib's `cram_range`.
        #[repr(C)]
        struct Range(c_int, i64, i64);

        if self.format == Format::Bam {
            let first = self.chunks().first().map(|chunk| chunk.u);
            return first.map_or(Ok(false), |offset| self.seek(offset).map(|()| true));
        }
        let (option, rest) =
            (hts::hts_fmt_option_CRAM_OPT_RANGE_NOSEEK, Range(hts::HTS_IDX_REST, 0, 0));
        // SAFETY: a query is null or live; the option takes a pointer to a range, and copies it.
        Ok(unsafe {
            self.query.as_ref().is_some_and(|query| query.finished() == 0)
                && hts::hts_set_opt(self.file, option, &raw const rest) == 0
        })
    }

    /// The ranges of virtual offsets in which a BAM holds the records of the last fetch, in order.
    fn chunks(&self) -> &[hts::hts_pair64_max_t] {
        // SAFETY: a query is null or live, and has `n_off` chunks.
        unsafe {
            let query = self.query.as_ref().filter(|query| query.n_off > 0);
            query.map_or(&[], |query| std::slice::from_raw_parts(query.off, query.n_off as usize))
        }
    }

    /// Ends the last fetch of a BAM, and goes to a virtual offset.
    fn seek(&mut self, offset: u64) -> Result<()> {
        assert!(self.format == Format::Bam, "only a BAM has virtual offsets");
        // SAFETY: the query is not used once it is destroyed, and the union holds what the format says.
        let status = unsafe {
            hts::hts_itr_destroy(std::mem::replace(&mut self.query, null_mut()));
            hts::bgzf_seek((*self.file).fp.bgzf, offset as i64, libc::SEEK_SET)
        };
        ensure!(status == 0, CORRUPT);
        Ok(())
    }

    /// Makes [`Self::read`] give the records of a BAM after the last that its index has on a contig.
    ///
    /// htslib's own query for unplaced records needs the pseudo-bins, which an index may lack.
    pub fn seek_past(&mut self, tid: i32) -> Result<()> {
        self.fetch(tid, 0, i32::MAX.into())?;
        let end = self.chunks().iter().map(|chunk| chunk.v).max();
        self.seek(end.context("its index does not fit it; index it again")?)
    }

    /// Reads the next record of the last fetch, or else of the file. Returns `false` at the end.
    #[inline]
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        let record: *mut hts::bam1_t = record.inner_mut();
        // SAFETY: all pointers are live. This is htslib's `sam_itr_next`, which is a macro; the
        // second member of the union is passed on unread for a CRAM.
        let status = unsafe {
            if self.query.is_null() {
                hts::sam_read1(self.file, self.header, record)
            } else {
                hts::hts_itr_next((*self.file).fp.bgzf, self.query, record.cast(), self.file.cast())
            }
        };
        if status < -1 { Err(self.damage()) } else { Ok(status >= 0) }
    }

    /// Shows `read` what is left of a BAM's inflated block, and passes the bytes that it has used. The
    /// last byte is left to htslib, which then moves on to the next block.
    #[inline]
    pub(super) fn in_block(
        &mut self,
        read: impl FnOnce(&[u8], i32) -> Result<usize>,
    ) -> Result<()> {
        if self.format != Format::Bam || !self.query.is_null() {
            return Ok(());
        }
        // SAFETY: the union holds what the format says. The block has `block_length` bytes, which stay
        // as they are while this file is borrowed.
        unsafe {
            let file = &mut *(*self.file).fp.bgzf;
            let Ok(left) = usize::try_from(file.block_length - file.block_offset - 1) else {
                return Ok(());
            };
            let start = file.uncompressed_block.cast::<u8>().add(file.block_offset as usize);
            let used = read(std::slice::from_raw_parts(start, left), (*self.header).n_targets)?;
            file.block_offset += used.min(left) as c_int;
        }
        Ok(())
    }

    #[cold]
    fn damage(&self) -> anyhow::Error {
        // SAFETY: the file is open.
        let line = unsafe { (*self.file).lineno };
        anyhow::anyhow!(match self.format {
            Format::Cram => "a record cannot be decoded: the reference is not the one that the \
                file was made with, or the file is corrupt; check both"
                .to_owned(),
            Format::Sequential if line > 0 =>
                format!("line {line} is not valid SAM; make it again"),
            _ => CORRUPT.to_owned(),
        })
    }

    /// Writes up to so many `records` as a BAM. `inspect` sees each record first, and may refuse it.
    pub fn copy_to_bam(
        &mut self,
        path: &Path,
        records: usize,
        mut inspect: impl FnMut(&Record) -> Result<()>,
    ) -> Result<()> {
        let failure = || crate::formats::disk::diagnose(path, path);
        // The fastest level: the copy is read once.
        let copy = open_raw(path, c"wb1").with_context(failure)?;
        let mut record = Record::new();
        let mut write_all = || {
            // SAFETY: the copy is open, and the header is live.
            ensure!(unsafe { hts::sam_hdr_write(copy, self.header) } == 0, failure());
            for _ in 0..records {
                if !self.read(&mut record)? {
                    break;
                }
                inspect(&record)?;
                // SAFETY: both files are open, and the record has just been read with this header.
                let status = unsafe { hts::sam_write1(copy, self.header, record.inner()) };
                ensure!(status >= 0, failure());
            }
            Ok(())
        };
        let written = write_all();
        // SAFETY: `copy` is open, and is not used again.
        let is_closed = unsafe { hts::hts_close(copy) } == 0;
        written?;
        ensure!(is_closed, failure());
        Ok(())
    }
}

impl Drop for HtsFile {
    fn drop(&mut self) {
        // SAFETY: each pointer is owned or null. A CRAM's index points into its file, so it goes first.
        unsafe {
            hts::hts_itr_destroy(self.query);
            hts::hts_idx_destroy(self.index);
            hts::sam_hdr_destroy(self.header);
            hts::hts_close(self.file);
        }
    }
}

/// Writes a CSI index of a BAM, or the index of a CRAM. Returns whether that worked.
pub(crate) fn build_index(path: &Path, index: &Path, threads: usize) -> Result<bool> {
    let (path, index) = (c_path(path)?, c_path(index)?);
    let workers = if threads > 1 { threads as c_int } else { 0 };
    // SAFETY: the strings outlive the call.
    Ok(unsafe { hts::sam_index_build3(path.as_ptr(), index.as_ptr(), CSI_SHIFT, workers) } == 0)
}

/// The MD5 sum of some bytes, in lower-case hexadecimal.
pub(crate) fn md5(bytes: &[u8]) -> Result<String> {
    let mut sum = [0; 16];
    // SAFETY: the context is used only while it is live, and `sum` has the 16 bytes of a digest.
    unsafe {
        let context = hts::hts_md5_init();
        ensure!(!context.is_null(), "out of memory");
        hts::hts_md5_update(context, bytes.as_ptr().cast(), bytes.len() as _);
        hts::hts_md5_final(sum.as_mut_ptr(), context);
        hts::hts_md5_destroy(context);
    }
    Ok(format!("{:032x}", u128::from_be_bytes(sum)))
}
