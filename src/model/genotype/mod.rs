//! The alleles that a locus has, and the genotype of each sample.

pub(crate) mod mixture;
pub(crate) mod select;
pub(crate) mod states;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// So many samples are pooled to propose candidates. More are a cohort, in which each proposes its own.
pub(crate) const MOST_POOLED: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SampleCall {
    pub ploidy: u8,
    /// The copies of the allele. `None` if there are no data.
    pub copies: Option<u8>,
    /// Phred-scaled confidence in `copies`.
    pub quality: u8,
    /// Phred-scaled likelihood of each number of copies, 0 for the best.
    pub phreds: SmallVec<[u16; 4]>,
    /// The fragments that speak for the reference, and for the allele.
    pub fragments: [u32; 2],
    /// The fragments for the reference and for the allele that have a read across a breakend.
    pub split: [u32; 2],
    /// The likeliest share of molecules that have the allele.
    pub fraction: Option<f32>,
    /// Observed over expected depth, inside a deletion, a duplication or a repeat.
    pub depth_ratio: Option<f32>,
}

impl SampleCall {
    pub fn is_carrier(&self) -> bool {
        self.copies.is_some_and(|copies| copies > 0)
    }

    /// Its `GT`, such as `0/1`.
    pub fn genotype(&self) -> String {
        let allele = |rank: u8| {
            self.copies.map_or(".", |copies| if rank + copies >= self.ploidy { "1" } else { "0" })
        };
        Vec::from_iter((0..self.ploidy.max(1)).map(allele)).join("/")
    }
}
