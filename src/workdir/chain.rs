//! Whether the files behind a stage's inputs still fit each other.
//!
//! A file is stale if something that it was made from has other content now, or is stale itself.
//! A file that was only deleted makes nothing stale, since what was made from it is still right.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Error, Result, anyhow};
use rustc_hash::{FxHashMap, FxHashSet};

use super::arguments;
use super::batch::Batch;
use super::manifest::{Manifest, ROLES_INPUT, Run, Sample, read_plan};
use super::product::{Product, Recipes, Route};
use super::settings::Settings;
use super::stage::Stage;
use super::store::{Header, Origin};

/// Why a file cannot be used, with the stage that cures that.
type Fault = (Stage, Error);

pub(crate) struct Chain<'a> {
    run: &'a Run,
    recipes: Recipes<'a>,
    /// Set for the job of one sample, which cannot afford to open the files of all the others.
    only_sample: Option<usize>,
    /// Set for the job of one sample or shard, which cannot afford to read the user's files through.
    is_partial: bool,
    /// `None` for a file that is missing or damaged.
    headers: FxHashMap<Product, Option<Rc<Header>>>,
    /// Whether each file that was visited, and all behind it, can be used.
    verdicts: FxHashMap<Product, bool>,
    /// The missing files whose making has been asked for.
    wanted: FxHashSet<Product>,
    /// By their ranks, the stages that must run, each with its first fault.
    due: BTreeMap<usize, (Stage, Option<Error>)>,
    /// The work directories that lend evidence. `None` for one that has lost its plan.
    lenders: FxHashMap<PathBuf, Option<Rc<Lender>>>,
}

struct Lender {
    manifest: Manifest,
    shards: usize,
    territory: (String, u64),
}

impl<'a> Chain<'a> {
    pub fn new(run: &'a Run) -> Self {
        Self {
            run,
            recipes: Recipes::new(run),
            only_sample: None,
            is_partial: false,
            headers: FxHashMap::default(),
            verdicts: FxHashMap::default(),
            wanted: FxHashSet::default(),
            due: BTreeMap::new(),
            lenders: FxHashMap::default(),
        }
    }

    /// The lighter check of a job among many. The stages that follow check the rest.
    pub fn light(run: &'a Run, sample: Option<usize>) -> Self {
        Self { only_sample: sample, is_partial: true, ..Self::new(run) }
    }

    /// Refuses files that are missing or stale, and names the stages to run first.
    pub fn require(&mut self, products: impl IntoIterator<Item = Product>) -> Result<()> {
        for product in products {
            if !self.is_ready(product) {
                self.want(product);
            }
        }
        let mut due = std::mem::take(&mut self.due).into_values();
        let Some((first, fault)) = due.next() else { return Ok(()) };
        let fault = fault.unwrap_or_else(|| anyhow!("run {first} again"));
        let later: Vec<_> = due.map(|(stage, _)| stage.binary()).collect();
        Err(if later.is_empty() {
            fault
        } else {
            anyhow!("{fault:#}, and then {}", later.join(", "))
        })
    }

    /// Whether a file is there, and neither it nor any behind it is stale.
    pub fn is_ready(&mut self, product: Product) -> bool {
        self.is_sound(product) && self.header(product).is_some()
    }

    pub fn header(&mut self, product: Product) -> Option<Rc<Header>> {
        let read = || Header::read(product.kind(), &product.path(self.run)).ok().map(Rc::new);
        self.headers.entry(product).or_insert_with(read).clone()
    }

    /// Every file that the check has come by, in the order of the stages.
    pub fn visited(&self) -> Vec<(Product, Rc<Header>)> {
        let header = |&product: &Product| Some((product, self.headers.get(&product)?.clone()?));
        let mut visited: Vec<_> = self.verdicts.keys().filter_map(header).collect();
        visited.sort_by_key(|(product, _)| *product);
        visited
    }

    fn note(&mut self, stage: Stage, fault: Option<Error>) {
        let entry = &mut self.due.entry(stage.rank()).or_insert((stage, None)).1;
        *entry = entry.take().or(fault);
    }

    /// Asks for a file to be made again, and so for those of its inputs that are missing.
    fn want(&mut self, product: Product) {
        if !self.wanted.insert(product) {
            return;
        }
        let fault = Header::read(product.kind(), &product.path(self.run)).err();
        if fault.is_some() {
            self.note(product.kind().stage(), fault);
        }
        for input in self.inputs(product) {
            if !self.is_ready(input) {
                self.want(input);
            }
        }
    }

    fn inputs(&mut self, product: Product) -> Vec<Product> {
        let route = match self.header(product) {
            // What names loci by their ranks needs those very loci. Other imports need nothing.
            Some(header) if header.is_imported() => {
                return Vec::from_iter((product > Product::Loci).then_some(Product::Loci));
            }
            Some(header) => Route::taken(&header.origin),
            None if matches!(product, Product::Candidates { .. } | Product::Loci) => {
                arguments::route(&self.run.work)
            }
            None => Route::default(),
        };
        self.recipes.inputs(product, route)
    }

    fn is_sound(&mut self, product: Product) -> bool {
        if let Some(&verdict) = self.verdicts.get(&product) {
            return verdict;
        }
        let (inputs, mut is_sound) = (self.inputs(product), true);
        for &input in &inputs {
            is_sound &= self.skips(product, input) || self.is_sound(input);
        }
        let fault = match self.header(product) {
            Some(header) => self.fault(product, &header, &inputs),
            None if product.path(self.run).exists() => {
                let fault = Header::read(product.kind(), &product.path(self.run)).err();
                fault.map(|fault| (product.kind().stage(), fault))
            }
            None => None,
        };
        is_sound &= fault.is_none();
        match fault {
            Some((stage, fault)) => self.note(stage, Some(fault)),
            None if !is_sound => self.note(product.kind().stage(), None),
            None => {}
        }
        self.verdicts.insert(product, is_sound);
        is_sound
    }

    fn fault(&mut self, product: Product, header: &Header, inputs: &[Product]) -> Option<Fault> {
        let (kind, path) = (product.kind(), product.path(self.run));
        let fault = match product {
            Product::Evidence { sample, .. }
                if self.run.manifest.samples[sample].lender.is_some() =>
            {
                return self.fault_of_loan(sample, &path, header);
            }
            _ => self.change(product, header, inputs)?,
        };
        let cure = if header.is_imported() { ", or import it again" } else { "" };
        Some((kind.stage(), anyhow!("{}{cure}", kind.refusal(&path, fault))))
    }

    /// What has changed since a file was made, in words that follow its path.
    fn change(&mut self, product: Product, header: &Header, inputs: &[Product]) -> Option<String> {
        const OTHER_PLAN: &str = "was made for other samples, reads, regions or shards";
        let (run, found) = (self.run, &header.origin);
        let settings = Settings::parse(&found.settings).filter(|_| !self.is_partial);
        if let Some(file) = settings.and_then(|settings| settings.changed_file()) {
            return Some(format!("was made from an earlier {}", file.display()));
        }
        let (mut paths, mut digests) = (Vec::new(), Vec::new());
        for &input in inputs {
            if let Some(header) =
                (!self.skips(product, input)).then(|| self.header(input)).flatten()
            {
                let path = input.path(run);
                digests.push((Origin::input_name(&path), header.content));
                paths.push(path);
            }
        }
        let unknown = inputs.len() - digests.len();
        let expected = product.origin(run, found.settings.clone(), digests).ok()?;
        let expected = Origin { maker: found.maker.clone(), ..expected };
        if header.is_imported() {
            let is_valid =
                unknown > 0 || found.inputs.iter().all(|input| expected.inputs.contains(input));
            return (!is_valid).then(|| "was imported for other loci or samples".to_owned());
        }
        if found.reference != expected.reference {
            return Some("was made for another reference".to_owned());
        }
        if matches!(product, Product::Evidence { .. }) && found.samples != expected.samples {
            let [found, expected] = [found, &expected].map(|origin| origin.samples.join(", "));
            return Some(format!("is of sample {found}, not of {expected}"));
        }
        if let Some(is_same) = header.table_has(&expected) {
            let is_stale = !is_same && unknown == 0 && !header.is_of_first_release();
            return is_stale.then(|| "was made from other reads or statistics".to_owned());
        }
        let recorded: FxHashSet<_> = found.inputs.iter().collect();
        let is_excused = |name: &String| match product {
            // Evidence outlives its alignments, whatever it knew of the contigs' roles.
            Product::Evidence { sample, .. } => {
                name == ROLES_INPUT
                    && (!header.is_of_this_release() || run.manifest.samples[sample].is_gone())
            }
            _ => {
                header.is_of_first_release()
                    && !found.inputs.iter().any(|input| input.0 == *name && name.contains('.'))
            }
        };
        let changed = expected
            .inputs
            .iter()
            .position(|input| !recorded.contains(input) && !is_excused(&input.0));
        let has_lost_inputs =
            found.inputs.len() > expected.inputs.len() + unknown && !header.is_of_first_release();
        match changed.map(|rank| paths.get(rank)) {
            Some(Some(path)) if found.samples == expected.samples => {
                Some(format!("was made from another {}", path.display()))
            }
            Some(_) => Some(OTHER_PLAN.to_owned()),
            None => has_lost_inputs.then(|| OTHER_PLAN.to_owned()),
        }
    }

    /// Whether the check leaves out the files of the other samples behind one of a large run.
    fn skips(&self, product: Product, input: Product) -> bool {
        let is_others = input.sample().zip(self.only_sample).is_some_and(|(one, only)| one != only);
        is_others && product.sample().is_none() && Batch::is_large(self.run)
    }

    /// Evidence that lies in another work directory must fit this run's plan, and that directory's.
    fn fault_of_loan(&mut self, sample: usize, path: &Path, header: &Header) -> Option<Fault> {
        let (run, (home, shards)) = (self.run, self.run.evidence_home(sample));
        let (planned, folder) = (&run.manifest.samples[sample], home.path().display());
        let open = || {
            let (manifest, plan) =
                (Manifest::read(&home).ok()?, read_plan(&home, run.reference.contigs()).ok()?);
            Some(Rc::new(Lender {
                territory: manifest.territory_input(&plan),
                shards: plan.len(),
                manifest,
            }))
        };
        let lender = self.lenders.entry(home.path().into()).or_insert_with(open).clone();
        let mut expected = vec![Sample::reads_input(&[planned])];
        if let Some(lender) = lender
            && let Some(lent) =
                lender.manifest.samples.iter().find(|lent| lent.name == planned.name)
        {
            if lent.reads_digest() != planned.reads_digest() || lender.shards != shards {
                let fault = anyhow!(
                    "{folder} has other reads or shards than this run was planned with; rerun sv-plan"
                );
                return Some((Stage::Plan, fault));
            }
            expected.push(lender.territory.clone());
        }
        let is_stale = !expected.iter().all(|input| header.origin.inputs.contains(input));
        let fault = anyhow!(
            "{} is older than the plan of {folder}; run sv-extract --work-dir {folder}",
            path.display()
        );
        is_stale.then_some((Stage::Extract, fault))
    }
}
