//! Giving each locus the haplotypes that were assembled around it.

use crate::model::variant::{Locus, Patch, Support};

/// The patches at one breakpoint. The least supported go first.
const MOST_PATCHES: usize = 6;

/// A patch belongs to a locus if a fragment of `reach` bases can lie on both.
pub(super) fn attach(loci: &mut [Locus], mut patches: Vec<(Patch, Support)>, reach: i64) {
    patches.sort_unstable();
    let longest = patches.iter().map(|(patch, _)| patch.interval.len()).max().unwrap_or(0);
    for locus in loci {
        let mut own = Vec::new();
        for end in locus.alleles.iter().flat_map(|allele| allele.event.ranges()) {
            let window = end.padded(reach / 2);
            let rank = |start| {
                patches.partition_point(|(patch, _)| {
                    (patch.interval.contig, patch.interval.start) < (window.contig, start)
                })
            };
            let mut near: Vec<_> = (rank(window.start - longest)..rank(window.end))
                .filter(|&rank| patches[rank].0.interval.overlaps(&window))
                .map(|rank| (std::cmp::Reverse(patches[rank].1.total()), rank))
                .collect();
            near.sort_unstable();
            own.extend(near.into_iter().take(MOST_PATCHES));
        }
        own.sort_unstable();
        own.dedup_by_key(|own| &patches[own.1].0);
        locus.patches = own.into_iter().map(|(_, rank)| patches[rank].0.clone()).collect();
    }
}
