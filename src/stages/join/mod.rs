//! `sv-join`: from candidates, or given sites, to loci of rival alleles.

mod alleles;
mod annotate;
mod catalog;
mod families;
mod group;
mod homology;
mod indels;
mod insertions;
mod inversions;
mod lengths;
mod merge;
mod patches;
mod repeated;
mod repeats;
mod sites;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use self::repeated::Repeated;
use crate::cli::{self, Job};
use crate::formats::text::is_stream;
use crate::genome::Interval;
use crate::workdir::manifest::Run;
use crate::workdir::records::Event;
use crate::workdir::records::{Allele, Candidate, LociEntry, Locus};
use crate::workdir::sample::{every_sample, longest_reach};
use crate::workdir::store::{Kind, file_digest, read_records};

/// The settings of `sv-join`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "join")]
#[non_exhaustive]
pub struct Options {
    #[command(flatten)]
    repeated: Repeated,
    /// Genotype the records of this VCF, BCF or BEDPE file, and look for no others. May be repeated
    #[arg(long, value_name = "VCF", action = clap::ArgAction::Append)]
    pub sites: Option<PathBuf>,
    /// Known alleles of the population, as VCF or BCF, to try beside those found in the reads
    #[arg(long, value_name = "VCF", conflicts_with = "sites", action = clap::ArgAction::Append)]
    pub catalog: Option<PathBuf>,
    /// Sequences of mobile elements or viruses, by which to name insertions
    #[arg(long, value_name = "FASTA")]
    pub elements: Option<PathBuf>,
    /// Leave out sv-assemble and its candidates
    #[arg(long)]
    pub no_assemble: bool,
}

impl Options {
    fn catalog(&self) -> Result<Option<&Path>> {
        ensure!(
            self.repeated.catalogs.is_empty(),
            "give --catalog once; bcftools concat joins several files"
        );
        Ok(self.catalog.as_deref())
    }

    fn site_files(&self) -> impl Iterator<Item = &Path> {
        self.sites.iter().chain(&self.repeated.sites).map(PathBuf::as_path)
    }
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Refuses the files that [`run`] would, so that `sv-call` can do so before the long stages.
pub(crate) fn check(job: &Job, options: &Options) -> Result<()> {
    for path in options.site_files().filter(|path| !is_stream(path)) {
        sites::records(path, &Run::open(&job.work_dir)?)?;
    }
    if let Some(path) = options.catalog()?.filter(|path| !is_stream(path)) {
        catalog::check(path, &Run::open(&job.work_dir)?.reference)?;
    }
    let elements = options.elements.as_deref().filter(|path| !is_stream(path));
    elements.map(annotate::Elements::read).transpose().map(drop)
}

/// Writes `loci.bin`.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let everyone = every_sample(&run);
    let mut sources = Vec::new();
    if options.sites.is_none() {
        sources.push((Kind::Candidates, run.work.candidates()));
        let assembled = (0..run.shards.len()).filter(|_| !options.no_assemble);
        sources.extend(assembled.map(|shard| (Kind::Assembled, run.work.assembled(shard))));
    }
    let stats = run
        .manifest
        .called()
        .iter()
        .map(|sample| (Kind::Libstats, run.work.libstats(&sample.name)));
    let mut inputs: Vec<_> = sources.iter().cloned().chain(stats).collect();
    if options.catalog.is_some() {
        inputs.extend(everyone.iter().flat_map(|&sample| run.evidence_inputs(sample)));
    }
    let settings = format!(
        "sites {:x?}, catalog {:x?}, elements {:x?}",
        options.site_files().map(|path| file_digest(Some(path))).collect::<Result<Vec<_>>>()?,
        file_digest(options.catalog()?)?,
        file_digest(options.elements.as_deref())?
    );
    let output = run.output(Kind::Loci, run.work.loci(), &everyone, settings, &inputs)?;
    if output.is_current() {
        return Ok(());
    }

    let elements = options.elements.as_deref().map(annotate::Elements::read).transpose()?;
    let reach = longest_reach(&run)?;
    let (mut loci, mut given) = (Vec::new(), Vec::new());
    if options.sites.is_some() {
        let mut alleles = Vec::new();
        for path in options.site_files() {
            alleles.extend(sites::read(path, &run, reach, &mut given)?);
        }
        loci = group::loci(alleles, &run.reference, reach)?;
    } else {
        let mut candidates = Vec::new();
        for (kind, path) in sources {
            let found: Vec<Candidate> = read_records(kind, &path, run.manifest.reference_digest)?;
            merge::check(&found, &run.reference)
                .with_context(|| format!("cannot use {}", path.display()))?;
            candidates.extend(found);
        }
        loci.extend(discover(&run, candidates, options.catalog()?, reach)?);
    }
    if let Some(elements) = elements {
        loci.iter_mut()
            .flat_map(|locus| &mut locus.alleles)
            .for_each(|allele| elements.name(allele));
    }
    loci.sort_by_cached_key(Locus::anchor);
    log::info!("grouped the candidates into {} loci to genotype", loci.len());
    output.write_records(
        loci.into_iter().map(LociEntry::Locus).chain(given.into_iter().map(LociEntry::Given)),
    )
}

fn discover(
    run: &Run,
    candidates: Vec<Candidate>,
    catalog: Option<&Path>,
    reach: i64,
) -> Result<Vec<Locus>> {
    let mut proposals = merge::merged(candidates, &run.reference)?;
    let read = |path| catalog::Shortlist::read(path, run, &catalog::signals(&proposals));
    let known = catalog.map(read).transpose()?;
    let patches = std::mem::take(&mut proposals.patches);
    let sites = std::mem::take(&mut proposals.sites);
    let mut segments = families::loci(&proposals.shared, &run.reference)?;
    segments.extend(proposals.depths.drain(..).map(|own| Locus::new(vec![own], None)));
    segments.retain(|own| own.alleles.iter().any(|own| is_wanted(run, own)));
    let mut alleles = alleles::alleles(proposals, run, reach)?;
    annotate::mark_spliced(&mut alleles, &run.reference)?;
    alleles.retain(|allele| is_wanted(run, allele));
    known.as_ref().map(|known| known.extend(&mut alleles, run)).transpose()?;
    let mut grouped = group::loci(alleles, &run.reference, reach)?;
    grouped.par_iter_mut().try_for_each(|locus| {
        lengths::add_lengths(locus, &run.reference)?;
        repeats::add_ladder(locus, &run.reference, reach)
    })?;
    let mut loci = repeats::ladders(sites, &grouped, &run.reference, reach)?;
    loci.retain(|locus| is_wanted(run, &locus.alleles[0]));
    patches::attach(&mut grouped, patches, reach);
    loci.extend(grouped.into_iter().chain(segments));
    if let Some(known) = known {
        loci.par_iter_mut().for_each(|locus| {
            known.mark_guesses(&mut locus.alleles);
            known.mark_guesses(&mut locus.ladder);
        });
    }
    Ok(loci)
}

/// Whether one end is in the regions, and neither is excluded.
fn is_wanted(run: &Run, allele: &Allele) -> bool {
    let ranges = allele.event.ranges();
    let wanted = |end: &Interval| {
        run.is_wanted(end.contig, end.start - 1) || run.is_wanted(end.contig, end.end)
    };
    let excluded = |end: &Interval| !run.is_callable(end.contig, (end.start + end.end) / 2);
    // A segment may well end in an excluded telomere, but its depth comes from elsewhere.
    let is_segment = matches!(allele.event, Event::Depth { .. });
    ranges.iter().any(wanted)
        && (is_segment || !ranges.iter().any(excluded))
        && !crate::genome::SexLinked::is_boundary_of_y(&run.reference, ranges)
}
