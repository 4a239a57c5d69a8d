//! `sv-slurm`. `make test-slurm` runs the ignored tests, on a Slurm of its own.

use std::fs;

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Sandbox, Snapshot, Way, assert_says, fail, succeed, words};

/// The stages that `sv-slurm` said it submitted, each with its number of tasks.
fn submitted(message: &str) -> Vec<String> {
    let lines = message.lines().filter(|line| line.contains(" is job ")).map(words);
    lines.map(|words| format!("{} {}", words[1], words[6])).collect()
}

#[test]
fn a_dry_run_prints_a_chain_of_arrays_and_runs_nothing() {
    let sandbox = Sandbox::simulated("--depth 5 --design trio");
    let options = "--dry-run --account lab --no-scan";
    let printed =
        succeed(&mut sandbox.pipeline(Way::Slurm, "out", "child.bam mother.bam", options));
    let commands: Vec<_> = printed.stdout.lines().map(words).collect();
    let values = |flag: &str| -> Vec<&str> {
        commands.iter().flatten().filter_map(|word| word.strip_prefix(flag)).collect()
    };
    let stages = words("extract libstats cluster assemble join score mcmc genotype");
    let names: Vec<_> =
        values("--job-name=sv-").iter().map(|name| name.split_once('.').unwrap()).collect();
    assert_eq!(Vec::from_iter(names.iter().map(|name| name.0)), stages);
    assert!(names.iter().all(|name| name.1.starts_with("out.work.")), "{names:?}");
    assert_eq!(values("--dependency=afterok:sv-"), stages[..7]);
    assert_eq!(values("--array=1-"), words("4 2 1 2 1 4 1 1"));
    for (flag, value) in [("partition", "test"), ("account", "lab"), ("time", "5"), ("mem", "1G")] {
        assert_eq!(values(&format!("--{flag}=")), [value; 8]);
    }
    assert!(!sandbox.path("out/work/evidence").exists());
}

#[test]
#[ignore = "needs Slurm"]
fn a_second_submission_redoes_only_what_a_failure_left() {
    let sandbox = Sandbox::simulated("--depth 15");
    sandbox.write("skip.bed", "chr1\t0\t20000\n");
    let options = "--region chr1 --region chr2:1-95000 --exclude skip.bed";
    let expected = sandbox.records_by(Way::Call, "local", "sample.bam", options);
    let out = "it's-$(odd)-%j";
    let submit = || sandbox.pipeline(Way::Slurm, out, "sample.bam", options);

    // A folder in the place of its output fails one task.
    let obstacle = sandbox.path(out).join("work/evidence/sample.2.bin");
    fs::create_dir_all(&obstacle).unwrap();
    let message = fail(&mut submit());
    assert_eq!(submitted(&message)[0], "sv-extract 2");
    assert!(message.contains("extract.sample.2.sh did not finish"), "{message}");
    assert!(message.contains("sample.2.bin"), "the task's own error is not shown: {message}");

    assert_says(&message, &["failed: sv-extract, sample sample, chr2, job "]);
    fs::remove_dir(&obstacle).unwrap();
    let evidence = Snapshot::of(obstacle.parent().unwrap());
    assert_eq!(submitted(&succeed(&mut submit()).stderr)[..2], ["sv-extract 1", "sv-libstats 1"]);
    assert_eq!(evidence.written(), ["sample.2.bin"]);
    assert_eq!(sandbox.vcf(format!("{out}/calls.vcf.gz")).records, expected);
    assert!(expected.iter().any(|record| record.mate().is_some_and(|to| to.0 != record.contig())));

    assert!(succeed(&mut submit()).stderr.contains("nothing is left to do"));
    assert_eq!(submitted(&succeed(submit().arg("--min-qual=40")).stderr), ["sv-genotype 1"]);
}

#[test]
#[ignore = "needs Slurm"]
fn a_run_that_is_still_queued_is_not_submitted_again() {
    let sandbox = Sandbox::simulated("--depth 5");
    let submit = |options: &str| {
        sandbox.sv_slurm(&words(&format!("--reference ref.fa --output a.vcf sample.bam {options}")))
    };
    assert!(fail(&mut submit("--partition absent")).contains("sbatch refused sv-extract"));
    succeed(&mut submit("--partition test --sbatch --hold"));
    let message = fail(&mut submit("--partition test"));
    let (_, jobs) = message.split_once("scancel").expect("the cure is named");
    assert_eq!(words(jobs).len(), 9);
    succeed(std::process::Command::new("scancel").args(words(jobs)));
}

#[test]
#[ignore = "needs Slurm"]
fn a_cohort_of_work_directories_is_called_by_few_tasks() {
    let sandbox =
        Sandbox::simulated("--design cohort --cohort-size 6 --depth 10 --genome-size 80k");
    let names = Vec::from_iter((1..=6).map(|number| format!("sample{number}")));
    let expected = sandbox.call(&(names.join(".bam ") + ".bam")).records;
    for name in &names {
        sandbox.run(
            "sv-call",
            &words(&format!("--reference ref.fa --extract-only --work-dir {name} {name}.bam")),
        );
        fs::remove_file(sandbox.path(format!("{name}.bam"))).unwrap();
    }
    sandbox.write("list.txt", names.join("\n"));
    let line = "--reference ref.fa --output joint.vcf --inputs list.txt --max-tasks 2 --wait \
        --partition test --time 5 --memory 1G --threads 1";
    let message = succeed(&mut sandbox.sv_slurm(&words(line))).stderr;
    assert_eq!(submitted(&message)[0], "sv-libstats 6");
    let logs = Snapshot::of(sandbox.path("joint.work/slurm"));
    assert_eq!(
        logs.names().filter(|name| name.starts_with("sv-score.") && name.ends_with(".out")).count(),
        2
    );
    assert_eq!(sandbox.vcf("joint.vcf").records, expected);
}

/// The words of the `sbatch` command of each stage.
fn planned(sandbox: &Sandbox, line: &str) -> Vec<String> {
    succeed(&mut sandbox.sv_slurm(&words(&format!("--dry-run {line}"))))
        .stdout
        .lines()
        .map(String::from)
        .collect()
}

fn status(sandbox: &Sandbox) -> String {
    sandbox.run("sv-status", &words("--work-dir a.work")).stdout
}

#[track_caller]
fn await_status(sandbox: &Sandbox, phrase: &str) -> String {
    for _ in 0..1000 {
        let text = status(sandbox);
        if text.contains(phrase) {
            return text;
        }
        std::thread::sleep(std::time::Duration::from_millis(200));
    }
    panic!("{phrase:?} never came: {}", status(sandbox));
}

const RUN: &str = "--reference ref.fa --output a.vcf sample.bam";

#[test]
fn each_stage_has_its_own_resources() {
    let sandbox = Sandbox::simulated("--depth 5");
    let commands = planned(
        &sandbox,
        &format!(
            "{RUN} --memory score=3G --time 7 --time score=9 --mem-per-cpu mcmc=2G -t extract=3"
        ),
    );
    assert_says(&commands[0], &["sv-extract", "--time=7 --mem=500M --cpus-per-task=3"]);
    assert_says(&commands[6], &["sv-score", "--time=9 --mem=3G --cpus-per-task=1"]);
    assert_says(&commands[7], &["sv-mcmc", "--time=7 --mem-per-cpu=2G --cpus-per-task=1"]);
    assert!(
        !planned(&sandbox, &format!("{RUN} --sbatch --mem-per-cpu=1G")).concat().contains("--mem=")
    );
    assert_says(
        &fail(&mut sandbox.sv_slurm(&words(&format!("{RUN} --memory scores=1G")))),
        &["names no stage"],
    );
}

#[test]
fn after_a_finished_call_only_what_an_option_touches_is_submitted() {
    let sandbox = Sandbox::simulated("--depth 5");
    sandbox.run("sv-call", &words(RUN));
    assert_eq!(planned(&sandbox, RUN).len() + planned(&sandbox, "--work-dir a.work").len(), 0);
    let commands = planned(&sandbox, "--work-dir a.work --resolve parsimony");
    assert!(matches!(&commands[..], [first, _] if first.contains("sv-mcmc")), "{commands:?}");
    assert!(
        sandbox
            .run("sv-status", &words("--work-dir a.work --jobs"))
            .stdout
            .lines()
            .skip(1)
            .all(|row| row.contains("\tdone\t"))
    );
}

#[test]
fn a_job_of_any_scheduler_records_its_time_and_memory() {
    let sandbox = Sandbox::simulated("--depth 5");
    sandbox.shell(&format!("sv-call --write-jobs {RUN} && sh a.work/jobs/extract.sample.1.sh"));
    let table = sandbox.run("sv-status", &words("--work-dir a.work --jobs")).stdout;
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert_eq!(
        [&rows[0][..4], &rows[1][..4]],
        [["sv-extract", "sample", "chr1", "done"], ["sv-extract", "sample", "chr2", "to do"]]
    );
    assert!(rows[0][6].parse::<f64>().unwrap() > 1.0, "{table}");
    assert_says(&status(&sandbox), &["extract 1 0 0 0 1", "--memory extract=", "--time extract=5"]);
}

/// Puts a script into the folder `bin`, and gives a search path that starts there.
fn install(sandbox: &Sandbox, name: &str, body: &str) -> String {
    fs::create_dir_all(sandbox.path("bin")).unwrap();
    sandbox.write(format!("bin/{name}"), format!("#!/bin/bash\n{body}\n"));
    fs::set_permissions(sandbox.path("bin").join(name), fs::Permissions::from_mode(0o755)).unwrap();
    format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap())
}

#[test]
#[ignore = "needs Slurm"]
fn a_time_out_a_cancellation_and_a_kill_for_memory_read_differently() {
    let sandbox = Sandbox::simulated("--depth 5 --contigs 3");
    succeed(&mut sandbox.sv_slurm(&words(&format!(
        "{RUN} --partition test --memory 200M --time extract=1 --sbatch --hold"
    ))));
    assert_says(&status(&sandbox), &["queued: sv-extract, sample sample, chr3, job "]);
    // Each extraction hangs on opening the reads.
    sandbox.shell("mv sample.bam kept.bam && mkfifo sample.bam");
    let arrays: Vec<_> = sandbox
        .read("a.work/slurm/submitted")
        .lines()
        .map(|line| words(line)[0].to_owned())
        .collect();
    succeed(Command::new("scontrol").args(["release", &arrays.join(",")]));
    await_status(&sandbox, "extract         0       3");
    succeed(Command::new("scancel").arg(format!("{}_1", arrays[0])));
    let second =
        format!("^[^ ]*/sv-extract --work-dir {}.* --shard=2", sandbox.path("a.work").display());
    succeed(Command::new("pkill").args(["-KILL", "--full", &second]));
    let text = await_status(&sandbox, "out of time");
    let line = |contig: &str| text.lines().find(|line| line.contains(contig)).unwrap().to_owned();
    assert_says(&line("chr1"), &["failed", "cancelled after"]);
    assert_says(&line("chr2"), &["killed for memory", "ask for --memory extract=500M"]);
    assert_says(&line("chr3"), &["out of time", "ask for --time extract=5"]);
    succeed(Command::new("scancel").args(&arrays));
}

/// The test's Slurm has no database of clusters, so its commands are wrapped in ones that demand the option.
#[test]
#[ignore = "needs Slurm"]
fn a_resumed_run_keeps_its_cluster_partition_and_resources() {
    let (sandbox, mut path) = (Sandbox::simulated("--depth 5"), String::new());
    for name in ["sbatch", "squeue", "scancel"] {
        let suffix = if name == "sbatch" { " | sed 's/$/;far/'" } else { "" };
        let body = format!(
            r#"set -o pipefail; for word; do [[ $word == --clusters=far* ]] || rest+=("$word"); done
            (($# > ${{#rest[@]}})) && PATH=${{PATH#*:}} {name} "${{rest[@]}}"{suffix}"#
        );
        path = install(&sandbox, name, &body);
    }
    let submit = |line: &str| succeed(sandbox.sv_slurm(&words(line)).env("PATH", &path)).stderr;
    submit(&format!("{RUN} --clusters far,near --partition test --mem-per-cpu 300M --wait"));
    let first = sandbox.vcf("a.vcf").records;
    let message = submit("--work-dir a.work --min-qual 1000 --wait");
    assert_says(
        &message,
        &["taking the last submission's --clusters=far,near --partition=test --mem-per-cpu=300M"],
    );
    assert_eq!(submitted(&message), ["sv-genotype 1"]);
    assert_ne!(sandbox.vcf("a.vcf").records, first);
    assert_says(&status(&sandbox), &["--mem-per-cpu genotype="]);
}
