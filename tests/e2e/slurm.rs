//! `sv-slurm`. `make test-slurm` runs the ignored tests, on a Slurm of its own.

use std::fs;

use crate::support::{Sandbox, Snapshot, Way, fail, succeed, words};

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
    assert_eq!(values("--job-name=sv-"), stages);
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
