//! All junctions of an event, as arcs between its breaks. The breaks are evenly spaced, not to scale.

use super::axis::{LEFT, RIGHT};
use super::svg::{MARGIN, Svg, grouped, shortened};
use crate::genome::{Breakend, Dictionary, Side};
use crate::workdir::records::Call;

/// Bases within which two breakends are the two sides of one break.
const SAME_BREAK: i64 = 30;

/// The most calls that are drawn, and the most breaks that each have a label.
const MOST_CALLS: usize = 24;
const MOST_LABELS: usize = 10;

/// Pixels: of the kept sequence beside a break, between two arcs, and below the lowest.
const STUB: i32 = 14;
const STOREY: i32 = 15;
const FOOT: i32 = 44;

/// The breakends that a call joins. An insertion has a loop, and a single breakend a stalk.
fn joins(call: &Call) -> Vec<[Breakend; 2]> {
    let (event, breaks) = (&call.allele.event, call.allele.event.breaks());
    match event.junctions() {
        [] => {
            Vec::from_iter(breaks.first().zip(breaks.last()).map(|(first, last)| [*first, *last]))
        }
        junctions => junctions.iter().map(|junction| junction.ends).collect(),
    }
}

/// Draws the event of a call from `y` down, if it has several `members`, and returns where that ends.
pub(super) fn draw(
    svg: &mut Svg,
    y: i32,
    call: &Call,
    members: &[&Call],
    contigs: &Dictionary,
) -> i32 {
    let Some((number, kind)) = call.event.filter(|_| members.len() > 1) else { return y };
    let mut arcs: Vec<_> = members
        .iter()
        .take(MOST_CALLS)
        .flat_map(|&call| joins(call).into_iter().map(move |ends| (ends, call)))
        .collect();
    let mut breaks: Vec<_> = arcs.iter().flat_map(|arc| arc.0).collect();
    breaks.sort_unstable();
    breaks.dedup_by(|next, kept| next.is_near(*kept, SAME_BREAK));
    let pitch = (RIGHT - LEFT) / breaks.len().max(1) as i32;
    let x = |rank: usize| LEFT + pitch * rank as i32 + pitch / 2;
    let rank = |end: Breakend| {
        breaks
            .partition_point(|breakend| {
                (breakend.contig, breakend.position) <= (end.contig, end.position)
            })
            .saturating_sub(1)
    };
    arcs.sort_by_key(|arc| rank(arc.0[0]).abs_diff(rank(arc.0[1])));
    let base = y + 30 + STOREY * arcs.len() as i32;
    svg.path("divider", &format!("M{MARGIN} {y}H{RIGHT}"));
    svg.text("label", (MARGIN, y + 22), &format!("EVENT{number}"));
    svg.text("small", (MARGIN, y + 36), &kind.name().replace('_', " "));
    svg.text("small", (MARGIN, y + 50), &format!("{} calls, not to scale", members.len()));
    let mut first = 0;
    for same in breaks.chunk_by(|one, next| one.contig == next.contig) {
        let (left, right) = (x(first) - pitch / 2 + 6, x(first + same.len() - 1) + pitch / 2 - 6);
        svg.rectangle("contig", (left, right), (base, base + 8));
        svg.text(
            "label middle",
            (left.midpoint(right), base + 36),
            &shortened(contigs.name(same[0].contig)),
        );
        first += same.len();
    }
    for (rank, breakend) in breaks.iter().enumerate() {
        svg.path("ruler", &format!("M{} {}v14", x(rank), base - 3));
        if rank % breaks.len().div_ceil(MOST_LABELS) == 0 {
            svg.text("small middle", (x(rank), base + 22), &grouped(breakend.position));
        }
    }
    for (storey, (ends, other)) in (1..).zip(arcs) {
        let (class, top) =
            (if std::ptr::eq(other, call) { "arc own" } else { "arc" }, base - STOREY * storey);
        let [(from, low), (to, high)] = ends.map(|end| {
            let way = if end.side == Side::Left { -1 } else { 1 };
            (x(rank(end)) + way * (3 + STUB.min(pitch / 3)), x(rank(end)) + way * 3)
        });
        svg.path(class, &format!("M{from} {0}H{low}V{top}H{high}V{0}H{to}", base + 4));
        svg.text("small middle", (low.midpoint(high), top - 3), &shortened(&other.id));
    }
    base + FOOT
}
