//! Every program ends on a terminal, and leaves its messages and nothing else on the screen.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use crate::support::{Ended, Sandbox, Terminal, Way, succeed, words};

const CALL: &str = "--reference ref.fa --output calls.vcf --work-dir work sample.bam";

#[track_caller]
fn on_a_terminal(command: Command, kind: &str) -> Ended {
    let ended = Terminal::start(command, kind).wait();
    assert!(ended.status.success(), "{}", ended.raw);
    ended.assert_clean();
    ended
}

#[test]
fn every_program_ends_with_a_clean_screen() {
    let set = Sandbox::new();
    for line in [
        "sv-simulate --output . --genome-size 100k --variants 4 --classes deletion --max-size 2k",
        "sv-plan --work-dir work --reference ref.fa sample.bam",
        "sv-extract --work-dir work",
        "sv-libstats --work-dir work",
        "sv-scan --work-dir work",
        "sv-cluster --work-dir work",
        "sv-assemble --work-dir work",
        "sv-join --work-dir work",
        "sv-score --work-dir work",
        "sv-mcmc --work-dir work",
        "sv-genotype --work-dir work --output staged.vcf",
        "sv-view work/calls.bin",
        "sv-validate --truth truth.vcf staged.vcf",
        "sv-report --work-dir work --output report.html",
        "sv-call --reference ref.fa --output calls.vcf sample.bam",
    ] {
        let line = words(line);
        on_a_terminal(set.command(line[0], &line[1..]), "xterm");
    }
    assert_eq!(set.vcf("calls.vcf").records, set.vcf("staged.vcf").records);
}

#[test]
fn a_warning_takes_the_place_of_the_bar_and_keeps_its_line() {
    let set = Sandbox::simulated("--depth 10 --chimeras 0.15");
    let ended = on_a_terminal(set.command("sv-call", &words(CALL)), "xterm");
    let (_, rest) = ended.raw.split_once("\r\x1b[2Ksv-call: warning: ").expect("a bar made way");
    assert!(rest.lines().nth(1).unwrap().contains("% "), "the bar did not come back: {rest}");
    let screen = ended.screen();
    assert!(
        screen.iter().all(|line| line.is_empty() || line.starts_with("sv-call: ")),
        "{screen:#?}"
    );
    assert!(screen.iter().any(|line| line.contains("chimer")), "{screen:#?}");
}

#[test]
fn no_bar_is_drawn_on_a_dumb_terminal_or_when_quiet() {
    let set = Sandbox::simulated("--depth 10");
    for (kind, options) in [("dumb", "--work-dir a"), ("xterm", "--work-dir b --quiet")] {
        let ended =
            on_a_terminal(set.command("sv-call", &words(&format!("{CALL} {options}"))), kind);
        assert!(!ended.drew_a_bar() && !ended.raw.contains('\x1b'), "{}", ended.raw);
        assert_eq!(ended.raw.contains("PASS calls"), kind == "dumb");
    }
}

#[test]
fn ctrl_c_leaves_a_clean_screen_and_a_run_that_can_be_resumed() {
    let set = Sandbox::simulated("");
    let calm = set.call("sample.bam").records;
    // Nothing reads this pipe, so the run cannot end before the key is pressed.
    succeed(Command::new("mkfifo").arg(set.path("pipe")));
    let stuck = set.command("sv-call", &words(&format!("{CALL} --output pipe")));
    let ended = Terminal::start(stuck, "xterm").interrupt_at("% ");
    assert_eq!(ended.status.signal(), Some(libc::SIGINT));
    ended.assert_clean();
    on_a_terminal(set.command("sv-call", &words(&format!("{CALL} --output again.vcf"))), "xterm");
    assert_eq!(set.vcf("again.vcf").records, calm);
}

#[test]
fn make_call_draws_bars_unless_its_jobs_share_the_screen() {
    let set = Sandbox::simulated("--depth 15");
    let alone = set.make(&words("call BAM=sample.bam REF=ref.fa OUT=alone"));
    assert!(on_a_terminal(alone, "xterm").drew_a_bar());
    assert!(!on_a_terminal(set.pipeline(Way::Make, "out", "sample.bam", ""), "xterm").drew_a_bar());
    assert_eq!(set.vcf("alone/calls.vcf.gz").records, set.vcf("out/calls.vcf.gz").records);
}

#[test]
fn make_demo_ends() {
    let set = Sandbox::new();
    let ended = on_a_terminal(set.make(&["demo"]), "xterm");
    assert!(ended.drew_a_bar() && ended.raw.contains("Open the report"), "{}", ended.raw);
}

#[test]
fn the_bar_moves_through_the_extraction_of_one_small_contig() {
    let set = Sandbox::new();
    set.run("sv-simulate", &words("--output . --genome-size 1M --contigs 1 --variants 4"));
    let ended = on_a_terminal(set.command("sv-call", &words(&format!("{CALL} -t 1"))), "xterm");
    let shown = ended.percentages("extract");
    assert!(shown.iter().any(|percent| (1..100).contains(percent)), "{shown:?}");
}
