//! What a file says of its own making, whether it is binary or text.

use std::path::Path;

use anyhow::Result;

use super::origin::{THIS_PROGRAM, USER};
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
