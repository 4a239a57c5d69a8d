//! `sv-cluster`: from evidence and peaks to candidates.
//!
//! Candidates are proposed cheaply and generously; `sv-score` decides between them. Only the
//! signals whose lower end lies on the contigs in hand are held in memory.

mod background;
mod hopeless;
mod junctions;
mod links;
mod polygon;
mod sites;

use std::path::PathBuf;

use anyhow::Result;
use rayon::prelude::*;

use self::junctions::Clusterer;
use self::links::Link;
use self::sites::Mark;
use crate::cli::{self, Job};
use crate::genome::align::repeat_at;
use crate::genome::{Interval, merge_intervals, touches};
use crate::workdir::batch::{Batch, Input};
use crate::workdir::divergence::Divergence;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Candidate, Peak, PeakKind, Proposal, Support, read_peaks};
use crate::workdir::sample::SampleData;
use crate::workdir::store::{Kind, Output};

/// The settings of `sv-cluster`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "cluster")]
#[non_exhaustive]
pub struct Options {
    /// Fewest fragments that propose a candidate. Noisy libraries raise it by themselves
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = cli::within(2..=1000usize))]
    pub min_support: usize,
    /// Leave out sv-scan and its peaks
    #[arg(long)]
    pub no_scan: bool,
    /// Propose junctions from pairs alone, not from split reads and gaps
    #[arg(long)]
    pub no_splits: bool,
    /// Propose junctions from uniquely placed pairs alone, not from alternative places
    #[arg(long)]
    pub no_alternatives: bool,
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes `candidates.bin`.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let (whole, singles) = (Batch::whole(&run), Batch::singles(&run));
    let mut tiles: Vec<_> = (0..run.shards.len()).flat_map(|shard| run.tiles(shard)).collect();
    tiles.sort_unstable();
    let progress = cli::progress("clustering", (tiles.len() * singles.len().max(1)) as u64);
    let shards = (0..run.shards.len()).filter(|_| !options.no_scan);
    let peaks =
        shards.map(|shard| Batch::input(&run, Kind::Peaks, move |own| own.peaks(shard))).collect();
    let search = Search { run: &run, options, tiles, peaks, progress };
    if singles.is_empty() {
        return search.update(&whole);
    }
    singles.par_iter().try_for_each(|batch| search.update(batch))?;
    search.merge(&whole, &singles)
}

struct Search<'a> {
    run: &'a Run,
    options: &'a Options,
    tiles: Vec<Interval>,
    peaks: Vec<Input>,
    progress: cli::Progress,
}

impl Search<'_> {
    fn peak_files(&self, batch: &Batch) -> Vec<(Kind, PathBuf)> {
        self.peaks.iter().map(|of| of(batch)).collect()
    }

    /// What those of a batch's peaks propose that are of a wanted kind.
    fn peaks(&self, batch: &Batch, is_wanted: fn(PeakKind) -> bool) -> Result<Vec<Candidate>> {
        let mut candidates = Vec::new();
        for (_, path) in self.peak_files(batch) {
            let peaks = read_peaks(self.run, &path)?;
            candidates.extend(
                peaks.iter().filter(|peak| is_wanted(peak.kind)).filter_map(peak_candidate),
            );
        }
        Ok(candidates)
    }

    /// The batch's file, unless that is current for its peaks and these other inputs.
    fn due(&self, batch: &Batch, mut inputs: Vec<(Kind, PathBuf)>) -> Result<Option<Output>> {
        inputs.extend(self.peak_files(batch));
        let (path, settings) = (batch.files.candidates(), format!("{:?}", self.options));
        let output = self.run.output(Kind::Candidates, path, &batch.samples, settings, &inputs)?;
        Ok((!output.is_current()).then_some(output))
    }

    fn update(&self, batch: &Batch) -> Result<()> {
        let Self { run, options, .. } = *self;
        let Some(output) = self.due(batch, SampleData::inputs(run, &batch.samples))? else {
            return Ok(());
        };
        let samples = batch.open(run)?;
        let genome_length = run.manifest.contigs.iter().map(|contig| contig.length as f64).sum();
        let contigs =
            self.tiles.par_chunk_by(|one, other| one.contig == other.contig).map(|tiles| {
                let candidates = contig_candidates(run, &samples, tiles, genome_length, options);
                self.progress.inc(tiles.len() as u64);
                candidates
            });
        let mut candidates = contigs.collect::<Result<Vec<_>>>()?.concat();
        candidates.extend(self.peaks(batch, |_| true)?);
        clear_collapsed(&mut candidates);
        hopeless::drop_lone(&mut candidates, &samples);
        candidates.sort_unstable();
        if batch.files.path() == run.work.path() {
            report(&candidates, run);
        }
        output.write_records(candidates)
    }

    /// Writes the candidates of all samples as one file. The scan has merged their depth segments.
    fn merge(&self, whole: &Batch, singles: &[Batch]) -> Result<()> {
        let parts: Vec<_> =
            singles.iter().map(|own| (Kind::Candidates, own.files.candidates())).collect();
        let Some(output) = self.due(whole, parts.clone())? else { return Ok(()) };
        let mut candidates = Candidate::union(self.run, &parts, |own| {
            Ok(match own {
                Proposal::Loss(_) | Proposal::Gain(_) | Proposal::Shared(..) => None,
                // Each sample's sites are assembled by themselves. Those of hundreds would cover the genome,
                // and only their tandem repeats are still needed.
                Proposal::Site(site) => repeat_at(&self.run.reference, site)?.map(Proposal::Site),
                other => Some(other),
            })
        })?;
        candidates.extend(self.peaks(whole, PeakKind::is_segment)?);
        candidates.sort_unstable();
        report(&candidates, self.run);
        output.write_records(candidates)
    }
}

fn peak_candidate(peak: &Peak) -> Option<Candidate> {
    let proposal = match peak.kind {
        PeakKind::DepthLoss => Proposal::Loss(peak.interval),
        PeakKind::DepthGain => Proposal::Gain(peak.interval),
        PeakKind::SharedLoss => Proposal::Shared(peak.interval, false),
        PeakKind::SharedGain => Proposal::Shared(peak.interval, true),
        // Long dips in coverage have junction evidence of their own, or are depth segments.
        PeakKind::Coverage if peak.interval.len() > 2000 => return None,
        _ => Proposal::Site(peak.interval),
    };
    // A shift in depth or length is worth assembling only in a tandem repeat; a break is anywhere.
    let splits = u32::from(matches!(peak.kind, PeakKind::Hanging | PeakKind::Clipped));
    Some(Candidate { proposal, support: Support { splits, ..Support::default() } })
}

fn tile_signals(
    run: &Run,
    samples: &[SampleData],
    tile: Interval,
    options: &Options,
) -> Result<(Vec<Link>, Vec<Mark>)> {
    let (mut links, mut marks) = (Vec::new(), Vec::new());
    for (rank, sample) in samples.iter().enumerate() {
        let mut cursor = sample.evidence.cursor();
        let fragments = cursor.full(tile.padded(1))?;
        let divergence = Divergence::measure(&fragments, sample, &mut cursor)?;
        for fragment in fragments {
            let tolerance = divergence.tolerance(&fragment, sample);
            if tolerance.is_foreign(&fragment) {
                continue;
            }
            if !options.no_alternatives || fragment.is_unique() {
                links::links(
                    &fragment,
                    (rank, tolerance),
                    (run, tile),
                    !options.no_splits,
                    &mut links,
                );
            }
            sites::marks(&fragment, tolerance, tile, &mut marks);
        }
    }
    Ok((links, marks))
}

fn contig_candidates(
    run: &Run,
    samples: &[SampleData],
    tiles: &[Interval],
    genome_length: f64,
    options: &Options,
) -> Result<Vec<Candidate>> {
    let signals: Result<(Vec<_>, Vec<_>)> =
        tiles.par_iter().map(|&tile| tile_signals(run, samples, tile, options)).collect();
    let (links, marks) = signals?;
    let (contig, mut marks) = (tiles[0].contig, marks.concat());
    marks.sort_unstable();
    let dark = sites::dark(contig, &marks, samples, &run.reference)?;
    let mut thinned = sites::collapsed(contig, &marks, samples);
    thinned.extend(dark.into_iter().map(|own| (own, 0.0)));
    let collapsed = merge_intervals(thinned.iter().map(|own| own.0).collect());
    marks.retain(|mark| !mark.lies_in(contig, &collapsed));
    let is_kept = |link: &Link| {
        let (contig, side) = link.orientation[0];
        let position = side.sign() * link.polygon.x;
        let draw = (link.fragment as u16) as f64 / f64::from(u16::MAX);
        !touches(&collapsed, Interval::new(contig, position, position + 1))
            || thinned.iter().all(|(own, share)| !own.contains(contig, position) || draw < *share)
    };
    let clusterer = Clusterer {
        reference: &run.reference,
        samples,
        min_support: options.min_support,
        genome_length,
    };
    let mut links: Vec<_> = links.into_iter().flatten().filter(is_kept).collect();
    links.extend(links.iter().filter_map(|link| link.echo(&marks)).collect::<Vec<_>>());
    let mut candidates = clusterer.candidates(links)?;
    let sites =
        merge_intervals(sites::sites(contig, marks, samples, options.min_support, &run.reference)?);
    let support = Support { splits: options.min_support as u32, ..Support::default() };
    let proposals =
        sites.into_iter().map(Proposal::Site).chain(collapsed.into_iter().map(Proposal::Capped));
    candidates.extend(proposals.map(|proposal| Candidate { proposal, support }));
    Ok(candidates)
}

fn collapsed(candidates: &[Candidate]) -> Vec<Interval> {
    let capped = candidates.iter().filter_map(|own| {
        if let Proposal::Capped(stretch) = own.proposal { Some(stretch) } else { None }
    });
    merge_intervals(capped.collect())
}

/// Drops what else touches a collapsed repeat: peaks, and junctions that lead out of it or join its
/// edges, as its copies do each other.
fn clear_collapsed(candidates: &mut Vec<Candidate>) {
    /// Bases by which a stretch may be wider than its repeat.
    const EDGE: i64 = 500;
    let collapsed = collapsed(candidates);
    let inner: Vec<_> =
        collapsed.iter().filter(|own| own.len() > 2 * EDGE).map(|own| own.padded(-EDGE)).collect();
    candidates.retain(|candidate| match &candidate.proposal {
        Proposal::Junction(junction) => {
            let ends = [0, 1].map(|end| junction.range(end).padded(1));
            ends.iter().all(|&end| touches(&inner, end))
                || !ends.iter().any(|&end| touches(&collapsed, end))
        }
        Proposal::Site(site) => !touches(&collapsed, site.padded(1)),
        _ => true,
    });
}

fn report(candidates: &[Candidate], run: &Run) {
    let collapsed = collapsed(candidates);
    if let Some(Interval { contig, start, end }) = collapsed.first() {
        let name = run.reference.contigs().name(*contig);
        log::info!(
            "reads were subsampled in {} collapsed repeats, or skipped as piles of poly-G, such as {name}:{}-{end}; sv-view lists them as \"capped\" in candidates.bin",
            collapsed.len(),
            start.max(&0) + 1
        );
    }
    log::info!("found {} candidate junctions and sites", candidates.len());
}
