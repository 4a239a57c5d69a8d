//! Discordant pairs, split reads and gaps, each as the set of junctions that would explain it.

use super::sites::{Mark, clipped_at};
use crate::genome::dna::{reverse_complement, upper};
use crate::genome::{Breakend, ContigId, Interval, Side};
use crate::model::breakpoint::{OVERRUN, Spanning};
use crate::model::divergence::MismatchLimit;
use crate::model::library::{CLEAN_RATE, LibraryStats, NEAR, Rates};
use crate::model::polygon::Polygon;
use crate::model::reads::{
    Alignment, Fragment, Read, implied_length, is_concordant, pair_alignments,
};
use crate::model::variant::Junction;
use crate::workdir::manifest::Run;

/// A shorter gap is an indel. In a repeat, the gap of a real variant can be shorter than it.
const SHORTEST_GAP: i32 = 35;
/// Split reads of one junction disagree by up to so many bases, through errors near it.
pub(super) const SPLIT_SLACK: i64 = 8;
/// Bases between the ends of a split read that a mere clip can confirm.
const ECHOED: i64 = 10_000;
/// A place with so many more edits than the read's best is a million times less likely.
const EXTRA_EDITS: u8 = 3;

/// The contig and the side of each end of a junction, the lower end first.
pub(super) type Orientation = [(ContigId, Side); 2];

pub(super) struct Link {
    pub orientation: Orientation,
    pub polygon: Polygon,
    pub fragment: u64,
    /// Whether both reads of the fragment are uniquely placed.
    pub is_unique: bool,
    /// Whether it is a pair that has a placement at which its library often makes artefacts.
    pub may_be_artefact: bool,
    pub read_pair: SupportingPair,
}

pub(super) enum SupportingPair {
    Pair { spanning: Spanning, sample: usize, library: u16 },
    Split(Box<Junction>),
}

impl Link {
    /// The same link for another fragment that is clipped at one of its ends, though too briefly
    /// to be split. Few artefacts look like a short deletion, so two such reads are worth a score. `marks` are sorted.
    pub fn echo(&self, marks: &[Mark]) -> Option<Self> {
        let SupportingPair::Split(junction) = &self.read_pair else { return None };
        junction.colinear().filter(|gap| (0..=ECHOED).contains(&(gap.right - gap.left)))?;
        let ends = junction.ends.iter();
        let mut clipped =
            ends.flat_map(|&end| clipped_at(marks, end, SPLIT_SLACK + junction.homology));
        let fragment = clipped.find(|&id| id != self.fragment)?;
        Some(Self { fragment, read_pair: SupportingPair::Split(junction.clone()), ..*self })
    }
}

fn orientation(ends: [Breakend; 2]) -> Orientation {
    ends.map(|end| (end.contig, end.side))
}

/// Whether two alignments are those of a fold-back or an everted pair, in a library that is prone to such.
fn is_usual_artefact([one, other]: [&Alignment; 2], library: &LibraryStats) -> bool {
    let Rates { near_inverted, near_everted, .. } = library.rates;
    let rate = if one.reverse == other.reverse { near_inverted } else { near_everted };
    rate > CLEAN_RATE
        && implied_length(one, other).is_none()
        && one.inner_end().is_near(other.inner_end(), library.concordant.1.min(NEAR))
}

/// The links of a fragment whose lower end lies in `tile`, so that each arises in one tile only.
/// The upper end counts instead where the regions leave the lower one out.
pub(super) fn links(
    fragment: &Fragment,
    (sample, tolerance): (usize, MismatchLimit),
    (run, tile): (&Run, Interval),
    use_splits: bool,
    found: &mut Vec<Link>,
) {
    let library = tolerance.library;
    let mut add = |ends: [Breakend; 2], polygon, read_pair, may_be_artefact| {
        found.push(Link {
            orientation: orientation(ends),
            polygon,
            fragment: fragment.id,
            is_unique: fragment.is_unique(),
            may_be_artefact,
            read_pair,
        });
    };
    let is_home = |[lower, upper]: [(ContigId, i64); 2]| {
        tile.contains(lower.0, lower.1)
            || tile.contains(upper.0, upper.1) && !run.is_extracted(lower.0, lower.1)
    };

    if !pair_alignments(fragment).any(|[one, other]| is_concordant(one, other, library)) {
        let fewest = fragment
            .reads
            .each_ref()
            .map(|read| read.alignment.map_or(0, |alignment| alignment.edits));
        let is_likely = |pair: &[&Alignment; 2]| {
            (0..2).all(|read| {
                pair[read].edits <= fewest[read].saturating_add(EXTRA_EDITS)
                    && tolerance.is_plausible(&fragment.reads[read], pair[read])
            })
        };
        let edits = |pair: [&Alignment; 2]| u16::from(pair[0].edits) + u16::from(pair[1].edits);
        let artefacts = pair_alignments(fragment).filter(|&pair| is_usual_artefact(pair, library));
        let artefact_edits = artefacts.map(edits).min();
        for mut pair in pair_alignments(fragment).filter(is_likely) {
            pair.sort_by_key(|alignment| alignment.inner_end());
            if is_home(pair.map(|alignment| (alignment.contig, alignment.start))) {
                let spanning = Spanning::new(pair);
                let polygon = Polygon {
                    x: spanning.inner[0] - OVERRUN,
                    y: spanning.inner[1] - OVERRUN,
                    min_sum: spanning.outer,
                    max_sum: spanning.outer + library.concordant.1,
                };
                add(
                    pair.map(Alignment::inner_end),
                    polygon,
                    SupportingPair::Pair { spanning, sample, library: fragment.library },
                    artefact_edits.is_some_and(|least| least <= edits(pair)),
                );
            }
        }
    }

    for read in fragment.reads.iter().filter(|_| use_splits) {
        for junction in split_junctions(read, |part| tolerance.is_plausible(read, part))
            .into_iter()
            .chain(gap_junctions(read))
        {
            if is_home(junction.ends.map(|end| (end.contig, end.position))) {
                let [a, b] = junction.ends.map(|end| end.side.sign() * end.position);
                let slack = SPLIT_SLACK + junction.homology;
                let polygon = Polygon {
                    x: a - slack,
                    y: b - slack,
                    min_sum: a + b - SPLIT_SLACK,
                    max_sum: a + b + SPLIT_SLACK,
                };
                add(junction.ends, polygon, SupportingPair::Split(Box::new(junction)), false);
            }
        }
    }
}

/// The junctions between the parts of a split read, in the order in which it was read.
fn split_junctions(read: &Read, is_plausible: impl Fn(&Alignment) -> bool) -> Vec<Junction> {
    let Some(primary) = read.alignment.filter(|_| !read.splits.is_empty()) else {
        return Vec::new();
    };
    let bases = if primary.reverse { reverse_complement(&read.bases) } else { read.bases.clone() };
    let extent = |part: &Alignment| {
        let (before, after) = if part.reverse {
            (part.clip_right, part.clip_left)
        } else {
            (part.clip_left, part.clip_right)
        };
        (i64::from(before), bases.len() as i64 - i64::from(after))
    };
    let mut parts: Vec<_> =
        read.splits.iter().chain([&primary]).filter(|part| is_plausible(part)).collect();
    parts.sort_by_key(|part| extent(part));
    let join = |parts: &[&Alignment]| {
        let (first, second) = (extent(parts[0]), extent(parts[1]));
        let overlap = (first.1 - second.0).max(0);
        let inserted = if overlap > 0 {
            &[]
        } else {
            bases.get(usize::try_from(first.1).ok()?..second.0 as usize)?
        };
        let entry =
            Alignment { reverse: !parts[1].reverse, ..*parts[1] }.inner_end().extended(-overlap);
        let junction = Junction::new(
            parts[0].inner_end(),
            inserted.iter().map(|&base| upper(base)).collect(),
            entry,
        );
        (second.1 > first.1 && second.0 > first.0)
            .then_some(Junction { homology: overlap, ..junction })
    };
    parts.windows(2).filter_map(join).collect()
}

fn gap_junctions(read: &Read) -> impl Iterator<Item = Junction> {
    read.gaps.iter().filter(|gap| gap.length.abs() >= SHORTEST_GAP).filter_map(|gap| {
        let (offset, length) = (usize::from(gap.offset), i64::from(gap.length));
        let inserted = read.bases.get(offset..offset + length.max(0) as usize)?;
        let stretch =
            Interval::new(read.alignment?.contig, gap.position, gap.position - length.min(0));
        Some(Junction::replacing(stretch, inserted.to_ascii_uppercase()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn part(start: i64, end: i64, reverse: bool, (clip_left, clip_right): (u16, u16)) -> Alignment {
        Alignment { contig: 0, start, end, reverse, clip_left, clip_right, edits: 0, mapq: 60 }
    }

    fn junction_of(primary: Alignment, split: Alignment) -> Junction {
        let bases = [vec![b'A'; 60], b"CCG".to_vec(), vec![b'A'; 37]].concat();
        split_junctions(
            &Read { alignment: Some(primary), bases, splits: vec![split], ..Read::default() },
            |_| true,
        )
        .remove(0)
    }

    #[test]
    fn bases_between_the_parts_are_inserted_on_either_strand() {
        for reverse in [false, true] {
            let junction =
                junction_of(part(40, 100, reverse, (0, 40)), part(500, 537, reverse, (63, 0)));
            assert_eq!(junction, Junction::replacing(Interval::new(0, 100, 500), b"CCG".to_vec()));
        }
    }

    #[test]
    fn parts_that_overlap_in_the_read_share_their_homology_once() {
        let junction = junction_of(part(40, 100, false, (0, 40)), part(500, 545, true, (0, 55)));
        assert_eq!(
            junction.ends,
            [Breakend::new(0, 100, Side::Left), Breakend::new(0, 540, Side::Left)]
        );
    }
}
