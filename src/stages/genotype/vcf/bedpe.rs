//! Spelling calls as BEDPE: one line for each, with the two places that it joins.

use super::columns;
use crate::formats::text::{or_dot, quote_cell};
use crate::genome::{Interval, Side};
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class, Event};

pub(super) fn header(run: &Run) -> String {
    let samples: String = run
        .manifest
        .called()
        .iter()
        .map(|sample| format!("\t{}", quote_cell(&sample.name)))
        .collect();
    format!(
        "#chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tname\tscore\tstrand1\tstrand2\ttype\tfilter\tsize{samples}\n"
    )
}

/// The places that each break may have, and the side of it that is kept.
fn ends(call: &Call) -> [Option<(Interval, Side)>; 2] {
    let (event, inwards) = (&call.allele.event, [Side::Left, Side::Right]);
    let (ranges, sides) = match (event, event.leading_junction()) {
        (Event::SingleBreakend(open), _) => {
            return [Some((open.end.surroundings(0), open.end.side)), None];
        }
        _ if call.class == Class::Insertion => ([event.ranges()[0]; 2], inwards),
        (_, Some(own)) => ([0, 1].map(|end| own.range(end)), own.ends.map(|end| end.side)),
        (&Event::RepeatChange { array, change }, _) => (
            [
                Interval { end: array.end + change, ..array },
                Interval { start: array.start - change, ..array },
            ],
            inwards,
        ),
        _ => {
            let spread = call.segment.as_ref().map_or([(0, 0); 2], |own| own.spread);
            let widened = |end: usize| {
                let Interval { contig, start, .. } = event.ranges()[end];
                Interval::new(contig, start + spread[end].0, start + spread[end].1)
            };
            (
                [0, 1].map(widened),
                if call.class == Class::Deletion { inwards } else { [Side::Right, Side::Left] },
            )
        }
    };
    [0, 1].map(|end| Some((ranges[end], sides[end])))
}

pub(super) fn line(call: &Call, run: &Run) -> String {
    let contigs = run.reference.contigs();
    // An interval holds the kept base beside the break.
    let place = |(Interval { contig, start, end }, side): (Interval, Side)| {
        let before = i64::from(side == Side::Left);
        let start = (start - before).clamp(0, contigs.length(contig) - 1);
        format!(
            "{}\t{start}\t{}",
            quote_cell(contigs.name(contig)),
            (end + 1 - before).clamp(start + 1, contigs.length(contig))
        )
    };
    let [low, high] = ends(call).map(|own| own.map_or(".\t-1\t-1".to_owned(), place));
    let strands = ends(call)
        .map(|own| own.map_or(".", |own| if own.1 == Side::Left { "+" } else { "-" }))
        .join("\t");
    let size =
        or_dot(call.size().filter(|_| call.change_range.is_none_or(|range| range.1.is_some())));
    let genotypes: String =
        call.samples.iter().map(|own| format!("\t{}", columns::genotype(own))).collect();
    format!(
        "{low}\t{high}\t{}\t{}\t{strands}\t{}\t{}\t{size}{genotypes}\n",
        quote_cell(&call.id),
        call.quality.floor(),
        call.class.name(),
        columns::filter(call)
    )
}
