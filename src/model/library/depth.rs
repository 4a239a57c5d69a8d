//! How many fragments to expect in a stretch without variants.

use std::collections::BTreeMap;

use crate::genome::{ContigId, SexLinked};
use crate::model::reads::DEPTH_BIN;

/// The percentages from 0 to 100.
pub(crate) const GC_LEVELS: usize = 101;

/// The expected depth of all fragments, unique and ambiguous.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DepthModel {
    /// The fragments for each base of typical covered sequence, at the sample's usual copy number.
    pub fragments_per_base: f64,
    /// Whether this is a panel or an exome, whose depth says nothing of copy number.
    pub targeted: bool,
    /// Whether the reads cover only slices of the contigs, so that no reads is not a deletion.
    pub is_sliced: bool,
    /// Relative depth, by percent of G and C.
    pub gc_factors: [f64; GC_LEVELS],
    /// Relative depth of the contigs that have a level of their own.
    pub contig_ratios: BTreeMap<ContigId, f64>,
    /// The part of X that its level holds for. It comes from the reference, and is not stored.
    pub sex_linked: Option<SexLinked>,
    /// [`Self::dispersion`] at some numbers of bases.
    pub dispersions: BTreeMap<i64, f64>,
}

impl DepthModel {
    /// Poisson depth, alike everywhere.
    pub fn flat(fragments_per_base: f64) -> Self {
        Self {
            fragments_per_base,
            targeted: false,
            is_sliced: false,
            gc_factors: [1.0; GC_LEVELS],
            contig_ratios: BTreeMap::new(),
            sex_linked: None,
            dispersions: BTreeMap::new(),
        }
    }

    /// The fragments in the depth bin at a place.
    #[inline]
    pub fn expected(&self, contig: ContigId, position: i64, gc: u8) -> f64 {
        let factor = self.gc_factors[usize::from(gc).min(GC_LEVELS - 1)];
        self.fragments_per_base * DEPTH_BIN as f64 * factor * self.ratio_at(contig, position)
    }

    /// The level at a place against the sample's: its contig's, but two copies where Y adds to X.
    #[inline]
    pub fn ratio_at(&self, contig: ContigId, position: i64) -> f64 {
        let is_shared = self.sex_linked.is_some_and(|x| x.is_pseudoautosomal(contig, position));
        self.contig_ratio(contig).max(if is_shared { 1.0 } else { 0.0 })
    }

    /// A contig's level against the sample's. It is 1 for a contig too short to tell, and for one
    /// that is partly at the sample's level, so that a deletion that nearly fills it still shows.
    #[inline]
    pub fn contig_ratio(&self, contig: ContigId) -> f64 {
        self.contig_ratios.get(&contig).copied().unwrap_or(1.0)
    }

    /// The squared coefficient of variation, beyond Poisson, of observed over expected depth in so
    /// many bases. It is linear in their logarithm between the measured scales, and flat outside.
    pub fn dispersion(&self, bases: i64) -> f64 {
        let below = self.dispersions.range(..=bases).next_back();
        match (below, self.dispersions.range(bases..).next()) {
            (Some((&short, &from)), Some((&long, &to))) if short < long => {
                let log = |bases: i64| (bases as f64 / short as f64).ln();
                from + (to - from) * log(bases) / log(long)
            }
            (Some((_, &nearest)), _) | (_, Some((_, &nearest))) => nearest,
            (None, None) => 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dispersion_is_interpolated_between_scales() {
        let dispersions = [(100, 0.03), (10_000, 0.01)].into();
        let model = DepthModel { dispersions, ..DepthModel::flat(0.1) };
        for (bases, wanted) in [(0, 0.03), (100, 0.03), (1_000, 0.02), (1 << 40, 0.01)] {
            assert!((model.dispersion(bases) - wanted).abs() < 1e-12, "{bases}");
        }
    }
}
