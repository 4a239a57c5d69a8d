//! A small genome, records built on it, and their evidence.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

use crate::cli::Job;
pub use crate::formats::bam::flags::*;
use crate::genome::dna::{BASES, complement};
use crate::genome::{ContigId, Interval};
use crate::model::reads::{Fragment, Mismatch, PlainFragment};
use crate::stages::{extract, plan};
use crate::workdir::evidence::{Evidence, write_table};
use crate::workdir::manifest::Run;

pub const NAMES: [&str; 2] = ["one", "HLA-A*01:01,2"];

/// The bases of a contig. Contigs after the second are sequence that the reference lacks.
pub fn genome(contig: ContigId, start: i64, end: i64) -> Vec<u8> {
    let base = |at: i64| xxh3_64(&(i64::from(contig) << 40 | at).to_le_bytes()) as usize % 4;
    (start..end).map(|at| BASES[base(at)]).collect()
}

/// A record, but for its name and its mate.
#[derive(Clone)]
pub struct Sam {
    pub flags: u16,
    pub contig: ContigId,
    pub start: i64,
    pub mapq: u8,
    pub cigar: String,
    pub bases: Vec<u8>,
    pub qualities: Vec<u8>,
    pub tags: String,
}

/// A forward read that agrees with the reference where it aligns, and nowhere in its clips.
pub fn read(contig: ContigId, start: i64, cigar: &str) -> Sam {
    let (mut bases, mut position) = (Vec::new(), start);
    for operation in cigar.split_inclusive(|letter: char| !letter.is_ascii_digit()) {
        let (digits, letter) = operation.split_at(operation.len() - 1);
        let length: i64 = digits.parse().unwrap();
        let from = if letter == "S" && bases.is_empty() { position - length } else { position };
        let laid = genome(contig, from, from + length);
        match letter {
            "M" | "=" => bases.extend(laid),
            "X" | "I" | "S" => bases.extend(laid.into_iter().map(complement)),
            _ => {}
        }
        position += if "M=XDN".contains(letter) { length } else { 0 };
    }
    let (cigar, qualities) = (cigar.to_owned(), vec![b'I'; bases.len()]);
    Sam { flags: 0, contig, start, mapq: 60, cigar, bases, qualities, tags: String::new() }
}

pub fn reverse(contig: ContigId, start: i64, cigar: &str) -> Sam {
    read(contig, start, cigar).flag(REVERSE)
}

/// An unmapped read of 100 bases, to go beside its mate.
pub fn unmapped(contig: ContigId, start: i64) -> Sam {
    let placed = read(contig, start, "100M").flag(UNMAPPED).with(0, &genome(9, 0, 100));
    Sam { cigar: String::new(), mapq: 0, ..placed }
}

impl Sam {
    pub fn flag(self, flag: u16) -> Self {
        Self { flags: self.flags | flag, ..self }
    }

    pub fn mapq(self, mapq: u8) -> Self {
        Self { mapq, ..self }
    }

    pub fn tag(self, tag: &str) -> Self {
        Self { tags: format!("{}\t{tag}", self.tags), ..self }
    }

    pub fn with(mut self, offset: usize, bases: &[u8]) -> Self {
        self.bases[offset..offset + bases.len()].copy_from_slice(bases);
        self
    }

    pub fn quality(mut self, offsets: std::ops::Range<usize>, quality: u8) -> Self {
        self.qualities[offsets].fill(b'!' + quality);
        self
    }

    pub fn without_qualities(self) -> Self {
        Self { qualities: Vec::new(), ..self }
    }

    pub fn without_bases(self) -> Self {
        Self { bases: Vec::new(), ..self.without_qualities() }
    }
}

pub struct Fixture {
    pub lengths: [i64; 2],
    pub plan: plan::Options,
    pub options: extract::Options,
    pub threads: usize,
    /// The text of `ref.fa.alt`.
    pub alt_file: Option<String>,
    /// Makes the input of a SAM file that has `ref.fa` beside it.
    pub convert: fn(&Path) -> PathBuf,
    lines: Vec<(ContigId, i64, String)>,
}

impl Fixture {
    pub fn new() -> Self {
        let (plan, options, alt_file, lines) = Default::default();
        Self {
            lengths: [20_000, 5000],
            plan,
            options,
            threads: 1,
            alt_file,
            convert: Path::to_owned,
            lines,
        }
    }

    pub fn of_pair(first: Sam, second: Sam) -> Self {
        let mut fixture = Self::new();
        fixture.pair("pair", &first, &second);
        fixture
    }

    pub fn pair(&mut self, name: &str, first: &Sam, second: &Sam) {
        self.add(name, first, Some((0, second)));
        self.add(name, second, Some((1, first)));
    }

    /// Adds one record. That of a pair comes with its rank, and with its mate's primary record.
    pub fn add(&mut self, name: &str, record: &Sam, pair: Option<(usize, &Sam)>) {
        let Sam { mut flags, contig, start, mapq, ref tags, .. } = *record;
        let mut mate_alignment = "*\t0".to_owned();
        if let Some((rank, mate)) = pair {
            flags |= 1 | 0x40 << rank | (mate.flags & (UNMAPPED | REVERSE)) << 1;
            mate_alignment = format!("{}\t{}", NAMES[mate.contig as usize], mate.start + 1);
        }
        let [cigar, bases, qualities] = [record.cigar.as_bytes(), &record.bases, &record.qualities]
            .map(|text| if text.is_empty() { "*" } else { str::from_utf8(text).unwrap() });
        let alignment = format!("{}\t{}\t{mapq}\t{cigar}", NAMES[contig as usize], start + 1);
        let line = format!(
            "{name}\t{flags}\t{alignment}\t{mate_alignment}\t0\t{bases}\t{qualities}{tags}"
        );
        self.lines.push((contig, start, line));
    }

    pub fn extract(&mut self) -> Extracted {
        let folder = tempfile::tempdir().unwrap();
        let (mut fasta, mut sam) = (String::new(), "@HD\tVN:1.6\tSO:coordinate\n".to_owned());
        for ((name, length), contig) in NAMES.into_iter().zip(self.lengths).zip(0..) {
            let bases = String::from_utf8(genome(contig, 0, length)).unwrap();
            writeln!(fasta, ">{name}\n{bases}").unwrap();
            writeln!(sam, "@SQ\tSN:{name}\tLN:{length}").unwrap();
        }
        self.lines.sort_by_key(|line| (line.0, line.1));
        self.lines.iter().for_each(|line| writeln!(sam, "{}", line.2).unwrap());
        self.plan.reference = folder.path().join("ref.fa");
        let path = folder.path().join("sample.sam");
        std::fs::write(&self.plan.reference, fasta).unwrap();
        if let Some(text) = &self.alt_file {
            std::fs::write(folder.path().join("ref.fa.alt"), text).unwrap();
        }
        std::fs::write(&path, sam).unwrap();
        self.plan.alignments = vec![(self.convert)(&path)];

        let job = Job::new(folder.path().join("work"));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build().unwrap();
        pool.install(|| plan::run(&job, &self.plan)).unwrap();
        pool.install(|| extract::run(&job, &self.options)).unwrap();
        Extracted { run: Run::open(&job.work_dir).unwrap(), _folder: folder }
    }
}

pub struct Extracted {
    pub run: Run,
    _folder: TempDir,
}

impl Extracted {
    pub fn evidence(&self) -> Evidence {
        Evidence::open(&self.run, 0).unwrap()
    }

    pub fn path(&self, shard: usize) -> PathBuf {
        self.run.work.evidence(&self.run.manifest.samples[0].name, shard)
    }

    pub fn table(&self, shard: usize) -> anyhow::Result<String> {
        let mut table = Vec::new();
        write_table(&self.run, &self.path(shard), &mut table)?;
        Ok(String::from_utf8(table)?)
    }

    pub fn contig(&self, contig: ContigId) -> Interval {
        Interval::new(contig, 0, self.run.reference.contigs().length(contig))
    }

    /// Those of the first contig.
    pub fn plain(&self) -> Vec<(PlainFragment, Vec<Mismatch>)> {
        let mut found = Vec::new();
        let add = |fragment: &PlainFragment, mismatches: &[Mismatch]| {
            found.push((*fragment, mismatches.to_vec()))
        };
        self.evidence().cursor().plain(self.contig(0), add).unwrap();
        found
    }

    /// Those of the first contig.
    pub fn full(&self) -> Vec<Fragment> {
        self.evidence().cursor().full(self.contig(0)).unwrap()
    }

    pub fn full_at(&self, contig: ContigId, position: i64) -> Vec<Fragment> {
        self.evidence().cursor().full(Interval::new(contig, position, position + 1)).unwrap()
    }

    #[track_caller]
    pub fn only_plain(&self) -> (PlainFragment, Vec<Mismatch>) {
        assert_eq!((self.full(), self.plain().len()), (vec![], 1));
        self.plain().remove(0)
    }

    #[track_caller]
    pub fn only_full(&self) -> Fragment {
        assert_eq!((self.plain(), self.full().len()), (vec![], 1));
        self.full().remove(0)
    }
}
