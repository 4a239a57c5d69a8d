//! What is ordinary in a sample: its fragment lengths, artefact rates and depth.
//!
//! `sv-libstats` estimates these, and every later stage reads them from its editable table.

mod depth;
mod lengths;

pub(crate) use self::depth::{DepthModel, GC_LEVELS};
pub(crate) use self::lengths::{LONGEST_FRAGMENT, Lengths};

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
    pub fn library(&self, library: u16) -> &LibraryStats {
        &self.libraries[usize::from(library)]
    }

    /// The longest concordant fragment: how far from a junction its evidence can lie.
    pub fn max_insert(&self) -> i64 {
        let reaches =
            self.libraries.iter().map(|library| library.concordant.1.max(library.read_length));
        reaches.max().unwrap_or(0)
    }

    pub fn read_length(&self) -> i64 {
        self.libraries.iter().map(|library| library.read_length).max().unwrap_or(0)
    }

    /// The share of confident bases that differ from the reference, over the whole genome.
    pub fn mismatch_rate(&self) -> f64 {
        self.libraries.iter().map(|library| library.share * library.mismatch_rate).sum()
    }

    /// The reads over a typical base.
    pub fn read_depth(&self) -> f64 {
        self.density(|library| 2.0 * library.read_length as f64)
    }

    /// How many fragments of some kind start at a base, given each library's share of that kind.
    pub fn density(&self, share: impl Fn(&LibraryStats) -> f64) -> f64 {
        let shares = self.libraries.iter().map(|library| library.share * share(library));
        self.depth.fragments_per_base * shares.sum::<f64>()
    }

    /// The reads of one of its libraries over a typical base.
    pub fn coverage(&self, library: &LibraryStats) -> f64 {
        self.depth.fragments_per_base * library.share * library.sequenced_bases()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LibraryStats {
    pub name: String,
    /// The insert sizes, or the lengths of the reads if the library is single-ended.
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
    pub one_end_anchored: f64,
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
        let [one_end_anchored, clipped, distant, near_stretched, near_everted, near_inverted] =
            rates;
        Self { one_end_anchored, clipped, distant, near_stretched, near_everted, near_inverted }
    }

    pub fn to_array(self) -> [f64; 6] {
        let Self {
            one_end_anchored,
            clipped,
            distant,
            near_stretched,
            near_everted,
            near_inverted,
        } = self;
        [one_end_anchored, clipped, distant, near_stretched, near_everted, near_inverted]
    }
}
