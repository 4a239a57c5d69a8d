//! Choosing the calls and samples to draw, and packing their pictures for the page.

use rustc_hash::FxHashMap;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::GzEncoder;
use rayon::prelude::*;

use super::picture::Painter;
use super::rows::by_merit;
use super::support::{Scores, Supported};
use crate::cli;
use crate::formats::text::{Gene, read_genes};
use crate::genome::{Interval, IntervalIndex};
use crate::model::genotype::SampleCall;
use crate::workdir::chain::Chain;
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;
use crate::workdir::records::Call;
use crate::workdir::sample::SampleData;
use crate::workdir::settings::Settings;

/// The samples of one call that are drawn unasked: a family fits, and a cohort would not be read.
const MOST_SAMPLES: usize = 6;
/// Calls that are compressed together. They are neighbours, and share decoded evidence too.
const BATCH: usize = 16;

/// The pictures of a page.
pub(super) struct Album {
    /// Each is SVG documents, one a line, gzipped.
    pub batches: Vec<Vec<u8>>,
    /// For each call, the batch and the line of its picture.
    pub places: Vec<Option<(usize, usize)>>,
    pub samples_per_call: usize,
}

pub(super) struct Gallery<'a> {
    run: &'a Run,
    samples: &'a [SampleData],
    scores: Scores<'a>,
    genes: IntervalIndex<Gene>,
    /// The samples that the user named.
    named: Vec<usize>,
    /// The calls of each event, by its number.
    events: FxHashMap<u64, Vec<&'a Call>>,
}

/// The best supported carriers and, to compare with, one other sample: the normal if there is one.
fn telling_samples(samples: &[SampleCall], normal: Option<usize>) -> Vec<usize> {
    let mut ranks: Vec<usize> = (0..samples.len()).collect();
    if ranks.len() > MOST_SAMPLES {
        let support = |rank: usize| (samples[rank].is_carrier(), samples[rank].fragments[1]);
        ranks.sort_by_key(|&rank| std::cmp::Reverse(support(rank)));
        let control = normal.unwrap_or(ranks[ranks.len() - 1]);
        ranks.retain(|&rank| rank != control);
        ranks.truncate(MOST_SAMPLES - 1);
        ranks.push(control);
    }
    ranks
}

/// The ranks of the `most` best calls, in order.
fn best_calls(calls: &[Call], most: usize) -> Vec<usize> {
    let mut ranks: Vec<usize> = (0..calls.len()).collect();
    ranks.sort_by(|&one, &other| by_merit(&calls[one], &calls[other]));
    ranks.truncate(most);
    ranks.sort_unstable();
    ranks
}

/// The genes that the calls were annotated with. The pictures do without them if their file is gone.
fn genes_of(run: &Run) -> IntervalIndex<Gene> {
    let header = Chain::new(run).header(Product::Calls);
    let flags = header
        .and_then(|header| Settings::parse(&header.origin.settings))
        .unwrap_or_default()
        .flags;
    let path = flags.iter().find_map(|flag| flag.strip_prefix("--genes="));
    let genes = path.map(|path| read_genes(Path::new(path), run.reference.contigs()));
    let genes = genes.and_then(|genes| {
        genes.inspect_err(|error| log::warn!("the pictures have no genes: {error:#}")).ok()
    });
    genes.into_iter().flatten().map(|gene| (gene.span, gene)).collect()
}

impl<'a> Gallery<'a> {
    pub fn new(
        run: &'a Run,
        samples: &'a [SampleData],
        calls: &'a [Call],
        names: &[String],
    ) -> Result<Self> {
        let known: Vec<&str> = run.manifest.called().iter().map(|sample| &*sample.name).collect();
        let rank = |name: &String| {
            known.iter().position(|sample| sample == name).with_context(|| {
                format!("the run has no sample {name:?}; give --show one of {}", known.join(", "))
            })
        };
        let named = names.iter().map(rank).collect::<Result<_>>()?;
        let mut events = FxHashMap::<_, Vec<_>>::default();
        calls
            .iter()
            .filter_map(|call| Some((call.event?.0, call)))
            .for_each(|(number, call)| events.entry(number).or_default().push(call));
        Ok(Self { run, samples, scores: Scores::open(run)?, genes: genes_of(run), named, events })
    }

    /// How many records of `--sites` could not be genotyped, and so are no calls.
    pub fn refused_sites(&self) -> usize {
        self.scores.refused_sites
    }

    fn shown(&self, call: &Call) -> Vec<usize> {
        if !self.named.is_empty() {
            return self.named.clone();
        }
        telling_samples(&call.samples, self.run.manifest.normal())
    }

    fn draw(&self, painter: &mut Painter, supported: &Supported) -> Result<String> {
        let members = supported.call.event.and_then(|(number, _)| self.events.get(&number));
        painter.draw(supported, &self.shown(supported.call), members.map_or(&[], Vec::as_slice))
    }

    /// Writes the reads around some calls as a BAM, of the samples that the user named or else of all.
    pub fn write_reads(&self, calls: &[&Call], path: &Path) -> Result<()> {
        let mut supported = Vec::new();
        for shard in 0..self.run.shards.len() {
            supported.extend(
                self.scores.of_shard(shard, calls)?.into_iter().map(|(_, supported)| supported),
            );
        }
        let samples = self
            .samples
            .iter()
            .enumerate()
            .filter(|(rank, _)| self.named.is_empty() || self.named.contains(rank));
        super::alignments::write(path, self.run, &Vec::from_iter(samples), &supported)
    }

    /// The picture of one call, as a file.
    pub fn single(&self, call: &Call) -> Result<String> {
        for shard in 0..self.run.shards.len() {
            if let Some((_, supported)) = self.scores.of_shard(shard, &[call])?.pop() {
                let mut painter = Painter::new(self.run, self.samples, &self.genes);
                return Ok(self.draw(&mut painter, &supported)? + "\n");
            }
        }
        anyhow::bail!("call {} belongs to no locus; run sv-genotype again", call.id)
    }

    /// The picture of two ends that no call joins, of the samples that the user named, or else of `sample` or the first few.
    pub fn place(
        &self,
        ends: [Interval; 2],
        sample: Option<usize>,
        remark: &str,
    ) -> Result<String> {
        let first = sample.map_or(0..self.samples.len().min(MOST_SAMPLES), |rank| rank..rank + 1);
        let shown = if self.named.is_empty() { first.collect() } else { self.named.clone() };
        Ok(Painter::new(self.run, self.samples, &self.genes).draw_place(ends, &shown, remark)?
            + "\n")
    }

    /// At most `most` pictures, where each sample of a call counts as one.
    pub fn album(&self, calls: &[Call], most: usize) -> Result<Album> {
        let samples_per_call = calls.first().map_or(0, |call| self.shown(call).len());
        let ranks = best_calls(calls, most / samples_per_call.max(1));
        let chosen: Vec<&Call> = ranks.iter().map(|&rank| &calls[rank]).collect();
        let mut album =
            Album { batches: Vec::new(), places: vec![None; calls.len()], samples_per_call };
        let bar = cli::progress("drawing", chosen.len() as u64);
        for shard in 0..self.run.shards.len() {
            let of_shard = self.scores.of_shard(shard, &chosen)?;
            for (count, (rank, _)) in of_shard.iter().enumerate() {
                album.places[ranks[*rank]] =
                    Some((album.batches.len() + count / BATCH, count % BATCH));
            }
            let batches = of_shard.par_chunks(BATCH).inspect(|batch| bar.inc(batch.len() as u64));
            album
                .batches
                .extend(batches.map(|batch| self.pack(batch)).collect::<Result<Vec<_>>>()?);
        }
        Ok(album)
    }

    fn pack(&self, batch: &[(usize, Supported)]) -> Result<Vec<u8>> {
        let mut painter = Painter::new(self.run, self.samples, &self.genes);
        let lines =
            batch.iter().map(|(_, supported)| Ok(self.draw(&mut painter, supported)? + "\n"));
        gzipped(&lines.collect::<Result<String>>()?)
    }
}

impl Album {
    /// Adds one picture, and returns its batch and its line.
    pub fn add(&mut self, picture: &str) -> Result<(usize, usize)> {
        self.batches.push(gzipped(picture)?);
        Ok((self.batches.len() - 1, 0))
    }
}

fn gzipped(text: &str) -> Result<Vec<u8>> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::default());
    packed.write_all(text.as_bytes())?;
    Ok(packed.finish()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cohort_shows_its_best_carriers_and_one_sample_to_compare_with() {
        let sample = |support: u32| SampleCall {
            copies: Some(u8::from(support > 0)),
            fragments: [10, support],
            ..SampleCall::default()
        };
        let cohort = [3, 0, 9, 4, 8, 7, 6, 5].map(sample);
        assert_eq!(telling_samples(&cohort, None), [2, 4, 5, 6, 7, 1]);
        assert_eq!(telling_samples(&cohort, Some(4)), [2, 5, 6, 7, 3, 4]);
        assert_eq!(telling_samples(&cohort[..3], None), [0, 1, 2]);
    }
}
