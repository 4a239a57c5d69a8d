//! Where a run lost the true variants that it missed.

use anyhow::Result;
use serde::Serialize;

use crate::cli::Stage;
use crate::formats::variants::{CallSet, Record};
use crate::genome::Interval;
use crate::tools::matching::{Comparison, Event, Kind, Verdict};
use crate::tools::trace::{Sought, Target, Tracer};

/// The stages that can lose a variant, in their order.
pub(super) const STAGES: [Stage; 7] = [
    Stage::Plan,
    Stage::Cluster,
    Stage::Assemble,
    Stage::Join,
    Stage::Score,
    Stage::Mcmc,
    Stage::Genotype,
];

#[derive(Serialize)]
pub(crate) struct Loss {
    /// `None` if the reference lacks one of its contigs.
    #[serde(skip)]
    pub ends: Option<[Interval; 2]>,
    /// The rank of the true variant in the comparison.
    #[serde(skip)]
    pub truth: usize,
    #[serde(skip)]
    pub stage: Stage,
    pub id: String,
    pub sample: Option<String>,
    pub lost_in: &'static str,
    pub nearest_record: Option<String>,
    /// The bases between the two POS.
    pub distance: Option<i64>,
    pub filter: Option<String>,
    pub option: Option<String>,
    pub reason: String,
}

/// `None` if the reference lacks one of its contigs.
fn target(event: &Event, tracer: &Tracer, slack: i64) -> Option<Result<Target>> {
    let contigs = tracer.run.reference.contigs();
    let [low, high] = event.ends.each_ref().map(|end| {
        let contig = contigs.id(&end.contig)?;
        let position = end.position.clamp(0, contigs.length(contig));
        Some(Interval::new(contig, position, position))
    });
    let mut ends = [low?, high?];
    ends.sort_unstable();
    let sought = match (event.kind, event.size.filter(|&size| size > 0)) {
        (Kind::Deletion, Some(size)) => Sought::Change(-size),
        (Kind::Insertion | Kind::Duplication, Some(size)) => Sought::Change(size),
        (Kind::Insertion, None) => Sought::Insertion,
        (Kind::Inversion, _) => Sought::Inversion,
        (Kind::Junction, _) => Sought::Junction,
        _ => Sought::Any,
    };
    Some(Target::new(sought, ends, slack, &tracer.run.reference))
}

/// The record of a name if there is one, and else the closest on the contig. `records` are sorted by place.
fn nearest<'a>(records: &[&'a Record], truth: &Record, name: Option<&str>) -> Option<&'a Record> {
    let next =
        records.partition_point(|record| (&record.contig, record.pos) < (&truth.contig, truth.pos));
    let is_here = |record: &&&Record| record.contig == truth.contig;
    let before = records[..next].iter().rev().take_while(is_here);
    let after = records[next..].iter().take_while(is_here);
    let is_named = |record: &&&Record| {
        name.and_then(|name| record.id.strip_prefix(name))
            .is_some_and(|rest| ["", ".1", ".2"].contains(&rest))
    };
    let named = name
        .into_iter()
        .flat_map(|_| [before.clone().find(is_named), after.clone().find(is_named)])
        .flatten();
    let distance = |record: &&&Record| (record.pos - truth.pos).abs();
    named
        .min_by_key(distance)
        .or_else(|| before.take(1).chain(after.take(1)).min_by_key(distance))
        .copied()
}

/// One for each missed variant. `slack` is how far an end may be off, in bases.
pub(crate) fn losses(
    comparison: &Comparison,
    calls: &CallSet,
    tracer: &Tracer,
    slack: i64,
) -> Result<Vec<Loss>> {
    let mut records: Vec<_> = calls.records.iter().collect();
    records.sort_by_key(|record| (&record.contig, record.pos));
    let missed = comparison
        .truth
        .iter()
        .enumerate()
        .filter(|(_, (_, verdict))| *verdict == Verdict::Unmatched);
    let missed: Vec<_> = missed.map(|(rank, (event, _))| (rank, event)).collect();
    let mut losses = Vec::new();
    for of_sample in missed.chunk_by(|one, next| one.1.sample == next.1.sample) {
        let mut samples = tracer.run.manifest.called().iter();
        let sample =
            samples.position(|sample| Some(&sample.name) == of_sample[0].1.sample.as_ref());
        let targets = of_sample.iter().map(|(_, event)| target(event, tracer, slack).transpose());
        let targets: Vec<_> = targets.collect::<Result<_>>()?;
        let mut traces = tracer
            .traces(targets.iter().flatten().cloned().collect(), sample.unwrap_or(0))?
            .into_iter();
        for (&(truth, event), target) in of_sample.iter().zip(targets) {
            let ends = target.map(|target| target.ends);
            let verdict =
                ends.and_then(|_| traces.next()).map(|trace| tracer.verdict(&trace, sample));
            let record = nearest(
                &records,
                &event.record,
                verdict.as_ref().and_then(|verdict| verdict.record.as_deref()),
            );
            let (stage, reason, option) = match verdict {
                None => (Stage::Plan, "the reference lacks its contig".to_owned(), None),
                Some(verdict) => match verdict.lost_in {
                    Some(stage) => (stage, verdict.reason, verdict.option),
                    None => {
                        let unmatched = "but another true variant has it, or its type, place or length does not match";
                        (Stage::Genotype, format!("{}, {unmatched}", verdict.reason), None)
                    }
                },
            };
            losses.push(Loss {
                ends,
                truth,
                stage,
                id: event.record.id.clone(),
                sample: event.sample.clone(),
                lost_in: stage.binary(),
                nearest_record: record.map(|record| record.id.clone()),
                distance: record.map(|record| (record.pos - event.record.pos).abs()),
                filter: record.map(|record| record.filter.clone()),
                option,
                reason,
            });
        }
    }
    Ok(losses)
}
