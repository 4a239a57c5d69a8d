//! Where assembly can add to what split reads have said.

use crate::genome::{Interval, merge_intervals, touches};
use crate::model::variant::{Candidate, Junction, Proposal};

/// Signals within so many bases of each other are assembled together.
const SAME_SITE: i64 = 100;
/// A wider site is cut into pieces of so many bases.
const WIDEST_SITE: i64 = 1500;
/// A junction is settled if so many split reads agree on it, its ends lie at most so many bases
/// apart, and it is sharp to so many.
const SETTLING_SPLITS: u32 = 3;
const SETTLED_SPAN: i64 = 25_000;
const SETTLED_WIDTH: i64 = 25;
/// Inserted bases from which a junction unsettles its neighbours.
const ROUGH_BASES: usize = 13;
/// Bases by which a peak of the scan may miss its variant.
const PEAK_SLACK: i64 = 200;

fn lies_in(stretches: &[Interval], interval: Interval) -> bool {
    [interval.start, interval.end]
        .iter()
        .all(|&at| touches(stretches, Interval::new(interval.contig, at, at + 1)))
}

/// Whether a junction leaves no clipped reads unexplained. A long duplication or inverting junction keeps
/// the other side of its break, which may lead into the same insertion.
fn explains_both_sides(junction: &Junction) -> bool {
    junction.colinear().is_some_and(|gap| gap.change() < 0)
        || junction.span().is_some_and(|span| span.len() <= WIDEST_SITE)
}

/// The sorted sites, each with whether it is worth assembling only if it lies in a tandem repeat.
pub(super) fn places(candidates: &[Candidate]) -> Vec<(Interval, bool)> {
    let (mut breaks, mut vague, mut peaks, mut settled) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for Candidate { proposal, support } in candidates {
        match proposal {
            Proposal::Site(site) if support.total() < 2 => {
                peaks.push((*site, support.total() == 1))
            }
            Proposal::Site(site) => breaks.push(*site),
            Proposal::Junction(junction) if !junction.is_precise() && support.pairs >= 3 => {
                vague.extend([0, 1].map(|end| junction.range(end)));
            }
            Proposal::Junction(junction)
                if junction.span().is_none_or(|span| span.len() > SETTLED_SPAN) =>
            {
                vague.extend(
                    [0, 1]
                        .map(|end| junction.range(end))
                        .into_iter()
                        .filter(|_| support.splits >= SETTLING_SPLITS),
                );
            }
            Proposal::Junction(junction)
                if support.splits >= SETTLING_SPLITS && explains_both_sides(junction) =>
            {
                let is_sharp =
                    junction.homology + 2 * (junction.inserted.len() as i64) < SETTLED_WIDTH;
                settled.extend(
                    [0, 1]
                        .map(|end| junction.range(end).padded(SETTLED_WIDTH))
                        .into_iter()
                        .filter(|_| is_sharp),
                );
            }
            _ => {}
        }
    }
    // Where another junction leads far away too, both may be the ends of an insertion.
    let far = vague.iter().copied().filter(|interval| interval.len() < SETTLED_WIDTH);
    // Where another has inserted bases, an indel may lie beside the break.
    let rough = candidates.iter().filter_map(|candidate| match &candidate.proposal {
        Proposal::Junction(junction) if junction.inserted.len() >= ROUGH_BASES => {
            Some([0, 1].map(|end| junction.range(end)))
        }
        _ => None,
    });
    let contested =
        merge_intervals(far.chain(rough.flatten()).map(|interval| interval.padded(1)).collect());
    settled.retain(|&interval| !touches(&contested, interval));
    breaks.extend(vague);
    // A peak adds nothing beside a sharper signal.
    let sharp = merge_intervals(
        breaks.iter().chain(&settled).map(|interval| interval.padded(PEAK_SLACK)).collect(),
    );
    let settled = merge_intervals(settled);
    peaks.retain(|peak| !touches(&sharp, peak.0));
    let signals: Vec<_> = breaks
        .into_iter()
        .map(|interval| (interval, !lies_in(&settled, interval)))
        .chain(peaks)
        .collect();
    let open = merge_intervals(
        signals.iter().filter(|signal| signal.1).map(|signal| signal.0.padded(1)).collect(),
    );

    let merged =
        merge_intervals(signals.iter().map(|signal| signal.0.padded(SAME_SITE / 2)).collect());
    let cut = |site: Interval| {
        let starts = (site.start..site.end.max(site.start + 1)).step_by(WIDEST_SITE as usize);
        starts
            .map(move |start| Interval::new(site.contig, start, site.end.min(start + WIDEST_SITE)))
    };
    let sites = merged.into_iter().map(|site| site.padded(-SAME_SITE / 2)).flat_map(cut);
    sites.map(|site| (site, !touches(&open, site.padded(1)))).collect()
}
