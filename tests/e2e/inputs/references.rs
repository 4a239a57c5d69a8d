//! The same reference, however its FASTA is written.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use super::*;

pub(super) fn bgzipped(set: &Sandbox, bytes: &[u8]) -> Vec<u8> {
    let path = set.path("packed");
    rust_htslib::bgzf::Writer::from_path(&path).unwrap().write_all(bytes).unwrap();
    std::fs::read(path).unwrap()
}

pub(super) fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn any_spelling_of_the_fasta_gives_the_same_records_from_bam_and_cram() {
    let (set, sam) = clean();
    set.save_indexed("reads.bam", &sam);
    set.save_indexed("reads.cram", &sam);
    let (fasta, one, two) = (&CLEAN.reference, set.contig("chr1"), set.contig("chr2"));
    let spellings = [
        ("lower-case", fasta.to_lowercase().into_bytes()),
        ("crlf", fasta.replace('\n', "\r\n").into_bytes()),
        ("bgzip", bgzipped(&set, fasta.as_bytes())),
        ("gzip", gzipped(fasta.as_bytes())),
        (
            "ragged",
            format!("\u{feff}>chr1 a title\n{}\n{}\n\n>chr2\n{two}", &one[..7], &one[7..]).into(),
        ),
        ("extra", format!(">chr1\n{one}\n>chr2\n{two}\n>decoy\nACGTNNAC\n").into()),
    ];
    for (name, bytes) in spellings {
        set.write(name, bytes);
        for reads in ["reads.bam", "reads.cram"] {
            let work = format!("{name}-{reads}");
            set.run(
                "sv-call",
                &["--reference", name, "--output", "calls.vcf", "--work-dir", &work, reads],
            );
            assert_eq!(set.vcf("calls.vcf").records, CLEAN.calls.records, "{work}");
        }
    }
}

#[test]
fn contigs_may_come_in_another_order() {
    let set = clean_bam();
    let [one, two] = ["chr1", "chr2"].map(|name| set.contig(name));
    set.write("ref.fa", format!(">decoy\nACGT\n>chr2\n{two}\n>chr1\n{one}\n"));
    assert_eq!(set.call_on("sample.bam").records[0].contig(), "chr2");
    set.assert_finds_the_truth();
}

#[test]
fn iupac_codes_never_reach_the_vcf() {
    let set = clean_bam();
    let mut contigs = ["chr1", "chr2"].map(|name| (name, set.contig(name)));
    for (name, bases) in &mut contigs {
        let own = CLEAN.calls.passing().filter(|record| record.contig() == *name);
        let anchors = own.map(|record| record.position() as usize - 1);
        for (at, code) in
            (0..bases.len()).step_by(997).chain(anchors).zip("RyKMSWBDHVn".chars().cycle())
        {
            bases.replace_range(at..=at, &code.to_string());
        }
    }
    set.write("ref.fa", contigs.map(|(name, bases)| format!(">{name}\n{bases}\n")).concat());
    for record in set.call_on("sample.bam").records {
        assert!(record.column(3).chars().all(|base| "ACGTN".contains(base)), "{record:?}");
    }
    set.assert_finds_the_truth();
}

#[test]
fn the_fasta_may_lack_contigs_that_hold_no_reads() {
    let (set, mut sam) = clean();
    sam.header.insert(1, "@SQ\tSN:chrEBV\tLN:8".into());
    set.write("ref.fa", format!("{}>chrEBV\nACGTACGT\n", CLEAN.reference));
    set.save("reads.cram", &sam);
    set.save("reads.bam", &sam);
    set.write("ref.fa", &CLEAN.reference);
    for reads in ["reads.bam", "reads.cram"] {
        // The `.fai` is still that of the longer FASTA.
        set.call_on(reads);
        set.assert_same_records();
    }
}
