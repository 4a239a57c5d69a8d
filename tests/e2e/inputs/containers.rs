//! BAM, CRAM, SAM and their indexes, wherever they lie.

use std::fs::{self, File, Permissions};
use std::io::{ErrorKind, Write};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use rust_htslib::bam::index;

use super::*;
use crate::support::{fail, succeed};

#[test]
fn every_container_gives_the_same_records_without_an_index() {
    let (set, sam) = clean();
    let formats = ["bam", "sam", "sam.gz", "cram,version=3.0", "cram,version=3.1"];
    for (number, format) in formats.into_iter().enumerate() {
        set.save_as(&format!("reads{number}"), format, &sam);
        set.call_on(&format!("--work-dir work{number} reads{number}"));
        set.assert_same_records();
    }
    assert!(fs::read(set.path("reads4")).unwrap().starts_with(b"CRAM\x03\x01"));
}

#[test]
fn an_index_is_used_under_any_of_its_names() {
    let (set, sam) = clean();
    for (reads, name, kind) in [
        ("a.bam", "a.bai", index::Type::Bai),
        ("b.bam", "b.bam.csi", index::Type::Csi(14)),
        ("c.cram", "c.cram.crai", index::Type::Bai),
    ] {
        set.save(reads, &sam);
        index::build(set.path(reads), Some(set.path(name)), kind, 1).unwrap();
        let line = format!("--reference ref.fa --output calls.vcf {reads}");
        assert!(!set.run("sv-call", &words(&line)).stderr.contains("indexing"), "{name}");
        set.assert_same_records();
    }
}

#[test]
fn reads_may_come_through_a_pipe() {
    let (set, sam) = clean();
    for name in ["reads.sam", "reads.bam", "reads.cram"] {
        set.save(name, &sam);
        let mut command = set.command("sv-call", &words(&format!("{CALL} --work-dir {name}.d -")));
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(&fs::read(set.path(name)).unwrap()).unwrap();
        assert!(child.wait().unwrap().success(), "{name}");
        set.assert_same_records();
    }
    let mut redirected = set.command("sv-call", &words(&format!("{CALL} -")));
    succeed(redirected.stdin(File::open(set.path("reads.bam")).unwrap()));
    set.assert_same_records();
}

#[test]
fn nothing_is_written_into_a_read_only_folder_with_an_odd_name() {
    let (set, sam) = clean();
    let folder = "my data: $(x) #1's";
    let [reads, reference] = ["the reads.bam", "the ref.fa"].map(|name| format!("{folder}/{name}"));
    fs::create_dir(set.path(folder)).unwrap();
    set.save(&reads, &sam);
    set.write(&reference, &CLEAN.reference);
    let permit =
        |mode| fs::set_permissions(set.path(folder), Permissions::from_mode(mode)).unwrap();
    permit(0o555);
    set.run("sv-call", &["--reference", &reference, "--output", "my calls.vcf.gz", &reads]);
    permit(0o755);
    assert_eq!(set.vcf("my calls.vcf.gz").records, CLEAN.calls.records);
    // The permissions do not bind root.
    assert_eq!(fs::read_dir(set.path(folder)).unwrap().count(), 2);
}

/// The right bases are to be had through the header's UR, REF_PATH, REF_CACHE and a server.
#[test]
fn a_cram_is_decoded_with_the_given_reference_alone() {
    let (set, sam) = clean();
    set.save("reads.cram", &sam);
    let reader = rust_htslib::bam::Reader::from_path(set.path("reads.cram")).unwrap();
    let header = rust_htslib::bam::Read::header(&reader).as_bytes();
    let header = String::from_utf8_lossy(header);
    assert!(header.contains("UR:"));
    fs::create_dir(set.path("cache")).unwrap();
    for (name, sum) in ["chr1", "chr2"].into_iter().zip(header.split("M5:").skip(1)) {
        set.write(format!("cache/{}", &sum[..32]), set.contig(name));
    }
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let cache = format!("{}/%s", set.path("cache").display());
    let url = format!("http://{}/%s", server.local_addr().unwrap());

    let [one, two] = ["chr1", "chr2"].map(|name| set.contig(name));
    for (fasta, expected) in [
        (format!(">chr1\n{one}\n"), "no contig \"chr2\""),
        (format!(">chr2\n{two}\n"), "reference"),
        (format!(">chr1\n{one}\n>chr2\n{one}\n"), "chr2 has other bases"),
        (format!(">chr1\n{two}\n>chr2\n{two}\n"), "chr1 has other bases"),
    ] {
        set.write("other.fa", fasta);
        for (path, cache) in [(&cache, &cache), (&url, &String::new())] {
            let line = words("--reference other.fa --output calls.vcf reads.cram");
            let mut command = set.command("sv-call", &line);
            let message = fail(command.env("REF_PATH", path).env("REF_CACHE", cache));
            assert_mentions(&message, &["reads.cram", expected]);
        }
    }
    assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
    assert!(!set.path("calls.vcf").exists());
}

#[test]
fn no_reads_or_no_variants_give_an_empty_vcf() {
    let set = Sandbox::simulated("--genome-size 60k --variants 0");
    assert_eq!(set.call_on("sample.bam").passing().count(), 0);
    let mut sam = Sam::read(&set.path("sample.bam"));
    sam.reads.truncate(50);
    sam.each(sam::Read::unmap);
    sam.each(|read| (read.contig, read.position) = ("*".into(), 0));
    sam.fix_mates();
    set.save("unmapped.bam", &sam);
    sam.reads.clear();
    ["none.bam", "none.sam", "none.cram"].into_iter().for_each(|name| set.save(name, &sam));
    for name in ["unmapped.bam", "none.bam", "none.sam", "none.cram"] {
        set.run("sv-call", &["--reference", "ref.fa", "--output", "calls.vcf.gz", name]);
        let calls = set.vcf("calls.vcf.gz");
        assert_eq!((calls.records.len(), calls.samples()), (0, vec!["sample"]), "{name}");
        assert!(set.path("calls.vcf.gz.tbi").is_file());
    }
}

/// A BAI without its pseudo-bins and its count of unplaced reads, which are both optional.
fn without_counts(index: &[u8]) -> Vec<u8> {
    const PSEUDO_BIN: usize = 37_450;
    let number = |at: usize| u32::from_le_bytes(index[at..at + 4].try_into().unwrap()) as usize;
    let (mut bare, mut at) = (index[..8].to_vec(), 8);
    for _ in 0..number(4) {
        let (count, mut bins) = (number(at), Vec::new());
        at += 4;
        for _ in 0..count {
            let size = 8 + 16 * number(at + 4);
            bins.extend((number(at) != PSEUDO_BIN).then(|| &index[at..at + size]));
            at += size;
        }
        let linear = 4 + 8 * number(at);
        bare.extend(
            [&(bins.len() as u32).to_le_bytes(), &*bins.concat(), &index[at..at + linear]].concat(),
        );
        at += linear;
    }
    bare
}

#[test]
fn an_index_may_lack_its_counts_but_not_the_last_reads() {
    let (set, mut sam) = clean();
    let bare = |name: &str| without_counts(&std::fs::read(set.path(name)).unwrap());
    set.save_indexed("sample.bam", &sam);
    set.write("sample.bam.bai", bare("sample.bam.bai"));
    set.call_on("sample.bam");
    set.assert_same_records();

    sam.reads.retain(|read| read.contig == "chr1");
    set.save_indexed("half.bam", &sam);
    set.write("sample.bam.bai", bare("half.bam.bai"));
    set.assert_refused("sample.bam", &["does not fit"]);
}
