//! `sv-join`: from candidates, or given sites, to loci of rival alleles.

mod alleles;
mod annotate;
mod catalog;
mod duplicates;
mod families;
mod group;
mod homology;
mod indels;
mod insertions;
mod inversions;
mod joined;
mod lengths;
mod local_haplotypes;
mod merge;
mod pinned;
mod readings;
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
use crate::genome::{Interval, SexLinked, merge_intervals, touches};
use crate::model::variant::{Allele, Candidate, Event, Locus};
use crate::workdir::manifest::Run;
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::records::{Fate, Fates, LociEntry, Subject};
use crate::workdir::sample::longest_insert;
use crate::workdir::settings::Settings;
use crate::workdir::store::Kind;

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

    fn settings(&self) -> Result<Settings> {
        let Self { repeated: _, sites: _, catalog: _, elements, no_assemble } = self;
        let settings = Settings::default()
            .files("sites", self.site_files())?
            .files("catalog", self.catalog()?)?;
        Ok(settings.files("elements", elements.as_deref())?.flag("no-assemble", *no_assemble))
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
        sites::check(path, &Run::open(&job.work_dir)?)?;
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
    let route = Route {
        no_assemble: options.no_assemble,
        has_sites: options.sites.is_some(),
        // Given sites read the evidence as a catalogue does.
        has_catalog: options.catalog.is_some() || options.sites.is_some(),
        ..Route::default()
    };
    let inputs = Recipes::new(&run).inputs(Product::Loci, route);
    job.require(&run, inputs.iter().copied())?;
    let output = Product::Loci.output(&run, options.settings()?.text(), &inputs)?;
    if output.is_current_with_fates() {
        return Ok(());
    }

    let elements = options.elements.as_deref().map(annotate::Elements::read).transpose()?;
    let max_insert = longest_insert(&run)?;
    let (mut loci, mut given) = (Vec::new(), Vec::new());
    let mut fates = Fates::default();
    if options.sites.is_some() {
        let alleles = sites::read(options.site_files(), &run, max_insert, &mut given)?;
        loci = group::loci(alleles, &run.reference, max_insert, &mut fates)?;
    } else {
        let mut candidates = Vec::new();
        for file in
            inputs.iter().filter(|input| matches!(input.kind(), Kind::Candidates | Kind::Assembled))
        {
            let found = Candidate::read(&run, [file])?;
            merge::check(&found, &run.reference)
                .with_context(|| format!("cannot use {}", file.path(&run).display()))?;
            candidates.extend(found);
        }
        loci.extend(discover(&run, candidates, options.catalog()?, max_insert, &mut fates)?);
    }
    if let Some(elements) = elements {
        loci.iter_mut()
            .flat_map(|locus| &mut locus.alleles)
            .for_each(|allele| elements.name(allele));
    }
    loci.sort_by_cached_key(Locus::anchor);
    log::info!("grouped the candidates into {} loci to genotype", loci.len());
    let entries =
        loci.into_iter().map(LociEntry::Locus).chain(given.into_iter().map(LociEntry::Given));
    output.write_with_fates(entries, fates)
}

fn discover(
    run: &Run,
    candidates: Vec<Candidate>,
    catalog: Option<&Path>,
    max_insert: i64,
    fates: &mut Fates,
) -> Result<Vec<Locus>> {
    let mut proposals = merge::merged(candidates, &run.reference, fates)?;
    proposals.sites.extend(repeats::take_arrays(&mut proposals.shared, &run.reference)?);
    let read = |path| catalog::Shortlist::read(path, run, &catalog::signals(&proposals));
    let known = catalog.map(read).transpose()?;
    let local_haplotypes = std::mem::take(&mut proposals.local_haplotypes);
    let sites = std::mem::take(&mut proposals.sites);
    let mut segments = families::loci(&proposals.shared, &run.reference)?;
    let copies = merge_intervals(segments.iter().filter_map(Locus::family).flatten().collect());
    for &(stretch, gain) in proposals.shared.iter().filter(|shared| !touches(&copies, shared.0)) {
        let reason = "the reference has this sequence several times, and its other copies did not change with it";
        fates.push(Subject::of_segment(stretch, gain).dropped("no-family", reason));
    }
    segments.extend(proposals.depths.drain(..).map(|allele| Locus::new(vec![allele], None)));
    fates.sift(&mut segments, |locus| {
        locus.alleles.iter().map(|allele| unwanted(run, allele)).reduce(Option::and).flatten()
    });
    let mut alleles = alleles::alleles(proposals, run, max_insert, fates)?;
    annotate::mark_spliced(&mut alleles, &run.reference)?;
    fates.sift(&mut alleles, |allele| unwanted(run, allele));
    repeats::drop_in_satellites(&mut alleles, &run.reference, fates)?;
    known.as_ref().map(|known| known.extend(&mut alleles, run)).transpose()?;
    let mut grouped = group::loci(alleles, &run.reference, max_insert, fates)?;
    grouped.par_iter_mut().try_for_each(|locus| {
        lengths::add_lengths(locus, &run.reference)?;
        repeats::add_length_alleles(locus, &run.reference, max_insert)
    })?;
    let mut loci = repeats::by_lengths(sites, &grouped, &run.reference, max_insert, fates)?;
    fates.sift(&mut loci, |locus| unwanted(run, &locus.alleles[0]));
    local_haplotypes::attach(&mut grouped, local_haplotypes, max_insert);
    loci.extend(grouped.into_iter().chain(segments));
    if let Some(known) = known {
        loci.par_iter_mut().for_each(|locus| {
            known.mark_guesses(&mut locus.alleles);
            known.mark_guesses(&mut locus.length_alleles);
        });
    }
    Ok(loci)
}

fn is_wanted(run: &Run, allele: &Allele) -> bool {
    unwanted(run, allele).is_none()
}

/// An allele needs one end in the regions, and none that is excluded.
fn unwanted(run: &Run, allele: &Allele) -> Option<Fate> {
    let ranges = allele.event.ranges();
    let wanted = |end: &Interval| {
        run.is_wanted(end.contig, end.start - 1) || run.is_wanted(end.contig, end.end)
    };
    let excluded = |end: &Interval| !run.is_callable(end.contig, (end.start + end.end) / 2);
    // A segment may well end in an excluded telomere, but its depth comes from elsewhere.
    let is_segment = matches!(allele.event, Event::Depth { .. });
    let regions = &run.manifest.regions;
    let holds_a_region =
        is_segment && regions.iter().any(|region| region.overlaps(&ranges[0].hull(&ranges[1])));
    let (rule, reason) = if !ranges.iter().any(wanted) && !holds_a_region {
        ("region", "it lies outside --region")
    } else if !is_segment && ranges.iter().any(excluded) {
        ("excluded", "it has an end in --exclude, or on an ALT or a decoy contig")
    } else if SexLinked::is_boundary_of_y(&run.reference, ranges) {
        (
            "pseudoautosomal",
            "it only joins Y to the pseudoautosomal region, which the reference has on X",
        )
    } else {
        return None;
    };
    Some(Subject::of_allele(allele).dropped(rule, reason))
}
