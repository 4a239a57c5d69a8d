//! Keeps the depth of a run's captured samples at their targets, and what the batch predicts of it.
//!
//! That needs every sample and shard at once, and both `sv-scan` and `sv-score` read it. So the first
//! of their jobs to find it stale makes it, while the others wait.

mod counts;
mod sex;

use std::fs::{self, File};

use anyhow::{Context, Result};
use rayon::prelude::*;

use crate::genome::Interval;
use crate::model::capture::{self, Sample, Target};
use crate::model::dosage::TargetDepth;
use crate::model::library::SampleStats;
use crate::model::robust::median;
use crate::workdir::manifest::{Part, Run, digest};
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::sample::SampleData;
use crate::workdir::store::{Kind, Origin, Output, content_digest};
use crate::workdir::targets::given_targets;

/// The fewest samples that are each other's baseline, without a control and beside one.
const BATCH: (usize, usize) = (3, 5);
/// With fewer expected fragments, a target says nothing.
const LEAST_EXPECTED: f32 = 5.0;
/// The standard deviation of a sample's usual target from which it misses most changes of one exon.
const MOST_DEVIATION: f64 = 0.15;

/// Identifies the depths of some samples, which are first brought up to date. `None` if none is captured.
pub(crate) fn update(run: &Run, samples: &[usize]) -> Result<Option<u64>> {
    let captured = |samples: &[usize]| {
        let flags = samples
            .par_iter()
            .map(|&sample| Ok(SampleStats::read(run, sample)?.depth.targeted.then_some(sample)));
        flags.filter_map(Result::transpose).collect::<Result<Vec<_>>>()
    };
    let wanted = captured(samples)?;
    if wanted.is_empty() {
        return Ok(None);
    }
    let mut all = captured(&Vec::from_iter(0..run.manifest.samples.len()))?;
    all.sort_by_key(|&sample| &run.manifest.samples[sample].name);
    let (recipes, given, mut inputs) = (Recipes::new(run), given_targets(run)?, Vec::new());
    for product in all
        .iter()
        .flat_map(|&sample| recipes.inputs(Product::Libstats { sample }, Route::default()))
    {
        let path = product.path(run);
        inputs.push((Origin::input_name(&path), content_digest(product.kind(), &path)?));
    }
    let whole = run.origin(Kind::Targets, &all, String::new(), inputs)?;
    let key = digest(&(whole, &given));
    let path = |sample: usize| run.work.target_depths(&run.manifest.samples[sample].name);
    let output = |sample: usize| {
        Ok(Output::new(
            Kind::Targets,
            path(sample),
            run.origin(Kind::Targets, &[sample], format!("{key:016x}"), Vec::new())?,
        ))
    };
    let folder = run.work.path().join("targets");
    let lock = fs::create_dir_all(&folder)
        .and_then(|()| File::open(&folder))
        .with_context(|| format!("cannot write {}", folder.display()))?;
    // Without locks, two jobs may both write the same files.
    let _ = lock.lock();
    if !wanted.iter().all(|&sample| output(sample).is_ok_and(|output: Output| output.is_current()))
    {
        measure(run, &all, given, |sample, depths| {
            let output: Result<Output> = output(sample);
            output?.write_records(depths)
        })?;
    }
    let digests = wanted.iter().map(|&sample| content_digest(Kind::Targets, &path(sample)));
    Ok(Some(digests.collect::<Result<Vec<_>>>()?.into_iter().fold(0, u64::wrapping_add)))
}

/// Whether each sample shows what is usual. A tumour never does.
fn baseline(run: &Run, samples: &[usize]) -> Vec<bool> {
    let parts: Vec<_> = samples.iter().map(|&sample| run.manifest.samples[sample].part).collect();
    let called = parts.iter().filter(|&&part| part == Part::Called).count();
    let is_batch = !parts.contains(&Part::Normal)
        && called >= if called == parts.len() { BATCH.0 } else { BATCH.1 };
    parts.iter().map(|&part| is_batch || part != Part::Called).collect()
}

fn measure(
    run: &Run,
    ranks: &[usize],
    given: Option<Vec<(Interval, String)>>,
    write: impl Fn(usize, Vec<TargetDepth>) -> Result<()>,
) -> Result<()> {
    let is_baseline = baseline(run, ranks);
    let regions = match given {
        Some(given) => counts::around(given.into_iter().map(|target| target.0).collect(), run),
        None => {
            let usual = ranks
                .iter()
                .zip(&is_baseline)
                .filter(|(_, serves)| **serves || !is_baseline.contains(&true));
            counts::inferred(run, &Vec::from_iter(usual.map(|(&sample, _)| sample)))?
        }
    };
    let counts = ranks
        .par_iter()
        .map(|&sample| counts::of_sample(&SampleData::open(run, sample)?, &regions));
    let counts: Vec<Vec<f32>> = counts.collect::<Result<_>>()?;
    let sexes = sex::Sexes::infer(run, ranks, &regions, &counts);
    let target = |region: &counts::Region| {
        let bases = run.reference.fetch(region.target)?;
        let gc = bases.iter().filter(|base| b"GC".contains(base)).count() as f64
            / bases.len().max(1) as f64;
        Ok(Target {
            gc,
            length: region.bins.len(),
            is_autosomal: sexes.is_autosomal(region.target),
        })
    };
    let targets: Vec<_> = regions.par_iter().map(target).collect::<Result<_>>()?;
    let share =
        |rank: usize, target: usize| f32::from(sexes.copies(rank, regions[target].target)) / 2.0;
    let sample = |(rank, counts): (usize, &Vec<f32>)| {
        let scaled = |target: usize| {
            if share(rank, target) > 0.0 { counts[target] / share(rank, target) } else { f32::NAN }
        };
        Sample {
            fragments: (0..regions.len()).map(scaled).collect(),
            is_baseline: is_baseline[rank],
        }
    };
    let expected = match regions.is_empty() || !is_baseline.contains(&true) {
        true => Vec::new(),
        false => capture::fit(&targets, &Vec::from_iter(counts.iter().enumerate().map(sample))),
    };
    for (rank, &sample) in ranks.iter().enumerate() {
        let depth = |(target, region): (usize, &counts::Region)| {
            let expected = expected.get(rank).map(|expected| {
                (expected.fragments[target] * share(rank, target), expected.variances[target])
            });
            TargetDepth {
                interval: region.target,
                fragments: counts[rank][target].max(0.0),
                expected: expected.filter(|&(fragments, variance)| {
                    fragments >= LEAST_EXPECTED && variance.is_finite()
                }),
                copies: sexes.copies(rank, region.target),
            }
        };
        let depths: Vec<_> = regions.iter().enumerate().map(depth).collect();
        let name = &run.manifest.samples[sample].name;
        match median(depths.iter().filter_map(|depth| Some(f64::from(depth.expected?.1).sqrt()))) {
            None => log::warn!(
                "sample {name} is captured, and has no baseline, so its depth shows no gain or loss; call {} samples together, or give --control or --normal",
                BATCH.0
            ),
            Some(deviation) if deviation > MOST_DEVIATION => log::warn!(
                "sample {name} fits no other sample well: its depth strays by {:.0}% at a usual target, so gains and losses of few exons will be missed",
                100.0 * deviation
            ),
            Some(_) => {}
        }
        write(sample, depths)?;
    }
    Ok(())
}
