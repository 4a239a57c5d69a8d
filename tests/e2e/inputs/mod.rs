//! The files that users really have: each gives the calls of a clean file, or a clear refusal.

mod assemblies;
mod containers;
mod contigs;
mod golden;
mod groups;
mod libraries;
mod limits;
mod molecule;
mod names;
mod pipes;
mod records;
mod references;
mod refusals;
mod sam;
mod sense;
mod sites;
mod text;

use std::sync::LazyLock;

use self::sam::Sam;
use crate::support::{Printed, Record, Sandbox, Vcf, words};

/// Two contigs of 30 kb. A genome depends only on these options, not on those of its reads.
const GENOME: &str = "--genome-size 60k --repeats 0 --variants 5 --min-size 300 --max-size 2k \
    --classes deletion,duplication,inversion,translocation,long-insertion";
const CALL: &str = "--quiet --reference ref.fa --output calls.vcf";

/// A small simulated sample, and what is called from its untouched BAM.
struct Clean {
    reference: String,
    truth: String,
    sam: Sam,
    calls: Vcf,
}

static CLEAN: LazyLock<Clean> = LazyLock::new(|| {
    let set = Sandbox::simulated(GENOME);
    let calls = set.call_on("sample.bam");
    set.assert_finds_the_truth();
    let sam = Sam::read(&set.path("sample.bam"));
    Clean { reference: set.read("ref.fa"), truth: set.read("truth.vcf"), sam, calls }
});

/// A sandbox with `ref.fa` and `truth.vcf` of the clean sample, and its reads, not yet saved.
fn clean() -> (Sandbox, Sam) {
    let set = Sandbox::new();
    set.write("ref.fa", &CLEAN.reference);
    set.write("truth.vcf", &CLEAN.truth);
    (set, CLEAN.sam.clone())
}

/// The same, with the reads in an indexed `sample.bam`.
fn clean_bam() -> Sandbox {
    let (set, sam) = clean();
    set.save_indexed("sample.bam", &sam);
    set
}

/// Calls the clean sample after a change to its reads.
#[track_caller]
fn called_after(change: impl FnOnce(&mut Sam)) -> Sandbox {
    let (set, mut sam) = clean();
    change(&mut sam);
    set.call_sam(&sam);
    set
}

impl Sandbox {
    /// Runs `sv-call` on `ref.fa`, to `calls.vcf`. It prints only warnings.
    #[track_caller]
    fn log_of(&self, arguments: &str) -> Printed {
        self.run("sv-call", &words(&format!("{CALL} {arguments}")))
    }

    #[track_caller]
    fn call_on(&self, arguments: &str) -> Vcf {
        self.log_of(arguments);
        self.vcf("calls.vcf")
    }

    #[track_caller]
    fn call_sam(&self, sam: &Sam) -> Vcf {
        self.save("reads.bam", sam);
        self.call_on("reads.bam")
    }

    /// The run must fail with all these words, and leave `calls.vcf` as it was.
    #[track_caller]
    fn assert_refused(&self, arguments: &str, expected: &[&str]) {
        let output = || std::fs::read(self.path("calls.vcf")).ok();
        let before = output();
        assert_mentions(&self.refusal("sv-call", &words(&format!("{CALL} {arguments}"))), expected);
        assert_eq!(output(), before);
        assert!(!self.path(".calls.vcf.partial").exists());
    }

    /// Every column of every record is as from the clean file.
    #[track_caller]
    fn assert_same_records(&self) {
        assert_eq!(self.vcf("calls.vcf").records, CLEAN.calls.records);
    }

    /// The passing calls have the places and genotypes of the clean file's; numbers may differ.
    #[track_caller]
    fn assert_same_calls(&self) {
        assert_eq!(outlines(&self.vcf("calls.vcf")), outlines(&CLEAN.calls));
    }

    /// Every variant is called, if not to the base, and nothing else.
    #[track_caller]
    fn assert_finds_the_truth(&self) {
        let accuracy = self.accuracy("calls.vcf");
        assert!(accuracy.found >= 5 && accuracy.errors.is_empty(), "{accuracy:#?}");
    }
}

#[track_caller]
fn assert_mentions(message: &str, expected: &[&str]) {
    for word in expected {
        assert!(message.contains(word), "{word:?} is not in: {message}");
    }
}

/// A record as its place, type, end and first genotype, such as `chr1:100 DEL 900 0/1`.
fn outline(record: &Record) -> String {
    let mate = record.mate().map(|(contig, position)| format!("{contig}:{position}"));
    let end = mate.as_deref().or(record.info("END")).unwrap_or(".");
    let (kind, genotype) = (record.info("SVTYPE").unwrap(), record.format(0, "GT").unwrap());
    format!("{}:{} {kind} {end} {genotype}", record.contig(), record.position())
}

/// The passing calls, in no order of contigs.
fn outlines(vcf: &Vcf) -> Vec<String> {
    let mut outlines: Vec<_> = vcf.passing().map(outline).collect();
    outlines.sort();
    outlines
}

/// To the nearest 50, which hides the few bases of chance homology at a junction.
fn round(position: i64) -> i64 {
    (position + 25) / 50 * 50
}

/// [`outlines`] with every position rounded.
fn rounded(vcf: &Vcf) -> Vec<String> {
    let word = |word: &str| {
        let (number, rest) = word.split_at(word.trim_end().len());
        number.parse().map_or(word.to_owned(), |number| format!("{}{rest}", round(number)))
    };
    outlines(vcf).iter().map(|call| call.split_inclusive([' ', ':']).map(word).collect()).collect()
}
