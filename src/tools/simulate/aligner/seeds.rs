//! The diagonals on which a read may align.

use smallvec::{SmallVec, smallvec};

use super::MIN_SEED;
use crate::genome::{ContigId, Interval};
use crate::tools::simulate::genome::{Genome, Repeat, Stretch};
use crate::tools::simulate::tract::Tract;

/// bwa's band width: the longest gap in one alignment.
pub(super) const LONGEST_GAP: i64 = 100;
/// Units by which a read inside a tandem repeat is tried further left and right.
const ARRAY_SHIFTS: i64 = 4;

/// Diagonals close enough for one alignment to pass between them.
#[derive(Clone, Debug)]
pub(super) struct Band {
    pub contig: ContigId,
    pub reverse: bool,
    /// Where the first base would lie, of the read as it is turned to the reference's strand.
    pub diagonals: SmallVec<[i64; 4]>,
}

pub(super) fn bands(genome: &Genome, read: &Tract) -> Vec<Band> {
    let length = read.len();
    let mut bands: Vec<Band> = Vec::new();
    for origin in &read.origins {
        let Stretch { interval, reverse } = origin.stretch;
        let diagonal = interval.start - if reverse { length - origin.end() } else { origin.offset };
        let is_near = |band: &&mut Band| {
            (band.contig, band.reverse) == (interval.contig, reverse)
                && band.diagonals.iter().any(|known| (known - diagonal).abs() <= LONGEST_GAP)
        };
        match bands.iter_mut().find(is_near) {
            Some(band) if band.diagonals.contains(&diagonal) => {}
            Some(band) => band.diagonals.push(diagonal),
            None => bands.push(Band {
                contig: interval.contig,
                reverse,
                diagonals: smallvec![diagonal],
            }),
        }
    }
    let elsewhere: Vec<_> = bands.iter().flat_map(|band| copies(genome, band, length)).collect();
    bands.extend(elsewhere);
    bands
}

/// The band as it would lie in each other copy of the repeats that it touches.
fn copies(genome: &Genome, band: &Band, length: i64) -> Vec<Band> {
    let place = Interval::new(band.contig, band.diagonals[0], band.diagonals[0] + length);
    let moved = |contig, flip: bool, to: &dyn Fn(i64) -> i64| Band {
        contig,
        reverse: band.reverse != flip,
        diagonals: band.diagonals.iter().map(|&diagonal| to(diagonal)).collect(),
    };
    let mut copies = Vec::new();
    for (interval, repeat) in genome.repeats(place) {
        let shared = interval.end.min(place.end) - interval.start.max(place.start);
        match repeat {
            Repeat::Tandem { period } if shared > length / 2 => {
                for units in (-ARRAY_SHIFTS..=ARRAY_SHIFTS).filter(|&units| units != 0) {
                    copies.push(moved(band.contig, false, &|diagonal| diagonal + units * period));
                }
            }
            Repeat::Dispersed { reverse, others } if shared >= MIN_SEED.into() => {
                for Stretch { interval: other, reverse: strand } in others {
                    let flip = strand != reverse;
                    copies.push(moved(other.contig, flip, &|diagonal| {
                        let offset = diagonal - interval.start;
                        if flip { other.end - offset - length } else { other.start + offset }
                    }));
                }
            }
            _ => {}
        }
    }
    copies
}
