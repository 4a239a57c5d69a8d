//! The sequence of an indexed FASTA file.
//!
//! Nothing is held in memory: a fetch is one positioned read, which threads can make at once.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::bgzf::{BgzfFile, is_bgzf};
use super::fai::{Layout, contig_name, parse_fai};
use super::{ContigId, Dictionary, Interval};

/// How many contigs, spread over the index, are looked up in the file when it is opened. An edit
/// moves all that follows it, so the last contig alone betrays nearly every stale index.
const CHECKED_CONTIGS: usize = 32;
/// The most bytes between two contigs, or after the last, that are read for that check.
const LONGEST_TITLE: u64 = 1 << 20;

pub(crate) struct Reference {
    path: PathBuf,
    source: Source,
    contigs: Dictionary,
    layouts: Vec<Layout>,
}

enum Source {
    Plain(File),
    Bgzipped(BgzfFile),
}

impl Reference {
    /// Opens a FASTA file that has its `.fai` beside it, and its `.gzi` if it is bgzipped.
    pub fn open(path: &Path) -> Result<Self> {
        let context = || format!("cannot read the reference {}", path.display());
        let file = File::open(path).with_context(context)?;
        let read_index = |suffix| {
            let index = with_suffix(path, suffix);
            std::fs::read(&index).with_context(|| format!("cannot read {}", index.display()))
        };
        let mut head = [0; 16];
        file.read_at(&mut head, 0).with_context(context)?;
        let gzi = is_bgzf(&head).then(|| read_index(".gzi")).transpose()?;
        let fai = read_index(".fai")?;
        Self::with_indexes(path, &String::from_utf8_lossy(&fai), gzi.as_deref())
    }

    /// Opens a FASTA file, given the content of its indexes. Fails if they do not fit it.
    pub fn with_indexes(path: &Path, fai: &str, gzi: Option<&[u8]>) -> Result<Self> {
        let context = || format!("cannot read the reference {}", path.display());
        let file = File::open(path).with_context(context)?;
        let source = match gzi {
            Some(gzi) => Source::Bgzipped(BgzfFile::new(file, gzi)),
            None => Source::Plain(file),
        };
        let entries = parse_fai(fai).with_context(|| stale_index(path))?;
        let layouts = entries.iter().map(|&(_, layout)| layout).collect();
        let lengths = entries.into_iter().map(|(name, layout)| (name, layout.length as i64));
        let contigs = Dictionary::new(lengths).with_context(context)?;
        let reference = Self { path: path.to_owned(), source, contigs, layouts };
        reference.check_index().with_context(|| stale_index(path))?;
        Ok(reference)
    }

    pub fn contigs(&self) -> &Dictionary {
        &self.contigs
    }

    /// Exactly `interval.len()` bases of `ACGTN`, with `N` beyond the ends of the contig.
    pub fn fetch(&self, interval: Interval) -> Result<Vec<u8>> {
        let mut bases = self.fetch_letters(interval)?;
        bases.iter_mut().for_each(|base| *base = clean(*base));
        Ok(bases)
    }

    /// As [`Self::fetch`], but with the letters that the file has: either case, and IUPAC codes.
    pub fn fetch_letters(&self, interval: Interval) -> Result<Vec<u8>> {
        let layout = self.layouts.get(interval.contig as usize).with_context(|| {
            format!("{} has no contig number {}", self.path.display(), interval.contig)
        })?;
        let (start, end) = (interval.start.max(0), interval.end.min(layout.length as i64));
        if start >= end {
            return Ok(vec![b'N'; interval.len() as usize]);
        }
        let before = (start - interval.start) as usize;
        let first = layout.offset_of(start as u64);
        let bytes = (layout.offset_of(end as u64 - 1) + 1 - first) as usize;
        let mut letters = vec![0; before + bytes];
        letters[..before].fill(b'N');
        let filled = self.source.fill(&mut letters[before..], first);
        let filled = filled.with_context(|| format!("cannot read {}", self.path.display()))?;
        let fits = filled == bytes && join_lines(&mut letters[before..], layout, start as u64);
        ensure!(fits, stale_index(&self.path));
        letters.truncate(before + (end - start) as usize);
        letters.resize(interval.len() as usize, b'N');
        Ok(letters)
    }

    /// Checks that titles lie between the contigs where the index says, and nothing after the last.
    fn check_index(&self) -> Result<()> {
        let last = self.layouts.last().context("the index is empty")?;
        let step = self.layouts.len().div_ceil(CHECKED_CONTIGS);
        for rank in (0..self.layouts.len()).rev().step_by(step) {
            let name = self.contigs.name(rank as ContigId);
            let start = rank.checked_sub(1).map_or(0, |previous| self.layouts[previous].end());
            let gap = self.read_up_to(start, self.layouts[rank].offset.saturating_sub(start))?;
            let is_one_line = gap.ends_with(b"\n") && !gap.trim_ascii().contains(&b'\n');
            let fits = is_one_line && contig_name(gap.trim_ascii()).as_deref() == Some(name);
            ensure!(fits, "{name} does not start where the index says");
        }
        let tail = self.read_up_to(last.end().saturating_sub(1), LONGEST_TITLE)?;
        let ends_there =
            !tail.is_empty() && tail.trim_ascii_end().len() == last.length.min(1) as usize;
        ensure!(ends_there, "the file does not end where the index says");
        Ok(())
    }

    fn read_up_to(&self, offset: u64, bytes: u64) -> io::Result<Vec<u8>> {
        let mut buffer = vec![0; bytes.min(LONGEST_TITLE) as usize];
        let filled = self.source.fill(&mut buffer, offset)?;
        buffer.truncate(filled);
        Ok(buffer)
    }
}

impl Source {
    /// Reads until `buffer` is full or the file ends, and returns the number of bytes.
    fn fill(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let (rest, offset) = (&mut buffer[filled..], offset + filled as u64);
            match match self {
                Self::Plain(file) => file.read_at(rest, offset),
                Self::Bgzipped(file) => file.read_at(rest, offset),
            } {
                Ok(0) => break,
                Ok(bytes) => filled += bytes,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }
}

/// `path` with `suffix` added to its name, as indexes are named.
pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn stale_index(path: &Path) -> String {
    format!("the reference {} does not fit its index; run sv-plan again", path.display())
}

/// Moves the bases of `text`, which begins at `start` in its contig, to its front. Returns whether
/// the lines ended where the layout says.
fn join_lines(text: &mut [u8], layout: &Layout, start: u64) -> bool {
    let line = layout.line_bases as usize;
    let ending = layout.line_bytes as usize - line;
    let mut joined = line - (start % layout.line_bases) as usize;
    let mut from = joined + ending;
    while from < text.len() {
        if text[from - 1] != b'\n' {
            return false;
        }
        let to = text.len().min(from + line);
        text.copy_within(from..to, joined);
        joined += line;
        from += line + ending;
    }
    true
}

/// Free of branches and tables, so that a loop over it is vectorised.
fn clean(letter: u8) -> u8 {
    let upper = letter & !0x20;
    let is_known = (upper == b'A') | (upper == b'C') | (upper == b'G') | (upper == b'T');
    if is_known { upper } else { b'N' }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::super::{build_fai, build_gzi};
    use super::*;

    fn letters(count: usize) -> Vec<u8> {
        (0..count).map(|rank| b"ACGTacgtNRy"[(rank * rank / 7 + rank) % 11]).collect()
    }

    fn fasta(letters: &[u8], width: usize, ending: &str) -> Vec<u8> {
        let mut text = format!(">first{ending}AC{ending}>second one{ending}").into_bytes();
        letters.chunks(width).for_each(|line| text.extend([line, ending.as_bytes()].concat()));
        text
    }

    fn open(folder: &Path, text: &[u8], indexed: &[u8], bgzipped: bool) -> Result<Reference> {
        let path = folder.join("ref.fa");
        if bgzipped {
            rust_htslib::bgzf::Writer::from_path(&path)?.write_all(text)?;
            std::fs::write(with_suffix(&path, ".gzi"), build_gzi(&File::open(&path)?)?)?;
        } else {
            std::fs::write(&path, text)?;
        }
        std::fs::write(with_suffix(&path, ".fai"), build_fai(indexed)?.unwrap())?;
        Reference::open(&path)
    }

    #[test]
    fn fetches_match_the_letters_however_the_file_is_laid_out() {
        let folder = tempfile::tempdir().unwrap();
        let letters = letters(150_000);
        let expected = |position: i64| match letters.get(position as usize) {
            Some(letter) if b"ACGTacgt".contains(letter) => letter.to_ascii_uppercase(),
            _ => b'N',
        };
        let layouts =
            [(60, "\n", false), (7, "\r\n", false), (1 << 20, "\n", false), (70, "\n", true)];
        for (width, ending, bgzipped) in layouts {
            let text = fasta(&letters, width, ending);
            let reference = open(folder.path(), &text, &text, bgzipped).unwrap();
            let small =
                (-3..130).flat_map(|start| [0, 1, 7, 60, 61].map(|size| (start, start + size)));
            for (start, end) in small.chain([(-9, 150_009), (149_999, 150_001), (150_005, 150_009)])
            {
                let bases = reference.fetch(Interval::new(1, start, end)).unwrap();
                assert_eq!(bases, (start..end).map(expected).collect::<Vec<_>>());
            }
        }
    }

    #[test]
    fn an_index_of_another_version_of_the_file_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let indexed = fasta(&letters(500), 60, "\n");
        let changed = [
            fasta(&letters(499), 60, "\n"),
            fasta(&letters(501), 60, "\n"),
            fasta(&letters(500), 50, "\n"),
            fasta(&letters(500), 60, "\r\n"),
            [&indexed[..], b">third\nA\n"].concat(),
            [b">other", &indexed[6..]].concat(),
        ];
        for text in changed {
            let error = open(folder.path(), &text, &indexed, false).err().unwrap();
            assert!(error.to_string().contains("does not fit its index"), "{error}");
        }
    }
}
