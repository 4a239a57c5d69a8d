//! The fields that other programs need of a record.

use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::support::{Miniature, Sandbox, binaries, fail, reverse_complement};

#[test]
fn a_record_gives_its_strands_its_claim_and_its_homology() {
    let mut genome = Miniature::new();
    let shared = genome.a(3000..3012);
    genome.plant_repeat(6000, shared.bases(), 1);
    let allele = [
        genome.a(0..3000),
        genome.a(6000..12_000),
        genome.a(11_700..15_000),
        genome.a(15_000..17_000).reversed(),
        genome.a(17_000..20_000),
    ];
    let calls = genome.sequence(&allele, 20).unchanged("a", 20).unchanged("b", 40).call();
    let fields =
        calls.passing().map(|call| ["STRANDS", "SVCLAIM"].map(|key| call.info(key).unwrap_or(".")));
    assert_eq!(Vec::from_iter(fields), [["+-", "DJ"], ["-+", "J"], ["++,--", "."]]);
    let deletion = calls.passing().next().unwrap();
    let (start, bases) = (deletion.position() as usize, deletion.info("HOMSEQ").unwrap());
    assert!(
        bases.contains(shared.bases()) && bases == genome.a(start..start + bases.len()).bases()
    );
    for key in ["CIPOS", "CIEND"] {
        assert_eq!(deletion.info(key), Some(&*format!("0,{}", bases.len())));
    }
}

#[test]
fn a_breakend_names_its_mate_and_on_request_spells_its_new_bases() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let joined = [genome.a(0..9000), genome.novel(12), genome.b(0..7000).reversed()];
    // The other arms stay, so that the junction is the only call.
    let arms = [genome.a(9000..20_000), genome.b(7000..20_000)];
    genome.sequence(&arms[..1], 20).sequence(&arms[1..], 20);
    genome.sequence(&joined, 20).unchanged("a", 20).unchanged("b", 20).write(&set, "reads");
    let molecule: String = joined.iter().map(|piece| piece.bases()).collect();
    assert!(set.call("reads.sam").passing().all(|call| call.alt().find(']') == Some(1)));
    let calls = set.call("reads.sam --bases-in-alt");
    assert_eq!(calls.passing().count(), 2);
    for call in calls.passing() {
        let (mate, far) = call.mate().unwrap();
        assert_eq!((call.info("CHR2"), call.info("STRANDS")), (Some(mate), Some("++")));
        let spelled = [
            &set.contig(call.contig())[..call.position() as usize - 1],
            call.alt().split(']').next().unwrap(),
            &reverse_complement(&set.contig(mate)[..far as usize]),
        ]
        .concat();
        assert!(spelled == molecule || reverse_complement(&spelled) == molecule, "{call:?}");
    }
}

#[test]
fn a_star_gives_the_ploidy_of_every_contig_and_a_polyploid_gets_a_dosage() {
    let (mut genome, set) = (Miniature::new(), Sandbox::new());
    let deleted =
        [[genome.a(0..8000), genome.a(9000..20_000)], [genome.b(0..8000), genome.b(9000..20_000)]];
    genome.sequence(&deleted[0], 60).unchanged("a", 20);
    genome.sequence(&deleted[1], 40).unchanged("b", 40).write(&set, "reads");
    set.write("ploidy.bed", "b\t0\t20000\t2\n*\t*\t*\t4\treads\n");
    let calls = set.call("reads.sam --ploidy ploidy.bed");
    let [four, two] = Vec::from_iter(calls.passing())[..] else { panic!("{:?}", calls.records) };
    assert_eq!([four, two].map(|call| call.format(0, "GT").unwrap()), ["0/1/1/1", "0/1"]);
    let dosage: f64 = four.format(0, "DS").unwrap().parse().unwrap();
    assert!((dosage - 3.0).abs() < 0.3 && two.format(0, "DS").is_none(), "{:?}", calls.records);
}

#[test]
fn bcf_that_runs_out_of_room_says_so() {
    let set = Sandbox::simulated("");
    set.call("sample.bam");
    set.run("sv-call", &["--work-dir", "calls.work", "-o", "whole.bcf"]);
    // The text that the BCF is made from is a little smaller, so only the last limits let it through.
    let bytes = set.path("whole.bcf").metadata().unwrap().len();
    for limit in [0, bytes / 2, bytes - 30, bytes - 1] {
        let mut command = Command::new(binaries().join("sv-genotype"));
        command.current_dir(set.root()).env("SVPIPE_LOCKED", "1");
        command.args(["--work-dir", "calls.work", "-o", "calls.bcf"]);
        let cap = move || {
            // SAFETY: the limit outlives the call.
            unsafe {
                libc::setrlimit(
                    libc::RLIMIT_FSIZE,
                    &libc::rlimit { rlim_cur: limit, rlim_max: limit },
                )
            };
            Ok(())
        };
        // SAFETY: the closure makes one system call, and does not allocate.
        let message = fail(unsafe { command.pre_exec(cap) });
        assert!(message.contains("calls.bcf") && message.contains("make room"), "{message}");
        assert!(!set.path("calls.bcf").exists());
    }
}
