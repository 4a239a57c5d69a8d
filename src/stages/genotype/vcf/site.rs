//! Where an allele lies and what it is, in the terms of the VCF.

use anyhow::Result;

use super::super::retrotransposition::{TARGET_SITE, poly_a};
use crate::genome::dna::reverse_complement;
use crate::genome::tandem::Unit;
use crate::genome::{Breakend, ContigId, Interval, Reference, Side};
use crate::model::variant::{Colinear, Event, Junction, SMALLEST, SingleBreakend};
use crate::workdir::records::{Call, Class};

/// Bases. A longer deletion is symbolic.
const LONGEST_RESOLVED: i64 = 1000;

/// The columns of a record up to ALT, and the INFO fields that describe its allele.
pub(super) struct Site {
    pub contig: ContigId,
    pub pos: i64,
    pub id: String,
    pub reference: String,
    pub alternative: String,
    pub info: Vec<String>,
    /// The lowest and the highest offset of POS, and perhaps of END.
    intervals: Vec<(i64, i64)>,
}

fn text(bases: &[u8]) -> String {
    String::from_utf8_lossy(bases).to_ascii_uppercase()
}

impl Site {
    fn add(&mut self, key: &str, value: impl std::fmt::Display) {
        self.info.push(format!("{key}={value}"));
    }

    fn add_bases(&mut self, key: &str, bases: &[u8]) {
        if !bases.is_empty() {
            self.add(key, text(bases));
        }
    }

    /// Marks it imprecise, with the offsets of POS and perhaps END.
    fn add_spread(&mut self, spreads: &[(i64, i64)]) {
        self.info.push("IMPRECISE".to_owned());
        self.add_intervals(spreads);
    }

    fn add_intervals(&mut self, spreads: &[(i64, i64)]) {
        self.intervals = spreads.to_vec();
    }

    /// Lets a loss or a gain of so many bases lie anywhere in a tandem repeat.
    fn spread_over(&mut self, array: Interval, [least, stated]: [i64; 2]) {
        let room = (array.start - self.pos, array.end - least - self.pos);
        let places = [room, (room.0 + least - stated, room.1 + least - stated)];
        self.intervals.resize(1 + usize::from(stated > 0), (0, 0));
        for ((low, high), (first, last)) in self.intervals.iter_mut().zip(places) {
            (*low, *high) = (first.min(*low), last.max(*high));
        }
    }

    fn finished(mut self) -> Self {
        for (key, (low, high)) in ["CIPOS", "CIEND"].iter().zip(std::mem::take(&mut self.intervals))
        {
            self.add(key, format!("{low},{high}"));
        }
        self
    }
}

struct SiteWriter<'a> {
    call: &'a Call,
    reference: &'a Reference,
    bases_in_alt: bool,
}

impl SiteWriter<'_> {
    fn bases(&self, contig: ContigId, start: i64, end: i64) -> Result<Vec<u8>> {
        self.reference.fetch(Interval::new(contig, start, end))
    }

    fn site(&self, contig: ContigId, pos: i64) -> Result<Site> {
        let (pos, kind) =
            (pos.min(self.reference.contigs().length(contig)).max(1), self.call.class.name());
        let reference = text(&self.bases(contig, pos - 1, pos)?);
        Ok(Site {
            contig,
            pos,
            id: self.call.id.clone(),
            reference,
            alternative: format!("<{kind}>"),
            info: vec![format!("SVTYPE={kind}")],
            intervals: Vec::new(),
        })
    }

    /// The microhomology: the bases over which POS may slide, and the offsets of POS and perhaps END.
    fn add_homology(&self, site: &mut Site, bases: Interval, offsets: &[(i64, i64)]) -> Result<()> {
        site.add("HOMLEN", bases.len());
        if bases.len() > 0 {
            site.add_bases("HOMSEQ", &self.reference.fetch(bases)?);
            site.add_intervals(offsets);
        }
        Ok(())
    }

    /// How sure the `ends` of a junction are, of which the first is at POS.
    fn add_junction(&self, site: &mut Site, junction: &Junction, ends: &[usize]) -> Result<()> {
        let offsets = |&end: &usize| {
            let (range, position) = (junction.range(end), junction.ends[end].position);
            (range.start - position, range.end - position)
        };
        let offsets: Vec<_> = ends.iter().map(offsets).collect();
        if junction.is_precise() {
            return self.add_homology(site, junction.range(ends[0]), &offsets);
        }
        site.add_spread(&offsets);
        Ok(())
    }

    /// A symbolic deletion, duplication or inversion of a stretch.
    fn stretch(&self, Interval { contig, start, end }: Interval) -> Result<Site> {
        let mut site = self.site(contig, start)?;
        let end = end.min(self.reference.contigs().length(contig)).max(site.pos);
        site.add("END", end);
        site.add(
            "SVLEN",
            if self.call.class == Class::Deletion { site.pos - end } else { end - site.pos },
        );
        Ok(site)
    }

    /// A symbolic insertion.
    fn point(&self, contig: ContigId, position: i64, length: Option<i64>) -> Result<Site> {
        let mut site = self.site(contig, position)?;
        site.add("END", site.pos);
        length.inspect(|length| site.add("SVLEN", length));
        Ok(site)
    }

    /// `inserted` in the place of a stretch, base for base.
    fn resolved(&self, Interval { contig, start, end }: Interval, inserted: &[u8]) -> Result<Site> {
        let mut site = self.site(contig, start)?;
        // At the start of a contig, the base that both alleles share comes after them.
        let (before, after) = if start > 0 {
            (self.bases(contig, start - 1, start)?, Vec::new())
        } else {
            (Vec::new(), self.bases(contig, end, end + 1)?)
        };
        [site.reference, site.alternative] = [&self.bases(contig, start, end)?[..], inserted]
            .map(|middle| text(&[&before, middle, &after].concat()));
        site.add("END", site.pos + site.reference.len() as i64 - 1);
        site.add("SVLEN", inserted.len() as i64 - (end - start));
        Ok(site)
    }

    /// What marks a mobile element. `head` and `tail` are the two ends of the new sequence.
    fn add_tail_and_target_site(
        &self,
        site: &mut Site,
        repeated: Interval,
        [head, tail]: [&[u8]; 2],
    ) -> Result<()> {
        if self.call.array.is_some_and(|array| array.len() >= SMALLEST) {
            return Ok(());
        }
        if TARGET_SITE.contains(&repeated.len()) {
            site.add_bases("TSD", &self.reference.fetch(repeated)?);
        }
        poly_a([head, tail]).inspect(|length| site.add("POLYA", length));
        Ok(())
    }

    fn gap(&self, junction: &Junction, gap: &Colinear) -> Result<Site> {
        let Colinear { contig, left, right, ref inserted } = *gap;
        let (span, change) =
            (Interval::new(contig, left.min(right), left.max(right)), gap.change());
        let is_insertion = self.call.class == Class::Insertion;
        let mut site = match self.call.class {
            Class::Insertion if !junction.is_precise() => {
                self.point(contig, span.start, Some(change))?
            }
            Class::Insertion if right <= left => self.resolved(
                Interval { end: right, ..span },
                &[&self.reference.fetch(span)?[..], inserted].concat(),
            )?,
            Class::Insertion => self.resolved(span, inserted)?,
            Class::Deletion if junction.is_precise() && span.len() < LONGEST_RESOLVED => {
                self.resolved(span, inserted)?
            }
            _ => {
                let mut site = self.stretch(span)?;
                site.add_bases("SVINSSEQ", inserted);
                site
            }
        };
        if self.call.substituted > 0 {
            site.add_spread(&[(0, self.call.substituted); 2][..2 - usize::from(is_insertion)]);
        } else if is_insertion && junction.is_precise() {
            let bases = junction.homology + (left - right).max(0);
            self.add_homology(
                &mut site,
                Interval { end: span.start + bases, ..span },
                &[(0, bases)],
            )?;
            self.add_tail_and_target_site(
                &mut site,
                Interval::new(contig, right, left),
                [inserted; 2],
            )?;
        } else {
            self.add_junction(&mut site, junction, &[0, 1][..2 - usize::from(is_insertion)])?;
        }
        Ok(site)
    }

    fn open_insertion(&self, [left, right]: &[SingleBreakend; 2]) -> Result<Site> {
        let repeated = Interval::new(left.end.contig, right.end.position, left.end.position);
        let length = self
            .call
            .allele
            .event
            .change()
            .filter(|_| self.call.change_range.is_none_or(|range| range.1.is_some()));
        let mut site = self.site(repeated.contig, repeated.start.min(repeated.end))?;
        // The bases up to END are lost, if the new sequence replaces some.
        site.add("END", repeated.start.max(site.pos));
        length.inspect(|length| site.add("SVLEN", length));
        let (head, tail) = (&left.sequence, reverse_complement(&right.sequence));
        let is_guess = length.is_some() && self.call.allele.event.is_guess();
        if length.is_none() {
            site.add("MIN_SVLEN", self.lower_bound().unwrap_or(0));
        } else if is_guess {
            site.add_spread(&[(0, repeated.len())]);
        }
        self.add_homology(&mut site, repeated, &[(0, repeated.len())][..usize::from(!is_guess)])?;
        site.add_bases(
            "LEFT_SVINSSEQ",
            &[
                self.reference
                    .fetch(Interval { end: repeated.start + repeated.len(), ..repeated })?,
                head.clone(),
            ]
            .concat(),
        );
        site.add_bases("RIGHT_SVINSSEQ", &tail);
        self.add_tail_and_target_site(&mut site, repeated, [head, &tail])?;
        Ok(site)
    }

    /// A breakend, with the bases that continue its arm and then `mate`.
    fn breakend(&self, end: Breakend, beyond: &[u8], mate: &str) -> Result<Site> {
        let mut site = self.site(end.contig, end.position + i64::from(end.side == Side::Right))?;
        site.alternative = match end.side {
            Side::Left => format!("{}{}{mate}", site.reference, text(beyond)),
            Side::Right => format!("{mate}{}{}", text(&reverse_complement(beyond)), site.reference),
        };
        Ok(site)
    }

    fn mated(&self, junction: &Junction, end: usize) -> Result<Site> {
        let far = junction.ends[1 - end];
        let (bracket, name) = (
            if far.side == Side::Left { ']' } else { '[' },
            self.reference.contigs().name(far.contig),
        );
        let mate = format!("{bracket}{name}:{}{bracket}", self.breakend(far, &[], "")?.pos);
        let inserted = junction.opened(self.reference, end, 0)?.sequence;
        // They are valid in ALT, but bcftools 1.16 refuses them there.
        let in_alt = if self.bases_in_alt { &inserted[..] } else { &[] };
        let mut site = self.breakend(junction.ends[end], in_alt, &mate)?;
        let is_forward = junction.ends[end].side == Side::Left;
        site.add_bases(
            "SVINSSEQ",
            &if is_forward { inserted } else { reverse_complement(&inserted) },
        );
        site.id = format!("{}.{}", self.call.id, end + 1);
        site.add("MATEID", format!("{}.{}", self.call.id, 2 - end));
        self.add_junction(&mut site, junction, &[end])?;
        // The name should equal the mate's CHROM, so only what would end the field is encoded.
        site.add("CHR2", name.replace(';', "%3B"));
        site.add("STRANDS", format!("{}{}", junction.ends[end].side.strand(), far.side.strand()));
        Ok(site)
    }

    /// The least that it adds, if nothing bounds that from above.
    fn lower_bound(&self) -> Option<i64> {
        let (event, range) = (&self.call.allele.event, self.call.change_range);
        let seen = match event {
            Event::OpenInsertion { ends: [left, right], .. } => {
                let repeated = (left.end.position - right.end.position).max(0);
                repeated + left.sequence.len().max(right.sequence.len()) as i64
            }
            _ => 0,
        };
        let is_open = range.is_some_and(|range| range.1.is_none()) || event.change().is_none();
        is_open.then(|| range.map_or(seen, |range| range.0.max(seen)))
    }

    /// The unit and its copies, if it changes the length of a tandem repeat.
    fn add_copies(&self, site: &mut Site) -> Result<()> {
        let event = &self.call.allele.event;
        let Some((array, change)) = self.call.array.zip(self.lower_bound().or(event.change()))
        else {
            return Ok(());
        };
        if event.changes_repeat(array, self.reference)?
            && let Some(unit) = Unit::of(&self.reference.fetch(array)?)
        {
            let copies = |bases: i64| bases.max(0) as f64 / unit.bases.len() as f64;
            site.add_bases("REPEAT_UNIT", unit.bases);
            let [usual, changed] = [array.len(), array.len() + change].map(copies);
            site.add("REPEAT_COPIES", format!("{usual:.1},{changed:.1}"));
        }
        Ok(())
    }

    fn single(&self) -> Result<Site> {
        Ok(match &self.call.allele.event {
            Event::Junction(junction) => match junction.colinear() {
                Some(gap) => self.gap(junction, &gap)?,
                None => self.mated(junction, 0)?,
            },
            Event::Inversion(junctions) => {
                let junction = self.call.allele.event.leading_junction().unwrap_or(&junctions[0]);
                let [low, high] = junction.ends;
                let mut site =
                    self.stretch(Interval::new(low.contig, low.position, high.position))?;
                self.add_junction(&mut site, junction, &[0, 1])?;
                site
            }
            Event::OpenInsertion { ends, .. } => self.open_insertion(ends)?,
            Event::SingleBreakend(open) => self.breakend(open.end, &open.sequence, ".")?,
            &Event::RepeatChange { array, change } => {
                let bound = self.lower_bound();
                let mut site = match change {
                    ..0 => self.stretch(Interval { end: array.start - change, ..array })?,
                    _ => self.point(
                        array.contig,
                        array.start,
                        Some(change).filter(|_| bound.is_none()),
                    )?,
                };
                bound.inspect(|bound| site.add("MIN_SVLEN", bound));
                let before = self.call.array.map_or(0, |whole| (whole.start - array.start).min(0));
                let spread = (before, (array.len() + change.min(0)).max(0));
                site.add_spread(&[spread; 2][..1 + usize::from(change < 0)]);
                site
            }
            Event::Depth { interval, .. } => {
                let mut site = self.stretch(*interval)?;
                let spread = self.call.segment.as_ref().map(|segment| segment.spread);
                site.add_spread(&spread.unwrap_or([(-DEPTH_SPREAD, DEPTH_SPREAD); 2]));
                if interval.len() == self.reference.contigs().length(interval.contig) {
                    site.info.push("ANEUPLOIDY".to_owned());
                }
                site
            }
        })
    }
}

/// Bases by which the end of a depth segment may be off, in a file that does not say.
const DEPTH_SPREAD: i64 = 2500;

/// What shows a deletion or a duplication. Depth does if a carrier's has changed by at least half of
/// what its allele fraction promises.
fn claim(call: &Call) -> &'static str {
    let sign = if call.class == Class::Deletion { -1.0 } else { 1.0 };
    let has_depth = call.samples.iter().filter(|sample| sample.is_carrier()).any(|sample| {
        sample
            .depth_ratio
            .zip(sample.fraction)
            .is_some_and(|(ratio, share)| sign * (ratio - 1.0) >= share / 2.0)
    });
    match (call.is_by_depth(), has_depth) {
        (true, _) => "D",
        (false, true) => "DJ",
        (false, false) => "J",
    }
}

/// One record, or the two of a junction.
pub(super) fn sites(call: &Call, reference: &Reference, bases_in_alt: bool) -> Result<Vec<Site>> {
    let writer = SiteWriter { call, reference, bases_in_alt };
    if let (Class::Breakend, Event::Junction(junction)) = (call.class, &call.allele.event) {
        return Ok(vec![
            writer.mated(junction, 0)?.finished(),
            writer.mated(junction, 1)?.finished(),
        ]);
    }
    let mut site = writer.single()?;
    if let Some(((low, Some(high)), stated)) = call.change_range.zip(call.allele.event.change()) {
        if !site.info.iter().any(|field| field == "IMPRECISE") {
            site.info.push("IMPRECISE".to_owned());
        }
        let [least, most] =
            [low.abs().min(high.abs()), low.abs().max(high.abs())].map(|size| size - stated.abs());
        site.add("CILEN", format!("{least},{most}"));
    }
    if let Some(array) = call.array.filter(|_| site.info.iter().any(|field| field == "IMPRECISE"))
        && matches!(call.class, Class::Deletion | Class::Insertion)
        && call.allele.event.changes_repeat(array, reference)?
    {
        let stated = call.allele.event.change().unwrap_or(0);
        let least = call.change_range.and_then(|range| range.1).unwrap_or(stated);
        site.spread_over(array, [least, stated].map(|change| (-change).max(0)));
    }
    match call.class {
        Class::Deletion | Class::Insertion => site.add("STRANDS", "+-"),
        Class::Duplication => site.add("STRANDS", "-+"),
        Class::Inversion => site.add("STRANDS", "++,--"),
        Class::Breakend => {}
    }
    if matches!(call.class, Class::Deletion | Class::Duplication) {
        site.add("SVCLAIM", claim(call));
    }
    writer.add_copies(&mut site)?;
    Ok(vec![site.finished()])
}
