//! How the calls of a run came about, as the files behind them record it.

use std::collections::BTreeMap;

use super::arguments;
use super::chain::Chain;
use super::manifest::Run;
use super::product::Product;
use super::settings::Settings;
use super::stage::Stage;
use super::store::{Header, Kind};

/// The options of one stage, and the files that were made with them.
struct Use {
    stage: Stage,
    flags: Vec<String>,
    products: Vec<Product>,
}

pub(crate) struct Provenance {
    /// The options and the operands of `sv-plan`. `None` if some file is of a release that did not record its options.
    plan: Option<Settings>,
    /// For each stage, the options that made most of its files.
    usual: Vec<Use>,
    /// The options that made the other files.
    exceptions: Vec<Use>,
    /// The files that the user imported or edited.
    pub users: Vec<Product>,
}

fn command(program: &str, words: impl IntoIterator<Item = String>) -> String {
    let quoted = |word: String| match word.contains([' ', '\'']) {
        true => format!(" '{}'", word.replace('\'', r"'\''")),
        false => format!(" {word}"),
    };
    program.to_owned() + &words.into_iter().map(quoted).collect::<String>()
}

impl Provenance {
    /// Of the files that a check has come by.
    pub fn of(run: &Run, chain: &Chain) -> Self {
        let manifest = Header::read(Kind::Manifest, &run.work.manifest());
        let mut plan = manifest.ok().and_then(|header| Settings::parse(&header.origin.settings));
        let (mut groups, mut users) = (BTreeMap::<_, Vec<Product>>::new(), Vec::new());
        for (product, header) in chain.visited() {
            users.extend(header.is_users.then_some(product));
            match Settings::parse(&header.origin.settings) {
                _ if header.is_imported() => {}
                Some(settings) => groups
                    .entry((product.kind().stage().rank(), settings.flags))
                    .or_default()
                    .push(product),
                None => plan = None,
            }
        }
        let mut uses: Vec<_> = (groups.into_iter())
            .map(|((_, flags), products)| Use {
                stage: products[0].kind().stage(),
                flags,
                products,
            })
            .collect();
        uses.sort_by_key(|group| (group.stage.rank(), std::cmp::Reverse(group.products.len())));
        let mut last = None;
        let (usual, exceptions) =
            uses.into_iter().partition(|group| last.replace(group.stage) != Some(group.stage));
        Self { plan, usual, exceptions, users }
    }

    /// Whether every file records its options.
    pub fn is_known(&self) -> bool {
        self.plan.is_some()
    }

    /// The options of the stages after `sv-plan` that depart from their defaults.
    pub fn flags(&self) -> impl Iterator<Item = &String> {
        self.usual.iter().flat_map(|group| &group.flags)
    }

    /// The `sv-call` that gives these calls, and then any stages that must follow it.
    pub fn commands(&self, run: &Run) -> Vec<String> {
        let mut commands = Vec::new();
        if let Some(Settings { flags, alignments, .. }) = &self.plan {
            let words = flags.iter().chain(self.flags()).cloned();
            commands.push(command("sv-call", words.chain(["--".into()]).chain(alignments.clone())));
        } else {
            let mut remembered = arguments::recall(&run.work).unwrap_or_default();
            remembered.retain(|argument| !argument.is_output());
            let words = arguments::words(&remembered)
                .into_iter()
                .map(|word| word.to_string_lossy().into_owned());
            commands.extend((!remembered.is_empty()).then(|| command("sv-call", words)));
            let known = self.usual.iter().filter(|group| !group.flags.is_empty());
            commands.extend(known.map(|group| command(group.stage.binary(), group.flags.clone())));
        }
        for Use { stage, flags, products } in &self.exceptions {
            let sample = |product: &Product| product.sample().filter(|_| stage.is_per_sample());
            // The shards of a borrowed sample are not this run's, and all have the same options.
            let shard = |product: &Product| {
                let is_lent = |sample: usize| run.manifest.samples[sample].lender.is_some();
                product.shard().filter(|_| {
                    !(*stage == Stage::Extract && product.sample().is_some_and(is_lent))
                })
            };
            let mut jobs: Vec<_> = products
                .iter()
                .map(|product| [("sample", sample(product)), ("shard", shard(product))])
                .collect();
            jobs.sort_unstable();
            jobs.dedup();
            for job in jobs {
                let job = job
                    .into_iter()
                    .filter_map(|(name, rank)| Some(format!("--{name}={}", rank? + 1)));
                commands.push(command(
                    stage.binary(),
                    job.chain(["--defaults".into()]).chain(flags.clone()),
                ));
            }
        }
        commands
    }
}
