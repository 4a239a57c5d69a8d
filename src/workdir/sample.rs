//! A sample's evidence and statistics, opened together.

use anyhow::Result;

use crate::genome::Interval;
use crate::workdir::evidence::{Evidence, Fragment, Mismatch, Place, PlainFragment, Read};
use crate::workdir::manifest::Run;
use crate::workdir::statistics::{LibraryStats, SampleStats};

pub(crate) struct SampleData {
    pub evidence: Evidence,
    pub stats: SampleStats,
}

impl SampleData {
    pub fn open(run: &Run, sample: usize) -> Result<Self> {
        Ok(Self { evidence: Evidence::open(run, sample)?, stats: SampleStats::read(run, sample)? })
    }

    pub fn open_all(run: &Run) -> Result<Vec<Self>> {
        every_sample(run).into_iter().map(|sample| Self::open(run, sample)).collect()
    }

    pub fn library(&self, library: u16) -> &LibraryStats {
        &self.stats.libraries[usize::from(library)]
    }

    /// The longest concordant fragment: how far from a junction its evidence can lie.
    pub fn reach(&self) -> i64 {
        Self::reach_of(&self.stats)
    }

    pub fn reach_of(stats: &SampleStats) -> i64 {
        let reaches =
            stats.libraries.iter().map(|library| library.concordant.1.max(library.read_length));
        reaches.max().unwrap_or(0)
    }

    pub fn read_length(&self) -> i64 {
        self.stats.libraries.iter().map(|library| library.read_length).max().unwrap_or(0)
    }

    /// The share of confident bases that differ from the reference, over the whole genome.
    pub fn mismatch_rate(&self) -> f64 {
        self.stats.libraries.iter().map(|library| library.share * library.mismatch_rate).sum()
    }

    /// The reads over a typical base.
    pub fn depth(&self) -> f64 {
        self.density(|library| 2.0 * library.read_length as f64)
    }

    /// How many fragments of some kind start at a base, given each library's share of that kind.
    pub fn density(&self, share: impl Fn(&LibraryStats) -> f64) -> f64 {
        let shares = self.stats.libraries.iter().map(|library| library.share * share(library));
        self.stats.depth.fragments_per_base * shares.sum::<f64>()
    }
}

/// The fragments that a [remote](super::records::Junction::is_remote) junction needs to be scored. Only
/// in a shallow sample can two be enough to call it.
pub(crate) fn fewest_for_remote(samples: &[SampleData]) -> u32 {
    const SHALLOW: f64 = 12.0;
    if samples.iter().any(|own| own.depth() < SHALLOW) { 0 } else { 3 }
}

/// The longest concordant fragment of any sample.
pub(crate) fn longest_reach(run: &Run) -> Result<i64> {
    every_sample(run).into_iter().try_fold(0, |reach, sample| {
        Ok(SampleData::reach_of(&SampleStats::read(run, sample)?).max(reach))
    })
}

/// Controls are left out: they propose nothing, and are only scored.
pub(crate) fn every_sample(run: &Run) -> Vec<usize> {
    (0..run.manifest.called().len()).collect()
}

/// The length of the fragment that two places imply, if they face each other on one contig.
pub(crate) fn implied_length(one: &Place, other: &Place) -> Option<i64> {
    let (forward, reverse) = if one.reverse { (other, one) } else { (one, other) };
    let facing = one.contig == other.contig && one.reverse != other.reverse;
    Some(reverse.outer_end() - forward.outer_end()).filter(|&length| facing && length > 0)
}

/// Whether two places need no variant to explain them. Short fragments are left to the scan.
pub(crate) fn is_concordant(one: &Place, other: &Place, library: &LibraryStats) -> bool {
    implied_length(one, other).is_some_and(|length| length <= library.concordant.1)
}

/// A read's primary place, then its alternative ones.
pub(crate) fn places(read: &Read) -> impl Iterator<Item = &Place> + Clone {
    read.place.iter().chain(&read.alternatives)
}

/// Every way to place both reads of a fragment.
pub(crate) fn placements(fragment: &Fragment) -> impl Iterator<Item = [&Place; 2]> {
    let [one, other] = &fragment.reads;
    places(one).flat_map(move |first| places(other).map(move |second| [first, second]))
}

/// Where the left (0) or the right (1) read of an ordinary fragment lies.
pub(crate) fn plain_extent(fragment: &PlainFragment, read: usize) -> (i64, i64) {
    let length = i64::from(fragment.read_lengths[read]);
    if read == 0 {
        (fragment.start, fragment.start + length)
    } else {
        (fragment.end - length, fragment.end)
    }
}

/// Rebuilds a read of an ordinary fragment from the reference `bases` of a `window`, if it lies there.
pub(crate) fn plain_bases(
    fragment: &PlainFragment,
    mismatches: &[Mismatch],
    read: usize,
    (window, bases): (Interval, &[u8]),
) -> Option<Vec<u8>> {
    let (start, end) = plain_extent(fragment, read);
    let range =
        usize::try_from(start - window.start).ok()?..usize::try_from(end - window.start).ok()?;
    Mismatch::rebuild(mismatches, read, bases.get(range)?)
}
