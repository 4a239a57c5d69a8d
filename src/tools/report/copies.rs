//! The fitted copies of a genome, and a panel's depth exon by exon.

use anyhow::Result;
use serde::Serialize;

use crate::genome::ContigId;
use crate::model::dosage::{TargetDepth, Window};
use crate::workdir::karyotype::Karyotype;
use crate::workdir::manifest::Run;
use crate::workdir::records::Call;
use crate::workdir::targets::given_targets;

/// The most calls that are plotted exon by exon, the targets on each side of one, and the samples behind it.
const MOST_PANELS: usize = 60;
const BESIDE: usize = 6;
const MOST_OTHERS: usize = 24;

#[derive(Serialize)]
pub(super) struct Copies<'a> {
    /// The name and the length of each contig that `karyotypes` have, by its rank.
    contigs: std::collections::BTreeMap<ContigId, (&'a str, i64)>,
    karyotypes: Vec<Karyotype>,
    panels: Vec<Panel<'a>>,
}

/// The targets in and around a call.
#[derive(Serialize)]
struct Panel<'a> {
    id: &'a str,
    /// The name and the start of each.
    targets: Vec<(String, i64)>,
    /// The name of each sample or control, whether it carries the call, and its depth against the expected at each target.
    samples: Vec<(&'a str, bool, Vec<Option<f32>>)>,
}

impl<'a> Copies<'a> {
    pub fn of(run: &'a Run, calls: &'a [Call]) -> Result<Self> {
        let (karyotypes, all) = (Karyotype::read_all(run)?, run.reference.contigs());
        let used = karyotypes
            .iter()
            .flat_map(|karyotype| &karyotype.segments)
            .map(|segment| segment.interval.contig);
        Ok(Self {
            contigs: used.map(|id| (id, (all.name(id), all.length(id)))).collect(),
            karyotypes,
            panels: panels(run, calls)?,
        })
    }
}

fn panels<'a>(run: &'a Run, calls: &'a [Call]) -> Result<Vec<Panel<'a>>> {
    let mut chosen: Vec<_> = calls
        .iter()
        .filter(|call| call.filters.is_empty())
        .filter_map(|call| Some((call, call.allele.event.dosage()?.0)))
        .collect();
    chosen.sort_by(|one, other| super::rows::by_merit(one.0, other.0));
    chosen.truncate(MOST_PANELS);
    let mut panels: Vec<_> = chosen
        .iter()
        .map(|(call, _)| Panel { id: &call.id, targets: Vec::new(), samples: Vec::new() })
        .collect();
    let names = given_targets(run)?.unwrap_or_default();
    for (rank, sample) in run.manifest.samples.iter().enumerate() {
        let Some(depths) = TargetDepth::read(run, rank)? else { continue };
        for (panel, (call, span)) in panels.iter_mut().zip(&chosen) {
            let [first, last] = [span.start, span.end].map(|at| {
                depths.partition_point(|depth| {
                    (depth.interval.contig, depth.interval.start.midpoint(depth.interval.end))
                        < (span.contig, at)
                })
            });
            let is_carrier = call.samples.get(rank).is_some_and(|sample| sample.is_carrier());
            if first >= last || !is_carrier && panel.samples.len() >= MOST_OTHERS {
                continue;
            }
            let near = depths[first.saturating_sub(BESIDE)..depths.len().min(last + BESIDE)]
                .iter()
                .filter(|depth| depth.interval.contig == span.contig);
            let name = |depth: &TargetDepth| {
                names
                    .binary_search_by_key(&depth.interval, |target| target.0)
                    .map_or(String::new(), |found| names[found].1.clone())
            };
            panel.targets =
                near.clone().map(|depth| (name(depth), depth.interval.start + 1)).collect();
            panel.samples.push((
                &sample.name,
                is_carrier,
                near.map(|depth| {
                    Some((Window::of_target(depth)?.ratio() * 100.0).round() as f32 / 100.0)
                })
                .collect(),
            ));
        }
    }
    panels.retain(|panel| !panel.samples.is_empty());
    Ok(panels)
}
