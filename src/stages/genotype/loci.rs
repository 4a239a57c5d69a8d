//! One pass over the scores of all samples, which keeps no single fragment in memory.

use anyhow::{Result, ensure};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::locus::Caller;
use crate::cli;
use crate::model::graph::EquivalenceClass;
use crate::model::scored::Scored;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Assigned, Fates, by_shard};
use crate::workdir::sharing::Sharing;
use crate::workdir::store::{Kind, Records, Scratch, Ticket};

/// Sets the records of `assigned.bin` aside, by locus: the shards meet them in another order.
fn assignments(
    run: &Run,
    loci: usize,
    scratch: &Scratch,
) -> Result<FxHashMap<usize, Ticket<Assigned>>> {
    let (path, mut tickets) = (run.work.assigned(), FxHashMap::default());
    let mut file = Records::<Assigned>::open(Kind::Assigned, &path, run.manifest.reference_digest)?;
    while let Some(mut of_sample) = file.read()? {
        let mut named = of_sample.copies.iter().map(|copy| copy.0).chain([of_sample.locus]);
        ensure!(
            named.all(|rank| (rank as usize) < loci),
            Kind::Assigned.refusal(&path, "was made for other loci")
        );
        of_sample.shared.retain(|share| share.lost && of_sample.taken_by.is_none());
        tickets.insert(of_sample.locus as usize, scratch.put(&of_sample)?);
    }
    Ok(tickets)
}

pub(super) fn of_all_loci(run: &Run, caller: &Caller, fates: &mut Fates) -> Result<Vec<Draft>> {
    let scratch = Scratch::new(run.work.path())?;
    let assigned = assignments(run, caller.loci.len(), &scratch)?;
    let (mut drafts, mut sharing) = (Vec::new(), Sharing::new(&scratch));
    let bar = cli::progress("genotyping", run.shards.len() as u64);
    for (shard, ranks) in by_shard(caller.loci, run).iter().enumerate() {
        Scored::visit_shard(run, shard, (ranks, caller.loci), |ranks, scores| {
            let found = ranks.par_iter().zip(scores).map(|(&rank, scores)| {
                let assigned = assigned.get(&rank).map(|ticket| scratch.get(ticket)).transpose()?;
                let mut fates = Vec::new();
                Ok((caller.calls(rank, scores, assigned.as_ref(), &mut fates)?, fates))
            });
            let (found, decided): (Vec<_>, Vec<_>) = found.collect::<Result<_>>()?;
            fates.extend(decided.into_iter().flatten());
            for mut draft in found.into_iter().flatten() {
                let fragments = std::mem::take(&mut draft.fragments);
                sharing.add(drafts.len(), fragments.iter().map(|class| class.id))?;
                drafts.push(draft);
            }
            Ok(())
        })?;
        bar.inc(1);
    }
    for (id, (owners, count)) in (0..).zip(sharing.classes()?) {
        owners.iter().for_each(|&owner| {
            drafts[owner as usize].fragments.push(EquivalenceClass { id, count })
        });
    }
    Ok(drafts)
}
