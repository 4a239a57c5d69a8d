//! Scoring a change of copy number that has no junction: a segment, or a family of copies.

use anyhow::Result;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::depth::RESIDUE;
use super::{Scorer, ends};
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, ContigId, Interval, Side};
use crate::model::dosage::{Contrast, Level, Window};
use crate::model::reads::{DEPTH_BIN, UNIQUE_MAPQ};
use crate::model::scored::{FIT_STEP, InnerDepth, Scored};
use crate::model::variant::Locus;
use crate::workdir::dosage::Dosage;
use crate::workdir::evidence::Cursor;

/// The ends of a segment are placed in a sample whose depth gives it so many nats.
const CARRIED: f64 = 5.0;

/// An end is sought as far as depth needs to give so many nats, within these bounds in bases.
const SOUGHT: (f64, f64, f64) = (20.0, 2_000.0, 300_000.0);

/// Up to so many bases it is sought by the ends of the fragments, which are counted in such cells.
const BY_FRAGMENTS: (i64, i64) = (6_000, 20);

/// The bases of repeats, and of introns between targets, across which an end is sought.
const WIDEST_GAP: i64 = 40_000;
const WIDEST_INTRON: i64 = 300_000;

/// An end is fitted for no lower ratio, since a deletion keeps some misplaced reads.
const SHALLOWEST: f64 = 0.05;

/// The bases of a gain, and of each flank, whose fragments are compared.
const COMPARED: i64 = 20_000;

/// The share by which a stretch may have fewer ordinary fragments than its flanks, through its SNPs.
const USUAL_SHORTFALL: f64 = 0.03;

/// The bases of a k-mer that tells a copy from the others.
const KMER: usize = 32;

/// How much likelier a uniquely placed fragment is from its own copy than from another, in nats.
const OWN_COPY: f64 = 3.0;

/// Copies convert each other, so no more uniquely placed fragments than this count.
const MOST_TELLING: f64 = 150.0;

fn inner_depth(
    contrast: Contrast,
    expected: f64,
    changes: impl Iterator<Item = f64>,
) -> InnerDepth {
    let copies = [0.0].into_iter().chain(changes).map(|change| (1.0 + change).max(RESIDUE));
    InnerDepth {
        observed: (contrast.ratio * expected) as f32,
        expected: copies.map(|copies| (copies * expected) as f32).collect(),
        dispersion: (contrast.variance - 1.0 / expected).max(0.0) as f32,
        stands_alone: true,
    }
}

impl Scorer<'_> {
    pub(super) fn segment(&self, locus: &Locus, cursor: &mut Cursor) -> Result<Scored> {
        let mut scored =
            Scored { effective_lengths: vec![0.0; locus.alleles.len() + 1], ..Scored::default() };
        let signs = locus
            .alleles
            .iter()
            .map(|allele| allele.event.dosage().map_or(0.0, |(_, change)| f64::from(change)));
        let (Some(dosage), Some((interval, sign))) = (self.dosage, locus.alleles[0].event.dosage())
        else {
            return Ok(scored);
        };
        if let Some(copies) = locus.family() {
            return Ok(self.family(dosage, &copies, sign.into(), cursor)?.unwrap_or(scored));
        }
        if let Some((mut contrast, mut expected)) = self.contrast(dosage, interval, cursor)? {
            if contrast.score() >= CARRIED && (contrast.ratio > 1.0) == (sign > 0) {
                let mut end = |end| self.place_end(dosage, interval, end, contrast, cursor);
                let ends = [end(0)?, end(1)?];
                let ends = self.link(interval.contig, ends, sign, cursor)?.unwrap_or(ends);
                scored.ends = Some(Box::new(ends));
                // A given site's rough ends take in unchanged bases, which make a change look smaller.
                let placed = Interval::new(interval.contig, ends[0][1], ends[1][1]);
                let is_same = 2 * placed.len().min(interval.len()) > placed.hull(&interval).len();
                let is_whole =
                    interval.len() + 1 >= self.run.reference.contigs().length(interval.contig);
                if !locus.alleles[0].sites.is_empty() && is_same && !is_whole {
                    (contrast, expected) =
                        self.contrast(dosage, placed, cursor)?.unwrap_or((contrast, expected));
                }
            }
            scored.depth = Some(inner_depth(contrast, expected, signs));
        }
        Ok(scored)
    }

    /// The depth of a stretch without the reads of other copies, and the fragments that it should have.
    fn contrast(
        &self,
        dosage: &Dosage,
        stretch: Interval,
        cursor: &mut Cursor,
    ) -> Result<Option<(Contrast, f64)>> {
        let mut found = dosage.contrast(stretch)?.filter(|&(_, expected)| expected >= 1.0);
        if let Some((contrast, _)) = &mut found
            && contrast.ratio > 1.0
            && contrast.score() >= CARRIED
            && !dosage.is_targeted()
        {
            contrast.ratio =
                (contrast.ratio * (1.0 - self.paralogue_share(stretch, cursor)?)).max(1.0);
        }
        Ok(found)
    }

    /// The share of a stretch's fragments that come from a diverged copy elsewhere. About half of
    /// those are not stored as ordinary, which shows against the flanks.
    fn paralogue_share(&self, segment: Interval, cursor: &mut Cursor) -> Result<f64> {
        let mut ordinary = |Interval { contig, start, end }: Interval| {
            let interval = Interval::new(
                contig,
                start.max(0) / DEPTH_BIN * DEPTH_BIN,
                end / DEPTH_BIN * DEPTH_BIN,
            );
            let all: f64 = cursor
                .depth(interval)?
                .iter()
                .map(|bin| f64::from(bin.unique) + f64::from(bin.ambiguous))
                .sum();
            let mut plain = 0.0;
            cursor.plain(interval, |fragment, _| {
                plain += f64::from(interval.contains(contig, fragment.start.midpoint(fragment.end)))
            })?;
            anyhow::Ok((plain / (all + 1.0)).min(1.0))
        };
        // The fragments of a true junction are not ordinary either.
        let margin = (self.sample.stats.max_insert() / 2).min(segment.len() / 4);
        let inner = segment.padded(-margin.max((segment.len() - COMPARED) / 2));
        let flanks = [segment.start - margin - COMPARED, segment.end + margin];
        let [before, after] =
            flanks.map(|start| ordinary(Interval::new(segment.contig, start, start + COMPARED)));
        let usual = before?.max(after?);
        Ok((2.0 * (1.0 - ordinary(inner)? / usual - USUAL_SHORTFALL)).max(0.0))
    }

    /// The ends as fragments across the junction have them, if there is even one.
    fn link(
        &self,
        contig: ContigId,
        ends: [[i64; 3]; 2],
        sign: i8,
        cursor: &mut Cursor,
    ) -> Result<Option<[[i64; 3]; 2]>> {
        let ranges = ends.map(|[low, _, high]| {
            Interval::new(contig, low, high)
                .padded(self.sample.stats.max_insert() + (high - low) / 2)
        });
        if ranges[0].overlaps(&ranges[1]) || ranges[0].len() > COMPARED {
            return Ok(None);
        }
        let sides = if sign < 0 { [Side::Left, Side::Right] } else { [Side::Right, Side::Left] };
        // A fragment leaves the reference up to an insert before the breakend, but hardly beyond it.
        let is_on_its_side = |exit: Breakend, [low, _, high]: [i64; 3]| {
            let range = Interval::new(contig, low, high)
                .padded(self.sample.stats.read_length() + (high - low) / 2);
            if exit.side == Side::Left {
                exit.position <= range.end
            } else {
                exit.position >= range.start
            }
        };
        let mut links: Vec<_> = cursor.full(ranges[0])?.iter().flat_map(ends::links).collect();
        links.retain(|link| {
            (0..2).all(|end| {
                link[end].0.side == sides[end]
                    && ranges[end].contains(link[end].0.contig, link[end].0.position)
                    && is_on_its_side(link[end].0, ends[end])
            })
        });
        let room = (self.sample.stats.max_insert() - 2 * self.sample.stats.read_length())
            .max(self.sample.stats.read_length());
        let placed = [0, 1].map(|end| ends::beyond(links.iter().map(|link| link[end]), room));
        Ok(placed[0].zip(placed[1]).map(Into::into))
    }

    /// The lowest, the likeliest and the highest place of a segment's lower (0) or upper end.
    fn place_end(
        &self,
        dosage: &Dosage,
        segment: Interval,
        end: usize,
        contrast: Contrast,
        cursor: &mut Cursor,
    ) -> Result<[i64; 3]> {
        let (contig, position) = (segment.contig, [segment.start, segment.end][end]);
        if position == 0 || position >= self.run.reference.contigs().length(contig) {
            return Ok([position; 3]);
        }
        if dosage.is_targeted() {
            // Between two targets nothing tells, so the record spans just those that have changed.
            let (before, after) = (
                Interval::new(contig, position - WIDEST_INTRON, position),
                Interval::new(contig, position, position + WIDEST_INTRON),
            );
            let outer =
                match end {
                    0 => dosage
                        .windows(before)?
                        .unique
                        .last()
                        .map_or(before.start.max(0), |target| target.end),
                    _ => dosage.windows(after)?.unique.first().map_or(
                        after.end.min(self.run.reference.contigs().length(contig)),
                        |target| target.start,
                    ),
                };
            return Ok([outer.min(position), position, outer.max(position)]);
        }
        let rate = self.sample.stats.depth.fragments_per_base * contrast.usual;
        let radius = (SOUGHT.0 / (2.0 * rate * (contrast.ratio.sqrt() - 1.0).powi(2)))
            .clamp(SOUGHT.1, SOUGHT.2) as i64;
        let radius = radius.max(3 * dosage.width());
        let far = radius + WIDEST_GAP;
        let (count, middle) =
            ((radius / dosage.width()) as usize, segment.start.midpoint(segment.end));
        let mut near = Interval::new(contig, position, position).padded(far);
        // The other end is not crossed.
        (near.start, near.end) =
            [(near.start, near.end.min(middle)), (near.start.max(middle), near.end)][end];
        let windows = dosage.windows(near)?.unique;
        let at = windows.partition_point(|window| window.start.midpoint(window.end) < position);
        let mut cells = windows[at.saturating_sub(count)..windows.len().min(at + count)].to_vec();
        // The sequence outside may have changed too.
        let outside =
            [&windows[at.saturating_sub(count)..at], &windows[at..windows.len().min(at + count)]]
                [end];
        let outside = Some(outside).filter(|windows| !windows.is_empty());
        let outside = outside.map(|windows| dosage.noise.level(windows, contrast.usual));
        let differs = |level: &Level, other: f64| {
            (level.ratio.sqrt() - other.sqrt()).powi(2) * 2.0
                > CARRIED * (level.variance + dosage.noise.of_level(count))
        };
        let outside = outside
            .filter(|level| differs(level, 1.0) && differs(level, contrast.ratio))
            .map_or(1.0, |level| level.ratio);
        let mut levels =
            [outside, contrast.ratio].map(|level| level.max(SHALLOWEST) * contrast.usual);
        levels.rotate_left(end);
        let excess =
            cells.iter().map(|window| window.expected * contrast.usual * dosage.noise.of_step(1));
        let tempering = 1.0 + excess.sum::<f64>() / cells.len().max(1) as f64;
        if radius <= BY_FRAGMENTS.0.max(3 * dosage.width()) {
            cells = by_fragments(&cells, near, levels[0] > levels[1], cursor)?;
        }
        Ok(ends::step(&cells, levels, tempering).unwrap_or([position; 3]))
    }

    /// The depth of all copies together counts them, and the fragments that fit only one tell which.
    fn family(
        &self,
        dosage: &Dosage,
        copies: &[Interval],
        sign: f64,
        cursor: &mut Cursor,
    ) -> Result<Option<Scored>> {
        let (mut windows, mut unique) = (Vec::new(), Vec::new());
        for &copy in copies {
            let (base, other) = (dosage.base(copy.contig)?, dosage.windows(copy)?);
            windows.extend(
                other
                    .shared
                    .iter()
                    .chain(&other.unique)
                    .map(|window| Window { expected: window.expected * base, ..*window }),
            );
            let bins = cursor.depth(copy.padded(-self.sample.stats.max_insert()))?;
            unique.push(bins.iter().map(|bin| f64::from(bin.unique)).sum::<f64>());
        }
        if windows.is_empty() {
            return Ok(None);
        }
        let contrast = Contrast::of([&[], &windows, &[]], 1.0, &dosage.noise);
        let changes = copies.iter().map(|_| sign / copies.len() as f64);
        let depth =
            inner_depth(contrast, windows.iter().map(|window| window.expected).sum(), changes);
        let telling = self.telling(copies)?;
        let all: f64 = telling.iter().sum();
        let weight = (MOST_TELLING / unique.iter().sum::<f64>()).min(1.0);
        let fit = |copies: f64| ((OWN_COPY + copies.ln()) / FIT_STEP).round() as i8;
        let row = |member| {
            (0..=copies.len())
                .map(move |haplotype| fit(1.0 + sign * f64::from(haplotype == member + 1)))
        };
        Ok(Some(Scored {
            effective_lengths: [0.0]
                .iter()
                .chain(&telling)
                .map(|part| (all + sign * part) as f32)
                .collect(),
            fits: (0..copies.len()).flat_map(row).collect(),
            counts: unique.iter().map(|count| (count * weight).round() as u32).collect(),
            depth: Some(depth),
            ..Scored::default()
        }))
    }

    /// For each copy, about the places at which a fragment has a k-mer that the others lack.
    fn telling(&self, copies: &[Interval]) -> Result<Vec<f64>> {
        let (mut owners, mut hashes) = (FxHashMap::<u64, u64>::default(), Vec::new());
        for (rank, copy) in copies.iter().enumerate() {
            let forward = self.run.reference.fetch(*copy)?;
            let backward = reverse_complement(&forward);
            let both = forward.windows(KMER).zip(backward.windows(KMER).rev());
            let of_copy: Vec<_> =
                both.map(|(forward, turned)| xxh3_64(forward.min(turned))).collect();
            of_copy.iter().for_each(|&hash| *owners.entry(hash).or_default() |= 1 << (rank % 64));
            hashes.push(of_copy);
        }
        let (read, margin) = (
            2 * self.sample.stats.read_length().max(1) as usize,
            self.sample.stats.max_insert() as usize,
        );
        let of_copy = |hashes: &Vec<u64>| {
            let inner = hashes.get(margin..hashes.len().saturating_sub(margin)).unwrap_or_default();
            let private = inner
                .chunks(read)
                .filter(|kmers| kmers.iter().any(|hash| owners[hash].count_ones() == 1));
            ((private.count() + 1) * read) as f64
        };
        Ok(hashes.iter().map(of_copy).collect())
    }
}

/// Cuts windows into cells that count the right ends of fragments, or their left ends. Fragments of the
/// deeper side stop at a break, so those ends step there whether or not any fragment crosses it.
fn by_fragments(
    windows: &[Window],
    near: Interval,
    falls: bool,
    cursor: &mut Cursor,
) -> Result<Vec<Window>> {
    let Some((first, last)) = windows.first().zip(windows.last()) else { return Ok(Vec::new()) };
    let (near, mut places) = (Interval { start: first.start, end: last.end, ..near }, Vec::new());
    cursor.plain(near, |fragment, _| {
        places.extend((fragment.unique != [false; 2]).then_some(if falls {
            fragment.end - 1
        } else {
            fragment.start
        }));
    })?;
    cursor.outlines(near, |outline| {
        let aligned = outline.here().filter(|(_, alignment)| {
            alignment.reverse == falls
                && alignment.mapq >= UNIQUE_MAPQ
                && alignment.contig == near.contig
        });
        places.extend(
            aligned.map(|(_, alignment)| if falls { alignment.end - 1 } else { alignment.start }),
        );
    })?;
    places.sort_unstable();
    let before = |at: i64| places.partition_point(|&place| place < at) as f64;
    let cells = windows.iter().flat_map(|window| {
        let rate = window.expected / (window.end - window.start) as f64;
        Interval { start: window.start, end: window.end, ..near }
            .pieces(BY_FRAGMENTS.1)
            .map(move |cell| (cell, rate))
    });
    let cell = |(Interval { start, end, .. }, rate): (Interval, f64)| Window {
        start,
        end,
        observed: before(end) - before(start),
        expected: rate * (end - start) as f64,
        baseline_variance: 0.0,
    };
    Ok(cells.map(cell).collect())
}
