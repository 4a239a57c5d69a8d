//! From sampled reads to libraries.

use super::sniff::Observation;
use crate::workdir::manifest::{Library, Orientation};

/// What is assumed of a library with too few reads to tell: a common Illumina one.
const USUAL_READ_LENGTH: i64 = 150;
const USUAL_LONGEST_FRAGMENT: i64 = 1000;
const USUAL_MISMATCH_RATE: f64 = 0.003;
/// The weight of the usual rate, in bases. It keeps the estimate above 0.
const PRIOR_BASES: f64 = 1000.0;
/// Fewer pairs say nothing of the upper fragment lengths.
const FEWEST_PAIRS: usize = 20;
/// No library has longer fragments, mate-pair ones included.
const LONGEST_FRAGMENT: i64 = 50_000;
/// A fragment over so many times the upper quartile is a chimera, or spans a variant.
const OUTLIER_FACTOR: i64 = 4;
/// Two read groups are compared only if each has so many reads, or pairs, in the sample.
const FEWEST_TO_COMPARE: usize = 50;
/// Read or fragment lengths plainly differ beyond this ratio.
const PLAIN_RATIO: f64 = 1.15;

/// A summary of the sampled reads of one or more read groups.
pub(super) struct Profile {
    /// Both ascending. The fragments are those of the commonest orientation, without outliers.
    read_lengths: Vec<i64>,
    fragments: Vec<i64>,
    orientation: Orientation,
    mismatch_rate: f64,
}

impl Profile {
    pub fn new(reads: &[Observation]) -> Self {
        let pairs =
            || reads.iter().filter_map(|read| read.pair).filter(|pair| pair.1 <= LONGEST_FRAGMENT);
        let lengths = |wanted| pairs().filter(move |pair| pair.0 == wanted).map(|pair| pair.1);
        // The last of equals wins.
        let orientations = [
            Orientation::TandemSecondLeads,
            Orientation::TandemFirstLeads,
            Orientation::ReverseForward,
            Orientation::ForwardReverse,
        ];
        let orientation = orientations
            .into_iter()
            .max_by_key(|&orientation| lengths(orientation).count())
            .filter(|&orientation| lengths(orientation).count() >= FEWEST_PAIRS)
            .unwrap_or(Orientation::ForwardReverse);
        let mut fragments = sorted(lengths(orientation));
        let fence = OUTLIER_FACTOR * quantile(&fragments, 0.75);
        fragments.retain(|&length| length <= fence);

        let sum = |count: fn(&Observation) -> u32| {
            reads.iter().map(|read| f64::from(count(read))).sum::<f64>()
        };
        let mismatch_rate = (sum(|read| read.mismatches) + USUAL_MISMATCH_RATE * PRIOR_BASES)
            / (sum(|read| read.compared) + PRIOR_BASES);
        let read_lengths =
            sorted(reads.iter().map(|read| read.read_length as i64).filter(|&length| length > 0));
        Self { read_lengths, fragments, orientation, mismatch_rate }
    }

    /// The length of an untrimmed read.
    pub fn read_length(&self) -> i64 {
        if self.read_lengths.is_empty() {
            USUAL_READ_LENGTH
        } else {
            quantile(&self.read_lengths, 0.98)
        }
    }

    pub fn is_single_ended(&self) -> bool {
        self.read_lengths.len() >= FEWEST_TO_COMPARE && self.fragments.is_empty()
    }

    /// About the 99.95th percentile. The sample's own would follow any deletion in it, so the step
    /// from the 90th to the 98th is continued, as far as that takes in a normal distribution.
    fn longest_ordinary(&self) -> i64 {
        if self.fragments.len() < FEWEST_PAIRS {
            return USUAL_LONGEST_FRAGMENT;
        }
        let (low, high) = (quantile(&self.fragments, 0.9), quantile(&self.fragments, 0.98));
        // A second peak between the two percentiles makes the step too long.
        high + ((high - low) * 8 / 5).min(high / 2)
    }

    fn plainly_differs(&self, other: &Self) -> bool {
        let can_compare =
            |one: &[i64], other: &[i64]| one.len().min(other.len()) >= FEWEST_TO_COMPARE;
        let differ =
            |one: i64, other: i64| one.max(other) as f64 > PLAIN_RATIO * one.min(other) as f64;
        let reads_differ = differ(self.read_length(), other.read_length());
        let fragments_differ = self.orientation != other.orientation
            || differ(quantile(&self.fragments, 0.5), quantile(&other.fragments, 0.5));
        (can_compare(&self.read_lengths, &other.read_lengths) && reads_differ)
            || (can_compare(&self.fragments, &other.fragments) && fragments_differ)
    }

    pub fn library(&self, name: String) -> Library {
        Library {
            name,
            orientation: self.orientation,
            read_length: self.read_length().try_into().unwrap_or(u16::MAX),
            longest_ordinary: self.longest_ordinary(),
            mismatch_rate: self.mismatch_rate,
        }
    }
}

/// Sorts read groups, given as their reads, into pools that are alike. Returns the pool of each.
///
/// The largest group founds pool 0, so groups too small to judge end up there.
pub(super) fn pool(groups: &[&[Observation]]) -> Vec<usize> {
    let mut by_size: Vec<usize> = (0..groups.len()).collect();
    by_size.sort_by_key(|&group| std::cmp::Reverse(groups[group].len()));
    let mut founders: Vec<Profile> = Vec::new();
    let mut pools = vec![0; groups.len()];
    for group in by_size {
        let profile = Profile::new(groups[group]);
        let alike = founders.iter().position(|founder| !founder.plainly_differs(&profile));
        pools[group] = alike.unwrap_or_else(|| {
            founders.push(profile);
            founders.len() - 1
        });
    }
    pools
}

fn sorted(values: impl Iterator<Item = i64>) -> Vec<i64> {
    let mut values: Vec<i64> = values.collect();
    values.sort_unstable();
    values
}

/// 0 if there are no values.
fn quantile(ascending: &[i64], share: f64) -> i64 {
    ascending.get((ascending.len() as f64 * share) as usize).copied().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    /// Pairs at evenly spaced quantiles of a normal distribution with a tenth of the mean as its spread.
    fn pairs(
        count: usize,
        read_length: usize,
        orientation: Orientation,
        mean: f64,
    ) -> Vec<Observation> {
        let normal = Normal::new(mean, mean / 10.0).unwrap();
        let lengths =
            (0..count).map(|rank| normal.inverse_cdf((rank as f64 + 0.5) / count as f64) as i64);
        lengths
            .map(|length| Observation {
                read_length,
                pair: Some((orientation, length)),
                ..Default::default()
            })
            .collect()
    }

    #[test]
    fn chimeras_and_a_minority_orientation_do_not_move_the_longest_ordinary_fragment() {
        let reads = [
            pairs(4000, 100, Orientation::ForwardReverse, 400.0),
            pairs(800, 100, Orientation::ForwardReverse, 20_000.0),
            pairs(1500, 100, Orientation::ReverseForward, 700.0),
        ];
        let library = Profile::new(&reads.concat()).library(String::new());
        assert_eq!((library.orientation, library.read_length), (Orientation::ForwardReverse, 100));
        // The 99.95th percentile is 532.
        assert!((525..540).contains(&library.longest_ordinary), "{library:?}");
    }

    #[test]
    fn a_second_peak_is_ordinary() {
        let peaks = [(4000, 300.0), (400, 800.0)];
        let reads = peaks.map(|(count, mean)| pairs(count, 100, Orientation::ForwardReverse, mean));
        assert!((1050..1400).contains(&Profile::new(&reads.concat()).longest_ordinary()));
    }

    #[test]
    fn no_reads_give_a_usual_library() {
        let library = Profile::new(&[]).library(String::new());
        assert_eq!((library.read_length, library.longest_ordinary), (150, 1000));
        assert_eq!(library.mismatch_rate, USUAL_MISMATCH_RATE);
    }

    #[test]
    fn only_groups_that_plainly_differ_are_kept_apart() {
        let groups = [
            pairs(5, 75, Orientation::ForwardReverse, 900.0),
            pairs(900, 150, Orientation::ForwardReverse, 400.0),
            pairs(800, 151, Orientation::ForwardReverse, 420.0),
            pairs(700, 100, Orientation::ForwardReverse, 400.0),
            pairs(600, 150, Orientation::ForwardReverse, 550.0),
            pairs(500, 150, Orientation::ReverseForward, 400.0),
        ];
        assert_eq!(pool(&groups.each_ref().map(Vec::as_slice)), [0, 0, 0, 1, 2, 3]);
    }
}
