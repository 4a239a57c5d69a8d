//! Places where clips, gaps and mismatches crowd together, and assembly should look.

use anyhow::Result;
use rayon::prelude::*;

use super::background::least_support;
use crate::genome::dna::is_weak;
use crate::genome::tandem::array_around;
use crate::genome::{Breakend, ContigId, Interval, Reference, Side, merge_intervals, touches};
use crate::model::divergence::MismatchLimit;
use crate::model::library::LibraryStats;
use crate::model::reads::{Fragment, Read};
use crate::workdir::sample::SampleData;

/// Confident bases that a clip needs. Short indels near the end of a read leave shorter ones.
const SHORTEST_CLIP: usize = 12;
/// A read with a shorter gap is explained by it.
const SHORTEST_GAP: i32 = 20;
/// The clips of one junction fall within so many bases.
const TIGHT: i64 = 4;
/// In a tandem repeat, the marks of one variant scatter over about so many bases.
const LOOSE: i64 = 100;
/// Bases. In a shorter repeat, a change of length shows as a gap or a clip.
const SHORTEST_ARRAY: i64 = 90;
/// A collapsed repeat has so many times more diverged reads than there are fragments elsewhere, over
/// more bases than the mutated stretches of a mitochondrion.
const COLLAPSED_FOLD: f64 = 5.0;
const SHORTEST_COLLAPSED: i64 = 1500;
/// A pile of failed reads has so many times more marks than that, more than any variant leaves. It
/// lies on a run of so many bases, which is a seed for an aligner.
const DARK_FOLD: f64 = 6.0;
const SHORTEST_DARK: usize = 19;
/// Confident mismatches that a read may have beyond twice its library's mean.
const SPARE_MISMATCHES: f64 = 2.0;

/// Where a read stops following the reference. Only a clip has a side.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mark {
    position: i64,
    side: Option<Side>,
    clarity: Clarity,
    fragment: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Clarity {
    Clear,
    /// It is only a few mismatches, or its fragment is diverged. It counts in a tandem repeat alone.
    Faint,
    /// Its bases are too weak to propose anything.
    LowQualityTail,
}

fn read_marks(
    read: &Read,
    library: &LibraryStats,
    mut mark: impl FnMut(i64, Option<Side>, Clarity),
) {
    let Some(alignment) = read.alignment.filter(|_| !read.bases.is_empty()) else { return };
    let ends = [(alignment.start, Side::Right), (alignment.end, Side::Left)];
    for (rank, (clip, (position, side))) in read.clips(&alignment).into_iter().zip(ends).enumerate()
    {
        if clip.iter().filter(|&&base| !is_weak(base)).count() >= SHORTEST_CLIP {
            let is_low_quality_tail = read.has_low_quality_clip(rank);
            mark(
                position,
                Some(side),
                if is_low_quality_tail { Clarity::LowQualityTail } else { Clarity::Clear },
            );
        }
    }
    let expected = 2.0 * library.mismatch_rate * read.bases.len() as f64;
    let gapped: i32 = read.gaps.iter().map(|gap| gap.length.abs()).sum();
    if let Some(gap) =
        read.gaps.iter().max_by_key(|gap| gap.length.abs()).filter(|_| gapped >= SHORTEST_GAP)
    {
        mark(gap.position, None, Clarity::Clear);
    } else if f64::from(read.mismatches) + 1.5 * read.gaps.len() as f64 + f64::from(gapped) / 10.0
        > expected + SPARE_MISMATCHES
    {
        let is_low_quality_tail = read.has_tail_mismatches(library.mismatch_rate);
        mark(
            (alignment.start + alignment.end) / 2,
            None,
            if is_low_quality_tail { Clarity::LowQualityTail } else { Clarity::Faint },
        );
    }
}

/// The marks of those reads of a fragment that start in `tile`.
pub(super) fn marks(
    fragment: &Fragment,
    tolerance: MismatchLimit,
    tile: Interval,
    found: &mut Vec<Mark>,
) {
    let is_home = |read: &&Read| {
        read.alignment.is_some_and(|alignment| tile.contains(alignment.contig, alignment.start))
    };
    let is_diverged = !fragment.reads.iter().any(|read| tolerance.is_at_home(read));
    for read in fragment.reads.iter().filter(is_home) {
        read_marks(read, tolerance.library, |position, side, clarity| {
            let clarity = if is_diverged { clarity.max(Clarity::Faint) } else { clarity };
            found.push(Mark { position, side, clarity, fragment: fragment.id })
        });
    }
}

/// The fragments that are clipped within `slack` bases of a break. `marks` are sorted.
pub(super) fn clipped_at(marks: &[Mark], end: Breakend, slack: i64) -> impl Iterator<Item = u64> {
    let first = marks.partition_point(|mark| mark.position < end.position - slack);
    let near = marks[first..].iter().take_while(move |mark| mark.position <= end.position + slack);
    near.filter(move |mark| mark.side == Some(end.side) && mark.clarity == Clarity::Clear)
        .map(|mark| mark.fragment)
}

/// The stretches of at most `width` bases in which `needed` fragments left a mark.
fn crowds(
    contig: ContigId,
    marks: &[Mark],
    width: i64,
    needed: usize,
) -> impl Iterator<Item = Interval> {
    marks.windows(needed).filter_map(move |crowd| {
        let (first, last) = (crowd[0].position, crowd[crowd.len() - 1].position);
        (last - first <= width).then(|| Interval::new(contig, first, last + 1))
    })
}

/// The stretches in which many diverged copies of a repeat lie on the reference's one. They are
/// joined in every way, and no haplotype can be followed. Each comes with the share of its fragments
/// that would give it no more than the usual depth. `marks` are sorted.
pub(super) fn collapsed(
    contig: ContigId,
    marks: &[Mark],
    samples: &[SampleData],
) -> Vec<(Interval, f64)> {
    let faint: Vec<_> =
        marks.iter().copied().filter(|mark| mark.clarity == Clarity::Faint).collect();
    let crowded = crowds(contig, &faint, LOOSE, (COLLAPSED_FOLD * usual_marks(samples)) as usize);
    let mut stretches = merge_intervals(crowded.map(|crowd| crowd.padded(2 * LOOSE)).collect());
    stretches.retain(|stretch| stretch.len() >= SHORTEST_COLLAPSED);
    let share = |interval: Interval| {
        let [first, last] = [interval.start, interval.end]
            .map(|at| faint.partition_point(|mark| mark.position < at));
        usual_marks(samples) * interval.len() as f64 / (LOOSE as usize * (last - first)) as f64
    };
    stretches.into_iter().map(|interval| (interval, share(interval))).collect()
}

/// The runs of G or C on which the failed reads of a two-colour sequencer pile up, from all over the
/// genome. `marks` are sorted.
pub(super) fn dark(
    contig: ContigId,
    marks: &[Mark],
    samples: &[SampleData],
    reference: &Reference,
) -> Result<Vec<Interval>> {
    let crowded = crowds(contig, marks, LOOSE, (DARK_FOLD * usual_marks(samples)) as usize);
    let mut stretches = Vec::new();
    for crowd in merge_intervals(crowded.collect()) {
        let bases = reference.fetch(crowd.padded(SHORTEST_DARK as i64))?;
        let is_dark = |window: &[u8]| {
            b"GC".iter().any(|dark| window.iter().filter(|&base| base != dark).count() <= 1)
        };
        stretches.extend(bases.windows(SHORTEST_DARK).any(is_dark).then(|| crowd.padded(LOOSE)));
    }
    Ok(stretches)
}

/// The fragments that start within [`LOOSE`] bases, or a few where the depth is low.
fn usual_marks(samples: &[SampleData]) -> f64 {
    samples.iter().map(|sample| sample.stats.density(|_| 1.0) * LOOSE as f64).sum::<f64>().max(10.0)
}

impl Mark {
    pub fn lies_in(&self, contig: ContigId, stretches: &[Interval]) -> bool {
        touches(stretches, Interval::new(contig, self.position, self.position + 1))
    }
}

pub(super) fn sites(
    contig: ContigId,
    mut marks: Vec<Mark>,
    samples: &[SampleData],
    min_support: usize,
    reference: &Reference,
) -> Result<Vec<Interval>> {
    marks.retain(|mark| mark.clarity != Clarity::LowQualityTail);
    marks.sort_unstable_by_key(|mark| (mark.fragment, mark.clarity, mark.position, mark.side));
    marks.dedup_by(|next, kept| {
        next.fragment == kept.fragment && (next.position - kept.position).abs() <= LOOSE
    });
    marks.sort_unstable();
    let density: f64 =
        samples.iter().map(|sample| sample.stats.density(|library| library.rates.clipped)).sum();
    let needed =
        |density: f64, width: i64| least_support(min_support, density, density * width as f64);

    let faint = merge_intervals(crowds(contig, &marks, 2 * LOOSE, min_support).collect());
    marks.retain(|mark| mark.clarity == Clarity::Clear);
    let mut sites: Vec<_> = crowds(contig, &marks, LOOSE, needed(density, LOOSE)).collect();
    let in_array = |site: Interval| {
        Ok(array_around(reference, site.padded(LOOSE / 4))?
            .filter(|array| array.len() >= SHORTEST_ARRAY)
            .map(|_| site))
    };
    sites.extend(
        faint.into_par_iter().map(in_array).collect::<Result<Vec<_>>>()?.into_iter().flatten(),
    );
    for side in [Side::Left, Side::Right] {
        let clips: Vec<_> = marks.iter().copied().filter(|mark| mark.side == Some(side)).collect();
        sites.extend(crowds(contig, &clips, TIGHT, needed(density / 2.0, TIGHT)));
    }
    Ok(sites)
}
