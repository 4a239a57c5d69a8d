//! From the records of one tile to its packed evidence.
//!
//! A fragment belongs to the tile in which its first record lies, and the tile reads on past its
//! end for the mates. Mates further apart than any ordinary pair are not waited for: each is filed
//! as a half by its own tile. So a tile's evidence depends on no other tile.

use anyhow::Result;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::classify::{Classifier, Identity, Mate};
use super::pairing::{Held, Waiting};
use super::pile::{Body, Item, Pile, Tally};
use super::record::Tags;
use super::{Options, depth};

use crate::formats::bam::{Alignments, Record, Targets, flags};
use crate::genome::{ContigId, Interval};
use crate::workdir::evidence::{PackedTile, Stray};
use crate::workdir::manifest::{Input, Run, Sample};

/// The reference is held this many bases beyond where records start, for the reads and their clips.
const READ_ROOM: i64 = 1000;
/// Records that waited in vain are looked for each time so many bases have gone by.
const SWEEP_BASES: i64 = 1 << 13;
/// The mapping quality that reads of a collapsed repeat seldom reach.
const CLEAN_MAPQ: u8 = 40;
/// Longer reads are skipped, since offsets into them are 16 bits.
const LONGEST_READ: usize = 30_000;

/// What the ids in the records of a file stand for.
struct Source<'a> {
    input: &'a Input,
    targets: Targets,
    /// Empty if every read is of the default library.
    groups: FxHashMap<&'a [u8], Option<u16>>,
}

impl<'a> Source<'a> {
    fn open(run: &Run, input: &'a Input) -> Result<(Alignments, Self)> {
        let (alignments, targets) = Alignments::open(
            &input.path,
            &input.index,
            &run.work.reference(),
            run.reference.contigs(),
        )?;
        let groups =
            input.read_groups.iter().filter(|group| group.library != input.default_library);
        let groups = groups.map(|group| (group.id.as_bytes(), group.library)).collect();
        Ok((alignments, Self { input, targets, groups }))
    }

    /// `None` for a read of another sample.
    #[inline]
    fn identify(&self, record: &Record) -> Option<Identity> {
        let group = if self.groups.is_empty() { None } else { Tags::of(record).read_group };
        let library =
            (*group.and_then(|id| self.groups.get(id)).unwrap_or(&self.input.default_library))?;
        let hash = |bytes: &[u8]| xxh3_64_with_seed(bytes, library.into());
        let name = match record.name() {
            // Where names were left out, the places of the two reads stand in.
            b"*" => {
                let [own, mate] = [record.pos(), record.mpos()];
                hash([own.min(mate), own.max(mate)].map(i64::to_le_bytes).as_flattened())
            }
            name => hash(name),
        };
        Some(Identity { name, library })
    }
}

/// All that one thread needs to extract tiles of a sample.
pub(super) struct Extractor<'a> {
    sources: Vec<(Alignments, Source<'a>)>,
    gatherer: Gatherer<'a>,
}

struct Gatherer<'a> {
    run: &'a Run,
    tile: Interval,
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

impl<'a> Extractor<'a> {
    pub fn open(run: &'a Run, sample: &'a Sample, options: &'a Options) -> Result<Self> {
        let sources = sample.inputs.iter().map(|input| Source::open(run, input));
        let gatherer = Gatherer {
            run,
            tile: Interval::new(0, 0, 0),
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
        };
        Ok(Self { sources: sources.collect::<Result<_>>()?, gatherer })
    }

    pub fn extract(&mut self, tile: Interval) -> Result<(PackedTile, Tally)> {
        let gatherer = &mut self.gatherer;
        gatherer.tile = tile;
        gatherer.pile.start(tile);
        gatherer.stray_pile.start(tile);
        gatherer.strays.clear();
        gatherer.classifier.start(gatherer.read_interval().padded(READ_ROOM))?;
        for (alignments, source) in &mut self.sources {
            gatherer.read(alignments, source)?;
        }
        gatherer.pack()
    }
}

impl Gatherer<'_> {
    /// Where the records of the tile's fragments start.
    fn read_interval(&self) -> Interval {
        let length = self.run.reference.contigs().length(self.tile.contig);
        Interval { end: (self.tile.end + self.reach).min(length), ..self.tile }
    }

    fn read(&mut self, alignments: &mut Alignments, source: &Source) -> Result<()> {
        let mut swept = self.tile.start;
        alignments.read(self.read_interval(), |record| {
            let position = record.pos();
            if position >= swept + SWEEP_BASES {
                self.give_up_before(position - self.reach, source)?;
                swept = position;
            }
            let is_ignored = record.is(flags::DUPLICATE | flags::FAILED)
                || record.seq_len() > LONGEST_READ
                || self.run.is_excluded(self.tile.contig, position);
            if is_ignored {
                return Ok(());
            }
            source.identify(record).map_or(Ok(()), |identity| self.take(identity, record, source))
        })?;
        self.give_up_before(i64::MAX, source)
    }

    #[inline]
    fn take(&mut self, identity: Identity, record: &Record, source: &Source) -> Result<()> {
        let (position, name) = (record.pos(), identity.name);
        if record.is(flags::SECONDARY | flags::SUPPLEMENTARY) {
            return self.take_stray(identity, record, source);
        }
        if let Some(first) = self.waiting.take_mate(name, record) {
            self.add(identity, &first.record(), Mate::Here(record))?;
            self.waiting.recycle(first);
            return Ok(());
        }
        if position >= self.tile.end {
            return Ok(());
        }
        let mate = self.absent_mate(record, source);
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
        self.waiting.insert(identity, record).map_or(Ok(()), |twin| self.give_up(twin, source))
    }

    /// What a record's mate is, as long as it has not been seen.
    #[inline]
    fn absent_mate(&self, record: &Record, source: &Source) -> Mate<'static> {
        if !record.is(flags::PAIRED) {
            return Mate::None;
        }
        if record.is(flags::MATE_UNMAPPED | flags::UNMAPPED) {
            return Mate::Unmapped;
        }
        match self.mate_contig(record, source) {
            Some(contig) if self.run.is_excluded(contig, record.mpos()) => Mate::Excluded(contig),
            Some(contig) if self.is_near(record, contig) => Mate::Missing,
            Some(contig) => Mate::Distant(contig),
            None => Mate::None,
        }
    }

    /// `None` unless the record gives its mate a place that is on the reference.
    #[inline]
    fn mate_contig(&self, record: &Record, source: &Source) -> Option<ContigId> {
        source.targets.contig(record.mtid()).filter(|&contig| {
            (0..self.run.reference.contigs().length(contig)).contains(&record.mpos())
        })
    }

    #[inline]
    fn is_near(&self, record: &Record, mate_contig: ContigId) -> bool {
        mate_contig == self.tile.contig && (record.mpos() - record.pos()).abs() <= self.reach
    }

    /// Only its mate's place leads from a secondary or supplementary record to its fragment.
    fn take_stray(&mut self, identity: Identity, record: &Record, source: &Source) -> Result<()> {
        let (position, name) = (record.pos(), identity.name);
        let is_usable =
            position < self.tile.end && record.is(flags::PAIRED) && !record.is(flags::UNMAPPED);
        let is_anchored = |&contig: &ContigId| !self.run.is_excluded(contig, record.mpos());
        let Some(contig) =
            self.mate_contig(record, source).filter(|_| is_usable).filter(is_anchored)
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

    fn give_up_before(&mut self, position: i64, source: &Source) -> Result<()> {
        self.waiting
            .take_before(position)
            .into_iter()
            .try_for_each(|held| self.give_up(held, source))
    }

    /// Adds a record without the mate that it waited for.
    fn give_up(&mut self, held: Held, source: &Source) -> Result<()> {
        let record = held.record();
        self.add(held.identity, &record, self.absent_mate(&record, source))?;
        self.waiting.recycle(held);
        Ok(())
    }

    fn pack(&mut self) -> Result<(PackedTile, Tally)> {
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
