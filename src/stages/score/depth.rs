//! What depth is expected at a locus, and what is found inside a deletion or a duplication.

use std::sync::Arc;

use anyhow::Result;

use super::Scorer;
use crate::genome::Interval;
use crate::model::library::Lengths;
use crate::model::reads::{DEPTH_BIN, Fragment, UNIQUE_MAPQ, implied_length};
use crate::model::scored::InnerDepth;
use crate::model::variant::{Event, Locus};
use crate::workdir::evidence::Cursor;

/// Of a longer stretch, in bases, evenly spaced windows are read.
const MOST_BASES: i64 = 200_000;
const WINDOW: i64 = 10_000;
/// A bin with a greater share of ambiguous fragments has other copies' depth mixed in.
const AMBIGUOUS_SHARE: f64 = 0.2;
/// The share of depth that misplaced reads leave in a homozygous deletion.
pub(super) const RESIDUE: f64 = 0.02;
/// Dispersion that the sample's own estimate misses: odd places have odder depth than the rest.
pub(super) const EXTRA_DISPERSION: f64 = 0.004;

impl Scorer<'_> {
    /// The mean of something over the sample's libraries.
    pub(super) fn mean(&self, value: impl Fn(&Lengths) -> f64) -> f64 {
        self.sample
            .stats
            .libraries
            .iter()
            .map(|library| library.share * value(&library.lengths))
            .sum()
    }

    /// The fragments that should start at a base around the marks, of which a share was kept.
    pub(super) fn density(
        &self,
        marks: &[Interval],
        kept: f64,
        cursor: &mut Cursor,
    ) -> Result<Option<(f32, f32)>> {
        let (model, max_insert) = (&self.sample.stats.depth, self.sample.stats.max_insert());
        let (mut total, mut bins) = (0.0, 0);
        for mark in marks.iter().filter(|_| !model.targeted) {
            for gc in cursor.depth(mark.padded(max_insert / 4))?.iter().filter_map(|bin| bin.gc) {
                (total, bins) = (total + model.expected(mark.contig, mark.start, gc), bins + 1);
            }
        }
        let dispersion = model.dispersion(max_insert) + 4.0 * EXTRA_DISPERSION;
        Ok((total > 0.0)
            .then(|| ((kept * total / (bins * DEPTH_BIN) as f64) as f32, dispersion as f32)))
    }

    /// The middles of the pairs that are too long for their library, but were counted as depth.
    /// Those over a short deletion have theirs inside it.
    fn stretched(&self, fragments: &[Arc<Fragment>]) -> Vec<i64> {
        let middle = |fragment: &Arc<Fragment>| {
            let (one, other) = fragment.reads[0].alignment.zip(fragment.reads[1].alignment)?;
            let longest = self.libraries[usize::from(fragment.library)].longest_ordinary;
            let lengths = self.sample.stats.library(fragment.library).concordant.1 + 1..=longest;
            let is_unique = one.mapq.max(other.mapq) >= UNIQUE_MAPQ;
            (is_unique && lengths.contains(&implied_length(&one, &other)?))
                .then(|| one.outer_end().midpoint(other.outer_end()))
        };
        fragments.iter().filter_map(middle).collect()
    }

    /// The depth inside the first allele that removes or repeats a stretch, without the fragments
    /// `nearby` that skip it.
    pub(super) fn inner_depth(
        &self,
        locus: &Locus,
        nearby: &[Arc<Fragment>],
        cursor: &mut Cursor,
    ) -> Result<Option<InnerDepth>> {
        let model = &self.sample.stats.depth;
        let Some((stretch, _)) = locus
            .alleles
            .iter()
            .find_map(|allele| allele.event.dosage())
            .filter(|_| !model.targeted)
        else {
            return Ok(None);
        };
        // Fragments near the ends are counted as those of the breakpoints.
        let inner = stretch.padded(-(self.sample.stats.max_insert() / 3 + DEPTH_BIN));
        let (mut observed, mut expected, mut bins) = (0.0, 0.0, 0);
        let stretched = self.stretched(nearby);
        let stride = WINDOW.max(inner.len() / (MOST_BASES / WINDOW));
        for start in (inner.start / DEPTH_BIN * DEPTH_BIN..inner.end).step_by(stride as usize) {
            let window = Interval::new(inner.contig, start, inner.end.min(start + WINDOW));
            for (number, bin) in (start / DEPTH_BIN..).zip(cursor.depth(window)?) {
                let Some(usual) = bin.gc.map(|gc| model.expected(inner.contig, start, gc)) else {
                    continue;
                };
                if f64::from(bin.ambiguous) <= AMBIGUOUS_SHARE * usual {
                    let skipping = stretched.iter().filter(|&at| at / DEPTH_BIN == number).count();
                    (observed, expected, bins) = (
                        observed + f64::from(bin.unique.saturating_sub(skipping as u16)),
                        expected + usual - f64::from(bin.ambiguous),
                        bins + 1,
                    );
                }
            }
        }
        let copies = |event: &Event| {
            let (interval, sign) = event
                .dosage()
                .filter(|(interval, _)| interval.overlaps(&inner))
                .unwrap_or((inner, 0));
            let share = interval.shared(&inner) as f64 / inner.len() as f64;
            (1.0 + f64::from(sign) * share).max(RESIDUE)
        };
        Ok((expected >= 1.0).then(|| InnerDepth {
            observed: observed as f32,
            expected: [1.0]
                .into_iter()
                .chain(locus.alleles.iter().map(|allele| copies(&allele.event)))
                .map(|copies| (copies * expected) as f32)
                .collect(),
            dispersion: (model.dispersion(bins * DEPTH_BIN) + EXTRA_DISPERSION) as f32,
            stands_alone: false,
        }))
    }
}
