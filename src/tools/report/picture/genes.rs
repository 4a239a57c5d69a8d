//! The genes under the reads, each with the numbered exons of its transcript.

use super::axis::{Axis, RIGHT};
use super::svg::{MARGIN, Svg, shortened};
use crate::formats::text::Gene;
use crate::genome::{Interval, IntervalIndex};

const MOST_GENES: usize = 8;
/// Pixels: from one gene to the next, and from one exon's number to the next.
const PITCH: i32 = 26;
const NUMBER_ROOM: i32 = 18;

/// Draws the genes in sight from `top` down, and returns where they end.
pub(super) fn draw(svg: &mut Svg, top: i32, all: &IntervalIndex<Gene>, axis: &Axis) -> i32 {
    let mut genes: Vec<_> = axis
        .0
        .iter()
        .flat_map(|pane| all.overlapping(pane.interval))
        .map(|(_, gene)| gene)
        .collect();
    genes.sort_by_key(|gene| (gene.span, &gene.name));
    genes.dedup_by_key(|gene| (gene.span, &gene.name));
    if genes.is_empty() {
        return top;
    }
    svg.path("divider", &format!("M{MARGIN} {top}H{RIGHT}"));
    let hidden = genes.drain(genes.len().min(MOST_GENES)..).count();
    let mut y = top;
    for gene in genes {
        y += PITCH;
        let arrow = gene.reverse.map_or("", |reverse| if reverse { " ←" } else { " →" });
        svg.text("label", (MARGIN, y + 4), &(shortened(&gene.name) + arrow));
        let (transcript, mut numbered) = (&gene.transcripts[0], i32::MIN);
        if let Some((left, right)) = axis.span(transcript.span()) {
            svg.path("ruler", &format!("M{left} {y}H{right}"));
        }
        let mut block = |stretch: Interval, half: i32| {
            let (left, right) = axis.span(stretch).filter(|_| stretch.len() > 0)?;
            svg.rectangle("exon", (left, right.max(left + 1)), (y - half, y + half));
            Some(left.midpoint(right))
        };
        let mut numbers = Vec::new();
        for (rank, &exon) in transcript.exons.iter().enumerate() {
            let coding = transcript.coding.map(|coding| Interval {
                start: coding.start.max(exon.start),
                end: coding.end.min(exon.end),
                ..exon
            });
            block(coding.unwrap_or(exon), 5);
            let number =
                if gene.reverse == Some(true) { transcript.exons.len() - rank } else { rank + 1 };
            numbers.extend(block(exon, 2).map(|x| (x, number)));
        }
        for (x, number) in numbers.into_iter().filter(|_| transcript.exons.len() > 1) {
            if x >= numbered + NUMBER_ROOM {
                svg.text("small middle", (x, y - 8), &number.to_string());
                numbered = x;
            }
        }
    }
    if hidden > 0 {
        y += PITCH;
        svg.text("small", (MARGIN, y), &format!("and {hidden} more genes"));
    }
    y + PITCH / 2 + 2
}
