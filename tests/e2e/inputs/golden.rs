//! The files of every release, which every later one must read.
//!
//! `tests/golden/RELEASE/work` is a work directory, and `tables` beside it is what `sv-view` prints
//! of it. After a change of a format's version, `SVPIPE_BLESS=1 cargo test --test e2e golden` makes
//! the folder of the version in `Cargo.toml`, and touches no other.

use std::fs;
use std::path::{Path, PathBuf};

use super::*;
use crate::releases::RELEASED;
use crate::support::{checkout, succeed};

const CURRENT: &str = env!("CARGO_PKG_VERSION");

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
/// The files that came later, each with the first release that has it.
const LATER_FILES: [(&str, &str); 2] =
    [("calls.fates", "0.2.1"), ("scored/sample.1.depth", "0.5.0")];
const REST: [&str; 3] = ["plan.tsv", "reference.fa", "reference.fa.fai"];

fn golden(release: &str) -> PathBuf {
    checkout("tests/golden").join(release)
}

fn files_of(release: &str) -> impl Iterator<Item = &'static str> {
    let numbers =
        |release: &str| Vec::from_iter(release.split('.').map(|part| part.parse::<u32>().unwrap()));
    let later =
        LATER_FILES.into_iter().filter(move |(_, first)| numbers(first) <= numbers(release));
    FILES.into_iter().chain(later.map(|(file, _)| file))
}

fn table_of(release: &str, file: &str) -> PathBuf {
    let kind = match file.rsplit_once('.').unwrap().1 {
        "bin" | "tsv" => file.split(['/', '.']).next().unwrap(),
        extension => extension,
    };
    golden(release).join("tables").join(kind).with_extension("tsv")
}

fn view(release: &str, file: &str) -> String {
    Sandbox::new().run("sv-view", &[golden(release).join("work").join(file)]).stdout
}

/// A sandbox with a run of this build in `calls.work`.
fn fresh_run() -> Sandbox {
    let set = Sandbox::simulated(SET);
    // From standard input, so that the manifest's table names no folder.
    let mut call = set.command("sv-call", &words(&format!("{CALL} --shard-size 1M -")));
    succeed(call.stdin(fs::File::open(set.path("sample.bam")).unwrap()));
    set
}

fn bless(fresh: &Sandbox) {
    assert!(!RELEASED.contains(&CURRENT), "{CURRENT} is released; raise the version in Cargo.toml");
    for file in files_of(CURRENT).chain(REST) {
        let copy = golden(CURRENT).join("work").join(file);
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::write(copy, fs::read(fresh.path("calls.work").join(file)).unwrap()).unwrap();
    }
    fs::create_dir_all(golden(CURRENT).join("tables")).unwrap();
    for file in files_of(CURRENT) {
        fs::write(table_of(CURRENT, file), view(CURRENT, file)).unwrap();
    }
}

/// The first line, such as `#svpipe loci 1`.
fn signature(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap()).lines().next().unwrap().to_owned()
}

#[track_caller]
fn assert_is_read_whole(release: &str) {
    for file in files_of(release) {
        let table = view(release, file);
        assert!(table.lines().any(|line| !line.starts_with('#')), "{file} holds no record");
        let expected = fs::read_to_string(table_of(release, file)).unwrap();
        assert!(table == expected, "{file} of {release} reads otherwise");
    }
}

#[test]
fn every_kind_of_file_of_every_release_is_read_whole() {
    RELEASED.into_iter().for_each(assert_is_read_whole);
}

#[test]
fn every_format_that_is_written_has_a_golden_file() {
    let fresh = fresh_run();
    if std::env::var_os("SVPIPE_BLESS").is_some() {
        bless(&fresh);
    }
    for file in files_of(CURRENT) {
        let written = signature(&fresh.path("calls.work").join(file));
        assert_eq!(written, signature(&golden(CURRENT).join("work").join(file)), "bless it");
    }
    assert_is_read_whole(CURRENT);
}
