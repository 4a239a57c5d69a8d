//! The command line that a work directory remembers, so that a rerun needs only what changes.
//!
//! After its signature the file has one argument a line, with absolute paths: `--work-dir` first,
//! and the alignments last, after `--`. A backslash is written `\\` and a line break `\n`.

use std::any::TypeId;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Arg, Args, Command, FromArgMatches};

use super::Options;
use super::options::OUTPUT;
use super::steps::STEPS;
use crate::formats::text::{is_stream, read_paths};
use crate::workdir::store::{WorkDir, way, write_if_changed};

const SIGNATURE: &str = "#svpipe arguments 1";
const WORK_DIR: &str = "--work-dir=";

/// An option with one of its values, or with none if it is a flag.
type Word = (Arg, Option<OsString>);

fn words(options: &Options) -> Vec<Word> {
    let arguments = STEPS.iter().flat_map(|step| step.arguments());
    let of = |argument: Arg| match argument.get_action().takes_values() {
        true => Vec::from_iter(
            options
                .values(argument.get_id().as_str())
                .map(|own| (argument.clone(), Some(own.into()))),
        ),
        false => vec![(argument, None)],
    };
    arguments.filter(|own| options.has(own.get_id().as_str())).flat_map(of).collect()
}

fn spelled(words: &[Word], work: &Path) -> Vec<OsString> {
    let joined = |flag: String, value: &OsStr| [flag.as_ref(), value].join(OsStr::new(""));
    let (mut flags, mut inputs) = (vec![joined(WORK_DIR.into(), work.as_ref())], vec!["--".into()]);
    for (argument, value) in words {
        match (argument.get_long(), value) {
            (Some(long), Some(value)) => flags.push(joined(format!("--{long}="), value)),
            (Some(long), None) => flags.push(format!("--{long}").into()),
            (None, value) => inputs.extend(value.clone()),
        }
    }
    [flags, inputs].concat()
}

fn parsed(line: Vec<OsString>) -> Result<Options> {
    let command = Options::augment_args(Command::new("sv-call").no_binary_name(true));
    let given = command.try_get_matches_from(line).map_err(|error| {
        let text = error.to_string();
        anyhow!("{}", text.lines().next().unwrap_or("").trim_start_matches("error: "))
    })?;
    Ok(Options::from_arg_matches(&given)?)
}

/// The file that a word names, if it names one.
fn path_of((argument, value): &Word) -> Option<&Path> {
    let path = Path::new(value.as_ref()?);
    let may_be_file = ["regions", "ploidy"].contains(&argument.get_id().as_str());
    let is_path = argument.get_value_parser().type_id() == TypeId::of::<PathBuf>();
    (is_path && path != Path::new("-") || may_be_file && path.is_file()).then_some(path)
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

pub(super) fn remember(options: &Options, work: &WorkDir) -> Result<()> {
    let mut words = words(options);
    for word in &mut words {
        if let Some(path) = path_of(word) {
            word.1 = Some(std::path::absolute(path)?.into());
        }
    }
    let lines = [vec![SIGNATURE.into()], spelled(&words, work.path())].concat();
    write_if_changed(&work.arguments(), &lines.iter().flat_map(escaped).collect::<Vec<_>>())
}

/// If the work directory has been moved, the output follows it, as does a file that went with it.
fn recall(work: &WorkDir) -> Result<Vec<Word>> {
    let text = std::fs::read(work.arguments())?;
    let lines = text.strip_suffix(b"\n").unwrap_or(&text).split(|&byte| byte == b'\n');
    let mut lines = lines.map(unescaped);
    ensure!(lines.next().is_some_and(|own| own == SIGNATURE), "it does not start with {SIGNATURE}");
    let earlier = parsed(lines.collect())?;
    let (mut words, old) = (words(&earlier), earlier.work_dir());
    for word in words.iter_mut().filter(|_| old != work.path()) {
        let Some(path) = word.1.as_ref().map(Path::new).filter(|own| own.is_absolute()) else {
            continue;
        };
        let mut moved = work.path().to_owned();
        for step in &way(&old, path) {
            if step != ".." {
                moved.push(step);
            } else {
                moved.pop();
            }
        }
        let is_beside = word.0.get_id() == OUTPUT && path.parent() == old.parent();
        if is_beside || !path.exists() && moved.exists() {
            word.1 = Some(moved.into());
        }
    }
    Ok(words)
}

/// The options with their lists read out, and if they lack the reads or the reference, with those of the last run.
pub(super) fn completed(options: &Options, work: &WorkDir) -> Result<Options> {
    let mut own = words(options);
    let lists: Vec<_> = own.extract_if(.., |word| word.0.get_id() == "inputs").collect();
    for list in lists.iter().filter_map(|list| list.1.as_ref()) {
        let listed = read_paths(list.as_ref())?.into_iter();
        own.extend(listed.map(|path| (Arg::new("alignments"), Some(path.into()))));
    }
    let mut keeps_plan = false;
    let has_reads = own.iter().any(|word| word.0.is_positional());
    if !has_reads || !options.has("reference") {
        let (file, folder) = (work.arguments(), options.work_dir());
        ensure!(
            file.exists(),
            "{} remembers no run; give --reference, --output and the alignments",
            folder.display()
        );
        let mut earlier = recall(work).with_context(|| format!("cannot use {}", file.display()))?;
        let is_replaced = |word: &Word| match word.0.get_id().as_str() {
            "alignments" => has_reads,
            "sites" | "catalog" => options.has("sites") || options.has("catalog"),
            id => options.has(id),
        };
        earlier.retain(|word| !is_replaced(word));
        let planned = STEPS[0].arguments();
        let is_planned = |word: &&Word| planned.iter().any(|own| own.get_id() == word.0.get_id());
        let is_piped = |value: &OsString| {
            let path = Path::new(value);
            value == "-" || is_stream(path) || path.starts_with("/dev/fd")
        };
        keeps_plan = earlier.iter().filter(is_planned).flat_map(|word| &word.1).any(is_piped);
        ensure!(
            !keeps_plan || !own.iter().any(|word| is_planned(&word)),
            "an input of the last run came through a pipe; to change the inputs, give them all"
        );
        own.extend(earlier);
    }
    let given = parsed(spelled(&own, work.path()))?.given;
    let whole = Options { mode: options.mode.clone(), given, keeps_plan };

    ensure!(whole.has(OUTPUT) || whole.mode.extract_only, "give --output, the VCF to write");
    Ok(whole)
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
