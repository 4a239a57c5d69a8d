//! The reference, as reads are compared with it.

use std::borrow::Cow;

use anyhow::{Context, Result};

use crate::genome::{Interval, Reference};
use crate::model::reads::{Alignment, Read};

/// A stretch of the reference in memory. What lies outside it is fetched when asked for.
pub(crate) struct Backdrop<'a> {
    /// Without one, every base is `N`.
    reference: Option<&'a Reference>,
    held: Interval,
    bases: Vec<u8>,
}

impl<'a> Backdrop<'a> {
    pub fn new(reference: &'a Reference) -> Self {
        Self { reference: Some(reference), ..Self::unknown() }
    }

    /// For reads of which only the lengths matter.
    pub fn unknown() -> Self {
        Self { reference: None, held: Interval::new(0, 0, 0), bases: Vec::new() }
    }

    fn fetch(&self, interval: Interval) -> Result<Vec<u8>> {
        self.reference.map_or_else(
            || Ok(vec![b'N'; interval.len() as usize]),
            |reference| reference.fetch(interval),
        )
    }

    /// Brings an interval into memory, unless it is there.
    pub fn hold(&mut self, interval: Interval) -> Result<()> {
        if self.slice(interval).is_none() {
            (self.bases, self.held) = (self.fetch(interval)?, interval);
        }
        Ok(())
    }

    fn slice(&self, interval: Interval) -> Option<&[u8]> {
        let from = usize::try_from(interval.start - self.held.start).ok()?;
        let bases = self.bases.get(from..from + interval.len() as usize);
        bases.filter(|_| interval.contig == self.held.contig)
    }

    pub fn get(&self, interval: Interval) -> Result<Cow<'_, [u8]>> {
        Ok(match self.slice(interval) {
            Some(bases) => Cow::Borrowed(bases),
            None => Cow::Owned(self.fetch(interval)?),
        })
    }

    /// Sets `laid` to the reference base under each of a placed read's `length` bases, and to 0
    /// under those that are clipped or inserted.
    pub fn lay(
        &self,
        read: &Read,
        alignment: &Alignment,
        length: usize,
        laid: &mut Vec<u8>,
    ) -> Result<()> {
        laid.clear();
        laid.resize(length, 0);
        let (mut offset, mut position) = (usize::from(alignment.clip_left), alignment.start);
        let last = (length.saturating_sub(alignment.clip_right.into()), 0);
        let stops = read.gaps.iter().map(|gap| (usize::from(gap.offset), gap.length));
        for (stop, gap) in stops.chain([last]) {
            let segment = laid.get_mut(offset..stop).context("a read's gaps do not fit it")?;
            let end = position + segment.len() as i64;
            segment.copy_from_slice(&self.get(Interval::new(alignment.contig, position, end))?);
            (offset, position) = (stop + gap.max(0) as usize, end - i64::from(gap.min(0)));
        }
        Ok(())
    }
}
