//! `sv-mcmc`: gives each ambiguous fragment to at most one event.
//!
//! Loci compete when they have witnesses in common: the copies of a duplicated sequence, or two
//! readings of one break. Insertions of unknown sequence compete only among themselves, since the
//! genome graph decides between them and the rest. Loci that share nothing are left out.
//!
//! Only the fragments of one group of rivals are in memory at a time, for each thread.

mod claims;
mod contender;

use anyhow::Result;
use rayon::prelude::*;

use self::contender::{Claim, Contender, Contest, Shortcut};
use crate::cli::{self, Job};
pub use crate::model::assignment::Method;
use crate::model::assignment::{self, Convergence};
use crate::model::partition::Partition;
use crate::model::scored::Scored;
use crate::workdir::manifest::Run;
use crate::workdir::product::{Product, Recipes, Route};
use crate::workdir::records::{Assigned, Loci, by_shard};
use crate::workdir::sample::longest_reach;
use crate::workdir::settings::Settings;
use crate::workdir::sharing::Sharing;
use crate::workdir::store::{Scratch, Ticket};

/// The settings of `sv-mcmc`.
#[derive(clap::Args, Clone, Debug)]
#[group(id = "mcmc")]
#[non_exhaustive]
pub struct Options {
    /// How to share out the fragments that fit several variants
    #[arg(long, value_name = "METHOD", value_enum, default_value_t)]
    pub resolve: Method,
    /// The seed of the sampler
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

impl Options {
    fn settings(&self) -> Settings {
        let Self { resolve, seed } = *self;
        Settings::default().choice("resolve", resolve).value("seed", seed, Self::default().seed)
    }
}

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes `assigned.bin`.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let inputs = Recipes::new(&run).inputs(Product::Assigned, Route::default());
    job.require(&run, inputs.iter().copied())?;
    let output = Product::Assigned.output(&run, options.settings().text(), &inputs)?;
    if output.is_current() {
        return Ok(());
    }

    let scratch = Scratch::new(run.work.path())?;
    let (groups, shortcuts) = groups(&run, &scratch)?;
    let solved = groups.into_par_iter().map(|group| solve(group, &scratch, options));
    let solved = solved.collect::<Result<Vec<_>>>()?;
    report(&solved);
    let mut tickets: Vec<_> = solved.into_iter().flat_map(|own| own.assigned).collect();
    for (locus, first) in shortcuts {
        let (copies, shared, taken_by) = (Vec::new(), Vec::new(), Some(first));
        let own = Assigned { locus, posterior: 0.0, copies, taken_by, converged: true, shared };
        tickets.push((locus, scratch.put(&own)?));
    }
    tickets.sort_by_key(|own| own.0);
    output.try_write_records(tickets.iter().map(|own| scratch.get(&own.1)))
}

/// Contenders that share fragments, by locus. Their claims are set aside.
type Group = Vec<(Contender, Ticket<Vec<Claim>>)>;

/// The groups, and the shortcuts, which are in none.
fn groups(run: &Run, scratch: &Scratch) -> Result<(Vec<Group>, Vec<Shortcut>)> {
    let Loci { loci, given } = Loci::read(run)?;
    let (mut contenders, mut sharing) = (Vec::new(), Sharing::new(scratch));
    let bar = cli::progress("assigning", run.shards.len() as u64);
    // Given sites are each genotyped in their own right, even if two describe one variant.
    for (shard, ranks) in by_shard(&loci, run).iter().enumerate().filter(|_| given.is_empty()) {
        Scored::visit_shard(run, shard, (ranks, &loci), |ranks, scores| {
            let found = ranks.par_iter().zip(scores).filter_map(|(&rank, scores)| {
                Contender::of(rank, &loci[rank], &scores[..run.manifest.called().len()])
            });
            for mut own in found.collect::<Vec<_>>() {
                let claims = std::mem::take(&mut own.claims);
                sharing.add(own.locus as usize, claims.iter().map(Claim::key))?;
                contenders.push((own, scratch.put(&claims)?));
            }
            Ok(())
        })?;
        bar.inc(1);
    }
    contenders.sort_by_key(|own| own.0.locus);
    let shortcuts = contender::shortcuts(contenders.iter().map(|own| &own.0), longest_reach(run)?);
    contenders.retain(|own| shortcuts.binary_search_by_key(&own.0.locus, |own| own.0).is_err());

    let mut partition = Partition::new(contenders.len());
    let rank = |locus: &u32| contenders.binary_search_by_key(locus, |own| own.0.locus).ok();
    for rivals in sharing.lots()?.keys() {
        let ranks: Vec<_> = rivals.iter().filter_map(rank).collect();
        ranks.windows(2).for_each(|pair| partition.join(pair[0], pair[1]));
    }
    let mut groups = partition.groups(contenders);
    groups.retain(|group| group.len() > 1);
    Ok((groups, shortcuts))
}

/// What became of a group.
struct Solved {
    /// Each with its locus.
    assigned: Vec<(u32, Ticket<Assigned>)>,
    fragments: usize,
    convergence: Convergence,
}

fn solve(group: Group, scratch: &Scratch, options: &Options) -> Result<Solved> {
    let seed = options.seed.wrapping_add(u64::from(group[0].0.locus) << 32);
    let whole = |(mut own, claims): (Contender, _)| {
        own.claims = scratch.get(&claims)?;
        Ok(own)
    };
    let contest = Contest::new(group.into_iter().map(whole).collect::<Result<_>>()?);
    let solution = assignment::solve(&contest.problem, options.resolve, seed);
    let assigned = claims::settle(&contest, &solution).into_iter();
    Ok(Solved {
        assigned: assigned.map(|own| Ok((own.locus, scratch.put(&own)?))).collect::<Result<_>>()?,
        fragments: contest.fragments.len(),
        convergence: solution.convergence,
    })
}

fn report(solved: &[Solved]) {
    let sum = |count: fn(&Solved) -> usize| solved.iter().map(count).sum::<usize>();
    log::info!("assigned {} multi-mapping read pairs", sum(|own| own.fragments));
    let sampled = sum(|own| own.convergence.approximated);
    if sampled > 0 {
        log::info!(
            "of {} groups of competing variants, {sampled} were sampled, to within {:.3}",
            sum(|own| own.convergence.components),
            solved.iter().map(|own| own.convergence.largest_error).fold(0.0, f64::max)
        );
    }
    let unconverged = sum(|own| own.convergence.unconverged.len());
    if unconverged > 0 {
        log::warn!("{unconverged} components did not converge; their calls are flagged CAPPED");
    }
}
