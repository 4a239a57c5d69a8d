//! The genome graph of a run: its nodes from the calls, and a solution for each sample.

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::draft::{Draft, Solved};
use super::locus::Caller;
use super::quality::PASSING;
use super::{retrotransposition, segments};
use crate::genome::{Breakend, ContigId, Interval, Reference};
use crate::model::genotype::SampleCall;
use crate::model::graph::{
    self, AnchorQuality, Carried, Change, Edge, Fit, Graph, Node, NodeKind, Profile, Taker,
};
use crate::model::library::SampleStats;
use crate::model::likelihood::PHRED;
use crate::model::scorer::Feature;
use crate::model::variant::Event;
use crate::workdir::dosage::{Tracks, chromosomes, edge};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class};
use crate::workdir::sample::every_sample;

/// The fit of each node that a sample carries, its changes, and whether its depth was stored.
type Solution = (Vec<(usize, Fit)>, Vec<Change>, bool);

/// The parts into which a mosaic's copies are divided, and the share by which its allele fractions
/// miss their junctions' copies beyond counting.
const MOSAIC: (i32, f64) = (10, 0.3);
/// Nats. A locus knows nothing of the variants around it, so no other genotype costs more.
const OTHER_GENOTYPE: f64 = 3.0;

fn shape(draft: &Draft, reference: &Reference, max_insert: i64) -> Result<Option<NodeKind>> {
    let (event, breaks) = (&draft.call.allele.event, draft.breaks.clone());
    // The depth in a tandem repeat is that of all its units.
    let is_counted = draft.features.get(Feature::LengthChance).is_some();
    Ok(Some(match event {
        Event::RepeatChange { .. } => return Ok(None),
        &Event::Depth { interval, .. } => {
            let Some([low, high]) = segments::breaks(&draft.call) else { return Ok(None) };
            let at = |position, side| Breakend::new(interval.contig, position, side);
            NodeKind::Segment(
                [at(interval.start, low.1), at(interval.end, high.1)],
                [low.0, high.0],
            )
        }
        Event::OpenInsertion { .. } | Event::SingleBreakend(_) => {
            let is_bounded = draft.call.change_range.is_none_or(|range| range.1.is_some());
            NodeKind::Open(breaks, event.change().filter(|_| is_bounded))
        }
        Event::Junction(junction)
            if draft.call.class == Class::Breakend
                || junction.span().is_some_and(|span| {
                    span.len() > max_insert.max(2 * junction.inserted.len() as i64)
                }) && !is_counted =>
        {
            let mut anchor_quality =
                draft.anchor_qualities.map(|(anchor_quality, _)| anchor_quality);
            for (end, anchor_quality) in anchor_quality.iter_mut().enumerate() {
                if retrotransposition::leads_into_element(
                    junction,
                    1 - end,
                    (draft.anchor_qualities[end].1, max_insert),
                    reference,
                )? {
                    *anchor_quality = AnchorQuality::Repeat;
                }
            }
            NodeKind::Edge(Edge { junction: junction.clone(), depth: draft.depth, anchor_quality })
        }
        _ => NodeKind::Closed([breaks[0], breaks[1]]),
    }))
}

/// The nodes of the unfiltered calls that some sample carries, and the rank of each one's draft.
fn nodes(
    drafts: &mut [Draft],
    caller: &Caller,
    max_insert: i64,
) -> Result<(Vec<usize>, Vec<Node>)> {
    let (mut ranks, mut nodes) = (Vec::new(), Vec::new());
    for (rank, draft) in
        drafts.iter_mut().enumerate().filter(|(_, draft)| draft.call.filters.is_empty())
    {
        let Draft { call, log_odds, by_depth, .. } = &*draft;
        let carriers: Vec<_> =
            (0..call.samples.len()).filter(|&sample| call.samples[sample].is_carrier()).collect();
        // A deletion that has lost its fragments wins them back only if some have a sure place.
        let is_lost =
            draft.taken_by.is_some() && call.class == Class::Deletion && !draft.is_anchored;
        if let Some(shape) =
            shape(draft, caller.reference, max_insert)?.filter(|_| !carriers.is_empty() && !is_lost)
        {
            // The introns of a retrocopy come on top of the reference's reads by their nature.
            let score = if call.allele.spliced {
                caller.model.record.best
            } else {
                caller.model.of_reads(draft, matches!(shape, NodeKind::Edge(_)))
            };
            let (log_odds, by_depth, fragments) =
                (*log_odds, *by_depth, std::mem::take(&mut draft.fragments));
            nodes.push(Node {
                shape,
                log_odds,
                by_depth,
                score,
                carriers,
                fragments,
                taken_by: None,
            });
            ranks.push(rank);
        }
    }
    let believed = (0..nodes.len()).filter(|&node| nodes[node].score >= 0.0);
    let of_locus: FxHashMap<_, _> =
        believed.map(|node| (drafts[ranks[node]].call.locus, node)).collect();
    for (rank, node) in nodes.iter_mut().enumerate() {
        let taker = |locus| {
            of_locus
                .get(&locus)
                .filter(|&&taker| taker != rank)
                .map_or(Taker::Filtered, |&taker| Taker::Node(taker))
        };
        node.taken_by = drafts[ranks[rank]].taken_by.map(taker);
    }
    Ok((ranks, nodes))
}

/// The copies that a sample may have of a call, given the `usual` copies of its place.
fn carried(node: usize, call: &Call, sample: &SampleCall, usual: i32, is_mosaic: bool) -> Carried {
    let is_gain = call.allele.event.dosage().is_some_and(|(_, sign)| sign > 0);
    let gain = sample.depth_ratio.filter(|_| is_gain).map_or(0.0, |ratio| f64::from(ratio - 1.0));
    if is_mosaic {
        // A junction may be amplified, like the sequence that it keeps.
        let share = f64::from(sample.fraction.unwrap_or(0.5));
        let copies = f64::from(usual) * if gain > 1.0 { gain } else { share };
        let variance = 1.0
            + copies * copies * (MOSAIC.1.powi(2) + 1.0 / f64::from(sample.fragments[1].max(1)));
        return Carried { node, copies: vec![((copies.round() as i32).max(1), 0.0)], variance };
    }
    let nats = |phred: &u16| (f64::from(*phred) / PHRED).min(OTHER_GENOTYPE);
    let mut copies: Vec<_> = (0..).zip(sample.phreds.iter().map(nats)).skip(1).collect();
    let amplified = (gain * f64::from(usual)).round() as i32;
    copies.extend((amplified > usual).then_some((amplified, OTHER_GENOTYPE / 2.0)));
    Carried { node, copies, variance: 0.0 }
}

struct Solver<'a> {
    graph: &'a Graph,
    calls: Vec<&'a Call>,
    is_chromosome: Vec<bool>,
    caller: &'a Caller<'a>,
    run: &'a Run,
}

impl Solver<'_> {
    fn solve(&self, sample: usize) -> Result<Solution> {
        let (caller, mut tracks) = (self.caller, Tracks::new(self.run, sample));
        let is_mosaic = caller.is_mosaic && !caller.normals[sample];
        let units = if is_mosaic { MOSAIC.0 } else { 1 };
        let calls =
            self.calls.iter().enumerate().filter(|(_, call)| call.samples[sample].is_carrier());
        let of_call = |(node, call): (usize, &&Call)| {
            let usual = i32::from(caller.ploidy.of_event(sample, &call.allele.event)) * units;
            carried(node, call, &call.samples[sample], usual, is_mosaic)
        };
        let (carried, margin) =
            (Vec::from_iter(calls.map(of_call)), edge(&SampleStats::read(self.run, sample)?) / 2);
        let profile = |contig: ContigId| {
            let (about, track) =
                (&self.run.manifest.contigs[contig as usize], tracks.take(contig)?);
            // An aneuploid chromosome has other copies than its ploidy says.
            let level = track
                .as_ref()
                .filter(|_| self.is_chromosome[contig as usize] && !about.is_sex() && !is_mosaic);
            let ploidy = f64::from(caller.ploidy.at(sample, contig, about.length / 2))
                * level.map_or(1.0, |track| (track.level / track.usual).min(3.0));
            Ok(Profile {
                contig: Interval::new(contig, 0, about.length),
                windows: track.as_ref().map_or(Vec::new(), |track| track.windows()),
                level: track.as_ref().map_or(1.0, |track| track.level),
                noise: track.map(|track| track.noise),
                ploidy: (ploidy.round() as u8).max(1),
                units,
                margin,
            })
        };
        let (fits, changes) = graph::solve(self.graph, &carried, profile)?;
        Ok((carried.iter().map(|call| call.node).zip(fits).collect(), changes, !tracks.has_gap))
    }
}

/// Gives a sample the copies that the solution has of a variant within another, or in a rearrangement.
fn take_copies(call: &mut Call, sample: usize, fit: &Fit, is_mosaic: bool) {
    if let Some(copies) = fit.nested {
        call.copy_numbers.resize(call.samples.len(), None);
        call.copy_numbers[sample] = Some(copies.round() as u32);
    }
    let genotype = &mut call.samples[sample];
    // Where no copy is left, thin flanks do not make a deletion heterozygous.
    let is_joint = fit.nested.is_some_and(|left| left > 0.0)
        || call.allele.event.dosage().is_some() && !fit.is_simple;
    let copies = fit.copies.min(genotype.ploidy.into()) as u8;
    if is_joint
        && !is_mosaic
        && copies > 0
        && fit.loose_ends == 0
        && genotype.copies != Some(copies)
    {
        (genotype.copies, genotype.quality) = (Some(copies), (fit.margin * PHRED).min(99.0) as u8);
    }
}

/// `max_insert` is the longest fragment.
pub(super) fn solve(
    drafts: &mut [Draft],
    caller: &Caller,
    run: &Run,
    max_insert: i64,
) -> Result<Solved> {
    let (ranks, nodes) = nodes(drafts, caller, max_insert)?;
    let graph = graph::weigh(nodes, (PASSING / PHRED).exp_m1().ln(), max_insert);
    // For leaving a node out and for having it: the fragments of the carriers that do, and the best one's fit.
    let mut votes = vec![[const { (0, 0, None::<Fit>) }; 2]; ranks.len()];
    let (mut changes, mut joint, mut has_depth) = (Vec::new(), Vec::new(), true);
    let calls = ranks.iter().map(|&rank| &drafts[rank].call).collect();
    let is_chromosome = chromosomes(&run.manifest.contigs);
    let solver = Solver { graph: &graph, calls, is_chromosome, caller, run };
    for samples in every_sample(run).chunks(rayon::current_num_threads()) {
        let solved: Vec<_> =
            samples.par_iter().map(|&sample| solver.solve(sample)).collect::<Result<_>>()?;
        for (&sample, (fits, found, is_measured)) in samples.iter().zip(solved) {
            has_depth &= is_measured;
            changes.extend(found.into_iter().map(|change| (sample, change)));
            for (node, fit) in fits {
                let fragments = 1 + solver.calls[node].samples[sample].fragments[1];
                let (all, most, best) = &mut votes[node][usize::from(fit.copies > 0)];
                joint.extend(
                    (fit.copies > 0 && graph.calls.nodes[node].edge().is_some())
                        .then(|| (node, sample, fit.clone())),
                );
                *all += fragments;
                if best.as_ref().is_none_or(|best| (fragments, fit.margin) > (*most, best.margin)) {
                    (*most, *best) = (fragments, Some(fit));
                }
            }
        }
    }
    if !has_depth {
        log::warn!(
            "the scores have no depth beside them, so junctions are not balanced against it; sv-score adds it"
        );
    }
    for (node, sample, fit) in joint {
        take_copies(
            &mut drafts[ranks[node]].call,
            sample,
            &fit,
            caller.is_mosaic && !caller.normals[sample],
        );
    }
    let winner = |[without, with]: [(u32, u32, Option<Fit>); 2]| {
        if with.0 >= without.0 { with.2 } else { without.2 }
    };
    let fits = votes.into_iter().map(|votes| winner(votes).unwrap_or_default()).collect();
    Ok(Solved { graph, ranks, fits, changes })
}
