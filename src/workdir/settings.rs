//! The options with which a file was made, as its origin records them.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::store::file_digest;

/// The default of `--max-pileup`, in fragments that start within 1,024 bases.
pub(crate) const USUAL_PILEUP: usize = 4096;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Settings {
    /// The options that depart from their defaults, as a command line gives them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub flags: Vec<String>,
    /// The operands of `sv-plan`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alignments: Vec<String>,
    /// The user's files that the flags name, each with the digest of its content.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    files: Vec<(String, u64)>,
    /// Identifies whatever else decides the content.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<u64>,
}

fn absolute(path: &Path) -> String {
    let path = if path == Path::new("-") { Ok(path.into()) } else { std::path::absolute(path) };
    path.unwrap_or_default().to_string_lossy().into_owned()
}

impl Settings {
    pub fn flag(mut self, name: &str, is_set: bool) -> Self {
        self.flags.extend(is_set.then(|| format!("--{name}")));
        self
    }

    pub fn value<T: Display + PartialEq>(self, name: &str, value: T, default: T) -> Self {
        self.values(name, (value != default).then_some(value))
    }

    pub fn values(mut self, name: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        self.flags.extend(values.into_iter().map(|value| format!("--{name}={value}")));
        self
    }

    /// An option that takes one of several words.
    pub fn choice<T: clap::ValueEnum + Default + PartialEq>(self, name: &str, value: T) -> Self {
        let word = value.to_possible_value().filter(|_| value != T::default());
        self.values(name, word.as_ref().map(|word| word.get_name()))
    }

    /// Files whose content the `key` covers.
    pub fn paths(self, name: &str, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.values(name, paths.into_iter().map(|path| absolute(path.as_ref())))
    }

    /// Files whose content decides the result.
    pub fn files<'a>(
        mut self,
        name: &str,
        paths: impl IntoIterator<Item = &'a Path>,
    ) -> Result<Self> {
        for path in paths {
            self.files.push((absolute(path), file_digest(path)?));
            self = self.paths(name, [path]);
        }
        Ok(self)
    }

    pub fn keyed(self, key: u64) -> Self {
        Self { key: Some(key), ..self }
    }

    /// One of its files that is still there, and has other content now.
    pub fn changed_file(&self) -> Option<PathBuf> {
        let has_changed = |(path, digest): &&(String, u64)| {
            let path = Path::new(path);
            // Standard input and the pipes of a shell are other files in each process.
            let is_lasting =
                path.is_file() && !path.starts_with("/dev/fd") && !path.ends_with("stdin");
            is_lasting && file_digest(path).is_ok_and(|found| found != *digest)
        };
        self.files.iter().find(has_changed).map(|(path, _)| path.into())
    }

    pub fn text(&self) -> String {
        serde_json::to_string(self).expect("plain data can always be serialised")
    }

    /// The text for evidence. Evidence whose alignments are gone is known by it, so a new option
    /// may add to it only when it is not at its default.
    pub fn text_of_evidence(max_pileup: usize, keeps_duplicates: bool) -> String {
        format!(
            "Options {{ max_pileup: {max_pileup}, keep_unmarked_duplicates: {keeps_duplicates} }}"
        )
    }

    /// `None` for the other files of releases up to 0.2.0, which did not record their flags.
    pub fn parse(text: &str) -> Option<Self> {
        let Some(rest) = text.strip_prefix("Options { max_pileup: ") else {
            return serde_json::from_str(text).ok();
        };
        let (max_pileup, rest) = rest.split_once(',')?;
        let settings = Self::default().value("max-pileup", max_pileup.parse().ok()?, USUAL_PILEUP);
        Some(settings.flag("keep-unmarked-duplicates", rest.contains("duplicates: true")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_departures_from_the_defaults_are_recorded_and_they_are_read_back() {
        let settings = Settings::default().value("a", 1, 1).value("b", 0.5, 1.0).flag("c", true);
        assert_eq!(settings.flags, ["--b=0.5", "--c"]);
        assert_eq!(Settings::parse(&settings.text()), Some(settings));
        assert_eq!(Settings::parse("scan-fraction=0.5 false-peaks=20"), None);
        let flags = |text: String| Settings::parse(&text).unwrap().flags;
        assert_eq!(flags(Settings::text_of_evidence(USUAL_PILEUP, false)), [""; 0]);
        assert_eq!(
            flags(Settings::text_of_evidence(64, true)),
            ["--max-pileup=64", "--keep-unmarked-duplicates"]
        );
    }
}
