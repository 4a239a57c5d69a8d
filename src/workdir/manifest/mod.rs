//! What a run is about: its reference, samples and shards, as `sv-plan` settled them.

mod file;
mod territory;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

pub(crate) use file::{Contig, Input, Library, Manifest, Orientation, Part, ReadGroup, Sample};
#[cfg(test)]
pub(crate) use territory::TILE;
pub(crate) use territory::{format_plan, tiles_of};

use crate::genome::{ContigId, Dictionary, Interval, Reference, Role};
use crate::workdir::store::{Kind, Origin, Output, WorkDir};

/// The name of the input of an origin that identifies the ALT and decoy contigs.
pub(crate) const ROLES_INPUT: &str = "contig roles";

/// A planned work directory, opened.
pub(crate) struct Run {
    pub work: WorkDir,
    pub manifest: Manifest,
    /// The intervals of each shard. Read in order they are sorted and disjoint, and never none.
    pub shards: Vec<Vec<Interval>>,
    pub reference: Arc<Reference>,
    /// The intervals of all shards, and the shard of each.
    extracted: Vec<Interval>,
    owners: Vec<usize>,
    /// Identifies the shards, regions, exclusions and circular contigs.
    territory: (String, u64),
    /// [`Manifest::roles`], and their digest. `None` if every contig is of the primary assembly.
    roles: Option<(Arc<[Role]>, u64)>,
}

impl Run {
    pub fn open(work_dir: impl AsRef<Path>) -> Result<Self> {
        let work = WorkDir::new(work_dir.as_ref());
        let manifest = Manifest::read(&work)?;
        let reference = Arc::new(Reference::open(&work.reference())?);
        let planned = manifest.contigs.iter().map(|contig| (contig.name.as_str(), contig.length));
        ensure!(
            reference.contigs().iter().eq(planned),
            "{} is no longer the reference that was planned with; run sv-plan again",
            work.reference().display()
        );
        let shards = read_plan(&work, reference.contigs())?;
        let extracted = shards.concat();
        let owners = (0..shards.len()).flat_map(|shard| vec![shard; shards[shard].len()]).collect();
        let territory = manifest.territory_input(&shards);
        let roles = manifest.roles();
        let has_roles = roles.iter().any(|&role| role != Role::Primary);
        let roles = has_roles.then(|| (roles.as_slice().into(), digest(&roles)));
        Ok(Self { work, manifest, shards, reference, extracted, owners, territory, roles })
    }

    pub fn contig_id(&self, name: &str) -> Option<ContigId> {
        self.reference.contigs().id(name)
    }

    /// The shard that holds a place, or else the nearest one.
    pub fn shard_of(&self, contig: ContigId, position: i64) -> usize {
        self.owners[territory::nearest(&self.extracted, contig, position)]
    }

    /// The contigs whose start a shard holds. Work on a whole contig falls to that shard.
    pub fn contigs_from(&self, shard: usize) -> Vec<ContigId> {
        let mut contigs: Vec<_> = self.shards[shard].iter().map(|part| part.contig).collect();
        contigs.sort_unstable();
        contigs.dedup();
        contigs.retain(|&contig| self.shard_of(contig, 0) == shard);
        contigs
    }

    /// Whether a place is in a shard.
    pub fn is_extracted(&self, contig: ContigId, position: i64) -> bool {
        territory::covers(&self.extracted, contig, position)
    }

    /// Whether calls are wanted at a place.
    pub fn is_wanted(&self, contig: ContigId, position: i64) -> bool {
        let regions = &self.manifest.regions;
        regions.is_empty() || territory::covers(regions, contig, position)
    }

    pub fn is_excluded(&self, contig: ContigId, position: i64) -> bool {
        territory::covers(&self.manifest.excluded, contig, position)
    }

    /// Whether a call may have a breakend at a place: not where it is excluded, nor on an ALT or a
    /// decoy contig that the regions do not name.
    pub fn is_callable(&self, contig: ContigId, position: i64) -> bool {
        self.role(contig) == Role::Primary && !self.is_excluded(contig, position)
    }

    /// A contig that the regions name counts as [`Role::Primary`].
    #[inline]
    pub fn role(&self, contig: ContigId) -> Role {
        self.roles.as_ref().map_or(Role::Primary, |(roles, _)| roles[contig as usize])
    }

    /// By contig, or `None` if all are [`Role::Primary`].
    pub fn roles(&self) -> Option<Arc<[Role]>> {
        self.roles.as_ref().map(|(roles, _)| Arc::clone(roles))
    }

    pub fn has_alt_contigs(&self) -> bool {
        self.roles.as_ref().is_some_and(|(roles, _)| roles.contains(&Role::Alt))
    }

    /// Whether a file was made in the knowledge of the ALT and decoy contigs.
    pub fn has_same_roles(&self, origin: &Origin) -> bool {
        self.roles_input().is_none_or(|input| origin.inputs.contains(&input))
    }

    fn roles_input(&self) -> Option<(String, u64)> {
        self.roles.as_ref().map(|&(_, digest)| (ROLES_INPUT.to_owned(), digest))
    }

    /// The intervals of a shard, cut at the multiples of [`territory::TILE`].
    pub fn tiles(&self, shard: usize) -> Vec<Interval> {
        self.shards[shard].iter().copied().flat_map(tiles_of).collect()
    }

    /// The origin of a file that is made from `inputs`, for some of the samples.
    ///
    /// It also covers the plan and what the manifest says of those samples, so neither belongs in
    /// `inputs`. It does not cover other samples: adding one leaves the file current.
    pub fn origin(
        &self,
        kind: Kind,
        samples: &[usize],
        settings: String,
        inputs: Vec<(String, u64)>,
    ) -> Result<Origin> {
        let samples: Vec<&Sample> =
            samples.iter().map(|&rank| &self.manifest.samples[rank]).collect();
        let names = samples.iter().map(|sample| sample.name.clone()).collect();
        let mut origin = Origin::new(self.manifest.reference_digest, names, settings, &[])?;
        origin.inputs = inputs;
        origin.inputs.extend([self.territory.clone(), Sample::reads_input(&samples)]);
        origin.inputs.extend(self.roles_input());
        if !matches!(kind, Kind::Evidence | Kind::Libstats) {
            let roles: Vec<Part> = samples.iter().map(|sample| sample.part).collect();
            origin.inputs.push(("roles".to_owned(), digest(&roles)));
        }
        Ok(origin)
    }

    /// The origin of the file that lies in the place of an evidence output, if it holds the same
    /// reads, whatever release extracted them and whatever it knew of the contigs' roles.
    pub fn earlier_evidence(&self, output: &Output) -> Option<Origin> {
        output.made_by_any_release(ROLES_INPUT)
    }

    /// Refuses evidence that was extracted for other intervals.
    pub fn check_shard(&self, origin: &Origin, path: &Path, shard: usize) -> Result<()> {
        ensure!(
            origin.inputs.contains(&self.shard_input(shard)),
            Kind::Evidence.refusal(path, "was made for another shard")
        );
        Ok(())
    }

    pub fn shard_input(&self, shard: usize) -> (String, u64) {
        ("shard".to_owned(), digest(&self.shards[shard]))
    }

    /// The folder that holds a sample's evidence, and the number of its shards there.
    pub fn evidence_home(&self, sample: usize) -> (WorkDir, usize) {
        match &self.manifest.samples[sample].lender {
            Some((path, shards)) => (WorkDir::new(path), *shards),
            None => (self.work.clone(), self.shards.len()),
        }
    }

    /// The evidence files of a sample, by shard.
    pub fn evidence_files(&self, sample: usize) -> Vec<PathBuf> {
        let (work, shards) = self.evidence_home(sample);
        (0..shards).map(|shard| work.evidence(&self.manifest.samples[sample].name, shard)).collect()
    }
}

/// The intervals of each shard.
pub(crate) fn read_plan(work: &WorkDir, contigs: &Dictionary) -> Result<Vec<Vec<Interval>>> {
    let plan = crate::formats::text::read_to_string(&work.plan()).context("run sv-plan again")?;
    territory::parse_plan(&plan, &work.plan(), contigs)
}

/// Identifies a value by its content, alike on every machine.
pub(crate) fn digest(value: &impl serde::Serialize) -> u64 {
    let text = serde_json::to_vec(value).expect("plain data can always be serialised");
    xxhash_rust::xxh3::xxh3_64(&text)
}
