//! The same records in each kind of file.

use std::io::{Read as _, Write};
use std::path::{Path, PathBuf};

use rust_htslib::bam::{Format, Header, Read, Reader, Writer};
use rust_htslib::bgzf;

use super::whole::{contents, crowd};

fn convert(sam: &Path, name: &str, format: Format) -> PathBuf {
    let (mut reader, path) = (Reader::from_path(sam).unwrap(), sam.with_file_name(name));
    let header = Header::from_template(reader.header());
    let mut writer = Writer::from_path(&path, &header, format).unwrap();
    if format == Format::Cram {
        writer.set_reference(sam.with_file_name("ref.fa")).unwrap();
    }
    reader.records().for_each(|record| writer.write(&record.unwrap()).unwrap());
    path
}

/// htslib starts a block with a record. Other writers cut anywhere, also within a record's size.
fn cut_anywhere(sam: &Path) -> PathBuf {
    let (path, mut bytes) = (convert(sam, "sample.bam", Format::Bam), Vec::new());
    bgzf::Reader::from_path(&path).unwrap().read_to_end(&mut bytes).unwrap();
    let mut writer = bgzf::Writer::from_path(&path).unwrap();
    let (tiny, rest) = bytes.split_at(2000);
    for block in tiny.chunks(3).chain(rest.chunks(1999)) {
        writer.write_all(block).unwrap();
        writer.flush().unwrap();
    }
    path
}

#[test]
fn a_cram_and_a_bam_with_records_across_blocks_give_the_same_evidence() {
    let mut fixture = crowd();
    let expected = contents(&fixture.extract());
    for convert in [cut_anywhere, |sam: &Path| convert(sam, "sample.cram", Format::Cram)] {
        fixture.convert = convert;
        assert!(contents(&fixture.extract()) == expected);
    }
}
