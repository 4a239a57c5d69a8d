//! The formats in which calls are written, by the name of the file.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Container {
    Vcf,
    Bcf,
    Bedpe,
}

impl Container {
    /// The format, and whether the name asks for its text to be bgzipped.
    pub fn of(path: &Path) -> (Self, bool) {
        let ends = |path: &Path, ending: &str| {
            path.extension().is_some_and(|name| name.eq_ignore_ascii_case(ending))
        };
        let is_packed = ends(path, "gz") || ends(path, "bgz");
        let inner = if is_packed { path.with_extension("") } else { path.to_owned() };
        match [("bcf", Self::Bcf), ("bedpe", Self::Bedpe)]
            .into_iter()
            .find(|(suffix, _)| ends(&inner, suffix))
        {
            Some((_, container)) => (container, is_packed && container != Self::Bcf),
            None => (Self::Vcf, is_packed),
        }
    }

    /// Whether a file of this name gets an index.
    pub fn is_indexed(path: &Path) -> bool {
        matches!(Self::of(path), (Self::Bcf, _) | (Self::Vcf, true))
    }
}
