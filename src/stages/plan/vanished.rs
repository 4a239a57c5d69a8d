//! Samples whose alignments are gone, and which go on from their evidence alone.

use std::path::Path;

use anyhow::{Result, ensure};

use super::intake::Source;
use crate::workdir::manifest::{Input, Manifest, Sample};
use crate::workdir::store::WorkDir;

/// The samples of the earlier manifest that are asked for again, have lost a file, and have evidence.
pub(super) fn kept_samples(
    earlier: Option<&Manifest>,
    sources: &[Source],
    work: &WorkDir,
) -> Vec<Sample> {
    let source_of = |input: &Input| sources.iter().find(|source| source.path == input.source);
    let can_stay = |sample: &&Sample| {
        sample.lender.is_none()
            && sample.inputs.iter().all(|input| source_of(input).is_some())
            && sample.inputs.iter().filter_map(source_of).any(Source::is_gone)
            && work.evidence(&sample.name, 0).is_file()
    };
    earlier.iter().flat_map(|earlier| &earlier.samples).filter(can_stay).cloned().collect()
}

/// Refuses a plan that the evidence of such a sample would not serve, as it cannot be made again.
pub(super) fn check_evidence_holds(
    earlier: &Manifest,
    manifest: &Manifest,
    plan: &str,
    work: &WorkDir,
) -> Result<()> {
    let is_gone = |input: &&Input| input.source != Path::new("-") && !input.source.exists();
    for sample in manifest.samples.iter().filter(|sample| sample.lender.is_none()) {
        let Some(input) = sample.inputs.iter().find(is_gone) else { continue };
        let (path, name) = (input.source.display(), &sample.name);
        let is_same = (earlier.reference_digest, &earlier.regions, &earlier.excluded)
            == (manifest.reference_digest, &manifest.regions, &manifest.excluded)
            && std::fs::read_to_string(work.plan()).is_ok_and(|found| found == plan);
        ensure!(
            is_same,
            "there is no file {path}, and the evidence of {name} was made for another reference, \
             regions or shards; bring the file back, or give the earlier options"
        );
        log::info!("{path} is gone, so {name} is taken from its evidence");
    }
    Ok(())
}
