//! Mobile elements of the reference that the sample lacks.
//!
//! The sample's other copies of such an element still align to it, and are clipped at its ends. Their
//! breaks keep the element and lose its flank, and say nothing of this place.

use anyhow::Result;

use super::super::group::LOCAL;
use super::CLOSING_READS;
use crate::genome::tandem::array_around;
use crate::genome::{Breakend, Breaks, Interval, Reference, Side, merge_intervals, touches};
use crate::model::variant::{Junction, SMALLEST, SingleBreakend, Support};
use crate::stages::join::joined::Joined;
use crate::workdir::records::{Fates, Subject};

/// Bases from the end of an element within which the reads of its relatives are clipped.
const ELEMENT_END: i64 = 25;

/// The bases that a short, well supported deletion removes, wherever it lies in its homology.
fn deleted(Joined { junction, support, .. }: &Joined) -> Option<Interval> {
    let gap = junction.colinear().filter(|_| {
        support.assembled.max(support.splits) >= CLOSING_READS && junction.is_precise()
    })?;
    let is_plain = (gap.inserted.len() as i64) < SMALLEST && junction.homology < SMALLEST;
    (is_plain && (2 * SMALLEST..=LOCAL).contains(&(gap.right - gap.left)))
        .then(|| Interval::new(gap.contig, gap.left, gap.right + junction.homology))
}

/// Whether a junction leads into other sequence than that which follows within a fragment's length.
fn leads_away(junction: &Junction, max_insert: i64) -> bool {
    junction.colinear().is_none_or(|gap| {
        !(-SMALLEST..=max_insert).contains(&(gap.right - gap.left)) || gap.change() >= 2 * SMALLEST
    })
}

/// Drops the breaks inside each deleted element. The other end of such a junction is where a copy
/// of the element lies. Returns those junctions, each with that end.
pub(super) fn drop_relatives(
    junctions: &mut Vec<Joined>,
    opens: &mut Vec<(SingleBreakend, Support)>,
    reference: &Reference,
    max_insert: i64,
    fates: &mut Fates,
) -> Result<Vec<(Joined, usize)>> {
    let far = junctions.iter().filter(|joined| leads_away(&joined.junction, max_insert));
    let far: Vec<_> = far.map(|joined| &joined.junction).collect();
    let ends = far.iter().map(|junction| &junction.ends[..]);
    let breaks = Breaks::new(
        ends.chain(opens.iter().map(|(open, _)| std::slice::from_ref(&open.end))).enumerate(),
    );
    // The one place that exact junctions lead to from an end.
    let sole_place = |end: Breakend| {
        let mut places = breaks.near(end, end.side, ELEMENT_END).filter_map(|near| {
            Some(far.get(near.owner).filter(|junction| junction.is_precise())?.ends[1 - near.end])
        });
        places.next().filter(|_| places.next().is_none())
    };
    let has_relatives = |&Interval { contig, start, end }: &Interval| {
        let ends =
            [Breakend::new(contig, start, Side::Right), Breakend::new(contig, end, Side::Left)];
        // A piece that now lies between two other places has moved in a rearrangement, which no element does.
        let has_moved = sole_place(ends[0])
            .zip(sole_place(ends[1]))
            .is_some_and(|(from, to)| !from.is_near(to, max_insert));
        !has_moved
            && ends.iter().any(|&end| breaks.near(end, end.side, ELEMENT_END).next().is_some())
    };
    let mut elements = Vec::new();
    for stretch in junctions.iter().filter_map(deleted).filter(has_relatives) {
        // In a tandem repeat, such breaks are those of the other alleles.
        if array_around(reference, stretch)?.is_none_or(|array| 2 * array.len() < stretch.len()) {
            elements.push(stretch);
        }
    }
    let elements = merge_intervals(elements);
    // The bases that a break keeps lie in the element, and not in a flank.
    let is_inside = |end: Breakend| {
        [ELEMENT_END, 2 * ELEMENT_END]
            .iter()
            .all(|&bases| touches(&elements, end.extended(-bases).surroundings(1)))
    };
    let inside = |subject: Subject| {
        subject.dropped(
            "inside-deletion",
            "it lies in a repeat that was assembled as deleted, so its reads are another copy's",
        )
    };
    fates.sift(opens, |(open, support)| {
        is_inside(open.end).then(|| inside(Subject::of_single_breakend(open, *support)))
    });
    let is_relative = |Joined { junction, .. }: &mut Joined| {
        leads_away(junction, max_insert) && junction.ends.into_iter().any(is_inside)
    };
    let copy_at = |joined: Joined| {
        fates.push(inside(joined.subject()));
        let end = (0..2).find(|&end| !is_inside(joined.junction.ends[end]))?;
        Some((joined, end))
    };
    Ok(junctions.extract_if(.., is_relative).filter_map(copy_at).collect())
}
