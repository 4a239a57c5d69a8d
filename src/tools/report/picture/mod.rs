//! The picture of a call: for each sample its depth and fragments, over one axis.

mod axis;
mod bases;
mod depth;
mod event;
mod genes;
mod posterior;
mod reads;
mod stack;
mod svg;
mod words;

use anyhow::Result;
use rustc_hash::FxHashMap;

use self::axis::{Axis, LEFT, RIGHT};
use self::depth::Depth;
pub(super) use self::reads::in_full;
use self::stack::{Mark, PITCH, Stack};
use self::svg::{MARGIN, Svg, shortened};
use super::support::Supported;
use crate::formats::text::Gene;
use crate::genome::{Interval, IntervalIndex};
use crate::model::reads::Fragment;
use crate::model::variant::Event;
use crate::workdir::evidence::Cursor;
use crate::workdir::manifest::Run;
use crate::workdir::records::{Call, Class};
use crate::workdir::sample::SampleData;

/// Bases shown beside an end at least, however short the fragments are.
const LEAST_FLANK: i64 = 300;
/// The most rows of a track of supporting fragments, and of opposing ones.
const SUPPORTING_ROWS: usize = 20;
const OPPOSING_ROWS: usize = 12;
/// Pixels down to the axis, between two tracks, and of a track's label.
const AXIS_Y: i32 = 108;
const TRACK_GAP: i32 = 10;
const LABEL_HEIGHT: i32 = 28;

/// Draws on one thread. Neighbouring calls are the cheapest to draw in turn.
pub(super) struct Painter<'a> {
    run: &'a Run,
    samples: &'a [SampleData],
    genes: &'a IntervalIndex<Gene>,
    cursors: FxHashMap<usize, Cursor<'a>>,
}

/// The fragments around a call that support it, and those that oppose it.
pub(super) fn verdicts<'a>(
    fragments: &'a [Fragment],
    supported: &Supported,
    (sample, data): (usize, &SampleData),
    run: &Run,
) -> [Vec<&'a Fragment>; 2] {
    let event = &supported.call.allele.event;
    let axis = Axis::around(ends_of(event), data.stats.max_insert(), run.reference.contigs());
    let sorted = reads::sort(fragments, event, &supported.fragments[sample], data, &axis);
    [[sorted.pairs, sorted.splits].concat(), sorted.opposing]
}

/// Where the picture marks an event's two ends.
pub(super) fn ends_of(event: &Event) -> [Interval; 2] {
    match *event {
        Event::RepeatChange { array, .. } => {
            [array.start, array.end].map(|at| Interval::new(array.contig, at, at))
        }
        _ => event.ranges(),
    }
}

impl<'a> Painter<'a> {
    pub fn new(run: &'a Run, samples: &'a [SampleData], genes: &'a IntervalIndex<Gene>) -> Self {
        Self { run, samples, genes, cursors: FxHashMap::default() }
    }

    /// An SVG document on one line, of the samples with these ranks. `members` make up the call's event.
    pub fn draw(
        &mut self,
        supported: &Supported,
        shown: &[usize],
        members: &[&Call],
    ) -> Result<String> {
        let (call, contigs) = (supported.call, self.run.reference.contigs());
        let ends = ends_of(&call.allele.event);
        let axis = match call.allele.event {
            Event::Depth { interval, .. } => Axis::of_depth(interval, contigs),
            _ => self.axis(ends, shown),
        };
        let (mut svg, kind) = (Svg::default(), words::kind(call));
        svg.phrase((MARGIN, 32), &[("title", &shortened(&call.id)), ("kind", &kind)]);
        svg.text("facts", (MARGIN, 54), &words::facts(call, contigs));
        let mut y = self.draw_samples(&mut svg, Some(supported), shown, ends, &axis)?;
        y = posterior::draw(&mut svg, y, call, contigs).unwrap_or(y);
        y = bases::draw(&mut svg, y, call, &self.run.reference)?;
        y = event::draw(&mut svg, y, call, members, contigs);
        Ok(finish(svg, y, &axis, &format!("{}: {kind}", call.id)))
    }

    /// The same for two ends that no call joins, with the reads sorted by how they align.
    pub fn draw_place(
        &mut self,
        ends: [Interval; 2],
        shown: &[usize],
        remark: &str,
    ) -> Result<String> {
        let place = ends.map(|end| (end.contig, end.start));
        let (mut svg, axis) = (Svg::default(), self.axis(ends, shown));
        let title = words::place(place, place[0].0 != place[1].0, self.run.reference.contigs());
        svg.text("title", (MARGIN, 32), &title);
        svg.text("facts", (MARGIN, 54), remark);
        let y = self.draw_samples(&mut svg, None, shown, ends, &axis)?;
        Ok(finish(svg, y, &axis, &title))
    }

    fn axis(&self, ends: [Interval; 2], shown: &[usize]) -> Axis {
        let reaches = shown.iter().map(|&sample| self.samples[sample].stats.max_insert());
        Axis::around(ends, reaches.fold(LEAST_FLANK, i64::max), self.run.reference.contigs())
    }

    /// Draws the axis, the samples and the genes, and returns where they end.
    fn draw_samples(
        &mut self,
        svg: &mut Svg,
        supported: Option<&Supported>,
        shown: &[usize],
        ends: [Interval; 2],
        axis: &Axis,
    ) -> Result<i32> {
        let (mut tracks, mut y, all) = (Svg::default(), AXIS_Y, self.run.manifest.called().len());
        axis.draw(svg, y, self.run.reference.contigs());
        for (count, &sample) in shown.iter().enumerate() {
            if count > 0 {
                svg.path("divider", &format!("M{MARGIN} {y}H{RIGHT}"));
            }
            let name = shortened(&self.run.manifest.samples[sample].name);
            let called = supported.map(|Supported { call, .. }| {
                (&call.samples[sample], words::of_sample(call, sample))
            });
            let class = if called.as_ref().is_some_and(|(called, _)| called.is_carrier()) {
                "genotype carrier"
            } else {
                "genotype"
            };
            let (genotype, facts) =
                called.map(|(called, facts)| (called.genotype(), facts)).unwrap_or_default();
            svg.phrase((MARGIN, y + 23), &[("name", &name), (class, &genotype), ("facts", &facts)]);
            let top = y + 34;
            let bottom = self.draw_tracks(&mut tracks, top, supported, sample, axis)?;
            mark_ends(svg, ends, axis, (top, bottom));
            y = bottom + TRACK_GAP + 2;
        }
        if shown.len() < all {
            svg.text("small end", (RIGHT, 32), &format!("{} of {all} samples", shown.len()));
        }
        let bottom = genes::draw(&mut tracks, y, self.genes, axis);
        if bottom > y {
            mark_ends(svg, ends, axis, (y + 4, bottom - 4));
        }
        svg.append(tracks);
        Ok(bottom)
    }

    /// Draws a sample from `top` down, and returns where it ends.
    fn draw_tracks(
        &mut self,
        svg: &mut Svg,
        top: i32,
        supported: Option<&Supported>,
        sample: usize,
        axis: &Axis,
    ) -> Result<i32> {
        let data = &self.samples[sample];
        let cursor = self.cursors.entry(sample).or_insert_with(|| data.evidence.cursor());
        let fragments = reads::fetch(axis, cursor)?;
        let bases = data
            .stats
            .libraries
            .iter()
            .map(|library| library.share * library.sequenced_bases())
            .sum();
        let whole_ratio = supported.and_then(|Supported { call, .. }| {
            let (span, _) = call.allele.event.dosage()?;
            let is_whole =
                span.start == 0 && span.end >= self.run.reference.contigs().length(span.contig) - 1;
            call.samples[sample].depth_ratio.filter(|&ratio| is_whole && ratio > 0.0)
        });
        let depth = Depth::new(axis, &fragments, &data.stats.depth, bases, cursor, whole_ratio)?;
        depth.draw(svg, top);
        svg.text("label", (MARGIN, top + 11), "Depth");
        if let Some(usual) = depth.usual() {
            svg.text("small", (MARGIN, top + 25), &format!("usually {usual:.0}×"));
        }

        let (sorted, [pairs, others]) = match supported {
            Some(Supported { call, fragments: supporting }) => (
                reads::sort(&fragments, &call.allele.event, &supporting[sample], data, axis),
                // A tandem duplication leaves both of its ends whole, so crossing one says nothing against it.
                [
                    "Supporting pairs",
                    if call.class == Class::Duplication {
                        "Unbroken pairs"
                    } else {
                        "Opposing pairs"
                    },
                ],
            ),
            None => (
                reads::by_alignment(&fragments, data, axis),
                ["Discordant pairs", "Concordant pairs"],
            ),
        };
        let mut y = top + depth::HEIGHT;
        for (label, class, fragments, rows) in [
            (pairs, "pair", &sorted.pairs, SUPPORTING_ROWS),
            ("Split reads", "split", &sorted.splits, SUPPORTING_ROWS),
            (others, "opposing", &sorted.opposing, OPPOSING_ROWS),
        ] {
            if fragments.is_empty() {
                continue;
            }
            y += TRACK_GAP;
            let has_mate = |fragment: &Fragment| data.stats.library(fragment.library).is_paired();
            let stack = Stack::new(fragments, has_mate, axis, rows);
            stack.draw(svg, y, class);
            svg.text(&format!("label {class}"), (MARGIN, y + 11), label);
            svg.text("small", (MARGIN, y + 25), &words::count(stack.drawn(), fragments.len()));
            y += LABEL_HEIGHT.max(PITCH * stack.rows as i32);
        }
        Ok(y)
    }
}

/// Shades what lies between the ends, and marks where each may be.
fn mark_ends(svg: &mut Svg, ends: [Interval; 2], axis: &Axis, (top, bottom): (i32, i32)) {
    let [low, high] = ends;
    if let Some(span) = axis.span(low.hull(&high)).filter(|_| low.contig == high.contig) {
        svg.rectangle("extent", span, (top, bottom));
    }
    for span in ends.into_iter().filter_map(|end| axis.span(end)) {
        svg.rectangle("breakpoint", span, (top, bottom));
    }
    if let [_, squeezed, _] = axis.0[..] {
        let [left, right] = [squeezed.left, squeezed.right];
        svg.path("seam", &format!("M{left} {top}V{bottom}M{right} {top}V{bottom}"));
    }
}

fn finish(mut svg: Svg, y: i32, axis: &Axis, title: &str) -> String {
    svg.path("divider", &format!("M{MARGIN} {y}H{RIGHT}"));
    draw_legend(&mut svg, y + 18, axis.0[0].has_reads);
    svg.document(title, y + 36)
}

fn draw_legend(svg: &mut Svg, y: i32, has_reads: bool) {
    let keys = [
        (Mark::Solid, "read, pointing at its mate"),
        (Mark::Faint, "ambiguous, or a split read's mate"),
        (Mark::Unaligned, "clipped or inserted"),
        (Mark::Absent, "mate unmapped or elsewhere"),
    ];
    svg.path("usual", &format!("M{MARGIN} {y}h22"));
    svg.text("small", (MARGIN + 28, y + 4), "usual depth");
    if !has_reads {
        svg.rectangle("faint depth", (LEFT, LEFT + 22), (y - 4, y + 4));
        return svg.text("small", (LEFT + 28, y + 4), "ambiguously placed reads");
    }
    for ((mark, meaning), offset) in keys.into_iter().zip([0, 195, 430, 590]) {
        let x = LEFT + offset;
        let span = if mark == Mark::Absent { (x + 20, x + 20) } else { (x, x + 22) };
        svg.path(&mark.class("opposing"), &mark.outline(span, y, false));
        svg.text("small", (x + 28, y + 4), meaning);
    }
}
