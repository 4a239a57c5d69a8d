//! Input that cannot be used. The message names the cause and the cure, and nothing is lost.

use std::fs;

use super::molecule::Bench;
use super::*;

#[test]
fn another_reference_is_refused_and_the_earlier_results_stay() {
    let set = clean_bam();
    set.call_on("sample.bam");
    let manifest = fs::read(set.path("calls.work/manifest.bin")).unwrap();
    let [one, two] = ["chr1", "chr2"].map(|name| set.contig(name));
    for (fasta, cause) in [
        (format!(">1\n{one}\n>2\n{two}\n"), "no contig \"chr1\", but it has \"1\""),
        (format!(">chr1\n{one}A\n>chr2\n{two}\n"), "30000 bases there, but 30001"),
        (format!(">chr1\n{one}\n"), "no contig \"chr2\""),
        (format!(">chr1\n{two}\n>chr2\n{one}\n"), "differ from the reference"),
    ] {
        set.write("ref.fa", fasta);
        set.assert_refused("sample.bam", &["sample.bam", cause, "give the FASTA"]);
    }
    for junk in ["", "ACGT\n", "@r\nACGT\n+\nIIII\n", ">a\nAC\n>a\nAC\n"] {
        set.write("ref.fa", junk);
        set.assert_refused("sample.bam", &["cannot use the reference ref.fa"]);
    }
    assert_eq!(fs::read(set.path("calls.work/manifest.bin")).unwrap(), manifest);
}

#[test]
fn unsorted_reads_are_refused() {
    let (set, mut sam) = clean();
    let last = sam.reads.len() * 9 / 10;
    sam.reads.swap(last, last - 500);
    set.save_as("late.bam", "bam", &sam);
    set.save_as("late.cram", "cram", &sam);
    sam.reads.sort_by(|one, other| one.name.cmp(&other.name));
    set.save_as("by-name.bam", "bam", &sam);
    set.save_as("by-name.sam", "sam", &sam);
    for name in ["late.bam", "late.cram", "by-name.bam", "by-name.sam"] {
        set.assert_refused(name, &[name, "not sorted by position", "samtools sort"]);
    }
}

#[test]
fn a_truncated_or_corrupt_file_is_refused() {
    let (set, sam) = clean();
    for name in ["reads.bam", "reads.cram"] {
        set.save_indexed(name, &sam);
        let mut bytes = fs::read(set.path(name)).unwrap();
        let middle = bytes.len() / 2;
        set.write(name, &bytes[..middle]);
        set.assert_refused(name, &[name, "truncated", "again"]);
        bytes[middle..middle + 20].fill(7);
        set.write(name, &bytes);
        set.assert_refused(name, &[name, "corrupt"]);
    }
    let text = sam.text();
    set.write("cut.sam", &text[..text.rfind("\t150M\t").unwrap()]);
    set.assert_refused("cut.sam", &["cut.sam", "is not valid SAM"]);
}

#[test]
fn the_index_of_another_file_is_refused() {
    let (set, sam) = clean();
    let mut half = sam.clone();
    half.reads.truncate(sam.reads.len() * 3 / 4);
    for (name, index) in [("reads.bam", "reads.bam.bai"), ("reads.cram", "reads.cram.crai")] {
        for (indexed, given) in [(&half, &sam), (&sam, &half)] {
            set.save_indexed(name, indexed);
            set.save(name, given);
            set.assert_refused(name, &[index, "does not fit", "samtools index"]);
        }
        set.write(index, "junk");
        set.assert_refused(name, &[index, "does not fit"]);
    }
}

#[test]
fn long_reads_are_refused() {
    let mut bench = Bench::new(&[("c", 40_000)]);
    (bench.read_length, bench.shortest_fragment) = (5000, 6000);
    bench.sequence(10, &[("c", 0..40_000)]);
    bench.saved().assert_refused("reads.bam", &["long reads", "use a long-read caller"]);
}

#[test]
fn files_that_hold_no_alignments_are_refused_together() {
    let set = clean_bam();
    set.write("reads.fq", "@read\nACGT\n+\nIIII\n");
    set.write("empty.bam", "");
    set.write("headless.sam", CLEAN.sam.text().lines().last().unwrap());
    let expected = [
        "6 problems",
        "FASTQ; align",
        "empty",
        "lists no contig",
        "is an index",
        "no file absent.bam",
    ];
    set.assert_refused(
        "reads.fq empty.bam headless.sam sample.bam.bai truth.vcf absent.bam",
        &expected,
    );
}

#[test]
fn a_wrong_or_missing_intermediate_names_the_stage_that_makes_it() {
    let (set, mut sam) = clean();
    set.save("a.bam", &sam);
    sam.declare(&["ID:sample SM:other"]);
    set.save("b.bam", &sam);
    set.call_on("a.bam b.bam");
    let foreign = Sandbox::simulated("--genome-size 60k --seed 2 --variants 0 --depth 1");
    foreign.call_on("sample.bam");

    let read = |set: &Sandbox, name: &str| fs::read(set.path("calls.work").join(name)).unwrap();
    let own = read(&set, "evidence/sample.2.bin");
    let newer = [b"#svpipe evidence 9", &own["#svpipe evidence 1".len()..]].concat();
    let path = set.path("calls.work/evidence/sample.2.bin");
    for (bytes, cause) in [
        (Some(read(&set, "loci.bin")), "holds loci, not evidence"),
        (Some(newer), "a newer svpipe"),
        (Some(read(&set, "evidence/other.2.bin")), "of sample other"),
        (Some(read(&set, "evidence/sample.1.bin")), "shard"),
        (Some(read(&foreign, "evidence/sample.2.bin")), "another reference"),
        (Some(own[..own.len() / 2].to_vec()), "truncated"),
        (None, "is missing"),
    ] {
        bytes.map_or_else(|| fs::remove_file(&path), |bytes| fs::write(&path, bytes)).unwrap();
        let message = set.refusal("sv-cluster", &words("--work-dir calls.work --min-support 3"));
        assert_mentions(&message, &["sample.2.bin", cause, "sv-extract"]);
    }
    set.call_on("a.bam b.bam");
    assert_eq!(fs::read(path).unwrap(), own);
}

#[test]
fn an_option_outside_its_range_is_refused_before_any_read_is_extracted() {
    let set = clean_bam();
    for option in [
        "--threads=100000",
        "--shard-size=0",
        "--max-pileup=0",
        "--concordant-quantile=2",
        "--scan-fraction=0",
        "--false-peaks=-1",
        "--min-support=0",
        "--max-contigs=0",
        "--noise=1.5",
        "--max-fragments=0",
        "--resolve=guess",
        "--ploidy=0",
        "--ploidy=2.5",
        "--min-qual=NaN",
    ] {
        set.assert_refused(&format!("{option} sample.bam"), &[option.split('=').next().unwrap()]);
        assert!(!set.path("calls.work/evidence").exists(), "{option}");
    }
    set.assert_refused("--region chr1:40,000-50,000 sample.bam", &["chr1 ends at 30000"]);
}

#[test]
fn a_faulty_text_file_is_refused_before_any_read_is_extracted() {
    let set = clean_bam();
    set.write("bad.txt", "chr1\t5\n");
    for option in ["--exclude", "--region", "--ploidy", "--sites", "--elements"] {
        for file in ["bad.txt", "absent.txt"] {
            set.assert_refused(&format!("{option} {file} sample.bam"), &[file]);
            assert!(!set.path("calls.work/evidence").exists(), "{option} {file}");
        }
    }
}

#[test]
fn an_output_that_cannot_be_written_is_refused() {
    let set = clean_bam();
    for output in ["ref.fa/calls.vcf", ".", "sample.bam"] {
        let message =
            set.refusal("sv-call", &["--reference", "ref.fa", "--output", output, "sample.bam"]);
        assert_mentions(&message, &[output]);
    }
}

#[test]
fn bisulfite_reads_are_not_blamed_on_the_reference() {
    let (set, mut sam) = clean();
    sam.each(|read| {
        let (from, to) = if read.lot(2) == 0 { ('C', "T") } else { ('G', "A") };
        read.bases = read.bases.replace(from, to);
    });
    set.save("reads.bam", &sam);
    set.assert_refused("reads.bam", &["bisulfite"]);
}
