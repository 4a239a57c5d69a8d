//! `sv-score`: each fragment's likelihood under each allele of a locus, and the depth beside it.

mod array_depth;
mod background;
mod depth;
mod ends;
mod expansion;
mod junctions;
mod nearby;
mod quiet;
mod repeat;
mod segments;
mod zygosity;

use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::background::Differences;
use crate::cli::{self, Job};
use crate::genome::Interval;
use crate::model::scored::Scored;
use crate::model::variant::{Event, Locus};
use crate::workdir::batch::Batch;
use crate::workdir::dosage::{Dosage, Track};
use crate::workdir::evidence::Cursor;
use crate::workdir::manifest::{Library, Part, Run, Sample};
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::records::{Loci, by_shard};
use crate::workdir::sample::SampleData;
use crate::workdir::settings::Settings;
use crate::workdir::store::{Header, Kind, Output, digest, read_records};

/// Neighbouring loci share decoded evidence, so a thread takes so many at a time.
const BATCH: usize = 8;
const USUAL_NOISE: f64 = 1e-4;
/// The input that the digest of a single score leaves out, as that covers its own locus.
const LOCI_FILE: &str = "loci.bin";

/// The settings of `sv-score`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "score")]
#[non_exhaustive]
pub struct Options {
    /// The chance that a clean fragment fits an allele by accident. It bounds what one can prove
    #[arg(long, value_name = "P", default_value_t = USUAL_NOISE, value_parser = cli::within(1e-9..=0.1))]
    pub noise: f64,
    /// Most fragments to score at one breakpoint; more are subsampled
    #[arg(long, value_name = "N", default_value_t = 1500, value_parser = cli::within(100..=1_000_000usize))]
    pub max_fragments: usize,
}

impl Options {
    fn settings(&self) -> Settings {
        let (Self { noise, max_fragments }, usual) = (self.clone(), Self::default());
        (Settings::default().value("noise", noise, usual.noise)).value(
            "max-fragments",
            max_fragments,
            usual.max_fragments,
        )
    }
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// What the scoring of any locus in one sample draws on.
struct Scorer<'a> {
    run: &'a Run,
    sample: &'a SampleData,
    libraries: &'a [Library],
    differences: &'a Differences,
    /// Set if some locus is a depth segment, and the sample's depth can tell.
    dosage: Option<&'a Dosage<'a>>,
    /// Whether the sample is one of many, which may take the short way.
    is_in_cohort: bool,
    options: &'a Options,
}

impl Scorer<'_> {
    fn score(&self, locus: &Locus, cursor: &mut Cursor) -> Result<Scored> {
        match locus.alleles[0].event {
            Event::RepeatChange { array, .. } => self.repeat(array, &locus.alleles, cursor),
            Event::Depth { .. } => self.segment(locus, cursor),
            _ => {
                if self.is_in_cohort
                    && let Some(scored) = self.absent(locus, cursor)?
                {
                    return Ok(scored);
                }
                let length_alleles = locus
                    .measured_array()
                    .map(|array| self.repeat(array, &locus.length_alleles, cursor));
                let by_length = length_alleles.transpose()?.map(Box::new);
                Ok(Scored { by_length, ..self.junctions(locus, cursor)? })
            }
        }
    }
}

/// The loci of a run, by shard, each with a digest of its content.
struct Tasks {
    loci: Vec<Locus>,
    shards: Vec<Vec<(usize, u64)>>,
    differences: Differences,
}

impl Tasks {
    fn read(run: &Run, wanted: &[usize]) -> Result<Self> {
        let Loci { loci, .. } = Loci::read(run)?;
        let of_shard = |(shard, ranks): (usize, Vec<usize>)| {
            let ranks = ranks.into_iter().filter(|_| wanted.contains(&shard));
            ranks.map(|rank| Ok((rank, digest(&loci[rank])?))).collect()
        };
        let shards =
            by_shard(&loci, run).into_iter().enumerate().map(of_shard).collect::<Result<_>>()?;
        Ok(Self { loci, shards, differences: Differences::default() })
    }
}

/// A normal is always scored in full, since a few reads in it decide what is somatic.
fn is_in_cohort(run: &Run, sample: usize) -> bool {
    Batch::is_large(run) && run.manifest.samples[sample].part == Part::Called
}

/// Writes `scored/<sample>.<shard>.bin`, and the depth beside it.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let (mut tasks, shards) = (None, job.shards(run.shards.len())?);
    let (samples, recipes) = (job.samples(run.manifest.samples.len())?, Recipes::new(&run));
    let inputs =
        |&sample: &usize| recipes.inputs(Product::Scored { sample, shard: 0 }, Route::default());
    job.require(&run, samples.iter().flat_map(inputs))?;
    for sample in samples {
        let captured = crate::capture::update(&run, &[sample])?.unwrap_or(0);
        let template = |options: &Options| {
            let settings =
                options.settings().keyed(u64::from(is_in_cohort(&run, sample)) ^ captured);
            recipes.output(Product::Scored { sample, shard: 0 }, settings.text())
        };
        let other = template(options)?;
        let of_junctions = other.digest_without(LOCI_FILE)?;
        let name = &run.manifest.samples[sample].name;
        let outputs = shards.iter().map(|&shard| (shard, other.at(run.work.scored(name, shard))));
        let is_due =
            |output: &Output| !(output.is_current() && output.depth(LOCI_FILE).is_current());
        let outputs: Vec<_> = outputs.filter(|(_, output)| is_due(output)).collect();
        if outputs.is_empty() {
            continue;
        }
        let tasks = match &mut tasks {
            Some(tasks) => tasks,
            empty => empty.insert(Tasks::read(&run, &shards)?),
        };
        let of_others = match options.noise {
            USUAL_NOISE => of_junctions,
            _ => {
                template(&Options { noise: USUAL_NOISE, ..*options })?.digest_without(LOCI_FILE)?
            }
        };
        let capped =
            update(&run, sample, (tasks, Setting { of_junctions, of_others }), &outputs, options)?;
        if capped > 0 {
            log::info!(
                "{name}: fragments were subsampled at {capped} loci; sv-view marks them in scored/"
            );
        }
    }
    Ok(())
}

/// Identifies all that decides a score beside its locus. Only junctions depend on `--noise`.
#[derive(Clone, Copy)]
struct Setting {
    of_junctions: u64,
    of_others: u64,
}

impl Setting {
    fn of(self, locus: &Locus) -> u64 {
        match locus.alleles[0].event {
            Event::RepeatChange { .. } | Event::Depth { .. } => self.of_others,
            _ => self.of_junctions,
        }
    }
}

/// The depth of the contigs that start in a shard. That of targets and of RNA does not count copies from cut to cut.
fn tracks(run: &Run, sample: usize, shard: usize, dosage: Option<&Dosage>) -> Result<Vec<Track>> {
    let is_even =
        |dosage: &&Dosage| !dosage.is_targeted() && !run.manifest.samples[sample].is_spliced;
    let Some(dosage) = dosage.filter(is_even) else { return Ok(Vec::new()) };
    let whole = |contig| Interval::new(contig, 0, run.reference.contigs().length(contig));
    let contigs = run.contigs_from(shard).into_par_iter();
    contigs.filter_map(|contig| Track::measure(dosage, whole(contig)).transpose()).collect()
}

/// Scores the loci that a sample's files lack, and returns how many are capped.
fn update(
    run: &Run,
    sample: usize,
    (tasks, setting): (&Tasks, Setting),
    outputs: &[(usize, Output)],
    options: &Options,
) -> Result<usize> {
    let Sample { name, libraries, .. } = &run.manifest.samples[sample];
    let mut due = outputs.iter().flat_map(|(shard, _)| &tasks.shards[*shard]);
    let bar = cli::progress("scoring", due.clone().count() as u64);
    let data = SampleData::open(run, sample)?;
    let has_segments =
        due.any(|&(rank, _)| matches!(tasks.loci[rank].alleles[0].event, Event::Depth { .. }));
    let lacks_depth = outputs.iter().any(|(_, output)| !output.depth(LOCI_FILE).is_current());
    let dosage = if has_segments || lacks_depth { Dosage::open(run, sample, &data)? } else { None };
    let scorer = Scorer {
        run,
        sample: &data,
        libraries,
        differences: &tasks.differences,
        dosage: dosage.as_ref(),
        is_in_cohort: is_in_cohort(run, sample),
        options,
    };
    let of_shard = |(shard, output): &(usize, Output)| {
        let depth = output.depth(LOCI_FILE);
        if !depth.is_current() {
            depth.write_records(tracks(run, sample, *shard, dosage.as_ref())?)?;
        }
        if output.is_current() {
            return Ok(0);
        }
        // A file that is missing, damaged or imported only has nothing to keep.
        let path = run.work.scored(name, *shard);
        let is_ours = Header::read(Kind::Scored, &path).is_ok_and(|header| !header.is_imported());
        let earlier: Vec<Scored> = is_ours
            .then(|| read_records(Kind::Scored, &path, None).ok())
            .flatten()
            .unwrap_or_default();
        let earlier: FxHashMap<_, _> =
            earlier.into_iter().map(|scored| (scored.digest, scored)).collect();
        let score = |cursor: &mut Cursor, batch: &[(usize, u64)]| {
            bar.inc(batch.len() as u64);
            let of_locus = |&(rank, digest): &(usize, u64)| {
                let digest = digest ^ setting.of(&tasks.loci[rank]);
                let scored = match earlier.get(&digest) {
                    Some(scored) => scored.clone(),
                    None => scorer.score(&tasks.loci[rank], cursor)?,
                };
                Ok(Scored { locus: rank as u32, digest, ..scored })
            };
            batch.iter().map(of_locus).collect()
        };
        let batches: Vec<Vec<Scored>> = tasks.shards[*shard]
            .par_chunks(BATCH)
            .map_init(|| data.evidence.roomy_cursor(), score)
            .collect::<Result<_>>()?;
        output.write_records(batches.iter().flatten())?;
        Ok(batches.iter().flatten().filter(|scored| scored.capped).count())
    };
    outputs.par_iter().map(of_shard).sum()
}
