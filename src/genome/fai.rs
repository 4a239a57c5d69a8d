//! The `.fai` index of a FASTA file.

use std::fmt::Write;
use std::io::BufRead;

use anyhow::{Context, Result, bail, ensure};

/// Where the bases of one contig lie in the unpacked file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Layout {
    pub length: u64,
    pub offset: u64,
    pub line_bases: u64,
    /// The bytes of a line, with its ending.
    pub line_bytes: u64,
}

impl Layout {
    pub fn offset_of(&self, position: u64) -> u64 {
        self.offset + position / self.line_bases * self.line_bytes + position % self.line_bases
    }

    /// The offset after the last base.
    pub fn end(&self) -> u64 {
        if self.length == 0 { self.offset } else { self.offset_of(self.length - 1) + 1 }
    }
}

/// More than any genome needs, and too little for [`Layout::offset_of`] to overflow.
const LARGEST_NUMBER: u64 = 1 << 48;
/// The bytes that may follow the bases of a line: its ending, and stray spaces.
const LONGEST_ENDING: u64 = 64;

pub(super) fn parse_fai(text: &str) -> Result<Vec<(String, Layout)>> {
    let parse = |line: &str| {
        let mut fields = line.split_ascii_whitespace();
        let name = fields.next()?.to_owned();
        let mut number = || fields.next()?.parse().ok().filter(|&value| value < LARGEST_NUMBER);
        let (length, offset, line_bases, line_bytes) = (number()?, number()?, number()?, number()?);
        let is_sound = (length == 0 || line_bases > 0)
            && (line_bases..=line_bases + LONGEST_ENDING).contains(&line_bytes);
        is_sound.then_some((name, Layout { length, offset, line_bases, line_bytes }))
    };
    let lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    lines
        .map(|(line, number)| parse(line).with_context(|| format!("line {number} is damaged")))
        .collect()
}

/// The name in a `>` line.
pub(crate) fn contig_name(line: &[u8]) -> Option<String> {
    let title = line.strip_prefix(b">")?.trim_ascii_start();
    let name = title.split(u8::is_ascii_whitespace).next()?;
    Some(String::from_utf8_lossy(name).into_owned())
}

/// The text of the index of a FASTA, or `None` if the lines of a contig differ in length, which
/// an index cannot describe.
pub(crate) fn build_fai(mut fasta: impl BufRead) -> Result<Option<String>> {
    let mut contigs: Vec<(String, Layout)> = Vec::new();
    let (mut line, mut offset, mut had_short_line) = (Vec::new(), 0, false);
    for number in 1.. {
        line.clear();
        let bytes = fasta.read_until(b'\n', &mut line)? as u64;
        if bytes == 0 {
            break;
        }
        offset += bytes;
        let bases = line.trim_ascii_end().len() as u64;
        if let Some(name) = contig_name(&line) {
            ensure!(!name.is_empty(), "line {number} gives its contig no name");
            contigs.push((name, Layout { offset, ..Layout::default() }));
            had_short_line = false;
        } else if bases == 0 {
            had_short_line = true;
        } else if let Some((_, layout)) = contigs.last_mut() {
            if layout.length == 0 {
                (layout.line_bases, layout.line_bytes) = (bases, bytes.max(bases + 1));
            }
            if had_short_line || bases > layout.line_bases || bytes > bases + LONGEST_ENDING {
                return Ok(None);
            }
            had_short_line = (bases, bytes) != (layout.line_bases, layout.line_bytes);
            layout.length += bases;
        } else {
            bail!("it is not FASTA: line {number} should start with \">\"");
        }
    }
    ensure!(!contigs.is_empty(), "it holds no sequence");
    let mut text = String::new();
    for (name, Layout { length, offset, line_bases, line_bytes }) in contigs {
        writeln!(text, "{name}\t{length}\t{offset}\t{line_bases}\t{line_bytes}")?;
    }
    Ok(Some(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_gives_length_offset_and_line_sizes() {
        let fasta = b">a first\r\nACG\r\nT\r\n\r\n>empty\n>b\nAC";
        let index = build_fai(&fasta[..]).unwrap().unwrap();
        assert_eq!(index, "a\t4\t10\t3\t5\nempty\t0\t27\t0\t0\nb\t2\t30\t2\t3\n");
    }

    #[test]
    fn uneven_lines_cannot_be_indexed() {
        for fasta in [">a\nAC\nACG\n", ">a\nACG\nA\nACG\n", ">a\nAC\n\nAC\n", ">a\nAC\nAC\r\nAC\n"]
        {
            assert_eq!(build_fai(fasta.as_bytes()).unwrap(), None, "{fasta:?}");
        }
    }
}
