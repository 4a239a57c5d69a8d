//! `sv-cluster`: from evidence and peaks to candidates.
//!
//! Candidates are proposed cheaply and generously; `sv-score` decides between them. Only the
//! signals whose lower end lies on the contigs in hand are held in memory.

mod background;
mod hopeless;
mod junctions;
mod links;
mod sites;

use anyhow::Result;
use rayon::prelude::*;

use self::junctions::{Clusterer, FEWEST};
use self::links::Link;
use self::sites::Mark;
use crate::cli::{self, Job};
use crate::genome::tandem::repeat_at;
use crate::genome::{Interval, merge_intervals, touches};
use crate::model::divergence::Divergence;
use crate::model::variant::{Candidate, Proposal, Support};
use crate::workdir::batch::Batch;
use crate::workdir::manifest::Run;
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::records::{Fate, Fates, Peak, PeakKind, Subject, read_peaks};
use crate::workdir::sample::SampleData;
use crate::workdir::settings::Settings;
use crate::workdir::store::{Kind, Output};

/// The settings of `sv-cluster`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "cluster")]
#[non_exhaustive]
pub struct Options {
    /// Fewest fragments that propose a candidate. Noisy libraries raise it by themselves
    #[arg(long, value_name = "N", default_value_t = FEWEST, value_parser = cli::within(FEWEST..=1000))]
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

impl Options {
    fn settings(&self) -> Settings {
        let Self { min_support, no_scan, no_splits, no_alternatives } = *self;
        (Settings::default().value("min-support", min_support, Self::default().min_support))
            .flag("no-scan", no_scan)
            .flag("no-splits", no_splits)
            .flag("no-alternatives", no_alternatives)
    }
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes `candidates.bin`.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let (batches, recipes) = (Batch::searched(&run), Recipes::new(&run));
    let mut tiles: Vec<_> = (0..run.shards.len()).flat_map(|shard| run.tiles(shard)).collect();
    tiles.sort_unstable();
    let progress = cli::progress("clustering", (tiles.len() * batches.len()) as u64);
    let search = Search { run: &run, options, tiles, recipes, progress };
    job.require(&run, batches.iter().flat_map(|batch| search.inputs(batch.alone)))?;
    batches.par_iter().try_for_each(|batch| search.update(batch))?;
    if Batch::is_large(&run) { search.merge(job) } else { Ok(()) }
}

struct Search<'a> {
    run: &'a Run,
    options: &'a Options,
    tiles: Vec<Interval>,
    recipes: Recipes<'a>,
    progress: cli::Progress,
}

impl Search<'_> {
    fn inputs(&self, alone: Option<usize>) -> Vec<Product> {
        let route = Route { no_scan: self.options.no_scan, ..Route::default() };
        self.recipes.inputs(Product::Candidates { alone }, route)
    }

    /// The peaks among some inputs.
    fn peaks(&self, inputs: &[Product]) -> Result<Vec<Peak>> {
        let files = inputs.iter().filter(|input| input.kind() == Kind::Peaks);
        let peaks: Result<Vec<_>> =
            files.map(|file| read_peaks(self.run, &file.path(self.run))).collect();
        Ok(peaks?.concat())
    }

    /// A file of candidates, unless it is current.
    fn due(&self, alone: Option<usize>, inputs: &[Product]) -> Result<Option<Output>> {
        let output = Product::Candidates { alone }.output(
            self.run,
            self.options.settings().text(),
            inputs,
        )?;
        Ok((!output.is_current_with_fates()).then_some(output))
    }

    fn update(&self, batch: &Batch) -> Result<()> {
        let (Self { run, options, .. }, inputs) = (self, self.inputs(batch.alone));
        let Some(output) = self.due(batch.alone, &inputs)? else { return Ok(()) };
        let samples = batch.open(run)?;
        let genome_length = run.manifest.contigs.iter().map(|contig| contig.length as f64).sum();
        let contigs =
            self.tiles.par_chunk_by(|one, other| one.contig == other.contig).map(|tiles| {
                let candidates = contig_candidates(run, &samples, tiles, genome_length, options);
                self.progress.inc(tiles.len() as u64);
                candidates
            });
        let (mut candidates, mut fates) = (Vec::new(), Fates::default());
        for (found, decided) in contigs.collect::<Result<Vec<_>>>()? {
            candidates.extend(found);
            fates.merge(decided);
        }
        let mut peaks = self.peaks(&inputs)?;
        fates.sift(&mut peaks, long_dip);
        candidates.extend(peaks.iter().map(peak_candidate));
        clear_collapsed(&mut candidates, &mut fates);
        hopeless::drop_lone(&mut candidates, &samples, &mut fates);
        candidates.sort_unstable();
        if batch.alone.is_none() {
            report(&candidates, run);
        }
        output.write_with_fates(candidates, fates)
    }

    /// Writes the candidates of all samples as one file. The scan has merged their depth segments.
    fn merge(&self, job: &Job) -> Result<()> {
        let inputs = self.inputs(None);
        let (parts, peaks): (Vec<_>, Vec<_>) =
            inputs.iter().partition(|input| input.kind() == Kind::Candidates);
        job.require(self.run, peaks.iter().copied())?;
        let Some(output) = self.due(None, &inputs)? else { return Ok(()) };
        let mut candidates = Candidate::union(self.run, &parts, |proposal| {
            Ok(match proposal {
                Proposal::Loss(_) | Proposal::Gain(_) | Proposal::Shared(..) => None,
                // Each sample's sites are assembled by themselves. Those of hundreds would cover the genome,
                // and only their tandem repeats are still needed.
                Proposal::Site(site) => repeat_at(&self.run.reference, site)?.map(Proposal::Site),
                other => Some(other),
            })
        })?;
        candidates.extend(
            self.peaks(&peaks)?.iter().filter(|peak| peak.kind.is_segment()).map(peak_candidate),
        );
        candidates.sort_unstable();
        report(&candidates, self.run);
        // A fate for each merged candidate would grow with every carrier. The samples' own files have theirs.
        output.write_with_fates(candidates, Fates::default())
    }
}

/// A long dip in coverage has junction evidence of its own, or is a depth segment.
fn long_dip(peak: &Peak) -> Option<Fate> {
    /// Bases.
    const LONGEST_DIP: i64 = 2000;
    let reason = "this change of coverage is too long to assemble, and is left to the junctions and depth segments";
    (peak.kind == PeakKind::Coverage && peak.interval.len() > LONGEST_DIP)
        .then(|| Subject::of_site(peak.interval).dropped("long-dip", reason))
}

fn peak_candidate(peak: &Peak) -> Candidate {
    let proposal = match peak.kind {
        PeakKind::DepthLoss => Proposal::Loss(peak.interval),
        PeakKind::DepthGain => Proposal::Gain(peak.interval),
        PeakKind::SharedLoss => Proposal::Shared(peak.interval, false),
        PeakKind::SharedGain => Proposal::Shared(peak.interval, true),
        _ => Proposal::Site(peak.interval),
    };
    // A shift in depth or length is worth assembling only in a tandem repeat; a break is anywhere.
    let splits = u32::from(matches!(peak.kind, PeakKind::OneEndAnchored | PeakKind::Clipped));
    Candidate { proposal, support: Support { splits, ..Support::default() } }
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
        let divergence =
            Divergence::measure(&fragments, &sample.stats, |window| cursor.depth(window))?;
        for fragment in fragments {
            let tolerance = divergence.tolerance(&fragment, &sample.stats);
            if tolerance.is_non_reference(&fragment) {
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
) -> Result<(Vec<Candidate>, Fates)> {
    let signals: Result<(Vec<_>, Vec<_>)> =
        tiles.par_iter().map(|&tile| tile_signals(run, samples, tile, options)).collect();
    let (links, marks) = signals?;
    let (contig, mut marks) = (tiles[0].contig, marks.concat());
    marks.sort_unstable();
    let dark = sites::dark(contig, &marks, samples, &run.reference)?;
    let mut thinned = sites::collapsed(contig, &marks, samples);
    thinned.extend(dark.into_iter().map(|interval| (interval, 0.0)));
    let collapsed = merge_intervals(thinned.iter().map(|&(interval, _)| interval).collect());
    marks.retain(|mark| !mark.lies_in(contig, &collapsed));
    let is_kept = |link: &Link| {
        let (contig, side) = link.orientation[0];
        let position = side.sign() * link.polygon.x;
        let draw = (link.fragment as u16) as f64 / f64::from(u16::MAX);
        !touches(&collapsed, Interval::new(contig, position, position + 1))
            || thinned
                .iter()
                .all(|(interval, share)| !interval.contains(contig, position) || draw < *share)
    };
    let clusterer = Clusterer {
        reference: &run.reference,
        samples,
        min_support: options.min_support,
        genome_length,
    };
    let mut links: Vec<_> = links.into_iter().flatten().filter(is_kept).collect();
    links.extend(links.iter().filter_map(|link| link.echo(&marks)).collect::<Vec<_>>());
    let mut fates = Fates::default();
    let reason = "so many diverged or failed reads pile up here that they are thinned out, and not assembled";
    fates.extend(
        collapsed.iter().map(|&pile| Subject::of_site(pile).dropped("collapsed-repeat", reason)),
    );
    let mut candidates = clusterer.candidates(links, &mut fates)?;
    let sites =
        merge_intervals(sites::sites(contig, marks, samples, options.min_support, &run.reference)?);
    let support = Support { splits: options.min_support as u32, ..Support::default() };
    let proposals =
        sites.into_iter().map(Proposal::Site).chain(collapsed.into_iter().map(Proposal::Capped));
    candidates.extend(proposals.map(|proposal| Candidate { proposal, support }));
    Ok((candidates, fates))
}

fn collapsed(candidates: &[Candidate]) -> Vec<Interval> {
    let capped = candidates.iter().filter_map(|candidate| {
        if let Proposal::Capped(stretch) = candidate.proposal { Some(stretch) } else { None }
    });
    merge_intervals(capped.collect())
}

/// Drops what else touches a collapsed repeat: peaks, and junctions that lead out of it or join its
/// edges, as its copies do each other.
fn clear_collapsed(candidates: &mut Vec<Candidate>, fates: &mut Fates) {
    /// Bases by which a stretch may be wider than its repeat.
    const EDGE: i64 = 500;
    let collapsed = collapsed(candidates);
    let inner: Vec<_> = collapsed
        .iter()
        .filter(|interval| interval.len() > 2 * EDGE)
        .map(|interval| interval.padded(-EDGE))
        .collect();
    let is_clear = |candidate: &Candidate| match &candidate.proposal {
        Proposal::Junction(junction) => {
            let ends = [0, 1].map(|end| junction.range(end).padded(1));
            ends.iter().all(|&end| touches(&inner, end))
                || !ends.iter().any(|&end| touches(&collapsed, end))
        }
        Proposal::Site(site) => !touches(&collapsed, site.padded(1)),
        _ => true,
    };
    fates.sift(candidates, |candidate| {
        let subject = Subject::of_candidate(candidate).filter(|_| !is_clear(candidate))?;
        Some(subject.dropped(
            "collapsed-repeat",
            "it touches a collapsed repeat, whose copies are joined in every way",
        ))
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
