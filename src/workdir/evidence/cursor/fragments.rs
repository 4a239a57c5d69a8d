//! Queries for whole fragments, which join the records that were filed apart.

use std::borrow::Borrow;
use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::super::format::full::{Entry, FullBlock};
use super::super::index::{BlockId, IntervalIndex, Span};
use super::{Cursor, Ends, MATE_DISTANCE, ends};
use crate::genome::Interval;
use crate::model::reads::Fragment;
use crate::workdir::evidence::{Filed, Stray, name_of};

/// A record that has not been decoded yet.
struct Hit {
    id: u64,
    half: Option<usize>,
    block: usize,
    entry: usize,
}

/// Records, and the blocks that hold them.
#[derive(Default)]
struct Hits {
    blocks: Vec<(BlockId, Arc<FullBlock>)>,
    hits: Vec<Hit>,
}

impl Cursor<'_> {
    /// Every full fragment with a primary, split or alternative place that overlaps the interval,
    /// each once and whole, by id. No place is on an ALT contig: see `assembly`.
    pub fn full(&mut self, interval: Interval) -> Result<Vec<Fragment>> {
        let (found, strays) = self.find(interval)?;
        Ok(distinct(self.complete(&found, interval, &strays)?, interval))
    }

    /// As [`Self::full`], for many small queries that meet the same fragments again.
    pub fn shared(&mut self, interval: Interval) -> Result<Vec<Arc<Fragment>>> {
        let (found, strays) = self.find(interval)?;
        self.share(found, interval, &strays)
    }

    /// Those of [`Self::shared`] that lie here with both reads.
    pub fn residents(&mut self, interval: Interval) -> Result<Vec<Arc<Fragment>>> {
        let (evidence, mut found) = (self.evidence, Hits::default());
        if !evidence.is_alt(interval.contig) {
            self.search(&evidence.homes, Span::of(interval), None, &mut found)?;
        }
        found.hits.retain(|hit| hit.half.is_none());
        found.hits.sort_unstable_by_key(|hit| (hit.id, hit.block, hit.entry));
        let strays = self.strays(Span::of(self.around(interval)), None)?;
        self.share(found, interval, &strays)
    }

    /// Whether more than so many reads elsewhere have a mate, a part or another place in an interval.
    pub fn has_more_guests(&mut self, interval: Interval, mut most: usize) -> Result<bool> {
        let (evidence, wanted) = (self.evidence, Span::of(interval));
        for &(span, id) in evidence.guests.iter().flat_map(|run| run.overlapping(wanted)) {
            let block = self.full.get(id, || evidence.read_full(span, id))?;
            let here = block.entries.iter().filter(|entry| entry.span.overlaps(wanted)).count();
            let Some(left) = most.checked_sub(here) else { return Ok(true) };
            most = left;
        }
        Ok(false)
    }

    fn share(
        &mut self,
        mut found: Hits,
        interval: Interval,
        strays: &[Stray],
    ) -> Result<Vec<Arc<Fragment>>> {
        let mut all = Vec::with_capacity(found.hits.len());
        found.hits.retain(|hit| self.fragments.find(hit.id).map(|known| all.push(known)).is_none());
        for (fragment, ends) in self.complete(&found, interval, strays)? {
            all.push(self.fragments.keep(fragment.id, (Arc::new(fragment), ends)));
        }
        all.sort_by_key(|(fragment, _)| fragment.id);
        all.dedup_by_key(|(fragment, _)| fragment.id);
        Ok(distinct(all, interval))
    }

    /// The records of the fragments that may have a place in an interval, by id, and the strays around it.
    fn find(&mut self, interval: Interval) -> Result<(Hits, Vec<Stray>)> {
        let (evidence, wanted) = (self.evidence, Span::of(interval));
        if evidence.is_alt(interval.contig) {
            return Ok(Default::default());
        }
        let mut found = Hits::default();
        self.search(&evidence.homes, wanted, None, &mut found)?;
        for run in &evidence.guests {
            self.search(run, wanted, None, &mut found)?;
        }
        let strays = self.strays(Span::of(self.around(interval)), None)?;
        let mut visitors: Vec<_> = (strays.iter())
            .filter(|stray| stray.part.alignment.interval().overlaps(&interval))
            .map(|stray| (stray.mate_span(), stray.name))
            .collect();
        visitors.sort_unstable();
        visitors.dedup();
        for (anchor, name) in visitors {
            self.search(&evidence.homes, anchor, Some(name), &mut found)?;
        }
        found.hits.sort_unstable_by_key(|hit| (hit.id, hit.half, hit.block, hit.entry));
        found.hits.dedup_by_key(|hit| (hit.id, hit.half));
        Ok((found, strays))
    }

    fn around(&self, interval: Interval) -> Interval {
        self.evidence.clamp(interval).padded(MATE_DISTANCE)
    }

    /// Decodes what [`Self::find`] gave. A distant pair that may be a duplicate comes with its ends.
    fn complete(
        &mut self,
        found: &Hits,
        interval: Interval,
        strays: &[Stray],
    ) -> Result<Vec<(Fragment, Option<Ends>)>> {
        let around = self.around(interval);
        if !found.hits.is_empty() {
            self.backdrop.hold(around)?;
        }

        // Each with whether it was filed in halves.
        let mut joined = Vec::with_capacity(found.hits.len());
        for hits in found.hits.chunk_by(|one, next| one.id == next.id) {
            let mut filed = self.decode(found, &hits[0])?;
            let is_distant = filed.half.is_some();
            if let Some(hit) = hits.get(1).filter(|_| is_distant) {
                filed.join(self.decode(found, hit)?);
            }
            joined.push((filed, is_distant));
        }
        // In the order of the genome, so that no block is decoded twice.
        let mut halves: Vec<_> = joined
            .iter_mut()
            .filter_map(|(filed, _)| Some((filed.absent_mate()?, filed)))
            .collect();
        halves.sort_unstable_by_key(|&(mate, _)| mate);
        for near in
            halves.chunk_by_mut(|(one, _), (next, _)| one.padded(MATE_DISTANCE).overlaps(next))
        {
            if let [(first, _), .., (last, _)] = near {
                self.backdrop.hold(Interval { end: last.end, ..*first }.padded(MATE_DISTANCE))?;
            }
            near.iter_mut().try_for_each(|(mate, filed)| self.fetch_mate(filed, *mate))?;
        }

        let mut fragments = Vec::with_capacity(joined.len());
        for (mut filed, is_distant) in joined {
            let ends = (is_distant && filed.is_shotgun).then(|| ends(&filed.fragment));
            let mut has_alt_record = [false; 2];
            if self.evidence.has_strays() {
                has_alt_record = self.add_strays(&mut filed, Span::of(around), strays)?;
            }
            self.settle(&mut filed, has_alt_record)?;
            fragments.push((filed.fragment, ends));
        }
        Ok(fragments)
    }

    /// Adds the records that are filed over a span: all of them, or those of one name.
    fn search(
        &mut self,
        by_span: &IntervalIndex<BlockId>,
        wanted: Span,
        name: Option<u64>,
        found: &mut Hits,
    ) -> Result<()> {
        for &(span, id) in by_span.overlapping(wanted) {
            let block = self.full.get(id, || self.evidence.read_full(span, id))?;
            let (rank, before) = (found.blocks.len(), found.hits.len());
            let entries = block.entries.iter().take_while(|entry| entry.span.start < wanted.end);
            for (entry, &Entry { span, id, half, .. }) in entries.enumerate() {
                if span.end > wanted.start && name.is_none_or(|name| name == name_of(id)) {
                    found.hits.push(Hit { id, half, block: rank, entry });
                }
            }
            if found.hits.len() > before {
                found.blocks.push((id, block));
            }
        }
        Ok(())
    }

    fn decode(&self, found: &Hits, hit: &Hit) -> Result<Filed> {
        let (id, block) = &found.blocks[hit.block];
        self.evidence.read_record((*id, block), &block.entries[hit.entry], &self.backdrop)
    }

    /// Completes a half from its mate's home, if the mate was extracted.
    pub(super) fn fetch_mate(&mut self, filed: &mut Filed, place: Interval) -> Result<()> {
        let mate = filed.half.map(|rank| 1 - rank);
        let mut found = Hits::default();
        let (homes, id) = (&self.evidence.homes, filed.fragment.id);
        self.search(homes, Span::of(place), Some(name_of(id)), &mut found)?;
        if let Some(hit) = found.hits.iter().find(|hit| (hit.id, hit.half) == (id, mate)) {
            filed.join(self.decode(&found, hit)?);
        }
        Ok(())
    }

    /// The strays that are filed over a span, all of them or those of one name, by name.
    fn strays(&mut self, wanted: Span, name: Option<u64>) -> Result<Vec<Stray>> {
        let (evidence, mut found) = (self.evidence, Hits::default());
        for run in &evidence.strays {
            self.search(run, wanted, name, &mut found)?;
        }
        let read = |hit: &Hit| {
            let (id, block) = &found.blocks[hit.block];
            evidence.read_stray((*id, block), &block.entries[hit.entry])
        };
        let mut strays = found.hits.iter().map(read).collect::<Result<Vec<_>>>()?;
        strays.sort_unstable_by_key(Stray::key);
        Ok(strays)
    }

    /// Gives a fragment its strays. `known` are all those that are filed over `around`.
    /// Those on ALT contigs are left out; it returns whether each read had such a secondary record.
    fn add_strays(
        &mut self,
        filed: &mut Filed,
        around: Span,
        known: &[Stray],
    ) -> Result<[bool; 2]> {
        let name = name_of(filed.fragment.id);
        let known = known[known.partition_point(|stray| stray.name < name)..].iter();
        let mut strays: Vec<Stray> =
            known.take_while(|stray| stray.name == name).copied().collect();
        for span in Stray::anchors_of(filed).filter(|&span| !around.contains(span)) {
            strays.extend(self.strays(span, Some(name))?);
        }
        strays.sort_unstable_by_key(Stray::key);
        let mut has_alt_record = [false; 2];
        for stray in strays {
            if self.evidence.is_alt(stray.part.alignment.contig) {
                has_alt_record[stray.rank] |= !stray.part.is_split;
            } else {
                stray.add_to(filed);
            }
        }
        Ok(has_alt_record)
    }
}

/// Those with a place in an interval. Only now are both ends of a distant pair known, and so its duplicates.
fn distinct<Held: Borrow<Fragment>>(
    all: Vec<(Held, Option<Ends>)>,
    interval: Interval,
) -> Vec<Held> {
    let mut seen = FxHashSet::default();
    let firsts = all.into_iter().filter(|entry| entry.1.is_none_or(|ends| seen.insert(ends)));
    let is_here = |held: &Held| {
        held.borrow().places().any(|alignment| alignment.interval().overlaps(&interval))
    };
    firsts.map(|first| first.0).filter(is_here).collect()
}
