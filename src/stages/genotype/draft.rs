//! A call on its way from its locus to its record.

use super::features::Point;
use crate::genome::Breakend;
use crate::model::genotype::states::FRACTIONS;
use crate::model::graph::{AnchorQuality, Change, Depth, EquivalenceClass, Fit, Graph};
use crate::model::likelihood::{PHRED, probability, softplus};
use crate::model::scorer::Features;
use crate::workdir::records::{Call, Subject};

/// The log odds from which a call is no mere noise.
pub(super) const SOLID: f64 = 10.0;

/// A call as its own locus shows it, with what the genome graph needs to know.
#[derive(Clone)]
pub(super) struct Draft {
    pub call: Call,
    pub log_odds: f64,
    /// The breakends that fragments show.
    pub breaks: Vec<Breakend>,
    /// Each by itself at first. They are sorted once they are in equivalence classes.
    pub fragments: Vec<EquivalenceClass>,
    /// The locus that took its fragments; its own, if several did.
    pub taken_by: Option<u32>,
    /// What its score is made from. Those of its record are added last.
    pub features: Features,
    /// Whether one of its fragments has a uniquely placed read.
    pub is_anchored: bool,
    pub depth: Depth,
    /// The part of its log odds that the depth between its ends gave it.
    pub by_depth: f64,
    /// The log odds that its fragments come on top of the full number for the reference.
    pub excess_depth: f64,
    /// For each end of a junction, with the bases that fragments reach from it.
    pub anchor_qualities: [(AnchorQuality, i64); 2],
    /// Whether it is a depth segment whose ends lie at the same base of two copies of a repeat.
    pub is_crossover: bool,
    /// The features of each sample, if the mixture is to genotype.
    pub points: Vec<Option<Point>>,
    /// Set if a library's own artefacts can look like it.
    pub profiles: Option<Profiles>,
}

impl Draft {
    pub fn subject(&self) -> Subject {
        Subject::of_call(&self.call)
    }

    /// A posterior that rival places have lowered does not rise.
    pub fn add_log_odds(&mut self, nats: f64) {
        let (alone, shared) = (probability(self.log_odds) as f32, self.call.posterior);
        self.set_log_odds(self.log_odds + nats);
        if shared < alone {
            self.call.posterior = self.call.posterior.min(shared);
        }
    }

    pub fn set_log_odds(&mut self, log_odds: f64) {
        self.log_odds = log_odds;
        self.call.quality = (softplus(log_odds) * PHRED) as f32;
        self.call.posterior = probability(log_odds) as f32;
    }
}

/// How a call's fragments fit an artefact.
#[derive(Clone)]
pub(super) struct Profiles {
    pub kind: Kind,
    /// Whether only discordant pairs show an inverting junction, as any crowd of fold-backs does.
    pub is_by_folded_pairs: bool,
    /// For each sample, the log odds of each of [`FRACTIONS`] against none.
    pub odds: Vec<[f64; FRACTIONS.len()]>,
}

/// What the samples' solutions come to.
pub(super) struct Solved {
    pub graph: Graph,
    /// The rank of each node's draft.
    pub ranks: Vec<usize>,
    /// For each node, its fit in the carrier with the most fragments for it, of those that agree with most.
    pub fits: Vec<Fit>,
    /// The losses and gains that no junction states, each with its sample.
    pub changes: Vec<(usize, Change)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Hairpin,
    FoldBack,
    Ring,
}
