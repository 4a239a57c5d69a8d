//! Where the two breakpoints of an imprecise junction may lie.

use super::axis::{LEFT, Pane, RIGHT};
use super::svg::{MARGIN, Svg, grouped, shortened};
use crate::genome::{Dictionary, Interval};
use crate::workdir::records::Call;

/// Pixels of a curve's height, and between the two curves.
const HEIGHT: i32 = 56;
const BLANK: i32 = 40;

/// Draws from `top` down, and returns where it ends. Only a junction placed by pairs has a posterior.
pub(super) fn draw(svg: &mut Svg, top: i32, call: &Call, contigs: &Dictionary) -> Option<i32> {
    let breakpoint_posterior = call.breakpoint_posterior.as_ref()?;
    let junction = call.allele.event.junctions().iter().find(|junction| !junction.is_precise())?;
    let marginal = breakpoint_posterior.marginal();
    let peak = marginal.iter().map(|point| point.1).fold(f64::MIN_POSITIVE, f64::max);
    let (bottom, width) = (top + 36 + HEIGHT, (RIGHT - LEFT - BLANK) / 2);
    svg.path("divider", &format!("M{MARGIN} {top}H{RIGHT}"));
    svg.text("name", (MARGIN, top + 22), "Breakpoints");
    svg.text("small", (MARGIN, top + 40), "posterior from pairs,");
    svg.text("small", (MARGIN, top + 54), "all samples together");
    for (end, left) in [LEFT, RIGHT - width].into_iter().enumerate() {
        let mut points: Vec<(i64, f64)> = (marginal.iter())
            .map(|&(above, density)| {
                (breakpoint_posterior.breakend(&junction.ends, end, above).position, density)
            })
            .collect();
        points.sort_by_key(|point| point.0);
        let (estimate, likely) = (junction.ends[end], junction.range(end));
        let interval = likely.padded(likely.len() / 3 + 4);
        let pane = Pane { interval, left, right: left + width, has_reads: false };
        for (class, stretch) in [("faint posterior", interval), ("posterior", likely)] {
            svg.path(
                class,
                &area(&points, stretch, &pane, |density| {
                    bottom - (density / peak * f64::from(HEIGHT)).round() as i32
                }),
            );
        }
        svg.path("estimate", &format!("M{} {bottom}v-{}", pane.x(estimate.position), HEIGHT + 4));
        pane.draw_ruler(svg, bottom, false);
        let place =
            format!("{}:{}", shortened(contigs.name(estimate.contig)), grouped(estimate.position));
        let [low, high] = [likely.start, likely.end].map(|at| (at - estimate.position).abs());
        let range = format!("95% interval −{low} to +{high} bp");
        svg.phrase((left, top + 22), &[("label", &place), ("small", &range)]);
    }
    Some(bottom + 28)
}

/// The outline of the area under the points of a stretch, with one point a pixel at most.
fn area(points: &[(i64, f64)], stretch: Interval, pane: &Pane, y: impl Fn(f64) -> i32) -> String {
    let inside = points.iter().filter(|point| (stretch.start..=stretch.end).contains(&point.0));
    let mut pixels: Vec<_> = inside.map(|&(at, density)| (pane.x(at), y(density))).collect();
    pixels.dedup_by_key(|pixel| pixel.0);
    let Some(first) = pixels.first() else { return String::new() };
    let curve: String = pixels.iter().map(|(x, y)| format!(" {x} {y}")).collect();
    format!("M{} {base}{curve}V{base}z", first.0, base = y(0.0))
}
