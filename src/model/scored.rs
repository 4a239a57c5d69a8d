//! What is measured at one locus in one sample: all that its likelihood needs.
//!
//! Haplotype 0 is the reference, and haplotype `a + 1` carries allele `a`.

use serde::{Deserialize, Serialize};

use crate::genome::ContigId;
use crate::model::reads::PlainFragment;
use crate::model::variant::{BreakpointPosterior, Locus};

/// Nats. A confident mismatch is about as often a SNP as an error.
pub(crate) const MISMATCH: f32 = 6.0;

/// A fit is stored in steps of so many nats.
pub(crate) const FIT_STEP: f64 = 0.25;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scored {
    pub locus: u32,
    /// For each haplotype, the bases at which a fragment can start so as to be counted here.
    pub effective_lengths: Vec<f32>,
    /// Fragments that start at a base, and its dispersion. `None` where depth says nothing.
    pub density: Option<(f32, f32)>,
    /// For each row and haplotype, the log of a fragment's likelihood over that of noise.
    pub fits: Vec<i8>,
    /// The fragments of each row.
    pub counts: Vec<u32>,
    /// The fragments of each row that have a read across a breakend. Empty if that is not known.
    pub split: Vec<u32>,
    pub supporting: Vec<SupportingPair>,
    pub depth: Option<InnerDepth>,
    /// For imprecise alleles, by rank.
    pub breakpoints: Vec<(u16, BreakpointPosterior)>,
    /// Whether the fragments were subsampled.
    pub capped: bool,
    /// The same fragments, measured against the locus's repeat-length alleles.
    #[serde(rename = "repeat_lengths")]
    pub by_length: Option<Box<Scored>>,
    /// For each end of a depth segment that the sample has: the lowest, the likeliest and the highest place.
    pub ends: Option<Box<[[i64; 3]; 2]>>,
    /// Identifies the locus, the reads and the settings, so that a rerun can keep it. 0 if unknown.
    pub digest: u64,
    /// What else is known of a tandem repeat that is measured against repeat-length alleles.
    pub repeat: Option<Box<RepeatCounts>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RepeatCounts {
    /// The heterozygous and the homozygous SNVs in its flanks.
    pub flanking_snvs: [u16; 2],
    /// In an array of two copies, the reads that lead from the first into the second.
    pub joints: Option<InnerDepth>,
    /// If its units are long and differ, the start of the one whose depth has changed most.
    pub changed_unit: Option<i64>,
}

/// A fragment that fits some allele better than the reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SupportingPair {
    pub fragment: u64,
    pub row: u32,
    /// How far it reaches into each arm: of 255 fragments that cross a junction, so many reach
    /// less far. 0 if it stays out of that arm.
    pub rank_in_arms: [u8; 2],
    /// Whether one of its reads is uniquely placed here.
    pub anchored: bool,
    /// Whether it has more mismatches, on the haplotype that it fits best, than its library explains.
    pub diverged: bool,
    /// What its mismatches and clips cost there, in nats.
    pub misfit: u8,
    /// How far it reaches into each arm, in bases.
    pub bases: [u16; 2],
    /// Whether the aligner put a read on each arm, with few mismatches and few other places.
    pub placed: [bool; 2],
}

impl SupportingPair {
    /// What stands for an ordinary fragment, whose name is not kept.
    pub fn plain_id(contig: ContigId, fragment: &PlainFragment) -> u64 {
        let key = [i64::from(contig), fragment.start, fragment.end].map(i64::to_le_bytes);
        xxhash_rust::xxh3::xxh3_64(key.as_flattened())
    }
}

/// The fragments inside a stretch whose copy number the alleles change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct InnerDepth {
    pub observed: f32,
    /// For each haplotype, were it the only one.
    pub expected: Vec<f32>,
    /// The squared coefficient of variation beyond Poisson.
    pub dispersion: f32,
    /// Whether no odd depth can explain the count away: the stretch was chosen for its depth, and has
    /// no other evidence, or the fragments were told by their bases.
    pub stands_alone: bool,
}

impl Scored {
    pub fn row(&self, row: usize) -> &[i8] {
        let haplotypes = self.effective_lengths.len();
        &self.fits[row * haplotypes..(row + 1) * haplotypes]
    }

    /// The counts inside the locus whose expectation the alleles change.
    pub fn inner_counts(&self) -> impl Iterator<Item = &InnerDepth> {
        self.depth.iter().chain(self.repeat.iter().flat_map(|repeat| &repeat.joints))
    }

    pub fn fits_locus(&self, rank: usize, locus: &Locus) -> bool {
        let steps = locus.length_alleles.len();
        self.locus as usize == rank
            && self.fits_alleles(locus.alleles.len())
            && self.by_length.as_ref().map_or(steps == 0, |scored| scored.fits_alleles(steps))
    }

    fn fits_alleles(&self, alleles: usize) -> bool {
        let haplotypes = alleles + 1;
        self.effective_lengths.len() == haplotypes
            && self.fits.len() == haplotypes * self.counts.len()
            && self.supporting.iter().all(|read_pair| (read_pair.row as usize) < self.counts.len())
            && self.inner_counts().all(|depth| depth.expected.len() == haplotypes)
    }
}
