//! Which fragments the caller counted for a call.

use anyhow::Result;
use rustc_hash::FxHashSet;

use crate::model::likelihood::{DECISIVE, Likelihood};
use crate::model::scored::Scored;
use crate::model::variant::{Allele, Locus};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Assigned, Call, Loci, by_shard};
use crate::workdir::store::{Kind, read_records};

/// A call, and for each sample the ids of the fragments that support it.
pub(super) struct Supported<'a> {
    pub call: &'a Call,
    pub fragments: Vec<FxHashSet<u64>>,
}

/// What lies behind the calls of a run.
pub(super) struct Scores<'a> {
    run: &'a Run,
    loci: Vec<Locus>,
    shards: Vec<Vec<usize>>,
    assigned: Vec<Assigned>,
    pub refused_sites: usize,
}

/// The haplotype of a call's allele, whose imprecise ends may have moved since it was scored.
fn haplotype(allele: &Allele, locus: &Locus) -> usize {
    let distance = |other: &Allele| {
        let ends = allele.event.ranges().into_iter().zip(other.event.ranges());
        let bases: i64 = ends.map(|(interval, other)| (interval.start - other.start).abs()).sum();
        (other.event != allele.event, other.support != allele.support, bases)
    };
    (1..).zip(&locus.alleles).min_by_key(|(_, other)| distance(other)).map_or(0, |best| best.0)
}

impl<'a> Scores<'a> {
    pub fn open(run: &'a Run) -> Result<Self> {
        let Loci { loci, given } = Loci::read(run)?;
        let refused_sites = given.iter().filter(|site| site.refusal.is_some()).count();
        let assigned =
            read_records(Kind::Assigned, run.work.assigned(), run.manifest.reference_digest)?;
        Ok(Self { run, shards: by_shard(&loci, run), loci, assigned, refused_sites })
    }

    /// Those of the calls that belong to a shard, each with its rank among the calls given.
    pub fn of_shard<'c>(
        &self,
        shard: usize,
        calls: &[&'c Call],
    ) -> Result<Vec<(usize, Supported<'c>)>> {
        let ranks = &self.shards[shard];
        let of_shard: Vec<_> = (calls.iter().enumerate())
            .filter_map(|(rank, call)| {
                Some((rank, ranks.binary_search(&(call.locus as usize)).ok()?))
            })
            .collect();
        if of_shard.is_empty() {
            return Ok(Vec::new());
        }
        let mut found = Vec::new();
        Scored::visit_shard(self.run, shard, (ranks, &self.loci), |ranks, scores| {
            for &(rank, _) in &of_shard {
                let locus = ranks.binary_search(&(calls[rank].locus as usize));
                found
                    .extend(locus.map(|locus| (rank, self.supported(calls[rank], &scores[locus]))));
            }
            Ok(())
        })?;
        found.sort_by_key(|&(rank, _)| rank);
        Ok(found)
    }

    fn supported<'c>(&self, call: &'c Call, scores: &[Scored]) -> Supported<'c> {
        let haplotype = haplotype(&call.allele, &self.loci[call.locus as usize]);
        let supporting = |scored: &Scored| {
            let likelihood = Likelihood::new(scored, false);
            (scored.supporting.iter())
                .filter(|read_pair| {
                    likelihood.advantage(read_pair.row as usize, haplotype) >= DECISIVE
                })
                .map(|read_pair| read_pair.fragment)
                .collect()
        };
        let mut fragments: Vec<FxHashSet<u64>> = scores.iter().map(supporting).collect();
        // A call that lost out as a whole is shown with the fragments that it once had.
        let found = self.assigned.binary_search_by_key(&call.locus, |assigned| assigned.locus).ok();
        let assigned =
            found.map(|rank| &self.assigned[rank]).filter(|assigned| assigned.taken_by.is_none());
        for share in
            assigned.iter().flat_map(|assigned| &assigned.shared).filter(|share| share.lost)
        {
            if let Some(of_sample) = fragments.get_mut(share.sample as usize) {
                of_sample.remove(&share.fragment);
            }
        }
        Supported { call, fragments }
    }
}
