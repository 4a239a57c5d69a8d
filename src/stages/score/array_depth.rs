//! How many fragments lie inside a tandem repeat, and how many each of its lengths would give.

use std::f64::consts::FRAC_PI_2;

use anyhow::Result;

use super::Scorer;
use super::nearby::Nearby;
use super::zygosity::flanking_snvs;
use crate::genome::Interval;
use crate::genome::tandem::Unit;
use crate::model::dosage::Depth;
use crate::model::haplotype::segments::{OVERLAP, inside};
use crate::model::likelihood::log_sum_exp;
use crate::model::reads::{DEPTH_BIN, Fragment, plain_extent};
use crate::model::scored::{InnerDepth, RepeatCounts, Scored};
use crate::workdir::dosage::corrected;
use crate::workdir::evidence::Cursor;

/// The dispersion that is left in the evenest library, from reads that are lost or lent: 4% of the count.
const LEAST_DISPERSION: f64 = 0.0016;
/// The share of a correction, for GC or for the flanks, by which it may be off.
const MISCORRECTION: f64 = 0.5;
/// What is added for an array whose GC is so extreme that the sample has little like it: 10%.
const EXTREME_DISPERSION: f64 = 0.01;
/// What is added if all fragments of the flanks are ambiguous, as the array's other copies then are.
const AMBIGUOUS_DISPERSION: f64 = 0.3;
/// What is added if its ends have twice their fragments, of which the rest are a paralogue's.
const LENT_DISPERSION: f64 = 2.0;
/// From this share of flaws on, the reads of a long microsatellite keep to their own array.
const IMPURE: f64 = 0.15;
/// What is added for the reads over one place, of which two may be mates: 20%.
const JOINT_DISPERSION: f64 = 0.04;
/// The share of those reads that is left, misplaced, when the place is lost.
const RESIDUE: f32 = 0.01;
/// Bases of each flank that show the copy number around an array.
const FLANK: i64 = 5000;
/// Its depth is the median over pieces of so many bins, as other arrays may lie in it.
const PIECE: usize = 5;
/// Standard deviations within which the flanks have the usual depth.
const USUAL: f64 = 2.0;
/// Depth can place a unit of so many bases, if this share of them differs from copy to copy.
const LONG_UNIT: i64 = 3 * DEPTH_BIN;
const DIVERGED: f64 = 0.002;

/// Diverged units may continue for so many bases past the array that was found.
pub(super) const FRINGE: i64 = 8;

/// The shares of G and C between which PCR copies an array as well as its flanks.
const EVEN_GC: std::ops::Range<f64> = 0.1..0.75;

/// Whether an array's fragments may be missing for its bases' sake.
pub(super) fn drops_out(bases: &[u8]) -> bool {
    let strong = bases.iter().filter(|base| b"GC".contains(base)).count();
    !EVEN_GC.contains(&(strong as f64 / bases.len() as f64))
}

/// The fragments of an array, once they are sorted by where their ends lie.
pub(super) struct Counted<'a> {
    /// The array with its fringe.
    pub array: Interval,
    /// Its length on each haplotype.
    pub lengths: &'a [i64],
    pub nearby: &'a Nearby,
    /// The number that lie wholly inside.
    pub interior: u32,
    /// The number that start in each flank.
    pub ends: [u32; 2],
    /// The number that have one read inside, and a mate of other sequence elsewhere.
    pub strays: u32,
    /// The full fragments with just one read in a flank.
    pub anchored: &'a [&'a Fragment],
}

impl Scorer<'_> {
    /// The depth around an array over the usual, as far as both flanks clearly depart from that. An
    /// array in a stretch that the sample has more or less often has as many more or fewer fragments.
    /// Beside it, the flanks' ambiguous fragments as a share of the usual number.
    fn level_around(&self, array: Interval, cursor: &mut Cursor) -> Result<(f64, f64)> {
        let (outer, stats) = (array.padded(self.sample.stats.max_insert() / 2), &self.sample.stats);
        let (mut departures, mut ambiguous) = (Vec::new(), 0.0);
        for start in [outer.start - FLANK, outer.end] {
            let flank = Interval::new(array.contig, start.max(0), (start + FLANK).max(1));
            let bins = corrected(stats, cursor, flank, 0..=100)?;
            let expected: f64 = bins.iter().map(|bin| bin.expected).sum();
            let ratio = |piece: &[Depth]| {
                let expected: f64 = piece.iter().map(|bin| bin.expected).sum();
                (expected > 0.0)
                    .then(|| piece.iter().map(|bin| bin.observed).sum::<f64>() / expected)
            };
            let mut ratios: Vec<_> = bins.chunks(PIECE).filter_map(ratio).collect();
            ratios.sort_by(f64::total_cmp);
            if let Some(median) = ratios.get(ratios.len() / 2) {
                let departure = median - 1.0;
                // The variance is a median's, from counting alone: a wave in the flanks lifts the array too.
                let variance = FRAC_PI_2 / expected + LEAST_DISPERSION;
                let share = 1.0 - USUAL * USUAL * variance / (departure * departure);
                ambiguous += bins.iter().map(|bin| bin.ambiguous).sum::<f64>() / expected / 2.0;
                departures.push(departure * share.max(0.0));
            }
        }
        let level = match departures[..] {
            [left, right] => 1.0 + 0.0_f64.clamp(left.min(right), left.max(right)),
            _ => 1.0,
        };
        Ok((level.max(RESIDUE.into()), ambiguous.min(1.0)))
    }

    /// In an array of about two copies, the reads that lead from the first into the second. Each
    /// copy more adds as many, and a single copy leaves none.
    fn joints(&self, counted: &Counted, period: i64, density: f32) -> Option<InnerDepth> {
        let array = counted.array.padded(-FRINGE);
        let (first, last) = (array.end - period - OVERLAP, array.start + period + OVERLAP);
        let libraries = self.sample.stats.libraries.iter();
        let starts: f64 = libraries
            .map(|library| {
                2.0 * library.share * (library.read_length - (last - first)).max(0) as f64
            })
            .sum();
        if array.len() > 2 * period + OVERLAP || starts == 0.0 || period < 2 * OVERLAP {
            return None;
        }
        let crosses = |&(start, end): &(i64, i64)| start <= first && last <= end;
        let Nearby { plain, full, stride, .. } = counted.nearby;
        let plain = plain
            .iter()
            .flat_map(|(fragment, _, _)| [0, 1].map(|read| plain_extent(fragment, read)));
        let places =
            full.iter().flat_map(|fragment| &fragment.reads).filter_map(|read| read.alignment);
        let full = places
            .filter(|alignment| alignment.contig == array.contig)
            .map(|alignment| (alignment.start, alignment.end));
        let observed =
            plain.filter(crosses).count() * *stride as usize + full.filter(crosses).count();
        let joints = |length: &i64| 1.0 + (length - counted.lengths[0]) as f32 / period as f32;
        let expected = counted.lengths.iter().map(|length| joints(length).round().max(RESIDUE));
        Some(InnerDepth {
            observed: observed as f32,
            expected: expected.map(|joints| joints * density * starts as f32).collect(),
            dispersion: (self.sample.stats.depth.dispersion(DEPTH_BIN) + JOINT_DISPERSION) as f32,
            stands_alone: false,
        })
    }

    /// Where a unit of an array starts, if one haplotype has gained or lost one: the posterior mean,
    /// by depth. Reads keep to their own copy where copies differ.
    fn changed_unit(
        &self,
        array: Interval,
        period: i64,
        is_gain: bool,
        cursor: &mut Cursor,
    ) -> Result<Option<i64>> {
        let ratio: f64 = if is_gain { 1.5 } else { 0.5 };
        let bins = corrected(&self.sample.stats, cursor, array, 0..=100)?;
        let nats = |bin: &Depth| bin.observed * ratio.ln() - (ratio - 1.0) * bin.expected;
        let units = bins.windows((period / DEPTH_BIN) as usize);
        let fits: Vec<f64> = units.map(|unit| unit.iter().map(nats).sum()).collect();
        let total = log_sum_exp(fits.iter().copied());
        let mean: f64 =
            (0..).zip(&fits).map(|(bin, fit)| f64::from(bin) * (fit - total).exp()).sum();
        Ok((!fits.is_empty()).then(|| array.start + (mean * DEPTH_BIN as f64) as i64))
    }

    /// The dispersion of the count inside an array, whose units have `period` bases. `corrections` are the
    /// factors by which its expected number was adjusted.
    fn dispersion_inside(
        &self,
        period: i64,
        corrections: [f64; 2],
        ambiguous: f64,
        lent: f64,
    ) -> f64 {
        let miscorrected = corrections.map(|factor| (MISCORRECTION * factor.ln()).powi(2));
        // Every unit has the same bases, so their bias does not average out over the array: it is
        // that of a stretch as long as one unit.
        self.sample.stats.depth.dispersion(period)
            + LEAST_DISPERSION
            + miscorrected.iter().sum::<f64>()
            + AMBIGUOUS_DISPERSION * ambiguous * ambiguous
            + LENT_DISPERSION * lent
    }

    /// Fills in what depth and SNVs say of an array, once the rows and the effective lengths are known.
    pub(super) fn add_array_depth(
        &self,
        scored: &mut Scored,
        counted: &Counted,
        cursor: &mut Cursor,
    ) -> Result<()> {
        let (array, model) = (counted.array.padded(-FRINGE), &self.sample.stats.depth);
        let flanking_snvs = flanking_snvs(array, cursor)?;
        let repeat = RepeatCounts { flanking_snvs, joints: None, changed_unit: None };
        let repeat = scored.repeat.insert(Box::new(repeat));
        let Some((usual, dispersion)) =
            self.density(&[counted.array], counted.nearby.kept, cursor)?
        else {
            return Ok(());
        };
        let bases = self.run.reference.fetch(array)?;
        let (unit, is_extreme) = (Unit::of(&bases), drops_out(&bases));
        let (period, flaws) =
            unit.as_ref().map_or((0, 0.0), |unit| (unit.bases.len() as i64, unit.flaws(&bases)));
        let (level, ambiguous) = self.level_around(array, cursor)?;
        let (density, interior) = (usual * level as f32, counted.interior as f32);
        let pairs =
            |length: &i64| self.mean(|lengths| inside(lengths, length + 2 * OVERLAP)) as f32;
        let expected: Vec<_> = counted
            .lengths
            .iter()
            .map(|length| density * (pairs(length) + OVERLAP as f32 / 4.0))
            .collect();
        if period >= LONG_UNIT && flaws > DIVERGED {
            repeat.changed_unit =
                self.changed_unit(array, period, interior > expected[0], cursor)?;
        }
        if !is_extreme {
            scored.density = Some((density, dispersion));
            repeat.joints = self.joints(counted, period, density);
        }

        let most = scored.effective_lengths.iter().copied().fold(0.0, f32::max) * density / 2.0;
        let flat = model.fragments_per_base * model.ratio_at(array.contig, array.start);
        let corrections = [f64::from(usual) / (flat * counted.nearby.kept), level];
        // A paralogue that ends within the array shows in pairs that lead out of it, beyond the chimeras.
        let chimeras = self.sample.stats.libraries.iter().map(|library| {
            library.share * (library.rates.distant + library.rates.one_end_anchored)
        });
        let chimeras = 2.0 * chimeras.sum::<f64>() * f64::from(interior + 2.0 * most);
        let strays = (f64::from(counted.strays) - chimeras - USUAL * chimeras.sqrt()).max(0.0);
        let lent =
            excess_at_ends(counted.ends, most, dispersion).max((strays / f64::from(most)).powi(2));
        let dispersion = (self.dispersion_inside(period, corrections, ambiguous, lent)
            + EXTREME_DISPERSION * f64::from(is_extreme)) as f32;
        let lends_reads = |unit: &Unit| {
            unit.is_microsatellite()
                && (2 * array.len() < self.sample.stats.max_insert() || flaws < IMPURE)
        };
        scored.depth = match unit.filter(lends_reads) {
            // PCR may drop such an array's fragments, so only an excess says something.
            None if is_extreme && interior <= expected[0] => None,
            None => {
                Some(InnerDepth { observed: interior, expected, dispersion, stands_alone: false })
            }
            Some(_) if is_extreme => None,
            // A genome has many arrays of each short unit, which lend each other their reads. Not all
            // can be found, so their number is only a lower bound.
            Some(unit) => {
                let observed =
                    self.pairs_of_units(counted.array, unit.bases, counted.anchored, cursor)?
                        as f32;
                let expected = expected.iter().map(|pairs| pairs.min(observed)).collect();
                (observed > 0.0).then_some(InnerDepth {
                    observed,
                    expected,
                    dispersion,
                    stands_alone: true,
                })
            }
        };
        Ok(())
    }
}

/// The square of the share by which the fragments at an array's ends exceed the `most` that any length
/// gives each, less twice what chance adds. A paralogue that the reference lacks may lend them to
/// one end or to both, and then lends some to the inside too.
fn excess_at_ends(ends: [u32; 2], most: f32, dispersion: f32) -> f64 {
    let excess_depth = |observed: u32, expected: f32| {
        let (excess, variance) = (observed as f32 / expected - 1.0, 1.0 / expected + dispersion);
        f64::from(excess.max(0.0).powi(2) - 2.0 * variance).max(0.0)
    };
    excess_depth(ends[0] + ends[1], 2.0 * most).max(excess_depth(ends[0].max(ends[1]), most) / 2.0)
}
