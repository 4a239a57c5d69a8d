//! The stages, by name.

use std::fmt;

/// A step of the pipeline, and the binary that runs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    Plan,
    Extract,
    Libstats,
    Scan,
    Cluster,
    Assemble,
    Join,
    Score,
    Mcmc,
    Genotype,
}

impl Stage {
    /// The binary's name, and what it does.
    fn facts(self) -> (&'static str, &'static str) {
        match self {
            Self::Plan => {
                ("sv-plan", "Check the inputs, and settle the samples and shards of a run")
            }
            Self::Extract => ("sv-extract", "Read the alignments once, into small evidence files"),
            Self::Libstats => ("sv-libstats", "Measure fragment lengths, artefact rates and depth"),
            Self::Scan => {
                ("sv-scan", "Scan for shifts in fragment length, depth and one-end anchored reads")
            }
            Self::Cluster => {
                ("sv-cluster", "Cluster pairs, splits, clips and gaps into candidates")
            }
            Self::Assemble => {
                ("sv-assemble", "Assemble candidates to exact junctions and inserted sequence")
            }
            Self::Join => ("sv-join", "Join candidates, or given sites, into events and loci"),
            Self::Score => {
                ("sv-score", "Give each fragment near a locus its likelihood under each allele")
            }
            Self::Mcmc => ("sv-mcmc", "Assign each ambiguous fragment to at most one event"),
            Self::Genotype => ("sv-genotype", "Genotype and filter the events, and write the VCF"),
        }
    }

    pub(crate) fn binary(self) -> &'static str {
        self.facts().0
    }

    /// The binary's name without its `sv-`.
    pub(crate) fn name(self) -> &'static str {
        self.binary().trim_start_matches("sv-")
    }

    /// Its place in the pipeline, counted from 0.
    pub(crate) fn rank(self) -> usize {
        self as usize
    }

    pub(crate) fn about(self) -> &'static str {
        self.facts().1
    }

    pub(crate) fn is_per_sample(self) -> bool {
        matches!(self, Self::Extract | Self::Libstats | Self::Score)
    }

    pub(crate) fn is_per_shard(self) -> bool {
        matches!(self, Self::Extract | Self::Scan | Self::Assemble | Self::Score)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.binary())
    }
}
