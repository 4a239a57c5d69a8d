//! One description for each thing that was proposed.

use anyhow::{Result, ensure};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::homology::in_repeat;
use super::joined::Joined;
use crate::genome::{Breakend, Interval, Reference};
use crate::model::variant::{
    Allele, Candidate, Event, LocalHaplotype, Proposal, SMALLEST, SingleBreakend, Support,
};
use crate::workdir::records::{Fates, Subject};

/// Pairs may put a breakpoint so many bases outside their interval, through homology and overrun.
const PAIR_SLACK: i64 = 60;
/// Single breakends within so many bases, on one side, are one.
const SAME_END: i64 = 5;

/// A detour has at most so many reads, and the junction beside it so many times more.
const DETOUR_READS: u32 = 3;
const DETOUR_RATIO: u32 = 4;

#[derive(Default)]
pub(super) struct Proposals {
    /// Sorted.
    pub junctions: Vec<Joined>,
    /// Sorted.
    pub opens: Vec<(SingleBreakend, Support)>,
    /// Odd places, which may be tandem repeats.
    pub sites: Vec<Interval>,
    pub depths: Vec<Allele>,
    /// Changed depth in sequence that the reference has several times, and whether it is raised.
    pub shared: Vec<(Interval, bool)>,
    pub local_haplotypes: Vec<(LocalHaplotype, Support)>,
}

/// Refuses candidates that no stage would write, since a user's program may have.
pub(super) fn check(candidates: &[Candidate], reference: &Reference) -> Result<()> {
    let contigs = reference.contigs().iter().len();
    for candidate in candidates {
        let far = match &candidate.proposal {
            Proposal::Junction(junction) | Proposal::Copy(junction, _) => junction.ends[1].contig,
            _ => 0,
        };
        ensure!(
            (far.max(candidate.proposal.anchor().contig) as usize) < contigs,
            "a candidate lies on an unknown contig"
        );
    }
    Ok(())
}

pub(super) fn merged(
    candidates: Vec<Candidate>,
    reference: &Reference,
    fates: &mut Fates,
) -> Result<Proposals> {
    let mut all = Proposals::default();
    for Candidate { proposal, support } in candidates {
        let depth = |interval, gain| Allele::new(Event::Depth { interval, gain }, support);
        match proposal {
            Proposal::Junction(junction) => {
                all.junctions.push(Joined { junction, support, source: None })
            }
            Proposal::Copy(junction, source) => {
                all.junctions.push(Joined { junction, support, source: Some(source) })
            }
            Proposal::Open(open) => all.opens.push((open, support)),
            Proposal::Site(site) => all.sites.push(site),
            Proposal::LocalHaplotype(local_haplotype) => {
                all.local_haplotypes.push((local_haplotype, support))
            }
            Proposal::Capped(_) => {}
            Proposal::Shared(interval, gain) => all.shared.push((interval, gain)),
            Proposal::Loss(interval) => all.depths.push(depth(interval, false)),
            Proposal::Gain(interval) => all.depths.push(depth(interval, true)),
        }
    }
    for joined in all.junctions.iter_mut().filter(|joined| joined.junction.is_precise()) {
        if let Some((deletion, local_haplotype)) =
            super::indels::parted(&joined.junction, reference)?
        {
            (joined.junction, joined.source) = (deletion, None);
            all.local_haplotypes.push((local_haplotype, joined.support));
        }
    }
    all.junctions.par_iter_mut().try_for_each(|joined| {
        joined.junction = joined.junction.normalised(reference)?;
        anyhow::Ok(())
    })?;
    let is_inside = |joined: &Joined| {
        joined
            .junction
            .ends
            .iter()
            .all(|end| (0..=reference.contigs().length(end.contig)).contains(&end.position))
    };
    let is_change = |joined: &Joined| {
        joined
            .junction
            .colinear()
            .is_none_or(|gap| gap.left != gap.right || !gap.inserted.is_empty())
    };
    fates.sift(&mut all.junctions, |joined| {
        let reason = "it lies beyond the end of its contig, or changes nothing";
        (!is_inside(joined) || !is_change(joined))
            .then(|| joined.subject().dropped("no-change", reason))
    });
    all.junctions.sort_by(|one, other| one.junction.cmp(&other.junction));
    all.junctions.dedup_by(|next, kept| {
        let same = next.junction == kept.junction;
        if same {
            (kept.support, kept.source) =
                (kept.support.merged(next.support), kept.source.or(next.source));
        }
        same
    });
    let near = all
        .junctions
        .iter()
        .filter(|joined| !joined.junction.is_precise())
        .filter_map(|joined| joined.junction.span());
    all.sites.extend(near.filter(|span| span.len() < 1000));
    drop_detours(&mut all.junctions, fates);
    absorb_imprecise(&mut all.junctions, fates);
    let exact: Result<Vec<_>> =
        all.junctions.par_iter().map(|joined| in_repeat(joined, reference)).collect();
    all.junctions.extend(exact?.into_iter().flatten());
    all.junctions.sort_by(|one, other| one.junction.cmp(&other.junction));
    merge_opens(&mut all.opens, fates);
    Ok(all)
}

/// A contig that crosses a true junction may go on along a chimera or two. It then shares an end
/// with that junction, holds its other arm as inserted bases, and would take its fragments.
fn drop_detours(junctions: &mut Vec<Joined>, fates: &mut Fates) {
    let mut best: FxHashMap<Breakend, u32> = FxHashMap::default();
    for joined in junctions.iter().filter(|joined| joined.junction.is_precise()) {
        for end in joined.junction.ends {
            best.entry(end)
                .and_modify(|best| *best = joined.support.total().max(*best))
                .or_insert(joined.support.total());
        }
    }
    fates.sift(junctions, |joined @ Joined { junction, support, .. }| {
        let is_outdone =
            |end| best.get(end).is_some_and(|&best| best >= DETOUR_RATIO * support.total().max(1));
        let is_detour = junction.inserted.len() as i64 >= SMALLEST && junction.colinear().is_none();
        let reason = "its contig leaves a much better supported junction along a chimeric read";
        (is_detour && support.total() <= DETOUR_READS && junction.ends.iter().any(is_outdone))
            .then(|| joined.subject().dropped("detour", reason))
    });
}

/// Drops each imprecise junction that several reads have pinned down.
fn absorb_imprecise(junctions: &mut Vec<Joined>, fates: &mut Fates) {
    let mut absorbed = vec![None; junctions.len()];
    for rank in (0..junctions.len())
        .filter(|&rank| !junctions[rank].junction.is_precise())
        .collect::<Vec<_>>()
    {
        let Joined { junction: vague, support, .. } = junctions[rank].clone();
        let window = vague.range(0).padded(PAIR_SLACK + 200);
        let place =
            |joined: &Joined| (joined.junction.ends[0].contig, joined.junction.ends[0].position);
        let first =
            junctions.partition_point(|joined| place(joined) < (window.contig, window.start));
        for exact in junctions[first..]
            .iter_mut()
            .take_while(|joined| place(joined) <= (window.contig, window.end))
        {
            let agrees = |end: usize| {
                exact.junction.ends[end].side == vague.ends[end].side
                    && exact
                        .junction
                        .range(end)
                        .padded(PAIR_SLACK)
                        .overlaps(&vague.range(end).padded(1))
            };
            if exact.junction.is_precise() && agrees(0) && agrees(1) {
                exact.support.pairs = exact.support.pairs.max(support.pairs);
                let is_pinned = exact.support.splits.max(exact.support.assembled) >= 2;
                absorbed[rank] = absorbed[rank].or(is_pinned.then(|| exact.subject()));
            }
        }
    }
    let mut absorbed = absorbed.into_iter();
    fates.sift(junctions, |joined| {
        Some(joined.subject().merged(
            absorbed.next()??,
            "pinned",
            "split reads place the junction that its pairs span",
        ))
    });
}

/// Keeps the best supported of the single breakends at one break.
pub(super) fn merge_opens(opens: &mut Vec<(SingleBreakend, Support)>, fates: &mut Fates) {
    opens.sort_by_key(|(open, _)| (open.end.side, open.end));
    opens.dedup_by(|next, kept| {
        let same = next.0.end.side == kept.0.end.side && next.0.end.is_near(kept.0.end, SAME_END);
        let merit =
            |(open, support): &(SingleBreakend, Support)| (support.total(), open.sequence.len());
        if same && merit(next) > merit(kept) {
            std::mem::swap(next, kept);
        }
        if same && next.0.end != kept.0.end {
            let [lesser, best] =
                [&*next, &*kept].map(|(open, support)| Subject::of_single_breakend(open, *support));
            fates.push(lesser.merged(
                best,
                "same-break",
                "another contig breaks within a few bases",
            ));
        }
        same
    });
    opens.sort();
}
