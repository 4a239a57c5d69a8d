//! `sv-simulate`: the reads agree with the truth, and look like an aligner's.

use std::collections::{HashMap, HashSet};

use rust_htslib::bam::record::{Aux, Cigar};
use rust_htslib::bam::{self, Read};

use crate::support::{Sandbox, reverse_complement, words};

const CLASSES_ON_ONE_CONTIG: &str = "depth-only,segdup,pseudogene,mobile-element,inserted-copy,\
    deletion,duplication,inversion,expansion,contraction,long-insertion,short-insertion";

fn alignments(set: &Sandbox, sample: &str) -> Vec<bam::Record> {
    let mut reader = bam::Reader::from_path(set.path(format!("{sample}.bam"))).unwrap();
    reader.records().map(Result::unwrap).collect()
}

fn is_primary(record: &&bam::Record) -> bool {
    !record.is_supplementary()
}

#[test]
fn the_seed_decides_the_files_and_the_threads_do_not() {
    let files = |options: &str| {
        let set = Sandbox::simulated(&format!("--depth 5 {options}"));
        ["ref.fa", "truth.vcf", "sample.bam"].map(|name| std::fs::read(set.path(name)).unwrap())
    };
    let first = files("--threads 1");
    assert!(first == files("--threads 3"));
    assert!(first.iter().zip(files("--seed 2")).all(|(own, other)| *own != other));
}

#[test]
fn the_reads_spell_the_haplotype_that_the_truth_describes() {
    const WORD: usize = 32;
    let set = Sandbox::simulated(&format!(
        "--contigs 1 --ploidy 1 --snp-rate 0 --noise 0 --untemplated 0.5 --variants 12 --fastq \
         --classes {CLASSES_ON_ONE_CONTIG}"
    ));
    let mut haplotype = set.contig("chr1");
    for record in set.vcf("truth.vcf").records.iter().rev() {
        haplotype = record.applied_to(&haplotype).unwrap();
    }
    let mut fastq = String::new();
    for name in ["sample_1.fastq.gz", "sample_2.fastq.gz"] {
        let file = std::fs::File::open(set.path(name)).unwrap();
        fastq += &std::io::read_to_string(flate2::read::MultiGzDecoder::new(file)).unwrap();
    }
    let inner = &haplotype.as_bytes()[500..haplotype.len() - 500];
    let mut unseen: rustc_hash::FxHashSet<_> = inner.windows(WORD).collect();
    let reads = fastq.lines().skip(1).step_by(4);
    let reads: Vec<_> =
        reads.flat_map(|read| [read.to_owned(), reverse_complement(read)]).collect();
    for word in reads.iter().flat_map(|read| read.as_bytes().windows(WORD)) {
        unseen.remove(word);
    }
    assert_eq!(unseen.len(), 0);
}

#[test]
fn alignments_agree_with_the_reference_and_with_their_mates() {
    let set = Sandbox::simulated("--depth 10 --classes segdup,deletion,long-insertion,inversion");
    let (records, contigs) = (alignments(&set, "sample"), [set.contig("chr1"), set.contig("chr2")]);
    assert!(records.is_sorted_by_key(|record| (record.tid() as u32, record.pos())));
    let primaries = || records.iter().filter(is_primary);
    let places: HashMap<_, _> = primaries()
        .map(|record| {
            ((record.qname(), record.is_first_in_template()), (record.tid(), record.pos()))
        })
        .collect();
    for record in primaries() {
        let mate = places[&(record.qname(), !record.is_first_in_template())];
        assert_eq!(mate, (record.mtid(), record.mpos()));
        if let [Cigar::Match(_)] = record.cigar().take().0[..] {
            let reference = &contigs[record.tid() as usize].as_bytes()[record.pos() as usize..];
            let bases = record.seq().as_bytes();
            let edits = bases.iter().zip(reference).filter(|(a, b)| a != b).count();
            assert_eq!(record.aux(b"NM").unwrap(), Aux::U8(edits as u8));
        }
    }
    let has = |tag: &[u8], record: &bam::Record| record.aux(tag).is_ok();
    assert!(records.iter().any(|record| record.mapq() == 0 && has(b"XA", record)));
    assert!(records.iter().any(|record| record.is_supplementary() && has(b"SA", record)));
    assert!(records.iter().any(|record| record.is_unmapped() && !record.is_mate_unmapped()));
    assert!(records.iter().any(bam::Record::is_duplicate));
}

#[test]
fn depth_follows_the_copies_of_each_chromosome() {
    let set = Sandbox::simulated(
        "--design trio --contigs 3 --sex-chromosomes --variants 0 --classes deletion --depth 10 --noise 0",
    );
    for (sample, expected) in [("father", [10.0, 5.0, 5.0]), ("mother", [10.0, 10.0, 0.0])] {
        let records = alignments(&set, sample);
        for (contig, expected) in (0..).zip(expected) {
            let reads = records.iter().filter(|record| record.tid() == contig).count();
            let depth = reads as f64 * 150.0 / 66_666.0;
            assert!((depth - expected).abs() < 0.7, "{sample}, contig {contig}: {depth}");
        }
    }
}

#[test]
fn a_child_has_one_allele_from_each_parent() {
    let set =
        Sandbox::simulated("--design trio --de-novo 0 --variants 24 --max-size 500 --depth 0");
    let mut seen = HashSet::new();
    for record in set.vcf("truth.vcf").records {
        let [child, father, mother] = [0, 1, 2].map(|sample| record.format(sample, "GT").unwrap());
        let (a, b) = child.split_once('/').unwrap();
        let inherits = |a, b| father.contains(a) && mother.contains(b);
        assert!(inherits(a, b) || inherits(b, a), "{record:?}");
        seen.insert(child.to_owned());
    }
    assert_eq!(seen.len(), 3);
}

#[test]
fn a_somatic_deletion_takes_its_share_of_the_tumour_and_none_of_the_normal() {
    let set = Sandbox::simulated(
        "--design tumour --somatic 1 --allele-fractions 0.3 --classes deletion --variants 1 \
         --genome-size 60k --contigs 1 --min-size 20k --max-size 20k --noise 0",
    );
    let start = set.vcf("truth.vcf").records[0].position();
    for (sample, expected) in [("tumour", 21.0), ("normal", 30.0)] {
        let is_inside = |record: &&bam::Record| (start..start + 20_000).contains(&record.pos());
        let depth = alignments(&set, sample).iter().filter(is_inside).count() as f64 * 150.0 / 2e4;
        assert!((depth - expected).abs() < 2.0, "{sample}: {depth}");
    }
}

#[test]
fn an_impossible_request_is_refused_with_the_option_to_change() {
    let sandbox = Sandbox::new();
    for (options, cure) in [
        ("--genome-size 10k --variants 100", "--genome-size"),
        ("--min-size 2k --max-size 1k", "--min-size"),
        ("--contigs 1 --classes translocation", "--contigs"),
        ("--design trio --ploidy 1", "--ploidy"),
        ("--genome-size much", "50k"),
    ] {
        let message = sandbox.refusal("sv-simulate", &words(&format!("--output set {options}")));
        assert!(message.contains(cure), "{message}");
    }
    assert!(!sandbox.path("set/truth.vcf").exists());
}
