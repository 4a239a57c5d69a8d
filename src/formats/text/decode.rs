//! From the bytes of a file to lines of UTF-8.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::gzip::{DAMAGED, GZIP_MAGIC, unpacked};

pub(super) const BINARY: &str = "it is a binary file; save it as plain text";

/// The text of a file, with `\n` for every line ending.
pub(crate) fn read_to_string(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).map_err(anyhow::Error::from);
    bytes
        .and_then(|bytes| decode(bytes, path))
        .with_context(|| format!("cannot read {}", path.display()))
}

/// Whether a path can be read only once, as a pipe can.
pub(crate) fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// As [`read_to_string`], for bytes that were already read from `path`.
pub(crate) fn decode(mut bytes: Vec<u8>, path: &Path) -> Result<String> {
    if bytes.starts_with(&GZIP_MAGIC) {
        let mut content = Vec::new();
        unpacked(bytes.as_slice())?.read_to_end(&mut content).context(DAMAGED)?;
        bytes = content;
    }
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|error| {
            if !error.as_bytes().contains(&0) {
                warn_of_latin1(path);
            }
            latin1(error.as_bytes())
        }),
    };
    ensure!(!text.contains('\0'), BINARY);
    // Files that were joined with `cat` have byte-order marks in the middle too.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

pub(super) fn warn_of_latin1(path: &Path) {
    log::warn!("{} is not UTF-8, and is read as Latin-1; check its names", path.display());
}

/// What is not UTF-8 was most likely saved in a Western code page, one byte a letter.
pub(super) fn latin1(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
    text.ok().filter(|_| rest.is_empty()).context("it is damaged UTF-16; save it as UTF-8")
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::write::GzEncoder;

    use super::*;

    const TEXT: &str = "chr1\t5\tcafé\nchr2\t6\n";

    fn decode(bytes: Vec<u8>) -> Result<String> {
        super::decode(bytes, Path::new("text"))
    }

    fn gzip(text: &str) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let marked = format!("\u{feff}{}", TEXT.replace('\n', "\r\n"));
        let saved = [
            marked.clone().into_bytes(),
            TEXT.replace('\n', "\r").into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            TEXT.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            TEXT.chars().map(|letter| letter as u8).collect(),
            [gzip(&TEXT[..5]), gzip(&TEXT[5..]), gzip("")].concat(),
        ];
        for bytes in saved {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, &bytes).unwrap();
            let lines = super::super::lines(file.path()).unwrap().map(|line| line.unwrap() + "\n");
            assert_eq!(lines.collect::<String>(), TEXT);
            assert_eq!(decode(bytes).unwrap(), TEXT);
        }
    }

    #[test]
    fn binary_and_truncated_files_are_refused() {
        assert!(decode(b"BAM\x01\0\0\0\0".to_vec()).unwrap_err().to_string().contains("binary"));
        assert!(decode(gzip(TEXT)[..20].to_vec()).unwrap_err().to_string().contains("truncated"));
    }
}
