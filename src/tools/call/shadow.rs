//! Temporary stand-ins for a work directory, in which stages run without changing it.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;

use super::memory;
use super::steps::{STEPS, Step};
use crate::cli::{self, Job, Stage};
use crate::workdir::arguments::Argument;
use crate::workdir::chain::Chain;
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;
use crate::workdir::provenance::Provenance;
use crate::workdir::store::WorkDir;

/// A folder with copies of the plan of a work directory, as far as it has one.
pub(super) struct Shadow {
    pub work: WorkDir,
    original: WorkDir,
    _folder: TempDir,
}

impl Shadow {
    fn new(original: &WorkDir) -> Result<Self> {
        let folder = TempDir::with_prefix("svpipe-").context("cannot make a folder in TMPDIR")?;
        let original = WorkDir::new(std::path::absolute(original.path())?);
        let shadow = Self { work: WorkDir::new(folder.path()), original, _folder: folder };
        shadow.take(&shadow.original.manifest(), false)?;
        shadow.take(&shadow.original.plan(), false)?;
        Ok(shadow)
    }

    /// A shadow in which `sv-plan` finds what it prepared before, and the evidence that it may need.
    pub fn for_planning(original: &WorkDir) -> Result<Self> {
        let shadow = Self::new(original)?;
        let (folder, [_, nearby]) = (shadow.original.path(), shadow.original.reference_links());
        for entry in fs::read_dir(folder.join("prepared")).into_iter().flatten().flatten() {
            if !entry
                .path()
                .as_os_str()
                .as_encoded_bytes()
                .starts_with(nearby.as_os_str().as_encoded_bytes())
            {
                shadow.take(&entry.path(), true)?;
            }
        }
        shadow.take(&folder.join("evidence"), true)?;
        for entry in fs::read_dir(shadow.original.kept()).into_iter().flatten().flatten() {
            shadow.take(&entry.path(), true)?;
        }
        Ok(shadow)
    }

    /// Copies a file of the original, or links one that nothing will write to. A missing one is left out.
    fn take(&self, path: &Path, is_read_only: bool) -> Result<()> {
        let Some(name) = path.strip_prefix(self.original.path()).ok().filter(|_| path.exists())
        else {
            return Ok(());
        };
        let copy = self.work.path().join(name);
        let made =
            fs::create_dir_all(copy.parent().unwrap_or(&copy)).and_then(|()| match is_read_only {
                true => symlink(path, &copy),
                false => fs::read(path).and_then(|bytes| fs::write(&copy, bytes)),
            });
        made.with_context(|| {
            format!("cannot write {}; set TMPDIR to a folder with room", copy.display())
        })
    }
}

/// Reruns of a finished run under other options.
pub(crate) struct Trials {
    shadow: Shadow,
    /// The options that made the run's calls.
    usual: Vec<Argument>,
    /// The first stage that a trial may need.
    first: Stage,
}

impl Trials {
    /// The stage that has an option, and whether the option takes a value.
    pub fn owner(name: &str) -> Result<(Stage, bool)> {
        let owner = |step: &Step| {
            let option =
                step.arguments().into_iter().find(|option| option.get_long() == Some(name))?;
            Some((step.stage, option.get_action().takes_values()))
        };
        match STEPS.iter().find_map(owner) {
            Some((Stage::Plan, _)) => {
                bail!("--{name} changes the plan, so each value needs a run of its own")
            }
            Some(owner) if !Argument::flag(name).is_output() => Ok(owner),
            _ => bail!("--{name} is no option that changes the calls; sv-call --help lists those"),
        }
    }

    /// `names` are the options that the trials set.
    pub fn new(work: &WorkDir, names: &[&str]) -> Result<Self> {
        let shadow = Shadow::new(work)?;
        let run = Run::open(shadow.original.path())?;
        let mut chain = Chain::new(&run);
        chain.require([Product::Calls])?;
        let mut first = Stage::Genotype;
        for &name in names {
            // These options leave out the stages before their own.
            let stage = match name {
                "no-scan" | "sites" | "catalog" => Stage::Scan,
                "no-assemble" => Stage::Assemble,
                _ => Self::owner(name)?.0,
            };
            first = std::cmp::min_by_key(first, stage, |stage| stage.rank());
        }
        let provenance = Provenance::of(&run, &chain);
        ensure!(
            provenance.is_known(),
            "an earlier release made {}; rerun sv-call there first",
            work.path().display()
        );
        for product in
            provenance.users.iter().filter(|product| product.kind().stage().rank() >= first.rank())
        {
            log::warn!(
                "{} is your own, so the options before it may change nothing",
                product.path(&run).display()
            );
        }
        let (reference, [link, _]) = (run.work.reference(), shadow.work.reference_links());
        for suffix in ["", ".fai", ".gzi"] {
            let [from, to] =
                [&reference, &link].map(|path| crate::genome::with_suffix(path, suffix));
            from.exists().then(|| symlink(from, to)).transpose()?;
        }
        for (product, _) in chain.visited() {
            let is_read_only = product.kind().stage().rank() < first.rank();
            shadow.take(&product.path(&run), is_read_only)?;
        }
        let usual = provenance.flags().filter_map(|flag| Argument::parse(flag.as_ref())).collect();
        Ok(Self { shadow, usual, first })
    }

    fn options(&self, set: &[Argument], unset: &[&str]) -> Result<super::Options> {
        let is_replaced = |usual: &Argument| {
            unset.contains(&usual.name.as_str()) || set.iter().any(|new| new.replaces(usual))
        };
        let usual = self.usual.iter().filter(|usual| !is_replaced(usual));
        let output = Argument::new("output", Some(self.shadow.work.path().join("calls.vcf")));
        memory::parsed(
            &usual.chain(set).cloned().chain([output]).collect::<Vec<_>>(),
            &self.shadow.work,
        )
    }

    /// Refuses the values that [`Self::run`] would.
    pub fn check(&self, set: &[Argument]) -> Result<()> {
        self.options(set, &[]).map(drop)
    }

    /// Reruns what some options touch, and returns the VCF, which lasts until the next trial.
    pub fn run(&self, set: &[Argument], unset: &[&str]) -> Result<PathBuf> {
        let (options, job) = (self.options(set, unset)?, Job::in_order(self.shadow.work.path()));
        let mut steps = options.steps().filter(|step| step.stage.rank() >= self.first.rank());
        cli::quietly(|| steps.try_for_each(|step| (step.run)(&job, &options.given)))?;
        Ok(options.output().into())
    }
}
