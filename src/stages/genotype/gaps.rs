//! Calls that only tell how the sample goes on where the reference does not: at a run of N, or at
//! the end of a contig.

use anyhow::Result;

use super::draft::{Draft, SOLID};
use super::segments;
use crate::genome::{Breakend, Breaks, Interval, Side};
use crate::model::graph::Depth;
use crate::model::variant::Event;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Class, Filter};

/// Bases by which an exact break may stop short of a gap, through errors in a draft's last bases.
const EXACT_SLACK: i64 = 30;
/// A junction within so many bases of both ends of a circular contig closes the circle.
const ORIGIN_SLACK: i64 = 500;

fn is_origin(event: &Event, run: &Run) -> bool {
    let Some((Interval { contig, start, end }, 1)) = event.dosage() else { return false };
    let contig = &run.manifest.contigs[contig as usize];
    contig.circular && start.max(contig.length - end) <= ORIGIN_SLACK
}

/// Whether the fragments of a call may simply be those that run on into a gap.
fn is_at_gap(Draft { call, depth, .. }: &Draft, run: &Run, max_insert: i64) -> Result<bool> {
    let event = &call.allele.event;
    let is_exact = event.leading_junction().is_some_and(|junction| junction.is_precise());
    // A pair whose mate lies in the gap seems to cross any break before it, and to lead anywhere.
    // Only reads that cross a junction place it closer.
    let slack = if is_exact { EXACT_SLACK } else { max_insert / 2 };
    let mut ends: Vec<_> = event.breaks().into_iter().map(|end| (end, slack)).collect();
    // The length of a tandem repeat that runs into a gap is not known even for the reference.
    let array = if let Event::RepeatChange { array, .. } = event { Some(*array) } else { None };
    if let Some(Interval { contig, start, end }) = call.array.or(array) {
        let outwards =
            [Breakend::new(contig, start, Side::Right), Breakend::new(contig, end, Side::Left)];
        ends.extend(outwards.map(|end| (end, if array.is_some() { slack } else { EXACT_SLACK })));
    }
    let faces = ends.into_iter().map(|(end, slack)| run.reference.faces_gap(end, slack));
    let faces: Vec<_> = faces.collect::<Result<_>>()?;
    // Depth vouches for a deletion or a duplication that has one end there.
    Ok(faces.contains(&true) && !(*depth == Depth::Changed && faces.contains(&false)))
}

/// Sets `Origin` and `AssemblyGap`. `max_insert` is the longest fragment.
pub(super) fn mark(drafts: &mut [Draft], run: &Run, max_insert: i64) -> Result<()> {
    let mut leads = Vec::new();
    for draft in drafts.iter_mut() {
        if is_origin(&draft.call.allele.event, run) {
            draft.call.filters.push(Filter::Origin);
        } else if is_at_gap(draft, run, max_insert)? {
            draft.call.filters.push(Filter::AssemblyGap);
            let junctions =
                draft.call.allele.event.junctions().iter().filter(|_| draft.log_odds > SOLID);
            leads.extend(junctions.map(|junction| junction.ends));
        }
    }
    // The reads of a masked copy of a repeat raise the depth of another, whose ends they join to the gap.
    let leads = Breaks::new(leads.iter().map(|ends| &ends[..]).enumerate());
    let is_joined =
        |&(place, side): &(Interval, Side)| leads.within(place).any(|end| end.at.side == side);
    for Draft { call, .. } in drafts {
        if call.class == Class::Duplication
            && segments::breaks(call).is_some_and(|ends| ends.iter().all(is_joined))
        {
            call.filters.push(Filter::AssemblyGap);
        }
    }
    Ok(())
}
