//! Breaks that are the reference's, not the sample's: at a run of N, or at the end of a contig.

use anyhow::Result;

use crate::genome::{Breakend, Interval};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Event, Filter};

/// Bases by which an exact break may stop short of a gap, through errors in a draft's last bases.
const EXACT_SLACK: i64 = 30;
/// A junction within so many bases of both ends of a circular contig closes the circle.
const ORIGIN_SLACK: i64 = 500;
/// So many unknown bases are a gap, and not a few ambiguous ones.
const SHORTEST_GAP: usize = 10;

/// Whether the reference gives out within `bases` of a break. Past a contig's end it reads as N.
fn faces_gap(run: &Run, end: Breakend, bases: i64) -> Result<bool> {
    let beyond = end.extended(bases + SHORTEST_GAP as i64).flank(2 * bases + SHORTEST_GAP as i64);
    Ok(run.reference.fetch(beyond)?.iter().filter(|&&base| base == b'N').count() >= SHORTEST_GAP)
}

/// The filter for an allele that only tells how the sample goes on where the reference does not.
pub(super) fn filter(event: &Event, run: &Run, reach: i64) -> Result<Option<Filter>> {
    if let Some((Interval { contig, start, end }, 1)) = event.dosage() {
        let contig = &run.manifest.contigs[contig as usize];
        if contig.circular && start.max(contig.length - end) <= ORIGIN_SLACK {
            return Ok(Some(Filter::Origin));
        }
    }
    let is_exact = event.junctions().iter().all(|junction| junction.is_precise());
    let (breaks, slack) = (event.breaks(), if is_exact { EXACT_SLACK } else { reach / 2 });
    let mut is_gap = !breaks.is_empty();
    for end in breaks {
        is_gap = is_gap && faces_gap(run, end, slack)?;
    }
    Ok(is_gap.then_some(Filter::AssemblyGap))
}
