//! From links to candidate junctions.

use anyhow::Result;
use rayon::prelude::*;

use super::background::least_support;
use super::links::{Link, SPLIT_SLACK, SupportingPair};
use crate::genome::{Breakend, Reference};
use crate::model::library::{NEAR, Rates};
use crate::model::polygon::{Cluster, covered_regions};
use crate::model::variant::{BreakpointPosterior, Candidate, Junction, Proposal, Support};
use crate::workdir::evidence::Cursor;
use crate::workdir::records::{Fate, Fates, Subject};
use crate::workdir::sample::SampleData;

/// The fewest fragments that are a cluster. Those under `--min-support` still get a fate.
pub(super) const FEWEST: usize = 2;
/// The alleles that the split reads of one cluster may propose.
const MOST_ALLELES: usize = 3;
/// Neighbouring clusters share decoded evidence, so a thread takes so many at a time.
const CLUSTERS_AT_ONCE: usize = 1024;
/// More pairs than this add nothing to a first estimate of the breakpoints.
const MOST_PAIRS: usize = 200;

/// Depth is measured over so many bases, and against at least so many fragments. A junction needs
/// one fragment for each two times the usual depth, but never more than are always enough.
const PILE_UP_BASES: i64 = 400;
const PILE_UP_FRAGMENTS: f64 = 30.0;
const ALWAYS_ENOUGH: usize = 12;

/// A junction that only ambiguous fragments show needs one for each so much depth, which is a sixth of
/// what a heterozygote has, but never more than so many.
const DEPTH_PER_AMBIGUOUS: f64 = 7.0;
const MOST_AMBIGUOUS: usize = 4;

/// A cluster of pairs alone needs one in so many of those that lead from its place in its direction.
const CELL_RATIO: usize = 10;

pub(super) struct Clusterer<'a> {
    pub reference: &'a Reference,
    pub samples: &'a [SampleData],
    pub min_support: usize,
    pub genome_length: f64,
}

fn ends_of(cluster: &Cluster, links: &[Link]) -> [Breakend; 2] {
    [0, 1].map(|end| {
        let (contig, side) = links[0].orientation[end];
        Breakend::new(contig, side.sign() * [cluster.region.x, cluster.region.y][end], side)
    })
}

/// A cluster as a split read shows it, or else by the innermost ends of its reads.
fn subject(cluster: &Cluster, links: &[Link], fragments: usize) -> Subject {
    let support = Support { pairs: fragments as u32, ..Support::default() };
    let split = cluster.members.iter().find_map(|&member| match &links[member].read_pair {
        SupportingPair::Split(junction) => Some(Subject::of_junction(junction, support)),
        SupportingPair::Pair { .. } => None,
    });
    let [low, high] = ends_of(cluster, links);
    split.unwrap_or_else(|| Subject {
        change: None,
        ..Subject::of_junction(&Junction::new(low, Vec::new(), high), support)
    })
}

impl Clusterer<'_> {
    pub fn candidates(&self, mut links: Vec<Link>, fates: &mut Fates) -> Result<Vec<Candidate>> {
        links.par_sort_by_key(|link| link.orientation);
        let of_orientation = |links| {
            let polygons: Vec<_> = <[Link]>::iter(links).map(|link| link.polygon).collect();
            let (mut clusters, mut fates) = (covered_regions(&polygons, FEWEST), Fates::default());
            self.drop_cells(&mut clusters, links, &mut fates);
            (links, clusters, fates)
        };
        let mut clusters = Vec::new();
        let groups = links.par_chunk_by(|one, other| one.orientation == other.orientation);
        for (links, found, decided) in groups.map(of_orientation).collect::<Vec<_>>() {
            clusters.extend(found.into_iter().map(|cluster| (links, cluster)));
            fates.merge(decided);
        }
        let cursors =
            || self.samples.iter().map(|sample| sample.evidence.cursor()).collect::<Vec<_>>();
        let proposed =
            clusters.par_chunks(CLUSTERS_AT_ONCE).map_init(cursors, |cursors, clusters| {
                let (mut candidates, mut fates) = (Vec::new(), Fates::default());
                for (links, cluster) in clusters {
                    candidates.extend(self.propose(links, cluster, cursors, &mut fates)?);
                }
                Ok((candidates, fates))
            });
        let mut candidates = Vec::new();
        for (found, decided) in proposed.collect::<Result<Vec<_>>>()? {
            candidates.extend(found);
            fates.merge(decided);
        }
        Ok(candidates)
    }

    /// Where a pile of reads has its mates all over another pile, any two places in them are joined
    /// by some pairs. Such a cluster has only a small share of the pairs that point at its end.
    fn drop_cells(&self, clusters: &mut Vec<Cluster>, links: &[Link], fates: &mut Fates) {
        if links.len() < CELL_RATIO * FEWEST {
            return;
        }
        let mut reads: Vec<_> = links.iter().map(|link| (link.polygon.x, link.fragment)).collect();
        reads.sort_unstable();
        reads.dedup();
        let max_insert = self
            .samples
            .iter()
            .map(|sample| sample.stats.max_insert() - sample.stats.read_length())
            .max()
            .unwrap_or(0);
        fates.sift(clusters, |cluster @ Cluster { members, region }| {
            let [low, high] = ends_of(cluster, links);
            let [first, last] = [region.x - max_insert, region.x]
                .map(|at| reads.partition_point(|read| read.0 <= at));
            let splits = members
                .iter()
                .filter(|&&member| matches!(links[member].read_pair, SupportingPair::Split(_)));
            let is_chance = CELL_RATIO * members.len() < last - first
                && splits.count() < 2
                && !low.is_near(high, max_insert + NEAR);
            is_chance.then(|| {
                let reason =
                    format!("its pairs are few of the {} that lead away from here", last - first);
                subject(cluster, links, members.len()).dropped("scattered-mates", reason)
            })
        });
    }

    /// The exact junctions of a cluster's split reads, and the estimate from its pairs.
    fn propose(
        &self,
        links: &[Link],
        cluster: &Cluster,
        cursors: &mut [Cursor],
        fates: &mut Fates,
    ) -> Result<Vec<Candidate>> {
        let mut members: Vec<_> = cluster.members.iter().map(|&member| &links[member]).collect();
        // A fragment counts once, as a split read if it is one.
        members.sort_by_key(|link| {
            (link.fragment, matches!(link.read_pair, SupportingPair::Pair { .. }))
        });
        members.dedup_by_key(|link| link.fragment);
        let (mut pairs, mut splits) = (Vec::new(), Vec::new());
        for link in &members {
            match &link.read_pair {
                SupportingPair::Pair { spanning, sample, library } => {
                    pairs.push((*spanning, &self.samples[*sample].stats.library(*library).lengths));
                }
                SupportingPair::Split(junction) => splits.push(&**junction),
            }
        }
        let max_insert =
            self.samples.iter().map(|sample| sample.stats.max_insert()).max().unwrap_or(0);
        let ends = ends_of(cluster, links);
        let count = members.len();
        let is_far = !ends[0].is_near(ends[1], max_insert + NEAR);
        let is_ambiguous = is_far && !members.iter().any(|link| link.is_unique);
        let lacks = |needed: usize, rule: &str, place: &str| -> Option<Fate> {
            let fate = || {
                subject(cluster, links, count)
                    .dropped(rule, format!("{needed} fragments are needed {place}"))
            };
            (count < needed).then(fate)
        };
        let [pairs_needed, splits_needed] = self.needed_above_noise(ends, max_insert);
        let by_noise = if splits.len() >= splits_needed { FEWEST } else { pairs_needed };
        let among_copies = if is_ambiguous { self.needed_among_copies() } else { 0 };
        let mut fate =
            lacks(by_noise, "library-noise", "to stand out from this library's artefacts")
                .or_else(|| lacks(among_copies, "ambiguous", "where none is placed uniquely"));
        // The junction at such pairs' own place has a cluster too, and is weighed against the artefact.
        let artefacts = members.iter().filter(|link| link.may_be_artefact).count();
        if fate.is_none() && is_far && count - artefacts < by_noise.max(among_copies) {
            let reason = format!(
                "{artefacts} of its pairs also align close together, as this library's artefacts do"
            );
            fate = Some(subject(cluster, links, count).dropped("artefact-in-repeat", reason));
        }
        if fate.is_none() {
            let by_option = lacks(self.min_support, "min-support", "by --min-support");
            fate = lacks(
                self.needed_in_pile_up(ends, count, cursors)?,
                "pile-up",
                "in a pile-up of this depth",
            )
            .or(by_option.map(|fate| fate.unless(format!("--min-support {count}"))));
        }
        if let Some(fate) = fate {
            fates.extend((count >= FEWEST).then_some(fate));
            return Ok(Vec::new());
        }

        let support = Support { pairs: pairs.len() as u32, ..Support::default() };
        let mut candidates: Vec<_> = (self.alleles(splits)?.into_iter())
            .map(|(splits, junction)| Candidate {
                proposal: Proposal::Junction(junction),
                support: Support { splits, ..support },
            })
            .collect();
        // A lone split read may be a chimera, so the pairs then keep their own estimate.
        if pairs.len() >= self.min_support
            && candidates.first().is_none_or(|best| best.support.splits < 2)
        {
            pairs.truncate(MOST_PAIRS);
            let sums = pairs.iter().map(|(pair, lengths)| pair.outer + lengths.mean() as i64);
            let breakpoint_posterior =
                BreakpointPosterior::around(sums.sum::<i64>() / pairs.len() as i64, max_insert / 2)
                    .with_pairs(&pairs);
            candidates.push(Candidate {
                proposal: Proposal::Junction(breakpoint_posterior.junction(&ends)),
                support,
            });
        }
        Ok(candidates)
    }

    /// The distinct junctions among split reads, each with its count, the commonest first.
    fn alleles(&self, mut splits: Vec<&Junction>) -> Result<Vec<(u32, Junction)>> {
        splits.sort_unstable();
        let mut normalised = Vec::new();
        for same in splits.chunk_by(|one, other| one == other) {
            normalised.push((same[0].normalised(self.reference)?, same.len() as u32));
        }
        normalised.sort_unstable();
        let mut alleles: Vec<_> = (normalised.chunk_by(|one, other| one.0 == other.0))
            .map(|same| (same.iter().map(|junction| junction.1).sum::<u32>(), same[0].0.clone()))
            .collect();
        alleles.sort_by_key(|allele| std::cmp::Reverse(allele.0));
        let common = alleles.iter().take(MOST_ALLELES).filter(|allele| allele.0 >= 2).count();
        alleles.truncate(common.max(1));
        Ok(alleles)
    }

    /// A read in a repeat proposes a junction to each of its copies, and a few reads fit any copy by chance.
    fn needed_among_copies(&self) -> usize {
        let depth =
            self.samples.iter().map(|sample| sample.stats.read_depth()).fold(f64::MAX, f64::min);
        ((depth / DEPTH_PER_AMBIGUOUS) as usize).min(MOST_AMBIGUOUS)
    }

    /// A collapsed repeat gathers the chimeras of all its copies, and they meet by chance.
    fn needed_in_pile_up(
        &self,
        ends: [Breakend; 2],
        support: usize,
        cursors: &mut [Cursor],
    ) -> Result<usize> {
        if support >= ALWAYS_ENOUGH {
            return Ok(0);
        }
        let place = ends[0].flank(PILE_UP_BASES);
        let (mut found, mut usual) = (0.0, 0.0);
        for (sample, cursor) in self.samples.iter().zip(cursors) {
            found += cursor
                .depth(place)?
                .iter()
                .map(|bin| f64::from(bin.unique) + f64::from(bin.ambiguous))
                .sum::<f64>();
            usual += sample.stats.density(|_| 1.0) * PILE_UP_BASES as f64;
        }
        Ok((found / usual.max(PILE_UP_FRAGMENTS) / 2.0) as usize)
    }

    /// The pairs, and the split reads, that stand out from the libraries' artefacts.
    ///
    /// Fold-backs and the tail of the fragment lengths lie near the diagonal, where they meet by
    /// chance. Distant chimeras are spread over the genome, and meet only in a small one or a cohort.
    fn needed_above_noise(&self, [low, high]: [Breakend; 2], max_insert: i64) -> [usize; 2] {
        let is_near = low.is_near(high, max_insert + NEAR / 2);
        let rate = |rates: &Rates| match low.side.sign() * 2 + high.side.sign() {
            _ if !is_near => rates.distant,
            1 => rates.near_stretched,
            -1 => rates.near_everted,
            _ => rates.near_inverted / 2.0,
        };
        let density = |rate: &dyn Fn(&Rates) -> f64| -> f64 {
            self.samples
                .iter()
                .map(|sample| sample.stats.density(|library| rate(&library.rates)))
                .sum()
        };
        let (pairs, splits) = (density(&rate), density(&|rates| rate(rates) * rates.clipped));
        let meeting = if is_near { 1.0 } else { (max_insert as f64 / self.genome_length).min(1.0) };
        // A mate-pair library splits a read wherever it crosses the joint of its circle. Two such
        // reads meet if both their ends do.
        let both_ends = (2 * SPLIT_SLACK).pow(2) as f64 / max_insert.max(1) as f64;
        [
            least_support(FEWEST, pairs, pairs * meeting * max_insert as f64 / 2.0),
            least_support(FEWEST, splits, splits * meeting * both_ends),
        ]
    }
}
