//! `sv-plan`: checks the inputs, and settles the samples, libraries and shards of a run.
//!
//! Whatever the user brings, later stages see one indexed FASTA, and sorted, indexed BAM or CRAM
//! files that fit it. What has to be made for that is made in the work directory.

mod fit;
mod header;
mod index;
mod intake;
mod lenders;
mod libraries;
mod prepared;
mod reference;
mod roles;
mod samples;
mod screen;
mod shards;
mod sniff;
mod targets;
mod vanished;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use rayon::prelude::*;

use self::intake::{Source, Survey};
use self::lenders::Lender;
use self::prepared::Prepared;
use self::reference::PreparedReference;
use crate::cli::{Job, Pipes};
use crate::formats::text::{parse_region, read_bed};
use crate::genome::{Dictionary, Interval, Role, is_named_like_an_organelle, merge_intervals};
use crate::workdir::manifest::{Contig, Manifest, Part, digest, format_plan};
use crate::workdir::settings::Settings;
use crate::workdir::store::{Header, Kind, Origin, Output, WorkDir, write_if_changed};

/// What a run is about.
#[derive(clap::Args, Clone, Debug, Default)]
#[group(id = "plan")]
#[non_exhaustive]
pub struct Options {
    /// The FASTA that the reads were aligned to, plain or compressed
    #[arg(short, long, value_name = "FASTA")]
    pub reference: PathBuf,

    /// Aligned reads, sorted by position: BAM, CRAM or SAM, - for standard input, or the work
    /// directory of an earlier run
    #[arg(value_name = "ALIGNMENTS", required_unless_present = "inputs")]
    pub alignments: Vec<PathBuf>,

    /// A text file that lists more of these, one path a line. May be repeated
    #[arg(long, value_name = "LIST")]
    pub inputs: Vec<PathBuf>,

    /// Reads of the matched normal, against which the other samples' calls are somatic or not.
    /// Repeat it if that sample has several files
    #[arg(long, value_name = "ALIGNMENTS")]
    pub normal: Vec<PathBuf>,

    /// Reads of an unrelated normal, or its work directory. Calls that such controls show are
    /// filtered. May be repeated
    #[arg(long, value_name = "ALIGNMENTS")]
    pub control: Vec<PathBuf>,

    /// Call only here: a contig, a range like chr1:1,000-2,000, or a BED file. May be repeated
    #[arg(long = "region", value_name = "REGION")]
    pub regions: Vec<String>,

    /// Ignore the reads and the breakends in the intervals of this BED file, and on any contig
    /// that a row names alone. May be repeated
    #[arg(long, value_name = "BED")]
    pub exclude: Vec<PathBuf>,

    /// The targets of a panel or an exome, with their names in the fourth column [default: inferred from the depth]
    #[arg(long, value_name = "BED")]
    pub targets: Option<PathBuf>,

    /// A contig that is a circle, such as a plasmid, though no TP:circular says so. May be repeated
    #[arg(long, value_name = "CONTIG")]
    pub circular: Vec<String>,

    /// Cut the genome into shards of about this many bases, such as 20M. The calls stay the same
    /// [default: a chromosome a shard, small contigs bundled]
    #[arg(long, value_name = "BASES", value_parser = shards::parse_size)]
    pub shard_size: Option<i64>,
}

impl Options {
    /// The options with their lists read out. The content of their files is no part of it.
    fn settings(&self, sources: &[Source]) -> Settings {
        let Self {
            reference,
            alignments: _,
            inputs: _,
            normal,
            control,
            regions,
            exclude,
            targets,
            circular,
            shard_size,
        } = self;
        let mut settings = Settings::default().paths("reference", [reference]);
        settings = settings.paths("normal", normal).paths("control", control);
        for region in regions {
            settings = match Path::new(region).is_file() {
                true => settings.paths("region", [region]),
                false => settings.values("region", [region]),
            };
        }
        let called = sources.iter().filter(|source| source.part == Part::Called);
        settings.alignments =
            called.map(|source| source.path.to_string_lossy().into_owned()).collect();
        settings
            .paths("exclude", exclude)
            .paths("targets", targets)
            .values("circular", circular)
            .values("shard-size", *shard_size)
    }
}

/// Writes the manifest and the plan, and links the reference. Files that are right are left alone.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let work = WorkDir::new(&job.work_dir);
    let given = Source::list(options)?;
    let prepared = Prepared::open(&work)?;
    let earlier = Manifest::read(&work).ok();
    let settings = options.settings(&given);
    let sources = vanished::with_kept_evidence(given, earlier.as_ref(), &work);
    let reference =
        PreparedReference::new(&options.reference, &prepared, &work).map_err(|error| {
            let missing = sources.iter().filter_map(|source| source.ensure_present().err());
            Problems(std::iter::once(error).chain(missing).collect()).into_error()
        })?;
    let contigs = reference.sequence.contigs();

    let mut problems = Problems::default();
    let regions = read_regions(&options.regions, contigs, &mut problems);
    let excluded = options.exclude.iter().filter_map(|path| problems.note(bed(path, contigs)));
    let excluded = merge_intervals(excluded.flatten().collect());

    let targets =
        options.targets.as_ref().and_then(|path| problems.note(targets::tidied(path, contigs)));
    let circle = |name: &String| {
        let unknown = || format!("--circular names {name:?}, which is no contig of the reference");
        problems.note(contigs.id(name).with_context(unknown))
    };
    let circles: Vec<_> = options.circular.iter().filter_map(circle).collect();

    let alt_file = roles::alt_file(&options.reference);
    let listed = alt_file.and_then(|path| problems.note(roles::read_alt_file(&path)));
    let listed = listed.unwrap_or_default();

    let stamps: Vec<_> = sources.iter().map(Source::stamp).collect();
    let settings =
        settings.keyed(digest(&(reference.key, stamps, &regions, &excluded, &listed, &circles)));
    let output = |manifest: &Manifest| {
        let names = manifest.samples.iter().map(|sample| sample.name.clone()).collect();
        let origin = Origin::new(manifest.reference_digest, names, settings.text(), &[])?;
        anyhow::Ok(Output::new(Kind::Manifest, work.manifest(), origin))
    };
    let has_same_inputs = Header::read(Kind::Manifest, &work.manifest()).is_ok_and(|header| {
        let found = Settings::parse(&header.origin.settings);
        header.is_of_this_release() && found.is_some_and(|found| found.key == settings.key)
    });

    let manifest = match &earlier {
        Some(earlier) if has_same_inputs && is_usable(earlier, &sources, &prepared) => {
            problems.check()?;
            earlier.clone()
        }
        _ => {
            let kept = vanished::kept_samples(earlier.as_ref(), &sources, &work);
            let surveys = survey_all(
                &sources,
                &kept,
                (&reference, &prepared, job.pipes.as_deref()),
                &mut problems,
            );
            let lenders = sources.iter().filter(|source| source.is_work_dir());
            let lenders: Vec<_> =
                lenders.filter_map(|source| problems.note(Lender::open(source, &work))).collect();
            let samples = samples::gather(&sources, &surveys, &kept, &lenders, &mut problems);
            let known = earlier.iter().filter(|_| !kept.is_empty());
            let known: Vec<_> =
                known.chain(lenders.iter().map(|lender| &lender.manifest)).collect();
            let mut contigs = describe_contigs(contigs, &surveys, &listed, &known);
            circles.iter().for_each(|&id| contigs[id as usize].circular = true);
            let manifest = Manifest {
                contigs,
                reference_digest: reference.digest()?,
                samples,
                regions,
                excluded,
            };
            lenders.iter().for_each(|lender| _ = problems.note(lender.ensure_serves(&manifest)));
            problems.check()?;
            manifest
        }
    };
    let shards = shards::divide(&manifest, options.shard_size)?;
    let plan = format_plan(&shards, contigs);
    if let Some(earlier) = &earlier {
        vanished::check_evidence_holds(earlier, &manifest, &plan, &work)?;
        vanished::keep_dropped(earlier, &manifest, &work)?;
    }

    reference.publish(&work)?;
    write_if_changed(&work.plan(), plan.as_bytes())?;
    match targets {
        Some(targets) => write_if_changed(&work.targets(), targets.as_bytes())?,
        None if work.targets().exists() => {
            std::fs::remove_file(work.targets()).context("cannot remove the earlier targets")?
        }
        None => {}
    }
    if earlier.as_ref() != Some(&manifest) || !output(&manifest)?.is_current() {
        output(&manifest)?.write_records([&manifest])?;
        samples::report(&manifest.samples);
        roles::report(&manifest);
    }
    let inputs = manifest.samples.iter().flat_map(|sample| &sample.inputs);
    prepared.keep_only(inputs.map(|input| input.digest).chain([reference.key]));
    Ok(())
}

/// Whether a manifest of the same files can stand. A stream may bring other reads each time.
fn is_usable(manifest: &Manifest, sources: &[Source], prepared: &Prepared) -> bool {
    let lent = manifest.samples.iter().filter(|sample| sample.lender.is_none());
    let mut inputs = lent.flat_map(|sample| &sample.inputs);
    !sources.iter().any(Source::is_stream)
        && inputs.all(|input| {
            let is_at_hand = |path: &Path| path.is_file();
            let copy_is_ours = input.path == input.source || prepared.holds(&input.path);
            is_at_hand(&input.path) && is_at_hand(&input.index) && copy_is_ours
        })
}

/// One entry for each source: `None` if it has a fault, or is gone but not needed.
fn survey_all(
    sources: &[Source],
    kept: &[crate::workdir::manifest::Sample],
    (reference, prepared, pipes): (&PreparedReference, &Prepared, Option<&Pipes>),
    problems: &mut Problems,
) -> Vec<Option<Survey>> {
    let survey = |source: &Source| {
        let is_kept =
            kept.iter().flat_map(|sample| &sample.inputs).any(|input| input.source == source.path);
        (!source.is_work_dir() && (!is_kept || !source.is_gone()))
            .then(|| intake::survey(source, reference, prepared, pipes))
    };
    let outcomes: Vec<_> = sources.par_iter().map(survey).collect();
    outcomes.into_iter().map(|outcome| problems.note(outcome?)).collect()
}

fn describe_contigs(
    contigs: &Dictionary,
    surveys: &[Option<Survey>],
    listed: &[(String, Role)],
    earlier: &[&Manifest],
) -> Vec<Contig> {
    let known = || earlier.iter().flat_map(|earlier| &earlier.contigs);
    let tagged = surveys.iter().flatten().flat_map(|survey| &survey.alternate);
    let declared = (listed.iter().map(|(name, role)| (name.as_str(), *role)))
        .chain(known().map(|contig| (contig.name.as_str(), contig.role)))
        .chain(tagged.map(|name| (name.as_str(), Role::Alt)));
    let roles = roles::settle(contigs, declared);
    let describe = |((name, length), role): ((&str, i64), Role)| Contig {
        name: name.to_owned(),
        length,
        circular: is_named_like_an_organelle(name, length),
        role,
    };
    let mut described: Vec<Contig> = contigs.iter().zip(roles).map(describe).collect();
    let declared = surveys.iter().flatten().flat_map(|survey| &survey.circular);
    let known = known().filter(|contig| contig.circular);
    for id in declared.chain(known.map(|contig| &contig.name)).filter_map(|name| contigs.id(name)) {
        described[id as usize].circular = true;
    }
    described
}

fn read_regions(texts: &[String], contigs: &Dictionary, problems: &mut Problems) -> Vec<Interval> {
    let read = |text: &String| match parse_region(text, contigs) {
        Ok(region) => Ok(vec![region]),
        Err(_) if Path::new(text).exists() => {
            let regions = bed(Path::new(text), contigs)?;
            ensure!(
                !regions.is_empty(),
                "{text} lists no region; to call everywhere, leave it out"
            );
            Ok(regions)
        }
        Err(error) if text.contains('/') || text.contains(".bed") => {
            Err(error.context(format!("there is no file {text}")))
        }
        Err(error) => Err(error),
    };
    merge_intervals(texts.iter().filter_map(|text| problems.note(read(text))).flatten().collect())
}

fn bed(path: &Path, contigs: &Dictionary) -> Result<Vec<Interval>> {
    let intervals = read_bed(path, contigs)?.into_iter().map(|(interval, _)| interval);
    Ok(intervals.filter(|interval| interval.len() > 0).collect())
}

/// The faults found so far, so that the user can mend them all before the next try.
#[derive(Default)]
struct Problems(Vec<anyhow::Error>);

impl Problems {
    fn note<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.0.push(error)).ok()
    }

    fn check(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(self.into_error()) }
    }

    fn into_error(mut self) -> anyhow::Error {
        if self.0.len() == 1 {
            return self.0.remove(0);
        }
        let list: String = self.0.iter().map(|error| format!("\n  - {error:#}")).collect();
        anyhow!("the input has {} problems:{list}", self.0.len())
    }
}
