//! The SNVs beside a tandem repeat, which tell how alike the sample's haplotypes are there.

use anyhow::Result;

use crate::genome::Interval;
use crate::model::reads::plain_extent;
use crate::workdir::evidence::Cursor;

/// Bases on each side. They hold about twenty SNVs of a person, and seldom a crossover.
const FLANK: i64 = 8000;
/// The reads that a site needs, and those of them with the other base.
const FEWEST_READS: (i32, usize) = (8, 3);
/// The shares of the reads at a heterozygous site, and the least at a homozygous one.
const HETEROZYGOUS: std::ops::RangeInclusive<f64> = 0.25..=0.75;
const HOMOZYGOUS: f64 = 0.9;

/// The heterozygous and the homozygous SNVs in the flanks, by the uniquely placed ordinary reads.
pub(super) fn flanking_snvs(array: Interval, cursor: &mut Cursor) -> Result<[u16; 2]> {
    let mut counts = [0; 2];
    for start in [array.start - FLANK, array.end] {
        let flank = Interval::new(array.contig, start.max(0), start + FLANK);
        let offset = |position: i64| (position - flank.start).clamp(0, flank.len()) as usize;
        let (mut depths, mut others) = (vec![0_i32; offset(flank.end) + 1], Vec::new());
        cursor.plain(flank, |fragment, mismatches| {
            for read in (0..2).filter(|&read| fragment.unique[read]) {
                let (start, end) = plain_extent(fragment, read);
                depths[offset(start)] += 1;
                depths[offset(end)] -= 1;
                let substituted = mismatches.iter().filter(|mismatch| {
                    usize::from(mismatch.read) == read && mismatch.base.is_ascii_uppercase()
                });
                others.extend(substituted.map(|at| (start + i64::from(at.offset), at.base)));
            }
        })?;
        (1..depths.len()).for_each(|at| depths[at] += depths[at - 1]);
        others.retain(|&(position, _)| flank.contains(flank.contig, position));
        others.sort_unstable();
        for same in others.chunk_by(PartialEq::eq).filter(|same| same.len() >= FEWEST_READS.1) {
            let depth = depths[offset(same[0].0)];
            let share = same.len() as f64 / f64::from(depth);
            if depth >= FEWEST_READS.0 {
                counts[0] += u16::from(HETEROZYGOUS.contains(&share));
                counts[1] += u16::from(share >= HOMOZYGOUS);
            }
        }
    }
    Ok(counts)
}
