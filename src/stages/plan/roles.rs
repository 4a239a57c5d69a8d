//! Which contigs are ALT contigs or decoys: by their names, the `.alt` file and the headers.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::formats::bam::flags;
use crate::formats::text::read_to_string;
use crate::genome::{Dictionary, Role, with_suffix};
use crate::workdir::manifest::Manifest;

/// The file by which bwa knows the ALT contigs of a reference, if there is one.
pub(super) fn alt_file(reference: &Path) -> Option<PathBuf> {
    let paths = [Some(reference.to_owned()), reference.canonicalize().ok()].into_iter().flatten();
    let mut names = paths.flat_map(|path| [".alt", ".64.alt"].map(|end| with_suffix(&path, end)));
    names.find(|name| name.is_file())
}

/// The rows of an `.alt` file, which is SAM: ALT contigs are aligned, and decoys are unmapped.
pub(super) fn read_alt_file(path: &Path) -> Result<Vec<(String, Role)>> {
    let row = |line: &str| {
        let mut fields = line.split_whitespace();
        let name = fields.next().filter(|name| !name.starts_with('@'))?;
        let flag: u16 = fields.next().and_then(|flag| flag.parse().ok()).unwrap_or(0);
        Some((name.to_owned(), if flag & flags::UNMAPPED == 0 { Role::Alt } else { Role::Decoy }))
    };
    Ok(read_to_string(path)?.lines().filter_map(row).collect())
}

/// The role of each contig. Its name counts first, then the first of the `declared` roles.
pub(super) fn settle<'a>(
    contigs: &Dictionary,
    declared: impl Iterator<Item = (&'a str, Role)>,
) -> Vec<Role> {
    let names: Vec<&str> = contigs.iter().map(|(name, _)| name).collect();
    let mut roles = Role::by_names(&names);
    for (name, role) in declared.filter(|&(_, role)| role != Role::Primary) {
        if let Some(id) = contigs.id(name).filter(|&id| roles[id as usize] == Role::Primary) {
            // bwa gives decoys the AH tag too.
            roles[id as usize] = if Role::is_decoy_name(name) { Role::Decoy } else { role };
        }
    }
    if !roles.contains(&Role::Primary) {
        roles.fill(Role::Primary);
    }
    roles
}

pub(super) fn report(manifest: &Manifest) {
    let roles = manifest.roles();
    let tell = |kind: &str, effect: &str, is_meant: &dyn Fn(Role, Role) -> bool| {
        let contigs = manifest.contigs.iter().zip(&roles);
        let mut meant = contigs.filter(|(contig, now)| is_meant(contig.role, **now));
        if let Some((first, _)) = meant.next() {
            log::info!("{kind}: {}, such as {}; {effect}", meant.count() + 1, first.name);
        }
    };
    tell("ALT contigs", "their reads count on the primary assembly", &|_, now| now == Role::Alt);
    tell("decoy contigs", "no variant is called in them", &|_, now| now == Role::Decoy);
    let effect = "they are called like chromosomes";
    tell("ALT or decoy contigs in --region", effect, &|role, now| role != now);
}
