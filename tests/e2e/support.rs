//! Running the binaries in a temporary folder.

mod counted;
mod miniature;
mod simulated;
mod snapshot;
mod terminal;
mod vcf;
mod ways;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

pub use counted::Counted;
pub use miniature::{Miniature, Piece};
pub use simulated::{reverse_complement, words};
pub use snapshot::Snapshot;
pub use terminal::{Ended, Terminal};
pub use vcf::{Record, Vcf};
pub use ways::{Way, checkout};

/// The folder of the binaries under test.
pub fn binaries() -> PathBuf {
    let test = std::env::current_exe().unwrap();
    test.ancestors().nth(2).unwrap().to_owned()
}

/// A temporary folder in which commands run, so that their paths can be relative.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn vcf(&self, name: impl AsRef<Path>) -> Vcf {
        Vcf::read(self.path(name))
    }

    pub fn command(&self, binary: &str, arguments: &[impl AsRef<OsStr>]) -> Command {
        let mut command = Command::new(binaries().join(binary));
        command.current_dir(self.root()).args(arguments);
        command
    }

    /// Runs a binary that must succeed.
    #[track_caller]
    pub fn run(&self, binary: &str, arguments: &[impl AsRef<OsStr>]) -> Printed {
        succeed(&mut self.command(binary, arguments))
    }

    /// Runs a shell script that must succeed, with the binaries on its path.
    #[track_caller]
    pub fn shell(&self, script: &str) -> Printed {
        succeed(&mut self.script(script))
    }

    pub fn script(&self, script: &str) -> Command {
        let path = format!("{}:{}", binaries().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command.args(["-ec", script]).env("PATH", path).current_dir(self.root());
        command
    }

    /// Runs a binary that must fail without a panic, and gives its message.
    #[track_caller]
    pub fn refusal(&self, binary: &str, arguments: &[impl AsRef<OsStr>]) -> String {
        fail(&mut self.command(binary, arguments))
    }
}

/// What a command printed.
pub struct Printed {
    pub stdout: String,
    pub stderr: String,
}

impl From<&Output> for Printed {
    fn from(output: &Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

#[track_caller]
pub fn succeed(command: &mut Command) -> Printed {
    let output = command.output().unwrap();
    let printed = Printed::from(&output);
    assert!(output.status.success(), "{command:?} failed:\n{}", printed.stderr);
    printed
}

#[track_caller]
pub fn fail(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let message = Printed::from(&output).stderr;
    assert!(
        matches!(output.status.code(), Some(1 | 2)),
        "{command:?} ended with {}:\n{message}",
        output.status
    );
    assert!(!message.contains("panicked"), "{message}");
    message
}

/// The shell commands of a page of the manual, block by block.
pub fn commands_of(page: &str) -> Vec<String> {
    let page = std::fs::read_to_string(checkout(page)).unwrap();
    page.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0.to_owned()).collect()
}

/// Some `columns` of each row of a table, with spaces between them.
pub fn columns_of(table: &str, columns: &str) -> Vec<String> {
    let mut rows = table.lines().map(|line| Vec::from_iter(line.split('\t')));
    let header = rows.next().unwrap();
    let ranks: Vec<_> = columns
        .split(' ')
        .map(|name| header.iter().position(|known| *known == name).unwrap())
        .collect();
    rows.map(|row| Vec::from_iter(ranks.iter().map(|&rank| row[rank])).join(" ")).collect()
}

/// Checks that a text holds some phrases, wherever its lines are broken.
#[track_caller]
pub fn assert_says(text: &str, phrases: &[&str]) {
    let joined = words(text).join(" ");
    for phrase in phrases {
        assert!(joined.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}
