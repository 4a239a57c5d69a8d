//! Writing calls as BEDPE: one line for each, with the two places that it joins.

use rustc_hash::FxHashSet;

use crate::formats::text::{or_dot, quote_cell};
use crate::formats::variants::{Record, Shape};
use crate::genome::{Dictionary, Interval, Side};
use crate::model::variant::Event;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class, Given};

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
        (_, Some(junction)) => {
            ([0, 1].map(|end| junction.range(end)), junction.ends.map(|end| end.side))
        }
        (&Event::RepeatChange { array, change }, _) => (
            [
                Interval { end: array.end + change, ..array },
                Interval { start: array.start - change, ..array },
            ],
            inwards,
        ),
        _ => {
            let spread = call.segment.as_ref().map_or([(0, 0); 2], |segment| segment.spread);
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

/// A line without its genotypes.
pub(super) struct Row<'a> {
    ends: [Option<(Interval, Side)>; 2],
    name: &'a str,
    class: Class,
    size: Option<i64>,
    call: &'a Call,
}

/// One for each call, or else for each given site that has one. Two mates are one row.
pub(super) fn rows<'a>(
    calls: &'a [Call],
    given: &'a [Given],
    contigs: &Dictionary,
) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    for call in calls {
        if given.is_empty() {
            let size =
                call.size().filter(|_| call.change_range.is_none_or(|range| range.1.is_some()));
            rows.push(Row { ends: ends(call), name: &call.id, class: call.class, size, call });
        }
        let (mut sites, mut mates, mut turned) =
            (call.allele.sites.clone(), FxHashSet::default(), Vec::new());
        sites.sort_unstable();
        for site in sites.into_iter().filter_map(|site| given.get(site as usize)) {
            let (pos, info) = (site.pos.to_string(), site.info.join(";"));
            let columns = [
                &*site.contig,
                &pos,
                &site.id,
                &site.reference,
                &site.alternative,
                ".",
                ".",
                &info,
            ];
            let Ok(record) = Record::of_columns(&columns) else { continue };
            let Some(row) = Row::of_site(&record, &site.id, call, contigs) else { continue };
            if !mates.contains(&site.id) && !turned.contains(&row.ends) {
                mates.extend(record.info("MATEID").map(String::from));
                turned.push([row.ends[1], row.ends[0]]);
                rows.push(row);
            }
        }
    }
    rows
}

impl<'a> Row<'a> {
    /// A site keeps its own ends, type and length, whichever reading of it the call is.
    fn of_site(
        record: &Record,
        name: &'a str,
        call: &'a Call,
        contigs: &Dictionary,
    ) -> Option<Self> {
        use Side::{Left, Right};
        let turned = record.inverted_side().unwrap_or(Left);
        let span = |class, start: i64, end: i64, [low, high]: [Side; 2]| {
            (class, [(&record.contig, start, low), (&record.contig, end, high)], Some(end - start))
        };
        let (class, ends, size) = match *record.shape.as_ref().ok()? {
            Shape::Deletion { start, end, .. } => span(Class::Deletion, start, end, [Left, Right]),
            Shape::Duplication { start, end } => {
                span(Class::Duplication, start, end, [Right, Left])
            }
            Shape::Inversion { start, end } => span(Class::Inversion, start, end, [turned; 2]),
            Shape::Insertion { start, end, length, .. } => {
                let (class, ends, _) = span(Class::Insertion, start, end, [Left, Right]);
                (class, ends, length)
            }
            Shape::Junction { ref ends, .. } => (
                Class::Breakend,
                ends.each_ref().map(|end| (&end.contig, end.position, end.side)),
                None,
            ),
            Shape::SingleBreakend { .. } => {
                return Some(Self {
                    ends: ends(call),
                    name,
                    class: Class::Breakend,
                    size: None,
                    call,
                });
            }
        };
        let offsets = [record.start_offsets(), record.end_offsets()];
        let ends = [0, 1].map(|end| {
            let ((contig, position, side), (low, high)) = (ends[end], offsets[end]);
            Some((Interval::new(contigs.id(contig)?, position + low, position + high), side))
        });
        Some(Self { ends, name, class, size, call })
    }

    pub fn line(&self, contigs: &Dictionary) -> String {
        let Self { ends, name, class, size, call } = *self;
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
        let [low, high] = ends.map(|end| end.map_or(".\t-1\t-1".to_owned(), place));
        let strands = ends.map(|end| or_dot(end.map(|(_, side)| side.strand()))).join("\t");
        let size = or_dot(size);
        let genotypes: String =
            call.samples.iter().map(|sample| format!("\t{}", sample.genotype())).collect();
        format!(
            "{low}\t{high}\t{}\t{}\t{strands}\t{}\t{}\t{size}{genotypes}\n",
            quote_cell(name),
            call.quality.floor(),
            class.name(),
            call.filter_text()
        )
    }
}
