//! From the records of one tile to its packed evidence.
//!
//! A fragment belongs to the tile in which its first record lies, and the tile reads on past its
//! end for the mates. Mates further apart than any ordinary pair are not waited for: each is filed
//! as a half by its own tile. So a tile's evidence depends on no other tile.

use anyhow::Result;

use super::classify::{Classifier, Identity, Mate};
use super::pairing::{Held, Waiting};
use super::pile::{Body, Item, Pile, Tally};
use super::record::Tags;
use super::{Options, depth};

use crate::formats::bam::{Record, Targets, flags};
use crate::genome::{ContigId, Interval};
use crate::workdir::evidence::{PackedTile, Stray};
use crate::workdir::manifest::{Run, Sample};

/// The reference is held this many bases beyond where records start, for the reads and their clips.
const READ_ROOM: i64 = 1000;
/// Records that waited in vain are looked for each time so many bases have gone by.
const SWEEP_BASES: i64 = 1 << 13;
/// The mapping quality that reads of a collapsed repeat seldom reach.
const CLEAN_MAPQ: u8 = 40;
/// Longer reads are skipped, since offsets into them are 16 bits.
const LONGEST_READ: usize = 30_000;

/// Makes the evidence of one sample, a tile at a time.
pub(super) struct Gatherer<'a> {
    run: &'a Run,
    tile: Interval,
    /// Where the records of the tile's fragments end, and where those that wait were last looked over.
    end: i64,
    swept: i64,
    /// A mate that starts within so many bases is waited for.
    reach: i64,
    has_umis: bool,
    waiting: Waiting,
    classifier: Classifier<'a>,
    pile: Pile<'a>,
    /// Secondary and supplementary records, which are capped by themselves.
    stray_pile: Pile<'a>,
    strays: Vec<Stray>,
}

impl<'a> Gatherer<'a> {
    pub fn new(run: &'a Run, sample: &'a Sample, options: &'a Options) -> Self {
        Self {
            run,
            tile: Interval::new(0, 0, 0),
            end: 0,
            swept: 0,
            reach: sample
                .libraries
                .iter()
                .map(|library| library.longest_ordinary)
                .max()
                .unwrap_or(0),
            waiting: Waiting::new(),
            classifier: Classifier::new(run, &sample.libraries),
            has_umis: sample.has_umis,
            pile: Pile::new(options, sample.has_umis),
            stray_pile: Pile::new(options, false),
            strays: Vec::new(),
        }
    }

    /// Returns where the records of the tile's fragments start.
    pub fn start(&mut self, tile: Interval) -> Result<Interval> {
        let length = self.run.reference.contigs().length(tile.contig);
        let interval = Interval { end: (tile.end + self.reach).min(length), ..tile };
        (self.tile, self.end, self.swept) = (tile, interval.end, tile.start);
        self.pile.start(tile);
        self.stray_pile.start(tile);
        self.strays.clear();
        self.classifier.start(interval.padded(READ_ROOM))?;
        Ok(interval)
    }

    /// Takes the next record of a file.
    #[inline]
    pub fn see(&mut self, identity: Identity, record: &Record, targets: &Targets) -> Result<()> {
        let position = record.pos();
        if position >= self.swept + SWEEP_BASES {
            self.give_up_before(position - self.reach, targets)?;
            self.swept = position;
        }
        let is_ignored = record.is(flags::DUPLICATE | flags::FAILED)
            || record.seq_len() > LONGEST_READ
            || position >= self.end
            || self.run.is_excluded(self.tile.contig, position);
        if is_ignored { Ok(()) } else { self.take(identity, record, targets) }
    }

    pub fn end_file(&mut self, targets: &Targets) -> Result<()> {
        self.swept = self.tile.start;
        self.give_up_before(i64::MAX, targets)
    }

    #[inline]
    fn take(&mut self, identity: Identity, record: &Record, targets: &Targets) -> Result<()> {
        let (position, name) = (record.pos(), identity.name);
        if record.is(flags::SECONDARY | flags::SUPPLEMENTARY) {
            return self.take_stray(identity, record, targets);
        }
        if let Some(first) = self.waiting.take_mate(name, record) {
            self.add(identity, &first.record(), Mate::Here(record))?;
            self.waiting.recycle(first);
            return Ok(());
        }
        if position >= self.tile.end {
            return Ok(());
        }
        let mate = self.absent_mate(record, targets);
        let mate_position = match mate {
            Mate::Missing => Some(record.mpos()),
            Mate::Unmapped => Some(position),
            _ => None,
        };
        // The mate came first, and took the fragment to another tile or out of the sample.
        let is_settled = |at| at < self.tile.start || at <= position && !self.pile.wants(at, name);
        let is_clean = record.mapq() >= CLEAN_MAPQ && matches!(mate, Mate::Missing | Mate::None);
        if mate_position.is_some_and(is_settled) || !self.pile.offer(position, name, is_clean) {
            return Ok(());
        }
        if mate_position.is_none_or(|at| at < position) {
            return self.add(identity, record, mate);
        }
        self.waiting.insert(identity, record).map_or(Ok(()), |twin| self.give_up(twin, targets))
    }

    /// What a record's mate is, as long as it has not been seen.
    #[inline]
    fn absent_mate(&self, record: &Record, targets: &Targets) -> Mate<'static> {
        if !record.is(flags::PAIRED) {
            return Mate::None;
        }
        if record.is(flags::MATE_UNMAPPED | flags::UNMAPPED) {
            return Mate::Unmapped;
        }
        match self.mate_contig(record, targets) {
            Some(contig) if self.run.is_excluded(contig, record.mpos()) => Mate::Excluded(contig),
            Some(contig) if self.is_near(record, contig) => Mate::Missing,
            Some(contig) => Mate::Distant(contig),
            None => Mate::None,
        }
    }

    /// `None` unless the record gives its mate a place that is on the reference.
    #[inline]
    fn mate_contig(&self, record: &Record, targets: &Targets) -> Option<ContigId> {
        targets.contig(record.mtid()).filter(|&contig| {
            (0..self.run.reference.contigs().length(contig)).contains(&record.mpos())
        })
    }

    #[inline]
    fn is_near(&self, record: &Record, mate_contig: ContigId) -> bool {
        mate_contig == self.tile.contig && (record.mpos() - record.pos()).abs() <= self.reach
    }

    /// Only its mate's place leads from a secondary or supplementary record to its fragment.
    fn take_stray(&mut self, identity: Identity, record: &Record, targets: &Targets) -> Result<()> {
        let (position, name) = (record.pos(), identity.name);
        let is_usable =
            position < self.tile.end && record.is(flags::PAIRED) && !record.is(flags::UNMAPPED);
        let is_anchored = |&contig: &ContigId| !self.run.is_excluded(contig, record.mpos());
        let Some(contig) =
            self.mate_contig(record, targets).filter(|_| is_usable).filter(is_anchored)
        else {
            return Ok(());
        };
        let is_near = self.is_near(record, contig);
        if let Some(stray) = self.classifier.stray(identity, record, contig, is_near)?
            && self.stray_pile.offer(position, name, false)
        {
            let body = Body::Stray(self.strays.len());
            self.stray_pile.add(position, Item { name, start: position, ends: None, body });
            self.strays.push(stray);
        }
        Ok(())
    }

    #[inline]
    fn add(&mut self, identity: Identity, record: &Record, mate: Mate) -> Result<()> {
        let before = self.pile.count();
        self.classifier.classify(identity, record, mate, &mut self.pile)?;
        if self.has_umis
            && self.pile.count() > before
            && let Some(umi) = Tags::of(record).molecule()
        {
            self.pile.name_molecule(umi);
        }
        Ok(())
    }

    fn give_up_before(&mut self, position: i64, targets: &Targets) -> Result<()> {
        self.waiting
            .take_before(position)
            .into_iter()
            .try_for_each(|held| self.give_up(held, targets))
    }

    /// Adds a record without the mate that it waited for.
    fn give_up(&mut self, held: Held, targets: &Targets) -> Result<()> {
        let record = held.record();
        self.add(held.identity, &record, self.absent_mate(&record, targets))?;
        self.waiting.recycle(held);
        Ok(())
    }

    pub fn pack(&mut self) -> Result<(PackedTile, Tally)> {
        let (contig, backdrop) = (self.tile.contig, &self.classifier.backdrop);
        let mut packed = PackedTile::default();
        packed.capped = self.pile.capped();
        let mut track =
            depth::empty_track(self.run, backdrop, self.tile, self.reach, &packed.capped)?;
        let (mut plain, mut full) = (Vec::with_capacity(self.pile.count()), Vec::new());
        let (mut strays, mut tally) = (Vec::new(), Tally::default());
        let mut file = |item: &Item, is_shotgun: bool| match item.body {
            Body::Plain(fragment, [first, end]) => {
                track.count((fragment.start + fragment.end) / 2, fragment.unique != [false; 2]);
                plain.push((fragment, first..end));
            }
            Body::Full(summary) => {
                if let Some(middle) = summary.middle {
                    track.count(middle, summary.is_unique);
                    tally.full += 1;
                }
                tally.ambiguous += u64::from(summary.is_ambiguous);
                tally.alternatives += u64::from(summary.has_alternatives);
                // The halves of a distant pair have lost their copies here, if they have UMIs.
                full.push((summary.staged, is_shotgun && !self.has_umis));
            }
            Body::Stray(rank) => {
                tally.alternatives += u64::from(!self.strays[rank].part.is_split);
                strays.push(self.strays[rank]);
            }
        };
        let duplicates = self.pile.drain(&mut file) + self.stray_pile.drain(&mut file);
        (tally.plain, tally.duplicates) = (plain.len() as u64, duplicates);
        packed.set_plain(contig, &plain, &self.classifier.mismatches);
        packed.set_full(&self.classifier.staging, &full);
        packed.set_strays(strays);
        packed.set_depth(contig, &track);
        Ok((packed, tally))
    }
}
