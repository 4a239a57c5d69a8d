//! What `sv-cluster` and `sv-assemble` propose.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{Junction, SingleBreakend};
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Interval, Reference, Side};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub proposal: Proposal,
    pub support: Support,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Proposal {
    Junction(Junction),
    /// An assembled junction whose inserted bases are a copy of another place.
    Copy(Junction, Source),
    Open(SingleBreakend),
    /// A stretch whose reads look odd, and should be assembled.
    Site(Interval),
    /// A collapsed repeat, or a site at which assembly reached its limit of work.
    Capped(Interval),
    /// A long stretch of lowered depth.
    Loss(Interval),
    /// A long stretch of raised depth.
    Gain(Interval),
    #[serde(rename = "haplotype")]
    LocalHaplotype(LocalHaplotype),
    /// A stretch that the reference has several times, whose depth is raised (`true`) or lowered.
    Shared(Interval, bool),
}

/// A stretch of some sample's haplotype that holds no structural variant, only SNPs and indels.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct LocalHaplotype {
    pub interval: Interval,
    /// What the haplotype has there, on the forward strand.
    #[serde(with = "super::bases")]
    pub bases: Vec<u8>,
}

/// Where inserted sequence was copied from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Source {
    pub interval: Interval,
    pub reverse: bool,
}

impl Source {
    /// The copied bases, as they were inserted.
    pub fn bases(&self, reference: &Reference) -> Result<Vec<u8>> {
        let bases = reference.fetch(self.interval)?;
        Ok(if self.reverse { reverse_complement(&bases) } else { bases })
    }
}

/// The reads that proposed a candidate. It ranks candidates; it is no part of their score.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Support {
    pub pairs: u32,
    /// Reads that are split, gapped or clipped.
    pub splits: u32,
    /// Reads that assembly laid across the junction.
    pub assembled: u32,
}

impl Support {
    pub fn total(self) -> u32 {
        self.pairs + self.splits + self.assembled
    }

    /// The support of one variant that was proposed twice, largely by the same reads.
    pub fn merged(self, other: Self) -> Self {
        Self {
            pairs: self.pairs.max(other.pairs),
            splits: self.splits.max(other.splits),
            assembled: self.assembled.max(other.assembled),
        }
    }
}

impl Proposal {
    /// The lowest place that it touches, which decides its shard.
    pub fn anchor(&self) -> Breakend {
        match self {
            Self::Junction(junction) | Self::Copy(junction, _) => junction.ends[0],
            Self::Open(open) => open.end,
            Self::Site(at)
            | Self::Capped(at)
            | Self::Loss(at)
            | Self::Gain(at)
            | Self::Shared(at, _)
            | Self::LocalHaplotype(LocalHaplotype { interval: at, .. }) => {
                Breakend::new(at.contig, at.start, Side::Left)
            }
        }
    }
}
