//! What a file says of its own making, whether it is binary or text.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::origin::{THIS_PROGRAM, USER, check_names};
use super::reader::Envelope;
use super::table::Table;
use super::{Kind, Origin, digest};

/// The first release, whose origins cover less than today's.
const FIRST_RELEASE: &str = "svpipe 0.1.0";

pub(crate) struct Header {
    /// The origin. That of a table lacks the inputs, for which `origin_digest` stands.
    pub origin: Origin,
    origin_digest: Option<u64>,
    /// Identifies the body.
    pub content: u64,
    /// Whether the user has put the file there, or edited the stage's table.
    pub is_users: bool,
}

impl Header {
    pub fn read(kind: Kind, path: &Path) -> Result<Self> {
        if !kind.is_text() {
            let file = Envelope::open(kind, path)?;
            let (content, is_users) = (file.content_digest(), file.origin.is_by_user());
            return Ok(Self { origin: file.origin, origin_digest: None, content, is_users });
        }
        let table = Table::read(kind, path)?;
        let origin = Origin {
            maker: table.value("maker").unwrap_or(USER).to_owned(),
            reference: table.digest("reference").unwrap_or_default(),
            samples: table.samples().unwrap_or_default(),
            settings: table.value("settings").unwrap_or_default().to_owned(),
            inputs: Vec::new(),
        };
        let (content, is_users) = (table.content_digest(), table.is_edited());
        Ok(Self { origin, origin_digest: table.digest("origin"), content, is_users })
    }

    /// Whether the file stands in for a stage's, and so rests on none of that stage's inputs.
    pub fn is_imported(&self) -> bool {
        self.origin.is_by_user()
    }

    pub fn is_of_this_release(&self) -> bool {
        self.origin.maker == THIS_PROGRAM
    }

    pub fn is_of_first_release(&self) -> bool {
        self.origin.maker == FIRST_RELEASE
    }

    /// Whether a table was made from just this origin. `None` for a binary file.
    pub fn table_has(&self, origin: &Origin) -> Option<bool> {
        self.origin_digest.map(|found| digest(origin).is_ok_and(|digest| digest == found))
    }
}

/// Identifies a file's body, whatever it was made from. A binary file is not read through for it.
pub(crate) fn content_digest(kind: Kind, path: &Path) -> Result<u64> {
    if kind.is_text() {
        Ok(Table::read(kind, path)?.content_digest())
    } else {
        Ok(Envelope::open(kind, path)?.content_digest())
    }
}

/// Refuses a per-sample file, binary or text, that belongs to another sample.
pub(crate) fn check_sample(kind: Kind, path: &Path, sample: &str) -> Result<()> {
    if !kind.is_text() {
        return Envelope::open(kind, path)?.origin.check_sample(kind, path, sample);
    }
    match Table::read(kind, path)?.samples() {
        Some(found) => check_names(kind, path, &found, sample),
        None => Ok(()),
    }
}

impl Origin {
    /// Looks up the digests of `inputs`. A missing one is an error that names the stage to run.
    pub fn new(
        reference: u64,
        samples: Vec<String>,
        settings: String,
        inputs: &[(Kind, PathBuf)],
    ) -> Result<Self> {
        let inputs = inputs
            .iter()
            .map(|(kind, path)| Ok((Self::input_name(path), content_digest(*kind, path)?)))
            .collect::<Result<_>>()?;
        Ok(Self { maker: THIS_PROGRAM.into(), reference, samples, settings, inputs })
    }
}
