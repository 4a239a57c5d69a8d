//! What an aligned contig proposes.

use super::chain::{Piece, SMALL_GAP};
use super::overlap::Contig;
use crate::genome::dna::reverse_complement;
use crate::genome::{Interval, Side};
use crate::workdir::records::{Candidate, Junction, OpenEnd, Proposal, Source, Support};

/// Aligned bases that fix an end of a contig to the reference.
const SHORTEST_ANCHOR: usize = 20;
/// An anchor with a greater share of mismatches is a diverged copy of the true place.
const DIVERGED: f64 = 0.04;
/// Unaligned bases at the end of a contig from which it has left the reference.
const SHORTEST_TAIL: usize = 15;
/// Bases that a read must reach past a break to count as crossing it.
const CROSSING: i64 = 6;

/// Whether the chain accounts for the whole contig, so that no other place need be tried. In a
/// tandem repeat, that takes only an anchor at each end: what lies between is more of the repeat.
pub(super) fn is_complete(contig: &Contig, pieces: &[Piece], is_array: bool) -> bool {
    let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else { return false };
    let unaligned = contig.bases.len() - pieces.iter().map(Piece::len).sum::<usize>();
    let is_anchored = first.start.max(contig.bases.len() - last.end) < SHORTEST_TAIL
        && [first, last].into_iter().all(|piece| is_anchor(std::slice::from_ref(piece)));
    is_anchored
        && if is_array {
            4 * unaligned < contig.bases.len()
        } else {
            unaligned < SHORTEST_TAIL && pieces.len() <= 2
        }
}

fn is_small_gap(one: &Piece, other: &Piece) -> bool {
    let between = one.start.max(other.start) - one.end.min(other.end);
    one.shift(other).is_some_and(|shift| shift <= SMALL_GAP) && between as i64 <= SMALL_GAP
}

/// How many pieces, from the first on, differ from the reference by small indels only.
fn flank_length<'a>(pieces: impl Iterator<Item = &'a Piece> + Clone) -> usize {
    1 + pieces.clone().zip(pieces.skip(1)).take_while(|(one, next)| is_small_gap(one, next)).count()
}

fn is_anchor(flank: &[Piece]) -> bool {
    let aligned: usize = flank.iter().map(Piece::len).sum();
    let edits = flank.iter().map(|piece| piece.mismatches + 1).sum::<usize>().saturating_sub(2);
    aligned >= SHORTEST_ANCHOR && edits as f64 <= DIVERGED * aligned as f64
}

/// The piece that makes up nearly all of an insertion, nearly without mismatches.
fn source(middle: &[Piece], inserted: usize, site: Interval) -> Option<Source> {
    let piece = middle
        .iter()
        .find(|piece| piece.len() * 10 >= inserted * 9 && piece.mismatches * 100 <= piece.len())?;
    let (entry, exit) = (piece.entry(), piece.exit());
    let interval = Interval::new(
        exit.contig,
        entry.position.min(exit.position),
        entry.position.max(exit.position),
    );
    (!interval.overlaps(&site)).then_some(Source { interval, reverse: exit.side == Side::Right })
}

/// A junction if both ends of the contig are anchored, an open end if one is, in `site`.
pub(super) fn interpret(contig: &Contig, pieces: &[Piece], site: Interval) -> Option<Candidate> {
    let (first, last, length) = (pieces.first()?, pieces.last()?, contig.bases.len());
    let bases = |start: usize, end: usize| contig.bases[start..end].to_ascii_uppercase();
    let crossing = |at: usize| contig.covering(at as i64 - CROSSING, at as i64 + CROSSING) as u32;
    let candidate = |proposal, assembled| {
        Some(Candidate { proposal, support: Support { assembled, ..Support::default() } })
    };

    let (mut left, mut right) = (flank_length(pieces.iter()), flank_length(pieces.iter().rev()));
    // A tail that one read alone has, beside a variant that others share, is that read's fault.
    let is_shared = |start: usize| {
        left == pieces.len() || contig.covering(start as i64, (start + SHORTEST_TAIL) as i64) > 1
    };
    let left_open = first.start >= SHORTEST_TAIL && is_shared(first.start - SHORTEST_TAIL);
    let right_open = length - last.end >= SHORTEST_TAIL && is_shared(last.end);
    if left == pieces.len() && !left_open && !right_open {
        // Only small indels: they are scored as rivals of any larger variant here.
        (left, right) = (1, 1);
        pieces.get(1)?;
    }
    let (left_flank, right_flank) = (&pieces[..left], &pieces[pieces.len() - right..]);
    let (exit, entry) = (left_flank[left - 1], right_flank[0]);
    let (left_holds, right_holds) =
        (!left_open && is_anchor(left_flank), !right_open && is_anchor(right_flank));

    if left_holds && right_holds {
        let junction = Junction::new(exit.exit(), bases(exit.end, entry.start), entry.entry());
        let support = crossing(exit.end).max(crossing(entry.start));
        let source = source(&pieces[left..pieces.len() - right], entry.start - exit.end, site);
        return match source.filter(|_| junction.colinear().is_some()) {
            Some(source) => candidate(
                Proposal::Copy(
                    junction,
                    Source {
                        reverse: source.reverse != (exit.exit().side == Side::Right),
                        ..source
                    },
                ),
                support,
            ),
            None => candidate(Proposal::Junction(junction), support),
        };
    }
    let (open, at) = if left_holds {
        (OpenEnd { end: exit.exit(), sequence: bases(exit.end, length) }, exit.end)
    } else {
        (
            OpenEnd { end: entry.entry(), sequence: reverse_complement(&bases(0, entry.start)) },
            entry.start,
        )
    };
    let is_valid = (left_holds || right_holds)
        && open.sequence.len() >= SHORTEST_TAIL
        && site.contains(open.end.contig, open.end.position);
    candidate(Proposal::Open(open), crossing(at)).filter(|_| is_valid)
}
