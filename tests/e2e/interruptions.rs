//! A run that is killed, runs out of room or meets another ends like an undisturbed one.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{Sandbox, Snapshot, Way, fail, succeed};

/// A sandbox with an undisturbed run in `calm`.
fn with_calm_run() -> Sandbox {
    let sandbox = Sandbox::simulated("--depth 15");
    sandbox.records_by(Way::Call, "calm", "sample.bam", "");
    sandbox
}

fn files(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    Snapshot::of(sandbox.path(folder)).names().map(String::from).collect()
}

#[track_caller]
fn assert_ends_like_the_calm_run(sandbox: &Sandbox) {
    sandbox.records_by(Way::Call, "out", "sample.bam", "");
    assert_eq!(files(sandbox, "out"), files(sandbox, "calm"));
    for name in files(sandbox, "calm") {
        let bytes = |folder| fs::read(sandbox.path(folder).join(&name)).unwrap();
        if name.ends_with("called.tsv") {
            // The digest of the last job takes in the path of its output.
            let jobs = |folder| String::from_utf8(bytes(folder)).unwrap().lines().count();
            assert_eq!(jobs("out"), jobs("calm"));
            continue;
        }
        let expected = match name.ends_with("arguments.txt") {
            true => {
                String::from_utf8(bytes("calm")).unwrap().replace("/calm/", "/out/").into_bytes()
            }
            false => bytes("calm"),
        };
        assert!(bytes("out") == expected, "{name} differs");
    }
}

#[test]
fn a_run_killed_at_every_file_ends_with_the_same_bytes() {
    let sandbox = with_calm_run();
    fs::create_dir(sandbox.path("out")).unwrap();
    // A file counts from the moment that it is opened, so many of the kills fall within a write.
    for count in 1..=files(&sandbox, "calm").len() {
        let mut command = sandbox.pipeline(Way::Call, "out", "sample.bam", "");
        let mut run = command.stderr(Stdio::null()).spawn().unwrap();
        while run.try_wait().unwrap().is_none() && files(&sandbox, "out").len() < count {
            std::thread::sleep(Duration::from_micros(500));
        }
        run.kill().unwrap();
        assert!(matches!(run.wait().unwrap().code(), None | Some(0)), "a rerun failed");
    }
    assert_ends_like_the_calm_run(&sandbox);
}

#[test]
fn a_run_out_of_room_says_so_and_can_be_resumed() {
    let sandbox = with_calm_run();
    // A limit on the size of files fails a write midway as a full disk does, and needs no root.
    for blocks in [0, 1, 20] {
        let call = sandbox.pipeline(Way::Call, "out", "sample.bam", "");
        let mut limited = Command::new("sh");
        limited.current_dir(sandbox.root());
        limited.args(["-c", &format!("ulimit -f {blocks}; exec \"$@\""), "sh"]);
        let message = fail(limited.arg(call.get_program()).args(call.get_args()));
        assert!(message.contains("cannot write") && message.contains("make room"), "{message}");
        let left = files(&sandbox, "out");
        let is_partial = |name: &String| name.contains("partial") || name.contains("vcf");
        assert!(!left.iter().any(is_partial), "{left:?}");
    }
    assert_ends_like_the_calm_run(&sandbox);
}

#[test]
fn runs_that_share_a_work_directory_each_get_their_own_calls() {
    let sandbox = with_calm_run();
    let options = "--region chr2 --noise 0.01";
    let other = sandbox.records_by(Way::Call, "other", "sample.bam", options);
    let mut runs = [
        sandbox.pipeline(Way::Make, "out", "sample.bam", ""),
        sandbox.pipeline(Way::Make, "out", "sample.bam", ""),
        sandbox.pipeline(Way::Call, "out", "sample.bam", &format!("{options} --output a.vcf")),
        sandbox.pipeline(Way::Call, "out", "sample.bam", "--output b.vcf"),
    ];
    std::thread::scope(|scope| {
        for run in &mut runs {
            scope.spawn(|| succeed(run));
        }
    });
    let calm = sandbox.vcf("calm/calls.vcf.gz").records;
    assert_eq!(sandbox.vcf("out/calls.vcf.gz").records, calm);
    assert_eq!(sandbox.vcf("a.vcf").records, other);
    assert_eq!(sandbox.vcf("b.vcf").records, calm);
}
