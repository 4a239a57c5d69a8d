//! The exact junction that split reads show within the intervals of a rough given site.
//!
//! No read aligns across an imprecise junction, so half of its evidence would be lost, and a
//! homozygous sample would look heterozygous.

use std::collections::BTreeMap;

use anyhow::Result;
use rayon::prelude::*;

use super::readings::SAME_END;
use crate::genome::dna::reverse_complement;
use crate::genome::{Breakend, Reference, Side};
use crate::model::reads::{Alignment, Read};
use crate::model::variant::{Allele, Event, Junction};
use crate::workdir::evidence::Cursor;
use crate::workdir::manifest::Run;
use crate::workdir::sample::SampleData;

/// One split read may be a chimera, or have an error at its break.
const FEWEST_READS: u32 = 2;

/// Where an alignment breaks off, and the bases that it clips there.
fn exit(alignment: &Alignment) -> (Breakend, usize) {
    if alignment.clip_right > alignment.clip_left {
        (Breakend::new(alignment.contig, alignment.end, Side::Left), alignment.clip_right.into())
    } else {
        (Breakend::new(alignment.contig, alignment.start, Side::Right), alignment.clip_left.into())
    }
}

/// The junction between a read's primary alignment and a supplementary one.
fn of_split(read: &Read, part: &Alignment) -> Option<Junction> {
    let primary = read.alignment?;
    let ((from, clipped), (to, other_clipped)) = (exit(&primary), exit(part));
    let [before, after] = read.clips(&primary);
    let beyond = if from.side == Side::Left { after.to_vec() } else { reverse_complement(before) };
    // Bases that both alignments clip are inserted, and those that both hold are homology.
    let unaligned = (clipped + other_clipped) as i64 - read.bases.len() as i64;
    let inserted = beyond.get(..unaligned.max(0) as usize)?.to_ascii_uppercase();
    Some(Junction::new(from, inserted, to.extended(unaligned.min(0))))
}

/// The exact junction within the intervals of a rough one that most split reads have.
fn pinned(
    rough: &Junction,
    reference: &Reference,
    cursors: &mut [Cursor],
) -> Result<Option<Junction>> {
    let windows = [0, 1].map(|end| rough.range(end).padded(SAME_END));
    let mut votes = BTreeMap::<_, u32>::new();
    for cursor in cursors {
        for read in cursor.full(windows[0])?.iter().flat_map(|fragment| &fragment.reads) {
            for exact in read.splits.iter().filter_map(|part| of_split(read, part)) {
                let fits = |end: usize| {
                    let Breakend { contig, position, side } = exact.ends[end];
                    side == rough.ends[end].side && windows[end].contains(contig, position)
                };
                if fits(0) && fits(1) {
                    *votes.entry(exact.normalised(reference)?).or_default() += 1;
                }
            }
        }
    }
    let best = votes.into_iter().max_by_key(|&(_, reads)| reads);
    Ok(best.and_then(|(junction, reads)| (reads >= FEWEST_READS).then_some(junction)))
}

/// One more reading for each rough allele that split reads pin down.
pub(super) fn readings(alleles: &[Allele], run: &Run) -> Result<Vec<Allele>> {
    let is_rough =
        |allele: &&Allele| allele.event.junctions().iter().any(|junction| !junction.is_precise());
    let samples = SampleData::open_all(run)?;
    let cursors = || samples.iter().map(|sample| sample.evidence.cursor()).collect::<Vec<_>>();
    let found = alleles.par_iter().filter(is_rough).map_init(cursors, |cursors, allele| {
        let exact =
            allele.event.junctions().iter().map(|rough| pinned(rough, &run.reference, cursors));
        let event = match &exact.collect::<Result<Vec<_>>>()?[..] {
            [Some(junction)] => Event::Junction(junction.clone()),
            [Some(left), Some(right)] => Event::Inversion([left.clone(), right.clone()]),
            _ => return Ok(None),
        };
        Ok((!event.is_small()).then(|| Allele { event, ..allele.clone() }))
    });
    Ok(found.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}
