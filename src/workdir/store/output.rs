//! A file that a stage is to make, unless it is there already.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use super::origin::USER;
use super::reader::Envelope;
use super::table::Table;
use super::{BlockWriter, Kind, Origin, Packed, WorkDir, records};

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

    /// Identifies its origin, apart from the input of this name.
    pub fn digest_without(&self, ignored: &str) -> Result<u64> {
        let mut origin = self.origin.clone();
        origin.inputs.retain(|(name, _)| name != ignored);
        super::digest(&origin)
    }

    /// The same file as the user's, which stands for as long as its inputs do.
    pub fn imported(mut self) -> Self {
        self.origin.maker = USER.into();
        self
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
                let stands_in = file.origin.is_by_user()
                    && file.origin.reference == self.origin.reference
                    && file.origin.inputs.iter().all(|input| self.origin.inputs.contains(input));
                (file.origin == self.origin || stands_in)
                    && file.is_intact()
                    && (!stands_in || self.keep_users())
            })
        }
    }

    /// Whether the file is current, and has its fates beside it.
    pub fn is_current_with_fates(&self) -> bool {
        let is_imported =
            || Envelope::open(self.kind, &self.path).is_ok_and(|file| file.origin.is_by_user());
        self.is_current() && (self.fates().is_current() || is_imported())
    }

    fn fates(&self) -> Self {
        Self { kind: Kind::Fates, ..self.at(WorkDir::fates_of(&self.path)) }
    }

    /// The depth that goes with a file of scores. It does not depend on the input named `ignored`.
    pub fn depth(&self, ignored: &str) -> Self {
        let mut depth = Self { kind: Kind::Depth, ..self.at(WorkDir::depth_of(&self.path)) };
        depth.origin.inputs.retain(|(name, _)| name != ignored);
        depth.origin.settings.clear();
        depth
    }

    /// Writes the fates first, so that a file that is current never lacks them.
    pub fn write_with_fates<T: Serialize>(
        &self,
        records: impl IntoIterator<Item = T>,
        fates: Packed<impl Serialize>,
    ) -> Result<()> {
        fates.write(self.fates().blocks()?)?;
        self.write_records(records)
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

    /// An imported file that is out of date is set aside, not lost.
    pub fn blocks(&self) -> Result<BlockWriter> {
        let is_imported = |file: Envelope| file.origin.is_by_user();
        if !self.origin.is_by_user() && Envelope::open(self.kind, &self.path).is_ok_and(is_imported)
        {
            self.set_aside("imported.bin", "its inputs changed")?;
        }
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
        let found = Table::read_as_it_is(self.kind, &self.path);
        if found.is_ok_and(|table| table.is_edited() && !table.is_empty()) {
            let is_whole = Table::read(self.kind, &self.path).is_ok();
            self.set_aside(
                "edited.tsv",
                if is_whole { "its inputs changed" } else { "it was cut short" },
            )?;
        }
        Table::write(self.kind, &self.path, &self.origin, body)
    }

    fn set_aside(&self, extension: &str, cause: &str) -> Result<()> {
        let aside = self.path.with_extension(extension);
        std::fs::rename(&self.path, &aside)
            .with_context(|| format!("cannot write {}", aside.display()))?;
        let (path, aside) = (self.path.display(), aside.display());
        log::warn!("{path} is made anew, as {cause}; your edits are in {aside}");
        Ok(())
    }
}
