//! The alleles that are worth scoring. Each junction is one by itself: what event it is part of is
//! decided once all have been scored.

mod deleted;

use anyhow::Result;

use super::joined::Joined;
use super::merge::Proposals;
use super::{insertions, inversions};
use crate::genome::tandem::array_around;
use crate::genome::{Breakend, Reference, merge_intervals, touches};
use crate::model::variant::{Allele, Event, SMALLEST, SingleBreakend, Support};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Fates, Subject};

/// Reads across an insertion from which it accounts for the distant junctions at its place.
const CLOSING_READS: u32 = 3;
/// Bases of its far arm that a junction keeps, if that arm lies where no call may.
const OPENED: i64 = 50;

pub(super) fn alleles(
    proposals: Proposals,
    run: &Run,
    max_insert: i64,
    fates: &mut Fates,
) -> Result<Vec<Allele>> {
    let Proposals { mut junctions, mut opens, .. } = proposals;
    let reference = &*run.reference;

    drop_insides(&mut junctions, &mut opens, reference, max_insert, fates)?;
    open_hidden(&mut junctions, &mut opens, run, fates)?;
    let copies = deleted::drop_relatives(&mut junctions, &mut opens, reference, max_insert, fates)?;
    super::merge::merge_opens(&mut opens, fates);
    let mut alleles =
        insertions::alleles(&junctions, &copies, opens, reference, max_insert, fates)?;
    let (inverting, rest): (Vec<_>, Vec<_>) =
        junctions.into_iter().partition(|joined| joined.junction.is_inverting());
    alleles.extend(inversions::alleles(&inverting, max_insert));
    for Joined { junction, support, source } in rest {
        let event =
            inversions::as_inversion(&junction, reference)?.unwrap_or(Event::Junction(junction));
        let source = source.filter(|_| matches!(event, Event::Junction(_)));
        alleles.extend(insertions::reopened(&event).map(|open| Allele::new(open, support)));
        alleles.push(Allele { source, ..Allele::new(event, support) });
    }
    Ok(alleles)
}

/// Sequence in a decoy or an excluded stretch is as good as unknown, so a junction into it is an
/// single breakend. Two that cut it at one place are a translocation, which is excluded with it.
fn open_hidden(
    junctions: &mut Vec<Joined>,
    opens: &mut Vec<(SingleBreakend, Support)>,
    run: &Run,
    fates: &mut Fates,
) -> Result<()> {
    let is_hidden = |joined: &Joined, end: usize| {
        let end = joined.junction.ends[end];
        !run.is_callable(end.contig, end.position)
    };
    let mut ends = Vec::new();
    for hidden in junctions.extract_if(.., |joined| is_hidden(joined, 0) || is_hidden(joined, 1)) {
        let reason = "it has an end in --exclude, or on an ALT or a decoy contig, so only an exact other end goes on";
        fates.push(hidden.subject().dropped("excluded", reason));
        if let Some(end) =
            (0..2).find(|&end| !is_hidden(&hidden, end) && hidden.junction.is_precise())
        {
            opens.push((hidden.junction.opened(&run.reference, end, OPENED)?, hidden.support));
            ends.push([end, 1 - end].map(|end| hidden.junction.ends[end]));
        }
    }
    ends.sort_unstable();
    let is_reciprocal = |pair: &&[[Breakend; 2]]| {
        pair[0]
            .iter()
            .zip(pair[1])
            .all(|(one, other)| one.side != other.side && one.is_near(other, SMALLEST))
    };
    let cuts =
        ends.windows(2).filter(is_reciprocal).map(|pair| pair[0][0].surroundings(2 * SMALLEST));
    let cuts = merge_intervals(cuts.collect());
    fates.sift(opens, |(open, support)| {
        let reason = "it is half of a translocation into excluded sequence";
        touches(&cuts, open.end.surroundings(1))
            .then(|| Subject::of_single_breakend(open, *support).dropped("excluded", reason))
    });
    Ok(())
}

/// The inside of a new mobile element aligns to its relatives all over the genome. Once it has
/// been assembled from flank to flank, those junctions and its single breakends are not worth scoring.
fn drop_insides(
    junctions: &mut Vec<Joined>,
    opens: &mut Vec<(SingleBreakend, Support)>,
    reference: &Reference,
    max_insert: i64,
    fates: &mut Fates,
) -> Result<()> {
    let is_closed = |joined: &&Joined| {
        let gap = joined.junction.colinear().filter(|_| joined.support.assembled >= CLOSING_READS);
        gap.is_some_and(|gap| {
            gap.inserted.len() as i64 >= 2 * SMALLEST && (gap.right - gap.left).abs() < SMALLEST
        })
    };
    let mut closed = Vec::new();
    for span in junctions.iter().filter(is_closed).filter_map(|joined| joined.junction.span()) {
        // In a tandem repeat, assembly may have closed it by a short cut.
        if array_around(reference, span)?.is_none_or(|array| array.len() < 2 * SMALLEST) {
            closed.push(span.padded(SMALLEST));
        }
    }
    let closed = merge_intervals(closed);
    let inside = |subject: Subject| {
        subject.dropped(
            "inside-insertion",
            "an insertion was assembled here from flank to flank, and holds its reads",
        )
    };
    fates.sift(junctions, |joined @ Joined { junction, .. }| {
        let is_far = junction.span().is_none_or(|span| span.len() > 20 * max_insert);
        (is_far && (0..2).any(|end| touches(&closed, junction.range(end).padded(1))))
            .then(|| inside(joined.subject()))
    });
    fates.sift(opens, |(open, support)| {
        touches(&closed, open.end.surroundings(1))
            .then(|| inside(Subject::of_single_breakend(open, *support)))
    });
    Ok(())
}
