//! Whether each call is right, by locus: the true variants of one tandem repeat count together,
//! since a caller and a truth may divide its change of length differently.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::event::{self, Claim, Event, Kind};
use super::pairing::Index;
use super::regions::Scope;
use super::{Named, Options, check_contig_names, column, rule, truth_column};

/// Bases by which a true variant may lie outside the tandem repeat of a call.
const FRINGE: i64 = 100;
/// The most heterozygous variants of one repeat that are shared out between the haplotypes.
const MOST_PHASED: usize = 10;

pub(crate) struct Label {
    pub is_right: bool,
    /// Whether its genotype is right too, where the truth says.
    pub is_genotyped: Option<bool>,
}

/// The bases by which it lengthens its contig.
fn change(event: &Event) -> Option<i64> {
    match event.kind {
        Kind::Deletion => Some(-event.size?),
        Kind::Insertion | Kind::Duplication => event.size,
        _ => None,
    }
}

/// The start and the end of the tandem repeat that holds a call.
fn array(call: &Event) -> Option<(i64, i64)> {
    let (start, end) = call.record.info("REPEAT")?.split_once(',')?;
    start.parse().ok().zip(end.parse().ok())
}

/// The net changes that a haplotype may have, as the phase of the true variants is not known.
fn net_changes<'a>(truths: impl Iterator<Item = &'a Event>) -> Vec<i64> {
    let mut sums = vec![0];
    for (truth, change) in truths.filter_map(|truth| Some((truth, change(truth)?))) {
        let with: Vec<_> = sums.iter().map(|sum| sum + change).collect();
        if truth.dosage() == Some(1.0) {
            sums = with;
        } else if sums.len() < 1 << MOST_PHASED {
            sums.extend(with);
        }
    }
    sums
}

/// Labels the calls that the scored sample carries. A call gets no label if it is out of scope, or
/// is a junction into the source of a true insertion. The rank of that sample comes first.
pub(crate) fn label(
    calls: Named,
    truth: Named,
    options: &Options,
) -> Result<(usize, FxHashMap<String, Label>)> {
    check_contig_names(calls.0, truth.0)?;
    let sample = column(calls.0, options.sample.as_deref(), calls.1, "--sample")?;
    let scored = sample.map(|sample| calls.0.samples[sample].as_str());
    let truth_sample = truth_column(truth, scored, options)?;
    let calls = event::select(calls.0, calls.1, sample, options, Claim::Calls);
    let truth = event::select(truth.0, truth.1, truth_sample, options, Claim::Truth);
    let (scope, index) = (Scope::new(options)?, Index::new(&truth));
    let label = |call: &Event| {
        let reach = array(call).map_or(0, |(start, end)| end - start) + options.max_distance;
        let near: Vec<_> = index.near(call, reach).into_iter().map(|rank| &truth[rank]).collect();
        let matched: Vec<_> =
            near.iter().filter(|truth| rule::fit(call, truth, options).is_some()).collect();
        let is_net_change = array(call).zip(change(call)).is_some_and(|((start, end), called)| {
            let is_inside = |truth: &&Event| {
                truth.ends[0].position <= end + FRINGE && start - FRINGE <= truth.ends[1].position
            };
            let ratios = options.min_size_ratio..=1.0 / options.min_size_ratio;
            let sums = net_changes(near.iter().copied().filter(is_inside));
            sums.iter().any(|&sum| ratios.contains(&(sum as f64 / called as f64)))
        });
        let is_part = near.iter().any(|truth| rule::is_part(call, truth, options));
        let is_right =
            !matched.is_empty() || is_net_change || is_part && call.kind == Kind::SingleBreakend;
        let dosages = match matched[..] {
            [truth] => truth.dosage().zip(call.dosage()),
            _ => None,
        };
        let label =
            Label { is_right, is_genotyped: dosages.map(|(truth, called)| truth == called) };
        // The two records of a junction add a dot and a digit to the ID of their call.
        let id = call.record.id.split('.').next()?.to_owned();
        (scope.has(call) && (is_right || !is_part) || matched.iter().any(|truth| scope.has(truth)))
            .then_some((id, label))
    };
    Ok((sample.unwrap_or(0), calls.iter().filter_map(label).collect()))
}
