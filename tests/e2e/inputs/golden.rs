//! A work directory of format version 1, which every release that reads that version must read.
//!
//! After a change of a version, `SVPIPE_BLESS=1 cargo test --test e2e golden` makes it again.

use std::fs;
use std::path::{Path, PathBuf};

use super::*;

const SET: &str = "--genome-size 24k --repeats 0 --depth 12 --variants 4 --min-size 200 --max-size 600 \
    --classes mobile-element,deletion,inversion,translocation";
const FILES: [&str; 10] = [
    "manifest.bin",
    "evidence/sample.1.bin",
    "libstats/sample.tsv",
    "peaks/1.tsv",
    "candidates.bin",
    "assembled/1.bin",
    "loci.bin",
    "scored/sample.1.bin",
    "assigned.bin",
    "calls.bin",
];
const REST: [&str; 3] = ["plan.tsv", "reference.fa", "reference.fa.fai"];

fn golden() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden")
}

fn table_of(file: &str) -> PathBuf {
    golden().join("tables").join(file.split(['/', '.']).next().unwrap()).with_extension("tsv")
}

fn view(file: &str) -> String {
    Sandbox::new().run("sv-view", &[golden().join("work").join(file)]).stdout
}

fn bless() {
    let set = Sandbox::simulated(SET);
    // From standard input, so that the manifest's table names no folder.
    let mut call = set.command("sv-call", &words(&format!("{CALL} --shard-size 1M -")));
    crate::support::succeed(call.stdin(fs::File::open(set.path("sample.bam")).unwrap()));
    for file in FILES.into_iter().chain(REST) {
        let copy = golden().join("work").join(file);
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::write(copy, fs::read(set.path("calls.work").join(file)).unwrap()).unwrap();
    }
    fs::create_dir_all(golden().join("tables")).unwrap();
    FILES.into_iter().for_each(|file| fs::write(table_of(file), view(file)).unwrap());
}

#[test]
fn every_kind_of_file_is_read_whole() {
    if std::env::var_os("SVPIPE_BLESS").is_some() {
        bless();
    }
    for file in FILES {
        let table = view(file);
        assert!(table.lines().any(|line| !line.starts_with('#')), "{file} holds no record");
        assert!(table == fs::read_to_string(table_of(file)).unwrap(), "{file} reads otherwise");
    }
}
