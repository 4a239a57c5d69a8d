//! Input past the limits, under a cap on memory and on processor time.

use std::io::Error;
use std::os::unix::process::CommandExt;

use super::molecule::Bench;
use super::references::gzipped;
use super::*;
use crate::support::succeed;

/// Several times what these runs need, and far below what they would without the limits.
const MOST_BYTES: u64 = 400 << 20;
const MOST_SECONDS: u64 = 120;

/// Runs `sv-call` under the caps, and gives its log.
#[track_caller]
fn call_capped(set: &Sandbox, arguments: &str) -> String {
    let mut command = set.command(
        "sv-call",
        &words(&format!("{} --threads 2 {arguments}", CALL.replace("--quiet", ""))),
    );
    let cap = || {
        for (resource, most) in [(libc::RLIMIT_DATA, MOST_BYTES), (libc::RLIMIT_CPU, MOST_SECONDS)]
        {
            // SAFETY: the limit outlives the call.
            if unsafe {
                libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most })
            } != 0
            {
                return Err(Error::last_os_error());
            }
        }
        Ok(())
    };
    // SAFETY: the closure makes system calls only, and does not allocate.
    succeed(unsafe { command.pre_exec(cap) }).stderr
}

/// A contig of 100 kb with a deletion near its start.
fn bench() -> Bench {
    let mut bench = Bench::new(&[("c", 100_000)]);
    bench.sequence(10, &[("c", 0..100_000)]);
    bench.sequence(10, &[("c", 0..4000), ("c", 5000..100_000)]);
    bench
}

#[track_caller]
fn assert_deletion_stays(set: &Sandbox) {
    let calls = rounded(&set.vcf("calls.vcf"));
    assert!(calls.iter().any(|call| call == "c:4000 DEL 5000 0/1"), "{calls:#?}");
}

#[test]
fn a_pile_up_of_100_000x_is_subsampled_and_listed() {
    let mut bench = bench();
    (bench.read_length, bench.shortest_fragment) = (100, 100);
    bench.sequence(100_000, &[("c", 30_000..30_150), ("c", 30_650..30_800)]);
    let set = bench.saved();
    assert_mentions(&call_capped(&set, "reads.bam"), &["subsampled", "c:"]);
    assert_deletion_stays(&set);
    // It has a record, though one that is filtered: no fragment reaches far from the junction.
    assert!(set.vcf("calls.vcf").records.iter().any(|record| round(record.position()) == 30_150));
    let evidence = set.run("sv-view", &["calls.work/evidence/reads.1.bin"]).stdout;
    assert!(evidence.lines().any(|line| line.starts_with("capped\tc\t")));
}

#[test]
fn a_hub_of_a_thousand_junctions_is_bounded() {
    let mut bench = bench();
    bench.shortest_fragment = 150;
    for partner in 0..1000 {
        let (end, start) = (10_000 + partner % 50, 20_000 + 75 * partner);
        bench.sequence(3, &[("c", end - 200..end), ("c", start..start + 200)]);
    }
    let set = bench.saved();
    call_capped(&set, "reads.bam");
    assert_deletion_stays(&set);
}

#[test]
fn thousands_of_places_for_a_read_are_bounded() {
    let mut bench = bench();
    let places: String =
        (0..2000).map(|rank| format!("c,+{},100M,1;", 20_000 + 37 * rank)).collect();
    for read in bench.sam.reads.iter_mut().filter(|read| (10_000..11_000).contains(&read.position))
    {
        (read.mapq, read.tags) = (0, vec![format!("XA:Z:{places}")]);
    }
    let set = bench.saved();
    call_capped(&set, "reads.bam");
    assert_eq!(rounded(&set.vcf("calls.vcf")), ["c:4000 DEL 5000 0/1"]);
}

#[test]
fn hundreds_of_given_sites_at_one_place_are_all_answered() {
    let set = bench().saved();
    let site = |rank| format!("c\t4000\ts{rank}\tN\t<DEL>\t.\t.\tSVTYPE=DEL;END={}\n", 4700 + rank);
    let header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n";
    set.write("sites.vcf", header.to_owned() + &(0..600).map(site).collect::<String>());
    call_capped(&set, "--sites sites.vcf reads.bam");
    assert_eq!(set.vcf("calls.vcf").records.len(), 600);
}

#[test]
fn sites_are_read_without_holding_their_file() {
    let set = bench().saved();
    let record = format!("c\t4000\t.\tN\t<DEL>\t.\t.\tEND=5000;NOTE={}\n", "x".repeat(1 << 20));
    let header = gzipped(b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n");
    let records = (MOST_BYTES >> 20) as usize;
    set.write("sites.vcf.gz", [header, gzipped(record.as_bytes()).repeat(records)].concat());
    call_capped(&set, "--sites sites.vcf.gz reads.bam");
    assert_eq!(set.vcf("calls.vcf").passing().count(), records);
}
