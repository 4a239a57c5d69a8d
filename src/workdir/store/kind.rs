//! The kinds of intermediate file, and the errors that name the stage behind each.

use std::fmt::Display;
use std::io;
use std::path::Path;

use anyhow::{Error, Result, anyhow};

use crate::workdir::stage::Stage;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Manifest,
    Evidence,
    Libstats,
    Peaks,
    Candidates,
    Assembled,
    Loci,
    Scored,
    Assigned,
    Calls,
    Fates,
    Depth,
    Targets,
    Alleles,
    Karyotypes,
}

impl Kind {
    pub const ALL: [Self; 15] = [
        Self::Manifest,
        Self::Evidence,
        Self::Libstats,
        Self::Peaks,
        Self::Candidates,
        Self::Assembled,
        Self::Loci,
        Self::Scored,
        Self::Assigned,
        Self::Calls,
        Self::Fates,
        Self::Depth,
        Self::Targets,
        Self::Alleles,
        Self::Karyotypes,
    ];

    /// The name, the format version and the stage that makes it.
    fn facts(self) -> (&'static str, u32, Stage) {
        match self {
            Self::Manifest => ("manifest", 2, Stage::Plan),
            Self::Evidence => ("evidence", 1, Stage::Extract),
            Self::Libstats => ("libstats", 1, Stage::Libstats),
            Self::Peaks => ("peaks", 2, Stage::Scan),
            Self::Candidates => ("candidates", 2, Stage::Cluster),
            Self::Assembled => ("assembled", 2, Stage::Assemble),
            Self::Loci => ("loci", 2, Stage::Join),
            Self::Scored => ("scored", 3, Stage::Score),
            Self::Depth => ("depth", 1, Stage::Score),
            Self::Targets => ("targets", 1, Stage::Scan),
            Self::Assigned => ("assigned", 1, Stage::Mcmc),
            Self::Calls => ("calls", 4, Stage::Genotype),
            Self::Alleles => ("alleles", 1, Stage::Genotype),
            Self::Karyotypes => ("karyotypes", 1, Stage::Genotype),
            // Several stages write these, each beside its own file.
            Self::Fates => ("fates", 1, Stage::Genotype),
        }
    }

    pub fn name(self) -> &'static str {
        self.facts().0
    }

    pub fn version(self) -> u32 {
        self.facts().1
    }

    pub fn stage(self) -> Stage {
        self.facts().2
    }

    /// Whether files of this kind are TSV, which users may edit.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Libstats | Self::Peaks)
    }

    /// The first line of a file of this kind, such as `#svpipe evidence 1`.
    pub(super) fn signature(self) -> String {
        format!("#svpipe {} {}\n", self.name(), self.version())
    }

    /// The kind and the version that a first line declares.
    pub(super) fn parse_signature(line: &str) -> Option<(Self, u32)> {
        let mut words = line.strip_prefix("#svpipe")?.split_whitespace();
        let name = words.next()?;
        let kind = Self::ALL.into_iter().find(|kind| kind.name() == name)?;
        Some((kind, words.next()?.parse().ok()?))
    }

    /// The version in a first line, which must be this kind's. Every released version is read.
    pub(super) fn check_signature(self, path: &Path, line: &str) -> Result<u32> {
        let (name, known) = (self.name(), self.version());
        let fault = match Self::parse_signature(line) {
            None => format!("is not an svpipe {name} file"),
            Some((kind, _)) if kind != self => format!("holds {}, not {name}", kind.name()),
            Some((_, version)) if !(1..=known).contains(&version) => {
                let age = if version > known { "a newer" } else { "an older" };
                format!("has format version {version}, from {age} svpipe (this one reads {known})")
            }
            Some((_, version)) => return Ok(version),
        };
        Err(self.refusal(path, fault))
    }

    /// Refuses a file that was made for another reference, if one is expected.
    pub(super) fn check_reference(
        self,
        path: &Path,
        found: u64,
        expected: Option<u64>,
    ) -> Result<()> {
        match expected {
            Some(expected) if expected != found => {
                Err(self.refusal(path, "was made for another reference"))
            }
            _ => Ok(()),
        }
    }

    /// The error for an unusable file; `fault` continues a sentence that starts with its path.
    pub fn refusal(self, path: &Path, fault: impl Display) -> Error {
        let maker = if self == Self::Fates { "sv-call" } else { self.stage().binary() };
        anyhow!("{} {fault}; rerun {maker} to make it again", path.display())
    }

    pub(super) fn unreadable(self, path: &Path, error: &io::Error) -> Error {
        match error.kind() {
            io::ErrorKind::NotFound => {
                anyhow!("{} is missing; run {} to make it", path.display(), self.stage())
            }
            io::ErrorKind::UnexpectedEof => self.refusal(path, "is truncated"),
            _ => anyhow!("cannot read {}: {error}", path.display()),
        }
    }
}
