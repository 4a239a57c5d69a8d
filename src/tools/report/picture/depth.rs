//! The depth track: reads over a base.

use anyhow::Result;

use super::axis::{Axis, LEFT, Pane};
use super::reads::blocks;
use super::svg::Svg;
use crate::genome::Interval;
use crate::model::library::DepthModel;
use crate::model::reads::{DEPTH_BIN, Fragment, UNIQUE_MAPQ};
use crate::workdir::evidence::Cursor;

pub(super) const HEIGHT: i32 = 58;
/// Pixels of a column.
const COLUMN: i32 = 5;
/// Bases. Where depth comes from bins, a column averages at least the first, and at most the second.
const BINNED_BASES: (i64, i64) = (500, 20_000);
/// The scale reaches this quantile of the columns, so that one pile-up can't flatten the rest.
const SCALED_SHARE: f64 = 0.98;
/// The scale reaches so many times the usual depth at least.
const HEADROOM: f64 = 1.5;

/// The depth of uniquely placed reads, and of all. `None` where nothing was counted.
type Column = Option<[f64; 2]>;

pub(super) struct Depth {
    /// Each with the sample's usual depth on its contig, if it has one, and its columns.
    panes: Vec<(Pane, Option<f64>, Vec<Column>)>,
}

/// The stretch of each column.
fn stretches(pane: &Pane) -> impl Iterator<Item = Interval> {
    (pane.left..pane.right).step_by(COLUMN as usize).map(|x| {
        let (start, end) = (pane.position(x), pane.position(pane.right.min(x + COLUMN)));
        Interval::new(pane.interval.contig, start, end.max(start + 1))
    })
}

fn from_reads(pane: &Pane, fragments: &[Fragment], cursor: &mut Cursor) -> Result<Vec<Column>> {
    let Interval { start, end, .. } = pane.interval;
    let offset = |position: i64| (position.clamp(start, end) - start) as usize;
    let mut depths = vec![[0i32; 2]; offset(end) + 1];
    let mut add = |stretch: Interval, mapq: u8| {
        if stretch.overlaps(&pane.interval) {
            for (position, step) in [(stretch.start, 1), (stretch.end, -1)] {
                let layers = &mut depths[offset(position)][usize::from(mapq < UNIQUE_MAPQ)..];
                layers.iter_mut().for_each(|depth| *depth += step);
            }
        }
    };
    for read in fragments.iter().flat_map(|fragment| &fragment.reads) {
        let mapq = read.alignment.map_or(0, |alignment| alignment.mapq);
        blocks(read).into_iter().for_each(|block| add(block, mapq));
        read.splits.iter().for_each(|split| add(split.interval(), split.mapq));
    }
    for base in 1..depths.len() {
        depths[base] = [0, 1].map(|layer| depths[base - 1][layer] + depths[base][layer]);
    }
    let bins = cursor.depth(pane.interval)?;
    let column = |stretch: Interval| {
        let inside = &depths[offset(stretch.start)..offset(stretch.end)];
        let mean = [0, 1].map(|layer| {
            inside.iter().map(|depth| f64::from(depth[layer])).sum::<f64>()
                / inside.len().max(1) as f64
        });
        let bin = bins.get((stretch.start / DEPTH_BIN - start / DEPTH_BIN) as usize);
        (mean[1] > 0.0 || bin.is_some_and(|bin| bin.gc.is_some())).then_some(mean)
    };
    Ok(stretches(pane).map(column).collect())
}

fn from_bins(pane: &Pane, bases_per_fragment: f64, cursor: &mut Cursor) -> Result<Vec<Column>> {
    let column = |stretch: Interval| {
        let wanted = stretch.len().clamp(BINNED_BASES.0, BINNED_BASES.1);
        let mut bins = cursor.depth(stretch.padded((wanted - stretch.len()) / 2))?;
        bins.retain(|bin| bin.gc.is_some());
        let unique: f64 = bins.iter().map(|bin| f64::from(bin.unique)).sum();
        let ambiguous: f64 = bins.iter().map(|bin| f64::from(bin.ambiguous)).sum();
        let scale = bases_per_fragment / (bins.len() as i64 * DEPTH_BIN) as f64;
        Ok((!bins.is_empty()).then_some([unique * scale, (unique + ambiguous) * scale]))
    };
    stretches(pane).map(column).collect()
}

impl Depth {
    /// Bins count fragments, which `bases_per_fragment` turns into the depth of reads. `whole_ratio` is
    /// the depth against the usual, if the call has changed its whole contig.
    pub fn new(
        axis: &Axis,
        fragments: &[Fragment],
        model: &DepthModel,
        bases_per_fragment: f64,
        cursor: &mut Cursor,
        whole_ratio: Option<f32>,
    ) -> Result<Self> {
        let measure = |pane: &Pane| {
            let columns = if pane.has_reads {
                from_reads(pane, fragments, cursor)?
            } else {
                from_bins(pane, bases_per_fragment, cursor)?
            };
            let density = model.fragments_per_base
                * model.ratio_at(pane.interval.contig, pane.interval.start);
            let usual = density * bases_per_fragment / whole_ratio.map_or(1.0, f64::from);
            Ok((*pane, (!model.targeted && usual > 0.0).then_some(usual), columns))
        };
        Ok(Self { panes: axis.0.iter().map(measure).collect::<Result<_>>()? })
    }

    /// The usual depth at the first end.
    pub fn usual(&self) -> Option<f64> {
        self.panes[0].1
    }

    /// The depth at the top of the track, a multiple of five.
    fn ceiling(&self) -> f64 {
        let columns = self.panes.iter().flat_map(|pane| pane.2.iter().flatten());
        let mut depths: Vec<f64> = columns.map(|column| column[1]).collect();
        depths.sort_by(f64::total_cmp);
        let high = depths.get((depths.len() as f64 * SCALED_SHARE) as usize).unwrap_or(&0.0);
        let usual = self.panes.iter().filter_map(|pane| pane.1).fold(1.0, f64::max);
        ((1.15 * high).max(HEADROOM * usual) / 5.0).ceil() * 5.0
    }

    pub fn draw(&self, svg: &mut Svg, top: i32) {
        let (ceiling, bottom) = (self.ceiling(), top + HEIGHT);
        let pixels = |depth: f64| ((depth / ceiling).min(1.0) * f64::from(HEIGHT)).round() as i32;
        svg.text("small end", (LEFT - 6, top + 8), &format!("{ceiling}×"));
        svg.text("small end", (LEFT - 6, bottom), "0");
        for (pane, usual, columns) in &self.panes {
            let Pane { left, right, .. } = *pane;
            let [unique, all] = [0, 1].map(|layer| {
                let (mut outline, mut last) = (format!("M{left} {bottom}l"), 0);
                for (rank, column) in columns.iter().enumerate() {
                    let height = column.map_or(0, |column| pixels(column[layer]));
                    let step = if rank == 0 { 0 } else { COLUMN };
                    outline += &format!("{step} {} ", last - height);
                    last = height;
                }
                outline + &format!("H{right}V{bottom}z")
            });
            if all != unique {
                svg.path("faint depth", &all);
            }
            svg.path("depth", &unique);
            let mut x = left;
            for alike in columns.chunk_by(|one, next| one.is_some() == next.is_some()) {
                let end = right.min(x + COLUMN * alike.len() as i32);
                if alike[0].is_none() {
                    svg.rectangle("void", (x, end), (top, bottom));
                    if end - x >= 80 {
                        svg.text("small middle", ((x + end) / 2, bottom - 6), "not counted");
                    }
                }
                x = end;
            }
            svg.path("ruler", &format!("M{left} {bottom}H{right}"));
            if let Some(usual) = usual {
                svg.path("usual", &format!("M{left} {}H{right}", bottom - pixels(*usual)));
            }
        }
    }
}
