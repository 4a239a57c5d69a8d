//! The alignment files of some samples. Each is decoded once, and its records go to their samples.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Options;
use super::classify::Identity;
use super::pile::Tally;
use super::record::Tags;
use super::tile::Gatherer;
use crate::cli::Progress;
use crate::formats::bam::{Alignments, Pipe, Record, Targets};
use crate::genome::Interval;
use crate::workdir::evidence::PackedTile;
use crate::workdir::manifest::{Input, Run};

/// The progress bar moves so often within a tile, which may be the whole of a small, deep genome.
const STEPS: i64 = 32;

enum Reads {
    Indexed(Alignments),
    Piped(Pipe),
}

/// The rank of a sample among those that are extracted together, and that of its library.
type Owner = Option<(usize, u16)>;

/// Whose the reads of a file are.
#[derive(Default)]
struct Owners<'a> {
    /// Empty if every read is the `default` owner's.
    groups: FxHashMap<&'a [u8], Owner>,
    default: Owner,
}

impl<'a> Owners<'a> {
    fn new(inputs: &[(usize, &'a Input)]) -> Self {
        let mut owners = Self::default();
        for &(sample, input) in inputs {
            let owner = |library: Option<u16>| Some((sample, library?));
            owners.default = owners.default.or(owner(input.default_library));
            for group in &input.read_groups {
                let known = owners.groups.entry(group.id.as_bytes()).or_default();
                *known = known.or(owner(group.library));
            }
        }
        owners.groups.retain(|_, owner| *owner != owners.default);
        owners
    }

    #[inline]
    fn identify(&self, record: &Record) -> Option<(usize, Identity)> {
        let group = if self.groups.is_empty() { None } else { Tags::read_group(record) };
        let (sample, library) =
            (*group.and_then(|id| self.groups.get(id)).unwrap_or(&self.default))?;
        let hash = |bytes: &[u8]| xxh3_64_with_seed(bytes, library.into());
        let name = match record.name() {
            // Where names were left out, the places of the two reads stand in.
            b"*" => {
                let [position, mate] = [record.pos(), record.mpos()];
                hash([position.min(mate), position.max(mate)].map(i64::to_le_bytes).as_flattened())
            }
            name => hash(name),
        };
        Some((sample, Identity { name, library }))
    }
}

/// All that one thread needs to extract tiles of some samples.
pub(super) struct Extractor<'a> {
    sources: Vec<(Reads, Targets, Owners<'a>)>,
    gatherers: Vec<Gatherer<'a>>,
}

impl<'a> Extractor<'a> {
    /// It takes the `pipes` that the samples come through.
    pub fn open(
        run: &'a Run,
        samples: &[usize],
        options: &'a Options,
        pipes: &mut Vec<(PathBuf, Pipe)>,
    ) -> Result<Self> {
        let samples = || samples.iter().map(|&sample| &run.manifest.samples[sample]);
        let mut files: Vec<(&Path, Vec<(usize, &Input)>)> = Vec::new();
        for (rank, input) in samples()
            .enumerate()
            .flat_map(|(rank, sample)| sample.inputs.iter().map(move |input| (rank, input)))
        {
            match files.iter_mut().find(|file| file.0 == input.path) {
                Some((_, inputs)) => inputs.push((rank, input)),
                None => files.push((&input.path, vec![(rank, input)])),
            }
        }
        let source = |(path, inputs): (&Path, Vec<(usize, &'a Input)>)| {
            if let Some((_, pipe)) = pipes.extract_if(.., |pipe| pipe.0 == path).next() {
                let targets = pipe.targets.clone();
                return Ok((Reads::Piped(pipe), targets, Owners::new(&inputs)));
            }
            ensure!(
                path.extension() != Some(Input::PIPED.as_ref()),
                "reads that came through a pipe must be extracted again; give the whole command, with the reads"
            );
            let (file, targets) = Alignments::open(
                path,
                &inputs[0].1.index,
                &run.work.reference(),
                run.reference.contigs(),
            )?;
            Ok((Reads::Indexed(file), targets, Owners::new(&inputs)))
        };
        let gatherers = samples().map(|sample| Gatherer::new(run, sample, options)).collect();
        Ok(Self { sources: files.into_iter().map(source).collect::<Result<_>>()?, gatherers })
    }

    pub fn pipes(&mut self) -> impl Iterator<Item = &mut Pipe> {
        self.sources.iter_mut().filter_map(|source| {
            if let Reads::Piped(pipe) = &mut source.0 { Some(pipe) } else { None }
        })
    }

    /// The evidence of each sample. The bar gains the tile's bases as the first file passes them.
    pub fn extract(&mut self, tile: Interval, bar: &Progress) -> Result<Vec<(PackedTile, Tally)>> {
        let (gatherers, mut interval) = (&mut self.gatherers, tile);
        for gatherer in &mut *gatherers {
            interval = interval.hull(&gatherer.start(tile)?);
        }
        let (mut shown, step) = (tile.start, tile.len() / STEPS + 1);
        for (reads, targets, owners) in &mut self.sources {
            let visit = |record: &Record| {
                if record.pos() > shown + step && shown + step < tile.end {
                    shown += step;
                    bar.inc(step as u64);
                }
                match owners.identify(record) {
                    Some((sample, identity)) => gatherers[sample].see(identity, record, targets),
                    None => Ok(()),
                }
            };
            match reads {
                Reads::Indexed(file) => file.read(interval, visit)?,
                Reads::Piped(pipe) => pipe.read(interval, tile.end, visit)?,
            }
            gatherers.iter_mut().try_for_each(|gatherer| gatherer.end_file(targets))?;
        }
        bar.inc((tile.end - shown) as u64);
        gatherers.iter_mut().map(Gatherer::pack).collect()
    }
}
