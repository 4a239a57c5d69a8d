//! Takes in one alignment file: checks it, makes it an indexed BAM or CRAM, and samples its reads.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::header::{Group, Header};
use super::prepared::{Prepared, stamp};
use super::reference::PreparedReference;
use super::screen::{FIRST_RECORDS, Screen, screen};
use super::sniff::{Observation, sniff};
use super::{fit, index};
use crate::cli::Pipes;
use crate::formats::bam::{Format, HtsFile, Pipe, TRUNCATED, build_index};
use crate::workdir::manifest::{Input, Part, digest};
use crate::workdir::store::{AtomicFile, WorkDir};

const STANDARD_INPUT: &str = "-";
/// The records at the start of a pipe by which its libraries are judged.
const HEAD_RECORDS: usize = 200_000;
/// A file's digest covers its size, its date, and this many bytes from its end.
const DIGESTED_BYTES: u64 = 1 << 16;

/// An alignment file as the command line gives it.
pub(super) struct Source {
    /// Absolute, or `-`.
    pub path: PathBuf,
    /// For messages.
    pub label: String,
    pub part: Part,
}

/// What is known of a sound file.
pub(super) struct Survey {
    pub path: PathBuf,
    pub index: PathBuf,
    pub digest: u64,
    pub groups: Vec<Group>,
    pub circular: Vec<String>,
    pub alternate: Vec<String>,
    pub reads: Vec<Observation>,
}

impl Source {
    /// The normal's files come after the others, and the controls' last.
    pub fn list(options: &super::Options) -> Result<Vec<Self>> {
        let super::Options { normal, control, .. } = options;
        let mut alignments = options.alignments.clone();
        for list in &options.inputs {
            alignments.extend(crate::formats::text::read_paths(list)?);
        }
        let roles = [(&alignments, Part::Called), (normal, Part::Normal), (control, Part::Control)];
        let (mut sources, mut seen) = (Vec::new(), FxHashSet::default());
        for (given, part) in
            roles.iter().flat_map(|&(paths, role)| paths.iter().map(move |path| (path, role)))
        {
            let label = given.to_str().with_context(|| {
                format!("the path {} is not UTF-8; rename the file, or link to it", given.display())
            })?;
            let (path, label) = match label {
                STANDARD_INPUT => (given.clone(), "standard input"),
                _ => (std::path::absolute(given).context("a file name is empty")?, label),
            };
            let is_new = seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone()));
            ensure!(
                is_new,
                "{label} is given twice; give each file once, and the normal's only with --normal"
            );
            sources.push(Self { path, label: label.to_owned(), part });
        }
        ensure!(!alignments.is_empty(), "give at least one alignment file");
        Ok(sources)
    }

    /// Whether it can be read only once, as a pipe can.
    pub fn is_stream(&self) -> bool {
        self.path == Path::new(STANDARD_INPUT) || crate::formats::text::is_stream(&self.path)
    }

    pub fn is_work_dir(&self) -> bool {
        WorkDir::new(&self.path).manifest().is_file()
    }

    pub fn is_gone(&self) -> bool {
        !self.is_stream() && matches!(self.path.try_exists(), Ok(false))
    }

    pub fn ensure_present(&self) -> Result<()> {
        let label = &self.label;
        ensure!(
            !self.is_gone() || !label.contains("://"),
            "{label} is not a local file; download it first"
        );
        ensure!(!self.is_gone(), "there is no file {label}");
        ensure!(
            !self.path.is_dir() || self.is_work_dir(),
            "{label} is a folder, and no work directory; give the alignment files in it"
        );
        Ok(())
    }

    /// Changes with the file, its indexes and its role.
    pub fn stamp(&self) -> u64 {
        if self.is_stream() {
            return self.part as u64;
        }
        let indexes: Vec<u64> = index::beside(&self.path).iter().map(|path| stamp(path)).collect();
        let work = WorkDir::new(&self.path);
        let lent = self.is_work_dir().then(|| [stamp(&work.manifest()), stamp(&work.plan())]);
        digest(&(stamp(&self.path), indexes, self.part, lent))
    }

    /// The name of the sample of reads that name none.
    pub fn stem(&self) -> String {
        if self.is_stream() && (self.path.is_relative() || self.path == Path::new("/dev/stdin")) {
            return "stdin".to_owned();
        }
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let name = Path::new(name.strip_suffix(".gz").unwrap_or(&name));
        name.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }
}

pub(super) fn survey(
    source: &Source,
    reference: &PreparedReference,
    prepared: &Prepared,
    pipes: Option<&Pipes>,
) -> Result<Survey> {
    source.ensure_present()?;
    let intake = Intake { source, reference, prepared };
    match pipes.filter(|_| source.is_stream()) {
        Some(pipes) => intake.survey_head(pipes),
        None => intake.random_access_file().and_then(|(path, digest)| intake.survey(path, digest)),
    }
    .with_context(|| format!("cannot use {}", source.label))
}

struct Intake<'a> {
    source: &'a Source,
    reference: &'a PreparedReference,
    prepared: &'a Prepared,
}

impl Intake<'_> {
    /// Surveys the start of a pipe, and leaves the pipe open for extraction.
    fn survey_head(&self, pipes: &Pipes) -> Result<Survey> {
        let (mut file, contigs) =
            (HtsFile::open(&self.source.path)?, self.reference.sequence.contigs());
        fit::match_contigs(&file, contigs)?;
        self.set_reference(&mut file)?;
        let (folder, mut screen) = (self.prepared.scratch()?, Screen::default());
        let head = folder.path().join("head.bam");
        let pipe =
            Pipe::open((file, &self.source.label), contigs, (HEAD_RECORDS, &head), |record| {
                screen.see(record)
            })?;
        let (index, digest) = (head.with_extension("bam.csi"), digest_content(&head)?);
        ensure!(build_index(&head, &index, 1)?, crate::formats::disk::diagnose(&index, &index));
        let path = self.prepared.path(digest, Input::PIPED);
        let survey =
            Survey { path: path.clone(), index: path.clone(), ..self.survey(head, digest)? };
        pipes.put(path, pipe);
        Ok(survey)
    }

    fn survey(&self, path: PathBuf, digest: u64) -> Result<Survey> {
        let contigs = self.reference.sequence.contigs();
        let mut file = HtsFile::open(&path)?;
        let header = Header::parse(file.header_text());
        let ids = fit::match_contigs(&file, contigs)?;
        self.set_reference(&mut file)?;
        let first = screen(&mut file, FIRST_RECORDS).map_err(|error| {
            // A wrong reference shows first as a CRAM that cannot be decoded.
            let all: Vec<_> = (0..).zip(&ids).filter_map(|(tid, &id)| Some((tid, id?))).collect();
            fit::check_checksums(&header, &all, &self.reference.sequence).err().unwrap_or(error)
        })?;
        let (mut file, index, occupied) = self.with_index(&path, digest, file.format(), first)?;
        let occupied = fit::match_occupied(&file, &occupied, &ids, contigs)?;
        fit::check_checksums(&header, &occupied, &self.reference.sequence)?;
        let reads = sniff(&mut file, &header.groups, &occupied, &self.reference.sequence)?;
        fit::check_mismatches(&reads, &self.source.label)?;
        let Header { groups, circular, alternate, .. } = header;
        Ok(Survey { path, index, digest, groups, circular, alternate, reads })
    }

    fn set_reference(&self, file: &mut HtsFile) -> Result<()> {
        let contigs = self.reference.sequence.contigs();
        let has_contig = |name: &str| contigs.id(name).is_some_and(|id| contigs.length(id) > 0);
        file.set_reference(&self.reference.path, has_contig)
    }

    fn open(&self, path: &Path) -> Result<HtsFile> {
        let mut file = HtsFile::open(path)?;
        self.set_reference(&mut file)?;
        Ok(file)
    }

    /// The source itself if it is a BAM or a CRAM on disk, else a copy as a BAM; and its digest.
    fn random_access_file(&self) -> Result<(PathBuf, u64)> {
        let source = &self.source.path;
        let mut file = HtsFile::open(source)?;
        if self.source.is_stream() {
            let copy = self.prepared.path(xxh3_64(self.source.label.as_bytes()), "stream");
            self.copy(&mut file, &copy)?;
            let digest = digest_content(&copy)?;
            let path = self.prepared.path(digest, "bam");
            if path.is_file() {
                fs::remove_file(&copy)?
            } else {
                fs::rename(&copy, &path)?
            }
            return Ok((path, digest));
        }
        ensure!(!file.lacks_end_marker(), TRUNCATED);
        let digest = digest_state(source)?;
        if file.format() != Format::Sequential {
            return Ok((source.clone(), digest));
        }
        let path = self.prepared.path(digest, "bam");
        if !path.is_file() {
            self.copy(&mut file, &path)?;
        }
        Ok((path, digest))
    }

    fn copy(&self, file: &mut HtsFile, path: &Path) -> Result<()> {
        fit::match_contigs(file, self.reference.sequence.contigs())?;
        self.set_reference(file)?;
        log::info!("copying {} to a BAM in the work directory", self.source.label);
        let copy = AtomicFile::create(path)?;
        let mut screen = Screen::default();
        file.copy_to_bam(copy.temporary_path(), usize::MAX, |record| screen.see(record))?;
        ensure!(!file.lacks_end_marker(), TRUNCATED);
        copy.commit()
    }

    /// The file opened with an index that fits, that index, and the contigs that hold reads.
    fn with_index(
        &self,
        path: &Path,
        digest: u64,
        format: Format,
        first: Option<(i32, i64)>,
    ) -> Result<(HtsFile, PathBuf, Vec<i32>)> {
        let load = |index: &Path| {
            let mut file = self.open(path)?;
            let occupied = index::load(&mut file, path, index, first)?;
            anyhow::Ok((file, index.to_owned(), occupied))
        };
        let other = self.prepared.path(digest, if format == Format::Cram { "crai" } else { "csi" });
        let mut found = index::beside(path);
        found.retain(|index| index::suits(index, format));
        if let Some(loaded) = found.iter().chain([&other]).find_map(|index| load(index).ok()) {
            return Ok(loaded);
        }
        if let Some(index) = found.iter().find(|&index| *index != other) {
            bail!(
                "the index {} does not fit it; remove that, or renew it with samtools index",
                index.display()
            );
        }
        log::info!("indexing {} in the work directory", self.source.label);
        let index = AtomicFile::create(&other)?;
        if !build_index(path, index.temporary_path(), rayon::current_num_threads())? {
            // htslib does not say why, so look for the place.
            screen(&mut self.open(path)?, u64::MAX)?;
            bail!(crate::formats::disk::diagnose(&other, index.temporary_path()));
        }
        index.commit()?;
        load(&other)
    }
}

/// Tells versions of a file apart without reading it through, and stays the same when it is moved.
fn digest_state(path: &Path) -> Result<u64> {
    let file = File::open(path)?;
    let state = file.metadata()?;
    let mut tail = vec![0; state.len().min(DIGESTED_BYTES) as usize];
    let offset = state.len() - tail.len() as u64;
    file.read_exact_at(&mut tail, offset)?;
    Ok(digest(&(state.len(), state.mtime(), state.mtime_nsec(), xxh3_64(&tail))))
}

fn digest_content(path: &Path) -> Result<u64> {
    let (mut file, mut sum, mut buffer) = (File::open(path)?, Xxh3::new(), vec![0; 1 << 20]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(sum.digest()),
            bytes => sum.update(&buffer[..bytes]),
        }
    }
}
