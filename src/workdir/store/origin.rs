//! What a file was made from.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::Kind;

pub(super) const THIS_PROGRAM: &str = concat!("svpipe ", env!("CARGO_PKG_VERSION"));
pub(super) const USER: &str = "the user";

/// All that decides a file's content. Equal origins promise equal files.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Origin {
    /// The release that wrote the file, since another may compute otherwise.
    pub maker: String,
    /// The digest of the reference.
    pub reference: u64,
    pub samples: Vec<String>,
    pub settings: String,
    /// The name and the content digest of each intermediate that was read.
    pub inputs: Vec<(String, u64)>,
}

impl Origin {
    /// A file's name among the inputs. It has no folder, so that a work directory can be moved.
    pub fn input_name(path: &Path) -> String {
        path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The origin of a file that stands in for a stage's own. The stage leaves such a file alone.
    pub fn by_user(reference: u64, samples: Vec<String>) -> Self {
        Self { maker: USER.into(), reference, samples, settings: String::new(), inputs: Vec::new() }
    }

    pub(super) fn is_by_user(&self) -> bool {
        self.maker == USER
    }

    /// Refuses a per-sample file that belongs to another sample.
    pub fn check_sample(&self, kind: Kind, path: &Path, sample: &str) -> Result<()> {
        check_names(kind, path, &self.samples, sample)
    }
}

pub(super) fn check_names(kind: Kind, path: &Path, found: &[String], sample: &str) -> Result<()> {
    if found.iter().any(|name| name == sample) {
        return Ok(());
    }
    Err(kind.refusal(path, format!("is of sample {}, not of {sample}", found.join(", "))))
}

/// Identifies a file that an option names.
pub(crate) fn file_digest(path: &Path) -> Result<u64> {
    // A pipe can be read only once, so what is made from it is never current.
    if crate::formats::text::is_stream(path) {
        return Ok(std::time::UNIX_EPOCH.elapsed()?.as_nanos() as u64);
    }
    of_content(path).map_err(|error| anyhow::anyhow!("cannot read {}: {error}", path.display()))
}

fn of_content(path: &Path) -> std::io::Result<u64> {
    let (mut file, mut buffer) = (std::fs::File::open(path)?, vec![0; 1 << 16]);
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    while let read @ 1.. = std::io::Read::read(&mut file, &mut buffer)? {
        hasher.update(&buffer[..read]);
    }
    Ok(hasher.digest())
}
