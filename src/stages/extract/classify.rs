//! Makes a plain or a full fragment of one or two records.

use std::num::NonZeroU64;

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use super::compare::PackedReference;
use super::pile::{Body, Item, Pile, Summary};
use super::read::{Draft, LEFT, RIGHT};
use super::record::{Step, Tags, is_flipped, mapq, rank, steps};
use super::tags::{self, CigarSummary};
use super::trim;
use crate::formats::bam::{Record, flags};
use crate::genome::align::confident_differences;
use crate::genome::dna::{is_weak, upper};
use crate::genome::{ContigId, Interval, Role};
use crate::model::reads::{Alignment, Fragment, Gap, Mismatch, PlainFragment, Read, UNIQUE_MAPQ};
use crate::workdir::evidence::{Backdrop, Filed, Part, Staging, Stray, name_of};
use crate::workdir::manifest::{Library, Run};

/// A plain read has at most so many confident mismatches, beyond twice its library's mean.
const SPARE_MISMATCHES: usize = 2;
/// A clip of up to so many bases is as likely an error as anything, and counts as one mismatch.
const TINY_CLIP: usize = 5;
/// A gap of up to so many bases is an everyday indel, and counts as [`GAP_MISMATCHES`].
const SHORT_GAP: u32 = 8;
const GAP_MISMATCHES: usize = 2;
/// An unmapped read with fewer confident bases is a failed read, not a sign of new sequence.
const LEAST_UNMAPPED_BASES: usize = 20;
/// So many of its first bases stand in for the end of an unmapped read, to tell duplicates.
const UNMAPPED_END_BASES: usize = 8;

/// What there is of the mate of a record.
#[derive(Clone, Copy)]
pub(super) enum Mate<'a> {
    Here(&'a Record<'a>),
    /// On this contig, too far away to wait for.
    Distant(ContigId),
    /// On this contig, in an excluded region, so its own record is not read.
    Excluded(ContigId),
    /// The mate should have been near, but was not.
    Missing,
    /// Unmapped, and not beside the record.
    Unmapped,
    /// There is none, or it is to be ignored.
    None,
}

/// The name and the library of a fragment.
#[derive(Clone, Copy)]
pub(super) struct Identity {
    pub name: u64,
    pub library: u16,
}

pub(super) struct Classifier<'a> {
    run: &'a Run,
    libraries: &'a [Library],
    has_alt_contigs: bool,
    /// The whole contig of the tile.
    contig: Interval,
    pub backdrop: Backdrop<'a>,
    packed: PackedReference,
    drafts: [Draft; 2],
    /// The mismatches of the tile's plain fragments, which each know their range.
    pub mismatches: Vec<Mismatch>,
    pub staging: Staging,
}

/// A read that lies along the reference from end to end.
#[derive(Clone, Copy)]
struct Straight {
    start: i64,
    end: i64,
    reverse: bool,
    mapq: u8,
}

impl<'a> Classifier<'a> {
    pub fn new(run: &'a Run, libraries: &'a [Library]) -> Self {
        Self {
            run,
            libraries,
            has_alt_contigs: run.has_alt_contigs(),
            contig: Interval::new(0, 0, 0),
            backdrop: Backdrop::new(&run.reference),
            packed: PackedReference::default(),
            drafts: Default::default(),
            mismatches: Vec::new(),
            staging: Staging::default(),
        }
    }

    /// Gets ready for records that lie in `window`.
    pub fn start(&mut self, window: Interval) -> Result<()> {
        self.contig =
            Interval::new(window.contig, 0, self.run.reference.contigs().length(window.contig));
        self.backdrop.hold(window)?;
        self.packed.set(window.start, &self.backdrop.get(window)?);
        self.mismatches.clear();
        self.staging.clear();
        Ok(())
    }

    /// Adds a fragment to the pile, unless no read of it is placed.
    #[inline(always)]
    pub fn classify(
        &mut self,
        identity: Identity,
        record: &Record,
        mate: Mate,
        pile: &mut Pile,
    ) -> Result<()> {
        let mark = self.mismatches.len();
        let needs_alignments = self.has_alt_contigs
            && (self.is_torn(record) || matches!(mate, Mate::Here(mate) if self.is_torn(mate)));
        if let Mate::Here(mate) = mate
            && !needs_alignments
            && let Some(fragment) = self.plain_at_sight(identity, [record, mate])
        {
            pile.add(record.pos(), self.plain_item(identity, fragment, mark));
            return Ok(());
        }
        self.mismatches.truncate(mark);
        if let Some(item) = self.unpack(identity, record, mate, needs_alignments)? {
            pile.add(record.pos(), item);
        }
        Ok(())
    }

    /// Whether an aligner that did not know the ALT contigs left a read on one, or ambiguous for
    /// one. Only its alternative places can put that right, and a plain fragment keeps none.
    fn is_torn(&self, record: &Record) -> bool {
        let is_alt = |contig| self.run.role(contig) == Role::Alt;
        let is_on_alt = is_alt(self.contig.contig);
        let crosses = |tag| {
            let mut places = tags::alternatives(tag, self.run.reference.contigs());
            places.any(|(alignment, _)| is_alt(alignment.contig) != is_on_alt)
        };
        (is_on_alt || record.mapq() < UNIQUE_MAPQ)
            && Tags::of(record).alternatives.is_some_and(crosses)
    }

    /// The short way, for the pairs that are plain as they stand: most of them.
    #[inline(always)]
    fn plain_at_sight(
        &mut self,
        identity: Identity,
        records: [&Record; 2],
    ) -> Option<PlainFragment> {
        let library = &self.libraries[usize::from(identity.library)];
        let straight = |record: &Record| {
            let mut length = 0;
            for (step, bases) in steps(record) {
                length += i64::from((step == Step::Aligned).then_some(bases)?);
            }
            let reverse =
                record.is(flags::REVERSE) != is_flipped(library.orientation, rank(record));
            let (start, mapq) = (record.pos(), record.mapq());
            let is_whole = !record.is(flags::UNMAPPED) && length == record.seq_len() as i64;
            is_whole.then_some(Straight { start, end: start + length, reverse, mapq })
        };
        let reads = [straight(records[0])?, straight(records[1])?];
        let left = usize::from(reads[0].reverse);
        let fragment = self.facing(identity, reads[left], reads[1 - left])?;
        for (read, record) in [(0, records[left]), (1, records[1 - left])] {
            let most = most_mismatches(library, record.seq_len());
            self.packed.mismatches(record, read, most, &mut self.mismatches)?;
        }
        Some(fragment)
    }

    /// The plain fragment of two reads, if they face each other at an ordinary distance.
    #[inline]
    fn facing(&self, identity: Identity, left: Straight, right: Straight) -> Option<PlainFragment> {
        let longest = self.libraries[usize::from(identity.library)].longest_ordinary;
        let is_ordinary = !left.reverse
            && right.reverse
            && (0..=right.start).contains(&left.start)
            && (left.end..=self.contig.end).contains(&right.end)
            && right.end - left.start <= longest;
        is_ordinary.then(|| PlainFragment {
            start: left.start,
            end: right.end,
            read_lengths: [left, right].map(|read| (read.end - read.start) as u16),
            unique: [left, right].map(|read| read.mapq >= UNIQUE_MAPQ),
            library: identity.library,
        })
    }

    #[inline]
    fn plain_item(&self, identity: Identity, fragment: PlainFragment, mark: usize) -> Item {
        let is_pair = fragment.read_lengths[1] > 0;
        Item {
            name: identity.name,
            start: fragment.start,
            ends: is_pair.then(|| ends(identity.library, [false, true], fragment.end)),
            body: Body::Plain(fragment, [mark as u32, self.mismatches.len() as u32]),
        }
    }

    /// The long way: unpacks and trims the reads, and then sees whether they are plain.
    #[inline(never)]
    fn unpack(
        &mut self,
        identity: Identity,
        record: &Record,
        mut mate: Mate,
        needs_alignments: bool,
    ) -> Result<Option<Item>> {
        let library = &self.libraries[usize::from(identity.library)];
        let order = rank(record);
        let mut records = [None; 2];
        records[order] = Some(record);
        if let Mate::Here(mate) = mate {
            records[1 - order] = Some(mate);
        }
        let tags = records.map(|record| record.map(Tags::of).unwrap_or_default());
        for (rank, (draft, record)) in self.drafts.iter_mut().zip(records).enumerate() {
            match record {
                Some(record) => {
                    draft.load(record, self.contig, is_flipped(library.orientation, rank))
                }
                None => draft.clear(),
            }
        }
        trim::read_through(&mut self.drafts, &self.backdrop)?;
        for (draft, tags) in self.drafts.iter_mut().zip(&tags) {
            trim::tail(draft, tags.splits.is_some());
            let confident = || draft.read.bases.iter().filter(|&&base| !is_weak(base)).count();
            let is_sequenced = draft.has_sequence && matches!(mate, Mate::Here(_));
            if draft.read.alignment.is_none() && is_sequenced && confident() < LEAST_UNMAPPED_BASES
            {
                draft.clear();
                mate = Mate::None;
            }
        }
        if self.drafts.iter().all(|draft| draft.read.alignment.is_none()) {
            return Ok(None);
        }

        let mut told = match mate {
            Mate::Distant(contig) | Mate::Excluded(contig) => {
                Some(self.mate_alignment(library, record, &tags[order], contig))
            }
            Mate::Missing => {
                Some(self.mate_alignment(library, record, &tags[order], self.contig.contig))
            }
            _ => None,
        };
        if let (Mate::Missing | Mate::Excluded(_), Some(alignment), Some(other)) =
            (mate, self.drafts[order].read.alignment, told)
            && alignment.contig == other.contig
            && is_ordinary(library, &alignment, &other)
        {
            (mate, told) = (Mate::None, None);
        }
        let mark = self.mismatches.len();
        let plain = match mate {
            _ if needs_alignments => None,
            Mate::Here(_) => self.plain_pair(identity)?,
            Mate::None => self.plain_single(identity)?,
            _ => None,
        };
        if let Some(fragment) = plain {
            return Ok(Some(self.plain_item(identity, fragment, mark)));
        }
        self.mismatches.truncate(mark);

        // Both halves of a distant pair must come to the same id.
        let here = [self.contig.contig.into(), record.pos()];
        let there = told.map_or(here, |alignment| [alignment.contig.into(), record.mpos()]);
        let places =
            [here.min(there), here.max(there)].map(|alignment| alignment.map(i64::to_le_bytes));
        let places = xxh3_64(places.as_flattened().as_flattened());
        let id = name_of(identity.name) | (places - name_of(places));
        let mut filed = Filed {
            fragment: Fragment { id, library: identity.library, reads: Default::default() },
            half: told.map(|_| order),
            trimmed: [[0; 2]; 2],
            is_shotgun: false,
        };
        for (rank, draft) in self.drafts.iter_mut().enumerate() {
            (filed.fragment.reads[rank], filed.trimmed[rank]) =
                draft.finish(&tags[rank], self.run, &self.backdrop)?;
        }
        if told.is_some() {
            filed.fragment.reads[1 - order].alignment = told;
        }
        let staged = self.staging.add(&filed, &self.backdrop)?;
        let item = staged.and_then(|staged| full_item(identity, library, &filed, staged));
        self.drafts
            .iter_mut()
            .zip(filed.fragment.reads)
            .for_each(|(draft, read)| draft.read = read);
        Ok(item)
    }

    /// What a secondary or supplementary record adds to the primary ones, if anything.
    pub fn stray(
        &mut self,
        identity: Identity,
        record: &Record,
        mate_contig: ContigId,
        is_near_mate: bool,
    ) -> Result<Option<Stray>> {
        let (tags, Some(shape)) = (Tags::of(record), CigarSummary::of(steps(record))) else {
            return Ok(None);
        };
        let is_whole = shape.clips.iter().all(|&clip| usize::from(clip) <= TINY_CLIP);
        let is_in_ordinary_pair = is_whole && is_near_mate && record.is(flags::PROPER);
        // Some aligners put an unmapped mate beside each record of the read.
        let is_adrift = record.is(flags::MATE_UNMAPPED) && record.mpos() == record.pos();
        // A record with an SA tag is listed in that of the primary one.
        if tags.splits.is_some() || is_in_ordinary_pair || is_adrift {
            return Ok(None);
        }
        let (rank, library) = (rank(record), &self.libraries[usize::from(identity.library)]);
        let is_flipped = is_flipped(library.orientation, rank);
        let alignment =
            shape.at(self.contig.contig, record.pos(), record.is(flags::REVERSE) != is_flipped);
        // The bases come before the tag, which a CRAM drops where it has them.
        let mut edits = tags.edits;
        if record.seq_len() > 0 {
            self.drafts[0].load(record, self.contig, is_flipped);
            let (read, _) = self.drafts[0].finish(&Tags::default(), self.run, &self.backdrop)?;
            edits = read.alignment.map(|alignment| alignment.edits);
        }
        let alignment = Alignment {
            edits: edits.unwrap_or(alignment.edits),
            mapq: mapq(record.mapq()),
            ..alignment
        };
        Ok((alignment.end <= self.contig.end).then_some(Stray {
            name: name_of(identity.name),
            rank,
            part: Part { alignment, is_split: record.is(flags::SUPPLEMENTARY) },
            has_edits: edits.is_some(),
            read_length: shape.read_length,
            anchor: (mate_contig, record.mpos()),
        }))
    }

    /// The mate's place as a record tells it. Without MC and MQ tags it is taken to be like others.
    fn mate_alignment(
        &self,
        library: &Library,
        record: &Record,
        tags: &Tags,
        contig: ContigId,
    ) -> Alignment {
        let usual = CigarSummary {
            reference_length: library.read_length.max(1).into(),
            ..CigarSummary::default()
        };
        let shape = tags.mate_cigar.and_then(CigarSummary::parse).unwrap_or(usual);
        let reverse =
            record.is(flags::MATE_REVERSE) != is_flipped(library.orientation, 1 - rank(record));
        let alignment = shape.at(contig, record.mpos(), reverse);
        let end = alignment.end.min(self.run.reference.contigs().length(contig));
        Alignment { end, mapq: mapq(tags.mate_mapq.unwrap_or(record.mapq())), ..alignment }
    }

    fn plain_pair(&mut self, identity: Identity) -> Result<Option<PlainFragment>> {
        let [Some(first), Some(second)] = self.drafts.each_ref().map(straighten) else {
            return Ok(None);
        };
        let (reads, left) = ([first, second], usize::from(first.reverse));
        let Some(fragment) = self.facing(identity, reads[left], reads[1 - left]) else {
            return Ok(None);
        };
        let is_plain = self.has_few_mismatches(identity, left, 0)?
            && self.has_few_mismatches(identity, 1 - left, 1)?;
        Ok(is_plain.then_some(fragment))
    }

    fn plain_single(&mut self, identity: Identity) -> Result<Option<PlainFragment>> {
        let rank = usize::from(self.drafts[0].read.alignment.is_none());
        let Some(Straight { start, end, mapq, .. }) = straighten(&self.drafts[rank]) else {
            return Ok(None);
        };
        let is_plain =
            start >= 0 && end <= self.contig.end && self.has_few_mismatches(identity, rank, 0)?;
        let (read_lengths, unique) = ([(end - start) as u16, 0], [mapq >= UNIQUE_MAPQ, false]);
        Ok(is_plain.then_some(PlainFragment {
            start,
            end,
            read_lengths,
            unique,
            library: identity.library,
        }))
    }

    /// Lays a draft on the reference, clips and all, and adds how it differs as `read`'s mismatches.
    fn has_few_mismatches(&mut self, identity: Identity, rank: usize, read: u8) -> Result<bool> {
        let draft = &mut self.drafts[rank];
        let clips = [LEFT, RIGHT].map(|side| draft.clip(side));
        if !draft.has_sequence {
            return Ok(draft.read.gaps.is_empty() && clips.iter().all(|&clip| clip <= TINY_CLIP));
        }
        let Some((Read { bases, gaps, .. }, laid)) = draft.lay_whole(&self.backdrop)? else {
            return Ok(false);
        };
        let tiny = clips.map(|clip| if clip <= TINY_CLIP { clip } else { 0 });
        let counted = tiny[LEFT]..bases.len() - tiny[RIGHT];
        let mut count = tiny.iter().filter(|&&clip| clip > 0).count() + GAP_MISMATCHES * gaps.len();
        let most = most_mismatches(&self.libraries[usize::from(identity.library)], bases.len());
        // Mismatches are placed along the reference, from which a gap shifts the rest of the read.
        let (mut start, mut shift) = (0, 0);
        let stops = gaps.iter().map(|gap| (usize::from(gap.offset), gap.length));
        for (stop, gap) in stops.chain([(bases.len(), 0)]) {
            let mismatch =
                |at: usize, base| Mismatch { read, offset: (at as i32 + shift) as u16, base };
            for at in
                confident_differences(&bases[start..stop], &laid[start..stop]).map(|at| start + at)
            {
                count += usize::from(counted.contains(&at));
                self.mismatches.push(mismatch(at, bases[at]));
                if count > most {
                    return Ok(false);
                }
            }
            start = stop + gap.max(0) as usize;
            let inserted = &bases[stop..start];
            if !inserted.iter().all(u8::is_ascii_uppercase) {
                return Ok(false);
            }
            self.mismatches
                .extend(inserted.iter().map(|base| mismatch(stop, base.to_ascii_lowercase())));
            let deleted = stop..stop + (-gap).max(0) as usize;
            self.mismatches.extend(deleted.map(|at| mismatch(at, Mismatch::DELETED)));
            shift -= gap;
        }
        Ok(count <= most)
    }
}

#[inline]
fn most_mismatches(library: &Library, bases: usize) -> usize {
    SPARE_MISMATCHES + usize::from((2.0 * library.mismatch_rate * f64::from(bases as u16)) as u16)
}

fn straighten(draft: &Draft) -> Option<Straight> {
    let (Alignment { reverse, mapq, .. }, Interval { start, end, .. }) =
        (draft.read.alignment?, draft.extent()?);
    let is_short = |gap: &Gap| gap.length.unsigned_abs() <= SHORT_GAP;
    (draft.read.gaps.len() <= 1 && draft.read.gaps.iter().all(is_short)).then_some(Straight {
        start,
        end,
        reverse,
        mapq,
    })
}

/// Whether two places on one contig face each other at an ordinary distance.
fn is_ordinary(library: &Library, one: &Alignment, other: &Alignment) -> bool {
    let (left, right) = if one.reverse { (other, one) } else { (one, other) };
    let length = right.outer_end() - left.outer_end();
    one.reverse != other.reverse && (1..=library.longest_ordinary).contains(&length)
}

/// Sums up what duplicates share besides their first end.
#[inline]
fn ends(library: u16, strands: [bool; 2], second_end: i64) -> NonZeroU64 {
    let strands = u64::from(strands[0]) << 1 | u64::from(strands[1]);
    NonZeroU64::MIN | (second_end as u64) << 19 | strands << 17 | u64::from(library) << 1
}

fn full_item(identity: Identity, library: &Library, filed: &Filed, staged: usize) -> Option<Item> {
    let reads = &filed.fragment.reads;
    let first = reads[filed.half.unwrap_or(0)].alignment.or(reads[1].alignment)?;
    let is_unique = reads
        .iter()
        .filter_map(|read| read.alignment)
        .any(|alignment| alignment.mapq >= UNIQUE_MAPQ);
    let (mut start, mut middle, mut shared) =
        (first.outer_end(), (first.start + first.end) / 2, None);
    match (reads[0].alignment, reads[1].alignment) {
        _ if filed.half.is_some() => {}
        (Some(one), Some(other)) => {
            let mut both = [one, other].map(|alignment| (alignment.outer_end(), alignment.reverse));
            both.sort_unstable();
            start = both[0].0;
            shared = Some(ends(identity.library, both.map(|end| end.1), both[1].0));
            if is_ordinary(library, &one, &other) {
                middle = (both[0].0 + both[1].0) / 2;
            }
        }
        (alignment, _) => {
            let head =
                reads[usize::from(alignment.is_some())].bases.first_chunk::<UNMAPPED_END_BASES>();
            let hash = head.map(|head| xxh3_64(&head.map(upper)) as i64);
            shared = hash.map(|hash| ends(identity.library, [first.reverse; 2], hash));
        }
    }
    // Of two halves, the first read's is counted.
    let middle = Some(middle).filter(|_| filed.half != Some(1));
    let is_ambiguous = reads
        .iter()
        .filter_map(|read| read.alignment)
        .any(|alignment| alignment.mapq < UNIQUE_MAPQ);
    let has_alternatives = reads.iter().any(|read| !read.alternatives.is_empty());
    let body = Body::Full(Summary { staged, middle, is_unique, is_ambiguous, has_alternatives });
    Some(Item { name: identity.name, start, ends: shared, body })
}
