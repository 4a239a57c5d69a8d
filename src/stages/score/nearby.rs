//! The fragments around a locus.

use std::sync::Arc;

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use super::Scorer;
use crate::genome::{Interval, Reference};
use crate::model::divergence::Divergence;
use crate::model::haplotype::segments::overlaps;
use crate::model::reads::{Fragment, Mismatch, PlainFragment, Read, is_concordant};
use crate::workdir::evidence::Cursor;

/// A place is a hub if so many reads of other places lead to it.
const HUB: usize = 500;

/// A read's bases. One that is known only by its place is taken to match the reference there.
pub(super) fn bases_of<'a>(
    read: &'a Read,
    reference: &Reference,
) -> Result<std::borrow::Cow<'a, [u8]>> {
    Ok(match read.alignment.filter(|_| read.bases.is_empty()) {
        Some(alignment) => reference.fetch(alignment.interval())?.into(),
        None => read.bases.as_slice().into(),
    })
}

/// The fragments around some marks, subsampled if there are too many.
pub(super) struct Nearby {
    pub full: Vec<Arc<Fragment>>,
    /// Each with its mark, and the range of its mismatches.
    pub plain: Vec<(PlainFragment, usize, std::ops::Range<usize>)>,
    pub mismatches: Vec<Mismatch>,
    pub kept: f64,
    /// Each ordinary fragment stands for so many. The others are spared, as rare alleles lie in them.
    pub stride: u32,
}

impl Nearby {
    pub fn longest_read(&self) -> i64 {
        let full = self
            .full
            .iter()
            .flat_map(|fragment| &fragment.reads)
            .map(|read| read.bases.len() as i64);
        let plain =
            self.plain.iter().flat_map(|(fragment, _, _)| fragment.read_lengths).map(i64::from);
        full.chain(plain).max().unwrap_or(0)
    }

    pub fn is_capped(&self) -> bool {
        self.kept < 1.0 || self.stride > 1
    }
}

impl Scorer<'_> {
    pub(super) fn nearby(&self, marks: &[Interval], cursor: &mut Cursor) -> Result<Nearby> {
        let (mut full, mut plain, mut mismatches) = (Vec::new(), Vec::new(), Vec::new());
        let around = |mark: &Interval| {
            mark.padded(self.sample.stats.max_insert() - self.sample.stats.read_length() / 2)
        };
        // The source of a mobile element has the reads of all its insertions. Those of this junction
        // are found at its other end too.
        let mut is_hub = vec![false; marks.len()];
        for (is_hub, mark) in is_hub.iter_mut().zip(marks).filter(|_| marks.len() > 1) {
            *is_hub = cursor.has_more_guests(around(mark), HUB)?;
        }
        for (rank, &mark) in marks.iter().enumerate() {
            full.extend(match is_hub[rank] && is_hub.contains(&false) {
                true => cursor.residents(around(&mark))?,
                false => cursor.shared(around(&mark))?,
            });
            cursor.plain(mark.padded(1), |fragment, differing| {
                if overlaps((mark.start, mark.end), (fragment.start, fragment.end)) {
                    plain.push((
                        *fragment,
                        rank,
                        mismatches.len()..mismatches.len() + differing.len(),
                    ));
                    mismatches.extend(differing);
                }
            })?;
        }
        if marks.len() > 1 {
            full.sort_by_key(|fragment| fragment.id);
            full.dedup_by_key(|fragment| fragment.id);
        }
        let divergence =
            Divergence::measure(&full, &self.sample.stats, |window| cursor.depth(window))?;
        full.retain(|fragment| {
            !divergence.tolerance(fragment, &self.sample.stats).is_non_reference(fragment)
        });
        // A pair that is ordinary but for some mismatches or a short gap says nothing from afar.
        full.retain(|fragment| {
            let [one, other] = &fragment.reads;
            let Some((one, other)) = one
                .alignment
                .zip(other.alignment)
                .filter(|_| fragment.reads.iter().all(|read| read.splits.is_empty()))
            else {
                return true;
            };
            let ends =
                [one.outer_end(), other.outer_end(), one.start, other.start, one.end, other.end];
            let extent = Interval::new(
                one.contig,
                ends.into_iter().min().unwrap_or(0),
                ends.into_iter().max().unwrap_or(0),
            );
            !is_concordant(&one, &other, self.sample.stats.library(fragment.library))
                || marks.iter().any(|mark| mark.padded(1).overlaps(&extent))
        });
        let most = (self.options.max_fragments * marks.len()) as f64;
        let kept = (most / full.len() as f64).min(1.0);
        let stride = (kept * plain.len() as f64 / most).ceil().max(1.0);
        let is_kept = |key: u64, share: f64| {
            share == 1.0 || (xxh3_64(&key.to_le_bytes()) as f64) < share * u64::MAX as f64
        };
        full.retain(|fragment| is_kept(fragment.id, kept));
        let mut ranks = 0..;
        plain.retain(|_| ranks.next().is_some_and(|rank| is_kept(rank, kept / stride)));
        Ok(Nearby { full, plain, mismatches, kept, stride: stride as u32 })
    }
}
