//! Giving each locus the haplotypes that were assembled around it.

use crate::model::variant::{LocalHaplotype, Locus, Support};

/// The local haplotypes at one breakpoint. The least supported go first.
const MOST_LOCAL_HAPLOTYPES: usize = 6;

/// A local haplotype belongs to a locus if a fragment of `max_insert` bases can lie on both.
pub(super) fn attach(
    loci: &mut [Locus],
    mut local_haplotypes: Vec<(LocalHaplotype, Support)>,
    max_insert: i64,
) {
    local_haplotypes.sort_unstable();
    let longest = local_haplotypes
        .iter()
        .map(|(local_haplotype, _)| local_haplotype.interval.len())
        .max()
        .unwrap_or(0);
    for locus in loci {
        let mut chosen = Vec::new();
        for end in locus.alleles.iter().flat_map(|allele| allele.event.ranges()) {
            let window = end.padded(max_insert / 2);
            let rank = |start| {
                local_haplotypes.partition_point(|(local_haplotype, _)| {
                    (local_haplotype.interval.contig, local_haplotype.interval.start)
                        < (window.contig, start)
                })
            };
            let mut near: Vec<_> = (rank(window.start - longest)..rank(window.end))
                .filter(|&rank| local_haplotypes[rank].0.interval.overlaps(&window))
                .map(|rank| (std::cmp::Reverse(local_haplotypes[rank].1.total()), rank))
                .collect();
            near.sort_unstable();
            chosen.extend(near.into_iter().take(MOST_LOCAL_HAPLOTYPES));
        }
        chosen.sort_unstable();
        chosen.dedup_by_key(|entry| &local_haplotypes[entry.1].0);
        locus.local_haplotypes =
            chosen.into_iter().map(|(_, rank)| local_haplotypes[rank].0.clone()).collect();
    }
}
