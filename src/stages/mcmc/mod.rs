//! `sv-mcmc`: gives each ambiguous fragment to at most one event.
//!
//! Loci compete when they have supporting read pairs in common: the copies of a duplicated sequence, or two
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
use crate::workdir::sample::longest_insert;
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
    let mut tickets: Vec<_> = solved.into_iter().flat_map(|solved| solved.assigned).collect();
    for (locus, first) in shortcuts {
        let (copies, shared, taken_by) = (Vec::new(), Vec::new(), Some(first));
        let assigned =
            Assigned { locus, posterior: 0.0, copies, taken_by, converged: true, shared };
        tickets.push((locus, scratch.put(&assigned)?));
    }
    tickets.sort_by_key(|ticket| ticket.0);
    output.try_write_records(tickets.iter().map(|ticket| scratch.get(&ticket.1)))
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
            for mut contender in found.collect::<Vec<_>>() {
                let claims = std::mem::take(&mut contender.claims);
                sharing.add(contender.locus as usize, claims.iter().map(Claim::key))?;
                contenders.push((contender, scratch.put(&claims)?));
            }
            Ok(())
        })?;
        bar.inc(1);
    }
    contenders.sort_by_key(|contender| contender.0.locus);
    let shortcuts =
        contender::shortcuts(contenders.iter().map(|contender| &contender.0), longest_insert(run)?);
    contenders.retain(|contender| {
        shortcuts.binary_search_by_key(&contender.0.locus, |shortcut| shortcut.0).is_err()
    });

    let mut partition = Partition::new(contenders.len());
    let rank =
        |locus: &u32| contenders.binary_search_by_key(locus, |contender| contender.0.locus).ok();
    for rivals in sharing.classes()?.keys() {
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
    let whole = |(mut contender, claims): (Contender, _)| {
        contender.claims = scratch.get(&claims)?;
        Ok(contender)
    };
    let contest = Contest::new(group.into_iter().map(whole).collect::<Result<_>>()?);
    let solution = assignment::solve(&contest.problem, options.resolve, seed);
    let assigned = claims::settle(&contest, &solution).into_iter();
    Ok(Solved {
        assigned: assigned
            .map(|assigned| Ok((assigned.locus, scratch.put(&assigned)?)))
            .collect::<Result<_>>()?,
        fragments: contest.fragments.len(),
        convergence: solution.convergence,
    })
}

fn report(solved: &[Solved]) {
    let sum = |count: fn(&Solved) -> usize| solved.iter().map(count).sum::<usize>();
    log::info!("assigned {} multi-mapping read pairs", sum(|solved| solved.fragments));
    let sampled = sum(|solved| solved.convergence.approximated);
    if sampled > 0 {
        log::info!(
            "of {} groups of competing variants, {sampled} were sampled, to within {:.3}",
            sum(|solved| solved.convergence.components),
            solved.iter().map(|solved| solved.convergence.largest_error).fold(0.0, f64::max)
        );
    }
    let unconverged = sum(|solved| solved.convergence.unconverged.len());
    if unconverged > 0 {
        log::warn!("{unconverged} components did not converge; their calls are flagged CAPPED");
    }
}
