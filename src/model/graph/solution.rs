//! Solving the graph for one sample.

use anyhow::Result;

use super::dosage::{Change, Contig};
use super::node::Fit;
use super::priors::Graph;
use super::search::{Choice, Search};
use super::segments::Profile;
use crate::genome::{Breaks, ContigId};

/// A node that a sample carries.
pub(crate) struct Carried {
    pub node: usize,
    /// The copies that it may have, each with the nats that the sample's fragments hold against it.
    pub copies: Vec<(i32, f64)>,
    /// The variance of the copies, where they are a fraction.
    pub variance: f64,
}

/// The place of each node in the cheapest solution, and the changes of copies that no node states.
/// `carried` is sorted by node.
pub(crate) fn solve(
    graph: &Graph,
    carried: &[Carried],
    mut profile: impl FnMut(ContigId) -> Result<Profile>,
) -> Result<(Vec<Fit>, Vec<Change>)> {
    let nodes: Vec<_> = carried.iter().map(|call| &graph.calls.nodes[call.node]).collect();
    let choice = |call: &Carried| {
        let prior = &graph.priors[call.node];
        let options = call.copies.iter().map(|&(copies, nats)| (copies, prior.price + nats));
        Choice {
            options: [(0, 0.0)].into_iter().chain(options).collect(),
            variance: call.variance,
            is_believed: prior.is_believed,
            fragments: &prior.fragments,
            needed: prior.needed,
            explains: &prior.explains,
            taker: prior
                .taker
                .and_then(|taker| carried.binary_search_by_key(&taker, |call| call.node).ok()),
        }
    };
    let choices: Vec<_> = carried.iter().map(choice).collect();
    let breaks = Breaks::new(nodes.iter().map(|node| node.cuts()).enumerate());
    let (mut chains, mut contigs) = (Vec::new(), Vec::new());
    for ends in breaks.all().chunk_by(|one, next| one.at.contig == next.at.contig) {
        let (profile, first) = (profile(ends[0].at.contig)?, chains.len());
        chains.extend(profile.chains(ends));
        contigs.push((first..chains.len(), profile.units));
    }
    let search = Search::new(&choices, &chains).run();
    let outcomes = search.outcomes.iter().zip(&choices);
    let mut fits: Vec<_> = outcomes
        .map(|(outcome, choice)| Fit {
            copies: choice.options[outcome.option].0,
            is_explained: outcome.is_explained,
            component: outcome.component,
            is_capped: outcome.is_capped,
            margin: outcome.margin,
            rival: outcome.rival.map(|rival| carried[rival].node),
            ..Fit::default()
        })
        .collect();
    let mut changes = Vec::new();
    for (ranks, units) in contigs {
        let contig = Contig::new(&chains[ranks.clone()], &search.steps[ranks], units);
        changes.extend(contig.read(&nodes, &mut fits));
    }
    changes.iter_mut().for_each(|change| {
        change.bounds = change.bounds.map(|end| end.map(|rank| carried[rank].node))
    });
    Ok((fits, changes))
}
