//! What is ordinary in a sample: its fragment lengths, artefact rates and depth.
//!
//! `sv-libstats` estimates these, and every later stage reads them from its editable table.

mod depth;
mod lengths;
mod table;

use anyhow::Result;

pub(crate) use depth::{DepthModel, GC_LEVELS};
pub(crate) use lengths::{LONGEST_FRAGMENT, Lengths};

use crate::genome::SexLinked;
use crate::workdir::manifest::Run;
use crate::workdir::store::{Kind, check_sample, read_text};

/// Two reads are near if they are at most this much further apart than the longest concordant
/// fragment, in bases. Fold-backs and the tail of the fragment lengths stay within it.
pub(crate) const NEAR: i64 = 2_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SampleStats {
    /// In the order of the manifest.
    pub libraries: Vec<LibraryStats>,
    pub depth: DepthModel,
    pub warnings: Vec<String>,
}

impl SampleStats {
    /// The reads of one of its libraries over a typical base.
    pub fn coverage(&self, library: &LibraryStats) -> f64 {
        self.depth.fragments_per_base * library.share * library.sequenced_bases()
    }

    pub fn read(run: &Run, sample: usize) -> Result<Self> {
        let sample = &run.manifest.samples[sample];
        let path = run.work.libstats(&sample.name);
        let text = read_text(Kind::Libstats, &path, run.manifest.reference_digest)?;
        check_sample(Kind::Libstats, &path, &sample.name)?;
        let names: Vec<&str> = sample.libraries.iter().map(|library| &*library.name).collect();
        let mut stats = table::parse(&text, &path, &names, run.reference.contigs())?;
        stats.depth.sex_linked = SexLinked::if_masked_on_y(&run.reference)?;
        Ok(stats)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LibraryStats {
    pub name: String,
    /// Those of the reads themselves, if the library is single-ended.
    pub lengths: Lengths,
    /// The length of an untrimmed read.
    pub read_length: i64,
    /// The shortest and the longest fragment that needs no variant to explain it.
    pub concordant: (i64, i64),
    /// Its share of the sample's fragments.
    pub share: f64,
    /// The share of confident bases that differ from the reference.
    pub mismatch_rate: f64,
    pub rates: Rates,
}

impl LibraryStats {
    /// The fragments of a single-ended library are its reads, so most are just as long as one.
    pub fn is_paired(&self) -> bool {
        let counts = self.lengths.counts();
        2 * counts.get(self.read_length as usize).copied().unwrap_or(0) <= counts.iter().sum()
    }

    /// The bases read from a typical fragment. Where mates overlap, both count.
    pub fn sequenced_bases(&self) -> f64 {
        (1.0 + f64::from(self.is_paired())) * self.lengths.mean().min(self.read_length as f64)
    }
}

/// The shares of a library's fragments that look like a variant by artefact.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Rates {
    /// One read is unmapped.
    pub hanging: f64,
    /// A read is clipped by [`LEAST_CLIP`] bases or more.
    pub clipped: f64,
    /// The reads are not [`NEAR`], or lie on two contigs: chimeras.
    pub distant: f64,
    /// The reads are near and face each other, but the fragment is longer than is concordant.
    pub near_stretched: f64,
    /// The reads are near and face away from each other.
    pub near_everted: f64,
    /// The reads are near and on one strand, either one: fold-backs.
    pub near_inverted: f64,
}

/// Shorter clips, in bases, are mostly sequencing errors.
pub(crate) const LEAST_CLIP: u16 = 10;

/// A library with a greater share of fold-backs, or of everted pairs, is prone to make them.
pub(crate) const CLEAN_RATE: f64 = 0.004;

impl Rates {
    /// In the order of the fields.
    pub const NAMES: [&str; 6] =
        ["hanging", "clipped", "distant", "near_stretched", "near_everted", "near_inverted"];

    pub fn from_array(rates: [f64; 6]) -> Self {
        let [hanging, clipped, distant, near_stretched, near_everted, near_inverted] = rates;
        Self { hanging, clipped, distant, near_stretched, near_everted, near_inverted }
    }

    pub fn to_array(self) -> [f64; 6] {
        let Self { hanging, clipped, distant, near_stretched, near_everted, near_inverted } = self;
        [hanging, clipped, distant, near_stretched, near_everted, near_inverted]
    }
}
