//! Checks the counts in a BAI or a CSI index. Where one is wrong, htslib frees memory that it never had.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use flate2::read::MultiGzDecoder;

/// The bits of a position that htslib's arithmetic on bins allows, and the levels of bins.
const MOST_BITS: usize = 62;
const MOST_LEVELS: usize = 9;

struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn skip(&mut self, bytes: usize) -> Option<()> {
        self.0.split_off(..bytes).map(drop)
    }

    fn count(&mut self) -> Option<usize> {
        let (count, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        i32::from_le_bytes(*count).try_into().ok()
    }

    /// Skips a count, and then so many items of a size.
    fn skip_list(&mut self, size: usize) -> Option<()> {
        let count = self.count()?;
        self.skip(count * size)
    }
}

fn walk(bytes: &[u8]) -> Option<()> {
    let (magic, rest) = bytes.split_first_chunk()?;
    let (is_csi, mut fields) = (magic == b"CSI\x01", Fields(rest));
    (is_csi || magic == b"BAI\x01").then_some(())?;
    let (shift, levels) = if is_csi { (fields.count()?, fields.count()?) } else { (14, 5) };
    (shift > 0 && levels <= MOST_LEVELS && shift + 3 * levels <= MOST_BITS).then_some(())?;
    if is_csi {
        fields.skip_list(1)?;
    }
    // The bin after the last and one more holds two counts of reads, which look like a second chunk.
    let summary = (1 << (3 * levels + 3)) / 7 + 1;
    for _ in 0..fields.count()? {
        for _ in 0..fields.count()? {
            let bin = fields.count()?;
            fields.skip(8 * usize::from(is_csi))?;
            let chunks = fields
                .count()
                .filter(|&chunks| bin < summary - 1 || (bin, chunks) == (summary, 2))?;
            fields.skip(16 * chunks)?;
        }
        if !is_csi {
            fields.skip_list(8)?;
        }
    }
    Some(())
}

pub(crate) fn check_bins(index: &Path) -> Result<()> {
    let mut bytes = std::fs::read(index)?;
    if bytes.starts_with(&[0x1f, 0x8b]) {
        MultiGzDecoder::new(&std::mem::take(&mut bytes)[..]).read_to_end(&mut bytes)?;
    }
    walk(&bytes).with_context(|| format!("its index {} is damaged", index.display()))
}
