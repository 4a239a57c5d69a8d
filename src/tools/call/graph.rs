//! A run as a graph of tasks: the one description that Make and Slurm both follow.

use std::ops::Range;

use super::steps::Step;
use crate::cli::Stage;
use crate::workdir::product::Product;
use crate::workdir::store::WorkDir;

/// One call of a stage's binary.
pub(crate) struct Task {
    pub step: &'static Step,
    pub sample: Option<usize>,
    pub shard: Option<usize>,
    /// Such as `extract.NA12878.3`. Unique, and literal to shells and to Make.
    pub name: String,
    /// The intermediate that it writes.
    pub product: Product,
    /// The tasks that must end before it starts.
    pub after: Range<usize>,
}

impl Task {
    /// Its script, relative to the work directory.
    pub fn script(&self) -> String {
        format!("jobs/{}.sh", self.name)
    }

    /// The file with its time and memory, relative to the work directory.
    pub fn usage(&self) -> String {
        format!("jobs/{}.usage", self.name)
    }

    /// The file that its script leaves on success, relative to the work directory.
    pub fn mark(&self) -> String {
        format!("jobs/{}.done", self.name)
    }
}

/// The tasks of the given steps, each listed after those that it waits for.
///
/// A task waits for the whole stage before it, since a candidate may draw on any shard's
/// evidence. Only a sample's statistics need no more than that sample. `samples` have their names,
/// and whether they are to be extracted.
pub(super) fn tasks(
    steps: impl Iterator<Item = &'static Step>,
    samples: &[(&str, bool)],
    shards: usize,
) -> Vec<Task> {
    let each = |wanted: bool, count: usize| {
        if wanted { (0..count).map(Some).collect() } else { vec![None] }
    };
    let mut tasks = Vec::new();
    let mut previous = 0..0;
    for step in steps.filter(|step| step.stage != Stage::Plan) {
        let (stage, first) = (step.stage, tasks.len());
        for sample in each(stage.is_per_sample(), samples.len()) {
            if stage == Stage::Extract && sample.is_some_and(|sample| !samples[sample].1) {
                continue;
            }
            for shard in each(stage.is_per_shard(), shards) {
                let sample_name = sample.map(|sample| samples[sample].0);
                let name = [
                    Some(stage.name().to_owned()),
                    sample_name.map(WorkDir::sample_key),
                    shard.map(|shard| (shard + 1).to_string()),
                ];
                let after = match sample {
                    Some(sample) if stage == Stage::Libstats => {
                        let before = |rank: usize| {
                            shards
                                * samples[..rank]
                                    .iter()
                                    .filter(|&&(_, is_sharded)| is_sharded)
                                    .count()
                        };
                        before(sample)..before(sample + 1)
                    }
                    _ => previous.clone(),
                };
                tasks.push(Task {
                    step,
                    sample,
                    shard,
                    name: name.into_iter().flatten().collect::<Vec<_>>().join("."),
                    product: product(stage, sample.unwrap_or(0), shard.unwrap_or(0)),
                    after,
                });
            }
        }
        previous = first..tasks.len();
    }
    tasks
}

fn product(stage: Stage, sample: usize, shard: usize) -> Product {
    match stage {
        Stage::Plan | Stage::Extract => Product::Evidence { sample, shard },
        Stage::Libstats => Product::Libstats { sample },
        Stage::Scan => Product::Peaks { alone: None, shard },
        Stage::Cluster => Product::Candidates { alone: None },
        Stage::Assemble => Product::Assembled { alone: None, shard },
        Stage::Join => Product::Loci,
        Stage::Score => Product::Scored { sample, shard },
        Stage::Mcmc => Product::Assigned,
        Stage::Genotype => Product::Calls,
    }
}
