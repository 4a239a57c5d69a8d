//! Samples whose alignments are gone, and which go on from their evidence alone.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::intake::Source;
use crate::genome::Dictionary;
use crate::workdir::manifest::{Input, Manifest, Part, Sample, read_plan};
use crate::workdir::store::{Kind, Origin, Output, WorkDir, write_if_changed};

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

/// Sets aside the evidence of the samples that leave the run and cannot be extracted again. Each
/// becomes a work directory of its own, which no later plan or sample of the same name can harm.
pub(super) fn keep_dropped(earlier: &Manifest, manifest: &Manifest, work: &WorkDir) -> Result<()> {
    let stays = |old: &Sample| {
        manifest
            .samples
            .iter()
            .any(|new| new.name == old.name && new.reads_digest() == old.reads_digest())
    };
    let is_lost = |old: &&Sample| {
        old.lender.is_none()
            && old.inputs.iter().any(|input| !input.source.is_file())
            && !stays(old)
    };
    let lost: Vec<_> = earlier.samples.iter().filter(is_lost).collect();
    if lost.is_empty() {
        return Ok(());
    }
    let contigs =
        Dictionary::new(earlier.contigs.iter().map(|contig| (contig.name.clone(), contig.length)))?;
    let Ok(shards) = read_plan(work, &contigs) else { return Ok(()) };
    let has_evidence =
        |old: &&Sample| (0..shards.len()).all(|shard| work.evidence(&old.name, shard).is_file());
    let mut names = Vec::new();
    for old in lost.into_iter().filter(has_evidence) {
        let folder = format!("{}.{:016x}", WorkDir::sample_key(&old.name), old.reads_digest());
        let kept = WorkDir::new(work.kept().join(folder));
        names.push(old.name.as_str());
        if kept.manifest().exists() {
            continue;
        }
        write_if_changed(&kept.plan(), &fs::read(work.plan())?)?;
        for shard in 0..shards.len() {
            let [from, to] = [work, &kept].map(|folder| folder.evidence(&old.name, shard));
            // A killed run may have left the link, through which a copy would empty both files.
            let _ = fs::remove_file(&to);
            fs::create_dir_all(to.parent().unwrap_or(&to))
                .and_then(|()| {
                    fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop))
                })
                .with_context(|| format!("cannot write {}", to.display()))?;
        }
        let alone = Manifest {
            samples: vec![Sample { part: Part::Called, ..old.clone() }],
            ..earlier.clone()
        };
        let origin =
            Origin::new(alone.reference_digest, vec![old.name.clone()], String::new(), &[])?;
        Output::new(Kind::Manifest, kept.manifest(), origin).write_records([&alone])?;
    }
    if let Some(first) = names.first() {
        log::warn!(
            "samples whose alignments are gone leave the run: {first}{}. Their evidence is kept in {}. \
             To call them again, give --add and their old paths, or their folders there",
            if names.len() > 1 { format!(" and {} more", names.len() - 1) } else { String::new() },
            work.kept().display()
        );
    }
    Ok(())
}

/// Puts the evidence that was set aside in the place of alignments that are gone.
pub(super) fn with_kept_evidence(
    sources: Vec<Source>,
    earlier: Option<&Manifest>,
    work: &WorkDir,
) -> Vec<Source> {
    let staying = kept_samples(earlier, &sources, work);
    let has = |samples: &[Sample], source: &Source| {
        samples.iter().flat_map(|sample| &sample.inputs).any(|input| input.source == source.path)
    };
    let mut kept: Vec<(PathBuf, Manifest)> =
        (fs::read_dir(work.kept()).into_iter().flatten().flatten())
            .filter_map(|entry| {
                let path = std::path::absolute(entry.path()).ok()?;
                Some((path.clone(), Manifest::read(&WorkDir::new(path)).ok()?))
            })
            .collect();
    // Of two states of one file, the one that was set aside last counts.
    kept.sort_by_cached_key(|(path, manifest)| {
        let time = WorkDir::new(path).manifest().metadata().and_then(|found| found.modified()).ok();
        (manifest.samples.first().map(|sample| sample.name.clone()), std::cmp::Reverse(time))
    });
    let mut found: Vec<Source> = Vec::new();
    for source in sources {
        let is_lost = source.is_gone() && !has(&staying, &source);
        let mut folders: Vec<_> = kept
            .iter()
            .filter(|(_, manifest)| is_lost && has(&manifest.samples, &source))
            .collect();
        folders.dedup_by_key(|(_, manifest)| manifest.samples[0].name.clone());
        for (path, manifest) in &folders {
            if found.iter().all(|other| other.path != *path) {
                log::info!(
                    "{} is gone, so {} is taken from its evidence",
                    source.label,
                    manifest.samples[0].name
                );
                found.push(Source {
                    path: path.clone(),
                    label: path.display().to_string(),
                    part: source.part,
                });
            }
        }
        found.extend(folders.is_empty().then_some(source));
    }
    found
}
