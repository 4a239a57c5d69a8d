//! A sample's depth as a measure of copy number.
//!
//! Depth is corrected for GC content, for ambiguous fragments, and for what the normal and the
//! controls show. Its usual level and its noise are measured on stretches from all over the genome.

mod bins;
mod chromosomes;
mod track;
mod windows;

use std::sync::OnceLock;

use anyhow::Result;

pub(crate) use self::bins::{corrected, edge, holes};
pub(crate) use self::chromosomes::{LISTED_CONTIGS, chromosomes};
pub(crate) use self::track::{Track, Tracks};
use self::windows::Source;
pub(crate) use self::windows::Windows;
use super::manifest::{Part, Run};
use super::sample::SampleData;
use crate::genome::{ContigId, Interval, Role, merge_intervals};
use crate::model::dosage::{Contrast, Level, Noise, TargetDepth, Window, mode, residual_noise};
use crate::model::robust::median;

/// The most samples of a baseline. More would add time, and hardly lower its noise.
const MOST_IN_BASELINE: usize = 20;

/// The bases of a stretch, and the most stretches, on which the genome and a contig are surveyed.
const OF_GENOME: (i64, usize) = (1 << 21, 48);
const OF_CONTIG: (i64, usize) = (1 << 19, 24);

/// The windows of a block by which levels are compared, and the share within which they are equal.
const BLOCK: usize = 40;
const SAME_LEVEL: f64 = 0.05;

/// A contig of fewer blocks has the level that the library statistics give it.
const FEWEST_BLOCKS: usize = 5;

/// A contig has the sample's level if this share of it has, so that the rest is a variant.
const ORDINARY_SHARE: f64 = 0.2;

/// The variance of a whole chromosome's depth. The richest in GC stray furthest.
const OF_CHROMOSOME: f64 = 6e-4;

/// Below this share of the usual depth, a plasmid is lost.
const LOST_PLASMID: f64 = 0.05;
/// The same for a sex chromosome, against its depth in the normal.
const LOST_CHROMOSOME: f64 = 0.3;

/// Below this share of the usual depth, a sex chromosome is single.
pub(crate) const SINGLE: f64 = 0.75;

/// The samples that show what is usual for another: the controls, and the normal of a tumour.
pub(crate) fn baseline_of(run: &Run, sample: usize) -> Vec<usize> {
    let samples = &run.manifest.samples;
    let serves = |&other: &usize| match samples[sample].part {
        Part::Called => samples[other].part != Part::Called,
        Part::Normal => samples[other].part == Part::Control,
        Part::Control => false,
    };
    let mut baseline: Vec<_> = (0..samples.len()).filter(serves).collect();
    baseline.sort_by_key(|&rank| (!samples[rank].is_normal(), &samples[rank].name));
    baseline.truncate(MOST_IN_BASELINE);
    baseline
}

pub(crate) struct Dosage<'a> {
    source: Source<'a>,
    /// Whether the first sample of the baseline is its normal.
    has_normal: bool,
    /// Set for a panel or an exome.
    targets: Option<Vec<TargetDepth>>,
    /// The extracted part of the primary assembly.
    territory: Vec<Interval>,
    /// The commonest depth of the genome, against the level of the library statistics.
    usual: f64,
    pub noise: Noise,
    /// The level of each contig, once it is needed.
    bases: Vec<OnceLock<f64>>,
}

/// At most so many pieces of some intervals, evenly spread.
pub(crate) fn spread(
    intervals: &[Interval],
    (bases, most): (i64, usize),
    is_live: impl Fn(&Interval) -> bool,
) -> Vec<Interval> {
    let pieces: Vec<_> =
        intervals.iter().flat_map(|interval| interval.pieces(bases)).filter(is_live).collect();
    // Thousands of short scaffolds count by their length, too.
    let stride = (pieces.iter().map(Interval::len).sum::<i64>() as f64
        / (bases * most as i64) as f64)
        .max(1.0);
    let count = (pieces.len() as f64 / stride) as usize;
    (0..count).map(|rank| pieces[((rank as f64 + 0.5) * stride) as usize]).collect()
}

fn blocks(windows: &[Window]) -> impl Iterator<Item = f64> {
    let whole = windows.chunks(BLOCK).filter(|other| 2 * other.len() >= BLOCK.min(windows.len()));
    whole.map(|windows| match Level::of(windows, 1.0).ratio {
        mean if windows.len() == BLOCK => mean,
        // A short variant must not decide the level of a slice.
        mean => median(windows.iter().map(Window::ratio)).unwrap_or(mean),
    })
}

impl<'a> Dosage<'a> {
    /// `None` for a panel or an exome without a baseline.
    pub fn open(run: &'a Run, rank: usize, sample: &'a SampleData) -> Result<Option<Self>> {
        let is_targeted = sample.stats.depth.targeted;
        let targets = is_targeted.then(|| TargetDepth::read(run, rank)).transpose()?.flatten();
        if is_targeted && !targets.iter().flatten().any(|target| target.expected.is_some()) {
            return Ok(None);
        }
        let others = if is_targeted { Vec::new() } else { baseline_of(run, rank) };
        let baseline = others.iter().map(|&other| SampleData::open(run, other));
        let mut baseline = baseline.collect::<Result<Vec<_>>>()?;
        let has_normal = baseline.first().is_some_and(|first| !first.stats.depth.targeted)
            && run.manifest.normal() == Some(others[0]);
        baseline.retain(|other| !other.stats.depth.targeted);
        let mut territory = merge_intervals(run.shards.concat());
        territory.retain(|interval| {
            let contig = &run.manifest.contigs[interval.contig as usize];
            contig.role == Role::Primary
                && (!contig.is_organelle() || contig.is_plasmid() && !is_targeted)
        });
        let mut genome = territory.clone();
        genome.retain(|part| !run.manifest.contigs[part.contig as usize].is_plasmid());
        let mut dosage = Self {
            source: Source { run, sample, baseline },
            has_normal,
            targets,
            territory,
            usual: 1.0,
            noise: Noise::fit(&[]),
            bases: vec![OnceLock::new(); run.manifest.contigs.len()],
        };
        if is_targeted {
            return Ok(Some(dosage));
        }
        let survey = dosage.survey(&genome, OF_GENOME)?;
        let ordinary =
            survey.iter().filter(|&&(id, _)| !run.manifest.contigs[id as usize].is_sex());
        let levels: Vec<_> = ordinary
            .flat_map(|(_, windows)| blocks(windows))
            .filter(|&level| level > 0.0)
            .collect();
        // The library statistics level a small genome better, but know nothing of a baseline.
        let can_tell = levels.len() >= 2 * FEWEST_BLOCKS;
        dosage.usual = mode(levels, SAME_LEVEL).filter(|_| can_tell).unwrap_or(1.0);
        let mut stretches = Vec::new();
        for same in survey.chunk_by(|one, next| one.0 == next.0) {
            let base = dosage.base_of(same[0].0, same);
            stretches.extend(same.iter().map(|(_, windows)| (&windows[..], base)));
        }
        dosage.noise = residual_noise(&stretches);
        Ok(Some(dosage))
    }

    fn survey(
        &self,
        intervals: &[Interval],
        size: (i64, usize),
    ) -> Result<Vec<(ContigId, Vec<Window>)>> {
        let chosen =
            spread(intervals, size, |interval| self.source.sample.evidence.has_reads(*interval));
        chosen
            .into_iter()
            .map(|interval| Ok((interval.contig, self.source.windows(interval)?.unique)))
            .collect()
    }

    fn base_of(&self, contig: ContigId, survey: &[(ContigId, Vec<Window>)]) -> f64 {
        let levels: Vec<_> = survey
            .iter()
            .flat_map(|(_, windows)| blocks(windows))
            .filter(|&level| level > 0.0)
            .collect();
        let has_own_level = self.source.run.manifest.contigs[contig as usize].has_own_copy_number();
        let ordinary =
            levels.iter().filter(|&level| (level / self.usual - 1.0).abs() <= SAME_LEVEL).count();
        let stated = self.source.sample.stats.depth.contig_ratios.get(&contig).copied();
        let (is_short, has_ordinary) =
            (levels.len() < FEWEST_BLOCKS, ordinary as f64 >= ORDINARY_SHARE * levels.len() as f64);
        match (has_own_level, is_short) {
            (false, true) => stated.unwrap_or(self.usual),
            (false, false) if has_ordinary => self.usual,
            _ => mode(levels, SAME_LEVEL).or(stated).unwrap_or(self.usual),
        }
    }

    /// The parts of a contig that were extracted.
    pub fn territory(&self, contig: ContigId) -> &[Interval] {
        let [first, last] =
            [contig, contig + 1].map(|id| self.territory.partition_point(|at| at.contig < id));
        &self.territory[first..last]
    }

    /// The level of a contig, against which its segments are gains or losses.
    pub fn base(&self, contig: ContigId) -> Result<f64> {
        if self.is_targeted() {
            return Ok(1.0);
        }
        let known = &self.bases[contig as usize];
        if let Some(&base) = known.get() {
            return Ok(base);
        }
        let base = self.base_of(contig, &self.survey(self.territory(contig), OF_CONTIG)?);
        Ok(*known.get_or_init(|| base))
    }

    /// The commonest level of the genome.
    pub fn usual(&self) -> f64 {
        self.usual
    }

    pub fn is_targeted(&self) -> bool {
        self.source.sample.stats.depth.targeted
    }

    /// Whether the reads come from all over their contigs, and not from slices or a few regions.
    pub fn is_spread(&self) -> bool {
        self.source.run.manifest.regions.is_empty()
            && (self.is_targeted() || !self.source.sample.stats.depth.is_sliced)
    }

    /// The bases of a window, unless the sample is targeted.
    pub fn width(&self) -> i64 {
        self.source.width()
    }

    pub fn windows(&self, interval: Interval) -> Result<Windows> {
        let mut all = Windows::default();
        if let Some(targets) = &self.targets {
            let before = |at: i64| {
                targets.partition_point(|target| {
                    (target.interval.contig, target.interval.start.midpoint(target.interval.end))
                        < (interval.contig, at)
                })
            };
            let inside =
                targets.get(before(interval.start)..before(interval.end)).unwrap_or_default();
            all.unique.extend(inside.iter().filter_map(Window::of_target));
            return Ok(all);
        }
        let parts =
            self.territory(interval.contig).iter().filter(|other| other.overlaps(&interval));
        let parts = parts.map(|other| {
            Interval::new(
                other.contig,
                other.start.max(interval.start),
                other.end.min(interval.end),
            )
        });
        for piece in parts.flat_map(|interval| interval.pieces(self.width() << 12)) {
            let Windows { unique, shared } = self.source.windows(piece)?;
            all.unique.extend(unique);
            all.shared.extend(shared);
        }
        Ok(all)
    }

    /// The depth of a contig against the genome's in a tumour's normal.
    pub fn in_normal(&self, contig: ContigId) -> Option<f64> {
        self.source
            .baseline
            .first()
            .filter(|_| self.has_normal)
            .map(|normal| normal.stats.depth.contig_ratio(contig))
    }

    /// The depth of a whole contig against the genome's, or half of that for a single sex chromosome.
    pub fn of_contig(&self, contig: ContigId) -> Result<Option<Contrast>> {
        let survey = self.survey(self.territory(contig), OF_CONTIG)?;
        let base = self.base_of(contig, &survey);
        let is_single = self.source.run.manifest.contigs[contig as usize].is_sex()
            && self.in_normal(contig).unwrap_or(base / self.usual) < SINGLE;
        let usual = if is_single { self.usual / 2.0 } else { self.usual };
        let windows: Vec<_> = survey.into_iter().flat_map(|(_, windows)| windows).collect();
        let variance = Level::of(&windows, usual).variance
            + self.noise.of_level(windows.len()).min(4.0 * OF_CHROMOSOME)
            + OF_CHROMOSOME;
        Ok((!windows.is_empty()).then_some(Contrast { ratio: base / usual, variance, usual }))
    }

    /// The depth of a plasmid against the genome's, and the fragments that it would have at that.
    /// Its copies vary freely, so only their loss is a change. The same for a sex chromosome that a tumour
    /// has all but lost, which leaves no windows to measure.
    pub fn of_lost_contig(&self, contig: ContigId) -> Option<(Contrast, f64)> {
        let (about, model) =
            (&self.source.run.manifest.contigs[contig as usize], &self.source.sample.stats.depth);
        let (ratio, expected) =
            (model.contig_ratio(contig), model.fragments_per_base * about.length as f64);
        if let Some(normal) = self.in_normal(contig).filter(|&normal| {
            about.is_sex()
                && self.is_spread()
                && normal > SINGLE / 2.0
                && ratio < LOST_CHROMOSOME * normal
        }) {
            let usual = if normal < SINGLE { 0.5 } else { 1.0 };
            return Some((
                Contrast {
                    ratio: ratio / usual,
                    variance: 1.0 / (usual * expected) + OF_CHROMOSOME,
                    usual,
                },
                usual * expected,
            ));
        }
        let ratio = if ratio < LOST_PLASMID { ratio } else { 1.0 };
        (about.is_plasmid() && self.is_spread() && !self.territory(contig).is_empty()).then_some((
            Contrast { ratio, variance: 1.0 / expected + OF_CHROMOSOME, usual: 1.0 },
            expected,
        ))
    }

    /// The depth of a stretch against its surroundings, and the fragments that it should have.
    pub fn contrast(&self, interval: Interval) -> Result<Option<(Contrast, f64)>> {
        let Interval { contig, start, end } = interval;
        let is_whole = interval.len() >= self.source.run.reference.contigs().length(contig) - 1;
        if let Some(found) = self.of_lost_contig(contig).filter(|_| is_whole) {
            return Ok(Some(found));
        }
        let inside = self.windows(interval)?.unique;
        let contrast = if inside.is_empty() {
            None
        } else if self.is_targeted() {
            Some(Contrast::of_targets(&inside))
        } else if is_whole {
            self.of_contig(contig)?
        } else {
            let bases = (3 * Contrast::flank(inside.len()) / 2) as i64 * self.width();
            let before = self.windows(Interval::new(contig, start - bases, start))?.unique;
            let after = self.windows(Interval::new(contig, end, end + bases))?.unique;
            Some(Contrast::of([&before, &inside, &after], self.base(contig)?, &self.noise))
        };
        Ok(contrast.map(|contrast| {
            (contrast, contrast.usual * inside.iter().map(|window| window.expected).sum::<f64>())
        }))
    }
}
