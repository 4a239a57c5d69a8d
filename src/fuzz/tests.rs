//! Seeded mutations of every file that is read. Any outcome will do but a panic or a misreading.
//!
//! `PROPTEST_CASES=20000 cargo test --lib fuzz` tries more.

use std::fs;
use std::path::Path;

use anyhow::Result;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};
use serde::Serialize;

use super::called::Called;
use super::targets::{Fuzzer, TARGETS};
use crate::genome::{Interval, Reference, build_fai};
use crate::model::scored::Scored;
use crate::model::variant::Candidate;
use crate::tools::view;
use crate::workdir::dosage::Track;
use crate::workdir::manifest::{Manifest, Run};
use crate::workdir::records::{Assigned, Call, Fate, LociEntry};
use crate::workdir::store::{Kind, Stored, decode, encode, read_records};

/// A case that runs stages counts as so many that only read.
const STAGE_COST: u32 = 8;
/// Values at the edges of what some column allows, and just past them.
const WORDS: [&[u8]; 24] = [
    b"",
    b".",
    b"0",
    b"1",
    b"-1",
    b"2",
    b"100",
    b"11999",
    b"12000",
    b"12001",
    b"65535",
    b"100000",
    b"2147483647",
    b"9223372036854775807",
    b"-9223372036854775808",
    b"1e-300",
    b"NaN",
    b"chr1",
    b"chr2",
    b"left",
    b"right",
    b"\n",
    b"\xfc\xff\xff\xff\x3f",
    b"\xfd\xff\xff\xff\xff\xff\xff\xff\x7f",
];

#[derive(Clone, Debug)]
enum Edit {
    Set(Index, u8),
    Insert(Index, &'static [u8]),
    Remove(Index, usize),
    Truncate(Index),
    /// Replaces a field of a line. Each section of a table is as likely, however long it is.
    Field([Index; 3], &'static [u8]),
}

impl Edit {
    fn any() -> impl Strategy<Value = Self> {
        let word = || select(&WORDS[..]);
        prop_oneof![
            3 => any::<(Index, u8)>().prop_map(|(at, byte)| Self::Set(at, byte)),
            2 => (any::<Index>(), word()).prop_map(|(at, word)| Self::Insert(at, word)),
            1 => (any::<Index>(), 1..9usize).prop_map(|(at, bytes)| Self::Remove(at, bytes)),
            1 => any::<Index>().prop_map(Self::Truncate),
            9 => (any::<[Index; 3]>(), word()).prop_map(|(at, word)| Self::Field(at, word)),
        ]
    }

    fn apply(&self, bytes: &mut Vec<u8>) {
        let length = bytes.len();
        match *self {
            _ if length == 0 => {}
            Self::Set(at, byte) => bytes[at.index(length)] = byte,
            Self::Insert(at, word) => {
                drop(bytes.splice(at.index(length)..at.index(length), word.to_vec()))
            }
            Self::Remove(at, count) => {
                drop(bytes.drain(at.index(length)..length.min(at.index(length) + count)))
            }
            Self::Truncate(at) => bytes.truncate(at.index(length)),
            Self::Field([section, line, field], word) => {
                let fields = |line| <[u8]>::split_inclusive(line, |byte| b"\t\n=;".contains(byte));
                let lines: Vec<_> = bytes.split_inclusive(|&byte| byte == b'\n').collect();
                let sections: Vec<_> =
                    lines.chunk_by(|one, next| one.first() == next.first()).collect();
                let line = *line.get(sections[section.index(sections.len())]);
                let field = *field.get(&fields(line).collect::<Vec<_>>());
                let start = field.as_ptr().addr() - bytes.as_ptr().addr();
                let end = start + field.len() - 1;
                bytes.splice(start..end, word.to_vec());
            }
        }
    }
}

/// Tries `test` on mutations of `sound`. `cost` divides the number of cases.
fn mutate(sound: &[u8], cost: u32, test: impl Fn(&[u8])) {
    let mut config = ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() };
    (config.cases, config.failure_persistence) = (config.cases.div_ceil(cost), None);
    config.max_shrink_iters = 16;
    let mutations = prop::collection::vec(Edit::any(), 1..4).prop_map(|edits| {
        let mut bytes = sound.to_vec();
        edits.iter().for_each(|edit| edit.apply(&mut bytes));
        bytes
    });
    let outcome = TestRunner::new(config).run(&mutations, |bytes| {
        test(&bytes);
        Ok(())
    });
    if let Err(proptest::test_runner::TestError::Fail(why, bytes)) = outcome {
        let sound = String::from_utf8_lossy(sound);
        let text = String::from_utf8_lossy(&bytes);
        let changed: Vec<_> = text
            .lines()
            .filter(|line| !sound.lines().any(|sound_line| sound_line == *line))
            .collect();
        panic!("{why}, with the lines {changed:?}");
    }
}

impl Called {
    /// Puts mutations in the place of a file. `read` must take the file itself.
    fn mutate(&self, name: &str, cost: u32, read: impl Fn(&Path) -> Result<()>) {
        let path = self.path(name);
        let sound = fs::read(&path).unwrap();
        read(&path).unwrap();
        mutate(&sound, cost, |bytes| {
            fs::write(&path, bytes).unwrap();
            let _ = read(&path);
        });
        fs::write(&path, sound).unwrap();
    }

    /// Damage to the file is refused; damage behind a sound checksum is refused, or is some value.
    fn mutate_records<T: Serialize + Stored>(&self, kind: Kind, name: &str) {
        let path = self.path(&format!("calls.work/{name}"));
        let encoded = |records: Vec<T>| {
            let mut bytes = Vec::new();
            encode(&records, &mut bytes).map(|()| bytes).unwrap()
        };
        let read = || read_records::<T>(kind, &path, None).map(encoded);
        let (file, records) = (fs::read(&path).unwrap(), read().unwrap());
        assert!(records.len() > 1, "{name} is empty");
        mutate(&file, 1, |bytes| {
            fs::write(&path, bytes).unwrap();
            assert_eq!(read().ok(), (bytes == file).then(|| records.clone()));
        });
        mutate(&records, 1, |bytes| drop(decode::<Vec<T>>(bytes)));
    }
}

#[test]
fn binary_intermediates() {
    let called = Called::new();
    called.mutate_records::<Manifest>(Kind::Manifest, "manifest.bin");
    called.mutate_records::<Candidate>(Kind::Candidates, "candidates.bin");
    called.mutate_records::<Candidate>(Kind::Assembled, "assembled/1.bin");
    called.mutate_records::<LociEntry>(Kind::Loci, "loci.bin");
    called.mutate_records::<Scored>(Kind::Scored, "scored/sample.1.bin");
    called.mutate_records::<Track>(Kind::Depth, "scored/sample.1.depth");
    called.mutate_records::<Assigned>(Kind::Assigned, "assigned.bin");
    called.mutate_records::<Fate>(Kind::Fates, "calls.fates");
    called.mutate_records::<Call>(Kind::Calls, "calls.bin");
}

#[test]
fn evidence() {
    let called = Called::new();
    let run = Run::open(called.path("calls.work")).unwrap();
    let path = run.work.evidence("sample", 0);
    let table = || {
        let mut table = Vec::new();
        crate::workdir::evidence::write_table(&run, &path, &mut table).map(|()| table)
    };
    let sound = table().unwrap();
    mutate(&fs::read(&path).unwrap(), 1, |bytes| {
        fs::write(&path, bytes).unwrap();
        assert!(table().ok().is_none_or(|table| table == sound));
    });
}

#[test]
fn edited_statistics() {
    let called = Called::new();
    called.mutate("calls.work/libstats/sample.tsv", STAGE_COST, |_| called.call(""));
}

#[test]
fn edited_peaks() {
    let called = Called::new();
    called.mutate("calls.work/peaks/1.tsv", STAGE_COST, |_| called.call(""));
}

#[test]
fn edited_candidates() {
    let called = Called::new();
    let table = "junction chr1 3000 left chr1 3500 right . ACGT 3 4 1 .\n\
        junction chr1 5000 left chr2 700 left -20,20,-30,10 . 9\n\
        junction chr2 100 left chr2 100 right . ACGTACGT 1 1 1 chr1:50:400:-\n\
        open chr2 9000 right . . . . ACGTTGCAAGGCTTAGCCATGGATCCA 0 5\n\
        site chr1 8000 . chr1 8300\nloss chr1 100 . chr1 11000\ngain chr2 4000 . chr2 9000\n";
    fs::write(called.path("mine.tsv"), table.replace(' ', "\t")).unwrap();
    called.mutate("mine.tsv", STAGE_COST, |_| {
        view::run(&called.options("--from=@/mine.tsv @/calls.work/candidates.bin"))?;
        called.call("")
    });
}

#[test]
fn edited_full_tables() {
    let called = Called::new();
    for name in ["candidates.bin", "loci.bin", "scored/sample.1.bin", "assigned.bin", "calls.bin"] {
        let file = called.path(&format!("calls.work/{name}"));
        let table = view::Table::read(&file).unwrap();
        let rows = [&table.columns].into_iter().chain(&table.rows).map(|row| row.join("\t") + "\n");
        fs::write(called.path("mine.tsv"), rows.collect::<String>()).unwrap();
        called.mutate("mine.tsv", STAGE_COST, |_| {
            view::run(&called.options(&format!("--from=@/mine.tsv @/calls.work/{name}")))?;
            called.call("")
        });
        fs::remove_file(file).unwrap();
        called.call("").unwrap();
    }
}

#[test]
fn given_sites() {
    let called = Called::new();
    let bedpe = "chr1 999 1000 chr1 1400 1401 a . + -\nchr1 50 250 chr2 700 900 b . - -\n";
    fs::write(called.path("sites.bedpe"), bedpe.replace(' ', "\t")).unwrap();
    for name in ["truth.vcf", "sites.bedpe"] {
        called.mutate(name, STAGE_COST, |_| called.call(&format!("--sites=@/{name}")));
    }
}

#[test]
fn bed_files() {
    let called = Called::new();
    fs::write(called.path("x.bed"), "chr1\t100\t9000\t1\tsample\nchr2\t0\t5000\t3\n").unwrap();
    for option in ["--ploidy", "--exclude", "--region", "--targets"] {
        called.mutate("x.bed", 2 * STAGE_COST, |_| called.call(&format!("{option}=@/x.bed")));
    }
}

#[test]
fn pedigrees_and_genes() {
    let called = Called::new();
    let genbank = "LOCUS chr1\nFEATURES\n     CDS  complement(join(<90..2000,3000..9000))\n                     /gene=\"A\"\n//\n";
    let gff = "chr1 . gene 90 9000 . + . ID=A\nchr1 . mRNA 90 9000 . + . ID=t;Parent=A;tag=MANE_Select\nchr1 . CDS 90 800 . + 0 Parent=t\n";
    let bed = "chr1 90 9000 A 0 - 100 8000 0 2 500,910 0,8000\n";
    for (option, text) in [
        ("--ped", "F sample f m 1 2\nF f 0 0 M 1\n"),
        ("--genes", genbank),
        ("--genes", gff),
        ("--genes", bed),
    ] {
        fs::write(called.path("x.txt"), text).unwrap();
        called.mutate("x.txt", 2 * STAGE_COST, |_| called.call(&format!("{option}=@/x.txt")));
    }
}

#[test]
fn plans_and_references() {
    let called = Called::new();
    called.mutate("calls.work/plan.tsv", 1, |_| Run::open(called.path("calls.work")).map(drop));

    let fetch_all = |fasta: &Path, fai: &str| {
        let reference = Reference::with_indexes(fasta, fai, None)?;
        for (contig, (_, length)) in (0..).zip(reference.contigs().iter()) {
            assert_eq!(reference.fetch(Interval::new(contig, 0, length))?.len() as i64, length);
        }
        Ok(())
    };
    let fasta = called.path("ref.fa");
    called.mutate("ref.fa.fai", 1, |fai| fetch_all(&fasta, &fs::read_to_string(fai)?));
    fs::write(&fasta, ">a b\nACGT\nAC\n\n>c\r\nacgtn\r\nRY\r\n>empty\n").unwrap();
    called.mutate("ref.fa", 1, |fasta| match build_fai(fs::read(fasta)?.as_slice())? {
        Some(fai) => fetch_all(fasta, &fai),
        None => Ok(()),
    });
}

/// `tests/findings/TARGET` holds the inputs with which `scripts/fuzz` has found a fault.
#[test]
fn every_target_takes_its_seeds_and_survives_its_findings() {
    let fuzzer = Fuzzer::new();
    for target in &TARGETS {
        for seed in (target.seeds)(&fuzzer) {
            (target.read)(&fuzzer, &seed)
                .unwrap_or_else(|error| panic!("{}: {error:#}", target.name));
        }
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/findings").join(target.name);
        for finding in fs::read_dir(folder).into_iter().flatten() {
            let _ = (target.read)(&fuzzer, &fs::read(finding.unwrap().path()).unwrap());
        }
    }
}
