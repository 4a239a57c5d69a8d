//! The files that the stages make, and what each is made from. The stages and the check for stale
//! files both follow this one description.

use std::path::PathBuf;
use std::sync::OnceLock;

use anyhow::Result;

use super::batch::Batch;
use super::dosage::baseline_of;
use super::manifest::Run;
use super::sample::every_sample;
use super::store::{Header, Kind, Origin, Output, content_digest};

/// One file of a run. Samples and shards count from 0. `alone` is set for the files of one
/// sample of a large run, which the run's own files merge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Product {
    Evidence { sample: usize, shard: usize },
    Libstats { sample: usize },
    Peaks { alone: Option<usize>, shard: usize },
    Candidates { alone: Option<usize> },
    Assembled { alone: Option<usize>, shard: usize },
    Loci,
    Scored { sample: usize, shard: usize },
    Assigned,
    Calls,
}

/// The options that decide which files a stage reads.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Route {
    pub no_scan: bool,
    pub no_assemble: bool,
    pub has_sites: bool,
    pub has_catalog: bool,
}

impl Route {
    /// The route by which a binary file was made, from the names of its inputs.
    pub fn taken(origin: &Origin) -> Self {
        let names = || origin.inputs.iter().map(|(name, _)| name.as_str());
        // Peaks and library statistics are the only tables. Merged candidates read no statistics.
        let is_merged = names().any(|name| name == "candidates.bin");
        let statistics = if is_merged { 0 } else { origin.samples.len() };
        Self {
            no_scan: names().filter(|name| name.ends_with(".tsv")).count() <= statistics,
            no_assemble: names().all(|name| name != "1.bin"),
            has_sites: !is_merged,
            has_catalog: names().any(|name| name.ends_with(".1.bin")),
        }
    }
}

impl Product {
    pub fn kind(self) -> Kind {
        match self {
            Self::Evidence { .. } => Kind::Evidence,
            Self::Libstats { .. } => Kind::Libstats,
            Self::Peaks { .. } => Kind::Peaks,
            Self::Candidates { .. } => Kind::Candidates,
            Self::Assembled { .. } => Kind::Assembled,
            Self::Loci => Kind::Loci,
            Self::Scored { .. } => Kind::Scored,
            Self::Assigned => Kind::Assigned,
            Self::Calls => Kind::Calls,
        }
    }

    pub fn path(self, run: &Run) -> PathBuf {
        let (work, name) = (&run.work, |sample: usize| &run.manifest.samples[sample].name);
        let folder =
            |alone: Option<usize>| alone.map_or(work.clone(), |sample| work.alone(name(sample)));
        match self {
            Self::Evidence { sample, shard } => {
                run.evidence_home(sample).0.evidence(name(sample), shard)
            }
            Self::Libstats { sample } => work.libstats(name(sample)),
            Self::Peaks { alone, shard } => folder(alone).peaks(shard),
            Self::Candidates { alone } => folder(alone).candidates(),
            Self::Assembled { alone, shard } => folder(alone).assembled(shard),
            Self::Loci => work.loci(),
            Self::Scored { sample, shard } => work.scored(name(sample), shard),
            Self::Assigned => work.assigned(),
            Self::Calls => work.calls(),
        }
    }

    /// The one sample that it belongs to, if it is not the whole run's.
    pub fn sample(self) -> Option<usize> {
        match self {
            Self::Evidence { sample, .. }
            | Self::Libstats { sample }
            | Self::Scored { sample, .. } => Some(sample),
            Self::Peaks { alone, .. }
            | Self::Candidates { alone }
            | Self::Assembled { alone, .. } => alone,
            Self::Loci | Self::Assigned | Self::Calls => None,
        }
    }

    pub fn shard(self) -> Option<usize> {
        match self {
            Self::Evidence { shard, .. }
            | Self::Peaks { shard, .. }
            | Self::Assembled { shard, .. }
            | Self::Scored { shard, .. } => Some(shard),
            _ => None,
        }
    }

    /// The samples whose reads it holds.
    fn samples(self, run: &Run) -> Vec<usize> {
        match (self, self.sample()) {
            (_, Some(sample)) => vec![sample],
            (Self::Calls, _) => (0..run.manifest.samples.len()).collect(),
            (Self::Loci | Self::Assigned, _) => every_sample(run),
            _ => Batch::whole(run).samples,
        }
    }

    /// Whether it merges the files of the single samples of a large run.
    pub fn is_merged(self, run: &Run) -> bool {
        let is_searched = matches!(self.kind(), Kind::Peaks | Kind::Candidates | Kind::Assembled);
        is_searched && self.sample().is_none() && Batch::is_large(run)
    }

    /// Its origin, given the names and digests of its inputs.
    pub fn origin(self, run: &Run, settings: String, inputs: Vec<(String, u64)>) -> Result<Origin> {
        let mut origin = run.origin(self.kind(), &self.samples(run), settings, inputs)?;
        if let Self::Evidence { shard, .. } = self {
            origin.inputs.push(run.shard_input(shard));
        }
        Ok(origin)
    }

    /// The file that is to be made from these inputs, which must exist.
    pub fn output(self, run: &Run, settings: String, inputs: &[Self]) -> Result<Output> {
        let input = |input: &Self| {
            let path = input.path(run);
            Ok((Origin::input_name(&path), content_digest(input.kind(), &path)?))
        };
        let inputs = inputs.iter().map(input).collect::<Result<_>>()?;
        Ok(Output::new(self.kind(), self.path(run), self.origin(run, settings, inputs)?))
    }
}

/// Lists the inputs of the files of a run.
pub(crate) struct Recipes<'a> {
    run: &'a Run,
    /// The run's peaks and candidates that the user has edited or replaced.
    users: OnceLock<Vec<Product>>,
}

impl<'a> Recipes<'a> {
    pub fn new(run: &'a Run) -> Self {
        Self { run, users: OnceLock::new() }
    }

    pub fn inputs(&self, product: Product, route: Route) -> Vec<Product> {
        use Product::{Assembled, Assigned, Candidates, Libstats, Loci, Peaks, Scored};
        let (run, shards) = (self.run, 0..self.run.shards.len());
        let samples = product.samples(run);
        let singles = || samples.iter().copied().map(Some);
        let peaks = |alone| {
            let shards = shards.clone().filter(|_| !route.no_scan);
            shards.map(move |shard| {
                self.in_force(Peaks { alone, shard }, Peaks { alone: None, shard })
            })
        };
        let scores = || {
            let of_sample = |sample| shards.clone().map(move |shard| Scored { sample, shard });
            (0..run.manifest.samples.len()).flat_map(of_sample).chain([Loci])
        };
        match (product, product.is_merged(run)) {
            (Product::Evidence { .. }, _) => Vec::new(),
            (Libstats { sample }, _) => self.evidence(sample).collect(),
            (Peaks { shard, .. }, true) => singles().map(|alone| Peaks { alone, shard }).collect(),
            (Peaks { .. }, false) => {
                let mut baseline: Vec<_> =
                    samples.iter().flat_map(|&sample| baseline_of(run, sample)).collect();
                baseline.retain(|sample| !samples.contains(sample));
                baseline.sort_unstable();
                baseline.dedup();
                self.reads(&samples).chain(self.reads(&baseline)).collect()
            }
            (Candidates { .. }, true) => {
                singles().map(|alone| Candidates { alone }).chain(peaks(None)).collect()
            }
            (Candidates { alone }, false) => self.reads(&samples).chain(peaks(alone)).collect(),
            (Assembled { shard, .. }, true) => {
                singles().map(|alone| Assembled { alone, shard }).collect()
            }
            (Assembled { alone, .. }, false) => {
                let candidates = self.in_force(Candidates { alone }, Candidates { alone: None });
                self.reads(&samples).chain([candidates]).collect()
            }
            (Loci, _) => {
                let assembled = shards.clone().filter(|_| !route.no_assemble);
                let assembled = assembled.map(|shard| Assembled { alone: None, shard });
                let proposed = [Candidates { alone: None }].into_iter().chain(assembled);
                let screened = samples.iter().filter(|_| route.has_catalog);
                (proposed.filter(|_| !route.has_sites))
                    .chain(samples.iter().map(|&sample| Libstats { sample }))
                    .chain(screened.flat_map(|&sample| self.evidence(sample)))
                    .collect()
            }
            (Scored { sample, .. }, _) => self
                .reads(&samples)
                .chain(self.reads(&baseline_of(run, sample)))
                .chain([Loci])
                .collect(),
            (Assigned, _) => scores().collect(),
            (Product::Calls, _) => scores().chain([Assigned]).collect(),
        }
    }

    /// The file that is to be made by the usual route.
    pub fn output(&self, product: Product, settings: String) -> Result<Output> {
        product.output(self.run, settings, &self.inputs(product, Route::default()))
    }

    fn evidence(&self, sample: usize) -> impl Iterator<Item = Product> + use<> {
        (0..self.run.evidence_home(sample).1).map(move |shard| Product::Evidence { sample, shard })
    }

    /// The evidence and the statistics of some samples.
    fn reads<'s>(&'s self, samples: &'s [usize]) -> impl Iterator<Item = Product> {
        samples
            .iter()
            .flat_map(|&sample| self.evidence(sample).chain([Product::Libstats { sample }]))
    }

    /// A sample's own file, unless the user has edited or replaced the run's, which then stands in.
    fn in_force(&self, single: Product, merged: Product) -> Product {
        let users = || {
            let peaks =
                (0..self.run.shards.len()).map(|shard| Product::Peaks { alone: None, shard });
            let is_users = |file: &Product| {
                Header::read(file.kind(), &file.path(self.run)).is_ok_and(|header| header.is_users)
            };
            peaks.chain([Product::Candidates { alone: None }]).filter(is_users).collect()
        };
        if single != merged && self.users.get_or_init(users).contains(&merged) {
            merged
        } else {
            single
        }
    }
}
