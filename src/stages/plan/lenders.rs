//! Earlier work directories as inputs. Their evidence is used where it lies.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::intake::Source;
use crate::genome::{Interval, merge_intervals};
use crate::workdir::manifest::{Manifest, Sample};
use crate::workdir::store::{Kind, WorkDir, check_sample};

/// A work directory among the sources.
pub(super) struct Lender<'a> {
    pub source: &'a Source,
    pub manifest: Manifest,
}

impl<'a> Lender<'a> {
    pub fn open(source: &'a Source, work: &WorkDir) -> Result<Self> {
        let (label, canonical) = (&source.label, |path: &Path| path.canonicalize().ok());
        ensure!(
            canonical(&source.path) != canonical(work.path()),
            "{label} is this run's own work directory; give --work-dir another"
        );
        Ok(Self { source, manifest: Manifest::read(&WorkDir::new(&source.path))? })
    }

    /// Its samples, but for its controls, in the part that the command line gives them.
    pub fn samples(&self) -> Result<Vec<Sample>> {
        let lend = |sample: &Sample| {
            let (path, shards) = sample.lender.clone().map_or_else(|| self.own_evidence(), Ok)?;
            let work = WorkDir::new(&path);
            for shard in 0..shards {
                check_sample(Kind::Evidence, &work.evidence(&sample.name, shard), &sample.name)?;
            }
            Ok(Sample { part: self.source.part, lender: Some((path, shards)), ..sample.clone() })
        };
        let samples = self.manifest.called().iter().map(lend).collect::<Result<_>>();
        samples.with_context(|| format!("cannot use the work directory {}", self.source.label))
    }

    fn own_evidence(&self) -> Result<(std::path::PathBuf, usize)> {
        let contigs =
            self.manifest.contigs.iter().map(|contig| (contig.name.clone(), contig.length));
        let shards = crate::workdir::manifest::read_plan(
            &WorkDir::new(&self.source.path),
            &crate::genome::Dictionary::new(contigs)?,
        )?;
        Ok((self.source.path.clone(), shards.len()))
    }

    /// Refuses a run that wants reads which were not extracted.
    pub fn ensure_serves(&self, run: &Manifest) -> Result<()> {
        let (label, other) = (&self.source.label, &self.manifest);
        ensure!(
            other.reference_digest == run.reference_digest,
            "{label} was made with another reference"
        );
        let wanted = |manifest: &Manifest| {
            let whole = (0..)
                .zip(&manifest.contigs)
                .map(|(id, contig)| Interval::new(id, 0, contig.length));
            let all = if manifest.regions.is_empty() {
                whole.collect()
            } else {
                manifest.regions.clone()
            };
            without(all, &manifest.excluded)
        };
        let lacking = without(wanted(run), &merge_intervals(wanted(other)));
        ensure!(
            lacking.is_empty(),
            "{label} has no evidence for {}:{}-{}; give its own --region and --exclude, or extract it again",
            run.contigs[lacking[0].contig as usize].name,
            lacking[0].start + 1,
            lacking[0].end
        );
        Ok(())
    }
}

/// What is left of `stretches` outside the sorted and disjoint `holes`.
fn without(stretches: Vec<Interval>, holes: &[Interval]) -> Vec<Interval> {
    let mut left = Vec::new();
    for mut rest in stretches {
        let first = holes.partition_point(|interval| {
            (interval.contig, interval.end) <= (rest.contig, rest.start)
        });
        let whole = rest;
        for hole in holes[first..].iter().take_while(|hole| hole.overlaps(&whole)) {
            left.push(Interval { end: hole.start, ..rest });
            rest.start = hole.end;
        }
        left.push(rest);
    }
    left.retain(|interval| interval.len() > 0);
    left
}
