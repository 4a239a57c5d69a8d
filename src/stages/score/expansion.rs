//! The pairs that lie wholly in an expanded microsatellite, wherever the aligner has put them.
//!
//! A read of nothing but units goes to any long array of them. Those whose mates lie in a flank show
//! which arrays the aligner prefers, as in ExpansionHunter (Dolzhenko et al. 2017) and GangSTR.

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::Scorer;
use crate::genome::align::{KmerIndex, shared_kmers};
use crate::genome::dna::reverse_complement;
use crate::genome::tandem::array_around;
use crate::genome::{Interval, merge_intervals};
use crate::model::reads::{Fragment, Read};
use crate::workdir::evidence::Cursor;

const KMER: usize = 12;
/// The share of a read's k-mers that must be those of the units. It allows for two or three errors.
const PURE: f64 = 0.75;
/// Such reads with a mate in a flank, from which the array is known to be longer than a read.
const FEWEST_ANCHORED: usize = 3;
/// The other arrays that are searched.
const MOST_PLACES: usize = 16;

impl Scorer<'_> {
    /// 0 unless the reference's array is shorter than a read, and the sample's is longer. The
    /// `anchored` fragments have one read in a flank.
    pub(super) fn pairs_of_units(
        &self,
        array: Interval,
        unit: &[u8],
        anchored: &[&Fragment],
        cursor: &mut Cursor,
    ) -> Result<usize> {
        if array.len() >= self.sample.stats.read_length() {
            return Ok(0);
        }
        let units = unit.repeat(2 * KMER);
        let kmers = KmerIndex::of(&[&units[..], b"N", &reverse_complement(&units)].concat(), KMER);
        let is_pure = |read: &&Read| shared_kmers(&read.bases, &kmers, KMER) >= PURE;
        let pure: Vec<_> =
            anchored.iter().flat_map(|fragment| &fragment.reads).filter(is_pure).collect();
        if pure.len() < FEWEST_ANCHORED {
            return Ok(0);
        }
        let places = pure.iter().filter_map(|read| {
            Some(read.alignment?.interval().padded(self.sample.stats.read_length()))
        });
        let shortest = self.mean(|lengths| lengths.quantile(0.05) as f64);
        let mut pairs = FxHashSet::default();
        for place in merge_intervals(places.collect()).into_iter().take(MOST_PLACES).chain([array])
        {
            // An array as long as a fragment has such pairs of its own.
            let array_length =
                array_around(&self.run.reference, place)?.map_or(0, |interval| interval.len());
            if (array_length as f64) < shortest {
                let fragments = cursor.full(place)?.into_iter();
                pairs.extend(
                    fragments
                        .filter(|fragment| fragment.reads.iter().all(|read| is_pure(&read)))
                        .map(|fragment| fragment.id),
                );
            }
        }
        Ok(pairs.len())
    }
}
