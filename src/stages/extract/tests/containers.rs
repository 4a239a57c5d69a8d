//! The same records in each kind of file.

use std::io::{Read as _, Write};
use std::path::{Path, PathBuf};

use rust_htslib::bam::{Format, Header, Read, Reader, Writer};
use rust_htslib::bgzf;

use super::fixture::{Fixture, read, reverse};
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

#[test]
fn small_contigs_that_share_a_container_are_read_one_after_another() {
    for contigs in [&[0, 1][..], &[0], &[1]] {
        let mut fixture = Fixture::new();
        for (&contig, start) in contigs.iter().flat_map(|contig| [(contig, 0), (contig, 4600)]) {
            let name = format!("r{contig}.{start}");
            fixture.pair(
                &name,
                &read(contig, start, "100M"),
                &reverse(contig, start + 300, "100M"),
            );
        }
        let expected = contents(&fixture.extract());
        assert_eq!(expected[0].0.len() + expected[1].0.len(), 2 * contigs.len());
        fixture.convert = |sam| convert(sam, "sample.cram", Format::Cram);
        assert!(contents(&fixture.extract()) == expected);
    }
}
