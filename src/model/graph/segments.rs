//! Cutting a contig into segments, and those into chains.

use super::balance::{Chain, Segment};
use crate::genome::{Break, Interval};
use crate::model::dosage::{Level, Noise, Window};

/// The windows that fix whole copies, and those that fix a mosaic's. A segment with twice as many
/// parts two chains, and each gets the windows at its own end.
const FLANK: usize = 16;
const MOSAIC_FLANK: usize = 128;
/// Bases. A longer segment parts two chains, however little depth says there.
const LONGEST: i64 = 200_000;

/// What one sample's depth shows of a contig.
pub(crate) struct Profile {
    pub contig: Interval,
    /// None in a panel, an exome or RNA.
    pub windows: Vec<Window>,
    pub noise: Option<Noise>,
    /// The usual depth of the contig, and the copies in a cell that give it.
    pub level: f64,
    pub ploidy: u8,
    /// The parts into which a copy is divided: 1, unless copies may be fractions.
    pub units: i32,
    /// Bases beside a cut in which fragments from both sides count.
    pub margin: i64,
}

impl Profile {
    fn segment(&self, interval: Interval, windows: &[Window]) -> Segment {
        let depth = self.noise.as_ref().filter(|_| !windows.is_empty()).map(|noise| {
            let Level { ratio, variance } = noise.level(windows, self.level);
            Level { ratio, variance: variance + noise.of_step(windows.len()) }
        });
        Segment { interval, depth }
    }

    /// The chains that some sorted breakends cut it into.
    pub(super) fn chains(&self, ends: &[Break]) -> Vec<Chain> {
        let flank = if self.units > 1 { MOSAIC_FLANK } else { FLANK };
        let usual = i32::from(self.ploidy) * self.units;
        let (mut chains, mut segments, mut cuts) = (Vec::new(), Vec::new(), Vec::new());
        let mut start = self.contig.start;
        for cut in ends.iter().map(Some).chain([None]) {
            let end = cut.map_or(self.contig.end, |cut| cut.at.position);
            let whole = Interval { start, end: end.max(start), ..self.contig };
            let inner = whole.padded(-self.margin);
            let windows =
                &self.windows[self.windows.partition_point(|window| window.start < inner.start)..];
            let windows = &windows[..windows.partition_point(|window| window.end <= inner.end)];
            if windows.len() >= 2 * flank || whole.len() > LONGEST {
                let (middle, used) = (whole.start.midpoint(whole.end), flank.min(windows.len()));
                segments.push(self.segment(Interval { end: middle, ..whole }, &windows[..used]));
                chains.push(Chain::new(
                    usual,
                    std::mem::take(&mut segments),
                    std::mem::take(&mut cuts),
                ));
                let upper = Interval { start: middle, ..whole };
                segments.push(self.segment(upper, &windows[windows.len() - used..]));
            } else {
                segments.push(self.segment(whole, windows));
            }
            cuts.extend(cut);
            start = whole.end;
        }
        chains.push(Chain::new(usual, segments, cuts));
        chains
    }
}
