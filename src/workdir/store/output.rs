//! A file that a stage is to make, unless it is there already.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use super::reader::Envelope;
use super::table::Table;
use super::{BlockWriter, Kind, Origin, records};

#[derive(Clone, Debug)]
pub(crate) struct Output {
    kind: Kind,
    path: PathBuf,
    origin: Origin,
}

impl Output {
    pub fn new(kind: Kind, path: impl Into<PathBuf>, origin: Origin) -> Self {
        Self { kind, path: path.into(), origin }
    }

    /// Adds the name and the digest of something else that decides the content.
    pub fn with_input(mut self, input: (String, u64)) -> Self {
        self.origin.inputs.push(input);
        self
    }

    /// Identifies its origin.
    pub fn digest(&self) -> Result<u64> {
        super::digest(&self.origin)
    }

    /// Another file of the same origin, which spares looking up the inputs again.
    pub fn at(&self, path: PathBuf) -> Self {
        Self { path, ..self.clone() }
    }

    /// Whether a whole file of the same origin is there, or one that the user put in its place.
    ///
    /// The whole body is checked, so that rerunning a stage always cures a damaged file.
    pub fn is_current(&self) -> bool {
        if self.kind.is_text() {
            Table::read(self.kind, &self.path).is_ok_and(|table| {
                table.has_origin(&self.origin) || table.is_by_user() && self.keep_users()
            })
        } else {
            Envelope::open(self.kind, &self.path).is_ok_and(|file| {
                let stands_in =
                    file.origin.is_by_user() && file.origin.reference == self.origin.reference;
                (file.origin == self.origin || stands_in)
                    && file.is_intact()
                    && (!stands_in || self.keep_users())
            })
        }
    }

    /// The origin of a whole binary file that is there, if it differs from this one's at most in
    /// the release and in the input named `ignored`.
    pub fn made_by_any_release(&self, ignored: &str) -> Option<Origin> {
        let essence = |origin: &Origin| {
            let mut origin = Origin { maker: String::new(), ..origin.clone() };
            origin.inputs.retain(|(name, _)| name != ignored);
            origin
        };
        let file = Envelope::open(self.kind, &self.path).ok()?;
        (essence(&file.origin) == essence(&self.origin) && file.is_intact()).then_some(file.origin)
    }

    /// Says that the user's file stays, for nothing tells whether it still fits the inputs.
    fn keep_users(&self) -> bool {
        log::info!(
            "keeping your own {}; delete it to have {} make it",
            self.path.display(),
            self.kind.stage()
        );
        true
    }

    pub fn blocks(&self) -> Result<BlockWriter> {
        BlockWriter::create(self.kind, &self.path, &self.origin)
    }

    pub fn write_records<T: Serialize>(&self, records: impl IntoIterator<Item = T>) -> Result<()> {
        self.try_write_records(records.into_iter().map(Ok))
    }

    /// Leaves no file if a record cannot be had.
    pub fn try_write_records<T: Serialize>(
        &self,
        records: impl IntoIterator<Item = Result<T>>,
    ) -> Result<()> {
        records::write_records(self.blocks()?, records)
    }

    /// Writes a TSV under its header. An edited file that is out of date is set aside, not lost.
    pub fn write_text(&self, body: &str) -> Result<()> {
        if Table::read(self.kind, &self.path).is_ok_and(|table| table.is_edited()) {
            let aside = self.path.with_extension("edited.tsv");
            std::fs::rename(&self.path, &aside)
                .with_context(|| format!("cannot write {}", aside.display()))?;
            log::warn!(
                "{} is made anew, as its inputs changed; your edits are in {}",
                self.path.display(),
                aside.display()
            );
        }
        Table::write(self.kind, &self.path, &self.origin, body)
    }
}
