//! `sv-mcmc`: gives each ambiguous fragment to at most one event.
//!
//! Loci compete when they have witnesses in common: the copies of a duplicated sequence, or two
//! readings of one break. Insertions of unknown sequence compete only among themselves, since the
//! junction graph decides between them and the rest. Loci that share nothing are left out.

mod claims;
mod contender;
mod methods;

use anyhow::Result;
use rayon::prelude::*;

use self::contender::Contender;
pub use self::methods::Method;
use crate::cli::{self, Job};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Assigned, Loci, Scored, by_shard};
use crate::workdir::sample::{every_sample, longest_reach};
use crate::workdir::store::Kind;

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

impl Default for Options {
    fn default() -> Self {
        cli::defaults()
    }
}

/// Writes `assigned.bin`.
pub fn run(job: &Job, options: &Options) -> Result<()> {
    let run = Run::open(&job.work_dir)?;
    let mut inputs = Scored::inputs(&run);
    inputs.push((Kind::Loci, run.work.loci()));
    let output = run.output(
        Kind::Assigned,
        run.work.assigned(),
        &every_sample(&run),
        format!("{options:?}"),
        &inputs,
    )?;
    if output.is_current() {
        return Ok(());
    }

    let Loci { loci, given } = Loci::read(&run)?;
    let mut contenders = Vec::new();
    let bar = cli::progress("assigning", run.shards.len() as u64);
    // Given sites are each genotyped in their own right, even if two describe one variant.
    for (shard, ranks) in by_shard(&loci, &run).iter().enumerate().filter(|_| given.is_empty()) {
        Scored::visit_shard(&run, shard, (ranks, &loci), |ranks, scores| {
            contenders.par_extend(ranks.par_iter().zip(&scores).filter_map(|(&rank, scores)| {
                Contender::of(rank, &loci[rank], &scores[..run.manifest.called().len()])
            }));
            Ok(())
        })?;
        bar.inc(1);
    }
    contenders.sort_by_key(|contender| contender.locus);
    let shortcuts = contender::take_shortcuts(&mut contenders, longest_reach(&run)?);
    let contest = contender::Contest::new(contenders);
    let solution = methods::solve(&contest.problem, options.resolve, options.seed);
    let methods::Convergence { components, approximated, largest_error, unconverged } =
        &solution.convergence;
    log::info!("assigned {} multi-mapping read pairs", contest.problem.fragments.len());
    if *approximated > 0 {
        log::info!(
            "of {components} groups of competing variants, {approximated} were sampled, to within {largest_error:.3}"
        );
    }
    if !unconverged.is_empty() {
        log::warn!(
            "{} components did not converge; their calls are flagged CAPPED",
            unconverged.len()
        );
    }
    let mut assigned = claims::settle(&contest, &solution);
    assigned.extend(shortcuts.into_iter().map(|(locus, first)| Assigned {
        locus,
        posterior: 0.0,
        copies: Vec::new(),
        taken_by: Some(first),
        converged: true,
        shared: Vec::new(),
    }));
    assigned.sort_by_key(|own| own.locus);
    output.write_records(assigned)
}
