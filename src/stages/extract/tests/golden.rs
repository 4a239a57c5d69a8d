//! A file of each format version, which every later release must read.
//!
//! `SVPIPE_BLESS=1 cargo test --lib golden` makes the files of a new version, and touches no other.

use std::path::Path;

use super::fixture::*;
use crate::workdir::store::Kind;

fn fixture() -> Fixture {
    let mut fixture = Fixture::new();
    fixture.lengths = [4000, 1000];
    fixture.plan.shard_size = Some(5000);
    fixture.options.max_pileup = 16;
    let split = read(0, 300, "60M40S").quality(62..65, 2).tag("SA:Z:one,1501,-,40M60S,50,1;");
    let ambiguous = read(0, 700, "100M").mapq(0).tag("XA:Z:one,+2801,100M,2;");
    let distant = reverse(1, 400, "100M");
    fixture.pair("plain", &read(0, 100, "40M2I60M").mapq(0), &reverse(0, 420, "30M2D48M"));
    fixture.pair("mismatch", &read(0, 150, "30M1X69M"), &reverse(0, 400, "100M"));
    fixture.pair("split", &split, &reverse(0, 600, "20M40D30M6I44M"));
    fixture.pair("hanging", &read(0, 500, "100M"), &unmapped(0, 500).with(7, b"N"));
    fixture.pair("distant", &ambiguous, &distant);
    fixture.add("distant", &read(0, 1800, "99M1X").flag(SECONDARY), Some((0, &distant)));
    for start in 3100..3120 {
        fixture.add(&format!("single{start}"), &read(0, start, "100M"), None);
    }
    fixture
}

#[test]
fn the_golden_files_are_read_whole() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden");
    for version in 1..=Kind::Evidence.version() {
        let [file, table] =
            ["bin", "tsv"].map(|end| folder.join(format!("evidence.{version}.{end}")));
        let extracted = fixture().extract();
        let is_new = version == Kind::Evidence.version() && !file.exists();
        if is_new && std::env::var_os("SVPIPE_BLESS").is_some() {
            std::fs::copy(extracted.path(0), &file).unwrap();
            std::fs::write(&table, extracted.table(0).unwrap()).unwrap();
        }
        let fresh = extracted.full_at(0, 2800);
        std::fs::copy(file, extracted.path(0)).unwrap();
        assert_eq!(extracted.table(0).unwrap(), std::fs::read_to_string(table).unwrap());
        // The table leaves out the copies that are filed at other places.
        assert_eq!((fresh.len(), extracted.full_at(0, 2800)), (1, fresh));
    }
}
