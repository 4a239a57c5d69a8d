//! Our readers of FASTA and VCF beside htslib's: they must agree, and the times are printed.

use std::io::Write;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rust_htslib::bcf::{self, Read};
use rust_htslib::{bgzf, faidx};

use super::variants::Stream;
use crate::genome::{Interval, Reference};

fn compare<T: PartialEq>(task: &str, ours: impl FnOnce() -> T, theirs: impl FnOnce() -> T) {
    let start = Instant::now();
    let (found, middle) = (ours(), start.elapsed());
    let (expected, end) = (theirs(), start.elapsed());
    assert!(found == expected, "{task}");
    println!("{task}: htslib takes {:.1} times as long", (end - middle).div_duration_f64(middle));
}

#[test]
#[ignore = "a benchmark"]
fn readers_beside_htslib() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), rand_pcg::Pcg64Mcg::seed_from_u64(1));
    let mut fasta = b">a\n".to_vec();
    for _ in 0..100_000 {
        fasta.extend((0..60).map(|_| b"ACGT"[random.random_range(0..4)]).chain([b'\n']));
    }
    let [plain, packed, vcf] = ["a.fa", "a.fa.gz", "a.vcf"].map(|name| folder.path().join(name));
    std::fs::write(&plain, &fasta).unwrap();
    bgzf::Writer::from_path(&packed).unwrap().write_all(&fasta).unwrap();
    // A locus asks for a few stretches at each of two ends, in turn.
    let loci = Vec::from_iter((0..2000).map(|_| [0; 2].map(|_| random.random_range(0..5_990_000))));
    let starts = || {
        loci.iter().flat_map(|ends| (0..4).flat_map(move |step| ends.map(|end| end + 200 * step)))
    };
    for (task, path) in [("FASTA", &plain), ("bgzipped FASTA", &packed)] {
        faidx::build(path).unwrap();
        let (ours, theirs) =
            (Reference::open(path).unwrap(), faidx::Reader::from_path(path).unwrap());
        compare(
            task,
            || {
                Vec::from_iter(
                    starts()
                        .map(|start| ours.fetch(Interval::new(0, start, start + 1000)).unwrap()),
                )
            },
            || {
                Vec::from_iter(starts().map(|start| {
                    theirs.fetch_seq("a", start as usize, start as usize + 999).unwrap()
                }))
            },
        );
    }

    // A population's record has hundreds of fields, of which a few are wanted.
    let keys = || (0..200).map(|rank| format!("AF_{rank}"));
    let mut text = "##fileformat=VCFv4.2\n##contig=<ID=a>\n".to_owned();
    text.extend(
        keys().map(|key| format!("##INFO=<ID={key},Number=1,Type=Float,Description=\"\">\n")),
    );
    text += "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n";
    let info = Vec::from_iter(keys().map(|key| key + "=0.25")).join(";");
    text.extend(
        (1..20_000)
            .map(|position| format!("a\t{position}\t.\tA\tA{}\t.\t.\t{info}\n", "CG".repeat(30))),
    );
    std::fs::write(&vcf, text).unwrap();
    let (mut ours, mut theirs) =
        (Stream::open(&vcf).unwrap(), bcf::Reader::from_path(&vcf).unwrap());
    compare::<Vec<f32>>(
        "VCF",
        || std::iter::from_fn(|| ours.next().unwrap()?.info("AF_100")?.parse().ok()).collect(),
        || {
            theirs
                .records()
                .map(|record| record.unwrap().info(b"AF_100").float().unwrap().unwrap()[0])
                .collect()
        },
    );
}
