//! `sv-status`: what each job of a run has come to, and what to ask for next time.

mod slurm;
mod state;

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;

use self::slurm::Submitted;
use self::state::{Failure, State};
use super::call::{self, Task};
use crate::cli::HEARTBEAT;
use crate::formats::text::{or_dot, quote_cell};
use crate::workdir::manifest::Run;
use crate::workdir::usage::Usage;

/// The jobs of each state that are named.
const LISTED: usize = 10;
/// The factors by which to ask for more than a job used, and more than it ran out of.
const MARGIN: f64 = 1.5;
const RETRY: f64 = 2.0;

/// Show which jobs of a run are done, queued or failed, and what they need
///
/// Example:
///   sv-status --work-dir calls.work
#[derive(clap::Args, Clone, Debug)]
#[non_exhaustive]
#[command(verbatim_doc_comment)]
pub struct Options {
    /// The work directory of the run
    #[arg(long, value_name = "DIR")]
    pub work_dir: PathBuf,
    /// Print a tab-separated row for each job instead
    #[arg(long)]
    pub jobs: bool,
}

struct Row<'a> {
    task: Task,
    state: State,
    usage: Option<Usage>,
    submitted: Option<&'a Submitted>,
}

fn duration(seconds: f64) -> String {
    if seconds < 120.0 { format!("{seconds:.1} s") } else { format!("{:.0} min", seconds / 60.0) }
}

impl Row<'_> {
    fn sample<'a>(&self, run: &'a Run) -> Option<&'a str> {
        self.task.sample.map(|sample| &*run.manifest.samples[sample].name)
    }

    fn contigs(&self, run: &Run) -> Option<String> {
        let (parts, contigs) = (&run.shards[self.task.shard?], run.reference.contigs());
        let [first, last] = [parts[0], parts[parts.len() - 1]];
        let name = contigs.name(first.contig);
        Some(match first.contig == last.contig {
            true if first.len() == contigs.length(first.contig) => name.to_owned(),
            true => format!("{name}:{}-{}", first.start + 1, last.end),
            false => format!("{name} to {}", contigs.name(last.contig)),
        })
    }

    fn reason(&self) -> Option<String> {
        let (State::Failed(failure), usage) = (&self.state, self.usage.as_ref()) else {
            return None;
        };
        let after = usage.map_or(" before it began".to_owned(), |usage| {
            format!(" after {}", duration(usage.seconds))
        });
        Some(match failure {
            Failure::OutOfTime => format!("out of time{after}"),
            Failure::OutOfMemory => format!("killed for memory{after}"),
            Failure::Cancelled => format!("cancelled{after}"),
            Failure::Other(cause) => cause.clone(),
        })
    }

    /// The megabytes and the minutes that it needs, as far as it has shown that.
    fn needs(&self) -> [Option<f64>; 2] {
        let used = self
            .usage
            .as_ref()
            .map_or([0.0; 2], |usage| [usage.peak_megabytes, usage.seconds / 60.0]);
        let asked = self.submitted.map_or([None; 2], |task| [task.megabytes, task.minutes]);
        let more = |rank: usize| Some(RETRY * used[rank].max(asked[rank].unwrap_or(0.0)));
        match self.state {
            State::Done if self.usage.is_some() => used.map(|used| Some(MARGIN * used)),
            State::Failed(Failure::OutOfMemory) => [more(0), None],
            State::Failed(Failure::OutOfTime) => [None, more(1)],
            _ => [None; 2],
        }
    }
}

/// The options of `sv-slurm` that some jobs of one stage need.
fn advice(rows: &[Row]) -> String {
    let stage = rows[0].task.step.stage.name();
    let most = |rank: usize| rows.iter().filter_map(|row| row.needs()[rank]).reduce(f64::max);
    let (option, threads) = rows
        .iter()
        .find_map(|row| row.submitted)
        .map_or(("--memory", 1.0), |task| task.memory_option);
    let memory = most(0).map(|megabytes| {
        format!("{option} {stage}={}M", ((megabytes / threads) as u64 + 1).next_multiple_of(100))
    });
    let time = most(1).map(|minutes| {
        format!("--time {stage}={}", (minutes.ceil() as u64).max(1).next_multiple_of(5))
    });
    Vec::from_iter(memory.into_iter().chain(time)).join(" ")
}

fn summary(rows: &[Row], run: &Run) -> String {
    let line = |stage: &str, counts: [String; 5], [longest, peak]: [String; 2], advice: &str| {
        let counts: String = counts.iter().map(|count| format!("{count:>8}")).collect();
        format!("{stage:<9}{counts}{longest:>10}{peak:>10}  {advice}").trim_end().to_owned() + "\n"
    };
    let mut text = line(
        "stage",
        State::NAMES.map(String::from),
        ["longest", "peak"].map(String::from),
        "next time",
    );
    for rows in rows.chunk_by(|one, next| one.task.step.stage == next.task.step.stage) {
        let counts = State::NAMES
            .map(|name| rows.iter().filter(|row| row.state.name() == name).count().to_string());
        let most = |of: fn(&Usage) -> f64| {
            rows.iter().filter_map(|row| row.usage.as_ref().map(of)).reduce(f64::max)
        };
        let peak = most(|usage| usage.peak_megabytes).map(|megabytes| format!("{megabytes:.0} MB"));
        let figures = [or_dot(most(|usage| usage.seconds).map(duration)), or_dot(peak)];
        text += &line(rows[0].task.step.stage.name(), counts, figures, &advice(rows));
    }
    for name in ["failed", "running", "queued"] {
        let rows: Vec<_> = rows.iter().filter(|row| row.state.name() == name).collect();
        text += if rows.is_empty() { "" } else { "\n" };
        for &row in rows.iter().take(LISTED) {
            let sample = row.sample(run).map(|name| format!("sample {name}"));
            let job = row.submitted.map(|task| format!("job {}", task.id));
            let parts: String = [sample, row.contigs(run), job]
                .into_iter()
                .flatten()
                .map(|part| format!(", {part}"))
                .collect();
            let reason = row.reason().map(|reason| format!(": {reason}")).unwrap_or_default();
            let cure = Some(advice(std::slice::from_ref(row))).filter(|cure| !cure.is_empty());
            let cure = cure.map(|cure| format!("; ask for {cure}")).unwrap_or_default();
            let _ = writeln!(text, "{name}: {}{parts}{reason}{cure}", row.task.step.stage);
        }
        if rows.len() > LISTED {
            let _ = writeln!(text, "{name}: {} more, which --jobs lists", rows.len() - LISTED);
        }
    }
    text
}

fn table(rows: &[Row], run: &Run) -> String {
    let mut text = String::from(
        "#stage\tsample\tcontigs\tstate\tseconds\tprocessor_seconds\tpeak_megabytes\tslurm_job\treason\n",
    );
    for row in rows {
        let [sample, contigs, reason] =
            [row.sample(run).map(String::from), row.contigs(run), row.reason()]
                .map(|cell| or_dot(cell.as_deref().map(quote_cell)));
        let figures = row
            .usage
            .as_ref()
            .map(|usage| [usage.seconds, usage.processor_seconds, usage.peak_megabytes]);
        let figures = [0, 1, 2].map(|rank| or_dot(figures.map(|figures| figures[rank]))).join("\t");
        let (stage, state, job) =
            (row.task.step.stage, row.state.name(), or_dot(row.submitted.map(|task| &task.id)));
        let _ = writeln!(text, "{stage}\t{sample}\t{contigs}\t{state}\t{figures}\t{job}\t{reason}");
    }
    text
}

pub fn run(options: &Options) -> Result<()> {
    let run = Run::open(std::path::absolute(&options.work_dir)?)?;
    // Slurm is asked first, so that a job which ends meanwhile counts as done.
    let submitted = slurm::submitted(run.work.path());
    let mut rows: Vec<Row> = Vec::new();
    for (task, is_done) in call::progress(&run)? {
        let path = run.work.path().join(task.usage());
        let age = path
            .metadata()
            .and_then(|found| found.modified())
            .map(|time| time.elapsed().unwrap_or_default());
        let (usage, submitted) = (Usage::read(&path), submitted.get(&task.script()));
        // Slurm cancels the jobs that wait for one which has failed.
        let is_held_up =
            usage.is_none() && rows[task.after.clone()].iter().any(|row| row.state != State::Done);
        let state =
            match State::of(usage.as_ref(), age.is_ok_and(|age| age < 3 * HEARTBEAT), submitted) {
                _ if is_done => State::Done,
                State::Failed(Failure::Cancelled) if is_held_up => State::ToDo,
                state => state,
            };
        rows.push(Row { task, state, usage, submitted });
    }
    let text = if options.jobs { table(&rows, &run) } else { summary(&rows, &run) };
    Ok(io::stdout().write_all(text.as_bytes())?)
}
