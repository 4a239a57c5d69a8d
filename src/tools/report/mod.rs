//! `sv-report`: a run as one HTML page, or one call as an SVG picture.
//!
//! Pictures of calls are drawn here, so that the page and the command line give the same SVG.
//! The page's scripts, in `assets`, draw the charts and the table from JSON.

mod accuracy;
mod alignments;
mod copies;
mod dosage;
mod gallery;
mod page;
mod picture;
mod quality;
mod rows;
mod support;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::gallery::Gallery;
use crate::cli;
use crate::formats::text::parse_place;
use crate::genome::Interval;
use crate::tools::matching;
use crate::workdir::chain::Chain;
use crate::workdir::manifest::{Input, Run};
use crate::workdir::product::Product;
use crate::workdir::records::Call;
use crate::workdir::sample::SampleData;
use crate::workdir::store::{AtomicFile, Lock, WorkDir};

/// The output of a run that is only to write --reads.
const NOWHERE: &str = "/dev/null";

/// Write a run as one HTML page that opens offline, or one call as an SVG picture
#[derive(clap::Args, Clone, Debug)]
#[group(id = "report")]
#[non_exhaustive]
pub struct Options {
    /// The work directory of a finished run
    #[arg(long, value_name = "DIR")]
    pub work_dir: PathBuf,
    /// The HTML page, or with --call the SVG picture; standard output if it is -
    #[arg(short, long, value_name = "FILE", required_unless_present = "reads", default_value = NOWHERE, hide_default_value = true)]
    pub output: PathBuf,

    /// Write the reads around the passing calls, or around --call, as an indexed BAM for IGV
    #[arg(long, value_name = "BAM")]
    pub reads: Option<PathBuf>,
    /// Draw only the call with this ID, or a place such as chr1:5,000 or chr1:5,000-6,000, with or without a call
    #[arg(long, value_name = "ID", conflicts_with = "truth")]
    pub call: Option<String>,
    /// Draw this sample; repeat it for more [default: all, or six with carriers first]
    #[arg(long, value_name = "NAME")]
    pub show: Vec<String>,
    /// Most pictures in the page, counting each sample of a call; the best passing calls come first
    #[arg(long, value_name = "N", default_value_t = 25_000, value_parser = cli::at_least(0usize))]
    pub max_pictures: usize,
    /// The true variants, as VCF, BCF or BEDPE, for precision and recall
    #[arg(long, value_name = "FILE")]
    pub truth: Option<PathBuf>,
    /// The run's VCF, or a part of it, to compare with the truth [default: all the run's calls]
    #[arg(long, value_name = "VCF", requires = "truth")]
    pub vcf: Option<PathBuf>,
    #[command(flatten)]
    pub comparison: matching::Options,
}

/// Writes the page, or the picture.
pub fn run(options: &Options) -> Result<()> {
    let is_named = |ending: &str| options.output.extension().is_some_and(|name| name == ending);
    match options.call {
        Some(_) => ensure!(!is_named("html"), "--call writes SVG; name the output .svg"),
        None => ensure!(!is_named("svg"), "an SVG shows one call; give its ID with --call"),
    }
    ensure!(
        options.truth.is_some() || options.comparison.sample.is_none(),
        "--sample chooses what is scored against --truth; choose what is drawn with --show"
    );
    let _lock = Lock::shared(&WorkDir::new(&options.work_dir));
    let run = Run::open(&options.work_dir)?;
    Chain::new(&run).require([Product::Calls, Product::Assigned])?;
    let calls = Call::read_all(&run)?;
    let samples = SampleData::open_all(&run)?;
    let gallery = Gallery::new(&run, &samples, &calls, &options.show)?;
    let chosen = options
        .call
        .as_ref()
        .map(|name| rows::find(&calls, name, run.reference.contigs()))
        .transpose()?
        .flatten();
    if let (Some(name), None) = (&options.call, chosen) {
        let place = parse_place(name, run.reference.contigs());
        let place = place.with_context(|| {
            format!("the run has no call {name:?}; give the ID of a record, or a place")
        })?;
        ensure!(options.reads.is_none(), "--reads needs a call, and none starts at {name}");
        let ends = [place.start + i64::from(place.len() > 0), place.end]
            .map(|at| Interval::new(place.contig, at, at));
        return write(&options.output, &gallery.place(ends, None, "No call starts here.")?);
    }
    if let Some(path) = &options.reads {
        ensure!(
            path.extension().is_some_and(|name| name == "bam"),
            "--reads writes BAM; name the file .bam"
        );
        let is_input = |input: &Input| {
            input
                .source
                .canonicalize()
                .is_ok_and(|other| path.canonicalize().is_ok_and(|path| path == other))
        };
        let mut inputs = run.manifest.samples.iter().flat_map(|sample| &sample.inputs);
        ensure!(
            !inputs.any(is_input),
            "{} is an input of the run; give --reads a new name",
            path.display()
        );
        let around = chosen.map_or_else(
            || calls.iter().filter(|call| call.filters.is_empty()).collect(),
            |call| vec![call],
        );
        gallery.write_reads(&around, path)?;
        log::info!(
            "{} holds the reads around each call; there are {}",
            path.display(),
            around.len()
        );
        if options.output == Path::new(NOWHERE) {
            return Ok(());
        }
    }
    if let Some(call) = chosen {
        return write(&options.output, &gallery.single(call)?);
    }
    let mut album = gallery.album(&calls, options.max_pictures)?;
    let assess =
        |truth: &PathBuf| accuracy::assess(truth, &run, &calls, options, (&gallery, &mut album));
    let accuracy = options.truth.as_ref().map(assess).transpose()?;
    let is_shown = |rank: &usize| {
        options.show.is_empty() || options.show.contains(&run.manifest.samples[*rank].name)
    };
    let shown = (0..samples.len()).filter(is_shown).take(album.samples_per_call);
    let profiles =
        shown.filter_map(|rank| dosage::profile(&run, rank, &samples[rank], &calls).transpose());
    let page = page::page(
        &run,
        &samples,
        &calls,
        &album,
        profiles.collect::<Result<_>>()?,
        gallery.refused_sites(),
        accuracy,
    )?;
    write(&options.output, &page)?;
    let drawn = album.places.iter().flatten().count();
    log::info!("{} shows {} calls", options.output.display(), calls.len());
    if drawn < calls.len() {
        log::info!(
            "{} of them have no picture; raise --max-pictures, or draw one with --call",
            calls.len() - drawn
        );
    }
    Ok(())
}

fn write(path: &Path, text: &str) -> Result<()> {
    if path == Path::new("-") {
        return Ok(std::io::stdout().write_all(text.as_bytes())?);
    }
    let mut file = AtomicFile::create(path)?;
    file.write_all(text.as_bytes())?;
    file.commit()
}
