//! The reads that may belong to a site, all turned to its forward strand.

use anyhow::Result;

use crate::genome::Interval;
use crate::genome::dna::{is_low_quality_tail, is_weak, reverse_complement};
use crate::model::divergence::{Divergence, MismatchLimit};
use crate::model::library::LibraryStats;
use crate::model::reads::{
    Alignment, Fragment, Read, is_concordant, places, plain_bases, plain_extent,
};
use crate::workdir::evidence::Cursor;
use crate::workdir::sample::SampleData;

/// Odd reads that one site assembles, beside half as many ordinary ones. The work grows with its square.
const MOST_READS: usize = 600;
/// Confident bases of a clip, and bases of a gap, that make a read a possible seed.
const SEED_CLIP: usize = 8;
const SEED_GAP: i32 = 8;
/// Mismatches that do so too, beyond twice the mean of its library.
const SEED_MISMATCHES: usize = 3;

/// Bases between the clips on the two sides of one break: a target site, or some homology.
const SAME_BREAK: i64 = 25;

pub(super) struct PoolRead {
    pub bases: Vec<u8>,
    pub oddity: Option<Oddity>,
    /// Where it starts, if the aligner laid it here base for base.
    pub start: Option<i64>,
}

/// Where and how much a read departs from the site's reference.
#[derive(Clone, Copy)]
pub(super) struct Oddity {
    /// The offset in the read.
    pub focus: usize,
    /// The position on the reference, unless the read is here only for its mate's sake.
    pub position: Option<i64>,
    /// Bases on the shorter side of the focus.
    pub strength: usize,
    /// Whether it is a clip, whose position other reads of its allele share to a few bases.
    pub is_clip: bool,
    /// Whether its bases there are too weak to start a contig.
    pub is_low_quality_tail: bool,
}

impl PoolRead {
    /// Whether two odd reads may show the same allele.
    pub fn is_like(&self, other: &Self) -> bool {
        let Some((oddity, theirs)) = self.oddity.zip(other.oddity) else { return false };
        let slack =
            if oddity.is_clip && theirs.is_clip { SAME_BREAK } else { self.bases.len() as i64 };
        oddity
            .position
            .zip(theirs.position)
            .is_none_or(|(ours, theirs)| (ours - theirs).abs() <= slack)
    }
}

#[derive(Default)]
pub(super) struct Pool {
    pub reads: Vec<PoolRead>,
    /// Other places at which odd reads, their parts or their mates align, one entry a vote.
    pub partners: Vec<Interval>,
    /// The share of bases in which the most distant sample differs from the reference.
    pub divergence: f64,
    /// Whether reads were left out.
    pub capped: bool,
}

fn oddity(read: &Read, alignment: &Alignment, library: &LibraryStats) -> Option<Oddity> {
    let length = read.bases.len();
    let confident = |bases: &[u8]| bases.iter().filter(|&&base| !is_weak(base)).count();
    let [left, right] = read.clips(alignment);
    let clips = [
        (confident(left), left.len(), alignment.start),
        (confident(right), length - right.len(), alignment.end),
    ];
    let gaps = read.gaps.iter().filter(|gap| gap.length.abs() >= SEED_GAP);
    let gaps =
        gaps.map(|gap| (gap.length.unsigned_abs() as usize, usize::from(gap.offset), gap.position));
    let least = SEED_MISMATCHES + (2.0 * library.mismatch_rate * length as f64 - 1.0) as usize;
    let mismatches = (usize::from(read.mismatches) + 2 * read.gaps.len() >= least).then_some((
        SEED_CLIP,
        length / 2,
        (alignment.start + alignment.end) / 2,
    ));
    let (size, focus, position) =
        clips.into_iter().filter(|clip| clip.0 >= SEED_CLIP).chain(gaps).chain(mismatches).max()?;
    let clip = clips.iter().position(|&clip| clip == (size, focus, position));
    Some(Oddity {
        focus,
        position: Some(position),
        strength: size.min(length.saturating_sub(size)),
        is_clip: clip.is_some(),
        is_low_quality_tail: clip.is_some_and(|side| read.has_low_quality_clip(side)),
    })
}

/// Keeps `most` items, evenly spread.
fn thin<T>(items: &mut Vec<T>, most: usize) -> bool {
    let (count, mut rank) = (items.len(), 0);
    items.retain(|_| {
        rank += 1;
        count <= most || rank * most / count != (rank - 1) * most / count
    });
    count > most
}

impl Pool {
    /// The reads that overlap `core`, and those whose mates say that they should. Ordinary reads
    /// are added only if `window` holds the reference around it.
    pub fn gather(
        core: Interval,
        window: Option<(Interval, &[u8])>,
        samples: &[SampleData],
        cursors: &mut [Cursor],
    ) -> Result<Self> {
        let mut pool = Self::default();
        for (sample, cursor) in samples.iter().zip(&mut *cursors) {
            let fragments = cursor
                .shared(core.padded(sample.stats.max_insert() - sample.stats.read_length()))?;
            let divergence =
                Divergence::measure(&fragments, &sample.stats, |window| cursor.depth(window))?;
            pool.divergence = pool.divergence.max(sample.stats.mismatch_rate());
            for fragment in &fragments {
                let tolerance = divergence.tolerance(fragment, &sample.stats);
                if !tolerance.is_non_reference(fragment) {
                    pool.add_full(fragment, core, tolerance);
                }
            }
        }
        if pool
            .reads
            .iter()
            .filter(|read| read.oddity.is_some_and(|odd| !odd.is_low_quality_tail))
            .count()
            < 2
        {
            return Ok(Self::default());
        }
        for (cursor, window) in cursors.iter_mut().filter_map(|cursor| Some((cursor, window?))) {
            cursor.plain(core, |fragment, mismatches| {
                for read in 0..2 {
                    let (start, end) = plain_extent(fragment, read);
                    if start < end && start < core.end && core.start < end {
                        let bases = plain_bases(fragment, mismatches, read, window);
                        pool.reads.extend(bases.map(|bases| PoolRead {
                            start: Some(start).filter(|_| bases.len() as i64 == end - start),
                            bases,
                            oddity: None,
                        }));
                    }
                }
            })?;
        }
        let (mut odd, mut ordinary): (Vec<_>, Vec<_>) =
            pool.reads.drain(..).partition(|read| read.oddity.is_some());
        pool.capped = thin(&mut odd, MOST_READS);
        thin(&mut ordinary, MOST_READS / 2);
        pool.reads = odd.into_iter().chain(ordinary).collect();
        Ok(pool)
    }

    fn add_full(&mut self, fragment: &Fragment, core: Interval, tolerance: MismatchLimit) {
        let library = tolerance.library;
        let max_insert = library.concordant.1;
        for (read, mate) in
            [(0, 1), (1, 0)].map(|(read, mate)| (&fragment.reads[read], &fragment.reads[mate]))
        {
            let is_here = |alignment: &&Alignment| alignment.interval().overlaps(&core);
            let is_reverse = read.alignment.is_some_and(|alignment| alignment.reverse);
            // The read as it was aligned, and the read turned round.
            let mut views: [Option<Option<Oddity>>; 2] = [None; 2];

            let points_here = |anchor: &&Alignment| {
                let pointed = anchor
                    .inner_end()
                    .extended(max_insert - anchor.interval().len())
                    .flank(max_insert);
                pointed.overlaps(&core)
                    && tolerance.is_plausible(mate, anchor)
                    && !read
                        .alignment
                        .is_some_and(|alignment| is_concordant(&alignment, anchor, library))
            };
            if let Some(anchor) = places(mate).find(points_here) {
                let stray = Oddity {
                    focus: read.bases.len() / 2,
                    position: None,
                    strength: 0,
                    is_clip: false,
                    is_low_quality_tail: is_low_quality_tail(&read.bases),
                };
                views[usize::from(is_reverse == anchor.reverse)] = Some(Some(stray));
                self.partners.extend(
                    places(read).map(|alignment| alignment.interval().padded(max_insert / 2)),
                );
            }
            for part in read.splits.iter().filter(is_here) {
                let turned = part.reverse != is_reverse;
                let bases =
                    if turned { reverse_complement(&read.bases) } else { read.bases.clone() };
                views[usize::from(turned)] =
                    Some(oddity(&Read { bases, ..Read::default() }, part, library));
                self.partners.extend(
                    places(read).map(|alignment| alignment.interval().padded(max_insert / 2)),
                );
            }
            if let Some(place) = read.alignment.as_ref().filter(is_here) {
                views[0] = Some(oddity(read, place, library).or(views[0].flatten()));
                self.partners
                    .extend(read.splits.iter().map(|part| part.interval().padded(max_insert / 2)));
            }

            let is_straight = |alignment: &&Alignment| {
                read.gaps.is_empty() && alignment.interval().len() == read.bases.len() as i64
            };
            let start = read
                .alignment
                .as_ref()
                .filter(is_here)
                .filter(is_straight)
                .map(|alignment| alignment.start);
            for (turned, oddity) in views.into_iter().enumerate().filter(|_| !read.bases.is_empty())
            {
                let bases = || {
                    if turned == 1 { reverse_complement(&read.bases) } else { read.bases.clone() }
                };
                self.reads.extend(oddity.map(|oddity| PoolRead {
                    bases: bases(),
                    oddity,
                    start: start.filter(|_| turned == 0),
                }));
            }
        }
    }

    /// The odd reads without a low-quality tail, those first whose oddity most others share.
    pub fn seeds(&self) -> Vec<usize> {
        let mut positions: Vec<_> =
            self.reads.iter().filter_map(|read| read.oddity?.position).collect();
        positions.sort_unstable();
        let company = |at: i64| {
            positions.partition_point(|&other| other <= at + 3)
                - positions.partition_point(|&other| other < at - 3)
        };
        let mut seeds: Vec<_> = (self.reads.iter().enumerate())
            .filter_map(|(rank, read)| {
                read.oddity
                    .filter(|odd| !odd.is_low_quality_tail)
                    .map(|odd| (odd.position.map_or(0, company), odd.strength, rank))
            })
            .collect();
        seeds.sort_unstable_by(|one, other| other.cmp(one));
        seeds.into_iter().map(|seed| seed.2).collect()
    }
}
