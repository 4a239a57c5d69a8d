//! What Slurm says of the jobs that `sv-slurm` last submitted.

use std::fs;
use std::path::Path;
use std::process::Command;

use rustc_hash::FxHashMap;

/// The task of an array that runs a job.
pub(super) struct Submitted {
    /// Such as `1234_7`.
    pub id: String,
    /// Slurm's word for its state, if Slurm or the task's output still tells.
    pub state: Option<String>,
    /// What was asked for.
    pub megabytes: Option<f64>,
    /// The option by which memory was asked for, and the threads that share it.
    pub memory_option: (&'static str, f64),
    pub minutes: Option<f64>,
}

/// A size as `sbatch --mem` takes it.
fn megabytes(size: &str) -> Option<f64> {
    let unit = size.find(char::is_alphabetic).unwrap_or(size.len());
    let power = "KMGT".find(size[unit..].chars().next().unwrap_or('M').to_ascii_uppercase())?;
    Some(size[..unit].parse::<f64>().ok()? * 1024_f64.powi(power as i32 - 1))
}

/// A time as `sbatch --time` takes it.
fn minutes(time: &str) -> Option<f64> {
    let (days, rest) = time.split_once('-').map_or((None, time), |(days, rest)| (Some(days), rest));
    let parts: Vec<f64> = rest.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let first = if days.is_some() || parts.len() == 3 { 60.0 } else { 1.0 };
    let within_day: f64 =
        (0..).zip(parts).map(|(rank, part)| part * first / 60_f64.powi(rank)).sum();
    Some(days.map_or(Some(0.0), |days| days.parse().ok())? * 24.0 * 60.0 + within_day)
}

/// The state of each task of some arrays. The controller forgets an ended one within minutes, and
/// not every cluster keeps accounts.
fn states(arrays: &[&str], cluster: Option<&str>) -> FxHashMap<String, String> {
    let jobs = format!("--jobs={}", arrays.join(","));
    let questions = [
        ("sacct", ["--noheader", "--allocations", "--parsable2", "--format=JobID,State"]),
        ("squeue", ["--noheader", "--array", "--states=all", "--format=%i|%T"]),
    ];
    let mut states = FxHashMap::default();
    for (program, flags) in questions {
        let cluster = cluster.map(|cluster| format!("--clusters={cluster}"));
        let Ok(answer) = Command::new(program).args(flags).arg(&jobs).args(cluster).output() else {
            continue;
        };
        for (id, state) in
            String::from_utf8_lossy(&answer.stdout).lines().filter_map(|line| line.split_once('|'))
        {
            // Tasks that never started are listed together, as in `1234_[2-7]`.
            let id = id.split_once("_[").map_or(id, |(array, _)| array);
            states.insert(id.to_owned(), state.split(' ').next().unwrap_or(state).to_owned());
        }
    }
    states
}

/// What Slurm wrote into a task's output when it ended it.
fn state_in(output: &str) -> Option<&'static str> {
    let signs = [
        ("due to time limit", "TIMEOUT"),
        ("oom-kill", "OUT_OF_MEMORY"),
        ("oom_kill", "OUT_OF_MEMORY"),
        ("memory limit", "OUT_OF_MEMORY"),
        ("due to node failure", "NODE_FAIL"),
        ("due to preemption", "PREEMPTED"),
        ("cancelled at", "CANCELLED"),
    ];
    let output = output.to_lowercase();
    signs.into_iter().find(|(sign, _)| output.contains(sign)).map(|(_, state)| state)
}

/// By the path of each job's script.
pub(super) fn submitted(work: &Path) -> FxHashMap<String, Submitted> {
    let read = |name: &str| {
        String::from_utf8_lossy(&fs::read(work.join("slurm").join(name)).unwrap_or_default())
            .into_owned()
    };
    let text = read("submitted");
    let arrays: Vec<[&str; 8]> =
        text.lines().filter_map(|line| Vec::from_iter(line.split('\t')).try_into().ok()).collect();
    let Some(&[_, cluster, ..]) = arrays.first() else { return FxHashMap::default() };
    let states = states(
        &Vec::from_iter(arrays.iter().map(|array| array[0])),
        Some(cluster).filter(|&name| name != "."),
    );
    let mut jobs = FxHashMap::default();
    for [array, _, stage, tasks, memory, per_cpu, time, threads] in arrays {
        let memory_option = if per_cpu == "." {
            ("--memory", 1.0)
        } else {
            ("--mem-per-cpu", threads.parse().unwrap_or(1.0))
        };
        let tasks = 1..=tasks.parse::<usize>().unwrap_or(1);
        for (script, task) in read(&format!("{stage}.jobs")).lines().zip(tasks.cycle()) {
            let id = format!("{array}_{task}");
            let said = states.get(&id).or(states.get(array)).map(String::as_str);
            // Without control groups, a task that is killed for its memory counts as failed or cancelled.
            let written = state_in(&read(&format!("{stage}.{array}.{task}.out")));
            let state = written
                .filter(|_| !matches!(said, Some("PENDING" | "RUNNING")))
                .or(said)
                .map(String::from);
            let megabytes =
                megabytes(memory).or(megabytes(per_cpu)).map(|size| size * memory_option.1);
            jobs.insert(
                script.to_owned(),
                Submitted { id, state, megabytes, memory_option, minutes: minutes(time) },
            );
        }
    }
    jobs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_times_are_read_as_sbatch_reads_them() {
        assert_eq!(
            ["500", "2G", "2gb", "512K", "."].map(megabytes),
            [Some(500.0), Some(2048.0), Some(2048.0), Some(0.5), None]
        );
        let times = ["5", "5:30", "2:00:00", "1-2", "1-2:30", "1-0:0:30"]
            .map(|time| minutes(time).unwrap());
        assert_eq!(times, [5.0, 5.5, 120.0, 1560.0, 1590.0, 1440.5]);
    }
}
