//! The genome graph: from calls that each have their own evidence to one account of a genome.
//!
//! The genome is cut at breakends and at steps of depth. A solution gives copies to the segments and
//! to the calls. Every believed call is in it, or has its fragments explained by one that is. The
//! copies balance at each cut, or else that cut is a loose end, which has a price.
//!
//! [`weigh`] prices the calls, [`solve`] finds the cheapest solution for one sample, and [`name`]
//! reads the events off it.

mod backing;
mod balance;
mod claims;
mod dosage;
mod naming;
mod node;
mod pairs;
mod paths;
mod priors;
mod relations;
mod repeats;
mod search;
mod segments;
mod solution;
#[cfg(test)]
mod tests;

pub(crate) use balance::LOOSE_END;
pub(crate) use dosage::Change;
pub(crate) use naming::{Named, Verdict, name, shard};
pub(crate) use node::{
    AnchorQuality, Depth, Edge, EquivalenceClass, Fit, LONGEST_ELEMENT, Node, NodeKind, Taker,
    WEAKEST, shared_share,
};
pub(crate) use pairs::UNEVEN_END;
pub(crate) use paths::Paths;
pub(crate) use priors::{Graph, weigh};
pub(crate) use segments::Profile;
pub(crate) use solution::{Carried, solve};
