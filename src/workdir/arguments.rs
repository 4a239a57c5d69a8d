//! The command line that a work directory remembers, so that a rerun needs only what changes.
//!
//! After its signature the file has one argument a line, with absolute paths: `--work-dir` first,
//! and the alignments last, after `--`. A backslash is written `\\` and a line break `\n`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::product::Route;
use super::stage::Stage;
use super::store::{WorkDir, way, write_if_changed};

/// The options that name what a run writes.
pub(crate) const OUTPUTS: [&str; 5] = ["output", "tracks", "target-table", "segments", "table"];

const SIGNATURE: &str = "#svpipe arguments 1";
const WORK_DIR: &str = "work-dir";

/// An option with one of its values, a flag, or an alignment file, whose name is empty.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Argument {
    pub name: String,
    pub value: Option<OsString>,
}

impl Argument {
    pub fn new(name: &str, value: Option<impl Into<OsString>>) -> Self {
        Self { name: name.to_owned(), value: value.map(Into::into) }
    }

    pub fn flag(name: &str) -> Self {
        Self { name: name.to_owned(), value: None }
    }

    /// Reads `--name` or `--name=value`.
    pub fn parse(word: &OsStr) -> Option<Self> {
        let mut parts = word.as_bytes().strip_prefix(b"--")?.splitn(2, |&byte| byte == b'=');
        Some(Self::new(str::from_utf8(parts.next()?).ok()?, parts.next().map(OsStr::from_bytes)))
    }

    pub fn word(&self) -> OsString {
        let flag = OsString::from(format!("--{}", self.name));
        match &self.value {
            Some(value) if self.is_alignments() => value.clone(),
            Some(value) => [&flag, value].map(OsString::as_os_str).join(OsStr::new("=")),
            None => flag,
        }
    }

    pub fn is_alignments(&self) -> bool {
        self.name.is_empty()
    }

    /// Whether it names something that the run writes.
    pub fn is_output(&self) -> bool {
        OUTPUTS.contains(&self.name.as_str())
    }

    /// Whether it takes the place of a remembered argument. Given sites and a catalogue exclude each other.
    pub fn replaces(&self, earlier: &Self) -> bool {
        let is_known_alleles =
            |argument: &Self| ["sites", "catalog"].contains(&argument.name.as_str());
        self.name == earlier.name || is_known_alleles(self) && is_known_alleles(earlier)
    }

    /// Whether it names a pipe, which cannot be read again.
    pub fn is_piped(&self) -> bool {
        self.value.as_deref().map(Path::new).is_some_and(|path| {
            path == Path::new("-")
                || crate::formats::text::is_stream(path)
                || path.starts_with("/dev/fd")
        })
    }
}

/// Whether a command has both the reads and the reference, and so needs nothing of an earlier one.
pub(crate) fn is_whole(arguments: &[Argument]) -> bool {
    let has = |name: &str| arguments.iter().any(|argument| argument.name == name);
    has("reference") && (has("") || has("inputs"))
}

/// A command line: the options, `--`, and the alignments.
pub(crate) fn words(arguments: &[Argument]) -> Vec<OsString> {
    let part = |is_alignments| {
        arguments
            .iter()
            .filter(move |argument| argument.is_alignments() == is_alignments)
            .map(Argument::word)
    };
    part(false).chain(["--".into()]).chain(part(true)).collect()
}

fn escaped(word: &OsString) -> Vec<u8> {
    let byte = |&byte: &u8| match byte {
        b'\\' => br"\\".to_vec(),
        b'\n' => br"\n".to_vec(),
        _ => vec![byte],
    };
    word.as_bytes().iter().flat_map(byte).chain([b'\n']).collect()
}

fn unescaped(line: &[u8]) -> OsString {
    let mut bytes = line.iter().copied();
    let next = || match bytes.next()? {
        b'\\' => bytes.next().map(|byte| if byte == b'n' { b'\n' } else { byte }),
        byte => Some(byte),
    };
    OsString::from_vec(std::iter::from_fn(next).collect())
}

fn write(path: &Path, arguments: &[Argument]) -> Result<()> {
    let lines = [vec![SIGNATURE.into()], words(arguments)].concat();
    write_if_changed(path, &lines.iter().flat_map(escaped).collect::<Vec<_>>())
}

/// Empty if there is no such file.
fn read(path: &Path) -> Result<Vec<Argument>> {
    if !path.exists() {
        return Ok(Vec::new());
    }
    let text = std::fs::read(path)?;
    let lines = text.strip_suffix(b"\n").unwrap_or(&text).split(|&byte| byte == b'\n');
    let (mut lines, mut arguments) = (lines.map(unescaped), Vec::<Argument>::new());
    ensure!(
        lines.next().is_some_and(|line| line == SIGNATURE),
        "it does not start with {SIGNATURE}"
    );
    for line in lines.by_ref().take_while(|line| line != "--") {
        match (Argument::parse(&line), arguments.last_mut()) {
            (Some(argument), _) => arguments.push(argument),
            (None, Some(Argument { value: value @ None, .. })) => *value = Some(line),
            (None, _) => bail!("{} is no option", line.display()),
        }
    }
    arguments.extend(lines.map(|line| Argument::new("", Some(line))));
    Ok(arguments)
}

/// `work` and the paths among the arguments must be absolute.
pub(crate) fn remember(work: &WorkDir, arguments: &[Argument]) -> Result<()> {
    write(&work.arguments(), &[&[Argument::new(WORK_DIR, Some(work.path()))], arguments].concat())
}

/// The arguments of the last `sv-call`, which are none if there was none.
///
/// If the work directory has been moved or copied, the outputs follow it, as does a file that went with it.
pub(crate) fn recall(work: &WorkDir) -> Result<Vec<Argument>> {
    let (file, now) = (work.arguments(), std::path::absolute(work.path())?);
    let mut arguments = read(&file).with_context(|| format!("cannot use {}", file.display()))?;
    let old = arguments.extract_if(.., |argument| argument.name == WORK_DIR).last();
    let Some(old) = old.and_then(|argument| argument.value).map(PathBuf::from) else {
        return Ok(arguments);
    };
    if is_same_place(&old, &now) {
        return Ok(arguments);
    }
    let is_copy = WorkDir::new(&old).arguments().exists();
    for argument in &mut arguments {
        let is_file = |path: &&Path| path.is_absolute() && !argument.is_piped();
        let Some(path) = argument.value.as_deref().map(Path::new).filter(is_file) else { continue };
        let moved = followed(path, &old, &now);
        let has_folder = moved.parent().is_some_and(Path::is_dir);
        let place = match argument.is_output() {
            // The original keeps its own outputs.
            true if is_copy && (!has_folder || is_same_place(&moved, path)) => {
                named_after(&now, path)
            }
            true if is_copy || path.parent() == old.parent() => moved,
            _ if !path.exists() && moved.exists() => moved,
            _ => continue,
        };
        argument.value = Some(place.into());
    }
    Ok(arguments)
}

pub(crate) fn is_same_place(one: &Path, other: &Path) -> bool {
    one == other
        || one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

/// The place that has the same way from the folder `now` as `path` has from the folder `old`.
fn followed(path: &Path, old: &Path, now: &Path) -> PathBuf {
    let mut moved = PathBuf::new();
    for step in now.iter().chain(&way(old, path)) {
        if step == ".." {
            moved.pop();
        } else {
            moved.push(step);
        }
    }
    moved
}

/// Such as `copy.calls.vcf.gz` beside `copy.work`, for the output `calls.vcf.gz`.
fn named_after(work: &Path, output: &Path) -> PathBuf {
    let names = [work.file_stem(), output.file_name()].map(Option::unwrap_or_default);
    work.with_file_name(names.join(OsStr::new(".")))
}

/// The route that the remembered options take through the stages.
pub(crate) fn route(work: &WorkDir) -> Route {
    let arguments = read(&work.arguments()).unwrap_or_default();
    let has = |name: &str| arguments.iter().any(|argument| argument.name == name);
    Route {
        no_scan: has("no-scan"),
        no_assemble: has("no-assemble"),
        has_sites: has("sites"),
        has_catalog: has("catalog"),
    }
}

/// Notes the options that a stage has now been given by hand, and returns those that it had before.
pub(crate) fn note_given_by_hand(
    work: &WorkDir,
    stage: Stage,
    given: &[Argument],
) -> Result<Vec<Argument>> {
    let path = work.given_by_hand(stage);
    // A damaged note only has nothing to tell.
    let earlier = read(&path).unwrap_or_default();
    if !given.is_empty() {
        write(&path, given)?;
    } else if path.exists() {
        // Another job of the stage may just have removed it.
        let _ = std::fs::remove_file(&path);
    }
    Ok(earlier)
}

/// The arguments as a message shows them.
pub(crate) fn listed(arguments: &[Argument]) -> String {
    let words: Vec<_> =
        arguments.iter().map(|argument| argument.word().to_string_lossy().into_owned()).collect();
    words.join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_stays_on_its_line() {
        let name = OsString::from_vec(b"a\\n\n\xff\\".to_vec());
        let line = escaped(&name);
        let (last, rest) = line.split_last().unwrap();
        assert_eq!((*last, rest.contains(&b'\n'), unescaped(rest)), (b'\n', false, name));
    }
}
