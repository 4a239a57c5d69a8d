//! How far a sample lies from the reference, and so which alignments are believable.
//!
//! A library's mismatch rate gives the distance overall. Locally it is measured on concordant pairs.
//! Where those come on top of the usual depth, they are another copy of a repeat and don't count.

use std::borrow::Borrow;

use anyhow::Result;

use crate::genome::Interval;
use crate::model::library::{LibraryStats, SampleStats};
use crate::model::reads::{Alignment, DEPTH_BIN, DepthBin, Fragment, Read, is_concordant};

/// Divergence is measured in windows of so many bases, from at least so many reads.
const WINDOW: i64 = 3 * DEPTH_BIN;
const FEWEST_READS: u32 = 4;
/// The share of confident bases in which a haplotype differs near a variant, errors apart.
const POLYMORPHIC: f64 = 0.015;
/// A window with more than this share of its expected depth holds another copy's reads.
const DEEPEST: f64 = 1.35;
/// One haplotype of two may hold all the differences.
const HAPLOTYPES: f64 = 2.0;
/// The bases, or the share of a shorter read, that are too many for a chance match.
const LEAST_ALIGNED: (i64, f64) = (45, 0.6);

/// The windows in which a sample differs more than is usual near a variant.
#[derive(Default)]
pub(crate) struct Divergence {
    /// Sorted, each with the share of bases that differ on one haplotype.
    windows: Vec<(Interval, f64)>,
}

/// The reads of one library at one place.
#[derive(Clone, Copy)]
pub(crate) struct MismatchLimit<'a> {
    pub library: &'a LibraryStats,
    /// The share of confident bases that may differ from the reference.
    rate: f64,
}

impl Divergence {
    /// From all the full fragments of some stretches. Plain ones have too few mismatches to matter.
    pub fn measure(
        fragments: &[impl Borrow<Fragment>],
        sample: &SampleStats,
        mut depth_of: impl FnMut(Interval) -> Result<Vec<DepthBin>>,
    ) -> Result<Self> {
        let mut reads = Vec::new();
        for Fragment { reads: pair, library, .. } in fragments.iter().map(Borrow::borrow) {
            let Some((one, other)) = pair[0].alignment.zip(pair[1].alignment) else { continue };
            if is_concordant(&one, &other, sample.library(*library)) {
                reads.extend([one, other].iter().zip(pair).map(|(alignment, read)| {
                    let window = (alignment.start + alignment.end) / 2 / WINDOW;
                    ((alignment.contig, window), usize::from(read.mismatches) + read.gaps.len())
                }));
            }
        }
        reads.sort_unstable();
        let (mut windows, model) = (Vec::new(), &sample.depth);
        for same in reads.chunk_by(|one, other| one.0 == other.0) {
            let differences = same.iter().map(|read| read.1).sum::<usize>() as f64;
            let rate = |reads: f64| differences / (reads * sample.read_length() as f64);
            if (same.len() as u32) < FEWEST_READS || rate(same.len() as f64) < POLYMORPHIC {
                continue;
            }
            let (contig, rank) = same[0].0;
            let window = Interval::new(contig, rank * WINDOW, (rank + 1) * WINDOW);
            let (mut found, mut expected, bins) = (0.0, 0.0, depth_of(window.padded(WINDOW))?);
            for bin in &bins {
                found += f64::from(bin.unique) + f64::from(bin.ambiguous);
                expected += bin.gc.map_or(0.0, |gc| model.expected(contig, window.start, gc));
            }
            let all = 2.0 * found * WINDOW as f64 / (bins.len() as i64 * DEPTH_BIN) as f64;
            if found <= DEEPEST * expected || model.targeted {
                windows.push((window, HAPLOTYPES * rate(all.max(same.len() as f64))));
            }
        }
        Ok(Self { windows })
    }

    /// The share of bases that differ in or beside a stretch, at most.
    pub fn around(&self, stretch: Interval) -> f64 {
        let near = stretch.padded(WINDOW / 2);
        let first = (self.windows).partition_point(|(window, _)| {
            (window.contig, window.end) <= (near.contig, near.start)
        });
        let windows = self.windows[first..].iter().take_while(|(window, _)| window.overlaps(&near));
        windows.map(|window| window.1).fold(0.0, f64::max)
    }

    /// What is to be expected of a fragment's reads, where they lie.
    pub fn tolerance<'a>(&self, fragment: &Fragment, sample: &'a SampleStats) -> MismatchLimit<'a> {
        let places = fragment.reads.iter().filter_map(|read| read.alignment);
        let local = places.map(|alignment| self.around(alignment.interval())).fold(0.0, f64::max);
        let overall = MismatchLimit::overall(sample.library(fragment.library));
        MismatchLimit { rate: overall.rate.max(POLYMORPHIC + local), ..overall }
    }
}

impl<'a> MismatchLimit<'a> {
    /// For a place that differs no more than the rest of the genome.
    pub fn overall(library: &'a LibraryStats) -> Self {
        Self { library, rate: POLYMORPHIC + 2.0 * library.mismatch_rate }
    }

    /// Whether a read may come from a place, and not merely from a diverged relative of it.
    pub fn is_plausible(self, read: &Read, alignment: &Alignment) -> bool {
        let (primary, aligned) =
            read.alignment.map_or((0, 0), |primary| (primary.edits, primary.interval().len()));
        let differences = match alignment.interval().len() - aligned {
            -10..=10 => {
                f64::from(read.mismatches) + read.gaps.len() as f64 + f64::from(alignment.edits)
                    - f64::from(primary)
            }
            _ => f64::from(alignment.edits),
        };
        differences <= 1.5 + self.rate * alignment.interval().len() as f64
    }

    /// Whether a read's primary place is plausible, and too long for a chance match.
    pub fn is_at_home(self, read: &Read) -> bool {
        let least = LEAST_ALIGNED.0.min((LEAST_ALIGNED.1 * self.library.read_length as f64) as i64);
        read.alignment.is_some_and(|alignment| {
            alignment.interval().len() >= least && self.is_plausible(read, &alignment)
        })
    }

    /// Whether a fragment comes from sequence that the reference lacks, such as a satellite or a
    /// contaminant: neither read is at home, and they don't even lie together.
    pub fn is_non_reference(self, Fragment { reads: [one, other], .. }: &Fragment) -> bool {
        let alignments = one.alignment.zip(other.alignment);
        !self.is_at_home(one)
            && !self.is_at_home(other)
            && !alignments.is_some_and(|(one, other)| is_concordant(&one, &other, self.library))
    }
}
