//! `sv-cluster`: from evidence and peaks to candidates.
//!
//! Candidates are proposed cheaply and generously; `sv-score` decides between them. Only the
//! signals whose lower end lies on the contigs in hand are held in memory.

mod background;
mod junctions;
mod links;
mod polygon;
mod sites;

use anyhow::Result;
use rayon::prelude::*;

use self::junctions::Clusterer;
use self::links::Link;
use self::sites::Mark;
use crate::cli::{self, Job};
use crate::genome::{Interval, merge_intervals, touches};
use crate::workdir::divergence::Divergence;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Candidate, Peak, PeakKind, Proposal, Support, read_peaks};
use crate::workdir::sample::{SampleData, every_sample};
use crate::workdir::store::Kind;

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
    let (everyone, shards) = (every_sample(&run), 0..run.shards.len());
    let scanned = if options.no_scan { 0..0 } else { shards.clone() };
    let mut inputs = SampleData::inputs(&run, &everyone);
    inputs.extend(scanned.clone().map(|shard| (Kind::Peaks, run.work.peaks(shard))));
    let output = run.output(
        Kind::Candidates,
        run.work.candidates(),
        &everyone,
        format!("{options:?}"),
        &inputs,
    )?;
    if output.is_current() {
        return Ok(());
    }

    let samples = SampleData::open_all(&run)?;
    let mut tiles: Vec<_> = shards.flat_map(|shard| run.tiles(shard)).collect();
    tiles.sort_unstable();
    let genome_length = run.manifest.contigs.iter().map(|contig| contig.length as f64).sum();
    let bar = cli::progress("clustering", tiles.len() as u64);
    let contigs = tiles.par_chunk_by(|one, other| one.contig == other.contig).map(|tiles| {
        let candidates = contig_candidates(&run, &samples, tiles, genome_length, options);
        bar.inc(tiles.len() as u64);
        candidates
    });
    let mut candidates = contigs.collect::<Result<Vec<_>>>()?.concat();
    for shard in scanned {
        candidates.extend(read_peaks(&run, shard)?.iter().filter_map(peak_candidate));
    }
    clear_collapsed(&mut candidates, &run);
    candidates.sort_unstable();
    log::info!("{} candidates", candidates.len());
    output.write_records(candidates)
}

fn peak_candidate(peak: &Peak) -> Option<Candidate> {
    let proposal = match peak.kind {
        PeakKind::DepthLoss => Proposal::Loss(peak.interval),
        PeakKind::DepthGain => Proposal::Gain(peak.interval),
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
    let collapsed = merge_intervals([sites::collapsed(contig, &marks, samples), dark].concat());
    marks.retain(|mark| !mark.lies_in(contig, &collapsed));
    let is_clear = |link: &Link| {
        let (contig, side) = link.orientation[0];
        let position = side.sign() * link.polygon.x;
        !touches(&collapsed, Interval::new(contig, position, position + 1))
    };
    let clusterer = Clusterer {
        reference: &run.reference,
        samples,
        min_support: options.min_support,
        genome_length,
    };
    let mut candidates =
        clusterer.candidates(links.into_iter().flatten().filter(is_clear).collect())?;
    let sites =
        merge_intervals(sites::sites(contig, marks, samples, options.min_support, &run.reference)?);
    let support = Support { splits: options.min_support as u32, ..Support::default() };
    let proposals =
        sites.into_iter().map(Proposal::Site).chain(collapsed.into_iter().map(Proposal::Capped));
    candidates.extend(proposals.map(|proposal| Candidate { proposal, support }));
    Ok(candidates)
}

/// Drops what else touches a collapsed repeat: peaks, and junctions from elsewhere.
fn clear_collapsed(candidates: &mut Vec<Candidate>, run: &Run) {
    let capped = candidates.iter().filter_map(|own| {
        if let Proposal::Capped(stretch) = own.proposal { Some(stretch) } else { None }
    });
    let collapsed = merge_intervals(capped.collect());
    candidates.retain(|candidate| match &candidate.proposal {
        Proposal::Junction(junction) => !touches(&collapsed, junction.range(1).padded(1)),
        Proposal::Site(site) => !touches(&collapsed, site.padded(1)),
        _ => true,
    });
    if let Some(Interval { contig, start, end }) = collapsed.first() {
        let name = run.reference.contigs().name(*contig);
        log::info!(
            "no junction is sought in {} collapsed repeats or piles of poly-G reads, such as {name}:{}-{end}; sv-view lists them as \"capped\" in candidates.bin",
            collapsed.len(),
            start.max(&0) + 1
        );
    }
}
