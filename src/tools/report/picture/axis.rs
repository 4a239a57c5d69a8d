//! From the reference to pixels.
//!
//! Ends that lie far apart each get a pane of their own, at a scale that shows reads. On one
//! contig, a squeezed pane between them shows the depth of the rest.

use super::svg::{MARGIN, Svg, WIDTH, grouped, shortened};
use crate::genome::{Dictionary, Interval};

/// The pixels that the tracks cover. Their labels go to the left.
pub(super) const LEFT: i32 = 150;
pub(super) const RIGHT: i32 = WIDTH - MARGIN;
/// The width of the squeezed pane, and of the blank between two contigs.
const SQUEEZED: i32 = 190;
const BLANK: i32 = 30;
/// The fewest pixels from one tick to the next, which the label of a position needs.
const TICK_ROOM: i64 = 95;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pane {
    pub interval: Interval,
    pub left: i32,
    pub right: i32,
    /// Whether single reads are looked up and drawn.
    pub has_reads: bool,
}

impl Pane {
    /// A position outside the pane is put at its edge.
    pub fn x(&self, position: i64) -> i32 {
        let share = (position - self.interval.start) as f64 / self.interval.len().max(1) as f64;
        self.left + (share.clamp(0.0, 1.0) * f64::from(self.right - self.left)).round() as i32
    }

    /// The position at a pixel.
    pub fn position(&self, x: i32) -> i64 {
        let (passed, width) = (i64::from(x - self.left), i64::from(self.right - self.left));
        self.interval.start + self.interval.len() * passed / width
    }

    /// Draws a line at `y` with round positions along it, above it or below.
    pub fn draw_ruler(&self, svg: &mut Svg, y: i32, is_above: bool) {
        let Interval { start, end, .. } = self.interval;
        let least = self.interval.len() * TICK_ROOM / i64::from(self.right - self.left);
        let mut steps = (0..12).flat_map(|power| [1, 2, 5].map(|digit| digit * 10i64.pow(power)));
        let step = steps.find(|&step| step > least).unwrap_or(i64::MAX);
        let (tick, offset) = if is_above { (-4, -8) } else { (4, 16) };
        let mut outline = format!("M{} {y}H{}", self.left, self.right);
        for position in (start / step + 1..=end / step).map(|count| count * step) {
            let x = self.x(position);
            outline += &format!("M{x} {y}v{tick}");
            if (self.left + 28..self.right - 28).contains(&x) {
                svg.text("small middle", (x, y + offset), &grouped(position));
            }
        }
        svg.path("ruler", &outline);
    }
}

/// The panes, from left to right.
pub(super) struct Axis(pub Vec<Pane>);

fn on_contig(interval: Interval, contigs: &Dictionary) -> Interval {
    let length = contigs.length(interval.contig).max(1);
    let start = interval.start.clamp(0, length - 1);
    Interval::new(interval.contig, start, interval.end.clamp(start + 1, length))
}

impl Axis {
    /// Shows the reads within `flank` bases of two ends.
    pub fn around(ends: [Interval; 2], flank: i64, contigs: &Dictionary) -> Self {
        let [low, high] = ends.map(|end| on_contig(end.padded(flank), contigs));
        let pane = |interval, left, right| Pane { interval, left, right, has_reads: true };
        let is_one_contig = low.contig == high.contig;
        if is_one_contig && high.start - low.end <= low.len() + high.len() {
            return Self(vec![pane(low.hull(&high), LEFT, RIGHT)]);
        }
        let side = (RIGHT - LEFT - if is_one_contig { SQUEEZED } else { BLANK }) / 2;
        let mut panes = vec![pane(low, LEFT, LEFT + side), pane(high, RIGHT - side, RIGHT)];
        if is_one_contig {
            let between = Interval::new(low.contig, low.end, high.start);
            panes.insert(1, Pane { has_reads: false, ..pane(between, LEFT + side, RIGHT - side) });
        }
        Self(panes)
    }

    /// Shows only the depth of a stretch and its surroundings.
    pub fn of_depth(stretch: Interval, contigs: &Dictionary) -> Self {
        let interval = on_contig(stretch.padded(stretch.len() / 2), contigs);
        Self(vec![Pane { interval, left: LEFT, right: RIGHT, has_reads: false }])
    }

    /// The first and the last pixel of what can be seen of an interval, which may be empty.
    pub fn span(&self, interval: Interval) -> Option<(i32, i32)> {
        let mut panes = self.0.iter().filter(|pane| pane.interval.padded(1).overlaps(&interval));
        let first = panes.next()?;
        Some((first.x(interval.start), panes.next_back().unwrap_or(first).x(interval.end)))
    }

    /// Draws the positions above a line at `y`.
    pub fn draw(&self, svg: &mut Svg, y: i32, contigs: &Dictionary) {
        for (rank, pane) in self.0.iter().enumerate() {
            let middle = (pane.left + pane.right) / 2;
            if (self.0.len(), rank) == (3, 1) {
                let label = format!("{} bp, squeezed", grouped(pane.interval.len()));
                svg.text("small middle", (middle, y - 8), &label);
                svg.path("ruler dashed", &format!("M{} {y}H{}", pane.left, pane.right));
                continue;
            }
            pane.draw_ruler(svg, y, true);
            if rank == 0 || self.0.len() == 2 {
                let name = shortened(contigs.name(pane.interval.contig));
                svg.text("label", (pane.left, y - 24), &name);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distant_ends_get_a_pane_each_and_what_lies_between_is_squeezed() {
        let contigs =
            Dictionary::new([("a".to_owned(), 1_000_000), ("b".to_owned(), 900)]).unwrap();
        let point = |contig, at| Interval::new(contig, at, at);
        let axis = |high| Axis::around([point(0, 10_000), high], 500, &contigs);

        assert_eq!(axis(point(0, 11_000)).0.len(), 1);
        let long = axis(point(0, 900_000));
        assert_eq!(long.0[1].interval, Interval::new(0, 10_500, 899_500));
        assert_eq!(long.span(Interval::new(0, 10_000, 900_000)), Some((LEFT + 160, RIGHT - 160)));
        assert_eq!(long.span(Interval::new(0, 100, 200)), None);
        assert_eq!(axis(point(1, 450)).0[1].interval, Interval::new(1, 0, 900));
    }
}
